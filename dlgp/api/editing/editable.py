"""A knowledge base that is edited as it is used: what the shell needs beyond the public API. It is internal.

The program is the sum of a list of parts, and holds stated facts only. An addition resumes the reasoning done so far.
Any other change discards that reasoning, so no answer is ever stale. A change that fails leaves no trace.
"""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from dlgp.api.editing.dropping import DropTarget, without
from dlgp.api.editing.parts import ProgramPart, Sizes, read_part, shown_path, without_facts
from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.chase.steps import Round, Stepper
from dlgp.engines.engine_facts import EngineFacts
from dlgp.inputs.reading import ReadOptions
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Query
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engines import Engines
from dlgp.reasoning.planning import Strategy
from dlgp.reasoning.reasoner import Reasoner
from dlgp.results.answers import AnswerSets
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors
from dlgp.runtime.limits import Budget, Limits
from dlgp.syntax.lints import lint, lint_facts
from dlgp.syntax.queries import Labels
from dlgp.syntax.reader import read

if TYPE_CHECKING:
    from dlgp.context.settings import Context

LINTED_WHOLE = 300
"""Up to this many statements, a typed one is checked against all the others, and beyond that only by itself."""


class Saturated(NamedTuple):
    facts: int
    derived: int
    reason: str
    """Why the chase stopped short; empty if it ended."""


class _Undo(NamedTuple):
    change: str
    parts: list[ProgramPart]
    length: int
    """Additions share one list, so that each costs no copy. This was its length before the change."""


class EditableKnowledgeBase(KnowledgeBase):
    """Add to it with `open` and `enter`: the inherited `load` and `add` make no part, so an undo would lose them."""

    def __init__(
        self, *, store: str | None = None, evaluator: str = "native", progress: Callable[[str], None] | None = None
    ) -> None:
        super().__init__(store=store, evaluator=evaluator, progress=progress)
        self.version = 0
        """Grows with each change."""
        self.rules_version = 0
        """Grows with each change that may bear on the analysis of the rules."""
        self._parts: list[ProgramPart] = []
        self._undos: list[_Undo] = []
        self._warnings: list[Diagnostic] = []
        self._stepper: Stepper | None = None

    def close(self) -> None:
        self._stop_stepping()
        super().close()

    @property
    def program(self) -> Program:
        """To be read, never changed."""
        return self._program

    @property
    def parts(self) -> Sequence[ProgramPart]:
        return tuple(self._parts)

    @property
    def sizes(self) -> Sizes:
        return _total(self._parts)

    @property
    def depth(self) -> int:
        """How many changes can be undone."""
        return len(self._undos)

    def take_warnings(self) -> list[Diagnostic]:
        """Those that have arisen since the last call."""
        warnings, self._warnings = self._warnings, []
        return warnings

    def parse(self, text: str, name: str) -> Program:
        """Read a text with the prefixes in force, and keep nothing of it."""
        typed, diagnostics = read(text, name, prefixes=self._program.prefixes, base=self._program.base)
        if has_errors(diagnostics):
            raise InputError(diagnostics)
        self._warnings += diagnostics
        return typed

    def enter(self, typed: Program) -> Sizes:
        """Keep what was typed. A query is kept only if it has a label, and then replaces any other of that label."""
        kept = replace(typed, queries=[query for query in typed.queries if query.label])
        part = ProgramPart(kept, bulk=sum(source.count() for source in kept.sources))
        if not any(part.sizes) and not (kept.prefixes or kept.base or kept.tops or kept.una):
            return part.sizes
        with self._changing(f"adding {part.sizes if any(part.sizes) else 'a directive'}"):
            labels = {query.label for query in kept.queries}
            if labels and any(query.label in labels for query in self._program.queries):
                older = DropTarget(lambda statement: isinstance(statement, Query) and statement.label in labels)
                self._install([without(each, older) for each in self._parts])
            self._append(part)
        self._warnings += self._lint(kept)
        return part.sizes

    def open(self, inputs: Sequence[str], options: ReadOptions) -> Sizes:
        """Load files and folders. One that is loaded already is read again in place of its old statements."""
        with self._changing("loading"), running(None, self._progress) as budget:
            part = read_part(tuple(inputs), options, budget)
            if (others := self._unloaded(inputs, budget)) != self._parts:
                self._install(others)
            self._append(part)
        self._warnings += [*part.warnings, *lint_facts(part.program)]
        return part.sizes

    def reload(self) -> Sizes:
        """Read all that was loaded again. What was typed stays."""
        with self._changing("reloading"), running(None, self._progress) as budget:
            self._install(
                [read_part(old.inputs, old.options, budget, old.skipped) if old.inputs else old for old in self._parts]
            )
        loaded = [part for part in self._parts if part.inputs]
        self._warnings += [warning for part in loaded for warning in (*part.warnings, *lint_facts(part.program))]
        return _total(loaded)

    def is_loaded(self, path: str) -> bool:
        """Whether it was named in a call of `open`, or is a file of a folder that was."""
        named = any(_same_file(path, known) for part in self._parts for known in part.inputs)
        return named or any(_has_by_folder(part, path) for part in self._parts)

    def unload(self, path: str) -> Sizes:
        with running(None, self._progress) as budget:
            return self._shrink(self._unloaded([path], budget))

    def drop(self, target: DropTarget) -> Sizes | None:
        """None if nothing matches. A fact that keeps some of its atoms is not counted."""
        parts = [without(part, target) for part in self._parts]
        return None if parts == self._parts else self._shrink(parts)

    @property
    def store(self) -> str | None:
        """The URL, without its password."""
        from dlgp.formats.passwords import without_password

        return without_password(url) if isinstance(url := self._engines.store, str) else None

    @property
    def stored_facts(self) -> int:
        return len(self._stored.facts) + sum(source.count() for source in self._stored.sources)

    def is_stored(self, target: DropTarget) -> bool:
        """Whether the store holds some of it, which `drop` leaves."""
        part = ProgramPart(self._stored)
        return without(part, target) is not part

    def use_store(
        self, url: str | None, evaluator: str = "native", *, write: bool = False, sources: Mapping[str, float] = {}
    ) -> int:
        """Reason in a store, over its facts and the statements. With `write`, the stated facts first move into it.

        They keep the confidence of their `sources`. Returns how many were new. Moving cannot be undone, nor can what
        came before it.
        """
        from dlgp.api import storing

        old, added = self._engines, 0
        self._forget()
        self._stop_stepping()
        old.close()  # it may be the same file
        try:
            if url and write:
                read = storing.without(self._program, [self._stored])
                parts = storing.split_by_confidence(read, self._weigh(read, sources))
                with running(None, self._progress) as budget:
                    added = storing.persist(old, url, parts, budget)
                self._parts = [without_facts(part) for part in self._parts]
                self._undos.clear()
            self._engines = Engines(url, evaluator)
        finally:
            self._engines.connect()
            self._stored = self._engines.program()
            self._install(self._parts)
        return added

    def reset(self) -> Sizes:
        return self._shrink([])

    def undo(self) -> str | None:
        """Take back the last change, and tell what it was."""
        if not self._undos:
            return None
        change, parts, length = self._undos[-1]
        self._install(parts[:length])
        self._undos.pop()
        return change

    def ask(
        self,
        text: str | None,
        label: Labels,
        strategy: Strategy,
        limits: Limits | None,
        *,
        count: bool = False,
        context: "Context | None" = None,
        rejected: bool = False,
    ) -> AnswerSets:
        """As `query_all`, but the work is kept for later queries."""
        with self._reading(limits):
            queries, known = self._queries(text, label), len(self._diagnostics)
            try:
                return self._answer(queries, strategy, limits, count, context, rejected, keep=True)
            finally:
                self._warnings += self._diagnostics[known:]
                del self._diagnostics[known:]

    def warm(self, limits: Limits | None) -> Saturated:
        """Saturate, so that queries can start from the result."""
        with self._run(limits) as (reasoner, budget):
            workspace, reason = reasoner.warm(budget)
            with budget.unlimited():
                return Saturated(EngineFacts(workspace.engine).count(), workspace.chase.visible, reason)

    def derived(self, limits: Limits | None) -> tuple[list[Atom], str]:
        """The facts of the saturation that are not stated, and why the chase stopped short, if it did."""
        saturation = self.saturate(limits=limits)
        try:
            stated = {(predicate, row) for predicate, rows in self._program.batches() for row in rows}
            for left, right, _ in self._program.equalities():
                stated |= {(EQUALITY, (left, right)), (EQUALITY, (right, left))}
            return [fact for fact in saturation if fact not in stated], saturation.reason
        finally:
            saturation.close()

    def step(self, limits: Limits | None) -> Round:
        """The next breadth-first round. It has facts of its own, which start again from the stated ones on a change."""
        with self._run(limits) as (reasoner, budget):
            budget.status = "chase: one round"
            try:
                if self._stepper is None:
                    self._stepper = Stepper(reasoner.program, self._engines.open(budget, reasoner.program, (), 0))
                self._stepper.engine.budget = budget
                return self._stepper.step()
            except BaseException:
                self._stop_stepping()
                raise

    def fact_counts(self) -> Counter[Predicate]:
        """How many atoms of each predicate are stated."""
        counts: Counter[Predicate] = Counter()
        for predicate, rows in self._program.batches():
            counts[predicate] += len(rows)
        return counts

    def _queries(self, text: str | None, label: Labels) -> list[Query]:
        """A warning about a query is shown each time it is asked, and is no lasting fault of the inputs."""
        known = len(self._diagnostics)
        queries = super()._queries(text, label)
        shown = lint_facts(self._program) if self._diagnostics[known:] else []  # when the facts came in
        self._warnings += [warning for warning in self._diagnostics[known:] if warning not in shown]
        del self._diagnostics[known:]
        return queries

    @contextmanager
    def _run(self, limits: Limits | None) -> Iterator[tuple[Reasoner, Budget]]:
        try:
            with super()._run(limits) as run:
                yield run
        except KeyboardInterrupt:  # it may have struck anywhere, so no cache can be trusted
            self._forget()
            raise

    @contextmanager
    def _changing(self, change: str) -> Iterator[None]:
        undo, version = _Undo(change, self._parts, len(self._parts)), self.version
        try:
            yield
            self._undos.append(undo)
        except BaseException:
            if self.version != version:
                self._install(undo.parts[: undo.length])
            raise

    def _shrink(self, parts: list[ProgramPart]) -> Sizes:
        lost = Sizes(*(before - after for before, after in zip(self.sizes, _total(parts), strict=True)))
        with self._changing(f"dropping {lost if any(lost) else 'part of a statement'}"):
            self._install(parts)
        return lost

    def _unloaded(self, paths: Sequence[str], budget: Budget) -> list[ProgramPart]:
        """The parts without these inputs. Those that were read together with one of them are read again."""
        parts = []
        for part in self._parts:
            rest = tuple(
                known
                for known in part.inputs
                if not any(_same_file(known, path) or _is_in(known, path) for path in paths)
            )
            skipped = tuple(path for path in paths if _has_by_folder(part, path))
            if rest == part.inputs and not skipped:
                parts.append(part)
            elif rest:
                fresh = read_part(rest, part.options, budget, part.skipped + skipped)
                for edit in part.edits:
                    fresh = edit(fresh)
                parts.append(fresh)
        return parts

    def _append(self, part: ProgramPart) -> None:
        addition = part.program
        self._note_change(rules=bool(addition.rules or addition.tops or any(addition.equalities())))
        self._parts.append(part)
        self._inputs += map(shown_path, part.inputs)
        if self._reasoning:
            self._absorb(addition, list(part.warnings))
        else:  # nothing else reads the lists, so a long script need not copy them for each line
            self._program = replace(self._program)  # what is cached for a program goes by its identity
            self._program.extend(addition)
            self._diagnostics += part.warnings
            self._analysis = None
        _redeclare(self._program, part)

    def _install(self, parts: list[ProgramPart]) -> None:
        old, program = self._program, self._stored.copy()
        for part in parts:
            program.extend(part.program)
            _redeclare(program, part)
        self._note_change(rules=True)
        self._parts, self._program = parts, program
        self._inputs = [shown_path(path) for part in parts for path in part.inputs]
        self._diagnostics = [warning for part in parts for warning in part.warnings]
        same = _theory(old) == _theory(program)
        if not (same and self._reasoning and self._reasoning.extend(program, Program())):
            self._forget()
        self._analysis = None

    def _note_change(self, *, rules: bool) -> None:
        self.version += 1
        self.rules_version += rules
        self._stop_stepping()

    def _forget(self) -> None:
        reasoner, validating = self._reasoning, self._validating
        self._reasoning = self._validating = self._analysis = None
        if reasoner:
            reasoner.close()
        if validating:
            validating.close()

    def _stop_stepping(self) -> None:
        stepper, self._stepper = self._stepper, None
        if stepper:
            stepper.engine.close()

    def _lint(self, typed: Program) -> list[Diagnostic]:
        """A predicate that nothing defines may be defined on the next line, so that is left to `check`."""
        program = self._program
        small = len(program.facts) + len(program.rules) + len(program.constraints) <= LINTED_WHOLE
        if not (small or typed.rules or typed.constraints):
            return lint_facts(typed)
        found = lint(replace(program if small else typed, queries=[]))
        return [one for one in found if one.span.file in typed.texts and one.code != "undefined-predicate"]


def _total(parts: Sequence[ProgramPart]) -> Sizes:
    return Sizes(*map(sum, zip(*(part.sizes for part in parts), strict=True)))


def _redeclare(program: Program, part: ProgramPart) -> None:
    """Among files the first declaration wins, but a typed one holds for what is typed next."""
    if not part.inputs:
        program.prefixes.update(part.program.prefixes)
        program.base = part.program.base or program.base


def _theory(program: Program) -> tuple[object, ...]:
    """All that kept reasoning rests on. By identity, as it reports the labels and places of statements too."""
    lists = (program.facts, program.sources, program.rules, program.constraints)
    return *(list(map(id, items)) for items in lists), program.tops, program.una


def _same_file(one: str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def _is_in(file: str, folder: str) -> bool:
    """Whether reading the folder takes in the file."""
    parent, name = os.path.split(file)
    return os.path.isfile(file) and not name.startswith(".") and _same_file(parent, folder)


def _has_by_folder(part: ProgramPart, file: str) -> bool:
    return any(_is_in(file, known) for known in part.inputs) and not any(_same_file(file, one) for one in part.skipped)
