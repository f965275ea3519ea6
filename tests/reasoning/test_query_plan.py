import json
import random

import pytest

from dlgp import KnowledgeBase, Limits
from dlgp.chase.violations import InconsistentError
from tests.transform.test_passes import random_text

LINKS = 60
CHAIN = "".join(f"e(n{n}, n{n + 1})." for n in range(LINKS))
PATHS = CHAIN + "[base] p(X, Y) :- e(X, Y). [step] p(X, Z) :- p(X, Y), e(Y, Z). [all] ?(X, Y) :- p(X, Y)."
ENDLESS = "s(a, b). s(Y, Z) :- s(X, Y). s(X, Z) :- s(X, Y), s(Y, Z). ? :- s(X, X)."
ENGINES = pytest.mark.parametrize("engine", ["memory", "duckdb"])


def methods(plan):
    return [method for job in plan.to_json()["jobs"] for method in job["methods"]]


@pytest.fixture
def paths(tmp_path):
    (tmp_path / "paths.dlgp").write_text(PATHS)
    return str(tmp_path / "paths.dlgp")


def test_a_plan_runs_nothing():
    plan = KnowledgeBase().add(ENDLESS + "! :- s(a, b).").plan()
    assert plan.answers is None
    assert [(one["strategy"], one["sure_to_end"]) for one in methods(plan)] == [
        ("chase", False),
        ("bounded", False),
        ("compiled", False),
    ]


def test_a_rival_is_shown_only_where_one_may_start():
    kb = KnowledgeBase().add("p(a). r(X, Y), p(Y) :- p(X). ?(X) :- r(X, Y).")
    assert [one["strategy"] for one in methods(kb.plan())] == ["compiled", "guarded", "chase", "bounded"]
    assert [one["strategy"] for one in methods(kb.plan(strategy="rewrite"))] == ["rewrite"]


@ENGINES
def test_each_rule_has_its_own_facts(engine):
    plan = KnowledgeBase(store=f"{engine}:").add(PATHS).plan(profile=True)
    (method,) = methods(plan)
    assert (method["engine"], plan.answers[0].count) == (engine, LINKS * (LINKS + 1) // 2)
    assert [rule["facts"] for rule in method["rules"]] == [LINKS, LINKS * (LINKS - 1) // 2]
    assert all(rule["seconds"] > 0 for rule in method["rules"])


def test_a_stopped_run_has_its_profile():
    plan = KnowledgeBase().add(ENDLESS).plan(strategy="chase", limits=Limits(max_rounds=3), profile=True)
    (method,) = methods(plan)
    assert not plan.answers.complete and not method["complete"]
    assert all(rule["facts"] for rule in method["rules"])


@pytest.mark.parametrize(("store", "seeds"), [("memory:", 80), ("duckdb:", 6)])
def test_profiling_changes_no_answer_and_runs_what_was_planned(store, seeds):
    for seed in range(seeds):
        with KnowledgeBase(store=store).add(random_text(random.Random(seed))) as kb:
            first = methods(kb.plan())[0]
            if not first["sure_to_end"]:
                continue
            try:
                expected = [list(answers) for answers in kb.query_all()]
            except InconsistentError:
                with pytest.raises(InconsistentError):
                    kb.plan(profile=True)
                continue
            plan = kb.plan(profile=True)
        assert [list(answers) for answers in plan.answers] == expected, seed
        assert [rule["rule"] for rule in methods(plan)[0]["rules"]] == [rule["rule"] for rule in first["rules"]], seed


def test_the_command(cli, paths):
    planned = json.loads(cli("query", paths, "--plan", "--format", "json")[1])
    profiled = json.loads(cli("query", paths, "--profile", "--count", "--format", "json")[1])
    assert "queries" not in planned and planned["plan"]["jobs"][0]["queries"] == ["all"]
    assert sum(rule["facts"] for rule in profiled["plan"]["jobs"][0]["methods"][0]["rules"]) == 1830
    assert profiled["queries"][0]["count"] == 1830


def test_a_profile_stays_out_of_a_table(cli, paths):
    status, out, err = cli("query", paths, "--profile", "--format", "csv")
    assert (status, out) == cli("query", paths, "--format", "csv")[:2]
    assert "1,770 new  [step]" in err


@pytest.mark.parametrize("more", [["--format", "csv"], ["--min-confidence", "0.5"]])
def test_what_a_plan_cannot_do_is_refused(cli, paths, more):
    status, out, err = cli("query", paths, "--plan", *more)
    assert status and not out and "--plan" in err
