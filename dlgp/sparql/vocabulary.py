"""The classes and properties that a variable ranges over."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from dlgp.formats.sparql.tree import TriplePattern
from dlgp.logic.formulas import EQUALITY, Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, is_variable
from dlgp.owl.model import NAMED, NOTHING, THING
from dlgp.owl.schema import HIERARCHIES, SCHEMA_PREDICATES
from dlgp.runtime.diagnostics import Diagnostic

_HELPERS = ("_", "<urn:dlgp:owl:")


class GraphVocabulary:
    """The predicates that may have facts, less those that hold of everything. With `EQUALITY`, if names may merge."""

    def __init__(self, program: Program) -> None:
        self._program, self.has_ontology = program, bool(program.ontologies)
        found = {predicate for predicate in _predicates(program) if predicate.arity in (1, 2)}
        for ontology in program.ontologies:
            found |= {Predicate(name, 2) for _, names in ontology.annotation_properties() for name in names}
        if any(program.equalities()):
            found.add(EQUALITY)
        self._stated = found - program.tops - {THING, NAMED, NOTHING}

    def between(self, subject: Term, value: Term) -> list[Predicate]:
        """Those for a pattern with these ends. A hierarchy is slow to find, so it is left out if it can be."""
        if not self.has_ontology:
            return sorted(self._stated)
        ends = {end for end in (subject, value) if not is_variable(end)}
        apart = {one for one, arity in HIERARCHIES.items() if ends and not ends <= self._entities[arity]}
        return sorted(self._stated | (SCHEMA_PREDICATES - apart))

    def warnings(self, patterns: Sequence[TriplePattern]) -> Iterator[Diagnostic]:
        """What patterns with a variable for their property do not see."""
        if not patterns:
            return
        if longer := sorted(predicate for predicate in _predicates(self._program) if predicate.arity > 2):
            message = f"a variable property does not match facts of more than two terms, such as {longer[0].name}'s"
            yield Diagnostic("warning", "not-a-triple", message, patterns[-1].span, "ask for them in dlgp")
        if self.has_ontology and (open_to_axioms := list(filter(self._may_match_axiom, patterns))):
            message = "of an ontology's axioms, a variable property matches only the declarations and the hierarchies"
            hint = "to query the axioms themselves, as RDF and with no reasoning, pass --triples"
            yield Diagnostic("warning", "axiom-query", message, open_to_axioms[-1].span, hint)

    def _may_match_axiom(self, pattern: TriplePattern) -> bool:
        return is_variable(pattern.subject) or any(pattern.subject in names for names in self._entities.values())

    @cached_property
    def _entities(self) -> dict[int, set[Term]]:
        """The classes and the properties, by their arity."""
        from dlgp.owl.entities import signature_of

        signature = signature_of(self._program)
        return {1: signature.classes | {THING.name, NOTHING.name}, 2: signature.properties() | signature.other_names}


def _predicates(program: Program) -> set[Predicate]:
    found = program.fact_predicates() | {atom.predicate for rule in program.rules for atom in rule.head}
    return {predicate for predicate in found if not predicate.name.startswith(_HELPERS)}
