"""What all evaluators share: a conjunction is the product of its connected parts, and a lone atom is a scan."""

from collections.abc import Collection, Sequence
from math import inf

from dlgp.engines.generic.backtracking import cross
from dlgp.engines.generic.table import Evaluator, Problem, TableGoal, without_nulls
from dlgp.engines.memory.stages import projection
from dlgp.logic.connection import connected_parts
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.terms import Row, is_variable
from dlgp.runtime.limits import Budget


def evaluate(problem: Problem, evaluator: Evaluator, budget: Budget) -> set[Row]:
    """Solve a problem whose goals need not be connected, and whose output may hold constants and repeats."""
    goals, output, certain, limit = problem
    if not all(len(goal.table) for goal in goals):
        return set()
    parts = [(tuple([term for term in variables_of(part) if term in output]), part) for part in connected(goals)]
    columns: Row = ()
    factors: list[Collection[Row]] = []
    for wanted, part in sorted(parts, key=lambda pair: bool(pair[0])):
        if len(part) > 1:
            rows = evaluator(Problem(part, wanted, certain, limit), budget)
        else:
            rows = without_nulls(part[0].rows(wanted)) if certain else part[0].rows(wanted)
        if not rows:
            return set()
        if wanted:
            columns += wanted
            factors.append(rows)
    joined = cross(factors, budget, inf if limit is None else max(limit, 1))
    return set(joined if columns == output else projection(columns, output)(joined))


def connected(goals: Sequence[TableGoal]) -> list[list[TableGoal]]:
    if len(goals) == 1:
        return [list(goals)]
    atoms = {Atom(Predicate(str(place), 0), goal.terms): goal for place, goal in enumerate(goals)}
    return [[atoms[atom] for atom in part] for part in connected_parts(list(atoms))]


def variables_of(goals: Sequence[TableGoal]) -> Row:
    return tuple({term: None for goal in goals for term in goal.terms if is_variable(term)})
