"""Random programs: each explanation gives its answer under the reference chase, and has no statement to spare."""

import random
from itertools import combinations

import pytest

from dlgp.api.explanation import Explanation
from dlgp.explanation import justification, minimal
from dlgp.explanation.explain import explain
from dlgp.logic.formulas import EQUALITY, Query, variables
from dlgp.logic.program import Program
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.limits import Budget, Limits
from dlgp.syntax.reader import read
from tests import reference
from tests.generators import random_program, random_query

SHAPES = {
    "plain": {},
    "datalog": {"existential": 0},
    "equality": {"equality": True, "constraints": True},
    "top": {"top": True, "equality": True, "constraints": True},
}


def run(program, query, answer=None):
    with Budget(Limits(timeout=20)) as budget:
        return Explanation(explain(program, EngineChoice(), query, budget, answer=answer))


def gives(part, statements, row):
    """Whether the statements give the row, or for None an inconsistency. None if the reference cannot tell."""
    program = Program(tops=part.tops, una=part.una)
    for statement in statements:
        program.add(statement)
    query = part.queries[0] if part.queries else None
    model = reference.chase(program, query=query, rounds=12)
    holds = not model.consistent if row is None else row in reference.answers(query, model.atoms)
    return holds or (False if model.finished else None)


def check_support(explanation, program, row):
    assert explanation.complete, explanation.reason
    text = explanation.to_dlgp()
    part, diagnostics = read(text, "part")
    assert not [found for found in diagnostics if found.severity == "error"], text
    statements = [*part.facts, *part.rules, *part.constraints]
    assert set(statements) <= {*program.facts, *program.rules, *program.constraints}, text
    assert gives(part, statements, row), text
    for dropped in statements:
        assert not gives(part, [other for other in statements if other is not dropped], row), text


def check_steps(found):
    """Each step follows from its premises and its statement alone. Nulls are read as constants, unless invented."""
    steps = found["proof"]["steps"]
    for index, step in enumerate(steps):
        assert all(premise < index for premise in step["premises"])
        if step["kind"] == "top":
            continue
        lines = [steps[premise]["atom"].replace("_:", "") + "." for premise in step["premises"]]
        goal = step["atom"]
        if step["statement"] is not None:
            lines.append(found["statements"][step["statement"]]["text"])
        for name in step["invents"]:
            goal = goal.replace(name + ",", name[2:].upper() + ",").replace(name + ")", name[2:].upper() + ")")
        goal = goal.replace("_:n", "N" if step["kind"] == "fact" else "n")
        program, _ = read("\n".join(["@top top", *lines, f"? :- {goal}."]), "step")
        query = program.queries[0]
        assert reference.answers(query, reference.chase(program, query=query, rounds=1).atoms), (lines, goal)


def finite_programs(shape, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        program = random_program(rng, rules=6, body_size=2, **SHAPES[shape])
        query = random_query(rng, size=2, equality="equality" in SHAPES[shape], top=shape == "top")
        program.queries = []
        if (model := reference.chase(program, query=query, rounds=5, size=120)).finished:
            yield program, query, model


def check_programs(shape, seeds):
    checked = 0
    for program, query, model in finite_programs(shape, seeds):
        if not model.consistent:
            explanation = run(program, query)
            assert explanation.inconsistent
            check_support(explanation, program, None)
            check_steps(explanation.to_json()["conflict"])
            checked += 1
            continue
        for row in sorted(reference.answers(query, model.atoms))[-2:]:
            explanation = run(program, query, row)
            check_support(explanation, program, row)
            check_steps(explanation.to_json()["queries"][0]["explanations"][0])
            checked += 1
    assert checked > len(seeds) / 4


@pytest.mark.parametrize("shape", SHAPES)
def test_explanations_are_sufficient_and_minimal(shape):
    check_programs(shape, range(150))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_shortcut_for_long_proofs_keeps_only_needed_statements(shape, monkeypatch):
    monkeypatch.setattr(minimal, "MANY", 0)
    monkeypatch.setattr(minimal, "EXHAUSTIVE_SHARE", 0.002)
    check_programs(shape, range(1000, 1080))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_reasoner_can_narrow_the_input_for_a_search_that_drowns(shape, monkeypatch):
    monkeypatch.setattr(justification, "PATIENCE", -1)
    check_programs(shape, range(2000, 2030))


@pytest.mark.parametrize("shape", SHAPES)
def test_no_smaller_part_of_a_query_fails(shape):
    checked = 0
    for seed, (program, _, _) in enumerate(finite_programs(shape, range(80))):
        query = random_query(random.Random(seed), size=4)
        model = reference.chase(program, query=query)
        if not model.finished or not model.consistent or reference.answers(query, model.atoms):
            continue
        failure = run(program, query).to_json()["queries"][0]["failure"]
        part = read(f"? :- {', '.join(failure['atoms'])}.", "part")[0].queries[0].body
        assert set(part) <= set(query.body) and all(atom.predicate != EQUALITY for atom in part)
        assert not reference.answers(Query(tuple(failure["unnamed"]), part), model.atoms)
        named = query.answer if failure["unnamed"] else ()
        for smaller in combinations(query.body, len(part) - 1):
            answer = tuple(variable for variable in variables(smaller) if variable in named)
            assert reference.answers(Query(answer, smaller), model.atoms)
        checked += 1
    assert checked > 10
