"""Cutting all data values into finitely many sets, so that given data ranges hold all of each set or none of it.

Whether ranges overlap, or one is within another, can then be read off one sample of each set. A set may be empty if
its `size` is 0. Each value is in some set.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count, pairwise
from typing import Any

from dlgp.logic.terms import XSD, Term, iri_text, literal
from dlgp.logic.times import MOMENT_FORMS, Duration, Moment
from dlgp.logic.values import INTEGER_RANGES, Value, value_of
from dlgp.owl.datatypes import IRRATIONAL, WIDEST_ZONE, Sample, identity, is_built_in, is_decimal, sample_of

_SPECIAL = ("NaN", "INF", "-INF", "0", "-0")
MANY = 1 << 24
"""With this many values to choose from, an unnamed one can differ from all that it is compared with."""


@dataclass
class Landmarks:
    """Where a data range may start or end."""

    values: list[Sample] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)
    unknown: list[Term] = field(default_factory=list)
    """The datatypes whose values are not known."""

    @staticmethod
    def of_datatype(name: Term) -> "Landmarks":
        if not is_built_in(name):
            return Landmarks(unknown=[name])
        ends = INTEGER_RANGES.get(iri_text(name).removeprefix(XSD), ())
        return Landmarks([sample_of(str(end)) for end in ends if math.isfinite(end)])

    @staticmethod
    def joined(parts: Iterable["Landmarks"]) -> "Landmarks":
        parts = list(parts)
        return Landmarks(
            list(dict.fromkeys(one for part in parts for one in part.values)),
            list(dict.fromkeys(one for part in parts for one in part.lengths)),
            list(dict.fromkeys(one for part in parts for one in part.unknown)),
        )


def samples(parts: Iterable[Landmarks]) -> list[Sample]:
    marks = Landmarks.joined(parts)
    special = (literal(text, XSD + space) for text in _SPECIAL for space in ("float", "double"))
    singles: dict[Hashable, Sample] = {}
    for sample in [*marks.values, *map(sample_of, (*special, "true", "false", '""'))]:
        if sample.value and (sample.term or identity(sample.value) not in singles):
            singles[identity(sample.value)] = sample

    def data(space: str) -> list[Any]:
        return [sample.value.datum for sample in singles.values() if sample.value and sample.value.space == space]

    found = [*singles.values(), *_numbers(data("decimal")), *_texts(marks.lengths, len(singles))]
    for space in "float", "double":
        found += _floats(space, data(space))
    for space in MOMENT_FORMS:
        found += _moments(space, data(space))
    found += [_some("duration", Duration(months, Fraction(1 - months))) for months in (0, 1, 2)]
    found.append(_some("XMLLiteral", ""))
    return found + [Sample(None, name, math.inf, False) for name in marks.unknown]


def _some(space: str, datum: Any, size: float = math.inf) -> Sample:
    return Sample(Value(space, datum), "", size, False)


def _numbers(marks: list[Any]) -> Iterator[Sample]:
    points = sorted(map(Fraction, marks)) or [Fraction(0)]
    if not marks:
        yield sample_of("0")
    for low, high in pairwise([points[0] - MANY - 1, *points, points[-1] + MANY + 1]):
        first, last = math.floor(low) + 1, math.ceil(high) - 1
        if first == last:
            yield sample_of(str(first))
        elif first < last:
            yield _some("decimal", Fraction(first), min(last - first + 1, MANY))
        scale = next(10**places for places in count(1) if (high - low) * 10**places > 3)
        step = math.floor(low * scale) + 1
        decimal = Fraction(step + (step % scale == 0), scale)
        yield _some("decimal", decimal)
        rational = next(x for x in (low + (decimal - low) / 3**n for n in count(1)) if not is_decimal(x))
        yield _some("decimal", rational)
        yield Sample(Value("decimal", rational), IRRATIONAL, math.inf, False)


def _floats(space: str, marks: list[float]) -> Iterator[Sample]:
    """The samples are doubles. Between two floats there may be such, and no float."""
    for low, high in pairwise(sorted({mark for mark in marks if not math.isnan(mark)})):
        if (inside := math.nextafter(low, high)) < high:
            is_wide = high - low > max(min(abs(low), abs(high)), 1e-30) / 100
            yield _some(space, inside, (MANY if space == "double" else 1 << 16) * is_wide)


def _moments(space: str, marks: list[Moment]) -> Iterator[Sample]:
    for is_zoned in True, False:
        own = {mark.seconds for mark in marks if mark.is_zoned == is_zoned}
        others = {mark.seconds + WIDEST_ZONE * sign for mark in marks if mark.is_zoned != is_zoned for sign in (-1, 1)}
        yield from (_some(space, Moment(seconds, is_zoned), 0) for seconds in sorted(others - own))
        points = sorted(own | others) or [Fraction(0)]
        for low, high in pairwise([points[0] - 1, *points, points[-1] + 1]):
            is_open = low < points[0] or high > points[-1]
            is_endless = space == "dateTime" or (is_open and space in ("date", "gYear", "gYearMonth"))
            size = math.inf if is_endless else 2 * (not marks)
            yield _some(space, Moment((low + high) / 2, is_zoned), size)


def _texts(marks: list[int], taken: int) -> Iterator[Sample]:
    """`taken` bounds how many of the values have a sample of their own."""
    for length in sorted({1, *marks, *(mark + 1 for mark in marks)} - {0}):
        is_last = length > max(marks, default=0)
        size = math.inf if is_last else max(min(10 ** min(length, 9), MANY) - taken, 0)
        # One for each kind of string, from those that are only strings to the language tags.
        tag = ("a-" * length)[: length - 1] + "a"
        for text in *(mark * length for mark in "\t !1:_"), tag:
            yield _some("string", text, size if is_last or text[0] in "!a" or length > 3 else 0)
        yield _some("langString", ("a" * length, "en"))
        yield _some("anyURI", "a" * length, size)
        yield from (_some(space, bytes(length), size) for space in ("hexBinary", "base64Binary"))
    yield _some("langString", ("", "en"))
    yield from (Sample(value_of(literal("", XSD + space))) for space in ("anyURI", "hexBinary", "base64Binary"))
