from functools import cache
from random import Random

import pytest

from dlgp.logic.formulas import Predicate
from dlgp.syntax.lints import lint, lint_queries
from dlgp.syntax.positions import Locator
from dlgp.syntax.reader import read
from dlgp.syntax.spelling import distance, nearest
from tests.syntax.texts import valid_text


def program_of(text):
    program, errors = read(text, "f")
    assert errors == []
    return program


@pytest.mark.parametrize(
    ("text", "code", "marked", "mended"),
    [
        ("person(a). ?(X) :- persn(X).", "undefined-predicate", "persn", ":- person(X)."),
        ("@prefix : <u:> :b(X) :- :advisor(X). ? :- :Advisor(X).", "undefined-predicate", ":Advisor", "? :- :advisor"),
        ("@base <u:/> person(a). ? :- persn(X).", "undefined-predicate", "persn", "? :- person(X)."),
        ("<u:/knows>(a). ? :- knows(X).", "undefined-predicate", "knows", "? :- <u:/knows>(X)."),
        ("ancestor(X) :- p(X). q(X) :- ancester(X).", "undefined-predicate", "ancester", ":- ancestor(X)."),
        ('p(a). q(X) :- p("x"^^t), X = "y"@en, zebra(X).', "undefined-predicate", "zebra", None),
        ("course1(a). ? :- course2(a).", "undefined-predicate", "course2", None),
        ("? :- knows(X). knows(a, b).", "arity-clash", "knows", None),
        ("q(Persn) :- p(Person).", "variable-typo", "Persn", "q(Person)"),
        ("q(XO) :- p(X0).", "variable-typo", "XO", "q(X0)"),
        ("q(x) :- p(x, Y).", "lower-case-variable", "x", "q(X) :- p(X, Y)."),
        ("q(who) :- p(Who).", "lower-case-variable", "who", "q(Who)"),
        ("p(a). q(man) :- p(man).", "lower-case-variable", "man", "q(Man) :- p(Man)."),
        ("?(x) :- p(x).", "lower-case-variable", "x", "?(X) :- p(X)."),
        ("q(X) :- p(X), r(X, Y). q(A) :- r(A, B), p(A).", "duplicate-rule", "q(A) :- r(A, B), p(A).", "r(X, Y). "),
        ("teaches(Paul, db), age(Paul, 4).", "variable-in-fact", "Paul", "teaches(<Paul>, db), age(<Paul>, 4)."),
        ("grade(ann, A).", "variable-in-fact", "A", "grade(ann, <A>)."),
        ("[one p(a). [two] p(b).", "unclosed-label", "[one p(a). [two] p(b).", None),
    ],
)
def test_a_warning_is_located_and_its_fix_ends_it(text, code, marked, mended):
    (warning,) = lint(program_of(text))
    assert (warning.code, text[warning.span.column - 1 : warning.span.end_column - 1]) == (code, marked)
    assert (warning.fix is None) == (mended is None)
    if mended:
        locator, (span, edit) = Locator(text, "f"), warning.fix
        fixed = text[: locator.offset(*span[1:3])] + edit + text[locator.offset(*span[3:]) :]
        assert mended in fixed
        assert lint(program_of(fixed)) == []


@pytest.mark.parametrize(
    "text",
    [
        "q(X) :- p(X). ! :- r(X).",
        "?(X) :- p(X), q(X, Y).",
        "q(X) :- p(X). ?(X) :- p(X).",
        "level1(X) :- level2(X). partA(X) :- partB(X).",
        "@top thing p(a). ? :- thing(X), X = a.",
        "q(X, Z) :- p(X, Y). r(Child1, Child3) :- p(Child1, Child2). s(X, Mother) :- p(X, Father).",
        "p(X). p(N12). p(B), q(B).",
        "p(x). q(x) :- p(x).",
        "q(X, red) :- p(X, red).",
        "q(X, Y) :- p(X, Y). q(X, Y) :- p(Y, X). p(X, Y) :- q(X, Y).",
        "p(a). " + " ".join(f"q(X) :- kind{number}(X)." for number in range(30)),
    ],
)
def test_no_false_alarm(text):
    assert lint(program_of(text)) == []


def test_queries_are_checked_against_the_program_and_the_store():
    program = program_of("knows(a, b). q(Persn) :- knows(Person, b). ? :- knows(X), stored(X), missing(X).")
    warnings = lint_queries(program, program.queries, [Predicate("stored", 1)])
    assert [(found.code, found.span.column) for found in warnings] == [("arity-clash", 49), ("undefined-predicate", 70)]


def test_a_clash_among_bulk_facts_has_its_line():
    (warning,) = lint(program_of("p(a).\n" * 20_000 + "p(a, b).\n"))
    assert (warning.code, warning.span.line) == ("arity-clash", 20_001)


def test_a_flood_of_warnings_is_cut_off_and_says_so():
    codes = [warning.code for warning in lint(program_of("q(X) :- p(X).\n" * 500))]
    assert codes == ["duplicate-rule"] * 50 + ["too-many-warnings"]


def test_warnings_on_random_texts_point_into_their_lines():
    random = Random(0)
    warnings = [warning for _ in range(200) for warning in lint(program_of(valid_text(random)))]
    assert len(warnings) > 100
    assert all(warning.excerpt[warning.span.column - 1].strip() for warning in warnings)


def test_distance_agrees_with_its_definition():
    @cache
    def slow(left, right):
        if not left or not right:
            return len(left + right)
        costs = [
            slow(left[1:], right) + 1,
            slow(left, right[1:]) + 1,
            slow(left[1:], right[1:]) + (left[0] != right[0]),
        ]
        if len(left) > 1 < len(right) and left[:2] == right[1::-1]:
            costs.append(slow(left[2:], right[2:]) + 1)
        return min(costs)

    random = Random(0)
    for _ in range(2000):
        left, right = ("".join(random.choices("abc", k=random.randint(0, 6))) for _ in range(2))
        assert min(distance(left, right, 2), 3) == min(slow(left, right), 3)
    for _ in range(300):
        word, other = ("".join(random.choices("ab", k=size)) for size in [random.randint(1, 13)] * 2)
        other = other[random.randint(0, 1) :]
        assert (nearest(word, [other]) == other) == (0 < slow(word, other) <= min(len(word) // 4, 3))
