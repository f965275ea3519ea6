from itertools import product
from random import Random

import pytest

import dlgp
from dlgp import toolkit as t


def random_atoms(random, size, terms):
    return [t.atom(name, *random.choices(terms, k=1 + (name != "r"))) for name in random.choices("pqr", k=size)]


def variables(atoms):
    return sorted({term for atom in atoms for term in atom.terms if term[0].isupper()})


@pytest.mark.parametrize("seed", range(40))
def test_homomorphisms_are_those_of_brute_force(seed):
    random = Random(seed)
    source, target = random_atoms(random, 2, "XYZa"), random_atoms(random, 9, "XYab")
    maps = (
        dict(zip(variables(source), image, strict=True)) for image in product("XYab", repeat=len(variables(source)))
    )
    expected = [sorted(one.items()) for one in maps if {atom.substitute(one) for atom in source} <= set(target)]
    assert sorted(sorted(one.items()) for one in t.homomorphisms(source, target)) == sorted(expected)


@pytest.mark.parametrize("seed", range(25))
def test_steps_and_covers_give_the_reasoners_rewriting(seed):
    random = Random(seed)
    rules = [t.Rule(random_atoms(random, 2, "XYZ"), random_atoms(random, 1, "XY")) for _ in range(3)]
    query = t.Query((), random_atoms(random, 3, "UVW"))
    kept = fresh = t.cover([query])
    while fresh:
        found = [new for old in fresh for new in t.rewriting_step(old, rules)]
        before, kept = kept, t.cover(kept + [new for new in found if not any(t.subsumes(old, new) for old in kept)])
        fresh = [new for new in kept if new not in before]
    expected = dlgp.KnowledgeBase().add(" ".join(map(str, rules))).rewrite(str(query)).queries
    assert len(kept) == len(expected) == len(t.cover([*kept, *expected]))


def test_what_is_printed_reads_back():
    text = '[a b] p(X, "a\\n"@fr), X = 1. ! :- <P>(X). ? :- p(X, 1.5). q(X) :- . ?(X, a) :- p(X, X), X = 2.'
    statements = t.parse(text)
    assert [type(one) for one in statements] == [t.Fact, t.Constraint, t.Query, t.Rule, t.Query]
    again = t.parse("\n".join(map(str, statements)))
    assert (again, again[0].label) == (statements, "a b")


def test_each_fact_has_its_own_variables():
    assert list(t.homomorphisms("p(X), q(X)", "p(Y). q(Y).")) == []
    assert list(t.homomorphisms("p(X), q(X)", "p(Y), q(Y).")) == [{"X": "Y"}]


def test_nulls_fold_as_variables_do():
    facts = dlgp.KnowledgeBase().add("p(a). q(a, b). q(X, Y) :- p(X).").saturate(chase="oblivious")
    assert len(facts) == 3
    assert set(t.core(facts).atoms) == {t.atom("p", "a"), t.atom("q", "a", "b")}


def test_a_core_keeps_the_answer_variables():
    assert str(t.core("?(Y, Z) :- p(X, Y), p(X, Z), p(X, W).")) == "?(Y, Z) :- p(X, Y), p(X, Z)."


def test_an_application_captures_no_variable():
    assert str(t.apply_rule("q(X, Z) :- p(X).", "p(Z0)", {"X": "Z0"})) == "p(Z0), q(Z0, Z1)."


def test_terms_get_their_one_spelling():
    assert t.atom("<p>", "<a>", "'x'", 1.0, dlgp.Name("Ann")) == t.parse('p(a, "x", 1, <Ann>)')[0].atoms[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda: t.atom("P", "a"),
        lambda: t.atom("p"),
        lambda: t.atom("p", "a, b"),
        lambda: t.atom("p", "a). q(b"),
        lambda: t.atom("p", None),
        lambda: t.parse("p(a"),
        lambda: t.parse("@una p(a)."),
        lambda: t.parse("p(X) :- q(X), not r(X)."),
        lambda: t.core("p(X) :- q(X)."),
        lambda: t.core([("p", "a")]),
        lambda: t.core(t.Query(("Y",), (t.atom("p", "X"),))),
        lambda: t.subsumes("?(X) :- p(X), X = a.", "?(a) :- p(a)."),
        lambda: t.cover("?(X) :- p(X). ? :- p(X)."),
        lambda: t.apply_rule("q(X) :- p(X).", "p(a)", {"X": "b"}),
        lambda: t.apply_rule("q(X) :- p(X).", "p(X)", {}),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises((TypeError, ValueError, dlgp.DlgpError)):
        call()
