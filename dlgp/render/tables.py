"""Tables of text, aligned for a terminal."""

import re
from collections.abc import Iterable, Iterator, Sequence
from unicodedata import category, east_asian_width

GAP = "  "
NARROWEST_CUT = 12
WIDEST_COLUMN = 100
"""A longer cell is printed whole, but does not widen the other rows."""
_STYLE = re.compile(r"\x1b\[[0-9;]*m")


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = list(map(column_width, zip(header, *rows, strict=True)))
    return (table_line(row, widths) for row in (header, ["-" * width for width in widths], *rows))


def table_line(cells: Sequence[str], widths: Sequence[int]) -> str:
    return GAP.join([*map(padded, cells[:-1], widths), cells[-1]])


def padded(cell: str, width: int) -> str:
    return cell + " " * (width - cell_width(cell))


def column_width(cells: Iterable[str], widest: int = WIDEST_COLUMN) -> int:
    return min(widest, max(map(cell_width, cells)))


def fitted(widths: Sequence[int], room: int) -> list[int]:
    """The widths of the first columns that fit, of which the widest are narrowed."""
    kept = list(widths)
    while len(kept) > 1 and sum(min(width, NARROWEST_CUT) + len(GAP) for width in kept) - len(GAP) > room:
        kept.pop()
    while sum(kept) + len(GAP) * (len(kept) - 1) > room and max(kept) > 1:
        kept[kept.index(max(kept))] -= 1
    return kept


def elided(cell: str, width: int) -> str:
    """The cell, or its two ends, since IRIs differ at theirs."""
    if cell_width(cell) <= width:
        return cell
    start = (width - 1) // 3
    end = width - 1 - start
    while cell_width(short := cell[:start] + "…" + cell[len(cell) - end :]) > width and start + end:
        start, end = (start, end - 1) if end > start else (start - 1, end)
    return short


def wrapped(line: str, room: int) -> Iterator[str]:
    """Break a line of prose between its words. Styles take no room."""
    indent = line[: len(line) - len(line.lstrip(" "))]
    current = ""
    for word in line.lstrip(" ").split(" "):
        if current and visible_width(f"{current} {word}") > room:
            yield current
            current = f"{indent}    {word}"
        else:
            current = f"{current} {word}" if current else indent + word
    yield current


def visible_width(text: str) -> int:
    return cell_width(_STYLE.sub("", text))


def cell_width(text: str) -> int:
    """In cells of a terminal."""
    if text.isascii():
        return len(text)
    return sum(1 + (east_asian_width(one) in "WF") for one in text if category(one) not in ("Mn", "Me"))
