"""Rewriting one breadth-first step at a time, as section 5 of the Graal paper tells it, for watching.

It uses all aggregated unifiers and compiles no rule, so it is far slower than `pure`, and ends in the same cover.
"""

from collections.abc import Sequence
from typing import NamedTuple

from dlgp.logic.formulas import Atoms, Query, Rule
from dlgp.logic.unifiers import aggregated_unifiers, direct_rewriting
from dlgp.rewriting.cover import MinimalCover
from dlgp.runtime.limits import Budget


class DirectRewriting(NamedTuple):
    query: Query
    piece: Atoms
    """The atoms of the older query that gave way to the rule's body."""
    position: int
    """That of the rule, from 0."""


class RewritingStep(NamedTuple):
    number: int
    added: list[DirectRewriting]
    """Empty once the cover is complete."""
    dropped: list[Query]
    """The older queries that a new one subsumes."""
    size: int


class RewritingStepper:
    """The query and the rules are in normal form, and hold no equality."""

    def __init__(self, query: Query, rules: Sequence[Rule]) -> None:
        self._rules = rules
        self._cover = self._newest = [query]
        self._steps = 0

    def step(self, budget: Budget) -> RewritingStep:
        """A step that the budget stops changes nothing."""
        cover, found = MinimalCover(budget), {}
        cover.extend(iter(self._cover))
        older = list(cover)
        for query in self._newest:
            for position, rule in enumerate(self._rules):
                for unifier in aggregated_unifiers(query, rule):
                    if cover.add(direct_rewriting(query, unifier)) is None:
                        found[cover.arrivals[-1]] = DirectRewriting(cover.arrivals[-1], unifier.piece, position)
        self._cover = list(cover)
        self._newest = [query for query in self._cover if query in found]
        self._steps += bool(self._newest)
        dropped = [query for query in older if query not in self._cover]
        return RewritingStep(self._steps, [found[query] for query in self._newest], dropped, len(self._cover))
