"""One version of a dlgp file. It is parsed and indexed at most once, when that is first needed."""

import os
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter

from lsprotocol import types
from pygls.uris import to_fs_path

from dlgp.logic.extended import Import
from dlgp.logic.formulas import Predicate, Span
from dlgp.lsp.occurrences import Occurrence, Symbol, find_occurrences
from dlgp.lsp.positions import Positions
from dlgp.lsp.reuse import Earlier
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
    def path(self) -> str | None:
        """None for a buffer that has no place on the disk."""
        path = to_fs_path(self.uri) if self.uri.startswith("file:") else None
        return path and os.path.normpath(path)

    @property
    def name(self) -> str:
        return os.path.basename(self.path or self.uri)

    @cached_property
    def imports(self) -> dict[str, Import]:
        """Its `@import`s, by the paths that they name."""
        if self.path is None or "@import" not in self.text:
            return {}
        folder = os.path.dirname(self.path)
        return {os.path.normpath(os.path.join(folder, one.path)): one for one in self.document.extended.imports}

    @cached_property
    def fact_predicates(self) -> set[Predicate]:
        return self.document.extended.pure.fact_predicates()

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
