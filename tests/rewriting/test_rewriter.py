import json
import random
from pathlib import Path

import pytest

from dlgp.logic.formulas import Fact, Query, atom, substitute
from dlgp.logic.normal_form import violation_query
from dlgp.logic.program import Program
from dlgp.rewriting.fingerprints import joins, levels
from dlgp.rewriting.rewriter import Rewriter
from dlgp.runtime.limits import Budget, Limits
from tests import reference
from tests.generators import random_facts
from tests.guarded.programs import ontology_query
from tests.rewriting.helpers import parse, rewritten, spelled
from tests.rewriting.test_properties import evaluate, mostly_compilable

CASES = sorted((Path(__file__).parents[1] / "cases" / "rewriting").glob("*.dlgp"))
ENDLESS = "a(X) :- r(X, Y), a(Y). "


def hierarchy(name, size):
    return "".join(f"{name}(X) :- {name}{number}(X). " for number in range(size))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_cases(path):
    text = path.read_text(encoding="utf-8")
    program, expected = parse(text), json.loads(text.rpartition("%=")[2])
    rewriter = Rewriter(program.rules)

    def answers(query):
        found = evaluate(program, query, rewriter.ucq(query, Budget()).queries)
        assert found == evaluate(program, query, *rewriter.views(rewriter.pivotal(query, Budget()).queries))
        return sorted(map(list, found))

    if "answers" in expected:
        assert {query.label: answers(query) for query in program.queries} == expected["answers"]
    assert any(answers(violation_query(one)) for one in program.constraints) == (expected.get("exit") == 4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p(X, X) :- q(X). ?(X, Y) :- p(X, Y).", ["?(X, Y) :- p(X, Y).", "?(X, X) :- q(X)."]),
        ("p(X, X) :- q(X). ? :- p(a, b).", ["? :- p(a, b)."]),
        ("p(X, X) :- q(X). ?(X) :- p(X, a).", ["?(X) :- p(X, a).", "?(a) :- q(a)."]),
        ("p(X) :- r(X, X). r(X, Z) :- s(X). ? :- p(X).", ["? :- p(X).", "? :- r(X, X)."]),
        (
            "p(Z) :- t(X, X, Z). t(X, Y, Z) :- s(X, Y). ? :- p(X).",
            ["? :- p(X).", "? :- t(V0, V0, X).", "? :- s(V0, V0)."],
        ),
        ("r(X, Z) :- p(X). ?(Y) :- r(X, Y).", ["?(Y) :- r(X, Y)."]),
        ("p(a) :- . ?(X) :- p(X).", ["?(X) :- p(X).", "?(a) :- ."]),
        ("p(X) :- q(X, Y), X = Y. ?(X) :- p(Y), X = Y.", ["?(X) :- p(X).", "?(X) :- q(X, X)."]),
        ("p(X) :- q(X), a = b. ?(X) :- p(X).", ["?(X) :- p(X)."]),
        ("?(X) :- p(X), a = b.", []),
        ("@top any p(X) :- any(X). ?(X) :- p(X).", ["?(X) :- any(X)."]),
        ("@top any r(X, Y) :- any(X). ?(X) :- p(X), r(X, Y), r(Y, Z).", ["?(X) :- p(X)."]),
        ("p(X) :- X = X. ?(X) :- p(X).", ["?(X) :- X = X."]),
        ("r(X, Y), Y = X :- p(X). ?(X) :- r(X, X).", ["?(X) :- r(X, X).", "?(X) :- p(X)."]),
        ("r(V0, V1) :- s(V1, V0, V2). ?(V1) :- r(V1, V0).", ["?(V1) :- r(V1, V0).", "?(V1) :- s(V0, V1, V2)."]),
    ],
)
def test_corner_cases(text, expected):
    found = rewritten(text)
    assert (spelled(found.queries), found.reason) == (expected, "")


def test_a_finite_rewriting_is_found_though_a_part_has_none():
    found = rewritten(ENDLESS + "a(X) :- b(X), c(X). ?(X) :- a(X), b(X), c(X).")
    assert (spelled(found.queries), found.reason) == (["?(X) :- b(X), c(X)."], "")


def test_a_finite_cover_of_infinitely_many_rewritings_is_found():
    assert spelled(rewritten(ENDLESS + "? :- a(X).").queries) == ["? :- a(X)."]


@pytest.mark.parametrize("to", ["ucq", "pivotal", "datalog", "sql"])
@pytest.mark.parametrize(
    ("limits", "reason", "size"),
    [
        ({"max_rewritings": 5}, "the limit of 5 rewritings was reached", 5),
        ({"max_rounds": 3}, "the limit of 3 rounds was reached", 4),
        ({"timeout": 0}, "the timeout of 0 s was reached", 1),
    ],
)
def test_a_limit_stops_an_infinite_rewriting(to, limits, reason, size):
    found = rewritten(ENDLESS + "?(X) :- a(X).", to, **limits)
    assert (found.complete, found.reason, found.count) == (False, reason, size)
    assert f"incomplete: {reason}" in found.text


def test_a_rewriting_that_just_fits_its_limits_is_complete():
    text = hierarchy("a", 5) + hierarchy("b", 5) + "b(X) :- c(X), d(X). ?(X, Y) :- a(X), b(Y)."
    assert rewritten(text, max_rewritings=42, max_rounds=1).complete
    assert not rewritten(text, max_rewritings=41).complete


def test_a_limit_stops_a_huge_unfolding():
    body = ", ".join(f"a(X{n}), r(X{n}, X{n + 1})" for n in range(5))
    found = rewritten(hierarchy("a", 40) + f"?(X0) :- {body}.", max_rewritings=20)
    assert (found.count, found.complete) == (20, False)


def test_aggregation_does_not_try_every_set_of_pieces():
    assert rewritten("r(X, Z) :- r(X, Y), r(Y, Z). ?(X, Y) :- r(X, Y).", max_rewritings=40).count == 40
    body = ", ".join(f"r(X{n}, X{n + 1})" for n in range(40))
    found = rewritten(f"r(X, Y) :- r(X, Y), s(X). ?(X0) :- {body}.")
    assert (found.count, found.complete) == (1, True)


@pytest.mark.parametrize("to", ["sql", "datalog"])
def test_a_vast_closure_is_not_taken_up_again_to_write_the_text(to):
    first, second, *rest = names = [f"X{n}" for n in range(14)]
    head, swapped, turned = (f"p({', '.join(one)})" for one in (names, [second, first, *rest], [second, *rest, first]))
    found = rewritten(f"{head} :- {swapped}. {head} :- {turned}. ?(X0) :- {head}.", to, timeout=0.05)
    assert not found.complete and len(found.text) < 1000


def test_a_stopped_run_leaves_the_rewriter_fit_for_the_next():
    program = parse(hierarchy("a", 9) + "a3(X), s(X, Y) :- b(X). ?(X) :- a(X).")
    rewriter = Rewriter(program.rules)
    assert rewriter.ucq(program.queries[0], Budget(Limits(timeout=0))).stopped
    assert len(rewriter.ucq(program.queries[0], Budget()).queries) == 11


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("[key] X = Y :- r(Z, X), r(Z, Y).", "rule [key] at test.dlgp:1 has an equality in its head"),
        ("q(X), X = a :- s(X).", "a rule at test.dlgp:1 has an equality in its head"),
        ("a = b.", "the facts state the equality a = b"),
    ],
)
def test_equality_makes_a_rewriting_incomplete(text, reason):
    for query in ("?(X) :- p(X).", "? :- a = b."):
        assert rewritten(text + query).reason.startswith(reason)


def test_long_chains_of_rules_and_of_atoms():
    assert rewritten("".join(f"p{n}(X) :- p{n + 1}(X). " for n in range(3000)) + "?(X) :- p0(X).").count == 3001
    body = ", ".join(f"r(X{n}, X{n + 1})" for n in range(1500))
    assert rewritten(f"p(X) :- q(X). ?(X0) :- {body}, p(X1500).").count == 2


def test_the_output_does_not_depend_on_earlier_queries():
    program = parse("p(X) :- a(X). p(X), q(X) :- b(X). ?(X) :- q(X). ?(X) :- p(X).")
    rewriter = Rewriter(program.rules)
    last = [rewriter.ucq(query, Budget()) for query in program.queries][-1]
    assert last == Rewriter(program.rules).ucq(program.queries[1], Budget())


def test_one_round_of_the_closure_saturates():
    for seed in range(150):
        rng = random.Random(seed)
        rewriter, facts = Rewriter(mostly_compilable(rng).rules), random_facts(rng)
        facts.append(Fact((atom("t", "a", "a", "b"),)))
        expected = reference.chase(Program(facts=facts, rules=rewriter.compilable), rounds=99).atoms
        assert reference.chase(Program(facts=facts, rules=rewriter.closure()), rounds=1).atoms == expected, seed


def test_the_closure_holds_no_tautology_and_no_instance():
    rules = parse("r(X, Y) :- r(Y, X). r(X, X) :- s(X, X). r(X, Y) :- s(X, Y). p(X) :- p(X).").rules
    assert spelled(Rewriter(rules).closure()) == [
        "r(X, Y) :- r(Y, X).",
        "r(X, Y) :- s(X, Y).",
        "r(X0, X1) :- s(X1, X0).",
    ]


def test_a_plain_union_has_a_default_bound_on_memory(monkeypatch):
    monkeypatch.setattr("dlgp.rewriting.rewriter.UNION_MEMORY", -(1 << 40))
    program = parse(hierarchy("a", 3) + "?(X) :- a(X).")

    def stopped(**limits):
        budget = Budget(Limits(**limits))
        budget.alarm.append(None)
        return Rewriter(program.rules).ucq(program.queries[0], budget).stopped

    assert (stopped().cause, stopped().during) == ("memory", ("building_union",))
    assert stopped(max_rewritings=10) == stopped(memory_limit=1 << 40) is None


def test_fingerprints_rule_out_no_homomorphism():
    rng, told_apart = random.Random(0), 0
    for _ in range(1500):
        general, other = ontology_query(rng), ontology_query(rng)
        merged = {rng.choice(("X0", "X1", "X2")): rng.choice(("X1", "X3", "a"))}
        answer = tuple(merged.get(term, term) for term in general.answer)
        specific = Query(answer, substitute(general.body + other.body[: rng.randint(0, 1)], merged))
        for fingerprint in (joins, levels):
            assert not fingerprint(general) & ~fingerprint(specific), (general, specific)
        told_apart += bool(levels(specific) & ~levels(general))
    assert told_apart > 100


@pytest.mark.parametrize("query", ["?(X, Y) :- r(X, Y).", "?(X) :- r(X, a).", "?(X) :- r(X, Y), s(X), p(Y)."])
def test_a_transitive_rule_gives_a_path_of_each_length(query):
    found = rewritten("r(X, Z) :- r(X, Y), r(Y, Z). " + query, max_rewritings=30)
    lengths = [sum(one.predicate.name == "r" for one in path.body) for path in found.queries]
    assert (lengths, found.complete) == (list(range(1, 31)), False)
