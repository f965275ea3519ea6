"""Signs, in the first rows of a table, that it was made for people and its facts are not what was meant."""

import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

Sample: TypeAlias = list[tuple[int, list[str]]]
"""The offset and the cells of the first rows that are not empty."""

_NUMBER = r"[+-]?[0-9]*\.?[0-9]+"
FORMATTED_NUMBER = r"[$€£]?[+-]?\d+(?:[.,'\s]\d{3})*(?:[.,\uff0e]\d+)?\s?[$€£%]?"
_COLUMN_NAMES = frozenset(
    """age amount author category child city class code col column count country course date department description
    destination dst email employee end first firstname from head id key kind label last lastname manager name node
    number object parent person predicate price property relation role source src start status student subject
    tail target teacher title to type value weight year""".split()  # noqa: SIM905
)


class TableLint(NamedTuple):
    offset: int
    code: str
    message: str
    hint: str


def lint_rows(rows: Sample, stem: str, *, header: bool, strings: bool) -> Iterator[TableLint]:
    """The rows are at least two, of one width, and would be read as facts."""
    (start, first), (end, last) = rows[0], rows[-1]
    if _looks_like_header(first, [cells for _, cells in rows[1:]], stem) or (header and _looks_like_units(rows)):
        hint = (
            "--header drops only one row; delete this one"
            if header
            else "pass --header to drop it, or name the columns"
        )
        yield TableLint(start, "csv-header", "this row looks like a header, but was read as a fact", hint)
    if not header and not any(cells[-1] for _, cells in rows):
        message = f"the last of the {len(first)} columns is empty in the first rows, so it gives nulls"
        yield TableLint(
            start, "csv-empty-column", message, "if that is not meant, delete the separator that ends each row"
        )
    if last[0].rstrip(":") in ("Total", "TOTAL", "Totals", "Grand Total", "Sum") and any(map(_is_number, last)):
        yield TableLint(end, "csv-total", "this row looks like a total, but was read as a fact", "delete it")
    if not strings and (found := _formatted_number(rows)):
        message = f"{found[1]} is not written as dlgp writes numbers, so it was read as a string"
        yield TableLint(found[0], "csv-number", message, "write numbers as in 1234.5, or pass --strings")


def _is_number(cell: str) -> bool:
    return cell[-1:].isdigit() and re.fullmatch(_NUMBER, cell) is not None


def _formatted_number(rows: Sample) -> tuple[int, str] | None:
    """A number with a unit or a local separator, in a column of nothing but numbers."""
    for column in zip(*(cells for _, cells in rows), strict=True):
        if not any(cell[:1].isalpha() or cell[:1] == "<" or "_" in cell for cell in column):
            odd = [index for index, cell in enumerate(column) if cell and not _is_number(cell)]
            if odd and all(re.fullmatch(FORMATTED_NUMBER, column[index]) for index in odd):
                return rows[odd[0]][0], column[odd[0]]
    return None


def _looks_like_units(rows: Sample) -> bool:
    """Whether the first row has no key and no digit, above a column of numbers."""
    first = rows[0][1]
    if first[0] or any(character.isdigit() for cell in first for character in cell):
        return False
    return any(cell and all(_is_number(cells[index]) for _, cells in rows[1:]) for index, cell in enumerate(first))


def _looks_like_header(first: list[str], rest: list[list[str]], stem: str) -> bool:
    """Distinct words that recur nowhere, and are either usual names for columns or unlike what stands below."""
    names = first[1:] if len(first) > 1 and not first[0] else first  # data frames leave their index unnamed
    if not all(name[:1].isalpha() for name in names) or len(set(names)) < len(names):
        return False
    if not set(names).isdisjoint(cell for cells in rest for cell in cells):
        return False
    columns = [[cell for cell in column if cell] for column in zip(*rest, strict=True)]
    for name, column in zip(first, columns, strict=True):
        if name and column and not any(cell[0].isalpha() for cell in column):
            return True
    capitals = {name[0].isupper() for name in names}
    if len(names) > 1 and len(rest) > 1 and capitals.isdisjoint(cell[:1].isupper() for row in rest for cell in row):
        return True
    if any(_is_column_name(cell, stem) for cells in rest for cell in cells):
        return False
    return 2 * sum(_is_column_name(name, stem) for name in names) >= len(names)


def _is_column_name(cell: str, stem: str) -> bool:
    name = cell.lower().rstrip("0123456789")
    return name in _COLUMN_NAMES or name == stem.lower() or name.endswith(("_id", " id", "_name", " name"))
