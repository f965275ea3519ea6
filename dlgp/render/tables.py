"""Tables of text, aligned for a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from unicodedata import combining, east_asian_width

WIDEST_COLUMN = 100
"""A longer cell is printed whole, but does not widen the other rows."""


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = list(map(column_width, zip(header, *rows, strict=True)))
    return (table_line(row, widths) for row in (header, ["-" * width for width in widths], *rows))


def table_line(cells: Sequence[str], widths: Sequence[int]) -> str:
    return "  ".join([*map(padded, cells[:-1], widths), cells[-1]])


def padded(cell: str, width: int) -> str:
    return cell + " " * (width - _width(cell))


def column_width(cells: Iterable[str]) -> int:
    return min(WIDEST_COLUMN, max(map(_width, cells)))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if combining(character) else 1 + (east_asian_width(character) in "WF") for character in text)
