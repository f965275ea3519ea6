"""What the calls do in addition for extended statements. Nothing imports this until it has met one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

from dlgp.api.state import State
from dlgp.logic.extended import ExtendedQuery
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query
from dlgp.logic.functions import BUILT_IN, Functions
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.owl.semantics import TESTING
from dlgp.reasoning.outcomes import Outcome
from dlgp.reasoning.planning import Strategy
from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import Budget, Limits
from dlgp.runtime.stops import Stop
from dlgp.strata.reasoner import StratifiedReasoner
from dlgp.syntax.extended_checks import extended_errors, lint_extended_queries, outlined, query_outline
from dlgp.transform.table_atoms import named_tables


def functions_of(state: State) -> Functions:
    if not state.ontologies.late_tests:
        return {**BUILT_IN, **state.functions}
    from dlgp.owl.computing import testing_rules

    tests = {function.name: function for _, function in testing_rules(state.ontologies.late_tests)}
    return {**BUILT_IN, **state.functions, **tests}


def full_stated(state: State, queries: Sequence[Query | ExtendedQuery]) -> ExtendedProgram:
    """As `State.full_program`, with the extended rules and constraints."""
    stated = state.mapped(queries)
    theory = outlined(ExtendedProgram(rules=stated.rules, constraints=stated.constraints))
    reads = [Query((), rule.head + rule.body) for rule in theory.rules]
    reads += [Query((), check.body) for check in theory.constraints]
    if not state.program.ontologies:
        return replace(stated, pure=state.with_implied([*map(query_outline, queries), *reads], stated=stated))
    from dlgp.owl.computing import by_value, scopes, testing_rules

    # With an ontology, literals match by value, and computed ones meet its data ranges.
    reads += [scope for each in stated.with_queries([*queries]).statements() for scope in scopes(each.literals)]
    pure, ontologies = state.with_implied([*map(query_outline, queries), *reads], stated=stated), state.ontologies
    rules = [by_value(rule, ontologies) for rule in stated.rules]
    rules += [rule for rule, _ in testing_rules(ontologies.late_tests)]
    constraints = [by_value(check, ontologies) for check in stated.constraints]
    return replace(stated, pure=pure, rules=rules, constraints=constraints)


def require_sound(state: State, program: ExtendedProgram) -> None:
    """Raise the errors that only show in a whole program."""
    if errors := extended_errors(program, functions_of(state)):
        raise InputError(errors)


def checked_outline(state: State, asked: ExtendedProgram) -> Program:
    """Check the queries against the program. Returns a plain program with the same predicates in each statement."""
    queries = asked.all_queries()
    pure = replace(full_stated(state, queries).pure, texts=asked.pure.texts, queries=asked.pure.queries)
    program = replace(asked, pure=pure)
    if errors := extended_errors(replace(program, rules=[], constraints=[]), functions_of(state)):
        raise InputError(errors)
    state.warnings += lint_extended_queries(program, queries)
    return outlined(program)


@contextmanager
def stratified(
    state: State, limits: Limits | None, queries: Sequence[Query | ExtendedQuery], *, own: bool = False
) -> Iterator[tuple[StratifiedReasoner, Budget]]:
    """As `State.run`. With `own` the reasoner is a new one, and the caller's to close."""
    with state.running(limits) as budget:
        program = full_stated(state, queries)
        with state.locating(program.pure):
            state.prepare_schema(program.pure, budget)
        kept = state.strata
        if own or kept is None or kept.program.pure is not program.pure:
            require_sound(state, program.with_queries([]))
            if program.views or named_tables(program.with_queries([]).statements()):
                from dlgp.transform.table_reads import plan_reads

                program = plan_reads(program, None, budget, narrow=False).program
            kept = StratifiedReasoner(program, state.engines, functions_of(state))
            if not own:
                state.keep_strata(kept)
        with state.locating(program.pure):
            yield kept, budget
        state.warnings += [warning for warning in kept.warnings if warning.span != TESTING]


def answer_extended(
    state: State, asked: ExtendedProgram, strategy: Strategy, limits: Limits | None, *, count: bool, keep: bool
) -> tuple[list[Query], list[Outcome], Stop | None]:
    """The `shown_queries`, and their results."""
    queries = asked.all_queries()
    with stratified(state, limits, queries) as (strata, budget):
        if asked.pure.ontologies:
            from dlgp.owl.computing import by_value

            queries = [each if isinstance(each, Query) else by_value(each, state.ontologies) for each in queries]
        outcomes, unchecked = strata.answer(queries, strategy, budget, count=count, keep=keep)
    return shown_queries(asked), outcomes, unchecked


def shown_queries(asked: ExtendedProgram) -> list[Query]:
    """For each query, a plain one with its label, its columns and its atoms."""
    shown = []
    for query in asked.all_queries():
        body = query_outline(query).body
        shown.append(Query(columns_of(query), body, query.label, names=query.names if isinstance(query, Query) else ()))
    return shown


def columns_of(query: Query | ExtendedQuery) -> Row:
    """A computed answer term is named after its function, as `Sum` is, or else `Value`. Repeats are numbered."""
    taken, names = {term for term in query.answer if isinstance(term, str)}, []
    for term in query.answer:
        if not isinstance(term, str):
            stem = term.function.capitalize() if term.function[0].isalpha() else "Value"
            term = next(name for number in count(1) if (name := stem + str(number) * (number > 1)) not in taken)
            taken.add(term)
        names.append(term)
    return tuple(names)
