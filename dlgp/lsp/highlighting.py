"""Semantic tokens, from the Pygments lexer, so that an editor colours a file as the shell does."""

import re

from lsprotocol import types
from pygments.token import Comment, Keyword, Name, Number, Operator, String

from dlgp.grammar.lexer import EXISTENTIAL, PREDICATE, DlgpLexer
from dlgp.lsp.file import File

_TYPES = {
    PREDICATE: "function",
    EXISTENTIAL: "variable",
    Name.Variable: "variable",
    Name.Constant: "enumMember",
    Name.Namespace: "namespace",
    Name.Label: "decorator",
    Keyword.Type: "type",
    Keyword: "keyword",
    String: "string",
    Number: "number",
    Operator: "operator",
    Comment: "comment",
    Name.Builtin: "macro",
}
_NAMES = list(dict.fromkeys(_TYPES.values()))
LEGEND = types.SemanticTokensLegend(token_types=_NAMES, token_modifiers=["existential"])
_WITHIN_A_LINE = re.compile(r"[^\r\n]+")


def semantic_tokens(file: File) -> types.SemanticTokens:
    """A token that spans lines is cut at their ends, which every client accepts."""
    positions = file.positions
    data: list[int] = []
    last_line = last_start = 0
    for offset, kind, text in DlgpLexer().get_tokens_unprocessed(file.text):
        if (name := _TYPES.get(kind) or _TYPES.get(kind.parent)) is None:
            continue
        for piece in _WITHIN_A_LINE.finditer(file.text, offset, offset + len(text)):
            start, line = piece.start(), positions.line(piece.start())
            gap = positions.width(last_start if line == last_line else positions.line_start(line), start)
            data += line - last_line, gap, positions.width(*piece.span()), _NAMES.index(name), int(kind is EXISTENTIAL)
            last_line, last_start = line, start
    return types.SemanticTokens(data)
