"""SWRL's built-ins, and data ranges on the values that rules compute."""

import pytest

from dlgp import Context, InconsistentError, KnowledgeBase
from tests.owl.helpers import EX, manchester, write

BMI = """DataProperty: weight
DataProperty: height
DataProperty: bmi Range: xsd:decimal[> 0]
Class: Obese EquivalentTo: bmi some xsd:decimal[>= 30]
Class: Round EquivalentTo: bmi value "20"^^xsd:int
Rule: weight(?p, ?w), height(?p, ?h), swrlb:divide(?b, ?w, ?s), swrlb:multiply(?s, ?h, ?h) -> bmi(?p, ?b)
Individual: a Facts: weight 120, height 2
Individual: b Facts: weight "80"^^xsd:int, height 2.0
"""


def names(found):
    return "".join(name[len(EX) + 1 : -1] for (name,) in found)


def load(folder, frames):
    return KnowledgeBase().load(write(folder, manchester(frames)))


@pytest.mark.parametrize(
    ("built_in", "value", "result"),
    [
        ("add(?r, ?x, 1, 0.5)", "2", "3.5"),
        ("subtract(?r, ?x, 3)", "2", "-1"),
        ("integerDivide(?r, ?x, 2)", "7", "3"),
        ("mod(?r, ?x, 2)", "7", "1"),
        ("pow(?r, ?x, 3)", "2", "8"),
        ("unaryMinus(?r, ?x)", "2", "-2"),
        ("ceiling(?r, ?x)", "2.5", "3"),
        ("booleanNot(?r, ?x)", "true", "false"),
        ('stringConcat(?r, ?x, "-", ?x)', '"a"', '"a-a"'),
        ("stringLength(?r, ?x)", '"abc"', "3"),
        ("substring(?r, ?x, 2, 1)", '"abc"', '"b"'),
        ('substringAfter(?r, ?x, "b")', '"abc"', '"c"'),
        ('replace(?r, ?x, "b+", "x")', '"abbc"', '"axc"'),
        ("normalizeSpace(?r, ?x)", '" a   b "', '"a b"'),
        ("upperCase(?r, ?x)", '"a"', '"A"'),
    ],
)
def test_functions(tmp_path, built_in, value, result):
    frames = f"DataProperty: v\nDataProperty: w\nRule: v(?p, ?x), swrlb:{built_in} -> w(?p, ?r)"
    found = load(tmp_path, f"{frames}\nIndividual: a Facts: v {value}").query("?(R) :- :w(:a, R).")
    assert (list(found), found.exact) == ([(result,)], True)


@pytest.mark.parametrize(
    ("built_ins", "expected"),
    [
        ("swrlb:greaterThan(?x, 17)", "a"),
        ("swrlb:lessThanOrEqual(9.0, ?x), swrlb:notEqual(?x, 30)", "b"),
        ("swrlb:multiply(?y, ?x, 2), swrlb:lessThan(?y, 20)", "b"),
        ("swrlb:mod(0, ?x, 2)", "a"),
        ('swrlb:matches(?x, "^A.n$")', "c"),
        ('swrlb:containsIgnoreCase(?x, "NN")', "c"),
        ("swrlb:lessThan(2, 1)", ""),
        ("swrlb:lessThan(1, 2)", "abc"),
    ],
)
def test_tests_on_one_value_keep_the_rule_plain(tmp_path, built_ins, expected):
    facts = 'Individual: a Facts: v "30"^^xsd:int\nIndividual: b Facts: v 9\nIndividual: c Facts: v "Ann"'
    kb = load(tmp_path, f"DataProperty: v\nRule: v(?p, ?x), {built_ins} -> A(?p)\n{facts}")
    assert names(kb.query("?(X) :- :A(X).", strategy="rewrite")) == expected
    assert (len(kb.rules), kb.diagnostics) == (1, ())


def test_two_values_are_compared_and_joined_by_value(tmp_path):
    frames = """DataProperty: age
        DataProperty: code
        Rule: age(?p, ?x), age(?q, ?y), code(?p, ?c), code(?q, ?c), swrlb:greaterThan(?x, ?y) -> Elder(?p)
        Individual: a Facts: age 30, code 1
        Individual: b Facts: age 9, code "1"^^xsd:int
        Individual: c Facts: age 50, code 2"""
    assert names(load(tmp_path, frames).query("?(X) :- :Elder(X).")) == "a"


def test_computed_values_meet_the_ranges(tmp_path):
    kb = load(tmp_path, BMI)
    assert [names(kb.query(f"?(X) :- :{name}(X).")) for name in ("Obese", "Round")] == ["a", "b"]
    assert names(kb.query("?(X) :- :weight(X, 80), :bmi(X, B), B < 25.")) == "b"
    assert not kb.diagnostics
    with pytest.raises(InconsistentError):
        kb.add(":weight(:c, 0). :height(:c, 1).").query("?(X) :- :Obese(X).")


def test_so_do_those_of_the_users_rules(tmp_path):
    kb = load(tmp_path, "Class: Adult EquivalentTo: age some xsd:integer[>= 18]")
    assert (
        names(kb.add(":age(X, 2020 - Y) :- born(X, Y). born(:a, 1990). born(:b, 2010).").query("?(X) :- :Adult(X)."))
        == "a"
    )


def test_calls_on_plain_rules_leave_it_out_and_say_so(tmp_path, cli):
    path = write(tmp_path, manchester(BMI))
    run = cli("rewrite", path, "-q", "?(X) :- :Obese(X).")
    assert (run.code, "left out: DLSafeRule" in run.err) == (0, True)
    assert cli("explain", path, "-q", "? :- :Obese(:a).").code == 0
    for command in "check", "analyse", "classify", "convert", "saturate":
        assert cli(command, path).code == 0, command
    (context := tmp_path / "context.dlgp").write_text("! :- unknown(X).")
    found = KnowledgeBase().load(path).query("?(X) :- :Obese(X).", context=Context(context))
    assert (names(found), found.exact) in (("", False), ("a", True))


@pytest.mark.parametrize("built_in", ["swrlb:add(?x, ?y, 1)", "swrlb:tokenize(?y, ?x, ?x)"])
def test_what_cannot_be_evaluated_is_left_out(tmp_path, built_in):
    kb = load(tmp_path, f"DataProperty: v\nRule: v(?p, ?x), {built_in} -> A(?p)\nIndividual: a Facts: v 1")
    assert [kb.query(f"?(X) :- {body}.").exact for body in (":A(X)", ":v(X, Y)")] == [False, True]
    assert [found.code for found in kb.diagnostics] == ["untranslated-axiom"]
