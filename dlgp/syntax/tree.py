"""The abstract syntax tree. A node's `start` and `end` are offsets in the text; `Document.span` gives its lines.

Invariant: items are in order and do not overlap, and between them lie only spaces and comments, unless reading
stopped at a flood of errors.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from dlgp.logic.extended import ExtendedStatement
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Span, Statement
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.lexer import Token
from dlgp.syntax.positions import Locator


class TermNode(NamedTuple):
    """A term or a predicate's name. Its text is as written, less any spaces and comments between its tokens."""

    kind: Literal["variable", "name", "literal"]
    text: str
    start: int
    end: int


class CallNode(NamedTuple):
    """A function, an aggregate, an operator, a test or a parenthesis, as its mark tells.

    As an argument, one whose mark is `=` names a column.
    """

    mark: Token
    terms: tuple["ArgumentNode", ...]
    start: int
    end: int


ArgumentNode: TypeAlias = TermNode | CallNode


class AtomNode(NamedTuple):
    predicate: TermNode | None
    """None for an equality of plain terms."""
    terms: tuple[ArgumentNode, ...]
    start: int
    end: int


class NegationNode(NamedTuple):
    literals: tuple["LiteralNode", ...]
    start: int
    end: int


LiteralNode: TypeAlias = AtomNode | CallNode | NegationNode
Node: TypeAlias = TermNode | LiteralNode


def descendants(nodes: Iterable[Node]) -> Iterator[tuple[Node, int]]:
    """The nodes and all that they hold, in the order of the text, each with its depth. Predicates are left out."""
    pending = [(node, 0) for node in nodes][::-1]
    while pending:
        node, depth = pending.pop()
        yield node, depth
        if not isinstance(node, TermNode):
            inner: tuple[Node, ...] = node.literals if isinstance(node, NegationNode) else node.terms
            pending += [(child, depth + 1) for child in reversed(inner)]


def is_column(node: ArgumentNode) -> bool:
    return isinstance(node, CallNode) and node.mark.kind == "EQUALS"


def terms_in(nodes: Iterable[Node]) -> Iterator[TermNode]:
    return (node for node, _ in descendants(nodes) if isinstance(node, TermNode))


class StatementNode(NamedTuple):
    """A fact's atoms are its head."""

    kind: Literal["fact", "rule", "constraint", "query"]
    label: Token | None
    answer: tuple[ArgumentNode, ...]
    head: tuple[AtomNode, ...]
    body: tuple[LiteralNode, ...]
    start: int
    end: int


class DirectiveNode(NamedTuple):
    """A header line or a section mark. `@prefix` and `@table` have two arguments."""

    keyword: Token
    arguments: tuple[TermNode, ...]
    start: int
    end: int


class BrokenNode(NamedTuple):
    """The stretch that was skipped because of a syntax error."""

    start: int
    end: int


Item: TypeAlias = StatementNode | DirectiveNode | BrokenNode


@dataclass(frozen=True, slots=True)
class Document:
    """A parsed text and its meaning. `lexer.tokens(text, node.start, node.end)` gives the tokens of any node."""

    locator: Locator
    items: list[Item]
    comments: list[Token]
    diagnostics: list[Diagnostic]
    extended: ExtendedProgram
    """The statements that have no error, all as objects."""
    values: dict[TermNode, Term]
    """The canonical spelling of each term and predicate name, unless it has an error."""
    statements: dict[int, Statement | ExtendedStatement]
    """The meaning of each statement that has no error, by its start."""

    def span(self, node: Item | Node | Token) -> Span:
        return self.locator.span(node.start, node.end)
