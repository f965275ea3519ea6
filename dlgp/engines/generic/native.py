"""The native evaluator: atoms that read only stored facts are joined by the store, in its own language.

Each such join then stands for its atoms in a backtracking search, with those that also read derived facts. A join that
the store gives up, or that outgrows its inputs with the other atoms yet to filter it, is left to that search too.
"""

from collections.abc import Sequence
from typing import Protocol

from dlgp.engines.generic.backtracking import backtrack
from dlgp.engines.generic.conjunction import connected, evaluate, variables_of
from dlgp.engines.generic.table import IndexedRows, Overlay, Problem, TableGoal, without_nulls
from dlgp.logic.formulas import Atom, Atoms
from dlgp.logic.terms import Row
from dlgp.runtime.limits import Budget

KEPT_JOINS = 64


class Join(Protocol):
    def __call__(self, atoms: Atoms, output: Row, limit: int | None, budget: Budget, /) -> set[Row] | None:
        """The images of the variables `output` under the matches in the store, or at least `limit` of them.

        None if the store finds it too hard.
        """


class Native:
    def __init__(self, join: Join) -> None:
        self._join = join
        self._kept: dict[tuple[Atoms, Row], IndexedRows | None] = {}

    def __call__(self, problem: Problem, budget: Budget) -> set[Row]:
        stored = [goal for goal in problem.goals if _is_stored(goal)]
        goals = [goal for goal in problem.goals if not _is_stored(goal)]
        if not goals:
            rows = self._join(_atoms(stored), problem.output, problem.limit if problem.output else 1, budget)
            if rows is None:
                return backtrack(problem, budget)
            kept = without_nulls(rows) if problem.certain else rows
            if problem.limit is not None and len(kept) < problem.limit <= len(rows):
                return backtrack(problem, budget)
            return kept
        needed = {*problem.output, *variables_of(goals)}
        for part in connected(stored):
            output = tuple([variable for variable in variables_of(part) if variable in needed])
            table = self._joined(part, output, budget) if len(part) > 1 else None
            goals += part if table is None else [TableGoal(table, output)]
        return evaluate(problem._replace(goals=goals), backtrack, budget)

    def _joined(self, goals: Sequence[TableGoal], output: Row, budget: Budget) -> IndexedRows | None:
        key = _atoms(goals), output
        if key not in self._kept:
            if len(self._kept) >= KEPT_JOINS:
                del self._kept[next(iter(self._kept))]
            most = 1 + sum(len(goal.table) for goal in goals)
            rows = self._join(*key, most, budget)
            self._kept[key] = None if rows is None or len(rows) >= most else IndexedRows(rows)
        return self._kept[key]


def _is_stored(goal: TableGoal) -> bool:
    return isinstance(goal.table, Overlay) and goal.table.as_stored


def _atoms(goals: Sequence[TableGoal]) -> Atoms:
    return tuple([Atom(table.predicate, terms) for table, terms in goals if isinstance(table, Overlay)])
