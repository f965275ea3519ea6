"""Equalities that cannot bear on a query, against the reference chase."""

import random
from dataclasses import replace

import pytest

import dlgp
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Query, Rule
from dlgp.logic.normal_form import normal_query, normal_rules
from dlgp.runtime.limits import Budget, Limits
from dlgp.transform.merging import Merging
from dlgp.transform.relevance import Relevance
from tests import reference
from tests.generators import PREDICATES, random_atom, random_program

KEYED, OTHER = Predicate("k", 2), Predicate("m", 1)
NAMES = ("a", "b", "e", "f", "g", "h", "1", "2")
# The key conflicts with the chain, and together they have no finite model.
ENDLESS = """
    n(zero). next(X, Y), n(Y) :- n(X). X = Y :- next(X, Z), next(Y, Z). less(X, Y) :- next(X, Y).
    less(X, Z) :- less(X, Y), less(Y, Z). Y = Z :- next(X, Y), next(X, Z). ! :- never(X).
    city(rome). near(X, Y), city(Y) :- city(X).
"""
CITIES = "?(X) :- near(X, Y), near(Y, Z)."
STEPS = Limits(max_rounds=6, max_facts=300)


def loosely_keyed_program(rng):
    """Random rules, beside an equality over predicates of its own, which some facts and rules link to the others."""
    program = random_program(rng, rules=3, body_size=2, equality=rng.random() < 0.2, top=rng.random() < 0.1)
    program.una = rng.random() < 0.15
    program.facts += [Fact((Atom(KEYED, (rng.choice("ae"), rng.choice(NAMES))),)) for _ in range(rng.randint(1, 3))]
    program.facts += [Fact((Atom(OTHER, (rng.choice(NAMES),)),))]
    if rng.random() < 0.15:
        program.facts.append(Fact((Atom(EQUALITY, tuple(rng.sample(NAMES[:6], 2))),)))
    if rng.random() < 0.2:
        program.facts.append(Fact((Atom(KEYED, ("e", "N")), random_atom(rng, ("N",)))))
    side = rng.choice(("Z", "Z", "Z", "X", "a", "h"))
    program.rules.append(Rule((Atom(EQUALITY, ("Y", side)),), (Atom(KEYED, ("X", "Y")), Atom(KEYED, ("X", "Z")))))
    for _ in range(rng.randint(0, 2)):
        body = random_atom(rng, ("X", "Y"), (*PREDICATES, KEYED, OTHER))
        terms = (*body.terms, "E", "e")
        head = [random_atom(rng, terms, (KEYED, KEYED, OTHER)), random_atom(rng, terms)]
        program.rules.append(Rule(tuple(rng.sample(head, rng.randint(1, 2))), (body,)))
    program.queries.append(Query(("X",), (Atom(OTHER, ("X",)),)))
    return program


def check(seed):
    """Returns how many queries lost an equality that merges something, and whether a clash was ruled out."""
    program = loosely_keyed_program(random.Random(seed))
    whole = reference.chase(program, rounds=4, size=80)
    merging = Merging(Relevance(normal_rules(program.rules, program.tops)), program, Budget())
    safe = not merging.may_clash()
    if not reference.consistent(program, whole.atoms):
        stated = reference.chase(replace(program, rules=[])).atoms
        assert not (safe and reference.consistent(program, stated)), seed
        return 0, False
    merges = any(atom.predicate == EQUALITY and len(set(atom.terms)) == 2 for atom in whole.atoms)
    spared = 0
    for query in program.queries:
        rules = merging.rules([normal_query(query, program.tops)])
        if not program.tops and not any(KEYED in {atom.predicate for atom in r.body} and r.equates for r in rules):
            part = reference.chase(replace(program, rules=list(rules)), rounds=8, size=160)
            if part.finished:
                assert reference.answers(query, whole.atoms) <= reference.answers(query, part.atoms), seed
                spared += merges
    return spared, safe


def test_the_equalities_that_are_left_out_add_no_answer_and_no_clash():
    spared, safe = map(sum, zip(*map(check, range(250)), strict=True))
    assert spared > 50 and safe > 30


def answers(text, **options):
    kb = dlgp.KnowledgeBase()
    kb.add(text)
    return kb, kb.query(CITIES, limits=STEPS, **options)


def test_a_key_that_fires_elsewhere_leaves_a_query_its_plan():
    _, found = answers(ENDLESS + "next(zero, one). next(zero, uno).")
    assert (list(found), found.complete, found.strategy) == ([("rome",)], True, "compiled")


def test_a_fact_that_is_added_later_can_make_the_key_matter():
    kb, found = answers(ENDLESS + "next(zero, roma).")
    assert found.complete
    kb.add("next(zero, rome).")
    assert list(kb.query(CITIES, limits=STEPS)) == [("roma",), ("rome",)]


@pytest.mark.parametrize("start", ["@una next(zero, one).", "next(zero, 1)."])
def test_a_key_that_may_clash_keeps_the_result_incomplete_until_that_is_ruled_out(start):
    no_model = "X = 0 :- less(X, X), next(zero, X). X = 2 :- less(X, X). X = 3 :- less(X, X)."
    _, found = answers(start + ENDLESS + no_model)
    assert (list(found), found.complete) == ([("rome",)], False)


@pytest.mark.parametrize("start", ["@una next(zero, one). next(zero, uno).", "next(zero, 1). next(zero, 2)."])
def test_a_clash_elsewhere_is_found(start):
    with pytest.raises(dlgp.InconsistentError):
        answers(start + ENDLESS)


def test_a_negation_still_sees_merged_names():
    kb, _ = answers(ENDLESS + "next(zero, one). next(zero, uno). a(one). a(two). b(uno).")
    assert ("one",) not in list(kb.query("?(X) :- a(X), not b(X).", limits=STEPS))
