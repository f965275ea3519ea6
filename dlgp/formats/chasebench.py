"""The common format of ChaseBench (Benedikt et al., PODS 2017): dependencies, queries and schemas.

A constant, quoted or not, is read as a CSV cell is, so that it meets the scenario's data. The benchmark's chase fails
when it equates two constants, so a file with an equality in a head turns on `@una`. Schemas state nothing logical.
"""

import re

from dlgp.formats.foreign import Cursor, ForeignToken, Variables
from dlgp.formats.tables.cells import cell_term
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Predicate, Query, Rule, variables
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, iri, is_variable, string
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.runtime.limits import checkpoint

MAX_ERRORS = 20

_TOKENS = re.compile(
    r'(?P<space>\s+|(?:%|#|//)[^\n]*)|(?P<variable>\?\w+)|(?P<quoted>"(?:[^"\\\n]++|\\.|"")*+")'
    r'|(?P<word>(?:[^\s(){},.:=?"<\u201c\u201d-]|-(?!>)|\.(?=[0-9]))++)|(?P<mark>->|<-|.)'
)


def read_chasebench(text: str, file: str, *, strings: bool = False) -> tuple[Program, list[Diagnostic]]:
    cursor = Cursor(text, file, _TOKENS, "chasebench-syntax")
    program = Program(texts={file: text})
    errors: list[Diagnostic] = []
    while cursor.token.kind and len(errors) < MAX_ERRORS:
        checkpoint()
        try:
            if statement := _Statement(cursor, strings).read():
                program.add(statement)
        except InputError as error:
            errors += error.diagnostics
            while cursor.take().text not in (".", "}", ""):
                pass
    program.una = any(rule.equates for rule in program.rules)
    return program, errors


class _Statement:
    def __init__(self, cursor: Cursor, strings: bool) -> None:
        self._cursor = cursor
        self._strings = strings
        self._variables = Variables()

    def read(self) -> Rule | Query | None:
        cursor = self._cursor
        first = cursor.take()
        if first.kind == "word" and cursor.accept("{"):
            self._columns()
            return None
        left = self._atoms(first)
        if cursor.accept("->"):
            head = self._atoms(cursor.take())
            if not all(atom.terms for atom in left + head):
                raise cursor.error("an atom needs at least one argument", first)
            self._end()
            return Rule(head, left, span=cursor.span_from(first))
        if len(left) > 1 or left[0].predicate == EQUALITY or not cursor.accept("<-"):
            raise cursor.unexpected("'->' after the body of a rule, or '<-' after the head of a query")
        body = self._atoms(cursor.take())
        if not all(atom.terms for atom in body):
            raise cursor.error("an atom needs at least one argument", first)
        for term in left[0].terms:
            if is_variable(term) and term not in variables(body):
                name = next(name for name, variable in self._variables.items() if variable == term)
                raise cursor.error(f"the answer variable ?{name} is not in the body", first)
        self._end()
        return Query(left[0].terms, body, first.text, cursor.span_from(first))

    def _end(self) -> None:
        if self._cursor.token.kind:
            self._cursor.expect(".")

    def _columns(self) -> None:
        while not self._cursor.accept("}"):
            for wanted, following in (("the name of a column", ":"), ("a type", ",")):
                if self._cursor.token.kind != "word":
                    raise self._cursor.unexpected(wanted)
                self._cursor.take()
                if self._cursor.token.text != "}":
                    self._cursor.expect(following)

    def _atoms(self, first: ForeignToken) -> Atoms:
        atoms = [self._atom(first)]
        while self._cursor.accept(","):
            atoms.append(self._atom(self._cursor.take()))
        return tuple(atoms)

    def _atom(self, first: ForeignToken) -> Atom:
        cursor = self._cursor
        if first.kind != "word" or cursor.token.text == "=":
            left = self._term(first)
            cursor.expect("=")
            return Atom(EQUALITY, (left, self._term(cursor.take())))
        cursor.expect("(")
        terms: list[Term] = []
        while not cursor.accept(")"):
            if terms and not cursor.accept(","):
                raise cursor.unexpected("',' or ')'")
            terms.append(self._term(cursor.take()))
        return Atom(Predicate(iri(first.text), len(terms)), tuple(terms))

    def _term(self, token: ForeignToken) -> Term:
        if token.kind == "variable":
            return self._variables[token.text[1:]]
        if token.kind == "word":
            return cell_term(token.text, self._strings)
        if token.kind == "quoted":
            cell = re.sub(r'\\(["\\])|"(")', r"\1\2", token.text[1:-1])
            return cell_term(cell, self._strings) if cell else string("")
        raise self._cursor.error("expected a ?variable or a constant", token)
