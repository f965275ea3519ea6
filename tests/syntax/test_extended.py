from random import Random

import pytest

from dlgp.logic.extended import Call, Comparison, ExtendedQuery, Negation, TableAtom
from dlgp.logic.formulas import EQUALITY, Atom, Query, Rule, atom
from dlgp.render.diagnostics import render
from dlgp.syntax.extended_checks import extended_errors, lint_extended, lint_extended_queries
from dlgp.syntax.extended_reader import read_extended
from dlgp.syntax.extended_writer import ExtendedWriter
from dlgp.syntax.formatter import format_text
from dlgp.syntax.lexer import is_complete, token_pattern, tokens
from dlgp.syntax.reader import read
from dlgp.syntax.writer import Writer
from tests.extended_programs import random_program
from tests.syntax.test_reader import check_against_the_parser
from tests.syntax.texts import JUNK, valid_text


def good(text):
    program, errors = read_extended(text, "f")
    assert errors == [], text
    return program


def meaning(program):
    pure = program.pure
    directives = [one[:-1] for one in (*program.imports, *program.views)]
    return pure.facts, pure.rules, pure.constraints, program.statements(), program.all_queries(), directives


@pytest.mark.parametrize(
    ("text", "literals"),
    [
        ("X<Y,Y>X-1", [Comparison("<", "X", "Y"), Comparison(">", "Y", Call("-", ("X", "1")))]),
        ("X<=-1, <a>< <b>", [Comparison("<=", "X", "-1"), Comparison("<", "a", "b")]),
        ("X = -2 ** -Y", [Comparison("=", "X", Call("-", (Call("**", ("2", Call("-", ("Y",)))),)))]),
        ("not(X, a), not(q(X)), not <q>(X)", [atom("not", "X", "a"), *[Negation((atom("q", "X"),))] * 2]),
        ("not(X = Y), not X = Y", [Negation((Atom(EQUALITY, ("X", "Y")),))] * 2),
        ("not(X<Y,Y>X)", [Negation((Comparison("<", "X", "Y"), Comparison(">", "Y", "X")))]),
        ("#isiri(X)", [Comparison("==", Call("isiri", ("X",)), "true")]),
        ("t(id = X, 'A b' = _, true = 1)", [TableAtom("t", ("id", "A b", "true"), ("X", "Any1", "1"))]),
    ],
)
def test_how_a_body_is_read(text, literals):
    assert good(f"? :- p(X, Y), {text}.").all_queries() == [ExtendedQuery((), (atom("p", "X", "Y"), *literals))]


def test_a_statement_whose_only_novelty_is_an_underscore_is_plain():
    program, errors = read("q(Any1) :- p(_, Any1, _).", "f")
    assert (program.rules, errors) == ([Rule((atom("q", "Any1"),), (atom("p", "Any2", "Any1", "Any3"),))], [])


def test_directives():
    text = '@base <http://e.org/> @import <../a%20b.csv>. <p>(a). @table t """SELECT\n1""" <q>(a). @import <c>'
    program = good(text)
    assert [one.path for one in program.imports] == ["../a b.csv", "c"]
    assert [one[:2] for one in program.views] == [("<http://e.org/t>", "SELECT\n1")]
    assert len(program.pure.facts) == 2 and is_complete(text) and not is_complete("@table t")
    assert [error.code for error in read(text, "f")[1]] == ["not-supported"] * 3


def test_queries_of_both_kinds_keep_their_order():
    program = good("[a] ? :- 1 < 2. [b] ? :- p(a). [c] ? :- 1 < 3. [d] ? :- 1 < 4.")
    program.extend(good("[e] ? :- 1 < 2. [f] ? :- p(a)."))
    assert [query.label for query in program.all_queries()] == list("abcdef")


def test_a_text_of_dlgp_2_1_has_the_tokens_that_it_has_without_context():
    random = Random(0)
    for _ in range(400):
        text = valid_text(random, untidiness=random.choice([0, 0.15]))
        plain = [(found.lastgroup, found[0]) for found in token_pattern(False).finditer(text)]
        assert [token[:2] for token in tokens(text)] == plain, text
        assert good(text).is_pure


def random_expression(random, depth=4):
    if depth == 0 or random.random() < 0.2:
        return random.choice(["X", "1", "-2", "+3", "1.5", "-.5", "a", "not", "<B>", '"s"@en', "true"])
    function, arguments = random.choice([*((sign, 2) for sign in ("+", "-", "*", "/", "**")), ("-", 1), ("abs", 1)])
    return Call(function, tuple(random_expression(random, depth - 1) for _ in range(arguments)))


def test_written_and_formatted_expressions_read_back():
    random, writer = Random(0), ExtendedWriter(Writer())
    for _ in range(200):
        test = Comparison(random.choice(["<", "==", ">="]), random_expression(random), random_expression(random))
        query = ExtendedQuery((random_expression(random),), (atom("p", "X"), test, Negation((test,))))
        text = writer.statement(query)
        assert good(text).all_queries() == good(format_text(text, "f")).all_queries() == [query], text


def test_programs_read_back_and_damaged_ones_get_hints():
    random, writer = Random(1), ExtendedWriter(Writer())
    for _ in range(30):
        text = '@import <a%20%25.csv>\n@table t "x"\n? :- t("A" = X, b = X + 1), not t(c = _).\n' + random_program(
            random
        )
        formatted = format_text(text, "f")
        assert meaning(good("\n".join(writer.program(good(text))))) == meaning(good(text)) == meaning(good(formatted))
        assert format_text(formatted, "f") == formatted
        for line in text.split("\n")[-10:] * 2:
            at = random.randint(0, len(line))
            damaged = line[:at] + random.choice(["", *JUNK]) + line[at + random.randint(0, 2) :]
            program = read_extended(damaged, "f")[0]
            for error in check_against_the_parser(damaged) + extended_errors(program) + lint_extended(program):
                assert error.hint and render(error).encode()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p(a).\np(1+2).\nq( a ).", "p(a).\np(1 + 2).\nq(a).\n"),
        ("?(#sum(X*-Y,Z)):-p(X,Y,Z,_),X<Y,Z>X-1.", "?(#sum(X * -Y, Z)) :- p(X, Y, Z, _), X < Y, Z > X - 1.\n"),
        ("!:-not(t(a=X),not  q(X)),not (a).", "! :- not (t(a = X), not q(X)), not(a).\n"),
        ("p(X):-q(X),% why\n X>=18 .", "p(X) :-\n    q(X),  % why\n    X >= 18.\n"),
        ("@import<a> . @table  t 'x' % c\np(a).", "@import <a>\n@table t 'x'  % c\np(a).\n"),
    ],
)
def test_the_layout(text, expected):
    assert format_text(text, "f") == expected


@pytest.mark.parametrize(
    ("text", "code", "marked", "words"),
    [
        ("p(a). ?(#strln(X)) :- p(X).", "unknown-function", "#strln", "#strlen?"),
        ("p(a). ?(X) :- p(X), #zodiac(X).", "unknown-function", "#zodiac", "kb.define"),
        ("p(a, 1). ?(#sum(P)) :- p(O, P).", "distinct-sum", "#sum", "#sum(..., O)"),
        ("p(1, 1). ?(#sum(P * Q)) :- p(P, Q).", "distinct-sum", "#sum", "distinct"),
        (
            "person(a). ?(X) :- person(X), -2 ** X > 1, #isiri(X), not persn(X).",
            "undefined-predicate",
            "persn",
            "person?",
        ),
        ("p(a). ?(X) :- t(c = X, d = _), not p(X, X + 1).", "arity-clash", "p", "2 arguments"),
        ("q(Persn) :- p(Person), Person > 1.", "variable-typo", "Persn", "Person?"),
        ("q(X) :- p(X), X > 1. q(Y) :- p(Y), Y > 1.", "duplicate-rule", "q(Y) :- p(Y), Y > 1.", "line 1"),
        (
            "q(X) :- p(X). p(X) :- r(X), not q(X).",
            "not-stratified",
            "p(X) :- r(X), not q(X).",
            "p negates q (line 1), q dep",
        ),
        ("p(#count(X)) :- p(X).", "not-stratified", "p(#count(X)) :- p(X).", "p aggregates p"),
        ("X = Y :- p(X, Y), X != Y.", "not-stratified", "X = Y :- p(X, Y), X != Y.", "@una"),
    ],
)
def test_a_finding_is_located(text, code, marked, words):
    (found,) = extended_errors(good(text)) + lint_extended(good(text))
    assert (found.code, text[found.span.column - 1 : found.span.end_column - 1]) == (code, marked)
    assert words in found.message + found.hint


@pytest.mark.parametrize(
    "text",
    [
        "p(a, 1). ?(O, #sum(P), #avg(P * 2)) :- p(O, P). ?(#sum(P, O)) :- p(O, P).",
        "p(1). q(X) :- p(X), X > 1. q(X) :- p(X), X < 1. r(X) :- p(X), not q(X). ?(X) :- r(X).",
        "@import <a.csv> p(a). ? :- a(X).",
        '@table t "SELECT 1" p(a). ? :- t(X).',
        "@una p(a, b). X = Y :- p(X, Y), X != Y.",
    ],
)
def test_no_false_alarm(text):
    assert extended_errors(good(text)) + lint_extended(good(text)) == []


def test_the_lints_of_a_query_know_the_extended_rules():
    program = good("p(1, 2). q(#sum(X)) :- p(X, _). ?(X) :- q(X). ? :- not missing(a).")
    assert isinstance(program.all_queries()[0], Query)
    codes = [found.code for found in lint_extended_queries(program, program.all_queries())]
    assert codes == ["undefined-predicate", "distinct-sum"]
    assert extended_errors(good("? :- #mine(a)."), ["mine"]) == []
