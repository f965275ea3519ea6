"""The datatypes of OWL 2 and XSD, and their facets, as tests on values. A test gives None where it cannot tell."""

import operator
import re
from collections.abc import Callable, Hashable
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from dlgp.formats.rdf.vocabulary import OWL, RDF
from dlgp.logic.terms import XSD, Term, iri, iri_text, is_literal, literal, literal_parts
from dlgp.logic.times import MOMENT_FORMS, Duration, Moment
from dlgp.logic.values import INTEGER_RANGES, Value, value_of

WIDEST_ZONE = 14 * 3600
"""In seconds. A time with no zone is before or after one with a zone only if it is so in every zone."""
IRRATIONAL = "irrational"


class Sample(NamedTuple):
    """One value, or a set of values that no test but a pattern or a count of digits tells from it."""

    value: Value | None
    """None if the datatype is unknown, or does not allow the text."""
    datatype: Term = ""
    size: float = 1
    """How many values it stands for, at least."""
    is_single: bool = True
    term: Term = ""
    """How it was written, if it was."""


Test: TypeAlias = Callable[[Sample], bool | None]


def sample_of(term: Term) -> Sample:
    if not is_literal(term):
        return Sample(None)
    return Sample(value_of(term), iri(literal_parts(term).datatype), term=term)


def identity(value: Value) -> Hashable:
    """Equal exactly for the same value. NaN is itself, and -0 is not 0."""
    return repr(value) if isinstance(value.datum, float) else value


def is_decimal(number: Decimal | Fraction) -> bool:
    return isinstance(number, Decimal) or pow(10, number.denominator.bit_length(), number.denominator) == 0


_START = r"A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f\u2c00-\u2fef"
_START += r"\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
_NAME = _START + r"\-.0-9\xb7\u0300-\u036f\u203f\u2040"
_STRINGS = {
    "normalizedString": r"[^\t\n\r]*",
    "token": r"(?:[^\t\n\r ]++(?: [^\t\n\r ]++)*+)?",
    "NMTOKEN": f"[:{_NAME}]+",
    "Name": f"[:{_START}][:{_NAME}]*",
    **dict.fromkeys(("NCName", "ID", "IDREF", "ENTITY"), f"[{_START}][{_NAME}]*"),
    "language": "[a-zA-Z]{1,8}(?:-[a-zA-Z0-9]{1,8})*",
}
PRIMITIVES = ("string", "anyURI", "boolean", "double", "float", "hexBinary", "base64Binary", "duration", *MOMENT_FORMS)


def _whole_between(least: float, greatest: float, number: Decimal | Fraction) -> bool:
    return number == int(number) and least <= int(number) <= greatest


_DATATYPES: dict[str, tuple[tuple[str, ...], Callable[[Any], object] | None]] = {
    **{XSD + name: ((name,), None) for name in PRIMITIVES},
    **{XSD + name: (("string",), partial(re.fullmatch, form)) for name, form in _STRINGS.items()},
    **{XSD + name: (("decimal",), partial(_whole_between, *ends)) for name, ends in INTEGER_RANGES.items()},
    XSD + "decimal": (("decimal",), is_decimal),
    OWL + "rational": (("decimal",), None),
    OWL + "real": (("decimal",), None),
    XSD + "dateTimeStamp": (("dateTime",), lambda moment: moment.is_zoned),
    XSD + "yearMonthDuration": (("duration",), lambda duration: not duration.seconds),
    XSD + "dayTimeDuration": (("duration",), lambda duration: not duration.months),
    RDF + "langString": (("langString",), None),
    RDF + "PlainLiteral": (("string", "langString"), None),
    RDF + "XMLLiteral": (("XMLLiteral",), None),
}
"""The value spaces of each, and what picks it out within them."""


def is_built_in(datatype: Term) -> bool:
    return iri_text(datatype) in _DATATYPES


def datatype_test(datatype: Term) -> Test:
    """A literal of unknown value is taken to be in the datatype that it is written with."""
    spaces, picks = _DATATYPES.get(iri_text(datatype), ((), None))

    def test(sample: Sample) -> bool | None:
        if sample.value is None or not spaces:
            return sample.datatype == datatype or None
        if sample.value.space not in spaces or (sample.datatype == IRRATIONAL and datatype != iri(OWL + "real")):
            return False
        return picks is None or bool(picks(sample.value.datum))

    return test


_ORDERS = {
    "minInclusive": operator.ge,
    "maxInclusive": operator.le,
    "minExclusive": operator.gt,
    "maxExclusive": operator.lt,
}
_LENGTHS = {"length": operator.eq, "minLength": operator.ge, "maxLength": operator.le}
_TEXTS = ("string", "langString", "anyURI")
MAX_LENGTH = 1 << 20


class Facet(NamedTuple):
    test: Test
    bound: Value | None = None
    length: int | None = None


def facet(datatype: Term, name: Term, argument: Term) -> Facet | None:
    """The test, for the values that are in the built-in datatype. None if the facet does not apply to it."""
    space, kind = _DATATYPES[iri_text(datatype)][0][0], iri_text(name).rpartition("#")[2]
    if not is_literal(argument):
        return None
    text = literal_parts(argument).lexical
    if kind in _ORDERS and space in ("decimal", "double", "float", "duration", *MOMENT_FORMS):
        if (bound := value_of(argument)) is None or bound.space != space:  # as in `xsd:double[> 5]`
            bound = value_of(literal(text, XSD + space))
        return bound and Facet(partial(_in_order, _ORDERS[kind], bound.datum), bound)
    count = int(text) if re.fullmatch(r"\s*\+?[0-9]{1,18}\s*", text) else None
    if kind in _LENGTHS and count is not None and space in (*_TEXTS, "hexBinary", "base64Binary"):
        compare = _LENGTHS[kind]
        if count > MAX_LENGTH:
            return Facet(_on_single(lambda datum: compare(len(_text(datum)), count)))
        return Facet(lambda sample: sample.value and compare(len(_text(sample.value.datum)), count), length=count)
    if kind in ("totalDigits", "fractionDigits") and count is not None and space == "decimal":
        return Facet(_on_single(lambda datum: is_decimal(datum) and _digits(datum)[kind == "totalDigits"] <= count))
    if kind == "pattern" and space in _TEXTS and (pattern := _pattern(text)):
        return Facet(_on_single(lambda datum: pattern.fullmatch(_text(datum)) is not None))
    if kind == "langRange" and space in ("string", "langString"):
        return Facet(_on_single(lambda datum: isinstance(datum, tuple) and _in_language(datum[1], text.lower())))
    return None


def _on_single(test: Callable[[Any], bool]) -> Test:
    return lambda sample: test(sample.value.datum) if sample.value and sample.is_single else None


def _text(datum: Any) -> Any:
    return datum[0] if isinstance(datum, tuple) else datum


def _in_order(compare: Callable[[Any, Any], bool], bound: Any, sample: Sample) -> bool | None:
    if sample.value is None:
        return None
    datum = sample.value.datum
    if isinstance(datum, Moment):
        gap = datum.seconds - bound.seconds
        return (datum.is_zoned == bound.is_zoned or abs(gap) > WIDEST_ZONE) and compare(gap, 0)
    if isinstance(datum, Duration):
        months, seconds = datum.months - bound.months, datum.seconds - bound.seconds
        return compare(months or seconds, 0) if sample.is_single and months * seconds >= 0 else None
    return compare(datum, bound)


def _digits(number: Decimal | Fraction) -> tuple[int, int]:
    """How many it has after the point, and in all."""
    scaled, places = abs(Fraction(number)), 0
    while scaled.denominator > 1:
        scaled, places = scaled * 10, places + 1
    return places, max(places, Decimal(scaled.numerator).adjusted() + 1)


def _in_language(tag: str, wanted: str) -> bool:
    return wanted in ("*", tag) or tag.startswith(wanted + "-")


_CLASSES = {r"\d": r"\p{Nd}", r"\D": r"\P{Nd}", r"\w": r"\p{L}\p{M}\p{N}\p{S}", r"\W": r"\p{P}\p{Z}\p{C}"}


def _pattern(text: str) -> Any:
    """XSD's patterns have no anchors, and classes of all Unicode. None for what RE2 lacks, such as subtraction."""
    from dlgp.logic.text_functions import BadPattern, compiled

    pieces, in_class = [], False
    for piece in re.findall(r"\\.|.", text, re.DOTALL):
        if piece == "[" and in_class:
            return None
        if piece in _CLASSES:
            pieces.append(_CLASSES[piece] if in_class else f"[{_CLASSES[piece]}]")
        else:
            pieces.append(piece if in_class else {"^": r"\^", "$": r"\$", ".": r"[^\n\r]"}.get(piece, piece))
        in_class = piece == "[" or (in_class and piece != "]")
    try:
        return compiled("".join(pieces))
    except BadPattern:
        return None


_DAY = "[1-9][0-9]{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)"
_INSTANT = _DAY + r"T(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]"
_ZONE = "(?:Z|[+-](?:0[0-9]|1[0-3]):[0-5][0-9])"
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
PLAIN_SPELLING = (
    rf'[<_a-z].*|".*"(?:@[A-Za-z0-9-]+)?|0|-?[1-9][0-9]*|-?(?:0|[1-9][0-9]*)\.[0-9]*[1-9]'
    rf'|"{_DAY}"\^\^<{XSD}date>|"{_INSTANT}Z?"\^\^<{XSD}dateTime>'
)
"""No two terms that match it have one value."""


def usual_spellings(datatype: Term) -> str:
    """A pattern, for Python and for RE2, that most literals of a datatype match, and no others."""
    name = iri_text(datatype).rpartition("#")[2] if is_built_in(datatype) else ""
    bare, quoted = "", ""
    if name in INTEGER_RANGES and (ends := INTEGER_RANGES[name])[1] > 0:
        width = min(len(f"{min(ends[1], 1e30):.0f}") - 2, 17)
        bare = quoted = f"{'-?' * (ends[0] < 0)}[1-9][0-9]{{0,{width}}}"
    else:
        bare = {
            "string": '".*"',
            "PlainLiteral": '".*"(?:@[A-Za-z0-9-]+)?',
            "langString": '".*"@[A-Za-z0-9-]+',
            "boolean": "true|false",
            "double": _NUMBER + "[eE][+-]?[0-9]+",
            **dict.fromkeys(("decimal", "rational", "real"), _NUMBER),
        }.get(name, "")
        quoted = {
            "anyURI": ".*",
            "decimal": _NUMBER,
            **dict.fromkeys(("double", "float"), _NUMBER + "(?:[eE][+-]?[0-9]+)?"),
            "gYear": "[1-9][0-9]{3}",
            "date": f"{_DAY}{_ZONE}?",
            "dateTime": rf"{_INSTANT}(?:\.[0-9]+)?{_ZONE}?",
            "dateTimeStamp": rf"{_INSTANT}(?:\.[0-9]+)?{_ZONE}",
        }.get(name, "")
    return "|".join(filter(None, (bare, quoted and rf'"{quoted}"\^\^{re.escape(datatype)}')))
