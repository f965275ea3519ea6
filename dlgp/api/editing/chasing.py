"""Watching the chase or a rewriting from the shell: round by round, or to its end."""

from collections.abc import Iterable
from contextlib import closing
from typing import NamedTuple

from dlgp.api.plain_part import plain_queries
from dlgp.api.queries import chosen
from dlgp.api.saturation import saturate
from dlgp.api.state import State
from dlgp.chase.steps import Round as Round
from dlgp.chase.steps import Stepper
from dlgp.chase.variants import VARIANTS as VARIANTS
from dlgp.chase.variants import Variant as Variant
from dlgp.engines.engine_facts import EngineFacts
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms
from dlgp.logic.normal_form import normal_query, normal_rule
from dlgp.logic.terms import Term, is_null
from dlgp.rewriting.steps import RewritingStep as RewritingStep
from dlgp.rewriting.steps import RewritingStepper
from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import Limits
from dlgp.runtime.stops import Stop


class Saturated(NamedTuple):
    facts: int
    derived: int
    stopped: Stop | None


def chase_all(state: State, limits: Limits | None, variant: Variant | None = None) -> Saturated:
    """Saturate. Queries can start from the result of the restricted chase."""
    if variant not in (None, "restricted") or not state.stated.has_pure_theory:
        with closing(saturate(state, limits, variant or "restricted")) as saturation:
            return Saturated(len(saturation), saturation.derived, saturation.stopped)
    with state.run(limits) as (reasoner, budget):
        chased, stopped = reasoner.chase_all(budget)
        with budget.unlimited():
            return Saturated(EngineFacts(chased.engine).count(), chased.chase.visible, stopped)


def entailed(state: State, limits: Limits | None, *, certain: bool, derived: bool) -> tuple[list[Atom], Stop | None]:
    """The facts of the saturation, and why some may be missing. With `derived`, only those that are not stated."""
    saturation = saturate(state, limits, certain=certain)
    try:
        if not derived:
            return list(saturation), saturation.stopped
        stated = {(predicate, row) for predicate, rows in state.program.batches() for row in rows}
        for left, right, _ in state.program.equalities():
            stated |= {(EQUALITY, (left, right)), (EQUALITY, (right, left))}
        return [fact for fact in saturation if fact not in stated], saturation.stopped
    finally:
        saturation.close()


def step(state: State, limits: Limits | None, variant: Variant | None = None) -> Round:
    """The next breadth-first round. It has facts of its own, which start again on a change, or with another variant."""
    state.require_plain(".step")
    if state.stepper and variant not in (None, state.stepper.variant):
        state.stop_stepping()
    with state.run(limits) as (reasoner, budget):
        budget.status = "chase: one round"
        try:
            if state.stepper is None:
                engine = state.engines.open(budget, reasoner.program, (), 0)
                state.stepper = Stepper(reasoner.program, engine, variant or "restricted")
            state.stepper.engine.budget = budget
            return state.stepper.step()
        except BaseException:
            state.stop_stepping()
            raise


def births(state: State, nulls: Iterable[Term]) -> Atoms:
    """The facts that tell which nulls of `step` these are: those they were invented with, back to the constants."""
    known = state.stepper.births if state.stepper else {}
    facts: dict[Atom, None] = {}
    for null in (reached := list(nulls)):
        facts.update(dict.fromkeys(known.get(null, ())))
        reached += {term for fact in known.get(null, ()) for term in fact.terms if is_null(term)}.difference(reached)
    return tuple(facts)


def step_rewriting(state: State, text: str | None, label: str | None, limits: Limits | None) -> RewritingStep:
    """The next breadth-first step. It starts again on a change, or with another query."""
    (query,) = plain_queries(state, ".rewrite --step", chosen(state, text, label, one=True), checks=False)
    with state.run(limits, plain_part=True) as (reasoner, budget):
        if state.rewriting is None or state.rewriting[0] != query:
            program = reasoner.program
            rules, start = (
                [normal_rule(rule, program.tops) for rule in program.rules],
                normal_query(query, program.tops),
            )
            atoms = [*start.body, *(one for rule in rules for one in rule.head + rule.body)]
            if any(one.predicate in (EQUALITY, DOMAIN) for one in atoms) or any(program.equalities()):
                raise DlgpError("a rewriting cannot be stepped where there is an equality or @top")
            state.rewriting = query, RewritingStepper(start, rules)
        return state.rewriting[1].step(budget)
