"""Facts into DuckDB. Regular CSV files are scanned where they lie; all else goes through files of keys that we write.

Files are encoded in a few groups: each group costs a pass over the dictionary, and its own terms must fit in memory.
"""

import os
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from itertools import count, groupby, islice
from operator import itemgetter
from typing import NamedTuple, TypeVar

from dlgp.engines.duckdb.connection import TemporaryConnection, UnreadableFile
from dlgp.engines.duckdb.dictionary import FEW, REGULAR_KEY, Dictionary, key_of
from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.session import InPlace
from dlgp.formats.tables.scan_audit import cells_add_up
from dlgp.formats.tables.scanning import cell_bytes, is_regular, read_csv, scannable, spool_options, table_options
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Batch, FactSource, PlainTable, Program, fact_batches, source_scope
from dlgp.logic.terms import Row, Term

SCANNED_ROWS = 300
"""A smaller file is quicker to read in Python than to open in DuckDB. But a few such do not pay for a second pass."""
FEW_FILES = 64
GROUP_BYTES = 100 << 20
MOST_GROUPS = 12
MOST_SCANS = 2_000
POOLED_BYTES = 100_000
LEAST_POOLED = 8
"""From so many on, small files or predicates share a table, which saves two statements for each."""
MEMO_SIZE = 500_000
WRITTEN_ROWS = 2_000

Key = TypeVar("Key")


class _Scan(NamedTuple):
    predicate: Predicate
    path: str
    options: str
    size: int
    """In bytes."""
    table: PlainTable | None
    """None for a file that we wrote."""

    @property
    def form(self) -> tuple[int, str]:
        """Files of one form can be read by one scan."""
        return self.predicate.arity, self.options


class ColumnBits:
    """A bit for each column. A key notes the columns that hold it, so that a column's join hashes only its own keys."""

    def __init__(self, arities: Iterable[int]) -> None:
        seen = count()
        self._bits = {arity: [1 << next(seen) % 31 for _ in range(arity)] for arity in arities}

    def keys(self, tables: Iterable[tuple[int, str]]) -> str:
        """A select of each `key` with its `bits`. The tables come with their arities."""
        cells = " UNION ALL ".join(
            f"SELECT c1 AS key, {self._bits[1][0]} AS bit FROM {sql}"
            if arity == 1
            else f"SELECT unnest([{_columns(arity)}]) AS key, unnest({self._bits[arity]}) bit FROM {sql}"
            for arity, sql in tables
        )
        return f"SELECT key, bit_or(bit) AS bits FROM ({cells}) GROUP BY key"

    def joins(self, join: str, known: str, arity: int) -> str:
        """The joins that find the key in each column `cN` of `r` among those `known`, as `tcN`."""
        return " ".join(
            f"{join} (FROM {known} WHERE bits & {bit} > 0) t{column} ON r.{column} = t{column}.key"
            for column, bit in zip(column_names(arity), self._bits[arity], strict=True)
        )


class _Keys(dict[Term, str]):
    def __missing__(self, term: Term) -> str:
        if len(self) > MEMO_SIZE:
            self.clear()
        key = self[term] = key_of(term)
        return key


class Loader:
    def __init__(self, connection: TemporaryConnection, dictionary: Dictionary) -> None:
        self._connection = connection
        self._dictionary = dictionary
        self._pools = count()

    def program(
        self, program: Program, wanted: Container[Predicate] | None, scope: str
    ) -> Iterator[tuple[Predicate, str | InPlace]]:
        scans: dict[int, _Scan] = {}
        others: list[int] = []
        needed = {
            index: source
            for index, source in enumerate(program.sources)
            if wanted is None or any(predicate in wanted for predicate in source.predicates())
        }
        for index, source in needed.items():
            if (len(needed) <= FEW_FILES or source.estimate() >= SCANNED_ROWS) and (scan := _scan_of(source)):
                scans[index] = scan
            else:
                others.append(index)
        if sum(scan.size for scan in scans.values()) > 2 * GROUP_BYTES:
            self._connection.return_freed_memory()
        for group in _groups(scans):
            members = [scans[index] for index in group]
            try:
                irregular = self._encode(members, trusted=False)
            except UnreadableFile:  # Python's reader is more forgiving, and locates what it cannot forgive
                others += group
            else:
                pooled = self._pool_small(members, irregular)
                yield from ((members[place].predicate, rows) for place, rows in pooled.items())
                yield from self._encoded(members, irregular | pooled.keys())
                others += [group[place] for place in sorted(irregular)]

        def batches() -> Iterator[Batch]:
            yield from fact_batches(program.facts, wanted, scope)
            for index in others:
                yield from program.sources[index].batches(wanted, source_scope(index, scope))

        yield from self.batches(batches())

    def batches(self, batches: Iterable[tuple[Predicate, Collection[Row]]]) -> Iterator[tuple[Predicate, str]]:
        small: dict[Predicate, list[Row]] = {}
        paths: dict[Predicate, str] = {}
        keys, longest = _Keys(), 0
        for predicate, rows in batches:
            self._connection.budget.check_time()
            if not predicate.arity or len(small.get(predicate, ())) + len(rows) <= FEW // 10:
                small.setdefault(predicate, []).extend(rows)
                continue
            mode = "a" if predicate in paths else "w"
            path = paths.setdefault(predicate, os.path.join(self._connection.folder, f"{len(paths)}.tsv"))
            with open(path, mode, encoding="utf-8", newline="") as file:
                for lines in _lines(rows, keys):
                    longest = max(longest, max(map(len, lines)))
                    file.write("\n".join([*lines, ""]))
        scans = {path: _scan(path, predicate, spool_options(longest)) for predicate, path in paths.items()}
        for group in _groups(scans):
            members = [scans[path] for path in group]
            yield from self._encoded(members, self._encode(members, trusted=True))
            for path in group:
                os.remove(path)
        spelled = self._dictionary.spell({term for rows in small.values() for row in rows for term in row})
        for predicate, rows in small.items():
            if rows:
                values = ", ".join(f"({', '.join(map(spelled.__getitem__, row)) or 1})" for row in rows)
                yield predicate, f"SELECT * FROM (VALUES {values}) v({', '.join(column_names(predicate.arity or 1))})"

    def _encode(self, scans: Sequence[_Scan], *, trusted: bool) -> set[int]:
        """Fill a table `staged_N` for each arity N. Returns the scans, by place, that cannot be relied on."""
        run = self._connection.query
        arities = sorted({scan.predicate.arity for scan in scans})
        bits, readers = ColumnBits(arities), list(_readers(scans))
        keys = bits.keys((arity, sql) for _, arity, sql in readers)
        prefix = self._dictionary.invented
        invented = f"regexp_full_match(key, '{prefix}[0-9]+')"
        valid = f"NOT {invented}" if trusted else is_regular("key", REGULAR_KEY)
        # The aggregate in the test keeps it from being pushed down to every cell.
        known = self._dictionary.learn(f"{keys} HAVING if(bit_or(bit) > 0, {valid}, false)")
        irregular = set() if trusted else set(range(len(scans)))
        for arity in arities:
            columns = column_names(arity)
            rows = " UNION ALL ".join(
                f"SELECT (file_index + {first})::USMALLINT AS scan, * FROM {sql}"
                for first, width, sql in readers
                if width == arity
            )
            absent = f"-substr(r.{{}}, {len(prefix) + 1})::INTEGER" if trusted else "NULL"
            ids = ", ".join(f"coalesce(t{column}.id, {absent.format(column)}) AS {column}" for column in columns)
            joins = bits.joins("LEFT JOIN", known, arity)
            size = "" if trusted else f", ({cell_bytes(arity)})::INTEGER AS size"
            run(f"CREATE OR REPLACE TABLE staged_{arity} AS SELECT scan, {ids}{size} FROM ({rows}) r {joins}")
            if not trusted:
                keys = " AND ".join(f"{column} IS NOT NULL" for column in columns)
                totals = f"SELECT scan, count(*), sum(size), bool_and({keys}) FROM staged_{arity} GROUP BY scan"
                irregular -= {
                    place
                    for place, height, size, regular in run(totals)
                    if regular and (table := scans[place].table) and cells_add_up(table, height, size)
                }
        return irregular

    def pool(self, table: str, column: str, arity: int, numbers: Collection[int]) -> dict[int, InPlace]:
        """Copy to one lasting table the rows whose column has one of the numbers, unless the numbers are few."""
        if len(numbers) < LEAST_POOLED:
            return {}
        pool, rows = f"pool_{next(self._pools)}", f"{table} WHERE {column} IN ({', '.join(map(str, numbers))})"
        columns = _columns(arity)
        self._connection.change(f"CREATE TABLE {pool} AS SELECT DISTINCT {column}, {columns} FROM {rows} ORDER BY 1")
        return {
            number: InPlace(f"(SELECT {columns}, rowid FROM {pool} WHERE {column} = {number}) p", size)
            for number, size in self._connection.query(f"SELECT {column}, count(*) FROM {pool} GROUP BY 1 ORDER BY 1")
        }

    def _pool_small(self, scans: Sequence[_Scan], skipped: Container[int]) -> dict[int, InPlace]:
        """The rows of the small files, by place."""
        small: dict[int, list[int]] = {}
        for place, scan in enumerate(scans):
            if scan.size < POOLED_BYTES and place not in skipped:
                small.setdefault(scan.predicate.arity, []).append(place)
        pools = (self.pool(f"staged_{arity}", "scan", arity, places) for arity, places in small.items())
        return {place: rows for pool in pools for place, rows in pool.items()}

    def _encoded(self, scans: Sequence[_Scan], skipped: Container[int]) -> Iterator[tuple[Predicate, str]]:
        for place, scan in enumerate(scans):
            if place not in skipped:
                arity = scan.predicate.arity
                yield scan.predicate, f"SELECT {_columns(arity)} FROM staged_{arity} WHERE scan = {place}"
        for arity in {scan.predicate.arity for scan in scans}:
            self._connection.change(f"DROP TABLE staged_{arity}")
        self._connection.change("DROP TABLE IF EXISTS learnt")


def _lines(rows: Iterable[Row], keys: _Keys) -> Iterator[list[str]]:
    """The rows as lines of keys, a few at a time so that they stay in the processor's caches."""
    remaining = iter(rows)
    while chunk := list(islice(remaining, WRITTEN_ROWS)):
        lines = list(map("\t".join, chunk))
        if '"' in "".join(lines):  # only a string has a key that is not itself
            columns = [map(keys.__getitem__, map(itemgetter(position), chunk)) for position in range(len(chunk[0]))]
            lines = list(map("\t".join, zip(*columns, strict=True)))
        yield lines


def _scan_of(source: FactSource) -> _Scan | None:
    if (table := scannable(source)) is None or table.strings:
        return None
    return _scan(table.path, table.predicate, table_options(table), table)


def _scan(path: str, predicate: Predicate, options: str, table: PlainTable | None = None) -> _Scan:
    return _Scan(predicate, path, options, os.path.getsize(path), table)


def _readers(scans: Iterable[_Scan]) -> Iterator[tuple[int, int, str]]:
    """For each run of files of one form: the place of its first, its arity, and the function that reads them all."""
    first = 0
    for (arity, options), run in groupby(scans, lambda scan: scan.form):
        paths = [scan.path for scan in run]
        yield first, arity, read_csv(paths, arity, options)
        first += len(paths)


def _groups(scans: Mapping[Key, _Scan]) -> Iterator[list[Key]]:
    most = max(GROUP_BYTES, sum(scan.size for scan in scans.values()) // MOST_GROUPS)
    group: list[Key] = []
    size = 0
    for key, scan in scans.items():
        if group and (size + scan.size > most or len(group) >= MOST_SCANS):
            yield sorted(group, key=lambda key: scans[key].form)
            group, size = [], 0
        group.append(key)
        size += scan.size
    if group:
        yield sorted(group, key=lambda key: scans[key].form)


def _columns(arity: int) -> str:
    return ", ".join(column_names(arity))
