"""The plainest store: sets of rows in memory, with hash indexes made on demand."""

from collections.abc import Collection, Iterable, Mapping

from dlgp.engines.generic.table import IndexedRows
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Row, Term


class MemoryStore:
    def __init__(self) -> None:
        self._members: dict[Predicate, dict[Row, None]] = {}
        self._tables: dict[Predicate, IndexedRows] = {}

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        members = self._members.setdefault(predicate, {})
        fresh = {row: None for row in rows if row not in members}
        members |= fresh
        self._tables.setdefault(predicate, IndexedRows()).extend(fresh)
        return len(fresh)

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        members = self._members.get(predicate, {})
        for row in rows:
            members.pop(row, None)
        self._tables[predicate] = IndexedRows(members)

    def match(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterable[Row]:
        return list(self._tables.get(predicate, IndexedRows()).match(bound))

    def contains(self, predicate: Predicate, row: Row) -> bool:
        return row in self._members.get(predicate, ())

    def predicates(self) -> Collection[Predicate]:
        return [predicate for predicate, members in self._members.items() if members]

    def terms(self) -> Iterable[Term]:
        return {term: None for members in self._members.values() for row in members for term in row}

    def size(self, predicate: Predicate) -> int:
        return len(self._members.get(predicate, ()))
