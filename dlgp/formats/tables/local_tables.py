"""Typed tables that DuckDB reads on this machine: CSV files, Parquet files and data frames."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from itertools import count, islice

from dlgp.formats.duckdb_library import duckdb, interruptible
from dlgp.formats.duckdb_paths import quoted
from dlgp.formats.sources import BaseSource
from dlgp.formats.spool import PARQUET, Spool, SpoolFile
from dlgp.formats.tables.duckdb_sql import DuckDBSql, duckdb_column
from dlgp.formats.tables.typed_cells import output_cells, typed_rows
from dlgp.logic.formulas import Atom, Fact, Predicate, Span
from dlgp.logic.program import FactSource, TermFiles
from dlgp.logic.tables import Cell, NamedTable, TableColumn, TableRead
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import input_error
from dlgp.runtime.limits import checkpoint

BATCH_ROWS = 50_000
KEPT_READS = 64
SPOOLED_ROWS = 5_000
"""From this size on, the rows reach a DuckDB engine without passing through Python."""

Opener = Callable[[], AbstractContextManager[tuple[duckdb.DuckDBPyConnection, str]]]
"""It gives a cursor whose time zone is UTC, and what follows FROM there."""
Lines = Callable[[], Iterator[int]]
"""It gives the line of each row. In a table that has none, the row's number stands for it."""


def local_table(
    name: Term,
    input_name: str,
    opened: Opener,
    titles: Mapping[str, str],
    columns: Sequence[TableColumn] = (),
    lines: Lines = lambda: count(1),
) -> NamedTable:
    """Without `columns`, they are as DuckDB describes them. `titles` has the user's name for each of DuckDB's."""
    host = LocalHost(input_name, opened, lines)
    with host.reading() as (cursor, relation):
        columns = columns or [
            duckdb_column(titles.get(own, own), kind)._replace(stored_as=own)
            for own, kind, *_ in cursor.execute(f"DESCRIBE FROM {relation}").fetchall()
        ]
        size = cursor.execute(f"SELECT count(*) FROM {relation}").fetchall()[0][0]
    return NamedTable(name, tuple(columns), size, "", host)


class LocalHost:
    """That of one table. Joins are left to the engine."""

    is_store = False

    def __init__(self, name: str, opened: Opener, lines: Lines) -> None:
        self.name = name
        self._opened, self._lines = opened, lines
        self._sql = DuckDBSql()
        self._tried: dict[tuple[TableRead, int], list[Row] | None] = {}

    def joins(self, left: TableColumn, right: TableColumn) -> bool:
        return False

    def joins_exactly(self, left: TableColumn, right: TableColumn) -> bool:
        return False

    def first_rows(self, read: TableRead, most: int) -> list[Row] | None:
        if (read, most) not in self._tried:
            if len(self._tried) >= KEPT_READS:
                self._tried.clear()
            rows = [row for rows in self.rows(read, f" LIMIT {most + 1}") for row in rows]
            self._tried[read, most] = rows if len(rows) <= most else None
        return self._tried[read, most]

    def sample(self, read: TableRead, most: int) -> list[tuple[Term | None, ...]]:
        sql, cells = self._sql, [(cell, read.column(cell)) for cell in read.outputs if isinstance(cell, Cell)]
        named = [(sql.cell(read, cell), column) for cell, column in cells]
        terms = ", ".join(f"if({sql.present(*one)}, {sql.term(*one)}, NULL)" for one in named)
        with self.reading() as (cursor, relation):
            return cursor.execute(f"SELECT {terms} FROM {sql.source(_placed(read, relation))} LIMIT {most}").fetchall()

    def source(self, predicate: Predicate, read: TableRead) -> FactSource:
        return LocalRead(self, predicate, read)

    def version(self, read: TableRead) -> object:
        return 0

    def printed(self, read: TableRead) -> str:
        message = f"SQL cannot name the columns of {read.tables[0].name}, which is no table of a database"
        raise input_error("not-supported", message, self.name, "give the database that holds the table with --store")

    def rows(self, read: TableRead, limit: str = "") -> Iterator[list[Row]]:
        sql, cells = self._sql, output_cells(read)
        with self.reading() as (cursor, relation):
            if spelt := sql.spells(read):
                cursor.execute(sql.printed(_placed(read, relation)) + limit)
            else:
                terms = ", ".join(sql.term(sql.cell(read, cell), read.column(cell)) for cell in cells)
                cursor.execute(f"SELECT {terms} FROM {sql.source(_placed(read, relation))}{limit}")
            while rows := cursor.fetchmany(BATCH_ROWS):
                checkpoint()
                if not read.outputs:
                    yield [()]
                    return
                yield rows if spelt else typed_rows(read, [str] * len(cells), rows)

    def lined_rows(self, read: TableRead) -> Iterator[tuple[int, Row]]:
        """Each row with its line."""

        @contextmanager
        def opened() -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
            with self._opened() as (cursor, relation):
                yield cursor, f'(SELECT *, row_number() OVER () AS "dlgp row" FROM {relation})'

        (table,), lines, done = read.tables, self._lines(), 0
        numbered = replace(table, columns=(*table.columns, duckdb_column("dlgp row", "BIGINT")))
        read = replace(read, tables=(numbered,), outputs=(*read.outputs, Cell(0, len(table.columns))))
        for rows in LocalHost(self.name, opened, self._lines).rows(read, ' ORDER BY "dlgp row"'):
            for row in rows:
                yield next(islice(lines, int(row[-1]) - done - 1, None)), row[:-1]
                done = int(row[-1])

    def spool(self, predicate: Predicate, read: TableRead) -> Spool | None:
        """The rows in a file of terms, if DuckDB can spell them by itself."""
        if not (predicate.arity and self._sql.spells(read)):
            return None
        spool, others = Spool(self.name), [f"c{place}" for place in range(2, predicate.arity + 1)]
        rest = f"concat_ws(chr(9), {', '.join(others)})" if others else "NULL::VARCHAR"
        fields = f"1::BIGINT AS line, {quoted(predicate.name)} AS predicate, {predicate.arity} AS arity"
        with self.reading() as (cursor, relation):
            rows = f"SELECT {fields}, c1 AS first, {rest} AS rest FROM ({self._sql.printed(_placed(read, relation))})"
            ((size,),) = cursor.execute(f"COPY ({rows}) TO {quoted(path := spool.new_path())} ({PARQUET})").fetchall()
        spool.keep(SpoolFile(path, {predicate: size} if size else {}, {predicate: 1}, has_nulls=False))
        return spool

    @contextmanager
    def reading(self) -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
        try:
            with self._opened() as (cursor, relation), interruptible(cursor):
                yield cursor, relation
        except duckdb.Error as error:
            message = f"the table cannot be read: {str(error).splitlines()[0]}"
            raise input_error("unreadable-table", message, self.name) from None


class LocalRead(BaseSource):
    def __init__(self, host: LocalHost, predicate: Predicate, read: TableRead) -> None:
        self.name = host.name
        self._host, self._predicate, self._read = host, predicate, read
        self._spool: Spool | None = None

    def predicates(self) -> Collection[Predicate]:
        return (self._predicate,)

    def size(self, predicate: Predicate) -> int:
        return self._read.tables[0].size or 0

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        return self._host.rows(self._read)

    def statements(self) -> Iterator[Fact]:
        for line, row in self._host.lined_rows(self._read):
            yield Fact((Atom(self._predicate, row),), span=Span(self.name, line))

    def spooled(self) -> tuple[TermFiles, FactSource] | None:
        if self._spool is None and self.estimate() >= SPOOLED_ROWS:
            self._spool = self._host.spool(self._predicate, self._read)
        return None if self._spool is None else (self._spool.files(), _NoFacts(self.name))


class _NoFacts(BaseSource):
    def __init__(self, name: str) -> None:
        self.name = name

    def predicates(self) -> Collection[Predicate]:
        return ()


def _placed(read: TableRead, relation: str) -> TableRead:
    return replace(read, tables=(replace(read.tables[0], relation=relation),))
