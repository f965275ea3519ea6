"""Explanations show the tests that held, what was absent and what was aggregated, and their dlgp gives the answer."""

import json
from random import Random

import pytest

import dlgp
from dlgp.syntax.extended_reader import read_extended
from tests.extended_programs import random_program
from tests.extended_reference import reason

SHOP = """
sale(o1, ann, 12.5, 2). sale(o2, ann, 25, 1). sale(o3, bob, 80, 3). sale(o4, bob, 5, 1). refunded(o3).
[kept] kept(O, C, P * Q) :- sale(O, C, P, Q), not refunded(O).
[spent] spent(C, #sum(A, O)) :- kept(O, C, A).
"""
GOOD = "?(C) :- spent(C, S), S >= 50."


def explain(text, query=None, **options):
    with dlgp.KnowledgeBase() as kb:
        return kb.add(text).explain(query, **options)


def first(explanation):
    return explanation.to_json()["queries"][0]["explanations"][0]


def steps(explanation):
    return [(step["kind"], step["atom"]) for step in first(explanation)["proof"]["steps"]]


def answers(text):
    return set(dlgp.KnowledgeBase().add(text).query())


def test_every_format_shows_each_kind_of_step():
    found = explain(SHOP, GOOD)
    shown = {
        ("test", "50 >= 50"),
        ("computed", "25 = 12.5 * 2"),
        ("absent", "not refunded(o2)"),
        ("aggregate", "#sum(A, O) = 50"),
        ("tuple", "(25, o1)"),
    }
    assert found.complete and shown < set(steps(found))
    assert all(atom in found.to_text() and atom in found.to_dot() for _, atom in shown)
    assert "[kept] kept(O, C, P * Q) :- sale(O, C, P, Q), not refunded(O)." in found.to_text()
    assert "_condition" not in found.to_text() + found.to_dot() + found.to_dlgp() + json.dumps(found.to_json())
    assert answers(found.to_dlgp()) == {("ann",)}
    assert "bob" not in found.to_dlgp() and first(found)["minimal"]


@pytest.mark.parametrize("size", [30, 700])
def test_a_large_group_is_cut_short_but_its_input_is_not(size):
    found = explain("".join(f"p({n}). " for n in range(size)) + "other(a).", "?(#sum(X)) :- p(X).")
    assert found.complete and f"over {size} distinct tuples, of which 10 are shown" in found.to_text()
    assert answers(found.to_dlgp()) == {(str(sum(range(size))),)} and "other" not in found.to_dlgp()


def test_the_greatest_is_among_the_tuples_shown():
    assert ("tuple", "(99)") in steps(explain("".join(f"p({n}). " for n in range(80, 100)), "?(#max(X)) :- p(X)."))


def test_a_missing_answer_is_traced_through_extended_rules():
    text = explain(SHOP + "good(C) :- spent(C, S), S >= 50.", "? :- good(bob).").to_text()
    assert "└─ good(C) :- spent(C, S), S >= 50." in text and "└─ 5 >= 50" in text
    assert "5 >= 50   is false" in explain(SHOP, GOOD, answer=["bob"]).to_text()


def test_a_double_negation_needs_facts_that_the_proof_lacks():
    text = "pupil(ann). takes(ann, art). passed(ann, art). passed(bob, art)."
    found = explain(text, "?(P) :- takes(P, _), not (takes(P, C), not passed(P, C)).")
    assert answers(found.to_dlgp()) == {("ann",)}
    assert "passed(ann, art)" in found.to_dlgp() and "bob" not in found.to_dlgp()


@pytest.mark.parametrize(
    ("text", "query", "step"),
    [
        ("p(a).", "?(#count(X)) :- q(X).", ("aggregate", "#count(X) = 0")),
        (SHOP, "?(#max(S)) :- spent(_, S).", ("aggregate", "#sum(A, O) = 5")),
        (SHOP, "?(#strlen(C), #count(O)) :- kept(O, C, _).", ("aggregate", "#count(O) = 3")),
        ("n(0). n(X + 1) :- n(X), X < 3.", "? :- n(3).", ("test", "2 < 3")),
        ("h(a). m(X, M), h(M) :- h(X).", "?(X) :- m(X, M), m(M, _), not r(X).", ("absent", "not r(a)")),
        ("p(a). a = b. q(b, 3).", "?(N) :- p(X), q(X, N), N > 2.", ("test", "3 > 2")),
        ("@top thing\np(a). q(b).", "?(X) :- thing(X), not p(X).", ("absent", "not p(b)")),
    ],
)
def test_steps(text, query, step):
    found = explain(text, query)
    assert found.complete and step in steps(found)
    assert tuple(first(found)["answer"]) in answers(found.to_dlgp())


@pytest.mark.parametrize(
    ("query", "answer", "said"),
    [
        ("?(O) :- sale(O, _, P, _), P > 1, not refunded(O).", ["o3"], "no match:\n  not refunded(o3)"),
        ("?(O) :- sale(O, C, P, _), P > 99, not refunded(O).", None, "no match:\n  sale(O, C, P, Any1), P > 99"),
        ("?(O) :- sale(O, cy, P, _), P > 1.", None, "no match:\n  sale(O, cy, P, Any1)"),
        ("?(C, #count(O)) :- kept(O, C, _).", ["ann", "3"], "Its group gives (ann, 2)."),
        ("?(P / 0) :- sale(_, _, P, _).", None, "The body has matches"),
        ("?(O) :- kept(O, bob, 240).", None, "no match:\n  kept(O, bob, 240)"),
    ],
)
def test_no_answer(query, answer, said):
    found = explain(SHOP, query, answer=answer)
    assert found.complete and said in found.to_text()
    assert found.to_json()["queries"][0]["failure"] and dlgp.KnowledgeBase().add(found.to_dlgp())


@pytest.mark.parametrize(
    ("addition", "shown"),
    [
        ("[cap] ! :- spent(C, S), S > 40.", "50 > 40"),
        ("[none] ! :- kept(O, bob, A).", "not refunded(o4)"),
        ("@una\n[same] X = Y :- sale(X, C, P, _), sale(Y, C, R, _), P + 75 == R.", "80"),
    ],
)
def test_conflicts(addition, shown):
    found = explain(SHOP + addition)
    assert found.inconsistent and found.complete and shown in found.to_text()
    assert "_written" not in found.to_text() and "_condition" not in found.to_text()
    with pytest.raises(dlgp.InconsistentError):
        dlgp.KnowledgeBase().add(found.to_dlgp()).query_all()


def test_an_unfinished_stratum_proves_no_absence():
    text = "n(0). n(X + 1) :- n(X). c(-1)."
    found = explain(text, "?(X) :- c(X), not n(X).", limits=dlgp.Limits(max_rounds=3))
    assert not found.complete and "absent" not in found.to_text() and "No answer was found so far" in found.to_text()


def test_an_atom_that_names_its_columns(tmp_path):
    (tmp_path / "people.csv").write_text("id,full name,age\n1,ann,42\n2,bob,7\n")
    kb = dlgp.load(tmp_path / "people.csv").add('adult(N) :- people("full name" = N, age = A), A >= 18.')
    found = kb.explain("?(N) :- adult(N), not people(id = 3).")
    assert found.complete and ("test", "42 >= 18") in steps(found) and "_table" not in found.to_text()
    assert answers(found.to_dlgp()) == {('"ann"',)}
    assert "7 >= 18" in kb.explain("?(N) :- adult(N).", answer=['"bob"']).to_text()


def test_a_function_of_the_user():
    kb = dlgp.KnowledgeBase()
    kb.define("twice", lambda number: 2 * number)
    assert ("computed", "4 = #twice(2)") in steps(kb.add("p(2).").explain("?(#twice(X)) :- p(X)."))


def test_the_reference_finds_each_answer_in_its_explanation():
    explained = 0
    for seed in range(24):
        text = random_program(Random(seed))
        try:
            found = explain(text, limits=dlgp.Limits(max_rounds=12))
        except dlgp.InputError:  # it has no strata
            continue
        claims = [one for query in found.to_json()["queries"] for one in query["explanations"]]
        if claims and not found.stopped:
            assert all(claim["proof"] for claim in claims), text
            expected = reason(read_extended(found.to_dlgp(), "part")[0])
            assert not expected.finished or tuple(claims[0]["answer"]) in expected.answers[0], text
            explained += 1
    assert explained >= 6
