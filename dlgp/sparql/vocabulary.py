"""The classes and properties that a variable ranges over."""

from collections.abc import Iterator

from dlgp.logic.formulas import EQUALITY, Predicate, Span
from dlgp.logic.program import Program
from dlgp.owl.model import NAMED, NOTHING, THING
from dlgp.owl.schema import SCHEMA_PREDICATES
from dlgp.runtime.diagnostics import Diagnostic

_HELPERS = ("_", "<urn:dlgp:owl:")


def graph_vocabulary(program: Program) -> set[Predicate]:
    """Those that may have facts, less the ones that hold of everything. With `EQUALITY`, if names may merge."""
    found = {predicate for predicate in _predicates(program) if predicate.arity in (1, 2)}
    for ontology in program.ontologies:
        found |= SCHEMA_PREDICATES
        found |= {Predicate(name, 2) for _, names in ontology.annotation_properties() for name in names}
    if any(program.equalities()):
        found.add(EQUALITY)
    return found - program.tops - {THING, NAMED, NOTHING}


def coverage_warnings(program: Program, span: Span) -> Iterator[Diagnostic]:
    """What a pattern with a variable for its property does not see."""
    if longer := sorted(predicate for predicate in _predicates(program) if predicate.arity > 2):
        message = f"a variable property does not match facts of more than two terms, such as {longer[0].name}'s"
        yield Diagnostic("warning", "not-a-triple", message, span, "ask for them in dlgp")
    if program.ontologies:
        message = "of an ontology's axioms, a variable property matches only the declarations and the hierarchies"
        hint = "to query the axioms themselves, as RDF and with no reasoning, pass --triples"
        yield Diagnostic("warning", "axiom-query", message, span, hint)


def _predicates(program: Program) -> set[Predicate]:
    found = program.fact_predicates() | {atom.predicate for rule in program.rules for atom in rule.head}
    return {predicate for predicate in found if not predicate.name.startswith(_HELPERS)}
