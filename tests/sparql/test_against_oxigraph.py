"""Random queries, against Oxigraph alone on the whole entailed graph, which a naive chase computes."""

import random
from collections import Counter

import pyoxigraph as ox
import pytest

from dlgp import KnowledgeBase
from dlgp.formats.sparql.reader import read_sparql
from dlgp.formats.sparql.tree import SparqlQuery
from dlgp.sparql.terms import from_oxigraph

NAMES = [":a", ":b", ":c", ":d"]
PREFIX = "PREFIX : <http://e/>\n"
RULES = "@prefix : <http://e/>\n:q(X, Y) :- :p(X, Y), :A(X). :B(X) :- :q(X, Y). :r(X, Z), :A(Z) :- :C(X)."
ENTAILED = [
    "INSERT { ?x :q ?y } WHERE { ?x :p ?y ; a :A }",
    "INSERT { ?x a :B } WHERE { ?x :q ?y }",
]


def random_data(rng):
    nodes = [*NAMES, "_:k", "_:l"]
    lines = [
        f"{rng.choice(nodes)} {rng.choice([':p', ':q', ':r'])} {rng.choice([*nodes, '1', '2'])} ." for _ in range(12)
    ]
    lines += [f"{rng.choice(nodes)} a {rng.choice([':A', ':B', ':C'])} ." for _ in range(5)]
    return PREFIX + "\n".join([*lines, *(f"{name} :s 3 ." for name in NAMES)])


def random_triple(rng):
    subject, value = (rng.choice(["?x", "?x", "?y", "?y", "?z", "?z", "[]", rng.choice(NAMES)]) for _ in "so")
    if rng.random() < 0.25:
        return f"{subject} a {rng.choice([':A', ':B', '?z'])} ."
    paths = ["?z", "?v", ":p+", ":q*", ":p?", "(:p|^:r)*", "(:p/:q)+", ":p/^:q", ":q/:p*", "(!:p)+"]
    return f"{subject} {rng.choice([':p', ':q', ':r'] * 5 + paths)} {value} ."


def random_group(rng, depth):
    parts = [random_triple(rng) for _ in range(rng.randint(1, 2))]
    for _ in range(rng.randint(0, depth)):
        one, other = random_group(rng, depth - 1), random_group(rng, depth - 1)
        choices = [
            f"OPTIONAL {one}",
            f"MINUS {one}",
            f"{one} UNION {other}",
            f"FILTER NOT EXISTS {random_group(rng, 0)}",
        ]
        choices += ["FILTER(?x != ?y)", "FILTER(?y > 1 || isBlank(?x))", "VALUES ?x { :a :b UNDEF }"]
        choices += [f"{{ SELECT ?x (COUNT(*) AS ?n{rng.getrandbits(30)}) {one} GROUP BY ?x }}"]
        parts.insert(rng.randint(0, len(parts)), rng.choice(choices))
    return "{ " + " ".join(parts) + " }"


def anonymous(rows):
    return Counter(tuple("_" if term and term[0] == "_" else term for term in row) for row in rows)


@pytest.mark.parametrize("seed", range(40))
def test_the_rows_are_those_on_the_entailed_graph(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("dlgp.sparql.evaluation.QUICK_STEPS", float("inf"))
    rng, store = random.Random(seed), ox.Store()
    (path := tmp_path / "data.ttl").write_text(random_data(rng))
    store.load(path=path)
    for update in ENTAILED:
        store.update(PREFIX + update)
    with KnowledgeBase(store="duckdb:" if seed % 20 == 0 else None).load(path).add(RULES) as kb:
        for _ in range(6):
            text = f"{PREFIX}SELECT ?x ?y ?z ?v {random_group(rng, 2)} LIMIT 100000"
            assert isinstance(read_sparql(text, "q.rq")[0].queries[0], SparqlQuery)
            wanted = [[None if term is None else from_oxigraph(str(term)) for term in row] for row in store.query(text)]
            assert anonymous(kb.query(text)) == anonymous(wanted), text
