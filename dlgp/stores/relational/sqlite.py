"""SQLite files. Joins run as nested loops in our order, over indexes that are made when a join first needs them.

The connections of a store that is being read share a cache, which is how SQLite lets them share a snapshot.
"""

import os
import sqlite3
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from dlgp.engines.sql.session import Dialect
from dlgp.formats.tables.cells import cell_term
from dlgp.logic.tables import TableColumn
from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import InputError
from dlgp.stores.relational.connection import BATCH, INVENTED, Connection, Listed, busy, index_keys
from dlgp.stores.relational.dialects import SQLiteSql, sqlite_column
from dlgp.stores.relational.files import StoreFile
from dlgp.stores.relational.store import RelationalStore
from dlgp.stores.urls import store_error

_STEPS_PER_CHECK = 50_000
_PAUSE = 0.05
_sharing: "weakref.WeakValueDictionary[str, StoreFile]" = weakref.WeakValueDictionary()
"""The store that has each path's shared cache. A second one would be tied to the first's snapshots."""


def open_store(url: str, write: bool) -> RelationalStore:
    file = StoreFile(url, write)
    path = os.path.realpath(file.path)
    shares = not file.write and _can_share() and _sharing.setdefault(path, file) is file

    def release() -> None:
        if _sharing.get(path) is file:
            del _sharing[path]
        if file.created and not file.temporary:
            _remove_if_empty(file.path)
        file.release(empty=False)

    try:
        store = RelationalStore(url, lambda: SQLiteConnection(file, shares), file.layout, write=file.write)
    except BaseException:
        release()
        raise
    store.release = release
    return store


def _can_share() -> bool:
    with closing(sqlite3.connect(":memory:")) as database:
        return not database.execute("SELECT sqlite_compileoption_used('OMIT_SHARED_CACHE')").fetchone()[0]


def _remove_if_empty(path: str) -> None:
    """Under the writers' lock, so that one who gets it next can tell that the file is gone."""
    with suppress(sqlite3.Error, OSError):
        if os.path.getsize(path):
            return
        with closing(sqlite3.connect(f"{Path(path).as_uri()}?mode=rw", uri=True, timeout=0)) as database:
            database.executescript("PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE")
            if os.path.getsize(path):
                return
            if os.name != "nt":
                os.remove(path)
        if os.name == "nt":  # where a file that anyone has open cannot be removed
            os.remove(path)


class SQLiteConnection(Connection):
    dialect = Dialect(
        term_type="TEXT",
        is_constant="substr({}, 1, 1) <> '_'",
        fresh_null=f"'{INVENTED}' || ({{}})",
        sample="rowid * 48271 % 2147483647 * (rowid % 65521 + 1) % 2147483629 % {} = 0",
        join="CROSS JOIN",
        steps=4,  # the parser's stack holds little more than a dozen nested selects
        index_key=", ".join,
    )
    errors = (sqlite3.Error,)
    row_id = ", rowid AS rowid"
    sealed = False

    def __init__(self, file: StoreFile, shares: bool) -> None:
        super().__init__(file.url, file.wait)
        self._file = file
        self._shares = shares
        self._open()

    def _open(self) -> None:
        file = self._file
        # A writer that was killed leaves a journal, which only a connection that may write can roll back.
        mode = "rwc" if file.write else "rw" if os.path.exists(file.path + "-journal") else "ro"
        with self.reporting():
            uri = f"{Path(file.path).as_uri()}?mode={mode}&cache={'shared' if self._shares else 'private'}"
            self._database = sqlite3.connect(uri, uri=True, timeout=0, isolation_level=None, check_same_thread=False)
            self._identity = _identity(file.path)
            self._database.create_function("dlgp_text", 1, _text, deterministic=True)
            self._database.create_function("dlgp_term", 1, _term, deterministic=True)
            # Running Python now and then also lets Ctrl-C through.
            self._database.set_progress_handler(lambda: self.budget.remaining() <= 0, _STEPS_PER_CHECK)
        try:
            for setting in ("cache_size = -131072", "temp.cache_size = -262144", "temp.journal_mode = MEMORY"):
                self.query(f"PRAGMA {setting}")
            if file.temporary:
                self.query("PRAGMA synchronous = OFF")
        except BaseException as error:
            self.close()
            if not (isinstance(error, InputError) and self._is_removed()):
                raise
            self._open()

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        with self.reporting():
            return self._execute(sql).fetchall()

    def change(self, sql: str) -> int:
        with self.reporting():
            return max(0, self._execute(sql).rowcount)

    def stream(self, sql: str) -> Iterator[list[tuple[Any, ...]]]:
        with self.reporting():
            cursor = self._execute(sql)
            try:
                while rows := cursor.fetchmany(BATCH):
                    yield rows
            finally:
                with suppress(sqlite3.Error):
                    cursor.close()

    def begin_snapshot(self) -> None:
        self._lock("BEGIN", "SELECT 1 FROM sqlite_master LIMIT 1")

    def end_snapshot(self) -> None:
        with suppress(sqlite3.Error):
            self._database.rollback()

    def last_commit(self) -> object:
        return self._identity, self.query("PRAGMA data_version")

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], fixed: Mapping[str, str]) -> None:
        values = ", ".join([*"?" * len(columns), *fixed.values()])
        with self.reporting():
            self._execute("SAVEPOINT batch")  # or each row would be a transaction
            try:
                sql = f"INSERT INTO {table} ({', '.join([*columns, *fixed])}) VALUES ({values})"
                self._database.executemany(sql, rows)
            finally:
                if self._database.in_transaction:
                    self._execute("RELEASE batch")

    def tables(self) -> dict[str, Listed]:
        listing = "SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
        return {name: self._describe(name, kind) for name, kind in self.query(listing)}

    def describe(self, select: str) -> list[TableColumn]:
        """Only a view tells the types that the columns were declared with. The driver runs a single statement."""
        self.change(f"CREATE TEMPORARY VIEW dlgp_select AS {select}")
        try:
            return [sqlite_column(row[1], row[2]) for row in self.query("PRAGMA table_xinfo(dlgp_select)")]
        finally:
            with self.budget.unlimited():
                self.change("DROP VIEW dlgp_select")

    def table_sql(self) -> SQLiteSql:
        return SQLiteSql()

    @contextmanager
    def writing(self) -> Iterator[None]:
        self._lock("BEGIN IMMEDIATE")
        try:
            yield
            self.change("COMMIT")
        finally:
            with suppress(sqlite3.Error), self.budget.unlimited():
                self._database.rollback()

    def index(self, table: str, arity: int, size: int, *, shared: bool) -> None:
        for number, key in enumerate(index_keys(arity, shared=shared), 1):
            self.change(f"CREATE INDEX IF NOT EXISTS {table}_i{number} ON {table} ({', '.join(key)})")

    def bytes_on_disk(self, tables: Sequence[str]) -> int:
        return self._file.size()

    def has_temporary_tables(self) -> bool:
        return self._shares or self._file.temporary

    def cell_text(self, column: TableColumn) -> str:
        return f"dlgp_text({self.identifier(column.name)})"

    def cell_term(self, text: str) -> str:
        return f"dlgp_term({text})"

    def failure(self, error: Exception) -> Exception:
        code = _code(error)
        if code == sqlite3.SQLITE_INTERRUPT:  # not by the deadline, so the handler met Ctrl-C
            raise KeyboardInterrupt
        if code == sqlite3.SQLITE_NOTADB:
            return store_error(self.url, "this file is not a SQLite database")
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            return store_error(self.url, f"the database failed: {error}", "check that the disk is not full")
        if "user-defined function" in str(error):
            return store_error(self.url, "reading a table was interrupted, or one of its cells is not UTF-8")
        return busy(self.url, self.wait) if code == sqlite3.SQLITE_BUSY else super().failure(error)

    def close(self) -> None:
        self._database.close()

    def _lock(self, *statements: str) -> None:
        """A writer that we waited for may have made the file, failed, and removed it. We then make it again."""
        while True:
            try:
                for statement in statements:
                    self.query(statement)
                if not self._is_removed():
                    return
            except InputError:
                if not self._is_removed():
                    raise
            self.close()
            self._file.created |= not os.path.exists(self._file.path)
            self._open()

    def _is_removed(self) -> bool:
        return self._file.write and (self._identity is None or _identity(self._file.path) != self._identity)

    def _execute(self, sql: str) -> sqlite3.Cursor:
        """SQLite's own waiting for a lock would be deaf to Ctrl-C and to the deadline."""
        deadline = time.monotonic() + self.wait
        while True:
            try:
                return self._database.execute(sql)
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() >= deadline:
                    raise
            self.budget.check_time()
            time.sleep(_PAUSE)
            if self._is_removed():  # it would take the journal of a new file for its own
                raise sqlite3.OperationalError("the file was removed")

    def _describe(self, name: str, kind: str) -> Listed:
        with self.reporting():
            try:
                with closing(self._execute(f"SELECT * FROM {self.identifier(name)} LIMIT 0")) as cursor:
                    names = [column[0] for column in cursor.description]
                types = {row[1]: row[2] for row in self._execute(f"PRAGMA table_xinfo({self.identifier(name)})")}
                columns = [sqlite_column(column, types.get(column, "")) for column in names]
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_ERROR:
                    raise
                return Listed([], 0)
            with suppress(sqlite3.OperationalError, TypeError, ValueError):  # it may have no row ids
                if kind == "table":
                    ((last,),) = self._execute(f"SELECT max(rowid) FROM {self.identifier(name)}").fetchall()
                    return Listed(columns, min(int(last), self._file.size() // 16))
        return Listed(columns, 0)


def _identity(path: str) -> tuple[int, int] | None:
    try:
        return (found := os.stat(path)).st_dev, found.st_ino
    except OSError:
        return None


def _code(error: Exception) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _text(value: object) -> str | None:
    return None if value is None else "\\x" + value.hex() if isinstance(value, bytes) else str(value)


def _term(text: str | None) -> str | None:
    return cell_term(text) if text else None
