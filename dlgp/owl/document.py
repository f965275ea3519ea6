"""What the functional, OWL/XML and Manchester readers share: checking each constructor, and filing each axiom."""

import re
from collections.abc import Sequence
from functools import cache
from typing import TypeGuard

from dlgp.formats.text import typography_hint
from dlgp.logic.formulas import Predicate, Span
from dlgp.logic.terms import Term, iri, iri_text, is_literal, is_null, null
from dlgp.owl.model import ANNOTATION_AXIOMS, STANDARD_PREFIXES, Axiom, Expression, Node, Ontology, leaves
from dlgp.owl.swrl import switches_off
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.syntax.iris import resolve

# The sort of an argument is one letter: an I(RI), a b(lank), a l(iteral), a n(umber), or what a constructor makes.
_SORTS = {"C": "[Ic]", "D": "[Id]", "P": "[Ip]", "N": "[Ib]", "L": "[ln]", "V": "[Iblnv]"}
_SHAPES = {
    "c": {
        "C+": "ObjectIntersectionOf ObjectUnionOf",
        "C": "ObjectComplementOf",
        "N+": "ObjectOneOf",
        "PC": "ObjectSomeValuesFrom ObjectAllValuesFrom",
        "PN": "ObjectHasValue",
        "P": "ObjectHasSelf",
        "nPC?": "ObjectMinCardinality ObjectMaxCardinality ObjectExactCardinality",
        "I+D": "DataSomeValuesFrom DataAllValuesFrom",
        "IL": "DataHasValue",
        "nID?": "DataMinCardinality DataMaxCardinality DataExactCardinality",
    },
    "d": {
        "D+": "DataIntersectionOf DataUnionOf",
        "D": "DataComplementOf",
        "L+": "DataOneOf",
        "I(IL)+": "DatatypeRestriction",
    },
    "p": {"P": "ObjectInverseOf"},
    "h": {"P+": "ObjectPropertyChain"},
    "g": {"P*": ""},
    "e": {"I": "Class Datatype ObjectProperty DataProperty AnnotationProperty NamedIndividual"},
    "v": {"I": "Variable"},
    "t": {
        "CV": "ClassAtom",
        "DV": "DataRangeAtom",
        "PVV": "ObjectPropertyAtom DataPropertyAtom",
        "IV*": "BuiltInAtom",
        "VV": "SameIndividualAtom DifferentIndividualsAtom",
    },
    "y": {"t*": "Body"},
    "z": {"t*": "Head"},
    "a": {
        "e": "Declaration",
        "I": "Import FunctionalDataProperty",
        "CC": "SubClassOf",
        "C+": "EquivalentClasses DisjointClasses",
        "IC+": "DisjointUnion",
        "[Iph]P": "SubObjectPropertyOf",
        "P+": "EquivalentObjectProperties DisjointObjectProperties",
        "PP": "InverseObjectProperties",
        "PC": "ObjectPropertyDomain ObjectPropertyRange",
        "P": "FunctionalObjectProperty InverseFunctionalObjectProperty ReflexiveObjectProperty "
        "IrreflexiveObjectProperty SymmetricObjectProperty AsymmetricObjectProperty TransitiveObjectProperty",
        "II": "SubDataPropertyOf SubAnnotationPropertyOf AnnotationPropertyDomain AnnotationPropertyRange",
        "I+": "EquivalentDataProperties DisjointDataProperties",
        "IC": "DataPropertyDomain",
        "ID": "DataPropertyRange DatatypeDefinition",
        "Cgg": "HasKey",
        "N+": "SameIndividual DifferentIndividuals",
        "CN": "ClassAssertion",
        "PNN": "ObjectPropertyAssertion NegativeObjectPropertyAssertion",
        "INL": "DataPropertyAssertion NegativeDataPropertyAssertion",
        "IN[Ibln]": "AnnotationAssertion",
        "yz": "DLSafeRule",
    },
}


@cache
def _constructors() -> dict[str, tuple[str, str]]:
    """Each constructor's sort, and a pattern for the sorts of its arguments."""
    return {
        kind: (sort, "".join(_SORTS.get(letter, letter) for letter in shape))
        for sort, shapes in _SHAPES.items()
        for shape, kinds in shapes.items()
        for kind in kinds.split(" ")
    }


def is_axiom(kind: str) -> bool:
    return kind in _constructors() and _constructors()[kind][0] == "a"


def _is_annotation(expression: Expression) -> TypeGuard[Node]:
    return isinstance(expression, Node) and expression.kind == "Annotation"


def _sort(expression: Expression) -> str:
    if isinstance(expression, Node):
        return _constructors()[expression.kind][0] if expression.kind in _constructors() else "a"
    if is_literal(expression):
        return "n" if expression.isdigit() and len(expression) < 100 else "l"
    return "b" if is_null(expression) else "I"


class OntologyBuilder:
    """Fills in an ontology as a reader finds its parts. `line` and `offset` (in the text) say where the reader is."""

    def __init__(self, ontology: Ontology, text: str = "") -> None:
        self.ontology = ontology
        self.line, self.offset = 1, 0
        self.base = ""
        self._text = text
        self._anonymous: dict[str, Term] = {}

    def error(self, message: str, hint: str = "") -> InputError:
        start = self._text.rfind("\n", 0, self.offset) + 1
        excerpt = self._text[start : self.offset + 200].partition("\n")[0]
        span = Span(self.ontology.file, self.line, self.offset - start + 1)
        return InputError(
            [Diagnostic("error", "bad-ontology", message, span, hint or typography_hint(excerpt), excerpt)]
        )

    def full_iri(self, text: str) -> Term:
        if self.base and not re.match(r"[A-Za-z][A-Za-z0-9+.-]*:", text):
            text = resolve(self.base, text)
        return iri(text)

    def prefixed(self, name: str) -> Term:
        prefix, _, local = name.partition(":")
        namespace = self.ontology.prefixes.get(prefix, STANDARD_PREFIXES.get(prefix))
        if namespace is None:
            raise self.error(f"the prefix {prefix}: is not declared")
        return iri(namespace + local)

    def anonymous(self, label: str) -> Term:
        return self._anonymous.setdefault(label.removeprefix("_:"), null(f"b{len(self._anonymous)}"))

    def build(self, kind: str, args: Sequence[Expression]) -> Node:
        """A node whose arguments are of the right sorts. Its properties are noted in the signature.

        Annotations are taken off, once they have told whether a rule is switched off.
        """
        annotations = [one.args for one in args if _is_annotation(one)]
        if annotations:
            args = [one for one in args if not _is_annotation(one)]
        if kind == "Annotation":
            return Node(kind, tuple(args))
        if kind not in _constructors():
            raise self.error(f"{kind} is not a constructor of OWL 2")
        if not re.fullmatch(_constructors()[kind][1], "".join(map(_sort, args))):
            raise self.error(f"{kind or 'this list'} has the wrong number or kind of arguments")
        self._note_properties(kind, args)
        if kind == "DLSafeRule" and any(len(one) == 2 and switches_off(*one) for one in annotations):
            kind = "DisabledRule"
        return Node(kind, tuple(args))

    def add(self, axiom: Expression, line: int) -> None:
        if _is_annotation(axiom):
            return
        if isinstance(axiom, str) or not (is_axiom(axiom.kind) or axiom.kind == "DisabledRule"):
            raise self.error("an axiom was expected here")
        ontology, (kind, args) = self.ontology, axiom
        if kind == "Declaration" and isinstance(args[0], Node):
            ontology.signature.declare(args[0].kind, str(args[0].args[0]))
        elif kind == "Import":
            ontology.imports.setdefault(iri_text(str(args[0])), line)
        elif kind == "AnnotationAssertion":
            ontology.signature.annotation_properties.add(str(args[0]))
            ontology.assertions.add(Predicate(str(args[0]), 2), (str(args[1]), str(args[2])))
        else:
            ontology.axioms.append(Axiom(axiom, line))

    def _note_properties(self, kind: str, args: Sequence[Expression]) -> None:
        signature = self.ontology.signature
        if kind == "HasKey":
            signature.object_properties.update(leaves(args[1]))
            signature.data_properties.update(leaves(args[2]))
        elif kind.startswith("Data") and kind.endswith("Cardinality"):
            signature.data_properties.add(str(args[1]))
        elif kind in ("SubDataPropertyOf", "EquivalentDataProperties", "DisjointDataProperties"):
            signature.data_properties.update(map(str, args))
        elif "DataProperty" in kind or kind in ("DataSomeValuesFrom", "DataAllValuesFrom", "DataHasValue"):
            signature.data_properties.add(str(args[0]))
        elif kind in ANNOTATION_AXIOMS:
            signature.annotation_properties.update(map(str, args if kind.startswith("Sub") else args[:1]))
        elif kind == "DatatypeDefinition":
            signature.datatypes.add(str(args[0]))
