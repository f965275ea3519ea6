from random import Random

import pytest

from dlgp.runtime.diagnostics import InputError
from dlgp.syntax.formatter import format_text
from dlgp.syntax.lexer import tokens
from dlgp.syntax.reader import read
from tests.syntax.texts import damaged_text, valid_text

LONG = "a" * 45


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", ""),
        ("\n\n p( a,b ) .q(c).\r\n\r\n\r\nr(d).\n\n", "p(a, b).\nq(c).\n\nr(d).\n"),
        ("@prefix  ex:<urn:> . @una.@rules", "@prefix ex: <urn:>\n@una\n@rules\n"),
        ("[ r ]p(X),X=Y:-\nq(X,Y).", "[r] p(X), X = Y :- q(X, Y).\n"),
        ("?():-p(a). ? (X):-X=1. !:-p(b). p(a):-.", "? :- p(a).\n?(X) :- X = 1 .\n! :- p(b).\np(a) :- .\n"),
        ("  % one \np(a).% two\n% three", "% one\np(a).  % two\n% three\n"),
        ("p(X) :- q(X), % why\n% more\nr(X).", "p(X) :-\n    q(X),  % why\n    % more\n    r(X).\n"),
        (f"p(X), q(X) :- r({LONG}), s({LONG}).", f"p(X), q(X) :-\n    r({LONG}),\n    s({LONG}).\n"),
        (f"p({LONG}), q({LONG}), r(a).", f"p({LONG}),\n    q({LONG}),\n    r(a).\n"),
        ('p( """a  \r\n\r\n\r\n b,c""" ).', 'p("""a  \r\n\r\n\r\n b,c""").\n'),
    ],
)
def test_the_layout(text, expected):
    assert format_text(text, "f") == expected


def test_a_text_with_errors_is_refused():
    with pytest.raises(InputError, match="f:1:3"):
        format_text("p(ex:a).", "f")


def substance(text):
    program = read(text, "f")[0]
    statements = [*program.facts, *program.rules, *program.constraints, *program.queries]
    comments = [token.text.strip() for token in tokens(text) if token.kind == "COMMENT"]
    return [(each, each.label) for each in statements], program.tops, program.una, program.prefixes, comments


@pytest.mark.parametrize("seed", range(3))
def test_formatting_keeps_meaning_and_comments_and_is_idempotent(seed):
    random = Random(seed)
    for _ in range(300):
        text = random.choice([valid_text, damaged_text])(random)
        if not read(text, "f")[1]:
            formatted = format_text(text, "f")
            assert substance(formatted) == substance(text), text
            assert format_text(formatted, "f") == formatted, text
