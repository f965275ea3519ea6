"""Reading only the rows that a query needs changes no answer, whatever the rules."""

import random
import sqlite3
from contextlib import closing

import pytest

import dlgp
from dlgp.api import answering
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


@pytest.mark.parametrize("seed", range(12))
def test_random_rules_over_tables(seed, tmp_path, monkeypatch):
    chance = random.Random(seed)
    with closing(sqlite3.connect(tmp_path / "db")) as database:
        for name in "ab":
            database.execute(f"CREATE TABLE {name} (x INTEGER, y INTEGER)")
            rows = [[chance.choice([1, 2, 3, 4, 5, 6, "ann", "<e:1>", None]) for _ in "xy"] for _ in range(14)]
            database.executemany(f"INSERT INTO {name} VALUES (?, ?)", rows)
        database.commit()
    for module in (demand, table_reads, value_sets):
        monkeypatch.setattr(module, "MOST_KEYS", [100, 4][seed % 2])
    monkeypatch.setattr(demand, "MOST_ROUNDS", [16, 16, 1][seed % 3])
    rules, queries = random_program(chance)
    with dlgp.KnowledgeBase(store=f"sqlite:{tmp_path / 'db'}") as kb:
        kb.add(rules)
        pushed = [sorted(kb.query(query)) for query in queries]
        monkeypatch.setattr(answering, "reads_tables", lambda *_: False)
        assert pushed == [sorted(kb.query(query)) for query in queries], rules


@pytest.mark.parametrize("path", cases("columns"), ids=case_name)
def test_case(cli, monkeypatch, path):
    check_case(cli, monkeypatch, path)
