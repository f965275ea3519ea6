"""A warning where a conjunctive SPARQL query may have more rows than the W3C's entailment regimes give it.

As in any dlgp query, a variable that is not selected may match an invented null. Under the regimes it may not.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from dlgp.analysis.positions import Node, position_graph, positions
from dlgp.api.answers import AnswerSets
from dlgp.api.state import State
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query, Span
from dlgp.logic.graphs import reachable
from dlgp.logic.normal_form import normal_query, normal_rules
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import stated_facts
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Limits
from dlgp.transform.relevance import Relevance

MOST_FACTS, SECONDS = 20_000, 0.5
"""Within these, the query is asked again with the variables selected. If no row is lost, there is no warning."""


def invented_warnings(
    state: State, asked: ExtendedProgram, results: AnswerSets, solve: Callable[[ExtendedProgram, Limits], AnswerSets]
) -> Iterator[Diagnostic]:
    program = state.program
    if not any(rule.existentials for rule in program.rules):
        return
    for query, found in zip(asked.all_queries(), results, strict=True):
        if not (isinstance(query, Query) and query.unselected and found.count):
            continue
        if not (doubtful := _may_be_invented(program, query)):
            continue
        if results.complete and not state.stored.sources and stated_facts(program) <= MOST_FACTS:
            selecting = replace(query, answer=(*query.answer, *doubtful), names=())
            (named,) = solve(asked.with_queries([selecting]), Limits(timeout=SECONDS))
            if len({row[: len(query.answer)] for row in named}) == found.count:
                continue
        name = next(iter(doubtful.values()))
        message = f"?{name} also matches what rules invent, so there may be more answers than SPARQL's entailment has"
        hint = f"select ?{name} to match names only, or write _:{name} to say that anything will do"
        yield Diagnostic("warning", "invented-match", message, query.span or Span("dlgp", 1), hint)


def _may_be_invented(program: Program, query: Query) -> dict[str, str]:
    """The unselected variables that stand only where rules can put a null, each with its name."""
    body = normal_query(query, program.tops).body
    graph = position_graph(Relevance(normal_rules(program.rules, program.tops)).rules([body]))
    inventing: list[Node] = [node for node in graph if isinstance(node, int)]
    affected, places = reachable(inventing, graph), positions(body)
    return {one: name for one, name in query.unselected if one in places and affected.issuperset(places[one])}
