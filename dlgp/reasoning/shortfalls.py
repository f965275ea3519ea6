"""Answers are no more complete than the facts that they rest on."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from dlgp.logic.formulas import Query
from dlgp.logic.program import FactSource, Program, sources_that_are
from dlgp.reasoning.outcomes import Outcome
from dlgp.runtime.stops import Stop
from dlgp.transform.relevance import read_by


@runtime_checkable
class PartialSource(FactSource, Protocol):
    """A `FactSource` whose facts come from reasoning, which may have been cut short."""

    def shortfall(self) -> Stop | None:
        """Why some of its facts may be missing; None if none is."""


def with_shortfalls(
    program: Program, queries: Sequence[Query], outcomes: list[Outcome], unchecked: Stop | None
) -> tuple[list[Outcome], Stop | None]:
    """The results of a run, in which whatever may read a source that lacks facts is incomplete."""
    for source in sources_that_are(PartialSource, program.sources):
        if missing := source.shortfall():
            partial = set(source.predicates())
            is_read = bool(partial & read_by(program.rules, program.constraints))
            unchecked = unchecked or (missing if is_read or not queries else None)  # a saturation has all facts
            outcomes = [
                found._replace(stopped=found.stopped or missing, open=None)
                if is_read or partial & read_by([query])
                else found
                for query, found in zip(queries, outcomes, strict=True)
            ]
    return outcomes, unchecked
