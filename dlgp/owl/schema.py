"""The predicates by which queries ask about an ontology's classes and properties, and not about their members."""

from collections.abc import Callable
from typing import TypeAlias

from dlgp.formats.rdf.vocabulary import OWL, RDFS
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import FactSource
from dlgp.logic.terms import iri

SUBCLASS = Predicate(iri(RDFS + "subClassOf"), 2)
EQUIVALENT_CLASS = Predicate(iri(OWL + "equivalentClass"), 2)
SUBPROPERTY = Predicate(iri(RDFS + "subPropertyOf"), 2)
EQUIVALENT_PROPERTY = Predicate(iri(OWL + "equivalentProperty"), 2)
CLASS = Predicate(iri(OWL + "Class"), 1)
RDFS_CLASS = Predicate(iri(RDFS + "Class"), 1)
OBJECT_PROPERTY = Predicate(iri(OWL + "ObjectProperty"), 1)
DATA_PROPERTY = Predicate(iri(OWL + "DatatypeProperty"), 1)
ANNOTATION_PROPERTY = Predicate(iri(OWL + "AnnotationProperty"), 1)

HIERARCHIES = {SUBCLASS: 1, EQUIVALENT_CLASS: 1, SUBPROPERTY: 2, EQUIVALENT_PROPERTY: 2}
"""Those that need reasoning, each with the arity of the predicates that it compares."""
SCHEMA_PREDICATES = frozenset((*HIERARCHIES, CLASS, RDFS_CLASS, OBJECT_PROPERTY, DATA_PROPERTY, ANNOTATION_PROPERTY))

SchemaSource: TypeAlias = Callable[[Predicate, str], FactSource]
"""Gives the facts of one of them, under the name of an input. Only the rooms that reason can."""
