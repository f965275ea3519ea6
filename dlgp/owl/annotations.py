"""Annotations, which are set aside until something asks for them, and the axioms about their properties.

Those axioms mean nothing in OWL 2 DL. They get the meaning that RDFS and OWL 2 RL give them.
"""

from collections.abc import Collection, Container, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dlgp.formats.grouping import statements_at
from dlgp.formats.rdf.vocabulary import RDFS
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import Fact, Predicate, Rule, Span, atom
from dlgp.logic.program import Batch
from dlgp.logic.terms import Row, iri, is_null
from dlgp.owl.assertions import Assertions
from dlgp.owl.graph import reserved_name
from dlgp.owl.model import Node, Signature


def annotation_rule(axiom: Node, signature: Signature, span: Span) -> Rule | None:
    """The rule for an axiom between two names. None if it could only conclude a datatype or a built-in class."""
    name, target = map(str, axiom.args)
    if reserved_name(target) or signature.is_datatype(target) or target in (name, iri(RDFS + "Resource")):
        return None
    terms = {"AnnotationPropertyDomain": ("X",), "AnnotationPropertyRange": ("Y",)}.get(axiom.kind, ("X", "Y"))
    return Rule((atom(target, *terms),), (atom(name, "X", "Y"),), span=span)


def with_feeders(predicates: Iterable[Predicate], rules: Iterable[Rule]) -> set[Predicate]:
    """The predicates, and those from which the rules of annotation properties derive them."""
    feeders: dict[Predicate, set[Predicate]] = {}
    for rule in rules:
        feeders.setdefault(rule.head[0].predicate, set()).add(rule.body[0].predicate)
    reached = set(predicates)
    waiting = list(reached & feeders.keys())
    while waiting:
        new = feeders.get(waiting.pop(), set()) - reached
        reached |= new
        waiting += new
    return reached


class Annotations(NamedTuple):
    """Those of one document."""

    source: Assertions
    assertions: Assertions
    """The document's facts, with which they share blank nodes."""

    @property
    def name(self) -> str:
        return self.source.name

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        return self.source.batches(wanted, scope)

    def ground_rows(self, predicate: Predicate) -> Iterator[list[Row]]:
        for _, rows in self.batches((predicate,), ""):
            yield [row for row in rows if not any(map(is_null, row))]

    def blank_batches(self, wanted: Container[Predicate], scope: str) -> Iterator[Batch]:
        for predicate, rows in self.batches(wanted, scope):
            if blank := [row for row in rows if any(map(is_null, row))]:
                yield predicate, blank


@dataclass(unsafe_hash=True)
class AnnotatedAssertions(BaseSource):
    """A document's facts, with the annotations that hold a blank node. Only one source can share such nodes."""

    annotations: Annotations
    asked: frozenset[Predicate]

    count = BaseSource.count_linked

    def __post_init__(self) -> None:
        self.name = self.annotations.name

    def predicates(self) -> Collection[Predicate]:
        return list(dict.fromkeys([*self.annotations.assertions.predicates(), *sorted(self.asked)]))

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return self.annotations.assertions.estimate(wanted) + self.annotations.source.estimate(self._among(wanted))

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        yield from self.annotations.assertions.batches(wanted, scope)
        yield from self.annotations.blank_batches(self._among(wanted), scope)

    def statements(self) -> Iterator[Fact]:
        return statements_at(self.batches(None, ""), self.name, self.annotations.assertions.lines())

    def _among(self, wanted: Container[Predicate] | None) -> set[Predicate]:
        return {predicate for predicate in self.asked if wanted is None or predicate in wanted}
