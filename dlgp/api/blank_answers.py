"""Letting the blank nodes of a knowledge base's data be answers: see `dlgp.sparql.blank_nodes`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

from dlgp.api.answers import AnswerSets
from dlgp.api.state import State
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query
from dlgp.logic.program import Program
from dlgp.logic.terms import Term
from dlgp.runtime.limits import Limits
from dlgp.sparql.blank_nodes import BlankTags, stated_nulls

Solver: TypeAlias = Callable[[ExtendedProgram, Limits | None], AnswerSets]
"""It answers a program's queries, if dlgp can write them."""


def blank_nodes_for(state: State, rest: ExtendedProgram, patterns: Sequence[Query]) -> list[Term]:
    """Those that the patterns depend on, when they are asked beside the queries of `rest`."""
    asked = rest.with_queries([*rest.all_queries(), *patterns])
    if asked.is_pure:
        program = state.full_program(asked.pure.queries)
    else:
        from dlgp.api.extended import full_stated

        program = full_stated(state, asked.all_queries()).pure
    return stated_nulls(with_outlines(state, program), patterns)


@contextmanager
def tagging(state: State, nulls: Sequence[Term]) -> Iterator[None]:
    state.blank_nodes = BlankTags(nulls) if nulls else None
    try:
        yield
    finally:
        state.blank_nodes = None


def with_outlines(state: State, program: Program) -> Program:
    """The program, with a plain rule that has the predicates of each extended one."""
    if not (rules := state.mapped().rules):
        return program
    from dlgp.syntax.extended_checks import outlined

    return outlined(ExtendedProgram(program, rules))
