"""The values of literals, after XSD 1.1 and OWL 2's datatype map: `1`, `01` and `1.0` are three terms for one number.

Invariant: value spaces are disjoint. So an integer is a decimal, but no float is a double and no URI is a string.
"""

import math
import re
import struct
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

from dlgp.logic.terms import LANG_STRING, XSD, Term, literal_parts
from dlgp.logic.times import MOMENT_FORMS, Duration, Moment, duration, moment

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"

Datum: TypeAlias = Decimal | Fraction | float | bool | str | tuple[str, str] | bytes | Moment | Duration


class Value(NamedTuple):
    space: str
    """The local name of the primitive datatype, such as `decimal` or `dateTime`. Rationals count as `decimal`."""
    datum: Datum


def value_of(term: Term) -> Value | None:
    """The value of a literal. None if its datatype is unknown, or does not allow its text."""
    lexical, datatype, language = literal_parts(term)
    if datatype == _RDF + "PlainLiteral":
        lexical, language = plain_parts(lexical)
        datatype = XSD + "string"
    if language:
        return Value("langString", (lexical, language.lower()))
    if datatype == LANG_STRING:
        return Value("string", lexical)
    if datatype not in _DATATYPES:
        return None
    space, parse = _DATATYPES[datatype]
    try:
        return Value(space, parse(lexical if space in ("string", "XMLLiteral") else _collapsed(lexical)))
    except ValueError:
        return None


def same_value(left: Term, right: Term) -> bool:
    """Whether two literals are known to denote one value. As in OWL, NaN is itself, and a float's -0 is not its 0."""
    first, second = value_of(left), value_of(right)
    if first is None or second is None:
        return left == right
    return repr(first) == repr(second) if isinstance(first.datum, float) else first == second


def known_to_differ(left: Term, right: Term) -> bool:
    """A literal whose value is unknown may denote anything."""
    return value_of(left) is not None and value_of(right) is not None and not same_value(left, right)


def plain_parts(lexical: str) -> tuple[str, str]:
    """The text and the language of an `rdf:PlainLiteral`. Tools often leave out the `@` that should part them."""
    tagged = re.fullmatch(r"(.*)@([A-Za-z]{2,3}(?:-[A-Za-z0-9]+)*|)", lexical, re.DOTALL)
    return (tagged[1], tagged[2]) if tagged else (lexical, "")


def _matching(pattern: str, text: str) -> str:
    if not re.fullmatch(pattern, text):
        raise ValueError(text)
    return text


def _spaced(text: str) -> str:
    return re.sub(r"[\t\n\r]", " ", text)


def _collapsed(text: str) -> str:
    return re.sub(r"[ \t\n\r]+", " ", text).strip(" ")


_DECIMAL = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"


def _decimal(text: str) -> Decimal:
    return Decimal(_matching(_DECIMAL, text))


def _integer(least: float, greatest: float, text: str) -> Decimal:
    if not least <= int(number := Decimal(_matching(r"[+-]?[0-9]+", text))) <= greatest:
        raise ValueError(text)
    return number


def _rational(text: str) -> Fraction:
    numerator, denominator = _matching(r"[+-]?[0-9]+/0*[1-9][0-9]*", text).split("/")
    return Fraction(int(numerator), int(denominator))


def _double(text: str) -> float:
    return float(_matching(_DECIMAL + r"(?:[eE][+-]?[0-9]+)?|[+-]?INF|NaN", text))


def _float(text: str) -> float:
    """The nearest number of 32 bits."""
    number = _double(text)
    # Rounding twice can go wrong at a tie, unless the first rounding is to an odd last bit.
    if number and math.isfinite(number) and struct.pack("<d", number)[0] % 2 == 0:
        exact, rounded = Decimal(text), Decimal(number)
        if exact != rounded:
            number = math.nextafter(number, math.inf if exact > rounded else -math.inf)
    try:
        return float(struct.unpack("<f", struct.pack("<f", number))[0])
    except OverflowError:
        return math.copysign(math.inf, number)


def _boolean(text: str) -> bool:
    return _matching("true|false|1|0", text) in ("true", "1")


def _hex(text: str) -> bytes:
    return bytes.fromhex(_matching("[0-9A-Fa-f]*", text))


def _base64(text: str) -> bytes:
    from base64 import b64decode

    return b64decode(text.replace(" ", ""), validate=True)


def _time_stamp(text: str) -> Moment:
    if not (found := moment("dateTime", text)).is_zoned:
        raise ValueError(text)
    return found


def _xml(text: str) -> str:
    from xml.etree.ElementTree import ParseError, canonicalize

    try:
        return canonicalize(f"<x>{text}</x>", with_comments=True)[3:-4]
    except ParseError:
        raise ValueError(text) from None


INTEGER_RANGES: dict[str, tuple[float, float]] = {
    "integer": (-math.inf, math.inf),
    "nonNegativeInteger": (0, math.inf),
    "positiveInteger": (1, math.inf),
    "nonPositiveInteger": (-math.inf, 0),
    "negativeInteger": (-math.inf, -1),
    "long": (-(2**63), 2**63 - 1),
    "int": (-(2**31), 2**31 - 1),
    "short": (-(2**15), 2**15 - 1),
    "byte": (-128, 127),
    "unsignedLong": (0, 2**64 - 1),
    "unsignedInt": (0, 2**32 - 1),
    "unsignedShort": (0, 2**16 - 1),
    "unsignedByte": (0, 255),
}
_TOKENS = ("token", "language", "Name", "NCName", "NMTOKEN", "ID", "IDREF", "ENTITY")
_DATATYPES: dict[str, tuple[str, Callable[[str], Datum]]] = {
    XSD + "string": ("string", str),
    XSD + "normalizedString": ("string", _spaced),
    **{XSD + name: ("string", _collapsed) for name in _TOKENS},
    XSD + "anyURI": ("anyURI", str),
    XSD + "boolean": ("boolean", _boolean),
    XSD + "decimal": ("decimal", _decimal),
    **{XSD + name: ("decimal", partial(_integer, *bounds)) for name, bounds in INTEGER_RANGES.items()},
    "http://www.w3.org/2002/07/owl#rational": ("decimal", _rational),
    XSD + "double": ("double", _double),
    XSD + "float": ("float", _float),
    XSD + "hexBinary": ("hexBinary", _hex),
    XSD + "base64Binary": ("base64Binary", _base64),
    **{XSD + name: (name, partial(moment, name)) for name in MOMENT_FORMS},
    XSD + "dateTimeStamp": ("dateTime", _time_stamp),
    XSD + "duration": ("duration", duration),
    XSD + "yearMonthDuration": ("duration", lambda text: duration(_matching("[^DT]*", text))),
    XSD + "dayTimeDuration": ("duration", lambda text: duration(_matching("[^YM]*(?:T.*)?", text))),
    _RDF + "XMLLiteral": ("XMLLiteral", _xml),
}
"""Each datatype's value space, and what maps a text to its datum or raises ValueError."""
