"""Answers for a terminal of a given width: a table whose long cells are cut, or a block for each row."""

from collections.abc import Iterator

from dlgp.render.answers.tables import header_and_cells
from dlgp.render.painter import Painter
from dlgp.render.tables import GAP, column_width, elided, fitted, padded, table_line
from dlgp.render.words import plural
from dlgp.results.answers import QueryResult


def fitted_table(answers: QueryResult, painter: Painter, room: int, remedy: str) -> Iterator[str]:
    """If anything is cut, a last line says so, and ends in the remedy."""
    header, columns, rows = header_and_cells(answers)
    if not header:
        return
    whole = [column_width([title, *column], widest=room + 1) for title, column in zip(header, columns, strict=True)]
    widths = fitted(whole, room)
    hidden = len(whole) - len(widths)

    def line(cells: list[str]) -> str:
        return table_line(list(map(elided, cells, widths)), widths)

    yield painter.paint(line(header), "bold")
    yield painter.paint(table_line(["-" * width for width in widths], widths), "faint")
    yield from map(line, rows)
    cuts = ["cells with … are cut"] * (widths != whole[: len(widths)])
    if cuts := cuts + [f"{plural(hidden, 'column')} left out"] * bool(hidden):
        yield painter.paint(f"({', and '.join(cuts)}; {remedy})", "faint")


def records(answers: QueryResult, painter: Painter) -> Iterator[str]:
    header, _, rows = header_and_cells(answers)
    width = column_width(header) if header else 0
    for number, row in enumerate(rows):
        if number:
            yield ""
        yield from (
            painter.paint(padded(title, width), "bold") + GAP + cell for title, cell in zip(header, row, strict=True)
        )
