"""Choosing the queries that a call is about, and checking them against the program."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from dlgp.api.headers import note_reads
from dlgp.api.loading import read_typed_sparql
from dlgp.api.outputs import hide_password, without_password
from dlgp.api.state import State
from dlgp.formats.sparql.detection import is_sparql
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import ForeignQuery
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, InputError
from dlgp.syntax.queries import TYPED, choose_queries
from dlgp.syntax.queries import Labels as Labels


def chosen(
    state: State, text: str | None, label: Labels, *, one: bool = False, parameters: Mapping[str, object] | None = None
) -> ExtendedProgram:
    """What is stated, with the queries in the text, those with the labels, or all. `one` refuses any other number."""
    asked = selected(state, text, label, parameters or ())
    if parameters:
        from dlgp.api.parameters import with_values

        require_conjunctive("a query with parameters", asked.pure)
        asked = with_values(asked, parameters)
    note_reads(state, asked)
    check_queries(state, asked)
    if one and (number := len(asked.all_queries())) != 1:
        raise DlgpError(f"expected one query, and there are {number}: give its text or label, or ask for all")
    if state.program.ontologies:
        matching = list(map(state.ontologies.matching, asked.pure.queries))
        return replace(asked, pure=replace(asked.pure, queries=matching))
    return asked


def check_queries(state: State, asked: ExtendedProgram) -> None:
    """Warn of what would leave the program's queries without answers."""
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


def require_conjunctive(call: str, program: Program) -> None:
    for query in program.queries:
        if isinstance(query, ForeignQuery) and (span := query.span):
            line = "".join(program.texts.get(span.file, "").split("\n")[span.line - 1 : span.line])
            message = f"{call} takes SPARQL only if it is conjunctive"
            hint = "keep to SELECT or ASK over triple patterns, or choose another query"
            raise InputError([Diagnostic("error", "not-conjunctive", message, span, hint, line)])


def selected(state: State, text: str | None, label: Labels, given: Collection[str] = ()) -> ExtendedProgram:
    """As `choose_queries`. A store's URL may be given here by mistake, so errors quote it without its password."""
    program = state.stated
    if text and is_sparql(text):
        typed, text = read_typed_sparql(state, text, TYPED), None
        pure = replace(program.pure, queries=typed.queries, texts=program.pure.texts | typed.texts)
        program = replace(program, pure=pure, queries=[])
    try:
        return choose_queries(program, text, label, given)
    except InputError as error:
        failure = error
    text = text and "\n".join(map(hide_password, text.split("\n")))
    choose_queries(
        program, text, list(map(without_password, [label] if isinstance(label, str) else label or ())), given
    )
    raise failure
