"""What the generic evaluators read: the facts of a predicate, as a store and an overlay in memory hold them together.

Invariant: the store is only read, and no row of the overlay is also a visible row of the store.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from dlgp.engines.generic.source import chunks, stored_size
from dlgp.engines.join_order import Access, getter
from dlgp.engines.memory.relation import Relation
from dlgp.engines.memory.stages import projection
from dlgp.engines.store_protocol import Store
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Row, Term, is_null, is_variable
from dlgp.runtime.limits import Budget

ROWS_PER_PROBE = 200
"""A look-up in a store costs about as much as scanning this many rows."""
CACHED_ROWS = 2_000_000
"""A stored predicate that is larger is never copied to memory."""

Values: TypeAlias = Callable[[Any], Set[Term] | None]
"""From the terms at some positions (bare for one position) to the terms that go with them at another, if any."""


class IndexedRows:
    """Rows in memory, with indexes that catch up when they are used."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self._rows = list(rows)
        self._indexes: dict[Access, tuple[int, dict[Any, set[Term]]]] = {}
        self._groups: dict[tuple[int, ...], tuple[int, dict[Any, list[Row]]]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def extend(self, rows: Iterable[Row]) -> None:
        self._rows += rows

    def match(self, bound: Mapping[int, Term]) -> Iterable[Row]:
        if not bound:
            return self._rows
        keys = tuple(bound)
        covered, groups = self._groups.get(keys) or (0, {})
        key = getter(keys)
        for row in self._rows[covered:]:
            groups.setdefault(key(row), []).append(row)
        self._groups[keys] = len(self._rows), groups
        return groups.get(key(bound), ())  # type: ignore[arg-type]

    def values(self, access: Access) -> Values:
        """A look-up function, for an `access` that asks for the values at one position."""
        covered, index = self._indexes.get(access) or (0, {})
        rows = _agreeing(self._rows[covered:], access)
        for key, value in zip(map(getter(access.keys), rows), map(getter(access.values), rows), strict=True):
            if key in index:
                index[key].add(value)
            else:
                index[key] = {value}
        self._indexes[access] = len(self._rows), index
        return index.get

    def candidate_filter(self, terms: Row) -> Callable[[Set[Term]], Set[Term]]:
        """A function that keeps the candidates that fit an atom with one variable."""
        access = access_to(terms, next(filter(is_variable, terms)), ())
        return frozenset().__and__ if (fit := self.values(access)(getter(access.keys)(terms))) is None else fit.__and__


class Overlay(IndexedRows):
    """A store's rows, with a run's additions and removals.

    Stored rows are looked up one by one, until that has cost as much as copying them all to memory.
    """

    def __init__(self, predicate: Predicate, budget: Callable[[], Budget]) -> None:
        super().__init__()
        self.predicate = predicate
        self._budget = budget
        self._added = Relation(predicate.arity)
        self._store: Store | None = None
        self._stored = 0
        self._stored_at = 0
        self._hidden: set[Row] = set()
        self._copy: set[Row] | None = None
        self._probes = 0

    def __len__(self) -> int:
        return self._stored - len(self._hidden) + len(self._added.rows)

    @property
    def as_stored(self) -> bool:
        """Whether it holds just what the store does."""
        return self._store is not None and not self._hidden and not self._added.rows

    def attach(self, store: Store, stamp: int) -> None:
        self._store, self._stored_at = store, stamp
        self._stored, self._hidden, self._copy = stored_size(store, self.predicate), set(), None
        self._added.remove(self._in_store(self._added.members))
        self._reindex()

    def add(self, rows: Iterable[Row], stamp: int) -> int:
        fresh = self.missing(rows)
        self.extend(fresh)
        return self._added.append(fresh, stamp)

    def missing(self, rows: Iterable[Row]) -> set[Row]:
        fresh = set(rows) - self._added.members
        return fresh - self._in_store(fresh)

    def remove(self, rows: set[Row]) -> None:
        stored = self._in_store(rows)
        self._hidden |= stored
        if self._copy is not None:
            self._copy -= stored
        self._added.remove(rows)
        self._reindex()

    def is_new(self, since: int) -> bool:
        """Whether stored rows, or all the rows, are stamped `since` or later."""
        return self._stored_at >= since if self._store is not None else not self._added.offset(since)

    def recent(self, since: int) -> Iterable[Row]:
        added = self._added.rows[self._added.offset(since) :]
        return chain(self._probe({}), added) if self._store is not None and self._stored_at >= since else added

    def match(self, bound: Mapping[int, Term]) -> Iterable[Row]:
        if self._in_memory(1 if bound else self._stored // ROWS_PER_PROBE // 2 + 1):
            return super().match(bound)
        return chain(self._probe(bound), super().match(bound))

    def values(self, access: Access) -> Values:
        indexed = super().values
        if self._in_memory(0):
            return indexed(access)
        known: dict[Any, set[Term]] = {}

        def look_up(key: Any) -> Set[Term] | None:
            if self._in_memory(0):
                return indexed(access)(key)
            if key not in known:
                bound = dict(zip(access.keys, (key,) if len(access.keys) == 1 else key, strict=True))
                known[key] = set(map(getter(access.values), _agreeing(list(self.match(bound)), access)))
            return known[key]

        return look_up

    def candidate_filter(self, terms: Row) -> Callable[[Set[Term]], Set[Term]]:
        if self._in_memory(0):
            return super().candidate_filter(terms)

        def keep(candidates: Set[Term]) -> Set[Term]:
            rows = {tuple([value if is_variable(term) else term for term in terms]): value for value in candidates}
            return candidates - {rows[row] for row in self.missing(rows)}

        return keep

    def _in_memory(self, probes: int) -> bool:
        """Whether all the rows are in memory. It counts `probes` more look-ups, and copies the rows if that pays."""
        if self._store is None or self._copy is not None:
            return True
        self._probes += probes
        if not self._stored < min(CACHED_ROWS, self._probes * ROWS_PER_PROBE):
            return False
        self._copy = set(self._probe({}))
        self.extend(self._copy)
        return True

    def _in_store(self, rows: set[Row]) -> set[Row]:
        if self._store is None or not rows:
            return set()
        if self._in_memory(len(rows)):
            return rows & (self._copy or set())
        if len(rows) * ROWS_PER_PROBE > self._stored:
            return rows.intersection(self._probe({}))
        found = set()
        for row in rows - self._hidden:
            self._budget().check()
            if self._store.contains(self.predicate, row):
                found.add(row)
        return found

    def _probe(self, bound: Mapping[int, Term]) -> Iterator[Row]:
        assert self._store is not None
        for rows in chunks(self._store.match(self.predicate, bound)):
            self._budget().check()
            yield from (row for row in rows if row not in self._hidden) if self._hidden else rows

    def _reindex(self) -> None:
        super().__init__(chain(self._copy or (), self._added.rows))


class TableGoal(NamedTuple):
    """An atom, with the table that it must match."""

    table: IndexedRows
    terms: Row

    def rows(self, output: Row) -> set[Row]:
        """The images of `output` under the atom's matches."""
        project, found = projection(self.terms, output), set[Row]()
        for rows in chunks(self.table.match({at: term for at, term in enumerate(self.terms) if not is_variable(term)})):
            found.update(project(rows))
            if found and not output:
                break
        return found


class Problem(NamedTuple):
    """Two or more goals that are connected through their variables, and what is wanted of their matches."""

    goals: Sequence[TableGoal]
    output: Row
    """Distinct variables of the goals."""
    certain: bool = False
    """Whether to leave out the rows that hold a null."""
    limit: int | None = None
    """The search may stop once it has this many rows."""


Evaluator: TypeAlias = Callable[[Problem, Budget], set[Row]]


def access_to(terms: Row, variable: Term, known: Collection[Term]) -> Access:
    """How to find the values of one variable of an atom, given those of the `known` ones."""
    keys = tuple([at for at, term in enumerate(terms) if term in known or not is_variable(term)])
    repeats = [(terms.index(term), at) for at, term in enumerate(terms) if at not in keys and terms.index(term) != at]
    return Access(keys, (terms.index(variable),), tuple(repeats))


def without_nulls(rows: Iterable[Row]) -> set[Row]:
    return {row for row in rows if not any(map(is_null, row))}


def _agreeing(rows: list[Row], access: Access) -> list[Row]:
    for left, right in access.equal:
        rows = [row for row in rows if row[left] == row[right]]
    return rows
