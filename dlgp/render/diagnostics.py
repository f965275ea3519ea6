"""Diagnostics as text for people and as JSON for scripts. No character of the input can drive the terminal."""

import unicodedata
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from dlgp.logic.formulas import Span
from dlgp.render.painter import Painter
from dlgp.render.stops import Audience
from dlgp.render.tables import cell_width
from dlgp.runtime.diagnostics import Diagnostic

if TYPE_CHECKING:
    from dlgp.chase.violations import InconsistentError

UNTRANSLATED = "untranslated-axiom"
_WIDTH = 160
"""A longer source line is clipped around the caret."""


def render(diagnostic: Diagnostic, *, colour: bool = False, room: int | None = None) -> str:
    """The message, the source line, a caret and the hint, with no final line end. `room` is a terminal's width."""
    paint = Painter(colour).paint
    span, severity = diagnostic.span, diagnostic.severity
    place = paint(f"{harmless(span.file)}:{span.line}:{span.column}:", "bold")
    lines = [f"{place} {paint(severity + ':', severity)} {_prose(diagnostic.message)}"]
    if diagnostic.excerpt.strip():
        before, marked, after = _clip(diagnostic, min(_WIDTH, room - len("  ......")) if room else _WIDTH)
        lines.append(f"  {before}{marked}{after}".rstrip())
        lines.append("  " + " " * cell_width(before) + paint("^" * max(cell_width(marked), 1), severity))
    if diagnostic.hint:
        lines.append(f"  {paint('hint:', 'hint')} {_prose(diagnostic.hint)}")
    return "\n".join(lines)


def render_all(
    diagnostics: Collection[Diagnostic],
    audience: Audience = "command",
    *,
    colour: bool = False,
    room: int | None = None,
) -> Iterator[str]:
    """Each diagnostic in full, but for the warnings about axioms, which are summed up by kind."""
    kinds: dict[str, list[Diagnostic]] = {}
    for found in diagnostics:
        if found.code == UNTRANSLATED and found.severity == "warning":
            kinds.setdefault(found.message.partition(": ")[0], []).append(found)
        else:
            yield render(found, colour=colour, room=room)
    for first, *others in kinds.values():
        yield render(first, colour=colour, room=room)
        if others:
            command = "" if audience == "command" else "dlgp check "
            yield f"  and {len(others):,} more of this kind, which {command}--format json lists"


def violation_diagnostic(error: "InconsistentError", audience: Audience = "command") -> Diagnostic:
    span = error.violation.statement.span or Span("dlgp", 1)
    hint = f"{'.explain' if audience == 'shell' else 'dlgp explain'} shows a smallest set of statements that conflict"
    return Diagnostic("error", "inconsistent", str(error), span, hint, error.excerpt)


def as_json(diagnostic: Diagnostic) -> dict[str, str | int]:
    span = diagnostic.span
    return {
        "file": span.file,
        "line": span.line,
        "column": span.column,
        "severity": diagnostic.severity,
        "code": diagnostic.code,
        "message": diagnostic.message,
        "hint": diagnostic.hint,
    }


def _clip(diagnostic: Diagnostic, width: int) -> tuple[str, str, str]:
    """The source line before, in and after the span, as shown."""
    line, span = diagnostic.excerpt.rstrip("\r\n"), diagnostic.span
    start = min(max(span.column - 1, 0), len(line))
    end = span.end_column - 1 if span.end_line == span.line else len(line) if span.end_line else start + 1
    left = max(min(start - width // 3, len(line) - width), 0)
    right = left + width
    end = min(max(end, start), right)
    before = ("..." if left else "") + harmless(line[left:start])
    return before, harmless(line[start:end]), harmless(line[end:right]) + ("..." if right < len(line) else "")


def _prose(text: str) -> str:
    return "\n    ".join(map(harmless, text.split("\n")))


def harmless(text: str) -> str:
    return text if text.isprintable() else "".join(map(_shown, text))


def _shown(character: str) -> str:
    if character == "\t":
        return "    "
    if character.isprintable():
        return character
    return " " if unicodedata.category(character) == "Zs" else "\ufffd"
