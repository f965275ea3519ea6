"""A temporary DuckDB database that obeys a budget, and spills to a folder of its own."""

import os
import shutil
import tempfile
import weakref
from typing import Any

from dlgp.formats.duckdb_library import duckdb
from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import Budget, LimitReached

# Joins come ordered, with their sides chosen; the other passes cost more time than they save on such plain SQL.
_IDLE_OPTIMIZERS = "join_order,build_side_probe_side,compressed_materialization,common_subplan"
_LEAST_MEMORY = 64 << 20
ROW_GROUP = 122_880


class UnreadableFile(DlgpError):
    """DuckDB could not scan a file."""


class TemporaryConnection:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.folder = tempfile.mkdtemp(prefix="dlgp-")
        config: dict[str, Any] = {
            "temp_directory": os.path.join(self.folder, "spill"),
            "preserve_insertion_order": False,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        if budget.memory_cap is not None:
            config["memory_limit"] = f"{max(_LEAST_MEMORY, budget.memory_cap * 3 // 4)}B"
            if budget.limits.memory_limit is None:  # or else a chase that explodes would fill the disk
                config["max_temp_directory_size"] = f"{budget.memory_cap}B"
        self._database = duckdb.connect(config=config)
        self.close = weakref.finalize(self, _release, self._database, self.folder)
        self._database.execute(f"SET enable_progress_bar = false; SET disabled_optimizers = '{_IDLE_OPTIMIZERS}'")

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        # Values are spelled into the text, since binding a parameter makes DuckDB import pandas.
        self.budget.check_time()
        try:
            with self.budget.interrupting(self._database.interrupt):
                return self._database.execute(sql).fetchall()
        except duckdb.InterruptException:
            self.budget.check_time()
            return self.query(sql)  # the interrupt was meant for the statement before
        except (duckdb.OutOfMemoryException, MemoryError):  # a recursion allocates beside the buffer pool
            raise LimitReached("DuckDB reached the memory limit, and could spill no more to disk") from None
        except duckdb.Error as error:
            failure = UnreadableFile if "read_csv(" in sql else DlgpError
            raise failure(f"DuckDB failed: {str(error).splitlines()[0]}") from None
        except RuntimeError as error:
            if "interrupted" not in str(error):
                raise
            self._database.interrupt()
            raise KeyboardInterrupt from None

    def change(self, sql: str) -> int:
        rows = self.query(sql)
        return int(rows[0][0]) if rows else 0

    def return_freed_memory(self) -> None:
        """From now on, give memory back to the system sooner, which lowers the peak of a large job by a tenth."""
        for setting in ("allocator_flush_threshold", "allocator_bulk_deallocation_flush_threshold"):
            self.query(f"SET {setting} = '16MB'")


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _release(database: duckdb.DuckDBPyConnection, folder: str) -> None:
    database.interrupt()  # closing waits for whatever is still running
    database.close()
    shutil.rmtree(folder, ignore_errors=True)
