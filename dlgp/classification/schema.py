"""The hierarchies of a program, each found once, and the facts that let queries read them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from dlgp.classification.classifier import classify
from dlgp.classification.taxonomy import Taxonomy
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.owl import schema
from dlgp.owl.data_values import with_values
from dlgp.owl.domain import abridged, with_implied
from dlgp.owl.entities import signature_of, with_things
from dlgp.owl.members import ENTAILED, Derived
from dlgp.owl.model import NOTHING, THING, Signature
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.limits import Budget, LimitReached, Limits
from dlgp.runtime.stops import Stop


class Schema:
    def __init__(self, stated: Program, engines: EngineChoice) -> None:
        self.stated, self._engines = stated, engines
        self.found: dict[int, Taxonomy] = {}
        """By arity."""
        self._limits: dict[int, Limits] = {}

    @cached_property
    def program(self) -> Program:
        """What is classified. It lacks the facts of the hierarchies themselves."""
        return with_things(abridged(with_values(with_implied(self.stated)).program, ()))

    @cached_property
    def signature(self) -> Signature:
        return signature_of(self.stated)

    def names(self, arity: int) -> set[Term]:
        """The classes, with `owl:Thing` if there is an ontology; or the properties."""
        signature = self.signature
        if arity == 1:
            return signature.classes | ({THING.name} if self.stated.ontologies else set())
        return signature.properties() | signature.other_names

    def taxonomy(self, arity: int, budget: Budget) -> Taxonomy:
        """One that is incomplete is found again under other limits."""
        if arity not in self.found or (self.found[arity].stopped and self._limits[arity] != budget.limits):
            predicates = [Predicate(name, arity) for name in self.names(arity)]
            self.found[arity] = classify(self.program, predicates, self._engines, budget)
            self._limits[arity] = budget.limits
        return self.found[arity]

    def prepare(self, program: Program, budget: Budget) -> bool:
        """Find the hierarchies that the program has as facts. Returns whether one differs from what it was."""
        before = dict(self.found)
        for source in program.sources:
            if isinstance(source, SchemaFacts) and source.predicate in schema.HIERARCHIES:
                with budget.within(budget.remaining() * 0.8):
                    self.taxonomy(schema.HIERARCHIES[source.predicate], budget)
        return any(self.found[arity] is not old for arity, old in before.items())

    def source(self, predicate: Predicate, name: str) -> Derived:
        """The facts of one of the `SCHEMA_PREDICATES`."""
        size = len(self.names(schema.HIERARCHIES.get(predicate, 1))) * (10 if predicate.arity == 2 else 1)
        return SchemaFacts(name, predicate, partial(self._rows, predicate), size, label=ENTAILED, schema=self)

    def _rows(self, predicate: Predicate) -> Iterator[list[Row]]:
        if predicate in schema.HIERARCHIES:
            yield list(self._pairs(predicate))
            return
        names = {
            schema.OBJECT_PROPERTY: self.signature.object_properties,
            schema.DATA_PROPERTY: self.signature.data_properties,
            schema.ANNOTATION_PROPERTY: self.signature.annotation_properties,
        }.get(predicate, self.names(1) | {NOTHING.name})
        yield [(name,) for name in sorted(names)]

    def _pairs(self, predicate: Predicate) -> Iterator[Row]:
        arity = schema.HIERARCHIES[predicate]
        taxonomy = self.found.get(arity) or self._complete_taxonomy(arity)
        if arity == 1:
            taxonomy = taxonomy._replace(unsatisfiable={*taxonomy.unsatisfiable, NOTHING.name})
        pairs = taxonomy.pairs() if predicate in (schema.SUBCLASS, schema.SUBPROPERTY) else taxonomy.equivalences()
        if arity == 1:
            return pairs
        data = self.signature.data_properties  # an empty property is below all others, but only of its own kind
        return (pair for pair in pairs if pair[0] in taxonomy.above or (pair[0] in data) == (pair[1] in data))

    def _complete_taxonomy(self, arity: int) -> Taxonomy:
        """For a reader that is no reasoner, and so could not say that facts are missing."""
        with running(None, None) as budget:
            if stopped := self.taxonomy(arity, budget).stopped:
                del self.found[arity]
                raise LimitReached(stopped)
        return self.found[arity]


@dataclass(eq=False, kw_only=True)
class SchemaFacts(Derived):
    """A `PartialSource`."""

    schema: Schema

    def shortfall(self) -> Stop | None:
        taxonomy = self.schema.found.get(schema.HIERARCHIES.get(self.predicate, 0))
        return taxonomy.stopped if taxonomy else None
