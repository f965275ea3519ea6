"""The spellings of terms in tables, for whole columns."""

import re
from collections.abc import Callable
from functools import partial
from operator import itemgetter

from dlgp.formats.tables.cells import OWN_SPELLING, plain_cell, term_cell
from dlgp.formats.tables.delimited import tsv_field
from dlgp.logic.columns import Column, Spelling
from dlgp.logic.terms import Term

_is_plain_name = re.compile(r'"[A-Z][A-Za-z0-9_ .:/@#()+-]*+(?<! )"').fullmatch
_HARMLESS = bytes(set(range(32, 256)) - set(b'",;|\\\x7f'))
"""The bytes that need no quotes and no escape in any table."""
_starts_oddly = re.compile(rf"\n(?:[\n <'%{{=+@\uff1d\uff0b\uff0d\uff20-]|(?:{OWN_SPELLING})\n)").search
"""Finds, after a line end, a cell that might read as no string, or as a formula."""
_breaks_csv = re.compile('[",]').search
_misleads_reader = re.compile('[",;|]|^[%{]').search
"""Our reader guesses the delimiter and the format, so a table that must read back quotes more than CSV asks."""

_FIELDS: dict[str, Callable[[Term], str]] = {
    "answers": lambda term: _field(term_cell(term), _breaks_csv),
    "csv": lambda term: _field(term_cell(term), _misleads_reader),
    "tsv": tsv_field,
    "parquet": lambda term: _field(plain_cell(term), _breaks_csv),
}


def field_spelling(table: str) -> Spelling:
    """For facts in `csv` or `tsv`, `answers` in CSV, or the CSV that `parquet` is made from. A null has no text."""
    field = _FIELDS[table]
    # The commonest strings are bare in all of them.
    return Spelling(lambda term: term[1:-1] if _is_plain_name(term) else field(term), partial(_of_one_kind, table))


def _of_one_kind(table: str, terms: Column) -> Column:
    """The fields of terms that are all spelled in one simple way, as neighbours in sorted order mostly are; or none."""
    text, size = "\n".join(terms), len(terms)
    marks = text.encode(errors="surrogatepass").translate(None, _HARMLESS)
    if marks == b"\n" * (size - 1):  # no literal but numbers
        nulls = ("\n" + text).count("\n_")
        return [""] * size if nulls == size else () if nulls else terms
    if marks + b"\n" != b'""\n' * size:
        return ()
    if text[-1] != '"':  # perhaps all have a language or a datatype
        if table == "tsv" or '"\n' in text:
            return ()
        return ('"' + text.replace('"', '""').replace("\n", '"\n"') + '"').split("\n")
    cells = text[1:-1].split('"\n"')
    if len(cells) != size or ' "' in text or not (text.isascii() or "".join(cells).isprintable()):
        return ()
    initials = "".join(map(itemgetter(slice(1)), cells))
    are_capitals = len(initials) == size and initials.isalpha() and initials.isupper()
    return cells if are_capitals or not _starts_oddly("\n".join(["", *cells, ""])) else ()


def _field(cell: str, needs_quotes: Callable[[str], object]) -> str:
    return '"' + cell.replace('"', '""') + '"' if needs_quotes(cell) else cell
