"""Queries as constraint problems (ALASKA, section 7.2), for OR-Tools' CP-SAT: each atom is a table constraint.

The solver pays for every row of every table, at each solution. So tables are first reduced by semi-joins, and a large
problem is cut in two on one variable until it is small. The solver lists matches, not answers: when it keeps
repeating answers, those found are forbidden and it starts again.
"""

from collections import Counter
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor, wait
from math import inf
from typing import NamedTuple

from ortools.sat.python import cp_model

from dlgp.engines.generic.conjunction import variables_of
from dlgp.engines.generic.table import Problem
from dlgp.logic.terms import Row, Term, is_null
from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import Budget

SMALL = 1500
"""The rows, over all tables, that the solver takes at once."""
REPEATED_MATCHES = 50
"""How many more repeats than answers a search may give before it starts again."""


class _Constraint(NamedTuple):
    scope: Row
    rows: Collection[Row]


def solve(problem: Problem, budget: Budget) -> set[Row]:
    goals, output, certain, limit = problem
    enough = 1 if not output else inf if limit is None else limit
    uses = Counter([*output, *(variable for goal in goals for variable in variables_of([goal]))])
    constraints = []
    for goal in goals:
        scope = tuple([variable for variable in variables_of([goal]) if uses[variable] > 1])
        named = [place for place, variable in enumerate(scope) if certain and variable in output]
        constraints.append(_Constraint(scope, [r for r in goal.rows(scope) if not any(is_null(r[at]) for at in named)]))
    found: set[Row] = set()
    pending: list[tuple[list[_Constraint], dict[Term, set[Term]]]] = [(constraints, {})]
    while pending and len(found) < enough:
        constraints, domains = _reduce(*pending.pop(), budget)
        if not all(domains.values()):
            continue
        divisible = [name for name in output if len(domains[name]) > 1]
        if sum(len(rows) for _, rows in constraints) > SMALL and divisible:
            variable = max(divisible, key=lambda name: len(domains[name]))
            values = sorted(domains[variable])
            for half in (values[len(values) // 2 :], values[: len(values) // 2]):
                pending.append((constraints, domains | {variable: set(half)}))
        else:
            found |= _search(constraints, domains, output, enough - len(found), budget)
    return found


def _reduce(
    constraints: list[_Constraint], domains: dict[Term, set[Term]], budget: Budget
) -> tuple[list[_Constraint], dict[Term, set[Term]]]:
    """Two passes of semi-joins, there and back. The solver makes the problem arc consistent from there."""
    constraints, domains = list(constraints), dict(domains)
    for place in [*range(len(constraints)), *reversed(range(len(constraints)))]:
        budget.check()
        scope, rows = constraints[place]
        for position, variable in enumerate(scope):
            if (domain := domains.get(variable)) is not None:
                rows = [row for row in rows if row[position] in domain]
        domains.update({variable: {row[position] for row in rows} for position, variable in enumerate(scope)})
        constraints[place] = _Constraint(scope, rows)
    return constraints, domains


def _search(
    constraints: list[_Constraint], domains: dict[Term, set[Term]], output: Row, enough: float, budget: Budget
) -> set[Row]:
    model = cp_model.CpModel()
    terms = {variable: sorted(domain) for variable, domain in domains.items()}
    codes = {variable: {term: code for code, term in enumerate(values)} for variable, values in terms.items()}
    unknowns = {variable: model.new_int_var(0, len(values) - 1, "") for variable, values in terms.items()}
    for scope, rows in constraints:
        coded = ([codes[variable].get(term, -1) for variable, term in zip(scope, row, strict=True)] for row in rows)
        if not (allowed := sorted(row for row in coded if -1 not in row)):
            return set()
        model.add_allowed_assignments([unknowns[variable] for variable in scope], allowed)
    wanted = [unknowns[variable] for variable in output]
    answers: set[tuple[int, ...]] = set()
    while len(answers) < enough:
        collector = _Collector(wanted, enough - len(answers))
        _run(model, collector, budget)
        answers |= collector.answers
        if not collector.stopped or len(answers) >= enough:
            break
        model.add_forbidden_assignments(wanted, sorted(collector.answers))
    return {tuple([terms[name][code] for name, code in zip(output, row, strict=True)]) for row in answers}


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, wanted: list[cp_model.IntVar], enough: float) -> None:
        super().__init__()
        self.answers: set[tuple[int, ...]] = set()
        self.stopped = False
        self._wanted, self._enough, self._matches = wanted, enough, 0

    def on_solution_callback(self) -> None:
        self.answers.add(tuple([self.value(unknown) for unknown in self._wanted]))
        self._matches += 1
        if len(self.answers) >= self._enough or self._matches > 2 * len(self.answers) + REPEATED_MATCHES:
            self.stopped = True
            self.stop_search()


def _run(model: cp_model.CpModel, collector: _Collector, budget: Budget) -> None:
    """Solve in a thread, so that this one still answers to the budget and to Ctrl-C."""

    solver = cp_model.CpSolver()
    solver.parameters.enumerate_all_solutions = True
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    # On table constraints, each of these takes longer than the search that it would shorten.
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.linearization_level = 0
    with ThreadPoolExecutor(1) as pool:
        search = pool.submit(solver.solve, model, collector)
        try:
            while not wait([search], 0.1).done:
                budget.check()
        finally:
            while not search.done():
                solver.stop_search()
                wait([search], 0.01)
    if not collector.stopped and search.result() not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
        raise DlgpError(f"the constraint solver gave up ({solver.status_name(search.result())})")
