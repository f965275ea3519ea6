"""The bounded method and the race, as users meet them."""

import json
import random

import pytest

import dlgp
from dlgp.bounded.structure import Structure
from dlgp.logic.terms import is_constant
from dlgp.reasoning import planning, race
from dlgp.render.stops import hint
from dlgp.runtime.limits import Limits
from dlgp.runtime.stops import Stop
from dlgp.syntax.writer import Writer
from tests.differential import stressed
from tests.generators import random_program

MOTHERS = "person(ann). mother(ann, bea). mother(X, Y), person(Y) :- person(X). Y = Z :- mother(X, Y), mother(X, Z). "
ANCESTORS = "person(ann). up(bob, bob). up(X, Y), person(Y) :- person(X). up(X, Z) :- up(X, Y), up(Y, Z). "
LOOPED = "?(X) :- up(X, Y), up(Y, Y)."
STEPS = Limits(max_rounds=10)


@pytest.fixture
def load(tmp_path):
    def write(text):
        (path := tmp_path / "input.dlgp").write_text(text)
        return dlgp.load(path)

    return write


def test_an_incomplete_result_has_an_upper_bound(load):
    answers = load(ANCESTORS).query(LOOPED, limits=STEPS)
    assert (answers.rows, answers.at_most, answers.open) == ([("bob",)], 2, [("ann",)])
    assert "at least 1 answer, at most 2 (bounded, incomplete)" in str(answers)


def test_with_consistency_in_doubt_there_is_no_upper_bound(load):
    kb = load("p(a). r(X, Y), p(Y) :- p(X). r(X, Z) :- r(X, Y), r(Y, Z). ! :- r(X, X). q(b).")
    for text in "?(X) :- q(X).", "? :- q(b).", "?(X) :- p(X).":
        answers = kb.query(text, limits=STEPS)
        assert (answers.count, answers.complete, answers.at_most) == (1, False, None)


@pytest.mark.parametrize("shown", [False, True])
def test_the_open_answers_are_listed_on_request(cli, tmp_path, shown):
    (path := tmp_path / "up.dlgp").write_text(ANCESTORS + LOOPED)
    options = ["query", path, "--max-rounds", "10", *["--show-open"] * shown]
    assert ("ann" in cli(*options).out) == shown
    (query,) = json.loads(cli(*options, "--format", "json").out)["queries"]
    assert (query["count"], query["at_most"], query.get("open")) == (1, 2, [["ann"]] if shown else None)


@pytest.mark.parametrize(
    ("text", "strategy", "advice"),
    [
        (ANCESTORS, "auto", "--show-open"),
        (ANCESTORS, "chase", "--strategy auto"),
        (ANCESTORS.replace("up(bob, bob).", "! :- up(X, X)."), "auto", "if the inputs have a finite model"),
    ],
)
def test_the_hint_names_what_can_help(load, text, strategy, advice):
    with stressed(step=0.001):
        stopped = load(text).query(LOOPED, strategy=strategy, limits=Limits(timeout=0.7)).stopped
    assert advice in hint(stopped)
    assert advice not in hint(Stop("timeout", 2))


def test_later_queries_use_the_same_models_until_facts_come(load, monkeypatch):
    kb = load(MOTHERS)
    assert kb.query("?(X) :- person(X).", strategy="bounded").count == 2
    with monkeypatch.context() as patch:
        patch.setattr(Structure, "run", None)
        answers = kb.query("?(X) :- mother(X, Y).")
    assert (answers.rows, answers.complete, answers.strategy) == ([("ann",), ("bea",)], True, "bounded")
    kb.add("mother(bea, cleo).")
    assert kb.query("?(X) :- person(X).").count == 3


def test_kept_models_do_not_serve_a_query_that_needs_other_rules(load):
    kb = load(MOTHERS + " ".join(f"c{at + 1}(X) :- c{at}(X)." for at in range(6)) + " c0(X) :- person(X).")
    assert kb.query("?(X) :- person(X).", strategy="bounded").complete
    answers = kb.query("?(X) :- c6(X).", strategy="bounded")
    assert (answers.count, answers.complete) == (2, True)


@pytest.mark.parametrize("strategy", ["chase", "rewrite", "auto"])
def test_a_true_boolean_is_final_unless_a_constraint_is_unchecked(load, strategy):
    limits = Limits(max_rounds=3, max_rewritings=20)
    assert load(ANCESTORS).query("? :- up(ann, X).", strategy=strategy, limits=limits).complete
    doubtful = load(ANCESTORS + "! :- up(X, X), person(X).").query("? :- up(ann, X).", strategy=strategy, limits=limits)
    assert doubtful.count and not doubtful.complete


def test_an_equality_that_cannot_fire_leaves_the_plan_until_it_can(load):
    kb = load("p(a). q(b). r(X, Y), p(Y) :- p(X). Y = Z :- p(X), id(X, Y), id(X, Z).")
    answers = kb.query("?(X) :- p(X).")
    assert (answers.strategy, answers.complete) == ("compiled", True)
    kb.add("id(a, a). id(a, b).")
    answers = kb.query("?(X) :- p(X).")
    assert (answers.rows, answers.complete) == ([("a",), ("b",)], True)


def test_keys_that_no_rule_can_break_are_applied_before_the_rewriting(load):
    kb = load("r(a, b). r(a, c). s(c). r(Y, Z) :- r(X, Y). Y = Z :- r(X, Y), r(X, Z).")
    answers = kb.query("?(X) :- s(X), r(X, Y), r(Y, Z).")
    assert (answers.rows, answers.complete, answers.strategy) == ([("b",), ("c",)], True, "combined")


def test_many_rules_are_not_analysed_if_a_first_turn_settles_them(load, monkeypatch):
    kb = load(MOTHERS + "c0(X) :- person(X). " + " ".join(f"c{at + 1}(X) :- c{at}(X)." for at in range(20)))
    monkeypatch.setattr(race, "SECONDS_PER_RULE", 0.1)
    monkeypatch.setattr(planning.Planner, "_proved", None)
    with stressed(step=0.001):
        answers = kb.query("?(X) :- c20(X).")
    assert (answers.count, answers.complete) == (2, True)


def test_the_certain_facts_of_an_endless_chase(load):
    kb = load(MOTHERS + "mother(ann, b). mother(c, X).")
    with stressed(step=0.001):
        facts = kb.saturate(certain=True)
    assert facts.complete
    assert sorted(map(Writer().atom, facts)) == ["b = bea", "mother(ann, b)", "person(ann)", "person(b)"]
    assert not load(ANCESTORS + "odd(X) :- up(X, Y), up(Y, Y).").saturate(certain=True, limits=STEPS).complete


def test_the_certain_facts_of_an_endless_chase_under_a_negation_and_a_count(load):
    extended = "pet(rex). pet(bea). animal(X) :- pet(X), not mother(X, Y). pets(#count(X)) :- animal(X)."
    with stressed(step=0.001):
        facts = load(MOTHERS + extended).saturate(certain=True)
    derived = set(map(Writer().atom, facts)) - {"person(ann)", "mother(ann, bea)", "pet(rex)", "pet(bea)"}
    assert (facts.complete, derived, facts.derived) == (True, {"person(bea)", "animal(rex)", "pets(1)"}, 3)
    doubted = load(ANCESTORS + "odd(X) :- up(X, Y), up(Y, Y). fine(X) :- person(X), not odd(X).")
    facts = doubted.saturate(certain=True, limits=STEPS)
    assert not facts.complete and "fine(ann)" not in map(Writer().atom, facts)


def test_the_certain_facts_are_those_of_the_chase_that_hold_no_null():
    compared = 0
    for seed in range(40):
        program = random_program(random.Random(seed), rules=3)
        kb = dlgp.load()
        kb.add("\n".join(map(Writer().statement, [*program.facts, *program.rules])))
        if (whole := kb.saturate(limits=Limits(max_facts=200))).complete:
            certain = kb.saturate(certain=True)
            assert certain.complete and set(certain) == {atom for atom in whole if all(map(is_constant, atom.terms))}
            compared += 1
    assert compared > 20
