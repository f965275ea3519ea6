"""The indexed graph against all pairs, and against dependencies found by applying rules to small instances."""

import random
from itertools import product

import networkx
import pytest

from dlgp.analysis.dependencies import DependencyGraph, dependency_unifiers
from dlgp.logic.formulas import Atom, Rule, atom, substitute, variables
from dlgp.logic.normal_form import normal_rules
from dlgp.runtime.limits import Budget, LimitReached, Limits
from tests.analysis.helpers import THREE_COMPONENTS, analysis_of
from tests.generators import PREDICATES, random_rule
from tests.reference import holds, matches


def edges_of(rules, merges=False):
    successors = DependencyGraph(rules, merges, Budget()).successors
    return {(source, target) for source, targets in successors.items() for target in targets}


def test_the_index_agrees_with_trying_all_pairs():
    for seed in range(150):
        rng = random.Random(seed)
        rules = [random_rule(rng, head_size=3) for _ in range(12)]
        pairs = product(range(len(rules)), repeat=2)
        assert edges_of(rules) == {
            (i, j) for i, j in pairs if any(dependency_unifiers(rules[i], rules[j], Budget().check))
        }


def triggers(first, second, rng):
    """Whether applying `first` to some instance gives `second` a new match whose head does not hold."""
    for _ in range(40):
        terms = ("a", "b", "c")[: rng.randint(1, 3)]
        match = {variable: rng.choice(terms) for variable in variables(first.body)}
        others = {variable: rng.choice(terms) for variable in variables(second.body)}
        before = {*substitute(first.body, match), *(a for a in substitute(second.body, others) if rng.random() < 0.6)}
        after = before.union(substitute(first.head, match | {name: f"_:{name}" for name in first.existentials}))
        for found in matches(second.body, after):
            if not before.issuperset(substitute(second.body, found)) and not holds(second.head, after, found):
                return True
    return False


@pytest.mark.parametrize("merges", [False, True])
def test_no_dependency_found_by_brute_force_is_missing(merges):
    found = 0
    for seed in range(120):
        rng = random.Random(seed)
        rules = [random_rule(rng) for _ in range(3)]
        edges = edges_of(rules, merges)
        equal = {name: rng.choice("ab") for name in "abcd"} if merges else {}
        rules = [Rule(substitute(rule.head, equal), substitute(rule.body, equal)) for rule in rules]
        for i, j in product(range(3), repeat=2):
            if triggers(rules[i], rules[j], rng):
                found += 1
                assert (i, j) in edges, seed
    assert found > 200


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("r(X, Z) :- p(X). q(X) :- r(X, Y), s(Y).", []),
        ("r(X, Z), s(Z) :- p(X). q(X) :- r(X, Y), s(Y).", [(0, 1)]),
        ("r(X, Z) :- p(X). q(X) :- r(X, X).", []),
        ("r(X, Z) :- p(X). q(X) :- r(X, Y), r(W, Y).", [(0, 1)]),
        ("r(Y, X) :- r(X, Y).", []),
        ("p(X), q(X) :- p(X), t(X). s(X, Z) :- p(X).", []),
        ("r(X, a) :- p(X). q(X) :- r(X, b).", []),
        ("a = b. r(X, a) :- p(X). q(X) :- r(X, b).", [(0, 1)]),
        ("X = Y :- e(X, Y). q(X) :- r(X, X). t(X) :- s(X, Y). u(X) :- p(X), a = b.", [(0, 1), (0, 3)]),
        ("@top thing\nr(X, Z) :- p(X). q(X) :- thing(X). s(X, X) :- t(X).", [(0, 1)]),
    ],
)
def test_edges(text, edges):
    assert analysis_of(text).edges == edges


def test_unifiers_of_an_edge():
    analysis = analysis_of("r(X, Z), s(Z) :- p(X). q(X) :- r(X, Y), s(Y).")
    assert analysis.unifiers(0, 1) == [{"X'": "X", "Z": "Y"}]
    assert analysis.unifiers(1, 0) == []


def test_graphs_on_networkx():
    analysis = analysis_of(THREE_COMPONENTS)
    components = {frozenset(part) for part in networkx.strongly_connected_components(analysis.dependency_graph())}
    assert components == {frozenset(component.rules) for component in analysis.components}
    assert list(analysis.component_graph().edges) == [(0, 1), (0, 2), (1, 2)]
    positions = analysis_of("r(X, Z) :- p(X).").position_graph()
    assert set(positions.edges(data="special")) == {("p/1[1]", "r/2[1]", False), ("p/1[1]", "r/2[2]", True)}


def test_many_rules_that_share_only_a_role():
    """Unifying each of the four million pairs would not end in any reasonable time."""
    rules = []
    for n in range(2000):
        rules.append(Rule((atom("r", "X", "Z"), atom(f"b{n}", "Z")), (atom(f"a{n}", "X"),)))
        rules.append(Rule((atom(f"c{n}", "X"),), (atom("r", "X", "Y"), atom(f"b{n}", "Y"))))
    assert edges_of(rules) == {(n, n + 1) for n in range(0, 4000, 2)}


def test_the_budget_stops_the_graph():
    budget = Budget(Limits(timeout=0))
    budget.alarm.append(None)
    with pytest.raises(LimitReached):
        DependencyGraph([Rule((Atom(PREDICATES[0], ("X",)),), (Atom(PREDICATES[1], ("X",)),))], False, budget)


def test_components_and_counts_with_equality():
    for seed in range(200):
        rng = random.Random(seed)
        rules = normal_rules(random_rule(rng, body_size=2, equality=True) for _ in range(5))
        graph = DependencyGraph(rules, True, Budget())
        plain = networkx.DiGraph(graph.successors)
        assert graph.edge_count == plain.number_of_edges()
        assert sorted(graph.components) == sorted(map(sorted, networkx.strongly_connected_components(plain)))
        condensed = networkx.condensation(plain, [set(component) for component in graph.components])
        assert graph.component_successors == [sorted(condensed[number]) for number in range(len(condensed))]
        assert all(source < target for source, target in condensed.edges)
        for component in graph.components:
            assert graph.is_cyclic(component) == (plain.subgraph(component).number_of_edges() > 0)


def test_a_hopeless_search_for_a_unifier_gives_an_edge():
    head = ", ".join(f"r(Z, Y{n})" for n in range(12))
    body = ", ".join(f"r(W, V{n})" for n in range(12))
    assert analysis_of(f"{head} :- p(X). q(U) :- {body}, s(W, U).").edges == [(0, 1)]
