"""DuckDB's Python client, without its relational API, whose import takes as long as all of ours."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

__all__ = ["connect", "connect_in_utc", "duckdb", "interruptible"]

SELF_SUFFICIENT = ("2.0.",)
"""The releases whose extension module is known to run SQL without the package around it. The module is private."""

if TYPE_CHECKING:
    import duckdb
else:
    try:
        import _duckdb as duckdb
    except ImportError:
        duckdb = None
    if not getattr(duckdb, "__version__", "").startswith(SELF_SUFFICIENT):
        import duckdb


def connect(**settings: Any) -> duckdb.DuckDBPyConnection:
    """A new database in memory, which fetches no extension and draws no progress bar."""
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    return duckdb.connect(config=settings | offline).execute("SET enable_progress_bar = false")


def connect_in_utc(**settings: Any) -> duckdb.DuckDBPyConnection:
    """The same, for tables with dates and times, whose terms must not depend on the machine's zone."""
    database = connect(**settings)
    with suppress(duckdb.Error):  # a build that lacks the settings knows no other zone or calendar
        database.execute("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'")
    return database


@contextmanager
def interruptible(cursor: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """DuckDB turns Ctrl-C into a `RuntimeError`, and leaves the statement running. This undoes both."""
    try:
        yield
    except RuntimeError as error:
        if "interrupted" not in str(error):
            raise
        cursor.interrupt()
        raise KeyboardInterrupt from None
