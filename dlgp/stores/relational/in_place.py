"""Keeping the stored tables that an engine reads in place true to the snapshot, which its connection is outside of.

Only dlgp writes them, and each write raises the catalog's version. So a statement stands if the version is the same
after it. If not, it is taken back, and the snapshot's rows go into temporary tables, which hide those of their names.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from dlgp.engines.sql.layout import column_names
from dlgp.runtime.diagnostics import DlgpError
from dlgp.stores.relational.catalog import ATOMS, CatalogEntry, stored_version
from dlgp.stores.relational.connection import Connection, changed
from dlgp.stores.relational.source import TableFacts

Result = TypeVar("Result")
_WORD = re.compile(r"\w+")


class Borrowed:
    def __init__(self, connection: Connection, stored: TableFacts) -> None:
        self.overtaken = False
        """Whether a load has come since the snapshot, so that nothing more can be read in place."""
        self._connection = connection
        self._stored = stored
        self._entries: dict[str, dict[int, CatalogEntry]] = {}
        """By table. Those that are hidden are no longer here."""
        self._copies = 0

    def add(self, entry: CatalogEntry) -> None:
        self._entries.setdefault(entry.home, {})[entry.id] = entry

    def run(self, statement: Callable[[str], Result], sql: str, *, changes: bool) -> Result:
        connection = self._connection
        safe = connection.sealed or (connection.shares_snapshot and self._stored.in_snapshot)
        if safe or not self._entries or not (tables := self._entries.keys() & _WORD.findall(sql)):
            return statement(sql)
        if not self.overtaken:
            with suppress(_Overtaken):
                return self._change(statement, sql) if changes else self._checked(statement(sql))
            self.overtaken = True
        if not self._stored.in_snapshot:
            raise changed(connection.url)
        for table in tables:
            self._hide(table)
        return statement(sql)

    def _change(self, statement: Callable[[str], Result], sql: str) -> Result:
        connection = self._connection
        try:
            connection.change("BEGIN")
            result = self._checked(statement(sql))
        except BaseException:
            with suppress(DlgpError), connection.budget.unlimited():
                connection.change("ROLLBACK")
            raise
        with connection.budget.unlimited():
            connection.change("COMMIT")
        return result

    def _checked(self, result: Result) -> Result:
        with self._connection.budget.unlimited():
            if stored_version(self._connection) != self._stored.version:
                raise _Overtaken
        return result

    def _hide(self, table: str) -> None:
        connection, entries = self._connection, self._entries[table].values()
        self._copies += 1
        copy, arity = f"dlgp_c{self._copies}", max(entry.predicate.arity for entry in entries)
        terms = "".join(f", {column} {connection.dialect.term_type}" for column in column_names(arity))
        connection.change(f"{connection.dialect.create} {copy} (predicate INTEGER, confidence DOUBLE PRECISION{terms})")
        with self._stored.snapshot.reader() as reader:
            for entry in entries:
                columns = column_names(entry.predicate.arity)
                listed = ", ".join([*columns, reader.confidence_text])
                for rows in reader.stream(f"SELECT {listed} FROM {table} WHERE {entry.test}"):
                    connection.insert(copy, [*columns, "confidence"], rows, {"predicate": str(entry.id)})
        if analyse := connection.dialect.analyse:
            connection.change(analyse.format(copy))
        else:
            connection.index(copy, arity, sum(entry.facts for entry in entries), shared=table == ATOMS)
        with connection.budget.unlimited():
            connection.change(f"ALTER TABLE {copy} RENAME TO {table}")
        del self._entries[table]


class _Overtaken(Exception):
    pass
