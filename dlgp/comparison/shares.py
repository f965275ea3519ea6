"""A program's facts in instalments, so that a store can be timed as it grows."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple, TypeVar

from dlgp.formats.grouping import statements_of
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, is_null

SHARES = (0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
_Item = TypeVar("_Item")


class Instalment(NamedTuple):
    program: Program
    """The facts to add to those of the earlier instalments."""
    facts: int
    """How many there are then."""


class _Rows(BaseSource):
    def __init__(self, rows: dict[Predicate, list[Row]]) -> None:
        self.name, self._rows = "a share of the inputs", {predicate: some for predicate, some in rows.items() if some}

    def predicates(self) -> list[Predicate]:
        return list(self._rows)

    def size(self, predicate: Predicate) -> int:
        return len(self._rows[predicate])

    def rows(self, predicate: Predicate, scope: str) -> Iterable[list[Row]]:
        return [self._rows[predicate]]


def instalments(program: Program) -> list[Instalment]:
    """Each share has the first rows of every predicate. Facts that share a null stay together."""
    ground: dict[Predicate, dict[Row, None]] = {}
    with_nulls = []
    for predicate, rows in program.batches():
        ground.setdefault(predicate, {}).update((row, None) for row in rows if not any(map(is_null, row)))
        with_nulls.append((predicate, [row for row in rows if any(map(is_null, row))]))
    tables = {predicate: list(rows) for predicate, rows in ground.items()}
    linked = list(statements_of(with_nulls))
    equalities = [Fact((Atom(EQUALITY, (left, right)),)) for left, right, _ in program.equalities()]
    found: list[Instalment] = []
    total = 0
    for start, end in zip((0.0, *SHARES), SHARES, strict=False):
        source = _Rows({predicate: _between(rows, start, end) for predicate, rows in tables.items()})
        facts = _between(linked, start, end)
        added = source.estimate() + sum(len(fact.atoms) for fact in facts)
        if added or not found:
            total += added
            found.append(Instalment(replace(program, facts=facts + equalities * (not found), sources=[source]), total))
    return found


def _between(items: Sequence[_Item], start: float, end: float) -> list[_Item]:
    return list(items[ceil(len(items) * start) : ceil(len(items) * end)])
