"""Phrases that several renderers share."""

from typing import TYPE_CHECKING

from dlgp.logic.formulas import Statement

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedStatement


def plural(number: int, noun: str, nouns: str = "") -> str:
    """As in `1 rule` and `1,200 rules`. `nouns` is an irregular plural."""
    return f"{number:,} {noun if number == 1 else nouns or noun + 's'}"


def one_line(text: str) -> str:
    """Line ends and control characters become spaces."""
    return "".join(character if character.isprintable() else " " for character in text)


def place(statement: "Statement | ExtendedStatement") -> str:
    """The file and line of a statement; empty if it was read from none."""
    return f"{statement.span.file}:{statement.span.line}" if statement.span else ""
