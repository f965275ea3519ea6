"""The classifier agrees with the reference chase, run on one unnamed member of each predicate."""

import random

import pytest

from dlgp.chase.violations import InconsistentError
from dlgp.classification import probing
from dlgp.classification.classifier import classify
from dlgp.logic.formulas import Atom, Fact, Predicate, atom
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.limits import Budget, Limits
from dlgp.syntax.reader import read
from tests import reference
from tests.generators import PREDICATES, TOP, random_program

CLASSES = [Predicate(name, 1) for name in "abcde"]
PROPERTIES = [Predicate(name, 2) for name in "rst"]
TREE_SHAPED = [
    *["$C(X) :- $C(X).", "$C(X) :- $C(X), $C(X)."] * 2,
    *["$R(X,Y), $C(Y) :- $C(X).", "$C(X) :- $R(X,Y), $C(Y).", "$S(X,Y), $C(Y) :- $C(X)."] * 4,
    *["Y = Z :- $S(X,Y), $=(X,Z).", "Y = Z :- $C(X), $S(X,Y), e(Y), $=(X,Z), e(Z)."] * 2,
    "$R(X,Y), $R(Y,Z), $C(Y), $C(Z) :- $C(X).",
    "$C(X) :- $R(X,Y), $R(Y,Z), $C(Z).",
    "$C(X) :- $R(X,Y).",
    "$S(X,Y), $S(X,Y) :- $C(X).",
    "$C(X) :- $S(X,Y), $S(X,Y).",
    "$R(X,Y) :- $S(X,Y).",
    "t(X,Z) :- t(X,Y), t(Y,Z).",
    "t(X,Z) :- t(X,Y), $S(Y,Z).",
    "t(X,Z) :- $S(X,Y), t(Y,Z).",
    "t(X,Z) :- $S(X,Y), $S(Y,Z).",
    "! :- a(X), b(X), $C(X).",
]
OTHERS = [
    *["$S(X,Y), $=(X,Z), $C(Y), $C(Z), u(Y,Z) :- $C(X). ! :- u(X,X).", "$S(X,Y), $=(X,Z), $R(Y,Z) :- $C(X)."] * 2,
    "$C(Y) :- u(X,Y).",
    "$C(X) :- u(X,Y), $C(Y).",
    "$R(X,k) :- $C(X).",
    "$C(X) :- $R(X,k).",
    "X = k :- $C(X).",
    "$C(k).",
    "$R(k,l).",
    "$C(X) :- $R(X,X).",
    "$C(X) :- $R(X,Y), $R(Y,Z), $R(Z,X).",
    "$C(X) :- $C(X), $C(Y).",
    "X = Y :- $C(X), $C(Y).",
    "$R(X,Z) :- $R(X,Y), $R(Y,Z).",
    "$R(X,Y) :- $R(X,Y), $C(Y).",
    "! :- $R(X,Y), $R(Y,X).",
    "@una",
]


def random_rules(rng, templates):
    text = ""
    for template in templates:
        first, *parts = template.split("$")
        text += "\n" + first
        for part in parts:
            if part[0] == "C":
                text += rng.choice(CLASSES).name + part[1:]
                continue
            if part[0] != "=":  # which repeats the last role
                role, turned = rng.choice("rs" if part[0] == "S" else "rst"), rng.random() < 0.3
            text += f"{role}({part[4]},{part[2]}){part[6:]}" if turned else role + part[1:]
    return read(text, "rules")[0]


def by_reference(program, predicate, predicates):
    """The names above the predicate, or None if it is unsatisfiable; and whether that is all."""
    terms = ("X", "Y")[: predicate.arity]
    marker, program = atom("marker", *terms), program.copy()
    program.facts.append(Fact((marker, Atom(predicate, terms))))
    model = reference.chase(program, rounds=6, size=60)
    if not model.consistent:
        return None, True
    return {one.name for one in predicates if reference.holds([marker, Atom(one, terms)], model.atoms)}, model.finished


def compare(program, predicates):
    """Returns how many predicates both sides settled."""
    try:
        found = classify(program, predicates, EngineChoice(), Budget(Limits(max_facts=300, max_rewritings=30)))
    except InconsistentError:
        model = reference.chase(program)
        assert not (model.consistent and model.finished)
        return 0
    settled = 0
    for predicate in predicates:
        expected, finished = by_reference(program, predicate, predicates)
        ours, complete = found.above.get(predicate.name), predicate.name not in found.undecided
        if finished and expected is not None:
            assert ours is not None and ours <= expected, predicate
        if complete and ours is not None and not found.stopped:
            assert expected is not None and expected <= ours, predicate
        settled += finished and complete
    assert found.stopped or not found.undecided
    return settled


@pytest.mark.parametrize("predicates", [CLASSES, PROPERTIES], ids=["classes", "properties"])
def test_tree_shaped_rules_need_no_test_individual(monkeypatch, predicates):
    monkeypatch.delattr(probing.Prober, "settle")
    rngs = map(random.Random, range(150))
    assert sum(compare(random_rules(rng, rng.choices(TREE_SHAPED, k=9)), predicates) for rng in rngs) > 300


def test_a_minimum_needs_no_test_individual(monkeypatch):
    monkeypatch.delattr(probing.Prober, "settle")
    program = read("r(X,Y), r(X,Z), a(Y), a(Z), u(Y,Z) :- a(X). ! :- u(X,X). c(Y) :- u(X,Y). b(X) :- r(X,Y), c(Y).", "")
    assert classify(program[0], CLASSES, EngineChoice(), Budget()).above["a"] == {"a", "b"}


def test_a_value_that_no_rule_looks_into_needs_no_test_individual(monkeypatch):
    monkeypatch.delattr(probing.Prober, "settle")
    text = "r(X,Y), a(Y), s(X,1) :- a(X). t(Y,X) :- s(X,Y). b(X) :- t(1,X). c(X) :- t(2,X). d(X) :- s(X,Y)."
    assert classify(read(text, "")[0], CLASSES, EngineChoice(), Budget()).above["a"] == {"a", "b", "d"}


VALUES = ["$R(X,k) :- $C(X).", "$R(X,l) :- $C(X).", "$C(X) :- $R(X,k).", "$C(X) :- $R(X,Y).", "$R(X,Y) :- $R(X,Y)."]


def test_rules_with_values():
    programs = (
        random_rules(rng, rng.choices(VALUES, k=5) + rng.choices([*TREE_SHAPED, *OTHERS[:-1], "k = l."], k=3))
        for rng in map(random.Random, range(100))
    )
    assert sum(compare(program, CLASSES) for program in programs) > 350


def test_rules_beyond_trees():
    programs = (
        random_rules(rng, sorted(set(rng.choices(OTHERS, k=3))) + rng.choices(TREE_SHAPED, k=5))
        for rng in map(random.Random, range(100))
    )
    assert sum(compare(program, CLASSES) for program in programs) > 350


@pytest.mark.parametrize("arity", [1, 2])
def test_any_rules(arity):
    predicates = [one for one in (*PREDICATES, TOP) if one.arity == arity]
    programs = (random_program(random.Random(n), equality=True, top=True, constraints=True) for n in range(60))
    assert sum(compare(program, predicates) for program in programs) > 70
