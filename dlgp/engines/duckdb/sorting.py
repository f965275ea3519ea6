"""Sorted rows out of DuckDB, as `CodedRows`.

The distinct terms are sorted once, and rows are then sorted by their terms' ranks. DuckDB compares the bytes of UTF-8,
which gives the order of Python's strings. Both results leave through a file, so that no row becomes a Python object.
"""

import os
import sys
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from dlgp.engines.duckdb.connection import TemporaryConnection
from dlgp.engines.duckdb.dictionary import BARE, IS_IRI
from dlgp.engines.sql.layout import column_names
from dlgp.formats.duckdb_paths import quoted
from dlgp.logic.columns import CodedRows
from dlgp.runtime.diagnostics import DlgpError

DENSE = 4
"""From so many cells for each term of the dictionary, it takes less time to sort all its terms than to pick some."""

_TERM_OF_KEY = f"""CASE
    WHEN ascii(key) BETWEEN 65 AND 90 THEN '"' || key || '"'
    WHEN ascii(key) IN (34, 95) OR {IS_IRI} OR regexp_full_match(key, {quoted(BARE)}) THEN key
    ELSE '"' || key || '"' END"""
"""The dictionary's `term_of`. The first case only spares names the regular expression."""
_LEADING_ONE = 1 << 31
"""Added to a rank, it keeps the leading zeros of hexadecimal, which Python decodes far faster than decimal."""
_WITHOUT_LEADING_ONE = bytes(range(128)) * 2


class Unsorted(NamedTuple):
    """Distinct rows of ids, in the columns `c1` to `cN`, of which there is at least one."""

    sql: str
    """What can follow FROM."""
    arity: int
    size: int


def sorted_rows(connection: TemporaryConnection, tables: Sequence[Unsorted], null_prefix: str) -> list[CodedRows]:
    """The rows of each table. All share one list of terms. An invented null is `null_prefix` and its number."""
    cells = " UNION ALL ".join(
        f"SELECT {column} AS id FROM {table.sql}" for table in tables for column in column_names(table.arity)
    )
    size = sum(table.size * table.arity for table in tables)
    is_list = len(tables) == 1 == tables[0].arity
    ids = cells if is_list else f"SELECT DISTINCT id FROM ({cells})"
    if not is_list and size >= DENSE * connection.query("SELECT count(*) FROM terms")[0][0]:
        ids = f"SELECT id FROM terms UNION {ids} WHERE id < 0"
    term = f"if(key IS NULL, {quoted(null_prefix)} || (-used.id), {_TERM_OF_KEY})"
    terms = f"SELECT used.id, {term} AS term FROM terms RIGHT JOIN ({ids}) used USING (id)"
    if is_list:  # the terms are the rows
        listed = _sorted_terms(connection, f"SELECT term FROM ({terms}) ORDER BY term", size)
        return [CodedRows(listed, array("i", range(len(listed))), 1)]
    rank = "(row_number() OVER (ORDER BY term) - 1)::INTEGER"
    count = connection.change(f"CREATE OR REPLACE TABLE ranks AS SELECT id, term, {rank} AS rank FROM ({terms})")
    listed = _sorted_terms(connection, "SELECT term FROM ranks ORDER BY rank", count)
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


def _sorted_terms(connection: TemporaryConnection, select: str, count: int) -> list[str]:
    path = _copy(connection, select)
    with open(path, encoding="utf-8", newline="") as file:
        terms = file.read().split("\n")[:-1]
    os.remove(path)
    _require_all(len(terms), count)
    return terms


def _sorted_codes(connection: TemporaryConnection, tables: Sequence[Unsorted]) -> "array[int]":
    """The ranks of the cells of tables of one arity, table after table."""
    columns = column_names(tables[0].arity)
    rows = " UNION ALL ".join(
        f"SELECT {place}::SMALLINT AS place, {', '.join(columns)} FROM {table.sql}"
        for place, table in enumerate(tables)
    )
    joins = " ".join(f"JOIN ranks r{column} ON r{column}.id = t.{column}" for column in columns)
    ranks = [f"r{column}.rank::UBIGINT" for column in columns]
    # Two ranks make one number, which halves the work of sorting and of writing.
    keys = [
        f"(({ranks[at]} + {_LEADING_ONE}::UBIGINT)" + (f" << 32) + {ranks[at + 1]}" if ranks[at + 1 :] else ")")
        for at in range(0, len(ranks), 2)
    ]
    named = ", ".join(["place"] * (len(tables) > 1) + [f"{key} AS k{number}" for number, key in enumerate(keys)])
    digits = ", ".join(f"hex(k{number})" for number in range(len(keys)))
    path = _copy(connection, f"SELECT {digits} FROM (SELECT {named} FROM ({rows}) t {joins} ORDER BY ALL)")
    codes = array("i")
    with open(path, encoding="ascii") as file:
        while text := file.read(1 << 20) + file.readline():
            data = bytearray.fromhex(text)
            data[::4] = data[::4].translate(_WITHOUT_LEADING_ONE)
            codes.frombytes(data)
    os.remove(path)
    if sys.byteorder == "little":
        codes.byteswap()
    return codes


def _copy(connection: TemporaryConnection, select: str) -> str:
    """The path of a file with the rows, in order. A term holds no control character, so none needs quotes."""
    path = os.path.join(connection.folder, "sorted")
    options = r"HEADER false, DELIMITER '\t', QUOTE '', ESCAPE '', NEW_LINE '\n', PRESERVE_ORDER true"
    connection.query(f"COPY ({select}) TO {quoted(path)} (FORMAT csv, {options}, USE_TMP_FILE false)")
    return path


def _require_all(found: int, expected: int) -> None:
    if found != expected:
        raise DlgpError(f"DuckDB gave {found:,} values where {expected:,} were expected")
