"""A plain program for the proof search: the reasoner works out each statement's condition, and its rows are facts."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from dlgp.formats.sources import BaseSource
from dlgp.logic.conditions import Conditioned, conditioned
from dlgp.logic.extended import ExtendedQuery, ExtendedStatement
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Predicate, Query, Statement
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.reasoning.planning import Strategy
from dlgp.runtime.limits import Budget
from dlgp.runtime.stops import Stop
from dlgp.strata.reasoner import StratifiedReasoner


class Conditions(BaseSource):
    """The extended statements that an explanation has met, and the facts of the conditions worked out so far."""

    name = "<conditions>"

    def __init__(self) -> None:
        self.of: dict[Predicate, Conditioned] = {}
        self.written: dict[Statement, ExtendedStatement] = {}
        """By the plain statement that stands for it."""
        self.stopped: Stop | None = None
        """Why some condition may lack facts."""
        self._known: dict[int, Conditioned] = {}
        self._rows: dict[Predicate, list[Row]] = {}

    def meet(self, statement: ExtendedStatement) -> Conditioned:
        if id(statement) not in self._known:
            found = self._known[id(statement)] = conditioned(statement, len(self._known))
            self.of[found.condition.predicate], self.written[found.plain] = found, statement
        return self._known[id(statement)]

    def plain_query(self, query: Query | ExtendedQuery) -> Query:
        plain = query if isinstance(query, Query) else self.meet(query).plain
        assert isinstance(plain, Query)
        return plain

    def work_out(
        self, statements: Iterable[ExtendedStatement], reasoner: StratifiedReasoner, strategy: Strategy, budget: Budget
    ) -> None:
        new = [found for found in map(self.meet, statements) if found.condition.predicate not in self._rows]
        for found, rows in zip(new, self.ask([one.query for one in new], reasoner, strategy, budget), strict=True):
            self._rows[found.condition.predicate] = rows

    def ask(
        self, queries: Sequence[ExtendedQuery], reasoner: StratifiedReasoner, strategy: Strategy, budget: Budget
    ) -> list[list[Row]]:
        with budget.within(budget.remaining() / 2):
            outcomes = reasoner.answer(queries, strategy, budget, count=False, keep=False)[0] if queries else []
        self.stopped = next((outcome.stopped for outcome in outcomes if outcome.stopped), self.stopped)
        return [list(outcome.rows or ()) for outcome in outcomes]

    def plain_program(self, program: ExtendedProgram) -> Program:
        plain = replace(program.pure.copy(), queries=[], sources=[*program.pure.sources, self])
        for rule in program.rules:
            plain.add(self.meet(rule).plain)
        for constraint in program.constraints:
            plain.add(self.meet(constraint).plain)
        return plain

    def predicates(self) -> Collection[Predicate]:
        return self._rows.keys()

    def size(self, predicate: Predicate) -> int:
        return len(self._rows[predicate])

    def rows(self, predicate: Predicate, scope: str) -> Iterable[list[Row]]:
        return [self._rows[predicate]]
