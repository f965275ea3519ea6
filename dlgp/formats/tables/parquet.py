"""Parquet files, through DuckDB. A value is read as the same cell of a CSV file would be, and NULL is a fresh null."""

import os
import re
from collections.abc import Collection, Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import count
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import unquote

import duckdb

from dlgp.formats.duckdb_library import connect
from dlgp.formats.duckdb_paths import file_pattern, quoted
from dlgp.formats.file_names import format_by_name, predicate_name
from dlgp.formats.sources import BaseSource
from dlgp.formats.tables.cells import cell_term
from dlgp.formats.text import unreadable
from dlgp.logic.formulas import Atom, Fact, Predicate, Span
from dlgp.logic.program import Batch
from dlgp.logic.terms import null, string
from dlgp.runtime.diagnostics import input_error

BATCH_ROWS = 50_000

_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")


class ParquetSource(BaseSource):
    """The facts of one predicate, from a file or from the `parts` of a folder. Opening it reads only their footers.

    Columns are matched by name. A folder such as `year=2026` gives its value to a further column. Raises InputError.
    """

    def __init__(self, path: str, stem: str, strings: bool, parts: Sequence[str] = ()) -> None:
        self.name = path
        self._strings = strings
        self._size = 0
        self._selects: dict[str, str] = {}
        """What to select from each file."""
        names: list[str] = []
        for part in parts or (path,):
            with _reading(part) as (cursor, scan):
                cells = {name: _identifier(name) for name in _column_names(cursor, scan)}
                self._size += cursor.execute(f"SELECT count(*) FROM {scan}").fetchall()[0][0]
            for folder in os.path.relpath(part, path).split(os.sep)[:-1]:
                name, _, value = map(unquote, folder.partition("="))
                cells.setdefault(name, "NULL" if value in _NO_VALUE else quoted(value))
            if cells.keys() != set(names := names or list(cells)):
                message = f"this part has the columns {', '.join(cells)}, but the first has {', '.join(names)}"
                raise input_error("bad-parquet", message, part, "give each table a folder of its own")
            self._selects[part] = ", ".join(f"{cells[name]}::VARCHAR" for name in names)
        self._predicate = Predicate(predicate_name(stem), len(names))

    def predicates(self) -> Collection[Predicate]:
        return (self._predicate,)

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return self._size if wanted is None or self._predicate in wanted else 0

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        if not self.estimate(wanted):
            return
        nulls = (null(f"{scope}{number}") for number in count())
        for rows in self._cells():
            terms = {cell: cell_term(cell, self._strings) for cell in set().union(*rows) if cell} | {"": string("")}
            yield self._predicate, [tuple([terms.get(cell) or next(nulls) for cell in row]) for row in rows]

    def statements(self) -> Iterator[Fact]:
        """A row's number stands for its line."""
        rows = (row for _, rows in self.batches(None, "") for row in rows)
        for number, row in enumerate(rows, 1):
            terms = tuple(f"X{index}" if term[0] == "_" else term for index, term in enumerate(row, 1))
            yield Fact((Atom(self._predicate, terms),), span=Span(self.name, number))

    def _cells(self) -> Iterator[list[tuple[Any, ...]]]:
        for part, cells in self._selects.items():
            with _reading(part) as (cursor, scan):
                cursor.execute(f"SELECT {cells} FROM {scan}")
                while rows := cursor.fetchmany(BATCH_ROWS):
                    yield rows


def part_files(folder: str) -> list[str]:
    """The parts of the table that a folder is. There are none if it holds a table for each predicate, as ours do."""
    try:
        parts = _files_below(folder)
    except OSError as error:
        raise unreadable(folder, error) from None
    if any(format_by_name(part) not in ("parquet", None) for part in parts):
        return []
    if parts and not any(re.match(r"part\W*\d|data_\d", os.path.basename(part)) for part in parts):
        with _reading(parts[0]) as (cursor, scan):
            names = _column_names(cursor, scan)
        if names == _numbered(len(names)):
            return []
    return parts


def _files_below(folder: str) -> list[str]:
    """Those of a folder and of its partitions. Writers start the names of their own notes with `_` or a dot."""
    files = []
    for name in sorted(os.listdir(folder)):
        path = os.path.join(folder, name)
        if name == "_delta_log":
            message = "this is a Delta table, whose files also hold the rows that were deleted"
            raise input_error("bad-parquet", message, folder, "export it as Parquet")
        if os.path.isdir(path) and "=" in name:
            files += _files_below(path)
        elif not name.startswith(("_", ".")) and not name.lower().endswith((".md", ".crc")):
            files.append(path)
    return files


@contextmanager
def _reading(path: str) -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
    """A cursor, and the function that reads the file."""
    try:
        with _database().cursor() as cursor, ExitStack() as stack:
            if (pattern := file_pattern(path)) is None:
                pattern = os.path.join(stack.enter_context(TemporaryDirectory(prefix="dlgp-")), "table")
                os.symlink(os.path.abspath(path), pattern)
            yield cursor, f"read_parquet({quoted(pattern)}, hive_partitioning = false)"
    except (duckdb.Error, UnicodeError) as error:
        reason = str(error).partition("\n")[0].partition("Error: ")[2]
        raise input_error("bad-parquet", f"this cannot be read as Parquet: {reason}", path) from None


def _column_names(cursor: duckdb.DuckDBPyConnection, scan: str) -> list[str]:
    return [row[0] for row in cursor.execute(f"DESCRIBE FROM {scan}").fetchall()]


def csv_to_parquet(
    source: str, target: str, integers: list[bool], names: Sequence[str] = (), doubles: Container[str] = ()
) -> None:
    """Copy a table that we wrote, given which of its columns hold only 64-bit integers. Raises OSError."""
    named = zip(names or _numbered(len(integers)), integers, strict=True)
    types = {name: "DOUBLE" if name in doubles else "BIGINT" if flag else "VARCHAR" for name, flag in named}
    columns = ", ".join(f"{quoted(name)}: '{kind}'" for name, kind in types.items())
    options = "auto_detect = false, header = false, delim = ',', quote = '\"', escape = '\"', max_line_size = 16000000"
    file = quoted(file_pattern(source) or source)
    scan = f"read_csv({file}, {options}, hive_partitioning = false, columns = {{{columns}}})"
    try:
        with _database().cursor() as cursor:
            cursor.execute(f"COPY (FROM {scan}) TO {quoted(os.path.abspath(target))} (FORMAT parquet)")
    except duckdb.Error as error:
        raise OSError(0, str(error).partition("\n")[0]) from None


@cache
def _database() -> duckdb.DuckDBPyConnection:
    database = connect()
    with suppress(duckdb.Error):  # a build that lacks the settings knows no other zone or calendar
        database.execute("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'")
    return database


def _numbered(width: int) -> list[str]:
    """The names that we give to the columns of a predicate."""
    return [f"c{index}" for index in range(1, width + 1)]


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
