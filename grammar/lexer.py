"""The Pygments lexer. It colours the tokens of the Lark grammar, so the two cannot disagree on where one ends."""

from collections.abc import Iterable, Iterator
from typing import Any

from pygments.lexer import Lexer
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from dlgp.syntax.lexer import DIRECTIVE_LENGTHS, DIRECTIVES, NAMES, OPERATORS, TRIVIA, Token, tokens

PREDICATE = Name.Function
EXISTENTIAL = Name.Variable.Magic
"""A variable that stands for an unknown individual: one that only a rule's head has, or one in a fact."""

TOKEN_TYPES = {
    "SPACE": Whitespace,
    "COMMENT": Comment.Single,
    "LABEL": Name.Label,
    "VARIABLE": Name.Variable,
    "ANONYMOUS": Name.Variable,
    "FUNCTION": Name.Builtin,
    "NUMBER": Number,
    "STRING": String,
    "LANGUAGE": String.Affix,
    "JUNK": Error,
    **dict.fromkeys(("LPAR", "RPAR", "COMMA", "DOT"), Punctuation),
    **dict.fromkeys(("IF", "CARETS", *OPERATORS), Operator),
    **dict.fromkeys(("BANG", "QUERY", "NOT"), Keyword),
    **dict.fromkeys(DIRECTIVES, Keyword.Declaration),
    **dict.fromkeys(NAMES, Name.Constant),
}


class DlgpLexer(Lexer):
    """DLGP, the language of existential rules, with negation, values and aggregates."""

    name = "DLGP"
    aliases = ["dlgp"]  # noqa: RUF012 (Pygments declares these as lists)
    filenames = ["*.dlgp", "*.dlp"]  # noqa: RUF012
    mimetypes = ["text/x-dlgp"]  # noqa: RUF012

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Any, str]]:
        for item in _items(tokens(text)):
            significant = [token for token in item if token.kind not in TRIVIA]
            roles = _roles(significant)
            for token in item:
                yield token.start, roles.get(token.start) or TOKEN_TYPES[token.kind], token.text


def _items(stream: Iterable[Token]) -> Iterator[list[Token]]:
    """The tokens, cut after each statement and directive."""
    item: list[Token] = []
    kinds: list[str] = []
    for token in stream:
        item.append(token)
        if token.kind not in TRIVIA:
            kinds.append(token.kind)
            if token.kind == "DOT" or len(kinds) == DIRECTIVE_LENGTHS.get(kinds[0]):
                yield item
                item, kinds = [], []
    yield item


def _roles(item: list[Token]) -> dict[int, Any]:
    """By offset, the types that a token's kind alone does not tell."""
    kinds = [token.kind for token in item]
    unknowns = _existentials(item, kinds)
    roles = {}
    for token, before, after in zip(item, ["", *kinds], [*kinds[1:], ""], strict=False):
        if token.kind == "VARIABLE" and token.text in unknowns:
            roles[token.start] = EXISTENTIAL
        elif token.kind in NAMES:
            if after == "LPAR" or before == "TOP":
                roles[token.start] = PREDICATE
            elif before == "PREFIX":
                roles[token.start] = Name.Namespace
            elif before == "CARETS":
                roles[token.start] = Keyword.Type
            elif token.text in ("true", "false"):
                roles[token.start] = Keyword.Constant
    return roles


def _existentials(item: list[Token], kinds: list[str]) -> set[str]:
    """An unfinished statement with no arrow has none, as it may yet become a rule."""
    if "QUERY" in kinds or not ("IF" in kinds or "DOT" in kinds):
        return set()
    arrow = kinds.index("IF") if "IF" in kinds else len(item)
    return {token.text for token in item[:arrow]} - {token.text for token in item[arrow:]}
