"""Answering the SPARQL queries that are not conjunctive, from the answers to conjunctive ones."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from itertools import chain
from typing import NamedTuple

from dlgp.api.answers import Answers, AnswerSets
from dlgp.api.blank_answers import Solver, blank_nodes_for, tagging, with_outlines
from dlgp.api.exactness import left_out
from dlgp.api.loading import diagnostics_of
from dlgp.api.queries import check_queries
from dlgp.api.state import State
from dlgp.formats.rdf.vocabulary import RDF
from dlgp.formats.sparql.tree import SparqlQuery
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query, Span
from dlgp.logic.terms import Row
from dlgp.reasoning.budgets import running
from dlgp.results.answers import listed_rows
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.runtime.limits import Budget, LimitReached, Limits, SharedLimits
from dlgp.runtime.stops import Stop
from dlgp.sparql.blank_nodes import untagged, with_blank_answers
from dlgp.sparql.by_value import joining_by_value
from dlgp.sparql.evaluation import evaluate
from dlgp.sparql.matching import Matching
from dlgp.sparql.monotonicity import non_monotone_feature
from dlgp.sparql.vocabulary import GraphVocabulary
from dlgp.transform.relevance import Relevance, read_by

OVERTIME = 1.5
"""The seconds for evaluating a monotone query once the reasoning has used up the timeout."""
TRIPLE_COLUMNS = ("Subject", "Property", "Object")


class _Matched(NamedTuple):
    parts: Mapping[Query, list[Answers]]
    """The answers to each conjunctive query: those with no blank node, and then the others."""
    unchecked: Stop | None
    """Why consistency is not established."""


def answer_with_sparql(
    state: State, asked: ExtendedProgram, limits: Limits | None, count: bool, solve: Solver
) -> AnswerSets:
    """The patterns of all the queries are matched at once, so that they share the reasoning."""
    if limits and not isinstance(limits, SharedLimits):
        limits = SharedLimits(start=time.monotonic(), **asdict(limits))
    queries, outline = asked.all_queries(), with_outlines(state, state.mapped([]).pure)
    vocabulary = GraphVocabulary(outline)
    matchings = {at: Matching(query, vocabulary) for at, query in enumerate(queries) if isinstance(query, SparqlQuery)}
    check_queries(state, asked.with_queries([query for matching in matchings.values() for query in matching.named]))
    for matching in matchings.values():
        state.warnings += vocabulary.warnings(matching.open_patterns)
    patterns = list(dict.fromkeys(query for matching in matchings.values() for query in matching.queries()))
    rest = asked.with_queries([query for at, query in enumerate(queries) if at not in matchings])
    others, matched = _match(state, rest, patterns, limits, solve)
    state.warnings += [_no_graph(state, one.graph) for one in queries if isinstance(one, SparqlQuery) and one.graph]
    results = []
    with running(limits, state.progress) as budget:
        budget.status = "evaluating SPARQL"
        for at, query in enumerate(queries):
            found = (
                _result(state, query, matchings[at], matched, budget)
                if isinstance(query, SparqlQuery)
                else next(others)
            )
            results.append(replace(found, rows=None) if count else found)
    return AnswerSets(results, matched.unchecked)


def _no_graph(state: State, span: Span) -> Diagnostic:
    """Raises InputError if an input did have named graphs, since no rows would then be the wrong answer."""
    hint = "all the inputs make the default graph, so leave GRAPH out"
    if merged := next((one for one in diagnostics_of(state) if one.code == "named-graphs"), None):
        message = f"GRAPH is not supported, since the named graphs of {merged.span.file} were merged into one"
        raise InputError([Diagnostic("error", "sparql-unsupported", message, span, hint)])
    return Diagnostic("warning", "no-named-graph", "there is no named graph, so GRAPH matches nothing", span, hint)


def _match(
    state: State, rest: ExtendedProgram, patterns: Sequence[Query], limits: Limits | None, solve: Solver
) -> tuple[Iterator[Answers], _Matched]:
    """The answers to the queries of `rest`, and to those for the patterns of the others."""
    plain, stopped, nulls = rest.all_queries(), None, []
    try:
        with running(limits, state.progress) as budget, budget.at_checkpoints():
            nulls = blank_nodes_for(state, rest, patterns)
    except LimitReached as reached:
        stopped = reached.stop
    by_value = {query: state.ontologies.matching(query) for query in patterns}
    variants = {query: list(with_blank_answers(asked)) if nulls else [asked] for query, asked in by_value.items()}
    with tagging(state, nulls):
        results = solve(rest.with_queries([*plain, *chain.from_iterable(variants.values())]), limits)
    each = iter(results[len(plain) :])
    parts = {query: [next(each) for _ in listed] for query, listed in variants.items()}
    unchecked = results.stopped if all(found.complete for found in results) else None
    return iter(results), _Matched(parts, stopped or unchecked)


def _result(state: State, query: SparqlQuery, matching: Matching, matched: _Matched, budget: Budget) -> Answers:
    asked = matching.queries()
    parts = [part for one in asked for part in matched.parts[one]]
    stopped = next((part.stopped for part in parts if part.stopped), matched.unchecked)
    rows: Sequence[Row] = []
    if stopped and non_monotone_feature(query):
        stopped = stopped.within("non_monotone")
    else:
        is_late = stopped and budget.remaining() < OVERTIME
        try:
            with budget.within(OVERTIME, overtime=True) if is_late else nullcontext(), budget.at_checkpoints():
                tables = matching.rows({one: _joined(matched.parts[one]) for one in asked})
                if state.program.ontologies:
                    tables, warnings = joining_by_value(query, matching, tables)
                    state.warnings += warnings
                rows, cut_short, warnings = evaluate(query, matching, tables, budget)
            state.warnings += warnings
        except LimitReached as reached:
            cut_short = reached.stop
        stopped = stopped or cut_short
    is_graph, prefixes = query.template is not None, state.program.prefixes
    if matching.open_patterns and RDF not in prefixes.values():  # for rdf:type
        prefixes = {"rdf": RDF} | prefixes
    return Answers(
        label=query.label,
        variables=TRIPLE_COLUMNS if is_graph else query.select.variables,
        count=len(rows),
        strategy="+".join(dict.fromkeys(part.strategy for part in parts)) or "sparql",
        stopped=stopped,
        rows=rows,
        left_out=_left_out(state, asked),
        prefixes=prefixes,
        names=("subject", "predicate", "object") if is_graph else query.names,
        is_graph=is_graph,
    )


def _left_out(state: State, patterns: Sequence[Query]) -> tuple[Diagnostic, ...] | None:
    if not state.program.ontologies:
        return None
    rules = with_outlines(state, state.program).rules if state.stated.rules else []
    return left_out(state, read_by(patterns, Relevance(rules).rules(query.body for query in patterns)))


def _joined(parts: Sequence[Answers]) -> Sequence[Row]:
    if len(parts) == 1:
        return listed_rows(parts[0])
    return [row for place, part in enumerate(parts) for row in (untagged(part) if place else part)]
