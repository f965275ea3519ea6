"""Annotations, what their properties' axioms derive, and those that switch a rule off, in each syntax."""

import pytest

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.inputs.reading import read_inputs
from dlgp.owl.domain import with_implied
from tests.owl.helpers import EX, TURTLE, functional, lines, manchester, read, write

LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
SWITCH = "http://swrl.stanford.edu/ontologies/3.3/swrla.owl#isRuleEnabled"


def owl_xml(axioms):
    return f'<Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="{EX}">{axioms}</Ontology>'


def answers(kb, query):
    return sorted(" ".join(row).replace(EX, "") for row in kb.query(query).to_json()["answers"])


@pytest.mark.parametrize(
    "text",
    [
        TURTLE
        + """:n a owl:AnnotationProperty ; rdfs:subPropertyOf :m ; rdfs:domain :D ; rdfs:range :R, rdfs:Literal .
        :m a owl:AnnotationProperty ; rdfs:subPropertyOf rdfs:label . :C a owl:Class ; :n :v .""",
        functional(
            """SubAnnotationPropertyOf(:n :m) SubAnnotationPropertyOf(:m rdfs:label) AnnotationPropertyDomain(:n :D)
            AnnotationPropertyRange(:n :R) Declaration(Class(:C)) AnnotationAssertion(:n :C :v)"""
        ),
        manchester(
            """AnnotationProperty: n SubPropertyOf: m Domain: D Range: R, xsd:string
            AnnotationProperty: m SubPropertyOf: rdfs:label Class: C Annotations: n v"""
        ),
        owl_xml(
            f"""<SubAnnotationPropertyOf><AnnotationProperty IRI="n"/><AnnotationProperty IRI="{LABEL}"/>
            </SubAnnotationPropertyOf><Declaration><Class IRI="C"/></Declaration>
            <AnnotationPropertyDomain><AnnotationProperty IRI="n"/><IRI>D</IRI></AnnotationPropertyDomain>
            <AnnotationPropertyRange><AnnotationProperty IRI="n"/><IRI>R</IRI></AnnotationPropertyRange>
            <AnnotationAssertion><AnnotationProperty IRI="n"/><IRI>C</IRI><IRI>v</IRI></AnnotationAssertion>"""
        ),
    ],
    ids=range(4),
)
def test_axioms_of_annotation_properties(tmp_path, text):
    program, diagnostics = read(tmp_path, text)
    assert diagnostics == [] and "n(C, v)" not in lines(program)
    expected = {f"<{LABEL}>(X, Y)": "<C>", f"<{EX}D>(X)": "<C>", f"<{EX}R>(X)": "<v>"}
    for body, name in expected.items():
        assert answers(KnowledgeBase().load(write(tmp_path, text)), f"?(X) :- {body}.") == [name]


def test_what_a_domain_types_is_an_individual_but_a_literal_never_is(tmp_path):
    axioms = """:n a owl:AnnotationProperty ; rdfs:domain :D ; rdfs:range :R . owl:Thing rdfs:subClassOf :E .
    :C a owl:Class ; :n "x" ."""
    kb = KnowledgeBase().load(write(tmp_path, TURTLE + axioms))
    assert answers(kb, "?(X) :- :D(X), :E(X).") == ["<C>"]
    assert answers(kb, "?(X) :- :R(X), :E(X).") == []


def test_a_domain_that_rules_cannot_conclude_is_reported(tmp_path):
    _, (warning,) = read(tmp_path, TURTLE + ":n a owl:AnnotationProperty ; rdfs:domain [ owl:unionOf (:A :B) ] .")
    assert warning.code == "untranslated-axiom"


BLANKS = [
    TURTLE + ':r a owl:ReflexiveProperty . :a :p [ rdfs:label "x" ], [ rdfs:label "y" ; a :B ] .',
    functional(
        """ReflexiveObjectProperty(:r) ObjectPropertyAssertion(:p :a _:x) AnnotationAssertion(rdfs:label _:x "x")
        ObjectPropertyAssertion(:p :a _:y) AnnotationAssertion(rdfs:label _:y "y") ClassAssertion(:B _:y)"""
    ),
]


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
@pytest.mark.parametrize("text", BLANKS, ids=range(2))
def test_a_blank_node_keeps_its_label(tmp_path, text, store):
    with KnowledgeBase(store=store) as kb:
        kb.load(write(tmp_path, text))
        assert answers(kb, f"?(L) :- :p(:a, Y), <{LABEL}>(Y, L).") == ['"x"', '"y"']
        assert answers(kb, f"?(L) :- :B(Y), :r(Y, Y), <{LABEL}>(Y, L).") == ['"y"']
        assert answers(kb, "?(X) :- :r(X, X).") == ["<a>"]


def test_implying_again_adds_no_second_copy(tmp_path):
    query = write(tmp_path, f"?(L) :- <{LABEL}>(X, L).", "q.dlgp")
    program = with_implied(read_inputs([write(tmp_path, BLANKS[0]), query])[0])
    assert lines(with_implied(program)) == lines(program)


def test_a_store_cannot_share_blank_nodes_with_annotations(tmp_path):
    KnowledgeBase().add("p(a).").persist(url := f"sqlite:{tmp_path / 'facts.db'}")
    with KnowledgeBase(store=url).load(write(tmp_path, BLANKS[0])) as kb:
        kb.persist()
        assert answers(kb, f"?(L) :- :p(:a, Y), <{LABEL}>(Y, L).") == []
        assert "blank-annotation" in [found.code for found in kb.diagnostics]


def rdf_rule(variable, more=""):
    body, head = (f"([ a swrl:ClassAtom ; swrl:classPredicate :{name} ; swrl:argument1 {variable} ])" for name in "AB")
    return f"{TURTLE}[ a swrl:Imp ; swrl:body {body} ; swrl:head {head} ; {more} ] ."


RULES = [
    rdf_rule("<urn:swrl:var#x>", f"<{SWITCH}> STATE"),
    functional(
        f"""DLSafeRule(Annotation(Annotation(rdfs:label "x") <{SWITCH}> "STATE"^^xsd:boolean)
        Body(ClassAtom(:A Variable(:x))) Head(ClassAtom(:B Variable(:x))))"""
    ),
    manchester(f"Rule: Annotations: <{SWITCH}> STATE A(?x) -> B(?x)"),
    owl_xml(
        f"""<DLSafeRule><Annotation><AnnotationProperty IRI="{SWITCH}"/><Literal>STATE</Literal></Annotation>
        <Body><ClassAtom><Class IRI="A"/><Variable IRI="x"/></ClassAtom></Body>
        <Head><ClassAtom><Class IRI="B"/><Variable IRI="x"/></ClassAtom></Head></DLSafeRule>"""
    ),
]


@pytest.mark.parametrize(
    ("state", "rules", "codes"), [("true", ["B(X) :- A(X)"], []), ("false", [], ["disabled-rule"])]
)
@pytest.mark.parametrize("text", RULES, ids=range(4))
def test_a_rule_that_is_switched_off_does_not_fire(tmp_path, text, state, rules, codes):
    program, diagnostics = read(tmp_path, text.replace("STATE", state))
    assert (lines(program), [found.code for found in diagnostics]) == (rules, codes)


@pytest.mark.parametrize(
    ("own", "rule"), [("", "B(X) :- A(X)"), (":x a owl:NamedIndividual .", "B(x) :- A(x)")], ids=range(2)
)
def test_variables_from_another_file(tmp_path, own, rule):
    paths = write(tmp_path, rdf_rule(":x") + own), write(tmp_path, TURTLE + ":x a swrl:Variable .", "v.ttl")
    assert rule in lines(read_inputs(paths)[0])


@pytest.mark.parametrize(
    ("ontology", "data", "count"),
    [
        (functional("SubClassOf(:A :C) SameIndividual(:A :B)"), "", 1),
        (manchester("ObjectProperty: p Individual: p SameAs: q"), "", 1),
        (TURTLE + ":A a owl:Class .", ":A owl:sameAs :B, :C .", 1),
        (TURTLE + ":b :q :c .", ":a :p :b . :q owl:sameAs :p .", 1),
        (TURTLE + ":A a owl:Class .", ":a :p :b . :q owl:sameAs :p .", 1),
        (TURTLE + ":A a owl:Class . :a a :A ; owl:sameAs :b .", ":b owl:sameAs :c .", 0),
    ],
    ids=range(6),
)
def test_same_as_between_classes_or_properties(tmp_path, ontology, data, count):
    kb = KnowledgeBase().load(write(tmp_path, ontology), write(tmp_path, TURTLE + data, "data.ttl"))
    kb.query("?(X) :- X = :a.")
    assert [found.code for found in kb.diagnostics].count("same-as-vocabulary") == count
