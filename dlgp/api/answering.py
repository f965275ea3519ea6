"""Answering queries, under a context or without one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from dlgp.api.answers import Answers, AnswerSets, answer_sets
from dlgp.api.exactness import left_out_of
from dlgp.api.plain_part import plain_queries
from dlgp.api.queries import Labels, chosen
from dlgp.api.state import State, choose
from dlgp.formats.file_names import FRAME
from dlgp.logic.columns import in_order
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import ForeignQuery, Query
from dlgp.logic.program import Program
from dlgp.reasoning.outcomes import Outcome
from dlgp.reasoning.planning import STRATEGIES as STRATEGIES
from dlgp.reasoning.planning import Strategy as Strategy
from dlgp.runtime.limits import Limits
from dlgp.runtime.stops import Stop

if TYPE_CHECKING:
    from dlgp.context.settings import Context


def answer(
    state: State,
    text: str | None,
    label: Labels = None,
    strategy: Strategy = "auto",
    limits: Limits | None = None,
    count: bool = False,
    context: "Context | None" = None,
    rejected: bool = False,
    *,
    one: bool = False,
    keep: bool = True,
    parameters: Mapping[str, object] | None = None,
    unknown: bool = False,
) -> AnswerSets:
    """`one` refuses any other number of queries. Without `keep`, no work is done or kept for later calls."""
    with state.reading(limits):
        asked = chosen(state, text, label, one=one, parameters=parameters)
        choose("strategy", strategy, STRATEGIES)
        is_trusted = not (context or rejected or state.weighted)
        solve = partial(_solved, state, strategy=strategy, keep=keep)
        if is_foreign := is_trusted and any(isinstance(query, ForeignQuery) for query in asked.pure.queries):
            from dlgp.api.sparql import answer_with_sparql

            results = answer_with_sparql(state, asked, limits, count, solve)
        else:
            joined = None
            if strategy == "auto" and not (context or rejected) and _may_join_frames(state, limits):
                from dlgp.api.frame_joins import join_frames

                joined = join_frames(state, asked, limits, count=count)
            results = answers_of(state, *joined, None) if joined else solve(asked, limits, count, context, rejected)
        if is_trusted and any(query.names or query.unselected for query in asked.pure.queries):
            from dlgp.api.conjunctive_sparql import departures

            state.warnings += list(departures(state, asked, results, solve))
        if is_foreign:
            return results
        from dlgp.api.misses import with_misses

        return with_misses(state, asked, results, limits, unknown=unknown, trusted=not context)


def _solved(
    state: State,
    asked: ExtendedProgram,
    limits: Limits | None,
    count: bool = False,
    context: "Context | None" = None,
    rejected: bool = False,
    *,
    strategy: Strategy,
    keep: bool,
) -> AnswerSets:
    """The answers to queries that dlgp can write."""
    if not (context or rejected or state.weighted) and reads_tables(state, asked):
        from dlgp.api.tables import answer_on_tables

        return answers_of(state, *answer_on_tables(state, asked, strategy, limits, count=count, keep=keep))
    if not (asked.is_pure or context or rejected or state.weighted):
        from dlgp.api.extended import answer_extended

        return answers_of(state, *answer_extended(state, asked, strategy, limits, count=count, keep=keep))
    checks = context._program if context else Program()
    reads = [atom for rule in checks.rules for atom in rule.body + rule.head]
    reads += [atom for check in checks.constraints for atom in check.body]
    queries = plain_queries(state, "a query under a context or with confidences", asked, reads)
    with state.run(limits, queries, reads, plain_part=True) as (reasoner, budget):
        if context or rejected or state.weighted:
            from dlgp.context.answering import Run

            program = reasoner.program
            if asked.is_pure and reads_tables(state, asked):
                from dlgp.api.tables import narrowed_for_context

                program = narrowed_for_context(state, asked, reads, budget)
            run = Run(state.context_cache(program), context, queries, strategy, budget, state.warnings)
            results, unchecked = run.results(count=count, rejected=rejected)
            pairs = zip(queries, results, strict=True)
            return answer_sets(
                [
                    replace(found, names=query.names, left_out=left_out_of(state, query, reads))
                    for query, found in pairs
                ],
                unchecked,
            )
        outcomes, unchecked = reasoner.answer(queries, strategy, budget, count=count, keep=keep)
        return answers_of(state, queries, outcomes, unchecked)


def _may_join_frames(state: State, limits: Limits | None) -> bool:
    """Of the limits, such a join could only keep to a timeout."""
    if not state.engines.automatic or state.weighted or (limits and replace(limits, timeout=None) != Limits()):
        return False
    return any(source.name == FRAME for source in state.program.sources)


def reads_tables(state: State, asked: ExtendedProgram) -> bool:
    """Whether the store has tables of the user's, or a statement names a table's columns."""
    if asked.is_pure and not state.stored.sources:
        return False
    from dlgp.logic.tables import Narrowable

    if any(isinstance(source, Narrowable) and source.has_user_tables() for source in state.stored.sources):
        return True
    if asked.is_pure:
        return False
    from dlgp.transform.table_atoms import named_tables

    return bool(asked.views or named_tables(asked.statements()))


def answers_of(
    state: State, queries: Sequence[Query], outcomes: Sequence[Outcome], unchecked: Stop | None
) -> AnswerSets:
    answers = [
        Answers(
            label=query.label,
            variables=query.answer,
            count=total,
            strategy=used,
            stopped=stopped.within("narrowing_bounds") if stopped and stopped.is_time and doubtful else stopped,
            rows=None if rows is None else in_order(rows),
            at_most=None if doubtful is None else total + len(doubtful),
            open=doubtful,
            left_out=left_out_of(state, query) if query.label else None,  # SPARQL's patterns have no label
            prefixes=state.program.prefixes,
            names=query.names,
        )
        for query, (rows, total, used, stopped, doubtful) in zip(queries, outcomes, strict=True)
    ]
    return AnswerSets(answers, unchecked)
