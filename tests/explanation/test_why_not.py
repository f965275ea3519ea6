"""For a missing answer: the rules that could have derived it, and where each fails."""

import random

import pytest

from dlgp import KnowledgeBase, Limits
from dlgp.explanation.why_not import why_not
from dlgp.logic.formulas import Query
from tests import reference
from tests.generators import random_program

FAMILY = """
parent(ann, bob). parent(bob, cleo). lives(ann, "Lyon"). person(dan).
[base] ancestor(X, Y) :- parent(X, Y).
[chain] ancestor(X, Z) :- parnet(X, Y), ancestor(Y, Z).
[local] local(X) :- parent(X, Y), lives(X, lyon).
[born] mother(X, M) :- person(X).
"""


def lines(query, **options):
    return [" ".join(line.split()) for line in str(KnowledgeBase().add(FAMILY).explain(query, **options)).splitlines()]


def test_a_misspelt_predicate_in_a_body_is_exposed():
    assert lines("?(Y) :- ancestor(ann, Y).", answer=["cleo"])[-5:] == [
        "ancestor(ann, cleo) has no match",
        "├─ [base] ancestor(X, Y) :- parent(X, Y). <text>:3",
        "│ └─ parent(ann, cleo) has no match",
        "└─ [chain] ancestor(X, Z) :- parnet(X, Y), ancestor(Y, Z). <text>:4",
        "└─ parnet(ann, Y) no fact or rule has parnet/2; did you mean parent/2?",
    ]


@pytest.mark.parametrize(
    ("query", "last"),
    [
        (
            "?(X) :- local(X).",
            'lives(ann, lyon) has no match, as for 1 other choice of values, but lives(ann, "Lyon") holds',
        ),
        ("? :- mother(dan, ann).", "it applies, but gives a null or another value"),
    ],
)
def test_other_causes(query, last):
    assert lines(query)[-1].endswith(last)


def test_json_has_the_same_tree():
    found = KnowledgeBase().add(FAMILY).explain("? :- ancestor(ann, cleo).", limits=Limits(timeout=60)).to_json()
    rules = found["queries"][0]["why_not"]["rules"]
    assert [rule["fails"]["literal"] for rule in rules] == ["parent(ann, cleo)", "parnet(ann, Y)"]


def test_no_literal_is_blamed_that_has_a_match():
    blamed = 0
    for seed in range(150):
        program = random_program(random.Random(seed))
        if not (model := reference.chase(program, size=100)).finished:
            continue

        def ask(query, model=model):
            return list(reference.answers(query, model.atoms))

        for query in program.queries:
            gaps = [why_not(query.body, program.rules, program.fact_predicates(), ask)]
            assert (gaps[0] is None) == bool(ask(Query((), query.body)))
            for gap in filter(None, gaps):
                assert bool(ask(Query((), (gap.literal,)))) == gap.joins
                gaps += [rule.gap for rule in gap.rules]
                blamed += 1
    assert blamed > 200
