"""Which queries a call is about: those in a text, those with given labels, or all those loaded."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query, Span
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic, InputError, input_error
from dlgp.syntax.extended_reader import read_leniently

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedQuery

Labels: TypeAlias = str | Sequence[str] | None

TYPED = "<query>"
LISTED_LABELS = 20


def select_queries(program: Program, text: str | None, label: Labels) -> tuple[list[Query], Program]:
    """As `choose_queries`, for a caller that takes plain ones only."""
    chosen = choose_queries(ExtendedProgram(program), text, label)
    if chosen.queries:
        from dlgp.syntax.refusals import refusals

        raise InputError(refusals("this call", chosen.statements(), chosen.pure))
    return chosen.pure.queries, chosen.pure


def choose_queries(
    program: ExtendedProgram, text: str | None, label: Labels, given: Collection[str] = ()
) -> ExtendedProgram:
    """The program with only those queries, each with a label, and with the text that they can be quoted from."""
    queries: list[Query | ExtendedQuery] = program.all_queries()
    if text is not None:
        typed = _read_queries(text, program.pure, given)
        queries = typed.all_queries()
        program = replace(program, pure=replace(program.pure, texts=program.pure.texts | typed.pure.texts))
    queries = [query if query.label else replace(query, label=f"q{place}") for place, query in enumerate(queries, 1)]
    labels = [label] if isinstance(label, str) else label or ()
    known = list(dict.fromkeys(query.label for query in queries))
    for wanted in labels:
        if wanted not in known:
            listed = ", ".join(known[:LISTED_LABELS]) + ", ..." * (len(known) > LISTED_LABELS)
            hint = f"the labels are {listed}" if known else "the inputs hold no query"
            raise input_error("unknown-label", f"no query is labelled {wanted}", TYPED, hint)
    return program.with_queries([query for query in queries if not labels or query.label in labels])


def _read_queries(text: str, program: Program, given: Collection[str]) -> ExtendedProgram:
    typed = read_leniently(text, TYPED, program.prefixes, program.base, given)
    others = [one.span for kind in (typed.pure.facts, typed.all_rules(), typed.all_constraints()) for one in kind]
    others += [one.span for one in typed.imports] + [one.span for one in typed.views]
    if others or typed.pure.sources or not typed.all_queries():
        span = (others[0] if others else None) or Span(TYPED, 1)
        excerpt = "".join(text.splitlines()[span.line - 1 : span.line])
        hint = "a query looks like ?(X) :- p(X)."
        raise InputError([Diagnostic("error", "not-a-query", "expected a query", span, hint, excerpt)])
    return typed
