"""The axioms of an RDF graph. Invariant: a triple that claims to state an axiom gives one, if only `Malformed`."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain

from dlgp.formats.rdf.vocabulary import OWL, SWRL
from dlgp.logic.formulas import Predicate
from dlgp.logic.rdf_terms import decode_term
from dlgp.logic.terms import Row, Term, iri, is_literal, is_null
from dlgp.owl.graph import TYPE, Graph, Triple, reserved_name
from dlgp.owl.graph_expressions import CONSTRUCTORS, Expressions, Malformed
from dlgp.owl.model import NOTHING, Axiom, Expression, Node, Ontology, node
from dlgp.owl.swrl import IS_ENABLED, VARIABLE_STARTS, switches_off
from dlgp.runtime.limits import checkpoint

_BETWEEN_CLASSES = {
    "subClassOf": "SubClassOf",
    "equivalentClass": "EquivalentClasses",
    "disjointWith": "DisjointClasses",
}
_BETWEEN_PROPERTIES = {
    "subPropertyOf": "Sub{}PropertyOf",
    "equivalentProperty": "Equivalent{}Properties",
    "propertyDisjointWith": "Disjoint{}Properties",
    "inverseOf": "InverseObjectProperties",
}
_BETWEEN_INDIVIDUALS = {"sameAs": "SameIndividual", "differentFrom": "DifferentIndividuals"}
_CHARACTERISTICS = {
    f"{name}Property": name
    for name in ("Functional", "InverseFunctional", "Reflexive", "Irreflexive", "Symmetric", "Asymmetric", "Transitive")
}
_IMPLIED_TYPES = {
    "distinctMembers": (OWL, "AllDifferent"),
    **dict.fromkeys(
        ("sourceIndividual", "assertionProperty", "targetIndividual", "targetValue"), (OWL, "NegativePropertyAssertion")
    ),
    **dict.fromkeys(("swrl:head", "swrl:body"), (SWRL, "Imp")),
    "members": (OWL, "members"),
}
_AUXILIARY_PARTS = frozenset(["onProperty", "onProperties", "onClass", "onDataRange", "withRestrictions"])
_ANNOTATED_PARTS = ("annotatedSource", "annotatedProperty", "annotatedTarget")
_SWRL_ATOMS = {
    "ClassAtom": "ClassAtom",
    "DataRangeAtom": "DataRangeAtom",
    "IndividualPropertyAtom": "ObjectPropertyAtom",
    "DatavaluedPropertyAtom": "DataPropertyAtom",
    "SameIndividualAtom": "SameIndividualAtom",
    "DifferentIndividualsAtom": "DifferentIndividualsAtom",
    "BuiltinAtom": "BuiltInAtom",
}


def read_triples(triples: Iterable[Triple], ontology: Ontology, line_of: Callable[[Term], int] = lambda _: 1) -> None:
    graph = Graph(triples, ontology)
    ontology.pending = lambda signature: _Mapping(graph, signature).axioms(line_of)


class _Mapping(Expressions):
    def axioms(self, line_of: Callable[[Term], int]) -> Iterator[Axiom]:
        statements = [*self.graph.statements.items(), *self._implied_statements()]
        stated: set[Node] = set()
        # Keys come last, when use has shown which of their properties relate individuals.
        for triple, name in sorted(statements, key=lambda statement: statement[1] == "hasKey"):
            checkpoint()
            try:
                found = self._statement(triple, name)
            except Malformed:
                found = Node("Malformed", triple)
            if found:
                if self.graph.annotated:
                    stated.add(found)
                yield Axiom(found, line_of(triple[0]))
        for subject, found in chain(self._only_annotated(stated), self._stray_definitions()):
            yield Axiom(found, line_of(subject))

    def _statement(self, triple: Triple, name: str) -> Node | None:
        is_typing = triple[1] == TYPE and name != "type"
        return self._about_node(triple[0], name) if is_typing else self._axiom(triple, name)

    def _only_annotated(self, stated: set[Node]) -> Iterator[tuple[Term, Node]]:
        """The `owl:Axiom` nodes whose main triple is missing, and would have had logical content."""
        assertions: dict[Predicate, dict[Row, Triple]] = {}
        for subject in self.graph.annotated:
            try:
                source, verb, target = (decode_term(self.part(subject, part)) for part in _ANNOTATED_PARTS)
            except Malformed:
                parts = self.graph.parts.get(subject, {})
                if not self._is_annotation(parts.get("annotatedProperty", "")):
                    yield subject, node("Malformed", subject, TYPE, iri(OWL + "Axiom"))
                continue
            triple = source, verb, target
            is_named_type = verb == TYPE and not is_null(target)
            if name := reserved_name(target if is_named_type else verb):
                if not self._is_stated(triple, name, stated):
                    yield source, Node("Unstated", triple)
            elif is_named_type:
                assertions.setdefault(Predicate(target, 1), {})[source,] = triple
            elif not self._is_annotation(verb):
                assertions.setdefault(Predicate(verb, 2), {})[source, target] = triple
        for predicate, rows in self.graph.ontology.assertions.batches(assertions, ""):
            for row in rows:
                assertions[predicate].pop(row, None)
        yield from ((triple[0], Node("Unstated", triple)) for left in assertions.values() for triple in left.values())

    def _stray_definitions(self) -> Iterator[tuple[Term, Node]]:
        """A blank node that no axiom uses says nothing, unless it describes two classes and so means them to be one."""
        parts = self.graph.parts
        stray = [subject for subject in parts if subject[0] == "_" and len(CONSTRUCTORS & parts[subject].keys()) > 1]
        used = set(chain(*self.graph.statements, *(each.values() for each in parts.values()))) if stray else ()
        for subject in stray:
            if subject not in used:
                name = next(name for name in parts[subject] if name in CONSTRUCTORS)
                yield subject, node("Malformed", subject, iri(OWL + name), parts[subject][name])

    def _is_stated(self, triple: Triple, name: str, stated: set[Node]) -> bool:
        """Tools copy an axiom's blank nodes into its annotation, so it is the meanings that must agree."""
        if triple in self.graph.statements or name in self.graph.parts.get(triple[0], ()):
            return True
        if triple[1] == TYPE and name not in ("type", "Nothing", *_CHARACTERISTICS):
            return True  # a declaration
        try:
            found = self._statement(triple, name)
        except Malformed:
            return False
        return found is None or found in stated

    def _implied_statements(self) -> Iterator[tuple[Triple, str]]:
        """A named class with parts is defined by them, as in OWL 1. The node of an axiom may lack its type."""
        typed = {
            subject for (subject, verb, _), name in self.graph.statements.items() if verb == TYPE and name != "type"
        }
        for subject, parts in self.graph.parts.items():
            if not is_null(subject) and not (CONSTRUCTORS.isdisjoint(parts) and _AUXILIARY_PARTS.isdisjoint(parts)):
                yield (subject, iri(OWL + "equivalentClass"), subject), "definition"
            elif subject not in typed:
                for namespace, name in dict.fromkeys(_IMPLIED_TYPES[part] for part in parts if part in _IMPLIED_TYPES):
                    yield (subject, TYPE, iri(namespace + name)), "swrl:" * (namespace == SWRL) + name

    def _axiom(self, triple: Triple, name: str) -> Node | None:
        subject, _, value = triple
        if kind := _BETWEEN_CLASSES.get(name):
            return Node(kind, (self.description(subject), self.description(value)))
        if name in ("subPropertyOf", "domain", "range") and self._is_annotation(subject):
            return self._about_annotations(subject, name, value)
        if kind := _BETWEEN_PROPERTIES.get(name):
            return self._between_properties(kind, [subject, value])
        if (kind := _BETWEEN_INDIVIDUALS.get(name)) and not is_literal(value):
            return node(kind, subject, value)
        match name:
            case "definition":
                return node("EquivalentClasses", self.description(subject), *self.definitions(subject))
            case "type":
                return node("ClassAssertion", self.description(value), subject)
            case "domain":
                return node(self.sort(via := self.role(subject)) + "PropertyDomain", via, self.description(value))
            case "range":
                via, filler = self.role(subject), self.description(value)
                return node(self.sort_by_range(via, filler) + "PropertyRange", via, filler)
            case "disjointUnionOf":
                return node("DisjointUnion", self.description(subject), *self.classes(value))
            case "propertyChainAxiom" if steps := tuple(map(self.role, self.members(value))):
                return node("SubObjectPropertyOf", Node("ObjectPropertyChain", steps), self.role(subject))
            case "hasKey":
                keys = [self.role(member) for member in self.members(value)]
                groups = [node("", *[key for key in keys if self.sort(key) == sort]) for sort in ("Object", "Data")]
                return node("HasKey", self.description(subject), *groups)
            case "topObjectProperty" | "topDataProperty" | "bottomObjectProperty" | "bottomDataProperty":
                return node(self.sort(triple[1], is_literal(value)) + "PropertyAssertion", triple[1], subject, value)
        raise Malformed

    def _about_node(self, subject: Term, type_name: str) -> Node:
        """The axiom that the type of a node announces."""
        if characteristic := _CHARACTERISTICS.get(type_name):
            via = self.role(subject)
            return node(f"{characteristic}{self.sort(via)}Property", via)
        if type_name == "Nothing":
            return node("ClassAssertion", NOTHING.name, subject)
        match type_name:
            case "AllDisjointClasses":
                return node("DisjointClasses", *self.classes(self.part(subject, "members")))
            case "AllDisjointProperties":
                return self._between_properties("Disjoint{}Properties", self.members(self.part(subject, "members")))
            case "AllDifferent":
                return node("DifferentIndividuals", *self.members(self.part(subject, "distinctMembers", "members")))
            case "NegativePropertyAssertion":
                via = self.role(self.part(subject, "assertionProperty"))
                value = self.part(subject, "targetIndividual", "targetValue")
                kind = f"Negative{self.sort(via, is_literal(value))}PropertyAssertion"
                return node(kind, via, self.part(subject, "sourceIndividual"), value)
            case "swrl:Imp":
                body, head = (self.members(self.part(subject, side)) for side in ("swrl:body", "swrl:head"))
                kind = "DisabledRule" if subject in self._disabled_rules else "DLSafeRule"
                return node(kind, node("Body", *map(self._atom, body)), node("Head", *map(self._atom, head)))
        raise Malformed

    def _about_annotations(self, subject: Term, name: str, value: Term) -> Node:
        if is_literal(value):
            raise Malformed
        if name == "subPropertyOf":
            return node("SubAnnotationPropertyOf", subject, self.role(value))
        filler = self.description(value) if is_null(value) else value
        return node("AnnotationProperty" + name.title(), subject, filler)

    @cached_property
    def _disabled_rules(self) -> set[Term]:
        batches = self.graph.ontology.assertions.batches((IS_ENABLED,), "")
        return {rule for _, rows in batches for rule, value in rows if switches_off(IS_ENABLED.name, value)}

    def _between_properties(self, kind: str, properties: list[Term]) -> Node:
        if not (roles := [self.role(member) for member in properties]):
            raise Malformed
        sorts = [self.sort(via, False if kind.startswith("Inverse") else None) for via in roles]
        return node(kind.format("Data" if "Data" in sorts else "Object"), *roles)

    def _is_annotation(self, name: Term) -> bool:
        return name in self.signature.annotation_properties and not self.signature.is_logical(name)

    def _atom(self, subject: Term) -> Node:
        kind = _SWRL_ATOMS.get(self.graph.swrl_types.get(subject, ""))
        if kind is None:
            raise Malformed
        if kind == "BuiltInAtom":
            arguments = self.members(self.part(subject, "swrl:arguments"))
            return node(kind, self.part(subject, "swrl:builtin"), *map(self._argument, arguments))
        first = self._argument(self.part(subject, "swrl:argument1"))
        if kind in ("ClassAtom", "DataRangeAtom"):
            return node(kind, self.description(self.part(subject, "swrl:classPredicate", "swrl:dataRange")), first)
        second = self._argument(self.part(subject, "swrl:argument2"))
        if kind.endswith("PropertyAtom"):
            via = self.role(self.part(subject, "swrl:propertyPredicate"))
            self.sort(via, kind == "DataPropertyAtom")
            return node(kind, via, first, second)
        return node(kind, first, second)

    def _argument(self, term: Term) -> Expression:
        """A variable may be declared in another file, unless this one declares the name as an individual."""
        is_variable = self.graph.swrl_types.get(term) == "Variable" or (
            (term in self.signature.variables or term.startswith(VARIABLE_STARTS))
            and term not in self.graph.ontology.signature.individuals
        )
        return node("Variable", term) if is_variable else term
