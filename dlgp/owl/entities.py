"""The classes and properties of a program, whether its ontologies declare them or its statements use them."""

from collections.abc import Collection
from dataclasses import replace

from dlgp.formats.rdf.vocabulary import ANNOTATION_PROPERTIES
from dlgp.logic.decomposition import predicates
from dlgp.logic.formulas import Atom, Predicate, Rule, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, iri
from dlgp.owl.domain import backgrounds_of
from dlgp.owl.graph import reserved_name
from dlgp.owl.model import HELPERS, THING, Signature


def signature_of(program: Program) -> Signature:
    """Properties that no ontology gives a kind are among the `other_names`. Built-in and helper names are left out."""
    declared = Signature()
    for background in backgrounds_of(program):
        declared.update(background.signature)
    used = predicates(replace(program, queries=[]))

    def own(names: Collection[Term]) -> set[Term]:
        if not program.ontologies:
            return {name for name in names if name[0] != "_"}
        return {name for name in names if not (name.startswith(("_", "<" + HELPERS)) or reserved_name(name))}

    classes = own(declared.classes.union(name for name, arity in used if arity == 1))
    return Signature(
        classes={name for name in classes if not declared.is_datatype(name)} if program.ontologies else classes,
        object_properties=own(declared.object_properties),
        data_properties=own(declared.data_properties),
        annotation_properties=own(declared.annotation_properties - set(map(iri, ANNOTATION_PROPERTIES))),
        other_names=own({name for name, arity in used if arity == 2} - declared.properties()),
    )


def with_things(program: Program) -> Program:
    """The program, with rules that put in `owl:Thing` the members of its ontologies' classes and properties.

    Where `owl:Thing` is not `@top`, the program only has such rules for the predicates that can get facts.
    """
    if not program.ontologies or THING in program.tops:
        return program
    result, known = program.copy(), set(program.rules)
    for background in backgrounds_of(program):
        signature, span = background.signature, Span(background.name, 1)
        for names, terms, individuals in (
            (signature.classes - {THING.name}, ("X",), "X"),
            (signature.object_properties, ("X", "Y"), "XY"),
            (signature.data_properties, ("X", "Y"), "X"),
        ):
            head = tuple(Atom(THING, (term,)) for term in individuals)
            rules = (
                Rule(head, (Atom(Predicate(name, len(terms)), terms),), "owl:Thing", span) for name in sorted(names)
            )
            result.rules += [rule for rule in rules if rule not in known]
    return result
