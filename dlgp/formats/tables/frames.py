"""pandas, Polars and Arrow tables as facts. DuckDB scans a frame once, into a table of its own, types and all.

Invariant: that table never changes, and holds no NaN and no negative zero: a missing value is NULL.
"""

import sys
import weakref
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from itertools import chain, count
from typing import Any

import duckdb

from dlgp.formats.duckdb_library import connect_in_utc, interruptible
from dlgp.formats.duckdb_paths import identifier, quoted
from dlgp.formats.file_names import FRAME
from dlgp.formats.sources import BaseSource
from dlgp.formats.spool import BATCH_ROWS, PARQUET, Spool, SpoolFile
from dlgp.formats.tables.duckdb_sql import term_sql
from dlgp.formats.tables.local_tables import SPOOLED_ROWS, local_table
from dlgp.formats.tables.scanning import numbered
from dlgp.formats.tables.value_rows import ArrowStream
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import FactSource, TermFiles
from dlgp.logic.tables import NamedTable
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import input_error
from dlgp.runtime.limits import checkpoint

_numbers = count()


class KeptTable:
    """The rows of a select, in their order, for as long as this object lasts."""

    def __init__(
        self, cursor: duckdb.DuckDBPyConnection, select: str, run: Callable[[str], list[Any]] | None = None
    ) -> None:
        """`run` executes a statement on the cursor under some limit."""
        self.sql = f"kept_{next(_numbers)}"
        weakref.finalize(self, _drop, self.sql).atexit = False
        create = f"CREATE TABLE {self.sql} AS {select}"
        self.size: int = (run(create) if run else cursor.execute(create).fetchall())[0][0]
        self.types: dict[str, str] = _types(cursor, self.sql)
        """By the name of each column."""


class FrameSource(BaseSource):
    """The facts of one predicate. Text is a string, whatever it spells, and a missing value is a fresh null."""

    name = FRAME

    def __init__(self, name: Term, table: KeptTable, titles: Sequence[str]) -> None:
        """The table's columns go by their numbers, since DuckDB does not tell names apart by their case."""
        self.table, self.titles = table, titles
        self.predicate = Predicate(name, len(table.types))

    def predicates(self) -> Collection[Predicate]:
        return (self.predicate,)

    def size(self, predicate: Predicate) -> int:
        return self.table.size

    def count(self) -> int:
        return self.table.size

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        with frame_cursor() as cursor:
            cursor.execute(f"SELECT {', '.join(self._terms(scope))} FROM {self.table.sql}")
            while rows := cursor.fetchmany(BATCH_ROWS):
                checkpoint()
                yield rows

    def first_facts(self, predicate: Predicate, most: int, scope: str) -> list[Row]:
        with frame_cursor() as cursor:
            return cursor.execute(
                f"SELECT {', '.join(self._terms(scope))} FROM {self.table.sql} LIMIT {most}"
            ).fetchall()

    def spooled(self) -> tuple[TermFiles, FactSource] | None:
        return (self._spool.files(), Spool(self.name)) if self.table.size >= SPOOLED_ROWS else None

    def table_names(self) -> Collection[Term]:
        return (self.predicate.name,)

    def named_table(self, name: Term) -> NamedTable | None:
        return self._named if name == self.predicate.name else None

    def without(self, goes: Callable[[Row], bool]) -> "FrameSource":
        rows = chain.from_iterable(self.rows(self.predicate, ""))
        if not (places := [place for place, row in enumerate(rows) if goes(row)]):
            return self
        gone = f"SELECT unnest(string_split('{','.join(map(str, places))}', ','))::BIGINT"
        with frame_cursor() as cursor:
            kept = f"FROM {self.table.sql} QUALIFY row_number() OVER () - 1 NOT IN ({gone})"
            return FrameSource(self.predicate.name, KeptTable(cursor, kept), self.titles)

    def of_terms(self, columns: Sequence[Sequence[Term | None]]) -> "FrameSource":
        """More facts for the predicate, under the same names of columns."""
        names = list(self.table.types)
        lines = (quoted("\n".join([term or "" for term in terms])) for terms in columns)
        split = (f"nullif(unnest(string_split({text}, chr(10))), '')" for text in lines)
        rows = f"(SELECT {', '.join(split)}) t({', '.join(names)})"
        cells = ", ".join(f"{_cell(name, '', 'terms')} AS {name}" for name in names)
        with frame_cursor() as cursor:
            return FrameSource(self.predicate.name, KeptTable(cursor, f"SELECT {cells} FROM {rows}"), self.titles)

    @cached_property
    def _named(self) -> NamedTable:
        table = self.table

        @contextmanager
        def opened() -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
            with frame_cursor() as cursor:
                yield cursor, table.sql

        return local_table(self.predicate.name, self.name, opened, dict(zip(table.types, self.titles, strict=True)))

    @cached_property
    def _spool(self) -> Spool:
        spool, (name, arity) = Spool(self.name), self.predicate
        first, *others = self._terms("")
        rest = f"concat_ws(chr(9), {', '.join(others)})" if others else "NULL::VARCHAR"
        fields = f"1::BIGINT AS line, {quoted(name)} AS predicate, {arity} AS arity, {first} AS first, {rest} AS rest"
        gaps = " OR ".join(f"{column} IS NULL" for column in self.table.types)
        with frame_cursor() as cursor:
            cursor.execute(
                f"COPY (SELECT {fields} FROM {self.table.sql}) TO {quoted(path := spool.new_path())} ({PARQUET})"
            )
            has_nulls = bool(cursor.execute(f"SELECT 1 FROM {self.table.sql} WHERE {gaps} LIMIT 1").fetchall())
        spool.keep(SpoolFile(path, {self.predicate: self.table.size}, {self.predicate: 1}, has_nulls))
        return spool

    def _terms(self, scope: str) -> list[str]:
        """A null is named after its cell, so that it has one name at each reading."""
        return [
            f"coalesce({term_sql(column, kind)}, {quoted('_:' + scope)} || rowid || '_{place}')"
            for place, (column, kind) in enumerate(self.table.types.items())
        ]


def frame_source(name: Term, frame: Any) -> FrameSource:
    """The index of a pandas frame is no column. Raises `InputError`."""
    pandas, polars, arrow = map(sys.modules.get, ("pandas", "polars", "pyarrow"))
    titles: Sequence[str] = ()
    holds: Sequence[str] = ()
    if (pandas and isinstance(frame, pandas.Series)) or (polars and isinstance(frame, polars.Series)):
        frame = frame.to_frame()
    if pandas and isinstance(frame, pandas.DataFrame):
        from dlgp.formats.tables.pandas_columns import scannable_frame

        titles, (frame, holds) = list(map(str, frame.columns)), scannable_frame(frame)
    elif polars and isinstance(frame, polars.DataFrame):
        if polars.Object in frame.dtypes:
            raise input_error("bad-frame", "a column holds Python objects", FRAME, "give the frame's iter_rows()")
        refused = {polars.Null: polars.String, polars.Int128: polars.Decimal(38, 0)}  # by DuckDB, in Polars' forms
        titles, frame = frame.columns, _BareStream(frame.cast(refused))
    else:
        if arrow and isinstance(frame, arrow.Table | arrow.RecordBatch | arrow.RecordBatchReader):
            titles = frame.schema.names
        frame = _BareStream(frame)
    with frame_cursor() as cursor:
        cursor.register("frame", frame)
        types = _types(cursor, "frame")
        cells = map(_cell, map(identifier, types), types.values(), holds or ["values"] * len(types))
        listed = ", ".join(map("{} AS {}".format, cells, numbered(len(types))))
        return FrameSource(name, KeptTable(cursor, f"SELECT {listed} FROM frame"), titles or list(types))


@contextmanager
def frame_cursor() -> Iterator[duckdb.DuckDBPyConnection]:
    try:
        with _database().cursor() as cursor, interruptible(cursor):
            yield cursor.execute("SET enable_progress_bar = false")
    except (duckdb.Error, UnicodeError) as error:
        raise input_error("bad-frame", f"the frame cannot be read: {str(error).splitlines()[0]}", FRAME) from None


class _BareStream:
    """It hides a table's class, for which DuckDB would import pyarrow, even to read Polars."""

    def __init__(self, table: ArrowStream) -> None:
        self._table = table

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.__arrow_c_stream__(requested_schema)


def _cell(column: str, kind: str, holds: str) -> str:
    if holds == "terms":
        return f"CASE WHEN {column} IS NOT NULL THEN {{'dlgp_term': {column}::VARCHAR}} END"
    if holds == "days":
        return f"{column}::DATE"
    if kind in ("FLOAT", "DOUBLE"):
        return f"CASE WHEN {column} = 0 THEN 0::{kind} WHEN NOT isnan({column}) THEN {column} END"
    return f"{column}::VARCHAR" if kind.startswith("ENUM") else column


def _types(cursor: duckdb.DuckDBPyConnection, table: str) -> dict[str, str]:
    return {row[0]: row[1] for row in cursor.execute(f"DESCRIBE {table}").fetchall()}


def _drop(table: str) -> None:
    with suppress(duckdb.Error), _database().cursor() as cursor:
        cursor.execute(f"DROP TABLE IF EXISTS {table}")


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """One for all frames, so that they can be joined there."""
    return connect_in_utc(temp_directory="")
