"""What is kept of an axiom that is not Horn, and which queries the rest can bear on."""

import json
import os
import random

import pytest

from dlgp import InconsistentError, KnowledgeBase, Limits
from tests.owl.helpers import EX, functional, manchester, write
from tests.owl.horn_ontologies import CLASSES, Generator
from tests.owl.test_hermit import hermit

SEEDS = range(int(os.environ.get("DLGP_OWL_SEEDS", "100")))
UNION = "SubClassOf(:A ObjectUnionOf(:B :C)) ClassAssertion(:A :a) "
DEFINED = "EquivalentClasses(:A ObjectIntersectionOf(:B ObjectAllValuesFrom(:p :C))) ClassAssertion(:B :a) "
LISTED = "EquivalentClasses(:A ObjectOneOf(:a :b)) "


def ask(folder, axioms, body):
    found = KnowledgeBase().load(write(folder, functional(axioms))).query(f"?(X) :- {body}.")
    return "".join(name[len(EX) + 1 : -1] for (name,) in found), found.exact


@pytest.mark.parametrize(
    ("axioms", "body", "names", "exact"),
    [
        (UNION + "SubClassOf(:B :D) SubClassOf(:C :E) SubClassOf(:E :D)", ":D(X)", "a", True),
        (UNION + "SubClassOf(:B :C)", ":C(X)", "a", True),
        (UNION + "SubClassOf(:B owl:Nothing)", ":C(X)", "a", True),
        (UNION + "DisjointClasses(:B :D) ClassAssertion(:D :a) ClassAssertion(:A :b)", ":C(X)", "a", False),
        (UNION + "ClassAssertion(ObjectComplementOf(:B) :a) ClassAssertion(:A :b)", ":C(X)", "a", False),
        (UNION + "SubClassOf(:B ObjectUnionOf(:D :E)) SubClassOf(:D :C) SubClassOf(:E :C)", ":C(X)", "a", True),
        (
            UNION + "SubClassOf(:B ObjectSomeValuesFrom(:p :E)) SubClassOf(:C ObjectHasValue(:p :b))"
            "ObjectPropertyDomain(:p :D)",
            ":D(X)",
            "a",
            False,
        ),
        (
            "ClassAssertion(ObjectSomeValuesFrom(:p ObjectUnionOf(:B :C)) :a) SubClassOf(:B :D) SubClassOf(:C :D)",
            ":p(X, Y), :D(Y)",
            "a",
            True,
        ),
        (
            "ClassAssertion(ObjectUnionOf(:B ObjectSomeValuesFrom(:p :C)) :a) DisjointClasses(:B :D)"
            "ClassAssertion(:D :a)",
            ":p(X, Y), :C(Y)",
            "a",
            False,
        ),
        (UNION, ":B(X)", "", True),
        (UNION + "DisjointClasses(:B :C) ClassAssertion(:B :b) ClassAssertion(:C :c)", ":A(X)", "a", True),
        ("SubClassOf(:A ObjectMaxCardinality(2 :p)) ClassAssertion(:A :a)", ":A(X)", "a", True),
        # A definition bears only on what reads its class.
        (DEFINED + "DisjointClasses(:B :D) ClassAssertion(:D :b)", ":B(X)", "a", True),
        (DEFINED, ":A(X)", "", False),
        (DEFINED + "SubClassOf(:A :D)", ":D(X)", "", False),
        (DEFINED + "DisjointClasses(:A :D) ClassAssertion(:D :a)", ":B(X)", "a", False),
        (LISTED, ":A(X)", "ab", True),
        (LISTED + "ClassAssertion(:A :c)", ":A(X)", "abc", False),
        (LISTED + "SubClassOf(:B :A) ClassAssertion(:B :c)", ":A(X)", "abc", False),
        # Through inconsistency, equality and nominals.
        (
            UNION + "SubClassOf(:A ObjectUnionOf(:D :E)) DisjointClasses(:B :D :E) DisjointClasses(:C :D :E)",
            ":A(X)",
            "a",
            False,
        ),
        (
            "SubClassOf(:A ObjectMaxCardinality(2 :p)) ClassAssertion(ObjectMinCardinality(3 :p) :a)"
            "ClassAssertion(:A :a)",
            ":D(X)",
            "",
            False,
        ),
        (
            "ClassAssertion(ObjectOneOf(:b :c) :a) ClassAssertion(:D :b) ClassAssertion(:D :c)",
            ":D(X)",
            "bc",
            False,
        ),
        ("DisjointClasses(:A :B) ClassAssertion(:A :a) ClassAssertion(:B :b)", "owl:differentFrom(X, Y)", "", False),
        ("Import(<http://example.org/absent>) ClassAssertion(:A :a)", ":A(X)", "a", False),
    ],
)
def test_answers_and_exactness(tmp_path, axioms, body, names, exact):
    assert ask(tmp_path, axioms, body) == (names, exact)


def test_a_union_that_the_rules_say_in_full_gives_no_warning(tmp_path):
    assert KnowledgeBase().load(write(tmp_path, functional(UNION + "SubClassOf(:B :C)"))).diagnostics == ()


def test_a_rule_added_later_counts(tmp_path):
    kb = KnowledgeBase().load(write(tmp_path, functional(UNION)))
    assert kb.query("?(X) :- :A(X).").exact
    assert not kb.add("! :- :B(X). ! :- :C(X).").query("?(X) :- :A(X).").exact


def test_the_command_names_the_axioms_only_where_they_bear(tmp_path, cli):
    frames = "ObjectProperty: has\nClass: Mild EquivalentTo: has only Herb\nClass: Hot EquivalentTo: not Cold"
    path = write(tmp_path, manchester(frames + "\nIndividual: broth Types: Dish"))
    mild, dish = (cli("query", path, "-q", f"?(X) :- :{name}(X).") for name in ("Mild", "Dish"))
    assert (mild.code, dish.code) == (0, 0)
    assert f"{path}:4: EquivalentClasses(:Mild" in mild.out
    assert "translated part" in mild.out
    assert "no fact or rule defines" not in mild.err
    assert ":Hot" not in mild.out
    assert "translated part" not in dish.out
    (found,) = json.loads(cli("query", path, "-q", "?(X) :- :Mild(X).", "--format", "json").out)["queries"]
    assert (found["exact"], [one["line"] for one in found["left_out"]]) == (False, [4])


@pytest.mark.parametrize(
    ("options", "exact"),
    [
        (["--class", "B", "--below", "A"], False),
        (["--class", "A", "--below", "B"], True),
        (["-q", "? :- :A(:a)."], False),
        (["-q", "? :- :B(:a)."], True),
        (["-q", "? :- :B(:b)."], True),
        (["-q", "?(X) :- :B(X), not :A(X)."], False),
        ([], True),
    ],
)
def test_an_explanation_names_the_axioms_that_may_overturn_it(tmp_path, cli, options, exact):
    path = write(tmp_path, functional(DEFINED))
    assert ("EquivalentClasses(:A" not in cli("explain", path, *options).out) == exact
    assert json.loads(cli("explain", path, *options, "--format", "json").out)["exact"] == exact


def test_consistency_is_not_claimed_past_an_axiom_that_was_left_out(tmp_path, cli):
    axioms = "ClassAssertion(ObjectMaxCardinality(2 :p) :a) ClassAssertion(ObjectMinCardinality(3 :p) :a)"
    assert "translated part" in cli("explain", write(tmp_path, functional(axioms))).out


NOT_HORN = [
    *["SubClassOf($C ObjectUnionOf($C $C))"] * 5,
    "SubClassOf($L ObjectUnionOf($R $R))",
    "SubClassOf($C ObjectUnionOf($C $C $C))",
    "DisjointUnion(:A :B :C)",
    "EquivalentClasses($C ObjectAllValuesFrom($P $C))",
    "SubClassOf(ObjectAllValuesFrom($P $C) $C)",
    "SubClassOf(ObjectIntersectionOf($C ObjectComplementOf($C)) $C)",
    "SubClassOf($C ObjectSomeValuesFrom($P ObjectUnionOf($C $C)))",
    "SubClassOf($C ObjectAllValuesFrom($P ObjectUnionOf($C $C)))",
    "SubClassOf($C ObjectMaxCardinality(2 $S))",
    "SubClassOf($C ObjectMaxCardinality(1 $S ObjectComplementOf($C)))",
    "SubClassOf(ObjectMinCardinality(2 $S) $C)",
    "SubClassOf(ObjectMaxCardinality(1 $S) $C)",
    "SubClassOf($C ObjectOneOf($I $I))",
    "ObjectPropertyDomain($P ObjectUnionOf($C $C))",
    "ClassAssertion(ObjectUnionOf($C $R) $I)",
]
PLAIN = [
    *["SubClassOf($C $C)", "ClassAssertion($C $I)"] * 4,
    *["SubClassOf($C ObjectComplementOf($C))", "ObjectPropertyAssertion($P $I $I)"] * 2,
    "SubClassOf($L $R)",
    "ClassAssertion($R $I)",
    "FunctionalObjectProperty($S)",
    "DifferentIndividuals(:b :c :d)",
]


DEFINITIONS = [
    "EquivalentClasses($C ObjectIntersectionOf($C ObjectAllValuesFrom($P $C)))",
    "EquivalentClasses($C ObjectIntersectionOf($C ObjectAllValuesFrom($P ObjectComplementOf($C))))",
    "EquivalentClasses($C ObjectIntersectionOf($C ObjectSomeValuesFrom($P $C)))",
    "EquivalentClasses($C ObjectIntersectionOf($C ObjectComplementOf($C)))",
    "EquivalentClasses($C ObjectIntersectionOf($C ObjectMinCardinality(2 $S)))",
    "EquivalentClasses($C ObjectIntersectionOf($C ObjectMaxCardinality(1 $S $C)))",
    "EquivalentClasses($C ObjectIntersectionOf($C $R))",
    "EquivalentClasses($C ObjectUnionOf($C $C))",
    "EquivalentClasses($C ObjectOneOf($I $I))",
]


def compare(folder, groups, seeds):
    """Check random ontologies against HermiT. Returns for each query whether any warned, and whether it was exact."""
    paths = [folder / f"{seed}.ofn" for seed in seeds]
    for seed, path in zip(seeds, paths, strict=True):
        path.write_text(Generator(random.Random(seed)).ontology("http://example.org/o", groups), encoding="utf-8")
    queries = " ".join(f"[{name}] ?(X) :- :{name}(X)." for name in CLASSES)
    wrong, flags = [], []
    for path, expected in zip(paths, hermit(paths), strict=True):
        with KnowledgeBase().load(path) as kb:
            try:
                results = kb.query_all(queries, limits=Limits(max_facts=1000, max_rewritings=100, timeout=20))
            except InconsistentError:
                wrong += [] if expected is None else [(str(path), "inconsistent")]
                continue
            for found in results:
                members = expected and {one for one, name in expected if name.endswith(f"#{found.label}>")}
                rows, is_whole = {one for (one,) in found}, found.exact and results.complete
                if rows != members if is_whole else members is not None and not rows <= members:
                    wrong.append((str(path), found.label, rows, members))
                flags.append((bool(kb.diagnostics), is_whole))
    assert wrong == []
    return flags


@pytest.mark.parametrize(
    "groups",
    [((NOT_HORN, 3), (PLAIN, 10)), ((DEFINITIONS, 3), (NOT_HORN, 1), (PLAIN, 8))],
    ids=["axioms", "definitions"],
)
def test_exact_queries_agree_with_hermit(tmp_path, groups):
    flags = [exact for warned, exact in compare(tmp_path, groups, SEEDS) if warned]
    print(f"{sum(flags)} of {len(flags)} exact")
    assert 0.25 < sum(flags) / len(flags) < 0.9
