"""Both engines, under every variant and strategy, against the naive reference."""

import random
from dataclasses import replace
from functools import cache

import pytest

from dlgp import Limits
from tests.differential import BOUNDED, at_once, piecemeal, solve, stressed, through_saturation
from tests.generators import random_program

SHAPES = {
    "plain": {},
    "equality": {"equality": True, "constraints": True},
    "top": {"top": True, "constraints": True},
    "everything": {"equality": True, "top": True, "constraints": True},
}
SEEDS = {"memory:": 150, "duckdb:": 20}
STEPS = replace(BOUNDED, timeout=None)


@cache
def trials(shape, seeds):
    """Random programs whose reference chase ends."""
    solved = (solve(random_program(random.Random(f"{shape}{seed}"), **SHAPES[shape])) for seed in range(seeds))
    return [trial for trial in solved if trial.finished]


def share_complete(scenario, programs, store, **options):
    """Each result is checked against the reference. The clock is made up, so that a busy machine changes nothing."""
    with stressed(step=0.001):
        complete = [scenario(trial, store, random.Random(seed), **options) for seed, trial in enumerate(programs)]
    return sum(complete) / len(complete)


@pytest.mark.parametrize("store", SEEDS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("strategy", ["auto", "chase"])
def test_answers(store, shape, strategy):
    assert share_complete(at_once, trials(shape, SEEDS[store]), store, strategy=strategy, limits=STEPS) > 0.9


@pytest.mark.parametrize("store", SEEDS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("strategy", ["rewrite", "compiled", "combined", "guarded", "bounded"])
def test_other_strategies(store, shape, strategy):
    """Rewriting is incomplete under an equality in a head, and under most recursion."""
    limits = Limits(max_rounds=3, max_rewritings=30)
    least = 0.5 if strategy in ("rewrite", "compiled") else 0.9
    assert share_complete(at_once, trials(shape, SEEDS[store] // 2), store, strategy=strategy, limits=limits) >= least


@pytest.mark.parametrize("store", SEEDS)
@pytest.mark.parametrize("shape", ["plain", "equality"])
@pytest.mark.parametrize("variant", ["restricted", "semi-oblivious", "oblivious", "core"])
def test_a_saved_saturation_answers_with_no_rules(store, shape, variant):
    programs = trials(shape, SEEDS[store] // 2)
    assert share_complete(through_saturation, programs, store, variant=variant, limits=STEPS) > 0.9


@pytest.mark.parametrize("store", SEEDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_adding_facts_between_queries(store, shape):
    assert share_complete(piecemeal, trials(shape, SEEDS[store] // 2), store, limits=STEPS) > 0.9
