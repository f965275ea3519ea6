"""Every place where a file writes a predicate, a constant, a variable or a prefix, with what it means there."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from dlgp.syntax.lexer import tokens
from dlgp.syntax.tree import (
    AtomNode,
    CallNode,
    DirectiveNode,
    Document,
    NegationNode,
    Node,
    StatementNode,
    TermNode,
    is_column,
)


class Symbol(NamedTuple):
    kind: Literal["predicate", "constant", "variable", "prefix"]
    name: str
    """Canonical, so that two spellings of one name are one symbol."""
    scope: int = 0
    """A predicate's arity, or the start of a variable's statement."""


class Occurrence(NamedTuple):
    start: int
    end: int
    symbol: Symbol
    item: StatementNode | DirectiveNode
    defines: bool
    """A predicate or constant in a fact or a head, a variable in a body, a prefix in its declaration."""


def find_occurrences(document: Document) -> list[Occurrence]:
    """In the order of the text. The prefix of a name comes before the name, and includes its colon."""
    found: list[Occurrence] = []
    for item in document.items:
        if isinstance(item, StatementNode):
            found += _in_statement(item, document)
        elif isinstance(item, DirectiveNode) and item.arguments:
            name = item.arguments[0]
            found += _prefixes(name, item, document)
            if name in document.values and item.keyword.kind == "TOP":
                found.append(
                    Occurrence(name.start, name.end, Symbol("predicate", document.values[name], 1), item, True)
                )
    return found


def _in_statement(item: StatementNode, document: Document) -> Iterator[Occurrence]:
    def occurrences(node: TermNode, in_head: bool, arity: int = 0) -> Iterator[Occurrence]:
        if node.text == "_":
            return
        if node.kind == "variable":
            yield Occurrence(node.start, node.end, Symbol("variable", node.text, item.start), item, not in_head)
            return
        yield from _prefixes(node, item, document)
        if (value := document.values.get(node)) is not None:
            symbol = Symbol("predicate" if arity else "constant", value, arity)
            yield Occurrence(node.start, node.end, symbol, item, in_head)

    def within(node: Node, in_head: bool) -> Iterator[Occurrence]:
        if isinstance(node, TermNode):
            yield from occurrences(node, in_head)
            return
        inner: Iterable[Node] = node.literals if isinstance(node, NegationNode) else node.terms
        if isinstance(node, AtomNode) and node.predicate:
            if any(map(is_column, node.terms)):  # a table has no arity here, and its columns are no constants
                yield from _prefixes(node.predicate, item, document)
                inner = [
                    term.terms[1] if isinstance(term, CallNode) and is_column(term) else term for term in node.terms
                ]
            else:
                yield from occurrences(node.predicate, in_head, len(node.terms))
        for child in inner:
            yield from within(child, in_head)

    for term in item.answer:
        yield from (found._replace(defines=False) for found in within(term, False))
    for literals, in_head in (item.head, True), (item.body, False):
        for literal in literals:
            yield from within(literal, in_head)


def _prefixes(node: TermNode, item: StatementNode | DirectiveNode, document: Document) -> Iterator[Occurrence]:
    if ":" in node.text and node.text[0] != "<":
        declares = isinstance(item, DirectiveNode) and item.keyword.kind == "PREFIX"
        for token in tokens(document.locator.text, node.start, node.end):
            if token.kind in ("PREFIXED_NAME", "NAMESPACE"):
                prefix = token.text.partition(":")[0]
                yield Occurrence(token.start, token.start + len(prefix) + 1, Symbol("prefix", prefix), item, declares)
