"""From a syntax error to its likely cause, with a hint that mends it.

Each recogniser looks at the tokens that the parser accepted, the one that it refused and the text from there on.
The first that knows the mistake explains it. Constructs of other dialects are named as such.
"""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from dlgp.logic.extended import Call
from dlgp.logic.functions import AGGREGATES, BUILT_IN
from dlgp.logic.terms import XSD, is_variable
from dlgp.logic.text_functions import BadPattern, compiled, text_of
from dlgp.syntax.lexer import ARITHMETIC, DIRECTIVES, NAMES, OPERATORS, TERM_STARTS, Token, in_arguments, tokens
from dlgp.syntax.scope import UndeclaredPrefix, Unreadable
from dlgp.syntax.spelling import nearest

_WELL_KNOWN = {
    "xsd": XSD,
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
}
_KEYWORDS = ("@base", "@prefix", "@top", "@una", "@import", "@table", "@facts", "@rules", "@constraints", "@queries")
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb"
_SIGHT = 2000


class Mistake(NamedTuple):
    code: str
    message: str
    start: int
    end: int
    hint: str
    fix: str | None = None
    """The text to put in place of the stretch."""


class _Scene:
    def __init__(self, text: str, seen: list[Token], culprit: Token) -> None:
        self.text, self.seen, self.culprit = text, seen, culprit
        self.last = seen[-1] if seen else Token("START", "", culprit.start)
        self.first = seen[0] if seen else culprit
        self.touching = bool(seen) and self.last.end == culprit.start
        self.on_new_line = bool(re.search(r"[\r\n]", text[self.last.end : culprit.start]))
        kinds = [token.kind for token in seen]
        self.unclosed = kinds.count("LPAR") > kinds.count("RPAR")
        self.in_arguments = in_arguments(kinds)
        self.in_body = "IF" in kinds
        marks = [kind for kind in kinds if kind in ("COMMA", "IF", "EQUALS", "COMPARISON", "RPAR", "QUERY", "BANG")]
        closed = marks[-1:] in (["RPAR"], ["EQUALS"], ["COMPARISON"]) and self.last.kind not in (*OPERATORS, "CARETS")
        self.wants_if = not self.in_body and ("QUERY" in kinds or "BANG" in kinds) and not self.in_arguments
        self.after_atom = closed and not self.in_arguments and not self.wants_if
        self.after_term = self.last.kind in (*TERM_STARTS, "LANGUAGE")

    def ahead(self, pattern: str, start: int | None = None) -> re.Match[str] | None:
        start = self.culprit.start if start is None else start
        return re.compile(pattern).match(self.text, start, start + _SIGHT)

    def at_culprit(self, code: str, message: str, hint: str, fix: str | None = None) -> Mistake:
        return Mistake(code, message, self.culprit.start, self.culprit.end, hint, fix)

    def after_last(self, code: str, message: str, hint: str, fix: str | None = None) -> Mistake:
        return Mistake(code, message, self.last.end, self.last.end, hint, fix)


def explain_syntax(text: str, seen: list[Token], culprit: Token) -> Mistake:
    if culprit.kind in ("COMPARISON", "PLUS", "MINUS"):  # where no operator fits, this may start an IRI or a number
        culprit = next(tokens(text, culprit.start))
    scene = _Scene(text, seen, culprit)
    for recognise in (_bad_token, _bad_directive, _bad_extension, _other_dialect, _bad_name, _bad_atom, _missing_mark):
        if mistake := recognise(scene):
            return mistake
    return _unexpected(scene)


def explain_term(problem: Unreadable, prefixes: Mapping[str, str], start: int, end: int) -> Mistake:
    if not isinstance(problem, UndeclaredPrefix):
        hint = r"a code point is at most \U0010FFFF, and \uD800 to \uDFFF come only in pairs"
        return Mistake("bad-escape", "this holds a code point that is not a character", start, end, hint)
    prefix = problem.args[0]
    hint = f"declare it first: @prefix {prefix}: <{_WELL_KNOWN.get(prefix, 'http://example.org/')}>"
    if prefix not in _WELL_KNOWN and (meant := nearest(prefix, prefixes)):
        hint = f"did you mean {meant}:? If not, {hint}"
    return Mistake("undeclared-prefix", f"the prefix {_quote(prefix + ':')} is not declared", start, end, hint)


def explain_call(call: Call, start: int, end: int) -> Mistake | None:
    """What is wrong with a call of a built-in function, whatever the data."""
    name, given = call.function, len(call.arguments)
    if name in AGGREGATES:
        message = f"#{name} can stand only as a whole argument of a head, or as an answer term"
        hint = f"derive it first, as in total(G, #{name}(X)) :- p(G, X). and use total(G, T) here"
        return Mistake("misplaced-aggregate", message, start, end, hint)
    if (row := BUILT_IN.get(name)) and not row.takes(given):
        wanted = f"{row.fewest}" if row.most == row.fewest else f"{row.fewest} or {row.most or 'more'}"
        message = f"#{name} takes {wanted} argument{'s' * (wanted != '1')}, not {given}"
        return Mistake("wrong-arguments", message, start, end, f"#{name} gives {row.summary}")
    if name in ("regex", "replace"):
        settings = (call.arguments[1], *call.arguments[2 if name == "regex" else 3 :])
        constants = [text_of(one) for one in settings if isinstance(one, str) and not is_variable(one)]
        try:
            if len(constants) == len(settings):
                compiled(*constants)
        except BadPattern as problem:
            hint = "patterns are RE2's, which have no back-references and no look-around"
            return Mistake("bad-pattern", f"this pattern cannot be used: {str(problem)[:100]}", start, end, hint)
    return None


def _quote(text: str) -> str:
    return f"`{text if len(text) <= 60 else text[:57] + '...'}`"


def _bad_token(scene: _Scene) -> Mistake | None:
    if scene.culprit.kind not in ("JUNK", "COMPARISON"):
        return None
    mark = scene.culprit.text[0]
    if mark in "\"'":
        return _bad_string(scene)
    if mark in _CURLY_QUOTES:
        found = scene.ahead(rf'.([^{_CURLY_QUOTES}"\\\r\n]*)[{_CURLY_QUOTES}"]')
        end, fix = (found.end(), f'"{found[1]}"') if found else (scene.culprit.end, '"')
        hint = 'use straight quotes: "text"'
        return Mistake("typographic-quote", f"{mark} is a typographic quote", scene.culprit.start, end, hint, fix)
    if mark == "[" and not scene.seen:
        return scene.at_culprit("unclosed-label", "this label is never closed", "end it with `]`")
    if mark == "<" and not scene.after_term and scene.last.kind != "RPAR" and not scene.ahead(r"<[-=>]"):
        if scene.ahead(r"=<(?![^<>\r\n]*>)[\s0-9A-Z]", scene.culprit.start - 1):
            return None
        if found := scene.ahead(r'<[^<>\r\n]*?([\x00-\x20"{}|^`\\])[^<>\r\n]*>'):
            what = "a space" if found[1] == " " else _quote(found[1])
            escape = f"%{ord(found[1]):02X}"
            return Mistake("bad-iri", f"an IRI cannot hold {what}", *found.span(1), f"write it as {escape}", escape)
        return scene.at_culprit("bad-iri", "this IRI is never closed", "end it with `>`")
    return None


def _bad_string(scene: _Scene) -> Mistake:
    start = scene.culprit.start
    quote = scene.text[start] * (3 if scene.ahead("\"{3}|'{3}") else 1)
    inside = r"[^\\]" if len(quote) == 3 else r"[^\\\r\n]"
    valid = rf"""(?>{inside}+|\\[^uU\r\n]|\\u[0-9A-Fa-f]{{4}}|\\U[0-9A-Fa-f]{{8}})*"""
    if found := re.compile(rf"(?>{valid})(\\.?)").match(scene.text, start):
        hint = r"write a backslash as \\; the other escapes are \t \b \n \r \f \" \' \uXXXX \UXXXXXXXX"
        return Mistake("bad-escape", f"{_quote(found[1])} is not an escape", *found.span(1), hint, "\\" + found[1])
    if quote == "'" and scene.touching and scene.last.kind in ("VARIABLE", "NAME"):
        hint = f"number it, as in {scene.last.text}1, or put a text in double quotes"
        return scene.at_culprit("bad-name", "a name cannot hold an apostrophe", hint)
    hint = f"end it with {quote}" + ("" if len(quote) == 3 else f" on this line; only {quote * 3} spans lines")
    return Mistake("unclosed-string", "this string is never closed", start, start + len(quote), hint)


def _bad_directive(scene: _Scene) -> Mistake | None:
    first = scene.first
    if first.kind in DIRECTIVES:
        form = {"BASE": "@base <http://example.org/>", "PREFIX": "@prefix ex: <http://example.org/>"}
        form |= {"IMPORT": "@import <rules.dlgp>", "TABLE": '@table name "SELECT ..."'}
        hint = "write it as " + form.get(first.kind, "@top thing")
        place = scene.after_last if scene.on_new_line or scene.culprit.kind == "END" else scene.at_culprit
        return place("bad-directive", f"malformed {first.text}", hint)
    if first.kind == "LANGUAGE":
        if first.text in ("@computed", "@view", "@pattern", "@export", "@source", "@declare", "@output"):
            hint = 'write @table name "SELECT ..."' if first.text == "@view" else "remove this line"
            message = f"{first.text} belongs to another dialect (DLGPE or Nemo), not to DLGP 2.1"
            return scene.at_culprit("other-dialect", message, hint)
        meant = nearest(first.text, _KEYWORDS) or {"@query": "@queries"}.get(first.text)
        hint = f"did you mean {meant}?" if meant else "the directives are " + ", ".join(_KEYWORDS)
        return scene.at_culprit("bad-directive", f"unknown directive {_quote(first.text)}", hint, meant)
    if first.text.upper() in ("PREFIX", "BASE") and len(scene.seen) == 1 and scene.culprit.kind in NAMES:
        meant = "@" + first.text.lower()
        message = f"{first.text} belongs to another dialect (SPARQL)"
        return Mistake("other-dialect", message, first.start, first.end, f"write {meant}", meant)
    return None


def _bad_extension(scene: _Scene) -> Mistake | None:
    last, culprit, kinds = scene.last, scene.culprit, [token.kind for token in scene.seen]
    in_head = not (scene.in_body or scene.in_arguments or scene.wants_if)
    if culprit.kind == "NOT" and in_head and not scene.after_atom and not scene.after_term:
        hint = "to forbid something, write a constraint: ! :- p(X), q(X)."
        return scene.at_culprit("misplaced-negation", "`not` can stand only in a body", hint)
    if last.kind == "FUNCTION":
        hint = f"a call looks like {last.text}(X), and comments start with %"
        return Mistake("syntax", f"{_quote(last.text)} has no arguments", last.start, last.end, hint)
    if culprit.kind == "LPAR" and last.kind in NAMES:
        if kinds[-2:-1] == ["MINUS"] and kinds[-3] in ("IF", "COMMA") and not scene.in_arguments:
            sign = scene.seen[-2]
            return Mistake("other-dialect", f"negation with `-` {_DLGPE}", sign.start, sign.end, "write not", "not ")
        if mistake := _missing_hash(last):
            return mistake
    if culprit.kind not in OPERATORS or scene.ahead(r"->|=>|<-|//|/\*"):
        return None
    if found := scene.ahead(r"<>|=<|===") or (last.kind in OPERATORS and scene.ahead(r"<>|=<|===", last.start)):
        meant = {"<>": "!=", "=<": "<=", "===": "=="}[found[0]]
        return Mistake("other-dialect", f"`{found[0]}` {_ELSEWHERE}", *found.span(), f"write {meant}", meant)
    if in_head and scene.after_term:
        if culprit.text == "==":
            return scene.at_culprit("misplaced-test", "`==` can stand only in a body", "to equate, write `=`", "=")
        if culprit.kind in ARITHMETIC:
            hint = "compute it in the body, as in X = V :- p(X, Y), V = Y + 1."
            return scene.at_culprit("syntax", "an equality of a head has plain terms", hint)
        return scene.at_culprit("misplaced-test", "a test can stand only in a body", "put it after `:-`")
    if scene.in_body and last.kind == "RPAR" and not scene.in_arguments:
        name = next((one for one, after in reversed(list(pairwise(scene.seen))) if after.kind == "LPAR"), last)
        if mistake := _missing_hash(name):
            return mistake
    if culprit.kind == "COMPARISON" and scene.in_body and scene.after_term:
        hint = "a test stands by itself and has two sides: p(X), 1 < X, X < 9; to negate it, write not (X < 9)"
        return scene.at_culprit("misplaced-test", f"{_quote(culprit.text)} cannot stand here", hint)
    return None


def _missing_hash(name: Token) -> Mistake | None:
    if name.text.lower() not in (*AGGREGATES, *BUILT_IN):
        return None
    meant = "#" + name.text.lower()
    message = f"a function term, as {_quote(name.text + '(...)')} here, {_ELSEWHERE}"
    return Mistake(
        "other-dialect", message, name.start, name.end, f"all that is built in starts with #: {meant}", meant
    )


def _other_dialect(scene: _Scene) -> Mistake | None:
    last = scene.last
    starts_atom = last.kind in ("START", "LABEL", "COMMA", "IF") and not scene.in_arguments
    no_negation = "write not p(X)" if scene.in_body else "to forbid something, write a constraint: ! :- p(X), q(X)."
    no_choice = "write one rule for each alternative" if scene.in_body else "a head is a conjunction: p(X), q(X)"
    brackets = scene.culprit if scene.culprit.kind == "LABEL" else last
    if brackets.kind == "LABEL" and "(" in brackets.text and scene.ahead(r"\s*(?::-|\.)", brackets.end):
        message = "a disjunctive head in brackets belongs to another dialect (DLGP+)"
        return Mistake("other-dialect", message, brackets.start, brackets.end, no_choice + "; brackets hold a label")
    if last.text in ("NOT", "Not") and scene.culprit.kind in (*TERM_STARTS, "LPAR"):
        return Mistake("other-dialect", f"`{last.text}` {_ELSEWHERE}", last.start, last.end, "write not", "not")
    arrow = "put the head first: head :- body."
    if last is scene.first and last.kind in NAMES and scene.ahead(r'(?:a|<[^\s>]+>|[\w-]*:\w\S*)\s+[\w<":]'):
        hint = "write predicate(subject, object). or give a Turtle file the extension .ttl"
        return scene.at_culprit("other-dialect", "a triple belongs to another syntax (Turtle)", hint)
    constructs: list[tuple[bool, str, str, str, str | None]] = [
        (scene.after_atom, r"->|=>|\u2192", "the arrow {} belongs to another dialect (ChaseBench)", arrow, None),
        (not scene.in_arguments, r"<-|\u2190|:=|: -", "the arrow {} belongs to another dialect", "write :-", ":-"),
        (scene.after_atom, r";(?=[ \t]*(?:[\r\n]|\Z))", "a final {} " + _ELSEWHERE, "end it with a dot", "."),
        (scene.after_atom, r"\||;|\u2228|(?:v|or)\s", "disjunction with {} " + _DLGPE, no_choice, None),
        (scene.after_atom, r"&&?|\^|\u2227|(?i:and)\b", "conjunction with {} " + _ELSEWHERE, "write a comma", ","),
        (starts_atom, r"(?:[-~\u00ac]|\\\+)(?=\s*[\w<:(])", "negation with {} " + _DLGPE, no_negation, None),
        (starts_atom and scene.in_body, r"!(?=[\w<:])", "negation with {} " + _ELSEWHERE, no_negation, None),
        (scene.after_term, r"\\=|\u2260", "the comparison {} " + _ELSEWHERE, "write !=", "!="),
        (scene.after_term, r"\^(?!\^)", "a power with {} " + _ELSEWHERE, "write **", "**"),
        (not scene.seen, r":-", "a rule with no head " + _ELSEWHERE, "a constraint starts with `!`", "! :-"),
        (last.kind == "QUERY", r"-", "`?-` belongs to another dialect (Prolog)", "write ?(X) :- p(X).", " :-"),
        (not scene.touching, r"//|/\*|#", "a comment with {} " + _ELSEWHERE, "comments start with %", "%"),
    ]
    for applies, pattern, message, hint, fix in constructs:
        if applies and (found := scene.ahead(pattern)):
            return Mistake("other-dialect", message.format(_quote(found[0].strip())), *found.span(), hint, fix)
    if not scene.after_term and (found := scene.ahead(r"[?!$]([A-Za-z]\w*)")) and scene.seen:
        meant = found[1][0].upper() + found[1][1:]
        message = f"the variable {_quote(found[0])} belongs to another dialect (Nemo, Rulewerk or SPARQL)"
        return Mistake("other-dialect", message, *found.span(), f"a variable starts with a capital: {meant}", meant)
    if not scene.after_term and (found := scene.ahead(r"_[\w:]*")) and scene.in_arguments:
        hint = "write `_` alone, or a variable, which starts with a capital"
        return Mistake("other-dialect", f"the anonymous term {_quote(found[0])} {_ELSEWHERE}", *found.span(), hint)
    return None


_ELSEWHERE = "belongs to another dialect"
_DLGPE = "belongs to another dialect (DLGPE or ASP)"


def _bad_name(scene: _Scene) -> Mistake | None:
    last, culprit = scene.last, scene.culprit
    if last.kind == "VARIABLE" and culprit.kind == "LPAR" and not scene.in_arguments and not scene.after_atom:
        lowered = last.text.lower() if last.text.isupper() else last.text[0].lower() + last.text[1:]
        message = f"the predicate {_quote(last.text)} starts with a capital, as only other dialects allow"
        hint = f"a capital starts a variable; write <{last.text}> or {lowered}"
        return Mistake("capitalised-predicate", message, last.start, last.end, hint, f"<{last.text}>")
    glued = scene.touching and last.kind in ("NAME", "VARIABLE", "NUMBER", "PREFIXED_NAME", "NAMESPACE")
    start = last.start if glued else culprit.start
    odd = culprit.kind in ("JUNK", "LANGUAGE", *TERM_STARTS) or (culprit.kind == "DOT" and scene.ahead(r"\.\w"))
    found = scene.ahead(r"""[^\s(),=<>"'%!?|^`{}\\\[\]]*\w""", start)
    if not (
        odd
        and found
        and found.end() > culprit.start
        and len(found[0]) < 200
        and (glued or re.match(r"[^\W\d]", found[0]))
    ):
        return None
    if not glued and culprit.kind != "JUNK":
        return None
    word = found[0]
    message = f"{_quote(word)} is not a name: {_quote(culprit.text[0])} cannot stand there"
    if glued and ":" in last.text and not scene.ahead("//") and culprit.text in "/#@~&$*+;":
        return scene.at_culprit("bad-name", message, f"escape it: \\{culprit.text}", "\\" + culprit.text)
    if word[0].isdigit():
        return Mistake("bad-name", message, start, found.end(), f'a text needs quotes: "{word}"', f'"{word}"')
    if word[0].isupper() and not scene.ahead(r"\s*\(", found.end()):
        hint = f"a variable holds only ASCII letters, digits and `_`; for a constant write <{word}>"
        return Mistake("bad-name", message, start, found.end(), hint)
    hint = f"write <{word}>" + (f' or "{word}"' if scene.in_arguments else ", or use a prefix as in ex:name")
    return Mistake("bad-name", message, start, found.end(), hint, f"<{word}>")


def _bad_atom(scene: _Scene) -> Mistake | None:
    last, kind = scene.last, scene.culprit.kind
    if last.kind == "LPAR" and kind == "RPAR":
        name = scene.seen[-2]
        hint = f"give it a constant, as in {name.text}(yes)"
        return Mistake("no-arguments", "an atom needs at least one argument", name.start, scene.culprit.end, hint)
    if last.kind in NAMES and not scene.in_arguments and not scene.after_atom and kind in ("COMMA", "IF", "DOT", "END"):
        hint = "an atom needs at least one argument, as in p(X) or p(yes)"
        hint = {"false": "a constraint starts with `!`", "true": "leave it out"}.get(last.text, hint)
        return Mistake("no-arguments", f"{_quote(last.text)} has no arguments", last.start, last.end, hint)
    if scene.after_term and kind == "LPAR" and (scene.in_arguments or scene.after_atom):
        hint = "close the atom before it, use an existential variable for an unknown value, or call a #function"
        message = f"a function term, as {_quote(last.text + '(...)')} here, {_ELSEWHERE}"
        return _missing_hash(last) or Mistake("other-dialect", message, last.start, scene.culprit.end, hint)
    return None


def _missing_mark(scene: _Scene) -> Mistake | None:
    kind = scene.culprit.kind
    ended = kind in ("END", "LABEL", "QUERY", "BANG", *DIRECTIVES)
    if scene.after_atom and not scene.unclosed and (ended or (scene.on_new_line and kind in TERM_STARTS)):
        hint = "end it with `.`" + ("" if ended else ", or go on with `,`")
        return scene.after_last("missing-dot", "this statement has no final dot", hint, ".")
    if scene.unclosed and (scene.after_term or scene.last.kind == "RPAR") and (ended or kind in ("DOT", "IF")):
        return scene.after_last("syntax", "a parenthesis is never closed", "add `)`", ")")
    if kind in (*TERM_STARTS, "NOT", "FUNCTION") and (scene.after_atom or (scene.in_arguments and scene.after_term)):
        message = f"expected a comma before {_quote(scene.culprit.text)}"
        hint = "put `,` between atoms" if scene.after_atom else "put `,` between terms, or quotes around a text"
        return scene.after_last("syntax", message, hint, ",")
    return None


def _unexpected(scene: _Scene) -> Mistake:
    culprit = scene.culprit
    if scene.wants_if:
        expected, hint = "`:-`", "a query is ?(X) :- p(X). and a constraint is ! :- p(X)."
    elif scene.after_atom:
        expected = "`,` or `.`" if scene.in_body else "`,`, `:-` or `.`"
        hint = "does the statement before lack its dot, or end in a comma?" if culprit.kind == "IF" else "remove it"
    elif scene.last.kind == "CARETS":
        expected, hint = "a datatype", 'write it as in "1"^^xsd:int'
    elif scene.after_term:
        expected = "`,` or `)`" if scene.in_arguments else "`(` or `=`" if scene.last.kind in NAMES else "`=`"
        hint = "an atom is p(a, X) or X = Y"
    elif scene.in_arguments or scene.last.kind in OPERATORS:
        expected, hint = "a term", 'a term is a Variable, a name, an <IRI>, a "string" or a number'
    elif scene.last.kind in ("COMMA", "IF"):
        expected, hint = "an atom", "an atom is p(a, X) or X = Y"
    else:
        expected, hint = "a statement", "a fact is p(a). and a rule is q(X) :- p(X)."
    if scene.last.kind == "COMMA" and culprit.kind in ("COMMA", "RPAR", "DOT", "IF"):
        hint = f"add {expected}, or remove the comma before"
    if culprit.kind == "END":
        return scene.after_last("syntax", f"expected {expected}, but the text ends", hint)
    found = _quote(culprit.text) if culprit.text.isprintable() else f"the character U+{ord(culprit.text[0]):04X}"
    return scene.at_culprit("syntax", f"expected {expected}, but found {found}", hint)
