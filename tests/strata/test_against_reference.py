"""The strata give the reference reasoner's answers, whatever the engine, the strategy and the order."""

import os
from dataclasses import replace
from random import Random

import pytest

from dlgp.chase.violations import InconsistentError
from dlgp.logic.terms import is_constant
from dlgp.reasoning.budgets import running
from dlgp.runtime.limits import Limits
from tests.extended_differential import SCENARIOS, compare, random_lines
from tests.extended_programs import EXTRAS, random_program
from tests.extended_reference import reason
from tests.stratified import answers, opened, parsed

SCALE = int(os.environ.get("DLGP_FUZZ_SCALE", "1"))


def program_of(seed):
    random = Random(seed)
    text = "\n".join([random_program(random), *(line for line in EXTRAS if random.random() < 0.25)])
    return text, parsed(text)


def shuffled(program, random):
    def mixed(items):
        return random.sample(list(items), len(items))

    rules = [replace(rule, literals=tuple(mixed(rule.literals))) for rule in mixed(program.rules)]
    queries = [(place, replace(query, literals=tuple(mixed(query.literals)))) for place, query in program.queries]
    return replace(program, pure=replace(program.pure, rules=mixed(program.pure.rules)), rules=rules, queries=queries)


@pytest.mark.parametrize(
    ("store", "strategy", "keep", "programs"),
    [
        ("memory:", "auto", False, 40),
        ("memory:", "chase", True, 20),
        ("memory:", "compiled", False, 15),
        ("memory:", "guarded", False, 15),
        ("memory:", "bounded", False, 15),
        ("duckdb:", "auto", False, 4),
        ("duckdb:", "auto", True, 2),
    ],
)
def test_answers_are_those_of_the_reference(store, strategy, keep, programs, monkeypatch):
    monkeypatch.setattr("dlgp.engines.sql.steps.FEW_ROWS", 500 if keep else -1)
    compared, first = 0, sum(map(ord, f"{store}{strategy}{keep}")) * 1000
    for seed in range(first, first + programs * SCALE):
        text, program = program_of(seed)
        if not (expected := reason(program)).finished:
            continue
        limits = Limits(max_rewritings=12, max_rounds=4) if strategy == "compiled" else None
        try:
            found = answers(shuffled(program, Random(seed)), store, strategy, keep=keep, limits=limits)
        except InconsistentError:
            assert not expected.consistent, text
            continue
        assert expected.consistent or found.doubt, text
        for rows, stopped, wanted in zip(found.rows, found.stopped, expected.answers, strict=True):
            assert not stopped or strategy == "compiled", text
            assert not expected.consistent or (rows <= wanted if stopped else rows == wanted), text
            compared += not stopped
    assert compared >= programs


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_calls_of_the_api_agree_with_the_reference(scenario):
    seeds = range(10 * SCALE)
    assert "complete" in [compare(random_lines(Random(seed)), None, "auto", scenario, seed) for seed in seeds]


@pytest.mark.parametrize("variant", ["restricted", "semi-oblivious", "oblivious", "core"])
def test_each_variant_saturates_to_the_same_constant_facts(variant):
    asked = "?(X) :- p2(X). ?(X, Y) :- r2(X, Y). ?(X, N) :- v2(X, N)."
    compared = 0
    for seed in range(8 * SCALE):
        program = parsed(f"{asked}\n{random_program(Random(seed), equality=False)}")
        if not ((expected := reason(program)).finished and expected.consistent):
            continue
        with opened(program) as reasoner, running(Limits(max_rounds=20), None) as budget:
            workspace, stopped = reasoner.saturate(variant, budget)
            for query, wanted in zip(program.pure.queries[:3], expected.answers, strict=False):
                rows = {row for rows in workspace.engine.rows(query.body[0].predicate) for row in rows}
                rows = {row for row in rows if all(map(is_constant, row))}
                assert rows <= wanted if stopped else rows == wanted, seed
                compared += not stopped
    assert compared >= 8


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_names_that_a_test_has_merged_stay_merged(store):
    text = "r(c, b). r(b, b). s(b). X = Y :- r(X, Z), r(Y, Z), X < Y. ?(X) :- s(X)."
    assert list(answers(parsed(text), store, "auto").rows) == [{("b",), ("c",)}]


@pytest.mark.parametrize("store", ["duckdb:", "sqlite:"])
def test_a_long_recursion_on_few_facts_leaves_a_named_store(store, monkeypatch):
    monkeypatch.setattr("dlgp.strata.evaluation.WINDOW", 5)
    text = "n(0). stop(900). n(X + 1), seen(X, U) :- n(X), not stop(X). ?(#count(X)) :- seen(X, _). ?(#max(X)) :- n(X)."
    assert answers(text, store).rows == [{("900",)}, {("900",)}]
