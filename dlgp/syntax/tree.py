"""The abstract syntax tree. A node's `start` and `end` are offsets in the text; `Document.span` gives its lines.

Invariant: items are in order and do not overlap, and between them lie only spaces and comments, unless reading
stopped at a flood of errors.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from dlgp.logic.formulas import Span, Statement
from dlgp.logic.program import Program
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


class AtomNode(NamedTuple):
    predicate: TermNode | None
    """None for an equality."""
    terms: tuple[TermNode, ...]
    start: int
    end: int


class StatementNode(NamedTuple):
    """A fact's atoms are its head."""

    kind: Literal["fact", "rule", "constraint", "query"]
    label: Token | None
    answer: tuple[TermNode, ...]
    head: tuple[AtomNode, ...]
    body: tuple[AtomNode, ...]
    start: int
    end: int


class DirectiveNode(NamedTuple):
    """A header line or a section mark. `@prefix` has two arguments, `@base` and `@top` one."""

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
    program: Program
    """The statements that have no error, all as objects."""
    values: dict[TermNode, Term]
    """The canonical spelling of each term and predicate name, unless it has an error."""
    statements: dict[int, Statement]
    """The meaning of each statement that has no error, by its start."""

    def span(self, node: Item | AtomNode | TermNode | Token) -> Span:
        return self.locator.span(node.start, node.end)
