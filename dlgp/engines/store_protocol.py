"""What a store is. `Store` is all that the generic evaluators and the chase need; the rest are optional abilities."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from dlgp.engines.protocol import Engine
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Span
from dlgp.logic.program import FactSource, Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Budget

RESIDENT_FACTS = 100_000
"""A saturation this large goes to a `Resident` as it is. Python first rids a smaller one of redundant nulls."""


@runtime_checkable
class Store(Protocol):
    """A set of facts. A predicate is a name and an arity, and a term is a string in dlgp's shortest spelling."""

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        """Returns how many of the rows were new."""

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None: ...

    def match(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterable[Row]:
        """The rows that have these terms at these positions, counted from 0. With none bound, all the rows."""

    def contains(self, predicate: Predicate, row: Row) -> bool: ...

    def predicates(self) -> Collection[Predicate]: ...

    def terms(self) -> Iterable[Term]:
        """Each term of the facts, once."""


@runtime_checkable
class Database(Store, Protocol):
    """A store behind a URL: it loads in bulk, keeps more than facts, and has a query language of its own."""

    def program(self) -> Program:
        """What it holds: one `StoredFacts` source, each `StoredEquality`, `@top`, `@una` and the prefixes."""

    def load(self, parts: Iterable[tuple[Program, float]], budget: Budget) -> int:
        """Add the same things from programs, each with the confidence of its facts. Returns how many facts were new.

        It is all or nothing, and in bounded memory. A fact keeps its highest confidence, and nulls get new names.
        """

    def engine(self, budget: Budget) -> Engine:
        """An empty engine that works inside the database and never changes what is stored.

        Its `load` reads this store's own sources in place.
        """

    def bytes_on_disk(self) -> int | None: ...

    def close(self) -> None: ...


@runtime_checkable
class Resident(Protocol):
    """A database that can be written without reopening it, and can store its engines' facts without Python."""

    def keep(self, parts: Iterable[tuple[Program, float]], budget: Budget) -> int:
        """`load`, even if it was opened for reading. The nulls that it already holds keep their names."""

    def lowest_confidence(self) -> float: ...


@runtime_checkable
class Live(Protocol):
    """A database that other programs may write while it is open."""

    def snapshot(self) -> AbstractContextManager[bool]:
        """Within the block, all readings and engines see one committed state: the latest, or that of an outer block.

        It gives whether what was read before is out of date, in which case `program` must be asked again.
        """

    def pinned(self) -> Store:
        """The store as it is now, which later snapshots do not move on."""


@runtime_checkable
class StoredFacts(FactSource, Protocol):
    """The facts of a store, as a source. Their nulls keep the store's names, whatever the scope."""

    def weighted(self, least: float) -> FactSource:
        """The facts whose confidence is `least` or more, each under `weighted_predicate` with `confidence_term`."""

    def lowest_confidence(self) -> float: ...


@runtime_checkable
class PartlyReadable(Protocol):
    """`StoredFacts` that include the user's own tables, some of which may be broken."""

    unreadable: dict[Term, Diagnostic]
    """The warning for each such table, by its predicate's name."""


@runtime_checkable
class Slow(Protocol):
    """A database that needs longer than the others for a small job."""

    slowdown: int
    """How many times longer. The default time limits are multiplied by it."""


@dataclass(frozen=True, slots=True)
class StoredEquality(Fact):
    """An equality that a store keeps, with the highest confidence that it was loaded with."""

    confidence: Term = field(kw_only=True, compare=False)


def stored_equalities(confidences: Mapping[tuple[Term, Term], Term], store: str) -> list[Fact]:
    span = Span(store, 1)
    return [StoredEquality((Atom(EQUALITY, pair),), span=span, confidence=value) for pair, value in confidences.items()]


def note_equalities(confidences: dict[tuple[Term, Term], Term], program: Program, confidence: float) -> None:
    """Add those of a program that is loaded with this confidence."""
    for left, right, _ in program.equalities():
        pair = min(left, right), max(left, right)
        confidences[pair] = max(confidence_term(confidence), confidences.get(pair, ""))


def weighted_predicate(predicate: Predicate) -> Predicate:
    """The internal predicate that has a fact's confidence as one more argument."""
    return Predicate("_weighted_" + predicate.name, predicate.arity + 1)


def confidence_term(confidence: float) -> Term:
    """A decimal of fixed width, as in `0.700000000`, so that order as text is order as numbers."""
    return f"{confidence:.9f}"
