"""What a comparison measured, and what follows from it: whether the answers agree, and which store is best."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.stops import Stop


class Timing(NamedTuple):
    seconds: float
    answers: frozenset[Row]
    stopped: Stop | None
    """Why answers may be missing; None if none is."""


class Loading(NamedTuple):
    store: str
    """Its URL, with no password."""
    seconds: float | None
    """None if the store already held facts."""
    bytes_on_disk: int | None


class Trial(NamedTuple):
    """One store under one evaluator, with a timing for each query."""

    loading: Loading
    evaluator: str
    timings: list[Timing]

    @property
    def name(self) -> str:
        return f"{self.loading.store} {self.evaluator}"

    @property
    def seconds(self) -> float:
        return sum(timing.seconds for timing in self.timings)

    @property
    def finished(self) -> int:
        return sum(not timing.stopped for timing in self.timings)


class Disagreement(NamedTuple):
    """An answer that one trial gives, and another that finished the query does not."""

    label: str
    answer: Row
    given_by: Trial
    missed_by: Trial


@dataclass
class StoreComparison:
    labels: list[str]
    timeout: float
    loadings: list[Loading] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    facts: int = 0
    """How many were loaded, where that is only a share of the data."""

    def column(self, query: int) -> list[Timing]:
        return [trial.timings[query] for trial in self.trials]

    def answers(self, query: int) -> frozenset[Row] | None:
        """Those of the first trial that finished the query."""
        return next((timing.answers for timing in self.column(query) if not timing.stopped), None)

    @cached_property
    def disagreements(self) -> list[Disagreement]:
        """Complete answers must be equal, and incomplete ones a part of them."""
        return list(self._disagreements())

    @property
    def unfinished(self) -> list[str]:
        """The queries that no trial finished, whose answers could not be compared."""
        return [label for query, label in enumerate(self.labels) if self.answers(query) is None]

    @property
    def best(self) -> Trial | None:
        """The fastest of the trials that finished most queries. There is none among answers that disagree."""
        if self.disagreements:
            return None
        finishers = [trial for trial in self.trials if trial.finished]
        return min(finishers, key=lambda trial: (-trial.finished, trial.seconds), default=None)

    def _disagreements(self) -> Iterator[Disagreement]:
        for query, label in enumerate(self.labels):
            if (expected := self.answers(query)) is None:
                continue
            first = next(trial for trial in self.trials if not trial.timings[query].stopped)
            for trial, (_, answers, stopped) in zip(self.trials, self.column(query), strict=True):
                if extra := answers - expected:
                    yield Disagreement(label, min(extra), trial, first)
                elif not stopped and (missing := expected - answers):
                    yield Disagreement(label, min(missing), first, trial)
