"""Analysing the rules."""

from dataclasses import replace
from typing import TYPE_CHECKING

from dlgp.analysis import analyser
from dlgp.api.analysis import Analysis
from dlgp.api.state import State
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Predicate, Rule
from dlgp.owl.semantics import OwlSemantics
from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import Budget, Limits

if TYPE_CHECKING:
    from dlgp.logic.stratification import AnyRule


def analyse(state: State, limits: Limits | None = None) -> Analysis:
    if limits and limits.timeout is not None:  # such an analysis expires, so it is not kept
        return _analysis(replace(state.stated, pure=state.with_implied()), Budget(limits))
    if state.analysis is None:
        state.analysis = _analysis(replace(state.stated, pure=state.with_implied()), Budget())
    return state.analysis


def analyse_copy(stated: ExtendedProgram, budget: Budget) -> Analysis:
    """For another thread, which must not touch the state."""
    return _analysis(replace(stated, pure=OwlSemantics().apply(stated.pure)), budget)


def rule_classes(rule: "AnyRule", tops: set[Predicate]) -> list[str]:
    """The names of the classes of one rule, taken alone."""
    if isinstance(rule, Rule):
        return analyser.rule_classes(rule, tops)
    from dlgp.strata.analyser import classes_of_rule

    return classes_of_rule(rule, tops)


def _analysis(program: ExtendedProgram, budget: Budget) -> Analysis:
    """Raises if the rules have no strata. A function that is not defined yet makes no difference."""
    if program.rules:
        from dlgp.syntax.extended_checks import extended_errors

        if errors := [error for error in extended_errors(program) if error.code == "not-stratified"]:
            raise InputError(errors)
    return Analysis(program, budget)
