"""The functional-style syntax of OWL 2, with the `DLSafeRule` extension for SWRL."""

from dlgp.logic.formulas import Span
from dlgp.logic.terms import iri_text
from dlgp.owl.document import is_axiom
from dlgp.owl.model import MAX_DEPTH, Expression, too_deep
from dlgp.owl.tokens import Tokens


def read_functional(tokens: Tokens) -> None:
    ontology = tokens.document.ontology
    while tokens.accept("Prefix"):
        tokens.expect("(")
        if not tokens.next.text.endswith(":"):
            raise tokens.unexpected("a prefix that ends in a colon")
        prefix = tokens.take().text[:-1]
        tokens.expect("=")
        ontology.prefixes[prefix] = tokens.full_iri()
        tokens.expect(")")
    tokens.expect("Ontology")
    tokens.expect("(")
    while len(ontology.iris) < 2 and (tokens.next.kind == "iri" or ":" in tokens.next.text):
        ontology.iris.append(iri_text(tokens.name()))
    while not tokens.accept(")"):
        if tokens.after.text != "(":
            raise tokens.unexpected("an axiom or `)`")
        line = tokens.line(start := tokens.next)
        axiom = _expression(tokens, 0)
        tokens.point_at(start).add(axiom, line)
    if tokens.next.kind != "end":
        raise tokens.unexpected("the end of the file")


def _expression(tokens: Tokens, depth: int) -> Expression:
    start = tokens.next
    if start.kind == "string":
        return tokens.quoted_literal()
    if start.text.isascii() and start.text.isdigit():
        return tokens.take().text
    if start.kind == "iri" or ":" in start.text:
        return tokens.name()
    if start.kind != "word" and start.text != "(":
        raise tokens.unexpected("an argument or `)`")
    if depth > MAX_DEPTH:
        raise too_deep(Span(tokens.document.ontology.file, tokens.line(start)))
    kind = tokens.take().text if start.kind == "word" else ""
    tokens.expect("(")
    args = []
    while not tokens.accept(")"):
        if is_axiom(tokens.next.text):
            raise tokens.point_at(start).error(f"this `{kind}(` is not closed before the next axiom")
        args.append(_expression(tokens, depth + 1))
    return tokens.point_at(start).build(kind, args)
