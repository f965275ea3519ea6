import pyoxigraph
import pytest

import dlgp
from tests.rewriting.helpers import parse
from tests.rewriting.test_paper import CRITICAL, PROJECTS


@pytest.fixture
def source(tmp_path):
    def write(text):
        (tmp_path / "kb.dlgp").write_text(text, encoding="utf-8")
        return tmp_path / "kb.dlgp"

    return write


@pytest.mark.parametrize(("to", "size"), [("ucq", 38), ("pivotal", 3)])
def test_rewrite_gives_the_same_queries_in_every_format(cli, source, to, size):
    command = ("rewrite", source(PROJECTS + CRITICAL), "--to", to)
    (entry,) = cli(*command, "--format", "json").json["queries"]
    assert (entry["label"], entry["count"], entry["complete"]) == ("q1", size, True)
    assert parse(cli(*command).out).queries == parse(" ".join(entry["rewritings"])).queries
    assert cli(*command, "--count").out == f"[q1] {size} rewritings\n"
    assert "rewritings" not in cli(*command, "--count", "--format", "json").json["queries"][0]


def test_a_limit_gives_exit_code_3(cli, source):
    run = cli("rewrite", source("a(X) :- r(X, Y), a(Y)."), "-q", "?(X) :- a(X).", "--max-rewritings", 4)
    assert (run.code, len(parse(run.out).queries)) == (3, 4)
    assert "the limit of 4 rewritings" in run.err


def test_sql_options(cli, source):
    path = source("p(X) :- q(X). ?(X) :- p(X). ? :- q(a).")
    script = cli("rewrite", path, "--to", "sql", "--schema", "--dialect", "mysql").out
    assert script.count("CREATE TABLE IF NOT EXISTS") == 2 and "_utf8mb4'a'" in script
    (text,) = cli("rewrite", path, "--to", "sql", "--schema", "--format", "json").json["queries"][1]["rewritings"]
    assert text.startswith("CREATE TABLE IF NOT EXISTS q_1")
    assert cli("rewrite", path, "--schema").code == 2


def test_sparql_runs_on_a_triple_store(cli, source):
    path = source("@prefix : <http://e/> :r(X, Y) :- :p(X). ?(X) :- :r(X, Y).")
    store = pyoxigraph.Store()
    store.load("@prefix : <http://e/> . :a a :p . :b :r :c . [] :r :d .", pyoxigraph.RdfFormat.TURTLE)
    rows = store.query(cli("rewrite", path, "--to", "sparql").out)
    assert sorted(row[0].value for row in rows) == ["http://e/a", "http://e/b"]


def test_sparql_for_a_query_that_cannot_hold_still_selects(cli, source):
    rows = pyoxigraph.Store().query(cli("rewrite", source("?(X) :- a = b, p(X)."), "--to", "sparql").out)
    assert (len(rows.variables), list(rows)) == (1, [])


def test_compile_writes_the_closure(cli, source):
    path = source(PROJECTS)
    assert (
        len(parse(cli("compile", path).out).rules) == len(cli("compile", path, "--format", "json").json["rules"]) == 18
    )


@pytest.mark.parametrize(("to", "size"), [("pieces", 2), ("atomic", 4)])
def test_decompose_keeps_the_other_statements(cli, source, to, size):
    text = "@top any @una aux1(a). r(X, Y), p(Y), q(X) :- aux1(X), any(X). ! :- r(X, X). ?(X) :- r(X, Y), p(Y)."
    before, output = parse(text), cli("decompose", source(text), "--to", to).out
    after = parse(output)
    assert (len(after.rules), after.constraints, after.tops, after.una) == (size, before.constraints, before.tops, True)
    assert list(dlgp.KnowledgeBase().add(output).query()) == [("a",)]


@pytest.mark.parametrize("to", ["ucq", "pivotal", "datalog"])
@pytest.mark.parametrize("text", ["@top t v(X) :- t(X).", "v(X) :- X = X."])
def test_all_terms_include_the_constants_of_the_rules(cli, tmp_path, text, to):
    (tmp_path / "rules.dlgp").write_text(f"{text} u(c) :- p(X). ?(X) :- v(X).")
    (tmp_path / "rewritten.dlgp").write_text(cli("rewrite", tmp_path / "rules.dlgp", "--to", to).out + "p(a).")
    queries = cli("query", tmp_path / "rewritten.dlgp", "--format", "json").json["queries"]
    assert {term for query in queries for (term,) in query["answers"]} == {"a", "c"}


def test_sql_says_that_all_terms_are_those_of_the_named_tables(cli, source):
    path = source("@top t v(X) :- t(X). [all] ?(X) :- v(X). [some] ?(X) :- v(X), p(X).")
    run = cli("rewrite", path, "--to", "sql")
    assert "warning: all ranges over all terms, but reads only the tables" in run.err
    assert run.err.count("ranges over") == run.out.count("-- all ranges over") == 1


@pytest.mark.parametrize("to", ["ucq", "datalog"])
def test_a_text_says_when_its_queries_share_their_constants(cli, source, to):
    path = source("@top t [plain] ?(X) :- t(X). [tagged] ?(X, c) :- t(X).")
    run = cli("rewrite", path, "--to", to)
    assert run.err.count("ranges over") == run.out.count("% plain ranges over") == 1
    assert not cli("rewrite", path, "--to", to, "--label", "plain").err
    assert not cli("rewrite", path, "--to", to, "--format", "json").json["diagnostics"]
