"""The facts of an engine, as a `FactSource`."""

from collections.abc import Collection, Container, Iterator

from dlgp.engines.protocol import Engine, Sorting
from dlgp.formats.grouping import statements_of
from dlgp.logic.columns import Facts, Spelling, in_order
from dlgp.logic.formulas import Fact, Predicate
from dlgp.logic.program import Batch

BATCH = 50_000


class EngineFacts:
    """The user's predicates, in sorted order; or, `verbatim`, all predicates, with the nulls' names unchanged."""

    name = "<saturation>"

    def __init__(self, engine: Engine, *, verbatim: bool = False) -> None:
        self._engine = engine
        self._verbatim = verbatim

    def predicates(self) -> Collection[Predicate]:
        return sorted(found for found in self._engine.predicates() if self._verbatim or found.name[0] != "_")

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return sum(self._engine.size(found) for found in self.predicates() if wanted is None or found in wanted)

    def count(self) -> int:
        return self.estimate()

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        for predicate, rows in self._facts(wanted, scope):
            for start in range(0, len(rows), BATCH):
                yield predicate, list(rows[start : start + BATCH])

    def tables(self, scope: str) -> Iterator[Facts]:
        return self._facts(None, scope)

    def statements(self) -> Iterator[Fact]:
        return statements_of(self.batches(None, ""))

    def _facts(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Facts]:
        engine = self._engine
        predicates = [found for found in self.predicates() if wanted is None or found in wanted]
        facts: Iterator[Facts]
        if self._verbatim:
            return ((found, rows) for found in predicates for rows in engine.rows(found))
        if isinstance(engine, Sorting):
            facts = engine.sorted_facts(predicates)
        else:
            facts = ((found, in_order(rows)) for found in predicates for rows in engine.rows(found))
        return _scoped(facts, scope) if scope else facts


def _scoped(facts: Iterator[Facts], scope: str) -> Iterator[Facts]:
    names = Spelling(lambda term: f"_:{scope}{term[2:]}" if term[0] == "_" else term)
    for predicate, rows in facts:
        yield predicate, names.rows(rows) if predicate.arity and rows else rows
