"""MySQL and MariaDB, through PyMySQL. Joins run as nested loops in our order, over indexes on the starts of terms.

Our columns compare by code point. That collation ignores trailing spaces, which no term has.
"""

import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

import pymysql
from pymysql.cursors import Cursor, SSCursor

from dlgp.engines.sql.session import Dialect
from dlgp.logic.tables import TableColumn
from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import DlgpError, InputError
from dlgp.stores.relational.connection import (
    BATCH,
    INVENTED,
    OPTIONS,
    Listed,
    busy,
    changed,
    first_line,
    index_keys,
)
from dlgp.stores.relational.dialects import UNKNOWN_COLLATION, MySQLSql, mysql_column
from dlgp.stores.relational.servers import ServerAddress, ServerConnection, connect_seconds, parse_address, unreachable
from dlgp.stores.relational.store import RelationalStore
from dlgp.stores.urls import store_error

STATEMENT_CHARACTERS = 900_000
"""At four bytes each, this is within the smallest default of `max_allowed_packet`."""
_KEY_CHARACTERS, _KEY_PARTS, _LONGEST_PREFIX = 760, 8, 255
_PASSED_ON = ("unix_socket", "ssl_ca", "ssl_cert", "ssl_key", "user", "password")
_FIELD_TYPES = {1: "tinyint", 2: "smallint", 3: "int", 4: "float", 5: "double", 7: "timestamp", 8: "bigint"}
_FIELD_TYPES |= {9: "mediumint", 10: "date", 11: "time", 12: "datetime", 13: "year", 16: "bit", 245: "json"}
_FIELD_TYPES |= {246: "decimal", 255: "geometry"}
"""By the numbers of the protocol. The others are text or bytes."""
_BINARY, _ENUM_OR_SET = 63, 256 | 2048
_NOT_SYSTEM = "table_schema NOT IN ('information_schema', 'mysql', 'performance_schema', 'sys')"
_ROW_KEY = "my_row_id"
"""The invisible key that MySQL may give to a table that has none. It is no part of the data."""
_NEEDS_KEY = (1173, 3750)
_LOCK_WAIT, _INTERRUPTED, _REDEFINED, _LOST = 1205, 1317, 1412, (0, 1053, 1927, 2006, 2013)
_SETTINGS = (
    "SET sql_mode = 'STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES,NO_ENGINE_SUBSTITUTION', time_zone = '+00:00', "
    "default_storage_engine = InnoDB, sql_safe_updates = 0, sql_big_selects = 1, sql_select_limit = DEFAULT, "
    "net_write_timeout = 3600, wait_timeout = 2000000"
)
_TUNING = (
    "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",  # so that copying a table locks none of its rows
    "SET optimizer_switch = 'semijoin=off,materialization=off,exists_to_in=off,subquery_cache=off'",
    "SET default_regex_flags = ''",
)


def open_store(url: str, write: bool) -> RelationalStore:
    address = parse_address(url)
    if address.options.keys() - {*OPTIONS, *_PASSED_ON}:
        raise store_error(url, "the URL has an unknown option", f"the options are: {', '.join(OPTIONS + _PASSED_ON)}")
    if not address.database:
        raise store_error(url, "the URL names no database", "it looks like mysql://USER@HOST:PORT/DATABASE")
    if "," in address.host:
        raise store_error(url, "the URL names several hosts, which only PostgreSQL takes")
    return RelationalStore(url, lambda: MySQLConnection(url, address), address.options.get("layout"), write=write)


def index_key(columns: Sequence[str]) -> str:
    """A key is at most 3,072 bytes, so it holds the start of each term; the rest is compared in the row."""
    columns = columns[:_KEY_PARTS]
    length = min(_LONGEST_PREFIX, _KEY_CHARACTERS // len(columns))
    return ", ".join(column if column in ("stamp", "predicate") else f"{column}({length})" for column in columns)


class MySQLConnection(ServerConnection):
    dialect = Dialect(
        term_type="LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin",
        is_constant="ascii({}) <> 95",
        fresh_null=f"concat('{INVENTED}', {{}})",
        sample="crc32(concat({columns})) % 1000003 % {} = 0",
        join="STRAIGHT_JOIN",
        index_key=index_key,
    )
    errors = (pymysql.Error,)
    confidence_text = "CAST(CAST(confidence AS DECIMAL(10, 9)) AS CHAR)"
    undoes_definitions = False

    def __init__(self, url: str, address: ServerAddress) -> None:
        super().__init__(url, address)
        self._unread: _Stream | None = None
        self._shared = ""
        self._database = self._connect()
        self._thread = self.query("SELECT connection_id()")[0][0]
        seconds = max(1, round(self.wait))
        self.change(f"{_SETTINGS}, lock_wait_timeout = {seconds}, innodb_lock_wait_timeout = {seconds}")
        for statement in _TUNING:
            with suppress(InputError):  # not every server has each
                self.change(statement)

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        self._finish_stream()
        with self.running():
            return list(self._execute(sql, Cursor).fetchall())

    def change(self, sql: str) -> int:
        self._finish_stream()
        with self.running():
            return max(0, self._execute(sql, Cursor).rowcount)

    def stream(self, sql: str) -> Iterator[list[tuple[Any, ...]]]:
        self._finish_stream()
        with self.running():
            stream = self._unread = _Stream(self._execute(sql, _Unbuffered))
        try:
            while stream.batches or not stream.ended:
                if stream.batches:
                    yield stream.batches.popleft()
                else:
                    self._fetch(stream)
        finally:
            stream.batches = deque(maxlen=0)

    def begin_snapshot(self) -> None:
        self.change("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        self.change("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")

    def end_snapshot(self) -> None:
        if self._unread:  # connecting again is cheaper than reading the rest
            self.close()
        else:
            self.change("ROLLBACK")

    def fingerprint(self, table: str, columns: Sequence[TableColumn]) -> object:
        row = f"concat_ws(',', {', '.join(f'quote({self.cell_text(column)})' for column in columns)})"
        hashed = f"CAST(conv(left(sha1({row}), 16), 16, 10) AS UNSIGNED)"
        return self.query(f"SELECT count(*), sum({hashed}) FROM {self.identifier(table)}")

    def is_lost(self) -> bool:
        return not self._database.open

    def create(self, table: str, columns: str, *, temporary: bool = False) -> None:
        try:
            super().create(table, columns, temporary=temporary)
        except _NeedsKey:
            key = f"{_ROW_KEY} BIGINT UNSIGNED NOT NULL AUTO_INCREMENT INVISIBLE PRIMARY KEY"
            super().create(table, f"{key}, {columns}", temporary=temporary)

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], fixed: Mapping[str, str]) -> None:
        end = "'" + "".join(f",{value}" for value in fixed.values()) + ")"
        start = f"INSERT INTO {table} ({', '.join([*columns, *fixed])}) VALUES ('"
        pending = [rows[at : at + BATCH // 4] for at in reversed(range(0, len(rows), BATCH // 4))]
        while pending:
            text = "\n".join(map("\t".join, part := pending.pop()))  # no term holds a tab or a line end
            values = text.replace("'", "''").replace("\t", "','").replace("\n", f"{end},('")
            if len(values) > STATEMENT_CHARACTERS and len(part) > 1:
                pending += part[len(part) // 2 :], part[: len(part) // 2]
            else:
                self.change(start + values + end)

    def tables(self) -> dict[str, Listed]:
        return {table: listed for (_, table), listed in self._listed("table_schema = database()").items()}

    def qualified_tables(self) -> dict[tuple[str, str], Listed]:
        return self._listed(_NOT_SYSTEM)

    def describe(self, select: str) -> list[TableColumn]:
        """The server prepares only a single statement."""
        self.change(f"PREPARE dlgp_select FROM {self.literal(select)}")
        with self.running():
            fields = vars(self._execute(f"SELECT * FROM (\n{select}\n) t LIMIT 0", Cursor))["_result"].fields
        columns = []
        for field in fields:
            other = "blob" if field.charsetnr == _BINARY else "enum" if field.flags & _ENUM_OR_SET else "text"
            kind = "tinyint(1)" if (field.type_code, field.length) == (1, 1) else _FIELD_TYPES.get(field.type_code)
            columns.append(mysql_column(field.name, kind or other, None if kind else UNKNOWN_COLLATION))
        return columns

    def table_sql(self) -> MySQLSql:
        return MySQLSql()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """The lock, and a transaction that was not committed, both end with the connection."""
        if self.query(f"SELECT get_lock(concat('dlgp ', left(database(), 58)), {self.wait:f})") != [(1,)]:
            raise busy(self.url, self.wait)
        yield
        self.change("COMMIT")
        if self._shared:  # all its indexes start alike, so only statistics tell the right one
            with suppress(InputError), self.budget.unlimited():
                self.query(f"ANALYZE TABLE {self._shared}")
        self.query("SELECT release_lock(concat('dlgp ', left(database(), 58)))")

    def begin(self) -> None:
        self.change("START TRANSACTION")

    def index(self, table: str, arity: int, size: int, *, shared: bool) -> None:
        if shared:
            self._shared = table
        known = {row[2] for row in self.query(f"SHOW INDEX FROM {table}")}
        keys = {f"i{number}": key for number, key in enumerate(index_keys(arity, shared=shared), 1)}
        if missing := [f"ADD INDEX {name} ({index_key(key)})" for name, key in keys.items() if name not in known]:
            self.change(f"ALTER TABLE {table} {', '.join(missing)}")

    def raise_confidence(self, table: str, columns: Sequence[str], staged: str, test: str, confidence: str) -> None:
        agree = " AND ".join(f"t.{column} = s.{column}" for column in columns)
        self.change(f"UPDATE {staged} s STRAIGHT_JOIN {table} t ON {agree} SET confidence = {confidence} WHERE {test}")

    def bytes_on_disk(self, tables: Sequence[str]) -> int:
        if not tables:
            return 0
        with suppress(InputError):  # the sizes are statistics, which may be old
            self.query(f"ANALYZE TABLE {', '.join(tables)}")
        ours = f"table_schema = database() AND table_name IN ({', '.join(map(self.literal, tables))})"
        sizes = self.query(f"SELECT data_length + index_length FROM information_schema.tables WHERE {ours}")
        return sum(int(size or 0) for (size,) in sizes)

    def matches(self, text: str, pattern: str) -> str:
        whole = rf"\A({pattern})\z"
        return f"{text} REGEXP {self.literal(whole)}"

    def failure(self, error: Exception) -> Exception:
        code = error.args[0] if error.args else 0
        if code == _LOCK_WAIT:
            return busy(self.url, self.wait)
        if code == _REDEFINED:
            return changed(self.url)
        if code in _NEEDS_KEY:
            return _NeedsKey(store_error(self.url, f"the database failed: {_message(error)}").diagnostics)
        problem = "the connection to the server was lost" if code in _LOST else "the database failed"
        return store_error(self.url, f"{problem}: {_message(error)}")

    def close(self) -> None:
        with suppress(pymysql.Error):
            self._database.close()

    def cancel(self) -> None:
        with suppress(pymysql.Error, DlgpError), closing(self._connect()) as other:
            other.cursor().execute(f"KILL QUERY {self._thread}")

    def descriptor(self) -> int:
        line = vars(self._database)["_sock"]
        return int(line.fileno()) if line else -1

    def _listed(self, test: str) -> dict[tuple[str, str], Listed]:
        sizes = self.query(f"SELECT table_schema, table_name, table_rows FROM information_schema.tables WHERE {test}")
        tables = {(schema, name): Listed([], size or 0) for schema, name, size in sizes}
        columns = "SELECT table_schema, table_name, column_name, column_type, collation_name"
        columns += f" FROM information_schema.columns WHERE {test}"
        columns += f" AND NOT (column_name = '{_ROW_KEY}' AND lower(extra) LIKE '%auto_increment%invisible%')"
        for schema, table, column, kind, collation in self.query(f"{columns} ORDER BY ordinal_position"):
            kind = kind.decode() if isinstance(kind, bytes) else kind
            tables.setdefault((schema, table), Listed([], 0)).columns.append(mysql_column(column, kind, collation))
        return tables

    def _connect(self) -> "pymysql.Connection[Cursor]":
        user, password, host, port, name, options = self.address
        parameters: dict[str, Any] = {"user": user or None, "password": password or os.environ.get("MYSQL_PWD", "")}
        parameters |= {option: value for option, value in options.items() if option in _PASSED_ON}
        if "ssl_ca" in options:
            parameters |= {"ssl_verify_cert": True, "ssl_verify_identity": True}
        try:
            parameters["password"] = parameters["password"].encode()  # or the driver takes it for Latin-1
            parameters |= {"host": host or "localhost", "port": int(port or 3306), "database": name}
            parameters |= {"charset": "utf8mb4", "collation": "utf8mb4_bin", "autocommit": True}
            parameters |= {"connect_timeout": connect_seconds(), "read_timeout": connect_seconds()}
            try:
                database = pymysql.connect(**parameters)
            except RuntimeError:  # MySQL 8 takes a password over TLS, which PyMySQL 1.1 does not try by itself
                database = pymysql.connect(**parameters, ssl={"check_hostname": False})
        except (pymysql.Error, OSError, UnicodeError, RuntimeError) as error:
            raise unreachable(self.url, _message(error)) from None
        vars(database)["_read_timeout"] = None  # it is for a port that never greets; statements may take long
        return database

    def _execute(self, sql: str, kind: type[Cursor]) -> Cursor:
        cursor, cancelled, self.cancelled = self._database.cursor(kind), self.cancelled, False
        try:
            cursor.execute(sql)
        except pymysql.OperationalError as error:
            self.budget.check_time()
            if error.args[0] != _INTERRUPTED or not cancelled:
                raise
            return self._execute(sql, kind)  # our request was meant for the statement before
        return cursor

    def _fetch(self, stream: "_Stream") -> None:
        if stream is not self._unread:
            raise store_error(self.url, "the reading of a table was cut short")
        with self.running():
            self._unread = None  # an error ends the stream
            if rows := list(stream.cursor.fetchmany(BATCH)):
                stream.batches.append(rows)
                self._unread = stream
            stream.ended = not rows

    def _finish_stream(self) -> None:
        """The server sends one result at a time, so the rest of a stream waits in memory for whoever still reads it."""
        while self._unread:
            self._fetch(self._unread)


class _NeedsKey(InputError):
    """The server is set to refuse a table that has no primary key."""


class _Stream:
    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.batches = deque[list[tuple[Any, ...]]]()
        self.ended = False


class _Unbuffered(SSCursor):
    def __del__(self) -> None:
        """The driver would read all the remaining rows, even from a connection that is closed."""
        if result := getattr(self, "_result", None):
            result.unbuffered_active = False


def _message(error: Exception) -> str:
    return first_line(Exception(error.args[-1])) if error.args and error.args[-1] else "no reason was given"
