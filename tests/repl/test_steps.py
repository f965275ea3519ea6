"""The chase, round by round, against the paper and the reference."""

import random
from pathlib import Path

import pytest

from dlgp.chase.steps import Stepper
from dlgp.chase.violations import InconsistentError
from dlgp.logic.formulas import Atom, Query
from dlgp.logic.program import Program
from dlgp.reasoning.engine_choice import duckdb_engine, memory_engine
from dlgp.runtime.limits import Budget
from dlgp.syntax.reader import read
from tests import reference
from tests.generators import PREDICATES, random_program

MANAGERS = Path(__file__).parents[2] / "samples" / "managers.dlgp"


def running_example(facts, engine=memory_engine):
    rules = read(MANAGERS.read_text("utf-8"), "managers")[0].rules
    return Stepper(Program(facts=read(facts, "facts")[0].facts, rules=rules), engine(Budget()))


def additions(stepper):
    return {effect.rule.label: sorted(one.predicate.name for one in effect.added) for effect in stepper.step().effects}


@pytest.mark.parametrize("engine", [memory_engine, duckdb_engine])
def test_example_5(engine):
    stepper = running_example("accreditedManager(claire). woman(claire).", engine)
    assert additions(stepper) == {"r9": ["isManagerOf", "project", "security"]}
    assert additions(stepper) == {
        "r0": ["hasAdmManager", "hasArea", "hasScManager"],
        "r2": ["sensitiveArea"],
        "r6a": ["hasManager"],
    }
    stepper.engine.close()


def test_example_6():
    assert additions(running_example("manager(tom). isManagerOf(tom, project7).")) == {"r6a": ["hasManager"]}


@pytest.mark.parametrize("seed", range(100))
def test_each_datalog_round_is_that_of_the_reference(seed):
    program = random_program(random.Random(seed), existential=0)
    program.facts = [fact for fact in program.facts if len(fact.atoms) == 1]
    stepper, seen = Stepper(program, memory_engine(Budget())), {fact.atoms[0] for fact in program.facts}
    for rounds in range(1, 5):
        added = [one for effect in stepper.step().effects for one in effect.added]
        assert len(added) == len(set(added) - seen)
        seen.update(added)
        assert seen == {one for one in reference.chase(program, rounds=rounds).atoms if one.predicate in PREDICATES}


def test_the_rounds_end_in_a_universal_model():
    compared = 0
    for seed in range(300):
        program = random_program(random.Random(seed), equality=True, top=True, constraints=True)
        model = reference.chase(program, size=120)
        if not model.finished:
            continue
        try:
            stepper = Stepper(program, memory_engine(Budget()))
            if all(stepper.step().effects for _ in range(12)):
                continue
        except InconsistentError:
            assert not model.consistent, seed
            continue
        assert model.consistent, seed
        for predicate in PREDICATES:
            terms = tuple(f"X{index}" for index in range(predicate.arity))
            query = Query(terms, (Atom(predicate, terms),))
            found = set(stepper.classes.expand(stepper.engine.select([query])))
            assert found == reference.answers(query, model.atoms), seed
        compared += 1
    assert compared > 100
