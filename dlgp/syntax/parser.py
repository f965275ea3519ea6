"""The reference parser: Lark's LALR(1) on the grammar, one item at a time, with recovery in panic mode.

After a syntax error, `mistakes` names it and parsing resumes past the next dot that looks like a statement's end.
The tables take a few hundredths of a second to build, once in a process, so they are not kept on disk.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal

import lark

from dlgp.logic.extended import ExtendedStatement
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Statement
from dlgp.syntax.builder import Builder
from dlgp.syntax.compiler import Compiler
from dlgp.syntax.lexer import DIRECTIVE_LENGTHS, DIRECTIVES, Token, grammar_text, tokens
from dlgp.syntax.mistakes import explain_syntax
from dlgp.syntax.tree import (
    ArgumentNode,
    AtomNode,
    BrokenNode,
    CallNode,
    DirectiveNode,
    Document,
    Item,
    LiteralNode,
    NegationNode,
    StatementNode,
    TermNode,
    descendants,
)

MAX_DEPTH = 100

# Directives and the comments of other languages end with their line, dot or no dot.
_ONE_LINE_ITEM = re.compile(r"/\*(?s:.{0,10000}?)\*/|(?:[@#/]|(?i:prefix|base)[ \t])[^\r\n]*")
_RECOVERY = re.compile(
    r"""(?P<dot>\.(?=\s|%|\Z)|(?<=\))\.)|(?P<directive>(?<![^\r\n])@)|%[^\r\n]*|<[^\s<>]*+>|\\.|"{3}(?s:.*?)"{3}"""
    r"""|"[^"\\\r\n]*+(?:\\.[^"\\\r\n]*+)*"|(?<!\w)'[^'\\\r\n]*+(?:\\.[^'\\\r\n]*+)*'"""
)


def parse(
    text: str,
    file: str,
    *,
    prefixes: Mapping[str, str] | None = None,
    base: str = "",
    known: Callable[[int, list[Token]], Item | None] = lambda offset, comments: None,
) -> Document:
    """The tree of a text, however broken, with its errors and its meaning. Items that `known` gives are not parsed."""
    builder = Builder(text, file, prefixes, base)
    builder.extended = extended = ExtendedProgram(builder.program)
    compiler, offset = Compiler(builder), 0
    items: list[Item] = []
    comments: list[Token] = []
    statements = {}
    while not builder.flooded and (item := known(offset, comments) or _parse_item(builder, offset, comments)):
        items.append(item)
        offset = item.end
        if statement := compiler.compile(item):
            statements[item.start] = statement
            if not isinstance(statement, ExtendedStatement):
                builder.program.add(statement)
    compiler.close_header()
    builder.program.texts[file] = text
    comments = sorted(set(comments), key=lambda comment: comment.start)  # looking ahead meets some twice
    diagnostics = builder.diagnostics()
    return Document(builder.locator, items, comments, diagnostics, extended, compiler.values, statements)


def read_item(builder: Builder, offset: int) -> tuple[Statement | None, int]:
    """The meaning of the next item, if it is a good plain statement, and its end. Any other goes to the builder."""
    if (item := _parse_item(builder, offset, [])) is None:
        return None, len(builder.locator.text)
    statement = Compiler(builder).compile(item)
    return None if isinstance(statement, ExtendedStatement) else statement, item.end


def _parse_item(builder: Builder, offset: int, comments: list[Token]) -> Item | None:
    text, parser = builder.locator.text, _lark().parse_interactive(start="item")
    seen: list[Token] = []
    culprit = Token("END", "", len(text))
    for token in tokens(text, offset):
        if token.kind == "COMMENT":
            comments.append(token)
        elif token.kind != "SPACE":
            if seen and token.kind != "DOT" and _is_whole_directive(seen):
                break
            try:
                parser.feed_token(lark.Token(token.kind, token))
            except lark.UnexpectedToken:
                culprit = token
                break
            seen.append(token)
            if token.kind == "DOT":
                break
    if not seen and culprit.kind == "END":
        return None
    if seen and (seen[-1].kind == "DOT" or (culprit.kind == "END" and _is_whole_directive(seen))):
        item: Item = parser.feed_token(lark.Token("$END", ""))
        return _within_depth(item, builder) if len(seen) > MAX_DEPTH else item
    mistake = explain_syntax(text, seen, culprit)
    builder.error(*mistake)
    end = seen[-1].end if mistake.code == "missing-dot" else _recover(text, seen, culprit)
    return BrokenNode((seen[0] if seen else culprit).start, end)


def _within_depth(item: Item, builder: Builder) -> Item:
    """What follows the parser recurses, so it never gets a deep tree."""
    if isinstance(item, StatementNode):
        for node, depth in descendants((*item.answer, *item.head, *item.body)):
            if depth > MAX_DEPTH:
                message = f"operators, calls and `not` nest more than {MAX_DEPTH} deep"
                builder.error("too-deep", message, node.start, node.end, "give a part a name, as in V = A + B")
                return BrokenNode(item.start, item.end)
    return item


def _is_whole_directive(seen: list[Token]) -> bool:
    return len(seen) == DIRECTIVE_LENGTHS.get(seen[0].kind)


def _recover(text: str, seen: list[Token], culprit: Token) -> int:
    """Where the broken item ends. That is always past its start."""
    first = seen[0] if seen else culprit
    line = _ONE_LINE_ITEM.match(text, first.start)
    if line and line.end() >= (seen[-1].end if seen else 0):
        return line.end()
    if seen and culprit.kind in DIRECTIVES:
        return seen[-1].end
    for found in _RECOVERY.finditer(text, culprit.start):
        if found["dot"]:
            return found.end()
        if found["directive"] and found.start() > culprit.start:
            return found.start()
    return len(text)


@cache
def _lark() -> lark.Lark:
    return lark.Lark(grammar_text(), parser="lalr", lexer="basic", start="item", transformer=_Nodes())


def _statement(
    kind: Literal["fact", "rule", "constraint", "query"],
    label: lark.Token | None,
    start: int,
    dot: lark.Token,
    *,
    answer: tuple[ArgumentNode, ...] = (),
    head: tuple[AtomNode, ...] = (),
    body: tuple[LiteralNode, ...] = (),
) -> StatementNode:
    token = None if label is None else label.value
    return StatementNode(kind, token, answer, head, body, token.start if token else start, dot.value.end)


class _Nodes(lark.Transformer[lark.Token, Item]):
    """Builds a node as each rule is reduced. The value of each Lark token is one of our tokens."""

    def directive(self, children: list[Any]) -> DirectiveNode:
        keyword, *rest = parts = [child.value if isinstance(child, lark.Token) else child for child in children]
        arguments = [TermNode("name", part.text, part.start, part.end) for part in rest if part.kind != "DOT"]
        return DirectiveNode(keyword, tuple(arguments), keyword.start, parts[-1].end)

    def fact(self, children: list[Any]) -> StatementNode:
        label, head, dot = children
        return _statement("fact", label, head[0].start, dot, head=head)

    def rule(self, children: list[Any]) -> StatementNode:
        label, head, _, body, dot = children
        return _statement("rule", label, head[0].start, dot, head=head, body=body)

    def constraint(self, children: list[Any]) -> StatementNode:
        label, mark, _, body, dot = children
        return _statement("constraint", label, mark.value.start, dot, body=body)

    def query(self, children: list[Any]) -> StatementNode:
        label, mark, answer, _, body, dot = children
        return _statement("query", label, mark.value.start, dot, answer=answer, body=body)

    def answer(self, children: list[Any]) -> tuple[ArgumentNode, ...]:
        return tuple(children[1]) if len(children) == 3 else ()

    def body(self, children: list[Any]) -> tuple[LiteralNode, ...]:
        return tuple(children[0]) if children else ()

    def atoms(self, children: list[Any]) -> tuple[AtomNode, ...]:
        return tuple(children[::2])

    def conditions(self, children: list[Any]) -> tuple[LiteralNode, ...]:
        return tuple(children[::2])

    def arguments(self, children: list[Any]) -> tuple[ArgumentNode, ...]:
        return tuple(map(_as_term, children[::2]))

    def relation(self, children: list[Any]) -> AtomNode:
        name, _, terms, closing = children
        return AtomNode(name, terms, name.start, closing.value.end)

    def equality(self, children: list[Any]) -> AtomNode:
        left, _, right = children
        return AtomNode(None, (_as_term(left), _as_term(right)), left.start, right.end)

    def column(self, children: list[Any]) -> CallNode:
        left, mark, right = children
        return CallNode(mark.value, (_as_term(left), _as_term(right)), left.start, right.end)

    def binary(self, children: list[Any]) -> AtomNode | CallNode:
        left, mark, right = children
        plain = mark.type == "EQUALS" and isinstance(left, TermNode) and isinstance(right, TermNode)
        return self.equality(children) if plain else self.column(children)

    def power(self, children: list[Any]) -> CallNode:
        """The sign of `-2 ** 2` is a part of the number's token, but applies to the power."""
        base, mark, exponent = children
        if not (isinstance(base, TermNode) and base.text.startswith("-")):
            return self.column(children)
        power = self.column([base._replace(text=base.text[1:], start=base.start + 1), mark, exponent])
        return CallNode(Token("MINUS", "-", base.start), (power,), base.start, power.end)

    def minus(self, children: list[Any]) -> CallNode:
        mark, operand = children
        return CallNode(mark.value, (_as_term(operand),), mark.value.start, operand.end)

    def group(self, children: list[Any]) -> CallNode:
        opening, inside, closing = children
        return CallNode(opening.value, (_as_term(inside),), opening.value.start, closing.value.end)

    def call(self, children: list[Any]) -> CallNode:
        name, _, *arguments, closing = children
        return CallNode(name.value, arguments[0] if arguments else (), name.value.start, closing.value.end)

    def negation(self, children: list[Any]) -> NegationNode:
        if len(children) == 2:
            return NegationNode((children[1],), children[0].value.start, children[1].end)
        return NegationNode(children[2], children[0].value.start, children[3].value.end)

    def name(self, children: list[Any]) -> TermNode:
        token = children[0].value
        return TermNode("name", token.text, token.start, token.end)

    def variable(self, children: list[Any]) -> TermNode:
        return self.name(children)._replace(kind="variable")

    def literal(self, children: list[Any]) -> TermNode:
        parts = [child.value if isinstance(child, lark.Token) else child for child in children]
        return TermNode("literal", "".join(part.text for part in parts), parts[0].start, parts[-1].end)


def _as_term(node: ArgumentNode) -> ArgumentNode:
    return node._replace(kind="literal") if isinstance(node, TermNode) and node.text in ("true", "false") else node
