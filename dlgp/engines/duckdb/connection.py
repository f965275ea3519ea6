"""DuckDB as the SQL engine uses it, in a temporary database or a store: it obeys a budget, and spills to a folder."""

import os
import shutil
import tempfile
import weakref
from typing import Any

from dlgp.formats.duckdb_library import connect, duckdb, interruptible
from dlgp.formats.duckdb_paths import quoted as quoted
from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

# Joins come ordered, with their sides chosen; the other passes cost more time than they save on such plain SQL.
_IDLE_OPTIMIZERS = "join_order,build_side_probe_side,compressed_materialization,common_subplan"
_LEAST_MEMORY = 64 << 20
ROW_GROUP = 122_880


class UnreadableFile(DlgpError):
    """DuckDB could not scan a file."""


def open_database(folder: str, **settings: Any) -> duckdb.DuckDBPyConnection:
    database = connect(temp_directory=os.path.join(folder, "spill"), preserve_insertion_order=False, **settings)
    return database.execute(f"SET disabled_optimizers = '{_IDLE_OPTIMIZERS}'")


def memory_share(limit: int) -> int:
    """How many bytes of a run's memory limit go to DuckDB."""
    return max(_LEAST_MEMORY, limit * 3 // 4)


def fetch_all(cursor: duckdb.DuckDBPyConnection, sql: str, budget: Budget, *, retry: bool = True) -> list[Any]:
    """An interrupt that comes while there is time left was meant for the statement before, hence the `retry`."""
    while True:
        budget.check_time()
        try:
            with budget.interrupting(cursor.interrupt), interruptible(cursor):
                return cursor.execute(sql).fetchall()
        except duckdb.InterruptException:
            if not retry:
                raise


class TemporaryConnection:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.folder = tempfile.mkdtemp(prefix="dlgp-")
        settings = {}
        if budget.memory_cap is not None:
            settings["memory_limit"] = f"{memory_share(budget.memory_cap)}B"
            if budget.limits.memory_limit is None:  # or else a chase that explodes would fill the disk
                settings["max_temp_directory_size"] = f"{budget.memory_cap}B"
        self._database = open_database(self.folder, **settings)
        self.close = weakref.finalize(self, _release, self._database, self.folder)

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        # Values are spelled into the text, since binding a parameter makes DuckDB import pandas.
        try:
            return fetch_all(self._database, sql, self.budget)
        except (duckdb.OutOfMemoryException, MemoryError):  # a recursion allocates beside the buffer pool
            raise LimitReached(Stop("spill_space")) from None
        except duckdb.Error as error:
            failure = UnreadableFile if "read_csv(" in sql else DlgpError
            raise failure(f"DuckDB failed: {str(error).splitlines()[0]}") from None

    def change(self, sql: str) -> int:
        rows = self.query(sql)
        return int(rows[0][0]) if rows else 0

    def return_freed_memory(self) -> None:
        """From now on, give memory back to the system sooner, which lowers the peak of a large job by a tenth."""
        for setting in ("allocator_flush_threshold", "allocator_bulk_deallocation_flush_threshold"):
            self.query(f"SET {setting} = '16MB'")


def _release(database: duckdb.DuckDBPyConnection, folder: str) -> None:
    database.interrupt()  # closing waits for whatever is still running
    database.close()
    shutil.rmtree(folder, ignore_errors=True)
