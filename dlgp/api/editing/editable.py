"""A knowledge base that is edited as it is used, with undo: what the shell needs beyond the public API.

A change that fails leaves no trace. To reason, pass its `state` to the API's functions, as `KnowledgeBase` does.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from dlgp.api.editing.contents import sizes_of
from dlgp.api.editing.dropping import DropTarget, without
from dlgp.api.editing.files import has_input, read_part, unloaded
from dlgp.api.headers import without_false_alarms
from dlgp.api.loading import parse, with_imports
from dlgp.api.parts import ProgramPart, files_of
from dlgp.api.state import State
from dlgp.formats.file_names import format_by_name
from dlgp.formats.passwords import without_password
from dlgp.formats.source_warnings import source_warnings
from dlgp.inputs.reading import ReadOptions
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.render.words import Sizes
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.lints import lint, lint_facts

LINTED_WHOLE = 300
"""Up to this many statements, a typed one is checked against all the others, and beyond that only by itself."""


class _Undo(NamedTuple):
    change: str
    parts: list[ProgramPart]
    length: int
    """Additions share one list, so that each costs no copy. This was its length before the change."""


class EditableKnowledgeBase:
    def __init__(
        self, *, store: str | None = None, evaluator: str = "native", progress: Callable[[str], None] | None = None
    ) -> None:
        self.state = State(EngineChoice(store, evaluator), progress)
        self.state.warnings = []
        self.version = 0
        """Grows with each change."""
        self.rules_version = 0
        """Grows with each change that may bear on the analysis of the rules."""
        self._undos: list[_Undo] = []
        self._redos: list[_Undo] = []
        self._warnings: list[Diagnostic] = []
        self._late: set[Diagnostic] = set()
        """Those taken of what ontologies and large files warn of only once they are queried."""

    def close(self) -> None:
        self.state.close()

    @property
    def program(self) -> Program:
        """The facts and the plain statements. To be read, never changed."""
        return self.state.program

    @property
    def stated(self) -> ExtendedProgram:
        """The same, with the extended statements."""
        return self.state.stated

    @property
    def sizes(self) -> Sizes:
        return sizes_of(self.state.parts)

    @property
    def depth(self) -> int:
        """How many changes can be undone."""
        return len(self._undos)

    def take_warnings(self) -> list[Diagnostic]:
        """Those that have arisen since the last call."""
        of_calls, self.state.warnings = self.state.warnings, []
        shown = lint_facts(self.program) if of_calls else []  # when the facts came in
        loaded = {warning for part in self.state.parts for warning in part.diagnostics}
        late = [one for one in source_warnings(self.program) if one not in loaded and one not in self._late]
        self._late.update(late)
        warnings = [*self._warnings, *late, *(warning for warning in of_calls if warning not in shown)]
        told = without_false_alarms(self.state, warnings, is_early=False)
        self._warnings = [one for one in warnings if one not in told and one in loaded]  # they may yet come true
        return list(told)

    def parse(self, text: str, name: str) -> ExtendedProgram:
        """Read a text with the prefixes in force, and keep nothing of it."""
        part = parse(self.state, text, name)
        self._warnings += part.diagnostics
        return part.stated

    def enter(self, typed: ExtendedProgram) -> Sizes:
        """Keep what was typed. A query is kept only if it has a label, and then replaces any other of that label."""
        labelled = [query for query in typed.all_queries() if query.label]
        part = with_imports(self.state, ProgramPart(typed.with_queries(labelled), typed=True))
        kept = part.program
        part = replace(part, bulk=sum(source.count() for source in kept.sources))
        sizes = sizes_of([part])
        if not any(sizes) and not (kept.prefixes or kept.base or kept.tops or kept.una or typed.views or part.imported):
            return sizes
        with self._changing(f"adding {sizes if any(sizes) else 'a directive'}"):
            labels = {query.label for query in labelled}
            if labels and (old := {id(query) for query in self.stated.all_queries() if query.label in labels}):
                older = DropTarget(lambda statement: id(statement) in old)
                self._install([without(each, older) for each in self.state.parts])
            self._append(part)
        self._warnings += [*part.diagnostics, *self._lint(part.stated)]
        return sizes

    def open(self, inputs: Sequence[str], options: ReadOptions) -> Sizes:
        """Load files and folders. One that is loaded already is read again in place of its old statements."""
        with self._changing("loading"), running(None, self.state.progress) as budget:
            others = unloaded(self.state.parts, inputs, budget)
            part = read_part(tuple(inputs), options, budget, known=files_of(others))
            if others != self.state.parts:
                self._install(others)
            self._append(part)
        self._warnings += [*part.diagnostics, *lint_facts(part.program)]
        return sizes_of([part])

    def reload(self) -> Sizes:
        """Read all that was loaded again. What was typed stays."""
        with self._changing("reloading"), running(None, self.state.progress) as budget:
            parts: list[ProgramPart] = []
            for old in self.state.parts:
                known = files_of(parts)
                parts.append(read_part(old.inputs, old.options, budget, old.skipped, known) if old.inputs else old)
            self._install(parts)
        loaded = [part for part in self.state.parts if part.inputs]
        self._warnings += [warning for part in loaded for warning in (*part.diagnostics, *lint_facts(part.program))]
        return sizes_of(loaded)

    def is_loaded(self, path: str) -> bool:
        return any(has_input(part, path) for part in self.state.parts)

    def files_in_use(self) -> list[str]:
        """Those whose facts are read again by each query, and so must not be overwritten."""
        return [one.name for one in self.program.sources if one.predicates() and format_by_name(one.name) != "dlgp"]

    def unload(self, path: str) -> Sizes:
        with running(None, self.state.progress) as budget:
            return self._shrink(unloaded(self.state.parts, [path], budget))

    def drop(self, target: DropTarget) -> Sizes | None:
        """None if nothing matches. A fact that keeps some of its atoms is not counted."""
        parts = [without(part, target) for part in self.state.parts]
        return None if parts == self.state.parts else self._shrink(parts)

    @property
    def store(self) -> str | None:
        """The URL, without its password."""
        return without_password(url) if isinstance(url := self.state.engines.store, str) else None

    @property
    def stored_facts(self) -> int:
        return len(self.state.stored.facts) + sum(source.count() for source in self.state.stored.sources)

    def is_stored(self, target: DropTarget) -> bool:
        """Whether the store holds some of it, which `drop` leaves."""
        part = ProgramPart(ExtendedProgram(self.state.stored))
        return without(part, target) is not part

    def use_store(
        self, url: str | None, evaluator: str = "native", *, write: bool = False, sources: Mapping[str, float] = {}
    ) -> int:
        """Reason in a store, over its facts and the statements. With `write`, the stated facts first move into it.

        They keep the confidence of their `sources`. Returns how many were new. Moving cannot be undone, nor can what
        came before it.
        """
        from dlgp.api.persisting import switch_store

        parts = self.state.parts
        self._count_change(rules=True)
        try:
            return switch_store(self.state, url, evaluator, write=write, sources=sources)
        finally:
            if self.state.parts is not parts:
                self._undos.clear()
                self._redos.clear()

    def reset(self) -> Sizes:
        return self._shrink([])

    def undo(self) -> str | None:
        """Take back the last change, and tell what it was."""
        if not self._undos:
            return None
        return self._travel(self._undos, self._redos)

    def redo(self) -> str | None:
        """Make the change that was last undone again, unless there has been another since."""
        return self._travel(self._redos, self._undos) if self._redos else None

    def roll_back(self, depth: int) -> None:
        """Undo the changes past a `depth` for good."""
        while self.depth > depth:
            self._travel(self._undos, [])

    def _travel(self, source: list[_Undo], target: list[_Undo]) -> str:
        (change, parts, length), present = source[-1], list(self.state.parts)
        self._install(parts[:length])
        source.pop()
        target.append(_Undo(change, present, len(present)))
        return change

    @contextmanager
    def _changing(self, change: str) -> Iterator[None]:
        undo, version = _Undo(change, self.state.parts, len(self.state.parts)), self.version
        try:
            yield
            self._undos.append(undo)
            self._redos.clear()
        except BaseException:
            if self.version != version:
                self._install(undo.parts[: undo.length])
            raise

    def _shrink(self, parts: list[ProgramPart]) -> Sizes:
        lost = Sizes(*(before - after for before, after in zip(self.sizes, sizes_of(parts), strict=True)))
        with self._changing(f"dropping {lost if any(lost) else 'part of a statement'}"):
            self._install(parts)
        return lost

    def _append(self, part: ProgramPart) -> None:
        addition = part.program
        self._count_change(rules=bool(part.stated.all_rules() or addition.tops or any(addition.equalities())))
        self.state.add(part)

    def _install(self, parts: list[ProgramPart]) -> None:
        self._count_change(rules=True)
        self.state.replace(parts)

    def _count_change(self, *, rules: bool) -> None:
        self.version += 1
        self.rules_version += rules

    def _lint(self, entered: ExtendedProgram) -> list[Diagnostic]:
        """A predicate that nothing defines may be defined on the next line, so that is left to `check`."""
        program, typed = self.program, entered.pure
        small = len(program.facts) + len(program.rules) + len(program.constraints) <= LINTED_WHOLE
        if not (small or entered.all_rules() or entered.all_constraints()):
            return lint_facts(typed)
        linted = (self.stated if small else entered).with_queries([])
        if linted.is_pure:
            found = lint(linted.pure)
        else:
            from dlgp.syntax.extended_checks import lint_extended

            found = lint_extended(linted)
        return [one for one in found if one.span.file in typed.texts and one.code != "undefined-predicate"]
