"""One method, run for some queries. It can be paused by the budget and advanced again.

At any point it holds sound answers to each query, and the reason why they may not be complete. A query is known by its
place among those of the job.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field

from dlgp.chase.chase import Chase
from dlgp.logic.formulas import Query
from dlgp.logic.terms import Row
from dlgp.reasoning.materialisation import Materialisation
from dlgp.reasoning.planning import Method
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop


@dataclass(slots=True, eq=False, repr=False)
class Found:
    """The answers to one query. They are gathered here step by step, since time may run out at any step."""

    rows: list[Row] = field(default_factory=list)
    """Some may be there twice."""
    whole: Sequence[Row] | None = None
    """All that were found, each once. They take the place of `rows`."""
    total: int | None = None
    """Their number, if they were only counted."""
    open: Set[Row] | None = None
    """The only other tuples that can be answers, if a model has told."""
    sink: Callable[[Materialisation, Sequence[Query]], None] | None = None
    """If given, an attempt may hand it a union whose answers on some facts are the query's, in place of rows."""


class Attempt(ABC):
    def __init__(self, method: Method, chase: Chase, queries: Sequence[Query]) -> None:
        self.method = method
        self.chase = chase
        """The one whose costs a profile shows."""
        self.seconds = 0.0
        """How long it has run."""
        self.looks_endless = False
        """Whether its chase has seemed to diverge, at the end of some turn."""
        self.booleans = [place for place, query in enumerate(queries) if not query.answer]
        self.true: set[int] = set()
        """The Boolean queries that have been seen to hold."""

    @property
    @abstractmethod
    def paused(self) -> bool:
        """Whether more time could help."""

    @property
    @abstractmethod
    def complete(self) -> bool: ...

    @property
    @abstractmethod
    def unchecked(self) -> Stop | None:
        """Why it has not established consistency. None still leaves `verify` to be run."""

    @abstractmethod
    def stopped(self, place: int) -> Stop | None:
        """Why a query may have more answers, even if the inputs are consistent."""

    @abstractmethod
    def advance(self, budget: Budget) -> None:
        """Do what the budget allows. Raises `InconsistentError` if it finds a violation."""

    @abstractmethod
    def holds(self, place: int) -> bool:
        """Whether a query has an answer so far. It may miss one that is costly to find."""

    @abstractmethod
    def collect(self, place: int, found: Found, *, count: bool, only: bool) -> None:
        """Add a query's answers so far. `only` tells that no other attempt will."""

    def load(self) -> None:  # noqa: B027 (a method may have nothing to do here)
        """Load the facts ahead of `advance`, which meets and records any limit that stops this."""

    def verify(self) -> None:  # noqa: B027
        """Raise `InconsistentError` if a constraint that `advance` does not check is violated."""

    def settles(self, place: int) -> bool:
        return place in self.true or not self.stopped(place)

    def note_true(self) -> None:
        """Look for Boolean queries that hold already: no further work can change their answer."""
        with suppress(LimitReached):
            self.true.update(place for place in self.booleans if not self.settles(place) and self.holds(place))
