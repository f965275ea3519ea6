"""Naming the axioms that were left out of an ontology, and can bear on answers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from dlgp.results.answers import QueryResult
from dlgp.runtime.diagnostics import Diagnostic

FOOTER = "These are the answers for the translated part of the ontology."
MAX_NAMED = 3


def exactness_json(left_out: Sequence[Diagnostic] | None) -> dict[str, Any]:
    if left_out is None:
        return {}
    axioms = [{"file": one.span.file, "line": one.span.line, "axiom": _axiom(one)} for one in left_out]
    return {"exact": not left_out, "left_out": axioms}


def exactness_lines(results: Iterable[QueryResult]) -> Iterator[str]:
    """Nothing if all are exact. Queries that the same axioms bear on are listed together."""
    labels: dict[tuple[Diagnostic, ...], list[str]] = {}
    for answers in results:
        if answers.left_out:
            labels.setdefault(tuple(answers.left_out), []).append(f"[{answers.label}]")
    for warnings, queries in labels.items():
        others = f" and {len(queries) - MAX_NAMED:,} more" if len(queries) > MAX_NAMED else ""
        yield from left_out_lines(warnings, ", ".join(queries[:MAX_NAMED]) + others, "query")
    if labels:
        yield FOOTER


def left_out_lines(warnings: Sequence[Diagnostic], subject: str, command: str) -> Iterator[str]:
    from dlgp.render.diagnostics import harmless

    yield harmless(f"Left out, and can bear on {subject}:")
    for one in warnings[:MAX_NAMED]:
        yield harmless(f"  {one.span.file}:{one.span.line}: {_axiom(one)}")
    if len(warnings) > MAX_NAMED:
        yield f"  and {len(warnings) - MAX_NAMED:,} more, which dlgp {command} --format json lists"


def _axiom(warning: Diagnostic) -> str:
    from dlgp.render.diagnostics import UNTRANSLATED

    return warning.message.partition(": ")[2] if warning.code == UNTRANSLATED else warning.message
