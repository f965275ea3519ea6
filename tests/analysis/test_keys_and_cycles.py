"""Warded rules, non-conflicting keys and endless chases, each against its definition or what it promises."""

import random
from collections import Counter

import pytest

from dlgp.analysis.endless import endless_chase
from dlgp.analysis.findings import Meter
from dlgp.analysis.keys import non_conflicting_keys
from dlgp.analysis.syntactic import warded
from dlgp.api.analysis import Analysis
from dlgp.engines.memory.engine import MemoryEngine
from dlgp.logic.decomposition import pieces
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Query, Rule, substitute, variables
from dlgp.logic.program import Program
from dlgp.runtime.limits import Budget
from tests import reference
from tests.analysis.helpers import analysis_of
from tests.generators import PREDICATES, random_facts, random_rule

CHAIN = "r(X, Y), p(Y) :- p(X). "
FORWARD = "Y = Z :- r(X, Y), r(X, Z)."
BACKWARD = "Y = Z :- r(Y, X), r(Z, X)."


def meter():
    return Meter(Budget(), 10**6)


def places(variable, atoms):
    return {(atom.predicate, at) for atom in atoms for at, term in enumerate(atom.terms) if term == variable}


def slow_warded(rules):
    affected = {place for rule in rules for name in rule.existentials for place in places(name, rule.head)}
    for _ in range(sum(predicate.arity for predicate in PREDICATES)):
        for rule in rules:
            for name in rule.frontier:
                if places(name, rule.body) <= affected:
                    affected |= places(name, rule.head)

    def has_ward(rule):
        harmful = {name for name in variables(rule.body) if places(name, rule.body) <= affected}
        dangerous = harmful & set(rule.frontier)
        return not dangerous or any(
            dangerous <= set(ward.terms) and not harmful & set(ward.terms) & set(variables(set(rule.body) - {ward}))
            for ward in rule.body
        )

    return all(map(has_ward, rules))


def test_warded_agrees_with_its_definition():
    seen = Counter()
    for seed in range(1_000):
        rng = random.Random(seed)
        rules = [random_rule(rng, existential=0.7) for _ in range(rng.randint(1, 5))]
        seen[slow_warded(rules)] += 1
        assert warded(rules, meter()).holds == slow_warded(rules), seed
    assert min(seen[True], seen[False]) > 100


@pytest.mark.parametrize(
    ("text", "conflict"),
    [
        (CHAIN + BACKWARD, ""),
        ("r(Y, Z) :- r(X, Y)." + FORWARD, ""),
        (CHAIN + FORWARD, "says more of the value"),
        ("r(X, Y) :- s(X, Y)." + FORWARD, "invents no part of the key"),
        ("r(X, a) :- p(X)." + FORWARD, "invents no part of the key"),
        ("r(E, X), r(E, Y) :- s(X, Y)." + FORWARD, "can have the same key"),
        ("t(X, E, E) :- p(X). Y = V :- t(X, Y, Z), t(X, V, W).", "says more of the value"),
        (CHAIN + "Y = Z :- r(Y, X), r(Z, X), q(X).", "is not a key"),
        (CHAIN + "Y = X :- r(Y, X), r(Z, X).", "is not a key"),
    ],
)
def test_keys(text, conflict):
    analysis = analysis_of(text)
    assert analysis.non_conflicting_keys == (not conflict)
    if conflict:
        assert conflict in analysis.key_conflict.text
        assert analysis.to_json()["witnesses"]["non_conflicting_keys"]["text"] in analysis.to_text()
    else:
        assert analysis.decidable and analysis.key_conflict is None


def test_with_such_keys_rules_are_as_decidable_as_without():
    assert analysis_of("r(Y, Z) :- r(X, Y)." + FORWARD).plan == (("chase", (1,)), ("rewrite", (0,)))
    analysis = analysis_of(CHAIN + BACKWARD + "s(X, Y) :- r(X, Y). s(X, Z), p(Z) :- s(X, Y), s(Y, Z).")
    assert analysis.non_conflicting_keys and analysis.decidable is None
    assert analysis_of(CHAIN).non_conflicting_keys is None


def test_no_chase_breaks_a_non_conflicting_key():
    checked = 0
    for seed in range(1_500):
        rng = random.Random(seed)
        predicate = rng.choice(PREDICATES[2:])
        left = ("X", "Y", "Z")[: predicate.arity]
        free = rng.sample(range(predicate.arity), rng.randint(1, predicate.arity - 1))
        right = tuple(term + "2" * (at in free) for at, term in enumerate(left))
        ends = left[free[0]], right[free[0]]
        key = Rule((Atom(EQUALITY, ends),), (Atom(predicate, left), Atom(predicate, right)))
        rules = [random_rule(rng, body_size=1, existential=0.9) for _ in range(2)]
        writes = any(atom.predicate == predicate for rule in rules for atom in rule.head)
        if not (writes and non_conflicting_keys([*rules, key]).holds):
            continue

        def broken(atoms, key=key, ends=ends):
            return any(match[ends[0]] != match[ends[1]] for match in reference.matches(key.body, atoms))

        facts = random_facts(rng, 8)
        if not broken(reference.chase(Program(facts=facts)).atoms):
            split = [piece for rule in rules for piece in pieces(rule)]
            assert not broken(reference.chase(Program(facts=facts, rules=split), rounds=4, size=80).atoms), seed
            checked += 1
    assert checked > 100


@pytest.mark.parametrize(
    ("text", "endless"),
    [
        (CHAIN, True),
        ("r(Y, Z) :- r(X, Y).", True),
        ("r(X, Y), s(Y, Z), q(Z) :- p(X). p(X) :- q(X).", True),
        (CHAIN + "r(X, Z) :- r(X, Y), r(Y, Z).", True),
        (CHAIN + "s(Y, X) :- r(X, Y). r(Y, X) :- s(X, Y).", True),
        ("@top thing\nr(X, Y) :- thing(X).", True),
        (CHAIN + "r(Y, X) :- r(X, Y).", False),
        (CHAIN + "r(X, X) :- p(X).", False),
        (CHAIN + "r(X, a), p(a) :- p(X).", False),
        (CHAIN + "X = Y :- r(X, Y).", False),
        ("r(Y, Z), r(Z, Y) :- r(X, Y).", False),
    ],
)
def test_endless_chases(text, endless):
    analysis = analysis_of(text)
    assert analysis.fes is (False if endless else None)
    assert ("for ever" in analysis.obstacles["fes"].text) == endless


def test_the_cycle_is_shown():
    assert analysis_of("[a] r(X, Y) :- p(X).\n[b] p(Y) :- r(X, Y).").obstacles["fes"].text == (
        "no chase of p(c1) ends: a cycle makes new nulls (=>) for ever: "
        "p[1] => r[2] by a (line 1) -> p[1] by b (line 2)"
    )


def test_the_core_chase_of_the_named_fact_does_not_end():
    """The core chase ends if some prefix of the chase is a model up to homomorphism: a longer one maps back into it."""
    checked = 0
    for seed in range(1_500):
        rng = random.Random(seed)
        rules = [random_rule(rng, body_size=rng.choice((1, 1, 2)), existential=0.6) for _ in range(rng.randint(1, 3))]
        if found := endless_chase(rules, meter()):
            assert Analysis(Program(rules=rules), Budget()).fes is False, seed
            program = Program(facts=[Fact((found.fact,))], rules=rules)
            short, long = (reference.chase(program, rounds=rounds, size=60) for rounds in (2, 12))
            assert not long.finished, seed
            if len(short.atoms) < 15:
                nulls = {term: "N" + term[2:] for atom in long.atoms for term in atom.terms if term[0] == "_"}
                facts = [atom for atom in long.atoms if atom.predicate != EQUALITY]
                assert not has_homomorphism(substitute(facts, nulls), short.atoms), seed
                checked += 1
    assert checked > 25


def has_homomorphism(atoms, target):
    query = Query((), atoms)
    engine = MemoryEngine()
    for atom in target:
        engine.add(atom.predicate, [atom.terms])
    return bool(engine.select([query]))
