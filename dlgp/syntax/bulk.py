"""Ground facts of a large text, kept as rows. Runs of them, one to a line, are read with string methods alone.

Invariant: a line is taken only if it is `name(constant, …).` and the scope accepts each piece as exactly one name or
constant, so it means what the grammar says.
"""

import re
from array import array
from collections.abc import Collection, Container, Iterator
from itertools import repeat
from typing import TypeAlias

from dlgp.logic.formulas import Atom, Fact, Predicate, Span
from dlgp.logic.program import Batch
from dlgp.logic.terms import Row
from dlgp.runtime.limits import checkpoint
from dlgp.syntax.positions import Locator
from dlgp.syntax.scanner import split_row
from dlgp.syntax.scope import Scope, Unreadable

# Lines are cut from windows that grow, so that little is wasted on a short run and little is copied at once.
_FIRST_WINDOW, _LAST_WINDOW = 512, 1 << 18
_ENDING = re.compile(r"[ \t]*\.[ \t]*(?:%.*)?")

_Table: TypeAlias = "tuple[list[Row], array[int]]"
"""Rows and their lines."""


class TextFacts:
    """A `FactSource`. It keeps the line of each row, and so needs no text."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._tables: dict[Predicate, _Table] = {}

    def predicates(self) -> Collection[Predicate]:
        return self._tables.keys()

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return sum(len(rows) for _, rows in self._wanted(wanted))

    def count(self) -> int:
        return self.estimate()

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        return ((predicate, rows.copy()) for predicate, rows in self._wanted(wanted))

    def first_facts(self, predicate: Predicate, most: int, scope: str) -> list[Row]:
        return self._tables[predicate][0][:most]

    def statements(self) -> Iterator[Fact]:
        from heapq import merge

        tables = [zip(lines, repeat(predicate), rows) for predicate, (rows, lines) in self._tables.items()]
        for line, predicate, row in merge(*tables):
            yield Fact((Atom(predicate, row),), "", Span(self.name, line))

    def first_span(self, predicate: Predicate) -> Span:
        return Span(self.name, self._tables[predicate][1][0])

    def add(self, atom: Atom, line: int) -> None:
        rows, lines = self._table(atom.predicate)
        rows.append(atom.terms)
        lines.append(line)

    def read_lines(self, locator: Locator, scope: Scope, offset: int) -> int:
        """Take the run of plain facts that follows the statement ending at the offset. Returns where it ends."""
        text, window = locator.unix, _FIRST_WINDOW
        while (end := text.rfind("\n", offset, offset + window)) >= 0:
            checkpoint()
            lines = text[offset:end].split("\n")
            taken = self._take(lines, locator.place(offset)[0], scope)
            if taken:
                offset = end + 1 if taken == len(lines) else offset + taken + sum(map(len, lines[:taken]))
                locator.skip_lines(taken, offset)
            if taken < len(lines):
                break
            window = min(window * 4, _LAST_WINDOW)
        return offset

    def _take(self, lines: list[str], first: int, scope: Scope) -> int:
        """Add lines up to the first that is not a plain fact, a comment or blank. Returns how many."""
        constants = scope.constants
        comma = ", " if ", " in "".join(lines[:20]) else ","
        tables: dict[tuple[str, int], _Table] = {}
        row: Row
        for number, line in enumerate(lines, first):
            name, _, rest = line.partition("(")
            inside, _, ending = rest.rpartition(")")
            try:
                if ending != "." and not _ENDING.fullmatch(ending):
                    raise Unreadable
                pieces = inside.split(comma)
                try:
                    if len(pieces) == 2:
                        row = (constants[pieces[0]], constants[pieces[1]])
                    else:
                        row = (constants[inside],) if len(pieces) == 1 else tuple([constants[each] for each in pieces])
                except Unreadable:
                    row = split_row(inside, constants)
                if (table := tables.get((name, len(row)))) is None:
                    table = tables[name, len(row)] = self._table(Predicate(scope.names[name], len(row)))
            except Unreadable:
                if line.lstrip(" \t")[:1] in ("", "%"):
                    continue
                return number - first
            table[0].append(row)
            table[1].append(number)
        return len(lines)

    def _table(self, predicate: Predicate) -> _Table:
        return self._tables.get(predicate) or self._tables.setdefault(predicate, ([], array("I")))

    def _wanted(self, wanted: Container[Predicate] | None) -> Iterator[Batch]:
        for predicate, (rows, _) in self._tables.items():
            if wanted is None or predicate in wanted:
                yield predicate, rows
