"""Facts as selects. The executors read stored tables and regular CSV files where they lie.

All else is parsed by Python, a batch at a time, and spooled as lines of terms: in the statement itself if they are
few, and otherwise in a scratch file.
"""

import os
from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from dlgp.engines.sql.layout import column_names
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Batch, FactSource, Program, Scannable, fact_batches, source_scope
from dlgp.logic.terms import Row
from dlgp.stores.spark.connection import SparkConnection, quoted
from dlgp.stores.spark.driver import SparkFailure
from dlgp.stores.spark.facts import ParquetFacts
from dlgp.stores.spark.scanning import SparkScan, scan
from dlgp.stores.spark.scratch import Scratch

SCANNED_ROWS = 1_000
"""A smaller file takes less time to read in Python than Spark takes to plan its scan."""
INLINE_CHARACTERS = 50_000
CHECKS_PER_JOB = 16


class Piece(NamedTuple):
    predicate: Predicate
    sql: str
    """Its rows, maybe with repeats, in the columns `c1` to `cN`."""
    stored: int | None = None
    """Their number, if they are a stored table's: those are distinct, and stay valid."""


class Stager:
    """The pieces are valid until `clear`."""

    def __init__(self, connection: SparkConnection, scratch: Scratch) -> None:
        self.connection = connection
        self._scratch = scratch
        self._spooled: list[str] = []

    def program(self, program: Program, wanted: Container[Predicate] | None, scope: str) -> list[Piece]:
        pieces: list[Piece] = []
        scans: dict[int, SparkScan] = {}
        others: list[int] = []
        for index, source in enumerate(program.sources):
            predicates = [found for found in source.predicates() if wanted is None or found in wanted]
            if isinstance(source, ParquetFacts) and source.driver is self.connection.driver:
                pieces += [Piece(p, source.select(p, self.connection), source.size(p)) for p in predicates]
            elif predicates and (found := self._scan(source, source_scope(index, scope))):
                scans[index] = found
            elif predicates:
                others.append(index)
        regular = self._regular(scans)
        for index in sorted(regular):
            pieces += [Piece(found, scans[index].rows) for found in program.sources[index].predicates()]

        def batches() -> Iterator[Batch]:
            yield from fact_batches(program.facts, wanted, scope)
            for index in sorted({*others, *scans} - regular):
                self.connection.budget.status = f"reading {program.sources[index].name}"
                yield from program.sources[index].batches(wanted, source_scope(index, scope))

        return pieces + self.batches(batches())

    def batches(self, batches: Iterable[tuple[Predicate, Collection[Row]]]) -> list[Piece]:
        held: dict[Predicate, str] = {}
        paths: dict[Predicate, str] = {}
        sizes: dict[Predicate, int] = {}
        try:
            for predicate, rows in batches:
                self.connection.budget.check_time()
                sizes[predicate] = sizes.get(predicate, 0) + len(rows)
                text = held.pop(predicate, "") + "".join(["\t".join(row) + "\n" for row in rows])
                if predicate in paths or len(text) > INLINE_CHARACTERS:
                    path = paths.get(predicate) or paths.setdefault(predicate, self._scratch.local_file())
                    with open(path, "a", encoding="utf-8", newline="") as file:
                        file.write(text)
                elif text:
                    held[predicate] = text
            self.connection.expect(max(sizes.values(), default=0))
            lines = {predicate: self._share(path) for predicate, path in paths.items()}
        finally:
            for path in paths.values():
                with suppress(FileNotFoundError):
                    os.remove(path)
        for predicate, text in held.items():
            lines[predicate] = f"(SELECT explode(split({quoted(text[:-1])}, '\n')) AS value) v"
        return [Piece(predicate, _split(source, predicate.arity)) for predicate, source in lines.items()]

    def clear(self) -> None:
        while self._spooled:
            with suppress(SparkFailure):
                self._scratch.folder.delete(self._spooled.pop())

    def _share(self, path: str) -> str:
        self._spooled.append(name := os.path.basename(path))
        self._scratch.folder.take(path, name)
        return self.connection.text(self._scratch.folder.uri(name))

    def _scan(self, source: FactSource, scope: str) -> SparkScan | None:
        if isinstance(source, Scannable) and source.estimate() >= SCANNED_ROWS and (table := source.plain_table()):
            self.connection.expect(source.estimate())
            with suppress(SparkFailure):
                return scan(self.connection, table, scope)
        return None

    def _regular(self, scans: Mapping[int, SparkScan]) -> set[int]:
        """The scans that pass their check. Python reads the other files: it accepts more, and locates errors."""
        regular: set[int] = set()
        keys = list(scans)
        for start in range(0, len(keys), CHECKS_PER_JOB):
            self.connection.budget.status = f"checking CSV file {start + 1} of {len(keys)}"
            checks = (f"SELECT '{key}', * FROM ({scans[key].check}) c" for key in keys[start : start + CHECKS_PER_JOB])
            with suppress(SparkFailure):  # a cut archive, or a file that the executors do not have
                found = self.connection.query(" UNION ALL ".join(checks))
                regular |= {int(key) for key, *totals in found if scans[int(key)].passes(*totals)}
        return regular


def _split(lines: str, arity: int) -> str:
    cells = ", ".join(f"terms[{at}] AS {column}" for at, column in enumerate(column_names(arity))) or "1 AS c0"
    return f"SELECT {cells} FROM (SELECT split(value, '\t') AS terms FROM {lines}) t"
