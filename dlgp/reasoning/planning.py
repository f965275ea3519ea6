"""Which method answers which queries. Only the rules that a query, constraint or equality depends on count."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from dlgp.analysis.positions import weakly_acyclic
from dlgp.logic.formulas import DOMAIN, Constraint, Predicate, Query, Rule
from dlgp.logic.program import Program
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE
from dlgp.transform.projection import productive_rules
from dlgp.transform.relevance import Relevance, predicates_of

if TYPE_CHECKING:
    from dlgp.transform.merging import Merging

Strategy = Literal["auto", "chase", "rewrite", "compiled", "combined", "guarded", "bounded"]
STRATEGIES: tuple[Strategy, ...] = get_args(Strategy)

PLANNING_SECONDS = 5.0
FEW_RULES = 200
MANY_RULES = 3_000
"""Beyond this, guarded rules are not searched for a plan that would avoid the guarded method."""
MAX_PLANS = 32
"""Beyond this many different sets of relevant rules, the queries are not planned apart."""
MAX_UNPROVED = 4
"""Beyond this many jobs that may not end, they run as one: each would get too small a share of the budget."""


class Method(NamedTuple):
    strategy: str
    """The name that results give."""
    proved: bool
    """Whether it is sure to end."""
    chase: tuple[Rule, ...] = ()
    """For the bounded method, all its rules."""
    guarded: tuple[Rule, ...] = ()
    rewrite: tuple[Rule, ...] = ()


class Job(NamedTuple):
    queries: Sequence[int]
    constraints: Sequence[Constraint]
    methods: Sequence[Method]
    """Several take turns, until one of them ends."""
    may_clash: bool = True
    """Whether a constraint or an equality could make the inputs inconsistent."""
    vouches: bool = False
    """Whether the other jobs rely on it to show that the inputs are consistent."""


class Planner:
    def __init__(
        self, rules: Sequence[Rule], constraints: Sequence[Constraint], merges: bool, idle: Sequence[Rule]
    ) -> None:
        """Rules and constraints are in normal form. `merges` tells that facts make constants equal.

        `idle` are rules that cannot fire on the facts. Queries are planned without them.
        """
        self._rules = tuple(rules)
        self._constraints = constraints
        self.has_constraints = bool(constraints)
        self._merges = merges
        skipped = set(map(id, idle))
        live = [rule for rule in rules if id(rule) not in skipped]
        self.may_equate = merges or any(rule.equates for rule in live)
        self._relevance = Relevance(live)
        self._methods: dict[tuple[str, tuple[int, ...]], list[Method]] = {}
        self._quick: dict[tuple[str, tuple[int, ...]], Method | None] = {}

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
        opening: Callable[[Job], bool] | None = None,
        modelled: Iterable[Sequence[Rule]] = (),
        facts: Program | None = None,
    ) -> list[Job]:
        """With `whole`, prefer one chase of all the rules, which later queries can use too.

        `ended` are the sets of rules whose chase of these facts is already done, and `modelled` those that have a
        finite model. Before any costly analysis, `opening` is offered a job that needs none, and may settle it.
        If all the `facts` are given, a job may leave out the equalities that cannot bear on its queries.
        """

        def joint(*methods: Method) -> Job:
            return self._job(range(len(queries)), self._constraints, methods)

        if whole and strategy in ("auto", "chase") and self._weakly_acyclic:
            return [joint(Method("chase", True, self._rules))]
        checks = [constraint.body for constraint in self._constraints]
        rules = self._relevance.rules([*(query.body for query in queries), *checks])
        bodies = [*checks, *(query.body for query in queries)]
        for done in ended if strategy in ("auto", "chase") else ():
            if _covers(done, rules) and DOMAIN not in predicates_of([*bodies, *(rule.body for rule in done)]):
                return [joint(Method("chase", True, tuple(done)))]
        kept = next((Method("bounded", False, tuple(done)) for done in modelled if _covers(done, rules)), None)
        if strategy == "bounded":
            return [joint(kept or self._unproved(rules, strategy)[0])]
        if opening and strategy == "auto" and not self._quickly_proved(rules, strategy):
            job = joint(*[kept] if kept else self._unproved(rules, strategy)[:2])
            if opening(job):
                return [job]
        job = joint(*self._methods_for(rules, strategy, budget))
        if job.methods[0].proved or strategy in ("rewrite", "compiled"):
            return [job]
        if len(rules) > FEW_RULES and (strategy, tuple(map(id, rules))) not in self._methods:
            return [job]  # the analysis ran out of time, and would again for each part
        return self._apart(queries, strategy, budget, facts, large=len(rules) > FEW_RULES) or [job]

    def rewrites(self, query: Query, budget: Budget) -> bool:
        """Whether the query's rewriting is sure to end."""
        return self._is_proved(self._relevance.rules([query.body]), "rewrite", budget)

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

    def unproved_rivals(self, running: Sequence[Method]) -> list[Method]:
        """The methods of other kinds that may end on the same rules, although nothing proves it."""
        first, kinds = running[0], {method.strategy for method in running}
        rules = (*first.chase, *first.guarded, *first.rewrite)
        if not any(rule.existentials for rule in rules):
            return []
        return [method for method in self._unproved(rules, "auto") if method.strategy not in kinds]

    def _job(self, queries: Sequence[int], constraints: Sequence[Constraint], methods: Sequence[Method]) -> Job:
        return Job(queries, constraints, methods, self.may_equate or bool(constraints))

    def _is_proved(self, rules: tuple[Rule, ...], strategy: str, budget: Budget) -> bool:
        return self._methods_for(rules, strategy, budget)[0].proved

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

    def _apart(
        self, queries: Sequence[Query], strategy: str, budget: Budget, facts: Program | None, *, large: bool
    ) -> list[Job]:
        """A job for each set of rules that some queries need. The first one checks consistency, if that takes one."""
        checks = [constraint.body for constraint in self._constraints]
        shared, equalities = self._relevance.rules(checks), self._relevance.rules(())
        merging, clashes = None, False
        if facts is not None and equalities:
            from dlgp.transform.merging import Merging

            merging, clashes = Merging(self._relevance, facts, budget), True
            with suppress(LimitReached), planning(budget):
                clashes = merging.may_clash()
        if not clashes:
            shared = self._needed([Query((), body) for body in checks], merging, strategy, budget)
        if large and not self._is_proved(shared, strategy, budget):
            return []  # every result rests on that part, and each job would repeat it
        alike: dict[tuple[Rule, ...], list[int]] = {}
        for index, query in enumerate(queries):
            alike.setdefault(self._relevance.rules([query.body]), []).append(index)
            if len(alike) > MAX_PLANS:
                return []
        groups: dict[tuple[Rule, ...], list[int]] = {shared: []} if checks or clashes else {}
        for indexes in alike.values():  # one that an equality bears on must not take the plan of the others
            for part in [[index] for index in indexes] if len(queries) <= MAX_PLANS else [indexes]:
                needed = self._needed([queries[index] for index in part], merging, strategy, budget)
                if large and not any(self._is_proved(one, strategy, budget) for one in (equalities, needed)):
                    return []  # as above, for the part that the equalities need
                groups.setdefault(needed, []).extend(part)
        jobs: list[Job] = []
        for place, (rules, indexes) in enumerate(groups.items()):
            constraints = () if place else self._constraints
            job = self._job(indexes, constraints, self._methods_for(rules, strategy, budget))
            jobs.append(job._replace(vouches=clashes and not place))
        unproved = [job for job in jobs if not job.methods[0].proved]
        if len(unproved) <= MAX_UNPROVED or strategy == "chase":
            return jobs
        indexes, constraints = sorted(index for job in unproved for index in job.queries), unproved[0].constraints
        rules = self._relevance.rules([*(queries[index].body for index in indexes), *(checks if constraints else ())])
        merged = self._job(indexes, constraints, self._unproved(rules, strategy))
        return [*(job for job in jobs if job.methods[0].proved), merged._replace(vouches=unproved[0].vouches)]

    def _needed(
        self, queries: Sequence[Query], merging: "Merging | None", strategy: str, budget: Budget
    ) -> tuple[Rule, ...]:
        """The queries' rules. Equalities that cannot bear on them are left out if only that gives a plan."""
        rules = self._relevance.rules(query.body for query in queries)
        if merging and not self._is_proved(rules, strategy, budget):
            fewer = rules
            with suppress(LimitReached), planning(budget):
                fewer = merging.rules(queries)
            if fewer != rules and self._is_proved(fewer, strategy, budget):
                return fewer
        return rules

    def _quickly_proved(self, rules: tuple[Rule, ...], strategy: str) -> Method | None:
        """The tests that do not need the analyser, which most runs therefore never load."""
        key = strategy, tuple(map(id, rules))
        if key not in self._quick:
            self._quick[key] = _quickly_proved(rules, strategy)
        return self._quick[key]

    def _proved(self, rules: tuple[Rule, ...], strategy: str, budget: Budget) -> Method | None:
        if method := self._quickly_proved(rules, strategy):
            return method

        from dlgp.analysis.plan import chase_ends, find_plan, rewriting_ends

        if strategy == "chase":
            return Method("chase", True, rules) if chase_ends(rules, merges=self._merges, budget=budget) else None
        if strategy in ("rewrite", "compiled"):
            ends = rewriting_ends(rules, merges=self._merges, budget=budget)
            return Method(strategy, True, rewrite=rules) if ends else None
        if (plan := find_plan(rules, merges=self._merges, budget=budget)) is None:
            return None
        used = [name for name, part in zip(("chase", "guarded", "compiled"), plan, strict=True) if part]
        return Method("combined" if len(used) > 1 else [*used, "chase"][0], True, *plan)

    def _unproved(self, rules: tuple[Rule, ...], strategy: str) -> list[Method]:
        if strategy in ("rewrite", "compiled"):
            return [Method(strategy, False, rewrite=rules)]
        chase = Method("chase", False, self._relevance.with_folding_rules(rules))
        bounded = chase._replace(strategy="bounded")
        if strategy in ("chase", "bounded"):
            return [chase if strategy == "chase" else bounded]
        rewriting = [] if any(rule.equates for rule in rules) else [Method("compiled", False, rewrite=rules)]
        return [chase, *[bounded] * (strategy == "auto"), *rewriting]


def _quickly_proved(rules: tuple[Rule, ...], strategy: str) -> Method | None:
    if strategy in ("auto", "chase", "combined") and weakly_acyclic(rules):
        return Method("chase", True, rules)
    if strategy not in ("chase", "guarded") and all(len(rule.body) <= 1 and not rule.equates for rule in rules):
        return Method("rewrite" if strategy == "rewrite" else "compiled", True, rewrite=rules)
    if (strategy == "guarded" or (strategy == "auto" and len(rules) > MANY_RULES)) and _guarded(rules):
        return Method("guarded", True, guarded=rules)
    return None


def _covers(rules: Sequence[Rule], needed: Sequence[Rule]) -> bool:
    return set(map(id, rules)).issuperset(map(id, needed))


def idle_equalities(rules: Sequence[Rule], stated: Callable[[], Collection[Predicate]]) -> list[Rule]:
    """The rules with an equality in the head that read a predicate which can get no fact."""
    if not (equating := [rule for rule in rules if rule.equates]):
        return []
    firing = set(map(id, productive_rules(rules, stated())))
    return [rule for rule in equating if id(rule) not in firing]


def planning(budget: Budget) -> AbstractContextManager[None]:
    """The share of a run that may go into proving that it ends."""
    return budget.within(min(PLANNING_SECONDS, budget.remaining() / 3), PAUSE)


def _guarded(rules: Sequence[Rule]) -> bool:
    from dlgp.logic.guards import guard

    return guard(rules) is not None
