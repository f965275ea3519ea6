"""Start attempts, and keep their materialisations and rewriters for later queries to start from."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from dlgp.logic.formulas import DOMAIN, Predicate, Query, Rule
from dlgp.logic.program import Program
from dlgp.reasoning.attempt import Attempt
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.materialisation import Materialisation, chase_input
from dlgp.reasoning.planning import Job, Method
from dlgp.reasoning.stages import Goal, StagedAttempt, check_goal
from dlgp.runtime.limits import Budget
from dlgp.transform.chase_input import ChaseInput
from dlgp.transform.passes import transform
from dlgp.transform.projection import productive_rules
from dlgp.transform.relevance import read_by

if TYPE_CHECKING:
    from dlgp.bounded.bounds import Bounds
    from dlgp.rewriting.rewriter import Rewriter

MOST_KEPT = 3
MOST_BOUNDS = 2
Goals = Sequence[tuple[Query, Query]]
"""Each query as written and in normal form."""


class _Key(NamedTuple):
    """What a kept materialisation must share with a job to serve it."""

    rules: tuple[Rule, ...]
    checks: bool
    domain: bool


def method_input(
    program: Program,
    engines: EngineChoice,
    method: Method,
    job: Job,
    queries: Sequence[Query],
    budget: Budget,
    keep: bool,
) -> tuple[ChaseInput, bool]:
    """What the method's chase is given, before the passes, and whether anything reads `DOMAIN`."""
    later = method.guarded + method.rewrite
    domain = DOMAIN in read_by(method.chase, later, queries, job.constraints)
    only = queries if method.proved and not (keep or later or domain) else None
    checks = () if later else job.constraints
    rules = method.chase if keep or method.proved else productive_rules(method.chase, program.fact_predicates())
    return chase_input(program, engines, rules, checks, only, helpers=not budget.counts_steps), domain


class KeptWork:
    def __init__(
        self,
        program: Program,
        engines: EngineChoice,
        rules: Sequence[Rule],
        on_attempt: Callable[[Job, Attempt], None] | None,
    ) -> None:
        """`rules` are all the program's, in normal form."""
        self.program = program
        self.engines = engines
        self._rules = rules
        self._on_attempt = on_attempt
        self._kept: dict[_Key, Materialisation] = {}
        """The most recently used comes last."""
        self._to_close: list[Materialisation] = []
        self._bounds: dict[_Key, Bounds] = {}
        """Likewise."""
        self._bounds_to_close: list[Bounds] = []
        self._rewriters: dict[tuple[Rule, ...] | None, Rewriter] = {}

    def __bool__(self) -> bool:
        return bool(self._kept)

    def ended_chases(self, *, checks: bool) -> list[tuple[Rule, ...]]:
        """The sets of rules whose chase is done, with or without the constraints."""
        return [key.rules for key, kept in self._kept.items() if kept.ended and key.checks == checks and not key.domain]

    def bounded_rules(self, *, checks: bool) -> list[tuple[Rule, ...]]:
        """The sets of rules that have a finite model at hand, with or without the constraints."""
        return [key.rules for key, kept in self._bounds.items() if kept.consistent and key.checks == checks]

    def latest(self) -> Materialisation:
        return next(reversed(self._kept.values()))

    def discard(self, attempt: Attempt) -> None:
        """Free what an attempt holds, at once."""
        for key, facts in list(self._kept.items()):
            if facts.chase is attempt.chase:
                self._kept.pop(key).engine.close()
        for key, bounds in list(self._bounds.items()):
            if bounds.prefix.facts.chase is attempt.chase:
                self._bounds.pop(key).close()
        for facts in [facts for facts in self._to_close if facts.chase is attempt.chase]:
            self._to_close.remove(facts)
            facts.engine.close()
        for bounds in [bounds for bounds in self._bounds_to_close if bounds.prefix.facts.chase is attempt.chase]:
            self._bounds_to_close.remove(bounds)
            bounds.close()

    def attempt(self, method: Method, job: Job, goals: Goals, budget: Budget, *, keep: bool) -> Attempt:
        """With `keep`, it starts from kept work if there is some, and its own is kept."""
        start = self._bounded if method.strategy == "bounded" else self._staged
        attempt = start(method, job, goals, budget, keep)
        if self._on_attempt:
            self._on_attempt(job, attempt)
        return attempt

    def _bounded(self, method: Method, job: Job, goals: Goals, budget: Budget, keep: bool) -> Attempt:
        from dlgp.reasoning.bounding import BoundedAttempt, open_bounds

        queries, rules = [asked for asked, _ in goals], method.chase
        domain = DOMAIN in read_by(rules, job.constraints, (normal for _, normal in goals))
        if keep and not domain and 2 * len(rules) >= len(self._rules) and DOMAIN not in read_by(self._rules):
            rules = tuple(self._rules)  # little more work, and it serves every later query
        key = _Key(rules, bool(job.constraints), domain)
        bounds = self._bounds.pop(key, None) if keep else None
        bounds = bounds or open_bounds(self.program, self.engines, budget, rules, job.constraints, queries)
        if keep:
            self._bounds[key] = bounds
        else:
            self._bounds_to_close.append(bounds)
        return BoundedAttempt(method, bounds, queries)

    def _staged(self, method: Method, job: Job, goals: Goals, budget: Budget, keep: bool) -> Attempt:
        queries: Sequence[Query] = [normal for _, normal in goals]
        later = method.guarded + method.rewrite
        keep = keep and not method.guarded
        given, domain = method_input(self.program, self.engines, method, job, queries, budget, keep)
        key = _Key(method.chase, bool(given.constraints), domain)
        facts = self._kept.pop(key, None) if keep else None
        if facts and given.helpers and not (facts.helpers or facts.ended):  # an earlier limit made it slow
            facts.engine.close()
            facts = None
        if facts is None:
            chased = transform(given)
            queries = chased.queries if chased.specialise else queries
            queried = read_by(later, queries)
            if keep and not later:  # a store may hold much else, which a later query can fetch from it
                queried |= self._unstored_predicates()
            facts = Materialisation(self.program, self.engines, budget, chased, queried=queried, domain=domain)
            facts.sure_to_end = method.proved
        facts.engine.budget = budget
        if keep:
            self._kept[key] = facts
        else:
            self._to_close.append(facts)
        return StagedAttempt(
            method,
            facts,
            [Goal(asked, query) for (asked, _), query in zip(goals, queries, strict=True)],
            [check_goal(constraint) for constraint in job.constraints] if later else [],
            self._rules if self._shares_rewriter(method) else method.rewrite,
            self.rewriter,
        )

    def _shares_rewriter(self, method: Method) -> bool:
        """A rewriting only meets the rules that matter to it, so one compilation of them all serves every query.

        But the rewriter cannot tell an equality rule that the plan has left out from one that matters.
        """
        alone = bool(method.rewrite) and not (method.chase or method.guarded)
        return alone and not any(rule.equates for rule in self._rules)

    def rewriter(self, rules: Sequence[Rule]) -> "Rewriter":
        from dlgp.rewriting.rewriter import Rewriter

        key = None if rules is self._rules else tuple(rules)
        if key not in self._rewriters:
            self._rewriters[key] = Rewriter(rules, self.program.tops)
        return self._rewriters[key]

    def extend(self, program: Program, addition: Program) -> None:
        """Take in more facts; `program` is the whole, with them."""
        self.program = program
        self._close_bounds(0)  # their models are none of the new facts
        for key, facts in list(self._kept.items()):
            if facts.domain:
                self._kept.pop(key).engine.close()
            else:
                facts.engine.budget = Budget()
                facts.extend(program, addition)

    def release(self) -> None:
        """Close what the last run does not keep, what cannot resume, and the oldest of the rest."""
        for key, facts in list(self._kept.items()):
            if facts.chase.damage or not (facts.ended or facts.sure_to_end):
                self._to_close.append(self._kept.pop(key))
        while len(self._kept) > MOST_KEPT:
            self._to_close.append(self._kept.pop(next(iter(self._kept))))
        while self._to_close:
            self._to_close.pop().engine.close()
        for key, bounds in list(self._bounds.items()):
            if bounds.damaged or not bounds.consistent:
                self._bounds_to_close.append(self._bounds.pop(key))
        self._close_bounds(MOST_BOUNDS)

    def close(self) -> None:
        self._to_close += self._kept.values()
        self._kept.clear()
        for facts in self._to_close:
            facts.engine.close()
        self._close_bounds(0)

    def _close_bounds(self, but: int) -> None:
        while len(self._bounds) > but:
            self._bounds_to_close.append(self._bounds.pop(next(iter(self._bounds))))
        while self._bounds_to_close:
            self._bounds_to_close.pop().close()

    def _unstored_predicates(self) -> set[Predicate]:
        from dlgp.engines.store_protocol import StoredFacts

        sources = [source for source in self.program.sources if not isinstance(source, StoredFacts)]
        return Program(facts=self.program.facts, sources=sources).fact_predicates()
