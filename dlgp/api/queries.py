"""Choosing the queries that a call is about, and checking them against the program."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from dlgp.api.outputs import hide_password, without_password
from dlgp.api.state import State, require_pure
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query
from dlgp.runtime.diagnostics import DlgpError, InputError
from dlgp.syntax.queries import Labels as Labels
from dlgp.syntax.queries import choose_queries


def chosen(
    state: State, text: str | None, label: Labels, *, one: bool = False, parameters: Mapping[str, object] | None = None
) -> ExtendedProgram:
    """What is stated, with the queries in the text, those with the labels, or all. `one` refuses any other number."""
    asked = selected(state.stated, text, label, parameters or ())
    if parameters:
        from dlgp.api.parameters import with_values

        asked = with_values(asked, parameters)
    if asked.is_pure:
        from dlgp.syntax.lints import lint_queries

        queries = asked.pure.queries
        program = replace(state.full_program(queries), texts=asked.pure.texts)
        state.warnings += lint_queries(program, queries)
    else:
        from dlgp.api.extended import checked_outline

        program = checked_outline(state, asked)
        queries = program.queries
    if state.stored.sources:
        from dlgp.api.storing import require_readable

        require_readable(state.stored, program, queries)
    if one and len(queries) != 1:
        raise DlgpError(f"expected one query, and there are {len(queries)}: give its text or label, or ask for all")
    return asked


def plain_queries(call: str, asked: ExtendedProgram) -> list[Query]:
    """Those of `chosen`, for a call that takes no extended statement."""
    require_pure(call, asked)
    return asked.pure.queries


def selected(program: ExtendedProgram, text: str | None, label: Labels, given: Collection[str] = ()) -> ExtendedProgram:
    """As `choose_queries`. A store's URL may be given here by mistake, so errors quote it without its password."""
    try:
        return choose_queries(program, text, label, given)
    except InputError as error:
        failure = error
    text = text and "\n".join(map(hide_password, text.split("\n")))
    choose_queries(
        program, text, list(map(without_password, [label] if isinstance(label, str) else label or ())), given
    )
    raise failure
