import subprocess
import sys
from dataclasses import replace
from random import Random

import lark
import pytest

from dlgp.logic.formulas import EQUALITY, Atom, Constraint, Fact, Predicate, Query, Rule, Span, atom
from dlgp.render.diagnostics import render
from dlgp.syntax import reader
from dlgp.syntax.extended_reader import read_extended
from dlgp.syntax.iris import resolve
from dlgp.syntax.lexer import grammar_text, is_complete, significant_tokens, tokens
from dlgp.syntax.parser import parse
from dlgp.syntax.reader import read, read_constant
from dlgp.syntax.scope import Scope, Unreadable
from dlgp.syntax.tree import BrokenNode
from tests.syntax.texts import CONSTANTS, JUNK, damaged_text, valid_text

XSD = "http://www.w3.org/2001/XMLSchema#"


def good(text, **header):
    program, errors = read(text, "f", **header)
    assert errors == []
    return program


def everything(program):
    statements = [*program.facts, *program.rules, *program.constraints, *program.queries]
    header = program.tops, program.una, program.prefixes, program.base
    return [(statement, statement.label, statement.span) for statement in statements], header


def facts_by_line(program):
    facts = [*program.facts, *(fact for source in program.sources for fact in source.statements())]
    return sorted((fact.span.line, fact.atoms) for fact in facts)


def check_against_the_parser(text):
    document = parse(text, "f")
    whole, errors = read_extended(text, "f")
    assert errors == document.diagnostics, text
    assert everything(whole.pure) == everything(document.extended.pure), text
    assert replace(whole, pure=None) == replace(document.extended, pure=None), text
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reader, "BULK_SIZE", 0)
        whole, errors = read_extended(text, "f")
        program = whole.pure
    assert errors == document.diagnostics, text
    assert facts_by_line(program) == facts_by_line(document.extended.pure), text
    assert [rule.span for rule in program.rules] == [rule.span for rule in document.extended.pure.rules], text
    return errors


def test_the_four_kinds_of_statement():
    program = good("[f] p(a, X).\nq(X), X = b :-\n  p(X, Y).\n! :- q(a).\n[ q 1 ] ?(X, a, X) :- q(X). ? :- .")
    assert program.facts == [Fact((atom("p", "a", "X"),))]
    assert program.rules == [Rule((atom("q", "X"), Atom(EQUALITY, ("X", "b"))), (atom("p", "X", "Y"),))]
    assert program.constraints == [Constraint((atom("q", "a"),))]
    assert program.queries == [Query(("X", "a", "X"), (atom("q", "X"),)), Query((), ())]
    assert [query.label for query in program.queries] == ["q 1", ""]
    assert program.rules[0].span == Span("f", 2, 1, 3, 11)


@pytest.mark.parametrize(
    ("written", "term"),
    [
        ("<ann>", "ann"),
        ("<true>", "<true>"),
        (r"<\u0041>", "<A>"),
        ("'it'", '"it"'),
        ('"""a\r\n"b"."""', r'"a\r\n\"b\"."'),
        (r'"\uD83D\uDE00"', '"\U0001f600"'),
        ('"x"@EN-us', '"x"@en-US'),
        ('"x"@top', '"x"@top'),
        (f'"42"^^<{XSD}integer>', "42"),
        (f'"x"^^<{XSD}string>', '"x"'),
        ("1.e5", "1.e5"),
        ("-.5", "-.5"),
    ],
)
def test_constants_are_canonical(written, term):
    assert good(f"p({written}).").facts[0].atoms[0].terms == (term,)
    assert read_constant(written) == term


@pytest.mark.parametrize("text", ["", "Ann", "a b", " a", "ex:a", "1.", "a%", '"a', '"a"b', "<a b>", "_:n", "é", "1,5"])
def test_what_is_not_a_constant(text):
    assert read_constant(text) is None


def test_the_header_may_come_in_any_order():
    program = good("@top ex:thing\n@prefix ex: <ns#>.\n@una.\n@base <http://e.org/a/>\nex:p(b, <../c>).")
    assert program.tops == {Predicate("<http://e.org/a/ns#thing>", 1)}
    assert program.facts[0].atoms == (atom("<http://e.org/a/ns#p>", "<http://e.org/a/b>", "<http://e.org/c>"),)
    assert program.una


def test_a_prefix_holds_until_it_is_declared_again():
    program = good("ex:p(a).\n@prefix ex: <urn:b:>\nex:p(a).\n@prefix ex: <urn:c:>", prefixes={"ex": "urn:a:"})
    assert [fact.atoms[0].predicate.name for fact in program.facts] == ["<urn:a:p>", "<urn:b:p>"]
    assert program.prefixes == {"ex": "urn:b:"}


def test_a_variable_may_touch_the_arrow():
    assert good("A=B:-p(A,B).").rules == [Rule((Atom(EQUALITY, ("A", "B")),), (atom("p", "A", "B"),))]


@pytest.mark.parametrize(
    ("base", "reference", "expected"),
    [
        ("app://h/x/y?k", "z", "app://h/x/z"),
        ("app://h/x/y?k", "", "app://h/x/y?k"),
        ("app://h/x/y?k#f", "#", "app://h/x/y?k#"),
        ("app://h/x/y?k", "?", "app://h/x/y?"),
        ("app://h/x/y", "../../../z/.", "app://h/z/"),
        ("app://h/x/y", "/z//../w", "app://h/z/w"),
        ("app://h/x/y", "//g/./z", "app://g/z"),
        ("app://h/x/../y/w", "z", "app://h/y/z"),
        ("app://h", "z", "app://h/z"),
        ("file:///x/y#", "z", "file:///x/z"),
        ("urn:x:y", "#z", "urn:x:y#z"),
        ("app://h/x", "other://g/../z", "other://g/../z"),
        ("", "../z", "../z"),
    ],
)
def test_iris_resolve_as_in_turtle(base, reference, expected):
    assert resolve(base, reference) == expected


@pytest.mark.parametrize("seed", range(5))
def test_the_fast_paths_agree_with_the_parser(seed):
    random = Random(seed)
    for _ in range(100):
        assert check_against_the_parser(valid_text(random, untidiness=random.choice([0, 0.15]))) == []
    for _ in range(300):
        for error in check_against_the_parser(damaged_text(random)):
            assert error.hint
            render(error).encode()


def test_the_short_cuts_for_constants_agree_with_the_lexer():
    def outcome(function, text):
        try:
            return function(text)
        except Unreadable:
            return None

    random, scope = Random(0), Scope({"ex": "urn:x:", "": "y#"})
    for _ in range(5000):
        text = random.choice(CONSTANTS)
        at = random.randint(0, len(text))
        text = text[:at] + random.choice(["", *JUNK]) + text[at + random.randint(0, 1) :]
        if text.strip() not in ("true", "false"):
            assert outcome(scope.constant, text) == outcome(scope._lexed, text), text


def test_the_lexer_and_recovery_agree_with_plain_lark():
    plain, random = lark.Lark(grammar_text(), parser="lalr", lexer="basic"), Random(1)
    for _ in range(200):
        text = valid_text(random)
        assert [(t.type, str(t)) for t in plain.lex(text)] == [(t.kind, t.text) for t in significant_tokens(text)]
        text = damaged_text(random)
        assert "".join(token.text for token in tokens(text)) == text
        broken = any(isinstance(item, BrokenNode) for item in parse(text, "f").items)
        try:
            whole = plain.parse_interactive()
            for token in significant_tokens(text):
                whole.feed_token(lark.Token(token.kind, token.text))
            whole.feed_eof()
        except lark.UnexpectedInput:
            assert broken, text
        else:
            assert not broken, text


def test_the_tree_locates_everything_in_a_broken_text():
    text = '@prefix ex: <urn:> % one\np(a,,b).\n[é] ex:q(X, "s"@en) :- % two\r\n  X = 1.'
    document = parse(text, "f")
    directive, broken, rule = document.items
    assert [argument.text for argument in directive.arguments] == ["ex:", "<urn:>"]
    assert text[broken.start : broken.end] == "p(a,,b)."
    assert [comment.text for comment in document.comments] == ["% one", "% two"]
    assert document.span(rule.label) == Span("f", 3, 1, 3, 4)
    assert document.span(rule.body[0].terms[1]) == Span("f", 4, 7, 4, 8)
    assert document.span(rule.head[0].terms[1]) == Span("f", 3, 13, 3, 19)
    assert document.values[rule.head[0].predicate] == "<urn:q>"
    assert document.statements == {rule.start: document.extended.pure.rules[0]}


def test_plain_facts_of_a_large_text_become_rows(monkeypatch):
    monkeypatch.setattr(reader, "WHOLE_TEXT_SIZE", 0)
    text = "".join(f"p(a{number}, <b>).\r\n" for number in range(6000)) + "p(X, b). q(c).  q(X) :- p(X, Y).\n"
    program = good(text)
    (source,) = program.sources
    assert (source.count(), source.estimate({Predicate("q", 1)}), len(program.facts)) == (6001, 1, 1)
    ((_, rows),) = source.batches({Predicate("p", 2)}, "")
    assert rows[5999] == ("a5999", "b")
    assert [fact.span.line for fact in source.statements()] == list(range(1, 6002))
    assert program.texts["f"] == "\n" * 6000 + "p(X, b).        q(X) :- p(X, Y)."


def test_ordinary_text_needs_no_parser():
    text = """% a comment
        @base <http://e.org/> @prefix ex: <ns#> . @top ex:top @una
        @facts [f] ex:p(a, "x, y"@en, 1.5, 'z', \"""two
        lines\""", "1"^^ex:t), a = b.
        @rules A=B:-q(A,B).  p(X) :-  % why
            q(X,
              Y), Y = ex:c.
        ! :- p(X). ?(X) :- p(X). ?() :- p(a). ? :- . p(a) :- ."""
    script = "import sys; from dlgp.syntax import reader, lints; p, e = reader.read(sys.argv[1], 'f'); "
    script += "print(e, len(lints.lint(p)) > 0, 'lark' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script, text], text=True).strip() == "[] True False"


@pytest.mark.parametrize(
    "text",
    [
        *(mark * 200_000 for mark in ["(", "[", "<", '"', "'", ".", "a.", "p(", "\\", "[\n", "@", ":", '\\"', "é"]),
        *(
            "p(" + unit * 100_000
            for unit in ["a,", '"', "<", '"a",', "1", "a:", '"""\\', "-", '"a"^^', " ", "X<", "not("]
        ),
        'p("open).\n' + "p(a).\n" * 100_000,
        'p("""open).\n' + "p(a).\n" * 100_000,
    ],
    ids=lambda text: ascii(text[:8]),
)
def test_hostile_text_ends_in_a_few_short_errors(text):
    errors = read(text, "f")[1]
    assert 1 <= len(errors) <= 101
    assert all(len(render(error)) < 1000 for error in errors)


@pytest.mark.parametrize("gap", [" ", "% which takes the parser\n"])
def test_a_body_of_thousands_of_atoms(gap):
    body = ", ".join(f"p(X{number},{gap}X{number + 1})" for number in range(3000))
    assert len(good(f"q(X0) :- {body}.").rules[0].body) == 3000


@pytest.mark.parametrize(
    "text", ["", "% c", "p(a).", "p(a). % c", "X = 1.", "@una", "@prefix a: <b>", "p(a,.", 'p("a).']
)
def test_complete_input(text):
    assert is_complete(text)


@pytest.mark.parametrize(
    "text", ["p(a)", "p(1.5", 'p("a."', "p(<a.>", "p(a) % c.", 'p("""a.', "@top", "p(a). q(", "[a.]"]
)
def test_incomplete_input(text):
    assert not is_complete(text)
