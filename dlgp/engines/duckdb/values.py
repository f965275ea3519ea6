"""The values of terms in DuckDB, which are read from the keys of its dictionary."""

from collections.abc import Sequence
from typing import Any

from dlgp.engines.duckdb.connection import quoted
from dlgp.engines.duckdb.dictionary import BARE, IS_IRI, key_sql
from dlgp.engines.duckdb.engine import DuckDBEngine
from dlgp.engines.sql.branches import Branch
from dlgp.engines.sql.layout import column_names, listed
from dlgp.engines.sql.values import NUMBER, PLAIN_NUMBER, TEXT, SqlValues, number_spelling
from dlgp.engines.steps import Calls
from dlgp.logic.function_sql import Sql

_NUMBER = f"CASE WHEN regexp_full_match(key, '{PLAIN_NUMBER}') THEN key::DECIMAL(27, 9) END"
_TEXT = f"""CASE WHEN contains(key, '\\') THEN NULL
    WHEN {IS_IRI} OR (starts_with(key, '"') AND ends_with(key, '"')) THEN key[2:-2]
    WHEN NOT starts_with(key, '"') THEN key END"""
_IS_BARE = f"regexp_full_match(key, {quoted(BARE)})"
_FORM = f"""CASE WHEN {IS_IRI} THEN 'name' WHEN NOT {_IS_BARE} THEN 'string'
    WHEN ascii(key) >= 97 AND key NOT IN ('true', 'false') THEN 'name' END"""
"""NULL for a number or a Boolean."""


class DuckDBBranch(Branch, DuckDBEngine):
    pass


class DuckDBValues(SqlValues):
    _engine: DuckDBEngine

    def _readings(self, ids: str) -> str:
        # The limit keeps the regular expressions from being pushed down to the whole dictionary.
        keys = f"(SELECT id, key FROM terms SEMI JOIN {ids} i USING (id) LIMIT {1 << 40})"
        return f"SELECT id, key, {_NUMBER} AS number, {_TEXT} AS text FROM {keys} k"

    def _ranked(self, ids: str) -> str:
        form = f"CASE WHEN number IS NULL AND text IS NOT NULL THEN {_FORM} END"
        read = f"SELECT id, number, text, {form} AS form FROM ({self._readings(ids)}) r"
        kind = f"CASE WHEN number IS NOT NULL THEN {NUMBER} WHEN form IS NOT NULL THEN {TEXT} END"
        place = "dense_rank() OVER (ORDER BY number, CASE WHEN form IS NOT NULL THEN text END, form)"
        return f"SELECT id, {kind} AS kind, {place}::INTEGER AS place FROM ({read}) f"

    def _integers(self, rows: Sequence[tuple[Any, int, int]]) -> str:
        columns = (",".join(map(str, column)) for column in zip(*rows, strict=True))
        return "SELECT " + ", ".join(f"unnest(string_split('{column}', ','))::INTEGER" for column in columns)

    def _term(self, value: str, kind: str) -> str:
        if kind == "text":
            return key_sql(f"""('"' || {value} || '"')""")
        return number_spelling(f"{value}::VARCHAR") if kind == "number" else f"{value}::VARCHAR"

    def _interned(self, table: str, width: int) -> str:
        keys = f"SELECT DISTINCT result AS key, 0 AS bits FROM {table} WHERE result IS NOT NULL"
        cells = listed([*(f"t.{column}" for column in column_names(width)), "k.id"])
        return f"SELECT {cells} FROM {table} t JOIN {self._engine.session.learn(keys)} k ON k.key = t.result"

    def _sql(self, function: str, calls: Calls) -> Sql | None:
        return calls.functions[function].sql
