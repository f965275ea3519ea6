"""Magic sets, against the reference chase of the rules as they were written."""

import random

import pytest

from dlgp import InconsistentError, KnowledgeBase, Limits
from dlgp.analysis.positions import weakly_acyclic
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Query, Rule, variables
from dlgp.logic.program import Program
from dlgp.syntax.reader import read
from dlgp.transform.chase_input import ChaseInput
from dlgp.transform.magic_sets import magic_sets
from tests import differential

STORED = [Predicate("e", 2), Predicate("f", 2), Predicate("u", 1)]
DERIVED = [Predicate("p", 2), Predicate("q", 2), Predicate("t", 3)]
CONSTANTS = [f"c{number}" for number in range(7)]


def selective_program(rng):
    def some_atom(predicates, terms, constants):
        predicate = rng.choice(predicates)
        pools = (CONSTANTS if rng.random() < constants else terms for _ in range(predicate.arity))
        return Atom(predicate, tuple(map(rng.choice, pools)))

    def rule():
        links = ["XY", "YZ", "ZW"][: rng.randint(1, 3)]
        body = [Atom(rng.choice(STORED[:2] + DERIVED[:2]), tuple(link[:: rng.choice((1, 1, -1))])) for link in links]
        body += [some_atom(STORED + DERIVED, "XYZW", 0.2) for _ in range(rng.random() < 0.3)]
        rng.shuffle(body)
        terms = variables(body) + ("N",) * (rng.random() < 0.2)
        head = [some_atom(DERIVED, terms, 0.1) for _ in range(rng.choice((1, 1, 1, 1, 2)))]
        if rng.random() < 0.5:
            head[0] = Atom(rng.choice(DERIVED[:2]), ("X", links[-1][1]))
        return Rule(tuple(head), tuple(body))

    def query():
        first = some_atom(DERIVED, "XY", 0)
        at = rng.randrange(first.predicate.arity)
        body = [first._replace(terms=(*first.terms[:at], rng.choice(CONSTANTS), *first.terms[at + 1 :]))]
        body += [some_atom(STORED + DERIVED, "XYZ", 0.1) for _ in range(rng.random() < 0.3)]
        return Query(variables(body), tuple(body))

    facts = [Fact((some_atom(STORED * 4 + DERIVED, CONSTANTS, 1),)) for _ in range(18)]
    facts += [Fact((Atom(EQUALITY, tuple(rng.sample(CONSTANTS, 2))),)) for _ in range(rng.random() < 0.2)]
    rules = [rule() for _ in range(rng.randint(2, 5))]
    rules += read("Y = Z :- f(X, Y), f(X, Z), u(X).", "key")[0].rules * (rng.random() < 0.15)
    return Program(facts=facts, rules=rules, queries=[query() for _ in range(rng.choice((1, 1, 2)))])


@pytest.mark.parametrize(("store", "seeds"), [("memory:", 400), ("duckdb:", 40)])
def test_the_answers_are_those_of_the_rules_as_written(store, seeds):
    changed = 0
    for seed in range(seeds):
        program = selective_program(rng := random.Random(seed))
        given = ChaseInput(program.rules, queries=program.queries, specialise=True)
        if magic_sets(given) is not given and weakly_acyclic(program.rules):
            changed += 1
            assert differential.at_once(differential.solve(program, size=600), store, rng, limits=Limits())
    assert changed > seeds / 5


CHAINS = " ".join(f"edge(n{n}, n{n + 1})." for n in range(300))
CLOSURES = [
    "path(X, Z) :- path(X, Y), edge(Y, Z).",
    "path(X, Z) :- edge(X, Y), path(Y, Z).",
    "path(X, Z) :- path(X, Y), path(Y, Z).",
]


@pytest.mark.parametrize("recursion", CLOSURES)
@pytest.mark.parametrize("query", ["?(X) :- path(n295, X).", "?(X) :- path(X, n5).", "?(X) :- far(n294, X)."])
def test_a_selective_query_does_not_build_the_whole_closure(recursion, query):
    kb = KnowledgeBase().add(f"{CHAINS} path(X, Y) :- edge(X, Y). far(X, Z) :- edge(X, Y), path(Y, Z). {recursion}")
    (answers,) = kb.query_all(query, limits=Limits(max_facts=100))
    assert (answers.count, answers.complete) == (5, True)


def test_a_constraint_still_sees_every_fact():
    kb = KnowledgeBase().add(f"{CHAINS} path(X, Y) :- edge(X, Y). {CLOSURES[0]} ! :- path(n0, n9).")
    with pytest.raises(InconsistentError):
        kb.query_all("?(X) :- path(n295, X).")
