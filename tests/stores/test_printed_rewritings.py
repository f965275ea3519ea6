"""What `dlgp rewrite` prints runs, as it stands, on the database that `dlgp load` filled."""

from contextlib import closing

import pytest

from dlgp.api.rewriting import plain_rewritings
from dlgp.logic.terms import string
from dlgp.render import sql
from dlgp.render.rewritings import document
from dlgp.rewriting import rewriter
from dlgp.runtime.limits import Budget
from dlgp.stores.urls import open_store
from tests.rewriting.test_targets import random_rewritings
from tests.servers import KINDS, new_url, run_sql

TEXT = string("it's \\ \" from x; -- é😀\n%s")
KNOWLEDGE = f"""
    @top thing
    cat(tom). cat(<Tom>). <Dog>(rex). owns(ann, N), cat(N). says(tom, {TEXT}, 1). says(rex, "IT'S", 2).
    pet(X) :- cat(X). pet(X) :- <Dog>(X). owns(X, Y), pet(Y) :- vet(X). vet(bob). likes(X, milk) :- cat(X).
"""
TERMS = ["tom", "<Tom>", "rex", "ann", "bob", "milk", TEXT, '"IT\'S"', "1", "2"]
ANSWERS = {
    "?(X) :- pet(X).": {("tom",), ("<Tom>",), ("rex",)},
    "?(X, yes) :- owns(X, Y), pet(Y).": {("ann", "yes"), ("bob", "yes")},
    f"?(X, {TEXT}) :- pet(X), says(X, {TEXT}, N).": {("tom", TEXT)},
    "?(X) :- pet(X), owns(Y, Z), pet(Z), likes(X, milk).": {("tom",), ("<Tom>",)},
    "?(Y, Y) :- likes(<Tom>, Y).": {("milk", "milk")},
    "?(X, Y) :- thing(X), thing(Y).": {(one, other) for one in TERMS for other in TERMS},
    "? :- owns(bob, Y), thing(Z).": {()},
    "? :- owns(tom, Y).": set(),
    "?(X) :- pet(X), a = b.": set(),
}
LAYOUTS = pytest.mark.parametrize("layout", ["edges", "atoms"])


def printed(cli, tmp_path, url, *options):
    """Load the store, and give each query's statement with its answers."""
    (path := tmp_path / "kb.dlgp").write_text(KNOWLEDGE, "utf-8")
    assert cli("load", path, "--store", url).code == 0
    runs = [cli("rewrite", path, "-q", query, *options) for query in ANSWERS]
    assert not any(run.code for run in runs)
    return [(run.out, sorted(expected)) for run, expected in zip(runs, ANSWERS.values(), strict=True)]


def as_answers(rows):
    return sorted(() if tuple(row) == (1,) else tuple(row) for row in rows)


def run_cypher(path, statements):
    ladybug = pytest.importorskip("ladybug")
    with ladybug.Database(path, read_only=True) as database, ladybug.Connection(database) as connection:
        return [as_answers(connection.execute(statement).get_all()) for statement in statements]


def test_sql(url, cli, tmp_path):
    dialect = "mysql" if url.startswith("mysql") else "standard"
    for statement, expected in printed(cli, tmp_path, url, "--to", "sql", "--dialect", dialect):
        assert as_answers(run_sql(url, statement)) == expected, statement


@pytest.mark.parametrize("kind", KINDS)
def test_sql_for_random_programs(kind, monkeypatch):
    monkeypatch.setattr(rewriter, "LARGEST_PRODUCT", 0)
    monkeypatch.setattr(sql, "_WIDEST_JOIN", 2)
    urls = {}
    for seed, program, _, found, expected in random_rewritings("sql", 6):
        if seed not in urls:
            with closing(open_store(urls.setdefault(seed, new_url(f"{{{kind}}}", "")), write=True)) as store:
                store.load([(program, 1.0)], Budget())
        statement = found.sql("mysql" if kind == "mysql" else "standard")
        assert as_answers(run_sql(urls[seed], statement)) == sorted(expected), statement
    assert urls


@LAYOUTS
def test_cypher(layout, cli, tmp_path):
    url = f"ladybug:{tmp_path / 'store'}?layout={layout}"
    statements, expected = zip(*printed(cli, tmp_path, url, "--to", "cypher", "--layout", layout), strict=True)
    assert run_cypher(tmp_path / "store", statements) == list(expected)


@LAYOUTS
def test_cypher_pairs_no_name_with_a_null(layout, cli, tmp_path):
    facts = 'u(a). v(b). w(a, "x"). p(a, a). p(a, b). p(b, N). p(N, N). g(c). g(d). g(e). g(f).'
    (path := tmp_path / "kb.dlgp").write_text(facts, "utf-8")
    assert cli("load", path, "--store", f"ladybug:{tmp_path / 'store'}?layout={layout}").code == 0
    statement = cli("rewrite", path, "-q", "?(X, Y) :- p(X, Y).", "--to", "cypher", "--layout", layout).out
    assert run_cypher(tmp_path / "store", [statement]) == [[("a", "a"), ("a", "b")]]


@LAYOUTS
def test_cypher_for_random_programs(layout, tmp_path):
    programs = {}
    for seed, program, _, found, expected in random_rewritings("cypher", 6):
        programs.setdefault(seed, (program, {}))[1][document(plain_rewritings([found]), layout=layout)] = sorted(
            expected
        )
    for program, expected in programs.values():
        path = new_url("{path}", tmp_path)
        with closing(open_store(f"ladybug:{path}?layout={layout}", write=True)) as store:
            store.load([(program, 1.0)], Budget())
        assert dict(zip(expected, run_cypher(path, expected), strict=True)) == expected
    assert programs
