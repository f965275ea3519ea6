import random
from datetime import UTC, datetime, timedelta, timezone
from itertools import combinations

import pytest

from dlgp.logic.terms import XSD, literal
from dlgp.logic.values import known_to_differ, same_value, value_of

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
NAMESPACES = {"rational": "http://www.w3.org/2002/07/owl#", "PlainLiteral": RDF, "XMLLiteral": RDF}

# Each line is one value, in several spellings.
VALUES = """
integer 1 | int 01 | decimal 1.0 | decimal +1. | rational 2/2 | unsignedByte 1
integer 0 | decimal -0.0 | nonPositiveInteger -0
decimal .5 | rational 1/2
rational 1/3 | rational 2/6
decimal 0.33333333333333333333333333333333333
double 1 | double 10e-1
double 0
double -0
double NaN
double INF | double +INF | double 1e999
float 1 | float 1.00000001 | float 1.000000059604644775390625
float 1.0000001 | float 1.00000005960464477539062500001
float INF | float 1e39
boolean true | boolean 1
boolean false | boolean 0
string x | PlainLiteral x@ | PlainLiteral x | token x | NCName x
string a b | token a   b | normalizedString a\tb
PlainLiteral x@en | PlainLiteral x@EN
anyURI x
hexBinary 0aff | hexBinary 0AFF
base64Binary Cv8= | base64Binary C v 8 =
dateTime 2024-05-01T00:00:00Z | dateTimeStamp 2024-05-01T02:00:00.0+02:00 | dateTime 2024-04-30T24:00:00-00:00
dateTime 2024-05-01T00:00:00
dateTime 2024-05-01T00:00:00.0000001
dateTime 10000-01-01T00:00:00Z | dateTime 9999-12-31T23:00:00-01:00
dateTime 0000-01-01T00:00:00 | dateTime -0001-12-31T24:00:00
date 2024-05-01Z | date 2024-05-01+00:00
date 2024-05-01
date 2024-05-02+12:00 | date 2024-05-01-12:00
time 10:00:00 | time 10:00:00.0
time 00:00:00 | time 24:00:00
time 10:00:00Z | time 11:30:00+01:30
gYear 2024Z | gYear 2024-00:00
gYearMonth 2024-01Z | gYearMonth 2024-01+00:00
gMonthDay --02-29
gMonth --02
gDay ---31
duration P1D | duration PT24H | dayTimeDuration PT1440M | duration P0YT86400.0S
duration -P1D
duration P1Y | yearMonthDuration P12M
duration P365D
duration PT0S | duration -P0M
XMLLiteral <a x="1" y='2'/> | XMLLiteral <a y="2" x="1"></a>
XMLLiteral x
"""
UNKNOWN = """integer abc | integer 1.5 | integer 1_0 | byte 128 | decimal 1e3 | double inf | boolean yes | rational 1/0
| date 2023-02-29 | date 2024-5-1 | dateTimeStamp 2024-05-01T00:00:00 | time 24:00:01 | duration P | duration P1DT
| dayTimeDuration P1M | yearMonthDuration P1D | hexBinary 0 | base64Binary é | XMLLiteral <a> | QName a:b | other 1"""


def terms(line):
    spellings = (spelling.strip().split(" ", 1) for spelling in line.split("|"))
    return [literal(text, NAMESPACES.get(name, XSD) + name) for name, text in spellings]


def test_literals_are_one_value_or_known_to_differ():
    numbered = [(number, term) for number, line in enumerate(VALUES.strip().split("\n")) for term in terms(line)]
    for (first, left), (second, right) in combinations(numbered, 2):
        assert (same_value(left, right), known_to_differ(left, right)) == (first == second, first != second), right


@pytest.mark.parametrize("term", terms(UNKNOWN))
def test_an_unknown_value_differs_from_none(term):
    assert value_of(term) is None
    assert same_value(term, term) and not same_value(term, "1") and not known_to_differ(term, "1")


def test_moments_agree_with_the_standard_library():
    draw, start = random.Random(1), datetime(1, 1, 1, tzinfo=UTC)
    for _ in range(500):
        seconds = draw.randrange(10**5, 3 * 10**11)
        local = (start + timedelta(seconds=seconds)).astimezone(timezone(timedelta(minutes=draw.randint(-840, 840))))
        assert value_of(literal(local.isoformat(), XSD + "dateTime")) == ("dateTime", (seconds, True))
