"""Which queries a call is about: those in a text, those with given labels, or all those loaded."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from dlgp.logic.formulas import Query, Span, Statement
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors, input_error
from dlgp.syntax.reader import read

Labels: TypeAlias = str | Sequence[str] | None

TYPED = "<query>"
LISTED_LABELS = 20


def select_queries(program: Program, text: str | None, label: Labels) -> tuple[list[Query], Program]:
    """The queries, each with a label, and the program with the text that they can be quoted from."""
    queries = program.queries
    if text is not None:
        typed = _read_queries(text, program)
        queries, program = typed.queries, replace(program, texts=program.texts | typed.texts)
    queries = [query if query.label else replace(query, label=f"q{place}") for place, query in enumerate(queries, 1)]
    labels = [label] if isinstance(label, str) else label or ()
    known = list(dict.fromkeys(query.label for query in queries))
    for wanted in labels:
        if wanted not in known:
            listed = ", ".join(known[:LISTED_LABELS]) + ", ..." * (len(known) > LISTED_LABELS)
            hint = f"the labels are {listed}" if known else "the inputs hold no query"
            raise input_error("unknown-label", f"no query is labelled {wanted}", TYPED, hint)
    return [query for query in queries if not labels or query.label in labels], program


def _read_queries(text: str, program: Program) -> Program:
    typed, diagnostics = read(text, TYPED, prefixes=program.prefixes, base=program.base)
    if has_errors(diagnostics):  # the last dot is optional here
        typed, again = read(text + "\n.", TYPED, prefixes=program.prefixes, base=program.base)
        if has_errors(again):
            raise InputError(diagnostics)
    others: list[Statement] = [*typed.facts, *typed.rules, *typed.constraints]
    if others or typed.sources or not typed.queries:
        span = (others[0].span if others else None) or Span(TYPED, 1)
        excerpt = "".join(text.splitlines()[span.line - 1 : span.line])
        hint = "a query looks like ?(X) :- p(X)."
        raise InputError([Diagnostic("error", "not-a-query", "expected a query", span, hint, excerpt)])
    return typed
