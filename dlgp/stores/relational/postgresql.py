"""PostgreSQL, through psycopg. Its planner orders the joins, from statistics that we keep fresh."""

import codecs
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psycopg

from dlgp.engines.sql.session import Dialect
from dlgp.logic.tables import TableColumn
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import DlgpError, InputError
from dlgp.stores.relational.catalog import META
from dlgp.stores.relational.connection import (
    BATCH,
    INVENTED,
    OPTIONS,
    WIDE_SPACES,
    Connection,
    Listed,
    busy,
    changed,
    first_line,
    index_keys,
)
from dlgp.stores.relational.dialects import PostgreSQLSql, postgresql_column
from dlgp.stores.relational.servers import (
    CONNECT_SECONDS,
    ServerAddress,
    ServerConnection,
    connect_seconds,
    parse_address,
    unreachable,
)
from dlgp.stores.relational.store import RelationalStore
from dlgp.stores.urls import store_error

INDEXED_FROM = 1_000
"""A smaller table is scanned as fast, and each index takes one of a transaction's few thousand locks."""
LONGEST_KEY = 600
"""The characters that are sure to fit in a B-tree's key."""
_WRITER_LOCK = int.from_bytes(b"dlgp")
_SETTINGS = (
    "SET standard_conforming_strings = on; SET jit = off; SET work_mem = '128MB'; SET temp_buffers = '256MB'; "
    "SET synchronize_seqscans = off; SET DateStyle = ISO; SET TimeZone = 'UTC'; SET client_min_messages = error"
)
_LISTING = """
    SELECT n.nspname, c.relname, c.reltuples, a.attname, format_type(a.atttypid, a.atttypmod),
    CASE WHEN o.collisdeterministic IS NOT false THEN coalesce(nullif(t.typbasetype, 0), t.oid) END,
    coalesce(nullif(o.collname, 'default'), '')
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    LEFT JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_collation o ON o.oid = a.attcollation
    WHERE c.relkind IN ('r', 'v', 'm', 'p', 'f') AND {} ORDER BY n.nspname, c.relname, a.attnum"""
_IN_PATH = "pg_table_is_visible(c.oid) AND n.nspname = ANY (current_schemas(false))"
_NOT_SYSTEM = "n.nspname !~ '^pg_|^information_schema$'"
# New tables go beside the catalog, wherever it is in the path, or accounts with another path would not find them.
_JOIN_CATALOG = f"""
    SELECT set_config('search_path', relnamespace::regnamespace || ', ' || current_setting('search_path'), true)
    FROM pg_class WHERE oid = to_regclass('{META}')"""

# TRUNCATE, and changes that rewrite or replace a table, show through a snapshot: the table would seem to be empty.
_REWRITTEN = """
    SELECT 1 FROM pg_locks l LEFT JOIN pg_class c ON c.oid = l.relation
    WHERE l.pid = pg_backend_pid() AND l.locktype = 'relation' AND l.mode = 'AccessShareLock'
    AND CASE WHEN c.oid IS NULL THEN pg_index_has_property(l.relation, 'index_scan') IS NULL
        AND NOT EXISTS (SELECT FROM pg_locks o WHERE o.relation = l.relation AND o.pid = l.pid AND o.mode <> l.mode)
    ELSE c.relkind IN ('r', 'm') AND c.relfilenode <> 0 AND c.relfilenode <> pg_relation_filenode(c.oid) END"""
_PUBLISHED = """
    SELECT relname FROM pg_class WHERE relreplident = 'd' AND pg_table_is_visible(oid)
    AND oid IN (SELECT (pg_get_publication_tables(pubname::text)).relid FROM pg_publication)"""
_BEGIN_SNAPSHOT = "BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL idle_in_transaction_session_timeout = 0"


def open_store(url: str, write: bool) -> RelationalStore:
    address = parse_address(url)
    known = {option.keyword.decode() for option in psycopg.pq.Conninfo.get_defaults()}
    if address.options.keys() - known - set(OPTIONS):
        raise store_error(url, "the URL has an unknown option", "the options are layout, wait, and those of libpq")
    return RelationalStore(url, lambda: PostgreSQLConnection(url, address), address.options.get("layout"), write=write)


class PostgreSQLConnection(ServerConnection):
    dialect = Dialect(
        term_type='TEXT COLLATE "C"',
        is_constant="ascii({}) <> 95",
        fresh_null=f"'{INVENTED}' || ({{}})",
        sample="hashtext(concat({columns})) % {} = 0",
        steps=7,  # the planner reorders no more than eight tables
        # Temporary tables have no indexes, so one low estimate would make a nested loop quadratic.
        analyse="ANALYZE {}; SET enable_nestloop = off",
    )
    errors = (psycopg.Error,)
    confidence_text = "to_char(confidence, 'FM0.000000000')"

    def __init__(self, url: str, address: ServerAddress) -> None:
        super().__init__(url, address)
        self._admitted: set[str] = set()
        self._snapshot = ""
        """The name under which other connections can join it."""
        self._spare: list[PostgreSQLConnection] = []
        parts = dict(zip(("user", "password", "host", "port", "dbname"), address[:-1], strict=True))
        timeouts = {"connect_timeout": math.ceil(connect_seconds()), "keepalives_idle": 10, "keepalives_interval": 5}
        parameters: dict[str, Any] = timeouts | {"keepalives_count": 3, "application_name": "dlgp"}
        parameters |= {name: value for name, value in (parts | address.options).items() if value}
        parameters = {name: value for name, value in parameters.items() if name not in OPTIONS}
        parameters["client_encoding"] = "UTF8"
        try:
            self._database = psycopg.connect(autocommit=True, prepare_threshold=None, **parameters)
        except (psycopg.Error, UnicodeError, ValueError) as error:
            raise unreachable(url, first_line(error).removeprefix("connection failed: ")) from None
        self._encoding = self._database.info.parameter_status("server_encoding") or "UTF8"
        self._codec = _codec(self._encoding)
        self.change(f"{_SETTINGS}; SET lock_timeout = {max(1, round(1000 * self.wait))}")
        with suppress(InputError):  # from version 14, and not on Windows: a killed client's statement stops too
            self.change("SET client_connection_check_interval = 1000")

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        with self.running():
            return self._execute(sql).fetchall()

    def change(self, sql: str) -> int:
        with self.running():
            return max(0, self._execute(sql).rowcount)

    def stream(self, sql: str) -> Iterator[list[tuple[Any, ...]]]:
        """A cursor needs a transaction, so this works only within a snapshot."""
        self.change(f"DECLARE dlgp_rows NO SCROLL CURSOR FOR {sql}")
        while rows := self.query(f"FETCH {BATCH} FROM dlgp_rows"):
            yield rows
        self.change("CLOSE dlgp_rows")
        self._require_unrewritten()

    def begin_snapshot(self) -> None:
        self.change(f"{_BEGIN_SNAPSHOT}; SET TRANSACTION READ ONLY")
        self._snapshot = self.query("SELECT pg_export_snapshot()")[0][0]

    def end_snapshot(self) -> None:
        self._snapshot = ""
        self._roll_back()

    @contextmanager
    def reader(self) -> Iterator[Connection]:
        """Another connection, since an error would end this one's snapshot."""
        other = self._spare.pop() if self._spare else self.sibling()
        other.budget = self.budget
        try:
            with other._joining(self, "; SET TRANSACTION READ ONLY"):
                yield other
        finally:
            if other.is_lost() or self.is_lost():
                other.close()
            else:
                self._spare.append(other)

    def sibling(self) -> "PostgreSQLConnection":
        with self.reporting():
            info = self._database.info
            place = {"host": info.host, "hostaddr": info.hostaddr, "port": str(info.port)}
        return PostgreSQLConnection(self.url, self.address._replace(options=self.address.options | place))

    def copy_snapshot(self, anchor: Connection, select: str, table: str) -> bool:
        assert isinstance(anchor, PostgreSQLConnection)
        with self._joining(anchor):
            self.change(f"{self.dialect.create} {table} AS {select} WITH NO DATA; SET TRANSACTION READ ONLY")
            self.change(f"INSERT INTO {table} {select}")
            self._require_unrewritten()
            self.change("COMMIT")
        return True

    def fingerprint(self, table: str, columns: Sequence[TableColumn]) -> object:
        hashed = 'hashtextextended(ROW(t.*)::text COLLATE "C", 0)'
        return list(self.stream(f"SELECT count(*), sum({hashed}) FROM {self.identifier(table)} t"))

    def is_lost(self) -> bool:
        return self._database.closed

    def holds(self, term: Term) -> bool:
        try:
            return self._codec in ("", "utf-8") or term.encode(self._codec) is not None
        except UnicodeError:
            return False

    def has_temporary_tables(self) -> bool:
        """False also for an encoding that Python lacks, since `holds` could not then be answered."""
        self.query("SELECT set_config('search_path', 'pg_temp, ' || current_setting('search_path'), false)")
        return bool(self._codec) and super().has_temporary_tables()

    def create(self, table: str, columns: str, *, temporary: bool = False) -> None:
        super().create(table, columns, temporary=temporary)
        if not temporary:
            self._identify_rows(table)

    def allow_changes(self, tables: Collection[str]) -> None:
        for (table,) in self.query(_PUBLISHED):
            if table in tables:
                self._identify_rows(table)

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], fixed: Mapping[str, str]) -> None:
        end = "".join(f"\t{value}" for value in fixed.values()) + "\n"
        statement = f"COPY {table} ({', '.join([*columns, *fixed])}) FROM STDIN"
        with self.running(), self._database.cursor().copy(statement.encode()) as copy:
            for start in range(0, len(rows), BATCH):
                copy.write((end.join(map("\t".join, rows[start : start + BATCH])) + end).replace("\\", "\\\\"))

    def tables(self) -> dict[str, Listed]:
        return {table: listed for (_, table), listed in self._listed(_IN_PATH).items()}

    def qualified_tables(self) -> dict[tuple[str, str], Listed]:
        return self._listed(_NOT_SYSTEM)

    def describe(self, select: str) -> list[TableColumn]:
        """The server prepares only a single statement."""
        with self.running():
            result = self._database.pgconn.prepare(b"", select.encode())
            if result.status == psycopg.pq.ExecStatus.FATAL_ERROR:
                raise psycopg.errors.error_from_result(result)
            fields = self._execute(f"SELECT * FROM (\n{select}\n) t LIMIT 0").description or []
        return [postgresql_column(field.name, field.type_display, field.type_code) for field in fields]

    def table_sql(self) -> PostgreSQLSql:
        return PostgreSQLSql(lambda text: text.isascii() or (bool(self._codec) and self.holds(text)))

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            self.change("BEGIN ISOLATION LEVEL READ COMMITTED")
            self.query(_JOIN_CATALOG)
            self.query(f"SELECT pg_advisory_xact_lock({_WRITER_LOCK}, hashtext(current_schema()))")
            self.change("SET LOCAL enable_nestloop = off")
            yield
            self.change("COMMIT")
        except BaseException:
            with suppress(DlgpError):
                self._roll_back()
            raise

    def index(self, table: str, arity: int, size: int, *, shared: bool) -> None:
        if size >= INDEXED_FROM:
            keys = [f"c{number}" for number in range(1, len(index_keys(arity, shared=shared)) + 1)]
            for number, key in [*enumerate(keys, 1), *[(0, "predicate")] * shared]:
                self.change(f"CREATE INDEX IF NOT EXISTS {table}_i{number} ON {table} ({key})")
            self.change(f"ANALYZE {table}")

    def admit(self, table: str, arity: int, longest: int) -> None:
        """A radix tree takes keys of any length. It keeps the B-tree's name, so `index` leaves it be."""
        if longest > LONGEST_KEY and table not in self._admitted:
            self._admitted.add(table)
            for number in range(1, len(index_keys(arity, shared=False)) + 1):
                name = f"{table}_i{number}"
                if not self.query(f"SELECT 1 WHERE pg_get_indexdef(to_regclass('{name}')) LIKE '%USING spgist%'"):
                    self.change(f"DROP INDEX IF EXISTS {name}; CREATE INDEX {name} ON {table} USING spgist (c{number})")

    def bytes_on_disk(self, tables: Sequence[str]) -> int:
        names = f"unnest(ARRAY[{', '.join(map(self.literal, tables))}]::text[]) AS name"
        return int(self.query(f"SELECT coalesce(sum(pg_total_relation_size(name::regclass)), 0) FROM {names}")[0][0])

    def matches(self, text: str, pattern: str) -> str:
        if self._encoding != "UTF8":  # it may lack those spaces, so Python gets any cell that could be edged by one
            pattern = pattern.replace(WIDE_SPACES, r"\u0080-\U00ffffff")
        return super().matches(text, pattern)

    def failure(self, error: Exception) -> Exception:
        if isinstance(error, psycopg.errors.LockNotAvailable):
            return busy(self.url, self.wait)
        if isinstance(error, psycopg.errors.UntranslatableCharacter):
            hint = f"the database's encoding is {self._encoding}; one in UTF8 holds every term"
            return store_error(self.url, f"a term or a cell cannot be converted: {first_line(error)}", hint)
        if self._database.broken:
            return store_error(self.url, f"the connection to the server was lost: {first_line(error)}")
        if isinstance(error, psycopg.errors.OutOfMemory) and "shared" in str(error):
            hint = "raise the server's max_locks_per_transaction, or add ?layout=single to the URL"
            return store_error(self.url, "the server cannot hold this many tables in one transaction", hint)
        return super().failure(error)

    def close(self) -> None:
        while self._spare:
            self._spare.pop().close()
        self._database.close()

    def cancel(self) -> None:
        with suppress(psycopg.Error):
            self._database.cancel_safe(timeout=CONNECT_SECONDS)

    def descriptor(self) -> int:
        return self._database.fileno()

    @contextmanager
    def _joining(self, anchor: "PostgreSQLConnection", more: str = "") -> Iterator[None]:
        try:
            self.change(f"{_BEGIN_SNAPSHOT}; SET TRANSACTION SNAPSHOT {self.literal(anchor._snapshot)}{more}")
            yield
        finally:
            with suppress(DlgpError):
                self._roll_back()

    def _listed(self, test: str) -> dict[tuple[str, str], Listed]:
        tables: dict[tuple[str, str], Listed] = {}
        for schema, table, estimate, *column in self.query(_LISTING.format(test)):
            listed = tables.setdefault((schema, table), Listed([], int(estimate)))
            listed.columns.extend([postgresql_column(*column)] if column[0] else [])
        return tables

    def _roll_back(self) -> None:
        if self._in_transaction():
            with self.budget.unlimited():
                self.change("ROLLBACK")

    def _in_transaction(self) -> bool:
        return self._database.pgconn.transaction_status != psycopg.pq.TransactionStatus.IDLE

    def _require_unrewritten(self) -> None:
        if self.query(_REWRITTEN):
            raise changed(self.url)

    def _identify_rows(self, table: str) -> None:
        """A publication refuses changes to a table whose rows it cannot name, and terms are too long for a key."""
        self.change(f"ALTER TABLE {table} REPLICA IDENTITY FULL")

    def _execute(self, sql: str) -> psycopg.Cursor[tuple[Any, ...]]:
        cancelled, self.cancelled = self.cancelled, False
        try:
            return self._database.execute(sql.encode())
        except psycopg.errors.QueryCanceled:
            self.budget.check_time()
            if not cancelled or self._in_transaction():
                raise
        return self._execute(sql)  # our request was meant for the statement before


def _codec(encoding: str) -> str:
    """Python's name for a database's encoding, if the two are sure to hold the same characters."""
    if encoding in ("UTF8", "SQL_ASCII"):
        return "utf-8"
    single_bytes = encoding.startswith(("LATIN", "ISO_8859", "WIN125"))
    return codecs.lookup(encoding.replace("WIN", "cp")).name if single_bytes else ""
