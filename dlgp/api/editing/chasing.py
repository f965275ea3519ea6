"""Watching the chase from the shell: round by round, or to its end."""

from contextlib import closing
from typing import NamedTuple

from dlgp.api.saturation import saturate
from dlgp.api.state import State
from dlgp.chase.steps import Round as Round
from dlgp.chase.steps import Stepper
from dlgp.engines.engine_facts import EngineFacts
from dlgp.logic.formulas import EQUALITY, Atom
from dlgp.runtime.limits import Limits
from dlgp.runtime.stops import Stop


class Saturated(NamedTuple):
    facts: int
    derived: int
    stopped: Stop | None


def chase_all(state: State, limits: Limits | None) -> Saturated:
    """Saturate, so that queries can start from the result."""
    if not state.stated.has_pure_theory:
        with closing(saturate(state, limits)) as saturation:
            return Saturated(len(saturation), saturation.derived, saturation.stopped)
    with state.run(limits) as (reasoner, budget):
        chased, stopped = reasoner.chase_all(budget)
        with budget.unlimited():
            return Saturated(EngineFacts(chased.engine).count(), chased.chase.visible, stopped)


def derived(state: State, limits: Limits | None) -> tuple[list[Atom], Stop | None]:
    """The facts of the saturation that are not stated, and why the chase stopped short, if it did."""
    saturation = saturate(state, limits)
    try:
        stated = {(predicate, row) for predicate, rows in state.program.batches() for row in rows}
        for left, right, _ in state.program.equalities():
            stated |= {(EQUALITY, (left, right)), (EQUALITY, (right, left))}
        return [fact for fact in saturation if fact not in stated], saturation.stopped
    finally:
        saturation.close()


def step(state: State, limits: Limits | None) -> Round:
    """The next breadth-first round. It has facts of its own, which start again from the stated ones on a change."""
    state.require_plain(".step")
    with state.run(limits) as (reasoner, budget):
        budget.status = "chase: one round"
        try:
            if state.stepper is None:
                state.stepper = Stepper(reasoner.program, state.engines.open(budget, reasoner.program, (), 0))
            state.stepper.engine.budget = budget
            return state.stepper.step()
        except BaseException:
            state.stop_stepping()
            raise
