"""Tables and views that dlgp did not make."""

import os
import random
import subprocess
from contextlib import closing

import pytest

from dlgp import InputError, KnowledgeBase
from dlgp.formats.tables.cells import cell_term
from dlgp.logic.formulas import Predicate
from dlgp.stores.urls import open_store
from tests.servers import KINDS, new_url, run_sql, shared

CELLS = ["ann", "Ann", "ANN", "ann ", " ann", "ann\n", "42", "42 ", "-1.5e3", "1.", ".5", "1e", "true", '"x"', '"x"@FR']
CELLS += ["<http://a/b>", "<ann>", "<a b:c>", "it's", "'x'", 'say "hi"', "a\\b", "😀", "é", "e", "_:n", "a\tb", "\xa0"]


def quoted(url, text):
    return "'" + text.replace("'", "''").replace("\\", "\\\\" if url.startswith("mysql") else "\\") + "'"


def named(url, name):
    return f"`{name.replace('`', '``')}`" if url.startswith("mysql") else '"' + name.replace('"', '""') + '"'


def answers(url, query, rules="", **options):
    with KnowledgeBase(store=url, evaluator=options.pop("evaluator", "native")) as kb:
        return set(kb.add(rules).query(query, **options))


def people(url):
    rows = "(1, 'Ann Lee', 'paris'), (2, 'bob', NULL), (3, 'cleo', NULL), (3, 'cleo', NULL), (4, 'dan', '')"
    run_sql(url, "CREATE TABLE person (id INTEGER, name TEXT, city TEXT)", f"INSERT INTO person VALUES {rows}")


@pytest.mark.parametrize("evaluator", ["native", "backtrack"])
def test_cells_follow_the_rule_of_csv(url, evaluator):
    rng = random.Random(0)
    cells = CELLS + ["".join(rng.choices("aZ09_.+-eE<>:\"' \\é", k=rng.randint(1, 4))) for _ in range(1500)]
    values = ", ".join(f"({number}, {quoted(url, cell)})" for number, cell in enumerate(cells))
    charset = " CHARACTER SET utf8mb4" * url.startswith("mysql")
    run_sql(url, f"CREATE TABLE t (n INTEGER, cell TEXT{charset})", f"INSERT INTO t VALUES {values}")
    expected = {(str(number), cell_term(cell)) for number, cell in enumerate(cells)}
    assert answers(url, "?(N, X) :- t(N, X).", evaluator=evaluator) == expected
    assert answers(url, '?(N) :- t(N, "Ann").', evaluator=evaluator) == {("1",)}


def test_typed_columns(url):
    columns = "a BIGINT, b DECIMAL(5, 2), c DOUBLE PRECISION, d DATE, e BOOLEAN"
    run_sql(url, f"CREATE TABLE t ({columns})", "INSERT INTO t VALUES (-7, 1.25, 0.1, '2026-01-31', true)")
    truth = "1" if url.startswith(("sqlite", "mysql")) else "true"
    assert answers(url, "?(A, B, C, D, E) :- t(A, B, C, D, E).") == {("-7", "1.25", "0.1", '"2026-01-31"', truth)}


def test_binary_values_stay_apart(url):
    kind, form = {"postgresql": ("BYTEA", "'\\x{}'"), "duckdb": ("BLOB", "'\\x{}'")}.get(
        url.split(":")[0], ("BLOB", "x'{}'")
    )
    run_sql(url, f"CREATE TABLE t (b {kind})", f"INSERT INTO t VALUES ({form.format('FE')}), ({form.format('FF')})")
    assert len(answers(url, "?(B) :- t(B).")) == 2


@pytest.mark.parametrize("evaluator", ["native", "backtrack"])
def test_each_null_is_its_own(url, evaluator):
    people(url)
    neighbours = answers(url, "?(X, Y) :- person(X, N, C), person(Y, M, C).", evaluator=evaluator)
    assert neighbours == {(number, number) for number in "1234"}
    assert answers(url, "?(C) :- person(X, N, C).", evaluator=evaluator) == {("paris",)}


def test_views_and_awkward_names(url):
    people(url)
    view, column = named(url, 'Or"de`r %41'), named(url, "select; --")
    run_sql(url, f"CREATE VIEW {view} AS SELECT name AS {column} FROM person WHERE id > 3")
    assert answers(url, r"?(X) :- <Or\u0022de\u0060r\u0020%41>(X).") == {("dan",)}


def test_they_are_never_altered(url, cli, tmp_path):
    people(url)
    run_sql(url, "CREATE TABLE city_1 (name TEXT)", "INSERT INTO city_1 VALUES ('mine')")
    before = run_sql(url, "SELECT * FROM person")
    (rules := tmp_path / "rules.dlgp").write_text("person(5, eve, rome). city(C) :- person(X, N, C).")
    assert [cli("saturate", rules, "--store", url, "--format", "json").json["added"] for _ in range(2)] == [6, 0]
    assert answers(url, "?(N) :- person(X, N, C), city(C).") == {
        ('"Ann Lee"',),
        ("bob",),
        ("cleo",),
        ("dan",),
        ("eve",),
    }
    with closing(open_store(url, write=True)) as store, pytest.raises(InputError, match="never alters"):
        store.remove(Predicate("city_1", 1), [("mine",)])
    assert (run_sql(url, "SELECT * FROM person"), run_sql(url, "SELECT * FROM city_1")) == (before, [("mine",)])


@pytest.mark.parametrize("strategy", ["rewrite", "compiled", "chase"])
def test_a_read_only_account_gets_answers(url, strategy):
    people(url)
    KnowledgeBase().add("robot(r2).").persist(url)
    kind, _, place = url.partition(":")
    if kind in KINDS:
        url = shared(kind).read_only_url(place.rpartition("/")[2])
        with pytest.raises(InputError, match="denied"):
            KnowledgeBase().add("robot(r3). cat(tom).").persist(url)
    else:
        os.chmod(place, 0o444)
    rules = "agent(N) :- person(X, N, C). agent(X) :- robot(X). owns(X, Y) :- agent(X)."
    expected = {('"Ann Lee"',), ("bob",), ("cleo",), ("dan",), ("r2",)}
    assert answers(url, "?(X) :- owns(X, Y).", rules, strategy=strategy) == expected


def test_a_rewriting_into_sql_runs_on_the_store(url, cli, tmp_path):
    (path := tmp_path / "kb.dlgp").write_text("cat(tom). pet(X) :- cat(X). pet(X) :- <Dog>(X). ?(X) :- pet(X).")
    assert "only facts are stored, not rules or queries" in cli("load", path, "--store", url).err
    assert run_sql(url, cli("rewrite", path, "--to", "sql").out) == [("tom",)]


def test_a_view_has_the_columns_that_it_has_now(tmp_path):
    url = f"duckdb:{tmp_path / 'store'}"
    run_sql(url, "CREATE TABLE t AS SELECT 1 AS a", "CREATE VIEW v AS SELECT * FROM t")
    run_sql(url, "ALTER TABLE t ADD COLUMN b INTEGER DEFAULT 2")
    assert answers(url, "?(A, B) :- v(A, B).") == {("1", "2")}


def test_a_broken_view_is_named_and_harms_no_other(tmp_path, cli):
    url = f"duckdb:{tmp_path / 'store'}"
    run_sql(url, "CREATE TABLE t (a INTEGER)", "CREATE VIEW broken AS SELECT * FROM t", "DROP TABLE t")
    assert KnowledgeBase().add("p(a).").persist(url) == 1
    assert cli("query", "--store", url, "-q", "?(X) :- p(X).", "--format", "csv").out == "X\na\n"
    assert cli("query", "--store", url, "-q", "?(X) :- broken(X).").code == 1
    assert "in the table or view broken" in cli("convert", "--store", url).err


def test_a_broken_view_harms_neither_the_api_nor_an_explanation(tmp_path):
    url = f"duckdb:{tmp_path / 'store'}"
    run_sql(url, "CREATE TABLE t (a INTEGER)", "CREATE VIEW broken AS SELECT * FROM t", "DROP TABLE t")
    run_sql(url, "CREATE TABLE p AS SELECT 'a' AS x", "CREATE TABLE r AS SELECT 'b' AS x")
    with KnowledgeBase(store=url).add("q(X) :- p(X).") as kb:
        assert [list(kb.query(f"?(X) :- {name}(X).")) for name in "qr"] == [[("a",)], [("b",)]]
        assert "p(a)" in str(kb.explain("?(X) :- q(X)."))


def test_a_view_with_no_readable_column_is_not_taken_for_empty(tmp_path, cli):
    url = f"sqlite:{tmp_path / 'store'}"
    run_sql(url, "CREATE TABLE t (a INTEGER)", "CREATE VIEW broken AS SELECT * FROM t", "DROP TABLE t")
    (rules := tmp_path / "rules.dlgp").write_text("p(a). q(X) :- broken(X).")
    assert cli("query", rules, "--store", url, "-q", "?(X) :- p(X).").code == 0
    run = cli("query", rules, "--store", url, "-q", "?(X) :- q(X).")
    assert (run.code, "error: the table or view broken" in run.err) == (1, True)


def test_a_moment_is_one_term_in_every_time_zone(tmp_path):
    url = f"duckdb:{tmp_path / 'store'}"
    run_sql(url, "CREATE TABLE t AS SELECT TIMESTAMPTZ '2026-01-31 10:00:00+02' AS moment")
    dump = subprocess.check_output(["dlgp", "convert", "--store", url], env=os.environ | {"TZ": "Asia/Tokyo"})
    assert b't("2026-01-31 08:00:00+00").' in dump


def test_zerofill_is_no_part_of_a_number():
    url = new_url("{mysql}", "")
    columns = "a INT ZEROFILL, b DECIMAL(5, 2) ZEROFILL, c BIGINT UNSIGNED, d BIT(3)"
    run_sql(url, f"CREATE TABLE t ({columns})", f"INSERT INTO t VALUES (7, 1.5, {2**64 - 1}, 5)")
    assert answers(url, "?(A, B, C, D) :- t(A, B, C, D).") == {("7", "1.50", str(2**64 - 1), "5")}
