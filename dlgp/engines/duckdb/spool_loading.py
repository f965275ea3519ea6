"""Spooled facts into DuckDB. All the predicates of all the spools share one pass over the dictionary."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import count

from dlgp.engines.duckdb.connection import TemporaryConnection
from dlgp.engines.duckdb.dictionary import Dictionary, key_sql
from dlgp.engines.duckdb.loading import ColumnBits, Loader
from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.session import InPlace
from dlgp.formats.spool import select_rows
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program, Spooling, TermFiles, source_scope
from dlgp.runtime.diagnostics import DlgpError

GROUP_ROWS = 4_000_000
"""Larger spools are encoded a few predicates at a time, since the terms of a group must fit in memory."""
POOLED_ROWS = 2_000
"""Predicates with fewer rows may share a table."""


class SpoolLoader:
    def __init__(self, connection: TemporaryConnection, dictionary: Dictionary, loader: Loader) -> None:
        self._loader = loader
        self._connection = connection
        self._dictionary = dictionary

    def program(
        self, program: Program, wanted: Container[Predicate] | None, scope: str
    ) -> Iterator[tuple[Predicate, str | InPlace]]:
        """As `Loader.program`, which is left the facts that are in no spool."""
        spools, others = [], list(program.sources)
        for index, source in enumerate(program.sources):
            if isinstance(source, Spooling) and (spooled := source.spooled()):
                files, others[index] = spooled
                spools.append((files, source_scope(index, scope)))
        yield from self._stage(_merged(spools), wanted)
        yield from self._loader.program(replace(program, sources=others), wanted, scope)

    def _stage(
        self, spools: Sequence[tuple[TermFiles, str]], wanted: Container[Predicate] | None
    ) -> Iterator[tuple[Predicate, str | InPlace]]:
        """Each spool comes with the scope of its nulls."""
        sizes: Counter[Predicate] = Counter()
        for files, _ in spools:
            sizes.update({found: size for found, size in files.sizes.items() if wanted is None or found in wanted})
        if sizes.total() > GROUP_ROWS:
            self._connection.return_freed_memory()
        for group in _groups(sizes):
            numbers = dict(zip(group, count()))
            arities = sorted({predicate.arity for predicate in group})
            if self._encode({arity: _keys(spools, numbers, arity) for arity in arities}) != sum(group.values()):
                raise DlgpError("the temporary files that hold the facts have changed")
            for arity in arities:
                alike = {predicate: number for predicate, number in numbers.items() if predicate.arity == arity}
                yield from self._staged(arity, alike, group)
                self._connection.change(f"DROP TABLE spooled_{arity}")
            self._connection.change("DROP TABLE IF EXISTS learnt")

    def _encode(self, selects: dict[int, str]) -> int:
        """Fill a table `spooled_N` for each arity N. Returns how many rows they have."""
        bits = ColumnBits(selects)
        known = self._dictionary.learn(bits.keys((arity, f"({rows})") for arity, rows in selects.items()))
        size = 0
        for arity, rows in selects.items():
            ids = ", ".join(f"t{column}.id AS {column}" for column in column_names(arity))
            joins = bits.joins("JOIN", known, arity)
            encoded = f"SELECT number, {ids} FROM ({rows}) r {joins}"
            size += self._connection.change(f"CREATE OR REPLACE TABLE spooled_{arity} AS {encoded}")
        return size

    def _staged(
        self, arity: int, numbers: dict[Predicate, int], sizes: dict[Predicate, int]
    ) -> Iterator[tuple[Predicate, str | InPlace]]:
        columns = ", ".join(column_names(arity))
        small = {number: predicate for predicate, number in numbers.items() if sizes[predicate] < POOLED_ROWS}
        pooled = self._loader.pool(f"spooled_{arity}", "number", arity, small)
        yield from ((small[number], rows) for number, rows in pooled.items())
        for predicate, number in numbers.items():
            if number not in pooled:
                yield predicate, f"SELECT {columns} FROM spooled_{arity} WHERE number = {number}"


def _merged(spools: Sequence[tuple[TermFiles, str]]) -> list[tuple[TermFiles, str]]:
    """The spools that need no scope and no filter of their own share a scan."""
    apart, paths, sizes = [], list[str](), Counter[Predicate]()
    for files, scope in spools:
        if files.has_nulls or not files.is_whole:
            apart.append((files, scope))
        else:
            paths += files.paths
            sizes.update(files.sizes)
    return [(TermFiles(paths, sizes, has_nulls=False), ""), *apart]


def _keys(spools: Sequence[tuple[TermFiles, str]], numbers: dict[Predicate, int], arity: int) -> str:
    """A select of the rows of one arity, as keys."""
    numbers = {predicate: number for predicate, number in numbers.items() if predicate.arity == arity}
    selects = [
        select_rows(files, own, scope)
        for files, scope in spools
        if (own := {predicate: numbers[predicate] for predicate in files.sizes if predicate in numbers})
    ]
    while len(selects) > 1:  # a balanced tree, since DuckDB limits the depth of a statement
        selects = [f"FROM ({' UNION ALL '.join(selects[at : at + 20])})" for at in range(0, len(selects), 20)]
    keys = ", ".join(f"{key_sql(column)} AS {column}" for column in column_names(arity))
    return f"SELECT number, {keys} FROM ({selects[0]})"


def _groups(sizes: Counter[Predicate]) -> Iterator[dict[Predicate, int]]:
    group: dict[Predicate, int] = {}
    total = 0
    for predicate, size in sizes.items():
        if group and total + size > GROUP_ROWS:
            yield group
            group, total = {}, 0
        group[predicate] = size
        total += size
    if group:
        yield group
