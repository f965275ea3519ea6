"""The facts of one predicate, as a log in order of arrival, with hash indexes that catch up when they are used.

A merge leaves the rows that it replaces in the log, where readers skip them, until they are half of it.
"""

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Set
from itertools import filterfalse
from typing import Any

from dlgp.engines.join_order import Access, getter, sample_size, sampled_fan_out
from dlgp.logic.terms import Row, Term

BUCKETS_PER_CHUNK = 100
"""How many buckets can be measured in the time that starting a chunk takes."""


class Index:
    """A set of keys, or a map from keys to distinct values. One position gives a bare term; several, a tuple."""

    __slots__ = ("_access", "_key", "_sets", "_slack", "_value", "_wasted", "covered", "table")

    def __init__(self, access: Access, arity: int, sets: bool) -> None:
        self.covered = 0
        self._access = access
        self._slack = 0
        self._wasted = 0
        self._key = getter(access.keys)
        self._value = getter(access.values)
        self._sets = sets or len(access.keys) + len(access.values) + len(access.equal) < arity
        self.table: Any = defaultdict(set if self._sets else list) if access.values else set()

    def extend(self, rows: list[Row]) -> None:
        for left, right in self._access.equal:
            rows = [row for row in rows if row[left] == row[right]]
        table = self.table
        if not self._access.values:
            table.update(map(self._key, rows))
            return
        put: Any = set.add if self._sets else list.append
        deque(map(put, map(table.__getitem__, map(self._key, rows)), map(self._value, rows)), 0)  # a loop in C

    def forget(self, rows: Iterable[Row], terms: Set[Term]) -> None:
        """Drop the entries of these rows that hold one of the terms. The values for each key must be a set."""
        table, keys, values = self.table, self._access.keys, self._access.values
        for row in rows:
            if not terms.isdisjoint([row[at] for at in keys]):
                if values:
                    table.pop(self._key(row), None)
                else:
                    table.discard(self._key(row))
            elif not terms.isdisjoint([row[at] for at in values]) and self._key(row) in table:
                table[self._key(row)].discard(self._value(row))

    def widest(self, probes: int, work: int) -> int:
        """An upper bound on the number of values for one key, from which a join sizes its chunks of `work` rows.

        A loose bound makes the chunks too small. Once that has wasted the time of a full count, the count is made.
        """
        bound = max(1, min(self.covered - len(self.table) + 1, self.covered - self._slack))
        self._wasted += probes * bound // work * BUCKETS_PER_CHUNK
        if self._wasted > len(self.table):
            bound = max(map(len, self.table.values()), default=1)
            self._slack, self._wasted = self.covered - bound, 0
        return bound


class Relation:
    __slots__ = ("_fan_outs", "_indexes", "_merged", "_offsets", "_replaced", "_stamps", "arity", "members", "rows")

    def __init__(self, arity: int) -> None:
        self.arity = arity
        self.rows: list[Row] = []
        self.members: set[Row] = set()
        self._replaced: set[Row] = set()
        self._merged = False
        self._stamps: list[int] = []
        self._offsets: list[int] = []
        self._indexes: dict[tuple[Access, bool], Index] = {}
        self._fan_outs: dict[tuple[int, ...], tuple[int, float]] = {}

    def append(self, fresh: Collection[Row], stamp: int) -> int:
        """Add rows that are known to be distinct and new."""
        if fresh:
            if self._replaced and not self._replaced.isdisjoint(fresh):
                self.remove(set())
            if not self._stamps or self._stamps[-1] != stamp:
                self._stamps.append(stamp)
                self._offsets.append(len(self.rows))
            self.members.update(fresh)
            self.rows += fresh
        return len(fresh)

    def remove(self, stale: set[Row]) -> None:
        rows, stamps, offsets = self.rows, self._stamps, self._offsets
        self.rows, self._stamps, self._offsets = [], [], []
        self.members -= stale
        stale, self._replaced = stale | self._replaced, set()
        self._indexes.clear()
        for stamp, start, end in zip(stamps, offsets, [*offsets[1:], len(rows)], strict=False):
            if kept := [row for row in rows[start:end] if row not in stale]:
                self._stamps.append(stamp)
                self._offsets.append(len(self.rows))
                self.rows += kept

    def retire(self, stale: set[Row], terms: Set[Term]) -> None:
        """Remove all the rows that hold one of the terms, in time that does not grow with the others.

        Their images must be in the relation before it is next read, since they may share an entry of an index.
        """
        if 2 * (len(stale) + len(self._replaced)) > len(self.rows):
            self.remove(stale)
            return
        if not self._merged:  # a value cannot be taken out of a list quickly
            self._merged = True
            self._indexes.clear()
        self.members -= stale
        self._replaced |= stale
        for index in self._indexes.values():
            index.forget(stale, terms)

    def tail(self, offset: int) -> list[Row]:
        """The facts from that place in the log on."""
        rows = self.rows[offset:]
        return list(filterfalse(self._replaced.__contains__, rows)) if self._replaced else rows

    def offset(self, since: int) -> int:
        """Where the rows stamped `since` or later begin."""
        place = bisect_left(self._stamps, since)
        return self._offsets[place] if place < len(self._offsets) else len(self.rows)

    def table(self, access: Access, sets: bool) -> Any:
        """What a join looks rows up in. With `sets`, the values for each key are a set."""
        return self.members if len(access.keys) == self.arity > 1 else self.index(access, sets).table

    def index(self, access: Access, sets: bool) -> Index:
        key = access, sets and bool(access.values)
        index = self._indexes.get(key)
        if index is None:
            index = self._indexes[key] = Index(access, self.arity, sets or self._merged)
        if index.covered < len(self.rows):
            index.extend(self.tail(index.covered))
            index.covered = len(self.rows)
        return index

    def fan_out(self, keys: tuple[int, ...]) -> float:
        size = len(self.rows)
        if not keys or size < 2:
            return size
        measured_at, estimate = self._fan_outs.get(keys, (0, 0.0))
        if size > 2 * measured_at:
            estimate = sampled_fan_out(self.rows[:: 1 + size // sample_size(size)], size, keys)  # in hash order
            self._fan_outs[keys] = size, estimate
        return estimate
