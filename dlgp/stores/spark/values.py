"""The values of terms on Spark. Plain numbers stay on the cluster; of other terms, the distinct ones go to Python."""

from collections.abc import Sequence
from typing import Any

from dlgp.engines.sql.branches import Branch
from dlgp.engines.sql.layout import column_names, listed
from dlgp.engines.sql.steps import SqlStepRunner
from dlgp.engines.sql.values import NUMBER, PLAIN_NUMBER, SqlValues, number_spelling
from dlgp.engines.steps import Calls, StepRunner
from dlgp.logic.function_sql import SQL, Sql
from dlgp.stores.spark.engine import SparkEngine

_PLACE = "DECIMAL(27, 9)"


def _product(left: str, right: str) -> str:
    """Spark rounds a product of more than 38 digits, so the factors must fit in 18."""
    one, other = (f"try_cast({side} AS DECIMAL(18, 6))" for side in (left, right))
    return f"CASE WHEN {one} = {left} AND {other} = {right} THEN {one} * {other} END"


def _quotient(left: str, right: str) -> str:
    """Spark's division rounds early. Here the whole part and the 18 places, rounded half to even, are each exact."""
    divisor = f"(CASE WHEN abs({right}) >= 1 THEN try_cast(abs({right}) AS DECIMAL(19, 9)) END)"
    units = f"CAST({divisor} * 1000000000 AS DECIMAL(19, 0))"
    rest = f"(CAST(abs({left}) % {divisor} * 1000000000 AS DECIMAL(19, 0)) * 1000000000000000000BD)"
    places = f"({rest} div {units})"
    rounded = f"CAST({places} + int(2 * ({rest} % {units}) + {places} % 2 > {units}) AS DECIMAL(19, 0))"
    whole = f"CAST(abs({left}) div {divisor} AS DECIMAL(19, 0))"
    size = f"({whole} + CAST({rounded} * 0.000000000000000001BD AS DECIMAL(19, 18)))"
    signed = f"CASE WHEN ({left} < 0) = ({right} < 0) THEN {size} ELSE -{size} END"
    return f"CASE WHEN {whole} < 1000000000000000 THEN {signed} END"  # a change of sign rounds to 34 digits


def _extreme(function: str) -> Sql:
    return Sql("number", "number", lambda *numbers: f"{function}({', '.join([*numbers, numbers[0]])})")


_SQL = {name: SQL[name] for name in ("+", "-", "abs", "round", "ceil", "floor", "mod")} | {
    "*": Sql("number", "number", _product),
    "/": Sql("number", "number", _quotient),
    "least": _extreme("least"),
    "greatest": _extreme("greatest"),
}


class SparkBranch(Branch, SparkEngine):
    def step_runner(self) -> StepRunner:
        return SqlStepRunner(self, SparkValues(self))


class SparkValues(SqlValues):
    def _readings(self, ids: str) -> str:
        return (
            f"SELECT id, CASE WHEN id RLIKE '^{PLAIN_NUMBER}$' THEN try_cast(id AS {_PLACE}) END AS number FROM {ids} i"
        )

    def _ranked(self, ids: str) -> str:
        """A number is its own place, which spares the cluster a sort."""
        kind = f"CASE WHEN number IS NOT NULL THEN {NUMBER} END"
        return f"SELECT id, {kind} AS kind, number AS place FROM ({self._readings(ids)}) r"

    def _integers(self, rows: Sequence[tuple[Any, int, int]]) -> str:
        table = self.with_rows(None, [(term, str(kind), str(place)) for term, kind, place in rows], 3)
        return f"SELECT c1, CAST(c2 AS INT), CAST(c3 AS {_PLACE}) FROM {table} s"

    def _term(self, value: str, kind: str) -> str:
        """Some settings make Spark write a small decimal with an exponent, which is left to Python."""
        text = f"CAST({value} AS STRING)"
        return f"CASE WHEN {value} = 0 THEN '0' WHEN NOT contains({text}, 'E') THEN {number_spelling(text)} END"

    def _interned(self, table: str, width: int) -> str:
        return f"SELECT {listed([*column_names(width), 'result'])} FROM {table} WHERE result IS NOT NULL"

    def _sql(self, function: str, calls: Calls) -> Sql | None:
        return _SQL.get(function)
