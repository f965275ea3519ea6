"""Let the methods of a job take turns, each twice as long as the last, until one of them is complete."""

import time
from collections.abc import Iterator
from math import inf

from dlgp.logic.formulas import DOMAIN
from dlgp.reasoning.attempt import Attempt
from dlgp.reasoning.budgets import modest_memory, stated_facts
from dlgp.reasoning.kept_work import Goals, KeptWork
from dlgp.reasoning.materialisation import chase_input
from dlgp.reasoning.outcomes import is_settled
from dlgp.reasoning.planning import Job, Method, Planner
from dlgp.runtime.limits import Budget
from dlgp.runtime.stops import PAUSE
from dlgp.transform.chase_input import multiplies
from dlgp.transform.passes import transform
from dlgp.transform.relevance import read_by

FIRST_TURN = 0.1
"""Seconds. Each later turn is twice as long, so restarting a rewriting at most doubles its cost."""
HEAD_START = 2.0
"""The seconds that a method that is sure to end gets, beside its loading, before a rival is looked for."""
SECONDS_PER_FACT = 2e-6
"""What a first turn allows for loading."""
SECONDS_PER_RULE = 3e-4
"""About what the analyser takes. Where that adds up, the chase gets as long before the analysis starts."""
OPENING = {"chase": (1 / 16, 1 / 16, 1 / 8, 1 / 4, 1 / 2), "bounded": (4,)}
"""That time, as turns. The chase loses the later ones if it looks endless. The bounded method runs several chases."""
DIVERGING_SHARE = 1 / 8
"""The share of a turn for a chase that looks endless, while the bounded method runs too."""
LARGE_CHASE = 300_000
"""Once it has derived so many facts, it is dropped instead: the bounded method needs the memory."""
LEAD = 20
"""A chase that may not end runs alone for up to so many times the loading of the facts."""
OUTSIDER_SHARE = 1 / 8
OUTSIDER_SECONDS = 4.0
OUTSIDER_WAIT = 50
"""An outsider is a rival that may not end, of a method that will. It gets this share of a turn, and so many seconds in
all. It only joins once the run has taken this many times as long as the loading of the facts."""


def _failed_for_memory(attempt: Attempt) -> bool:
    return (stop := attempt.unchecked) is not None and stop.cause == "memory"


class Race:
    def __init__(self, work: KeptWork, planner: Planner) -> None:
        self._work = work
        self._planner = planner
        self._credit = 0.0
        """The seconds spent on specialised chases since a whole one last had a turn."""
        self._lost_turn = 0.0
        """The length of that turn, if it was too short."""
        self._opened: dict[tuple[str, tuple[int, ...]], Attempt] = {}
        """The attempts of this run's opening, by strategy and queries."""

    def open(self, job: Job, goals: Goals, budget: Budget, *, keep: bool) -> list[Attempt] | None:
        """Give each method of the job a turn, if that is cheap beside an analysis. Returns attempts that settle it."""
        rules = job.methods[0].chase
        at_hand = job.methods[0].strategy == "bounded"  # it has a model already
        turn = SECONDS_PER_RULE * len(rules) + (LEAD * self._loading_seconds() if at_hand else 0)
        if self._work.engines.slowdown > 1 or not (at_hand or turn > max(FIRST_TURN, self._loading_seconds())):
            return None
        attempts: list[Attempt] = []
        patience = 3 if any(rule.equates for rule in rules) else 1  # with an equality, the analyser seldom finds a plan
        for method in job.methods:
            attempts.append(self._work.attempt(method, job, goals, budget, keep=keep))
            self._opened[method.strategy, tuple(job.queries)] = attempts[-1]
            for share in OPENING[method.strategy] * (patience if method.strategy == "bounded" else 1):
                seconds = max((FIRST_TURN + turn) * share, FIRST_TURN / 2)
                self._take_turn(attempts[-1], min(seconds, budget.remaining() / 4), budget)
                if not attempts[-1].paused or attempts[-1].looks_endless:
                    break
            if is_settled(job, attempts):
                self._opened.clear()
                return attempts
        return None

    def forget_opening(self) -> None:
        self._opened.clear()

    def run(self, job: Job, goals: Goals, budget: Budget, *, keep: bool, rivals: bool) -> list[Attempt]:
        """The attempt that is complete, or else all of them. With `rivals`, a slow method may get others."""
        work, first = self._work, job.methods[0]
        if keep and self._outgrows_its_turn(first, job, goals, budget):
            start = time.monotonic()
            attempts = self.run(job, goals, budget, keep=False, rivals=rivals)
            self._credit += time.monotonic() - start
            return attempts
        attempts = [self._start(first, job, goals, budget, keep)]
        turn = shortest = FIRST_TURN * work.engines.slowdown
        waiting = list(job.methods[1:])
        if rivals and first.proved:
            attempts[0].load()  # a pause would lose the loading, and a rival would repeat it
            if self._planner.has_existentials:
                turn, waiting = self._head_start(attempts[0], budget)
        elif waiting:
            turn = self._lead(attempts[0], min(LEAD * self._loading_seconds(), budget.remaining() / 4), budget)
            if attempts[0].complete:
                return attempts
        only_booleans = bool(goals) and len(attempts[0].booleans) == len(goals) and not first.proved
        has_models, set_aside = any(method.strategy == "bounded" for method in job.methods), False
        while True:
            for attempt in self._joined(attempts, waiting, job, goals, budget, keep) if waiting else list(attempts):
                if not attempt.paused:
                    continue
                alone = len(attempts) == 1 and not (waiting or only_booleans)
                if first.proved and not attempt.method.proved:
                    self._outsider_turn(attempt, attempts, turn, budget)
                elif attempt.looks_endless and has_models and not set_aside:
                    if set_aside := attempt.chase.derived > LARGE_CHASE and budget.remaining() > turn:
                        self._drop(attempt, attempts)
                        continue
                    self._take_turn(attempt, turn * DIVERGING_SHARE, budget)
                else:
                    self._take_turn(attempt, inf if alone else turn, budget)
                if attempt.complete:
                    return [attempt]
                if is_settled(job, attempts):
                    return attempts
            if set_aside and all(map(_failed_for_memory, attempts)):  # the chase may still end, and can spill to disk
                for attempt in list(attempts):
                    self._drop(attempt, attempts)
                return self.run(job._replace(methods=[first]), goals, budget, keep=keep, rivals=False)
            # Once one method has met a limit, the others get only a few more turns.
            given_up = not all(attempt.paused for attempt in attempts) and turn >= 8 * shortest
            if given_up or budget.remaining() <= 0 or not any(attempt.paused for attempt in attempts):
                return attempts
            turn *= 2

    def _start(self, method: Method, job: Job, goals: Goals, budget: Budget, keep: bool) -> Attempt:
        """An attempt that had a turn in the opening goes on."""
        opened = self._opened.pop((method.strategy, tuple(job.queries)), None)
        if opened and opened.method == method and bool(job.constraints) == self._planner.has_constraints:
            return opened
        return self._work.attempt(method, job, goals, budget, keep=keep)

    def _joined(
        self, attempts: list[Attempt], waiting: list[Method], job: Job, goals: Goals, budget: Budget, keep: bool
    ) -> Iterator[Attempt]:
        """The attempts under way, then one for each waiting method, which is only started when its turn comes."""
        if not attempts[0].method.proved:  # or else it has just had its head start
            yield from list(attempts)
        while waiting and (budget.remaining() > 0 or not attempts):
            attempts.append(self._start(waiting.pop(0), job, goals, budget, keep))
            yield attempts[-1]

    def _head_start(self, attempt: Attempt, budget: Budget) -> tuple[float, list[Method]]:
        """Let a method that is sure to end run alone. Returns the length of a turn, and its rivals if it is slow."""
        loading, first = self._loading_seconds(), attempt.method
        share = budget.remaining() / (2 if first.strategy == "chase" else 4)
        turn = min(HEAD_START * self._work.engines.slowdown + loading, share)
        self._take_turn(attempt, turn, budget)
        if not attempt.paused:
            return turn, []
        rivals = list(filter(None, [self._planner.rival(first, budget)]))
        outsiders = self._planner.unproved_rivals([first, *rivals])
        if (wait := OUTSIDER_WAIT * loading) > turn:  # so far the size of the data explains the time
            if rivals or not outsiders:
                return turn, rivals
            turn = wait
            self._take_turn(attempt, turn, budget)
        return turn, rivals + outsiders if attempt.paused else []

    def _lead(self, attempt: Attempt, most: float, budget: Budget) -> float:
        """Run a chase that may not end while it looks as if it will, up to `most` seconds. Returns the next turn."""
        turn = FIRST_TURN * self._work.engines.slowdown
        while attempt.paused and attempt.seconds + turn < most and not attempt.looks_endless:
            self._take_turn(attempt, turn, budget)
            turn *= 1.5
        return turn

    def _take_turn(self, attempt: Attempt, seconds: float, budget: Budget) -> None:
        with budget.turn(seconds):
            attempt.advance(budget)
        if attempt.paused and budget.remaining() > 0:
            if attempt.method.strategy == "chase" and not attempt.method.proved:
                attempt.looks_endless |= attempt.chase.diverges(stated_facts(self._work.program))
            with budget.within(seconds / 2, PAUSE):
                attempt.note_true()

    def _outsider_turn(self, attempt: Attempt, attempts: list[Attempt], turn: float, budget: Budget) -> None:
        """A method that may not end must not take the time or the memory of one that will."""
        with modest_memory(budget, self._work.program):
            if attempt.method.strategy == "chase":  # the likeliest to end at once
                self._lead(attempt, min(turn, OUTSIDER_SECONDS), budget)
            if attempt.paused:
                self._take_turn(attempt, turn * OUTSIDER_SHARE, budget)
        spent = attempt.seconds > OUTSIDER_SECONDS * self._work.engines.slowdown
        if not attempt.complete and (spent or not attempt.paused) and budget.remaining() > 0:
            self._drop(attempt, attempts)

    def _drop(self, attempt: Attempt, attempts: list[Attempt]) -> None:
        attempts.remove(attempt)
        self._work.discard(attempt)

    def _outgrows_its_turn(self, method: Method, job: Job, goals: Goals, budget: Budget) -> bool:
        """Give a whole chase a short turn, if one specialised to the goals may be far smaller. True if it did not end.

        Its later turns are as long as the specialised chases have taken since, so after many queries it does end.
        """
        if not (goals and method.proved and any(map(multiplies, method.chase))) or method.guarded or method.rewrite:
            return False
        work, rules, queries = self._work, method.chase, [normal for _, normal in goals]
        if rules in work.ended_chases(checks=bool(job.constraints)):
            return False
        if DOMAIN in read_by(rules, queries, job.constraints):
            return False
        given = chase_input(
            work.program, work.engines, rules, job.constraints, queries, helpers=not budget.counts_steps
        )
        if not transform(given).pruned:
            return False
        turn = FIRST_TURN * work.engines.slowdown + self._loading_seconds() + self._credit
        if turn < 2 * self._lost_turn:  # a pause loses the round under way
            return True
        attempt = work.attempt(method, job, goals, budget, keep=True)
        with budget.within(min(turn, budget.remaining() / 4), PAUSE):
            attempt.advance(budget)
        self._credit, self._lost_turn = 0.0, 0.0 if attempt.complete else turn
        if not (attempt.complete or attempt.paused):  # it met a limit, and may hold the memory that is needed next
            work.discard(attempt)
        return not attempt.complete

    def _loading_seconds(self) -> float:
        return SECONDS_PER_FACT * stated_facts(self._work.program)
