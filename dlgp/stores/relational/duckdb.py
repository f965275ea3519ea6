"""DuckDB files. Joins hash, so no table has an index, and regular CSV files are scanned where they lie."""

import os
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any, ClassVar

import duckdb

from dlgp.engines.duckdb.connection import ROW_GROUP, fetch_all, memory_share, open_database
from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.session import Dialect
from dlgp.formats.duckdb_library import interruptible
from dlgp.formats.duckdb_paths import quoted
from dlgp.formats.tables.cells import OWN_SPELLING
from dlgp.formats.tables.duckdb_sql import DuckDBSql, duckdb_column
from dlgp.formats.tables.scan_audit import cells_add_up
from dlgp.formats.tables.scanning import cell_bytes, is_regular, read_csv, scannable, spool_options, table_options
from dlgp.logic.program import FactSource
from dlgp.logic.tables import TableColumn
from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop
from dlgp.stores.relational.connection import (
    BATCH,
    INVENTED,
    PLAIN_TEXT,
    Connection,
    Listed,
    busy,
    first_line,
)
from dlgp.stores.relational.files import StoreFile
from dlgp.stores.relational.store import RelationalStore
from dlgp.stores.urls import store_error

LOAD_MEMORY = 512 << 20
SCANNED_ROWS = 2_000
FEW = 100
_PAUSE = 0.1


def open_store(url: str, write: bool) -> RelationalStore:
    instance = DuckDBInstance(StoreFile(url, write))
    file = instance.file
    try:
        instance.attach()
        store = RelationalStore(url, lambda: DuckDBConnection(instance), file.layout, write=file.write)
    except BaseException:
        instance.release()
        raise
    store.release = instance.release
    return store


class DuckDBInstance:
    """A database in memory, to which the file is attached; or the user's own, with the `place` of the store in it."""

    _attached: ClassVar["weakref.WeakSet[DuckDBInstance]"] = weakref.WeakSet()
    """The system's locks do not keep one process from opening a file twice."""

    def __init__(
        self, file: StoreFile, database: duckdb.DuckDBPyConnection | None = None, place: Sequence[str] = ("store",)
    ) -> None:
        self.place = place
        self.file = file
        self.written = False
        self.memory_limit = 0
        self.database = open_database(file.folder) if database is None else database

    def attach(self) -> None:
        file, deadline = self.file, time.monotonic() + self.file.wait
        if file.write and not file.temporary and "?" in os.path.dirname(os.path.realpath(file.path)):
            message = "DuckDB cannot write in a folder whose path holds a ?, since it would look for its log elsewhere"
            raise store_error(file.url, message, "rename the folder, or use a sqlite: store")
        for other in self._attached:
            if os.path.realpath(other.file.path) == os.path.realpath(file.path) and (file.write or other.file.write):
                message = "the store is open elsewhere in this program, and DuckDB lets no one read beside a writer"
                raise store_error(file.url, message, "close the other first", code="store-locked")
        while True:
            try:
                self._attach()
                self._attached.add(self)
                return
            except duckdb.Error as error:
                if not any(sign in str(error) for sign in ("lock on file", "another process", "already open in")):
                    raise store_error(file.url, f"the store cannot be opened: {first_line(error)}") from None
                file.created = False
                if time.monotonic() >= deadline:
                    raise busy(file.url, file.wait) from None
            time.sleep(_PAUSE)

    def _attach(self) -> None:
        file = self.file
        path = ":memory:" if file.temporary else file.path
        options = "TYPE DUCKDB" + ", READ_ONLY" * (not file.write)
        if "\\" in path and os.sep != "\\":  # DuckDB takes a backslash for a slash, unless a link leads to it
            path = os.path.join(file.folder, "link")
            if not os.path.islink(path):
                os.symlink(file.path, path)
            if not os.path.exists(path):  # the log lies beside the file only if the link already leads to it
                self.database.execute(f"ATTACH {quoted(path)} AS store ({options}); DETACH store")
        self.database.execute(f"ATTACH {quoted(path)} AS store ({options})")

    def release(self) -> None:
        self._attached.discard(self)
        with suppress(duckdb.Error):
            self.database.close()
        self.file.release(empty=not self.written)


class DuckDBConnection(Connection):
    dialect = Dialect(
        term_type="VARCHAR",
        is_constant="NOT starts_with({}, '_')",
        fresh_null=f"'{INVENTED}' || ({{}})",
        sample="hash({columns}) % {} = 0",
        hash_joins=True,
        recursion=True,
        morsel=ROW_GROUP,
    )
    errors = (duckdb.Error,)

    def __init__(self, instance: DuckDBInstance) -> None:
        super().__init__(instance.file.url, instance.file.wait)
        self._instance = instance
        self._writing = False
        with self.reporting():
            self._cursor = instance.database.cursor()
            self._cursor.execute(
                f"USE {'.'.join(map(self.identifier, instance.place))}; SET enable_progress_bar = false"
            )
        with suppress(duckdb.Error):  # a build that lacks the settings knows no other zone or calendar
            self._cursor.execute("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'")

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        with self.reporting():
            self._limit_memory(self.budget)
            return fetch_all(self._cursor, sql, self.budget, retry=not self._writing)

    def change(self, sql: str) -> int:
        rows = self.query(sql)
        return int(rows[0][0]) if rows else 0

    def stream(self, sql: str) -> Iterator[list[tuple[Any, ...]]]:
        with self._running():
            self._cursor.execute(f"{sql} ORDER BY ALL")  # or threads would shuffle a dump anew each time
        while rows := self._fetch():
            yield rows

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], fixed: Mapping[str, str]) -> None:
        start = f"INSERT INTO {table} ({', '.join([*columns, *fixed])}) SELECT {', '.join(['*', *fixed.values()])} FROM"
        if len(rows) <= FEW:
            values = ", ".join(f"({', '.join(map(self.literal, row))})" for row in rows)
            self.change(f"{start} (VALUES {values})")
            return
        path = os.path.join(self._instance.file.folder, f"{id(self)}.tsv")
        lines = ["\t".join(row) + "\n" for row in rows]
        with self.reporting(), open(path, "w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
        self.change(f"{start} {read_csv([path], len(columns), spool_options(max(map(len, lines))))}")
        os.remove(path)

    def scan(self, source: FactSource) -> str | None:
        if source.estimate() < SCANNED_ROWS or (table := scannable(source)) is None:
            return None
        arity = table.predicate.arity
        rows, columns = read_csv([table.path], arity, table_options(table)), column_names(arity)
        pattern = PLAIN_TEXT if table.strings else f"{PLAIN_TEXT}|{OWN_SPELLING}"
        regular = " AND ".join(is_regular(column, pattern) for column in columns)
        totals = f"SELECT count(*), sum({cell_bytes(arity)}), bool_and(({regular}) IS TRUE) FROM {rows}"
        # An error would end a load's transaction, so the file is tried on another connection.
        with closing(DuckDBConnection(self._instance)) as other:
            other.budget, other._writing = self.budget, self._writing
            try:
                ((height, size, is_all_regular),) = other.query(totals)
            except InputError:  # Python's reader is more forgiving, and locates what it cannot forgive
                return None
        if not (is_all_regular and cells_add_up(table, height, size)):
            return None
        return f"SELECT {', '.join(self._regular_term(column, table.strings) for column in columns)} FROM {rows}"

    def tables(self) -> dict[str, Listed]:
        return {table: one for (_, table), one in self._listed("schema_name = current_schema()").items()}

    def qualified_tables(self) -> dict[tuple[str, str], Listed]:
        return self._listed("true")

    def describe(self, select: str) -> list[TableColumn]:
        with self.reporting():
            if len(self._cursor.extract_statements(select)) != 1:
                raise store_error(self.url, "the text holds several statements")
        return self._described(f"(\n{select}\n)")

    def table_sql(self) -> DuckDBSql:
        return DuckDBSql()

    @contextmanager
    def writing(self) -> Iterator[None]:
        self._writing = True
        self.change("BEGIN")
        try:
            yield
            self.change("COMMIT")
            self._instance.written = True
        except BaseException:
            with suppress(duckdb.Error):
                self._cursor.execute("ROLLBACK")
            raise
        finally:
            self._writing = False

    def bytes_on_disk(self, tables: Sequence[str]) -> int | None:
        if self._instance.file.temporary:
            return None
        if self._instance.written:
            self.query("CHECKPOINT store")
        return self._instance.file.size()

    def has_temporary_tables(self) -> bool:
        return True

    def matches(self, text: str, pattern: str) -> str:
        return f"regexp_full_match({text}, {self.literal(pattern)})"

    def failure(self, error: Exception) -> Exception:
        if isinstance(error, duckdb.OutOfMemoryException) and not self._writing:
            return LimitReached(Stop("store_memory"))
        return super().failure(error)

    def close(self) -> None:
        with suppress(duckdb.Error):
            self._cursor.close()

    def _listed(self, test: str) -> dict[tuple[str, str], Listed]:
        here = f"WHERE database_name = current_database() AND {test}"
        listing = self.query(f"SELECT schema_name, table_name, estimated_size FROM duckdb_tables() {here}")
        sizes = {(schema, table): size for schema, table, size in listing}
        tables: dict[tuple[str, str], Listed] = {}
        columns = f"SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns() {here}"
        for schema, table, *column in self.query(f"{columns} ORDER BY table_name, column_index"):
            listed = tables.setdefault((schema, table), Listed([], sizes.get((schema, table)) or 0))
            listed.columns.append(duckdb_column(*column))
        # A view is listed with the columns that it had when it was made. An error would end a writer's transaction.
        for view in () if self._writing else tables.keys() - sizes.keys():
            with suppress(InputError):  # a broken one is reported when it is read
                tables[view] = Listed(self._described(".".join(map(self.identifier, view))), 0)
        return tables

    def _described(self, relation: str) -> list[TableColumn]:
        return [duckdb_column(*row[:2]) for row in self.query(f"DESCRIBE SELECT * FROM {relation}")]

    def _fetch(self) -> list[tuple[Any, ...]]:
        with self._running():
            return self._cursor.fetchmany(BATCH)

    @contextmanager
    def _running(self) -> Iterator[None]:
        with self.reporting(), self.budget.interrupting(self._cursor.interrupt), interruptible(self._cursor):
            self._limit_memory(self.budget)
            yield

    def _limit_memory(self, budget: Budget) -> None:
        limit = memory_share(budget.limits.memory_limit or budget.memory_cap or 0)
        if self._writing and not self._instance.file.temporary:
            limit = limit if budget.limits.memory_limit else LOAD_MEMORY
        elif budget.memory_cap is None:
            return
        if limit != self._instance.memory_limit:
            self._instance.memory_limit = limit
            self._cursor.execute(f"SET memory_limit = '{limit}B'")

    def _regular_term(self, column: str, strings: bool) -> str:
        quoted = f"""'"' || {column} || '"'"""
        own = f"ascii({column}) NOT BETWEEN 65 AND 90 AND {self.matches(column, OWN_SPELLING)}"
        return f"{quoted} AS {column}" if strings else f"if({own}, {column}, {quoted}) AS {column}"
