"""The values of terms on Spark. Plain numbers stay on the cluster; of other terms, the distinct ones go to Python."""

from collections.abc import Sequence
from typing import Any

from dlgp.engines.sql.branches import Branch
from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.values import NUMBER, PLAIN_NUMBER, SqlValues, listed, number_spelling
from dlgp.engines.steps import Calls
from dlgp.logic.function_sql import Sql
from dlgp.stores.spark.engine import SparkEngine

_PLACE = "DECIMAL(27, 9)"
_SHARED = ("+", "-", "abs", "ceil", "floor")
"""The functions whose SQL is exact here too. Spark rounds a product of such decimals."""


class SparkBranch(Branch, SparkEngine):
    pass


class SparkValues(SqlValues):
    def _readings(self, ids: str) -> str:
        return f"SELECT id, CASE WHEN id RLIKE '^{PLAIN_NUMBER}$' THEN CAST(id AS {_PLACE}) END AS number FROM {ids} i"

    def _ranked(self, ids: str) -> str:
        """A number is its own place, which spares the cluster a sort."""
        kind = f"CASE WHEN number IS NOT NULL THEN {NUMBER} END"
        return f"SELECT id, {kind} AS kind, number AS place FROM ({self._readings(ids)}) r"

    def _integers(self, rows: Sequence[tuple[Any, int, int]]) -> str:
        table = self.with_rows(None, [(term, str(kind), str(place)) for term, kind, place in rows], 3)
        return f"SELECT c1, CAST(c2 AS INT), CAST(c3 AS {_PLACE}) FROM {table} s"

    def _term(self, value: str, kind: str) -> str:
        return number_spelling(f"CAST({value} AS STRING)")

    def _interned(self, table: str, width: int) -> str:
        return f"SELECT {listed([*column_names(width), 'result'])} FROM {table} WHERE result IS NOT NULL"

    def _sql(self, function: str, calls: Calls) -> Sql | None:
        return calls.functions[function].sql if function in _SHARED else None
