"""Rewriting queries so that they need no rules."""

from dlgp.api.plain_part import plain_queries
from dlgp.api.queries import Labels, chosen
from dlgp.api.rewriting import Rewriting, public_rewritings
from dlgp.api.state import State
from dlgp.reasoning.rewritings import rewrite_all
from dlgp.rewriting.targets import TARGETS as TARGETS
from dlgp.runtime.limits import Limits


def rewrite(
    state: State, text: str | None, label: Labels, to: str, limits: Limits | None, *, one: bool = False
) -> list[Rewriting]:
    if to == "sql" and state.stored.sources:
        from dlgp.api.tables import rewrite_for_store

        with state.reading(limits):
            if (found := rewrite_for_store(state, text, label, limits, one=one)) is not None:
                return public_rewritings(found)
    queries = plain_queries(state, "rewrite", chosen(state, text, label, one=one), checks=False)
    with state.run(limits, plain_part=True) as (reasoner, budget):
        return public_rewritings(rewrite_all(reasoner, queries, to, budget))
