"""Choosing the queries that a call is about, and checking them against the program."""

from dataclasses import replace

from dlgp.api.outputs import hide_password, without_password
from dlgp.api.state import State
from dlgp.logic.formulas import Query
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import DlgpError, InputError
from dlgp.syntax.queries import Labels as Labels
from dlgp.syntax.queries import select_queries


def chosen_queries(state: State, text: str | None, label: Labels) -> list[Query]:
    """Those in the text, those with the labels, or all those loaded."""
    from dlgp.syntax.lints import lint_queries

    queries, program = selected(state.program, text, label)
    program = replace(state.full_program(queries), texts=program.texts)
    state.warnings += lint_queries(program, queries)
    if state.stored.sources:
        from dlgp.api.storing import require_readable

        require_readable(state.stored, program, queries)
    return queries


def chosen_query(state: State, text: str | None, label: Labels) -> Query:
    if len(queries := chosen_queries(state, text, label)) != 1:
        raise DlgpError(f"expected one query, and there are {len(queries)}: give its text or label, or ask for all")
    return queries[0]


def selected(program: Program, text: str | None, label: Labels) -> tuple[list[Query], Program]:
    """As `select_queries`. A store's URL may be given here by mistake, so errors quote it without its password."""
    try:
        return select_queries(program, text, label)
    except InputError as error:
        failure = error
    text = text and "\n".join(map(hide_password, text.split("\n")))
    select_queries(program, text, list(map(without_password, [label] if isinstance(label, str) else label or ())))
    raise failure
