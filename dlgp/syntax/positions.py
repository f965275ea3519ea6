"""Offsets in a text to lines and columns, and back. A line ends in LF, CRLF or CR."""

from functools import cached_property
from itertools import accumulate

from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic, Fix, Severity


class Locator:
    """Keeps a cursor, so that finding places in order costs one pass over the text and no table of lines."""

    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.file = file
        self.unix = text.replace("\r\n", " \n").replace("\r", "\n") if "\r" in text else text
        """The text with LF line ends, and every character at the same offset."""
        self._offset = self._line_start = 0
        self._line = 1
        self._quoted: dict[int, str] = {}

    def place(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset."""
        if offset < self._line_start:
            self._line -= self.unix.count("\n", offset, self._line_start)
            self._line_start = self.unix.rfind("\n", 0, offset) + 1
        elif (last := self.unix.rfind("\n", self._offset, offset)) >= 0:
            self._line += self.unix.count("\n", self._offset, last) + 1
            self._line_start = last + 1
        self._offset = offset
        return self._line, offset - self._line_start + 1

    def skip_lines(self, count: int, offset: int) -> None:
        """Move the cursor, without counting, to an offset known to start the line `count` lines further."""
        self._line += count
        self._offset = self._line_start = offset

    def span(self, start: int, end: int) -> Span:
        line, column = self.place(start)
        if self.unix.find("\n", start, end) >= 0:
            return Span(self.file, line, column, *self.place(end))
        return tuple.__new__(Span, (self.file, line, column, line, column + end - start))

    def offset(self, line: int, column: int) -> int:
        """The inverse of `place`."""
        return min(self._line_starts[min(line, len(self._line_starts)) - 1] + column - 1, len(self.text))

    def line_at(self, offset: int) -> str:
        start, end = self.unix.rfind("\n", 0, offset) + 1, self.unix.find("\n", offset)
        if start not in self._quoted:  # many diagnostics may quote one huge line
            self._quoted[start] = self.text[start : end if end >= 0 else None].removesuffix("\r")
        return self._quoted[start]

    def diagnostic(
        self, severity: Severity, code: str, message: str, start: int, end: int, hint: str = "", fix: str | None = None
    ) -> Diagnostic:
        """A diagnostic that quotes its line. `fix` is the text to put in place of its stretch."""
        span = self.span(start, end)
        edit = None if fix is None else Fix(span, fix)
        return Diagnostic(severity, code, message, span, hint, self.line_at(start), edit)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.unix.split("\n"))]
