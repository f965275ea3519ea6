"""Sorted rows out of DuckDB, as `CodedRows`.

The distinct terms are sorted once, and rows are then sorted by their terms' ranks. DuckDB compares the bytes of UTF-8,
which gives the order of Python's strings. Both results leave through a file, so that no row becomes a Python object.
"""

import os
import sys
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from dlgp.diagnostics import DlgpError
from dlgp.logic.columns import CodedRows
from dlgp.stores.duckdb.connection import Connection, quoted
from dlgp.stores.sql.layout import column_names

_BARE = r"[a-z][A-Za-z0-9_]*|[+-]?([0-9]+|[0-9]*\.[0-9]+|([0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+)"
_TERM_OF_KEY = f"""CASE
    WHEN ascii(key) BETWEEN 65 AND 90 THEN '"' || key || '"'
    WHEN ascii(key) IN (34, 60, 95) OR regexp_full_match(key, '{_BARE}') THEN key
    ELSE '"' || key || '"' END"""
"""The dictionary's `term_of`. The first case only spares names the regular expression."""
_LEADING_ONE = 1 << 31
"""Added to a rank, it gives every rank eight hexadecimal digits, which Python decodes far faster than decimal ones."""
_WITHOUT_LEADING_ONE = bytes(range(128)) * 2
_CELL_WIDTH = 9


class Unsorted(NamedTuple):
    """Distinct rows of ids, in the columns `c1` to `cN`, of which there is at least one."""

    sql: str
    """What can follow FROM."""
    arity: int
    size: int


def sorted_rows(connection: Connection, tables: Sequence[Unsorted], null_prefix: str) -> list[CodedRows]:
    """The rows of each table. All share one list of terms. An invented null is `null_prefix` and its number."""
    ids = " UNION ALL ".join(
        f"SELECT unnest([{', '.join(column_names(arity))}]) AS id FROM {sql}" for sql, arity, _ in tables
    )
    term = f"if(key IS NULL, {quoted(null_prefix)} || (-used.id), {_TERM_OF_KEY})"
    terms = f"SELECT used.id, {term} AS term FROM terms RIGHT JOIN (SELECT DISTINCT id FROM ({ids})) used USING (id)"
    rank = "(row_number() OVER (ORDER BY term) - 1)::INTEGER"
    count = connection.change(f"CREATE OR REPLACE TABLE ranks AS SELECT id, term, {rank} AS rank FROM ({terms})")
    path = _copy(connection, "SELECT term FROM ranks ORDER BY rank")
    with open(path, encoding="utf-8", newline="") as file:
        listed = file.read().split("\n")[:-1]
    os.remove(path)
    _require_all(len(listed), count)
    found: dict[int, CodedRows] = {}
    for arity in {table.arity for table in tables}:
        members = {place: table for place, table in enumerate(tables) if table.arity == arity}
        codes, start = _sorted_codes(connection, list(members.values())), 0
        for place, table in members.items():
            end = start + table.size * arity
            found[place] = CodedRows(listed, codes[start:end] if len(members) > 1 else codes, arity)
            start = end
        _require_all(len(codes), start)
    connection.change("DROP TABLE ranks")
    return [found[place] for place in range(len(tables))]


def _sorted_codes(connection: Connection, tables: Sequence[Unsorted]) -> "array[int]":
    """The ranks of the cells of tables of one arity, table after table."""
    columns = column_names(tables[0].arity)
    rows = " UNION ALL ".join(
        f"SELECT {place}::SMALLINT AS place, {', '.join(columns)} FROM {table.sql}"
        for place, table in enumerate(tables)
    )
    joins = " ".join(f"JOIN ranks r{column} ON r{column}.id = t.{column}" for column in columns)
    ranks = [f"r{column}.rank" for column in columns]
    cells = ", ".join(f"hex({rank} + {_LEADING_ONE})" for rank in ranks)
    order = ", ".join(["place"] * (len(tables) > 1) + ranks)
    path = _copy(connection, f"SELECT {cells} FROM ({rows}) t {joins} ORDER BY {order}")
    codes = array("i")
    with open(path, encoding="ascii") as file:
        while text := file.read(_CELL_WIDTH << 17):
            data = bytearray.fromhex(text)
            data[::4] = data[::4].translate(_WITHOUT_LEADING_ONE)
            codes.frombytes(data)
    os.remove(path)
    if sys.byteorder == "little":
        codes.byteswap()
    return codes


def _copy(connection: Connection, select: str) -> str:
    """The path of a file with the rows, in order. A term holds no control character, so none needs quotes."""
    path = os.path.join(connection.folder, "sorted")
    options = r"HEADER false, DELIMITER '\t', QUOTE '', ESCAPE '', NEW_LINE '\n', PRESERVE_ORDER true"
    connection.query(f"COPY ({select}) TO {quoted(path)} (FORMAT csv, {options}, USE_TMP_FILE false)")
    return path


def _require_all(found: int, expected: int) -> None:
    if found != expected:
        raise DlgpError(f"DuckDB gave {found:,} values where {expected:,} were expected")
