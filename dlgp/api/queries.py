"""Choosing the queries that a call is about, and checking them against the program."""

from dataclasses import replace

from dlgp.api.state import State
from dlgp.logic.formulas import Query
from dlgp.runtime.diagnostics import DlgpError
from dlgp.syntax.queries import Labels as Labels
from dlgp.syntax.queries import select_queries


def chosen_queries(state: State, text: str | None, label: Labels) -> list[Query]:
    """Those in the text, those with the labels, or all those loaded."""
    from dlgp.syntax.lints import lint_queries

    queries, program = select_queries(state.program, text, label)
    state.settling.expect(queries)
    program = replace(state.full_program(), texts=program.texts)
    state.warnings += lint_queries(program, queries)
    if state.stored.sources:
        from dlgp.api.storing import require_readable

        require_readable(state.stored, program, queries)
    return queries


def chosen_query(state: State, text: str | None, label: Labels) -> Query:
    if len(queries := chosen_queries(state, text, label)) != 1:
        raise DlgpError(f"expected one query, and there are {len(queries)}: give its text or label, or ask for all")
    return queries[0]
