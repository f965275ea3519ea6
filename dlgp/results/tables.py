"""Answers as tables: aligned text for terminals, and HTML for notebooks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from unicodedata import combining, east_asian_width

from dlgp.logic.columns import BATCH_ROWS, Column, Spelling, distinct_terms, in_batches, lines_of, separated
from dlgp.logic.terms import Row, Term
from dlgp.results.answers import Answers, held_rows
from dlgp.syntax.writer import Writer

HTML_ROWS = 100
WIDEST_COLUMN = 100
"""A longer cell is printed whole, but does not widen the other rows."""


def verdict(answers: Answers) -> str:
    """Of a Boolean query."""
    return "true" if answers.count else "false" if answers.complete else "unknown"


def summary(answers: Answers) -> str:
    """As in `3 answers (chase)`, `true (compiled)` or `at least 3 answers (chase, incomplete)`."""
    if not answers.variables:
        size = verdict(answers)
        size += f", with confidence {answers.confidence[0]:.9g}" if answers.confidence else ""
    else:
        size = f"{'' if answers.complete else 'at least '}{answers.count:,} answer{'s' * (answers.count != 1)}"
    return f"{size} ({answers.strategy}{'' if answers.complete else ', incomplete'})"


def answers_text(answers: Answers) -> Iterator[str]:
    """In pieces of whole lines."""
    yield f"[{answers.label}] {summary(answers)}\n"
    yield from _table_text(answers)
    for rejection in answers.rejected or ():
        yield f"{rejection}\n"


def answer_table(answers: Answers) -> Iterator[str]:
    """The lines of the table, of which a Boolean query, or one with no answers, has none."""
    return lines_of(_table_text(answers))


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = list(map(_column_width, zip(header, *rows, strict=True)))
    return (_line(row, widths) for row in (header, ["-" * width for width in widths], *rows))


def spelled_batches(rows: Sequence[Row], spellings: Sequence[Spelling], last: Column | None) -> Iterator[list[Column]]:
    """The columns of each batch of rows, each in its spelling, and then that batch's part of a further column."""
    for number, batch in enumerate(in_batches(rows)):
        columns = [spelling.column(batch, position) for position, spelling in enumerate(spellings)]
        yield columns if last is None else [*columns, last[number * BATCH_ROWS : (number + 1) * BATCH_ROWS]]


def answers_html(answers: Answers) -> str:
    from html import escape

    term = Writer(answers.prefixes).term
    header = _header(answers, term)
    rows = [list(map(term, row)) for row in (held_rows(answers) or ())[:HTML_ROWS]]
    for row, value in zip(rows, answers.confidence or (), strict=False):
        row.append(f"{value:.9g}")
    caption = f"[{answers.label}] {summary(answers)}" + (f": {answers.reason}" if answers.reason else "")
    if len(rows) == HTML_ROWS < answers.count:
        caption += f"; the first {HTML_ROWS} are shown"
    head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><caption>{escape(caption)}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _table_text(answers: Answers) -> Iterator[str]:
    if not (answers.variables and (rows := held_rows(answers))):
        return
    writer = Writer(answers.prefixes)
    header = _header(answers, writer.term)
    confidence = None if answers.confidence is None else [f"{value:.9g}" for value in answers.confidence]
    cells: list[Iterable[str]] = [map(writer.term, distinct_terms(rows, at)) for at in range(len(answers.variables))]
    cells += [confidence] if confidence else []
    widths = [_column_width([title, *column]) for title, column in zip(header, cells, strict=True)]
    yield f"{_line(header, widths)}\n{_line(['-' * width for width in widths], widths)}\n"
    spellings = [_padded_spelling(writer.term, width) for width in widths[:-1]]
    for columns in spelled_batches(rows, spellings if confidence else [*spellings, writer.spelling], confidence):
        yield separated(columns, "  ")


def _header(answers: Answers, term: Callable[[Term], str]) -> list[str]:
    return [*map(term, answers.variables), *["confidence"] * (answers.confidence is not None)]


def _padded_spelling(spell: Callable[[Term], str], width: int) -> Spelling:
    return Spelling(lambda term: _padded(spell(term), width))


def _line(cells: Sequence[str], widths: Sequence[int]) -> str:
    return "  ".join([*map(_padded, cells[:-1], widths), cells[-1]])


def _padded(cell: str, width: int) -> str:
    return cell + " " * (width - _width(cell))


def _column_width(cells: Iterable[str]) -> int:
    return min(WIDEST_COLUMN, max(map(_width, cells)))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if combining(character) else 1 + (east_asian_width(character) in "WF") for character in text)
