"""The SQL engine's session inside a store. Terms are their own text, and all that it writes is temporary."""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from itertools import chain, count
from typing import Any

from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.session import InPlace
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Batch, Program, fact_batches, source_scope
from dlgp.logic.terms import Row, Term, is_null
from dlgp.runtime.limits import Budget
from dlgp.stores.relational.connection import INVENTED, Connection
from dlgp.stores.relational.hosting import StoreRead
from dlgp.stores.relational.in_place import Borrowed
from dlgp.stores.relational.source import TableFacts
from dlgp.stores.relational.user_tables import UserTable

FEW = 20
"""Up to this many rows are spelled into a statement."""


class StoreSession:
    def __init__(self, connection: Connection, stored: TableFacts) -> None:
        self.dialect = connection.dialect
        self._connection = connection
        self._snapshot = stored.snapshot
        self._borrowed = Borrowed(connection, stored)
        self._aliased: dict[Term, Term] = {}
        self._numbers = count()
        self._next_null = 1

    @property
    def budget(self) -> Budget:
        return self._connection.budget

    @budget.setter
    def budget(self, budget: Budget) -> None:
        self._connection.budget = budget

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        return self._borrowed.run(self._connection.query, sql, changes=False)

    def change(self, sql: str) -> int:
        return self._borrowed.run(self._connection.change, sql, changes=True)

    def spell(self, terms: Collection[Term]) -> Mapping[Term, str]:
        return {term: self._connection.literal(self._alias(term)) for term in terms}

    def decode(self, rows: list[tuple[Any, ...]]) -> list[Row]:
        return [tuple(map(self._aliased.get, row, row)) for row in rows] if self._aliased else rows

    def reserve_nulls(self, count: int) -> int:
        self._next_null += count
        return self._next_null - count

    def stage(self, rows: Collection[Row], arity: int) -> Iterator[str]:
        for row in rows:  # such as the nulls that another engine of this kind invented
            for term in row:
                if term.startswith(INVENTED) and (digits := term[len(INVENTED) :]).isdecimal():
                    self._next_null = max(self._next_null, int(digits) + 1)
        return (sql for _, sql in self._staged([(Predicate("_staged", arity), list(rows))]))

    def stage_program(
        self, program: Program, wanted: Container[Predicate] | None, scope: str
    ) -> Iterator[tuple[Predicate, str | InPlace]]:
        others = []
        for index, source in enumerate(program.sources):
            chosen = [found for found in source.predicates() if wanted is None or found in wanted]
            if isinstance(source, TableFacts) and source.snapshot is self._snapshot:
                yield from self._stored(source, chosen)
            elif chosen and isinstance(source, StoreRead) and source.host.snapshot is self._snapshot:
                yield from self._read(source)
            elif chosen and (sql := self._connection.scan(source)):
                yield chosen[0], sql
            elif chosen:
                others.append(source.batches(wanted, source_scope(index, scope)))
        batches = (batch for part in (fact_batches(program.facts, wanted, scope), *others) for batch in part)
        yield from self._staged(batches)

    def close(self) -> None:
        self._connection.close()

    def _stored(self, source: TableFacts, predicates: list[Predicate]) -> Iterator[tuple[Predicate, str | InPlace]]:
        for predicate in predicates:
            if (entry := source.entries.get(predicate)) and self._borrowed.overtaken:
                yield from self._staged(source.own_batches(predicate))
            elif entry:
                self._borrowed.add(entry)
                view = source.view(self._connection, entry)
                size = entry.facts if predicate == entry.predicate else self.query(f"SELECT count(*) FROM {view}")[0][0]
                if size:
                    yield predicate, InPlace(view, size)
        for predicate in predicates:
            for table in source.tables_of(predicate):
                yield from self._user_table(predicate, table, source)

    def _read(self, source: StoreRead) -> Iterator[tuple[Predicate, str]]:
        host, predicate, read = source.host, source.predicate, source.read
        if not read.typed:
            yield from self._user_table(predicate, host.user_table(read))
            return
        stayed = False
        for sql in self._in_snapshot(host.printed(read)) if read.outputs and host.sql.spells(read) else ():
            stayed = True
            yield predicate, sql
        if not stayed:
            yield from self._staged(source.batches(None, ""))

    def _user_table(
        self, predicate: Predicate, table: UserTable, source: TableFacts | None = None
    ) -> Iterator[tuple[Predicate, str]]:
        """The rows that the database can turn into terms stay there. The source may add their confidence."""
        stayed = False
        for sql in self._in_snapshot(table.regular_rows(self._connection)):
            stayed = True
            yield predicate, source.weigh_select(sql, predicate.arity) if source else sql
        with self._snapshot.reader() as reader:
            others = table.rows(reader, irregular_only=stayed)
            yield from self._staged((predicate, source.weigh(rows) if source else rows) for rows in others)

    def _in_snapshot(self, select: str) -> Iterator[str]:
        """One select for what this one gives in the snapshot, or none if this connection cannot get at that."""
        connection, snapshot, copy = self._connection, self._snapshot, f"dlgp_s{next(self._numbers)}"
        if connection.shares_snapshot or not snapshot.held:
            yield select
        elif connection.copy_snapshot(snapshot.anchor, select, copy):
            yield f"SELECT * FROM {copy}"
            with self.budget.unlimited():
                self.change(f"DROP TABLE {copy}")

    def _alias(self, term: Term) -> Term:
        """A term that the database cannot hold is in none of its tables, so any unused spelling can stand for it."""
        if self._connection.holds(term):
            return term
        self._aliased[alias := f"{'_' * is_null(term)}#{term.encode().hex()}"] = term
        return alias

    def _staged(self, batches: Iterable[Batch]) -> Iterator[tuple[Predicate, str]]:
        few: dict[Predicate, list[Row]] = {}
        tables: dict[Predicate, str] = {}
        for predicate, rows in batches:
            self.budget.check_time()
            columns = column_names(predicate.arity)
            if not self._connection.holds("".join(chain.from_iterable(rows))):
                rows = [tuple(map(self._alias, row)) for row in rows]
            if not columns or len(few.get(predicate, ())) + len(rows) <= FEW:
                few.setdefault(predicate, []).extend(rows if columns else rows[:1])
                continue
            if predicate not in tables:
                tables[predicate] = f"dlgp_s{next(self._numbers)}"
                declared = ", ".join(f"{column} {self.dialect.term_type}" for column in columns)
                self.change(f"{self.dialect.create} {tables[predicate]} ({declared})")
            self._connection.insert(tables[predicate], columns, rows, {})
        for predicate, table in tables.items():
            if self.dialect.analyse:
                self.change(self.dialect.analyse.format(table))
            yield predicate, f"SELECT * FROM {table}"
            with self.budget.unlimited():
                self.change(f"DROP TABLE {table}")
        for predicate, rows in few.items():
            if rows:
                yield predicate, f"SELECT * FROM ({' UNION ALL '.join(map(self._select, rows))}) v"

    def _select(self, row: Row) -> str:
        cells = (f"{self._connection.literal(term)} AS c{at}" for at, term in enumerate(row, 1))
        return f"SELECT {', '.join(cells) or '1 AS c0'}"
