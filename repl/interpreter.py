"""Running entries, from a script or as they are typed. It needs no terminal."""

from collections.abc import Iterator
from typing import BinaryIO

from dlgp import InconsistentError
from dlgp.formats.sparql.detection import is_sparql
from dlgp.logic.formulas import Span
from dlgp.repl import answering
from dlgp.repl.arguments import UsageError, parse_arguments
from dlgp.repl.commands import COMMANDS, find_command
from dlgp.repl.contexts import warn_if_ignored
from dlgp.repl.entries import Entry, entries, split_command
from dlgp.repl.shell import STDIN, Shell
from dlgp.runtime.diagnostics import Diagnostic, InputError


def run_script(shell: Shell, stream: BinaryIO) -> None:
    """Go on after an error, so that one run shows them all."""
    for entry in entries(_decoded(shell, stream), eager=True):
        shell.number = entry.line
        shell.attempt(_execute, shell, entry)
        if shell.finished:
            break


def run_typed(shell: Shell, text: str) -> None:
    """Stop at an error, and hand faulty statements back to the prompt with all that follows them."""
    lines, depth = text.split("\n"), shell.kb.depth
    try:
        for entry in entries(lines, eager=False):
            shell.number += 1
            succeeded = shell.attempt(_execute, shell, entry)
            if not succeeded and shell.draft[0]:
                shell.draft = "\n".join(lines[entry.line - 1 :]), shell.draft[1]
            if shell.finished or not succeeded:
                break
    except KeyboardInterrupt:
        while shell.kb.depth > depth:
            shell.kb.undo()
        shell.kb.take_warnings()
        shell.screen.interrupted()
        shell.screen.complain(shell.screen.paint("Interrupted.", "warning") + " The statements are as they were.")


def _execute(shell: Shell, entry: Entry) -> None:
    if command := split_command(entry.text):
        name = find_command(command[0])
        row = COMMANDS[name]
        arguments = parse_arguments(command[1], row.options)
        if arguments.text and not row.operand:
            raise UsageError(f"{name} takes no argument")
        if not arguments.text and row.operand and not row.operand.startswith("["):
            raise UsageError(f"{name} needs {row.operand}", f"as in: {row.examples[0]}")
        try:
            row.run(shell, arguments)
        except InconsistentError:  # the valid facts may well be consistent
            warn_if_ignored(shell, name, arguments)
            raise
        warn_if_ignored(shell, name, arguments)
        return
    if is_sparql(entry.text):  # a last dot or semicolon is a habit from other prompts
        entry = entry._replace(text=entry.text.rstrip().removesuffix(".").removesuffix(";"))
    shell.last_text = entry.text
    try:
        typed = shell.kb.parse(entry.text, shell.place)
    except InputError as error:
        span = next(found.span for found in error.diagnostics if found.severity == "error")
        before = entry.text.split("\n")[: span.line - 1]
        shell.draft = entry.text, min(sum(len(line) + 1 for line in before) + span.column - 1, len(entry.text))
        raise
    answering.enter(shell, typed, entry.text)


def _decoded(shell: Shell, stream: BinaryIO) -> Iterator[str]:
    for number, line in enumerate(stream, 1):
        try:
            yield line.decode("utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            # Leaving the line out could change the meaning of the statement around it.
            message, hint = "this line is not UTF-8, so the script ends here", "save the script as UTF-8"
            shell.report([Diagnostic("error", "bad-encoding", message, Span(STDIN, number), hint)])
            return
