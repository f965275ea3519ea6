"""What a constant is worth to a test or a function, how values compare, and the one spelling of each result.

Invariant: `==` is an equivalence, and holds exactly if the two `comparison_key`s are equal, so it can be a hash join.
For that, a double counts as the decimal that it prints, and a date or an instant with no zone as one in UTC.
"""

import math
import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

from dlgp.logic.arithmetic import Number, Undefined, checked
from dlgp.logic.terms import XSD, Term, iri, iri_text, is_literal, literal, literal_parts
from dlgp.logic.times import DAY, Moment
from dlgp.logic.values import Value, value_of


@dataclass(frozen=True, slots=True)
class Text:
    """A string, maybe with a language, or a name."""

    text: str
    language: str = ""
    is_name: bool = False


@dataclass(frozen=True, slots=True)
class Date:
    day: date
    zone: str = ""


@dataclass(frozen=True, slots=True)
class Instant:
    day: date
    second: int
    """Of the day, by the clocks of the zone."""
    fraction: str = ""
    """The digits after the point of the seconds, with no trailing zero."""
    zone: str = ""


Operand: TypeAlias = Number | bool | Text | Date | Instant


@lru_cache(maxsize=1 << 16)
def operand(term: Term) -> Operand | None:
    """The value of a constant. None for a literal of another datatype, or one that its datatype does not allow."""
    if not is_literal(term):
        return Text(iri_text(term), is_name=True)
    match value_of(term):
        case Value("string", str(text)):
            return Text(text)
        case Value("langString", (str(text), str(language))):
            return Text(text, language)
        case Value("float", float()):  # by the digits that are written, so that the float 0.1 is 0.1
            return float(literal_parts(term).lexical)
        case Value(_, bool() | Decimal() | float() as number):
            return number
        case Value("date" | "dateTime" as space, Moment(seconds)):
            return _on_the_calendar(space, seconds, literal_parts(term).lexical.strip())
    return None


def _on_the_calendar(space: str, seconds: Fraction, lexical: str) -> Date | Instant | None:
    """A moment as the clocks of its zone show it. None outside the years 1 to 9999."""
    zone, offset = "Z" * lexical.endswith("Z"), 0
    if found := re.search(r"([+-])([0-9]{2}):([0-9]{2})$", lexical):
        offset = int(found[1] + "60") * (60 * int(found[2]) + int(found[3]))
        zone = found[0] if offset else "Z"
    days, second = divmod(math.floor(seconds + offset), DAY)
    if not 0 <= days < date.max.toordinal():
        return None
    day, fraction = date.fromordinal(days + 1), re.search(r"\.([0-9]*[1-9])", lexical)
    return Date(day, zone) if space == "date" else Instant(day, second, fraction[1] if fraction else "", zone)


def number_of(term: Term) -> Number:
    if not isinstance(value := operand(term), Decimal | float):
        raise Undefined
    return value


def spelling(value: Operand) -> Term:
    """The term for a result: `3`, `3.5`, `3.5E0`."""
    match value:
        case bool():
            return "true" if value else "false"
        case Decimal():
            return f"{checked(value):f}" if value else "0"
        case float():
            return _double(value)
        case Text():
            return iri(value.text) if value.is_name else literal(value.text, language=value.language)
        case Date():
            return literal(f"{value.day}{value.zone}", XSD + "date")
    clock = f"{value.second // 3600:02}:{value.second // 60 % 60:02}:{value.second % 60:02}"
    return literal(f"{value.day}T{clock}{value.fraction and '.' + value.fraction}{value.zone}", XSD + "dateTime")


def _double(value: float) -> Term:
    """XSD's canonical form, with the fewest digits that read back. There is one zero."""
    if not math.isfinite(value):
        return literal("NaN" if math.isnan(value) else "INF" if value > 0 else "-INF", XSD + "double")
    if not value:
        return "0.0E0"
    printed = Decimal(repr(value))
    digits = "".join(map(str, printed.as_tuple().digits)).rstrip("0")
    return f"{'-' * (value < 0)}{digits[0]}.{digits[1:] or '0'}E{printed.adjusted()}"


@lru_cache(maxsize=1 << 16)
def comparison_key(term: Term) -> tuple[str, Any]:
    """A constant's kind, and its place in that kind. The kind is empty where there is no order."""
    match value := operand(term):
        case bool():
            return "boolean", value
        case Decimal():
            return "number", value
        case float() if not math.isnan(value):
            return "number", Decimal(repr(value))
        case Text():
            return "text", (value.text, not value.is_name, value.language)
    match known := value_of(term):
        case Value("date" | "dateTime" as space, Moment(seconds)):
            return space, seconds
        case None | Value(_, float()):
            return "", term
    return "", known


_ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def compare(sign: str, left: Term, right: Term) -> bool:
    """A test on two constants, with no regard for merged names. Raises `Undefined` where they have no order."""
    one, other = comparison_key(left), comparison_key(right)
    if sign in ("==", "!="):
        return (one == other) == (sign == "==")
    if one[0] != other[0] or not one[0]:
        raise Undefined
    return _ORDERS[sign](one[1], other[1])


def extreme(pick: Callable[..., object], terms: Iterable[Term]) -> Term:
    """The `min` or `max` of constants of one kind. Among equal values the spelling decides, not their order."""
    keys = {term: comparison_key(term) for term in terms}
    kinds = {kind for kind, _ in keys.values()}
    if len(kinds) != 1 or "" in kinds:
        raise Undefined
    best = pick(keys.values())
    tied = {term: operand(term) for term, key in keys.items() if key == best}
    return min(term if value is None else spelling(value) for term, value in tied.items())
