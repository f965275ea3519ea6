"""A CSV or TSV file as a lazy source of facts. Opening it reads only its start.

A block of rows is split at every delimiter at once and converted by columns. A block where that could
go wrong (ragged, or with a delimiter in quotes) is split row by row instead; a property test keeps the two equal.
"""

import os
from collections.abc import Collection, Container, Iterator, Sequence
from itertools import chain, count, islice
from typing import TYPE_CHECKING

from dlgp.formats.file_names import predicate_name
from dlgp.formats.sources import BaseSource
from dlgp.formats.tables.csv_layout import SAMPLE_ROWS, find_layout
from dlgp.formats.tables.delimited import CutField, FieldTerms, OpenQuote, cell_of, split_rows
from dlgp.formats.text import BLOCK_BYTES, TextFile
from dlgp.logic.formulas import Atom, Fact, Predicate, Span
from dlgp.logic.program import Batch, PlainTable
from dlgp.logic.terms import Row, Term, null
from dlgp.runtime.diagnostics import Diagnostic, InputError, input_error

if TYPE_CHECKING:
    from dlgp.logic.tables import NamedTable, TableColumn

MAX_ROW_CHARACTERS = 16 << 20
BATCH_ROWS = 50_000
_MAX_START = 1 << 19
_ARCHIVE_RATIO = 8


class CsvSource(BaseSource):
    """The facts of one predicate. Raises InputError if the file cannot be opened as text."""

    def __init__(self, file: TextFile, stem: str, delimiter: str, header: bool, terms: FieldTerms) -> None:
        self.name = path = file.path
        self._file = file
        self._lints: list[Diagnostic] = []
        self._terms = terms
        self._checked = False
        self._stem, self._usual_delimiter, self._has_header = stem, delimiter, header
        self._table: NamedTable | None = None
        start, whole = self._read_start()
        self.has_early_quote = '"' in start
        """Whether the start of the file, which gave the layout, holds a quote."""
        layout, lints = find_layout(start, stem, delimiter, header=header, strings=terms.strings, quoting=terms.quoting)
        self.layout = layout
        self._delimiter, self._width, arity, self._offset = layout
        if not (arity or whole):
            raise input_error("too-large", f"the first {_MAX_START >> 10} KB of the file hold no row", path)
        for offset, code, message, hint in lints:
            span, excerpt = Span(path, start.count("\n", 0, offset) + 1), start[offset : start.index("\n", offset)]
            self._lints.append(Diagnostic("warning", code, message, span, hint, excerpt))
        self._predicate = Predicate(predicate_name(stem), arity)
        self._first_line = start.count("\n", 0, self._offset) + 1
        self._text = start[self._offset :] if whole else None
        self._row_size = len(start) / max(1, start.count("\n"))
        self._plain = 0 < arity == self._width

    @property
    def warnings(self) -> list[Diagnostic]:
        """Those about the start of the file; reading on may add one about its encoding."""
        return self._lints + self._file.warnings

    def predicates(self) -> Collection[Predicate]:
        return (self._predicate,) if self._predicate.arity else ()

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        if wanted is not None and self._predicate not in wanted:
            return 0
        if self._text is not None:
            return self._text.count("\n")
        try:
            return int(os.path.getsize(self.name) * (_ARCHIVE_RATIO if self._file.archive else 1) / self._row_size)
        except OSError:
            return 0

    def plain_table(self) -> PlainTable | None:
        if not (self._plain and self._file.encoding == "utf-8" and os.path.isfile(self.name)):
            return None
        if self._file.archive not in ("", "gzip") or self._terms.nulls:
            return None
        if not self._checked:  # DuckDB tests neither an archive's checksum nor its expansion
            self._file.check_archive()
            self._checked = True
        skip, gzipped, terms = self._first_line - 1, bool(self._file.archive), self._terms
        return PlainTable(self.name, self._predicate, self._delimiter, skip, terms.strings, gzipped, terms.quoting)

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        if wanted is not None and self._predicate not in wanted:
            return
        batch: list[Row] = []
        for rows in self._facts(scope):
            batch += rows
            if len(batch) >= BATCH_ROWS:
                yield self._predicate, batch
                batch = []
        if batch:
            yield self._predicate, batch

    def first_facts(self, predicate: Predicate, most: int, scope: str) -> list[Row]:
        return list(islice(chain.from_iterable(self._facts(scope, most)), most))

    def _facts(self, scope: str, enough: int = 0) -> Iterator[list[Row]]:
        nulls = count()
        for _, rows, has_empty in self._blocks(quickly=True, enough=enough):
            if has_empty:
                rows = [tuple([term or null(f"{scope}{next(nulls)}") for term in row]) for row in rows if any(row)]
            yield rows

    def statements(self) -> Iterator[Fact]:
        for lines, rows, _ in self._blocks(quickly=False):
            for line, row in zip(lines, rows, strict=True):
                terms = tuple([term or f"X{index}" for index, term in enumerate(row, 1)])
                yield Fact((Atom(self._predicate, terms),), span=Span(self.name, line))

    def table_names(self) -> Collection[Term]:
        return [predicate.name for predicate in self.predicates()]

    def named_table(self, name: Term) -> "NamedTable | None":
        """The first row is the header, whatever the options."""
        if name not in self.table_names():
            return None
        if self._table is None:
            from dlgp.formats.tables.csv_columns import csv_table

            cells = self._below_header()
            self._table = csv_table(name, cells, cells._header(), strings=self._terms.strings, nulls=self._terms.nulls)
        return self._table

    def table_previews(self) -> "dict[Term, Sequence[TableColumn]]":
        """None unless the first row was taken for a header, or looks like one."""
        if self._table:
            return {self._table.name: self._table.columns}
        if not (self._has_header or any(lint.code == "csv-header" for lint in self._lints)):
            return {}
        from dlgp.formats.tables.csv_columns import guessed_columns

        try:
            cells, terms = self._below_header(), self._terms
            _, rows, _ = next(cells._blocks(quickly=True), ([], [], False))
            columns = (
                guessed_columns(cells._header(), rows, strings=terms.strings, nulls=terms.nulls)
                if self.predicates()
                else []
            )
        except InputError:  # whoever reads the file is told
            return {}
        return dict.fromkeys(self.table_names(), columns)

    def _below_header(self) -> "CsvSource":
        """The same file, with a header and with strings for cells."""
        return CsvSource(self._file, self._stem, self._usual_delimiter, True, FieldTerms(True, self._terms.quoting))

    def _header(self) -> list[str]:
        """The last row above the facts."""
        quoting, above = self._terms.quoting, self._read_start()[0][: self._offset]
        try:
            rows = [
                [cell_of(field, quoting) for field in row] for _, row in split_rows(above, self._delimiter, quoting)
            ]
        except OpenQuote as error:
            raise self._unclosed(above, error.quote, 1) from None
        if not (headers := [row for row in rows if any(row) and len(row) == self._width]):
            raise input_error("unreadable-table", "the first row cannot be read as column names", self.name)
        return headers[-1][: self._predicate.arity]

    def numbered_blocks(self, *, facts_only: bool) -> Iterator[tuple[int, str]]:
        """The text in blocks of whole lines, each with the number of its first."""
        line = self._first_line if facts_only else 1
        for block in self._data() if facts_only else self._lines():
            yield line, block
            line += block.count("\n")

    def _read_start(self) -> tuple[str, bool]:
        """Enough whole lines to tell the layout, and whether they are all of the file."""
        blocks, start = self._lines(), ""
        for block in blocks:
            start += block
            if len(start) >= BLOCK_BYTES // 2 and (_is_enough(start) or len(start) > _MAX_START):
                return start, False
        return start, True

    def _lines(self) -> Iterator[str]:
        """The text in blocks that end with a line feed."""
        held = ""
        for block in self._file.blocks():
            if end := block.rfind("\n") + 1:
                yield held + block[:end]
                held = block[end:]
            elif len(held := held + block) > MAX_ROW_CHARACTERS:
                raise input_error("too-large", f"a line is longer than {MAX_ROW_CHARACTERS >> 20} MB", self.name)
        if held:
            yield held + "\n"

    def _data(self) -> Iterator[str]:
        if self._text is not None:
            yield self._text
            return
        skip = self._offset
        for block in self._lines():
            if skip < len(block):
                yield block[skip:]
            skip = max(0, skip - len(block))

    def _blocks(self, *, quickly: bool, enough: int = 0) -> Iterator[tuple[list[int], list[Row], bool]]:
        """For each block: its rows' lines (unless read quickly), the rows, and whether a term may be empty.

        A block ends after `enough` lines, so that a caller who wants no more does not pay for more.
        """
        line, held, due = self._first_line, "", 0
        for block in chain(_cut_after(self._data(), enough), ("",)):
            self._terms.trim()
            if quickly and block and not held and (found := self._split_at_once(block)):
                yield [], *found
                line += len(found[0])
                continue
            held += block
            if not held or (block and len(held) < due):
                continue
            lines: list[int] = []
            rows: list[Row] = []
            done = len(held)
            try:
                self._split_by_row(held, line, lines, rows)
            except OpenQuote as error:
                if error.stray or not block or len(held) > MAX_ROW_CHARACTERS:
                    raise self._unclosed(held, error.quote, line) from None
                done = error.row
            line, held = line + held.count("\n", 0, done), held[done:]
            due = 2 * len(held)  # or a long cell would be scanned anew for each of its blocks
            yield lines, rows, True

    def _split_at_once(self, block: str) -> tuple[list[Row], bool] | None:
        delimiter, width = self._delimiter, self._width
        # Each line end becomes a field of its own, which falls in the right place only if no row is ragged.
        marked = block.replace("\n", f"{delimiter}\n{delimiter}")
        fields, height = marked.split(delimiter), (len(marked) - len(block)) // 2
        fields.pop()
        if len(fields) != height * (width + 1) or fields[width :: width + 1].count("\n") != height:
            return None
        try:
            columns = [self._terms.of_column(fields[index :: width + 1]) for index in range(width)]
        except CutField:
            return None
        if any(map(any, columns[self._predicate.arity :])):
            return None
        del columns[self._predicate.arity :]
        return list(zip(*columns, strict=True)), not all(map(all, columns))

    def _split_by_row(self, text: str, line: int, lines: list[int], rows: list[Row]) -> None:
        counted, arity = 0, self._predicate.arity
        for offset, fields in split_rows(text, self._delimiter, self._terms.quoting):
            line, counted = line + text.count("\n", counted, offset), offset
            if any(row := tuple(map(self._terms.of_whole, fields))):
                if len(row) < arity or any(row[arity:]):
                    raise self._ragged(fields, line)
                lines.append(line)
                rows.append(row[:arity])

    def _ragged(self, fields: list[str], line: int) -> InputError:
        arity, delimiter = self._predicate.arity, self._delimiter
        message = f"this row has {len(fields)} cell{'s' * (len(fields) != 1)}, but the first has {arity}"
        if self._file.start().lstrip().startswith("```") or fields[0].startswith("```"):
            hint = "delete the lines with ``` that Markdown puts around the table"
        elif len(fields) > arity and not self._terms.quoting:
            hint = "delete any title above the table; if quotes enclose the cells, pass --quoting csv"
        elif len(fields) > arity:
            hint = f"put a cell that holds {delimiter!r} in double quotes, and delete any title above the table"
        else:
            hint = f"write a {delimiter!r} for each empty cell, and delete any notes around the table"
        return self._file.error("csv-ragged-row", message, line, len(delimiter.join(fields[:arity])) + 1, hint)

    def _unclosed(self, text: str, quote: int, line: int) -> InputError:
        line, column = line + text.count("\n", 0, quote), quote - text.rfind("\n", 0, quote)
        hint = 'end the cell with ", and write "" for a quote within it'
        return self._file.error("csv-unclosed-quote", "this quoted cell is not closed", line, column, hint)


def _cut_after(blocks: Iterator[str], lines: int) -> Iterator[str]:
    for block in blocks:
        if lines > 0:
            *first, rest = block.split("\n", lines)
            lines -= len(first)
            yield from filter(None, (block[: len(block) - len(rest)], rest))
        else:
            yield block


def _is_enough(start: str) -> bool:
    return start.strip(",;\t \n").count("\n") > 2 * SAMPLE_ROWS
