"""Phrases that several renderers share."""

from typing import TYPE_CHECKING, NamedTuple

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


class Sizes(NamedTuple):
    """How many statements there are of each kind."""

    facts: int = 0
    rules: int = 0
    constraints: int = 0
    queries: int = 0

    def __str__(self) -> str:
        """As in `5 facts, 1 rule`."""
        return ", ".join(words for size, words in zip(self, self.phrases(), strict=True) if size) or "nothing"

    def phrases(self) -> list[str]:
        return list(map(plural, self, ("fact", "rule", "constraint", "query"), self._fields))
