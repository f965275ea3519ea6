"""The SQL engine on Spark. Its selects are the shared ones; only the steps that change a table differ."""

from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from dlgp.engines.protocol import Growth, Task
from dlgp.engines.sql.engine import SqlEngine
from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.select import Select
from dlgp.engines.sql.session import Dialect, InPlace
from dlgp.engines.sql.tables import Table
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget
from dlgp.stores.spark.connection import SparkConnection, quoted
from dlgp.stores.spark.manifest import STORED_NULL
from dlgp.stores.spark.scratch import Scratch
from dlgp.stores.spark.staging import Stager
from dlgp.stores.spark.tables import SparkTables

BUCKET_ROWS = 50_000
MOST_BUCKETS = 4_096
MOST_ROOM = 10_000_000
"""Spark runs LIMIT in one task, so a greater limit on facts is only checked between rounds."""


class SparkSqlSession:
    """A cell holds the term itself, so no dictionary has to be kept or shared."""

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


class SparkEngine(SqlEngine):
    session: SparkSqlSession

    def rows(self, predicate: Predicate, since: int = 0) -> Iterator[list[Row]]:
        """In order, and a partition at a time, so that a table need not fit on the driver."""
        if not predicate.arity:
            yield from super().rows(predicate, since)
        elif self.size(predicate) and (part := self._tables[predicate].since(since)).size:
            columns = ", ".join(column_names(predicate.arity))
            yield from self.session.connection.stream(f"SELECT {columns} FROM {part.sql} ORDER BY {columns}")

    def derive(self, tasks: Sequence[Task], room: int | None = None) -> Growth:
        return super().derive(tasks, None if room is None or room > MOST_ROOM else room)

    def invent(self, task: Task, room: int | None = None) -> Growth:
        return super().invent(task, None if room is None or room > MOST_ROOM else room)

    def export(self, predicate: Predicate, scope: str, connection: SparkConnection) -> str:
        """A select of its rows for another connection. The nulls that are not the store's own get the scope."""
        renamed = ", ".join(
            f"if(startswith({column}, '_') AND NOT startswith({column}, '{STORED_NULL}'),"
            f" concat('_:{scope}', substr({column}, 3)), {column}) AS {column}"
            for column in column_names(predicate.arity)
        )
        connection.expect(self.size(predicate))
        view = connection.borrow(self.session.connection, f"SELECT * FROM {self._tables[predicate].sql}")
        return f"SELECT {renamed} FROM {view}"

    def _declare(self, arity: int, numbers: Sequence[str]) -> str:
        """The first rows that are written make the table."""
        return self._name()

    def _write(self, name: str, arity: int, source: str, stamp: int) -> int:
        listed = ", ".join([*column_names(arity), f"{stamp} AS stamp"])
        return self.session.tables.append(name, f"SELECT {listed} FROM {source}")

    def _delete(self, table: Table, test: str) -> None:
        # A bare NOT would give NOT IN, for which Spark sends the whole subquery to every executor.
        kept = f"SELECT * FROM {table.sql} WHERE NOT coalesce({test}, false)"
        table.size = self.session.tables.create(table.sql, kept)

    def _table(self, sql: str, arity: int, numbers: Sequence[str] = ()) -> Table:
        self._scratch.append(name := self._name())
        return Table(self.session, name, arity, self.session.tables.create(name, sql))

    def _drop(self, name: str) -> None:
        self.session.tables.drop(name)

    def _numbered(self, rows: Select) -> Table:
        """Rows are spread over buckets by a hash, and numbered in order within each, after those of the ones before.

        So no partition gets them all, and a task that is run again gives each row the same number, and the same nulls.
        """
        arity = len(rows.terms)
        columns = ", ".join(column_names(arity)) or "c0"
        source, number = f"({rows.sql})", f"bigint(row_number() OVER (ORDER BY {columns}))"
        if not self.session.connection.is_small:
            table = self._table(rows.sql, arity)
            if not table.size:
                return table
            source = table.sql
            if (buckets := min(MOST_BUCKETS, table.size // BUCKET_ROWS)) > 1:
                bucket = f"int(pmod(xxhash64({columns}), {buckets}))"
                sizes = dict(self.session.query(f"SELECT {bucket}, count(*) FROM {source} GROUP BY 1"))
                starts = ", ".join(f"{n}L" for n in accumulate((sizes.get(b, 0) for b in range(buckets)), initial=0))
                number = f"array({starts})[{bucket}] + row_number() OVER (PARTITION BY {bucket} ORDER BY {columns})"
        return self._table(f"SELECT *, {number} AS n FROM {source} t", arity)
