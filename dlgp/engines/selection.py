"""Selections: the negation and aggregation that contexts need, beyond the conjunctive queries of an `Engine`.

It is an optional ability. `selector` gives any other engine the same operations, with the rows passing through Python.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple, Protocol, runtime_checkable

from dlgp.engines.protocol import Engine
from dlgp.logic.formulas import Atoms, Predicate, Query, variables
from dlgp.logic.terms import Row, Term, is_constant

BATCH = 50_000


class Selection(NamedTuple):
    """The images of `output` under some matches of `body`, which binds every variable of the other fields."""

    output: Row
    body: Atoms
    weights: Row = ()
    """Confidence terms, or variables for them. The weight of a match is the least."""
    unless: Atoms = ()
    """None of these may be a fact."""
    constants: Row = ()
    """These must be constants, all different."""

    @property
    def columns(self) -> Row:
        """All that is needed of a match, starting with the output."""
        tested = (*self.weights, *self.constants, *variables(self.unless))
        return (*self.output, *(term for term in dict.fromkeys(tested) if term not in self.output))


@runtime_checkable
class Selecting(Protocol):
    def select_into(self, target: Predicate, clauses: Sequence[Selection], levels: Sequence[Term]) -> None:
        """Fill a new predicate with the outputs. If there are weights, each output is followed by its highest one.

        `levels` holds all the confidence terms that can occur, in rising order.
        """

    def multivalued_keys(self, target: Predicate, source: Predicate) -> None:
        """Fill a new predicate with the keys (all but the last term) that have several values in the source."""

    def drop(self, predicate: Predicate) -> None:
        """Remove all the facts of a predicate."""


def selector(engine: Engine) -> Selecting:
    return engine if isinstance(engine, Selecting) else _InPython(engine)


class _InPython:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def select_into(self, target: Predicate, clauses: Sequence[Selection], levels: Sequence[Term]) -> None:
        best: dict[Row, Term] = {}
        for clause in clauses:
            width, rows = len(clause.output), self._matches(clause)
            if not clause.weights:
                self._engine.add(target, [row[:width] for row in rows])
                continue
            weigh = itemgetter(*map(clause.columns.index, (*clause.weights, clause.weights[0])))
            for row in self._watched(rows):
                if (weight := min(weigh(row))) > best.get(output := row[:width], ""):
                    best[output] = weight
        self._engine.add(target, [(*output, weight) for output, weight in best.items()])

    def multivalued_keys(self, target: Predicate, source: Predicate) -> None:
        counts = Counter(row[:-1] for row in self._rows(source))
        self._engine.add(target, [group for group, count in counts.items() if count > 1])

    def drop(self, predicate: Predicate) -> None:
        self._engine.remove(predicate, self._rows(predicate))

    def _matches(self, clause: Selection) -> list[Row]:
        columns = clause.columns
        rows = self._engine.select([Query(columns, clause.body)], certain=False)
        for atom in clause.unless:
            bound = variables([atom])
            if rows and (excluded := set(self._engine.select([Query(bound, (atom,))], certain=False))):
                places = list(map(columns.index, bound))
                rows = [row for row in self._watched(rows) if tuple([row[at] for at in places]) not in excluded]
        if places := list(map(columns.index, clause.constants)):
            rows = [
                row
                for row in self._watched(rows)
                if len({row[at] for at in places if is_constant(row[at])}) == len(places)
            ]
        return rows

    def _rows(self, predicate: Predicate) -> list[Row]:
        return [row for rows in self._engine.rows(predicate) for row in rows]

    def _watched(self, rows: list[Row]) -> Iterator[Row]:
        for start in range(0, len(rows), BATCH):
            self._engine.budget.check()
            yield from rows[start : start + BATCH]
