"""Answer queries: plan, run each job's methods in turns, then evaluate what they reached."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from dlgp.logic.formulas import DOMAIN, Constraint, Predicate, Query, Rule
from dlgp.logic.normal_form import normal_query, normal_rules, violation_query
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.reasoning.attempt import Attempt, Goal, check_goal
from dlgp.reasoning.budgets import default_budget
from dlgp.reasoning.engines import Engines
from dlgp.reasoning.planning import Job, Method, Planner, Strategy
from dlgp.reasoning.workspace import Workspace, transformed
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE, Stop
from dlgp.transform.chase_input import multiplies
from dlgp.transform.relevance import read_by

if TYPE_CHECKING:
    from dlgp.rewriting.rewriter import Rewriter

FIRST_TURN = 0.1
"""Seconds. Each later turn is twice as long, so restarting a rewriting at most doubles its cost."""
HEAD_START = 2.0
"""The seconds that a method that is sure to end gets, beside its loading, before a rival is looked for."""
SECONDS_PER_FACT = 2e-6
"""What a first turn allows for loading."""
OVERTIME = 0.5, 4.0
"""The seconds for evaluating queries after the user's timeout, and after the default budget."""
FIRST_ROWS = 1_000
"""After a stop, so many answers are fetched first, since time may run out on all of them."""
KEPT_WORKSPACES = 3


class Outcome(NamedTuple):
    rows: Sequence[Row] | None
    total: int
    strategy: str
    stopped: Stop | None


class _Key(NamedTuple):
    """What a kept workspace must share with a job to serve it."""

    rules: tuple[Rule, ...]
    checks: bool
    domain: bool


class Reasoner:
    """It keeps workspaces between calls, so that a later query does not saturate again."""

    def __init__(self, program: Program, engines: Engines) -> None:
        self.program = program
        self.engines = engines
        self.rules = normal_rules(program.rules, program.tops)
        self.constraints = [
            Constraint(violation_query(check, program.tops).body, check.label, check.span)
            for check in program.constraints
        ]
        self.merges = any(program.equalities())
        self.planner = Planner(self.rules, self.constraints, self.merges)
        self._kept: dict[_Key, Workspace] = {}
        self._credit = 0.0
        """The seconds spent on specialised chases since a whole one last had a turn."""
        self._lost_turn = 0.0
        """The length of that turn, if it was too short."""
        self._spent: list[Workspace] = []
        self._rewriters: dict[tuple[Rule, ...] | None, Rewriter] = {}

    def answer(
        self, queries: Sequence[Query], strategy: Strategy, budget: Budget, *, count: bool, keep: bool
    ) -> tuple[list[Outcome], Stop | None]:
        """An outcome for each query, and why consistency is not established, if it is not.

        Without `keep`, the work is specialised to these queries and is of no use to later ones. With it, that only
        happens where the whole chase proves too large.
        """
        self._release()
        keep = keep or bool(self._kept)
        normal = [normal_query(query, self.program.tops) for query in queries]
        checks = bool(self.constraints)
        ended = [key.rules for key, kept in self._kept.items() if kept.ended and key == _Key(key.rules, checks, False)]
        jobs = self.planner.jobs(normal, strategy, budget, whole=keep, ended=ended)
        return self._run(jobs, list(zip(queries, normal, strict=True)), budget, count, keep, strategy == "auto")

    def chase_all(self, budget: Budget) -> tuple[Workspace, Stop | None]:
        """Chase all the rules, for later queries to start from. Returns the workspace, and why it stopped short."""
        self._release()
        reason = self._run([self.planner.whole_chase(budget)], [], budget, True, True, False)[1]
        workspace = next(reversed(self._kept.values()))
        try:
            workspace.require(self.program.fact_predicates())
        except LimitReached as reached:
            reason = reason or reached.stop
        return workspace, reason

    def warm(self, budget: Budget) -> tuple[Workspace, str]:
        workspace, stopped = self.chase_all(budget)
        return workspace, str(LimitReached(stopped)) if stopped else ""

    def _run(
        self, jobs: list[Job], asked: list[tuple[Query, Query]], budget: Budget, count: bool, keep: bool, rivals: bool
    ) -> tuple[list[Outcome], Stop | None]:
        """`asked` has each query as written and in normal form."""
        runs = {}
        try:
            for proved in (True, False):
                chosen = {at: job for at, job in enumerate(jobs) if job.methods[0].proved == proved}
                with nullcontext() if proved else self._bounded(list(chosen.values()), budget):
                    for done, (at, job) in enumerate(chosen.items()):
                        goals = [asked[index] for index in job.queries]
                        share = budget.remaining() / (len(chosen) - done if not proved else 1)
                        with budget.within(share):
                            runs[at] = self._race(job, goals, budget, keep, rivals=rivals), budget.at_deadline
            return self._evaluate([(job, *runs[at]) for at, job in enumerate(jobs)], budget, count)
        except BaseException:
            self.close()
            raise

    def extend(self, program: Program, addition: Program) -> bool:
        """Take in facts, if that is all that `addition` holds and kept work can resume. Returns whether it could."""
        if addition.rules or addition.constraints or any(addition.equalities()):
            return False
        if (program.tops, program.una) != (self.program.tops, self.program.una):
            return False
        self.program = program
        for key, workspace in list(self._kept.items()):
            if workspace.domain:
                self._kept.pop(key).engine.close()
            else:
                workspace.engine.budget = Budget()
                workspace.extend(program, addition)
        return True

    def rewriter(self, rules: Sequence[Rule]) -> "Rewriter":
        from dlgp.rewriting.rewriter import Rewriter

        key = None if rules is self.rules else tuple(rules)
        if key not in self._rewriters:
            self._rewriters[key] = Rewriter(rules, self.program.tops)
        return self._rewriters[key]

    def close(self) -> None:
        self._spent += self._kept.values()
        self._kept.clear()
        for workspace in self._spent:
            workspace.engine.close()

    def _release(self) -> None:
        for key, workspace in list(self._kept.items()):
            if workspace.chase.damage or not (workspace.ended or workspace.sure_to_end):
                self._spent.append(self._kept.pop(key))
        while len(self._kept) > KEPT_WORKSPACES:
            self._spent.append(self._kept.pop(next(iter(self._kept))))
        while self._spent:
            self._spent.pop().engine.close()

    def _bounded(self, jobs: Sequence[Job], budget: Budget) -> AbstractContextManager[None]:
        methods = [method for job in jobs for method in job.methods]
        chases, rewrites = any(method.chase for method in methods), any(method.rewrite for method in methods)
        return default_budget(budget, self.program, chases=chases, rewrites=rewrites, pace=self.engines.pace)

    def _race(
        self, job: Job, goals: list[tuple[Query, Query]], budget: Budget, keep: bool, *, rivals: bool
    ) -> list[Attempt]:
        """Let the job's methods take turns until one is complete or none can go on."""
        first = job.methods[0]
        if keep and self._outgrows_its_turn(first, job, goals, budget):
            start = time.monotonic()
            attempts = self._race(job, goals, budget, False, rivals=rivals)
            self._credit += time.monotonic() - start
            return attempts
        attempts = [self._attempt(first, job, goals, budget, keep)]
        turn = shortest = FIRST_TURN * self.engines.pace
        if first.proved and rivals:
            turn = HEAD_START * self.engines.pace + self._loading_seconds()
            turn = min(turn, budget.remaining() / 2) if any(rule.existentials for rule in self.rules) else inf
        waiting = list(job.methods[1:])
        alone = not waiting and not (first.proved and rivals)
        while True:
            for attempt in attempts:
                if attempt.paused:
                    with nullcontext() if alone else budget.within(turn, PAUSE):
                        attempt.advance(budget)
                    if attempt.complete:
                        return [attempt]
                if waiting and budget.remaining() > 0:
                    attempts.append(self._attempt(waiting.pop(), job, goals, budget, keep))
                elif first.proved and rivals and attempt.paused:
                    rivals = False
                    if rival := self.planner.rival(first, budget):
                        attempts.append(self._attempt(rival, job, goals, budget, keep))
                    alone = not rival
            spent = not all(attempt.paused for attempt in attempts) and (alone or turn >= 8 * shortest)
            if spent or budget.remaining() <= 0 or not any(attempt.paused for attempt in attempts):
                return attempts
            turn *= 2

    def _outgrows_its_turn(self, method: Method, job: Job, goals: list[tuple[Query, Query]], budget: Budget) -> bool:
        """Give a whole chase a short turn, if one specialised to the goals may be far smaller. True if it did not end.

        Its later turns are as long as the specialised chases have taken since, so many queries do come to share it.
        """
        if not (goals and method.proved and any(map(multiplies, method.chase))) or method.guarded or method.rewrite:
            return False
        rules, queries = method.chase, [normal for _, normal in goals]
        key = _Key(rules, bool(job.constraints), False)
        if (key in self._kept and self._kept[key].ended) or DOMAIN in read_by(rules, queries, job.constraints):
            return False
        helpers = not budget.counts_steps
        if not transformed(self.program, self.engines, rules, job.constraints, queries, helpers=helpers).pruned:
            return False
        turn = FIRST_TURN * self.engines.pace + self._loading_seconds() + self._credit
        if turn < 2 * self._lost_turn:  # a pause loses the round under way
            return True
        attempt = self._attempt(method, job, goals, budget, True)
        with budget.within(min(turn, budget.remaining() / 4), PAUSE):
            attempt.advance(budget)
        self._credit, self._lost_turn = 0.0, 0.0 if attempt.complete else turn
        if not (attempt.complete or attempt.paused):  # it met a limit, and may hold the memory that is needed next
            self._kept.pop(key).engine.close()
        return not attempt.complete

    def _loading_seconds(self) -> float:
        return SECONDS_PER_FACT * (len(self.program.facts) + sum(source.estimate() for source in self.program.sources))

    def _attempt(
        self, method: Method, job: Job, goals: list[tuple[Query, Query]], budget: Budget, keep: bool
    ) -> Attempt:
        rules = method.chase
        queries: Sequence[Query] = [normal for _, normal in goals]
        later = method.guarded + method.rewrite
        domain = DOMAIN in read_by(rules, later, queries, job.constraints)
        checks = () if later else job.constraints
        keep = keep and not method.guarded
        key, helpers = _Key(rules, bool(checks), domain), not budget.counts_steps
        workspace = self._kept.pop(key, None) if keep else None
        if workspace and helpers and not (workspace.helpers or workspace.ended):  # an earlier limit made it slow
            workspace.engine.close()
            workspace = None
        if workspace is None:
            only = queries if method.proved and not (keep or later or domain) else None
            chased = transformed(self.program, self.engines, rules, checks, only, helpers=helpers)
            queries = queries if only is None else chased.queries
            queried = read_by(later, queries)
            if keep and not later:  # a store may hold much else, which a later query can fetch from it
                queried |= self._unstored_predicates()
            workspace = Workspace(self.program, self.engines, budget, chased, queried=queried, domain=domain)
            workspace.sure_to_end = method.proved
        workspace.engine.budget = budget
        if keep:
            self._kept[key] = workspace
        else:
            self._spent.append(workspace)
        attempt = Attempt(
            method.strategy,
            workspace,
            [Goal(asked, query) for (asked, _), query in zip(goals, queries, strict=True)],
            [check_goal(constraint) for constraint in job.constraints] if later else [],
            method.guarded,
            # A rewriting only meets the rules that matter to it, so one compilation of them all serves every query.
            self.rules if method.rewrite and not (method.chase or method.guarded) else method.rewrite,
            self.rewriter,
        )
        if any(rule.equates for rule in method.rewrite):
            attempt.caveat = Stop("equality_rules")
        return attempt

    def _unstored_predicates(self) -> set[Predicate]:
        from dlgp.engines.store_protocol import StoredFacts

        sources = [source for source in self.program.sources if not isinstance(source, StoredFacts)]
        return Program(facts=self.program.facts, sources=sources).fact_predicates()

    def _evaluate(
        self, runs: Sequence[tuple[Job, list[Attempt], Stop | None]], budget: Budget, count: bool
    ) -> tuple[list[Outcome], Stop | None]:
        finished = all(attempts[0].complete for _, attempts, _ in runs)
        timeout = budget.limits.timeout is not None
        seconds = max(budget.remaining(), 0) + OVERTIME[0] if timeout else OVERTIME[1]
        unbounded = finished or (not timeout and not any(reason for *_, reason in runs))
        late = budget.at_deadline or Stop("overtime")
        with nullcontext() if unbounded else budget.within(seconds, late, overtime=True):
            unchecked = [
                _verify(attempts, reason) for job, attempts, reason in runs if job.constraints or not job.queries
            ]
            doubt = next(filter(None, unchecked), None)
            outcomes = {}
            for job, attempts, reason in runs:
                for place, index in enumerate(job.queries):
                    budget.status = f"evaluating query {index + 1}"
                    outcome = _outcome(attempts, place, count)
                    stopped = (outcome.stopped == PAUSE and reason) or outcome.stopped or doubt
                    outcomes[index] = outcome._replace(stopped=stopped)
        return [outcomes[index] for index in sorted(outcomes)], doubt


def _verify(attempts: Sequence[Attempt], reason: Stop | None) -> Stop | None:
    """Check the constraints. Returns why no attempt settled them, or nothing."""
    reasons = []
    for attempt in attempts:
        try:
            attempt.verify()
            reasons.append(attempt.unchecked)
        except LimitReached as reached:
            reasons.append(reached.stop)
    best = _best_reason(reasons)
    return reason or PAUSE if best == PAUSE else best


def _outcome(attempts: Sequence[Attempt], place: int, count: bool) -> Outcome:
    """The answers of an attempt that is complete for the goal, or else all that the attempts found."""
    reasons = [attempt.unchecked or attempt.goals[place].stopped for attempt in attempts]
    if None in reasons:
        attempts = [attempts[reasons.index(None)]]
    stopped, strategy = _best_reason(reasons), attempts[0].strategy
    rows: list[Row] = []
    try:
        for attempt in attempts:
            goal, workspace = attempt.goals[place], attempt.workspace
            if stopped:
                rows += (first := workspace.rows(attempt.plain(goal), goal.asked, FIRST_ROWS))
                if goal.cover is None and len(first) < FIRST_ROWS:
                    continue
                if goal.cover is not None and len(first) >= FIRST_ROWS:  # time may run out on a long cover
                    rows += workspace.rows(attempt.plain(goal), goal.asked)
            if count and len(attempts) == 1:
                return Outcome(None, workspace.count(attempt.union(goal), goal.asked), strategy, stopped)
            if len(attempts) == 1 and (goal.cover is None or not stopped):  # these include any rows found so far
                found = workspace.all_rows(attempt.union(goal), goal.asked)
                return Outcome(found, len(found), strategy, stopped)
            rows += workspace.rows(attempt.union(goal), goal.asked)
    except LimitReached as reached:
        stopped = stopped or reached.stop
    if stopped:
        rows = list(set(rows))
    return Outcome(None if count else rows, len(rows), strategy, stopped)


def _best_reason(reasons: Sequence[Stop | None]) -> Stop | None:
    """Nothing if one attempt has no reason to doubt; else a limit that was reached, rather than a mere pause."""
    return min(reasons, key=lambda reason: (bool(reason), reason == PAUSE))
