"""The strata of extended rules, and whether reasoning on them is sure to end."""

import json
import re
from random import Random

import pytest

import dlgp
from dlgp.strata.growth import growing_values
from dlgp.syntax.extended_reader import read_extended
from tests.extended_reference import reason

LAYERED = """
[born] mother(X, M), person(M) :- person(X).
[alone] alone(X) :- thing(X), not mother(X, _).
[plain] thing(X) :- robot(X).
[tally] tally(#count(X)) :- alone(X).
"""


def analysis(text):
    return dlgp.KnowledgeBase().add(text).analyse()


@pytest.mark.parametrize(
    "text",
    [
        "q(X + 1) :- p(X).",
        "p(X + 1) :- p(X), small(X).",
        "p(Y, W * 2) :- p(X, _), edge(X, Y, W).",
        "t(X, Z) :- t(X, Y), t(Y, Z), X != Z.",
        "p(X) :- p(X), Y = X + 1, Y > 3.",
        "q(X + 1) :- p(X). p(X) :- q(X), allowed(X).",
        "s(#sum(X)) :- p(X). s(X) :- s(Y), e(Y, X).",
    ],
)
def test_finitely_many_values(text):
    found = analysis(text)
    assert (found.fes, found.decidable, found.blame) == (True, True, ())
    assert found.verdict.startswith("Reasoning is sure to end")


@pytest.mark.parametrize(
    "text",
    [
        "n(X + 1) :- n(X).",
        "n(X + 1) :- n(X), X < 10.",
        'n(Z) :- n(X), Y = #concat(X, "a"), Z = Y.',
        "d(Y, D + W) :- d(X, D), edge(X, Y, W).",
        "q(X + 1) :- p(X). p(X) :- q(X).",
        "p(X + 1) :- p(X), q(X). q(X + 1) :- p(X), q(X).",  # nulls would never meet, but values do
        'X = Y :- p(X), Y = #iri(#concat(X, "a")).',
    ],
)
def test_values_that_may_grow(text):
    found = analysis(text)
    assert (found.fes, found.fus, found.bts, found.decidable, found.plan) == (None,) * 5
    assert "a recursion computes new values" in found.verdict
    assert 0 in found.blame and found.obstacles["fes"].rules == (0,)
    assert found.strata[0].ends is None
    assert not re.search(r"\b(FES|FUS|BTS) ", found.to_text().split("ensures")[1].split("Strata")[0])


def test_a_growing_value_counts_as_a_null_but_meets_constants():
    found = analysis("n(X + 1) :- n(X). five(a) :- n(5).")
    assert found.classes["weakly-acyclic"] is False and found.classes["acyclic-grd"] is False
    assert sorted(found.edges) == [(0, 0), (0, 1)] and found.unifiers(0, 1)


def test_what_is_said_to_be_finite_ends():
    random, ended = Random(5), 0
    for _ in range(80):
        rules = [
            f"{random.choice('pq')}({random.choice(['X', 'X + 1', 'Y + 1', 'X + Y'])}) :- "
            f"{random.choice('pqr')}(X), {random.choice('pqr')}(Y), {random.choice('pqr')}({random.choice('XY')})."
            for _ in range(2)
        ]
        program = read_extended("p(1). q(1). r(1). r(2). " + " ".join(rules), "t")[0]
        if not growing_values([*program.pure.rules, *program.rules]):
            assert reason(program, rounds=12, size=60).finished, rules
            ended += 1
    assert 20 < ended < 70


def test_strata_in_each_format():
    found = analysis(LAYERED)
    assert [rule.label for rule in found.rules] == ["born", "alone", "plain", "tally"]
    assert found.verdict.startswith("Reasoning is sure to end, in 3 strata, by")
    assert found.to_json()["strata"] == [
        {"rules": [0, 2], "waits_for": [], "ends": True},
        {"rules": [1], "waits_for": ["mother/2"], "ends": True},
        {"rules": [3], "waits_for": ["alone/1"], "ends": True},
    ]
    text, dot, page = found.to_text(), found.to_dot(), found.to_html()
    assert re.search(r"2\. +alone +sure to end; waits for mother/2", text)
    assert '0 -> 1 [style=dashed, label="not"]' in dot and "stratum 3" in dot
    assert '"strata":[[[0,2],"sure to end"]' in page
    for shown in text, dot, page:
        assert "not mother(X, Any1)" in shown
    assert "_condition" not in text + dot + page + json.dumps(found.to_json(unifiers=True))


def test_the_first_stratum_that_may_not_end():
    found = analysis(LAYERED + "next(N) :- tally(N). next(N + 1) :- next(N). last(#max(N)) :- next(N).")
    assert [stratum.ends for stratum in found.strata] == [True, True, None, None]


def test_a_rule_with_a_condition_may_end_a_chase():
    assert analysis("e(Y, Z) :- e(X, Y).").fes is False
    assert analysis("e(Y, Z) :- e(X, Y). e(Y, Y) :- e(X, Y), not stop(a).").fes is None


def test_require(cli, tmp_path):
    (path := tmp_path / "n.dlgp").write_text("n(0).\n[next] n(X + 1) :- n(X), X < 3.\n")
    run = cli("check", path, "--require", "fes")
    assert run.code == 1 and "n.dlgp:2" in run.err and "a cycle computes new values" in run.err
    path.write_text("n(0).\nm(X + 1) :- n(X), X < 3.\n")
    assert cli("check", path, "--require", "fes").code == 0
