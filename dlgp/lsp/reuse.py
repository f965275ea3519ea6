"""The statements that an edit leaves alone are not parsed again; their nodes are only moved.

Invariant: the tree of a whole statement depends only on the text from the end of the item before it to the space after
its dot. Its meaning depends on the header too, so that is always compiled anew.
"""

from bisect import bisect_left
from operator import attrgetter
from typing import Any

from dlgp.syntax.lexer import Token
from dlgp.syntax.tree import AtomNode, CallNode, Document, NegationNode, StatementNode, TermNode


class Earlier:
    """An earlier version of a text."""

    def __init__(self, document: Document, text: str) -> None:
        self._old, self._new, self._comments = document.locator.text, text, document.comments
        begins = [0, *(item.end for item in document.items)]
        self._statements = {
            begin: item for begin, item in zip(begins, document.items, strict=False) if isinstance(item, StatementNode)
        }

    def statement(self, offset: int, comments: list[Token]) -> StatementNode | None:
        """The one that follows the offset in the new text, if it lies wholly before or after the edit."""
        for shift in 0, len(self._new) - len(self._old):
            if node := self._statements.get(begin := offset - shift):
                text = self._old[begin : node.end + 1]
                if text[-1].isspace() and self._new.startswith(text, offset):
                    first, last = (bisect_left(self._comments, at, key=attrgetter("start")) for at in (begin, node.end))
                    comments += [_token(comment, shift) for comment in self._comments[first:last]]
                    return _statement(node, shift) if shift else node
        return None


def _statement(node: StatementNode, shift: int) -> StatementNode:
    def moved(nodes: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple([_node(one, shift) for one in nodes])

    label, parts = node.label and _token(node.label, shift), (moved(node.answer), moved(node.head), moved(node.body))
    return StatementNode(node.kind, label, *parts, node.start + shift, node.end + shift)


def _node(node: Any, shift: int) -> Any:
    """A node of the same class, further on."""
    start, end = node.start + shift, node.end + shift
    if isinstance(node, TermNode):
        return TermNode(node.kind, node.text, start, end)
    if isinstance(node, NegationNode):
        return NegationNode(tuple([_node(literal, shift) for literal in node.literals]), start, end)
    terms = tuple([_node(term, shift) for term in node.terms])
    if isinstance(node, CallNode):
        return CallNode(_token(node.mark, shift), terms, start, end)
    return AtomNode(node.predicate and _node(node.predicate, shift), terms, start, end)


def _token(token: Token, shift: int) -> Token:
    return token._replace(start=token.start + shift)
