"""Which method answers which queries. Only the rules that a query, constraint or equality depends on count."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from typing import Literal, NamedTuple, get_args

from dlgp.analysis.positions import weakly_acyclic
from dlgp.logic.formulas import DOMAIN, Atoms, Constraint, Query, Rule
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE
from dlgp.transform.relevance import Relevance, predicates_of

Strategy = Literal["auto", "chase", "rewrite", "compiled", "combined", "guarded"]
STRATEGIES: tuple[Strategy, ...] = get_args(Strategy)

PLANNING_SECONDS = 5.0
MANY_RULES = 3_000
"""Beyond this, guarded rules are not searched for a plan that would avoid the guarded method."""
MAX_PLANS = 32
"""Beyond this many different sets of relevant rules, the queries are not planned apart."""


class Method(NamedTuple):
    strategy: str
    """The name that results give."""
    proved: bool
    """Whether it is sure to end."""
    chase: tuple[Rule, ...] = ()
    guarded: tuple[Rule, ...] = ()
    rewrite: tuple[Rule, ...] = ()


class Job(NamedTuple):
    queries: Sequence[int]
    constraints: Sequence[Constraint]
    methods: Sequence[Method]
    """Several take turns, until one of them ends."""


class Planner:
    def __init__(self, rules: Sequence[Rule], constraints: Sequence[Constraint], merges: bool) -> None:
        """Rules and constraints are in normal form. `merges` tells that facts make constants equal."""
        self._rules = tuple(rules)
        self._constraints = constraints
        self._merges = merges
        self._relevance = Relevance(rules)
        self._methods: dict[tuple[str, tuple[int, ...]], list[Method]] = {}

    @cached_property
    def _weakly_acyclic(self) -> bool:
        return weakly_acyclic(self._rules)

    @cached_property
    def has_existentials(self) -> bool:
        """Without them the first method is fast enough to get no rival."""
        return any(rule.existentials for rule in self._rules)

    def whole_chase(self, budget: Budget) -> Job:
        return Job((), self._constraints, self._methods_for(self._rules, "chase", budget))

    def jobs(
        self,
        queries: Sequence[Query],
        strategy: Strategy,
        budget: Budget,
        *,
        whole: bool,
        ended: Iterable[Sequence[Rule]],
    ) -> list[Job]:
        """With `whole`, prefer one chase of all the rules, which later queries can use too.

        `ended` are the sets of rules whose chase of these facts is already done.
        """
        everything = range(len(queries))
        if whole and strategy in ("auto", "chase") and self._weakly_acyclic:
            return [Job(everything, self._constraints, [Method("chase", True, self._rules)])]
        checks = [constraint.body for constraint in self._constraints]
        rules = self._relevance.rules([*(query.body for query in queries), *checks])
        bodies = [*checks, *(query.body for query in queries)]
        for done in ended if strategy in ("auto", "chase") else ():
            covers = set(map(id, done)).issuperset(map(id, rules))
            if covers and DOMAIN not in predicates_of([*bodies, *(rule.body for rule in done)]):
                return [Job(everything, self._constraints, [Method("chase", True, tuple(done))])]
        joint = Job(everything, self._constraints, self._methods_for(rules, strategy, budget))
        if joint.methods[0].proved or strategy in ("rewrite", "compiled"):
            return [joint]
        return self._apart(queries, checks, strategy, budget) or [joint]

    def rewrites(self, query: Query, budget: Budget) -> bool:
        """Whether the query's rewriting is sure to end."""
        return self._methods_for(self._relevance.rules([query.body]), "rewrite", budget)[0].proved

    def rival(self, method: Method, budget: Budget) -> Method | None:
        """Another method that is sure to end on the same rules, for when `method` proves slow."""
        from dlgp.analysis.plan import chase_ends, rewriting_ends

        rules = (*method.chase, *method.guarded, *method.rewrite)
        if method.strategy != "guarded" and any(rule.existentials for rule in rules) and _guarded(rules):
            return Method("guarded", True, guarded=rules)
        with suppress(LimitReached), planning(budget):
            if method.strategy != "chase" and chase_ends(rules, merges=self._merges, budget=budget):
                return Method("chase", True, rules)
            if method.strategy != "compiled" and rewriting_ends(rules, merges=self._merges, budget=budget):
                return Method("compiled", True, rewrite=rules)
        return None

    def _methods_for(self, rules: tuple[Rule, ...], strategy: str, budget: Budget) -> list[Method]:
        key = strategy, tuple(map(id, rules))
        if key not in self._methods:
            budget.status = "analysing the rules"
            try:
                with planning(budget):
                    proved = self._proved(rules, strategy, budget)
            except LimitReached:  # not kept, since the tests may finish another time
                if strategy not in ("chase", "rewrite", "compiled") and _guarded(rules):
                    return [Method("guarded", True, guarded=rules)]
                return self._unproved(rules, strategy)
            self._methods[key] = [proved] if proved else self._unproved(rules, strategy)
        return self._methods[key]

    def _apart(self, queries: Sequence[Query], checks: list[Atoms], strategy: str, budget: Budget) -> list[Job]:
        groups: dict[tuple[Rule, ...], list[int]] = {}
        if checks:
            groups[self._relevance.rules(checks)] = []
        for index, query in enumerate(queries):
            groups.setdefault(self._relevance.rules([query.body]), []).append(index)
            if len(groups) > MAX_PLANS:
                return []
        return [
            Job(indexes, () if place else self._constraints, self._methods_for(rules, strategy, budget))
            for place, (rules, indexes) in enumerate(groups.items())
        ]

    def _proved(self, rules: tuple[Rule, ...], strategy: str, budget: Budget) -> Method | None:
        """The cheap tests come first, so that most runs never load the analyser."""
        if strategy in ("auto", "chase", "combined") and weakly_acyclic(rules):
            return Method("chase", True, rules)
        rewriting = "rewrite" if strategy == "rewrite" else "compiled"
        if strategy not in ("chase", "guarded") and all(len(rule.body) <= 1 and not rule.equates for rule in rules):
            return Method(rewriting, True, rewrite=rules)
        if (strategy == "guarded" or (strategy == "auto" and len(rules) > MANY_RULES)) and _guarded(rules):
            return Method("guarded", True, guarded=rules)

        from dlgp.analysis.plan import chase_ends, find_plan, rewriting_ends

        if strategy == "chase":
            return Method("chase", True, rules) if chase_ends(rules, merges=self._merges, budget=budget) else None
        if strategy in ("rewrite", "compiled"):
            ends = rewriting_ends(rules, merges=self._merges, budget=budget)
            return Method(rewriting, True, rewrite=rules) if ends else None
        if (plan := find_plan(rules, merges=self._merges, budget=budget)) is None:
            return None
        used = [name for name, part in zip(("chase", "guarded", "compiled"), plan, strict=True) if part]
        return Method("combined" if len(used) > 1 else [*used, "chase"][0], True, *plan)

    def _unproved(self, rules: tuple[Rule, ...], strategy: str) -> list[Method]:
        if strategy in ("rewrite", "compiled"):
            return [Method(strategy, False, rewrite=rules)]
        chase = Method("chase", False, self._relevance.with_folding_rules(rules))
        if strategy == "chase" or any(rule.equates for rule in rules):
            return [chase]
        return [chase, Method("compiled", False, rewrite=rules)]


def planning(budget: Budget) -> AbstractContextManager[None]:
    """The share of a run that may go into proving that it ends."""
    return budget.within(min(PLANNING_SECONDS, budget.remaining() / 3), PAUSE)


def _guarded(rules: Sequence[Rule]) -> bool:
    from dlgp.logic.guards import guard

    return guard(rules) is not None
