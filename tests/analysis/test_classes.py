"""For each class, a set inside it and one just outside it; then the inclusions between classes."""

import random

import networkx
import pytest

from dlgp.analysis import skolem, spread, stickiness, syntactic
from dlgp.analysis.classes import RULE_CLASSES, RuleSet
from dlgp.analysis.findings import Meter
from dlgp.analysis.positions import weakly_acyclic
from dlgp.api.analysis import Analysis
from dlgp.logic.formulas import DOMAIN, EQUALITY, variables
from dlgp.logic.normal_form import domain_rules, normal_rules
from dlgp.logic.terms import is_variable
from dlgp.runtime.limits import Budget
from tests.analysis.helpers import analysis_of, program_of
from tests.generators import PREDICATES, TOP, random_rule

CHAIN = "r(Y, Z) :- r(X, Y). "
BORDERS = {
    "range-restricted": ("r(X, X) :- p(X).", "r(X, Y) :- p(X)."),
    "disconnected": ("r(Z, Z) :- r(X, Y).", "r(X, Z) :- r(X, Y)."),
    "acyclic-grd": ("r(Y, Z) :- r(X, Y), p(Y).", "r(Y, Z), p(Z) :- r(X, Y), p(Y)."),
    "weakly-acyclic": ("r(X, Z) :- r(X, Y).", "r(Y, Z) :- r(X, Y), p(Y)."),
    "jointly-acyclic": ("r(Y, Z) :- r(X, Y), p(Y).", "r(X, Y), r(Y, X), r(X, X) :- p(X). p(X) :- r(X, X)."),
    "super-weakly-acyclic": (
        "r(X, Y), r(Y, X), r(X, X) :- p(X). p(X) :- r(X, X).",
        "r(X, Y) :- p(X). p(Y) :- r(X, Y), r(Y, X). r(Y, Z) :- r(X, Y), q(X).",
    ),
    "msa": (
        "r(X, Y), s(Y, Z) :- p(X). p(Y) :- r(X, Y), s(Y, X).",
        "r(X, Y), s(Y, X) :- p(X). p(Y) :- r(X, Y), s(Y, X).",
    ),
    "mfa": (
        "r(X, Y), b(Y) :- a(X). s(X, Y), t(Y, X) :- b(X). c(X) :- a(Z), s(Z, X). a(X) :- c(Z), t(Z, X).",
        "r(X, Y), b(Y) :- a(X). s(X, Y), t(Y, X) :- b(X). c(X) :- b(Z), s(Z, X). a(X) :- c(Z), t(Z, X).",
    ),
    "linear": ("p(X) :- r(X, X).", "p(X) :- r(X, X), q(X)."),
    "domain-restricted": ("t(X, Y, Z), p(Z) :- p(X), q(Y).", "t(X, Y, Z), r(X, Z) :- p(X), q(Y)."),
    "sticky": (
        "t(X, Y, Z) :- r(X, Y), r(Y, Z). p(Y) :- t(X, Y, Z).",
        "t(X, Y, Z) :- r(X, Y), r(Y, Z). p(X) :- t(X, Y, Z).",
    ),
    "sticky-join": (
        "r(X, Z) :- t(X, Y, Y), p(Z).",
        "u(X, Y, V, Z) :- r(X, Y), r(V, Z). r(X, Z) :- u(X, Y, Y, Z).",
    ),
    "weakly-sticky": (CHAIN + "s(X, Z) :- r(X, Y), e(Y, Z).", CHAIN + "s(X, Z) :- r(X, Y), r(Y, Z)."),
    "guarded": ("p(X) :- r(X, Y), q(Y).", "p(X) :- r(X, Y), r(Y, Z)."),
    "frontier-one": ("r(X, Z) :- r(X, Y), s(Y, W).", "r(X, Y) :- r(X, Y), s(Y, W)."),
    "frontier-guarded": ("s(X, Y) :- r(X, Y), r(Y, Z).", "s(X, Z) :- r(X, Y), r(Y, Z)."),
    "weakly-guarded": (CHAIN + "s(X, Z) :- r(X, Y), e(Y, Z).", CHAIN + "p(X) :- r(X, Y), r(Y, Z)."),
    "warded": (CHAIN + "s(Y, Z) :- r(X, Y), e(W, Z).", CHAIN + "p(Y) :- r(X, Y), r(Y, Z)."),
    "weakly-frontier-guarded": (
        CHAIN + "s(X, W) :- r(X, Y), r(Y, Z), p(W).",
        "p(Y) :- a(X). q(Y) :- a(X). s(X, Y) :- p(X), q(X), p(Y).",
    ),
    "jointly-frontier-guarded": (
        "p(Y) :- a(X). q(Y) :- a(X). s(X, Y) :- p(X), q(X), p(Y).",
        "p(Y), q(Y) :- a(X). s(X, Y) :- p(X), q(X), p(Y).",
    ),
}
TESTS = {
    name: getattr(module, name.replace("-", "_"))
    for name in RULE_CLASSES
    for module in (skolem, spread, stickiness, syntactic)
    if hasattr(module, name.replace("-", "_"))
} | {"weakly-acyclic": lambda rules, _: RULE_CLASSES["weakly-acyclic"].test(RuleSet(rules, False, Budget()))}


@pytest.mark.parametrize("name", RULE_CLASSES)
def test_inside_and_just_outside(name):
    inside, outside = map(analysis_of, BORDERS[name])
    assert inside.classes[name] is True
    assert name not in inside.witnesses
    assert outside.classes[name] is False
    assert "(line 1)" in outside.witnesses[name].text


@pytest.mark.parametrize("name", [name for name, row in RULE_CLASSES.items() if row.includes])
def test_each_class_is_wider_than_those_it_includes(name):
    classes = analysis_of(BORDERS[name][0]).classes
    assert not any(classes[narrower] for narrower in RULE_CLASSES[name].includes)


def random_rules(seed, **shape):
    rng = random.Random(seed)
    return [random_rule(rng, body_size=rng.randint(1, 3), existential=0.6, **shape) for _ in range(rng.randint(1, 4))]


def test_inclusions_hold_and_shortcuts_change_nothing():
    seen = set()
    for seed in range(700):
        rules = random_rules(seed)
        direct = {name: test(rules, Meter(Budget(), 10**8)).holds for name, test in TESTS.items()}
        for name, holds in direct.items():
            seen.add((name, holds))
            assert holds or not any(direct[narrower] for narrower in RULE_CLASSES[name].includes), (seed, name)
        assert direct.items() <= RuleSet(rules, False, Budget(), 10**8).classes.items(), seed
    assert len(seen) == 2 * (len(RULE_CLASSES) - 1)


def plainly_weakly_acyclic(rules):
    def places(atoms, variable):
        return [(p, i) for p, terms in atoms for i, term in enumerate(terms) if term == variable and p != EQUALITY]

    graph, special = networkx.DiGraph(), []
    for rule in rules:
        for variable in rule.frontier:
            for source in places(rule.body, variable):
                graph.add_edges_from((source, target) for target in places(rule.head, variable))
                special += [(source, target) for name in rule.existentials for target in places(rule.head, name)]
    graph.add_edges_from(special)
    return not any(networkx.has_path(graph, target, source) for source, target in special)


def test_weak_acyclicity_with_equality_and_top():
    results = set()
    for seed in range(1500):
        rules = normal_rules(random_rules(seed, equality=True, top=True), {TOP})
        expected = plainly_weakly_acyclic(rules + domain_rules(PREDICATES))
        assert weakly_acyclic(rules) == expected, seed
        results.add((expected, any(atom.predicate == DOMAIN for rule in rules for atom in rule.body)))
    assert len(results) == 4


def test_witnesses_name_variables_positions_and_lines():
    witnesses = analysis_of(
        "[grow] r(X, Y) :- p(X).\n[back] p(Y) :- r(X, Y).\n\ns(X, Z) :- r(X, Y), r(Y, Z)."
    ).witnesses
    cycle = "a cycle makes new nulls (=>): p[1] => r[2] by grow (line 1) -> p[1] by back (line 2)"
    assert witnesses["weakly-acyclic"][:2] == (cycle, (0, 1))
    assert witnesses["sticky"].text == "r3 (line 4) joins on Y, which is marked: its head can lose that value"
    assert witnesses["guarded"].text == "no body atom of r3 (line 4) has all of X, Y, Z"


def test_a_test_that_is_too_costly_gives_unknown():
    rules = program_of("r(X, Y) :- p(X). p(Y) :- r(X, Y), r(Y, X). r(Y, Z) :- r(X, Y), q(X).").rules
    starved = RuleSet(rules, False, Budget(), steps=-(10**6))
    assert starved.find("mfa").holds is None
    assert starved.find("linear").holds is False


def test_a_huge_critical_instance_is_not_built():
    wide = ", ".join(f"X{n}" for n in range(30))
    analysis = analysis_of(f"w({wide}, Y, Z), p(Z) :- w({wide}, X, Y), p(Y). p(a), p(b) :- p(Y).")
    assert analysis.classes["mfa"] is None
    assert analysis.fes is None


def test_one_rule_alone():
    program = program_of("r(Y, Z) :- r(X, Y). p(X) :- r(X, Y), q(Y).")
    analysis = Analysis(program, Budget())
    assert [analysis.classes_of(index)["linear"] for index in (0, 1)] == [True, False]
    assert [analysis.classes_of(index)["weakly-acyclic"] for index in (0, 1)] == [False, True]


def test_an_atom_that_is_written_twice_is_no_join():
    for text in ("r(X, Z) :- r(Y, X), r(Y, X).", "r(X, Z) :- r(Y, X), r(V, X), V = Y."):
        assert analysis_of(text).classes.items() >= {"linear": True, "sticky": True}.items()


def test_what_parts_share_with_their_set_changes_no_verdict(monkeypatch):
    monkeypatch.setattr("dlgp.analysis.classes.LARGE", 1)
    for seed in range(150):
        rules = random_rules(seed) + normal_rules(random_rules(-seed, equality=seed % 3 == 0))
        whole = RuleSet(rules, False, Budget(), 10**5)
        for places in (range(1, len(rules), 2), range(1, len(rules)), range(len(rules))):
            part, alone = whole.subset(places), RuleSet([rules[i] for i in places], whole.merges, Budget(), 10**5)
            assert (part.classes, part.graph.successors) == (alone.classes, alone.graph.successors), seed
            for index in part.find("guarded").rules:
                assert not syntactic.guarded([part.rules[index]], part.meter()).holds, seed


def skolemised(rule, atom, prime=""):
    """The terms of an atom, a Skolem term being a tuple of its function and the frontier."""
    frontier = tuple(variable + prime for variable in rule.frontier)
    names = {name: name + prime for name in variables(rule.body)}
    names |= {name: (f"f{name}", *frontier) for name in rule.existentials}
    return ("atom", *(names.get(term, term) for term in atom.terms))


def unifiable(left, right):
    """Robinson's algorithm, with the occurs check."""
    binding, pending = {}, [(left, right)]

    def resolved(term):
        if isinstance(term, tuple):
            return tuple(map(resolved, term))
        return resolved(binding[term]) if term in binding else term

    def occurs(variable, term):
        return any(occurs(variable, part) for part in term) if isinstance(term, tuple) else variable == term

    while pending:
        one, other = sorted(map(resolved, pending.pop()), key=lambda t: isinstance(t, tuple) or not is_variable(t))
        if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
            pending += zip(one, other, strict=True)
        elif one != other:
            if isinstance(one, tuple) or not is_variable(one) or occurs(one, other):
                return False
            binding[one] = other
    return True


def plainly_super_weakly_acyclic(rules):
    def places(rule, atoms, variable, prime=""):
        return {
            (atom.predicate, index, skolemised(rule, atom, prime))
            for atom in atoms
            for index, term in enumerate(atom.terms)
            if term == variable
        }

    def covered(rule, variable, moved):
        wanted = places(rule, rule.body, variable, "'")
        return all(any(place[:2] == other[:2] and unifiable(place[2], other[2]) for other in moved) for place in wanted)

    graph = networkx.DiGraph()
    for source, rule in enumerate(rules):
        for existential in rule.existentials:
            moved, size = places(rule, rule.head, existential), 0
            while size < (size := len(moved)):
                for target, other in enumerate(rules):
                    for variable in other.frontier:
                        if covered(other, variable, moved):
                            moved |= places(other, other.head, variable)
                            graph.add_edge(source, target)
    return networkx.is_directed_acyclic_graph(graph)


def test_super_weak_acyclicity_is_that_of_skolem_terms_and_places():
    results = set()
    for seed in range(1000):
        rules = random_rules(seed)
        classes = RuleSet(rules, False, Budget(), 10**8)
        expected = plainly_super_weakly_acyclic(rules)
        assert classes.find("super-weakly-acyclic").holds == expected, seed
        results.add((expected, classes.find("jointly-acyclic").holds))
    assert len(results) == 3


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("p(X) :- r(X, Y), s(Y, X).", False),
        ("r(X, Z) :- r(X, Y), r(Y, Z).", False),
        # A join is kept if any of its places in the head is, while stickiness needs them all.
        ("t(X, X) :- p(X), q(X). u(X) :- t(X, Y).", True),
        ("t(X, X) :- p(X), q(X). u(Z) :- t(X, Y).", False),
        # A head that cannot match the atom that loses the value.
        ("t(X, Z) :- p(X), q(X). u(Z) :- t(Y, Y).", True),
        ("t(X, a) :- p(X), q(X). u(Z) :- t(Y, b).", True),
        # A repeat becomes a join two rules back, unless the value is kept.
        ("s(X, Y) :- p(X), q(Y). t(X, Y) :- s(X, Y). u(Z) :- t(Y, Y).", False),
        ("s(X, Y) :- p(X), q(Y). t(X, Y) :- s(X, Y). u(Y) :- t(Y, Y). v(X) :- w(X, Y, Y).", True),
        ("u(X), v(Z) :- p(X), q(X).", False),
    ],
)
def test_sticky_join_beyond_sticky(text, holds):
    classes = analysis_of(text).classes
    assert (classes["sticky"], classes["sticky-join"]) == (False, holds)
