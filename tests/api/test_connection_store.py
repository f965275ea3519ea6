import duckdb
import pytest

import dlgp


@pytest.fixture
def connection():
    with duckdb.connect() as connection:
        yield connection.execute("CREATE TABLE edge AS FROM (VALUES (1, 2), (2, 3)) t(a, b)")


def test_each_call_sees_the_tables_as_they_are(connection):
    kb = dlgp.KnowledgeBase(store=connection).add("path(X, Y) :- edge(X, Y). path(X, Z) :- path(X, Y), edge(Y, Z).")
    for change, expected in [
        ("SELECT 1", [2, 3]),
        ("INSERT INTO edge VALUES (3, 4)", [2, 3, 4]),
        ("SELECT 1", [2, 3, 4]),
        ("UPDATE edge SET b = 5 WHERE b = 4", [2, 3, 5]),
        ("CREATE VIEW path AS SELECT 1 AS a, 9 AS b", [2, 3, 5, 9]),
    ]:
        connection.execute(change)
        assert kb.query("?(Y) :- path(1, Y).").values() == [(value,) for value in expected]


def test_the_connection_is_left_open_and_as_it_was(connection):
    connection.execute("SET TimeZone = 'Asia/Tokyo'")
    listings = "FROM duckdb_settings() SELECT name, value", "SHOW ALL TABLES"
    before = [connection.execute(sql).fetchall() for sql in listings]
    with dlgp.load(store=connection) as kb:
        assert len(kb.query("?(X) :- edge(X, Y).", limits=dlgp.Limits(memory_limit=1 << 34))) == 2
    assert [connection.execute(sql).fetchall() for sql in listings] == before


def test_the_current_schema_is_the_store(connection):
    connection.execute("""CREATE SCHEMA "a""b"; USE "a""b"; CREATE TABLE node AS SELECT 7 AS id""")
    assert dlgp.load(store=connection).query("?(X) :- node(X).").values() == [(7,)]


def test_persist_writes_to_it(connection):
    assert dlgp.load(store=connection).add("p(a).").persist() == 1
    assert dlgp.load(store=connection).query("?(X) :- p(X).").rows == [("a",)]


def test_a_table_that_cursors_cannot_see_is_warned_of(connection):
    connection.execute("CREATE TEMPORARY TABLE scratch AS SELECT 1")
    with pytest.warns(dlgp.DlgpWarning, match="scratch is temporary"):
        dlgp.KnowledgeBase(store=connection)


def test_a_closed_connection_is_an_error(connection):
    kb = dlgp.KnowledgeBase(store=connection)
    connection.close()
    for call in (lambda: dlgp.KnowledgeBase(store=connection), lambda: kb.query("?(X) :- edge(X, Y).")):
        with pytest.raises(dlgp.InputError, match="closed"):
            call()
