"""Linear recursion run as one statement, and transitivity made linear, against the naive reference."""

import random

import pytest

from dlgp import KnowledgeBase, Limits
from dlgp.analysis.positions import weakly_acyclic
from dlgp.engines.sql.engine import SqlEngine
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Query, Rule, variables
from dlgp.logic.program import Program
from dlgp.runtime.limits import LimitReached
from dlgp.runtime.stops import Stop
from dlgp.syntax.reader import read
from dlgp.transform.chase_input import ChaseInput
from dlgp.transform.linearising import linearise
from tests import differential, reference
from tests.differential import stressed, text_of
from tests.generators import PREDICATES, random_atom, random_program

STATED = (Predicate("e", 2), Predicate("f", 2), Predicate("g", 3), Predicate("absent", 2))
DERIVED = (Predicate("p", 1), Predicate("r", 2), Predicate("s", 2), Predicate("t", 3))
CHAIN = "r(n0). r(Y) :- r(X), e(X, Y)." + "".join(f"e(n{n}, n{n + 1})." for n in range(300))


def linear_program(rng):
    derived = rng.sample(DERIVED, rng.randint(1, 3))

    def rule():
        body = [random_atom(rng, "XYZ", derived, 0.05)]
        for fresh in "VW"[: rng.randint(0, 2)]:
            predicate, known = rng.choice(STATED[: rng.choice([2, 3, 3, 4])]), variables(body) or "a"
            terms = [rng.choice(known), *(rng.choice([*known, "a", *fresh * 6]) for _ in range(predicate.arity - 1))]
            body.append(Atom(predicate, tuple(rng.sample(terms, len(terms)))))
        terms = variables(body) + ("E",) * (rng.random() < 0.05)
        return Rule(tuple(random_atom(rng, terms, derived, 0.05) for _ in range(rng.choice([1, 1, 2]))), tuple(body))

    atoms = [random_atom(rng, "abcdefgh", STATED[:3]) for _ in range(25)]
    atoms += [random_atom(rng, "abcdefgh", derived) for _ in range(3)]
    rules = [rule() for _ in range(rng.randint(2, 5))]
    if rng.random() < 0.2:
        rules.append(Rule((Atom(EQUALITY, ("X", "Y")),), (Atom(DERIVED[3], ("X", "Y", "a")),)))
    queries = [Query(terms := tuple("XYZ"[: found.arity]), (Atom(found, terms),)) for found in DERIVED]
    return Program(facts=[Fact((atom,)) for atom in atoms], rules=rules, queries=queries)


@pytest.fixture
def recursions(monkeypatch):
    """How many facts each recursion that was run whole added."""
    found, recurse = [], SqlEngine.recurse

    def counting(*arguments):
        if (growth := recurse(*arguments)) is not None:
            found.append(sum(growth.values()))
        return growth

    monkeypatch.setattr(SqlEngine, "recurse", counting)
    return found


def check(seed, store, folder):
    """All at once, or with the facts in two parts, so that the recursion resumes."""
    rng = random.Random(seed)
    program = linear_program(rng)
    if not (model := reference.chase(program, rounds=40, size=600)).finished:
        return
    cut = rng.choice([len(program.facts), 15])
    rng.shuffle(program.facts)
    first = text_of(Program(facts=program.facts[:cut]))
    if store != "duckdb:":
        KnowledgeBase().add(first).persist(store := store.format(folder / str(seed)))
        first = ""
    with KnowledgeBase(store=store).add(first + text_of(Program(rules=program.rules, queries=program.queries))) as kb:
        if cut < len(program.facts):
            kb.query("?(X) :- p(X).", strategy="chase")
            kb.add(text_of(Program(facts=program.facts[cut:])))
        for query, answers in zip(program.queries, kb.query_all(strategy="chase"), strict=True):
            assert answers.complete
            assert set(answers) == reference.answers(query, model.atoms), text_of(program)


@pytest.mark.parametrize(("store", "seeds"), [("duckdb:", 50), ("duckdb:{}.duckdb", 20)])
def test_random_recursions(store, seeds, recursions, tmp_path):
    for seed in range(seeds):
        with stressed(tiny=seed % 4 > 0):
            check(seed, store, tmp_path)
    assert sum(map(bool, recursions)) >= seeds // 8


def test_a_long_chain_takes_one_statement(recursions):
    with KnowledgeBase(store="duckdb:").add(CHAIN) as kb:
        assert kb.query("?(X) :- r(X).").count == 301
    assert recursions == [298]


def test_a_limit_on_rounds_is_kept():
    with KnowledgeBase(store="duckdb:").add(CHAIN) as kb:
        answers = kb.query("?(X) :- r(X).", limits=Limits(max_rounds=10))
    assert (answers.count, answers.complete) == (11, False)


def test_single_rounds_take_over_when_memory_runs_out(monkeypatch):
    def out_of_memory(*_):
        raise LimitReached(Stop("store_memory"))

    monkeypatch.setattr(SqlEngine, "recurse", out_of_memory)
    with KnowledgeBase(store="duckdb:").add(CHAIN) as kb:
        answers = kb.query("?(X) :- r(X).")
    assert (answers.count, answers.complete) == (301, True)


def transitive_program(rng):
    """Transitive predicates that other rules read and derive, now and then with symmetry, nulls or equality."""
    program = random_program(rng, rules=3, existential=0.15, equality=rng.random() < 0.2)
    program.facts += [Fact((random_atom(rng, "abcdefg", PREDICATES[2:4]),)) for _ in range(8)]
    rng.shuffle(program.facts)
    forms = ["r(X, Z) :- r(X, Y), r(Y, Z).", "s(A, C) :- s(B, C), s(A, B).", "r(Y, X) :- r(X, Y)."]
    forms += ["r(X, Z) :- r(X, Y), r(Z, Y).", "s(X, X) :- s(X, Y), s(Y, X).", "s(X, Y) :- r(Y, X)."]
    chances = (0.9, 0.5, 0.3, 0.1, 0.1, 0.3)
    text = " ".join(form for form, chance in zip(forms, chances, strict=True) if rng.random() < chance)
    program.rules += read(text, "forms")[0].rules
    program.queries += read("?(X, Y) :- r(X, Y). ?(X, Y) :- s(X, Y).", "queries")[0].queries
    return program


@pytest.mark.parametrize(("store", "seeds"), [("memory:", 150), ("duckdb:", 15)])
@pytest.mark.parametrize("scenario", [differential.at_once, differential.piecemeal, differential.through_saturation])
def test_linear_transitivity(store, seeds, scenario):
    changed = 0
    for seed in range(seeds):
        program = transitive_program(rng := random.Random(seed))
        if linearise(ChaseInput(program.rules)).on_load and weakly_acyclic(program.rules):
            changed += 1
            assert scenario(differential.solve(program, size=500), store, rng, limits=Limits())
    assert changed > seeds / 3


def test_a_long_path_is_not_found_once_for_each_of_its_nodes():
    """The rules as written have 8 billion matches."""
    ring = "".join(f"p(n{n}, n{(n + 1) % 2000})." for n in range(2000))
    with KnowledgeBase(store="duckdb:").add(ring + "p(X, Z) :- p(X, Y), p(Y, Z).") as kb:
        assert kb.query("?(X, Y) :- p(X, Y).", count=True).count == 2000 * 2000


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_links_do_not_count_as_derived_facts(store):
    text = "p(a, b). p(b, c). p(c, d). e(d, f). p(X, Z) :- p(X, Y), p(Y, Z). p(X, Y) :- e(X, Y)."
    with KnowledgeBase(store=store).add(text) as kb:
        saturation = kb.saturate()
        assert (len(saturation), saturation.derived) == (11, 7)


@pytest.mark.parametrize(
    "step",
    [
        "p(X, Y) :- up(X, P), p(P, Q), up(Y, Q).",
        "p(X, Z) :- p(X, Y), up(Z, Y).",
        "p(X, Z) :- p(X, Y), up(Y, Z).",
    ],
)
def test_a_recursion_along_a_key_repeats_no_row(step, recursions):
    """Each node has one parent, maybe on a cycle; in every third graph, one node has two."""
    for seed in range(6):
        rng = random.Random(seed)
        children = [*range(9), *[rng.randrange(9)] * (seed % 3 == 0)]
        text = "".join(f"up(n{n}, n{rng.choice([n - 1, n - 1, rng.randrange(9)]) % 9})." for n in children)
        text += f"p(n0, n1). p(n4, n4). p(n4, n5). {step} ?(X, Y) :- p(X, Y)."
        program = read(text, "graph")[0]
        expected = reference.answers(program.queries[0], reference.chase(program, rounds=100).atoms)
        with stressed(tiny=True), KnowledgeBase(store="duckdb:").add(text) as kb:
            assert (set(kb.query()), kb.query(count=True).count) == (expected, len(expected))
    assert any(recursions)
