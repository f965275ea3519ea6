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

from dlgp.api.parts import ProgramPart, with_parts
from dlgp.chase.violations import InconsistentError
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Query
from dlgp.logic.program import Program
from dlgp.owl.semantics import OwlSemantics
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors
from dlgp.runtime.limits import Budget, Limits

if TYPE_CHECKING:
    from dlgp.api.analysis import Analysis
    from dlgp.chase.steps import Stepper
    from dlgp.classification.schema import Schema
    from dlgp.context.cache import ContextCache
    from dlgp.logic.extended import ExtendedQuery
    from dlgp.logic.functions import Function
    from dlgp.reasoning.reasoner import Reasoner
    from dlgp.rewriting.steps import RewritingStepper
    from dlgp.sparql.blank_nodes import BlankTags
    from dlgp.strata.reasoner import StratifiedReasoner
    from dlgp.transform.mapped_facts import MappedProgram
    from dlgp.transform.table_reads import ReadPlan


class State:
    def __init__(self, engines: EngineChoice, progress: Callable[[str], None] | None = None) -> None:
        self.engines = engines
        self.progress = progress
        self.parts: list[ProgramPart] = []
        self.stored = engines.program()
        """What the store holds."""
        self.stated = ExtendedProgram(self.stored.copy())
        """What the store and the parts state. Each change makes a new object, so caches can go by its identity."""
        self.diagnostics: list[Diagnostic] = []
        """What reading the parts reported."""
        self.warnings = self.diagnostics
        """Where later calls put their warnings. The shell shows each once, and so gives them a list of their own."""
        self.analysis: Analysis | None = None
        self.stepper: Stepper | None = None
        self.rewriting: tuple[Query, RewritingStepper] | None = None
        """The query whose rewriting is being stepped through."""
        self.functions: dict[str, Function] = {}
        """Those that the user has defined."""
        self.strata: StratifiedReasoner | None = None
        """The work kept for extended statements. `dlgp.api.extended` makes it."""
        self.read_by_position: set[str] = set()
        self.names_columns = self.reads_all_tables = False
        """How the calls so far have read tables. `dlgp.api.headers` asks."""
        self.table_plan: tuple[Program, ReadPlan] | None = None
        """How the user's tables were last read, and for which program. `dlgp.api.tables` makes it."""
        self.ontologies = OwlSemantics(lambda predicate, name: self.schema().source(predicate, name))
        self._mapped: MappedProgram | None = None
        self._schema: Schema | None = None
        self.blank_nodes: BlankTags | None = None
        """While a SPARQL query is answered, what lets the data's blank nodes be answers."""
        self._reasoner: Reasoner | None = None
        self._contexts: ContextCache | None = None

    @property
    def program(self) -> Program:
        """The facts and the plain statements. They say all that is stated only if `stated.is_pure`."""
        return self.stated.pure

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
        self.require_plain("this call")
        return self.plain_program(queries, reads)

    def plain_program(self, queries: Sequence[Query] | None = None, reads: Sequence[Atom] = ()) -> Program:
        """As `full_program`, with any extended statements left out."""
        return self._implied(queries, reads, None)

    def with_implied(
        self,
        queries: Sequence[Query] | None = None,
        reads: Sequence[Atom] = (),
        *,
        stated: ExtendedProgram | None = None,
    ) -> Program:
        """The same, for a caller that takes the extended statements into account by itself. It may give `mapped`."""
        return self._implied(queries, reads, stated or self.stated)

    def _implied(
        self, queries: Sequence[Query] | None, reads: Sequence[Atom], extended: ExtendedProgram | None
    ) -> Program:
        program = self.ontologies.apply(extended.pure if extended else self.program, queries, reads, extended)
        return self.blank_nodes.tagged(program) if self.blank_nodes else program

    def mapped(self, queries: "Sequence[Query | ExtendedQuery] | None" = None) -> ExtendedProgram:
        """What is stated, with the facts of any R2RML mapping for its rules; by default, for the last queries."""
        if not self.stated.rules:
            return self.stated
        from dlgp.transform.mapped_facts import MappedProgram

        if not (self._mapped and self._mapped.stated is self.stated and self._mapped.is_current()):
            self._mapped = MappedProgram(self.stated)
        if queries is not None:
            self._mapped.prepare(queries)
        return self._mapped.program

    def schema(self) -> "Schema":
        """The hierarchies of the classes and properties, which are found on first use."""
        from dlgp.classification.schema import Schema

        if self._schema is None or self._schema.stated is not self.program:
            self._schema = Schema(self.program, self.engines)
        return self._schema

    def add(self, part: ProgramPart) -> None:
        # With no reasoner to read the old lists, a long script need not copy them for each line.
        shares = part.typed and not (self._reasoner or self.strata)
        stated = replace(self.stated, pure=replace(self.program)) if shares else self.stated.copy()
        self._change(with_parts(stated, [part]), part.stated)
        self.parts.append(part)
        self.diagnostics += part.diagnostics

    def replace(self, parts: list[ProgramPart]) -> None:
        """Hold these parts instead. Reasoning is kept if only queries or prefixes differ."""
        stated = with_parts(ExtendedProgram(self.stored.copy()), parts)
        self._change(stated, ExtendedProgram() if _theory(stated) == _theory(self.stated) else None)
        old = {id(found) for part in self.parts for found in part.diagnostics}
        others = [found for found in self.diagnostics if id(found) not in old]
        self.diagnostics[:] = [*(found for part in parts for found in part.diagnostics), *others]
        self.parts, self.analysis = parts, None

    def reread_store(self) -> None:
        self.forget()
        self.stored = self.engines.program()
        self.stated = with_parts(ExtendedProgram(self.stored.copy()), self.parts)

    def define(self, function: "Function") -> None:
        self.functions[function.name] = function
        self.keep_strata(None)

    def keep_strata(self, strata: "StratifiedReasoner | None") -> None:
        old, self.strata = self.strata, strata
        if old:
            old.close()

    def require_plain(self, call: str) -> None:
        """Refuse extended rules and constraints, for a call that reads no stored query."""
        if not self.stated.has_pure_theory:
            require_pure(call, self.stated.with_queries([]))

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
        self,
        limits: Limits | None,
        queries: Sequence[Query] | None = None,
        reads: Sequence[Atom] = (),
        *,
        plain_part: bool = False,
    ) -> "Iterator[tuple[Reasoner, Budget]]":
        """The reasoner for the program as it now is, and a budget for one call. See `full_program`.

        With `plain_part`, the caller has made sure that no extended statement bears on the call.
        """
        with self.running(limits) as budget:
            program = self.plain_program(queries, reads) if plain_part else self.full_program(queries, reads)
            with self.locating(program):
                self.prepare_schema(program, budget)
                yield self.reasoner_for(program), budget

    def reasoner_for(self, program: Program) -> "Reasoner":
        """The kept one, if it is for this very program."""
        from dlgp.reasoning.reasoner import Reasoner

        if self._reasoner and self._reasoner.program is not program:
            self._drop_reasoner()
        self._reasoner = self._reasoner or Reasoner(program, self.engines)
        return self._reasoner

    @contextmanager
    def running(self, limits: Limits | None) -> Iterator[Budget]:
        """A budget for one call, which sees one state of the store."""
        self.require_no_errors()
        try:
            with self.reading(limits), running(limits, self.progress, self.engines.store) as budget:
                yield budget
        except KeyboardInterrupt:  # it may have struck anywhere, so no cache can be trusted
            self.forget()
            raise

    def prepare_schema(self, program: Program, budget: Budget) -> None:
        """Find the hierarchies that the program has as facts. If one has changed, kept work has the old facts."""
        if self._schema and self._schema.prepare(program, budget):
            self.forget()

    @contextmanager
    def locating(self, program: Program) -> Iterator[None]:
        """Make an inconsistency quote the statement as the user wrote it."""
        try:
            yield
        except InconsistentError as error:
            error.prefixes, error.violation = dict(program.prefixes), error.violation.as_written(program)
            if span := error.violation.statement.span:
                lines = re.split(r"\r\n?|\n", self.program.texts.get(span.file, ""), maxsplit=span.line)
                error.excerpt = "".join(lines[span.line - 1 : span.line])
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
        self.analysis = self.table_plan = None
        self._drop_reasoner()
        self.keep_strata(None)
        self._drop_contexts()

    def stop_stepping(self) -> None:
        stepper, self.stepper, self.rewriting = self.stepper, None, None
        if stepper:
            stepper.engine.close()

    def close(self) -> None:
        # Freeing millions of tuples takes long. A cycle leaves it to the collector, which the command never waits for.
        garbage: list[object] = [self._reasoner, self.strata]
        garbage.append(garbage)
        self.stop_stepping()
        self.forget()
        self.engines.close()

    def _change(self, stated: ExtendedProgram, addition: ExtendedProgram | None) -> None:
        """Move on to a program. `addition` is what it adds to the old one, or None if it also takes something away."""
        self.stop_stepping()
        self._drop_contexts()
        reasoner, strata, resumed, layered = self._reasoner, self.strata, False, False
        try:
            if addition is not None:
                if reasoner and reasoner.program is self.program and addition.has_pure_theory:
                    resumed = reasoner.extend(stated.pure, addition.pure)
                if strata and strata.program.pure is self.program:
                    layered = strata.extend(stated, addition)
        finally:
            if not resumed:
                self.analysis = None
                self._drop_reasoner()
            if not layered:
                self.keep_strata(None)
        self.stated, self.table_plan = stated, None

    def _drop_reasoner(self) -> None:
        reasoner, self._reasoner = self._reasoner, None
        if reasoner:
            reasoner.close()

    def _drop_contexts(self) -> None:
        contexts, self._contexts = self._contexts, None
        if contexts:
            contexts.close()


def require_pure(call: str, stated: ExtendedProgram) -> None:
    """Refuse any extended statement, in the name of the call. Those of an ontology are left out, with a warning."""
    if not stated.is_pure and stated.pure.ontologies:
        from dlgp.owl.domain import without_computing

        stated = without_computing(stated)
    if not stated.is_pure:
        from dlgp.syntax.refusals import refusals

        raise InputError(refusals(call, [*stated.statements(), *stated.views], stated.pure))


def choose(name: str, value: str, choices: Sequence[str]) -> None:
    """Refuse an argument that is none of the choices."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _theory(stated: ExtendedProgram) -> tuple[object, ...]:
    """All that kept reasoning rests on. By identity, as it reports the labels and places of statements too."""
    program = stated.pure
    lists = (
        program.facts,
        program.sources,
        program.ontologies,
        stated.all_rules(),
        stated.all_constraints(),
        stated.views,
    )
    return *(list(map(id, items)) for items in lists), program.tops, program.una
