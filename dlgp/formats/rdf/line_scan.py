"""Text with a fact on each line, scanned by DuckDB a chunk at a time, on several threads.

A scan takes only the lines that a regular expression proves regular, and hands the others back.
Invariant: each line of a chunk is a row of its part, or is handed back, or states nothing.
"""

import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from dlgp.formats.duckdb_paths import quoted
from dlgp.formats.spool import PARQUET, Spool, SpoolFile, lines_file, scan_of
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import SHORT_FORMS, XSD_STRING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

THREADS = min(4, os.cpu_count() or 1)

# These patterns are in DuckDB's syntax.
IN_IRI = r'[^\x00-\x20<>"{}|^`\\\x7f]'
IN_STRING = r'[^\x00-\x1f"\\\x7f]'
ESCAPE = r'\\[tbnrf"\\]|\\u(?i:00[89a-f][0-9a-f]|0[1-9a-f][0-9a-f]{2}|[1-9a-cef][0-9a-f]{3}|d[0-7][0-9a-f]{2})'
"""The escapes that a term keeps, and those of a character beyond ASCII that is no surrogate."""
LANGUAGE = r"@[a-z]{2,3}(?:-[A-Za-z]{2})?"


class ChunkScan(NamedTuple):
    part: SpoolFile
    others: list[tuple[int, str]]
    """The lines that were handed back, each after its number."""
    is_flagged: bool


class LineScanner:
    def __init__(self, spool: Spool, database: "DuckDBPyConnection", pool: ThreadPoolExecutor) -> None:
        self._spool = spool
        self._database = database
        self._pool = pool

    def submit(self, text: bytes, first_line: int, size: int, select: str) -> "Future[ChunkScan | None]":
        """Scan `size` whole lines. The result is None if DuckDB cannot, or counts them otherwise.

        `select` reads `line` and `text` from `lines`, and gives a row for each: the columns of a spool, and a `flag`
        of its own choice. To hand a line back, it gives no predicate, and the text as `first`; to drop it, neither.
        """
        paths = self._spool.new_path(), self._spool.new_path()
        return self._pool.submit(self._scan, text, first_line, size, select, *paths)

    def _scan(self, text: bytes, first_line: int, size: int, select: str, scratch: str, path: str) -> ChunkScan | None:
        from dlgp.formats.duckdb_library import duckdb

        with self._database.cursor() as cursor:
            try:
                with lines_file(text, scratch) as lines:
                    numbered = f"SELECT row_number() OVER () + {first_line - 1} AS line, text FROM {lines}"
                    copy = f"COPY (WITH lines AS ({numbered}) FROM ({select})) TO {quoted(path)} ({PARQUET})"
                    if cursor.execute(copy).fetchall() != [(size,)]:
                        return None
            except duckdb.InvalidInputException:  # such as a control character that it takes for a delimiter
                return None
            has_null = "bool_or(starts_with(first, '_') OR starts_with(rest, '_') OR contains(rest, chr(9) || '_'))"
            totals = f"count(*), min(line), {has_null if b'_:' in text else 'false'}, bool_or(flag)"
            found = cursor.execute(f"SELECT predicate, arity, {totals} FROM {scan_of([path])} GROUP BY ALL").fetchall()
            taken = {Predicate(name, arity): rest for name, arity, *rest in found if name}
            others = []
            if len(taken) < len(found):
                handed_back = f"{scan_of([path])} WHERE predicate IS NULL AND first IS NOT NULL"
                others = cursor.execute(f"SELECT line, first FROM {handed_back} ORDER BY line").fetchall()
        sizes, first_lines, nulls, flags = ({key: row[place] for key, row in taken.items()} for place in range(4))
        return ChunkScan(SpoolFile(path, sizes, first_lines, any(nulls.values())), others, any(flags.values()))


@contextmanager
def line_scanner(spool: Spool) -> Iterator[LineScanner]:
    """Each statement runs on the thread that submits it, which keeps its lines in order."""
    with spool.connected(threads=1) as database, ThreadPoolExecutor(THREADS) as pool:
        yield LineScanner(spool, database, pool)


def literal_term(written: str) -> str:
    """The term for a string as these patterns match it, with any language tag or datatype in angle brackets."""
    short = "|".join(f'"(?:{form.pattern})"\\^\\^<{name.replace(".", "[.]")}>' for name, form in SHORT_FORMS.items())
    suffix = f"split_part({written}, '\"', -1)"
    string = f"{written}[:-length({suffix}) - 1]"
    plain = f"if(contains({written}, '\\u'), json({string})::VARCHAR || {suffix}, {written})"
    return f"""CASE
        WHEN ends_with({written}, '^^<{XSD_STRING}>') THEN ({plain})[:-{len(XSD_STRING) + 5}]
        WHEN ends_with({written}, '>')
            THEN if(regexp_full_match({written}, {quoted(short)}), split_part({written}, '"', 2), {plain})
        WHEN contains({written}, '-') AND contains({suffix}, '-') THEN ({plain})[:-3] || upper({written}[-2:])
        ELSE {plain} END"""
