"""The plan of a run, and its profile."""

from dataclasses import dataclass, field
from typing import Any

from dlgp.api.answering import answers_of
from dlgp.api.answers import AnswerSets
from dlgp.api.plain_part import plain_queries
from dlgp.api.queries import Labels, chosen
from dlgp.api.state import State, choose
from dlgp.reasoning import query_plan
from dlgp.reasoning.planning import STRATEGIES, Strategy
from dlgp.render.query_plan import plan_json, plan_lines
from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import Limits


@dataclass(frozen=True, slots=True)
class QueryPlan:
    """The methods, the passes, the transformed rules and the engine that answer some queries."""

    _plan: query_plan.RunPlan = field(repr=False)
    answers: AnswerSets | None = None
    """Those of the run, if it was profiled."""

    def to_text(self) -> str:
        return "\n".join(plan_lines(self._plan))

    def to_json(self) -> dict[str, Any]:
        return plan_json(self._plan)

    def __str__(self) -> str:
        return self.to_text()


def plan(
    state: State,
    text: str | None,
    label: Labels,
    strategy: Strategy,
    limits: Limits | None,
    *,
    profile: bool,
    count: bool,
) -> QueryPlan:
    with state.reading(limits):
        queries = plain_queries(state, "a plan or a profile", chosen(state, text, label))
        choose("strategy", strategy, STRATEGIES)
        if state.weighted:
            raise DlgpError("a plan or a profile cannot be given for facts that have a confidence")
        with state.run(limits, plain_part=True) as (reasoner, budget):
            if not profile:
                return QueryPlan(query_plan.plan(reasoner, queries, strategy, budget))
            outcomes, unchecked, found = query_plan.profile(reasoner, queries, strategy, budget, count=count)
            return QueryPlan(found, answers_of(state, queries, outcomes, unchecked))
