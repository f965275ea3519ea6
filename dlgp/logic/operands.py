"""What a constant is worth to a test or a function, how values compare, and the one spelling of each result.

Invariant: `==` is an equivalence, and holds exactly if the two `comparison_key`s are equal, so it can be a hash join.
For that, a double counts as the decimal that it prints, and a date or an instant with no zone as one in UTC.
"""

import math
import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeAlias

from dlgp.logic.arithmetic import Number, Undefined, checked
from dlgp.logic.terms import LANG_STRING, XSD, XSD_STRING, Term, iri, iri_text, is_literal, literal, literal_parts
from dlgp.logic.values import same_value

_DAY = 86_400
_ZONE = r"(Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?"
_DATE = r"([0-9]{4}-[0-9]{2}-[0-9]{2})"
_TIME = r"((?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?|24:00:00(?:\.0+)?)"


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
    lexical, datatype, language = literal_parts(term)
    if datatype in (XSD_STRING, LANG_STRING):
        return Text(lexical, language)
    return _typed(term, lexical.strip(" \t\r\n"), datatype)


def read_date(lexical: str) -> Date | None:
    found = re.fullmatch(_DATE + _ZONE, lexical)
    try:
        return Date(date.fromisoformat(found[1]), _zone(found[2])) if found else None
    except ValueError:
        return None


def read_instant(lexical: str) -> Instant | None:
    if not (found := re.fullmatch(f"{_DATE}T{_TIME}{_ZONE}", lexical)):
        return None
    clock, _, fraction = found[2].partition(".")
    hours, minutes, seconds = map(int, clock.split(":"))
    try:
        day = date.fromisoformat(found[1]) + timedelta(hours // 24)
    except (OverflowError, ValueError):
        return None
    return Instant(day, hours % 24 * 3600 + minutes * 60 + seconds, fraction.rstrip("0"), _zone(found[3]))


def _zone(written: str | None) -> str:
    return "Z" if written in ("+00:00", "-00:00") else written or ""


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
        case Date():
            return "date", _midnight(value)
        case Instant():
            return "instant", (_midnight(value) + value.second, value.fraction)
    return "", _other_key(term)


def _midnight(value: Date | Instant) -> int:
    """The start of the day, in seconds of UTC."""
    zone = value.zone.removeprefix("Z") or "+00:00"
    return value.day.toordinal() * _DAY - int(zone[:3] + "0") * 360 - int(zone[0] + zone[4:]) * 60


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


def extreme(pick: Callable[..., tuple[Any, Term]], terms: Iterable[Term]) -> Term:
    """The `min` or `max` of constants of one kind. Among equal values the spelling decides, not their order."""
    values = [(comparison_key(term), operand(term)) for term in terms]
    kinds = {kind for (kind, _), _ in values}
    if len(kinds) != 1 or "" in kinds:
        raise Undefined
    best = pick(key for key, _ in values)
    tied = [value for key, value in values if key == best and value is not None]
    return min(map(spelling, [value for value in tied if isinstance(value, float)] or tied))
