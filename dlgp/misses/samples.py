"""The first facts of each predicate. An empty cell of a table is a null whose name starts with `UNKNOWN`."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, count, islice
from typing import TYPE_CHECKING

from dlgp.formats.file_names import FRAME, ROWS, format_by_name
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Batch, FactSource, Program, Sampled, Spooling, fact_batches, source_scope
from dlgp.logic.terms import Row, Term, is_null
from dlgp.misses.spellings import spelling_key

if TYPE_CHECKING:
    from dlgp.logic.tables import TableRead

UNKNOWN = "_:cell"
MOST_ROWS, FEWEST_ROWS = 5_000, 200
"""The bounds on the size of a sample, for one predicate in one input."""
MOST_CELLS = 40_000
HUGE = 25_000
"""An input of more facts gives a smaller sample, since none would come close to the whole."""
MOST_INPUTS = 40
"""The most inputs that one call opens."""
HELD_FACTS = 300_000
"""Of a larger source that is not `Sampled`, only one batch is taken: it may have to parse its facts again."""


class FirstRows:
    def __init__(self, arity: int) -> None:
        self.rows: list[Row] = []
        self.is_whole = True
        self._arity = arity
        self._keys: dict[int, dict[str, list[Row]]] = {}

    def by_key(self, at: int) -> dict[str, list[Row]]:
        """The rows, by the `spelling_key` of their term at a position."""
        if at not in self._keys:
            index = self._keys[at] = {}
            for row in self.rows:
                index.setdefault(spelling_key(row[at]), []).append(row)
        return self._keys[at]

    @cached_property
    def columns(self) -> list[set[Term]]:
        return list(map(set, zip(*self.rows, strict=True))) or [set() for _ in range(self._arity)]

    @cached_property
    def gaps(self) -> set[int]:
        """The positions at which some cell is unknown."""
        return {at for at, terms in enumerate(self.columns) if "\n" + UNKNOWN in "\n" + "\n".join(terms)}


class Sampler:
    def __init__(self, program: Program, stored: Sequence[FactSource], most: int = MOST_ROWS) -> None:
        """With a `most` above the default, that many rows are read from any input."""
        self._program, self._stored, self._most = program, stored, most
        self._is_thorough = most > MOST_ROWS
        self._samples: dict[Predicate, FirstRows] = {}
        self._numbers = count()
        self.unsampled: list[tuple[Predicate, TableRead]] = []
        """The tables of a database that gave no rows, for being large."""

    def samples(
        self, wanted: Collection[Predicate], reads: "Mapping[Predicate, Sequence[TableRead]]", *, large_tables: bool
    ) -> dict[Predicate, FirstRows]:
        """A database's table that is large gives its first rows only with `large_tables`."""
        if new := {predicate: FirstRows(predicate.arity) for predicate in wanted if predicate not in self._samples}:
            self._fill(new, reads, large_tables)
            self._samples |= new
        return {predicate: self._samples[predicate] for predicate in wanted}

    def _fill(
        self, new: dict[Predicate, FirstRows], reads: "Mapping[Predicate, Sequence[TableRead]]", large_tables: bool
    ) -> None:
        sources = [(source, [one for one in source.predicates() if one in new]) for source in self._program.sources]
        tables = [(predicate, read) for predicate in new for read in reads.get(predicate, ())]
        width = sum(one.arity for _, held in sources for one in held) + sum(one.arity for one, _ in tables)
        most = self._most if self._is_thorough else min(self._most, max(FEWEST_ROWS, MOST_CELLS // max(width, 1)))

        def add(batches: Iterable[Batch]) -> None:
            for predicate, rows in batches:
                new[predicate].rows += rows[:most]
                new[predicate].is_whole &= len(rows) <= most

        def cut(predicates: Iterable[Predicate]) -> None:
            for predicate in predicates:
                new[predicate].is_whole = False

        facts = self._program.facts[: self._most]  # the shell holds a small table's rows among them
        files = set(filter(_is_table, {fact.span.file for fact in facts if fact.span}))
        add(fact_batches((fact for fact in facts if fact.span and fact.span.file in files), new, UNKNOWN[2:]))
        add(fact_batches((fact for fact in facts if not (fact.span and fact.span.file in files)), new, ""))
        cut(new if len(self._program.facts) > self._most else ())
        cut(predicate for predicate in new if predicate in reads and not reads[predicate])
        for number, (source, held) in enumerate(pair for pair in sources if pair[1]):
            if number >= MOST_INPUTS and not self._is_thorough:
                cut(held)
                continue
            if any(source is one for one in self._stored):
                from dlgp.logic.tables import Narrowable

                if isinstance(source, Narrowable):
                    tables += [(one, read) for one in held for read in source.positional_reads(one, range(one.arity))]
                if isinstance(source, Sampled):
                    add((one, source.first_facts(one, most + 1, "stored")) for one in held)
                else:  # a sample would cost a Spark job or a request to the store
                    cut(held)
                continue
            scope = source_scope(next(self._numbers), UNKNOWN[2:] * _is_table(source.name))
            if isinstance(source, Sampled):
                is_huge = not self._is_thorough and source.estimate(held) > HUGE
                add((one, source.first_facts(one, most // 4 if is_huge else most + 1, scope)) for one in held)
                cut(held if is_huge else ())
                continue
            batches, is_whole = self._first_batches(source, set(held), scope)
            add(_gathered(batches, len(held), most + 1))
            cut(() if is_whole else held)
        for predicate, read in tables:
            size = read.tables[0].size  # a view has none, and its first row may take a scan
            if read.host.is_store and not (self._is_thorough or (size and (large_tables or size <= self._most))):
                cut([predicate])
                self.unsampled.append((predicate, read))
            else:
                add([(predicate, self.table_rows(read, most + 1))])

    def _first_batches(self, source: FactSource, held: set[Predicate], scope: str) -> tuple[Iterable[Batch], bool]:
        """The first batches of a source, and whether they are all that it has."""
        if self._is_thorough:
            return source.batches(held, scope), True
        if isinstance(source, Spooling) and (spooled := source.spooled()):
            from dlgp.formats.spool import first_batches

            return chain(
                first_batches(source.name, spooled[0], held, self._most), spooled[1].batches(held, scope)
            ), False
        is_held = source.estimate() <= HELD_FACTS
        return islice(source.batches(held, scope), None if is_held else 1), is_held

    def table_rows(self, read: "TableRead", most: int) -> list[Row]:
        keeps_empty = not read.typed or any(column.keeps_empty for column in read.tables[0].columns)

        def cell(term: Term | None) -> Term:
            if term and not is_null(term) and (keeps_empty or term != '""'):
                return term
            return f"{UNKNOWN}{next(self._numbers)}"

        return [tuple(map(cell, row)) for row in read.host.sample(read, most)]


def _is_table(name: str) -> bool:
    return name in (FRAME, ROWS) or format_by_name(name) in ("csv", "tsv", "parquet")


def _gathered(batches: Iterable[Batch], predicates: int, enough: int) -> Iterator[Batch]:
    """One batch for each predicate. It reads on only until each has enough."""
    found: dict[Predicate, list[Row]] = {}
    for predicate, rows in batches:
        found.setdefault(predicate, []).extend(rows[:enough])
        if len(found) == predicates and all(len(kept) >= enough for kept in found.values()):
            break
    return iter(found.items())
