"""Telling from its first rows how a CSV file is laid out: the delimiter, the width, a title and a header.

Invariant: a guess that could change the facts is either forced by the rows or comes with a warning.
"""

import re
from collections import Counter
from typing import NamedTuple

from dlgp.formats.tables.cells import cell_term
from dlgp.formats.tables.csv_lints import Sample, TableLint, lint_rows
from dlgp.formats.tables.delimited import OpenQuote, cell_of, split_rows

SAMPLE_ROWS = 20


class Layout(NamedTuple):
    delimiter: str
    width: int
    """Cells in a row; 0 if the file has no row."""
    arity: int
    """The same, but for columns at the end that have neither a name nor values."""
    start: int
    """The offset of the first fact."""


def find_layout(
    text: str, stem: str, delimiter: str, *, header: bool, strings: bool, quoting: bool
) -> tuple[Layout, list[TableLint]]:
    """`text` is the start of the file, up to a line end; `delimiter` is the one that its extension promises."""
    lints = []
    if text[:4].lower() == "sep=" and text[4:6] in (",\n", ";\n", "\t\n", "|\n"):  # Excel's way to name it
        delimiter = text[4]
        rows = _sample(text, delimiter, quoting)[1:]
        if not rows:
            return Layout(delimiter, 0, 0, 6), []
    else:
        delimiter, rows, rival = _find_delimiter(text, delimiter, quoting)
        if not rows:
            return Layout(delimiter, 0, 0, 0), []
        if delimiter == "\t" and (other := _misnamed(text, rows)):
            message = f"the rows hold no tab, but split evenly at {other!r}; each was read as one cell"
            lints.append(TableLint(rows[0][0], "csv-delimiter", message, "if they have several, name the file .csv"))
        if rival:
            message = f"the rows were split at {delimiter!r}, but {rival!r} fits them too"
            hint = f"to split at {rival!r}, make the first line sep={rival}"
            lints.append(TableLint(rows[0][0], "csv-delimiter", message, hint))

    if titles := _title_rows(rows, header):
        if header or len(rows[0][1]) == 1:
            lints.append(TableLint(rows[0][0], "csv-title", "this looks like a title, so it was left out", "delete it"))
            rows = rows[titles:]
        else:
            hint = "delete it, or pass --header if column names follow it"
            lints.append(
                TableLint(rows[0][0], "csv-title", "this row looks like a title, but was read as a fact", hint)
            )
    start, first = rows[0]
    arity = len(first)
    if header:
        while not any(any(cells[arity - 1 :]) for _, cells in rows):
            arity -= 1
        start = rows[1][0] if len(rows) > 1 else _row_end(text, start, delimiter, quoting)
    facts = [(offset, cells[:arity]) for offset, cells in rows[header:] if len(cells) == len(first)]
    if len(facts) > 1:
        lints += lint_rows(facts, stem, header=header, strings=strings)
    return Layout(delimiter, len(first), arity, start), lints


def _sample(text: str, delimiter: str, quoting: bool = True) -> Sample:
    rows = []
    try:
        for offset, fields in split_rows(text, delimiter, quoting):
            if any(cells := [cell_of(field, quoting) for field in fields]):
                rows.append((offset, cells))
                if len(rows) == SAMPLE_ROWS:
                    break
    except OpenQuote as quote:  # reading the rows reports it, if the rest of the file does not close it
        if not rows:
            rows.append((quote.row, text[quote.row :].partition("\n")[0].split(delimiter)))
    return rows


def _row_end(text: str, offset: int, delimiter: str, quoting: bool) -> int:
    try:
        _, fields = next(split_rows(text[offset:], delimiter, quoting))
    except OpenQuote:
        return offset
    return offset + len(delimiter.join(fields)) + 1


def _find_delimiter(text: str, usual: str, quoting: bool) -> tuple[str, Sample, str]:
    """The delimiter, the rows that it gives, and another that fits them as well, if any."""
    rows = _sample(text, usual, quoting)
    if usual == "\t" or not any(other in text for other in ";\t|"):
        return usual, rows, ""
    unquoted = re.sub(r'(?m)(?:^|(?<=,)) *"(?:[^"]++|"")*+" *(?=[,\n])', "", text)
    for other in ";\t|":
        if other not in unquoted or _hides(rows, other):
            continue
        if (fit := _evenness(split := _sample(text, other, quoting))) <= 0.5:
            continue
        if other == "|":  # bars also join the values of one cell, so they must fit every row, and better than commas
            if fit >= _evenness(rows):
                return (other, split, "") if fit == 1 > _evenness(rows) else (usual, rows, other)
        elif _evenness(rows) < fit or _has_only_decimal_commas(split) or _keeps_title(rows, split):
            return other, split, ""
        elif _evenness(rows) == fit and other == ";":
            return usual, rows, other
    return usual, rows, ""


def _keeps_title(rows: Sample, split: Sample) -> bool:
    """Whether what would be a title above the rows is, split in the other way, a row like all the others."""
    return len(rows[0][1]) == 1 and _evenness(split) == 1 and len({len(cells) for _, cells in split}) == 1


def _misnamed(text: str, rows: Sample) -> str:
    """The delimiter that fits a table with no tab, if any. A list of `Last, First` is a good TSV file, so it stays."""
    if len(rows) < 2 or "\t" in text:
        return ""
    return next((mark for mark in ";,|" if _evenness(_sample(text, mark)) == 1 and not _hides(rows, mark)), "")


def _evenness(rows: Sample) -> float:
    """The share of the rows that have the commonest width above one. A title does not count."""
    rows = rows[_title_rows(rows, header=False) :]
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return max(widths.values(), default=0) / max(1, len(rows))


def _hides(rows: Sample, delimiter: str) -> bool:
    """Whether the character occurs within IRIs and literals only."""
    return all(cell_term(cell) == cell for _, cells in rows for cell in cells if delimiter in cell)


def _has_only_decimal_commas(rows: Sample) -> bool:
    with_commas = [cell for _, cells in rows for cell in cells if "," in cell]
    return all(re.fullmatch(r"[+-]?[0-9.]+,[0-9]+", cell) for cell in with_commas)


def _title_rows(rows: Sample, header: bool) -> int:
    """How many rows at the top hold only a phrase, above a row with several cells."""
    for count, (_, cells) in enumerate(rows[:5]):
        if any(cells[1:]):
            return count if cells[0] and cells[1] else 0
        if not header and " " not in cells[0]:
            break
    return 0
