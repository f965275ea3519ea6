"""Atoms that name the columns of a database's tables, `@table`, and what is left to the database."""

import time

import pytest

import dlgp
from benchmarks.user_tables import ONTOLOGY, ORDERS, QUERIES, orders_table
from dlgp.logic.terms import XSD
from dlgp.stores.relational.hosting import StoreHost
from dlgp.transform import demand
from tests.servers import PASSWORD, new_url, run_sql, shared

STAFF = (
    "CREATE TABLE staff (id INTEGER, Name VARCHAR(20), boss INTEGER, ok BOOLEAN, since DATE)",
    "INSERT INTO staff VALUES (1, 'ann', NULL, TRUE, '2024-01-31'), (2, 'Bob', 1, FALSE, NULL), (3, '', 1, NULL, NULL)",
)


def answers(url, text, query):
    with dlgp.KnowledgeBase(store=url) as kb:
        kb.add(text)
        found = kb.query(query)
        assert found.complete
        return sorted(found)


def error_of(url, text, query="? :- staff(id = _)."):
    with pytest.raises(dlgp.InputError) as raised:
        answers(url, text, query)
    return raised.value.diagnostics[0]


def test_a_view_is_typed_and_hides_the_table_of_its_name(url):
    run_sql(url, *STAFF)
    view = '@table staff "SELECT id, name, ok, since FROM staff WHERE id < 3; -- the first two"\n'
    day = f'"2024-01-31"^^<{XSD}date>'
    assert answers(url, view, '?(N, O, D) :- staff("NAME" = N, ok = O, since = D).') == [('"ann"', "true", day)]
    assert answers(url, view, "?(N) :- staff(_, N, _, _).") == [('"Bob"',), ("ann",)]
    assert answers(url, view, "?(J) :- staff(id = 2, name = N), staff(id = J, name = N).") == [("2",)]
    assert answers(url, view, "?(I) :- staff(I, _, _, _, _).") == []


def test_a_view_is_one_statement_that_only_reads(url):
    run_sql(url, *STAFF)
    for select in (
        "DELETE FROM staff",
        "SELECT 1 AS a; DELETE FROM staff",
        "SELECT 1 AS a) t; DELETE FROM staff; SELECT * FROM (SELECT 1 AS a",
        "WITH gone AS (DELETE FROM staff RETURNING id) SELECT * FROM gone",
        "SELECT nothing_here FROM staff",
    ):
        found = error_of(url, f'\n@table v "{select}"\n')
        assert (found.code, found.span.line) == ("bad-table", 2), select
    assert run_sql(url, "SELECT count(*) FROM staff") == [(3,)]


def test_a_function_in_a_view_cannot_write(tmp_path, monkeypatch):
    url = new_url("{postgresql}", tmp_path)
    run_sql(url, *STAFF, "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM staff RETURNING id'")
    for tried in (True, False):  # on a reader's connection, and on the engine's
        monkeypatch.setattr(demand.Demand, "_may_try", lambda *_, tried=tried: tried)
        assert "read-only" in error_of(url, '@table v "SELECT wipe() AS a"\n', "?(A) :- v(a = A).").message
    assert run_sql(url, "SELECT count(*) FROM staff") == [(3,)]


def test_a_view_needs_a_database():
    assert error_of(None, '@table v "SELECT 1 AS a"\n', "? :- v(a = 1).").code == "bad-table"


@pytest.mark.parametrize("template", ["duckdb:{path}", "{postgresql}", "{mysql}"])
def test_tables_of_other_schemas(template, tmp_path):
    url = new_url(template, tmp_path)
    schema = "sales_" + url.rpartition("/")[2]
    made = f"CREATE SCHEMA {schema}", f"CREATE VIEW {schema}.deals AS SELECT 2 AS seller, 1.50 AS total"
    run_sql(url, *STAFF, *made)
    query = f"?(N, T) :- <{schema}.deals>(seller = I, total = T), staff(id = I, name = N)."
    assert answers(url, "", query) == [('"Bob"', "1.5")]
    found = error_of(url, "", "? :- deals(seller = 2).")
    assert found.code == "unknown-table" and f"<{schema}.deals>" in found.hint
    run_sql(url, f"DROP VIEW {schema}.deals")


def test_errors_and_violations_quote_what_was_written(tmp_path):
    run_sql(url := new_url("sqlite:{path}", tmp_path), *STAFF)
    found = error_of(url, "p(X) :- staff(id = X,\n  bos = 1).")
    assert (found.code, found.span[1:3]) == ("unknown-column", (2, 3)) and "nearest is boss" in found.message
    for body in ("staff(boss = B), staff(id = B, ok = true)", "staff(boss = B), B > 0"):
        with pytest.raises(dlgp.InconsistentError) as raised:
            answers(url, f"! :- {body}.", "? :- staff(id = 7).")
        assert body in str(raised.value) and "_table" not in str(raised.value)


def test_merged_names_and_top_reach_rows_that_a_constant_would_not(tmp_path):
    run_sql(url := new_url("sqlite:{path}", tmp_path), *STAFF)
    assert answers(url, "ann = chief.", "?(I) :- staff(I, chief, _, _, _).") == [("1",)]
    mapping = 'p(#iri("e:{}", I), N) :- staff(id = I, name = N). '
    assert answers(url, mapping + "<e:1> = chief.", "?(N) :- p(chief, N).") == [('"ann"',)]
    assert ('"Bob"',) in answers(url, "@top thing\n", "?(X) :- thing(X), staff(1, _, _, _, _).")


def test_each_call_sees_the_latest_rows(url):
    if url.startswith("duckdb"):
        url = url.replace("duckdb", "sqlite", 1)  # no one can write beside a reader
    run_sql(url, *STAFF)
    with dlgp.KnowledgeBase(store=url) as kb:
        for query in (
            "?(I) :- staff(id = I, boss = 1).",
            "?(I) :- staff(id = I, boss = _).",
            "?(I) :- staff(I, _, 1, _, _).",
        ):
            before = len(kb.query(query))
            assert len(kb.query(query)) == before
            run_sql(url, f"INSERT INTO staff (id, boss) VALUES ({10 + before}, 1)")
            assert len(kb.query(query)) == before + 1


def test_keys_and_the_rows_that_they_find_come_from_one_snapshot(tmp_path, monkeypatch):
    run_sql(url := new_url("{postgresql}", tmp_path), *STAFF)
    first_rows = StoreHost.first_rows

    def then_changed(*arguments):
        rows = first_rows(*arguments)
        run_sql(url, "UPDATE staff SET name = 'later'")
        return rows

    monkeypatch.setattr(StoreHost, "first_rows", then_changed)
    rules = "under(I, B) :- staff(id = I, boss = B). called(I, N) :- staff(id = I, name = N)."
    assert answers(url, rules, "?(N) :- under(2, B), called(B, N).") == [('"ann"',)]


def test_saturation_holds_only_the_users_predicates(tmp_path):
    run_sql(url := new_url("sqlite:{path}", tmp_path), *STAFF)
    with dlgp.KnowledgeBase(store=url) as kb:
        kb.add("under(I, B) :- staff(id = I, boss = B).")
        found = {(atom.predicate.name, *atom.terms) for atom in kb.saturate() if atom.predicate.name != "staff"}
    assert found == {("under", "2", "1"), ("under", "3", "1")}


def test_the_command_prints_sql_for_the_store(cli, tmp_path):
    run_sql(url := new_url("sqlite:{path}?layout=single", tmp_path), *STAFF)
    (facts := tmp_path / "facts.dlgp").write_text("staff(9, zoe, 1, 0, never). chief(1).")
    (rules := tmp_path / "rules.dlgp").write_text("led(N) :- staff(_, N, B, _, _), chief(B). led(N) :- absent(N).")
    assert cli("load", facts, "--store", url).code == 0
    run = cli("rewrite", rules, "-q", "?(N) :- led(N).", "--to", "sql", "--store", url)
    assert run.code == 0 and sorted(run_sql(url, run.out)) == [('"Bob"',), ("zoe",)]


def test_printed_sql_has_tests_and_negation(url):
    pay = "INSERT INTO pay VALUES (1, 9.50, '2024-01-31 10:00:00'), (2, 10, '2024-02-01 00:00:00'), (3, NULL, NULL)"
    run_sql(url, *STAFF, "CREATE TABLE pay (id INTEGER, rate DECIMAL(6, 2), paid TIMESTAMP NULL)", pay)
    rules = """leads(B) :- staff(boss = B). rich(I) :- pay(id = I, rate = R), R > 9.5. has(I, Car) :- rich(I).
        junior(I, D) :- staff(I, _, _, _, D), not leads(I). owner(I) :- has(I, _). same(X, Y) :- same(Y, X), X < Y."""
    queries = [
        "?(I) :- rich(I).",
        "?(I) :- junior(I, _), not has(I, _).",
        "?(I, J) :- pay(I, R, _), pay(J, S, _), R <= S, I != J.",
        '?(N) :- staff(name = N), N >= "a".',
        '?(N) :- staff(_, N, _, _, _), N < "ann".',
        "?(I) :- pay(I, R, _), R == 9.5.",
        f'?(I) :- staff(id = I, since = D, ok = O), D < "2024-02-01"^^<{XSD}date>, O > false.',
        f'?(I) :- pay(id = I, paid = T), T >= "2024-02-01T01:00:00+01:00"^^<{XSD}dateTime>.',
        "?(I) :- staff(id = I), not (staff(id = J), J > I, not pay(id = J, rate = _)).",
    ]
    with dlgp.KnowledgeBase(store=url) as kb:
        kb.add(rules)
        found = [(kb.query(query).rows, kb.rewrite(query, to="sql").text) for query in queries]
        for query, what in [("?(X) :- same(X, _).", "recursion"), ("?(#count(I)) :- rich(I).", "aggregates")]:
            with pytest.raises(dlgp.InputError, match=what):
                kb.rewrite(query, to="sql")
    for query, (expected, printed) in zip(queries, found, strict=True):
        assert sorted(run_sql(url, printed)) == expected != [], query


def test_postgresql_scans_no_table_and_needs_only_the_named_columns(tmp_path):
    url, server = new_url("{postgresql}", tmp_path), shared("postgresql")
    database = url.rpartition("/")[2]
    customers = "CREATE TABLE customers AS SELECT n AS id, 'name ' || n AS name FROM generate_series(0, 20000) n"
    keys = "CREATE INDEX ON customers (id)", "CREATE INDEX ON customers (name)"
    run_sql(url, customers, *keys, *orders_table("postgresql", 100_000))
    user = f"few_{database}"
    rights = f"GRANT SELECT (id, customer_id, price) ON orders TO {user}", f"GRANT SELECT ON customers TO {user}"
    run_sql(
        url, f"CREATE USER {user} PASSWORD '{PASSWORD}'", f"REVOKE TEMP ON DATABASE {database} FROM PUBLIC", *rights
    )

    def scans():
        """A session's counts are sure to be in once it has ended."""
        others = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
        while run_sql(url, others):
            time.sleep(0.01)
        return run_sql(
            url, "SELECT sum(seq_scan), sum(idx_scan) FROM pg_stat_user_tables WHERE relname ~ '^(orders|customers)$'"
        )[0]

    named = 'ex:name(#iri("http://example.org/customer/{}", I), N) :- customers(id = I, name = N).'
    by_iri = "?(O) :- ex:placed(<http://example.org/customer/7>, O)."
    disjoint = "! :- ex:Order(X), ex:name(X, N)."
    cases = [
        *QUERIES.values(),
        ("vip(7). of(C, O) :- orders(O, C, _, _, _, _, _, _, _, _).", "?(O) :- of(C, O), vip(C)."),
        ("", '?(O) :- customers(id = C, name = "name 7"), orders(id = O, customer_id = C).'),
        ("", "?(O) :- orders(id = O, price = _), O >= 200, O < 300."),
        (ONTOLOGY + named + disjoint, '?(O) :- ex:name(C, "name 7"), ex:placed(C, O).'),
        (ONTOLOGY + "ann = anne. Y = Z :- wed(X, Y), wed(X, Z). wed(a, b). wed(a, c).", by_iri),
        ("@top t\nof(C, O) :- orders(O, C, A, B, D, E, F, G, H, I), t(O).", "?(O) :- of(7, O)."),
    ]
    for number, (rules, query) in enumerate(cases):
        full, indexed = scans()
        assert len(answers(server.url(database, user) if number else url, rules, query)) == ORDERS
        after = scans()
        assert after[0] == full and after[1] > indexed, query
    with dlgp.KnowledgeBase(store=url) as kb:
        kb.add(ONTOLOGY.replace("ex:placed(C, O) :- ex:Customer(C).", ""))
        printed = kb.rewrite(by_iri, to="sql").text
    assert len(run_sql(url, printed)) == ORDERS
    assert "Seq Scan" not in str(run_sql(url, f"EXPLAIN {printed}"))
