"""The shell's knowledge base, after any edits, answers as a new knowledge base with the same statements would."""

import random
from contextlib import closing

import pytest

import dlgp
from dlgp.api.answering import answer
from dlgp.api.editing.chasing import chase_all
from dlgp.api.editing.dropping import DropTarget
from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.inputs.reading import ReadOptions
from dlgp.runtime.limits import Limits

STATEMENTS = [
    *(f"edge({one}, {other})." for one in "abc" for other in "bcd"),
    "edge(d, X), mark(X).",
    "mark(a).",
    "b = c.",
    "path(X, Y) :- edge(X, Y).",
    "path(X, Z) :- path(X, Y), edge(Y, Z).",
    "owner(X, O), mark(O) :- edge(X, Y).",
    "mark(Y) :- mark(X), edge(X, Y).",
    "edge(X, Y), mark(Y) :- mark(X).",
]
QUERIES = "?(X, Y) :- edge(X, Y). ?(X) :- mark(X). ?(X) :- path(X, d). ?(X) :- owner(X, O)."


def enter(kb, text):
    kb.enter(kb.parse(text, f"<input {kb.version}>"))


def answers(kb, text=QUERIES):
    results = answer(kb.state, text)
    assert results.complete
    return [list(found) for found in results]


@pytest.mark.parametrize("seed", range(25))
def test_no_answer_is_stale(seed):
    choose, history = random.Random(seed), [[]]
    # Without either the recursive join or the endless rule, some method is sure to end.
    pool = [text for index, text in enumerate(STATEMENTS) if index != (13 if seed % 2 else 16) and text != "b = c."]
    pool += ["b = c."] * (seed % 2 == 0)
    with closing(EditableKnowledgeBase()) as kb:
        for _ in range(20):
            action, held = choose.random(), history[-1]
            if action < 0.6 or not held:
                enter(kb, text := choose.choice(pool))
                history.append([*held, text])
            elif action < 0.8:
                typed = kb.parse(text := choose.choice(held), "<drop>").pure
                kb.drop(DropTarget([*typed.facts, *typed.rules].__contains__))
                history.append([other for other in held if other != text])
            else:
                kb.undo()
                history.pop()
            with dlgp.KnowledgeBase() as fresh:
                expected = [list(found) for found in fresh.add("\n".join(history[-1])).query_all(QUERIES)]
            assert answers(kb) == expected


def test_saturation_is_shared_and_resumed():
    """A limit counts only the facts that its own run derives."""
    with closing(EditableKnowledgeBase()) as kb:
        enter(kb, "edge(a, b). edge(b, c). path(X, Y) :- edge(X, Y). path(X, Z) :- path(X, Y), edge(Y, Z).")
        assert chase_all(kb.state, None) == (5, 3, None)
        assert answers(kb, "?(X) :- path(X, c).") == [[("a",), ("b",)]]
        enter(kb, "[mine] ? :- path(a, b).")
        enter(kb, "[mine] ? :- path(a, c).")
        assert answers(kb, None) == [[()]]
        assert chase_all(kb.state, Limits(max_facts=0)) == (5, 3, None)
        enter(kb, "edge(c, d).")
        assert chase_all(kb.state, Limits(max_facts=3)) == (9, 6, None)
        assert answers(kb, "?(X) :- path(X, d).") == [[("a",), ("b",), ("c",)]]


def test_helper_facts_do_not_count_as_derived():
    with closing(EditableKnowledgeBase()) as kb:
        enter(kb, "p(a, b). e(b, c). p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), p(Y, Z).")
        assert chase_all(kb.state, None) == (4, 2, None)


def test_reload(tmp_path):
    table, rules = tmp_path / "p.csv", tmp_path / "rules.dlgp"
    table.write_text("a\n")
    rules.write_text("q(X) :- p(X).")
    with closing(EditableKnowledgeBase()) as kb:
        kb.open([str(table), str(rules)], ReadOptions())
        enter(kb, "p(typed).")
        table.write_text("b\n")
        assert answers(kb, "?(X) :- q(X).") == [[("a",), ("typed",)]]
        kb.reload()
        assert answers(kb, "?(X) :- q(X).") == [[("b",), ("typed",)]]
        rules.write_text("q(X) :- ")
        with pytest.raises(dlgp.InputError):
            kb.reload()
        assert answers(kb, "?(X) :- q(X).") == [[("b",), ("typed",)]]
        assert kb.undo() == "reloading"
        assert answers(kb, "?(X) :- q(X).") == [[("a",), ("typed",)]]


def test_an_interrupted_addition_leaves_no_trace(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with closing(EditableKnowledgeBase()) as kb:
        enter(kb, "p(a). q(X) :- p(X).")
        chase_all(kb.state, None)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr("dlgp.reasoning.materialisation.Materialisation.extend", interrupt)
            enter(kb, "p(b).")
        assert answers(kb, "?(X) :- q(X).") == [[("a",)]] and kb.depth == 1
