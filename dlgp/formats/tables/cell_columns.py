"""The spellings of terms in tables, for whole columns."""

import re
from collections.abc import Callable

from dlgp.formats.tables.cells import plain_cell, term_cell
from dlgp.formats.tables.delimited import tsv_field
from dlgp.logic.columns import Column, Spelling
from dlgp.logic.terms import Term

_are_plain_names = re.compile(r'(?:"[A-Z][A-Za-z0-9_ .:/@#()+-]*+(?<! )"(?:\n|\Z))++').fullmatch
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
    return Spelling(lambda term: term[1:-1] if _are_plain_names(term) else field(term), _plain_names)


def _plain_names(terms: Column) -> Column:
    text = "\n".join(terms)
    return text[1:-1].split('"\n"') if _are_plain_names(text) else ()


def _field(cell: str, needs_quotes: Callable[[str], object]) -> str:
    return '"' + cell.replace('"', '""') + '"' if needs_quotes(cell) else cell
