"""The part of an extended query that already has no match, by deletion of literals."""

from collections.abc import Sequence

from dlgp.explanation.failure import Failure, failing_part, gap_in
from dlgp.logic.extended import (
    Aggregate,
    Comparison,
    ExtendedQuery,
    Literals,
    Negation,
    aggregates_of,
    arguments_of,
    substituted,
    variables_in,
)
from dlgp.logic.formulas import EQUALITY, Atom, Query
from dlgp.logic.safety import bindings, unsafe_variables
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.strata.reasoner import StratifiedReasoner

GROUPS_SHOWN = 3


def failing_literals(
    query: ExtendedQuery, asked: Row | None, rows: Sequence[Row], reasoner: StratifiedReasoner, budget: Budget
) -> Failure:
    """The query's answers are the `rows`. There are none, or `asked` is not among them."""
    if asked is not None and aggregates_of(query):
        keys = [place for place, output in enumerate(query.answer) if not isinstance(output, Aggregate)]
        if instead := sorted(row for row in rows if all(row[place] == asked[place] for place in keys)):
            return Failure((), instead=instead[:GROUPS_SHOWN])
    part = literals = query.literals if asked is None else _bound(query, asked)
    atoms = tuple(literal for literal in literals if isinstance(literal, Atom))
    bound = bindings(literals).bound

    def fails(trial: Literals) -> bool:
        used = variables_in(arguments_of(Negation(tuple(one for one in trial if isinstance(one, Negation)))))
        shared = bound.intersection(used) <= bindings(trial).bound  # or the `not` would mean something else
        if not shared or unsafe_variables(ExtendedQuery((), trial)):
            return False
        with budget.within(budget.remaining() / 2):
            [outcome], _ = reasoner.answer([ExtendedQuery((), trial)], "auto", budget, count=True, keep=True)
        if outcome.stopped and not outcome.total:
            raise LimitReached(outcome.stopped)
        return not outcome.total

    try:
        if atoms and fails(atoms):
            return failing_part(Query((), atoms), reasoner, budget)
        if not fails(literals):
            return Failure((), literals=literals, matches=True)
        size = 0
        while size != (size := len(part)):  # an atom can only go once the tests on it have gone
            for literal in reversed(part):
                trial = tuple(one for one in part if one != literal)
                part = trial if trial and fails(trial) else part
    except LimitReached as reached:
        return Failure((), literals=part, stopped=reached.stop)
    return Failure((), literals=part, gap=gap_in(part, reasoner, budget))


def _bound(query: ExtendedQuery, row: Row) -> Literals:
    """The literals which say that the row is an answer, but for its aggregates."""
    binding: dict[Term, Term] = {}
    tests: list[Atom | Comparison] = []
    for output, value in zip(query.answer, row, strict=True):
        if isinstance(output, str):
            if (known := binding.setdefault(output, value) if is_variable(output) else output) != value:
                tests.append(Atom(EQUALITY, (known, value)))
        elif not isinstance(output, Aggregate):
            tests.append(Comparison("==", output, value))
    return substituted(ExtendedQuery((), (*query.literals, *tests)), binding).literals
