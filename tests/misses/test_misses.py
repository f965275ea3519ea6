"""Near misses, and rows that an unknown cell keeps out."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import dlgp
from dlgp.misses.survey import Survey

pytestmark = pytest.mark.filterwarnings("ignore::dlgp.DlgpWarning")

CUSTOMERS = "id,name,country,email\n1,Ann,FR,ann@e.org\n2,Bob,de,\n3,Cleo,de,\n"


def misses(kb, query):
    kb.query(query)
    return [found for found in kb.diagnostics if found.code == "near-miss"]


@pytest.fixture
def customers(tmp_path):
    (path := tmp_path / "c.csv").write_text(CUSTOMERS)
    return path


@pytest.mark.parametrize(
    ("program", "query", "spellings"),
    [
        ("p(1, de).", '?(X) :- p(X, "de").', ('"de"', " de")),
        ("p(1). p(2.0). q(1). q(2).", "?(X) :- p(X), q(X).", ("2.0", "2 ")),
        ('p(<http://e.org/a>). q("http://e.org/a"). r(X) :- p(X), q(X).', "?(X) :- r(X).", ("<http", '"http')),
        ("p(1). k(X, de) :- p(X).", '?(X) :- k(X, "de").', ('"de"', " de")),
        ("p(1, de).", '?(X) :- p(X, C), C == "de".', ('"de"', " de")),
        ("p(1.0). q(1).", "?(X) :- p(X), not q(X).", ("1.0", "1 ")),
        ("p(1.0). q(1).", "?(#count(X)) :- p(X), q(X).", ("1.0", "1 ")),
    ],
)
def test_a_miss_gives_both_spellings(program, query, spellings):
    (found,) = misses(dlgp.KnowledgeBase().add(program), query)
    assert all(one in found.message for one in spellings) and found.excerpt


@pytest.mark.parametrize(
    ("program", "query"),
    [
        ('p(1, de). p(2, "de").', "? :- p(1, de)."),
        ('p(1, de). p(1, "de").', "?(X) :- p(X, de)."),
        ('p("1.10"). q("1.1").', "?(X) :- p(X), q(X)."),
        ('p("chat"@fr).', '? :- p("chat"@en).'),
        ("p(1). q(1.0).", "?(X) :- p(X), q(Y), X == Y."),
        ("p(1). q(1.0). r(2).", "?(X) :- p(X), q(X), r(X)."),
        ("p(1). q(1.0). unused(X) :- p(X), q(X).", "?(X) :- p(X)."),
    ],
)
def test_no_alarm_where_nothing_is_missed(program, query):
    assert not misses(dlgp.KnowledgeBase().add(program), query)


def test_named_columns(customers):
    kb = dlgp.load(customers, header=True)
    assert not misses(kb, '?(I) :- c(id = I, country = "de"), c(id = 1.0).')
    (found,) = misses(kb, "?(I) :- c(id = I, country = de).")
    assert found.span.column == 29 and '"de"' in found.message


@pytest.mark.parametrize("query", ["?(N, E) :- c(_, N, _, E).", "?(N, E) :- c(name = N, email = E)."])
def test_unknown_cells_are_counted(customers, query):
    answers = dlgp.load(customers, header=True).query(query)
    assert answers.unknown == ([('"Bob"', "_:"), ('"Cleo"', "_:")], True)
    assert "2 rows are missing because a cell is unknown" in str(answers)


def test_only_cells_that_would_be_shown_count(customers):
    kb = dlgp.load(customers, header=True).add("boss(N, B) :- c(_, N, _, _).")
    for query in ("?(N) :- c(name = N, email = _).", "?(N, B) :- boss(N, B).", "?(E) :- c(1, _, _, E)."):
        assert kb.query(query).unknown is None


def test_a_large_file_is_sampled_unless_all_is_asked_for(tmp_path):
    (path := tmp_path / "t.csv").write_text("".join(f"{n}.0,{'x' * (n % 100 > 0)}\n" for n in range(6000)))
    kb = dlgp.load(path).add("k(7).")
    sampled, whole = (kb.query("?(N, V) :- t(N, V).", unknown=flag).unknown for flag in (False, True))
    assert (len(sampled.rows), sampled.is_all, len(whole.rows), whole.is_all) == (50, False, 60, True)
    assert misses(kb, "?(N) :- t(N, _), k(N).")


def test_a_table_of_a_database(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "d.db")) as database:
        database.executescript("CREATE TABLE t (id INT, c TEXT); INSERT INTO t VALUES (1, 'de'), (2, NULL);")
    with dlgp.KnowledgeBase(store=f"sqlite:{path}") as kb:
        assert kb.query("?(I, C) :- t(id = I, c = C).").unknown.rows == [("2", "_:")]
        assert misses(kb, '?(I) :- t(I, "de").')


def test_a_failure_of_the_search_fails_no_query(monkeypatch):
    monkeypatch.setattr(Survey, "missed", lambda *_: 1 / 0)
    assert dlgp.KnowledgeBase().add("p(a).").query("?(X) :- p(X).").rows == [("a",)]


def test_the_command_and_the_shell(customers):
    def run(command, *options, typed=""):
        line = [sys.executable, "-m", "dlgp", command, customers, "--header", *options]
        return subprocess.run(line, input=typed, capture_output=True, text=True, check=True)

    query = "?(N, E) :- c(_, N, _, E)."
    assert "(--show-unknown lists such rows)" in run("query", "-q", query).stdout
    (found,) = json.loads(run("query", "-q", query, "--show-unknown", "--format", "json").stdout)["queries"]
    assert found["unknown"] == {"rows": [['"Bob"', None], ['"Cleo"', None]], "complete": True}
    shell = run("shell", typed=f'.set unknown on\n{query}\n?(I) :- c(I, _, "de", _).\n')
    assert '"Cleo"' in shell.stdout and "does not match de" in shell.stderr
