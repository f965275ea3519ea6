"""SPARQL 1.1 `SELECT` and `ASK` over basic graph patterns, as conjunctive queries. The rest is refused by name.

Two things that `sparql_writer` adds say nothing to us, and are accepted: `FILTER(!isBlank(?answer))`, and a `UNION`
of two encodings of the same atom.
"""

import re

from dlgp.formats.foreign import Cursor, ForeignToken, Variables
from dlgp.formats.rdf.encoding import SAME_AS, TRIPLE, BrokenAtomNode, decode
from dlgp.formats.rdf.vocabulary import RDF
from dlgp.logic.formulas import EQUALITY, Atom, Query, variables
from dlgp.logic.program import Program
from dlgp.logic.rdf_terms import NAMES, TYPE, VOCABULARY, decode_term
from dlgp.logic.terms import Term, iri, is_variable, literal, literal_parts, unescape
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.syntax.iris import resolve
from dlgp.syntax.reader import read_constant

MAX_DEPTH = 100

_LOCAL = r"(?:[\w:\u00b7-]|%[0-9A-Fa-f]{2}|\\[_~.!$&'()*+,;=/?#@%-])"
_TOKENS = re.compile(
    r"(?P<space>\s+|#[^\n]*)|(?P<variable>[?$]\w+)|(?P<blank>_:[\w-]+(?:\.+[\w-]+)*)"
    r'|(?P<iri><(?:[^\x00-\x20<>"{}|^`\\]|\\u[0-9A-Fa-f]{4}|\\U00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})*+>)'
    r'''|(?P<string>"""(?:[^"\\]++|\\.|"(?!""))*+"""|\'\'\'(?:[^'\\]++|\\.|'(?!''))*+\'\'\''''
    r"""|"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+')|(?P<language>@[A-Za-z]+(?:-[A-Za-z0-9]+)*)"""
    r"|(?P<number>[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)[eE][+-]?[0-9]+|[0-9]*+\.[0-9]+|[0-9]+))"
    rf"|(?P<name>(?:[^\W\d_][\w-]*+(?:\.++[\w-]++)*+)?:(?:\.*+{_LOCAL})*+)|(?P<word>\w+)|(?P<mark>\^\^|<<|.)",
    re.DOTALL,
)
_REFUSED = {
    **{word: word for word in ("OPTIONAL", "UNION", "MINUS", "FILTER", "BIND", "VALUES", "GRAPH", "SERVICE", "FROM")},
    **{word: word for word in ("CONSTRUCT", "DESCRIBE", "HAVING", "LIMIT", "OFFSET")},
    **{word: f"{word} BY" for word in ("GROUP", "ORDER")},
    **{word: f"an update ({word})" for word in ("INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "WITH")},
    **{word: f"an aggregate ({word})" for word in ("COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT")},
    "<<": "a triple term",
}
_PATH_MARKS = ("/", "|", "*", "+", "?", "^", "!")


def read_sparql(text: str, file: str, *, triples: bool = False) -> tuple[Program, list[Diagnostic]]:
    """With `triples`, each pattern is an atom of `triple`. A comment `# [label]` on the line above names a query."""
    reader = _SparqlReader(text, file, triples)
    program = Program(texts={file: text})
    try:
        while reader.cursor.token.kind:
            program.add(reader.query())
    except InputError as error:
        return program, list(error.diagnostics)
    program.prefixes = {name: text for name, text in reader.prefixes.items() if text not in (NAMES, VOCABULARY)}
    return program, []


class _SparqlReader:
    def __init__(self, text: str, file: str, triples: bool) -> None:
        self.cursor = Cursor(text, file, _TOKENS, "sparql-syntax")
        self.prefixes: dict[str, str] = {}
        self._text, self._as_triples, self._base = text, triples, ""
        self._variables = Variables()
        self._named: dict[Term, None] = {}
        self._filtered: list[tuple[Term, ForeignToken]] = []
        self._triples: list[tuple[Term, Term, Term]] = []
        self._depth = 0

    def query(self) -> Query:
        cursor = self.cursor
        self._variables, self._named, self._filtered = Variables(), {}, []
        self._prologue()
        first = cursor.token
        if not cursor.accept("SELECT", "ASK"):
            raise self._unexpected("SELECT or ASK")
        selected = self._projection() if first.text.upper() == "SELECT" else []
        cursor.accept("WHERE")
        body = tuple(dict.fromkeys(self._atoms(self._group(), first)))
        if cursor.token.kind and cursor.token.text.upper() not in ("SELECT", "ASK", "PREFIX", "BASE"):
            raise self._unexpected("the end of the query")
        bound = set(variables(body))
        for variable, token in selected or ():
            if variable not in bound:
                raise cursor.error(f"the answer variable {token.text} is not in the pattern", token)
        answer = [name for name in self._named if name in bound] if selected is None else [v for v, _ in selected]
        for variable, token in self._filtered:
            if variable not in answer:
                raise self._refusal("FILTER", token)
        above = self._text[self._text.rfind("\n", 0, max(0, first.start - 1)) + 1 : first.start]
        label = re.fullmatch(r"# \[(.*)\]\n", above)
        return Query(tuple(answer), body, label[1] if label else "", cursor.span_from(first))

    def _prologue(self) -> None:
        cursor = self.cursor
        while (keyword := cursor.token.text.upper()) in ("PREFIX", "BASE"):
            cursor.take()
            if keyword == "PREFIX" and not (cursor.token.kind == "name" and cursor.token.text.endswith(":")):
                raise cursor.unexpected("a prefix and a colon")
            prefix = cursor.take().text[:-1] if keyword == "PREFIX" else None
            if cursor.token.kind != "iri":
                raise cursor.unexpected("an <IRI>")
            if prefix is None:
                self._base = self._iri()
            else:
                self.prefixes[prefix] = self._iri()

    def _projection(self) -> list[tuple[Term, ForeignToken]] | None:
        """None for `*`."""
        cursor = self.cursor
        cursor.accept("DISTINCT", "REDUCED")
        if cursor.accept("*"):
            return None
        selected = []
        while (token := cursor.token).kind == "variable":
            selected.append((self._term(), token))
        if cursor.accept("("):
            raise self._refusal(_REFUSED.get(cursor.token.text.upper(), "an expression in SELECT (AS)"), token)
        if not selected:
            raise self._unexpected("a ?variable or *")
        return selected

    def _group(self) -> list[tuple[Term, Term, Term]]:
        cursor, outer = self.cursor, self._triples
        self._enter("{")
        triples = self._triples = []
        while not cursor.accept("}"):
            if cursor.token.text == "{":
                triples += self._union()
            elif cursor.token.text.upper() == "FILTER":
                self._filter()
            elif cursor.token.text.upper() == "SELECT":
                raise self._refusal("a subquery (a nested SELECT)")
            else:
                is_nested = cursor.token.text in ("[", "(")
                subject = self._term()
                if not (is_nested and cursor.token.text in (".", "}")):
                    self._properties(subject)
                if cursor.token.text.upper() not in (".", "}", "{", "FILTER"):
                    raise self._unexpected("'.' or '}'")
            cursor.accept(".")
        self._triples = outer
        self._depth -= 1
        return triples

    def _union(self) -> list[tuple[Term, Term, Term]]:
        triples = self._group()
        while (token := self.cursor.token).text.upper() == "UNION":
            self.cursor.take()
            if self._atoms(self._group(), token) != self._atoms(triples, token):
                raise self._refusal("UNION", token)
        return triples

    def _filter(self) -> None:
        cursor = self.cursor
        token = cursor.take()
        if all(cursor.accept(text) for text in ("(", "!", "ISBLANK", "(")) and cursor.token.kind == "variable":
            self._filtered.append((self._term(), token))
            if cursor.accept(")") and cursor.accept(")"):
                return
        raise self._refusal("FILTER", token)

    def _properties(self, subject: Term) -> None:
        cursor = self.cursor
        while True:
            verb = self._verb()
            while True:
                token = cursor.token
                value = self._term()
                if verb == TYPE and token.kind in ("variable", "blank") and not self._as_triples:
                    raise self._needs_triples("a class", token)
                self._triples.append((subject, verb, value))
                if not cursor.accept(","):
                    break
            if cursor.token.text != ";":
                return
            while cursor.accept(";"):
                pass
            if cursor.token.text.upper() in (".", "}", "]", "{", "FILTER"):
                return

    def _verb(self) -> Term:
        token = self.cursor.token
        if token.text in ("^", "!", "("):
            raise self._refusal("a property path")
        if token.kind == "variable" and not self._as_triples:
            raise self._needs_triples("a predicate", token)
        if token.text != "a" and token.kind not in ("variable", "iri", "name"):
            raise self._unexpected("a predicate")
        verb = TYPE if token.text == "a" and self.cursor.accept("A") else self._term()
        if self.cursor.token.text in _PATH_MARKS:
            raise self._refusal("a property path")
        return verb

    def _term(self) -> Term:
        cursor = self.cursor
        kind, text, _ = cursor.token
        if kind in ("iri", "name"):
            return iri(self._iri())
        if kind == "string":
            return self._literal()
        if text in ("[", "("):
            return self._node() if text == "[" else self._collection()
        if kind == "variable":
            self._named[self._variables[text[1:]]] = None
            return self._variables[cursor.take().text[1:]]
        if kind == "blank":
            return self._variables[cursor.take().text]
        if kind == "number" or text.lower() in ("true", "false"):
            return cursor.take().text if kind == "number" else cursor.take().text.lower()
        raise self._unexpected("a ?variable, an IRI or a literal")

    def _iri(self) -> str:
        token = self.cursor.take()
        if token.kind == "iri":
            text = unescape(token.text[1:-1])
            if re.search("[\ud800-\udfff]", text):
                raise self.cursor.error("this IRI has an escape that is no character", token)
            return resolve(self._base, text)
        prefix, _, local = token.text.partition(":")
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

    def _node(self) -> Term:
        self._enter("[")
        node = self._variables.fresh("Blank")
        if self.cursor.token.text != "]":
            self._properties(node)
        self.cursor.expect("]")
        self._depth -= 1
        return node

    def _collection(self) -> Term:
        self._enter("(")
        members = []
        while not self.cursor.accept(")"):
            members.append(self._term())
        self._depth -= 1
        rest = iri(RDF + "nil")
        for member in reversed(members):
            cell = self._variables.fresh("Blank")
            self._triples += [(cell, iri(RDF + "first"), member), (cell, iri(RDF + "rest"), rest)]
            rest = cell
        return rest

    def _enter(self, bracket: str) -> None:
        if self._depth >= MAX_DEPTH:
            raise self.cursor.error(f"brackets are nested more than {MAX_DEPTH} deep", code="too-deep")
        if not self.cursor.accept(bracket):
            raise self._unexpected(f"'{bracket}'")
        self._depth += 1

    def _atoms(self, triples: list[tuple[Term, Term, Term]], token: ForeignToken) -> list[Atom]:
        if self._as_triples:
            return [Atom(TRIPLE, tuple(map(decode_term, triple))) for triple in triples]
        if any(verb == TYPE and is_variable(value) for _, verb, value in triples):
            raise self._needs_triples("a class", token)
        stated = [Atom(EQUALITY, (decode_term(s), decode_term(o))) for s, verb, o in triples if verb == SAME_AS]
        try:
            atoms = list(decode(t for t in triples if t[1] != SAME_AS))
        except BrokenAtomNode as error:
            raise self.cursor.error(str(error), token) from None
        return [Atom(*atom) for atom in atoms] + stated

    def _unexpected(self, wanted: str) -> InputError:
        feature = _REFUSED.get(self.cursor.token.text.upper())
        return self._refusal(feature) if feature else self.cursor.unexpected(wanted)

    def _refusal(self, feature: str, token: ForeignToken | None = None) -> InputError:
        hint = "only SELECT and ASK over triple patterns are conjunctive queries"
        return self.cursor.error(f"{feature} is not supported", token, code="sparql-unsupported", hint=hint)

    def _needs_triples(self, role: str, token: ForeignToken) -> InputError:
        hint = "pass --triples, which keeps RDF as one predicate with three arguments"
        return self.cursor.error(f"a variable as {role} is not supported", token, code="sparql-unsupported", hint=hint)
