import random

import pyoxigraph as ox
import pytest

from dlgp import KnowledgeBase
from dlgp.formats.sparql.reader import read_sparql
from dlgp.formats.sparql.tree import SparqlQuery
from dlgp.formats.sparql.writer import literal_subjects_of, write_union
from dlgp.logic.formulas import DOMAIN, Atom, Fact, Predicate, Query, variables
from dlgp.logic.program import Program
from dlgp.logic.rdf_terms import decode_term
from dlgp.logic.terms import iri, literal, string
from dlgp.syntax.writer import Writer
from tests.formats.helpers import RDF, exported, parse
from tests.reference import matches

PREDICATES = [Predicate(name, arity) for name in ("p", "<http://e/q>") for arity in (1, 2, 3)]
CONSTANTS = ["a", "<http://e/b>", "7", string('} " ?X\n'), literal("x", language="fr")]


def read(text, **options):
    program, errors = read_sparql(text, "q.rq", **options)
    return [Writer().statement(query) for query in program.queries], errors


@pytest.mark.parametrize(
    ("text", "query"),
    [
        (
            "select distinct ?x $X { ?x a <C> ; <p> ?X, 1.5, -2 ;; }",
            "?(X, X_2) :- <C>(X), p(X, X_2), p(X, 1.5), p(X, -2).",
        ),
        ("SELECT * WHERE { ?b <p> [ <q> ?a ] . _:n <p> ?b }", "?(B, A) :- q(Blank, A), p(B, Blank), p(V__n, B)."),
        ("PREFIX : <e/> ASK { :a.b :p :c. { :d :p TRUE } }", "? :- <e/p>(<e/a.b>, <e/c>), <e/p>(<e/d>, true)."),
        (
            "BASE <http://e/> ASK{<a> <p> '''#x'''@EN, '1'^^<t>} # end",
            '? :- <http://e/p>(<http://e/a>, "#x"@en), <http://e/p>(<http://e/a>, "1"^^<http://e/t>).',
        ),
        ("SELECT ?x { ?x <p>/^(<q>/<r>) <a> }", "?(X) :- p(X, Via), q(a, Via_2), r(Via_2, Via)."),
        ("ASK { [ <p> 1 ] }", "? :- p(Blank, 1)."),
        ("# [mine]\nASK {}", "[mine] ? :- ."),
        ("SELECT ?x { ?x <http://www.w3.org/2002/07/owl#sameAs> <a> }", "?(X) :- X = a."),
    ],
)
def test_basic_graph_patterns(text, query):
    assert read(text) == ([query], [])


def test_with_triples_anything_may_be_a_variable():
    assert read("SELECT ?p { ?s ?p ?o; a ?c }", triples=True)[0] == [
        f"?(P) :- triple(S, P, O), triple(S, <{RDF}type>, C)."
    ]


@pytest.mark.parametrize(
    "text",
    [
        "SELECT ?x { ?x <p> ?y OPTIONAL { ?x <q> ?z } }",
        "SELECT ?x { { ?x <p> ?y } UNION { ?x <q> ?y } }",
        "SELECT ?x { ?x <p> ?y . FILTER(?y > 1) }",
        "SELECT ?x { ?x <p> ?y FILTER(!isBlank(?y)) }",
        "SELECT ?x { ?x <p> ?y ; MINUS { ?x <q> ?y } }",
        "SELECT ?x { BIND(1 AS ?x) }",
        "SELECT ?x { { SELECT ?x { ?x <p> ?y } } }",
        "SELECT ?x { ?x <p> ?y } LIMIT 0",
        "SELECT ?x { ?x <p> ?y } OFFSET 1",
        "SELECT ?x { ?x <p> ?y } order by ?x",
        "SELECT ?x { ?x <p> ?y } GROUP BY ?x",
        "SELECT ?x { ?x <p> ?y } VALUES ?x { 1 }",
        "SELECT (COUNT(*) AS ?n) { ?x <p> ?y }",
        "SELECT (?y AS ?z) { ?x <p> ?y }",
        "SELECT ?x { ?x <p>+ ?y }",
        "SELECT ?x { ?x <p>|<q> ?y }",
        "SELECT ?x { ?x ?p ?y }",
        "SELECT ?x { ?x a ?c }",
        "SELECT ?z { ?x <p> ?y }",
        "CONSTRUCT { ?x <p> ?y } { ?x <q> ?y }",
        "DESCRIBE <a>",
    ],
)
def test_anything_else_stays_sparql(text):
    program, errors = read_sparql(text, "q.rq")
    assert not errors
    assert [(type(query), query.text) for query in program.queries] == [(SparqlQuery, text)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SELECT ?x { SERVICE <s> { ?x <p> ?y } }", "SERVICE is not supported"),
        ("SELECT ?x { ?x <p> ?y;service silent?s{} }", "SERVICE is not supported"),
        ("ASK { FILTER NOT EXISTS { { SELECT * { SERVICE <s> {} } } } }", "SERVICE is not supported"),
        ("ASK { \\u0053ERVICE <s> {} }", "expected"),
        ("SELECT ?x FROM <g> { ?x <p> ?y }", "FROM is not supported"),
        ("CONSTRUCT FROM NAMED <g> WHERE { ?x <p> ?y }", "FROM is not supported"),
        ("DESCRIBE <a> FROM <g>", "FROM is not supported"),
        ("INSERT DATA { <a> <p> <b> }", "an update (INSERT)"),
        ("ASK {} LOAD <g>", "an update (LOAD)"),
        ("ASK { ?x e:p ?y }", "e: is not declared"),
        ("ASK { ?x <p> ", "the end of the file"),
        ("SELECT ?y { ?x <p> ?y } GROUP BY ?x", "?y is no key"),
        ("SELECT * { ?x <p> ?y } GROUP BY ?x", "* cannot be selected"),
        ("SELECT (1 AS ?x) { ?x <p> ?y }", "?x is bound already"),
        ("ASK { ?x <p> ?y BIND(1 AS ?y) }", "?y is bound already"),
        ("ASK { FILTER(COUNT(*) > 1) }", "COUNT cannot stand here"),
        ("ASK { FILTER(STRLEN()) }", "STRLEN takes 1 argument, not 0"),
        ("ASK { FILTER(<f>(1)) }", "the function f is unknown"),
        ("ASK { _:b <p> 1 OPTIONAL { _:b <q> 2 } }", "_:b is used in two patterns"),
        ("ASK { VALUES (?x ?y) { (1) } }", "expected a value or UNDEF"),
        ("ASK " + "{" * 5000, "nested"),
        ("ASK { FILTER" + "(" * 5000, "nested"),
        ("ASK { FILTER(1" + " + 1" * 5000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_or_a_refusal_is_named_and_located(text, message):
    queries, (error,) = read("\n" + text)
    assert not queries
    assert message in error.message
    assert error.span.line == 2


def random_atom(rng, terms):
    predicate = rng.choice(PREDICATES)
    return Atom(predicate, tuple(rng.choices(terms, k=predicate.arity)))


def random_query(rng, width):
    body = tuple(random_atom(rng, ["X", "Y", "Answer"] * 4 + CONSTANTS) for _ in range(rng.randint(0, 3)))
    answer = tuple(rng.choices([*variables(body) * 4, "Z", *CONSTANTS[:3]], k=width))
    return Query(answer, body + (Atom(DOMAIN, ("Z",)),) * ("Z" in answer))


def term_of(node):
    if isinstance(node, ox.Literal):
        return literal(node.value, node.datatype.value, node.language or "")
    return decode_term(iri(node.value))


@pytest.mark.parametrize("seed", range(150))
def test_oxigraph_finds_the_certain_answers_in_the_export(seed):
    rng = random.Random(seed)
    program = Program(facts=[Fact(tuple(random_atom(rng, [*CONSTANTS, "N", "M"]) for _ in range(25)))])
    width = rng.randint(0, 3)
    union = [random_query(rng, width) for _ in range(rng.choice([1, 1, 2, 3, 70]))]
    atoms = {Atom(predicate, row) for predicate, rows in program.batches() for row in rows}
    atoms |= {Atom(DOMAIN, (term,)) for atom in atoms for term in atom.terms}
    rows = {
        tuple(found.get(term, term) for term in query.answer) for query in union for found in matches(query.body, atoms)
    }

    store = ox.Store()
    store.load(exported(program, rng.choice(["turtle", "ntriples"])), ox.RdfFormat.TURTLE)
    result = store.query(write_union(union, {"e": "http://e/"}, literal_subjects=literal_subjects_of(program)))
    found = [tuple(map(term_of, solution)) for solution in result] if width else [()] * bool(result)
    assert sorted(found) == sorted(row for row in rows if not any(term[0] == "_" for term in row))


def test_an_empty_union_is_false():
    assert not ox.Store().query(write_union([], {}))


def test_a_query_over_absolute_iris_is_plain():
    program = parse("@prefix e: <http://e/>\n@prefix unused: <http://u/>\n?(X) :- e:C(X), e:p(X, Y).")
    assert write_union(program.queries, program.prefixes) == (
        "PREFIX e: <http://e/>\nSELECT DISTINCT ?X WHERE {\n  ?X a e:C .\n  ?X e:p ?Y .\n  FILTER(!isBlank(?X))\n}\n"
    )


def test_written_queries_read_back():
    program = parse('[one] ?(Y, X) :- p(X), r(X, "s"), t(X, Y, <A\\u0020b>), q("s").\n? :- r(a, X).')
    again, errors = read_sparql(exported(program, "sparql"), "q.rq")
    assert (again.queries, errors) == (program.queries, [])
    assert [query.label for query in again.queries] == ["one", ""]


def test_top_ranges_over_the_constants_of_the_rules_too():
    kb = KnowledgeBase().add("@top t\np(a). q(X, c) :- p(X).")
    store = ox.Store()
    store.load(exported(Program(facts=[Fact((Atom(Predicate("p", 1), ("a",)),))]), "turtle"), ox.RdfFormat.TURTLE)
    found = store.query(kb.rewrite("?(X) :- t(X).", to="sparql").text)
    assert sorted(term_of(node) for (node,) in found) == ["a", "c"]
