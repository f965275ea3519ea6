"""Answer queries on an extended program, or saturate it: compute the definitions needed, then reason purely."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress

from dlgp.chase.variants import Variant
from dlgp.chase.violations import InconsistentError
from dlgp.logic.extended import ExtendedQuery
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import DOMAIN, EQUALITY, Predicate, Query, Span
from dlgp.logic.functions import BUILT_IN, Functions
from dlgp.logic.normal_form import normal_query, normal_rules
from dlgp.logic.stratification import stratify
from dlgp.logic.terms import Term
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.materialisation import Materialisation
from dlgp.reasoning.outcomes import Outcome
from dlgp.reasoning.planning import Strategy
from dlgp.reasoning.saturation import certain_facts, saturated
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop
from dlgp.strata.base import Base
from dlgp.strata.demand import Demanded, covers, demands, restricted, usable
from dlgp.strata.evaluation import Evaluation, Occasion, Result
from dlgp.strata.findings import ExtendedInconsistentError, warnings_of
from dlgp.strata.layers import Dependencies, Layer
from dlgp.strata.lowering import TOP, Lowering, constants_in, written_constants
from dlgp.transform.relevance import predicates_of, read_by

OVERTIME = 1.0
"""The seconds that all the layers left get after the timeout, to pass on what was found."""
KEPT_QUERIES = 32
SPECIALISED_RUNS = 4
"""After so many calls that needed a definition for other constants, it is computed whole, for all later ones."""


class StratifiedReasoner:
    """It keeps each finished definition between calls. The program must have passed `extended_errors`."""

    def __init__(self, program: ExtendedProgram, engines: EngineChoice, functions: Functions = BUILT_IN) -> None:
        assert not program.imports, "imports are read first"
        stratify(program)
        self.program = program
        self.engines = engines
        self.warnings: list[Diagnostic] = []
        """Those of each definition that the last call used, even if an earlier call computed it."""
        self._functions = functions
        self._lowering = Lowering(program)
        self._rules = normal_rules(self._lowering.rules, program.pure.tops)
        self._dependencies = Dependencies(self._rules, self._lowering.definitions)
        self._misses = 0
        self._of_rules = set(self._lowering.definitions)
        self._queries: dict[tuple[Query | ExtendedQuery, str, Span | None], Query] = {}
        self._results: dict[Predicate, Result] = {}
        self._base: Base | None = None
        self._guests: frozenset[Term] | None = frozenset()
        """The constants of queries that the base has in `@top`; None if it may have any."""

    def answer(
        self, queries: Sequence[Query | ExtendedQuery], strategy: Strategy, budget: Budget, *, count: bool, keep: bool
    ) -> tuple[list[Outcome], Stop | None]:
        """As `Reasoner.answer`: an outcome for each query, and why consistency is not established, if it is not."""
        if len(self._queries) > KEPT_QUERIES:
            self._forget_queries(budget)
        pure = list(map(self._lowered, queries))
        if not self.program.pure.tops:
            return self._answer(pure, strategy, budget, count, keep)
        outcomes: dict[int, Outcome] = {}
        doubt: Stop | None = None
        warnings: list[Diagnostic] = []
        for guests, places in self._by_guests(queries, pure).items():
            if guests is not None and guests != self._guests:
                self.close()
            self._guests = guests
            found, unchecked = self._answer([pure[place] for place in places], strategy, budget, count, keep)
            outcomes.update(zip(places, found, strict=True))
            doubt, warnings = doubt or unchecked, warnings + self.warnings
        self.warnings = list(dict.fromkeys(warnings))
        return [outcomes[place] for place in range(len(pure))], doubt

    def _by_guests(
        self, queries: Sequence[Query | ExtendedQuery], pure: Sequence[Query]
    ) -> dict[frozenset[Term] | None, list[int]]:
        """The places of the queries, grouped by their guests: the constants that they have and the program lacks.

        `@top` must hold a query's own guests, and no other's. The key None is for those whose strata never read it.
        """
        program, lowering, groups = self.program, self._lowering, defaultdict[frozenset[Term] | None, list[int]](list)
        known = {term for fact in program.pure.facts for atom in fact.atoms for term in atom.terms}
        known.update(written_constants(program))
        for place, query in enumerate(queries):
            below = self._dependencies.below(read_by([pure[place]], lowering.constraints))
            defined = self._dependencies.below(below & lowering.definitions.keys())
            reads = TOP in below or not defined.isdisjoint({DOMAIN, *program.pure.tops})
            groups[frozenset(constants_in(query) - known) if reads else None].append(place)
        return groups or {frozenset(): []}

    def _answer(
        self, pure: Sequence[Query], strategy: Strategy, budget: Budget, count: bool, keep: bool
    ) -> tuple[list[Outcome], Stop | None]:
        checked = read_by(self._lowering.constraints)
        with self._computed(read_by(pure) | checked, strategy, budget, keep, self._demands(pure)) as context:
            outcomes, doubt = context.base.reasoner(checks=True).answer(pure, strategy, budget, count=count, keep=keep)
        doubt = doubt or context.stopped(checked)
        for place, (query, outcome) in enumerate(zip(pure, outcomes, strict=True)):
            read = read_by([query])
            used = {name for result in self._below(read).values() for name in result.strategies}
            if not read <= self._lowering.definitions.keys() or not used:  # else the query only copies definitions
                used.add(outcome.strategy)
            stopped = context.stopped(read) or outcome.stopped or doubt
            method = used.pop() if len(used) == 1 else "combined"
            outcomes[place] = Outcome(outcome.rows, outcome.total, method, stopped)
        return outcomes, doubt

    def saturate(
        self, variant: Variant, budget: Budget, *, certain: bool = False
    ) -> tuple[Materialisation, Stop | None]:
        """As `saturated` or `certain_facts`. The workspace is the caller's to close, before this reasoner changes."""
        lowering = self._lowering
        wanted = predicates_of(rule.head for rule in lowering.rules) | read_by(lowering.rules, lowering.constraints)
        with self._computed(wanted | self.program.pure.fact_predicates(), "auto", budget, False, {}) as context:
            base = context.base.reasoner(checks=True)
            workspace, stopped = (
                certain_facts(base, budget) if certain else saturated(base, variant, budget, compiled_only=False)
            )
        return workspace, context.stopped(wanted) or stopped

    def extend(self, program: ExtendedProgram, addition: ExtendedProgram) -> bool:
        """Take in facts, if that is all that `addition` holds. Returns whether it could.

        The definitions that read them are computed again when they are next needed.
        """
        old, new, facts = self.program.pure, program.pure, addition.pure
        if not addition.has_pure_theory or facts.rules or facts.constraints or any(facts.equalities()):
            return False
        if (new.tops, new.una) != (old.tops, old.una) or new.tops:  # any fact adds to `@top`
            return False
        if not self._lowering.allows(facts):
            return False
        self.program = program
        if base := self._base:
            predicates = facts.fact_predicates()
            base.shelf.engine.budget = Budget()
            touched = self._dependencies.above(predicates)
            if stale := [predicate for predicate in self._results if predicate in touched or EQUALITY in touched]:
                self._withdraw(stale)
            base.shelf.extend(new, facts)
            base.publish(predicates)
        return True

    def close(self) -> None:
        base, self._base = self._base, None
        self._results.clear()
        if base:
            base.close()

    def _lowered(self, query: Query | ExtendedQuery) -> Query:
        if isinstance(query, Query):
            return self._lowering.query(query)
        if (key := (query, query.label, query.span)) not in self._queries:
            self._queries[key] = self._lowering.query(query)
        return self._queries[key]

    def _demands(self, queries: Sequence[Query]) -> dict[Predicate, Demanded]:
        """The demand on each definition. There is none under equality or `@top`, where any fact may matter."""
        lowering = self._lowering
        if lowering.merges or self.program.pure.tops:
            return {}
        read = [atom for query in queries for atom in normal_query(query).body]
        read += [atom for check in lowering.constraints for atom in check.body]
        found = demands(read, self._rules, lowering.definitions)
        if self._misses >= SPECIALISED_RUNS and not any(one.recursive for one in self._dependencies.layers(found)):
            return {}
        return {name: usable(one, found[name]) for name, one in lowering.definitions.items() if name in found}

    def _forget_queries(self, budget: Budget) -> None:
        stale = self._lowering.definitions.keys() - self._of_rules
        if self._base:
            self._base.shelf.engine.budget = budget
            self._withdraw(stale)
        self._dependencies.forget(stale)
        self._queries.clear()
        for predicate in stale:
            del self._lowering.definitions[predicate]

    def _withdraw(self, predicates: Collection[Predicate]) -> None:
        assert self._base
        self._base.withdraw(predicates)
        for predicate in predicates:
            self._results.pop(predicate, None)

    def _below(self, predicates: Iterable[Predicate]) -> dict[Predicate, Result]:
        below = self._dependencies.below(predicates)
        return {predicate: result for predicate, result in self._results.items() if predicate in below}

    @contextmanager
    def _computed(
        self,
        wanted: set[Predicate],
        strategy: Strategy,
        budget: Budget,
        keep: bool,
        demanded: Mapping[Predicate, Demanded],
    ) -> Iterator[Occasion]:
        """Compute the definitions that the predicates rest on, for a block that reasons on them."""
        needed = self._dependencies.below(wanted)
        layers = self._dependencies.layers(wanted)
        repeated = sum(len(layer.definitions) for layer in layers if layer.recursive)
        self._base = base = self._base or Base(
            self.program, self._lowering, self.engines, budget, needed, self._guests or (), repeated
        )
        results = self._results
        context = Occasion(base, self._lowering, self._dependencies, self._functions, results, strategy, budget, keep)
        try:
            base.shelf.engine.budget = budget
            narrow = [one for one in needed & results.keys() if not covers(results[one].demand, demanded.get(one, {}))]
            self._misses += bool(narrow)
            if stale := narrow + [predicate for predicate, result in results.items() if result.stopped]:
                self._withdraw(stale)
            with suppress(LimitReached):  # whatever needs the facts that are missing will meet the limit again
                base.shelf.require(needed)
            with ExitStack() as overtime:
                late = False
                for definitions, recursive in layers:
                    if pending := [one for one in definitions if one.predicate not in results]:
                        if not late and (late := budget.remaining() <= 0):
                            overtime.enter_context(budget.within(OVERTIME, budget.at_deadline, overtime=True))
                        pending = [restricted(one, demanded.get(one.predicate, {}), base.table_of) for one in pending]
                        Evaluation(context, Layer(pending, recursive)).run()
                        for one in pending:
                            results[one.predicate].demand = demanded.get(one.predicate, {})
            noted = ((self._lowering.definitions[one].statement, got.calls) for one, got in self._below(wanted).items())
            self.warnings = warnings_of(noted, self.program.pure)
            yield context
        except BaseException as error:
            self.close()
            if isinstance(error, InconsistentError) and error.violation.statement.label in self._lowering.written:
                raise ExtendedInconsistentError(
                    error, self._lowering.written[error.violation.statement.label]
                ) from None
            raise
