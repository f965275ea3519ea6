"""The rows that shared nulls link, directly or through others, found by union-find."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, compress, repeat
from operator import is_not, itemgetter
from typing import TypeVar

from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Row, Term

CACHED_ROWS = 256
"""So few that their terms stay in the processor's caches from one pass to the next."""

Value = TypeVar("Value")


class LinkedRows:
    """Facts that hold nulls. They are kept to the end, since those that share a null must be in one statement.

    Cells are numbered row after row. Most nulls are in one cell only, and meet no Python code.
    """

    def __init__(self) -> None:
        self.predicates: list[Predicate] = []
        self.rows: list[Row] = []
        self._runs: list[tuple[Predicate, int]] = []
        self._size = 0
        self._families: defaultdict[str, dict[Term, int]] = defaultdict(dict)
        """The first cell of each term. Nulls that were invented together occur together, and differ only in their
        last digits. With a small table for each such family, lookups stay in the caches."""
        self._repeats, self._firsts = array("q"), array("q")
        """Each cell whose term was met before, and the first cell with that term."""
        self._constants: dict[int, Term] = {}

    def add(self, predicate: Predicate, rows: Sequence[Row]) -> None:
        self.predicates += [predicate] * len(rows)
        self.rows += rows
        for start in range(0, len(rows), CACHED_ROWS):
            terms = list(chain.from_iterable(batch := rows[start : start + CACHED_ROWS]))
            cells = list(range(self._size, self._size + len(terms)))
            tables = map(self._families.__getitem__, map(itemgetter(slice(-3)), terms))
            firsts: list[int] = list(map(dict.setdefault, tables, terms, cells))
            repeated = list(map(is_not, cells, firsts))
            self._repeats.extend(compress(cells, repeated))
            self._firsts.extend(compress(firsts, repeated))
            self._runs.append((predicate, len(batch)))
            self._size += len(terms)

    def groups(self) -> list[list[int]]:
        """The places of each group's rows, in order; groups are in the order of their first rows. It ends adding."""
        while self._families:
            family, firsts = self._families.popitem()
            if family[:1] != "_":
                self._constants |= {cell: term for term, cell in firsts.items() if term[0] != "_"}
        parent = list(range(len(self.rows)))  # never a later row
        holders, constants = self._by_cell(parent), self._constants
        for cell, first in zip(self._repeats, self._firsts, strict=True):
            if first not in constants:
                one, other = holders[cell], holders[first]
                while (above := parent[one]) != one:
                    parent[one] = one = parent[above]
                while (above := parent[other]) != other:
                    parent[other] = other = parent[above]
                if one < other:
                    parent[other] = one
                else:
                    parent[one] = other
        groups: dict[int, list[int]] = {}
        for place, above in enumerate(parent):
            if above == place:
                groups[place] = [place]
            else:
                root = parent[place] = parent[above]
                groups[root].append(place)
        return list(groups.values())

    def atoms(self, groups: Sequence[list[int]], letter: str, spell: Callable[[Term], str]) -> list[str]:
        """The text of each row. In each of the groups, nulls become the letter and a number from 1."""
        most = max(map(len, groups), default=0) * max((predicate.arity for predicate, _ in self._runs), default=0)
        names = [f"{letter}{number + 1}" for number in range(min(most, self._size))]
        no_name = repeat("")
        sources: list[Iterator[str]] = [no_name] * len(self.rows)
        for group in groups:
            unused = iter(names)
            for place in group:
                sources[place] = unused
        sources, constants = self._by_cell(sources), self._constants
        for cell in chain(self._repeats, constants):
            sources[cell] = no_name
        texts = list(map(next, sources))
        del sources
        for cell, term in constants.items():
            texts[cell] = spell(term)
        for cell, first in zip(self._repeats, self._firsts, strict=True):
            texts[cell] = texts[first]
        atoms, start = list[str](), 0
        for (name, arity), size in self._runs:
            pattern = f"{spell(name).replace('%', '%%')}({', '.join(['%s'] * arity)})"
            cells = tuple(texts[start : (start := start + size * arity)])
            atoms += ("\n".join([pattern] * size) % cells).split("\n")
        return atoms

    def _by_cell(self, by_row: list[Value]) -> list[Value]:
        """Each row's value, once for each of its cells."""
        by_cell, start = list[Value](), 0
        for (_, arity), size in self._runs:
            by_cell += chain.from_iterable(zip(*[by_row[start : (start := start + size)]] * arity, strict=True))
        return by_cell
