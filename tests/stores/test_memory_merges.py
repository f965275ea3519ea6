"""Merges in the memory engine, which leave its log and indexes in place, against plain sets of facts."""

import random

from dlgp import KnowledgeBase
from dlgp.engines.memory.engine import MemoryEngine
from dlgp.engines.memory.relation import Relation
from dlgp.logic.formulas import Atom
from tests import reference
from tests.generators import CONSTANTS, PREDICATES, random_atom, random_query

TERMS = [*CONSTANTS, *(f"c{number}" for number in range(12))]


def test_queries_between_merges_see_exactly_the_merged_facts():
    for seed in range(40):
        rng, engine, atoms = random.Random(seed), MemoryEngine(), set()
        queries = [random_query(rng, size=2) for _ in range(4)]
        for step in range(14):
            for _ in range(3 if step else 70):
                atoms.add(atom := random_atom(rng, TERMS))
                engine.add(atom.predicate, [atom.terms])
            now, before = engine.tick(), atoms
            kept, *others = rng.sample(TERMS, rng.choice((2, 2, 3)))
            engine.merge(replacements := dict.fromkeys(others, kept))
            atoms = {atom.substitute(replacements) for atom in atoms}
            for since, expected in ((0, atoms), (now, atoms - before)):
                found = [Atom(one, row) for one in PREDICATES for rows in engine.rows(one, since) for row in rows]
                assert sorted(found) == sorted(expected)
            assert sum(map(engine.size, PREDICATES)) == len(atoms)
            for query in queries:
                expected = reference.answers(query, atoms)
                assert (set(engine.select([query])), engine.count([query])) == (expected, len(expected))


def test_two_lists_merge_in_linear_work(monkeypatch):
    links, read, tail = 1_000, [], Relation.tail

    def counting(relation, offset):
        read.append(len(relation.rows) - offset)
        return tail(relation, offset)

    monkeypatch.setattr(Relation, "tail", counting)
    facts = "".join(f"next({side}{n}, {side}{n + 1})." for side in "ab" for n in range(links))
    kb = KnowledgeBase(store="memory:").add(facts + "a0 = b0. Y = Z :- next(X, Y), next(X, Z).")
    assert set(kb.query(f"?(X) :- next(a{links - 1}, X).")) == {(f"a{links}",), (f"b{links}",)}
    assert sum(read) < 60 * links
