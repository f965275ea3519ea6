"""Rewrite queries for their own sake, under the default budget where that is not sure to end."""

from collections.abc import Sequence

from dlgp.logic.formulas import Query
from dlgp.logic.normal_form import normal_query
from dlgp.reasoning.budgets import default_budget
from dlgp.reasoning.reasoner import Reasoner
from dlgp.rewriting.targets import RewrittenQuery, rewrite
from dlgp.runtime.limits import Budget


def rewrite_all(reasoner: Reasoner, queries: Sequence[Query], to: str, budget: Budget) -> list[RewrittenQuery]:
    program, rewriter = reasoner.program, reasoner.rewriter(reasoner.rules)
    linear = all(len(rule.body) <= 1 for rule in reasoner.rules)
    proved = [linear or reasoner.planner.rewrites(normal_query(query, program.tops), budget) for query in queries]
    results = {}
    for index, query in enumerate(queries):
        if proved[index]:
            budget.status = f"rewriting {query.label}"
            results[index] = rewrite(rewriter, program, query, to, budget)
    with default_budget(budget, program, chases=False, rewrites=True):
        for index, query in enumerate(queries):
            if not proved[index]:
                budget.status = f"rewriting {query.label}"
                with budget.within(budget.remaining() / (len(queries) - len(results))):
                    results[index] = rewrite(rewriter, program, query, to, budget)
    return [results[index] for index in range(len(queries))]
