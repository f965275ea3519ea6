"""DuckDB's reading of delimited files, for the temporary database and for stores.

DuckDB may drop or join rows and raise nothing, so a scan of a user's file counts only if every cell passes `is_regular`
and `cells_add_up` accounts for all of the file. Any other file is left to Python's reader.
"""

import os
from collections.abc import Iterable

from dlgp.formats.duckdb_paths import file_pattern, quoted
from dlgp.logic.program import FactSource, PlainTable, Scannable


def numbered(width: int) -> list[str]:
    """The names that we give to the columns of a predicate."""
    return [f"c{index}" for index in range(1, width + 1)]


def scannable(source: FactSource) -> PlainTable | None:
    """The file of a source, with its whole path, if DuckDB may try it."""
    table = source.plain_table() if isinstance(source, Scannable) else None
    if table is None or file_pattern(path := os.path.abspath(table.path)) is None:
        return None
    return table._replace(path=path)


def table_options(table: PlainTable) -> str:
    quote, compression = quoted('"' * table.quoting), "gzip" if table.gzipped else "none"
    dialect = f"delim={quoted(table.delimiter)}, quote={quote}, escape={quote}, skip={table.skip}"
    return f"{dialect}, compression='{compression}', {_buffer(0)}"


def spool_options(longest_line: int) -> str:
    """For a file that we wrote: cells between tabs, with no quoting."""
    return rf"delim='\t', quote='', escape='', new_line='\n', compression='none', {_buffer(longest_line)}"


def read_csv(paths: Iterable[str], arity: int, options: str) -> str:
    """The table function that reads files of one form."""
    files = ", ".join(quoted(file_pattern(path) or path) for path in paths)
    columns = ", ".join(f"{column}: 'VARCHAR'" for column in numbered(arity))
    fixed = "header=false, auto_detect=false, hive_partitioning=false, strict_mode=true"
    return f"read_csv([{files}], columns={{{columns}}}, {fixed}, {options})"


def is_regular(cell: str, pattern: str) -> str:
    """The pattern admits no quote, padding or control character. Python drops a byte-order mark, and DuckDB not."""
    return f"(regexp_full_match({cell}, {quoted(pattern)}) AND NOT starts_with({cell}, '\ufeff'))"


def cell_bytes(arity: int) -> str:
    """The size of a row's cells."""
    return f"list_sum([{_sizes(arity, ', ')}])" if arity > 100 else _sizes(arity, " + ")  # a sum nests only so deep


def _sizes(arity: int, separator: str) -> str:
    return separator.join(f"strlen({column})" for column in numbered(arity))


def _buffer(longest_line: int) -> str:
    """Small buffers, which let both memory and the work on one file be shared out finely."""
    line = 500_000 + 4 * longest_line
    return f"max_line_size={line}, buffer_size={4 * line}"
