"""Near misses, and rows that an unknown cell keeps out."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import count
from random import Random

import pytest

import dlgp
from dlgp.misses.spellings import spelling_key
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
        ('p("2024-01-02").', '? :- p(#datetime("2024-01-02T00:00:00")).', ('"2024-01-02"', "T00:00:00")),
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
    kb = dlgp.KnowledgeBase().add("p(a).")
    assert kb.query("?(X) :- p(X).").rows == [("a",)] and "ZeroDivisionError" in kb.diagnostics[0].message


@pytest.mark.parametrize(
    ("keys", "query", "spelling"),
    [
        ("k(1). k(5999.0).", "?(N) :- k(N), t(N, _).", "5999.0"),
        ('k(1). k("5999").', "?(N) :- k(N), t(id = N).", '"5999"'),
        ('k("c1"). k(c5999). r(N) :- k(C), t(id = N, c = C).', "?(N) :- r(N).", "c5999"),
        ('k(c1). k("c5999").', "?(N) :- k(C), t(N, C).", '"c5999"'),
        ("k(1). k(7000.0).", "?(N) :- k(N), t(N, _).", None),
    ],
)
def test_a_large_table_is_asked_for_the_keys_that_it_spells_otherwise(tmp_path, keys, query, spelling):
    with closing(sqlite3.connect(path := tmp_path / "d.db")) as database:
        database.execute("CREATE TABLE t (id INT, c TEXT)")
        database.executemany("INSERT INTO t VALUES (?, ?)", [(n, f"c{n}") for n in range(6000)])
        database.commit()
    with dlgp.KnowledgeBase(store=f"sqlite:{path}") as kb:
        assert kb.add(keys).query(query).rows == [("1",)]
        assert [spelling in found.message for found in kb.diagnostics] == [True] * bool(spelling)


SPELLINGS = [["1", "1.0", '"1"'], ["de", '"de"'], ["<e:a>", '"e:a"'], ["2"], ["3"]]


def random_rules(chance, spell):
    def atom(names):
        terms = (spell() if chance.random() < 0.15 else chance.choice("XYZ") for _ in "12")
        return f"{chance.choice(names)}({', '.join(terms)})"

    bodies = [f"{chance.choice(names)}(X, Y), {atom(names)}" for names in ("ab", "abp", "abp")]
    return f"p(X, Y) :- {bodies[0]}. p(Y, X) :- {bodies[1]}. ?(X, Y) :- {bodies[2]}."


@pytest.mark.parametrize("seed", range(40))
def test_a_warning_comes_if_one_spelling_would_give_more_answers(seed):
    def run(spell):
        chance = Random(seed)

        def term():
            return spell(chance.choice(SPELLINGS), chance.random())

        facts = " ".join(f"{name}({term()}, {term()})." for name in "ab" * 5)
        kb = dlgp.KnowledgeBase().add(facts + random_rules(chance, term))
        rows = {tuple(map(spelling_key, row)) for row in kb.query()}
        return rows, {found.code for found in kb.diagnostics} & {"near-miss", "internal"}

    (mixed, warned), (uniform, unwarned) = run(lambda some, at: some[int(at * len(some))]), run(lambda some, _: some[0])
    assert mixed <= uniform and not unwarned and "internal" not in warned
    assert warned or mixed == uniform


@pytest.mark.parametrize("seed", range(20))
def test_the_unknown_rows_are_those_that_would_show_a_gap(seed):
    chance = Random(seed)
    tables = {name: [[chance.choice([1, 2, 3, None]) for _ in "12"] for _ in range(6)] for name in "ab"}
    rules, gaps = random_rules(chance, lambda: "1"), count(100)
    kb, filled = dlgp.KnowledgeBase().add(rules), dlgp.KnowledgeBase().add(rules)
    for name, rows in tables.items():
        kb.add_facts(name, rows)
        filled.add_facts(name, [[cell or next(gaps) for cell in row] for row in rows])
    shown = [tuple("_:" if int(term) >= 100 else term for term in row) for row in filled.query()]
    found = kb.query().unknown
    assert (found.rows if found else []) == sorted(row for row in shown if "_:" in row)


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
