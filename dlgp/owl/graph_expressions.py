"""Class expressions, data ranges, properties and lists, read off an RDF graph.

This follows the OWL 2 mapping from RDF, but needs no declarations: real files lack them, and use tells enough.
"""

from collections.abc import Iterator

from dlgp.formats.rdf.vocabulary import OWL, RDF, RDFS
from dlgp.logic.formulas import Predicate, Span
from dlgp.logic.terms import XSD, Term, iri, is_literal, is_null, literal_parts
from dlgp.owl.graph import NIL, Graph, reserved_name
from dlgp.owl.model import MAX_DEPTH, NOTHING, THING, Expression, Node, Signature, node, too_deep
from dlgp.runtime.diagnostics import input_error

MAX_SHARING = 50
"""How many times larger than the graph its axioms may be, once shared blank nodes are spelled out."""

_RESOURCE = iri(RDFS + "Resource")
_JUNCTIONS = {"intersectionOf": "IntersectionOf", "unionOf": "UnionOf"}
_QUANTIFIERS = {"someValuesFrom": "SomeValuesFrom", "allValuesFrom": "AllValuesFrom"}
_BOUNDS = {
    **dict.fromkeys(("minCardinality", "minQualifiedCardinality"), "MinCardinality"),
    **dict.fromkeys(("maxCardinality", "maxQualifiedCardinality"), "MaxCardinality"),
    **dict.fromkeys(("cardinality", "qualifiedCardinality"), "ExactCardinality"),
}
CONSTRUCTORS = frozenset(
    [*_JUNCTIONS, *_QUANTIFIERS, *_BOUNDS, "complementOf", "datatypeComplementOf", "oneOf", "onDatatype"]
) | {"hasValue", "hasSelf"}


class Malformed(Exception):
    """The triples at hand are not what the mapping expects."""


class Expressions:
    def __init__(self, graph: Graph, signature: Signature) -> None:
        self.graph, self.signature = graph, signature
        self._open: set[Term] = set()
        self._allowance = 100_000 + MAX_SHARING * graph.size

    def parts(self, subject: Term) -> dict[str, Term]:
        if subject in self.graph.ambiguous or subject not in self.graph.parts:
            raise Malformed
        self._allowance -= 1
        if self._allowance < 0:
            message = f"shared blank nodes make the axioms more than {MAX_SHARING} times as large as the file"
            raise input_error("too-large", message, self.graph.ontology.file, "give the shared classes names")
        return self.graph.parts[subject]

    def part(self, subject: Term, *names: str) -> Term:
        """The value of the one of these parts that the node has."""
        parts = self.parts(subject)
        values = {parts[name] for name in names if name in parts}
        if len(values) != 1:
            raise Malformed
        return values.pop()

    def members(self, cell: Term) -> list[Term]:
        found: dict[Term, Term] = {}
        while cell != NIL:
            if cell in found:
                raise Malformed
            found[cell] = self.part(cell, "first")
            cell = self.part(cell, "rest")
        return list(found.values())

    def classes(self, cell: Term) -> list[Expression]:
        return [self.description(member) for member in self.members(cell)]

    def description(self, term: Term) -> Expression:
        """A class or a data range."""
        if term[0] == "_":
            return self.definition(term)
        if term.startswith("<http://www.w3.org/"):
            if term == _RESOURCE:
                return THING.name
            if reserved_name(term) and term not in (THING.name, NOTHING.name) and not self.signature.is_datatype(term):
                raise Malformed
        elif is_literal(term):
            raise Malformed
        return term

    def definition(self, subject: Term) -> Expression:
        """What the parts of a node describe. If they describe several things, it is all of them."""
        found = self.definitions(subject)
        return found[0] if len(found) == 1 else Node("ObjectIntersectionOf", tuple(found))

    def definitions(self, subject: Term) -> list[Node]:
        if subject in self._open:
            raise Malformed
        if len(self._open) >= MAX_DEPTH:
            raise too_deep(Span(self.graph.ontology.file, 1))
        self._open.add(subject)
        try:
            parts = self.parts(subject)
            found = [self._construct(subject, name, value) for name, value in parts.items() if name in CONSTRUCTORS]
        finally:
            self._open.remove(subject)
        if not found:
            raise Malformed
        return found

    def role(self, term: Term) -> Expression:
        inverse = False
        for _ in range(MAX_DEPTH):
            if not is_null(term):
                break
            term, inverse = self.part(term, "inverseOf"), not inverse
        name = reserved_name(term)
        if is_null(term) or is_literal(term) or (name and not name.startswith(("top", "bottom"))):
            raise Malformed
        return node("ObjectInverseOf", term) if inverse else term

    def sort(self, via: Expression, has_data_value: bool | None = None) -> str:
        """`Object` or `Data`. For an undeclared property, the value at hand tells, or else an asserted one."""
        if isinstance(via, Node):
            return "Object"
        signature = self.signature
        if not signature.is_logical(via):
            if has_data_value is None and (row := self.graph.ontology.assertions.sample(Predicate(via, 2))):
                has_data_value = is_literal(row[1])
            if has_data_value is not None:
                signature.declare("DataProperty" if has_data_value else "ObjectProperty", via)
        return "Data" if via in signature.data_properties or via == iri(OWL + "topDataProperty") else "Object"

    def sort_by_range(self, via: Expression, filler: Expression) -> str:
        return self.sort(via, None if filler == THING.name else self.signature.is_data_range(filler))

    def _construct(self, subject: Term, name: str, value: Term) -> Node:
        if name in _JUNCTIONS:
            members = self.classes(value)
            is_data = any(map(self.signature.is_data_range, members))
            return Node(("Data" if is_data else "Object") + _JUNCTIONS[name], tuple(members))
        if name == "oneOf":
            listed = self.members(value)
            return Node("DataOneOf" if any(map(is_literal, listed)) else "ObjectOneOf", tuple(listed))
        if name in ("complementOf", "datatypeComplementOf"):
            operand = self.description(value)
            return node("DataComplementOf" if self.signature.is_data_range(operand) else "ObjectComplementOf", operand)
        if name == "onDatatype":
            return node("DatatypeRestriction", self.description(value), *self._facets(subject))
        if "onProperties" in self.graph.parts[subject] and name in _QUANTIFIERS:
            properties = self.members(self.part(subject, "onProperties"))
            return node("Data" + _QUANTIFIERS[name], *map(self.role, properties or [NIL]), self.description(value))
        return self._restriction(subject, self.role(self.part(subject, "onProperty")), name, value)

    def _restriction(self, subject: Term, via: Expression, name: str, value: Term) -> Node:
        if name in _QUANTIFIERS:
            filler = self.description(value)
            return Node(self.sort_by_range(via, filler) + _QUANTIFIERS[name], (via, filler))
        if name == "hasValue":
            return node(self.sort(via, is_literal(value)) + "HasValue", via, value)
        lexical = literal_parts(value).lexical.strip() if is_literal(value) else ""
        if name == "hasSelf" and lexical in ("true", "1"):
            return node("ObjectHasSelf", via)
        count = lexical.removeprefix("+")
        if name == "hasSelf" or not (count.isascii() and count.isdigit() and len(count) < 100):
            raise Malformed
        # Tools of the time before OWL 2 put `onClass` beside the unqualified parts.
        if "ualified" not in name and self.graph.parts[subject].keys().isdisjoint(("onClass", "onDataRange")):
            return node(self.sort(via) + _BOUNDS[name], count, via)
        filler = self.description(self.part(subject, "onClass", "onDataRange"))
        return node(self.sort_by_range(via, filler) + _BOUNDS[name], count, via, filler)

    def _facets(self, subject: Term) -> Iterator[Term]:
        for member in self.members(self.part(subject, "withRestrictions")):
            for facet, value in self.parts(member).items():
                yield from (iri((RDF if facet == "langRange" else XSD) + facet), value)
