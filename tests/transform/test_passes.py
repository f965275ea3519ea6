"""The whole list of transformations, against the reference chase of the rules as they were written."""

import random
from collections import Counter

import pytest

from dlgp import KnowledgeBase, Limits
from dlgp.analysis.positions import weakly_acyclic
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget
from dlgp.syntax.reader import read
from dlgp.transform import passes
from tests import differential

RECURSIONS = """
    p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), p(Y, Z).
    p(X, Y) :- e(X, Y). p(X, Z) :- e(X, Y), p(Y, Z).
    p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), e(Y, Z).
    p(X, Y) :- e(Y, X). p(X, Z) :- p(X, Y), e(Z, Y).
    p(X, Y) :- e(Y, X). p(X, Z) :- p(X, Y), e(Y, Z).
    p(X, Y) :- f(X, Y). p(X, Z) :- e(X, Y), p(Y, Z).
    p(X, c1) :- u(X). p(X, Z) :- e(X, Y), f(Y, W), p(W, Z). p(c2, Z) :- u(Y), p(Y, Z).
    p(X, X) :- e(X, Y). p(X, Z) :- p(X, Y), f(Y, Z). p(X, Z) :- p(X, Y), e(Z, Y).
    p(X, Y) :- e(X, P), e(Y, P). p(X, Y) :- e(X, P), p(P, Q), e(Y, Q).
    p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), f(Y, W), p(W, Z), u(W), e(W, V).
    t(G, X, Y) :- g(G, X, Y). t(G, X, Z) :- t(G, X, Y), t(G, Y, Z).
    t(G, X, Y) :- g(G, X, Y). t(G, X, Z) :- g(G, X, Y), t(G, Y, Z).
    t(X, G, Y) :- g(G, X, Y). t(X, G, Z) :- t(Y, G, Z), t(X, G, Y). t(X, Z, G) :- t(X, Y, G), t(Y, Z, G).
    t(G, X, Y) :- g(G, X, Y). t(G, X, Z) :- t(G, X, Y), t(H, Y, Z).
    t(G, X, Y) :- g(G, X, Y). t(G, X, Z) :- t(H, X, Y), t(G, Y, H), e(Y, Z).
    t(G, X, Y) :- g(G, X, Y). t(G, X, Z) :- e(X, Y), t(G, Y, Z).
    w(A, B, C, D) :- e(A, C), f(B, D). w(A, B, E, F) :- w(A, B, C, D), w(D, C, E, F). p(A, D) :- w(A, B, B, D).
""".strip().splitlines()
OTHERS = """
    q(X, Y) :- e(X, D), e(Y, D).
    q(X, Y) :- f(X, D), p(D, Y).
    q(X, X) :- u(X), f(X, Y).
    q(X, N) :- u(X).
    q(Y, X) :- r(X, Y).
    r(X, Y) :- q(X, Z), f(Z, Y).
    r(Y, X) :- p(X, Y).
    r(X, N), v(N) :- q(X, Y), u(Y).
    p(Y, X) :- p(X, Y).
    p(X, Y) :- f(X, Y), u(X).
    v(X) :- u(X).
    Y = Z :- f(X, Y), f(X, Z), u(X).
    c0 = c1.
    ! :- q(c3, c4), u(c3).
""".strip().splitlines()
ARITIES = {"e": 2, "f": 2, "g": 3, "u": 1, "v": 1, "p": 2, "q": 2, "r": 2, "t": 3}
CONSTANTS = [f"c{number}" for number in range(6)]


def random_text(rng):
    def some_atom(name, terms):
        return f"{name}({', '.join(rng.choice(terms) for _ in range(ARITIES[name]))})"

    rules = rng.choice(RECURSIONS) + "".join(rule for rule in OTHERS if rng.random() < 0.17)

    def query():
        name = rng.choice([name for name in "pppqqrrttt" if f" {name}(" in rules])
        terms = rng.sample("XYZ", ARITIES[name])
        if rng.random() < 0.7:
            terms[rng.randrange(len(terms))] = rng.choice(CONSTANTS)
        more = [some_atom(rng.choice("uuuvqe"), "XYZ") for _ in range(rng.random() < 0.4)]
        body = ", ".join([f"{name}({', '.join(terms)})", *more])
        return f"?({', '.join(term for term in 'XYZ' if term in body and rng.random() < 0.85)}) :- {body}."

    stated = "e" * 10 + "f" * 5 + "g" * 11 + "u" + "".join(name for name in "pqt" if rng.random() < 0.25)
    facts = "".join(some_atom(name, CONSTANTS) + "." for name in stated)
    return facts + rules + "".join(query() for _ in range(rng.choice((1, 1, 1, 2))))


def check(seeds, scenario, store):
    for seed in seeds:
        program = read(random_text(rng := random.Random(seed)), "random")[0]
        if weakly_acyclic(program.rules) and (trial := differential.solve(program, size=300)).finished:
            assert scenario(trial, store, rng, limits=Limits())


def test_the_answers_are_those_of_the_rules_as_written():
    check(range(200), differential.at_once, "memory:")


def test_those_programs_give_each_pass_work():
    changes = Counter()
    for seed in range(200):
        plan = KnowledgeBase().add(random_text(random.Random(seed))).plan(strategy="chase")
        changes.update(plan.to_json()["jobs"][0]["methods"][0]["passes"])
    assert all(changes[step.__name__] >= 3 for step in passes.PASSES), changes


def test_in_duckdb():
    check(range(300, 315), differential.at_once, "duckdb:")


def test_when_the_whole_chase_gets_no_time(monkeypatch):
    monkeypatch.setattr("dlgp.reasoning.race.FIRST_TURN", 1e-9)
    monkeypatch.setattr("dlgp.reasoning.race.SECONDS_PER_FACT", 0)
    check(range(400, 450), differential.piecemeal, "memory:")


LINKS = 300
CHAIN = "root(n0). leaf(n300)." + "".join(f"e(n{n}, n{n + 1}). g(k, n{n}, n{n + 1})." for n in range(LINKS))
CLOSURES = [
    *RECURSIONS[:3],
    "e(X, Z) :- e(X, Y), e(Y, Z). p(X, Y) :- e(X, Y).",
    RECURSIONS[10] + "p(X, Y) :- t(k, X, Y).",
    RECURSIONS[11] + "p(X, Y) :- t(k, X, Y).",
]


def profiled(kb, queries):
    """The number of answers to each query, and of facts derived."""
    plan = kb.plan(queries, profile=True)
    assert plan.answers.complete
    rules = plan.to_json()["jobs"][0]["methods"][0]["rules"]
    return [answers.count for answers in plan.answers], sum(rule.get("facts", 0) for rule in rules)


@pytest.mark.parametrize("rules", CLOSURES)
@pytest.mark.parametrize("body", ["p(n0, X)", "p(X, n300)", "root(Y), p(Y, X)", "p(X, Y), leaf(Y)"])
def test_one_end_of_a_closure_takes_linear_work(rules, body):
    counts, derived = profiled(KnowledgeBase().add(CHAIN + rules), f"?(X) :- {body}.")
    assert counts == [LINKS] and derived < 6 * LINKS


def test_a_recursion_that_is_no_closure_is_reversed_for_a_constant():
    rules = "p(X, Y) :- g(k, X, Y). p(X, Z) :- e(X, Y), p(Y, Z)."
    counts, derived = profiled(KnowledgeBase().add(CHAIN + rules), "?(X) :- p(n0, X).")
    assert counts == [LINKS] and derived < 6 * LINKS


@pytest.mark.parametrize("bosses", [1, 100])
@pytest.mark.parametrize(
    "more", ["", "colleague(X, Y) :- works(X, D), visits(Y, D). visits(v, d0). colleague(p0, p0)."]
)
def test_a_join_that_is_read_once_is_not_made_whole(bosses, more):
    facts = "".join(f"works(p{n}, d{n % 4})." for n in range(400)) + "".join(f"boss(p{4 * n})." for n in range(bosses))
    kb = KnowledgeBase().add(f"{facts} colleague(X, Y) :- works(X, D), works(Y, D). {more}")
    counts, derived = profiled(kb, "?(X) :- colleague(X, Y), boss(Y).")
    assert counts == [100] and derived <= 100


def test_each_reader_of_a_join_may_restrict_it_in_its_own_way():
    facts = "boss(p0)." + "".join(f"works(p{n}, d{n % 4})." for n in range(400))
    kb = KnowledgeBase().add(f"{facts} colleague(X, Y) :- works(X, D), works(Y, D).")
    queries = "?(X) :- colleague(X, Y), boss(Y). ?(X) :- colleague(p1, X). ?(X) :- colleague(X, X)."
    assert profiled(kb, queries) == ([100, 100, 400], 0)


def test_one_query_is_specialised_where_the_whole_chase_is_too_large():
    answers = KnowledgeBase().add(CHAIN + RECURSIONS[2]).query("?(X) :- p(n290, X).", limits=Limits(max_facts=100))
    assert (answers.count, answers.complete) == (10, True)


def test_a_cheap_whole_chase_serves_later_queries(monkeypatch):
    monkeypatch.setattr("dlgp.reasoning.race.FIRST_TURN", 1e6)
    kb = KnowledgeBase(store="memory:").add(CHAIN + RECURSIONS[0])
    assert [kb.query(f"?(X) :- p(n{n}, X).").count for n in (0, 100, 299)] == [300, 200, 1]
    assert kb.query("?(X, Y) :- p(X, Y).", count=True, limits=Limits(max_facts=0)).complete


def test_a_limit_on_one_query_does_not_slow_the_next():
    program, chased = read(CHAIN + RECURSIONS[0] + "?(X, Y) :- p(X, Y).", "chain")[0], []
    reasoner = Reasoner(program, EngineChoice("memory:"), lambda _, attempt: chased.append(attempt.facts.chase))
    (cut,), _ = reasoner.answer(program.queries, "auto", Budget(Limits(max_facts=10)), count=True, keep=True)
    (whole,), _ = reasoner.answer(program.queries, "auto", Budget(), count=True, keep=True)
    assert cut.stopped and whole.total == LINKS * (LINKS + 1) // 2
    assert chased[-1].rounds >= LINKS  # a link at a time, where the rule as written doubles the paths
