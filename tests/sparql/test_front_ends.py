import io
import json

import pyoxigraph as ox
import pytest

from dlgp import KnowledgeBase
from dlgp.formats.sparql.detection import is_sparql
from dlgp.repl.entries import entries, is_ready
from tests.case_files import case_name, cases, check_case

DATA = '@prefix : <http://e/>\n:P(:a). :P(:b). :age(:a, 7). :name(:a, "A, \\"x\\""@en). :knows(:a, X).'
QUERY = "SELECT ?who ?age { ?who a :P OPTIONAL { ?who :age ?age } } ORDER BY DESC(?who)"
ONTOLOGY = """@prefix : <http://e/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
:p a owl:ObjectProperty . :a a [ owl:onProperty :p ; owl:someValuesFrom :C ] . :b :p [ a :C ] ."""


@pytest.fixture
def write(tmp_path):
    def file(text, name="data.dlgp"):
        (path := tmp_path / name).write_text(text)
        return path

    return file


@pytest.fixture
def script(cli, monkeypatch):
    def run(text, *arguments):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        return cli("shell", *arguments)

    return run


def test_an_anonymous_individual_is_an_answer_and_a_restrictions_successor_is_not(cli, script, write):
    ontology, query = write(ONTOLOGY, "o.ttl"), "SELECT ?x ?y { ?x :p ?y } LIMIT 5"
    (found,) = cli("query", ontology, "-q", query, "--format", "json").json["queries"]
    assert (found["answers"], found["exact"]) == ([["<http://e/b>", "_:n1"]], True)
    assert script(query, ontology).out.split()[4:8] == [":b", "_:n1", "1", "answer"]


@pytest.mark.parametrize("path", [one for one in cases("ontologies") if "sparql-" in case_name(one)], ids=case_name)
def test_case(cli, monkeypatch, path):
    check_case(cli, monkeypatch, path)


def test_rows_keep_their_order_and_their_gaps_in_each_format(cli, write):
    def out(to):
        return cli("query", write(DATA), "-q", QUERY, "--format", to).out

    assert json.loads(out("json"))["queries"][0]["answers"] == [["<http://e/b>", None], ["<http://e/a>", "7"]]
    assert out("text").split()[-3:] == [":b", ":a", "7"]
    assert out("csv") == "Who,Age\n<http://e/b>,\n<http://e/a>,7\n"
    assert out("sparql-csv") == "who,age\r\nhttp://e/b,\r\nhttp://e/a,7\r\n"
    assert out("dlgp").splitlines()[-2:] == ["q1(:a, 7).", "q1(:b, X1)."]
    solutions = ox.parse_query_results(out("sparql-json"), ox.QueryResultsFormat.JSON)
    wanted = [(ox.NamedNode("http://e/b"), None), (ox.NamedNode("http://e/a"), ox.Literal(7))]
    assert [(row["who"], row["age"]) for row in solutions] == wanted


def test_python_gets_none_for_a_gap():
    answers = KnowledgeBase().add(DATA).query(QUERY)
    assert list(answers) == answers.rows == [("<http://e/b>", None), ("<http://e/a>", "7")]
    assert [age for _, age in answers.values()] == [None, 7]
    assert answers.to_arrow()["Age"].to_pylist() == [None, 7]
    assert answers.to_pandas()["Age"].isna().tolist() == [True, False]


def test_conjunctive_queries_have_sparqls_formats_too(cli, write, tmp_path):
    data, out = write(DATA), tmp_path / "out.srj"
    assert cli("query", data, "-q", "SELECT ?n { :a :name ?n }", "--format", "sparql-csv").out == 'n\r\n"A, ""x"""\r\n'
    cli("query", data, "-q", "?(N) :- :name(:a, N).", "-o", out)
    node = {"type": "literal", "value": 'A, "x"', "xml:lang": "en"}
    assert json.loads(out.read_text()) == {"head": {"vars": ["N"]}, "results": {"bindings": [{"N": node}]}}
    assert cli("query", data, "-q", "ASK { :a a :P }", "--format", "sparql-json").json == {"head": {}, "boolean": True}


@pytest.mark.parametrize("to", ["turtle", "ntriples"])
def test_construct_and_describe_give_triples(cli, write, to):
    def triples(query):
        return list(ox.parse(cli("query", write(DATA), "-q", query, "--format", to).out, ox.RdfFormat.TURTLE))

    made = triples("CONSTRUCT { ?x rdfs:subClassOf [] ; :years ?n } { ?x a :P OPTIONAL { ?x :age ?n } }")
    assert sorted(one.predicate.value[-5:] for one in made) == ["assOf", "assOf", "years"]
    assert len({one.object for one in made}) == 3
    assert len(triples("DESCRIBE :a")) == len(triples("DESCRIBE ?x { ?x :age 7 }")) == 4


def test_a_file_holds_queries_of_both_kinds(cli, write, tmp_path):
    (queries := tmp_path / "q.rq").write_text(
        f"PREFIX : <http://e/>\n{QUERY}\nASK {{ :a a :P }}\n# [n]\n{QUERY} LIMIT 1"
    )
    found = cli("query", data := write(DATA), queries, "--count", "--format", "json").json["queries"]
    assert [(one["label"], one["count"]) for one in found] == [("q1", 2), ("q2", 1), ("n", 1)]
    for command in ("rewrite", "explain"):
        run = cli(command, data, queries, "--format", "json")
        assert (run.code, run.json["diagnostics"][0]["code"]) == (1, "not-conjunctive")
    converted = cli("convert", data, queries)
    assert (converted.out.count("?"), converted.err.count("left out")) == (1, 2)


@pytest.mark.parametrize("text", ["select(a).", "ask = b.", "describe (x).", "load :- p(a).", "base(a).", "ASK = a."])
def test_dlgp_is_not_taken_for_sparql(text):
    assert not is_sparql(text)


def test_a_script_is_cut_where_a_query_ends():
    parts = [
        "p(a).",
        "PREFIX e: <e>\nSELECT ?x {\n?x a <p> .\n}\nORDER BY ?x\nLIMIT 1",
        "# [l]\nASK {}",
        ".facts",
        "q(b).",
    ]
    for eager in (True, False):
        assert [entry.text for entry in entries("\n".join(parts).split("\n"), eager=eager)] == parts


def test_enter_runs_one_line_at_once_and_several_after_an_empty_one():
    assert is_ready("SELECT ?x { ?x a <p> }")
    assert is_ready("SELECT ?x {\n?x a <p> }\n")
    assert not any(map(is_ready, ["SELECT ?x { ?x a <p> .", "SELECT ?x {\n?x a <p> }", "CONSTRUCT { <a> <p> 1 }"]))


def test_the_shell_answers_and_keeps_sparql(script):
    run = script(f"{DATA}\n# [ages]\n{QUERY}\nLIMIT 1\n.queries\n.run ages\n{QUERY};\n")
    assert run.code == 0
    assert (run.out.count("1 answer"), run.out.count("2 answers"), run.out.count("# [ages]")) == (2, 1, 2)


def test_the_shell_tells_what_an_ontology_warns_of_once_it_is_queried(script, write):
    path = write("Prefix: : <http://e/> ObjectProperty: p Range: A", "o.omn")
    result = script(f".load {path}\nSELECT * {{ ?p rdfs:range ?c }}\n?(X) :- :A(X).\n")
    assert result.err.count("rdfs:range has no facts") == 1
