"""One version of an open file. It is parsed and indexed at most once, when that is first needed."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter

from lsprotocol import types

from dlgp.logic.formulas import Span
from dlgp.lsp.occurrences import Occurrence, Symbol, find_occurrences
from dlgp.lsp.positions import Positions
from dlgp.lsp.reuse import Earlier
from dlgp.runtime.diagnostics import Diagnostic, has_errors
from dlgp.syntax.extended_checks import extended_errors, lint_extended
from dlgp.syntax.parser import parse
from dlgp.syntax.tree import Document, Item

_START = attrgetter("start")


class File:
    def __init__(self, uri: str, text: str, encoding: str, version: int = 0) -> None:
        self.uri, self.text, self.encoding, self.version = uri, text, encoding, version
        self._parsed: Document | None = None
        """The latest version that was parsed: this one, or an earlier."""

    def changed(self, changes: Iterable[types.TextDocumentContentChangeEvent], version: int) -> "File":
        file = self
        for change in changes:
            text = change.text
            if isinstance(change, types.TextDocumentContentChangePartial):
                start, end = map(file.positions.offset, (change.range.start, change.range.end))
                text = file.text[:start] + text + file.text[end:]
            file = File(self.uri, text, self.encoding, version)
        file._parsed = self._parsed
        return file

    @cached_property
    def positions(self) -> Positions:
        return Positions(self.text, self.encoding)

    @cached_property
    def document(self) -> Document:
        if self._parsed is None:
            self._parsed = parse(self.text, self.uri)
        else:
            self._parsed = parse(self.text, self.uri, known=Earlier(self._parsed, self.text).statement)
        return self._parsed

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        """Those of `check`. A broken statement may be what defines a predicate, so then none is called undefined."""
        read, program = self.document.diagnostics, self.document.extended
        warnings = extended_errors(program) + lint_extended(program)
        return read + [found for found in warnings if not (has_errors(read) and found.code == "undefined-predicate")]

    @cached_property
    def occurrences(self) -> list[Occurrence]:
        return find_occurrences(self.document)

    @cached_property
    def symbols(self) -> dict[Symbol, list[Occurrence]]:
        symbols: dict[Symbol, list[Occurrence]] = {}
        for occurrence in self.occurrences:
            symbols.setdefault(occurrence.symbol, []).append(occurrence)
        return symbols

    def item_before(self, offset: int) -> Item | None:
        """The last item that starts at or before the offset."""
        index = bisect_right(self.document.items, offset, key=_START)
        return self.document.items[index - 1] if index else None

    def occurrences_at(self, offset: int) -> list[Occurrence]:
        """Those under the cursor, a prefix before its name; failing that, one that the cursor is just after."""
        if (item := self.item_before(offset)) is None:
            return []
        first = bisect_right(self.occurrences, item.start - 1, key=_START)
        near = self.occurrences[first : bisect_right(self.occurrences, item.end, key=_START)]
        under = [found for found in near if found.start <= offset < found.end]
        return under or [found for found in near if found.end == offset]

    def stretch(self, span: Span) -> tuple[int, int]:
        offset = self.document.locator.offset
        start = offset(span.line, span.column)
        return start, offset(span.end_line, span.end_column) if span.end_line else start

    def range(self, place: Occurrence | Item) -> types.Range:
        return self.positions.range(place.start, place.end)
