"""Explaining answers, their absence, and inconsistency."""

from collections.abc import Sequence

from dlgp.api.explanation import Explanation
from dlgp.api.outputs import hide_password
from dlgp.api.queries import chosen_query
from dlgp.api.state import State, choose
from dlgp.explanation.explain import explain as findings_of
from dlgp.reasoning.planning import STRATEGIES, Strategy
from dlgp.runtime.limits import Limits


def explain(
    state: State,
    text: str | None,
    label: str | None,
    answer: Sequence[str] | None,
    strategy: Strategy,
    limits: Limits | None,
) -> Explanation:
    answer = answer and list(map(hide_password, answer))
    choose("strategy", strategy, STRATEGIES)
    with state.reading(limits):
        query = None if text is None and label is None else chosen_query(state, text, label)
        with state.run(limits) as (reasoner, budget):
            found = findings_of(reasoner.program, state.engines, query, budget, answer=answer, strategy=strategy)
    return Explanation(found)
