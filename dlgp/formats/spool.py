"""Facts in temporary Parquet files, which DuckDB writes and reads, so that no row needs to pass through Python.

Invariant: `sizes` counts the rows of the files exactly, and whoever reads them checks that.
"""

import os
from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from dlgp.formats.duckdb_paths import file_pattern, quoted
from dlgp.formats.scratch import keeping_facts, not_kept, scratch_folder
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Batch, TermFiles
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import checkpoint

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

BATCH_ROWS = 50_000
SORT_MEMORY = "256MB"
PARQUET = "FORMAT parquet, COMPRESSION lz4, DICTIONARY_SIZE_LIMIT 2000, WRITE_BLOOM_FILTER false"
"""Only predicates repeat enough to pay for a dictionary."""


class SpoolFile(NamedTuple):
    """One file of a spool."""

    path: str
    sizes: dict[Predicate, int]
    first_lines: dict[Predicate, int]
    has_nulls: bool


class Spool(BaseSource):
    def __init__(self, name: str) -> None:
        self.name = name
        self.sizes: Counter[Predicate] = Counter()
        self.first_lines: dict[Predicate, int] = {}
        self._paths: list[str] = []
        self._has_nulls = False
        self._held: list[tuple[int, Predicate, Row]] = []
        self._numbers = count()
        with self.reporting():
            self._folder = scratch_folder(self)

    def new_path(self) -> str:
        return os.path.join(self._folder, str(next(self._numbers)))

    def keep(self, part: SpoolFile) -> None:
        if part.sizes:
            self._paths.append(part.path)
            self.sizes.update(part.sizes)
            self._has_nulls |= part.has_nulls
            for predicate, line in part.first_lines.items():
                self.first_lines[predicate] = min(line, self.first_lines.get(predicate, line))

    def add(self, predicate: Predicate, row: Row, line: int) -> None:
        """A fact that Python has read. It counts from the next `flush` on."""
        self._held.append((line, predicate, row))
        if len(self._held) >= BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        if not self._held:
            return
        held, self._held, path = self._held, [], self.new_path()
        text = "".join(["\t".join((str(line), name, *row)) + "\n" for line, (name, _), row in held]).encode()
        with self.connected(threads=1) as database, lines_file(text, self.new_path()) as lines:
            cells = f"(SELECT string_split(text, chr(9)) AS cells FROM {lines})"
            columns = "cells[1]::BIGINT AS line, cells[2] AS predicate, (len(cells) - 2)::INTEGER AS arity"
            columns += ", cells[3] AS first, if(len(cells) <= 4, cells[4], array_to_string(cells[4:], chr(9))) AS rest"
            written = database.execute(f"COPY (SELECT {columns} FROM {cells}) TO {quoted(path)} ({PARQUET})").fetchall()
        self._check(written[0][0], len(held))
        first_lines = {predicate: line for line, predicate, _ in reversed(held)}
        self.keep(SpoolFile(path, Counter(predicate for _, predicate, _ in held), first_lines, b"\t_" in text))

    def files(self) -> TermFiles:
        return TermFiles(self._paths, self.sizes, self._has_nulls, len(self.sizes) == len(self.first_lines))

    def predicates(self) -> list[Predicate]:
        return sorted(self.sizes, key=self.first_lines.__getitem__)

    def size(self, predicate: Predicate) -> int:
        return self.sizes[predicate]

    def count(self) -> int:
        return self.count_linked() if self._has_nulls else self.estimate()

    def batches(self, wanted: Container[Predicate] | None, scope: str, *, distinct: bool = False) -> Iterator[Batch]:
        """Each predicate's rows together, in the order of their lines."""
        chosen = self.among(wanted)
        if not chosen:
            return
        with self.connected() as database:
            cursors, sizes = {}, {predicate: self.sizes[predicate] for predicate in chosen}
            for arity in {predicate.arity for predicate in chosen}:
                alike = [predicate for predicate in chosen if predicate.arity == arity]
                rows = f"({select_rows(self.files(), dict(zip(alike, count())), scope)})"
                terms = ", ".join(f"c{position}" for position in range(1, arity + 1))
                cursor = cursors[arity] = database.cursor()
                if distinct:
                    kept = f"SELECT number, {terms}, min(line) AS line FROM {rows} GROUP BY ALL"
                    cursor.execute(f"CREATE TABLE {(rows := f'rows_{arity}')} AS {kept}")
                    counted = cursor.execute(f"SELECT number, count(*) FROM {rows} GROUP BY 1").fetchall()
                    sizes |= {alike[number]: size for number, size in counted}
                cursor.execute(f"SELECT {terms} FROM {rows} ORDER BY number, line")
            for predicate, size in sizes.items():
                for start in range(0, size, BATCH_ROWS):
                    checkpoint()
                    batch = cursors[predicate.arity].fetchmany(expected := min(BATCH_ROWS, size - start))
                    self._check(len(batch), expected)
                    yield predicate, batch

    def about(self, subjects: Collection[Term]) -> set[Predicate]:
        """The predicates of the rows that start with one of the terms."""
        if not (subjects and self.sizes):
            return set()
        text = "".join(term + "\n" for term in subjects).encode()
        with self.connected() as database, lines_file(text, self.new_path()) as lines:
            rows = f"{scan_of(self._paths)} SEMI JOIN {lines} ON first = text"
            found = database.execute(f"SELECT DISTINCT predicate, arity FROM {rows}").fetchall()
        return {Predicate(name, arity) for name, arity in found}

    def first_row(self, predicate: Predicate) -> Row:
        rows = select_rows(self.files(), {predicate: 0}, "")
        with self.connected() as database:
            return database.execute(f"FROM ({rows}) WHERE line = {self.first_lines[predicate]}").fetchall()[0][2:]

    @contextmanager
    def connected(self, **settings: Any) -> Iterator["DuckDBPyConnection"]:
        from dlgp.formats.duckdb_library import connect, duckdb, interruptible

        settings |= {"temp_directory": self.new_path(), "memory_limit": SORT_MEMORY}
        try:
            with self.reporting(), closing(connect(**settings)) as database, interruptible(database):
                yield database
        except duckdb.Error as error:
            raise not_kept(self.name, str(error).splitlines()[0]) from None

    def reporting(self) -> AbstractContextManager[None]:
        return keeping_facts(self.name)

    def _check(self, found: int, expected: int) -> None:
        if found != expected:
            raise not_kept(self.name, f"{found:,} rows were found in place of {expected:,}")


def select_rows(files: TermFiles, numbers: dict[Predicate, int], scope: str) -> str:
    """A select of `number`, `line` and `c1` to `cN`, for predicates that have one arity N."""
    (arity,) = {predicate.arity for predicate in numbers}
    rest = ["rest"] if arity == 2 else [f"split_part(rest, chr(9), {place})" for place in range(1, arity)]
    terms = ["first", *rest]
    if files.has_nulls and scope:
        terms = [f"if(starts_with({term}, '_'), {quoted('_:' + scope)} || {term}[3:], {term})" for term in terms]
    columns = ", ".join(f"{term} AS c{position}" for position, term in enumerate(terms, 1))
    names = ", ".join(f"({quoted(predicate.name)}, {number})" for predicate, number in numbers.items())
    chosen = f"JOIN (VALUES {names}) chosen(name, number) ON predicate = name WHERE arity = {arity}"
    return f"SELECT number, line, {columns} FROM {scan_of(files.paths)} {chosen}"


def first_batches(name: str, files: TermFiles, wanted: Container[Predicate], lines: int) -> Iterator[Batch]:
    """The wanted facts among the first few. `name` is the input's, for errors."""
    with Spool(name).connected(threads=1) as database:
        rows = database.execute(f"SELECT predicate, arity, first, rest FROM {scan_of(files.paths[:1])} LIMIT {lines}")
        for term, arity, first, rest in rows.fetchall():
            if (predicate := Predicate(term, arity)) in wanted and predicate in files.sizes:
                yield predicate, [(first, *(rest or "").split("\t"))[:arity]]


def distinct_terms(name: str, files: TermFiles, predicate: Predicate, index: int, ignored: str) -> list[Term]:
    """Those of a column that do not match the pattern. `name` is the input's, for errors."""
    rows, column = select_rows(files, {predicate: 0}, ""), f"c{index + 1}"
    select = f"SELECT DISTINCT {column} FROM ({rows}) WHERE NOT regexp_full_match({column}, {quoted(ignored)})"
    with Spool(name).connected() as database:
        return [term for (term,) in database.execute(select).fetchall()]


@contextmanager
def lines_file(text: bytes, path: str) -> Iterator[str]:
    """What can follow FROM to give each line as `text`, which is NULL for an empty one."""
    with open(path, "wb") as file:
        file.writelines((b"text\n", text))  # DuckDB would drop a byte-order mark from the first line
    try:
        dialect = r"delim=chr(1), quote='', escape='', new_line='\n', header=true, auto_detect=false"
        size = len(text) + 100
        options = f"compression='none', hive_partitioning=false, max_line_size={size}, buffer_size={size}"
        yield f"read_csv({_exactly(path)}, columns={{text: 'VARCHAR'}}, {dialect}, {options})"
    finally:
        os.remove(path)


def scan_of(paths: Iterable[str]) -> str:
    return f"read_parquet([{', '.join(map(_exactly, paths))}], hive_partitioning=false)"


def _exactly(path: str) -> str:
    if (pattern := file_pattern(path)) is None:
        raise OSError(0, "DuckDB cannot name the folder")
    return quoted(pattern)
