"""A DuckDB connection of the user's as a store. We work on cursors of it, and leave its settings alone."""

import duckdb

from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Budget
from dlgp.stores.relational.connection import first_line
from dlgp.stores.relational.duckdb import DuckDBConnection, DuckDBInstance
from dlgp.stores.relational.files import StoreFile
from dlgp.stores.relational.store import RelationalStore
from dlgp.stores.urls import store_error

NAME = "<DuckDB connection>"


def borrow_store(connection: duckdb.DuckDBPyConnection) -> tuple[RelationalStore, list[Diagnostic]]:
    """The store in the connection's current schema, and warnings about what cursors cannot see."""
    try:
        # `execute` would discard a result that the user has yet to fetch.
        (place,) = connection.sql("SELECT current_database(), current_schema()").fetchall()
        local = connection.sql(
            "SELECT table_name FROM information_schema.tables WHERE table_catalog = 'temp'"
        ).fetchall()
    except duckdb.Error as error:
        raise store_error(NAME, f"the store cannot be opened: {first_line(error)}") from None
    file = StoreFile("duckdb:", write=True)  # only for its scratch folder
    file.url = NAME
    instance = DuckDBInstance(file, connection, place)
    hint = "make it a lasting table or view, or give it to add_facts"
    warnings = [
        Diagnostic("warning", "temporary-table", f"{name} is temporary, so dlgp cannot read it", Span(NAME, 1), hint)
        for (name,) in sorted(local)
    ]
    return RelationalStore(NAME, lambda: _Cursor(instance), None, write=True), warnings


class _Cursor(DuckDBConnection):
    def last_commit(self) -> object:
        return object()  # the user may have written between any two calls

    def _limit_memory(self, budget: Budget) -> None:
        """The limit is that of the whole database, and so the user's to set."""
