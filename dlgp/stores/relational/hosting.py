"""A relational store as the `TableHost` of the user's tables. Every read is on the run's snapshot."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from dlgp.engines.sql import layout
from dlgp.formats.sources import BaseSource
from dlgp.formats.tables.typed_cells import output_cells, typed_rows
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import FactSource
from dlgp.logic.tables import NamedTable, TableColumn, TableRead
from dlgp.logic.terms import Row, Term, iri_text
from dlgp.runtime.diagnostics import InputError
from dlgp.stores.relational.connection import Listed
from dlgp.stores.relational.snapshot import Snapshot
from dlgp.stores.relational.user_tables import UserTable


class StoreHost:
    is_store = True

    def __init__(self, name: str, snapshot: Snapshot, watched: dict[str, UserTable]) -> None:
        """`watched` gets the tables that are read whole, so that a later call can tell whether they have changed."""
        self.name = name
        self.snapshot = snapshot
        self.sql = snapshot.anchor.table_sql()
        self._watched = watched
        self._listed: dict[str, UserTable] = {}
        """By relation: the tables that a bare name reaches."""

    def table(self, name: Term, table: UserTable) -> NamedTable:
        self._listed[relation := self.sql.identifier(table.name)] = table
        return self._named(name, Listed(list(table.columns), table.estimate), relation)

    def qualified_table(self, name: Term, schema: str, table: str, listed: Listed) -> NamedTable:
        return self._named(name, listed, f"{self.sql.identifier(schema)}.{self.sql.identifier(table)}")

    def view(self, name: Term, select: str, columns: Sequence[TableColumn]) -> NamedTable:
        return NamedTable(name, tuple(columns), None, f"(\n{select}\n)", self)

    def joins(self, left: TableColumn, right: TableColumn) -> bool:
        return self.sql.joins(left, right)

    def joins_exactly(self, left: TableColumn, right: TableColumn) -> bool:
        return self.sql.joins_exactly(left, right)

    def first_rows(self, read: TableRead, most: int) -> list[Row] | None:
        rows = self.sample(read, most + 1)
        return rows if len(rows) <= most else None

    def sample(self, read: TableRead, most: int) -> list[Row]:
        return [row for rows in self.rows(read, most) for row in rows]

    def source(self, predicate: Predicate, read: TableRead) -> FactSource:
        return StoreRead(self, predicate, read)

    def version(self, read: TableRead) -> object:
        """To watch a table takes a scan in each later call, which a read of a few rows must not cause."""
        tables = [self._listed.get(table.relation) for table in read.tables]
        if read.restrictions or None in tables:
            return self.snapshot.anchor.last_commit()
        self._watched.update((table.name, table) for table in tables if table)
        return 0

    def printed(self, read: TableRead) -> str:
        return self.sql.printed(read)

    def user_table(self, read: TableRead) -> UserTable:
        """What makes the terms of a read by position."""
        (table,) = read.tables
        unused = frozenset(place for place, output in enumerate(read.outputs) if output is None)
        return UserTable(iri_text(table.name), table.columns, table.size or 1, self.sql.source(read), unused)

    def rows(self, read: TableRead, limit: int | None = None) -> Iterator[list[Row]]:
        with self.snapshot.reader() as reader:
            if not read.typed:
                yield from self.user_table(read).rows(reader, limit=limit)
                return
            sql, cells = self.sql, output_cells(read)
            values = layout.listed(sql.value(sql.cell(read, cell), read.column(cell)) for cell in cells)
            limit = limit if cells else 1
            select = f"SELECT {'DISTINCT ' * (sql.drops_repeats and not limit)}{values} FROM {sql.source(read)}"
            spellers = [sql.speller(read.column(cell)) for cell in cells]
            try:
                for batch in reader.stream(f"SELECT * FROM ({select} LIMIT {limit}) few" if limit else select):
                    yield typed_rows(read, spellers, batch)
            except InputError as error:
                place = f" (in {', '.join(dict.fromkeys(table.name for table in read.tables))})"
                raise InputError(replace(one, message=one.message + place) for one in error.diagnostics) from None

    def _named(self, name: Term, listed: Listed, relation: str) -> NamedTable:
        return NamedTable(name, tuple(listed.columns), listed.estimate if listed.estimate > 1 else None, relation, self)


class StoreRead(BaseSource):
    def __init__(self, host: StoreHost, predicate: Predicate, read: TableRead) -> None:
        self.name = host.name
        self.host, self.predicate, self.read = host, predicate, read

    def predicates(self) -> Collection[Predicate]:
        return (self.predicate,)

    def size(self, predicate: Predicate) -> int:
        return max(table.size or 1 for table in self.read.tables)

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        return self.host.rows(self.read)
