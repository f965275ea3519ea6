"""The wording that the command line and the shell share: lists of diagnostics, violations, and what to try next."""

from collections.abc import Collection, Iterator

from dlgp.chase.violations import InconsistentError
from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.render import render

UNTRANSLATED = "untranslated-axiom"
_ADVICE = {
    "default budget": "give more time with --timeout; dlgp analyse shows which rules are to blame",
    "timeout": "give more time with --timeout",
    "round": "raise --max-rounds",
    "derived fact": "raise --max-facts",
    "rewriting cannot": "use --strategy auto or --strategy chase",
    "equalit": "answer the query with dlgp query, whose chase handles equality",
    "rewriting": "raise --max-rewritings",
    "union was built": "raise --memory-limit; dlgp query and dlgp rewrite --to datalog or sql keep the union smallest",
    "spill no more": "give --memory-limit, past which DuckDB may use all the free disk space",
    "memory": "raise --memory-limit, or use --store duckdb:, which spills to disk",
}


def render_all(diagnostics: Collection[Diagnostic], *, colour: bool = False) -> Iterator[str]:
    """Each diagnostic in full, but for the warnings about axioms, which are summed up by kind."""
    kinds: dict[str, list[Diagnostic]] = {}
    for found in diagnostics:
        if found.code == UNTRANSLATED and found.severity == "warning":
            kinds.setdefault(found.message.partition(": ")[0], []).append(found)
        else:
            yield render(found, colour=colour)
    for first, *others in kinds.values():
        yield render(first, colour=colour)
        if others:
            yield f"  and {len(others):,} more of this kind, which --format json lists"


def violation_diagnostic(error: InconsistentError) -> Diagnostic:
    span = error.violation.statement.span or Span("dlgp", 1)
    hint = "dlgp explain shows a smallest set of statements that conflict"
    return Diagnostic("error", "inconsistent", str(error), span, hint, error.excerpt)


def advice(reason: str) -> str:
    """What to try after a run stopped short for this reason."""
    return next((text for clue, text in _ADVICE.items() if clue in reason), "raise the limit, or try another strategy")
