"""A class expression in a pattern gives the names that are entailed to be in it."""

import pytest

from dlgp import KnowledgeBase
from tests.owl.helpers import EX, TURTLE, write

ONTOLOGY = """:Parent rdfs:subClassOf [ owl:onProperty :child ; owl:someValuesFrom :Person ] .
:age a owl:DatatypeProperty .
:a a :Parent, :Woman . :b :child :c ; :age 042 . :c a :Woman ."""
ON = "owl:onProperty :child ;"


def ask(folder, query):
    kb = KnowledgeBase().load(write(folder, TURTLE + ONTOLOGY, "ontology.ttl"))
    return "".join(name[len(EX) + 1 : -1] for (name,) in kb.query(query)), {found.code for found in kb.diagnostics}


@pytest.mark.parametrize(
    ("expression", "names"),
    [
        (f"a owl:Restriction ; {ON} owl:someValuesFrom owl:Thing", "ab"),
        (f"{ON} owl:someValuesFrom :Person", "a"),
        (f"{ON} owl:minCardinality 1", "ab"),
        (f"{ON} owl:minQualifiedCardinality 1 ; owl:onClass :Woman", "b"),
        (f"{ON} owl:hasValue :c", "b"),
        (f"{ON} owl:someValuesFrom [ owl:unionOf (:Person [ owl:oneOf (:c) ]) ]", "ab"),
        ("owl:onProperty :age ; owl:hasValue 42", "b"),
        ("owl:onProperty [ owl:inverseOf :child ] ; owl:someValuesFrom owl:Thing", "c"),
        (f"owl:intersectionOf (:Woman [ {ON} owl:minCardinality 1 ])", "a"),
        ("owl:unionOf (:Woman :Parent)", "ac"),
        ("owl:unionOf ()", ""),
        ("owl:oneOf (:a :b)", "ab"),
    ],
)
def test_members(tmp_path, expression, names):
    assert ask(tmp_path, f"SELECT ?x {{ ?x a [ {expression} ] }}") == (names, set())


def test_among_other_patterns(tmp_path):
    parent = f"[ {ON} owl:minCardinality 1 ]"
    query = f"SELECT ?x {{ ?x a :Woman . :a a {parent} MINUS {{ ?x a {parent} }} }}"
    assert ask(tmp_path, query) == ("c", set())


@pytest.mark.parametrize(
    "expression",
    [
        f"[ {ON} owl:allValuesFrom :Person ]",
        f"[ {ON} owl:minCardinality 2 ]",
        f"[ {ON} owl:someValuesFrom ?class ]",
        "[ owl:complementOf :Woman ]",
        f"_:self . _:self {ON} owl:someValuesFrom _:self",
    ],
)
def test_any_other_gives_a_warning(tmp_path, expression):
    assert ask(tmp_path, f"SELECT ?x {{ ?x a {expression} }}") == ("", {"axiom-query"})
