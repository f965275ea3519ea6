"""Evaluate the queries and the constraints on what the attempts reached, whether they ended or not."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

from dlgp.logic.formulas import Query
from dlgp.logic.terms import Row
from dlgp.reasoning.attempt import Attempt, Found
from dlgp.reasoning.materialisation import Materialisation
from dlgp.reasoning.planning import Job
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE, Stop

OVERTIME = 0.5, 4.0
"""The seconds for evaluating queries after the user's timeout, and after the default budget."""

Sink = Callable[[int, Materialisation, Sequence[Query]], None]
"""Takes answers to a query, by its index, where they lie: those of a union. The outcome then has only the others."""


class Outcome(NamedTuple):
    rows: Sequence[Row] | None
    total: int
    strategy: str
    stopped: Stop | None
    open: Sequence[Row] | None = None
    """After a stop: the only other tuples that can be answers, if a model has told."""


class JobResult(NamedTuple):
    job: Job
    attempts: list[Attempt]
    at_deadline: Stop | None
    """Why the job would stop at its deadline, if it had one."""

    def final(self, stopped: Stop | None) -> Stop | None:
        """An attempt that is still paused was stopped by the deadline."""
        stopped = (self.at_deadline or PAUSE) if stopped == PAUSE else stopped
        if not (stopped and stopped.is_time) or self.job.methods[0].proved:
            return stopped
        bounded = [attempt for attempt in self.attempts if attempt.method.strategy == "bounded"]
        if bounded and bounded[0].unchecked:
            return stopped.within("seeking_model")
        chosen = self.job.queries and not any(method.strategy == "bounded" for method in self.job.methods)
        return stopped.within("trying_one_method") if chosen else stopped


def is_settled(job: Job, attempts: Sequence[Attempt]) -> bool:
    """Whether the attempts, between them, leave nothing to find out."""
    if any(attempt.complete for attempt in attempts):
        return True
    if not job.queries or (job.may_clash and all(attempt.unchecked for attempt in attempts)):
        return False
    return all(any(attempt.settles(place) for attempt in attempts) for place in range(len(job.queries)))


def evaluate(
    results: Sequence[JobResult], budget: Budget, *, count: bool, sink: Sink | None = None
) -> tuple[list[Outcome], Stop | None]:
    """An outcome for each query, and why consistency is not established, if it is not."""
    finished = all(is_settled(result.job, result.attempts) for result in results)
    timeout = budget.limits.timeout is not None
    seconds = max(budget.remaining(), 0) + OVERTIME[0] if timeout else OVERTIME[1]
    unbounded = finished or not (timeout or any(result.at_deadline for result in results))
    with nullcontext() if unbounded else budget.within(seconds, budget.at_deadline or Stop("overtime"), overtime=True):
        stops = [result.final(_verify(result.attempts)) for result in results]
        checked = (stop for result, stop in zip(results, stops, strict=True) if _checks(result.job))
        unchecked = next(filter(None, checked), None)
        outcomes = {}
        for result, own in zip(results, stops, strict=True):
            doubt = unchecked or (own if result.job.may_clash else None)
            for place, index in enumerate(result.job.queries):
                budget.status = f"evaluating query {index + 1}"
                outcome = _outcome(result.attempts, place, count, Found(sink=sink and partial(sink, index)))
                stopped = result.final(outcome.stopped) or doubt
                outcomes[index] = outcome._replace(stopped=stopped, open=None if doubt or sink else outcome.open)
    return [outcomes[index] for index in sorted(outcomes)], unchecked


def _checks(job: Job) -> bool:
    return bool(job.constraints or job.vouches or not job.queries)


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


def _outcome(attempts: Sequence[Attempt], place: int, count: bool, found: Found) -> Outcome:
    """If the inputs are consistent: the answers of an attempt that is complete for the goal, or all that were found."""
    if proving := next((attempt for attempt in attempts if place in attempt.true), None):
        return Outcome(None if count else [()], 1, proving.method.strategy, None)
    stops = [attempt.stopped(place) for attempt in attempts]
    if None in stops:
        attempts = [attempts[stops.index(None)]]
    stopped, strategy = _best_stop(stops), attempts[0].method.strategy
    try:
        for attempt in sorted(attempts, key=lambda one: one.method.strategy != "bounded"):  # it has its rows at hand
            attempt.collect(place, found, count=count, only=len(attempts) == 1)
    except LimitReached as reached:
        stopped = stopped or reached.stop
    if found.total is not None:
        rows, total = None, found.total
    else:
        rows = list(set(found.rows)) if found.whole is None else found.whole
        total = len(rows)
    open_rows = None
    if stopped and found.open is not None:
        open_rows, strategy = sorted(found.open - set(rows or ())), "bounded"
    if open_rows == [] or (total and place in attempts[0].booleans):
        stopped = open_rows = None
    return Outcome(None if count else rows, total, strategy, stopped, open_rows)


def _best_stop(stops: Sequence[Stop | None]) -> Stop | None:
    """None if one attempt ended; else a limit that was reached, rather than a mere pause."""
    return min(stops, key=lambda stop: (bool(stop), stop == PAUSE))
