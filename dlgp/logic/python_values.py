"""Python's values as terms, and back. Facts, parameters, answers and users' functions all convert here."""

import math
import sys
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from numbers import Real

from dlgp.logic.arithmetic import TooLarge
from dlgp.logic.operands import Date, Instant, Text, operand, spelling
from dlgp.logic.terms import XSD, Term, iri, iri_text, is_literal, is_null, literal, literal_parts, string


@dataclass(frozen=True, slots=True, order=True, repr=False)
class Name:
    """A name or an IRI, in full: `Name("ann")` is `ann`, where the `str` is `"ann"`."""

    # It is no subclass of `str`, which pandas and Polars would turn into a plain string without a word.
    text: str

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise TypeError(f"a Name is made of a str, not of {self.text!r}")

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Name({self.text!r})"


class LexicalForm(str):
    """The text of a literal that Python has no type for, such as `"chat"@fr`. It converts back to that literal."""

    term: Term

    @property
    def language(self) -> str:
        return literal_parts(self.term).language

    @property
    def datatype(self) -> str:
        return literal_parts(self.term).datatype


def to_term(value: object) -> Term | None:
    """None for a missing value: `None`, NaN or pandas' own. Raises TypeError or ValueError for what is no value."""
    try:
        return _to_term(value)
    except TooLarge as error:
        raise ValueError(str(error)) from None
    except UnicodeEncodeError:
        raise ValueError(f"{value!r} is not Unicode text: it holds half of a surrogate pair") from None


def _to_term(value: object) -> Term | None:
    match value:
        case None:
            return None
        case LexicalForm():
            return value.term
        case str():
            return string(value.encode().decode())
        case Name():
            return iri(value.text.encode().decode())
        case bool():
            return spelling(value)
        case int():
            return str(int(value)) if value.bit_length() < 128 else spelling(Decimal(value))
        case float():
            return _number(Decimal(float.__repr__(value)))
        case Decimal():
            return _number(value)
        case datetime():
            return _instant(value) if value == value else None  # pandas' NaT is a datetime
        case date():
            return spelling(Date(value))
    return _from_library(value)


def _number(number: Decimal) -> Term | None:
    if number.is_nan():
        return None
    return spelling(number if number.is_finite() else math.copysign(math.inf, number))


def _instant(value: datetime) -> Term:
    offset = value.utcoffset()
    if offset and (offset % timedelta(minutes=1) or abs(offset) > timedelta(hours=14)):  # XSD has no such zone
        value = value.astimezone(UTC)
    return _respelled(value.isoformat())


def _respelled(instant: str) -> Term:
    written = literal(instant, XSD + "dateTime")
    return spelling(found) if (found := operand(written)) else written


def _from_library(value: object) -> Term | None:
    """A library's types can only occur once it is imported, so none is imported here."""
    numpy, pandas, uuid = (sys.modules.get(name) for name in ("numpy", "pandas", "uuid"))
    if pandas and value is pandas.NA:
        return None
    if uuid and isinstance(value, uuid.UUID):
        return string(str(value))
    if numpy and isinstance(value, numpy.datetime64):
        if numpy.datetime_data(value.dtype)[0] in ("ns", "ps", "fs", "as") and not numpy.isnat(value):
            return _respelled(str(value))
        return _to_term(value.item())
    if numpy and isinstance(value, numpy.generic) and not isinstance(value, numpy.timedelta64):
        if isinstance(value, numpy.bool_):
            return spelling(bool(value))
        if isinstance(value, Real):
            return _number(Decimal(str(value)))
    kinds = "str, dlgp.Name, int, float, Decimal, bool, date or datetime"
    raise TypeError(f"a value must be a {kinds}, not {type(value).__name__}")


def to_value(term: Term) -> object:
    """The value of a constant, or None for a null. A decimal is a `Decimal`, and a double a `float`."""
    if term[-1] == '"' and "\\" not in term:
        return term[1:-1]
    if len(term) < 40 and term.isdecimal():
        return int(term)
    if not is_literal(term):
        return None if is_null(term) else Name(iri_text(term))
    lexical, datatype, _ = literal_parts(term)
    match value := operand(term):
        case bool() | float():
            return value
        case Decimal():
            return value if datatype == XSD + "decimal" else int(value)
        case Text(text, ""):
            return text
        case Date(day, ""):
            return day
        case Instant() if len(value.fraction) <= 6:
            return datetime.fromisoformat(literal_parts(spelling(value)).lexical)
    form = LexicalForm(lexical)
    form.term = term
    return form
