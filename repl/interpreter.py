"""Running entries, from a script or as they are typed. It needs no terminal."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import BinaryIO

from dlgp import InconsistentError
from dlgp.formats.sparql.detection import is_sparql
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query, Span, variables
from dlgp.repl import answering
from dlgp.repl.arguments import UsageError, parse_arguments
from dlgp.repl.commands import COMMANDS, find_command
from dlgp.repl.contexts import warn_if_ignored
from dlgp.repl.entries import Entry, entries, is_question, split_command
from dlgp.repl.shell import STDIN, Shell
from dlgp.runtime.diagnostics import Diagnostic, InputError

SHORT_REST = 5
_QUERY_MEANT = "In a fact, a variable is an unknown. Did you mean a query?"


def run_script(shell: Shell, stream: BinaryIO) -> None:
    """Go on after an error, so that one run shows them all."""
    for entry in entries(_decoded(shell, stream), eager=True):
        shell.number = entry.line
        shell.attempt(_execute, shell, entry)
        if shell.finished:
            break


def run_typed(shell: Shell, text: str) -> None:
    """Stop at an error, and hand a faulty statement back to the prompt. What follows it runs once it is mended."""
    lines, depth = "\n".join([text, shell.held]).rstrip("\n").split("\n"), shell.kb.depth
    shell.held, is_typed = "", len(list(islice(entries(lines, eager=True), 2))) == 1
    try:
        for entry in _blocks(shell, lines):
            shell.number += 1
            succeeded = shell.attempt(_execute, shell, entry, is_typed)
            if not succeeded and shell.draft[0]:
                _hand_back(shell, lines[entry.line + entry.text.count("\n") :])
            if shell.finished or not succeeded:
                break
    except KeyboardInterrupt:
        shell.kb.roll_back(depth)
        shell.kb.take_warnings()
        shell.screen.interrupted()
        shell.screen.complain(shell.screen.paint("Interrupted.", "warning") + " The statements are as they were.")


def _blocks(shell: Shell, lines: list[str]) -> Iterator[Entry]:
    """The entries of a paste, in order. A run of statements with no query and no error is added as one."""
    for is_alone, run in groupby(entries(lines, eager=True), _runs_alone):
        rest = list(run)
        while rest:
            size = 1 if is_alone or len(rest) == 1 else max(_before_error(shell, rest, lines), 1)
            yield _joined(rest[:size], lines)
            del rest[:size]


def _runs_alone(entry: Entry) -> bool:
    return bool(split_command(entry.text)) or is_sparql(entry.text) or "?" in entry.text


def _joined(run: list[Entry], lines: list[str]) -> Entry:
    return Entry(run[0].line, "\n".join(lines[run[0].line - 1 : run[-1].line + run[-1].text.count("\n")]))


def _before_error(shell: Shell, run: list[Entry], lines: list[str]) -> int:
    """How many of the entries can be read."""
    try:
        shell.kb.parse(_joined(run, lines).text, shell.place)
    except InputError as error:
        line = run[0].line - 1 + next(found.span.line for found in error.diagnostics if found.severity == "error")
        return sum(entry.line <= line for entry in run) - 1
    finally:
        shell.kb.take_warnings()  # they come again when the entries are run
    return len(run)


def _hand_back(shell: Shell, rest: list[str]) -> None:
    """A long rest is held aside, or it would push the error off the screen."""
    if len(rest) <= SHORT_REST:
        shell.draft = "\n".join([shell.draft[0], *rest]), shell.draft[1]
    else:
        shell.held = "\n".join(rest)
        shell.screen.confirm(f"The other {len(rest):,} lines run once this is mended. Ctrl-C discards them.")


def _as_query(shell: Shell, typed: ExtendedProgram) -> str | None:
    """For a lone fact, the query that asks for its variables."""
    if len(typed.pure.facts) != 1 or typed.all_rules() or typed.all_constraints() or typed.all_queries():
        return None
    atoms = typed.pure.facts[0].atoms
    return shell.writer.statement(Query(variables(atoms), atoms))


def _execute(shell: Shell, entry: Entry, is_typed: bool = False) -> None:
    """`is_typed` says that someone at a terminal has entered just this, and may be asked about it."""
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
        typed = shell.kb.parse(entry.text.rstrip()[:-1] + "." if is_question(entry.text) else entry.text, shell.place)
    except InputError as error:
        span = next(found.span for found in error.diagnostics if found.severity == "error")
        before = entry.text.split("\n")[: span.line - 1]
        shell.draft = entry.text, min(sum(len(line) + 1 for line in before) + span.column - 1, len(entry.text))
        raise
    query, facts = _as_query(shell, typed), typed.pure.facts
    is_doubtful = is_typed and query and len(facts[0].atoms) == 1 and variables(facts[0].atoms)
    if query and (is_question(entry.text) or (is_doubtful and shell.screen.agrees(_QUERY_MEANT))):
        answering.enter(shell, shell.kb.parse(query, shell.place), query)
    elif is_question(entry.text):
        raise UsageError("only atoms can stand before a question mark", "a query is written ?(X) :- p(X).")
    else:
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
