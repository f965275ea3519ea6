"""One method, run for some queries: chase, then the guarded method, then rewriting, each on its part of the rules.

An attempt can be paused by the budget and advanced again. At any point it holds a sound union for each query, and
the reason why that union may not be complete.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dlgp.chase.violations import InconsistentError, Violation, some_match
from dlgp.logic.formulas import Atom, Constraint, Query, Rule, substitute
from dlgp.logic.normal_form import violation_query
from dlgp.logic.terms import is_variable
from dlgp.reasoning.materialisation import Materialisation
from dlgp.reasoning.planning import Method
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE, Stop
from dlgp.transform.relevance import read_by

if TYPE_CHECKING:
    from dlgp.rewriting.rewriter import Rewriter


@dataclass(slots=True)
class Goal:
    """A query, or the Boolean query of a constraint."""

    asked: Query
    """As the user wrote it."""
    query: Query
    """In normal form, over the predicates of the materialisation."""
    constraint: Constraint | None = None
    cover: Sequence[Query] | None = None
    """Its rewriting so far, if it has one."""
    views: Sequence[Rule] = ()
    stopped: Stop | None = PAUSE
    """Why the cover may be incomplete; None once it is complete."""


@dataclass(slots=True)
class Attempt:
    method: Method
    facts: Materialisation
    goals: list[Goal]
    checks: list[Goal]
    """The constraints that the materialisation's chase does not check."""
    rewrite: Sequence[Rule]
    """The rules to give the rewriter: the method's, and perhaps others that its queries cannot reach."""
    rewriter: "Callable[[Sequence[Rule]], Rewriter]"
    seconds: float = 0.0
    """How long it has run."""
    _caveat: Stop | None = None
    """Why no result of this attempt can be called complete, if so."""
    _chase_stopped: Stop | None = PAUSE

    def __post_init__(self) -> None:
        if any(rule.equates for rule in self.method.rewrite):
            self._caveat = Stop("equality_rules")

    @property
    def paused(self) -> bool:
        """Whether more time could help."""
        return PAUSE in (self._chase_stopped, *(goal.stopped for goal in self.checks + self.goals))

    @property
    def complete(self) -> bool:
        return not self.unchecked and not any(goal.stopped for goal in self.goals)

    @property
    def unchecked(self) -> Stop | None:
        """Why consistency, or a part that every goal rests on, is not established."""
        return next(filter(None, [self._chase_stopped, self._caveat, *(check.stopped for check in self.checks)]), None)

    def load(self) -> None:
        """Load the facts ahead of `advance`, which meets and records any limit that stops this."""
        start = time.perf_counter()
        with suppress(LimitReached):
            self.facts.load()
        self.seconds += time.perf_counter() - start

    def advance(self, budget: Budget) -> None:
        """Do what the budget allows. Raises `InconsistentError` if the chase finds a violation."""
        start = time.perf_counter()
        self._advance(self.checks + self.goals, budget)
        self.seconds += time.perf_counter() - start

    def _advance(self, goals: list[Goal], budget: Budget) -> None:
        if self._chase_stopped == PAUSE:  # after any other stop it stays as it is, since the rewritings rest on it
            try:
                self.facts.saturate([goal.asked for goal in goals])
                self._chase_stopped = None
            except LimitReached as reached:
                self._chase_stopped = reached.stop
            if self._chase_stopped == PAUSE:
                return
        if self.method.guarded:
            self._apply_guarded(goals, budget)
        elif self.rewrite:
            self._rewrite(goals, budget)
        else:
            for goal in goals:
                goal.stopped = None

    def union(self, goal: Goal) -> Sequence[Query]:
        """The queries whose answers on the materialisation are the goal's."""
        if goal.cover is None:
            return self.plain(goal)
        self.facts.define(goal.views)
        return goal.cover

    def plain(self, goal: Goal) -> list[Query]:
        query = self.facts.chase.classes.query(goal.query)
        return [query] if query else []

    def verify(self) -> None:
        """Raise `InconsistentError` if the rewriting of a constraint has a match."""
        for check in self.checks:
            if check.constraint and self.facts.count(union := self.union(check), check.asked):
                matches = (some_match(self.facts.engine, query.body) for query in union)
                facts = next(match for match in matches if match is not None)
                named = [fact for atom in facts for fact in self._behind(atom, check.views)]
                raise InconsistentError(Violation(check.constraint, tuple(dict.fromkeys(named))))

    def _behind(self, fact: Atom, views: Sequence[Rule]) -> Sequence[Atom]:
        """The user's facts that an internal one stands for."""
        if fact.predicate.name[0] != "_":
            return [fact]
        for view in views:
            predicate, terms = view.head[0]
            binding = {term: value for term, value in zip(terms, fact.terms, strict=False) if is_variable(term)}
            if predicate == fact.predicate and view.head[0].substitute(binding) == fact:
                match = some_match(self.facts.engine, substitute(view.body, binding))
                if match is not None:
                    return [named for atom in match for named in self._behind(atom, views)]
        return []

    def _over_representatives(self, rules: Sequence[Rule]) -> Sequence[Rule]:
        classes = self.facts.chase.classes
        return [image for rule in rules if (image := classes.rule(rule))] if classes.has_synonyms else rules

    def _rewrite(self, goals: list[Goal], budget: Budget, *, unfold: bool = False) -> None:
        rewriter = self.rewriter(self._over_representatives(self.rewrite))
        stored = {*self.facts.program.fact_predicates(), *self.facts.engine.predicates()}
        for _ in range(2):  # equal shares first, so that an endless rewriting does not starve the others
            pending = [goal for goal in goals if goal.stopped == PAUSE]
            for done, goal in enumerate(pending):
                budget.status = f"rewriting query {done + 1} of {len(pending)}"
                goal.cover, goal.views, goal.stopped = [], (), None
                with budget.within(budget.remaining() / (len(pending) - done) * 1.001, PAUSE):
                    for query in self.plain(goal):
                        if unfold or self.method.strategy == "rewrite":
                            goal.cover, goal.stopped = rewriter.ucq(query, budget)
                        else:
                            (pivotal, goal.stopped), parts = rewriter.factored(query, budget)
                            goal.cover, goal.views = rewriter.factored_views(pivotal, parts, stored)
            if budget.remaining() <= 0:
                break

    def _apply_guarded(self, goals: list[Goal], budget: Budget) -> None:
        from dlgp.guarded.answering import prepare

        if self.rewrite:
            self._rewrite(goals, budget, unfold=True)
        covers = [goal.cover if self.rewrite and goal.cover is not None else self.plain(goal) for goal in goals]
        queries = [query for cover in covers for query in cover]
        rules = [image for rule in self.method.guarded if (image := self.facts.chase.classes.rule(rule))]
        budget.status = "saturating the types of guarded rules"
        try:
            self.facts.require(read_by(rules, queries))
            unions = iter(prepare(self.facts.engine, rules, queries, budget))
        except LimitReached as reached:
            for goal in goals:
                goal.stopped = reached.stop
            return
        for goal, cover in zip(goals, covers, strict=True):
            goal.cover = [query for _ in cover for query in next(unions)]
            goal.stopped = goal.stopped if self.rewrite else None


def check_goal(constraint: Constraint) -> Goal:
    """The goal for a constraint whose body is in normal form."""
    query = violation_query(constraint)
    return Goal(query, query, constraint)
