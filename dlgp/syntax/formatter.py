"""The canonical layout of a dlgp text.

A statement takes one line if it fits, and otherwise a line for each atom of its body. Comments keep their order, and
runs of blank lines become one. Invariant: terms and labels are copied as written; only spaces, the dots of directives
and the `()` of Boolean queries change.
"""

import re
from functools import cache

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.runtime.diagnostics import InputError, has_errors
from dlgp.syntax.extended_reader import read_extended
from dlgp.syntax.lexer import DIRECTIVE_LENGTHS, OPERATORS, TERM_STARTS, terminals, tokens
from dlgp.syntax.positions import Locator
from dlgp.syntax.scope import SPACES, Memo
from dlgp.syntax.writer import final_dot

WIDTH = 100
_INDENT = "    "
_SPACED = {"COMMA": ", ", "NOT": "not "}
_DOTS = ("DOT", "EXTENDED_DOT")
"""Only the first must suit Graal."""
_OPERAND_ENDS = (*TERM_STARTS, "LANGUAGE", "RPAR")
# The text is known to be valid, so a loose pattern can tell where an argument ends.
_ARGUMENT = r"""(?:<[^>]*+>|"[^"\\]*+"(?!")|[-+.:@^0-9A-Za-z_]++)+"""


def format_text(text: str, file: str) -> str:
    """Raises `InputError` if the text has any error."""
    program, diagnostics = read_extended(text, file)
    if has_errors(diagnostics):
        raise InputError(diagnostics)
    extensions = _extensions(program, Locator(text, file))
    pieces, tidy_facts = _patterns(text.isascii())
    layout, offset = _Layout(), 0
    while piece := pieces.match(text, offset):
        kind, offset = piece.lastgroup or "", piece.end()
        gap = piece["gap"]
        breaks, start = _breaks(gap) if gap and gap != " " else 0, piece.start(kind)
        while extensions[-1][0] < start:
            extensions.pop()
        if start == extensions[-1][0]:  # only the lexer can tell its tokens
            offset = extensions[-1][1]
            for token in tokens(text, start, offset):
                if token.kind != "SPACE":
                    layout.add("EXTENDED_DOT" if token.kind == "DOT" else token.kind, token.text, breaks)
                breaks = _breaks(token.text) if token.kind == "SPACE" else 0
        elif kind == "ATOM" and layout.between_items and (run := tidy_facts.match(text, start, extensions[-1][0])):
            layout.add_lines(run[0], breaks)
            offset = run.end()
        else:
            layout.add(kind, piece[kind], breaks)
    return layout.text()


def _extensions(program: ExtendedProgram, locator: Locator) -> list[tuple[int, int]]:
    """The stretches of the items that DLGP 2.1 lacks, the last first, behind an empty one at the end of the text."""
    spans = [item.span for item in (*program.statements(), *program.imports, *program.views) if item.span]
    stretches = [(locator.offset(*span[1:3]), locator.offset(*span[3:])) for span in spans]
    return sorted([*stretches, (len(locator.text), len(locator.text))], reverse=True)


def _breaks(gap: str) -> int:
    return gap.count("\n") + gap.count("\r") - gap.count("\r\n")


@cache
def _patterns(ascii_only: bool) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """The next token or whole plain atom, and a run of lines of facts that are canonical already."""
    patterns = dict(terminals(ascii_only))
    name = r"(?:<[^>]*+>|[a-z]\w*+|(?:[A-Za-z][\w-]*+)?:\w[\w-]*+)"
    space = patterns.pop("SPACE")
    patterns = {"ATOM": rf"{name}\( *(?>{_ARGUMENT})(?: *, *(?>{_ARGUMENT}))* *\)", **patterns}
    named = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in patterns.items())
    fact = rf"(?>{name}\((?>{_ARGUMENT})(?:, (?>{_ARGUMENT}))*\)\.)(?=\n)"
    return re.compile(f"(?P<gap>(?>{space}?))(?:{named})"), re.compile(rf"{fact}(?:\n{fact}){{0,1000}}")


class _Layout:
    """Takes pieces in order. A statement is gathered as rows, each an atom or a head with the mark after it."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._commented = True
        """Whether the last line can take no further comment."""
        self._rows: list[str] = []
        self._row = ""
        self._head_rows = 0
        self._depth = 0
        self._comments: dict[int, list[tuple[str, int]]] = {}
        """For each row, the comments after it and the line breaks before each."""
        self._directive_left = 0
        self._last_kind = ""
        self._atoms = Memo(_tidy_atom)

    @property
    def between_items(self) -> bool:
        return not (self._rows or self._row)

    def text(self) -> str:
        return "\n".join([*self._lines, ""])

    def add_lines(self, lines: str, breaks: int) -> None:
        self._separate(breaks)
        self._lines.append(lines)
        self._commented = False

    def add(self, kind: str, text: str, breaks: int) -> None:
        if kind == "COMMENT":
            self._comment(text.rstrip(SPACES), breaks)
            return
        if self.between_items:
            if kind in _DOTS:  # that of a directive
                return
            self._separate(breaks)
            self._directive_left = DIRECTIVE_LENGTHS.get(kind, 0)
        if self._directive_left:
            self._directive_left -= 1
            self._row += text + " " * bool(self._directive_left)
            if not self._directive_left:
                self._end_row("")
                self._finish()
        elif kind == "ATOM":
            self._row += self._atoms[text]
        elif kind in _DOTS:
            if self._row:
                self._end_row("")
            self._rows[-1] += final_dot(self._rows[-1]) if kind == "DOT" or self._rows[-1].endswith(":-") else "."
            self._finish()
        elif kind == "IF":
            self._end_row(" :-")
            self._head_rows = len(self._rows)
        elif kind == "COMMA" and not self._depth:
            self._end_row(",")
        elif kind == "LABEL":
            self._row = f"[{text[1:-1].strip()}] "
        else:
            self._depth += (kind == "LPAR") - (kind == "RPAR")
            if kind in OPERATORS and (kind != "MINUS" or self._last_kind in _OPERAND_ENDS):
                text = f" {text} "
            elif kind == "NUMBER" and self._row.endswith("-"):  # they would make one token
                text = f" {text}"
            self._row += _SPACED.get(kind, text)
        self._last_kind = kind

    def _separate(self, breaks: int) -> None:
        if breaks > 1 and self._lines:
            self._lines.append("")

    def _comment(self, text: str, breaks: int, indent: str = "") -> None:
        if not self.between_items:
            self._comments.setdefault(len(self._rows) - (not self._row), []).append((text, min(breaks, 1)))
            return
        if breaks or self._commented:
            self._separate(breaks)
            self._lines.append(indent + text)
        else:
            self._lines[-1] += "  " + text
        self._commented = True

    def _end_row(self, mark: str) -> None:
        self._rows.append((self._row[:-2] if self._row.endswith("?()") else self._row) + mark)
        self._row = ""

    def _finish(self) -> None:
        rows, comments, head_rows = self._rows, self._comments, self._head_rows
        self._rows, self._comments, self._head_rows = [], {}, 0
        last = len(rows) - 1
        joined = len(rows) if _fits(rows, comments) else head_rows if _fits(rows[:head_rows], comments) else 1
        for index in range(max(joined, 1) - 1, len(rows)):
            row = " ".join(rows[: index + 1]) if index < joined else rows[index]
            self.add_lines(_INDENT + row if index >= max(head_rows, joined, 1) else row, 0)
            for text, breaks in comments.get(index, ()):
                self._comment(text, breaks, _INDENT if index < last else "")


def _tidy_atom(text: str) -> str:
    name_end = text.index("(", text.index(">") if text[0] == "<" else 0)
    return f"{text[:name_end]}({', '.join(re.findall(_ARGUMENT, text[name_end:]))})"


def _fits(rows: list[str], comments: dict[int, list[tuple[str, int]]]) -> bool:
    """Whether these first rows of a statement may share a line."""
    return sum(map(len, rows)) + len(rows) - 1 <= WIDTH and all(index >= len(rows) - 1 for index in comments)
