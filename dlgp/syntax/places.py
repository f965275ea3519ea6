"""Where the atoms and terms of a statement stand in its text. Programs keep one span a statement; the few that
earn a warning are split into tokens again here, with no parser.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from dlgp.logic.formulas import Atoms, Fact, Query, Rule, Span, Statement
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, iri, iri_text
from dlgp.runtime.diagnostics import Diagnostic, Fix
from dlgp.syntax.positions import Locator


class Lint(NamedTuple):
    """A warning that is yet to be located: at a term if it has one, else at a predicate, else at the statement."""

    code: str
    message: str
    hint: str
    statement: Statement
    atom: int | None = None
    """An index into `atoms_of(statement)`."""
    term: Term | None = None
    fix: str | None = None
    """What to write in place of the predicate or of each occurrence of the term, or of the statement."""
    word: str | None = None
    """The text of a token to point at, in place of a term: the name of a function."""


def atoms_of(statement: Statement) -> Atoms:
    """In the order of the text."""
    if isinstance(statement, Fact):
        return statement.atoms
    return statement.head + statement.body if isinstance(statement, Rule) else statement.body


class Places:
    def __init__(self, program: Program) -> None:
        self._texts = program.texts
        self._locators: dict[str, Locator] = {}

    def warning(self, finding: Lint) -> Diagnostic:
        code, message, hint, statement = finding[:4]
        span = statement.span or Span("<input>", 1)
        if span.file not in self._texts or not span.end_line:
            return Diagnostic("warning", code, message, span, hint)
        if span.file not in self._locators:
            self._locators[span.file] = Locator(self._texts[span.file], span.file)
        locator = self._locators[span.file]
        whole = locator.offset(span.line, span.column), locator.offset(span.end_line, span.end_column)
        is_whole = finding.atom is None and finding.term is None and finding.word is None
        stretches = [whole] if is_whole else _find(finding, locator.text, *whole)
        fix = None
        if stretches and finding.fix is not None:
            edit = finding.fix if finding.atom is None else _respelt(finding, locator.text[slice(*stretches[0])])
            between = [locator.text[one[1] : other[0]] for one, other in pairwise(stretches)]
            fix = Fix(locator.span(stretches[0][0], stretches[-1][1]), edit.join(["", *between, ""]))
        start, end = stretches[0] if stretches else whole
        return Diagnostic("warning", code, message, locator.span(start, end), hint, locator.line_at(start), fix)


def _respelt(finding: Lint, written: str) -> str:
    """The new predicate's name, with the prefix or base that the old one was written with, if that fits it too."""
    assert finding.atom is not None and finding.fix is not None
    prefix, colon, local = written.strip("<>").rpartition(":")
    old, new = iri_text(atoms_of(finding.statement)[finding.atom].predicate.name), iri_text(finding.fix)
    namespace = old.removesuffix(local)
    if written[0] != "<" and namespace != old and new.startswith(namespace):
        local = new.removeprefix(namespace)
        if not colon and re.fullmatch(r"[\w-]+", local):
            return iri(local)
        if re.fullmatch(r"\w[\w-]*", local, re.ASCII):
            return prefix + colon + local
    return finding.fix


def _find(finding: Lint, text: str, start: int, end: int) -> list[tuple[int, int]]:
    """The stretches of the finding's predicate or term; none if the statement came from another syntax."""
    from dlgp.syntax.lexer import tokens

    if finding.word is not None:
        return [(token.start, token.end) for token in tokens(text, start, end) if token.text == finding.word]
    statement = finding.statement
    written: list[Term] = list(statement.answer) if isinstance(statement, Query) else []
    wanted = []
    for index, (predicate, terms) in enumerate(atoms_of(statement)):
        if index == finding.atom:
            wanted.append(len(written))
        written += terms if predicate.name == "=" else ("", *terms)
    if finding.term is not None:
        wanted = [index for index, term in enumerate(written) if term == finding.term]
    stretches = _names_and_terms(text, start, end)
    return [stretches[index] for index in wanted] if len(stretches) == len(written) else []


def _names_and_terms(text: str, start: int, end: int) -> list[tuple[int, int]]:
    from dlgp.syntax.lexer import TERM_STARTS, significant_tokens

    stretches: list[tuple[int, int]] = []
    previous = ""
    for token in significant_tokens(text, start, end):
        if stretches and (previous == "CARETS" or token.kind == "LANGUAGE"):
            stretches[-1] = stretches[-1][0], token.end
        elif token.kind in TERM_STARTS:
            stretches.append((token.start, token.end))
        previous = token.kind
    return stretches
