"""`dlgp check` and `dlgp analyse`, run as a user runs them."""

import json
import os
import re
import subprocess
import sys

import pytest

from dlgp.analysis.analyser import rule_classes
from dlgp.analysis.classes import RULE_CLASSES
from tests.analysis.helpers import THREE_COMPONENTS, program_of

ENDLESS = "p(a).\nr(X, Y), p(Y) :- p(X).\n? :- r(X, X).\n"


@pytest.fixture
def dlgp(tmp_path):
    def run(command, text, *options, seed="0"):
        (tmp_path / "rules.dlgp").write_text(text, encoding="utf-8")
        line = [sys.executable, "-m", "dlgp", command, "rules.dlgp", *options]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        return subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", check=False)

    return run


def test_check_ends_with_the_verdict(dlgp):
    done = dlgp("check", ENDLESS)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines() == [
        "1 fact, 1 rule, 0 constraints, 1 query; 0 errors, 0 warnings",
        "Reasoning is sure to end, by rewriting (linear).",
    ]


@pytest.mark.parametrize(("name", "code"), [("fes", 1), ("fus", 0), ("bts", 0), ("decidable", 0)])
def test_require(dlgp, name, code):
    done = dlgp("check", ENDLESS, "--require", name)
    assert done.returncode == code
    assert done.stderr.startswith("rules.dlgp:2:1: error: --require fes") == bool(code)
    assert ("r(X, Y), p(Y) :- p(X)." in done.stderr) == bool(code)


def test_strict_fails_on_a_warning(dlgp):
    text = "p(a). p(a, b)."
    assert dlgp("check", text).returncode == 0
    done = dlgp("check", text, "--strict", "--format", "json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"]) == (1, "error")
    assert {found["severity"] for found in result["diagnostics"]} == {"warning"}


def test_check_counts_despite_errors_and_promises_nothing(dlgp):
    text = "p(a).\nq(X) :- p(X.\nq(X) :- p(X).\n?(Y) :- q(X).\n"
    result = json.loads(dlgp("check", text, "--format", "json").stdout)
    assert (result["status"], result["verdict"]) == ("error", None)
    assert result["counts"] == {"facts": 1, "rules": 1, "constraints": 0, "queries": 0}
    assert [found["line"] for found in result["diagnostics"] if found["severity"] == "error"] == [2, 4]
    assert dlgp("check", text).stdout.startswith("1 fact, 1 rule, 0 constraints, 0 queries; 2 errors")


def test_analyse_as_json(dlgp):
    result = json.loads(dlgp("analyze", THREE_COMPONENTS, "--format", "json", "--unifiers").stdout)
    assert result["status"] == "complete"
    assert result["rules"] == ["r1", "r2", "r3", "r4", "r5", "r6"]
    assert [component["rules"] for component in result["components"]] == [[0, 1], [2, 3], [4, 5]]
    assert [component["classes"]["linear"] for component in result["components"]] == [False, True, False]
    assert result["classes"] == dict.fromkeys(RULE_CLASSES, False)
    assert [result[name] for name in ("fes", "fus", "bts", "decidable")] == [False, None, None, True]
    assert result["plan"] == [{"method": "chase", "rules": [0, 1]}, {"method": "rewrite", "rules": [2, 3, 4, 5]}]
    assert [2, 3] in result["edges"]
    assert len(result["unifiers"]) == len(result["edges"])
    assert all(result["unifiers"])


def test_analyse_keeps_its_keys_on_bad_input(dlgp):
    done = dlgp("analyse", "p(X) :- ", "--format", "json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], result["plan"], result["rules"]) == (1, "error", None, [])


@pytest.mark.parametrize("form", ["text", "json", "dot", "html"])
def test_output_is_the_same_on_every_run(dlgp, form):
    text = THREE_COMPONENTS + "p(X, Y) :- s(X, Y, Y)."
    first, second = (dlgp("analyse", text, "--format", form, seed=seed) for seed in "12")
    assert (first.returncode, first.stdout) == (0, second.stdout)
    assert dlgp("analyse", "", "--format", form).returncode == 0


def test_dot_keeps_users_text_inside_its_labels(dlgp):
    text = '[a"b\\N &lt;] p(X, "say \\"hi\\"") :- q(X). q(X) :- p(X, Y), t(Y).'
    drawing = dlgp("analyse", text, "--format", "dot").stdout
    assert r"a\"b\\N &amp;lt; (line 1)\np(X, \"say \\\"hi\\\"\") :- q(X)." in drawing
    outside = re.sub(r'"(?:[^"\\]|\\.)*"', "", drawing)
    assert "hi" not in outside.replace("white", "")
    assert "1 -> 0;" in outside


def test_the_classes_of_a_rule_for_an_editor():
    (rule,) = program_of("r(Y, Z) :- r(X, Y).").rules
    assert {"linear", "sticky", "frontier-one"} <= set(rule_classes(rule))
    assert "weakly-acyclic" not in rule_classes(rule)


def test_planning_leaves_networkx_alone():
    script = "import sys, dlgp; dlgp.load().add(sys.argv[1]).analyse().to_json(); sys.exit('networkx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script, THREE_COMPONENTS], check=False).returncode == 0
