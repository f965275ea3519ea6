"""What the readers of other rule and query languages share: a cursor over tokens, and dlgp names for variables."""

import re
from typing import NamedTuple

from dlgp.formats.text import typography_hint
from dlgp.logic.formulas import Span
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import InputError
from dlgp.syntax.positions import Locator


class Variables(dict[str, Term]):
    """The variables of one statement: `x` becomes `X`, and different names stay different."""

    def __init__(self) -> None:
        self._uses: dict[Term, int] = {}

    def __missing__(self, name: str) -> Term:
        variable = self[name] = self.fresh(name)
        return variable

    def fresh(self, name: str) -> Term:
        stem = re.sub(r"[^A-Za-z0-9_]", "_", name)
        variable = stem = stem[0].upper() + stem[1:] if stem[:1].isalpha() else "V" + stem
        while variable in self._uses:
            self._uses[stem] += 1
            variable = f"{stem}_{self._uses[stem]}"
        self._uses[variable] = 1
        return variable


class ForeignToken(NamedTuple):
    kind: str
    """The name of the group that matched. At the end of the text, `Cursor` leaves it empty."""
    text: str
    start: int


class Cursor:
    """The tokens of a text. The pattern has a named group for each kind, `space` among them, and matches anywhere."""

    def __init__(self, text: str, file: str, pattern: re.Pattern[str], code: str) -> None:
        self._code = code
        self._locator = Locator(text, file)
        self._matches = pattern.finditer(text)
        self.end = 0
        """Where the last token taken ends."""
        self.token = ForeignToken("", "", 0)
        self.take()

    def take(self) -> ForeignToken:
        taken = self.token
        self.end = taken.start + len(taken.text)
        tokens = (ForeignToken(found.lastgroup or "", found[0], found.start()) for found in self._matches)
        self.token = next((token for token in tokens if token.kind != "space"), ForeignToken("", "", self.end))
        return taken

    def accept(self, *texts: str) -> bool:
        """Pass over the next token if it is one of these, in any case."""
        if found := self.token.text.upper() in texts:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def span_from(self, first: ForeignToken) -> Span:
        return self._locator.span(first.start, self.end)

    def unexpected(self, wanted: str) -> InputError:
        found = repr(self.token.text[:40]) if self.token.kind else "the end of the file"
        return self.error(f"expected {wanted}, but found {found}")

    def error(self, message: str, token: ForeignToken | None = None, *, code: str = "", hint: str = "") -> InputError:
        _, text, start = token or self.token
        hint = hint or typography_hint(self._locator.line_at(start))
        found = self._locator.diagnostic("error", code or self._code, message, start, start + len(text), hint)
        return InputError([found])
