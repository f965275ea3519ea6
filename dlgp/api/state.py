"""All that a knowledge base holds: its parts, its store, the program that they make, and the work kept between calls.

Each call of the API is a function of a `State`, in a module of its own. It changes the statements only through `add`
and `replace`, and reasons only inside `run`. When kept work is dropped is decided here, and nowhere else:

- New facts resume the reasoning, where the reasoner can. Any other change of the statements drops all kept work.
- A store that has changed, or an interrupt, drops all but the rounds of the chase that are being stepped through.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from dlgp.api.parts import ProgramPart, extended
from dlgp.chase.violations import InconsistentError
from dlgp.logic.formulas import Atom, Query
from dlgp.logic.program import Program
from dlgp.owl.semantics import OwlSemantics
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors
from dlgp.runtime.limits import Budget, Limits

if TYPE_CHECKING:
    from dlgp.api.analysis import Analysis
    from dlgp.chase.steps import Stepper
    from dlgp.classification.schema import Schema
    from dlgp.context.cache import ContextCache


class State:
    def __init__(self, engines: EngineChoice, progress: Callable[[str], None] | None = None) -> None:
        self.engines = engines
        self.progress = progress
        self.parts: list[ProgramPart] = []
        self.stored = engines.program()
        """What the store holds."""
        self.program = self.stored.copy()
        """What the store and the parts state. Each change makes a new object, so caches can go by its identity."""
        self.diagnostics: list[Diagnostic] = []
        """What reading the parts reported."""
        self.warnings = self.diagnostics
        """Where later calls put their warnings. The shell shows each once, and so gives them a list of their own."""
        self.analysis: Analysis | None = None
        self.stepper: Stepper | None = None
        self.ontologies = OwlSemantics(lambda predicate, name: self.schema().source(predicate, name))
        self._schema: Schema | None = None
        self._reasoner: Reasoner | None = None
        self._contexts: ContextCache | None = None

    @property
    def inputs(self) -> list[str]:
        return [name for part in self.parts for name in part.names or part.inputs]

    @property
    def weighted(self) -> list[tuple[Program, float]]:
        """The parts whose facts are not certain, each with its confidence."""
        return [(part.program, part.confidence) for part in self.parts if part.confidence < 1]

    def full_program(self, queries: Sequence[Query] | None = None, reads: Sequence[Atom] = ()) -> Program:
        """The program to reason on: what is stated, and what its ontologies imply.

        That depends on the queries (by default, those last given), and on any other atoms that will be matched.
        """
        return self.ontologies.apply(self.program, queries, reads)

    def schema(self) -> "Schema":
        """The hierarchies of the classes and properties, which are found on first use."""
        from dlgp.classification.schema import Schema

        if self._schema is None or self._schema.stated is not self.program:
            self._schema = Schema(self.program, self.engines)
        return self._schema

    def add(self, part: ProgramPart) -> None:
        # With no reasoner to read the old lists, a long script need not copy them for each line.
        program = replace(self.program) if part.typed and not self._reasoner else self.program.copy()
        self._change(extended(program, [part]), part.program)
        self.parts.append(part)
        self.diagnostics += part.diagnostics

    def replace(self, parts: list[ProgramPart]) -> None:
        """Hold these parts instead. Reasoning is kept if only queries or prefixes differ."""
        program = extended(self.stored.copy(), parts)
        self._change(program, Program() if _theory(program) == _theory(self.program) else None)
        old = {id(found) for part in self.parts for found in part.diagnostics}
        others = [found for found in self.diagnostics if id(found) not in old]
        self.diagnostics[:] = [*(found for part in parts for found in part.diagnostics), *others]
        self.parts, self.analysis = parts, None

    def reread_store(self) -> None:
        self.forget()
        self.stored = self.engines.program()
        self.program = extended(self.stored.copy(), self.parts)

    def require_no_errors(self) -> None:
        if has_errors(self.diagnostics):
            raise InputError(self.diagnostics)

    @contextmanager
    def reading(self, limits: Limits | None = None) -> Iterator[None]:
        """Let a block see one state of the store, the latest."""
        if self.engines.database is None:
            yield
            return
        from dlgp.api.storing import snapshot

        with snapshot(self.engines, limits) as outdated:
            if outdated:
                self.reread_store()
            yield

    @contextmanager
    def run(
        self, limits: Limits | None, queries: Sequence[Query] | None = None, reads: Sequence[Atom] = ()
    ) -> Iterator[tuple[Reasoner, Budget]]:
        """The reasoner for the program as it now is, and a budget for one call. See `full_program`."""
        self.require_no_errors()
        try:
            with self.reading(limits), running(limits, self.progress, self.engines.store) as budget:
                program = self.full_program(queries, reads)
                if self._reasoner and self._reasoner.program is not program:
                    self._drop_reasoner()
                self._reasoner = self._reasoner or Reasoner(program, self.engines)
                try:
                    if self._schema and self._schema.prepare(program, budget):  # kept work has the old facts
                        self.forget()
                        self._reasoner = Reasoner(program, self.engines)
                    yield self._reasoner, budget
                except InconsistentError as error:
                    self._locate(error, program)
                    raise
        except KeyboardInterrupt:  # it may have struck anywhere, so no cache can be trusted
            self.forget()
            raise

    def context_cache(self, program: Program) -> "ContextCache":
        """The work kept for queries under a context. `program` is that of the run's reasoner."""
        from dlgp.context.cache import ContextCache
        from dlgp.context.trust import Loaded

        if self._contexts is None or self._contexts.program is not program:
            self._drop_contexts()
            self._contexts = ContextCache(program, self.engines, Loaded(self.inputs, self.program, self.weighted))
        return self._contexts

    def forget(self) -> None:
        """Drop the work that later calls would reuse, and release the engines that hold it."""
        self.analysis = None
        self._drop_reasoner()
        self._drop_contexts()

    def stop_stepping(self) -> None:
        stepper, self.stepper = self.stepper, None
        if stepper:
            stepper.engine.close()

    def close(self) -> None:
        self.stop_stepping()
        self.forget()
        self.engines.close()

    def _change(self, program: Program, addition: Program | None) -> None:
        """Move on to a program. `addition` is what it adds to the old one, or None if it also takes something away."""
        self.stop_stepping()
        self._drop_contexts()
        reasoner, resumed = self._reasoner, False
        try:
            if reasoner and addition is not None and reasoner.program is self.program:
                resumed = reasoner.extend(program, addition)
        finally:
            if not resumed:
                self.forget()
        self.program = program

    def _drop_reasoner(self) -> None:
        reasoner, self._reasoner = self._reasoner, None
        if reasoner:
            reasoner.close()

    def _drop_contexts(self) -> None:
        contexts, self._contexts = self._contexts, None
        if contexts:
            contexts.close()

    def _locate(self, error: InconsistentError, program: Program) -> None:
        """Make the error quote the statement as the user wrote it."""
        error.prefixes, error.violation = dict(self.program.prefixes), error.violation.as_written(program)
        if span := error.violation.statement.span:
            lines = re.split(r"\r\n?|\n", self.program.texts.get(span.file, ""), maxsplit=span.line)
            error.excerpt = "".join(lines[span.line - 1 : span.line])


def choose(name: str, value: str, choices: Sequence[str]) -> None:
    """Refuse an argument that is none of the choices."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _theory(program: Program) -> tuple[object, ...]:
    """All that kept reasoning rests on. By identity, as it reports the labels and places of statements too."""
    lists = (program.facts, program.sources, program.ontologies, program.rules, program.constraints)
    return *(list(map(id, items)) for items in lists), program.tops, program.una
