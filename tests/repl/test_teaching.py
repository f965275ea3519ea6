"""Stepping, redoing and exporting, through piped input."""

import json
import random

import pytest

import dlgp
from dlgp.chase.steps import Stepper
from dlgp.logic.formulas import substitute
from dlgp.logic.homomorphism import subsumes
from dlgp.reasoning.engine_choice import memory_engine
from dlgp.repl.exporting import MODES
from dlgp.rewriting.rewriter import Rewriter
from dlgp.rewriting.steps import RewritingStepper
from dlgp.runtime.limits import Budget, Limits
from tests.generators import random_program
from tests.repl.test_script import script  # noqa: F401 (a fixture)

pytestmark = pytest.mark.usefixtures("script")
JOBS = "p(a, b). p(a, c). job(a, z). [r] job(X, J) :- p(X, Y).\n"


@pytest.fixture
def run(request):
    return request.getfixturevalue("script")


@pytest.mark.parametrize(("variant", "added"), [("restricted", 0), ("semi-oblivious", 1), ("oblivious", 2)])
def test_each_variant_fires_its_own_triggers(run, variant, added):
    lines = run(f"{JOBS}.step --chase {variant}\n.saturate --chase {variant}\n").out.splitlines()
    matches = [line.partition("% ")[2] for line in lines if line.startswith("  +")]
    assert matches == ["X = a, Y = b", "X = a, Y = c"][:added]
    assert lines[-1] == f"Saturated: {3 + added} facts, {added} derived"


def test_the_core_chase_shows_what_it_folds(run):
    out = run("p(a). r(X, Y) :- p(X). r(X, Y), s(Y) :- p(X).\n.step --chase core\n").out
    assert out.endswith("The core folds 1 fact away.\n  - r(a, _:0)\n")


def test_each_fact_comes_with_a_match_of_its_rule():
    checked = 0
    for seed in range(150):
        program = random_program(random.Random(seed))
        stepper = Stepper(program, engine := memory_engine(Budget()))
        for _ in range(3):
            before = {(p, row) for p in engine.predicates() for rows in engine.rows(p) for row in rows}
            for effect in stepper.step().effects:
                for fact in effect.added:
                    assert before.issuperset(substitute(effect.rule.body, effect.matches[fact]))
                    checked += 1
    assert checked > 100


def test_a_null_of_a_step_can_be_explained(run):
    out = run("p(a). p(b). r(X, Y), s(Y) :- p(X).\n.step\n.explain s(_:1)\n").out
    proof = out.partition("The query is true")[2]
    assert "+ r(b, _:1)" in out and "p(b)" in proof and "p(a)" not in proof


def test_a_rewriting_can_be_stepped(run):
    out = run("[a] p(X) :- q(X). [b] q(X) :- r(X, Y).\n.rewrite --step p(X)\n.rewrite --step\n.rewrite --step\n").out
    assert [line for line in out.splitlines() if line[0] != "["] == [
        "Step 1 adds 1, which makes 2 queries.",
        "  + ?(X) :- q(X).  % for p(X)",
        "Step 2 adds 1, which makes 3 queries.",
        "  + ?(X) :- r(X, Y).  % for q(X)",
        "Complete after 2 steps, with 3 queries: no rewriting is new.",
    ]


def test_a_rewriting_is_stepped_beside_an_extended_rule_that_it_does_not_need(run):
    out = run("p(X) :- q(X). s(X) :- q(X), not t(X).\n.rewrite --step p(X)\n").out
    assert "?(X) :- q(X)." in out


def test_the_steps_of_a_rewriting_end_in_the_minimal_cover():
    compared = 0
    for seed in range(80):
        program = random_program(random.Random(seed))
        query = program.queries[0]
        expected = Rewriter(program.rules).ucq(query, Budget(Limits(max_rewritings=12, max_rounds=4)))
        if expected.stopped:
            continue
        stepper, cover = RewritingStepper(query, program.rules), [query]
        while (step := stepper.step(Budget())).added:
            cover += [found.query for found in step.added]
        assert step.size == len(expected.queries)
        assert all(any(subsumes(own, wanted) for own in cover) for wanted in expected.queries)
        compared += 1
    assert compared > 30


def test_redo_brings_back_what_was_undone_until_another_change(run):
    out = run("p(a).\np(b).\n.undo\n.undo\n.redo\n.redo\n.facts\n.undo\np(c).\n.redo\n.facts\n").out.splitlines()
    assert out[4:6] == ["p(a).", "p(b)."] and out[-3:] == ["There is nothing to redo.", "p(a).", "p(c)."]


@pytest.mark.parametrize("mode", [mode for mode in MODES if mode not in ("text", "records", "parquet")])
def test_each_mode_prints_what_the_command_does(run, cli, tmp_path, mode):
    (tmp_path / "kb.dlgp").write_text('p(a, "=1"). p(b, 2). [q] ?(X, Y) :- p(X, Y).')
    assert run(f".mode {mode}\n.run\n", "kb.dlgp").out.splitlines() == (
        cli("query", "kb.dlgp", "--format", mode).out.splitlines()
    )


def test_output_gathers_answers_in_a_file(run, tmp_path):
    text = "p(a).\n.output all.json\n?(X) :- p(X).\n? :- p(b).\n.output p.parquet\n?(X) :- p(X).\n.output\n? :- p(a).\n"
    assert run(text).out.endswith("Answers go to the screen.\ntrue (chase)\n")
    assert [query["answers"] for query in json.loads((tmp_path / "all.json").read_text())["queries"]] == [[["a"]], []]
    assert list(dlgp.load(tmp_path / "p.parquet").query("?(X) :- p(X).")) == [("a",)]


def test_tables_lists_the_predicates(run):
    assert run("p(a).\n.tables\n") == run("p(a).\n.predicates\n")
