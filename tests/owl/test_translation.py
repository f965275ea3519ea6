"""The exact rules for each construct, and the warning for each thing that is left out."""

import subprocess
import sys
from itertools import combinations

import pytest

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.chase.violations import InconsistentError
from dlgp.owl.domain import abridged
from dlgp.owl.model import MAX_DEPTH
from dlgp.owl.reader import read_ontologies
from tests.owl.helpers import functional, lines, read, write

IRREFLEXIVE = "! :- differentFrom(X, X)"
EXACT = {
    "SubClassOf(:A ObjectIntersectionOf(:B ObjectSomeValuesFrom(:p :C)))": ["B(X), p(X, Y), C(Y) :- A(X)"],
    "SubClassOf(ObjectSomeValuesFrom(ObjectInverseOf(:p) owl:Thing) :A)": ["A(Y) :- p(X, Y)"],
    "SubClassOf(owl:Thing ObjectAllValuesFrom(:p :A))": ["A(Y) :- p(X, Y)"],
    "SubClassOf(owl:Thing :A)": ["A(X) :- Thing(X)"],
    "SubClassOf(owl:Thing owl:Nothing)": ["! :- Thing(X)"],
    "SubClassOf(:A ObjectSomeValuesFrom(:p owl:Nothing))": ["! :- A(X)"],
    "SubClassOf(:A ObjectSomeValuesFrom(owl:topObjectProperty :B))": ["B(Y) :- A(X)"],
    "SubClassOf(ObjectUnionOf(:A ObjectOneOf(:a)) :B)": ["B(X) :- A(X)", "B(a)"],
    "SubClassOf(:A ObjectHasValue(:p :a))": ["p(X, a) :- A(X)"],
    "SubClassOf(:A ObjectUnionOf(ObjectComplementOf(:B) :C))": ["C(X) :- A(X), B(X)"],
    "SubClassOf(ObjectComplementOf(:A) ObjectComplementOf(:B))": ["A(X) :- B(X)"],
    "SubClassOf(ObjectMinCardinality(2 :p) owl:Nothing)": ["Y = Z :- p(X, Y), p(X, Z)"],
    "SubClassOf(:A ObjectComplementOf(ObjectAllValuesFrom(:p ObjectComplementOf(:B))))": ["p(X, Y), B(Y) :- A(X)"],
    "SubClassOf(:A ObjectMinCardinality(2 :p))": [IRREFLEXIVE, "p(X, Y), p(X, Z), differentFrom(Y, Z) :- A(X)"],
    "SubClassOf(:A ObjectSomeValuesFrom(:p ObjectComplementOf(:B)))": ["! :- aux(X), B(X)", "p(X, Y), aux(Y) :- A(X)"],
    "ClassAssertion(ObjectAllValuesFrom(:p :A) :a)": ["A(X) :- p(a, X)"],
    "ClassAssertion(ObjectSomeValuesFrom(:p :A) :a)": ["p(a, X), A(X)"],
    "ClassAssertion(ObjectAllValuesFrom(:p :A) _:x)": ["A(Y) :- p(X, Y), aux(X)", "aux(X1)"],
    "SameIndividual(_:x :a) ClassAssertion(:A _:x)": ["X = a :- aux(X)", "aux(X1), A(X1)"],
    "ObjectPropertyAssertion(ObjectInverseOf(:p) :a :b)": ["p(b, a)"],
    "InverseObjectProperties(ObjectInverseOf(:p) :q)": ["p(X, Y) :- q(X, Y)", "q(X, Y) :- p(X, Y)"],
    "SubObjectPropertyOf(:p owl:bottomObjectProperty)": ["! :- p(X, Y)"],
    "SubClassOf(:A :B) SubClassOf(Annotation(rdfs:label :x) :A :B) EquivalentClasses(:A :B)": [
        "A(X) :- B(X)",
        "B(X) :- A(X)",
    ],
    "DisjointClasses(:A :B) DisjointClasses(:B :A) SameIndividual(:a :b) SameIndividual(:b :a)": [
        "! :- A(X), B(X)",
        "a = b",
    ],
    "SubClassOf(:A :A) SubClassOf(:A owl:Thing) SubClassOf(owl:Nothing ObjectUnionOf(:A :B))": [],
    "SubClassOf(ObjectSomeValuesFrom(:p :A) ObjectMinCardinality(1 :p)) SubObjectPropertyOf(:p :p)": [],
    "Declaration(NamedIndividual(:a)) Declaration(NamedIndividual(:b)) ClassAssertion(:A :b)": ["A(b)", "Thing(a)"],
    'AnnotationAssertion(rdfs:label :a "x") AnnotationAssertion(rdfs:label :A "y") ClassAssertion(:A :a)': [
        "A(a)",
        'label(a, "x")',
    ],
    "SubClassOf(:A DataSomeValuesFrom(:v xsd:integer)) DataPropertyRange(:v xsd:string)": ["v(X, Y) :- A(X)"],
    "DLSafeRule(Body(ClassAtom(:A Variable(:x))) Head())": ["! :- A(X)"],
    "DLSafeRule(Body(ClassAtom(owl:Thing Variable(:x))) Head(SameIndividualAtom(Variable(:x) :a)))": [
        "X = a :- Thing(X)"
    ],
}
PARTIAL = {
    "SubClassOf(:A ObjectIntersectionOf(:B ObjectUnionOf(:C :D)))": ("disjunction", ["B(X) :- A(X)"]),
    "SubClassOf(:A ObjectSomeValuesFrom(:p ObjectOneOf(:a :b)))": (
        "disjunction",
        ["Thing(a)", "Thing(b)", "p(X, Y) :- A(X)"],
    ),
    "SubClassOf(ObjectUnionOf(:A ObjectAllValuesFrom(:p :B)) :C)": ("universal restriction", ["C(X) :- A(X)"]),
    "EquivalentClasses(:A ObjectAllValuesFrom(:p :B))": ("universal restriction", ["B(Y) :- A(X), p(X, Y)"]),
    "SubClassOf(:A ObjectMaxCardinality(1 :p ObjectComplementOf(:B)))": ("complement", []),
    "SubClassOf(:A ObjectMaxCardinality(2 :p))": ("count", []),
    "Declaration(Datatype(:t)) SubClassOf(:A DataSomeValuesFrom(:v :t))": ("datatype", ["v(X, Y) :- A(X)"]),
    'DataPropertyRange(:v DatatypeRestriction(xsd:int xsd:pattern "1"))': ("facets", []),
    "DLSafeRule(Body(BuiltInAtom(:less Variable(:x) Variable(:y))) Head(ClassAtom(:A Variable(:x))))": ("built-in", []),
    "DLSafeRule(Body(ClassAtom(:A Variable(:x))) Head(ClassAtom(:B Variable(:y))))": ("missing from its body", []),
}


@pytest.mark.parametrize("axioms", EXACT)
def test_exact(tmp_path, axioms):
    program, diagnostics = read(tmp_path, functional(axioms))
    assert (lines(program), diagnostics) == (EXACT[axioms], [])


@pytest.mark.parametrize("axioms", PARTIAL)
def test_left_out(tmp_path, axioms):
    reason, kept = PARTIAL[axioms]
    program, (warning,) = read(tmp_path, functional(axioms))
    assert lines(program) == kept
    assert (warning.code, warning.span.line) == ("untranslated-axiom", 3)
    summary, _, axiom = warning.message.partition(": ")
    assert reason in summary
    assert summary.endswith("in part") == bool(kept)
    assert axiom.partition(" ")[0] in axioms


def test_a_datatype_links_the_axioms_that_name_it(tmp_path):
    axioms = """SubClassOf(:A DataSomeValuesFrom(:v xsd:integer)) SubClassOf(DataSomeValuesFrom(:v xsd:integer) :B)
        ClassAssertion(:A :a) DataPropertyAssertion(:v :b "1"^^xsd:integer) DataPropertyAssertion(:v :c "x")"""
    found = KnowledgeBase().load(write(tmp_path, functional(axioms))).query("?(X) :- :B(X).")
    assert found.to_json()["answers"] == [["<http://example.org/a>"], ["<http://example.org/b>"]]


@pytest.mark.parametrize(
    "layer",
    [
        "ObjectMinCardinality(3 :p {})",
        "ObjectExactCardinality(1 :p {})",
        "ObjectSomeValuesFrom(:p ObjectAllValuesFrom(:q {}))",
        "ObjectIntersectionOf(ObjectUnionOf(:A :B) ObjectSomeValuesFrom(:p {}))",
        "ObjectAllValuesFrom(:p ObjectUnionOf(ObjectComplementOf(ObjectUnionOf(:A :B)) {}))",
    ],
)
@pytest.mark.parametrize("axiom", ["SubClassOf(:C {})", "SubClassOf({} :C)", "DisjointClasses(:C {})"])
def test_nesting_does_not_blow_up(tmp_path, axiom, layer):
    expression = ":D"
    for _ in range(MAX_DEPTH // 2 - 2):
        expression = layer.format(expression)
    program, diagnostics = read(tmp_path, functional(axiom.format(expression)))
    assert {found.severity for found in diagnostics} <= {"warning"}
    assert len(program.rules) + len(program.constraints) < 20 * MAX_DEPTH


def test_a_product_of_unions_keeps_its_meaning(tmp_path):
    unions = " ".join(f"ObjectUnionOf(:A{index} :B{index})" for index in range(30))
    facts = [f"ClassAssertion(:{'AB'[index % 2]}{index} :{name})" for name in "ab" for index in range(30)][:-1]
    path = write(tmp_path, functional(f"SubClassOf(ObjectIntersectionOf({unions}) :C) {' '.join(facts)}"))
    assert KnowledgeBase().load(path).query("?(X) :- :C(X).").to_json()["answers"] == [["<http://example.org/a>"]]


@pytest.mark.parametrize(
    ("axiom", "clash"), [("DifferentIndividuals", ":n{} = :n{}."), ("DisjointClasses", ":n{}(a), :n{}(a).")]
)
def test_long_lists_are_not_quadratic(tmp_path, axiom, clash):
    def text(size):
        return functional(f"{axiom}({' '.join(f':n{index}' for index in range(size))})")

    assert len(lines(read(tmp_path, text(1000))[0])) < 11_000
    path = write(tmp_path, text(33))
    assert KnowledgeBase().load(path).add(clash.format(5, 5)).query("? :- a = a.").count == 1
    for pair in combinations((0, 1, 2, 16, 31, 32), 2):
        with pytest.raises(InconsistentError):
            KnowledgeBase().load(path).add(clash.format(*pair)).query("? :- a = a.")


def test_helpers_of_ontologies_converted_apart_do_not_collide(tmp_path):
    def helpers(axioms):
        program, _ = read(tmp_path, functional(axioms))
        return {atom.predicate for rule in program.rules for atom in rule.body if "urn:dlgp" in atom.predicate.name}

    only = "SubClassOf(:A ObjectSomeValuesFrom(:p ObjectAllValuesFrom(:q {})))"
    anonymous = "ClassAssertion(ObjectAllValuesFrom(:q :B) _:x) ClassAssertion({} _:x)"
    for axioms in only, anonymous:
        first, second = helpers(axioms.format(":B")), helpers(axioms.format(":C"))
        assert first and second and first.isdisjoint(second)


def test_output_is_the_same_on_every_run_and_reads_back(tmp_path, monkeypatch):
    path = write(tmp_path, functional("\n".join([*EXACT, *PARTIAL])))
    outputs = set()
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        run = subprocess.run([sys.executable, "-m", "dlgp", "convert", path], capture_output=True, check=True)
        outputs.add((run.stdout, run.stderr))
    ((text, _),) = outputs
    expected = KnowledgeBase().load(path).check().counts
    rules = len(abridged(read_ontologies([path])[0], ()).rules)
    assert KnowledgeBase().add(text.decode()).check().counts == {**expected, "rules": rules}
