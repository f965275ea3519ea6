"""The SQL engine's session on Spark. A cell holds the term itself, so no dictionary has to be kept or shared."""

from collections.abc import Collection, Container, Iterator, Mapping
from typing import Any

from dlgp.engines.sql.session import Dialect, InPlace
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget
from dlgp.stores.spark.connection import SparkConnection, quoted
from dlgp.stores.spark.scratch import Scratch
from dlgp.stores.spark.staging import Stager
from dlgp.stores.spark.tables import SparkTables


class SparkSqlSession:
    dialect = Dialect(
        term_type="STRING",
        is_constant="NOT startswith({}, '_')",
        fresh_null="concat('_:d', {})",
        sample="pmod(xxhash64({columns}), {}) = 0",
        hash_joins=True,
    )

    def __init__(self, store: object, connection: SparkConnection, scratch: Scratch) -> None:
        self.store = store
        """Held, since Spark may stop when nothing holds its store."""
        self.connection = connection
        self.tables = SparkTables(connection)
        self._stager = Stager(connection, scratch)
        self._nulls = 1

    @property
    def budget(self) -> Budget:
        return self.connection.budget

    @budget.setter
    def budget(self, budget: Budget) -> None:
        self.connection.budget = budget

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        return self.connection.query(sql)

    def change(self, sql: str) -> int:
        raise AssertionError(f"Spark's views take no changes, so SparkEngine must override the step that runs: {sql}")

    def spell(self, terms: Collection[Term]) -> Mapping[Term, str]:
        return {term: quoted(term) for term in terms}

    def decode(self, rows: list[tuple[Any, ...]]) -> list[Row]:
        return rows

    def reserve_nulls(self, count: int) -> int:
        self._nulls += count
        return self._nulls - count

    def stage(self, rows: Collection[Row], arity: int) -> Iterator[str]:
        yield from (piece.sql for piece in self._stager.batches([(Predicate("_staged", arity), rows)]))
        self._stager.clear()

    def stage_program(
        self, program: Program, wanted: Container[Predicate] | None, scope: str
    ) -> Iterator[tuple[Predicate, str | InPlace]]:
        for predicate, sql, size in self._stager.program(program, wanted, scope):
            yield predicate, sql if size is None else InPlace(f"({sql}) stored", size)
        self._stager.clear()

    def close(self) -> None:
        self.tables.close()
