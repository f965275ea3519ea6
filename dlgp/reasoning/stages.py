"""An attempt in stages: the chase, then the guarded method, then rewriting, each on its part of the rules."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dlgp.chase.violations import InconsistentError, Violation, some_match
from dlgp.logic.formulas import Atom, Constraint, Query, Rule, substitute
from dlgp.logic.normal_form import violation_query
from dlgp.logic.terms import is_variable
from dlgp.reasoning.attempt import Attempt, Found
from dlgp.reasoning.materialisation import Materialisation
from dlgp.reasoning.planning import Method
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE, Stop
from dlgp.transform.relevance import predicates_of, read_by

if TYPE_CHECKING:
    from dlgp.rewriting.rewriter import Rewriter

FIRST_ROWS = 1_000
"""After a stop, so many answers are fetched first, since time may run out on all of them."""


@dataclass(slots=True, eq=False, repr=False)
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


class StagedAttempt(Attempt):
    def __init__(
        self,
        method: Method,
        facts: Materialisation,
        goals: list[Goal],
        checks: list[Goal],
        rewrite: Sequence[Rule],
        rewriter: "Callable[[Sequence[Rule]], Rewriter]",
    ) -> None:
        super().__init__(method, facts.chase, [goal.asked for goal in goals])
        self.facts, self.goals, self.rewriter = facts, goals, rewriter
        self.checks = checks
        """The constraints that the materialisation's chase does not check."""
        self.rewrite = rewrite
        """The rules to give the rewriter: the method's, and perhaps others that its queries cannot reach."""
        self._caveat = Stop("equality_rules") if any(rule.equates for rule in method.rewrite) else None
        """Why no result of this attempt can be called complete, if so."""
        self._chase_stopped: Stop | None = PAUSE

    @property
    def paused(self) -> bool:
        return PAUSE in (self._chase_stopped, *(goal.stopped for goal in self.checks + self.goals))

    @property
    def complete(self) -> bool:
        return not self.unchecked and not any(goal.stopped for goal in self.goals)

    @property
    def unchecked(self) -> Stop | None:
        return next(filter(None, [self._chase_stopped, self._caveat, *(check.stopped for check in self.checks)]), None)

    def stopped(self, place: int) -> Stop | None:
        return self._chase_stopped or self._caveat or self.goals[place].stopped

    def holds(self, place: int) -> bool:
        goal = self.goals[place]
        return bool(self.facts.rows(self.plain(goal), goal.asked, 1))

    def collect(self, place: int, found: Found, *, count: bool, only: bool) -> None:
        goal, facts, stopped = self.goals[place], self.facts, self.stopped(place)
        if found.sink:
            if stopped and goal.cover is not None:  # time may run out on a long cover
                found.sink(facts, self.plain(goal))
            found.sink(facts, self.union(goal))
            return
        if stopped:
            found.rows += (first := facts.rows(self.plain(goal), goal.asked, FIRST_ROWS))
            if goal.cover is None and len(first) < FIRST_ROWS:
                return
            if goal.cover is not None and len(first) >= FIRST_ROWS:  # time may run out on a long cover
                found.rows += facts.rows(self.plain(goal), goal.asked)
        if count and only:
            found.total = facts.count(self.union(goal), goal.asked)
        elif only and (goal.cover is None or not stopped):
            found.whole = facts.all_rows(self.union(goal), goal.asked)
        else:
            found.rows += facts.rows(self.union(goal), goal.asked)

    def load(self) -> None:
        start = time.perf_counter()
        with suppress(LimitReached):
            self.facts.load()
        self.seconds += time.perf_counter() - start

    def advance(self, budget: Budget) -> None:
        start = time.perf_counter()
        self._advance(self.checks + self.goals, budget)
        self.seconds += time.perf_counter() - start

    def _advance(self, goals: list[Goal], budget: Budget) -> None:
        if self._chase_stopped == PAUSE:  # after any other stop it stays as it is, since the rewritings rest on it
            try:
                with budget.unpaused():  # a pause would lose all that was loaded
                    self.facts.load()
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

    def _rewrite(self, goals: list[Goal], budget: Budget) -> None:
        rewriter = self.rewriter(self._over_representatives(self.rewrite))
        stored = {*self.facts.program.fact_predicates(), *self.facts.engine.predicates()}
        stored |= predicates_of(rule.head for rule in self.method.guarded)
        for _ in range(2):  # equal shares first, so that an endless rewriting does not starve the others
            pending = [goal for goal in goals if goal.stopped == PAUSE]
            for done, goal in enumerate(pending):
                budget.status = f"rewriting query {done + 1} of {len(pending)}"
                goal.cover, goal.views, goal.stopped = [], (), None
                with budget.within(budget.remaining() / (len(pending) - done) * 1.001, PAUSE):
                    for query in self.plain(goal):
                        if self.method.strategy != "rewrite":
                            (pivotal, goal.stopped), parts = rewriter.factored(query, budget)
                            goal.cover, goal.views = rewriter.factored_views(pivotal, parts, stored)
                        if self._needs_plain_union(goal):
                            (goal.cover, goal.stopped), goal.views = rewriter.ucq(query, budget), ()
            if budget.remaining() <= 0:
                break

    def _needs_plain_union(self, goal: Goal) -> bool:
        """The guarded method takes views as more rules, if they are guarded. They would hide a violation's facts."""
        if not (self.method.guarded and goal.views):
            return self.method.strategy == "rewrite"
        from dlgp.logic.guards import guard

        return goal.constraint is not None or guard(goal.views) is None

    def _apply_guarded(self, goals: list[Goal], budget: Budget) -> None:
        from dlgp.guarded.answering import prepare

        if self.rewrite:
            self._rewrite(goals, budget)
        covers = [goal.cover if self.rewrite and goal.cover is not None else self.plain(goal) for goal in goals]
        queries = [query for cover in covers for query in cover]
        rules = [image for rule in self.method.guarded if (image := self.facts.chase.classes.rule(rule))]
        rules += dict.fromkeys(view for goal in goals for view in goal.views)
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
