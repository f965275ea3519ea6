"""Analysing the rules."""

from dlgp.analysis.analyser import rule_classes as rule_classes
from dlgp.api.analysis import Analysis
from dlgp.api.state import State
from dlgp.logic.program import Program
from dlgp.owl.semantics import OwlSemantics
from dlgp.runtime.limits import Budget, Limits


def analyse(state: State, limits: Limits | None = None) -> Analysis:
    state.require_plain("analyse")
    if limits and limits.timeout is not None:  # such an analysis expires, so it is not kept
        return Analysis(state.full_program(), Budget(limits))
    if state.analysis is None:
        state.analysis = Analysis(state.full_program(), Budget())
    return state.analysis


def analyse_copy(program: Program, budget: Budget) -> Analysis:
    """For another thread, which must not touch the state."""
    return Analysis(OwlSemantics().apply(program), budget)
