"""Tokens, from the terminals of the Lark grammar, but without the cost of importing Lark.

Invariant: the tokens of a text, spaces and comments included, concatenate to that text. What no terminal matches is
a JUNK token.
"""

import os
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import dlgp.grammar

TRIVIA = ("SPACE", "COMMENT")
DIRECTIVE_LENGTHS = {"BASE": 2, "PREFIX": 3, "TOP": 2, "UNA": 1, "SECTION": 1, "IMPORT": 2, "TABLE": 3}
"""In tokens, without the optional dot."""
DIRECTIVES = tuple(DIRECTIVE_LENGTHS)
NAMES = ("NAME", "IRI", "PREFIXED_NAME", "NAMESPACE")
ARITHMETIC = ("PLUS", "MINUS", "TIMES", "SLASH", "POWER")
OPERATORS = (*ARITHMETIC, "COMPARISON", "EQUALS")
TERM_STARTS = (*NAMES, "VARIABLE", "ANONYMOUS", "STRING", "NUMBER")
LATE_DIRECTIVES = {"@import": "IMPORT", "@table": "TABLE"}
"""DLGP 2.1 has these as language tags."""
BARE_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
"""Someone forgot its quotes, so it must not pass for two subtractions."""


class Token(NamedTuple):
    """A terminal's name, its text, and the offset of that text."""

    kind: str
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def tokens(text: str, start: int = 0, end: int | None = None) -> Iterator[Token]:
    """From the start of an item or a term, since what a token is may depend on those before it."""
    match, end = token_pattern(text.isascii()).match, len(text) if end is None else end
    last, after_term, directive_left = "", False, 0
    groups: list[bool] = []  # for each open parenthesis, whether it is that of an expression
    while found := match(text, start, end):
        kind, word = found.lastgroup or "JUNK", found[0]
        if kind in TRIVIA:
            pass
        elif directive_left:
            directive_left = 0 if kind == "DOT" else directive_left - 1
            last, after_term = "", False
        else:
            if last in NAMES and word[0] in "+-*/" and not (text[start - 1].isspace() or text[start - 1] == ">"):
                kind = kind if kind == "NUMBER" else "JUNK"
            elif after_term and kind == "IRI":
                kind, word = "COMPARISON", "<=" if word.startswith("<=") else "<"
            elif after_term and kind == "NUMBER" and word[0] in "+-":
                kind, word = "PLUS" if word[0] == "+" else "MINUS", word[0]
            elif word == "not" and last != "CARETS" and _negates(text, found.end(), end):
                kind = "NOT"
            elif word in LATE_DIRECTIVES and last != "STRING":
                kind = LATE_DIRECTIVES[word]
            if kind == "LPAR":
                groups.append(last not in (*NAMES, "NOT"))
            if kind == "RPAR":
                after_term = bool(groups) and groups.pop()
            else:
                after_term = kind in _TERM_ENDS and not (kind == "NUMBER" and BARE_DATE.match(text, start, end))
            last, directive_left = kind, DIRECTIVE_LENGTHS.get(kind, 1) - 1
        yield Token(kind, word, start)
        start += len(word)


_TERM_ENDS = frozenset((*TERM_STARTS, "LANGUAGE"))


def _negates(text: str, start: int, end: int) -> bool:
    """Whether a `not` that ends at the offset is the keyword. It is a name in `not(a, X)` and in `p(not)`."""
    stream = token_pattern(text.isascii()).finditer(text, start, end)
    kinds = ("LANGUAGE" if found[0][0] == "@" else found.lastgroup for found in stream if found.lastgroup not in TRIVIA)
    if (first := next(kinds, None)) != "LPAR":
        return first in (*TERM_STARTS, "FUNCTION")
    if (first := next(kinds, None)) not in TERM_STARTS:
        return first not in ("RPAR", None)
    following = next(kinds, None)
    if first == "STRING" and following in ("LANGUAGE", "CARETS"):
        if following == "CARETS":
            next(kinds, None)
        following = next(kinds, None)
    return following not in ("COMMA", "RPAR")


def unfinished_kinds(before: Iterable[Token]) -> list[str]:
    """The kinds of what has been typed so far. A `not` that the text ends too soon to tell is the keyword."""
    significant = [token for token in before if token.kind not in TRIVIA]
    kinds = [token.kind for token in significant]
    for at in range(max(len(kinds) - 2, 1), len(kinds)):
        if significant[at].text == "not" and "IF" in kinds and not in_arguments(kinds[:at]):
            kinds[at] = "NOT"
    return kinds


def in_arguments(kinds: Iterable[str]) -> bool:
    """Whether tokens of these kinds leave a parenthesis open that holds terms, as that of a `not` does not."""
    open_ones: list[bool] = []
    for before, kind in pairwise(["", *kinds]):
        if kind == "LPAR":
            open_ones.append(before != "NOT")
        elif kind == "RPAR":
            del open_ones[-1:]
    return any(open_ones)


def significant_tokens(text: str, start: int = 0, end: int | None = None) -> Iterator[Token]:
    return (token for token in tokens(text, start, end) if token.kind not in TRIVIA)


def is_complete(text: str) -> bool:
    """Whether typed text is ready to run: it is blank, or ends in a statement's dot or a whole directive.

    A broken statement that ends in a dot is ready too, so that its error can be shown.
    """
    pending: list[str] = []
    for token in significant_tokens(text):
        if token.kind == "JUNK" and text.startswith(('"""', "'''"), token.start):
            return False
        pending.append(token.kind)
        if token.kind == "DOT" or len(pending) == DIRECTIVE_LENGTHS.get(pending[0]):
            pending.clear()
    return not pending


@cache
def grammar_text() -> str:
    with open(os.path.join(os.path.dirname(dlgp.grammar.__file__), "dlgp.lark"), encoding="utf-8") as stream:
        return stream.read()


@cache
def terminals(ascii_only: bool = False) -> dict[str, str]:
    """The pattern of each terminal, highest priority first. The letters beyond ASCII are slow to compile."""
    rows = re.findall(r"^([A-Z_]+)(?:\.([0-9]))?: (.*)$", grammar_text(), re.MULTILINE)
    definitions = {name: definition for name, _, definition in rows}
    if ascii_only:
        definitions["_WIDE_LETTER"] = "/(?!)/"

    def expand(definition: str) -> str:
        return "".join(map(translate, re.findall(r'/(?:[^/\\]|\\.)+/|"[^"]+"|[A-Z_]+|\S', definition)))

    def translate(part: str) -> str:
        if part in definitions:
            return f"(?:{expand(definitions[part])})"
        if part[0] in '/"':
            return f"(?:{part[1:-1] if part[0] == '/' else re.escape(part[1:-1])})"
        return "(?:" if part == "(" else part

    ranked = sorted((row for row in rows if row[1]), key=lambda row: -int(row[1]))
    return {name: expand(definition) for name, _, definition in ranked}


@cache
def token_pattern(ascii_only: bool) -> re.Pattern[str]:
    named = [f"(?P<{name}>{pattern})" for name, pattern in terminals(ascii_only).items()]
    # Junk comes in runs, or each character of a long one would start another vain search for its closing mark.
    return re.compile("|".join([*named, r"(?P<JUNK>\[+|[^\W\d_]+|\\.|(?s:.))"]))
