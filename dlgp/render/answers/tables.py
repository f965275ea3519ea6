"""Answers as tables: aligned text for terminals, and HTML for notebooks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from dlgp.logic.columns import BATCH_ROWS, Column, Spelling, distinct_terms, in_batches, lines_of, separated
from dlgp.logic.terms import Row, Term
from dlgp.render.labels import text_writer
from dlgp.render.painter import PLAIN, Painter
from dlgp.render.stops import sentence
from dlgp.render.tables import column_width, padded, table_line
from dlgp.render.words import plural
from dlgp.results.answers import UNBOUND, OpenRows, QueryResult, held_rows

HTML_ROWS = 100


def verdict(answers: QueryResult) -> str:
    """Of a Boolean query."""
    return "true" if answers.count else "false" if answers.complete else "unknown"


def summary(answers: QueryResult) -> str:
    """As in `3 answers (chase)`, `true (compiled)` or `at least 3 answers, at most 5 (bounded, incomplete)`."""
    if not answers.variables:
        size = verdict(answers)
        size += f", with confidence {answers.confidence[0]:.9g}" if answers.confidence else ""
    else:
        size = f"{'' if answers.complete else 'at least '}{plural(answers.count, 'answer')}"
        size += "" if answers.at_most is None else f", at most {answers.at_most:,}"
    return f"{size} ({answers.strategy}{'' if answers.complete else ', incomplete'})"


def answers_text(answers: QueryResult) -> Iterator[str]:
    """In pieces of whole lines."""
    yield f"[{answers.label}] {summary(answers)}\n"
    yield from _table_text(answers, PLAIN)
    for rejection in answers.rejected or ():
        from dlgp.render.answers.rejections import rejection_lines

        yield "\n".join(rejection_lines(rejection)) + "\n"


def answer_table(answers: QueryResult, painter: Painter = PLAIN) -> Iterator[str]:
    """The lines of the table, of which a Boolean query, or one with no answers, has none."""
    return lines_of(_table_text(answers, painter))


def open_table(answers: QueryResult, painter: Painter = PLAIN) -> Iterator[str]:
    """The lines that list the open answers, if there are any."""
    if answers.open:
        what = plural(len(answers.open), "answer") if answers.variables else "the query"
        yield f"Open, neither proved nor ruled out: {what}"
        yield from answer_table(replace(answers, rows=answers.open, confidence=None), painter)


def unknown_lines(answers: QueryResult, option: str, painter: Painter = PLAIN) -> Iterator[str]:
    """How many rows an unknown cell keeps out, if any, and the `option` that lists them. With none, they follow."""
    if answers.unknown:
        rows, is_all = answers.unknown
        size = f"{'at least ' * (not is_all)}{plural(len(rows), 'row')} {'is' if len(rows) == 1 else 'are'}"
        yield f"{size} missing because a cell is unknown" + (f" ({option} lists such rows)" if option else ":")
        if not option:
            yield from answer_table(replace(answers, rows=OpenRows(rows), confidence=None), painter)


def column_titles(answers: QueryResult) -> list[str]:
    """Names for the columns, for the formats that need them to differ by more than case."""
    titles: dict[str, str] = {}
    for term in [*(answers.variables or ["answer"]), *["confidence"] * (answers.confidence is not None)]:
        title, number = term, 1
        while title.lower() in titles:
            title = f"{term}_{(number := number + 1)}"
        titles[title.lower()] = title
    return list(titles.values())


def spelled_batches(rows: Sequence[Row], spellings: Sequence[Spelling], last: Column | None) -> Iterator[list[Column]]:
    """The columns of each batch of rows, each in its spelling, and then that batch's part of a further column."""
    for number, batch in enumerate(in_batches(rows)):
        columns = [spelling.column(batch, position) for position, spelling in enumerate(spellings)]
        yield columns if last is None else [*columns, last[number * BATCH_ROWS : (number + 1) * BATCH_ROWS]]


def answers_html(answers: QueryResult) -> str:
    from dlgp.render.markup import elements

    term = _cell_spelling(answers).__getitem__
    header = _header(answers, term)
    rows = [list(map(term, row)) for row in (held_rows(answers) or ())[:HTML_ROWS]]
    for row, value in zip(rows, answers.confidence or (), strict=False):
        row.append(f"{value:.9g}")
    caption = f"[{answers.label}] {summary(answers)}" + (f": {sentence(answers.stopped)}" if answers.stopped else "")
    if not answers.exact:
        caption += "; axioms that were left out can bear on it"
    if len(rows) == HTML_ROWS < answers.count:
        caption += f"; the first {HTML_ROWS} are shown"
    head, body = elements("th", header), "".join(f"<tr>{elements('td', row)}</tr>" for row in rows)
    return f"<table>{elements('caption', [caption])}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def header_and_cells(answers: QueryResult) -> tuple[list[str], list[Iterable[str]], Iterator[list[str]]]:
    """The titles, the distinct cells under each, and the rows. There are no titles where there is no table."""
    if not (answers.variables and (rows := held_rows(answers))):
        return [], [], iter(())
    term = _cell_spelling(answers).__getitem__
    confidence = [f"{value:.9g}" for value in answers.confidence or ()]
    cells: list[Iterable[str]] = [map(term, distinct_terms(rows, at)) for at in range(len(answers.variables))]
    lines = ([*map(term, row), *confidence[at : at + 1]] for at, row in enumerate(rows))
    return _header(answers, term), cells + [confidence] * bool(confidence), lines


def _table_text(answers: QueryResult, painter: Painter) -> Iterator[str]:
    if not (answers.variables and (rows := held_rows(answers))):
        return
    header, cells, _ = header_and_cells(answers)
    term = (spelling := _cell_spelling(answers)).__getitem__
    confidence = None if answers.confidence is None else list(cells[-1])
    widths = [column_width([title, *column]) for title, column in zip(header, cells, strict=True)]
    yield painter.paint(table_line(header, widths), "bold") + "\n"
    yield painter.paint(table_line(["-" * width for width in widths], widths), "faint") + "\n"
    spellings = [_padded_spelling(term, width) for width in widths[:-1]]
    for columns in spelled_batches(rows, spellings if confidence else [*spellings, spelling], confidence):
        yield separated(columns, "  ")


def _cell_spelling(answers: QueryResult) -> Spelling:
    spelling = text_writer(answers.prefixes, answers.labels).spelling
    if not isinstance(held_rows(answers), OpenRows):
        return spelling
    return Spelling(lambda term: "" if term == UNBOUND else spelling[term])


def _header(answers: QueryResult, term: Callable[[Term], str]) -> list[str]:
    return [*map(term, answers.variables), *["confidence"] * (answers.confidence is not None)]


def _padded_spelling(spell: Callable[[Term], str], width: int) -> Spelling:
    return Spelling(lambda term: padded(spell(term), width))
