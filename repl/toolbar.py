"""The toolbar: the sizes, whether reasoning is sure to end, and what the keys will do.

The rules are analysed in a thread, and only while the prompt waits, so the analysis holds up neither keys nor queries.
"""

import threading
from collections.abc import Callable
from contextlib import suppress

from prompt_toolkit.formatted_text import StyleAndTextTuples

from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import Budget, LimitReached

_METHODS = {"chase": "chase", "guarded": "guarded", "rewrite": "rewriting"}
_PENDING = ("", "analysing...")


class _Abandoned(Exception):
    """Not a `LimitReached`, which the analyser would take for a test's result."""


class _Cancellable(Budget):
    """A budget with no limit, which another thread can end."""

    def __init__(self) -> None:
        super().__init__()
        self._ended = False

    def end(self) -> None:
        self._ended = True
        self.alarm.append(None)

    def check(self) -> None:
        if self._ended:
            raise _Abandoned
        super().check()


class Toolbar:
    def __init__(self, kb: EditableKnowledgeBase, redraw: Callable[[], None]) -> None:
        self._kb = kb
        self._redraw = redraw
        self._sizes = ""
        self._verdict = (-1, _PENDING)
        """The version of the rules, and a style and words for it."""
        self._budget = _Cancellable()

    def resume(self) -> None:
        """Catch up with the knowledge base, as a prompt starts."""
        kb = self._kb
        self._sizes = str(kb.sizes) if any(kb.sizes) else "empty"
        if (kb.program.rules or kb.stated.rules) and self._verdict[0] != kb.rules_version:
            self._budget = _Cancellable()
            work = kb.stated.copy(), kb.rules_version, self._budget
            threading.Thread(target=self._analyse, args=work, name="dlgp-verdict", daemon=True).start()

    def pause(self) -> None:
        self._budget.end()

    def fragments(self, notes: list[str], hint: str, width: int) -> StyleAndTextTuples:
        """The hint goes to the right, and is left out where there is no room."""
        version, verdict = self._verdict
        cells = [("", self._sizes)]
        if self._kb.program.rules or self._kb.stated.rules:
            cells.append(verdict if version == self._kb.rules_version else _PENDING)
        cells += [("", note) for note in notes]
        fragments: StyleAndTextTuples = []
        for style, text in cells:
            fragments += [("", " | " if fragments else " "), (style, text)]
        room = width - sum(len(fragment[1]) for fragment in fragments) - 1
        return [*fragments, ("class:hint", hint.rjust(room))] if len(hint) + 2 <= room else fragments

    def _analyse(self, program: ExtendedProgram, version: int, budget: Budget) -> None:
        with suppress(_Abandoned, LimitReached), budget:
            self._verdict = version, _verdict(program, budget)
            self._redraw()


def _verdict(program: ExtendedProgram, budget: Budget) -> tuple[str, str]:
    from dlgp.api.analysing import analyse_copy

    try:
        analysis = analyse_copy(program, budget)
    except InputError:
        return "class:unsure", "not stratified"
    if analysis.plan is None:
        return "class:unsure", "may not end"
    methods = " + ".join(_METHODS[stage.method] for stage in analysis.plan)
    strata = f", {count} strata" if (count := len(analysis.strata)) > 1 else ""
    return "class:sure", f"sure to end ({methods}{strata})"
