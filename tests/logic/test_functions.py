from decimal import Decimal
from fractions import Fraction
from random import Random

import pyoxigraph
import pytest

from dlgp.logic.arithmetic import TooLarge, Undefined
from dlgp.logic.functions import BUILT_IN, Function, aggregate, evaluate
from dlgp.logic.operands import compare
from dlgp.logic.terms import XSD, literal, string
from dlgp.syntax.extended_reader import read_extended


def terms(text, functions=BUILT_IN):
    program, errors = read_extended(f"@prefix x: <{XSD}> ?({text}) :- .", "f")
    assert errors == []
    return [evaluate(one, {}, functions) for one in program.all_queries()[0].answer]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "1.50 + 0, -0.0 * 1, 10 * 10, +7 - 007, 1 - 2 - 3, 2 ** -2, 0 ** 0, (-2) ** 2",
            "1.5, 0, 100, 0, -4, 0.25, 1, 4",
        ),
        ("0.0000000000000000005 / 1, 0.0000000000000000015 / 1", "0, 0.000000000000000002"),
        ("(-1) ** (10 ** 500 + 1), #strlen(10 ** 999), 1.5 ** 2", "-1, 1000, 2.25"),
        (
            "1e0 + 1, 4 ** 0.5, 1e2 / 8, #sqrt(0), -1e-3 * 1, #round(2.5e0)",
            "2.0E0, 2.0E0, 1.25E1, 0.0E0, -1.0E-3, 3.0E0",
        ),
        ("#mod(7.5, -2), #div(7.5, -2), #ceil(-0.5), #floor(-0.5), #least(1.0, 2)", "1.5, -3, 0, -1, 1"),
        ('#integer(" 42 "), #integer(-2.9), #integer(true), #decimal(1e-1), #double("2")', "42, -2, 1, 0.1, 2.0E0"),
        ('#boolean("0"), #boolean(2), #isnumeric("x"^^x:int), #isiri(a)', "false, true, false, true"),
        (
            '#date("2024-02-28T23:00:00-05:00") + 2, 1 + #date("2023-12-31")',
            '"2024-03-01-05:00"^^x:date, "2024-01-01"^^x:date',
        ),
        ('#datetime("2024-02-28T24:00:00.0+00:00")', '"2024-02-29T00:00:00Z"^^x:dateTime'),
        ('#seconds(#datetime("2024-01-01T10:20:30.250")), #hours(#datetime("2024-01-01"))', "30.25, 0"),
        ('#substr("12345", 0, 3), #substr("12345", 1.5, 2.6), #substr(12345, 4, -9)', '"12", "234", ""'),
        (
            '#iri("u:{}", "é ~%"), #iri("ann"), #strlang(a, "EN-us"), #datatype(1)',
            '<u:é%20~%25>, ann, "a"@en-US, x:integer',
        ),
        (r'#replace("abc", "(b)", "[$10\\$$2]"), #replace("a.c", ".", "$", "q")', '"a[b0$]c", "a$c"'),
        (r'#regex("a b", "a [ ] b", "x"), #regex("a\nb", "^b", "m"), #regex("a\nb", "a.b")', "true, true, false"),
    ],
)
def test_values(text, expected):
    assert terms(text) == terms(expected)


@pytest.mark.parametrize(
    "text",
    [
        *("1 / 0", "#mod(1, 0)", "0 ** -1", "1e0 / 0", "1e308 * 10", "(-8) ** 0.5", "#ln(0)", '"a" + 1', "true + 1"),
        *('#date("2023-02-29")', '#date("2024-01-01") + 0.5', '#integer("1.5")', '#hours(#date("2024-01-01"))'),
        *("#least(1, a)", "#lang(a)", '#iri("a b")', '#iri("{}")', '#iri("u:", 1)', '#strlang(a, "1")'),
        *('#replace(a, "x*", "")', '#replace(a, "a", "$")', '#regex(a, #str("("))', '#round("INF"^^x:double)'),
    ],
)
def test_no_value(text):
    with pytest.raises(Undefined):
        terms(text)


@pytest.mark.parametrize(
    "text",
    [
        *("10 ** 1000", "9 ** 9 ** 9", "0.1 ** 1001", "(10 ** 999) ** 3999", "1" * 100_000 + " / 3"),
        f'#integer("{"1" * 100_000}")',
        *('#date("9999-12-31") + 1', '#date("2024-01-01") - 10 ** 30'),
        f'#replace("{"a" * 2000}", "a", "{"b" * 2000}")',
        f'#replace("{"a" * 200_000}", "a*b|a", "")',
    ],
    ids=lambda text: text[:24],
)
def test_past_a_limit(text):
    with pytest.raises(TooLarge):
        terms(text)


def test_a_pattern_that_would_backtrack_for_ever():
    assert terms(f'#regex("{"a" * 5000}!", "^(a+)+$")') == ["false"]


def test_exact_arithmetic_agrees_with_fractions():
    random = Random(0)
    for _ in range(1000):
        left, right = (f"{Decimal(f'{random.randint(-(10**40), 10**40)}e-{random.randint(0, 45)}'):f}" for _ in "ab")
        a, b = Fraction(left), Fraction(right)
        found = [BUILT_IN[sign].body(left, right) for sign in ("+", "-", "*", "/", "div", "mod")]
        assert list(map(Fraction, found)) == [a + b, a - b, a * b, round(a / b, 18), int(a / b), a - b * int(a / b)]


@pytest.mark.parametrize(
    "name", ["strlen", "lcase", "ucase", "lang", "concat", "contains", "strstarts", "strends", "strbefore", "strafter"]
)
def test_text_functions_agree_with_a_sparql_engine(name):
    texts, store, compared = ['""', '"b"', '"abcb"@en', '"b"@en', '"Éß😀b"', '"c"@fr'], pyoxigraph.Store(), 0
    for arguments in {(one, other)[: 1 + (BUILT_IN[name].most != 1)] for one in texts for other in texts}:
        [row] = store.query(f"SELECT ({name}({', '.join(arguments)}) AS ?x) {{}}")
        if (value := row["x"]) is not None:  # SPARQL refuses two languages, where we compare the texts
            assert BUILT_IN[name].body(*arguments) == literal(value.value, value.datatype.value, value.language or "")
            compared += 1
    assert compared >= len(texts)


def test_order_holds_within_a_kind():
    kinds = [
        '"-INF"^^x:double, -1, 0.1, 2e-1, "3"^^x:byte, 10',
        '"Z", a, "a", "a"@en, <b>, "é"',
        '"2024-01-02"^^x:date, "2024-01-10"^^x:date, "12024-01-01"^^x:date',
        '"2024-01-01T12:00:00+05:00"^^x:dateTime, "2024-01-01T08:00:00"^^x:dateTime',
        "false, true",
    ]
    ranked = [(kind, place, term) for kind, text in enumerate(kinds) for place, term in enumerate(terms(text))]
    for kind, place, term in ranked:
        for other_kind, other_place, other in ranked:
            assert compare("==", term, other) == (term == other) != compare("!=", term, other)
            if kind == other_kind:
                assert compare("<", term, other) == (place < other_place) != compare(">=", term, other)
            else:
                with pytest.raises(Undefined):
                    compare("<", term, other)
    assert compare("==", *terms('0.1, "0.1"^^x:float')) and compare(
        "==", *terms('"P1D"^^x:duration, "PT24H"^^x:duration')
    )


def test_aggregates_do_not_depend_on_the_order_of_rows():
    rows, random = [("1e100",), ("1",), ("-1e100",), ("1e0",), ("0.5",)], Random(0)
    for _ in range(20):
        random.shuffle(rows)
        assert aggregate("sum", rows) == "2.5E0"
        assert aggregate("max", [row for row in rows if row != ("1e100",)]) == "1"
    assert [aggregate(name, []) for name in ("count", "sum", "min", "max", "avg")] == ["0", "0", None, None, None]


def test_a_user_function_is_one_more_row():
    functions = {**BUILT_IN, "twice": Function("twice", 1, 1, lambda term: string(term * 2))}
    assert terms("#strlen(#twice(abc))", functions) == ["6"]
