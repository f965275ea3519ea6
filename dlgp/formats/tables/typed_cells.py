"""Typed values as terms, from the text that databases print for them. `duckdb_sql.term_sql` does the same in SQL."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

from dlgp.logic.operands import Date, Instant, operand, spelling
from dlgp.logic.tables import Cell, ColumnKind, IriTemplate, TableRead
from dlgp.logic.terms import XSD, Row, Term, iri, literal, string
from dlgp.logic.text_functions import filled_iri

Speller = Callable[[Any], Term | None]
"""It gives None for a cell that has no value."""

DAY_PATTERN = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
ZONE_PATTERN = "(Z|[+-][0-9]{2}(:?[0-9]{2})?)"
CLOCK_PATTERN = r"[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]+)?)?"


def text_term(text: str) -> Term | None:
    if '"' in text or "\\" in text or not text.isprintable():
        return string(text)
    return f'"{text}"' if text else None


def number_term(text: str) -> Term | None:
    if not (number := Decimal(text)).is_finite():
        return None if number.is_nan() else spelling(float(number))
    digits = f"{number:f}" if number else "0"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def day_of(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if re.fullmatch(DAY_PATTERN, text) else None
    except ValueError:
        return None


def instant_of(text: str) -> Instant | None:
    """In UTC, and with no zone."""
    if not re.fullmatch(f"{DAY_PATTERN}{CLOCK_PATTERN}{ZONE_PATTERN}?", text):
        return None
    try:
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None
    fraction = re.search(r"\.([0-9]*[1-9])", text)
    return Instant(
        moment.date(), 3600 * moment.hour + 60 * moment.minute + moment.second, fraction[1] if fraction else ""
    )


def _date_term(text: str) -> Term | None:
    return f'"{text}"^^<{XSD}date>' if day_of(text) else text_term(text)


def _instant_term(text: str, zone: str) -> Term | None:
    found = instant_of(text)
    return spelling(Instant(found.day, found.second, found.fraction, zone)) if found else text_term(text)


SPELLERS: dict[ColumnKind, Speller] = {
    "integer": str,
    "decimal": number_term,
    "float": number_term,
    "boolean": lambda text: {"0": "false", "1": "true"}.get(text, text),
    "date": _date_term,
    "timestamp": lambda text: _instant_term(text, ""),
    "instant": lambda text: _instant_term(text, "Z"),
}
"""Any other kind takes `text_term`. So does a date that XSD's calendar here lacks, such as `infinity`."""


def column_spelling(constant: Term, kind: ColumnKind) -> Term:
    """The term that a column of this kind gives for the constant's value, if it can hold that."""
    match value := operand(constant):
        case bool() | None:
            return constant if value is None else spelling(value)
        case Decimal() | float():
            return number_term(str(value)) or constant
        case Date(day, "Z"):
            return spelling(Date(day))
        case Instant() if found := instant_of(spelling(value).split('"')[1]):
            return spelling(Instant(found.day, found.second, found.fraction, "Z" * (kind == "instant")))
    return spelling(value)


def terms_with_text(text: str) -> set[Term]:
    """The constants with this `#str` that a cell can be, but for those that it would have to spell in quotes."""
    typed = (literal(text, XSD + name) for name in ("integer", "decimal", "double", "boolean", "date", "dateTime"))
    return {string(text), iri(text), *(term for term in typed if operand(term) is not None)}


def moment_of(value: Instant) -> datetime:
    """To the second, by the clocks of its zone."""
    return datetime.combine(value.day, datetime.min.time()) + timedelta(seconds=value.second)


def output_cells(read: TableRead) -> list[Cell]:
    """Those that its terms are made from."""
    parts = (one.cells if isinstance(one, IriTemplate) else [one] for one in read.outputs if one is not None)
    return list(dict.fromkeys(cell for cells in parts for cell in cells))


def typed_rows(read: TableRead, spellers: Sequence[Speller], values: Sequence[tuple[Any, ...]]) -> list[Row]:
    """The read's rows, from the values of its `output_cells`. Only a sample lacks some, and has None there."""
    if not (read.outputs and values):
        return [()] * bool(values)
    cells = output_cells(read)
    columns = {
        cell: _mapped(spell, column)
        for cell, spell, column in zip(cells, spellers, zip(*values, strict=True), strict=True)
    }
    outputs = [
        _filled(one.text, zip(*map(columns.__getitem__, one.cells), strict=True))
        if isinstance(one, IriTemplate)
        else columns[one]
        for one in read.outputs
        if one is not None
    ]
    return list(zip(*outputs, strict=True))


def _mapped(spell: Speller, values: Sequence[Any]) -> list[Any]:
    """An empty text comes only from a column that keeps it."""
    return list(map({value: spell(value) or '""' for value in set(values) - {None}}.get, values))


def _filled(template: str, keys: Iterable[Row]) -> list[Any]:
    quoted, pieces = string(template), template.split("{}")
    is_simple = len(pieces) == 2 and ":" in template

    def fill(key: Row) -> Term:
        if is_simple and key[0].isdigit():
            return f"<{pieces[0]}{key[0]}{pieces[1]}>"
        return iri(filled_iri(quoted, *key).text)

    return _mapped(fill, list(keys))
