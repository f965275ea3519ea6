"""Both methods, and their mixture, on each kind of engine, against a direct reading of the definition."""

import os
from fractions import Fraction
from random import Random

import pytest

import dlgp
from dlgp.context import support, validation
from dlgp.logic.formulas import EQUALITY, Rule, variables
from tests.context.definition import best_derivations, best_means, random_case, trusted_facts, valid_facts
from tests.generators import random_atom, random_body

SCALE = int(os.environ.get("DLGP_TEST_SCALE", "1"))
METHODS = ("rewrite", "subqueries", "auto")


def seeds(memory, sql):
    counts = {"memory:": memory, "duckdb:": sql, "sqlite:": sql}
    return pytest.mark.parametrize(
        ("store", "seed"), [(s, n) for s, count in counts.items() for n in range(count * SCALE)]
    )


@pytest.fixture(autouse=True)
def small_thresholds(monkeypatch, tmp_path, seed):
    """Tiny cases must reach the mixed choice of methods, and the ways with long chains."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(validation, "SELECTIVE", 2)
    monkeypatch.setattr(validation, "ROUNDS", (1, 8)[seed % 2])
    monkeypatch.setattr(support, "ROUNDS", (0, 1, 8)[seed % 3])


def graded(answers):
    assert answers.complete
    return dict(zip(answers, answers.confidence, strict=True))


def context_of(case, **options):
    sources = {name: confidence for name, (_, confidence) in case.sources.items()}
    return dlgp.Context("context.dlgp", sources=sources, **options)


def compare(case, folder, store, rng, strategy="auto"):
    """One knowledge base serves every method and threshold, so what it keeps between calls is checked too."""
    case.write(folder)
    with dlgp.load("main.dlgp", *case.sources, store=store) as kb:
        for method in METHODS:
            least, keep = rng.choice((0, 0.5, 0.7)), rng.random() < 0.3
            trusted = trusted_facts(case, 0 if keep else least)
            valid = valid_facts(trusted, case.checks)
            context = context_of(case, min_confidence=least, keep_sources=keep, validate=method)
            for place, query in enumerate(case.queries, 1):
                expected, unfiltered = (best_derivations(query, facts, case.rules) for facts in (valid, trusted))
                if expected is None or unfiltered is None:
                    continue
                expected = {row: value for row, value in expected.items() if value >= least}
                asked = {"label": f"q{place}", "context": context, "strategy": strategy}
                answers = kb.query(**asked, rejected=rng.random() < 0.4)
                assert graded(answers) == expected, (method, query)
                if rng.random() < 0.3:
                    assert kb.query(**asked, count=True).count == len(expected)
                if answers.rejected is not None:
                    assert [found.answer for found in answers.rejected] == sorted(unfiltered.keys() - expected.keys())
                    for found in answers.rejected:
                        assert bool(found.to_json()["reasons"]) == (found.confidence is None)


@seeds(80, 3)
def test_facts_alone(tmp_path, store, seed):
    rng = Random(seed)
    compare(random_case(rng), tmp_path, store, rng)


@seeds(15, 1)
def test_equal_names(tmp_path, store, seed):
    rng = Random(seed)
    compare(random_case(rng, equality=True), tmp_path, store, rng)


@seeds(20, 1)
def test_rules(tmp_path, store, seed):
    rng = Random(seed)
    case = random_case(rng, rules=3)
    case.rules.extend(random_case(rng, rules=2, existential=0).rules)
    compare(case, tmp_path, store, rng)


@seeds(12, 1)
def test_datalog(tmp_path, store, seed):
    rng = Random(seed)
    compare(random_case(rng, rules=2, existential=0, head_size=1), tmp_path, store, rng)


@seeds(4, 1)
@pytest.mark.parametrize("strategy", ["rewrite", "compiled", "guarded", "bounded"])
def test_strategies(tmp_path, store, seed, strategy):
    rng = Random(seed)
    compare(random_case(rng, rules=3, body_size=1), tmp_path, store, rng, strategy)


@seeds(8, 1)
def test_equality_rules(tmp_path, store, seed):
    rng = Random(seed)
    case = random_case(rng, rules=2)
    body = random_body(rng, 3)
    case.rules.append(Rule((random_atom(rng, variables(body), (EQUALITY,)),), body))
    compare(case, tmp_path, store, rng)


@seeds(32, 4)
def test_means(tmp_path, store, seed):
    rng = Random(seed)
    case = random_case(rng, rules=seed % 4, existential=0)
    case.write(tmp_path)
    with dlgp.load("main.dlgp", *case.sources, store=store) as kb:
        for method, keep in zip(METHODS, (True, False, True), strict=True):
            valid = valid_facts(trusted_facts(case, 0 if keep else 0.5), case.checks)
            context = context_of(case, min_confidence=0.5, keep_sources=keep, combine="avg", validate=method)
            for place, query in enumerate(case.queries, 1):
                if all(atom.predicate != EQUALITY for atom in query.body):
                    answers = kb.query(label=f"q{place}", context=context)
                    means = best_means(query, valid, case.rules)
                    means = {row: mean for row, mean in means.items() if mean >= Fraction(1, 2)}
                    assert graded(answers) == pytest.approx(means, abs=2e-9)
