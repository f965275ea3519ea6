"""The facts of a store, as a source that a program can hold."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice, repeat
from typing import Protocol, TypeVar, runtime_checkable

from dlgp.engines.store_protocol import Store, confidence_term, weighted_predicate
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import FactSource, Program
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


class StoreSource(BaseSource):
    """A generic engine on the same store reads it in place."""

    count = BaseSource.count_linked

    def __init__(self, store: Store, name: str) -> None:
        self.store = store
        self.name = name

    def predicates(self) -> Collection[Predicate]:
        return sorted(self.store.predicates())

    def size(self, predicate: Predicate) -> int:
        return stored_size(self.store, predicate)

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        return chunks(self.store.match(predicate, {}))

    def weighted(self, least: float) -> FactSource:
        return _Weighted(self.store, self.name, least)

    def lowest_confidence(self) -> float:
        if not isinstance(store := self.store, Weighing):
            return 1.0
        return min((level for found in store.predicates() for _, level in store.confidences(found)), default=1.0)


class _Weighted(BaseSource):
    count = BaseSource.count_linked

    def __init__(self, store: Store, name: str, least: float) -> None:
        self.name, self._store, self._least = name, store, confidence_term(least)
        self._stored = {weighted_predicate(predicate): predicate for predicate in sorted(store.predicates())}

    def predicates(self) -> Collection[Predicate]:
        return self._stored.keys()

    def size(self, predicate: Predicate) -> int:
        return stored_size(self._store, self._stored[predicate])

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        store, stored = self._store, self._stored[predicate]
        facts = store.confidences(stored) if isinstance(store, Weighing) else zip(store.match(stored, {}), repeat(1.0))
        return chunks((*row, term) for row, level in facts if (term := confidence_term(level)) >= self._least)
