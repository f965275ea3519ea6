"""The colours of dlgp text, the same at the prompt and in results. They are the terminal's own, so any theme works."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from pygments import format as format_tokens
from pygments.formatters.terminal256 import Terminal256Formatter
from pygments.style import Style
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String

from dlgp.grammar.lexer import EXISTENTIAL, PREDICATE, DlgpLexer


class Colours(Style):
    styles = {  # noqa: RUF012 (Pygments declares it as a dict)
        Comment: "ansibrightblack",
        Keyword: "bold",
        Operator: "bold",
        Name.Label: "ansibrightblue",
        PREDICATE: "ansicyan",
        Name.Builtin: "ansicyan bold",
        Name.Variable: "ansiyellow",
        EXISTENTIAL: "ansimagenta bold underline",
        String: "ansigreen",
        Number: "ansigreen",
        Error: "ansired",
    }


def highlighted(text: str) -> str:
    """One line of dlgp, with escape codes."""
    return str(format_tokens(_with_nulls(text), _formatter()))


def _with_nulls(text: str) -> Iterator[tuple[Any, str]]:
    """Results name nulls, as in `_:3`, which the grammar takes for junk and a name."""
    in_null = False
    for start, kind, value in DlgpLexer().get_tokens_unprocessed(text):
        starts_null = kind is Error and text.startswith("_:", start)
        yield EXISTENTIAL if in_null or starts_null else kind, value
        in_null = starts_null


@cache
def _formatter() -> "Terminal256Formatter[str]":
    return Terminal256Formatter(style=Colours)
