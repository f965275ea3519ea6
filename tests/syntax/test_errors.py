import pytest

from dlgp.logic.formulas import Span
from dlgp.render.diagnostics import as_json, render
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.formatter import format_text
from dlgp.syntax.positions import Locator
from dlgp.syntax.reader import read, read_constant


@pytest.mark.parametrize(
    ("text", "code", "column", "words"),
    [
        ("p(X) -> q(X).", "other-dialect", 6, "head :- body"),
        ("p(X) | q(X) :- r(X).", "other-dialect", 6, "disjunction"),
        ("[p(X), q(X)] :- r(X).", "other-dialect", 1, "disjunctive"),
        ("[l] [p(X), q(X)] :- r(X).", "other-dialect", 5, "disjunctive"),
        ("p(X) :- q(X), not r(X).", "not-supported", 1, "negation"),
        ("p(X) :- q(X), -r(X).", "other-dialect", 15, "negation"),
        ("-p(a).", "other-dialect", 1, "negation"),
        ("p(count(X)) :- q(X).", "other-dialect", 3, "#count"),
        ("p(X) :- q(X), strlen(X) > 3.", "other-dialect", 15, "#strlen"),
        ("p(X) :- q(X), X = f(a).", "other-dialect", 19, "function term"),
        ("p(a-b).", "bad-name", 3, "<a-b>"),
        ("p(covid-19).", "bad-name", 3, "<covid-19>"),
        ("p(X) :- q(X), X <> 1.", "other-dialect", 17, "!="),
        ("p(X) :- q(X), X =< 1.", "other-dialect", 17, "<="),
        ("p(X) :- q(X), 1 < X < 3.", "misplaced-test", 21, "two sides"),
        ("p(X) :- q(X), not X == 3.", "misplaced-test", 21, "not ("),
        ("X < 3 :- q(X).", "misplaced-test", 3, "body"),
        ("not p(a).", "misplaced-negation", 1, "constraint"),
        ("p(X) :- q(X), not (r(X).", "syntax", 24, "never closed"),
        ("p(X) :- q(X), X < .", "syntax", 19, "a term"),
        ("p(X) :- q(X), X < Limit.", "unsafe-variable", 19, "Limit"),
        ("p(X) :- q(Y), not r(X).", "unsafe-variable", 21, "local"),
        ("p(a) :- not q(X), not r(X).", "unsafe-variable", 15, "local"),
        ("p(a) :- q(X), not (r(X), Y > X).", "unsafe-variable", 26, "Y"),
        ("p(a) :- X = X + 1.", "unsafe-variable", 9, "value"),
        ("p(X + 1).", "unsafe-variable", 3, "X"),
        ("p(X) :- q(X), X != _.", "unsafe-variable", 20, "`_`"),
        ("p(_) :- q(X).", "misplaced-anonymous", 3, "body"),
        ("?(_) :- q(X).", "misplaced-anonymous", 3, "body"),
        ("p(#sum(X) + 1) :- q(X).", "misplaced-aggregate", 3, "whole argument"),
        ("p(N) :- q(X), N = #count(X).", "misplaced-aggregate", 19, "head"),
        ("p(#count(X)), r(a) :- q(X).", "misplaced-aggregate", 3, "only head atom"),
        ("p(#count()) :- q(X).", "wrong-arguments", 3, "argument"),
        ("p(#substr(a)).", "wrong-arguments", 3, "2 or 3"),
        ('? :- #regex(a, "(").', "bad-pattern", 6, "missing )"),
        ("? :- t(a = X, Y).", "bad-column", 15, "only some"),
        ("? :- t(Name = X).", "bad-column", 8, '"Name"'),
        ("t(a = 1).", "bad-column", 3, "body"),
        ("? :- " + "not " * 101 + "p(a).", "too-deep", 410, "100"),
        ("p(" + "(" * 5000 + "1" + ")" * 5000 + ").", "too-deep", 103, "100"),
        ("p(?x) :- q(?x).", "other-dialect", 3, "Nemo"),
        ("p(X) :- q(X, _y).", "other-dialect", 14, "anonymous"),
        ("p(f(a)).", "other-dialect", 3, "function"),
        ("<s> <p> <o> .", "other-dialect", 5, "Turtle"),
        ("/* a\n b */", "other-dialect", 1, "%"),
        ("false :- p(X).", "no-arguments", 1, "`!`"),
        ("?- p(X).", "other-dialect", 2, "Prolog"),
        ("@computed ex: <x>", "other-dialect", 1, "@computed"),
        ('@import "a.dlgp"', "bad-directive", 9, "@import <"),
        ("rain :- cloud(X).", "no-arguments", 1, "argument"),
        ("rain().", "no-arguments", 1, "argument"),
        ("p(xsd:a, xsd:b).", "undeclared-prefix", 3, "XMLSchema#"),
        ("@top ex:a\n@una", "undeclared-prefix", 6, "@prefix ex:"),
        ('p("a).', "unclosed-string", 3, "never closed"),
        (r'p("\U00110000").', "bad-escape", 3, "code point"),
        (r"p(<\uD800>).", "bad-escape", 3, "code point"),
        ("p(<a).", "bad-iri", 3, "never closed"),
        ("@prefix ex <a>", "bad-directive", 9, "@prefix ex:"),
        ("[l p(a).", "unclosed-label", 1, "]"),
        ("?(X, Y) :- p(X).", "unbound-answer-variable", 6, "Y"),
        ("?((Y)) :- p(X).", "unbound-answer-variable", 4, "Y"),
        ("p(a,).", "syntax", 5, "remove the comma"),
        ("p(a)).", "syntax", 5, "`)`"),
        ("?(X) p(X).", "syntax", 6, ":-"),
        ("p(\x07).", "syntax", 3, "U+0007"),
    ],
)
def test_a_mistake_is_named_and_the_next_statement_is_kept(text, code, column, words):
    program, (error,) = read(text + "\nok(a).", "f")
    assert (error.code, error.span.line, error.span.column) == (code, 1, column)
    assert words in error.message + error.hint
    assert program.facts[-1].atoms[0].predicate.name == "ok"


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        ("Person(a).", "<Person>(a)."),
        ("p(a)\nq(b).", "p(a).\nq(b)."),
        ("p(a) % c", "p(a). % c"),
        ("p(a b).", "p(a, b)."),
        ("p(a.", "p(a)."),
        ("p(X) <- q(X).", "p(X) :- q(X)."),
        ("p(X) :- q(X) & r(X).", "p(X) :- q(X) , r(X)."),
        (":- p(X).", "! :- p(X)."),
        ("p(\u201cAda L.\u201d).", 'p("Ada L.").'),
        (r'p("C:\dir").', r'p("C:\\dir").'),
        (r'p("C:\users").', r'p("C:\\users").'),
        ("p(<a b>).", "p(<a%20b>)."),
        ("has-part(a, b).", "<has-part>(a, b)."),
        ("p(café).", "p(<café>)."),
        ("p(été).", "p(<été>)."),
        ("p(http://e.org/a).", "p(<http://e.org/a>)."),
        ("p(2026-01-31).", 'p("2026-01-31").'),
        ("PREFIX ex: <urn:>", "@prefix ex: <urn:>"),
        ("@prefix e: <u:> p(e:a/b).", r"@prefix e: <u:> p(e:a\/b)."),
        ("p(a);", "p(a)."),
        ("p(a)\n<q>(b).", "p(a).\n<q>(b)."),
        ("a == b.", "a = b."),
        ("@rule", "@rules"),
        ("# note\np(a).", "% note\np(a)."),
        ("?(Nmae) :- p(Name).", "?(Name) :- p(Name)."),
    ],
)
def test_a_fix_mends_the_text(text, mended):
    fix, locator = read(text, "f")[1][0].fix, Locator(text, "f")
    fixed = text[: locator.offset(*fix.span[1:3])] + fix.text + text[locator.offset(*fix.span[3:]) :]
    assert fixed == mended
    assert read(fixed, "f")[1] == []


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_all_errors_are_reported_whatever_the_line_ends(line_end):
    program, errors = read(line_end.join(["p(a,,b).", "q(c). % r(", "r(d e).", "s(\xa0f)."]), "f")
    assert [(error.span.line, error.excerpt) for error in errors] == [(1, "p(a,,b)."), (3, "r(d e).")]
    assert [fact.span.line for fact in program.facts] == [2, 4]


def test_a_flood_is_cut_off_and_says_so():
    errors = read("P(a).\n" * 1000, "f")[1]
    assert [error.code for error in errors] == ["capitalised-predicate"] * 100 + ["too-many-errors"]


def shown(excerpt, column, end):
    return render(Diagnostic("error", "c", "m", Span("f", 1, column, 1, end), "h", excerpt)).split("\n")


def test_the_caret_allows_for_tabs_and_wide_characters():
    assert shown("\t日本e\u0301 xy", 7, 9) == ["f:1:7: error: m", "      日本e\u0301 xy", " " * 12 + "^^", "  hint: h"]


def test_a_long_line_is_clipped_around_the_caret():
    _, line, caret, _ = shown("a" * 5000 + "!" + "b" * 5000, 5001, 5002)
    assert len(line) < 200
    assert line.index("!") == caret.index("^")


def test_control_characters_never_reach_the_terminal():
    error = Diagnostic("warning", "c", "\x1b[2J", Span("\x07", 1), "\x9b", "\x1b]0;\u202e")
    assert render(error).replace("\n", "").isprintable()
    assert "\x1b[1;33m" in render(error, colour=True)
    assert as_json(error).keys() >= {"file", "line", "column", "severity", "code", "message"}


def test_an_unknown_escape_keeps_its_backslash_and_is_reported_once():
    text = r"""@prefix e: <u:> p("\N", '\\N\d\n'^^e:a\/b). p("\N", b)."""
    program, warnings = read(text, "f")
    assert [fact.atoms[0].terms for fact in program.facts] == [(r'"\\N"', r'"\\N\\d\n"^^<u:a/b>'), (r'"\\N"', "b")]
    assert [(found.severity, found.code) for found in warnings] == [("warning", "bad-escape")] * 2
    assert r'p("\N", b).' in format_text(text, "f")
    assert read_constant(r'"\N"') is None and read_constant(r"'\N'") is None  # so such a CSV cell stays text
