"""A TSV file, whose quotes may be part of its cells, as the format says, or enclose them, as spreadsheets write it.

Invariant: a quote takes in a tab or a line end only if the whole file fits that reading and plain TSV does not. Where
both readings fit and give other facts, a warning says which was taken.
"""

import re
from collections.abc import Callable, Collection, Container, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from dlgp.formats.tables.cells import PADDING, cell_term
from dlgp.formats.tables.csv_source import CsvSource
from dlgp.formats.tables.delimited import cell_of
from dlgp.logic.formulas import Fact, Predicate, Span
from dlgp.logic.program import Batch, PlainTable
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import Diagnostic, InputError

if TYPE_CHECKING:
    from dlgp.logic.tables import NamedTable, TableColumn

# These search text in which a tab stands before and after each field, and match a field with the tab before it.
_PADDING = "[" + PADDING.replace("\t", "") + "]*+"
_OPENING = rf'\t{_PADDING}"'
_OPENED = rf"{_OPENING}[^\t]*+"
_OPENED_BUT_NOT_TEXT = rf'{_OPENING}(?![A-Z][^"\\\t\x00-\x1f\x7f]*+"\t)[^\t]*+'
"""It leaves out most cells like `"Ann"`, which is that string in both readings."""
_UNCLOSED = rf'{_OPENING}(?:[^"\t]++|"")*+(?=\t)'
_DOUBLED = rf'{_OPENING}[^"\t]*+(?:""[^"\t]*+)++"{_PADDING}(?=\t)'
_QUOTED_ROW = r'\s*+"[^"\t\n]*+"(?:\t"[^"\t\n]*+")++\n'
"""These two are the marks of a program that writes CSV's quotes: `"say ""hi"" now"`, or a first row all in quotes."""


class _Difference(NamedTuple):
    """Where the two readings first differ, and what the file holds from there on."""

    span: Span
    excerpt: str
    unclosed: bool = False
    """A quote that opens a field is not closed in it, so the readings have other rows or widths."""
    doubled: bool = False


class TsvSource:
    """The facts of one predicate. If both readings give one layout, the choice waits until they are read."""

    def __init__(self, opened: Callable[[bool], CsvSource], strings: bool) -> None:
        """`opened` reads the file with or without quoting."""
        self._opened, self._strings = opened, strings
        self._shown = self._plain = opened(False)
        self.name = self._plain.name
        self._lints: list[Diagnostic] = []
        self._same_layout = not self._plain.has_early_quote or self._quoted.layout == self._plain.layout
        if self._plain.layout.delimiter != "\t":  # its first line names another, so it is a CSV file
            self._shown = self._chosen = self._quoted
        elif not self._same_layout:
            self._shown = self._chosen
        elif self._plain.has_early_quote:  # or a header over two lines would pass for a title
            self._shown = self._quoted

    @property
    def warnings(self) -> list[Diagnostic]:
        return self._shown.warnings + self._lints

    def predicates(self) -> Collection[Predicate]:
        return self._shown.predicates()

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return self._shown.estimate(wanted)

    def count(self) -> int:
        return self._chosen.count()

    def plain_table(self) -> PlainTable | None:
        # A scan without quoting refuses any quote, so it need not wait for the reading to be chosen.
        return (self._chosen if self._plain.has_early_quote else self._plain).plain_table()

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        if wanted is None or any(predicate in wanted for predicate in self.predicates()):
            yield from self._chosen.batches(wanted, scope)

    def first_facts(self, predicate: Predicate, most: int, scope: str) -> list[Row]:
        return (self._chosen if self._plain.has_early_quote else self._plain).first_facts(predicate, most, scope)

    def statements(self) -> Iterator[Fact]:
        return self._chosen.statements()

    def table_names(self) -> Collection[Term]:
        return self._shown.table_names()

    def table_previews(self) -> "dict[Term, Sequence[TableColumn]]":
        return self._shown.table_previews()

    def named_table(self, name: Term) -> "NamedTable | None":
        return self._chosen.named_table(name) if name in self.table_names() else None

    @cached_property
    def _quoted(self) -> CsvSource:
        return self._opened(True)

    @cached_property
    def _chosen(self) -> CsvSource:
        plain, found = self._plain, self._survey()
        if found is None:  # they agree, but a database reads `"Ann"` only with quoting
            return self._quoted if plain.has_early_quote else plain
        if found.unclosed or not self._same_layout:
            plain_fits, quoted_fits = _lines_that_fit(plain), _lines_that_fit(self._quoted)
            if min(plain_fits, quoted_fits) < float("inf"):  # if neither fits, the one that gets further is refused
                return self._quoted if quoted_fits > plain_fits else plain
        encloses = not found.unclosed and (found.doubled or self._has_quoted_first_row())
        if encloses:
            message = "the file is quoted as CSV is, so quotes were taken to enclose its cells"
            hint = "pass --quoting csv if that is meant, or --quoting none to keep the quotes in the cells"
        else:
            message = "TSV has no quoting, so this quote was read as part of its cell"
            hint = "pass --quoting none if that is meant, or --quoting csv if quotes enclose the cells"
        self._lints.append(Diagnostic("warning", "tsv-quotes", message, found.span, hint, found.excerpt))
        return self._quoted if encloses else plain

    def _survey(self) -> _Difference | None:
        """One quick pass over the file. None if the two readings give the same facts."""
        found = None
        for line, block in self._plain.numbered_blocks(facts_only=self._same_layout):
            if '"' not in block:
                continue
            fields = "\t" + block.replace("\n", "\t")
            if found is None:
                if (offset := self._first_difference(fields)) is None:
                    continue
                start = block.rfind("\n", 0, offset) + 1
                span = Span(self.name, line + block.count("\n", 0, offset), offset - start + 1)
                found = _Difference(span, block[start : block.index("\n", offset)])
            if re.search(_UNCLOSED, fields):
                return found._replace(unclosed=True)
            if not found.doubled and '""' in block and re.search(_DOUBLED, fields):
                found = found._replace(doubled=True)
        return found

    def _has_quoted_first_row(self) -> bool:
        _, start = next(self._plain.numbered_blocks(facts_only=False))
        return re.match(_QUOTED_ROW, start) is not None

    def _first_difference(self, fields: str) -> int | None:
        """Where the first field starts that the two readings do not take for the same term."""
        for found in re.finditer(_OPENED if self._strings else _OPENED_BUT_NOT_TEXT, fields):
            kept, unquoted = found[0].strip(PADDING), cell_of(found[0])
            if not unquoted or re.match(_UNCLOSED, found[0] + "\t"):
                return found.start()
            if kept != unquoted and cell_term(kept, self._strings) != cell_term(unquoted, self._strings):
                return found.start()
        return None


def _lines_that_fit(reading: CsvSource) -> float:
    """The line at which a reading fails, or infinity."""
    try:
        reading.count()
    except InputError as error:
        first = error.diagnostics[0]
        if not (first.code.startswith("csv-") and first.span):
            raise
        return first.span.line
    return float("inf")
