"""The bounded method as an attempt. Its chases are materialisations, on the engine that any other run would get."""

import time
from collections.abc import Callable, Sequence
from functools import cache

from dlgp.bounded.bounds import Bounds
from dlgp.engines.protocol import Engine
from dlgp.logic.formulas import DOMAIN, Constraint, Query, Rule
from dlgp.logic.normal_form import normal_query
from dlgp.logic.program import Program
from dlgp.reasoning.attempt import Attempt, Found
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.materialisation import Materialisation, chase_input
from dlgp.reasoning.planning import Method
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE, Stop
from dlgp.transform.chase_input import ChaseInput
from dlgp.transform.passes import transform
from dlgp.transform.projection import productive_rules
from dlgp.transform.relevance import read_by


def open_bounds(
    program: Program,
    engines: EngineChoice,
    budget: Budget,
    rules: Sequence[Rule],
    constraints: Sequence[Constraint],
    queries: Sequence[Query],
) -> Bounds:
    """Rules and constraints are in normal form, and the queries as written.

    The result serves any later query that depends on no other rules, and needs `DOMAIN` only if one of these does.
    """
    queried = read_by(normal_query(query, program.tops) for query in queries)
    read = queried | read_by(rules, constraints)
    domain = DOMAIN in read
    rules = productive_rules(rules, program.fact_predicates())

    @cache
    def reshaped(chased: tuple[Rule, ...]) -> ChaseInput:
        return transform(chase_input(program, engines, chased, constraints, helpers=not budget.counts_steps))

    def opener(chased: Sequence[Rule], wrap: Callable[[Engine], Engine], now: Budget) -> Materialisation:
        given = reshaped(tuple(chased))
        return Materialisation(program, engines, now, given, queried=queried, domain=domain, wrap=wrap)

    size = sum(len(fact.atoms) for fact in program.facts)
    size += sum(source.estimate(None if domain else read) for source in program.sources)
    return Bounds(opener, rules, program.tops, size, budget)


class BoundedAttempt(Attempt):
    def __init__(self, method: Method, bounds: Bounds, queries: Sequence[Query]) -> None:
        """The queries are as written."""
        super().__init__(method, bounds.prefix.facts.chase, queries)
        self.bounds = bounds
        self._queries = queries
        self._stopped: Stop | None = PAUSE

    @property
    def paused(self) -> bool:
        return self._stopped == PAUSE

    @property
    def complete(self) -> bool:
        return self._stopped is None

    @property
    def unchecked(self) -> Stop | None:
        return None if self.bounds.consistent else self._stopped

    def stopped(self, place: int) -> Stop | None:
        return None if self.bounds.is_settled(self._queries[place]) else self._stopped

    def advance(self, budget: Budget) -> None:
        start = time.perf_counter()
        try:
            self.bounds.advance(self._queries, budget)
            self._stopped = None
        except LimitReached as reached:
            self._stopped = reached.stop
        self.seconds += time.perf_counter() - start

    def holds(self, place: int) -> bool:
        return bool(self.bounds.bound(self._queries[place]).certain)

    def collect(self, place: int, found: Found, *, count: bool, only: bool) -> None:
        known = self.bounds.known(self._queries[place])
        found.rows += known.certain  # time may run out on a prefix that has grown since
        found.open = known.open
        certain, found.open = self.bounds.bound(self._queries[place])
        if only:
            found.whole = list(certain)
        else:
            found.rows += certain
