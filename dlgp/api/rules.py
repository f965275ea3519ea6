"""The rules in other forms: compiled, or with their heads split."""

from dataclasses import replace
from typing import TYPE_CHECKING

from dlgp.api.state import State, choose
from dlgp.logic.decomposition import decompose
from dlgp.logic.formulas import Rule
from dlgp.runtime.limits import Limits

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedRule


def compiled(state: State, limits: Limits | None) -> list[Rule]:
    """An extended rule is never compilable."""
    with state.run(limits, plain_part=True) as (reasoner, budget):
        return reasoner.rewriter(reasoner.rules).closure(budget.check)


def decomposed(state: State, to: str) -> "list[Rule | ExtendedRule]":
    choose("to", to, ("pieces", "atomic"))
    stated = replace(state.stated, pure=state.with_implied())
    if stated.is_pure:
        return [*decompose(stated.pure, to)]
    from dlgp.logic.extended_decomposition import decompose_extended
    from dlgp.syntax.extended_checks import outlined

    return decompose_extended(stated, outlined(stated), to)
