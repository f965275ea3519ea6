"""Over an ontology, literals match by value under `not`, and in every kind of SPARQL query."""

import pytest

from dlgp import DlgpWarning, KnowledgeBase
from tests.owl.helpers import EX, TURTLE, write

DATA = """:age a owl:DatatypeProperty . :limit a owl:DatatypeProperty . :Person a owl:Class .
:a a :Person; :age "42"^^xsd:int . :b a :Person; :age 42.0 . :c a :Person; :age 7 .
:a :limit 42 . :rule :limit 042 ."""


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("?(X) :- :Person(X), not :age(X, 42).", "c"),
        ("?(X) :- :Person(X), :limit(:rule, V), not :age(X, V).", "c"),
        ("?(X) :- :Person(X), not (:age(X, V), :limit(X, V)).", "bc"),
        ("?(X) :- :age(X, V), not :limit(:rule, V).", "c"),
        ("SELECT ?x { ?x :age 42 } LIMIT 9", "ab"),
        ("SELECT ?x { ?x ?p 7.0 }", "c"),
        ("SELECT ?x { ?x :age ?v ; :limit ?v } LIMIT 9", "a"),
        ("SELECT ?x { ?x :age ?v . ?y :limit ?v } LIMIT 9", "aabb"),
        ("SELECT ?x { ?x :age ?v FILTER NOT EXISTS { ?y :limit ?v } }", "c"),
        ("SELECT ?x { ?x :age ?v MINUS { :rule :limit ?v } }", "c"),
        ("SELECT ?x { ?x :age ?v OPTIONAL { ?y :limit ?v } FILTER(!BOUND(?y)) }", "c"),
        ("SELECT ?x { ?x a :Person FILTER NOT EXISTS { ?x :age 42 } }", "c"),
        ("SELECT ?x { ?x :age ?v VALUES ?v { 42 } }", "ab"),
        ("SELECT ?x { ?x :age ?v } VALUES ?v { 42 }", "ab"),
        ("SELECT ?x { BIND(42 AS ?v) ?x :age ?v }", "ab"),
        ("SELECT ?x { ?x :age ?v { SELECT ?v { :rule :limit ?v } } }", "ab"),
        ("SELECT ?x { ?x :age ?v { SELECT (MAX(?w) AS ?v) { ?y :limit ?w } } }", "ab"),
    ],
)
def test_rows(tmp_path, query, names):
    found = KnowledgeBase().load(write(tmp_path, TURTLE + DATA, "data.ttl")).query(query)
    assert "".join(name[len(EX) + 1 : -1] for (name,) in sorted(found)) == names


def test_values_that_cannot_join_by_value_say_so(tmp_path):
    kb = KnowledgeBase().load(write(tmp_path, TURTLE + DATA, "data.ttl"))
    with pytest.warns(DlgpWarning, match="joined-by-spelling"):
        kb.query("SELECT ?v { VALUES ?v { 42 } VALUES ?v { 42.0 } }")


def test_a_rule_under_not(tmp_path):
    kb = KnowledgeBase().load(write(tmp_path, TURTLE + DATA, "data.ttl"))
    kb.add(f"@prefix : <{EX}> other(X) :- :Person(X), not :age(X, 42).")
    assert list(kb.query("?(X) :- other(X).")) == [(f"<{EX}c>",)]


def test_each_branch_of_a_union_keeps_its_spelling(tmp_path):
    kb = KnowledgeBase().load(write(tmp_path, TURTLE + DATA, "data.ttl"))
    assert set(kb.query("SELECT ?v { { :b :age ?v } UNION { :rule :limit ?v } }")) == {("42.0",), ("042",)}
