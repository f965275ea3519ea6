"""The numbered examples of Baget et al., "Graal: A Toolkit for Query Answering with Existential Rules"."""

from itertools import count

import pytest

from dlgp.logic.decomposition import atomic, pieces
from dlgp.logic.formulas import Query, atom
from dlgp.logic.homomorphism import subsumes, unlimited
from dlgp.logic.program import Program
from dlgp.logic.unifiers import direct_rewriting, piece_unifiers
from dlgp.rewriting.index import RuleIndex
from dlgp.rewriting.preorder import Preorder
from dlgp.rewriting.rewriter import Rewriter
from dlgp.runtime.limits import Budget
from tests import reference
from tests.rewriting.helpers import parse, pure, rewritten, spelled

PROJECTS = """
[R0] hasArea(X, Y), hasScManager(X, Z), hasAdmManager(X, W) :- project(X, Y, Z, W).
[R1] area(X) :- sensitiveArea(X).
[R2] sensitiveArea(X) :- security(X).
[R3] sensitiveArea(X) :- innovation(X).
[R4] hasManager(X, Y) :- hasScManager(X, Y).
[R5] hasManager(X, Y) :- hasAdmManager(X, Y).
[R6a] hasManager(X, Y) :- isManagerOf(Y, X).
[R6b] isManagerOf(X, Y) :- hasManager(Y, X).
[R7] isManagerOf(X, Y) :- manager(X).
[R8a] criticalManager(X) :- isManagerOf(X, Y), hasArea(Y, Z), sensitiveArea(Z).
[R8b] isManagerOf(X, Y), hasArea(Y, Z), sensitiveArea(Z) :- criticalManager(X).
[R9] isManagerOf(X, Y), project(Y, Z, V, W), security(Z) :- accreditedManager(X).
"""
SENSITIVE = "?(X) :- hasManager(Y, X), hasArea(Y, Z), sensitiveArea(Z)."
CRITICAL = "?(X) :- criticalManager(X), woman(X)."
FIRST = "p(a, b). r(b). q(X, Z), s(Z) :- p(X, Y), r(Y)."


def same(queries, text):
    """Whether the queries are those of the text, up to order and the names of variables."""
    expected = parse(text).queries
    matched = all(any(subsumes(one, other) and subsumes(other, one) for other in queries) for one in expected)
    return matched and len(queries) == len(expected)


def answers(program, queries, rules=()):
    atoms = reference.chase(Program(facts=program.facts, rules=list(rules))).atoms
    return set().union(*(reference.answers(query, atoms) for query in queries))


def test_example_2_an_existential_variable_keeps_its_atoms_together():
    program = parse(FIRST + "? :- q(U, V), r(V).")
    assert answers(program, program.queries, program.rules) == set()
    assert answers(program, rewritten(program).queries) == set()
    assert answers(program, parse("? :- r(V), p(U, Y), r(Y).").queries) == {()}


def test_example_3_piece_unifiers():
    program = parse(FIRST + "? :- q(U, V), r(V). ? :- q(U, V), q(W, V), r(U), t(W).")
    (rule,), (first, second) = program.rules, program.queries
    assert not list(piece_unifiers(first, rule))
    (unifier,) = piece_unifiers(second, rule)
    assert unifier.piece == second.body[:2]
    assert same([direct_rewriting(second, unifier)], "? :- r(U), t(U), p(U, Y), r(Y).")


@pytest.mark.parametrize(("n", "k"), [(1, 1), (3, 2), (4, 3)])
def test_example_7_a_hierarchy_multiplies_rewritings(n, k):
    names = [f"X{j}" for j in range(k)]
    text = "".join(f"b{i}(X) :- b{i + 1}(X)." for i in range(n))
    program = parse(f"{text} ?({', '.join(names)}) :- {', '.join(f'b0({name})' for name in names)}.")
    assert rewritten(program).count == len(pure(program.queries[0], program.rules, Budget()).queries) == (n + 1) ** k
    assert rewritten(program, "pivotal").queries == tuple(program.queries)


def test_example_8_eight_rules_are_inferred():
    rewriter = Rewriter(parse(PROJECTS).rules)
    assert [rule.label for rule in rewriter.compilable] == [
        "R0",
        "R0",
        "R0",
        "R1",
        "R2",
        "R3",
        "R4",
        "R5",
        "R6a",
        "R6b",
    ]
    assert rewriter.closure()[:10] == rewriter.compilable
    assert sorted(spelled(rewriter.closure()[10:])) == [
        "area(X0) :- innovation(X0).",
        "area(X0) :- security(X0).",
        "hasManager(X0, X1) :- project(X0, X2, X1, X3).",
        "hasManager(X0, X1) :- project(X0, X2, X3, X1).",
        "isManagerOf(X0, X1) :- hasAdmManager(X1, X0).",
        "isManagerOf(X0, X1) :- hasScManager(X1, X0).",
        "isManagerOf(X0, X1) :- project(X1, X2, X0, X3).",
        "isManagerOf(X0, X1) :- project(X1, X2, X3, X0).",
    ]


def test_example_9_the_preorder_on_atoms():
    preorder = Preorder(RuleIndex(parse(PROJECTS).rules))

    def below(lower, upper):
        return preorder.subsumes(Query(("U",), (upper,)), Query(("U",), (lower,)), unlimited)

    assert below(atom("security", "U"), atom("area", "U"))
    assert not below(atom("area", "U"), atom("security", "U"))
    assert below(atom("project", "U", "b", "a", "a"), atom("isManagerOf", "a", "U"))
    assert not below(atom("project", "U", "b", "a", "a"), atom("isManagerOf", "b", "U"))


def test_example_10_answers_on_raw_facts():
    program = parse(PROJECTS + SENSITIVE + "project(id1, a1, m1, m2). security(a1).")
    queries, rules = Rewriter(program.rules).views(program.queries, program.fact_predicates())
    assert {rule.body[0].predicate.name for rule in rules} == {"project", "security"}
    assert answers(program, queries, rules) == {("m1",), ("m2",)}


def test_example_11_unifiers_need_the_preorder():
    program = parse(PROJECTS + SENSITIVE)
    others = [rule for rule in program.rules if rule.label >= "R7"]
    assert not [unifier for rule in others for unifier in piece_unifiers(program.queries[0], rule)]
    expected = SENSITIVE + "?(X) :- criticalManager(X). ?(X) :- accreditedManager(X)."
    assert same(rewritten(program, "pivotal").queries, expected)


def test_example_12_three_pivotal_and_38_plain_rewritings():
    program = parse(PROJECTS + CRITICAL)
    assert len(pure(program.queries[0], program.rules, Budget()).queries) == 38
    second = "?(X) :- isManagerOf(X, A), hasArea(A, B), sensitiveArea(B), woman(X)."
    assert same(rewritten(program, "pivotal").queries, CRITICAL + second + "?(X) :- accreditedManager(X), woman(X).")


def test_example_13_the_datalog_query():
    source = parse(PROJECTS + CRITICAL + "woman(ann). woman(bea). woman(cy). project(p, a, ann, bob). innovation(a).")
    program = parse(rewritten(source, "datalog").text)
    defining = [rule for rule in program.rules if rule.head[0].predicate.name == "ans"]
    assert len(defining) == 3 and spelled(defining)[0] == "ans(X) :- criticalManager(X), woman(X)."
    assert set(program.rules) - set(defining) <= set(Rewriter(source.rules).compilable)
    assert answers(source, program.queries, program.rules) == {("ann",)}


def test_example_14_unfolding():
    program = parse(PROJECTS + CRITICAL)
    compiled = Rewriter(Rewriter(program.rules).compilable)
    sizes = [len(compiled.ucq(query, Budget()).queries) for query in rewritten(program, "pivotal").queries]
    assert sizes == [1, 36, 1]
    assert same(
        rewritten(program).queries, " ".join(spelled(pure(program.queries[0], program.rules, Budget()).queries))
    )


def test_example_15_the_dlgp_format():
    there, back = parse(
        "[R8a]criticalManager(X):-isManagerOf(X,Y),hasArea(Y,Z),sensitiveArea(Z).\n"
        "[R8b]isManagerOf(X,Y),hasArea(Y,Z),sensitiveArea(Z):-criticalManager(X)."
    ).rules
    assert (there.label, there.head, there.body, there.existentials) == ("R8a", back.body, back.head, ())
    assert (back.label, back.existentials) == ("R8b", ("Y", "Z"))


def test_example_16_single_piece_heads():
    rules = parse(PROJECTS).rules
    assert spelled(pieces(rules[0])) == [
        "[R0] hasArea(X, Y) :- project(X, Y, Z, W).",
        "[R0] hasScManager(X, Z) :- project(X, Y, Z, W).",
        "[R0] hasAdmManager(X, W) :- project(X, Y, Z, W).",
    ]
    assert all(pieces(rule) == [rule] for rule in rules[1:])


def test_example_17_atomic_heads_make_the_chase_endless():
    program = parse("p(a). r(X, Y), r(Y, Y), p(Y) :- p(X).")
    split = atomic(program.rules, (f"p{number}" for number in count(1)))
    assert spelled(split) == ["p1(X, Y) :- p(X).", "r(X, Y) :- p1(X, Y).", "r(Y, Y) :- p1(X, Y).", "p(Y) :- p1(X, Y)."]
    assert reference.chase(program, rounds=30).finished
    assert not reference.chase(Program(facts=program.facts, rules=split), rounds=30).finished
