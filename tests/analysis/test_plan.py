"""Promises are kept: what is called FES or FUS ends, and running a plan stage by stage misses nothing."""

import random
from dataclasses import replace
from itertools import product

import pytest

from dlgp.analysis.plan import MANY_RULES, Plan, chase_ends, find_plan, rewriting_ends
from dlgp.api.analysis import Analysis
from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Query, Rule, atom, variables
from dlgp.logic.normal_form import normal_rules
from dlgp.logic.program import Program
from dlgp.logic.unifiers import aggregated_unifiers, direct_rewriting
from dlgp.runtime.limits import Budget, Limits
from dlgp.syntax.writer import Writer
from tests import reference
from tests.analysis.helpers import THREE_COMPONENTS, analysis_of, program_of
from tests.generators import CONSTANTS, PREDICATES, TOP, random_facts, random_query, random_rule

ENDLESS = "r(X, Y), p(Y) :- p(X). "
GUARDED = ENDLESS + "q(Y) :- r(X, Y), q(X). "
TRANSITIVE = "r(X, Z) :- r(X, Y), r(Y, Z). "


def stages(analysis):
    return None if analysis.plan is None else [(method, list(rules)) for method, rules in analysis.plan]


def test_three_components():
    analysis = analysis_of(THREE_COMPONENTS)
    assert [component.rules for component in analysis.components] == [(0, 1), (2, 3), (4, 5)]
    assert not any(analysis.classes.values())
    assert (analysis.fes, analysis.fus, analysis.bts, analysis.decidable) == (False, None, None, True)
    assert stages(analysis) == [("chase", [0, 1]), ("rewrite", [2, 3, 4, 5])]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", []),
        ("r(X, Y) :- p(X).", [("chase", [0])]),
        (ENDLESS, [("rewrite", [0])]),
        (GUARDED, [("guarded", [0, 1])]),
        (
            "e(X, Z) :- e(X, Y), e(Y, Z). p(X) :- e(X, X). " + GUARDED + "u(X, Y) :- p(X), p(Y).",
            [("chase", [0, 1]), ("guarded", [2, 3]), ("rewrite", [4])],
        ),
        (ENDLESS + TRANSITIVE, None),
        ("Y = Z :- e(X, Y), e(X, Z). " + ENDLESS, [("chase", [0]), ("rewrite", [1])]),
        ("Y = Z :- r(X, Y), r(X, Z). " + ENDLESS, None),
        ("@top thing\nr(X, Y) :- thing(X).", [("rewrite", [0])]),
        ("@top thing\nthing(X) :- r(X, Y), s(Y, Z). " + ENDLESS, [("rewrite", [0, 1])]),
    ],
)
def test_plans(text, expected):
    assert stages(analysis_of(text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "@top thing\nr(X, Y) :- thing(X).",
        "a = b. r(Y, Z, a) :- r(X, Y, b).",
        "a = b :- q(X). r(Y, Z, a) :- r(X, Y, b).",
        "a = b. r(Y, Z) :- r(X, Y), a = b.",
        "r(X, Y), r(X, Z), q(Y), s(Z) :- p(X). Y = Z :- r(X, Y), r(X, Z). p(X) :- q(X), s(X).",
    ],
)
def test_equality_and_top_make_no_false_promise_of_a_finite_chase(text):
    analysis = analysis_of(text)
    assert not analysis.fes
    assert analysis.obstacles["fes"].rules


def test_equality_makes_no_promise_of_rewriting():
    analysis = analysis_of("X = Y :- r(X, Y). " + ENDLESS)
    assert analysis.classes["linear"]
    assert (analysis.fus, analysis.bts, analysis.decidable, analysis.classes["msa"]) == (None, None, None, None)


def test_decidable_with_no_method():
    analysis = analysis_of(ENDLESS + "q(W) :- r(X, Y), r(Y, Z), r(Z, X), q(X), r(X, W).")
    assert (analysis.bts, analysis.decidable, analysis.plan, analysis.blame) == (True, True, None, ())
    assert "decidable (frontier-one), but dlgp has no method" in analysis.verdict


def test_blame_is_small_and_minimal():
    noise = "".join(f"a{n + 1}(X) :- a{n}(X), p(X). p(X) :- a{n}(X). " for n in range(40))
    analysis = analysis_of(noise + ENDLESS + noise + TRANSITIVE)
    assert analysis.blame == (80, 161)


def test_the_entry_points_name_their_proof():
    def normal(text):
        return normal_rules(program_of(text).rules)

    budget = Budget()
    assert chase_ends(normal(TRANSITIVE), budget=budget) == "range-restricted"
    assert chase_ends(normal("r(Y, Z) :- r(X, Y), p(Y)."), budget=budget) == "acyclic-grd"
    assert chase_ends(normal("r(Y, Z, a) :- r(X, Y, b)."), merges=True, budget=budget) is None
    assert rewriting_ends(normal(ENDLESS), budget=budget) == "linear"
    assert rewriting_ends(normal(TRANSITIVE), budget=budget) is None
    assert find_plan(normal(ENDLESS), budget=budget) == Plan(rewrite=tuple(normal(ENDLESS)))


def test_a_long_ring_of_rules():
    size = MANY_RULES + 1
    rules = [Rule((atom(f"p{(n + 1) % size}", "Y", "Z"),), (atom(f"p{n}", "X", "Y"),)) for n in range(size)]
    analysis = Analysis(Program(rules=rules), Budget())
    assert analysis.verdict == "Reasoning is sure to end, by rewriting (linear)."
    assert analysis.classes["weakly-acyclic"] is False
    assert len(analysis.to_text()) < 10_000


def random_rules(rng, count=4, **shape):
    return [random_rule(rng, body_size=rng.randint(1, 3), existential=0.6, **shape) for _ in range(count)]


def skolem_chase_ends(rules):
    """On the critical instance, and so on all of them."""
    atoms = {Atom(name, row) for name in PREDICATES for row in product(CONSTANTS[:2], repeat=name.arity)}
    for _ in range(25):
        before = set(atoms)
        for index, rule in enumerate(rules):
            for match in reference.matches(rule.body, before):
                arguments = hash(tuple(match[variable] for variable in rule.frontier))
                nulls = {name: f"_:{index}{name}{arguments}" for name in rule.existentials}
                atoms.update(made.substitute(match | nulls) for made in rule.head)
        if atoms == before:
            return True
    return False


def test_a_set_called_fes_has_a_finite_chase():
    proofs = []
    for seed in range(500):
        rules = random_rules(random.Random(seed), 3)
        proof = chase_ends(rules, budget=Budget())
        if proof not in (None, "range-restricted", "weakly-acyclic"):
            proofs.append(proof)
            assert skolem_chase_ends(rules), (seed, proof)
    assert len(set(proofs)) >= 5


def rewriting_is_finite(query, rules):
    def covers(general, special):
        frozen = {variable: f"_:{variable}" for variable in variables(special.body)}
        answer, body = (Atom(TOP, special.answer), *special.body), (Atom(TOP, general.answer), *general.body)
        return reference.holds(body, [part.substitute(frozen) for part in answer])

    cover, fresh = [query], [query]
    for _ in range(20):
        steps = [direct_rewriting(q, u) for q in fresh for rule in rules for u in aggregated_unifiers(q, rule)]
        fresh = []
        for step in sorted(steps, key=lambda step: len(step.body)):
            if not any(covers(known, step) for known in cover):
                cover.append(step)
                fresh.append(step)
        if not fresh:
            return True
    return False


def test_a_set_called_fus_has_finite_rewritings():
    proofs = []
    for seed in range(400):
        rng = random.Random(seed)
        rules = random_rules(rng, 2)
        if proof := rewriting_ends(rules, budget=Budget()):
            proofs.append(proof)
            for query in (random_query(rng, size=1), Query(rules[0].frontier, rules[0].head)):
                assert rewriting_is_finite(query, rules), (seed, proof)
    assert len(set(proofs)) >= 6


def satisfied(rules, atoms):
    return all(
        reference.holds(rule.head, atoms, match) for rule in rules for match in reference.matches(rule.body, atoms)
    )


@pytest.mark.parametrize("extras", [{}, {"equality": True}, {"top": True}], ids=["plain", "equality", "top"])
def test_the_first_stage_ends_and_later_stages_never_wake_it(extras):
    staged = 0
    for seed in range(350):
        rng = random.Random(seed)
        program = Program(facts=random_facts(rng), rules=random_rules(rng, **extras), tops={TOP})
        if "equality" in extras and rng.random() < 0.3:
            program.facts.append(Fact((Atom(EQUALITY, ("a", "b")),)))
        plan = Analysis(program, Budget()).plan or ()
        if len(plan) < 2 or plan[0].method != "chase":
            continue
        first = [program.rules[index] for index in plan[0].rules]
        later = [rule for index, rule in enumerate(program.rules) if index not in plan[0].rules]
        assert not any(rule.equates for rule in normal_rules(later, program.tops))
        # The constants of the later rules are in the domain from the start.
        named = Query((), tuple(part for rule in later for part in rule.head + rule.body))
        model = reference.chase(replace(program, rules=first), query=named, rounds=30, size=2000)
        assert model.finished, seed
        atoms = model.atoms
        for step, rule in enumerate(later * 2):
            for number, match in enumerate(sorted(reference.matches(rule.body, atoms), key=str)[:6]):
                for normal in normal_rules([rule], program.tops):
                    nulls = {name: f"_:l{step}_{number}{name}" for name in normal.existentials}
                    atoms = atoms | {part.substitute(match | nulls) for part in normal.head}
            atoms = reference.close(atoms, program.tops)
        assert satisfied(first, atoms), seed
        staged += 1
    assert staged >= 10


def test_every_report_can_be_made():
    undecided = 0
    for seed in range(400):
        rng = random.Random(seed)
        program = Program(rules=random_rules(rng, 5, equality=seed % 3 == 0, top=seed % 2 == 0), tops={TOP})
        analysis = Analysis(program, Budget())
        assert analysis.to_text(unifiers=True).startswith(analysis.verdict)
        unknown = {name for name in ("fes", "fus", "bts", "decidable") if not analysis.to_json()[name]}
        assert {name for name, witness in analysis.obstacles.items() if witness.rules} == unknown, seed
        if analysis.blame:
            undecided += 1
            culprits = replace(program, rules=[program.rules[index] for index in analysis.blame])
            assert Analysis(culprits, Budget()).decidable is None, seed
    assert undecided >= 10


@pytest.mark.parametrize("extras", [{}, {"equality": True}, {"top": True}], ids=["plain", "equality", "top"])
def test_the_reasoner_completes_every_plan_and_misses_no_answer(extras):
    planned = 0
    for seed in range(200):
        rng = random.Random(seed)
        program = Program(facts=random_facts(rng), rules=random_rules(rng, 3, **extras), tops={TOP})
        program.queries = [random_query(rng, size=2, **extras)]
        analysis = Analysis(program, Budget())
        if analysis.plan is None or analysis.classes["weakly-acyclic"]:
            continue
        planned += 1
        with KnowledgeBase().add("\n".join(Writer().program(program))) as kb:
            result = kb.query(limits=Limits(timeout=30))
        model = reference.chase(program, query=program.queries[0], rounds=5, size=150)
        expected = reference.answers(program.queries[0], model.atoms)
        assert result.complete, seed
        assert set(result.rows) == expected if model.finished else set(result.rows) >= expected, seed
    assert planned >= 20


def test_blame_in_one_large_component():
    rng = random.Random(1)
    shapes = (
        "c{}(X) :- c{}(X).",
        "r(X, Y), c{}(Y) :- c{}(X).",
        "c{}(X) :- r(X, Y), c{}(Y).",
        "c{}(X) :- c{}(X), p(X).",
    )
    text = "".join(rng.choice(shapes).format(rng.randrange(200), rng.randrange(200)) for _ in range(1000))
    analysis = analysis_of(text + TRANSITIVE)
    assert 1000 in analysis.blame
    assert len(analysis.blame) <= 12
    assert Analysis(Program(rules=[analysis.rules[index] for index in analysis.blame]), Budget()).decidable is None


def test_blame_includes_the_equality_that_lets_constants_meet():
    analysis = analysis_of("a = b :- q(X). r(Y, Z, a) :- r(X, Y, b). r(X, Z, a) :- r(X, Y, b), r(Y, Z, b).")
    assert analysis.blame == (0, 1, 2)
