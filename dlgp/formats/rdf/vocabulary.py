"""The reserved IRIs of RDF, RDFS, OWL and SWRL. This module is cheap to import."""

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
SWRL = "http://www.w3.org/2003/11/swrl#"

ANNOTATION_PROPERTIES = frozenset(
    [RDFS + name for name in ("label", "comment", "seeAlso", "isDefinedBy")]
    + [OWL + name for name in ("versionInfo", "deprecated", "priorVersion", "backwardCompatibleWith")]
    + [OWL + "incompatibleWith"]
)

_RDF_TYPE = RDF + "type"
_RDFS_AXIOMS = frozenset(RDFS + name for name in ("subClassOf", "subPropertyOf", "domain", "range"))
_TYPES_OF_INDIVIDUALS = frozenset([OWL + "Thing", OWL + "NamedIndividual"])


def is_schema_triple(predicate_iri: str, object_iri: str | None) -> bool:
    """Whether a triple shows that its file is an ontology. `object_iri` is None for a literal or a blank node.

    `owl:sameAs` and `owl:differentFrom` do, since reading them as plain facts would lose their meaning.
    """
    if predicate_iri == _RDF_TYPE:
        return object_iri is not None and object_iri.startswith((OWL, SWRL)) and object_iri not in _TYPES_OF_INDIVIDUALS
    if predicate_iri.startswith((OWL, SWRL)):
        return predicate_iri not in ANNOTATION_PROPERTIES
    return predicate_iri in _RDFS_AXIOMS
