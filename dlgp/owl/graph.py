"""One pass over an RDF graph, which sorts each triple: a declaration, a part of an expression, an axiom, or data.

Only the schema stays in memory. The reserved terms go by short names, such as `onProperty` and `swrl:body`.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from dlgp.formats.rdf.encoding import BrokenAtomNode, decode
from dlgp.formats.rdf.vocabulary import ANNOTATION_PROPERTIES, OWL, RDF, RDFS, SWRL
from dlgp.logic.formulas import Predicate
from dlgp.logic.rdf_terms import decode_term
from dlgp.logic.terms import XSD, Term, iri, iri_text, is_constant, is_literal, literal_parts
from dlgp.owl.model import THING, Ontology
from dlgp.runtime.diagnostics import input_error

Triple: TypeAlias = tuple[Term, Term, Term]

TYPE, FIRST, REST, NIL = (iri(RDF + name) for name in ("type", "first", "rest", "nil"))
FACETS = (
    *("minInclusive", "maxInclusive", "minExclusive", "maxExclusive"),
    *("length", "minLength", "maxLength", "pattern", "totalDigits", "fractionDigits"),
)

_OWL_PARTS = (
    "onProperty onProperties onClass onDataRange someValuesFrom allValuesFrom hasValue hasSelf "
    "cardinality minCardinality maxCardinality qualifiedCardinality minQualifiedCardinality maxQualifiedCardinality "
    "intersectionOf unionOf complementOf oneOf datatypeComplementOf onDatatype withRestrictions "
    "members distinctMembers sourceIndividual assertionProperty targetIndividual targetValue "
    "annotatedSource annotatedProperty annotatedTarget"
)
_SWRL_PARTS = "body head argument1 argument2 arguments builtin classPredicate propertyPredicate dataRange"
_PARTS = {
    FIRST: "first",
    REST: "rest",
    **{iri(OWL + name): name for name in _OWL_PARTS.split()},
    **{iri(SWRL + name): "swrl:" + name for name in _SWRL_PARTS.split()},
}
_FACETS = {iri(RDF + "langRange"): "langRange", **{iri(XSD + name): name for name in FACETS}}
_DECLARATIONS = {
    **dict.fromkeys(("Class", "DeprecatedClass"), "Class"),
    **dict.fromkeys(("AnnotationProperty", "OntologyProperty"), "AnnotationProperty"),
    **dict.fromkeys(("Datatype", "DataRange"), "Datatype"),
    "ObjectProperty": "ObjectProperty",
    "DatatypeProperty": "DataProperty",
    "NamedIndividual": "NamedIndividual",
}
_MERE_TYPES = {"Property", "DeprecatedProperty", "Restriction", "Axiom", "Annotation", "swrl:Builtin"}
_LIST_TYPES = {"List", "swrl:AtomList"}
_RDFS_NAMES = ("subClassOf", "subPropertyOf", "domain", "range", "Class", "Datatype")
_RESERVED = {TYPE: "type", iri(RDF + "Property"): "Property", iri(RDF + "List"): "List"}
_RESERVED |= {iri(RDFS + name): name for name in _RDFS_NAMES}
_SLIPS = {
    iri(namespace + spelling): prefix + spelling
    for prefix, namespace in (("rdf:", RDF), ("rdfs:", RDFS))
    for name in _RESERVED.values()
    for spelling in (name, name.lower(), name[0].upper() + name[1:], name[:-2].lower() + name[-2:])
}
"""Those names in the wrong namespace or case, which would else pass for annotations."""


def reserved_name(term: Term) -> str:
    """The short name of a term that has a meaning in the schema, or else an empty string."""
    if term.startswith(OWL, 1) and term[0] == "<":
        if (name := term[len(OWL) + 1 : -1]) != "Class" and name in _RESERVED.values():
            return "owl:" + name  # a slip for a name of RDF or RDFS, which must not pass for it
        return "" if term[1:-1] in ANNOTATION_PROPERTIES else name
    if term.startswith(SWRL, 1) and term[0] == "<":
        return "swrl:" + term[len(SWRL) + 1 : -1]
    return _RESERVED.get(term) or _SLIPS.get(term, "")


class _ReservedNames(dict[Term, str]):
    def __missing__(self, term: Term) -> str:
        self[term] = name = reserved_name(term)
        return name


class Graph:
    def __init__(self, triples: Iterable[Triple], ontology: Ontology) -> None:
        self.ontology = ontology
        self.parts: dict[Term, dict[str, Term]] = {}
        """What describes each expression, list cell and axiom that has a node of its own."""
        self.ambiguous: set[Term] = set()
        """The nodes that have two values for one part."""
        self.statements: dict[Triple, str] = {}
        """The main triple of each axiom, with the short name of its verb or its type."""
        self.swrl_types: dict[Term, str] = {}
        self.annotated: dict[Term, None] = {}
        """The nodes that annotate an axiom, which they repeat but do not state."""
        self.size = 0
        self._facets: list[Triple] = []
        try:
            for predicate, row in decode(self._data(triples)):
                ontology.assertions.add(predicate, row)
        except BrokenAtomNode as error:
            raise input_error("broken-atom-node", str(error), ontology.file) from None
        self._sort_facets()
        self._keep_lists_of_data()
        # Older files give the type `owl:Ontology` to what they import, too.
        ontology.iris = [name for name in ontology.iris if name not in ontology.imports]

    def _data(self, triples: Iterable[Triple]) -> Iterator[Triple]:
        """File the schema's triples, and yield the others."""
        names = _ReservedNames()
        for triple in triples:
            subject, verb, value = triple
            if part := _PARTS.get(verb):
                self._add_part(subject, part, value)
            elif verb in _FACETS:
                self._facets.append(triple)
            elif not (name := names[verb]):
                yield triple
                continue
            elif name == "type" and value[0] != "_" and not is_literal(value):
                if not (name := names[value]):
                    yield triple
                    continue
                self._add_type(triple, name)
            elif name == "inverseOf" and subject[0] == "_" and name not in self.parts.get(subject, ()):
                self._add_part(subject, name, value)
            else:
                self._add_statement(triple, name)
            self.size += 1

    def _add_part(self, subject: Term, part: str, value: Term) -> None:
        if part == "annotatedSource":
            self.annotated[subject] = None
        if self.parts.setdefault(subject, {}).setdefault(part, value) != value:
            self.ambiguous.add(subject)

    def _add_type(self, triple: Triple, name: str) -> None:
        subject, signature = triple[0], self.ontology.signature
        if name in _DECLARATIONS:
            signature.declare(_DECLARATIONS[name], subject)
        elif triple[2] == THING.name:
            signature.declare("NamedIndividual", decode_term(subject))
        elif name in _MERE_TYPES or name == "Ontology":
            signature.other_names.add(subject)
            if name == "Axiom":
                self.annotated[subject] = None
            elif name == "Ontology" and is_constant(subject):
                self.ontology.iris.append(iri_text(subject))
        elif name.startswith("swrl:") and name.endswith(("Atom", "Variable")):
            self.swrl_types[subject] = name.removeprefix("swrl:")
            if name == "swrl:Variable" and is_constant(subject):
                signature.variables.add(subject)
            signature.other_names.add(subject)
        elif name not in _LIST_TYPES:
            self.statements[triple] = name

    def _add_statement(self, triple: Triple, name: str) -> None:
        subject, verb, value = triple
        if name == "imports" and is_constant(value):
            if value != subject:
                self.ontology.imports.setdefault(
                    literal_parts(value).lexical if is_literal(value) else iri_text(value), 1
                )
        elif name == "versionIRI":
            self.ontology.iris.append(iri_text(value))
        else:
            self.statements[decode_term(subject), verb, decode_term(value)] = name

    def _sort_facets(self) -> None:
        """A facet that restricts no datatype is a property like any other."""
        cells: dict[Term, Term | None] = {}
        for parts in self.parts.values() if self._facets else ():
            cell = parts.get("withRestrictions", NIL)
            while cell in self.parts and cell not in cells:
                cells[cell] = self.parts[cell].get("first")
                cell = self.parts[cell].get("rest", NIL)
        restrictions = set(cells.values())
        for subject, verb, value in self._facets:
            if subject in restrictions:
                self._add_part(subject, _FACETS[verb], value)
            else:
                self.ontology.assertions.add(Predicate(verb, 2), (decode_term(subject), decode_term(value)))

    def _keep_lists_of_data(self) -> None:
        """A list that no part of the schema refers to is data."""
        cells = {cell: parts for cell, parts in self.parts.items() if "first" in parts or "rest" in parts}
        starts = [value for owner, parts in self.parts.items() if owner not in cells for value in parts.values()]
        self.ontology.signature.other_names.update(self.parts.keys() - cells.keys())
        for cell in (*starts, *(triple[2] for triple in self.statements)) if cells else ():
            while cell in cells:
                cell = cells.pop(cell).get("rest", NIL)
        for cell, parts in cells.items():
            for part, verb in ("first", FIRST), ("rest", REST):
                if part in parts:
                    self.ontology.assertions.add(Predicate(verb, 2), (cell, parts[part]))
            if cell in self.ambiguous:
                self.statements[cell, FIRST, parts.get("first", NIL)] = "first"
