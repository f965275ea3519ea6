"""Reading in parts, against reading the whole text."""

import random
from dataclasses import replace

import pytest

from dlgp import KnowledgeBase
from dlgp.formats import large_dlgp
from dlgp.inputs import reading as inputs
from dlgp.syntax.reader import read

STATEMENTS = [
    "p(a, b).",
    "ex:p(ex:a, 1.5). % a comment).",
    "q(X),\n% q(c).\n  r(X, Y).",
    's("""one).\ntwo).\n' + "p(z, z).\n" * 30 + '""").',
    "[a label] q(X) :-\n  p(X, Y).",
    "a = b.",
    "@prefix ex: <http://example.org/other#>",
    "?(X) :- q(X).",
]


def in_parts(text, size, monkeypatch):
    monkeypatch.setattr(large_dlgp, "PART_CHARACTERS", size)
    program, diagnostics = large_dlgp.read_large((text[at : at + 7] for at in range(0, len(text), 7)), "f")
    return program.pure, diagnostics


def outline(program):
    facts = [*program.facts, *(fact for source in program.sources for fact in source.statements())]
    lines = [(statement.span.line, statement) for statement in (*facts, *program.rules, *program.queries)]
    rows = {(predicate, row) for predicate, batch in program.batches() for row in batch}
    return sorted(lines, key=lambda pair: pair[0]), len(rows), replace(program, facts=[], sources=[], texts={})


@pytest.mark.parametrize("seed", range(30))
def test_parts_mean_what_the_whole_does(seed, monkeypatch):
    rng = random.Random(seed)
    text = "\n".join(["@prefix ex: <http://example.org/>", *rng.choices(STATEMENTS, k=25)])
    program, errors = in_parts(text, rng.choice([1, 20, 200]), monkeypatch)
    assert not errors
    assert outline(program) == outline(read(text, "f")[0])
    for rule in program.rules:
        assert program.texts["f"].split("\n")[rule.span.line - 1] == "[a label] q(X) :-"


def test_errors_keep_their_places(monkeypatch):
    text = "p(a).\n" * 50 + "p(a b).\n" + "p(a).\n" * 50 + "no:p(a).\n" + "p(a).\n" * 50 + "p("
    assert in_parts(text, 40, monkeypatch)[1] == read(text, "f")[1] != []


def test_files_past_the_allowance_are_spooled(tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "HELD_CHARACTERS", 100)
    (tmp_path / "f.dlgp").write_text("".join(f"p({n}).\n" for n in range(100)) + "q(X) :- p(X).")
    assert isinstance(inputs.read_inputs([tmp_path])[0].sources[0], large_dlgp.SpooledFacts)
    kb = KnowledgeBase().load(tmp_path)
    assert kb.check().counts["facts"] == len(kb.query("?(X) :- q(X).")) == 100
