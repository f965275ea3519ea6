"""A CSV or TSV file as a typed table. Its cells go into DuckDB once, and each column gets one type."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from dlgp.formats.duckdb_library import connect_in_utc, duckdb, interruptible
from dlgp.formats.duckdb_paths import quoted
from dlgp.formats.scratch import keeping_facts, not_kept, scratch_folder
from dlgp.formats.tables.csv_lints import FORMATTED_NUMBER
from dlgp.formats.tables.local_tables import local_table
from dlgp.formats.tables.scan_audit import cells_add_up
from dlgp.formats.tables.scanning import (
    cell_bytes,
    is_regular,
    numbered,
    read_csv,
    scannable,
    spool_options,
    table_options,
)
from dlgp.formats.tables.typed_cells import CLOCK_PATTERN, DAY_PATTERN, ZONE_PATTERN
from dlgp.logic.program import FactSource
from dlgp.logic.tables import ColumnKind, NamedTable, OddCell, TableColumn
from dlgp.logic.terms import Row, Term, is_null, string
from dlgp.runtime.limits import checkpoint

MEMORY = "512MB"
GUESSED_FROM = 1_000
_EDGE = r'[^\x00-\x20\x7f"\\\x{a0}\x{202f}]'
_REGULAR = rf'({_EDGE}([^\x00-\x1f\x7f"\\]*{_EDGE})?)?'
"""The cells with nothing to trim or escape."""
_NAN = "[Nn][Aa][Nn]"


class CellType(NamedTuple):
    name: str
    kind: ColumnKind
    pattern: str
    cast: str
    """From the text `{0}`. It gives NULL for a cell that fits the pattern but has no value."""


_MOMENT = f"{DAY_PATTERN}{CLOCK_PATTERN}"
_MICROSECONDS = _MOMENT.replace(r"\.[0-9]+", r"\.[0-9]{1,6}0*")
_WITH_SECONDS = r"regexp_replace({0}, '^(.{{13}}:[0-9][0-9])([Z+-]|$)', '\1:00\2')"
CELL_TYPES = (
    CellType("integer", "integer", f"-?(0|[1-9][0-9]{{0,17}})|{_NAN}", "TRY_CAST({0} AS BIGINT)"),
    CellType(
        "number",
        "numeral",
        rf"-?((0|[1-9][0-9]*)(\.[0-9]+)?|\.[0-9]+)([eE][+-]?[0-9]{{1,3}})?|{_NAN}",
        "if(lower({0}) IN ('', 'nan'), NULL, {0})",
    ),
    CellType("Boolean", "boolean", "(?i:true|false)", "TRY_CAST({0} AS BOOLEAN)"),
    CellType("date", "date", DAY_PATTERN, "TRY_CAST({0} AS DATE)"),
    CellType("timestamp", "timestamp", _MICROSECONDS, f"TRY_CAST({_WITH_SECONDS} AS TIMESTAMP)"),
    CellType("timestamp", "timestamp", _MOMENT.replace("]+", "]{1,9}0*"), f"TRY_CAST({_WITH_SECONDS} AS TIMESTAMP_NS)"),
    CellType("instant", "instant", f"{_MICROSECONDS}{ZONE_PATTERN}?", f"TRY_CAST({_WITH_SECONDS} AS TIMESTAMPTZ)"),
)
"""A column has the first that fits."""
_LOCAL_DAY = r"\d{1,4}[/.-]\d\d?[/.-]\d{1,4}|(\d\d?[ -])?[A-Z][a-z]{2,8}[ -](\d\d?,? )?\d{4}"
_FORMS = (
    ("numbers", rf"[+-]?[0-9]*\.?[0-9]+([eE][+-]?[0-9]+)?|{_NAN}", FORMATTED_NUMBER + r"|[+-]?\d+([.,]\d+)? \w{1,3}"),
    ("dates", DAY_PATTERN, _LOCAL_DAY),
    ("timestamps", f"{_MOMENT}{ZONE_PATTERN}?", rf"({_LOCAL_DAY}) \d\d?:\d\d.*"),
    ("Booleans", "(?i:true|false)", ""),
)
"""What a column may be meant to hold, its form, and other ways to write that. A leading zero makes a code."""
_MARKS = r"('na', 'n/a', '#n/a', '<na>', 'null', 'none', 'nat', '\\n', '-', '?', '.')"
_TEXT = CellType("text", "text", "", "{0}")
_ESCAPED_TEXT = CellType("text", "term", "", """{{'dlgp_term': '"' || nullif({0}, '') || '"'}}""")


def csv_table(
    name: Term, cells: FactSource, header: Sequence[str], *, strings: bool, nulls: Collection[str] = ()
) -> NamedTable:
    """`cells` has the rows below the header, as strings. With `strings`, every column is text. `nulls` are empty."""
    return _Cells(cells, len(header)).table(name, header, strings, nulls)


class _Cells:
    """The table `cells`, in which each is as it stands between the quotes of a string."""

    def __init__(self, source: FactSource, width: int) -> None:
        self._source, self._name, self._columns = source, source.name, numbered(width)
        with keeping_facts(self._name):
            self._folder = scratch_folder(self)
        self._database = connect_in_utc(temp_directory=os.path.join(self._folder, "spill"), memory_limit=MEMORY)
        try:
            with interruptible(self._database):
                if not self._scan(source):
                    self._copy(source)
        except duckdb.Error as error:
            raise not_kept(self._name, str(error).splitlines()[0]) from None

    def table(self, name: Term, header: Sequence[str], strings: bool, nulls: Collection[str]) -> NamedTable:
        candidates, marks = () if strings else CELL_TYPES, ", ".join(quoted(string(text)[1:-1]) for text in nulls)
        with interruptible(self._database):
            for column in self._columns if nulls else ():
                self._database.execute(f"UPDATE cells SET {column} = '' WHERE {column} IN ({marks})")
            types = [self._type(column, candidates) for column in self._columns]
            odd = [
                self._odd_cell(column) if candidates and one.name == "text" else None
                for column, one in zip(self._columns, types, strict=True)
            ]
        # DuckDB does not tell names apart by their case, so a column goes by its number.
        casts = ", ".join(f"{one.cast.format(cell)} AS {cell}" for one, cell in zip(types, self._columns, strict=True))

        @contextmanager
        def opened() -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
            with self._database.cursor() as cursor:
                yield cursor, f"(SELECT {casts} FROM cells)"

        def lines() -> Iterator[int]:
            return (fact.span.line for fact in self._source.statements() if fact.span)

        columns = [
            TableColumn(title, one.name, one.kind, stored_as=cell, odd_cell=odd_cell)
            for title, one, cell, odd_cell in zip(header, types, self._columns, odd, strict=True)
        ]
        return local_table(name, self._name, opened, {}, columns, lines)

    def _scan(self, source: FactSource) -> bool:
        if (table := scannable(source)) is None:
            return False
        width = len(self._columns)
        regular = " AND ".join(is_regular(column, _REGULAR) for column in self._columns)
        try:
            self._create(read_csv([table.path], width, table_options(table)))
            totals = f"SELECT count(*), sum({cell_bytes(width)}), bool_and({regular}) FROM cells"
            ((height, size, is_all_regular),) = self._database.execute(totals).fetchall()
            self._database.execute(f"DELETE FROM cells WHERE {cell_bytes(width)} = 0")  # as Python's reader skips them
        except duckdb.Error:  # Python's reader is more forgiving, and locates what it cannot forgive
            return False
        return bool(is_all_regular) and cells_add_up(table, height, size)

    def _copy(self, source: FactSource) -> None:
        path, longest = os.path.join(self._folder, "cells"), 0
        with keeping_facts(self._name), open(path, "w", encoding="utf-8", newline="") as file:
            for _, rows in source.batches(None, ""):
                checkpoint()
                # The last cell keeps a line from being blank, and the first one from starting with a byte-order mark.
                lines = [
                    "\t".join(["-", *("" if is_null(term) else term[1:-1] for term in row), "-\n"]) for row in rows
                ]
                longest = max(longest, max(map(len, lines)))
                file.writelines(lines)
        width = len(self._columns)
        inner = ", ".join(f"c{place + 1} AS c{place}" for place in range(1, width + 1))
        self._create(f"(SELECT {inner} FROM {read_csv([path], width + 2, spool_options(longest))})")
        os.remove(path)

    def _create(self, rows: str) -> None:
        cells = ", ".join(f"coalesce({column}, '') AS {column}" for column in self._columns)
        self._database.execute(f"CREATE OR REPLACE TABLE cells AS SELECT {cells} FROM {rows}")

    def _type(self, column: str, candidates: Sequence[CellType]) -> CellType:
        checkpoint()
        filled = f"{column} <> '' AND lower({column}) <> 'nan'"
        for first in self._some(column, filled):
            for one in candidates:
                fits = f"regexp_full_match({column}, {quoted(one.pattern)})"
                fits += f" AND ({one.cast.format(column)} IS NOT NULL OR NOT ({filled}))"
                if re.fullmatch(one.pattern, first) and not self._some(column, f"{column} <> '' AND NOT ({fits})"):
                    return one
        return _ESCAPED_TEXT if self._some(column, f"contains({column}, '\\')") else _TEXT

    def _odd_cell(self, column: str) -> OddCell | None:
        """Of a column of text whose first cells nearly all have some type, marks for a missing value aside."""
        first = self._database.execute(
            f"SELECT {column} FROM cells WHERE {column} <> '' AND lower({column}) NOT IN {_MARKS} LIMIT {GUESSED_FROM}"
        ).fetchall()
        for meant, pattern, local in _FORMS:
            for form in (pattern, f"{pattern}|{local}"):
                if sum(bool(re.fullmatch(form, cell)) for (cell,) in first) > 0.9 * len(first):
                    odd = self._some(column, f"{column} <> '' AND NOT regexp_full_match({column}, {quoted(pattern)})")
                    return OddCell(f'"{odd[0]}"', meant, form != pattern) if odd else None
        return None

    def _some(self, column: str, test: str) -> list[str]:
        return [
            cell for (cell,) in self._database.execute(f"SELECT {column} FROM cells WHERE {test} LIMIT 1").fetchall()
        ]


def guessed_columns(
    header: Sequence[str], rows: Sequence[Row], *, strings: bool, nulls: Collection[str]
) -> list[TableColumn]:
    """From a few rows of strings, by the form of their cells alone."""
    cells = (
        [cell for row in rows[:GUESSED_FROM] if (cell := row[place][1:-1]) not in nulls] for place in range(len(header))
    )
    types = (_by_form(column, () if strings else CELL_TYPES) for column in cells)
    return [TableColumn(title, one.name, one.kind) for title, one in zip(header, types, strict=True)]


def folder_values(values: Sequence[str | None]) -> list[str]:
    """The SQL for the values of a column that folders such as `year=2026` give: integers, dates or the like."""
    chosen = _by_form(values, [one for one in CELL_TYPES if one.kind != "numeral"])
    return [chosen.cast.format(quoted(value or "")) for value in values]


def _by_form(cells: Sequence[str | None], candidates: Sequence[CellType]) -> CellType:
    filled = set(filter(None, cells))
    return next((one for one in candidates if filled and all(re.fullmatch(one.pattern, c) for c in filled)), _TEXT)
