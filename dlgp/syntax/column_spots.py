"""Where the name of a column fits, in dlgp text that is still being typed, and how such a name is written."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dlgp.logic.terms import Term, string
from dlgp.syntax.lexer import TRIVIA, Token
from dlgp.syntax.writer import Writer


class ColumnSpot(NamedTuple):
    table: str
    """As it is written."""
    named: tuple[str, ...]
    """The columns that the atom has named so far, as they are written."""

    def term_among(self, tables: Iterable[Term], prefixes: Mapping[str, str]) -> Term | None:
        write = Writer(prefixes).term
        return next((name for name in tables if self.table in (name, write(name), f"<{name}>")), None)


def column_spot(before: Iterable[Token]) -> ColumnSpot | None:
    """For the tokens of a statement up to a word: the atom of a body whose column that word may name."""
    stream = [token for token in before if token.kind not in TRIVIA]
    if not stream or stream[-1].kind not in ("LPAR", "COMMA") or all(token.kind != "IF" for token in stream):
        return None
    depth, named = 0, list[str]()
    for place in range(len(stream) - 1, 0, -1):
        kind = stream[place].kind
        depth += (kind == "RPAR") - (kind == "LPAR")
        if depth < 0:
            is_by_name = bool(named) or place == len(stream) - 1
            return ColumnSpot(stream[place - 1].text, tuple(named)) if is_by_name else None
        if kind == "EQUALS" and not depth:
            named.append(stream[place - 1].text)
    return None


def written_column(name: str) -> str:
    return name if re.fullmatch(r"[a-z]\w*", name, re.ASCII) else string(name)
