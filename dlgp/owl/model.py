"""Ontologies as the OWL 2 structural specification has them: each axiom is a tree of functional-style constructors.

Every syntax is read into this form. Leaves are terms: IRIs, literals, numbers, and nulls for anonymous individuals.
Invariant: no tree is deeper than `MAX_DEPTH`, so all that follows may recurse.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, TypeAlias

from dlgp.formats.rdf.vocabulary import ANNOTATION_PROPERTIES, OWL, RDF, RDFS, SWRL
from dlgp.logic.formulas import Predicate, Span
from dlgp.logic.terms import XSD, Term, iri, is_literal, is_null, literal_parts
from dlgp.owl.assertions import Assertions
from dlgp.runtime.diagnostics import Diagnostic, InputError

MAX_DEPTH = 128

THING = Predicate(iri(OWL + "Thing"), 1)
NOTHING = Predicate(iri(OWL + "Nothing"), 1)
NAMED = Predicate(iri(OWL + "NamedIndividual"), 1)
DIFFERENT = Predicate(iri(OWL + "differentFrom"), 2)
HELPERS = "urn:dlgp:owl:"
CONSTANT = Predicate(iri(HELPERS + "constant"), 1)
BUILT_INS = "<http://www.w3.org/2003/11/swrlb#"
"""How the names of the built-ins of SWRL start."""
LITERAL = iri(RDFS + "Literal")
STANDARD_PREFIXES = {"owl": OWL, "rdf": RDF, "rdfs": RDFS, "xsd": XSD, "swrl": SWRL}
ANNOTATION_AXIOMS = ("SubAnnotationPropertyOf", "AnnotationPropertyDomain", "AnnotationPropertyRange")

_DATATYPES = frozenset(
    [LITERAL, iri(OWL + "real"), iri(OWL + "rational")]
    + [iri(RDF + name) for name in ("PlainLiteral", "XMLLiteral", "langString", "HTML", "JSON")]
)
_DATA_RANGES = ("DataIntersectionOf", "DataUnionOf", "DataComplementOf", "DataOneOf", "DatatypeRestriction")
_IN_XSD = "<" + XSD


class Node(NamedTuple):
    """A constructor and its arguments. A bare list in parentheses has an empty `kind`."""

    kind: str
    args: tuple["Expression", ...]


Expression: TypeAlias = Term | Node


class Axiom(NamedTuple):
    node: Node
    line: int


@dataclass(slots=True)
class Signature:
    """What each name is, by declaration or by use."""

    classes: set[Term] = field(default_factory=set)
    datatypes: set[Term] = field(default_factory=set)
    object_properties: set[Term] = field(default_factory=set)
    data_properties: set[Term] = field(default_factory=set)
    annotation_properties: set[Term] = field(default_factory=lambda: set(map(iri, ANNOTATION_PROPERTIES)))
    other_names: set[Term] = field(default_factory=set)
    """What is neither of those nor an individual: ontologies, properties of unknown kind, the nodes of axioms."""
    individuals: dict[Term, None] = field(default_factory=dict)
    """The declared ones, in order."""
    variables: set[Term] = field(default_factory=set)
    """The IRIs that RDF declares as variables of SWRL."""

    def declare(self, kind: str, name: Term) -> None:
        if kind == "NamedIndividual":
            self.individuals[name] = None
        else:
            {
                "Class": self.classes,
                "Datatype": self.datatypes,
                "ObjectProperty": self.object_properties,
                "DataProperty": self.data_properties,
                "AnnotationProperty": self.annotation_properties,
            }[kind].add(name)

    def update(self, other: "Signature") -> None:
        self.classes |= other.classes
        self.datatypes |= other.datatypes
        self.object_properties |= other.object_properties
        self.data_properties |= other.data_properties
        self.annotation_properties |= other.annotation_properties
        self.other_names |= other.other_names
        self.individuals |= other.individuals
        self.variables |= other.variables

    def entities(self) -> Iterator[Term]:
        """All but the individuals."""
        return chain(self.classes, self.datatypes, self.properties(), self.other_names)

    def properties(self) -> set[Term]:
        return self.object_properties | self.data_properties | self.annotation_properties

    def is_datatype(self, name: Term) -> bool:
        return name.startswith(_IN_XSD) or name in _DATATYPES or name in self.datatypes

    def is_data_range(self, expression: Expression) -> bool:
        if isinstance(expression, str):
            return self.is_datatype(expression)
        return expression.kind in _DATA_RANGES

    def is_logical(self, name: Term) -> bool:
        """Whether the name is known as an object or data property."""
        return name in self.object_properties or name in self.data_properties


@dataclass(slots=True)
class Ontology:
    """One document. Its plain assertions and its annotations are rows, and the rest is axioms."""

    file: str
    fingerprint: Callable[[], str]
    """A digest of the content, which sets its anonymous individuals apart from those of other documents."""
    iris: list[str] = field(default_factory=list)
    """The ontology's IRI and its version's."""
    imports: dict[str, int] = field(default_factory=dict)
    """IRI to line."""
    prefixes: dict[str, str] = field(default_factory=dict)
    signature: Signature = field(default_factory=Signature)
    assertions: Assertions = field(init=False)
    annotations: Assertions = field(init=False)
    axioms: list[Axiom] = field(default_factory=list)
    pending: Callable[[Signature], Iterable[Axiom]] | None = None
    """Further axioms, which can be read only once the declarations of all documents are known."""
    warnings: list[Diagnostic] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.assertions, self.annotations = Assertions(self.file), Assertions(self.file)


def node(kind: str, *args: Expression) -> Node:
    return Node(kind, args)


def digest(text: str) -> str:
    """For the name of a helper."""
    from hashlib import sha256

    return sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:16]


def words_of(term: Term) -> str:
    """The local name, or the text of a literal, as a part of a helper's name that tells a reader what it means."""
    text = literal_parts(term).lexical if is_literal(term) else re.split("[#/:]", term.strip("<>"))[-1]
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
        text = text.replace("-", "minus").replace(".", "point")
    return "_".join(re.findall("[A-Za-z0-9]+", text))[:40].rstrip("_")


def leaves(expression: Expression) -> Iterator[Term]:
    stack = [expression]
    while stack:
        if isinstance(top := stack.pop(), str):
            yield top
        else:
            stack.extend(reversed(top.args))


def individuals_in(expression: Expression) -> Iterator[Term]:
    """The named ones that the class expressions and the class assertions of an axiom mention."""
    if isinstance(expression, Node):
        kind, args = expression
        named = args if kind == "ObjectOneOf" else args[1:] if kind in ("ObjectHasValue", "ClassAssertion") else ()
        yield from (one for one in named if isinstance(one, str) and not is_null(one))
        for argument in args:
            yield from individuals_in(argument)


def show(expression: Expression, prefixes: dict[str, str], width: int = 300) -> str:
    """The functional-style syntax of an expression, cut at about `width` characters."""
    if isinstance(expression, str):
        return _abbreviate(expression, prefixes)[:width]
    parts = []
    for argument in expression.args:
        if width <= 0:
            parts.append("...")
            break
        parts.append(show(argument, prefixes, max(width - len(expression.kind), 80) if not parts else max(width, 80)))
        width -= len(parts[-1]) + 1
    return f"{expression.kind}({' '.join(parts)})"


def _abbreviate(term: Term, prefixes: dict[str, str]) -> str:
    if term[0] == '"' and term[-1] == ">":
        text, _, datatype = term.rpartition("^^")
        return f"{text}^^{_abbreviate(datatype, prefixes)}"
    if term[0] == "<":
        for prefix, namespace in prefixes.items():
            local = term[1 + len(namespace) : -1]
            if term.startswith(namespace, 1) and local.replace("-", "").replace("_", "").isalnum():
                return f"{prefix}:{local}"
    return term


def too_deep(span: Span) -> InputError:
    return InputError([Diagnostic("error", "too-deep", f"an expression is nested more than {MAX_DEPTH} deep", span)])
