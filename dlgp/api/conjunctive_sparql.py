"""Warnings for where a conjunctive SPARQL query, as a dlgp query, departs from the W3C's entailment regimes.

There a variable that is not selected cannot match an invented null, and one that is selected can match a blank node.
"""

from collections.abc import Iterable, Iterator, Sequence

from dlgp.analysis.positions import Node, position_graph, positions
from dlgp.api.answers import AnswerSets
from dlgp.api.blank_answers import Solver, blank_nodes_for, tagging
from dlgp.api.state import State
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query, Span
from dlgp.logic.graphs import reachable
from dlgp.logic.normal_form import normal_query, normal_rules
from dlgp.logic.program import Program
from dlgp.logic.terms import Term
from dlgp.reasoning.budgets import stated_facts
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Limits
from dlgp.sparql.blank_nodes import with_blank_answers
from dlgp.transform.relevance import Relevance

MOST_FACTS, MOST_COLUMNS, SECONDS = 20_000, 6, 0.5
"""Within these, the query is asked again in another form, to see whether it makes a difference."""


def departures(state: State, asked: ExtendedProgram, results: AnswerSets, solve: Solver) -> Iterator[Diagnostic]:
    pairs = zip(asked.all_queries(), results, strict=True)
    counts = {query: found.count for query, found in pairs if type(query) is Query}
    is_cheap = results.complete and not state.stored.sources and stated_facts(state.program) <= MOST_FACTS

    def ask(queries: Iterable[Query]) -> AnswerSets:
        return solve(asked.with_queries([*queries]), Limits(timeout=SECONDS))

    doubtful = _may_match_invented(state.program, [query for query in counts if query.unselected and counts[query]])
    if doubtful and is_cheap:
        selecting = ask(Query((*query.answer, *names), query.body) for query, names in doubtful.items())
        for query, found in zip(list(doubtful), selecting, strict=True):
            if len({row[: len(query.answer)] for row in found}) == counts[query]:
                del doubtful[query]
    for query, names in doubtful.items():
        name = next(iter(names.values()))
        message = f"?{name} also matches what rules invent, so there may be more answers than under SPARQL's entailment"
        hint = f"select ?{name} to match names only, or write _:{name} to say that anything will do"
        yield Diagnostic("warning", "invented-match", message, query.span or Span("dlgp", 1), hint)
    narrow = [query for query in counts if is_cheap and 0 < len(query.names) <= MOST_COLUMNS]
    if narrow and (nulls := blank_nodes_for(state, asked.with_queries([]), narrow)):
        variants = [(query, variant) for query in narrow for variant in list(with_blank_answers(query))[1:]]
        with tagging(state, nulls):
            tagged = ask(variant for _, variant in variants)
        for query in dict.fromkeys(query for (query, _), found in zip(variants, tagged, strict=True) if found.count):
            message = "answers with a blank node are left out, since this is a conjunctive query"
            hint = f"add ORDER BY ?{query.names[0]} to get them too"
            yield Diagnostic("warning", "blank-answer", message, query.span or Span("dlgp", 1), hint)


def _may_match_invented(program: Program, queries: Sequence[Query]) -> dict[Query, dict[Term, str]]:
    """Their unselected variables that stand only where rules can put a null, each with its name."""
    if not (queries and any(rule.existentials for rule in program.rules)):
        return {}
    bodies = {query: normal_query(query, program.tops).body for query in queries}
    graph = position_graph(Relevance(normal_rules(program.rules, program.tops)).rules(bodies.values()))
    inventing: list[Node] = [node for node in graph if isinstance(node, int)]
    affected, found = reachable(inventing, graph), {}
    for query, body in bodies.items():
        exposed = {variable for variable, places in positions(body).items() if affected.issuperset(places)}
        if names := {variable: name for variable, name in query.unselected if variable in exposed}:
            found[query] = names
    return found
