"""Splitting delimited text into fields, after RFC 4180, with the liberties that real files take.

A field is a cell as the file spells it, with its padding and quotes. Spaces may stand around a quoted cell, and a
quote that does not enclose its whole cell is part of it, as in `"chat"@fr`. Without `quoting`, every quote is.
"""

import re
from collections.abc import Collection, Iterator
from functools import cache
from itertools import filterfalse

from dlgp.formats.tables.cells import PADDING, cell_term, column_terms, term_cell
from dlgp.logic.terms import Term

_PROBE = 32
_LINE_FEEDS = re.compile("\n+")


class OpenQuote(Exception):
    """The text ends inside a quoted cell, or the cell's quotes span lines without enclosing it."""

    def __init__(self, row: int, quote: int, *, stray: bool) -> None:
        self.row, self.quote, self.stray = row, quote, stray
        """The offsets of the row and of the opening quote."""


class CutField(Exception):
    """A split at every delimiter has cut a quoted cell."""


def split_rows(text: str, delimiter: str, quoting: bool = True) -> Iterator[tuple[int, list[str]]]:
    """The offset and the fields of each row, blank lines aside, of a text that ends with a line feed."""
    position = 0
    while position < len(text):
        row, end = position, text.index("\n", position)
        if row == end:
            position = blank.end() if (blank := _LINE_FEEDS.match(text, row)) else end + 1
            continue
        if '"' not in (line := text[row:end]) or not quoting:
            position = end + 1
            yield row, line.split(delimiter)
            continue
        fields: list[str] = []
        while not fields or text[position - 1] != "\n":
            found = _field_pattern(delimiter).match(text, position)
            assert found
            field, quoted, rest = found.groups("")
            if not quoted and rest.lstrip(PADDING).startswith('"'):
                raise OpenQuote(row, text.index('"', position), stray=False)
            if "\n" in quoted and rest.strip(PADDING):
                raise OpenQuote(row, text.index('"', position), stray=True)
            fields.append(field)
            position = found.end()
        yield row, fields


@cache
def _field_pattern(delimiter: str) -> re.Pattern[str]:
    padding = PADDING.replace(delimiter, "")
    return re.compile(rf'(([{padding}]*+"(?:[^"]++|"")*+")?+([^{delimiter}\n]*+))[{delimiter}\n]')


def cell_of(field: str, quoting: bool = True) -> str:
    """A field without its padding and CSV quotes."""
    cell = field.strip(PADDING)
    return cell[1:-1].replace('""', '"') if quoting and cell[:1] == '"' and _is_enclosed(cell) else cell


def tsv_field(term: Term) -> str:
    """The field for a term in TSV. It reads back the same with and without quoting, and starts no formula."""
    cell = term_cell(term)
    if term[0] != '"' or not (cell[0] in '"%{' or re.search("[,;|]", cell)):
        return cell
    text, _, suffix = term[1:].rpartition('"')
    text = re.sub(r"\\.", lambda escape: "\\u0022" if escape[0] == '\\"' else escape[0], text)
    return f'"""{text}"""{suffix}'


def _is_enclosed(cell: str) -> bool:
    return len(cell) > 1 and cell[-1] == '"' and '"' not in cell[1:-1].replace('""', "")


def _unquoted(fields: list[str]) -> list[str]:
    """A column without its outer quotes, if every field has them."""
    if fields[0][:1] == '"' == fields[-1][-1:] and len(cells := "\n".join(fields)[1:-1].split('"\n"')) == len(fields):
        return cells
    return fields


class FieldTerms(dict[str, Term]):
    """A memo from fields to their terms, so that equal cells share one string. An empty cell or a null gives "".

    Invariant: it holds whole fields only. Asked for one that may have been cut, it raises `CutField`.
    """

    SMALL = 100_000
    LIMIT = 1 << 18

    def __init__(self, strings: bool, quoting: bool = True, nulls: Collection[str] = ()) -> None:
        self.strings, self.quoting, self.nulls = strings, quoting, frozenset(nulls)
        self._learnt = 0

    def __missing__(self, field: str) -> Term:
        cell = field.strip(PADDING)
        if cell and cell[0] == '"' and self.quoting:
            if not _is_enclosed(cell):
                raise CutField
            cell = cell[1:-1].replace('""', '"')
        term = self[field] = cell_term(cell, self.strings) if cell and cell not in self.nulls else ""
        return term

    def of_column(self, fields: list[str]) -> list[Term]:
        """Cells are converted in bulk. Once the memo has outgrown the caches, it only serves columns that repeat."""
        if len(fields) > _PROBE:
            if self._learnt < self.SMALL and (unknown := list(filterfalse(self.__contains__, fields))):
                self._learnt += len(unknown)
                self.update(zip(unknown, self._at_once(unknown) or (), strict=False))
            elif self._learnt >= self.SMALL and 2 * len(set(fields[:_PROBE])) > _PROBE:
                return self._at_once(fields) or list(map(self.__getitem__, fields))
        return list(map(self.__getitem__, fields))

    def of_whole(self, field: str) -> Term:
        """The term of a field that `split_rows` gave."""
        try:
            return self[field]
        except CutField:
            return cell_term(cell_of(field), self.strings)

    def _at_once(self, fields: list[str]) -> list[Term] | None:
        cells = _unquoted(fields) if self.quoting else fields
        return None if self.nulls and not self.nulls.isdisjoint(cells) else column_terms(cells, self.strings)

    def trim(self) -> None:
        if len(self) > self.LIMIT:
            self.clear()
