"""What the commands share: the knowledge base, the settings, and turning outcomes into messages."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from dlgp import InconsistentError
from dlgp.api.answers import Answers
from dlgp.api.editing.context_settings import Contexts
from dlgp.api.editing.dropping import AnyStatement
from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.logic.formulas import ForeignQuery, Span, Statement
from dlgp.render.diagnostics import render_all, violation_diagnostic
from dlgp.render.stops import hint, sentence
from dlgp.repl.arguments import UsageError
from dlgp.repl.screen import Screen
from dlgp.repl.settings import Settings
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, InputError
from dlgp.runtime.stops import Stop
from dlgp.syntax.writer import Writer

STATUSES = ("complete", "incomplete", "inconsistent", "error")
"""A script ends with the last of these that it met."""
STDIN = "<stdin>"
_TYPED = re.compile(r"<input (\d+)>")


class Question(NamedTuple):
    """A query as the API takes it. With neither field, it means all those stored."""

    text: str | None = None
    label: str | None = None


class Shell:
    def __init__(self, kb: EditableKnowledgeBase, screen: Screen, settings: Settings) -> None:
        self.kb = kb
        self.screen = screen
        self.settings = settings
        self.contexts = Contexts()
        self.status = "complete"
        self.finished = False
        self.draft = ("", 0)
        """The text that the next prompt starts with, and the cursor's offset in it."""
        self.held = ""
        """The rest of a long paste, which runs once the draft is mended."""
        self.mode = "text"
        self.output: str | None = None
        """The file that answers go to."""
        self.written_answers: list[Answers] = []
        """Those that it holds."""
        self.last_text = ""
        """The statements that were last typed."""
        self.last_query: Question | None = None
        """What `.explain` and `.rewrite` are about by default."""
        self.saved: set[str] = set()
        """The real paths that `.save` has written, and may write again without asking."""
        self.number = 0
        """The line of a script's current entry, or the count of entries at a terminal."""

    @property
    def writer(self) -> Writer:
        return Writer(self.kb.program.prefixes)

    def written(self, statement: AnyStatement, writer: Writer | None = None) -> str:
        writer = writer or self.writer
        if isinstance(statement, ForeignQuery):
            return f"# [{statement.label}]\n" * bool(statement.label) + statement.text
        if isinstance(statement, Statement):
            return writer.statement(statement)
        from dlgp.syntax.extended_writer import ExtendedWriter

        return ExtendedWriter(writer).statement(statement)

    @property
    def labels(self) -> dict[str, str]:
        """What results show in place of names."""
        if not self.settings.is_on("labels"):
            return {}
        from dlgp.api.classifying import labels

        return labels(self.kb.state, "en")

    @property
    def place(self) -> str:
        """The name of the current entry, which stands where that of a file would."""
        return f"<input {self.number}>"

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
            self.report([violation_diagnostic(error, "shell")], "inconsistent")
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
        """Show the knowledge base's new warnings, and then these."""
        found = [self._relocated(one) for one in dict.fromkeys([*self.kb.take_warnings(), *diagnostics])]
        if any(one.severity == "error" for one in found):
            self.meet(status)
        if found:
            self.screen.complain(
                "\n".join(render_all(found, "shell", colour=self.screen.colour, room=self.screen.room))
            )

    def conclude(self, summary: str, stopped: Stop | None, *, seconds: float | None = None) -> None:
        """End a run's output with one line, and then say why it is incomplete, if it is."""
        if self.settings.is_on("timing"):
            seconds = self.screen.seconds if seconds is None else seconds
            summary += f" in {seconds:.2f} s" if seconds >= 1 else f" in {seconds * 1000:.{int(seconds < 0.01)}f} ms"
        self.screen.say(self.screen.paint(summary, "warning" if stopped else "faint"))
        self.incomplete(stopped)

    def incomplete(self, stopped: Stop | None, consequence: str = "") -> None:
        if stopped:
            self.meet("incomplete")
            advice = hint(stopped, "shell", store=self.kb.store)
            self.screen.remark("incomplete", sentence(stopped) + consequence, advice)

    def meet(self, status: str) -> None:
        self.status = max(self.status, status, key=STATUSES.index)

    def _fail(self, message: str, hint: str = "") -> None:
        self.report()
        self.meet("error")
        message = "".join(mark if mark.isprintable() or mark == "\n" else "\ufffd" for mark in message)
        place = "" if self.screen.interactive else f"{STDIN}:{max(self.number, 1)}:1: "
        self.screen.remark("error", message, hint, place)

    def _relocated(self, found: Diagnostic) -> Diagnostic:
        """In a script, a diagnostic about an entry gets its line in the script."""
        span = found.span
        typed = _TYPED.fullmatch(span.file)
        if not self.screen.interactive and (typed or span.file == "<query>"):
            shift = (int(typed[1]) if typed else self.number) - 1
            span = Span(STDIN, span.line + shift, span.column, span.end_line and span.end_line + shift, span.end_column)
        return replace(found, span=span)
