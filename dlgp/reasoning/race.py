"""Let the methods of a job take turns, each twice as long as the last, until one of them is complete."""

import time
from contextlib import nullcontext
from math import inf

from dlgp.logic.formulas import DOMAIN
from dlgp.reasoning.attempt import Attempt
from dlgp.reasoning.budgets import stated_facts
from dlgp.reasoning.kept_work import Goals, KeptWork
from dlgp.reasoning.materialisation import chase_input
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


class Race:
    def __init__(self, work: KeptWork, planner: Planner) -> None:
        self._work = work
        self._planner = planner
        self._credit = 0.0
        """The seconds spent on specialised chases since a whole one last had a turn."""
        self._lost_turn = 0.0
        """The length of that turn, if it was too short."""

    def run(self, job: Job, goals: Goals, budget: Budget, *, keep: bool, rivals: bool) -> list[Attempt]:
        """The attempt that is complete, or else all of them. With `rivals`, a slow method may get a second one."""
        work, first = self._work, job.methods[0]
        if keep and self._outgrows_its_turn(first, job, goals, budget):
            start = time.monotonic()
            attempts = self.run(job, goals, budget, keep=False, rivals=rivals)
            self._credit += time.monotonic() - start
            return attempts
        attempts = [work.attempt(first, job, goals, budget, keep=keep)]
        turn = shortest = FIRST_TURN * work.engines.slowdown
        if rivals := rivals and first.proved:
            attempts[0].load()  # a pause would lose the loading, and a rival would repeat it
            turn = HEAD_START * work.engines.slowdown + self._loading_seconds()
            turn = min(turn, budget.remaining() / 2) if self._planner.has_existentials else inf
        waiting = list(job.methods[1:])
        alone = not (waiting or rivals)
        while True:
            for attempt in attempts:
                if attempt.paused:
                    with nullcontext() if alone else budget.within(turn, PAUSE):
                        attempt.advance(budget)
                    if attempt.complete:
                        return [attempt]
                if waiting and budget.remaining() > 0:
                    attempts.append(work.attempt(waiting.pop(), job, goals, budget, keep=keep))
                elif rivals and attempt.paused:
                    rivals = False
                    if rival := self._planner.rival(first, budget):
                        attempts.append(work.attempt(rival, job, goals, budget, keep=keep))
                    alone = not rival
            # Once one method has met a limit, the others get only a few more turns.
            given_up = not all(attempt.paused for attempt in attempts) and (alone or turn >= 8 * shortest)
            if given_up or budget.remaining() <= 0 or not any(attempt.paused for attempt in attempts):
                return attempts
            turn *= 2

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
            work.drop_latest()
        return not attempt.complete

    def _loading_seconds(self) -> float:
        return SECONDS_PER_FACT * stated_facts(self._work.program)
