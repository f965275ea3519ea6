"""Many rows at once, column by column, so that Python code runs for each distinct term and not for each cell."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, compress, count, repeat
from operator import itemgetter, not_
from typing import Any, Protocol, TypeAlias, overload, runtime_checkable

from dlgp.logic.formulas import Predicate, variables
from dlgp.logic.program import FactSource, Program, fact_batches, source_scope
from dlgp.logic.terms import Row, Term

BATCH_ROWS = 8_192
"""So few that their text stays in the processor's caches."""
SPELLED_TERMS = 256
REMEMBERED = 1 << 20

Column: TypeAlias = Sequence[str]
Facts: TypeAlias = tuple[Predicate, Sequence[Row]]


class CodedRows(Sequence[Row]):
    """Rows of at least one term, in four bytes a cell. They depend on no engine, and never change."""

    def __init__(self, terms: Sequence[Term], codes: "array[int]", arity: int) -> None:
        self.terms = terms
        """Those of the rows, and maybe others."""
        self.codes = codes
        """For each cell, row after row, the place of its term in `terms`."""
        self.arity = arity

    @classmethod
    def of(cls, rows: Sequence[Row], arity: int) -> "CodedRows":
        if isinstance(rows, CodedRows):
            return rows
        places = dict(zip(dict.fromkeys(chain.from_iterable(rows)), count()))
        return cls(list(places), array("i", map(places.__getitem__, chain.from_iterable(rows))), arity)

    def column(self, position: int) -> "array[int]":
        return self.codes[position :: self.arity]

    def __len__(self) -> int:
        return len(self.codes) // self.arity

    @overload
    def __getitem__(self, index: int) -> Row: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...

    def __getitem__(self, index: int | slice) -> Row | Sequence[Row]:
        chosen = range(len(self))[index]
        if isinstance(chosen, int):
            return _gather(self.terms, self.codes[chosen * self.arity : (chosen + 1) * self.arity])
        if chosen.step != 1:
            return [self[at] for at in chosen]
        return CodedRows(self.terms, self.codes[chosen.start * self.arity : chosen.stop * self.arity], self.arity)

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(zip(*columns_of(batch), strict=True) for batch in in_batches(self))


@runtime_checkable
class Columnar(Protocol):
    """An optional ability of a `FactSource`."""

    def tables(self, scope: str) -> Iterator[Facts]:
        """What `batches` gives for all predicates, but in pieces of any size, which may be `CodedRows`."""


class Spelling(dict[Term, str]):
    """How a format writes terms. It remembers the text of each."""

    def __init__(self, spell: Callable[[Term], str], shortcut: Callable[[Column], Column] = lambda _: ()) -> None:
        """The `shortcut` spells many terms at once, or else none of them."""
        self._spell, self._shortcut = spell, shortcut
        self._terms: Sequence[Term] = ()
        self._texts: list[str] = []

    def __missing__(self, term: Term) -> str:
        if len(self) >= REMEMBERED:
            self.clear()
        text = self[term] = self._spell(term)
        return text

    def column(self, rows: Sequence[Row], position: int) -> Column:
        if not isinstance(rows, CodedRows):
            return _gather(self, map(itemgetter(position), rows))
        return _gather(self._texts_of(rows.terms), rows.column(position))

    def rows(self, rows: Sequence[Row]) -> Sequence[Row]:
        if isinstance(rows, CodedRows):
            return CodedRows(self._texts_of(rows.terms), rows.codes, rows.arity)
        return list(zip(*columns_of(rows, self), strict=True))

    def _texts_of(self, terms: Sequence[Term]) -> list[str]:
        if terms is not self._terms:
            pieces = (terms[start : start + SPELLED_TERMS] for start in range(0, len(terms), SPELLED_TERMS))
            texts = (self._shortcut(piece) or map(self._spell, piece) for piece in pieces)
            self._terms, self._texts = terms, list(chain.from_iterable(texts))
        return self._texts


def in_order(rows: Sequence[Row]) -> Sequence[Row]:
    """Sorted; an engine only gives `CodedRows` that are. Lines compare as their rows do, and much faster."""
    return rows if isinstance(rows, CodedRows) else sorted(rows, key="\t".join)


def columns_of(rows: Sequence[Row], spelling: Spelling | None = None) -> list[Column]:
    """The texts of rows that are not empty, or their terms as they are."""
    if spelling is not None:
        return [spelling.column(rows, position) for position in range(len(rows[0]))]
    if isinstance(rows, CodedRows):
        return [_gather(rows.terms, rows.column(position)) for position in range(rows.arity)]
    return [list(map(itemgetter(position), rows)) for position in range(len(rows[0]))]


def distinct_terms(rows: Sequence[Row], position: int) -> Iterable[Term]:
    if isinstance(rows, CodedRows):
        return map(rows.terms.__getitem__, set(rows.column(position)))
    return set(map(itemgetter(position), rows))


def in_batches(rows: Sequence[Row]) -> Iterator[Sequence[Row]]:
    return (rows[start : start + BATCH_ROWS] for start in range(0, len(rows), BATCH_ROWS))


def woven(columns: Sequence[Column], around: Sequence[str]) -> str:
    """Row after row, with `around` before the first cell, between cells and after the last."""
    if not (size := len(columns[0])):
        return ""
    width = 2 * len(columns)
    parts = [*chain.from_iterable(zip(repeat(""), around[1:-1])), "", around[-1] + around[0]] * size
    for position, column in enumerate(columns):
        parts[2 * position :: width] = column
    parts[0] = around[0] + parts[0]
    parts[-1] = around[-1]
    return "".join(parts)


def separated(columns: Sequence[Column], separator: str, opening: str = "", closing: str = "\n") -> str:
    return woven(columns, [opening, *[separator] * (len(columns) - 1), closing])


def lines_of(pieces: Iterable[str]) -> Iterator[str]:
    """The lines of pieces of text that each end a line."""
    return chain.from_iterable(piece.split("\n")[:-1] for piece in pieces)


def split_at_nulls(rows: Sequence[Row], spelling: Spelling) -> tuple[list[Column], Sequence[Row]]:
    """The texts of the ground rows, and the other rows. The spelling must give a null, and nothing else, no text."""
    if not isinstance(rows, CodedRows):  # spelling their nulls, which are mostly distinct, would take longer
        linked = ["\t_" in line or line[:1] == "_" for line in map("\t".join, rows)]
        others = list(compress(rows, map(not_, linked)))
        return columns_of(others, spelling) if others else [()] * len(rows[0]), list(compress(rows, linked))
    columns = columns_of(rows, spelling)
    if not (gapped := [column for column in columns if not all(column)]):
        return columns, ()
    ground = list(map(all, zip(*gapped, strict=True))) if gapped[1:] else gapped[0]
    return [list(compress(column, ground)) for column in columns], list(compress(rows, map(not_, ground)))


def source_tables(source: FactSource, scope: str, *, alone: bool = False) -> Iterator[Facts]:
    """A source's facts in batches. If its nulls are `alone`, they need no scope to set them apart."""
    tables = source.tables("" if alone else scope) if isinstance(source, Columnar) else source.batches(None, scope)
    return ((predicate, batch) for predicate, rows in tables for batch in in_batches(rows))


def program_tables(program: Program, *, named_nulls: bool = True) -> Iterator[Facts]:
    """As `Program.batches`. Without `named_nulls` a null may have another name."""
    for predicate, rows in fact_batches(program.facts, None, ""):
        yield from ((predicate, batch) for batch in in_batches(rows))
    alone = not (named_nulls or program.sources[1:] or any(variables(fact.atoms) for fact in program.facts))
    for index, source in enumerate(program.sources):
        yield from source_tables(source, source_scope(index), alone=alone)


def _gather(table: Any, keys: Iterable[Any]) -> tuple[str, ...]:
    """`itemgetter` loops in C, but gives a tuple only for several keys."""
    listed = tuple(keys)
    return itemgetter(*listed)(table) if len(listed) > 1 else tuple([table[key] for key in listed])
