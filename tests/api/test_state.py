"""Whatever work a knowledge base keeps between calls, it answers as a new one with the same statements would."""

import random

import pytest

from dlgp import Context, InputError, KnowledgeBase
from dlgp.reasoning.reasoner import Reasoner

STATEMENTS = [
    *(f"edge({one}, {other})." for one in "abc" for other in "bcd"),
    "b = c.",
    "path(X, Y) :- edge(X, Y).",
    "path(X, Z) :- path(X, Y), edge(Y, Z).",
    "owner(X, O) :- path(X, d).",
]
QUERIES = ["?(X, Y) :- path(X, Y).", "?(X) :- owner(X, O)."]


def seen(kb, context):
    return [list(kb.query(text, context=context)) for text in QUERIES], len(kb.analyse().rules)


@pytest.mark.parametrize("seed", range(8))
def test_no_answer_is_stale(seed, tmp_path):
    choose, held = random.Random(seed), []
    store = f"sqlite:{tmp_path / 'facts.db'}" if seed % 2 else None
    if store:
        KnowledgeBase().add("other(a).").persist(store)
    with KnowledgeBase(store=store) as kb:
        for _ in range(8):
            held.append(choose.choice(STATEMENTS))
            kb.add(held[-1])
            if store and choose.random() < 0.3:
                kb.persist()
            context = choose.choice([None, Context()])
            with KnowledgeBase().add("\n".join(held)) as fresh:
                assert seen(kb, context) == seen(fresh, context)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, InputError([])])
def test_an_addition_that_fails_halfway_leaves_no_trace(monkeypatch, failure):
    extend = Reasoner.extend

    def failing(*arguments):
        extend(*arguments)
        raise failure

    with KnowledgeBase().add("p(a). q(X) :- p(X).") as kb:
        kb.query("?(X) :- q(X).", strategy="chase")
        with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, InputError)):
            patch.setattr(Reasoner, "extend", failing)
            kb.add("p(b).")
        assert list(kb.query("?(X) :- q(X).", strategy="chase")) == [("a",)]


def test_an_analysis_is_of_the_rules_at_the_time_of_the_call():
    kb = KnowledgeBase().add("q(X) :- p(X).")
    before = kb.analyse()
    kb.add("r(X) :- q(X).")
    assert (before.edges, sorted(kb.analyse().edges)) == ([], [(0, 1)])
