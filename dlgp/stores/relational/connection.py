"""A connection to one kind of database. Each kind states only what differs from here.

Values are spelled into statements by `literal`, and the user's names by `identifier`; nothing else of theirs gets in.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, ClassVar, NamedTuple

from dlgp.engines.sql.session import Dialect
from dlgp.formats.tables.cells import OWN_SPELLING
from dlgp.formats.tables.table_sql import TableSql
from dlgp.logic.program import FactSource
from dlgp.logic.tables import TableColumn
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import InputError
from dlgp.stores.deadline import current_deadline
from dlgp.stores.urls import store_error

BATCH = 20_000
WAIT = 30.0
"""The seconds that another's lock is waited for, unless the URL says otherwise."""
OPTIONS = ("layout", "wait")
INVENTED = "_:chased"
"""With a number, the name of a null that the chase invents. No stored null starts so."""

WIDE_SPACES = "\xa0\u202f"
_EDGE = r'\x00-\x20\x7f"\\' + WIDE_SPACES
PLAIN_TEXT = rf"""[^{_EDGE}<']([^\x00-\x1f\x7f"\\]*[^{_EDGE}])?"""
"""Other cells that match this are strings with nothing to escape or trim."""


class Listed(NamedTuple):
    """A table or view, as the database describes it. It has no columns if it cannot be read."""

    columns: list[TableColumn]
    estimate: int


class Connection(ABC):
    dialect: ClassVar[Dialect]
    errors: ClassVar[tuple[type[Exception], ...]]
    confidence_text: ClassVar[str] = "printf('%.9f', confidence)"
    row_id: ClassVar[str] = ""
    """What a view of a table must pass on for `Dialect.sample`."""
    undoes_definitions: ClassVar[bool] = True
    """Whether a rollback also takes back the tables that were created."""
    sealed: ClassVar[bool] = True
    """Whether no other program can write while the database is open, so that it needs no snapshot."""
    shares_snapshot: ClassVar[bool] = True
    """Whether the store's other connections see the snapshot that this connection holds."""

    def __init__(self, url: str, wait: float) -> None:
        self.url = url
        self.wait = wait
        self.budget = current_deadline().budget()

    @abstractmethod
    def query(self, sql: str) -> list[tuple[Any, ...]]: ...

    @abstractmethod
    def change(self, sql: str) -> int:
        """Returns the number of rows affected."""

    @abstractmethod
    def stream(self, sql: str) -> Iterator[list[tuple[Any, ...]]]:
        """The rows in batches."""

    @abstractmethod
    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], fixed: Mapping[str, str]) -> None:
        """Append rows in bulk. `fixed` gives a number for each further column."""

    @abstractmethod
    def tables(self) -> dict[str, Listed]:
        """Those that a bare name reaches."""

    def qualified_tables(self) -> dict[tuple[str, str], Listed]:
        """Those of all the schemas but the system's, by schema and name."""
        return {}

    @abstractmethod
    def describe(self, select: str) -> list[TableColumn]:
        """The columns of a user's select, which is not run. It fails unless that is one statement."""

    @abstractmethod
    def table_sql(self) -> TableSql: ...

    @abstractmethod
    def writing(self) -> AbstractContextManager[None]:
        """Keep other writers out, and commit at the end or else roll back."""

    @abstractmethod
    def close(self) -> None: ...

    def begin_snapshot(self) -> None:  # noqa: B027
        """Until `end_snapshot`, read the state that is committed now."""

    def end_snapshot(self) -> None:  # noqa: B027
        """It does nothing if there is none."""

    def reader(self) -> AbstractContextManager["Connection"]:
        """A connection to `stream` this one's snapshot from. Several may be in use at once."""
        return nullcontext(self)

    def sibling(self) -> "Connection | None":
        """Another connection to this very server, where the URL may lead to others."""
        return None

    def copy_snapshot(self, anchor: "Connection", select: str, table: str) -> bool:
        """Make a temporary table of what the select gives in the anchor's snapshot, if the database can by itself."""
        return False

    def last_commit(self) -> object:
        """A value that is sure to change when another program commits."""
        return 0 if self.sealed else object()

    def fingerprint(self, table: str, columns: Sequence[TableColumn]) -> object:
        """A value that two calls give alike only if the table has the same rows."""
        return object()

    def is_lost(self) -> bool:
        return False

    def holds(self, term: Term) -> bool:
        """Whether the database's encoding has all the characters of the term."""
        return True

    def create(self, table: str, columns: str, *, temporary: bool = False) -> None:
        """Make a table for a load."""
        self.change(f"{self.dialect.create if temporary else 'CREATE TABLE'} {table} ({columns})")

    def allow_changes(self, tables: Collection[str]) -> None:  # noqa: B027
        """Get stored tables ready for updates and deletions."""

    def begin(self) -> None:  # noqa: B027
        """Called while writing, once the tables are defined."""

    def index(self, table: str, arity: int, size: int, *, shared: bool) -> None:  # noqa: B027
        """Give a stored table the indexes that it lacks. A `shared` one also has the column `predicate`."""

    def admit(self, table: str, arity: int, longest: int) -> None:  # noqa: B027
        """Get a stored table ready for terms of that many characters."""

    def scan(self, source: FactSource) -> str | None:
        """A select for the source's rows, if the database can read it by itself."""
        return None

    def bytes_on_disk(self, tables: Sequence[str]) -> int | None:
        return None

    def has_temporary_tables(self) -> bool:
        """Whether this account may make temporary tables, and use one twice in a statement (MySQL's own cannot)."""
        try:
            self.change(f"{self.dialect.create} dlgp_probe (c0 INTEGER)")
            self.change("INSERT INTO dlgp_probe SELECT a.c0 FROM dlgp_probe a, dlgp_probe b")
        except InputError:
            return False
        return True

    def raise_confidence(self, table: str, columns: Sequence[str], staged: str, test: str, confidence: str) -> None:
        """Set the confidence of the rows that pass the test and are staged."""
        listed = ", ".join(columns)
        among = f"({listed}) IN (SELECT {listed} FROM {staged})"
        self.change(f"UPDATE {table} SET confidence = {confidence} WHERE {test} AND {among}")

    def literal(self, text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    def identifier(self, name: str) -> str:
        return self.table_sql().identifier(name)

    def cell_text(self, column: TableColumn) -> str:
        """The text of a user's cell, as an export to CSV would write it."""
        return self.table_sql().text(self.identifier(column.name), column)

    def cell_term(self, text: str) -> str:
        """The term for a cell's text, or NULL where Python must apply the rule."""
        own, plain = self.matches(text, OWN_SPELLING), self.matches(text, PLAIN_TEXT)
        return f"""CASE WHEN {own} THEN {text} WHEN {plain} THEN concat('"', {text}, '"') END"""

    def matches(self, text: str, pattern: str) -> str:
        return f"{text} ~ {self.literal(f'^({pattern})$')}"

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn the driver's errors into ours. Past the deadline, the cause is that we interrupted the statement."""
        self.budget.check_time()
        try:
            yield
        except self.errors as error:
            self.budget.check_time()
            raise self.failure(error) from None
        except UnicodeError:
            raise store_error(self.url, "a term or a cell is not valid Unicode") from None

    def failure(self, error: Exception) -> Exception:
        return store_error(self.url, f"the database failed: {first_line(error)}")


def busy(url: str, wait: float) -> InputError:
    hint = f"try again later, or wait longer than {wait:g} s by adding ?wait=SECONDS to the URL"
    return store_error(url, "the store is locked by another program", hint, code="store-locked")


def changed(url: str) -> InputError:
    message = "another program has changed the store, and the state that was being read is gone"
    return store_error(url, message, "run it again", code="store-changed")


def first_line(error: Exception) -> str:
    return " ".join(str(error).strip().partition("\n")[0].split()) or type(error).__name__


def wait_option(url: str, options: Mapping[str, str]) -> float:
    try:
        if 0 <= (seconds := float(options.get("wait", WAIT))) <= 1e6:
            return seconds
    except ValueError:
        pass
    raise store_error(url, "wait must be a number of seconds")


def index_keys(arity: int, *, shared: bool) -> list[list[str]]:
    """One index to find a whole fact or its first term, and one for each other term."""
    columns = [f"c{position}" for position in range(1, min(arity, 32) + 1)]
    keys = [columns[:2] if shared else columns, *([column] for column in columns[1:])]
    return [["predicate", *key] for key in keys] if shared else keys
