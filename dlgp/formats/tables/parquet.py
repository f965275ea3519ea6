"""Parquet files, through DuckDB. A value is read as the same cell of a CSV file would be, and NULL is a fresh null."""

import os
import re
from collections.abc import Collection, Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import count, islice
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import unquote

import duckdb

from dlgp.formats.duckdb_library import connect_in_utc
from dlgp.formats.duckdb_paths import file_pattern, identifier, quoted
from dlgp.formats.file_names import format_by_name, predicate_name
from dlgp.formats.sources import BaseSource
from dlgp.formats.tables.cells import cell_term
from dlgp.formats.tables.scanning import numbered
from dlgp.formats.text import unreadable
from dlgp.logic.formulas import Atom, Fact, Predicate, Span
from dlgp.logic.program import Batch
from dlgp.logic.tables import NamedTable
from dlgp.logic.terms import Row, Term, null, string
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
        self._folders: dict[str, dict[str, str | None]] = {}
        """The values that each file's folders give."""
        self._table: NamedTable | None = None
        names: list[str] = []
        for part in parts or (path,):
            with _reading(part) as (cursor, scan):
                cells = {name: identifier(name) for name in _column_names(cursor, scan)}
                self._size += cursor.execute(f"SELECT count(*) FROM {scan}").fetchall()[0][0]
            given = self._folders[part] = {}
            for folder in os.path.relpath(part, path).split(os.sep)[:-1]:
                name, _, value = map(unquote, folder.partition("="))
                if name not in cells:
                    given[name] = None if value in _NO_VALUE else value
                    cells[name] = "NULL" if value in _NO_VALUE else quoted(value)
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
        return self._facts(scope) if self.estimate(wanted) else iter(())

    def first_facts(self, predicate: Predicate, most: int, scope: str) -> list[Row]:
        return list(islice((row for _, rows in self._facts(scope, f" LIMIT {most}") for row in rows), most))

    def _facts(self, scope: str, limit: str = "") -> Iterator[Batch]:
        nulls = (null(f"{scope}{number}") for number in count())
        for rows in self._cells(limit):
            terms = {cell: cell_term(cell, self._strings) for cell in set().union(*rows) if cell} | {"": string("")}
            yield self._predicate, [tuple([terms.get(cell) or next(nulls) for cell in row]) for row in rows]

    def statements(self) -> Iterator[Fact]:
        """A row's number stands for its line."""
        rows = (row for _, rows in self.batches(None, "") for row in rows)
        for number, row in enumerate(rows, 1):
            terms = tuple(f"X{index}" if term[0] == "_" else term for index, term in enumerate(row, 1))
            yield Fact((Atom(self._predicate, terms),), span=Span(self.name, number))

    def table_names(self) -> Collection[Term]:
        return (self._predicate.name,)

    def named_table(self, name: Term) -> NamedTable | None:
        if name != self._predicate.name:
            return None
        from dlgp.formats.tables.local_tables import local_table

        self._table = self._table or local_table(name, self.name, self._typed, self._titles())
        return self._table

    def _titles(self) -> dict[str, str]:
        """By DuckDB's names, which have a number added where two differ only in their case."""
        part, titles, nested = next(iter(self._folders)), [], 0
        with _reading(part) as (cursor, scan), ExitStack() as stack:
            schema = f"SELECT name, coalesce(num_children, 0) FROM parquet_schema({quoted(_pattern(part, stack))})"
            for title, children in cursor.execute(schema).fetchall()[1:]:  # the tree of fields, root first
                titles += [title] * (not nested)
                nested = max(nested - 1, 0) + children
            return dict(zip(_column_names(cursor, scan), titles, strict=False))

    @contextmanager
    def _typed(self) -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
        """A cursor, and all the parts as one relation. Those of one folder share a scan."""
        from dlgp.formats.tables.csv_columns import folder_values

        with ExitStack() as stack:
            cursor, _ = stack.enter_context(_reading(next(iter(self._folders))))
            groups: dict[tuple[tuple[str, str | None], ...], list[str]] = {}
            for part, given in self._folders.items():
                groups.setdefault(tuple(given.items()), []).append(quoted(_pattern(part, stack)))
            names = dict.fromkeys(name for given in groups for name, _ in given)
            values = {name: folder_values([dict(given).get(name) for given in groups]) for name in names}
            selects = [
                f"SELECT {', '.join(['*', *(f'{values[name][place]} AS {identifier(name)}' for name, _ in given)])} "
                f"FROM read_parquet([{', '.join(files)}], hive_partitioning = false, union_by_name = true)"
                for place, (given, files) in enumerate(groups.items())
            ]
            while selects[1:]:  # a balanced tree, since DuckDB limits the depth of a statement
                runs = (selects[at : at + 20] for at in range(0, len(selects), 20))
                selects = [f"SELECT * FROM ({' UNION ALL BY NAME '.join(run)})" for run in runs]
            yield cursor, f"({selects[0]})"

    def _cells(self, limit: str) -> Iterator[list[tuple[Any, ...]]]:
        for part, cells in self._selects.items():
            with _reading(part) as (cursor, scan):
                cursor.execute(f"SELECT {cells} FROM {scan}{limit}")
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
        if names == numbered(len(names)):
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
            yield cursor, f"read_parquet({quoted(_pattern(path, stack))}, hive_partitioning = false)"
    except (duckdb.Error, UnicodeError) as error:
        reason = str(error).partition("\n")[0].partition("Error: ")[2]
        raise input_error("bad-parquet", f"this cannot be read as Parquet: {reason}", path) from None


def _pattern(path: str, stack: ExitStack) -> str:
    """What names just this file to DuckDB, while the stack is open."""
    if (pattern := file_pattern(path)) is None:
        pattern = os.path.join(stack.enter_context(TemporaryDirectory(prefix="dlgp-")), "table")
        os.symlink(os.path.abspath(path), pattern)
    return pattern


def _column_names(cursor: duckdb.DuckDBPyConnection, scan: str) -> list[str]:
    return [row[0] for row in cursor.execute(f"DESCRIBE FROM {scan}").fetchall()]


def csv_to_parquet(
    source: str, target: str, integers: list[bool], names: Sequence[str] = (), doubles: Container[str] = ()
) -> None:
    """Copy a table that we wrote, given which of its columns hold only 64-bit integers. Raises OSError."""
    named = zip(names or numbered(len(integers)), integers, strict=True)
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
    return connect_in_utc()
