"""Rewriting against the reference chase, and PUREc against plain PURE, on random rules."""

import os
import random
from itertools import permutations, product

import pytest

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Fact, Predicate, Query, Rule, variables
from dlgp.logic.homomorphism import subsumes
from dlgp.logic.normal_form import normal_query
from dlgp.logic.program import Program
from dlgp.logic.unifiers import aggregated_unifiers, direct_rewriting
from dlgp.rewriting.rewriter import Rewriter
from dlgp.runtime.limits import Budget, Limits
from tests import reference
from tests.generators import PREDICATES, random_atom, random_facts, random_program, random_rule
from tests.rewriting.helpers import pure

SEEDS = range(int(os.environ.get("DLGP_SEEDS", "60")))


def linear(rng):
    return random_program(rng, rules=5, body_size=1)


def mostly_compilable(rng):
    """Repeated variables and permutations in compilable rules, around a few existential ones."""
    program = random_program(rng, rules=3, body_size=1, existential=0.9)
    for _ in range(rng.randint(2, 4)):
        body = (random_atom(rng, "XYZ", constants=0),)
        program.rules.append(Rule((random_atom(rng, variables(body), constants=0),), body))
    return program


def with_top_and_equality(rng):
    program = random_program(rng, rules=5, body_size=1, top=True, equality=True)
    program.rules = [rule for rule in program.rules if not rule.equates]
    return program


def sticky(rng):
    program = random_program(rng, rules=1, body_size=1)
    program.rules = []
    for _ in range(12):
        if len(program.rules) < 4 and is_sticky(wider := [*program.rules, random_rule(rng, body_size=2)]):
            program.rules = wider
    return program


def folding(rng):
    """Queries with many atoms of one predicate, which the rules fold: where pruning needs aggregated unifiers."""
    binary = PREDICATES[2:4]

    def atoms(size, terms, predicates):
        return tuple(random_atom(rng, terms, predicates, 0) for _ in range(size))

    bodies = [atoms(rng.choice([1, 1, 2]), "XY", PREDICATES[1:4]) for _ in range(3)]
    rules = [Rule(atoms(rng.randint(1, 2), (*variables(body) * 2, "E"), binary), body) for body in bodies]
    bodies = [atoms(rng.randint(2, 5), "XYZW", binary[: rng.randint(1, 2)]) for _ in range(3)]
    queries = [Query(variables(body)[: rng.randint(0, 2)], body) for body in bodies]
    return Program(facts=random_facts(rng), rules=rules, queries=queries)


def arbitrary(rng):
    return random_program(rng, rules=3, body_size=2)


def is_sticky(rules):
    def positions(atoms, variable):
        return [(atom.predicate, at) for atom in atoms for at, term in enumerate(atom.terms) if term == variable]

    places = [(rule, variable) for rule in rules for variable in variables(rule.body)]
    marked = {(rule, v) for rule, v in places if any(v not in atom.terms for atom in rule.head)}
    for _ in places:
        spots = {spot for rule, v in marked for spot in positions(rule.body, v)}
        marked |= {(rule, v) for rule, v in places if spots.intersection(positions(rule.head, v))}
    return all(len(positions(rule.body, v)) == 1 for rule, v in marked)


def frozen(terms):
    return tuple(f"<{term}>" if term in variables([Atom(DOMAIN, terms)]) else term for term in terms)


def frozen_facts(query):
    return [Fact((Atom(atom.predicate, frozen(atom.terms)),)) for atom in query.body]


def entails(specific, general, rules=(), tops=(), **bounds):
    """Whether the reference finds the answer of `specific` for `general`, with the body of `specific` as facts."""
    program = Program(facts=frozen_facts(specific), rules=list(rules), tops={DOMAIN, *tops})
    model = reference.chase(program, query=Query(frozen(specific.answer), general.body), **bounds)
    return frozen(specific.answer) in reference.answers(general, model.atoms), model.finished


def evaluate(program, original, queries, rules=()):
    """The answers of a union, on the facts closed under the rules, over the domain of the whole program."""
    domain = reference.chase(program, query=original, rounds=0).atoms
    terms = [Fact((Atom(DOMAIN, atom.terms[:1]),)) for atom in domain if atom.predicate == EQUALITY]
    model = reference.chase(Program(facts=program.facts + terms, rules=list(rules)), rounds=99, size=9999)
    return set().union(*(reference.answers(query, model.atoms) for query in queries))


def budget():
    return Budget(Limits(max_rewritings=40, max_rounds=5))


KINDS = [linear, mostly_compilable, with_top_and_equality, sticky, folding, arbitrary]


def cases(kind):
    for seed in SEEDS:
        program = kind(random.Random(seed))
        rewriter = Rewriter(program.rules, program.tops)
        for query in program.queries:
            yield seed, program, rewriter, query


@pytest.mark.parametrize("kind", KINDS)
def test_every_form_of_the_rewriting_has_the_answers_of_the_chase(kind):
    exact = 0
    for seed, program, rewriter, query in cases(kind):
        model = reference.chase(program, query=query, rounds=6, size=120)
        expected = reference.answers(query, model.atoms)
        pivotal, ucq = rewriter.pivotal(query, budget()), rewriter.ucq(query, budget())
        on_views = evaluate(program, query, *rewriter.views(pivotal.queries, program.fact_predicates()))
        assert on_views == evaluate(program, query, pivotal.queries, rewriter.compilable), seed
        for cover, found in ((pivotal, on_views), (ucq, evaluate(program, query, ucq.queries))):
            assert cover.stopped or found >= expected, seed
            assert not model.finished or found <= expected, seed
        if not pivotal.stopped and not ucq.stopped:
            assert found == on_views, seed
            exact += model.finished
    assert exact > len(SEEDS)


@pytest.mark.parametrize("kind", KINDS)
def test_unfolding_agrees_with_plain_pure_and_both_covers_are_minimal(kind, monkeypatch):
    compared = 0
    for seed, program, rewriter, query in cases(kind):
        monkeypatch.setattr("dlgp.rewriting.rewriter.LARGEST_PRODUCT", seed % 2 * 1000)
        ucq, plain = rewriter.ucq(query, budget()), pure(query, program.rules, budget(), program.tops)
        if ucq.stopped or plain.stopped or len(ucq.queries) > 12:
            assert ucq.stopped or plain.stopped or len(ucq.queries) == len(plain.queries), seed
            continue
        compared += 1
        assert sorted(len(q.body) for q in ucq.queries) == sorted(len(q.body) for q in plain.queries), seed
        assert all(any(entails(one, other)[0] for other in ucq.queries) for one in plain.queries), seed
        assert not any(entails(one, other)[0] for one, other in permutations(ucq.queries, 2)), seed
        pivotal = rewriter.pivotal(query, budget()).queries
        assert not any(entails(*pair, rewriter.compilable)[0] for pair in permutations(pivotal, 2)), seed
    assert compared > len(SEEDS)


@pytest.mark.parametrize("kind", KINDS)
def test_each_rewriting_is_sound_and_in_normal_form(kind):
    for seed, program, rewriter, query in cases(kind):
        for rewriting in rewriter.pivotal(query, budget()).queries[-3:] + rewriter.ucq(query, budget()).queries[-3:]:
            assert normal_query(rewriting, program.tops) == rewriting, seed
            found, finished = entails(rewriting, query, program.rules, program.tops, rounds=8, size=100)
            assert found or not finished, seed


@pytest.mark.parametrize("kind", [linear, mostly_compilable, sticky, folding, arbitrary])
def test_a_complete_cover_is_closed_under_every_aggregated_unifier(kind):
    for seed, program, rewriter, query in cases(kind):
        for cover in (rewriter.ucq(query, budget()), pure(query, program.rules, budget())):
            for member, rule in product(() if cover.stopped else cover.queries, program.rules):
                for rewriting in (direct_rewriting(member, one) for one in aggregated_unifiers(member, rule)):
                    assert any(subsumes(other, rewriting) for other in cover.queries), seed


@pytest.mark.parametrize("kind", [linear, mostly_compilable, with_top_and_equality, sticky])
def test_linear_and_sticky_rules_need_no_limit(kind):
    for seed, _, rewriter, query in cases(kind):
        assert not rewriter.pivotal(query, Budget()).stopped, seed


def separate_hierarchies(rng):
    """Each predicate has specialisations that are mostly its own, so that products skip the tests of subsumption."""
    rules = []
    for predicate in PREDICATES[:4]:
        for number in range(rng.randint(0, 2)):
            lower = Predicate(f"{rng.choice((predicate.name,) * 5 + ('p',))}{number}", rng.randint(1, 2))
            body = (random_atom(rng, "XY", (lower,), constants=0),)
            rules.append(Rule((random_atom(rng, variables(body), (predicate,), constants=0),), body))
    bodies = [tuple(random_atom(rng, "XYZ", PREDICATES[:4]) for _ in range(rng.randint(2, 4))) for _ in range(3)]
    return rules, [Query(variables(body)[: rng.randint(0, 3)], body) for body in bodies]


def test_products_of_unrelated_unions_are_minimal_covers():
    for seed in range(4 * len(SEEDS)):
        rules, queries = separate_hierarchies(random.Random(seed))
        for query in queries:
            found, expected = Rewriter(rules).ucq(query, Budget()).queries, pure(query, rules, Budget()).queries
            assert sorted(len(one.body) for one in found) == sorted(len(one.body) for one in expected), seed
            assert all(any(subsumes(one, other) for one in found) for other in expected), seed
