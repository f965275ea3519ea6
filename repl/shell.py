"""The shell proper: run entries against a session, and turn every failure into a message. It needs no terminal."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO

from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.chase.violations import InconsistentError
from dlgp.logic.formulas import Span
from dlgp.repl import answering
from dlgp.repl.arguments import UsageError, parse_arguments
from dlgp.repl.commands import COMMANDS, find_command
from dlgp.repl.contexts import Contexts, warn_if_ignored
from dlgp.repl.entries import Entry, entries, split_command
from dlgp.repl.screen import Screen
from dlgp.repl.settings import SETTINGS, Settings
from dlgp.results.reporting import advice, render_all, violation_diagnostic
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, InputError
from dlgp.syntax.writer import Writer

STATUSES = ("complete", "incomplete", "inconsistent", "error")
"""A script ends with the last of these that it met."""
STDIN = "<stdin>"
_TYPED = re.compile(r"<input (\d+)>")
_COMMAND_LINE = re.compile(rf"--({'|'.join(SETTINGS)})\b|\bdlgp (analyse|explain|check)\b")


class Shell:
    def __init__(self, session: EditableKnowledgeBase, screen: Screen, settings: Settings) -> None:
        self.session = session
        self.screen = screen
        self.settings = settings
        self.contexts = Contexts()
        self.status = "complete"
        self.finished = False
        self.draft = ("", 0)
        """The text that the next prompt starts with, and the cursor's offset in it."""
        self.last_text = ""
        """The statements that were last typed."""
        self.last_query: answering.Question | None = None
        """What `.explain` and `.rewrite` are about by default."""
        self.saved: set[str] = set()
        """The real paths that `.save` has written, and may write again without asking."""
        self._number = 0
        """The line of a script's current entry, or the count of entries at a terminal."""

    @property
    def writer(self) -> Writer:
        return Writer(self.session.prefixes)

    @property
    def place(self) -> str:
        """The name of the current entry, which stands where that of a file would."""
        return f"<input {self._number}>"

    def run_script(self, stream: BinaryIO) -> None:
        """Go on after an error, so that one run shows them all."""
        for entry in entries(self._decoded(stream), eager=True):
            self._number = entry.line
            self.attempt(self._execute, entry)
            if self.finished:
                break

    def run_typed(self, text: str) -> None:
        """Stop at an error, and hand faulty statements back to the prompt with all that follows them."""
        lines, depth = text.split("\n"), self.session.depth
        try:
            for entry in entries(lines, eager=False):
                self._number += 1
                succeeded = self.attempt(self._execute, entry)
                if not succeeded and self.draft[0]:
                    self.draft = "\n".join(lines[entry.line - 1 :]), self.draft[1]
                if self.finished or not succeeded:
                    break
        except KeyboardInterrupt:
            while self.session.depth > depth:
                self.session.undo()
            self.session.take_warnings()
            self.screen.interrupted()
            self.screen.complain(self.screen.paint("Interrupted.", "warning") + " The statements are as they were.")

    def attempt(self, action: Callable[..., object], *arguments: object) -> bool:
        """Do something and report on it. Returns whether it succeeded."""
        self.screen.paging = self.settings.is_on("pager")
        self.screen.start_clock()
        try:
            action(*arguments)
        except InputError as error:
            self.report(error.diagnostics)
        except InconsistentError as error:
            self.last_query = None
            self.report([violation_diagnostic(error)], "inconsistent")
        except UsageError as error:
            self._fail(str(error), error.hint)
        except BrokenPipeError:
            raise
        except (DlgpError, OSError, MemoryError) as error:
            self._fail(str(error) or "out of memory")
        except Exception as error:  # a fault of ours must not cost the user all that was typed
            self._fail(f"dlgp failed with {error!r}", "this is a bug; .save keeps your statements")
        else:
            self.report()
            return True
        return False

    def report(self, diagnostics: Iterable[Diagnostic] = (), status: str = "error") -> None:
        """Show the session's new warnings, and then these."""
        found = [self._reworded(one) for one in dict.fromkeys([*self.session.take_warnings(), *diagnostics])]
        if any(one.severity == "error" for one in found):
            self.meet(status)
        if found:
            text = "\n".join(render_all(found, colour=self.screen.colour))
            self.screen.complain(text.replace("which --format json lists", "which dlgp check --format json lists"))

    def conclude(self, summary: str, reason: str = "", *, seconds: float | None = None) -> None:
        """End a run's output with one line, and then say why it is incomplete, if it is."""
        if self.settings.is_on("timing"):
            seconds = self.screen.seconds if seconds is None else seconds
            summary += f" in {seconds:.2f} s" if seconds >= 1 else f" in {seconds * 1000:.{int(seconds < 0.01)}f} ms"
        self.screen.say(self.screen.paint(summary, "warning" if reason else "faint"))
        self.incomplete(reason)

    def incomplete(self, reason: str) -> None:
        if reason:
            self.meet("incomplete")
            paint, hint = self.screen.paint, _in_shell_terms(advice(reason))
            self.screen.complain(f"{paint('incomplete:', 'warning')} {reason}\n  {paint('hint:', 'hint')} {hint}")

    def meet(self, status: str) -> None:
        self.status = max(self.status, status, key=STATUSES.index)

    def _execute(self, entry: Entry) -> None:
        if command := split_command(entry.text):
            name = find_command(command[0])
            row = COMMANDS[name]
            arguments = parse_arguments(command[1], row.options)
            if arguments.text and not row.operand:
                raise UsageError(f"{name} takes no argument")
            if not arguments.text and row.operand and not row.operand.startswith("["):
                raise UsageError(f"{name} needs {row.operand}", f"as in: {row.examples[0]}")
            try:
                row.run(self, arguments)
            except InconsistentError:  # the valid facts may well be consistent
                warn_if_ignored(self, name, arguments)
                raise
            warn_if_ignored(self, name, arguments)
            return
        self.last_text = entry.text
        try:
            typed = self.session.parse(entry.text, self.place)
        except InputError as error:
            span = next(found.span for found in error.diagnostics if found.severity == "error")
            before = entry.text.split("\n")[: span.line - 1]
            self.draft = entry.text, min(sum(len(line) + 1 for line in before) + span.column - 1, len(entry.text))
            raise
        answering.enter(self, typed, entry.text)

    def _fail(self, message: str, hint: str = "") -> None:
        self.report()
        self.meet("error")
        message = "".join(mark if mark.isprintable() or mark == "\n" else "\ufffd" for mark in message)
        paint, place = self.screen.paint, "" if self.screen.interactive else f"{STDIN}:{max(self._number, 1)}:1: "
        self.screen.complain(f"{place}{paint('error:', 'error')} {message}")
        if hint:
            self.screen.complain(f"  {paint('hint:', 'hint')} {hint}")

    def _reworded(self, found: Diagnostic) -> Diagnostic:
        """With hints that can be typed here, and in a script with the lines of the script."""
        span = found.span
        typed = _TYPED.fullmatch(span.file)
        if not self.screen.interactive and (typed or span.file == "<query>"):
            shift = (int(typed[1]) if typed else self._number) - 1
            span = Span(STDIN, span.line + shift, span.column, span.end_line and span.end_line + shift, span.end_column)
        return replace(found, span=span, hint=_in_shell_terms(found.hint))

    def _decoded(self, stream: BinaryIO) -> Iterator[str]:
        for number, line in enumerate(stream, 1):
            try:
                yield line.decode("utf-8-sig").rstrip("\r\n")
            except UnicodeDecodeError:
                # Leaving the line out could change the meaning of the statement around it.
                message, hint = "this line is not UTF-8, so the script ends here", "save the script as UTF-8"
                self.report([Diagnostic("error", "bad-encoding", message, Span(STDIN, number), hint)])
                return


def _in_shell_terms(hint: str) -> str:
    hint = hint.replace("raise --", "raise the limit with --").replace("try another --", "try another with --")
    return _COMMAND_LINE.sub(lambda found: f".set {found[1]}" if found[1] else f".{found[2]}", hint)
