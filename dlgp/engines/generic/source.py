"""The facts of a store, as a source that a program can hold."""

from collections.abc import Collection, Container, Iterable, Iterator
from itertools import islice
from typing import Protocol, TypeVar, runtime_checkable

from dlgp.engines.store_protocol import Store, confidence_term, weighted_predicate
from dlgp.formats.grouping import statements_of
from dlgp.logic.formulas import Fact, Predicate, Span
from dlgp.logic.program import Batch, FactSource, Program
from dlgp.logic.terms import Row

BATCH = 20_000
Item = TypeVar("Item")


@runtime_checkable
class Counted(Protocol):
    """An optional ability of a store, which saves a scan."""

    def size(self, predicate: Predicate) -> int: ...


@runtime_checkable
class Weighing(Protocol):
    """An optional ability of a store. Without it, every confidence is 1."""

    def confidences(self, predicate: Predicate) -> Iterable[tuple[Row, float]]: ...


def store_program(store: Store, name: str = "<store>") -> Program:
    return Program(sources=[StoreSource(store, name)])


def stored_size(store: Store, predicate: Predicate) -> int:
    return store.size(predicate) if isinstance(store, Counted) else sum(1 for _ in store.match(predicate, {}))


def chunks(items: Iterable[Item], size: int = BATCH) -> Iterator[list[Item]]:
    rest = iter(items)
    while chunk := list(islice(rest, size)):
        yield chunk


class _Source:
    def __init__(self, store: Store, name: str) -> None:
        self.store = store
        self.name = name

    def predicates(self) -> Collection[Predicate]:
        return list(self._origins())

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        origins = self._origins().items()
        return sum(stored_size(self.store, origin) for shown, origin in origins if wanted is None or shown in wanted)

    def count(self) -> int:
        return sum(1 for _ in self.statements())

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        for shown, origin in self._origins().items():
            if wanted is None or shown in wanted:
                for rows in chunks(self._rows(origin)):
                    yield shown, rows

    def statements(self) -> Iterator[Fact]:
        return statements_of(self.batches(None, ""), Span(self.name, 1))

    def _origins(self) -> dict[Predicate, Predicate]:
        """Each predicate of the source, with the stored one that it shows."""
        return {predicate: predicate for predicate in sorted(self.store.predicates())}

    def _rows(self, predicate: Predicate) -> Iterable[Row]:
        return self.store.match(predicate, {})


class StoreSource(_Source):
    """A generic engine on the same store reads it in place."""

    def weighted(self, least: float) -> FactSource:
        return _Weighted(self.store, self.name, least)

    def lowest_confidence(self) -> float:
        if not isinstance(store := self.store, Weighing):
            return 1.0
        return min((level for found in store.predicates() for _, level in store.confidences(found)), default=1.0)


class _Weighted(_Source):
    def __init__(self, store: Store, name: str, least: float) -> None:
        super().__init__(store, name)
        self._least = confidence_term(least)

    def _origins(self) -> dict[Predicate, Predicate]:
        return {weighted_predicate(predicate): predicate for predicate in super()._origins()}

    def _rows(self, predicate: Predicate) -> Iterable[Row]:
        if isinstance(self.store, Weighing):
            facts = self.store.confidences(predicate)
        else:
            facts = ((row, 1.0) for row in self.store.match(predicate, {}))
        return ((*row, term) for row, confidence in facts if (term := confidence_term(confidence)) >= self._least)
