"""dlgp text to a program, by the fastest of three ways that fits each statement.

Runs of plain facts in a large text are split into rows (`bulk`), other ordinary statements are scanned (`scanner`),
and the rest, errors included, go to Lark one at a time (`parser`). Invariant: the result is that of the parser alone.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Fact, Statement, variables
from dlgp.logic.program import Program
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import checkpoint, collector_paused
from dlgp.syntax.builder import Builder
from dlgp.syntax.scanner import Scanner
from dlgp.syntax.scope import SPACES, Scope, Unreadable

if TYPE_CHECKING:
    from dlgp.syntax.bulk import TextFacts

BULK_SIZE = 1 << 16
"""From this many characters on, plain facts become rows."""
WHOLE_TEXT_SIZE = 1 << 22
"""From this many on, their text is let go."""


def read(
    text: str, file: str, *, prefixes: Mapping[str, str] | None = None, base: str = ""
) -> tuple[Program, list[Diagnostic]]:
    """The good statements of a text, and its errors. `prefixes` and `base` are in force at its start."""
    return read_into(Builder(text, file, prefixes, base))


def read_into(builder: Builder) -> tuple[Program, list[Diagnostic]]:
    """As `read`, for the builder's text."""
    text, file = builder.locator.text, builder.locator.file
    facts = _text_facts(file) if len(text) >= BULK_SIZE else None
    with collector_paused():
        stretches = _read_items(builder, facts)
    if facts is not None and facts.count():
        builder.program.sources.append(facts)
        if len(text) >= WHOLE_TEXT_SIZE:
            text = _blank_all_but(builder, stretches)
    if text:
        builder.program.texts[file] = text
    return builder.program, builder.diagnostics()


def read_part(text: str, file: str, line: int, scope: Scope) -> tuple[ExtendedProgram, list[Diagnostic], Scope]:
    """As `read_extended`, for the part of a file that starts at `line`, under `scope`. Also gives the last scope."""
    builder, facts = Builder(text, file, scope.prefixes, scope.base), _text_facts(file)
    builder.extended = program = ExtendedProgram(builder.program)
    builder.locator.skip_lines(line - 1, 0)
    _read_items(builder, facts)
    builder.program.sources.append(facts)
    return program, builder.diagnostics(), builder.scope


def read_constant(text: str) -> Term | None:
    """The term, if the text is exactly one constant that needs no prefix."""
    if text != text.strip(SPACES) or (":" in text and text[0] not in "<\"'"):
        return None
    try:
        return _UNPREFIXED.constant(text)
    except Unreadable:
        return None


_UNPREFIXED = Scope()


def _text_facts(file: str) -> "TextFacts":
    from dlgp.syntax.bulk import TextFacts

    return TextFacts(file)


def _read_items(builder: Builder, facts: "TextFacts | None") -> list[tuple[int, int]]:
    """Fill the builder and the rows. Returns the stretches of the statements that became objects."""
    scanner, text, stretches = Scanner(builder), builder.locator.text, []
    offset = scanner.skip(0)
    statement: Statement | None
    while offset < len(text):
        checkpoint()
        start = offset
        try:
            if text[start] == "@":
                offset = scanner.skip(scanner.directive(start))
                continue
            if builder.open_tops:
                builder.close_header()
            statement, end, offset = scanner.statement(start)
        except Unreadable:
            from dlgp.syntax.parser import read_item

            statement, end = read_item(builder, start)
            if builder.flooded:
                break
            offset = scanner.skip(end)
            if statement is None and builder.extended:  # an extended statement may be quoted too
                stretches.append((start, end))
        if facts is not None and isinstance(statement, Fact) and statement.span and _is_plain(statement):
            facts.add(statement.atoms[0], statement.span.line)
            offset = scanner.skip(facts.read_lines(builder.locator, builder.scope, offset))
        elif statement is not None:
            builder.program.add(statement)
            stretches.append((start, end))
    builder.close_header()
    return stretches


def _is_plain(fact: Fact) -> bool:
    return len(fact.atoms) == 1 and not fact.label and fact.atoms[0].predicate != EQUALITY and not variables(fact.atoms)


def _blank_all_but(builder: Builder, stretches: list[tuple[int, int]]) -> str:
    """A copy of the text with all but the given stretches left out. They keep their lines and columns."""
    pieces, line, column = [], 1, 1
    for start, end in stretches:
        span = builder.locator.span(start, end)
        pieces += ["\n" * (span.line - line), " " * (span.column - (column if span.line == line else 1))]
        pieces.append(builder.locator.text[start:end])
        line, column = span.end_line, span.end_column
    return "".join(pieces)
