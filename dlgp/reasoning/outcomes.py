"""Evaluate the queries and the constraints on what the attempts reached, whether they ended or not."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

from dlgp.logic.terms import Row
from dlgp.reasoning.attempt import Attempt
from dlgp.reasoning.planning import Job
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE, Stop

OVERTIME = 0.5, 4.0
"""The seconds for evaluating queries after the user's timeout, and after the default budget."""
FIRST_ROWS = 1_000
"""After a stop, so many answers are fetched first, since time may run out on all of them."""


class Outcome(NamedTuple):
    rows: Sequence[Row] | None
    total: int
    strategy: str
    stopped: Stop | None


class JobResult(NamedTuple):
    job: Job
    attempts: list[Attempt]
    at_deadline: Stop | None
    """Why the job would stop at its deadline, if it had one."""

    def final(self, stopped: Stop | None) -> Stop | None:
        """An attempt that is still paused was stopped by the deadline."""
        return (self.at_deadline or PAUSE) if stopped == PAUSE else stopped


def evaluate(results: Sequence[JobResult], budget: Budget, *, count: bool) -> tuple[list[Outcome], Stop | None]:
    """An outcome for each query, and why consistency is not established, if it is not."""
    finished = all(result.attempts[0].complete for result in results)
    timeout = budget.limits.timeout is not None
    seconds = max(budget.remaining(), 0) + OVERTIME[0] if timeout else OVERTIME[1]
    unbounded = finished or not (timeout or any(result.at_deadline for result in results))
    with nullcontext() if unbounded else budget.within(seconds, budget.at_deadline or Stop("overtime"), overtime=True):
        checked = [result for result in results if result.job.constraints or not result.job.queries]
        stops = [result.final(_verify(result.attempts)) for result in checked]
        unchecked = next(filter(None, stops), None)
        outcomes = {}
        for result in results:
            for place, index in enumerate(result.job.queries):
                budget.status = f"evaluating query {index + 1}"
                outcome = _outcome(result.attempts, place, count)
                outcomes[index] = outcome._replace(stopped=result.final(outcome.stopped) or unchecked)
    return [outcomes[index] for index in sorted(outcomes)], unchecked


def _verify(attempts: Sequence[Attempt]) -> Stop | None:
    """Check the constraints. Returns why no attempt could check them all, if none could."""
    stops = []
    for attempt in attempts:
        try:
            attempt.verify()
            stops.append(attempt.unchecked)
        except LimitReached as reached:
            stops.append(reached.stop)
    return _best_stop(stops)


def _outcome(attempts: Sequence[Attempt], place: int, count: bool) -> Outcome:
    """The answers of an attempt that is complete for the goal, or else all that the attempts found."""
    stops = [attempt.unchecked or attempt.goals[place].stopped for attempt in attempts]
    if None in stops:
        attempts = [attempts[stops.index(None)]]
    stopped, strategy = _best_stop(stops), attempts[0].method.strategy
    rows: list[Row] = []
    try:
        for attempt in attempts:
            goal, facts = attempt.goals[place], attempt.facts
            if stopped:
                rows += (first := facts.rows(attempt.plain(goal), goal.asked, FIRST_ROWS))
                if goal.cover is None and len(first) < FIRST_ROWS:
                    continue
                if goal.cover is not None and len(first) >= FIRST_ROWS:  # time may run out on a long cover
                    rows += facts.rows(attempt.plain(goal), goal.asked)
            if count and len(attempts) == 1:
                return Outcome(None, facts.count(attempt.union(goal), goal.asked), strategy, stopped)
            if len(attempts) == 1 and (goal.cover is None or not stopped):  # these include any rows found so far
                found = facts.all_rows(attempt.union(goal), goal.asked)
                return Outcome(found, len(found), strategy, stopped)
            rows += facts.rows(attempt.union(goal), goal.asked)
    except LimitReached as reached:
        stopped = stopped or reached.stop
    if stopped:
        rows = list(set(rows))
    return Outcome(None if count else rows, len(rows), strategy, stopped)


def _best_stop(stops: Sequence[Stop | None]) -> Stop | None:
    """None if one attempt ended; else a limit that was reached, rather than a mere pause."""
    return min(stops, key=lambda stop: (bool(stop), stop == PAUSE))
