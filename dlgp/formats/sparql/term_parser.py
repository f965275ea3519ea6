"""The lowest layer of the SPARQL parser: tokens, declarations, terms and property paths."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from dlgp.formats.foreign import Cursor, Variables
from dlgp.formats.rdf.vocabulary import OWL, RDF, RDFS
from dlgp.formats.sparql.tree import PathOperation, PropertyPath
from dlgp.logic.rdf_terms import TYPE
from dlgp.logic.terms import XSD, Term, iri, literal, literal_parts, unescape
from dlgp.runtime.diagnostics import InputError
from dlgp.syntax.iris import resolve
from dlgp.syntax.reader import read_constant

MAX_DEPTH = 100

_LETTER = r"\w\u00b7\u02c2-\u037d\u037f-\u1fff\u200c\u200d\u203f\u2040\u3001-\ud7ff"
_LOCAL = rf"(?:[{_LETTER}:-]|%[0-9A-Fa-f]{{2}}|\\[_~.!$&'()*+,;=/?#@%-])"
TOKENS = re.compile(
    rf"(?P<space>\s+|#[^\n\r]*)|(?P<variable>[?$][{_LETTER}]+)|(?P<blank>_:[\w-]+(?:\.+[\w-]+)*)"
    r'|(?P<iri><(?:[^\x00-\x20<>"{}|^`\\]|\\u[0-9A-Fa-f]{4}|\\U00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})*+>)'
    r'''|(?P<string>"""(?:[^"\\]++|\\.|"(?!""))*+"""|\'\'\'(?:[^'\\]++|\\.|'(?!''))*+\'\'\''''
    r"""|"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+')|(?P<language>@[A-Za-z]+(?:-[A-Za-z0-9]+)*)"""
    r"|(?P<number>[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)[eE][+-]?[0-9]+|[0-9]*+\.[0-9]+|[0-9]+))"
    rf"|(?P<name>(?:[^\W\d_][{_LETTER}-]*+(?:\.++[{_LETTER}-]++)*+)?:(?:{_LOCAL}(?:\.*+{_LOCAL})*+)?)"
    r"|(?P<word>\w+)|(?P<mark>\^\^|<<|&&|\|\||[!<>]=|.)",
    re.DOTALL,
)
UPDATES = ("INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "WITH", "COPY", "MOVE", "ADD")
_USUAL_PREFIXES = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}
"""Most stores know these, so published queries often leave them undeclared."""
_OFFLINE = "nothing is fetched: give the data as an input"
_REFUSALS = {
    "SERVICE": ("SERVICE", _OFFLINE),
    "FROM": ("FROM", _OFFLINE),
    "<<": ("a triple term", "queries are in SPARQL 1.1"),
    **{word: (f"an update ({word})", "a query changes nothing; CONSTRUCT gives new triples") for word in UPDATES},
}


class TermParser:
    def __init__(self, text: str, file: str, prefixes: Mapping[str, str], base: str) -> None:
        self.cursor = Cursor(text, file, TOKENS, "sparql-syntax")
        self.prefixes = dict(prefixes)
        self.base = base
        self.variables = Variables()
        self.names: dict[Term, str] = {}
        self._depth = 0

    @property
    def word(self) -> str:
        """The next token, as keywords are compared."""
        return self.cursor.token.text.upper()

    def prologue(self) -> None:
        cursor = self.cursor
        while (keyword := self.word) in ("PREFIX", "BASE"):
            cursor.take()
            prefix, colon, local = cursor.token.text.partition(":")
            if keyword == "PREFIX":
                if cursor.token.kind != "name" or local or not colon:
                    raise cursor.unexpected("a prefix and a colon")
                cursor.take()
            if cursor.token.kind != "iri":
                raise cursor.unexpected("an <IRI>")
            if keyword == "PREFIX":
                self.prefixes[prefix] = self._iri()
            else:
                self.base = self._iri()

    def variable(self) -> Term:
        if self.cursor.token.kind != "variable":
            raise self.unexpected("a ?variable")
        name = self.cursor.take().text[1:]
        self.names[self.variables[name]] = name
        return self.variables[name]

    def constant(self, wanted: str) -> Term:
        kind, text, _ = self.cursor.token
        if kind in ("iri", "name"):
            return iri(self._iri())
        if kind == "string":
            return self._literal()
        if kind != "number" and text.lower() not in ("true", "false"):
            raise self.unexpected(wanted)
        self.cursor.take()
        return text if kind == "number" else text.lower()

    def predicate(self) -> Term:
        if self.cursor.token.text == "a":
            self.cursor.take()
            return TYPE
        if self.cursor.token.kind not in ("iri", "name"):
            raise self.unexpected("a predicate")
        return iri(self._iri())

    def path(self) -> PropertyPath:
        return self._joined("|", lambda: self._joined("/", self._step))

    @contextmanager
    def inside(self, opening: str, closing: str) -> Iterator[None]:
        if self._depth >= MAX_DEPTH:
            raise self.too_deep()
        self.expect(opening)
        self._depth += 1
        yield
        self._depth -= 1
        self.expect(closing)

    def expect(self, text: str) -> None:
        if not self.cursor.accept(text):
            raise self.unexpected(text if text.isalpha() else f"'{text}'")

    def too_deep(self) -> InputError:
        return self.cursor.error("the query is nested too deeply", code="too-deep")

    def unexpected(self, wanted: str) -> InputError:
        if self.word in _REFUSALS:
            feature, hint = _REFUSALS[self.word]
            return self.cursor.error(f"{feature} is not supported", code="sparql-unsupported", hint=hint)
        return self.cursor.unexpected(wanted)

    def _joined(self, operator: str, part: Callable[[], PropertyPath]) -> PropertyPath:
        parts = [part()]
        while self.cursor.accept(operator):
            parts.append(part())
        return PathOperation(operator, tuple(parts)) if parts[1:] else parts[0]

    def _step(self) -> PropertyPath:
        cursor = self.cursor
        is_inverse = cursor.accept("^")
        if cursor.accept("!"):
            path = self._other_properties()
        elif cursor.token.text == "(":
            with self.inside("(", ")"):
                path = self.path()
        else:
            path = self.predicate()
        if cursor.token.text in ("*", "+", "?"):
            path = PathOperation(cursor.take().text, (path,))
        return PathOperation("^", (path,)) if is_inverse else path

    def _other_properties(self) -> PropertyPath:
        cursor = self.cursor
        is_list = cursor.accept("(")
        members = [] if is_list and cursor.token.text == ")" else [(cursor.accept("^"), self.predicate())]
        while is_list and cursor.accept("|"):
            members.append((cursor.accept("^"), self.predicate()))
        if is_list:
            self.expect(")")
        forward = PathOperation("!", tuple([name for is_inverse, name in members if not is_inverse]))
        backward = PathOperation("!", tuple([name for is_inverse, name in members if is_inverse]))
        if not backward.parts:
            return forward
        inverse = PathOperation("^", (backward,))
        return PathOperation("|", (forward, inverse)) if forward.parts else inverse

    def _iri(self) -> str:
        token = self.cursor.take()
        if token.kind == "iri":
            text = unescape(token.text[1:-1])
            if re.search("[\ud800-\udfff]", text):
                raise self.cursor.error("this IRI has an escape that is no character", token)
            return resolve(self.base, text)
        prefix, _, local = token.text.partition(":")
        if prefix in _USUAL_PREFIXES:
            self.prefixes.setdefault(prefix, _USUAL_PREFIXES[prefix])
        if prefix not in self.prefixes:
            raise self.cursor.error(f"the prefix {prefix}: is not declared", token, hint=f"add PREFIX {prefix}: <…>")
        return self.prefixes[prefix] + local.replace("\\", "")

    def _literal(self) -> Term:
        cursor = self.cursor
        token = cursor.take()
        if not (term := read_constant(token.text)):
            raise cursor.error("this string has an escape that is not valid", token)
        if cursor.token.kind == "language":
            return literal(literal_parts(term).lexical, language=cursor.take().text[1:])
        if not cursor.accept("^^"):
            return term
        if cursor.token.kind not in ("iri", "name"):
            raise cursor.unexpected("a datatype")
        return literal(literal_parts(term).lexical, self._iri())
