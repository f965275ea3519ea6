"""The cell rule: a cell that is a dlgp constant as written is that constant, and any other is a string.

Invariant: `cell_term(term_cell(term)) == term` for every constant, and no written cell starts a formula.
"""

import re

from dlgp.logic.terms import Term, is_null, literal_parts, string

PADDING = " \t\xa0\u202f"
"""What is trimmed from a cell that is not in quotes."""

# Subsets of the cell rule, in the syntax that all the databases' regular expressions share.
_IRI_PART = r'[^\x00-\x20<>"{}|^`\\\x7f]*'
_NUMBER = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)[eE][+-]?[0-9]+|[+-]?[0-9]*\.?[0-9]+"
OWN_SPELLING = rf"[a-z][A-Za-z0-9_]*|{_NUMBER}|<{_IRI_PART}:{_IRI_PART}>"
"""The cells that are terms as they stand."""
QUOTED_SPELLING = rf'"[^"\\\x00-\x1f\x7f]*"(@[a-z]+|\^\^<{_IRI_PART}>)?'

_OWN_SPELLING = (
    r"(?:[a-z][A-Za-z0-9_]*+"
    r"|[+-]?+(?:[0-9]++(?:\.[0-9]++|\.(?=[eE][+-]?[0-9]))?+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
    r'|<(?=[^>:\n]*+:)[^\x00-\x20<>"{}|^`\\\x7f]*+>)'
)
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
_UNSAFE_BYTES = bytes([*range(10), *range(11, 32), 127]) + b'"\\'
_is_own_spelling = re.compile(_OWN_SPELLING).fullmatch


def cell_term(text: str, strings: bool = False) -> Term:
    """The constant that a cell stands for. The cell is not empty, and any CSV quoting is already undone."""
    if not strings and not "A" <= text < "`":
        if _is_own_spelling(text):
            return text
        may_be_iri = text[0] == "<" and (" " not in text or "\\" in text)
        if (may_be_iri or text[0] in "\"'") and not text[-1].isspace():
            from dlgp.syntax.reader import read_constant

            if constant := read_constant(text):
                return constant
    if '"' in text or "\\" in text or not text.isprintable():
        return string(text)
    return f'"{text}"'


def column_terms(cells: list[str], strings: bool) -> list[Term] | None:
    """The terms of a whole column at once, or None unless its cells are plain and all of one kind."""
    text = "\n".join(cells)
    first = cells[0]
    if not strings and _is_own_spelling(first):
        if text.isascii() and text.encode().translate(None, b"\n").isdigit():
            return cells if all(cells) else None
        return cells if re.fullmatch(f"(?:{_OWN_SPELLING}\\n)*+", text + "\n") else None
    if len((data := text.encode()).translate(None, _UNSAFE_BYTES)) < len(data):
        return None
    text = f"\n{text}\n"
    if (" " in text and " \n" in text) or (not text.isascii() and any(mark in text for mark in PADDING[2:])):
        return None
    if re.search(r"\n[^A-Z]", text) and re.search(rf"\n(?:[\n ']|<[^ \n]*+\n|{_OWN_SPELLING}\n)", text):
        return None
    return ('"' + '"\n"'.join(cells) + '"').split("\n")


def plain_cell(term: Term) -> str:
    """The cell for a term, before CSV quoting. A string goes bare if it reads back so, and a null is empty."""
    if is_null(term):
        return ""
    if term[0] == '"' == term[-1]:
        text = literal_parts(term).lexical
        if text and text == text.strip() and _is_visible(text) and cell_term(text) == term:
            return text
    return term


def _is_visible(text: str) -> bool:
    """Joiners and no-break spaces are part of ordinary Persian, French and emoji."""
    return text.isprintable() or re.sub("[\xa0\u202f\u200c\u200d]", "", text).isprintable()


def term_cell(term: Term) -> str:
    """The same for spreadsheets: a string that could start a formula keeps its quotes. Signed numbers are harmless."""
    cell = plain_cell(term)
    return term if cell.startswith(_FORMULA_STARTS) else cell
