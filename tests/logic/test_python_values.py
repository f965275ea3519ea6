import pickle
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import numpy
import pandas
import pytest

from dlgp import Name
from dlgp.logic.python_values import to_term, to_value
from dlgp.logic.terms import XSD

BOTH_WAYS = [
    ("de", '"de"'),
    ("", '""'),
    ('a\t"b"\\', r'"a\t\"b\"\\"'),
    (Name("de"), "de"),
    (Name("De"), "<De>"),
    (Name("true"), "<true>"),
    (Name("http://e.org/a b"), r"<http://e.org/a\u0020b>"),
    (True, "true"),
    (-7, "-7"),
    (10**50, "1" + "0" * 50),
    (Decimal("0.5"), "0.5"),
    (date(2024, 2, 29), f'"2024-02-29"^^<{XSD}date>'),
    (datetime(2024, 1, 2, 3, 4, 5, 120000), f'"2024-01-02T03:04:05.12"^^<{XSD}dateTime>'),
    (datetime(2024, 1, 2, tzinfo=UTC), f'"2024-01-02T00:00:00Z"^^<{XSD}dateTime>'),
    (datetime(2024, 1, 2, tzinfo=timezone(timedelta(hours=-2))), f'"2024-01-02T00:00:00-02:00"^^<{XSD}dateTime>'),
]


@pytest.mark.parametrize(("value", "term"), BOTH_WAYS)
def test_values_go_both_ways(value, term):
    assert to_term(value) == term
    assert (to_value(term), type(to_value(term))) == (value, type(value))


@pytest.mark.parametrize(
    ("value", "term"),
    [
        (0.1, "0.1"),
        (1.0, "1"),
        (-0.0, "0"),
        (1e22, "1" + "0" * 22),
        (Decimal("1.50"), "1.5"),
        (float("inf"), f'"INF"^^<{XSD}double>'),
        (numpy.float32(0.1), "0.1"),
        (numpy.float64(2.5), "2.5"),
        (numpy.int8(3), "3"),
        (numpy.bool_(True), "true"),
        (numpy.datetime64("2024-01-02"), f'"2024-01-02"^^<{XSD}date>'),
        (numpy.datetime64("2024-01-02T00:00:00.000000010"), f'"2024-01-02T00:00:00.00000001"^^<{XSD}dateTime>'),
        (pandas.Timestamp("2024-01-02T00:00:00.000000010"), f'"2024-01-02T00:00:00.00000001"^^<{XSD}dateTime>'),
        *[(gap, None) for gap in (None, float("nan"), pandas.NA, pandas.NaT, numpy.datetime64("NaT", "ns"))],
    ],
)
def test_a_value_has_one_spelling(value, term):
    assert to_term(value) == term


@pytest.mark.parametrize("term", ['"chat"@fr', '"x"^^<http://e.org/t>', f'"2024-13-01"^^<{XSD}date>'])
def test_a_literal_with_no_python_type_is_its_text_and_converts_back(term):
    value = pickle.loads(pickle.dumps(to_value(term)))
    assert (value, to_term(value)) == (term.split('"')[1], term)


@pytest.mark.parametrize("value", [[1], b"x", 1j, timedelta(1), numpy.timedelta64(1, "D"), "\ud800", 10**2000])
def test_what_is_no_value_is_refused(value):
    with pytest.raises((TypeError, ValueError)):
        to_term(value)


def test_a_name_is_not_its_string():
    assert len({Name("a"), Name("a"), "a"}) == 2
    assert (str(Name("a")), repr(Name("a"))) == ("a", "Name('a')")
