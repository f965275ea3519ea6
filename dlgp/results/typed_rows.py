"""Answers that are still typed columns of a table, so that they reach a data frame without ever being terms."""

from array import array
from collections.abc import Callable, Sequence
from datetime import UTC
from decimal import Decimal
from functools import cached_property
from typing import Any

from dlgp.formats.tables.duckdb_sql import term_sql
from dlgp.formats.tables.frames import KeptTable, frame_cursor
from dlgp.logic.columns import CodedRows
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import collector_paused

INSTANT = "TIMESTAMP WITH TIME ZONE"
PLAIN_TYPES = {
    "BIGINT": "true",
    "VARCHAR": "true",
    "BOOLEAN": "true",
    "DOUBLE": f"abs({{}}) < {1 << 53}",
    "DATE": "year({}) BETWEEN 1 AND 9999",
    "TIMESTAMP": "year({}) BETWEEN 1 AND 9999",
    INSTANT: "year({}) BETWEEN 1 AND 9999",
}
"""The types that such a column can have. A value that passes its type's test is in Arrow what its term would be."""
_CONVERSIONS: dict[str, Callable[[Any], object]] = {
    "DOUBLE": lambda number: int(number) if number.is_integer() else Decimal(repr(number)),
    INSTANT: lambda moment: moment.replace(tzinfo=UTC),
}


def sort_key(column: str, kind: str) -> str:
    """What sorts as the column's terms do, and mostly takes far less time to compute."""
    term = term_sql(column, kind)
    if kind == "DOUBLE":  # with no exponent, DuckDB's text only adds `.0` to a whole number
        return f"CASE WHEN abs({column}) BETWEEN 1e-3 AND 1e14 THEN {column}::VARCHAR ELSE {term} END"
    if kind == "VARCHAR":
        is_escaped = rf"""regexp_matches({column}, '[\x00-\x1f\x7f"\\]')"""
        return f"""CASE WHEN {is_escaped} THEN ({term})[2:] ELSE {column} || '"' END"""
    if kind == INSTANT:  # the Z that ends it sorts after a point and after any digit
        return f"{column}::TIMESTAMP::VARCHAR || 'Z'"
    return term if kind == "BIGINT" else column


class TypedRows(CodedRows):
    """The table is sorted as the terms are, and has no NULL."""

    def __init__(self, table: KeptTable) -> None:
        self._table = table
        self._glances = 0
        self.arity = len(table.types)

    def __len__(self) -> int:
        return self._table.size

    def __getitem__(self, index: Any) -> Any:
        """A notebook's glance at the first rows, or a binary search, spells only those."""
        if isinstance(index, slice) and index.start is index.step is None and (index.stop or 0) > 0:
            return self._spelled(f"LIMIT {index.stop}")
        if isinstance(index, int) and 0 <= index < len(self) and "_coded" not in vars(self) and self._glances < 100:
            self._glances += 1
            return self._spelled(f"WHERE rowid = {index}")[0]
        return super().__getitem__(index)

    def __reduce__(self) -> tuple[Any, ...]:
        return CodedRows, (self.terms, self.codes, self.arity)

    @property
    def terms(self) -> Sequence[Term]:  # type: ignore[override]
        return self._coded.terms

    @property
    def codes(self) -> "array[int]":  # type: ignore[override]
        return self._coded.codes

    def values(self) -> list[tuple[Any, ...]]:
        types = self._table.types
        cells = ", ".join(f"{column}::TIMESTAMP" if kind == INSTANT else column for column, kind in types.items())
        with frame_cursor() as cursor, collector_paused():
            rows: list[tuple[Any, ...]] = cursor.execute(f"SELECT {cells} FROM {self._table.sql}").fetchall()
            if _CONVERSIONS.keys().isdisjoint(types.values()):
                return rows
            columns: list[Any] = [[row[place] for row in rows] for place in range(self.arity)]
            for place, kind in enumerate(types.values()):
                if convert := _CONVERSIONS.get(kind):
                    columns[place] = map({one: convert(one) for one in set(columns[place])}.__getitem__, columns[place])
            return list(zip(*columns, strict=True))

    def arrow_columns(self) -> list[Any]:
        """Whole numbers are integers, as their terms are."""
        table = self._table
        with frame_cursor() as cursor:
            cells = []
            for column, kind in table.types.items():
                fraction = f"SELECT 1 FROM {table.sql} WHERE {column} <> trunc({column}) LIMIT 1"
                is_whole = kind == "DOUBLE" and not cursor.execute(fraction).fetchall()
                cells.append(f"{column}::BIGINT" if is_whole else column)
            return list(cursor.sql(f"SELECT {', '.join(cells)} FROM {table.sql}").to_arrow_table(1 << 16).columns)

    @cached_property
    def _coded(self) -> CodedRows:
        with collector_paused():
            return CodedRows.of(self._spelled(""), self.arity)

    def _spelled(self, limit: str) -> list[Row]:
        terms = ", ".join(term_sql(column, kind) for column, kind in self._table.types.items())
        with frame_cursor() as cursor:
            return cursor.execute(f"SELECT {terms} FROM {self._table.sql} {limit}").fetchall()
