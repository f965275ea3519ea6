"""Each written form is run: SQL on SQLite and DuckDB, and dlgp by the reference."""

import random
import re
import sqlite3

import duckdb
import pytest

from dlgp.api.rewriting import public_rewritings
from dlgp.engines.sql.layout import create_table, table_name
from dlgp.logic.formulas import Fact, Predicate, Query, atom
from dlgp.logic.program import Program
from dlgp.logic.terms import iri, string
from dlgp.render.rewritings import document
from dlgp.rewriting import rewriter
from dlgp.rewriting.rewriter import Rewriter
from dlgp.rewriting.targets import rewrite
from dlgp.runtime.limits import Budget, Limits
from tests import reference
from tests.rewriting.helpers import parse, rewritten
from tests.rewriting.test_properties import evaluate, linear, mostly_compilable, with_top_and_equality

DATABASES = pytest.mark.parametrize("connect", [sqlite3.connect, duckdb.connect], ids=["sqlite", "duckdb"])


def run(connect, program, rewriting):
    database = connect(":memory:")
    for predicate, rows in program.batches():
        database.execute(create_table(predicate))
        database.executemany(f"INSERT INTO {table_name(predicate)} VALUES ({','.join('?' * predicate.arity)})", rows)
    for line in rewriting.sql(schema=True).splitlines():
        if line.startswith("CREATE"):
            database.execute(line)
    rows = database.execute(rewriting.text).fetchall()
    database.close()
    assert len(rows) == len(set(rows))
    return {() if row == (1,) else row for row in rows}


def random_rewritings(to, seeds):
    for seed in range(seeds):
        program = [linear, mostly_compilable, with_top_and_equality][seed % 3](random.Random(seed))
        compiled = Rewriter(program.rules, program.tops)
        for query in program.queries:
            expected = evaluate(program, query, compiled.pivotal(query, Budget()).queries, compiled.compilable)
            [found] = public_rewritings([rewrite(compiled, program, query, to, Budget(Limits(max_rewritings=60)))])
            if found.complete:
                yield seed, program, query, found, expected


@pytest.fixture(params=[rewriter.LARGEST_PRODUCT, 0], ids=["multiplied", "factored"])
def both_shapes(request, monkeypatch):
    monkeypatch.setattr(rewriter, "LARGEST_PRODUCT", request.param)


@pytest.mark.parametrize(("connect", "seeds"), [(sqlite3.connect, 150), (duckdb.connect, 10)], ids=["sqlite", "duckdb"])
def test_sql_has_the_certain_answers(connect, seeds, both_shapes):
    for seed, program, _, found, expected in random_rewritings("sql", seeds):
        assert run(connect, program, found) == expected, seed


@pytest.mark.parametrize("to", ["ucq", "datalog"])
def test_dlgp_reads_back_with_the_certain_answers(to, both_shapes):
    for seed, program, query, found, expected in random_rewritings(to, 90):
        written = parse(found.text)
        assert not any(rule.existentials for rule in written.rules), seed
        domain = reference.chase(program, query=query, rounds=0).atoms
        written.facts = program.facts + [Fact((atom("term", term),)) for one in domain for term in one.terms]
        atoms = reference.chase(written, rounds=99, size=9999).atoms
        assert set().union(*(reference.answers(one, atoms) for one in written.queries)) == expected, seed


@DATABASES
def test_sql_nests_a_union_of_many_specialisations(connect):
    program = parse("".join(f"p(X) :- p{n}(X). " for n in range(700)) + "p0(a). p699(b). p350(N). ?(X) :- p(X).")
    assert run(connect, program, rewritten(program, "sql")) == {("a",), ("b",)}


@DATABASES
def test_sql_nests_a_join_of_many_atoms(connect):
    facts = "".join(f"s(c{n}, c{n + 1}). " for n in range(71))
    body = [f"r(X{n}, X{n + 1})" for n in range(70)]
    random.Random(0).shuffle(body)
    program = parse(f"{facts} r(X, Y) :- s(X, Y). ?(X0, X70) :- {', '.join(body)}.")
    assert run(connect, program, rewritten(program, "sql")) == {("c0", "c70"), ("c1", "c71")}


@DATABASES
def test_text_stays_text_in_sql(connect):
    text, name = string("it's \\ \"; DROP TABLE x; --\n{0}"), iri('http://example.org/a"b;select')
    body = (atom(name, "X", text),)
    program = Program(facts=[Fact((atom(name, "a", text), atom(name, "b", "c")))])
    program.queries = [Query(("X", text), body, "two\nlines")]
    assert run(connect, program, rewritten(program, "sql")) == {("a", text)}


def test_mysql_doubles_backslashes():
    found = rewritten(r"""? :- p("a'\\").""", "sql")
    assert r"""'"a''\\"'""" in found.text
    assert r"""'"a''\\\\"'""" in found.sql("mysql")
    with pytest.raises(ValueError, match="unknown dialect"):
        found.sql("oracle")


@pytest.mark.parametrize("to", ["sql", "datalog"])
def test_the_text_stays_small_when_the_pivotal_union_is_huge(to):
    rules = "".join(f"r{i}(X, Y) :- p{i}_{j}(X). " for i in range(9) for j in range(9))
    found = rewritten(rules + f"?(X) :- {', '.join(f'r{i}(X, Y{i})' for i in range(9))}.", to)
    assert found.complete and found.count == 90 and len(found.text) < 6000


def test_answer_predicates_are_new_and_differ_between_queries():
    program = parse("@prefix e: <http://e/> ans1(a). ans(X) :- e:p(X). [q] ?(X) :- ans(X). [q] ? :- ans1(X).")
    compiled = Rewriter(program.rules)
    text = document([rewrite(compiled, program, query, "datalog", Budget()) for query in program.queries])
    assert text.count("@prefix") == 1
    assert [query.body for query in parse(text).queries] == [(atom("ansx1", "X"),), (atom("ansx2", "true"),)]


def test_json():
    found = rewritten("@prefix e: <http://e/> p(X) :- e:q(X). [one] ?(X) :- p(X).")
    assert found.to_json(True) == {"label": "one", "count": 2, "complete": True}
    assert found.to_json()["rewritings"] == ["?(X) :- p(X).", "?(X) :- <http://e/q>(X)."]


def test_table_names_are_readable_short_and_distinct():
    texts = ["person", "Person", "pErson", "person_1", "p", "p_1", "sqlite", "sqlite_x", "select", "é", "É", "1", ""]
    texts += ["http://a/Person", "http://b/Person", "http://a#person/", "x" * 99, "x" * 99 + "y"]
    names = [table_name(Predicate(iri(text), arity)) for text in texts for arity in (1, 2, 11)]
    assert names[0] == "person_1" and len(set(names)) == len(names)
    assert all(re.fullmatch(r"(?!sqlite_)[a-z][a-z0-9_]{,62}", name) for name in names)
    assert table_name(Predicate("<http://a/Person>", 1)) == "person_1_x18f0f8cec86df2c0"
