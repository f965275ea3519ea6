import pytest

from dlgp import InconsistentError, InputError, KnowledgeBase, Limits
from dlgp.logic.terms import XSD
from tests.owl.helpers import EX, TURTLE, write

INT = f'"1"^^<{XSD}int>'
PRICES = f'price(a, 19.90). price(b, 5). price(c, 01). price(d, {INT}). price(e, 1). label(a, "x"@en-GB).'
ENDLESS = "n(a). s(X, Y), n(Y) :- n(X). big(X) :- s(X, Y), big(Y). q(b)."


def rows(text, query, **options):
    return list(KnowledgeBase(**options).add(text).query(query))


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("SELECT ?p { ?x <price> ?p } ORDER BY ?x", ["19.90", "5", "01", INT, "1"]),
        ("SELECT ?x { ?x <price> ?p FILTER(?p = 1) }", ["c", "d", "e"]),
        ("SELECT ?x { ?x <price> ?p FILTER(sameTerm(?p, 01)) }", ["c"]),
        ("SELECT ?x { VALUES ?p { 01 } ?x <price> ?p }", ["c"]),
        ("SELECT ?x { ?x <price> ?p . <e> <price> ?p } LIMIT 9", ["e"]),
        ("SELECT ?x { ?x <price> ?p FILTER(DATATYPE(?p) = xsd:int) }", ["d"]),
        ("SELECT (STR(?p) AS ?s) { <a> <price> ?p }", ['"19.90"']),
        ("SELECT (MAX(?p) AS ?m) { ?x <price> ?p }", ["19.90"]),
        ("SELECT (SUM(?p) AS ?s) { ?x <price> ?p }", ["27.9"]),
        ("SELECT (AVG(?p) AS ?s) { <b> <price> ?p }", ["5.0"]),
        ("SELECT (COUNT(DISTINCT ?p) AS ?n) { ?x <price> ?p }", ["5"]),
        ("SELECT ?x { ?x <price> ?p FILTER(?p > 1) } ORDER BY ?p", ["b", "a"]),
        ("SELECT (GROUP_CONCAT(?p) AS ?s) { <a> <price> ?p }", ['"19.90"']),
        ('SELECT (STRDT("1", xsd:int) AS ?s) {}', [INT]),
        ('SELECT (LANG(?l) AS ?t) { ?x <label> ?l FILTER(LANG(?l) = "en-gb") }', ['"en-GB"']),
        ('SELECT ?x { ?x <label> ?l FILTER(?l = "x"@en-gb) }', ["a"]),
        ("SELECT (0 / 1.5 AS ?x) {}", ["0.0"]),
        ("SELECT (1 / 3 * 1.5 AS ?x) {}", ["0.499999999999999999"]),
        ("SELECT ((1 + 1) / 0e0 AS ?x) {}", [f'"INF"^^<{XSD}double>']),
        ("SELECT (1 / 0 AS ?x) {}", [None]),
        ("SELECT (9223372036854775807 + 1 AS ?x) {}", ["9223372036854775808"]),
        ("SELECT (9223372036854775806 + 1 + 1 AS ?x) {}", ["9223372036854775808"]),
        ("SELECT ?x { <nobody> <price>* ?x }", ["nobody"]),
        ('SELECT (COUNT(DISTINCT ?b) AS ?n) { ?x <price> ?p BIND(BNODE("b") AS ?b) }', ["5"]),
        ("SELECT (COUNT(DISTINCT *) AS ?n) { [] <price> [] }", ["1"]),
    ],
)
def test_terms_keep_their_spelling_and_compare_by_value(query, wanted):
    assert rows(PRICES, query) == [(term,) for term in wanted]


def test_a_relative_name_is_its_own_text():
    text = "p(<Émile>). p(zoe). p(<a\\u0020b>). p(<http://e/x>)."
    found = rows(text, "SELECT ?x (STR(?x) AS ?s) { ?x a <p> } ORDER BY ?x")
    assert [text for _, text in found] == ['"a b"', '"http://e/x"', '"zoe"', '"Émile"']
    assert rows(text, 'SELECT ?x { ?x a <p> FILTER(?x = IRI("zoe") && ?x IN (<zoe>)) }') == [("zoe",)]


def test_a_fact_may_start_with_a_literal():
    text = "next(1, 2). next(2, 3). next(3, end)."
    assert rows(text, "SELECT ?y { 1 <next>+ ?y }") == [("2",), ("3",), ("end",)]
    assert rows(text, "SELECT ?x ?p { ?x ?p ?y FILTER(?y > 2) }") == [("2", "next")]
    assert len(rows(text, "SELECT * { ?x <next>* ?y }")) == 10


def test_a_longer_fact_is_a_node_as_in_exported_rdf():
    node = "[] d:predicate <t>; d:arity 3; d:arg1 <a>; d:arg2 []; d:arg3 ?n"
    query = f"PREFIX d: <urn:dlgp:atom:> SELECT (SUM(?n) AS ?s) {{ {node} }}"
    assert rows("t(a, b, 2). t(a, c, 2). t(b, c, 7).", query) == [("4",)]


@pytest.mark.parametrize("store", [None, "duckdb:", "sqlite:", "oxigraph:"])
def test_variables_range_over_stated_nulls_and_not_over_invented_ones(store):
    text = "@una\nowns(ann, X), pet(X). owner(bob). owns(X, Y), pet(Y) :- owner(X). animal(X) :- pet(X)."
    assert rows(text, "SELECT ?x ?y { ?x <owns> ?y . ?y a <animal> } LIMIT 9", store=store) == [("ann", "_:n1")]
    assert rows(text, "SELECT ?x { ?x <owns> ?y . ?y a <animal> }", store=store) == [("ann",), ("bob",)]


@pytest.mark.parametrize("scheme", ["duckdb", "sqlite", "oxigraph"])
def test_the_blank_nodes_of_a_store_are_answers(scheme, tmp_path):
    KnowledgeBase().add("owns(ann, X), pet(X). owns(bob, X).").persist(url := f"{scheme}:{tmp_path / 'store'}")
    with KnowledgeBase(store=url).add("animal(X) :- pet(X).") as kb:
        assert list(kb.query("SELECT ?x { ?x <owns> ?y FILTER NOT EXISTS { ?y a <animal> } }")) == [("bob",)]


def test_a_variable_sees_what_extended_rules_derive():
    text = "age(ann, 40). age(bob, 9). pet(ann, X). adult(P) :- age(P, A), A >= 18. has(P, X) :- pet(P, X), adult(P)."
    assert rows(text, "SELECT ?x ?c { ?x a ?c }") == [("ann", "adult")]
    assert rows(text, "SELECT ?x ?y { ?x a <adult> OPTIONAL { ?x <has> ?y } }") == [("ann", "_:n1")]


def test_each_merged_name_is_a_row():
    text = "mother(c, ann). mother(c, anna). age(ann, 40). Y = Z :- mother(X, Y), mother(X, Z)."
    assert rows(text, "SELECT ?x { ?x <age> ?a FILTER(?a > 1) }") == [("ann",), ("anna",)]
    same = "<http://www.w3.org/2002/07/owl#sameAs>"
    assert rows(text, "SELECT ?p ?o { <anna> ?p ?o }") == [(same, "ann"), ("age", "40")]


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ("SELECT ?x { { ?x a <n> } UNION { ?x a <big> } }", 1),
        ("SELECT ?x { ?x a <n> FILTER EXISTS { ?x a <n> } } LIMIT 5", 1),
        ("SELECT ?x { ?x a <n> } ORDER BY ?x LIMIT 5", 0),
        ("SELECT (COUNT(*) AS ?c) { ?x a <n> }", 0),
        ("SELECT ?x { ?x a <q> OPTIONAL { ?x a <n> } }", 0),
        ("SELECT ?x { ?x a <q> MINUS { ?x a <n> } }", 0),
        ("SELECT ?x { ?x a <q> FILTER(EXISTS { ?x a <n> } = false) }", 0),
        ("ASK { FILTER NOT EXISTS { <b> a <n> } }", 0),
    ],
)
def test_unfinished_reasoning_gives_only_rows_that_stay(query, count):
    answers = KnowledgeBase().add(ENDLESS).query(query, strategy="chase", limits=Limits(max_rounds=3))
    assert (answers.complete, answers.count) == (False, count)
    assert ("no row is given" in answers.reason) == (not count)


def test_a_query_with_no_pattern_still_meets_an_inconsistency():
    with pytest.raises(InconsistentError):
        rows("p(a). ! :- p(X).", "SELECT (1 AS ?x) {}")


def test_a_timeout_stops_the_evaluation():
    kb = KnowledgeBase().add("".join(f"p({number})." for number in range(1000)))
    query = "SELECT (COUNT(*) AS ?n) { ?a a <p> . ?b a <p> . ?c a <p> . ?d a <p> . ?e a <p> }"
    answers = kb.query(query, limits=Limits(timeout=0.5))
    assert (list(answers), answers.complete) == ([], False)
    assert "timeout" in answers.reason


def test_another_process_gives_the_same(monkeypatch):
    query = "SELECT ?x (?p * 1.5 AS ?q) { ?x <price> ?p FILTER(?p < 99999999999999999999 || ?p > 0) } ORDER BY DESC(?x)"
    here = rows(PRICES, query)
    monkeypatch.setattr("dlgp.sparql.evaluation.QUICK_STEPS", 0)
    kb = KnowledgeBase().add(PRICES)
    assert list(kb.query(query)) == here
    assert here[-1] == ("a", "29.85")
    assert [found.code for found in kb.diagnostics] == ["number-out-of-range"]


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ('ASK { ?x <p> ?y FILTER(REGEX(?y, "(")) }', "bad-regex"),
        ("SELECT * { ?s ?p ?o }", "not-a-triple"),
        ("SELECT ?s { ?s <p> ?age FILTER(?agee) }", "unbound-variable"),
        ("SELECT ?S { ?s <p> ?age }", "unbound-variable"),
        ("SELECT * { ?s <p> ?o FILTER(?o > 1) }", "number-out-of-range"),
        ("SELECT (SUM(?x) AS ?s) { VALUES ?x { 9223372036854775807 1 } }", "number-out-of-range"),
        ("SELECT (AVG(?x * ?x) AS ?s) { VALUES ?x { 3000000000 3000000001 } }", "number-out-of-range"),
        ('SELECT (xsd:integer("99999999999999999999") AS ?s) {}', "number-out-of-range"),
        ("SELECT (xsd:integer(1e30) AS ?s) {}", "number-out-of-range"),
    ],
)
def test_what_is_passed_over_gives_a_warning(query, code):
    kb = KnowledgeBase().add("p(a, 123456789012345678901234567890). t(a, b, c).")
    kb.query(query)
    assert [found.code for found in kb.diagnostics] == [code]


def test_a_sum_or_a_cast_that_fails_for_another_reason_is_only_unbound():
    kb = KnowledgeBase()
    query = 'SELECT (SUM(?x) AS ?s) (xsd:integer("1.5") AS ?n) { VALUES ?x { 9223372036854775807 "a" } }'
    assert (list(kb.query(query)), kb.diagnostics) == ([(None, None)], ())


@pytest.mark.parametrize(
    ("test", "names"),
    [
        ("!= DAY", "cd"),
        ("= DAY", "a"),
        ("NOT IN (DAY, 1)", "cd"),
        ("IN (1, DAY)", "a"),
        ('!= xsd:date("2006-08-23Z")', "cd"),
    ],
)
def test_a_date_with_a_time_zone_is_neither_equal_nor_unequal_to_a_near_one_without(test, names):
    days = {"a": "2006-08-23", "b": "2006-08-23Z", "c": "2001-01-01", "d": "2001-01-01Z"}
    text = " ".join(f'on({name}, "{day}"^^<{XSD}date>).' for name, day in days.items())
    test = test.replace("DAY", '"2006-08-23"^^xsd:date')
    assert rows(text, f"SELECT ?x {{ ?x <on> ?d FILTER(?d {test}) }}") == [(name,) for name in names]


@pytest.mark.parametrize(
    ("facts", "query", "count", "warns"),
    [
        ("parent(ann).", "SELECT ?x { ?x <child> ?y }", 2, True),
        ("parent(ann).", "SELECT ?x { ?x <child> ?y } SELECT ?x { ?x <child> ?y } LIMIT 5", 2, True),
        ("parent(ann).", "ASK { <ann> <child> ?y }", 1, True),
        ("parent(ann).", "SELECT ?x { ?x <child> _:y }", 2, False),
        ("parent(ann).", "SELECT ?x ?y { ?x <child> ?y }", 1, False),
        ("parent(ann).", "SELECT ?y { ?x <child> ?y }", 1, False),
        ("parent(bob).", "SELECT ?x { ?x <child> ?y }", 1, False),
    ],
)
def test_a_row_that_needs_an_invented_individual_gives_a_warning(monkeypatch, facts, query, count, warns):
    monkeypatch.setattr("dlgp.api.conjunctive_sparql.SECONDS", 600)
    kb = KnowledgeBase().add("child(X, Y) :- parent(X). child(bob, cy). " + facts)
    assert kb.query_all(query)[0].count == count
    assert [found.code for found in kb.diagnostics] == ["invented-match"] * warns


@pytest.mark.parametrize(("selected", "codes"), [("?x ?a", ["blank-answer"]), ("?x ?c", [])])
def test_a_conjunctive_query_says_that_it_leaves_out_blank_nodes(monkeypatch, tmp_path, selected, codes):
    monkeypatch.setattr("dlgp.api.conjunctive_sparql.SECONDS", 600)
    kb = KnowledgeBase().load(write(tmp_path, TURTLE + ':bob :address [ :city "Paris" ] .', "data.ttl"))
    query = f"SELECT {selected} {{ ?x :address ?a . ?a :city ?c }}"
    assert (kb.query(query).count, kb.query(query + " ORDER BY ?x").count) == (0 if codes else 1, 1)
    assert [found.code for found in kb.diagnostics] == codes


def test_graph_matches_nothing_unless_named_graphs_were_merged(tmp_path):
    query = "SELECT * { { ?x a <p> } UNION { GRAPH ?g { ?x a <p> } } FILTER NOT EXISTS { GRAPH <g> {} } }"
    kb = KnowledgeBase().add("p(b). p(a).")
    assert list(kb.query(query)) == [("a", None), ("b", None)]
    assert [found.code for found in kb.diagnostics] == ["no-named-graph"]
    kb.load(write(tmp_path, TURTLE + ":g { :a :q :b }", "data.trig"))
    with pytest.raises(InputError, match="were merged into one"):
        kb.query(query)


def test_a_refused_query_never_reaches_oxigraph(monkeypatch):
    monkeypatch.setattr("pyoxigraph.Store", None)
    for query in ("ASK { SERVICE <urn:none> {} }", "ASK FROM <urn:none> {}", "LOAD <urn:none>"):
        with pytest.raises(InputError, match="not supported"):
            KnowledgeBase().query(query)


def test_text_in_a_query_stays_text():
    text = '"} SERVICE <urn:none> { \\" \\\\u0022 \\n"'
    assert rows("", f"SELECT ({text} AS ?x) (<a\\u003E\\u0020b> AS ?y) {{}}") == [(text, "<a\\u003E\\u0020b>")]


@pytest.mark.parametrize(("name", "arities", "warns"), [("a", set(), False), ("A", {1}, True), ("p", {2}, True)])
def test_describing_a_name_classifies_only_what_it_may_be(tmp_path, name, arities, warns):
    text = TURTLE + ":A rdfs:subClassOf :B . :p rdfs:subPropertyOf :q . :a a :A ; :p :b ."
    kb = KnowledgeBase().load(write(tmp_path, text, "ontology.ttl"))
    above = {"a": "B", "A": "B", "p": "q"}[name]
    assert f"<{EX}{above}>" in {value for _, _, value in kb.query(f"DESCRIBE :{name}")}
    assert (set(kb._state.schema().found), bool(kb.diagnostics)) == (arities, warns)
