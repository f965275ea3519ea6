"""The Manchester syntax of OWL 2, with the `Rule:` frames, `Individuals:` and general axioms that Protégé writes.

The syntax does not mark a property as an object or a data property. Its frame tells, or else its value does.
"""

import re
from collections.abc import Callable, Iterator

from dlgp.formats.foreign import ForeignToken
from dlgp.formats.rdf.vocabulary import OWL
from dlgp.logic.formulas import Predicate, Span
from dlgp.logic.terms import XSD, Term, iri, iri_text, is_literal, literal
from dlgp.owl.model import BUILT_INS, MAX_DEPTH, Axiom, Expression, Node, node, too_deep
from dlgp.owl.swrl import switches_off
from dlgp.owl.tokens import Tokens

_FRAMES = {
    **{f"{kind}:": kind for kind in ("Class", "Datatype", "ObjectProperty", "DataProperty", "AnnotationProperty")},
    "Individual:": "NamedIndividual",
}
_LISTS = {
    "EquivalentClasses:": "EquivalentClasses",
    "DisjointClasses:": "DisjointClasses",
    "EquivalentProperties:": "Equivalent{}Properties",
    "DisjointProperties:": "Disjoint{}Properties",
    "SameIndividual:": "SameIndividual",
    "DifferentIndividuals:": "DifferentIndividuals",
}
_PROPERTY_SECTIONS = {
    "Domain:": "{}PropertyDomain",
    "Range:": "{}PropertyRange",
    "SubPropertyOf:": "Sub{}PropertyOf",
    "SuperPropertyOf:": "Sub{}PropertyOf",
    "EquivalentTo:": "Equivalent{}Properties",
    "DisjointWith:": "Disjoint{}Properties",
    "InverseOf:": "InverseObjectProperties",
    "Characteristics:": "",
    "SubPropertyChain:": "",
}
_SECTIONS = {
    "Class": {
        "SubClassOf:": "SubClassOf",
        "SuperClassOf:": "SubClassOf",
        "EquivalentTo:": "EquivalentClasses",
        "DisjointWith:": "DisjointClasses",
        "DisjointUnionOf:": "",
        "HasKey:": "",
        "Individuals:": "",
    },
    "Datatype": {"EquivalentTo:": "DatatypeDefinition"},
    "ObjectProperty": _PROPERTY_SECTIONS,
    "DataProperty": _PROPERTY_SECTIONS,
    "AnnotationProperty": {name: _PROPERTY_SECTIONS[name] for name in ("Domain:", "Range:", "SubPropertyOf:")},
    "NamedIndividual": {
        "Types:": "",
        "Facts:": "",
        "SameAs:": "SameIndividual",
        "DifferentFrom:": "DifferentIndividuals",
    },
}
_CHARACTERISTICS = (
    "Functional",
    "InverseFunctional",
    "Reflexive",
    "Irreflexive",
    "Symmetric",
    "Asymmetric",
    "Transitive",
)
_QUANTIFIERS = {"some": "SomeValuesFrom", "only": "AllValuesFrom"}
_BOUNDS = {"min": "MinCardinality", "max": "MaxCardinality", "exactly": "ExactCardinality"}
_RESTRICTIONS = {*_QUANTIFIERS, *_BOUNDS, "value", "Self"}
_FACETS = {"<=": "maxInclusive", "<": "maxExclusive", ">=": "minInclusive", ">": "minExclusive"}
_BUILT_IN_NAMES = {"Thing": OWL + "Thing", "Nothing": OWL + "Nothing"}
_BUILT_IN_NAMES |= {name: XSD + name for name in ("integer", "decimal", "float", "string")}
_OPERATORS = {"and", "or", "that"}
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?[fF]?"
_KEYWORDS = {*_FRAMES, *_LISTS, "Rule:", "Annotations:", *(name for names in _SECTIONS.values() for name in names)}
_SHORT_BUILT_INS = {
    *("equal", "notEqual", "lessThan", "lessThanOrEqual", "greaterThan", "greaterThanOrEqual"),
    *("stringEqualIgnoreCase", "containsIgnoreCase", "stringLength", "upperCase", "lowerCase", "normalizeSpace"),
    *("unaryPlus", "unaryMinus", "abs", "round", "roundHalfToEven", "sin", "cos", "tan", "booleanNot"),
}
"""Those with two arguments, which may be written with no prefix, less the likely names of properties."""


def read_manchester(tokens: Tokens) -> None:
    text = tokens.text
    own_names = set(re.findall(rf"Class:\s+({'|'.join(_BUILT_IN_NAMES)})(?!\S)", text))
    own_names.update(re.findall(rf"Property:\s+({'|'.join(_SHORT_BUILT_INS)})(?!\S)", text))
    _ManchesterReader(tokens, own_names).read()


class _ManchesterReader:
    def __init__(self, tokens: Tokens, own_names: set[str]) -> None:
        self.tokens = tokens
        self.own_names = own_names
        self.ontology = tokens.document.ontology
        self.signature = self.ontology.signature
        self.depth = 0

    def read(self) -> None:
        tokens = self.tokens
        while tokens.next.kind != "end":
            start = tokens.next
            if tokens.accept("Prefix:"):
                prefix = tokens.take().text.removesuffix(":") if tokens.next.kind == "word" else ""
                self.ontology.prefixes[prefix] = tokens.full_iri()
            elif tokens.accept("Ontology:"):
                while tokens.next.kind == "iri" and len(self.ontology.iris) < 2:
                    self.ontology.iris.append(tokens.full_iri())
            elif tokens.accept("Import:"):
                self.ontology.imports.setdefault(iri_text(self.name()), tokens.line(start))
            elif start.text == "Annotations:":
                self.annotations()
            elif start.text in _FRAMES:
                self.frame(_FRAMES[tokens.take().text])
            elif start.text in _LISTS:
                self.general_list(tokens.take())
            elif tokens.accept("Rule:"):
                self.rule(start)
            else:
                raise tokens.unexpected("a frame such as `Class:`")

    def add(self, start: ForeignToken, kind: str, *args: Expression) -> None:
        self.ontology.axioms.append(Axiom(Node(kind, args), self.tokens.line(start)))

    def frame(self, kind: str) -> None:
        tokens = self.tokens
        self.annotations()
        subject = self.description() if kind == "Class" else self.role() if kind == "ObjectProperty" else self.name()
        if isinstance(subject, str):
            self.signature.declare(kind, subject)
        while tokens.next.text in _SECTIONS[kind] or tokens.next.text == "Annotations:":
            start = tokens.next
            if start.text == "Annotations:":
                self.annotations(subject)
                continue
            tokens.take()
            if start.text in ("DisjointUnionOf:", "HasKey:", "SubPropertyChain:"):
                self.annotations()
                self.whole_section(start, subject)
            else:
                for item in self.items():
                    self.section_item(item, kind, start.text, subject)

    def items(self) -> Iterator[ForeignToken]:
        """Stop at the start of each item of a list with commas, past its annotations."""
        while True:
            self.annotations()
            yield self.tokens.next
            if not self.tokens.accept(","):
                return

    def whole_section(self, start: ForeignToken, subject: Expression) -> None:
        if start.text == "DisjointUnionOf:":
            self.add(start, "DisjointUnion", subject, *[self.description() for _ in self.items()])
        elif start.text == "SubPropertyChain:":
            self.add(start, "SubObjectPropertyOf", Node("ObjectPropertyChain", self.joined(self.role, "o")), subject)
        else:
            keys = [self.role()]
            while self.tokens.accept(",") or self.at_operand():
                keys.append(self.role())
            self.add(start, "HasKey", subject, node("", *keys))

    def section_item(self, start: ForeignToken, frame: str, section: str, subject: Expression) -> None:
        sort = frame.removesuffix("Property")
        if section == "Characteristics:":
            if start.text not in _CHARACTERISTICS:
                raise self.tokens.unexpected("a characteristic such as `Transitive`")
            self.add(start, f"{self.tokens.take().text}{sort}Property", subject)
        elif section == "Types:":
            self.add(start, "ClassAssertion", self.description(), subject)
        elif section == "Individuals:":
            self.add(start, "ClassAssertion", subject, self.name())
        elif section == "Facts:":
            sign, via, value = "Negative" * self.tokens.accept("not"), self.role(), self.value()
            self.leads_to(via, value)
            self.add(start, f"{sign}{self.sort(via, is_literal(value))}PropertyAssertion", via, subject, value)
        else:
            is_class = frame in ("Class", "Datatype") or section in ("Domain:", "Range:")
            other = self.description() if is_class else self.name() if frame == "NamedIndividual" else self.role()
            pair = (other, subject) if section.startswith("Super") else (subject, other)
            self.add(start, _SECTIONS[frame][section].format(sort), *pair)

    def general_list(self, start: ForeignToken) -> None:
        member = self.description if "Classes" in start.text else self.role if "Prop" in start.text else self.name
        members = [member() for _ in self.items()]
        self.add(start, _LISTS[start.text].format(self.sort(members[0])), *members)

    def annotations(self, subject: Expression | None = None) -> list[tuple[Term, Term]]:
        found = []
        if self.tokens.accept("Annotations:"):
            self.descend()
            for _ in self.items():
                name, value = self.name(), self.value()
                found.append((name, value))
                self.signature.annotation_properties.add(name)
                if isinstance(subject, str):
                    self.ontology.assertions.add(Predicate(name, 2), (subject, value))
            self.depth -= 1
        return found

    def rule(self, start: ForeignToken) -> None:
        kind = "DisabledRule" if any(switches_off(*one) for one in self.annotations()) else "DLSafeRule"
        body = self.joined(self.swrl_atom, ",", "^") if self.tokens.next.text != "->" else ()
        self.tokens.expect("->")
        head = self.joined(self.swrl_atom, ",", "^") if self.at_operand() else ()
        self.add(start, kind, Node("Body", body), Node("Head", head))

    def swrl_atom(self) -> Node:
        tokens, start = self.tokens, self.tokens.next
        special = {"sameas": "SameIndividualAtom", "differentfrom": "DifferentIndividualsAtom"}.get(start.text.lower())
        if start.text.startswith("swrlb:"):
            self.ontology.prefixes.setdefault("swrlb", BUILT_INS[1:])
        predicate = tokens.take().text if special else self.role() if start.text == "inverse" else self.atomic()
        tokens.expect("(")
        args = self.joined(lambda: node("Variable", self.name()) if tokens.accept("?") else self.value(), ",")
        tokens.expect(")")
        if special:
            return tokens.point_at(start).build(special, args)
        if len(args) > 1 and start.text in _SHORT_BUILT_INS and start.text not in self.own_names:
            predicate = f"{BUILT_INS}{start.text}>"
        if isinstance(predicate, str) and (predicate.startswith(BUILT_INS) or len(args) > 2):
            return node("BuiltInAtom", predicate, *args)
        kind = "DataRangeAtom" if self.signature.is_data_range(predicate) else "ClassAtom"
        kind = f"{self.sort(predicate)}PropertyAtom" if len(args) > 1 else kind
        return tokens.point_at(start).build(kind, (predicate, *args))

    def description(self) -> Expression:
        self.descend()
        members = [self.conjunction()]
        while self.tokens.accept("or"):
            members.append(self.conjunction())
        self.depth -= 1
        return self.combined("UnionOf", *members)

    def conjunction(self) -> Expression:
        members = [self.primary()]
        while self.tokens.accept("and") or self.tokens.accept("that"):
            members.append(self.primary())
        return self.combined("IntersectionOf", *members)

    def primary(self) -> Expression:
        tokens = self.tokens
        if tokens.next.text not in ("not", "inverse") and tokens.after.text not in _RESTRICTIONS:
            return self.atomic()
        self.descend()
        if tokens.accept("not"):
            operand = self.primary()
            result = node(
                "DataComplementOf" if self.signature.is_data_range(operand) else "ObjectComplementOf", operand
            )
        else:
            result = self.restriction(self.role())
        self.depth -= 1
        return result

    def restriction(self, via: Expression) -> Node:
        tokens = self.tokens
        if tokens.next.text not in _RESTRICTIONS:
            raise tokens.unexpected("`some`, `only`, `value`, `Self`, `min`, `max` or `exactly`")
        keyword = tokens.take().text
        if keyword == "Self" or (keyword == "some" and tokens.accept("Self")):
            return node("ObjectHasSelf", via)
        if keyword == "value":
            self.leads_to(via, value := self.value())
            return node(self.sort(via, is_literal(value)) + "HasValue", via, value)
        if keyword in _QUANTIFIERS:
            self.leads_to(via, filler := self.primary())
            return node(self.sort(via, self.signature.is_data_range(filler)) + _QUANTIFIERS[keyword], via, filler)
        if not re.fullmatch(r"[0-9]{1,99}", tokens.next.text):
            raise tokens.unexpected("a number")
        count, fillers = tokens.take().text, [self.primary()] if self.at_operand() else []
        sort = self.sort(via, any(map(self.signature.is_data_range, fillers)))
        return node(sort + _BOUNDS[keyword], count, via, *fillers)

    def atomic(self) -> Expression:
        tokens = self.tokens
        if tokens.accept("("):
            inner = self.description()
            tokens.expect(")")
            return inner
        if tokens.accept("{"):
            members = self.joined(self.value, ",")
            tokens.expect("}")
            return Node("DataOneOf" if is_literal(str(members[0])) else "ObjectOneOf", members)
        name = self.class_name()
        if not tokens.accept("["):
            return name
        facets: list[Expression] = []
        while not facets or tokens.accept(","):
            facet = tokens.take().text
            facets += iri(XSD + _FACETS.get(facet, facet)), self.value()
        tokens.expect("]")
        return node("DatatypeRestriction", name, *facets)

    def role(self) -> Expression:
        if not self.tokens.accept("inverse"):
            return self.name()
        bracketed = self.tokens.accept("(")
        name = self.name()
        if bracketed:
            self.tokens.expect(")")
        self.signature.object_properties.add(name)
        return node("ObjectInverseOf", name)

    def value(self) -> Term:
        tokens, text = self.tokens, self.tokens.next.text
        if tokens.next.kind == "string":
            return tokens.quoted_literal(self.class_name)
        if text in ("true", "false"):
            return tokens.take().text
        if not re.fullmatch(_NUMBER, text):
            return self.name()
        tokens.take()
        datatype = (
            "float" if text[-1] in "fF" else "double" if "e" in text.lower() else "decimal" if "." in text else ""
        )
        return literal(text.rstrip("fF"), XSD + (datatype or "integer"))

    def name(self) -> Term:
        if self.tokens.next.text in _KEYWORDS or self.tokens.next.text in _OPERATORS:
            raise self.tokens.unexpected("a name")
        return self.tokens.name(default_prefix=True)

    def at_operand(self) -> bool:
        kind, text, _ = self.tokens.next
        return kind == "iri" or text in ("(", "{") or (kind == "word" and text not in _OPERATORS and text[-1] != ":")

    def class_name(self) -> Term:
        """A class or a datatype. A short name such as `integer` is built in, unless a class frame has taken it."""
        text = self.tokens.next.text
        is_built_in = text in _BUILT_IN_NAMES and text not in self.own_names
        return iri(_BUILT_IN_NAMES[self.tokens.take().text]) if is_built_in else self.name()

    def joined(self, member: Callable[[], Expression], *separators: str) -> tuple[Expression, ...]:
        members = [member()]
        while any(map(self.tokens.accept, separators)):
            members.append(member())
        return tuple(members)

    def combined(self, kind: str, *members: Expression) -> Expression:
        if len(members) == 1:
            return members[0]
        return Node(("Data" if self.signature.is_data_range(members[0]) else "Object") + kind, members)

    def sort(self, via: Expression, has_data_value: bool = False) -> str:
        if has_data_value and isinstance(via, str):
            self.signature.data_properties.add(via)
        return "Data" if via in self.signature.data_properties else "Object"

    def leads_to(self, via: Expression, target: Expression) -> None:
        """A key binds only through named individuals, so it must know an object property that has no frame."""
        is_data = self.signature.is_data_range(target) or (isinstance(target, str) and is_literal(target))
        if isinstance(via, str) and not is_data and via not in self.signature.data_properties:
            self.signature.object_properties.add(via)

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise too_deep(Span(self.ontology.file, self.tokens.line(self.tokens.next)))
