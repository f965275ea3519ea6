"""What kind of name fits at the cursor, in dlgp text that is still being typed."""

import re
from typing import Literal, NamedTuple

from dlgp.syntax.column_spots import ColumnSpot, column_spot
from dlgp.syntax.lexer import (
    DIRECTIVE_LENGTHS,
    OPERATORS,
    TRIVIA,
    Token,
    in_arguments,
    tokens,
    unfinished_kinds,
)

# Within an IRI that is not closed yet, the lexer sees only junk.
_WORD = re.compile(r"(?:(?<![\w)])<[^\s<>]*|[@#]?[\w:-]*)$")
_LONGEST_WORD = 400


class Spot(NamedTuple):
    kind: Literal["directive", "predicate", "term", "function", "nothing"]
    word: str = ""
    """What has been typed of the name."""
    variables: tuple[str, ...] = ()
    """Those of the statement, on either side of the cursor."""
    column: ColumnSpot | None = None
    """If the name of a column fits too."""


def spot(before: str, after: str = "") -> Spot:
    stream = list(tokens(before))
    if stream and stream[-1].kind == "COMMENT":
        return Spot("nothing")
    found = _WORD.search(before, max(len(before) - _LONGEST_WORD, 0))
    word = re.sub(r"^.*:-|^[A-Z0-9]\w*-", "", found[0]) if found else ""
    start = len(before) - len(word)
    statement = _unfinished([token for token in stream if token.start < start and token.kind not in TRIVIA])
    if quote := next((token for token in statement if token.kind == "JUNK" and token.text[0] in "\"'["), None):
        column = column_spot(statement[: statement.index(quote)])
        return Spot("term", before[quote.start :], column=column) if quote.text == '"' else Spot("nothing")
    kinds = unfinished_kinds(statement)
    if word.startswith("@"):
        return Spot("nothing" if kinds else "directive", word)
    if word.startswith("#"):
        return Spot("function" if kinds else "nothing", word)
    if not kinds or kinds[-1] in ("LABEL", "IF", "TOP", "NOT"):
        kind = "predicate"
    elif kinds[-1] in ("CARETS", *OPERATORS):
        kind = "term"
    elif kinds[-1] in ("LPAR", "COMMA"):
        kind = "term" if in_arguments(kinds) else "predicate"
    else:
        return Spot("nothing")
    column = column_spot(statement) if kind == "term" else None
    for token in tokens(after):
        if token.kind == "DOT":
            break
        if token.start:  # one that touches the cursor is the rest of the word
            statement.append(token)
    variables = tuple(dict.fromkeys(token.text for token in statement if token.kind == "VARIABLE"))
    return Spot("term" if kind == "term" else "predicate", word, variables, column)


def _unfinished(stream: list[Token]) -> list[Token]:
    """The tokens after the last whole statement or directive."""
    pending: list[Token] = []
    for token in stream:
        pending.append(token)
        if token.kind == "DOT" or len(pending) == DIRECTIVE_LENGTHS.get(pending[0].kind):
            pending = []
    return pending
