"""The smallest part of a query's body that already has no answer.

A conjunction fails only if one of its connected parts does, so connected sets of atoms are tried, by size. Where those
are too many, atoms are deleted one by one instead, which leaves a part from which none can be dropped.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from dlgp.explanation.why_not import FailedLiteral, why_not
from dlgp.logic.connection import connected_parts
from dlgp.logic.extended import ExtendedQuery, Literals
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atoms, Query, variables
from dlgp.logic.terms import Row, Term
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

if TYPE_CHECKING:
    from dlgp.strata.reasoner import StratifiedReasoner

MAX_PARTS = 300
"""The most parts of one size that are tried."""
BATCH = 16

FirstFailing = Callable[[Sequence[Atoms]], Atoms | None]


class Failure(NamedTuple):
    part: Atoms
    unnamed: tuple[Term, ...] = ()
    """If the part has matches: its answer variables, which no match binds to constants alone."""
    stopped: Stop | None = None
    """Why a smaller part may fail too."""
    gap: FailedLiteral | None = None
    """Why the part has no match."""
    literals: Literals = ()
    """The part, if it is more than atoms."""
    matches: bool = False
    """Whether those literals have matches after all, none of which gives the answer."""
    instead: Sequence[Row] = ()
    """The answers that the group of the one asked for does give."""


def failing_part(query: Query, reasoner: "Reasoner | StratifiedReasoner", budget: Budget) -> Failure:
    """The query must have no answer. Only if its body has matches do the answer variables count."""
    named: Sequence[Term] = ()
    stopped: Stop | None = None

    def answer_of(part: Atoms) -> tuple[Term, ...]:
        return tuple(variable for variable in variables(part) if variable in named)

    def first_failing(parts: Sequence[Atoms]) -> Atoms | None:
        nonlocal stopped
        for start in range(0, len(parts), BATCH):
            budget.check()
            batch = [Query(answer_of(part), part) for part in parts[start : start + BATCH]]
            with budget.within(budget.remaining() / 2):
                outcomes, _ = reasoner.answer(batch, "auto", budget, count=True, keep=True)
            for asked, outcome in zip(batch, outcomes, strict=True):
                if not outcome.total and not outcome.stopped:
                    return asked.body
                stopped = stopped or (None if outcome.total else outcome.stopped)
        return None

    part = body = tuple(dict.fromkeys(query.body))
    try:
        failing = first_failing(_components(body))
        if failing is None:
            named = query.answer
            failing = first_failing(_components(body))
        if failing is None:
            return Failure(body if stopped else (), (), stopped)
        part = failing
        part = _smallest(body, first_failing) or _by_deletion(part, first_failing)
    except LimitReached as reached:
        stopped = reached.stop
    return Failure(part, answer_of(part), stopped, None if named else gap_in(part, reasoner, budget))


def gap_in(part: Literals, reasoner: "Reasoner | StratifiedReasoner", budget: Budget) -> FailedLiteral | None:
    def ask(query: Query | ExtendedQuery) -> Sequence[Row]:
        budget.check()
        if isinstance(reasoner, Reasoner):
            assert isinstance(query, Query)
            (outcome,), _ = reasoner.answer([query], "auto", budget, count=False, keep=True)
        else:
            (outcome,), _ = reasoner.answer([query], "auto", budget, count=False, keep=True)
        if outcome.stopped and (query.answer or not outcome.total):
            raise LimitReached(outcome.stopped)
        return outcome.rows or ()

    program = ExtendedProgram(reasoner.program) if isinstance(reasoner, Reasoner) else reasoner.program
    with budget.within(budget.remaining() / 2):
        return why_not(part, program.all_rules(), program.pure.fact_predicates() | program.pure.tops, ask)


def _smallest(body: Atoms, first_failing: FirstFailing) -> Atoms | None:
    holders: dict[Term, set[int]] = {}
    for place, atom in enumerate(body):
        for variable in variables([atom]):
            holders.setdefault(variable, set()).add(place)
    near = [set().union(*(holders[variable] for variable in variables([atom]))) for atom in body]
    level = {frozenset([place]) for place in range(len(body))}
    while 0 < len(level) <= MAX_PARTS:
        if part := first_failing([tuple(body[at] for at in places) for places in sorted(map(sorted, level))]):
            return part
        level = {places | {other} for places in level for at in places for other in near[at] - places}
    return None


def _by_deletion(part: Atoms, first_failing: FirstFailing) -> Atoms:
    for atom in part:
        if atom in part:
            part = first_failing(_components(tuple(other for other in part if other != atom))) or part
    return part


def _components(body: Atoms) -> list[Atoms]:
    places = {atom: place for place, atom in enumerate(body)}
    return [tuple(sorted(part, key=places.__getitem__)) for part in connected_parts(body)]
