"""The rules in other forms: compiled, or with their heads split."""

from dlgp.api.state import State, choose
from dlgp.logic.decomposition import decompose
from dlgp.logic.formulas import Rule
from dlgp.runtime.limits import Limits


def compiled(state: State, limits: Limits | None) -> list[Rule]:
    state.require_plain("compile")
    with state.run(limits) as (reasoner, budget):
        return reasoner.rewriter(reasoner.rules).closure(budget.check)


def decomposed(state: State, to: str) -> list[Rule]:
    choose("to", to, ("pieces", "atomic"))
    state.require_plain("decompose")
    return decompose(state.full_program(), to)
