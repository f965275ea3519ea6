"""Reading only the rows that a query needs changes no answer, whatever the rules."""

import random
import sqlite3
from contextlib import closing

import pytest

import dlgp
from dlgp.api import answering, misses, tables
from dlgp.stores.relational.hosting import StoreHost
from dlgp.transform import demand, table_reads, value_sets
from tests.case_files import case_name, cases, check_case

CONSTANTS = ["1", "2", "3", "4", "ann", "<e:1>", "<e:2>"]


def random_program(chance):
    """Each of p, q and r may be recursive, and may negate or count those before it. Only p and q hold nulls."""

    def atom(names, terms):
        first, second = (chance.choice(CONSTANTS) if chance.random() < 0.15 else term for term in terms)
        return f"{chance.choice(names)}({first}, {second})"

    def body(names, lower):
        more = [atom(names, chance.sample("XYZ", 2)) for _ in range(chance.choice([0, 0, 1, 2]))]
        test = chance.choice(["", "", "", "X < 3", "Y == 2", f"not {atom(lower, chance.sample('XY_', 2))}"])
        return ", ".join(filter(None, [f"{chance.choice(names)}(X, Y)", *more, test]))

    rules, lower = ["s(1, 2). s(ann, 3). s(4, N), s(N, 1)."], ["a", "b", "s"]
    for name in "pqr":
        rules.append(f"{name}(X, Y) :- {body(lower, lower)}.")
        rules.append(f"{name}({chance.choice(['X, Y', 'Y, X', 'Y, 2'])}) :- {body([*lower, name, name], lower)}.")
        head = chance.choice(["X, New", '#iri("e:{}", X), Y', "X, #count(Y)", "Y, X"])
        rules.append(f"{name}({head}) :- {body(lower, lower)}.")
        lower.append(name)
    queries = [f"?(X) :- {chance.choice('pqr')}({chance.choice(CONSTANTS)}, X)." for _ in range(2)]
    queries += [f"?(X) :- {atom('pqr', 'XY')}, {chance.choice('abpqr')}(X, {chance.choice(CONSTANTS)})."]
    return "\n".join(rules), [*queries, f"?(X) :- {body(lower, lower)}."]


def fill(path, chance):
    with closing(sqlite3.connect(path)) as database:
        for name in "ab":
            database.execute(f"CREATE TABLE {name} (x INTEGER, y INTEGER)")
            rows = [[chance.choice([1, 2, 3, 4, 5, 6, "ann", "<e:1>", None]) for _ in "xy"] for _ in range(14)]
            database.executemany(f"INSERT INTO {name} VALUES (?, ?)", rows)
        database.commit()


@pytest.mark.parametrize("seed", range(12))
def test_random_rules_over_tables(seed, tmp_path, monkeypatch):
    chance = random.Random(seed)
    fill(tmp_path / "db", chance)
    for module in (demand, table_reads, value_sets):
        monkeypatch.setattr(module, "MOST_KEYS", [100, 4][seed % 2])
    monkeypatch.setattr(demand, "MOST_ROUNDS", [16, 16, 1][seed % 3])
    rules, queries = random_program(chance)
    with dlgp.KnowledgeBase(store=f"sqlite:{tmp_path / 'db'}") as kb:
        kb.add(rules)
        pushed = [sorted(kb.query(query)) for query in queries]
        monkeypatch.setattr(answering, "reads_tables", lambda *_: False)
        assert pushed == [sorted(kb.query(query)) for query in queries], rules


EQUALITIES = [
    "ann = <e:1>.",
    "2 = two. two = ann.",
    "X = Y :- never(X, Y).",
    "X = Y :- same(X, Y). same(<e:2>, <e:3>).",
    "X = Y :- k(Z, X), k(Z, Y). k(ann, <e:3>). k(X, N), m(N) :- s(X, 3).",
    "X = bob :- b(2, X), m(X). m(ann). m(<e:1>).",
    "X = Y :- same(X, Y). same(ann, bob). same(<e:1>, Y) :- m(ann, Y). m(bob, <e:4>).",
    "@top top\nm(X) :- s(X, Y), top(Y). unasked(X) :- top(X).",
]
MERGED_QUERIES = [
    "?(X) :- t(ann, X).",
    "?(X) :- t(bob, Y), t(Y, X).",
    "?(X) :- u(<e:1>, X).",
    "?(X) :- u(<e:3>, Y), t(X, Y).",
    "?(X) :- m(Y), u(Y, X).",
    "?(X) :- m(Y), t(Y, X).",
    "?(X, Z) :- a(x = X, y = Y), b(x = Y, y = Z), X == 2.",
]


@pytest.mark.parametrize("seed", range(len(EQUALITIES)))
def test_equalities_and_top_over_tables(seed, tmp_path, monkeypatch):
    chance = random.Random(seed)
    fill(tmp_path / "db", chance)
    rules = EQUALITIES[seed]
    rules += """ s(ann, 3). t(X, Y) :- a(X, Y). t(X, Y) :- b(Y, X). u(#iri("e:{}", X), Y) :- a(x = X, y = Y)."""
    plan_reads = tables.plan_reads
    with dlgp.KnowledgeBase(store=f"sqlite:{tmp_path / 'db'}") as kb:
        kb.add(rules)
        pushed = [sorted(kb.query(query)) for query in MERGED_QUERIES]
        monkeypatch.setattr(tables, "plan_reads", lambda *one, **more: plan_reads(*one, **more | {"narrow": False}))
        assert pushed == [sorted(kb.query(query)) for query in MERGED_QUERIES] and any(pushed)


@pytest.mark.parametrize("check", ["! :- b(X, X).", "s(X, Z) :- b(X, Y).", "Y = Z :- b(X, Y), b(X, Z)."])
def test_a_context_reads_only_its_own_tables_whole(check, tmp_path, monkeypatch):
    fill(tmp_path / "db", random.Random(1))
    (tmp_path / "checks.dlgp").write_text(check)
    context, read, rows = dlgp.Context(tmp_path / "checks.dlgp"), [], StoreHost.rows
    monkeypatch.setattr(StoreHost, "rows", lambda host, one, *more: read.append(one) or rows(host, one, *more))
    monkeypatch.setattr(misses, "with_misses", lambda *given, **_: given[2])

    def results():
        with dlgp.KnowledgeBase(store=f"sqlite:{tmp_path / 'db'}") as kb:
            kb.add("t(X, Z) :- a(X, Y), b(Y, Z).").add("s(2, 1). s(4, 1).")
            found = [kb.query(f"?(Z) :- t({key}, Z).", context=context, rejected=True) for key in "123456"]
            return [(one.rows, one.confidence, [lost.answer for lost in one.rejected]) for one in found]

    pushed = results()
    assert {bool(one.restrictions) for one in read if one.tables[0].name == "a"} == {True}
    monkeypatch.setattr(answering, "reads_tables", lambda *_: False)
    assert pushed == results() and any(rows or lost for rows, _, lost in pushed)


@pytest.mark.parametrize("path", cases("columns"), ids=case_name)
def test_case(cli, monkeypatch, path):
    check_case(cli, monkeypatch, path)
