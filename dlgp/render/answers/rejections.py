"""An answer that a context drops, as text and as JSON."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dlgp.render.words import place
from dlgp.results.rejection import Breach, Kind, RejectedAnswer, grounds
from dlgp.syntax.writer import Writer

_VERDICTS: dict[Kind, str] = {
    "violation": "violates",
    "no-witness": "has no witness for",
    "invalid-witness": "has no valid witness for",
}


def rejection_lines(rejected: RejectedAnswer) -> Iterator[str]:
    breaches, prefixes = grounds(rejected)
    writer = Writer(prefixes)
    yield f"rejected: {', '.join(map(writer.term, rejected.answer)) or 'true'}"
    if rejected.confidence is not None:
        yield f"  its confidence, {rejected.confidence:.9g}, is below the threshold"
    for kind, constraint, facts in breaches:
        where = f"  ({place(constraint)})" if constraint.span else ""
        yield f"  {writer.atom(facts[0].fact)} {_VERDICTS[kind]} {writer.statement(constraint)}{where}"
        for fact, sources in facts:
            named = ", ".join(f"{name} ({confidence:.9g})" for name, confidence in sources.items())
            yield f"    {writer.atom(fact)} from {named}"


def rejection_json(rejected: RejectedAnswer) -> dict[str, Any]:
    breaches, _ = grounds(rejected)
    found = {"answer": list(rejected.answer), "reasons": [_as_json(breach, Writer()) for breach in breaches]}
    return found if rejected.confidence is None else found | {"confidence": rejected.confidence}


def _as_json(breach: Breach, writer: Writer) -> dict[str, Any]:
    kind, constraint, facts = breach
    return {
        "kind": kind,
        "constraint": writer.statement(replace(constraint, label="")),
        "label": constraint.label,
        "file": constraint.span.file if constraint.span else "",
        "line": constraint.span.line if constraint.span else 0,
        "facts": [
            {
                "fact": writer.atom(fact),
                "sources": [{"source": name, "confidence": confidence} for name, confidence in sources.items()],
            }
            for fact, sources in facts
        ],
    }
