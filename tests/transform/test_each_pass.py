"""Each pass alone, on an input that it is for: it changes the rules as it says, and keeps the answers."""

import pytest

from dlgp.chase.chase import Chase
from dlgp.engines.protocol import Task
from dlgp.reasoning.engine_choice import EngineChoice, memory_engine
from dlgp.reasoning.materialisation import chase_input
from dlgp.runtime.limits import Budget
from dlgp.syntax.reader import read
from dlgp.syntax.writer import Writer
from dlgp.transform.passes import PASSES, traced

FACTS = "e(a, b). e(b, c). e(c, d). e(x, c). u(b). u(c). "
CLOSURE = "p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), e(Y, Z). "
CASES = {
    "drop_unproductive_rules": ("p(X) :- u(X). p(X) :- never(X). ?(X) :- p(X).", "p(X) :- u(X). ?(X) :- p(X)."),
    "drop_unread_positions": ("p(X, Y) :- e(X, Y). ?(X) :- p(X, Y).", "_part2_p(X) :- e(X, Y). ?(X) :- _part2_p(X)."),
    "inline_funnels": ("f(X) :- e(X, Y). p(X) :- f(X). ?(X) :- p(X).", "p(X) :- e(X, Y). ?(X) :- p(X)."),
    "inline_aliases": ("p(Y, X) :- e(X, Y). ?(X, Z) :- p(X, Y), p(Y, Z).", "?(X, Z) :- e(Y, X), e(Z, Y)."),
    "unfold_joins": ("p(X, Y) :- e(X, D), e(Y, D). ?(X) :- p(X, Y), u(Y).", "?(X) :- e(X, U#1), e(Y, U#1), u(Y)."),
    "separate_stated_facts": (
        "p(a, x). " + CLOSURE + "?(X) :- p(a, X).",
        "_all_p(X0, X1) :- p(X0, X1). _all_p(X, Y) :- e(X, Y). _all_p(X, Z) :- _all_p(X, Y), e(Y, Z). "
        "?(X) :- _all_p(a, X).",
    ),
    "linearise": (
        "p(z, a). p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), p(Y, Z). ?(X, Y) :- p(X, Y).",
        "_link_p(X, Y) :- e(X, Y). p(X, Z) :- _link_p(X, Z). p(X, Z) :- p(X, Y), _link_p(Y, Z). ?(X, Y) :- p(X, Y).",
    ),
    "reverse_recursions": (
        CLOSURE + "?(X) :- p(X, d).",
        "p(X, Y) :- e(X, Y). p(X, Z) :- p(Y, Z), e(X, Y). ?(X) :- p(X, d).",
    ),
    "magic_sets": (
        CLOSURE + "?(X) :- p(b, X).",
        "_magic0_2_p(b) :- . p(X, Y) :- _magic0_2_p(X), e(X, Y). p(X, Z) :- p(X, Y), e(Y, Z). ?(X) :- p(b, X).",
    ),
    "factor_bodies": (
        "p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), e(Y, Z), u(Y). ?(X, Y) :- p(X, Y).",
        "p(X, Y) :- e(X, Y). _factor0(Y, Z) :- e(Y, Z), u(Y). p(X, Z) :- p(X, Y), _factor0(Y, Z). ?(X, Y) :- p(X, Y).",
    ),
}
SPECIALISING = set(CASES) - {"linearise", "factor_bodies"}


def given_for(name, specialise=True):
    program = read(FACTS + CASES[name][0], "case")[0]
    queries = program.queries if specialise else None
    return program, chase_input(program, EngineChoice(), program.rules, (), queries, helpers=True)


def answers(program, chased):
    engine = memory_engine(Budget())
    engine.load(program, None)
    engine.derive([Task(rule, 0) for rule in chased.on_load])
    Chase(engine, chased.rules).run()
    return set(engine.select(chased.queries))


@pytest.mark.parametrize("step", PASSES, ids=lambda step: step.__name__)
def test_it_changes_the_rules_and_keeps_the_answers(step):
    program, given = given_for(step.__name__)
    result = step(given)
    assert " ".join(map(Writer().statement, [*result.rules, *result.queries])) == CASES[step.__name__][1]
    assert answers(program, result) == answers(program, given) != set()


@pytest.mark.parametrize("name", CASES)
def test_rules_that_later_queries_may_use_are_not_specialised(name):
    assert traced(given_for(name, specialise=False)[1])[1] == ([] if name in SPECIALISING else [name])
