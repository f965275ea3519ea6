"""Confidence under rules: that of an answer is the highest level whose cut of the valid facts entails it.

So the ordinary reasoner does the work, for any rules and by any strategy. It gets the facts level by level, from the
top, and its chase resumes each time.

Invariant: each answer is entailed at its confidence. It can only be too low if a higher level was left unfinished.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from dlgp.context.engine_view import Cut, Partitions
from dlgp.context.matches import Graded
from dlgp.context.tables import Intermediates, Table
from dlgp.context.trust import CERTAIN
from dlgp.logic.formulas import Fact, Predicate, Query
from dlgp.logic.program import Program
from dlgp.logic.terms import Term
from dlgp.reasoning.outcomes import Outcome
from dlgp.reasoning.planning import Strategy
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

SHARE = 0.8
"""The share of the time left that a level may take. A query that one level leaves unfinished skips to the last."""
LAST_SECONDS = 2.0
"""What the last level gets for the queries on which another has used up the default budget."""


@dataclass(slots=True)
class Grading:
    """The answers to one query."""

    strategy: str
    answers: Graded = field(default_factory=dict)
    stopped: Stop | None = None
    total: int | None = None
    """Their number, if they were only counted."""


@dataclass(frozen=True, slots=True)
class Theory:
    """Rules and constraints, with weighted facts and the equalities of each level."""

    program: Program
    tables: Intermediates
    facts: Mapping[Predicate, Table]
    equalities: Mapping[Term, Sequence[Fact]]

    def cut(self, levels: Sequence[Term]) -> Program:
        """The facts of these levels."""
        equalities = [fact for level in levels for fact in self.equalities.get(level, ())]
        return Program(equalities, [Cut(self.tables, self.facts, levels)])

    def at(self, levels: Sequence[Term]) -> Program:
        cut = self.cut(levels)
        return replace(self.program, facts=cut.facts, sources=cut.sources)

    def levels(self) -> list[Term]:
        """The confidences, highest first. `CERTAIN` is always one, since a rule with an empty body needs no fact."""
        return sorted({CERTAIN, *self.tables.levels_of(self.facts.values()), *self.equalities}, reverse=True)


def entailed(
    theory: Theory, queries: Sequence[Query], strategy: Strategy, budget: Budget, *, count: bool = False
) -> tuple[list[Outcome], Stop | None]:
    """What all the facts entail, whatever their confidence."""
    reasoner = Reasoner(theory.at(theory.levels()), Partitions(theory.tables))
    try:
        return reasoner.answer(queries, strategy, budget, count=count, keep=False)
    finally:
        reasoner.close()


def graded(
    theory: Theory, queries: Sequence[Query], strategy: Strategy, budget: Budget
) -> tuple[list[Grading], Stop | None]:
    """The answers with their confidence, and why consistency is not established, if it is not."""
    levels, engines = theory.levels(), Partitions(theory.tables)
    gradings = [Grading(strategy) for _ in queries]
    reasoner, given, unchecked = None, 0, None
    try:
        for reached, level in enumerate(levels, 1):
            last = reached == len(levels)
            going = [at for at, grading in enumerate(gradings) if not grading.stopped]
            late = [at for at, grading in enumerate(gradings) if grading.stopped and last]
            if not (going or late):
                continue
            program = theory.at(levels[:reached])
            if reasoner is None or not reasoner.extend(program, theory.cut(levels[given:reached])):
                if reasoner:
                    reasoner.close()
                reasoner = Reasoner(program, engines)
            given = reached
            for group in filter(None, (going, late)):
                stopped = gradings[group[0]].stopped
                seconds = budget.remaining() * (1 if last else SHARE)
                spent = stopped and stopped.cause == "default_budget"
                with budget.within(LAST_SECONDS * engines.slowdown if spent else seconds, stopped):
                    asked = [queries[at] for at in group]
                    outcomes, latest = reasoner.answer(asked, strategy, budget, count=False, keep=len(levels) > 2)
                unchecked = unchecked if group is late and going else latest
                for at, outcome in zip(group, outcomes, strict=True):
                    _record(gradings[at], outcome, float(level))
    except LimitReached as reached:
        unchecked = reached.stop
        for grading in gradings:
            grading.stopped = grading.stopped or unchecked
    finally:
        if reasoner:
            reasoner.close()
    return gradings, unchecked


def _record(grading: Grading, outcome: Outcome, confidence: float) -> None:
    grading.answers.update(dict.fromkeys([row for row in outcome.rows or () if row not in grading.answers], confidence))
    grading.strategy = outcome.strategy
    if grading.stopped and not outcome.stopped:
        grading.stopped = grading.stopped.within("grading")
    else:
        grading.stopped = outcome.stopped
