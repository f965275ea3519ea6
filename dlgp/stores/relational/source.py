"""The facts of a relational store as a source: those of our tables, and those of the user's."""

import re
from collections.abc import Collection, Container, Iterator, Sequence
from copy import copy
from dataclasses import replace

from dlgp.engines.sql.layout import column_names
from dlgp.engines.store_protocol import confidence_term, weighted_predicate
from dlgp.formats.file_names import predicate_name
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import Predicate, Span
from dlgp.logic.program import Batch
from dlgp.logic.tables import Cell, NamedTable, TableColumn, TableRead
from dlgp.logic.terms import Row, Term, iri_text
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.stores.relational.catalog import ATOMS, Catalog, CatalogEntry, number
from dlgp.stores.relational.connection import Connection, Listed
from dlgp.stores.relational.hosting import StoreHost
from dlgp.stores.relational.snapshot import Snapshot
from dlgp.stores.relational.user_tables import UserTable
from dlgp.stores.urls import store_error

_SELECT = r"(?is)(\s|--[^\n]*\n|/\*.*?\*/|\()*+(SELECT|WITH|VALUES|TABLE|FROM)\b"


class TableFacts(BaseSource):
    """`StoredFacts`, `Tabular` and `Narrowable`. All readings are on the snapshot while it is held."""

    def __init__(self, name: str, snapshot: Snapshot, catalog: Catalog) -> None:
        self.name = name
        self.snapshot = snapshot
        self.version = catalog.version
        self.outdated = False
        """Whether a later snapshot has found the database changed."""
        self.read: dict[str, UserTable] = {}
        """The user's tables that some work may rest on."""
        self.entries = {predicate: entry for predicate, entry in catalog.entries.items() if entry.facts}
        self.user_tables: dict[Predicate, list[UserTable]] = {}
        self.warnings: list[Diagnostic] = []
        self.unreadable: dict[Term, Diagnostic] = {}
        """The warning for each table whose arity cannot be told, by its predicate's name."""
        self._least: float | None = None
        self._host = StoreHost(name, snapshot, self.read)
        self._catalog = catalog
        for table in sorted(catalog.tables.keys() - catalog.own_tables()):
            columns, estimate = catalog.tables[table]
            predicate = Predicate(_term(table), len(columns))
            if columns:
                self.user_tables.setdefault(predicate, []).append(UserTable(table, columns, max(estimate, 1)))
            else:
                message = f"the table or view {table} has no column that can be read"
                self.warnings.append(Diagnostic("warning", "unreadable-table", message, Span(name, 1)))
                self.unreadable[predicate.name] = self.warnings[-1]

    @property
    def in_snapshot(self) -> bool:
        return self.snapshot.held and not self.outdated

    def tables_of(self, predicate: Predicate) -> list[UserTable]:
        """The user's tables for a predicate, which are about to be read."""
        tables = self.user_tables.get(predicate, [])
        self.read.update((table.name, table) for table in tables)
        return tables

    @property
    def sql_dialect(self) -> str:
        return self._host.sql.dialect

    def value_test(self, operator: str, left: str, right: str, constants: dict[str, Term]) -> str:
        from dlgp.formats.tables.term_tests import value_test

        return value_test(self._host.sql, operator, left, right, constants)

    def has_user_tables(self) -> bool:
        return bool(self.user_tables)

    def own_relations(self) -> dict[Predicate, str]:
        return {
            predicate: f"(SELECT * FROM {ATOMS} WHERE {entry.test})" if entry.home == ATOMS else entry.home
            for predicate, entry in self._catalog.entries.items()
        }

    def table_names(self) -> Collection[Term]:
        bare = dict.fromkeys(predicate.name for predicate in self.user_tables)
        return [*bare, *(name for name, (_, table, _) in self._qualified().items() if _term(table) not in bare)]

    def table_previews(self) -> dict[Term, Sequence[TableColumn]]:
        return {predicate.name: tables[0].columns for predicate, tables in self.user_tables.items()}

    def named_table(self, name: Term) -> NamedTable | None:
        if name in self.unreadable:
            raise InputError([replace(self.unreadable[name], severity="error")])
        for predicate, tables in self.user_tables.items():
            if predicate.name == name:
                return self._host.table(name, tables[0])
        found = self._qualified().get(name) if "." in iri_text(name) else None
        return found and self._host.qualified_table(name, *found)

    def view_table(self, name: Term, select: str) -> NamedTable:
        select = re.sub(r";\s*(--[^\n]*)?\s*\Z", "", select)
        if not re.match(_SELECT, select) or "\0" in select:
            raise store_error(self.name, "the text is no SELECT")
        with self.snapshot.reader() as reader:
            columns = reader.describe(select)
        names = [column.name for column in columns]
        if twice := [column for column in names if names.count(column) > 1]:
            raise store_error(self.name, f"two of its columns are called {twice[0]}", "give them other names with AS")
        return self._host.view(name, select, columns)

    def positional_reads(self, predicate: Predicate, used: Collection[int]) -> list[TableRead]:
        """A null is named after its whole row, so all of that is read if facts that were stored may hold one."""
        cells = tuple(Cell(0, at) if at in used or self.entries else None for at in range(predicate.arity))
        tables = (self._host.table(predicate.name, table) for table in self.user_tables.get(predicate, ()))
        return [TableRead((table,), cells, typed=False) for table in tables]

    def without_tables(self, predicates: Collection[Predicate]) -> "TableFacts":
        other = copy(self)
        other.user_tables = {found: tables for found, tables in self.user_tables.items() if found not in predicates}
        return other

    def _qualified(self) -> dict[Term, tuple[str, str, Listed]]:
        with self.snapshot.reader() as reader:
            tables, own = reader.qualified_tables(), self._catalog.own_tables()
        return {
            _term(f"{schema}.{table}"): (schema, table, listed)
            for (schema, table), listed in tables.items()
            if listed.columns and table not in own
        }

    def weighted(self, least: float) -> "TableFacts":
        other = copy(self)
        other._least = least
        if self._least is None:
            other.entries = {weighted_predicate(found): entry for found, entry in self.entries.items()}
            other.user_tables = {weighted_predicate(found): tables for found, tables in self.user_tables.items()}
        return other

    def lowest_confidence(self) -> float:
        with self.snapshot.reader() as connection:
            homes = {entry.home for entry in self.entries.values()}
            levels = [connection.query(f"SELECT min(confidence) FROM {home}")[0][0] for home in homes]
        return min((float(level) for level in levels if level is not None), default=1.0)

    def predicates(self) -> Collection[Predicate]:
        return sorted(self.entries.keys() | self.user_tables.keys())

    def size(self, predicate: Predicate) -> int:
        ours = self.entries[predicate].facts if predicate in self.entries else 0
        return ours + sum(table.estimate for table in self.user_tables.get(predicate, ()))

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        if not (chosen := self.among(wanted)):
            return
        with self.snapshot.reader() as connection:
            for predicate in chosen:
                yield from self._own_batches(connection, predicate)
                for table in self.tables_of(predicate):
                    yield from ((predicate, self.weigh(rows)) for rows in table.rows(connection))

    def first_facts(self, predicate: Predicate, most: int, scope: str) -> list[Row]:
        """Of dlgp's own table. Those of the user's come from their host, which knows their sizes."""
        if not (entry := self.entries.get(predicate)):
            return []
        with self.snapshot.reader() as connection:
            columns = ", ".join(column_names(predicate.arity))
            select = f"SELECT * FROM (SELECT {columns} FROM {self.view(connection, entry)} LIMIT {most}) few"
            return [row for rows in connection.stream(select) for row in rows]

    def own_batches(self, predicate: Predicate) -> Iterator[Batch]:
        """The rows of dlgp's own table for the predicate, without those of the user's tables."""
        with self.snapshot.reader() as connection:
            yield from self._own_batches(connection, predicate)

    def _own_batches(self, connection: Connection, predicate: Predicate) -> Iterator[Batch]:
        if entry := self.entries.get(predicate):
            sql = f"SELECT {', '.join(column_names(predicate.arity))} FROM {self.view(connection, entry)}"
            yield from ((predicate, rows) for rows in connection.stream(sql))

    def view(self, connection: Connection, entry: CatalogEntry) -> str:
        """What can follow FROM to give the entry's rows."""
        if self._least is None and entry.home != ATOMS:
            return entry.home
        columns, test = column_names(entry.predicate.arity), entry.test
        if self._least is not None:
            columns.append(f"{connection.confidence_text} AS c{len(columns) + 1}")
            test += f" AND confidence >= {number(self._least)}"
        return f"(SELECT {', '.join(columns)}{connection.row_id} FROM {entry.home} WHERE {test}) v"

    def weigh(self, rows: list[Row]) -> list[Row]:
        """The rows of a user's table as this source gives them."""
        certain = confidence_term(1)
        return rows if self._least is None else [(*row, certain) for row in rows]

    def weigh_select(self, sql: str, arity: int) -> str:
        return sql if self._least is None else f"SELECT w.*, '{confidence_term(1)}' AS c{arity} FROM ({sql}) w"


def _term(table: str) -> Term:
    return predicate_name(table.replace("%", "%25"))
