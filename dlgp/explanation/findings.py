"""What an explanation holds, before it is written in any format."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from dlgp.explanation.failure import Failure
from dlgp.explanation.justification import Justification
from dlgp.logic.extended import ExtendedStatement
from dlgp.logic.formulas import Predicate, Query, Statement
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.stops import Stop

SUPPOSED = "supposed"
"""The label of the fact that an explanation of a subsumption starts from."""


class QueryFindings(NamedTuple):
    query: Query
    total: int
    """How many answers were found."""
    unfinished: Stop | None
    """Why there may be more."""
    asked: Row | None
    """The answer that the user chose."""
    justifications: Sequence[Justification] = ()
    failure: Failure | None = None

    @property
    def stopped(self) -> Stop | None:
        proved = self.justifications and (self.asked is not None or not self.query.answer)
        stops = [None if proved else self.unfinished, self.failure.stopped if self.failure else None]
        return next(filter(None, [*stops, *(found.stopped for found in self.justifications)]), None)


class SubsumptionFindings(NamedTuple):
    part: Predicate
    whole: Predicate | None
    """None if the question is whether `part` is unsatisfiable."""
    justification: Justification | None
    """None if it was not found to hold. A conflict shows that `part` is unsatisfiable."""
    stopped: Stop | None


class TableShown(NamedTuple):
    name: Term
    columns: Sequence[tuple[str, int | None]]
    """Each with its place in the facts. One that has none must only have a value."""
    predicate: Term
    """What to call the facts in dlgp text, which has no facts with named columns."""


class Findings(NamedTuple):
    header: Program
    """The prefixes, `@top` and `@una` of the inputs."""
    queries: Sequence[QueryFindings] = ()
    conflict: Justification | None = None
    unchecked: Stop | None = None
    """Why consistency is not established."""
    subsumption: SubsumptionFindings | None = None
    written: Mapping[Statement, ExtendedStatement] = {}
    """The extended statements, each by the plain one that stands for it here."""
    tables: Mapping[Term, TableShown] = {}
    """How to show the internal predicates that hold the rows of tables."""
    left_out: Sequence[Diagnostic] | None = None
    """The axioms of ontologies that may overturn what was found. None with no ontology."""

    @property
    def stopped(self) -> Stop | None:
        if self.conflict:
            return self.conflict.stopped
        if self.subsumption:
            return self.subsumption.stopped
        return next(filter(None, [self.unchecked, *(found.stopped for found in self.queries)]), None)

    def justifications(self) -> Iterator[Justification]:
        if self.conflict:
            yield self.conflict
        if self.subsumption and self.subsumption.justification:
            yield self.subsumption.justification
        for found in self.queries:
            yield from found.justifications
