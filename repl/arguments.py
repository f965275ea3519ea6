"""What follows a command's name: options, and a rest that is either words or dlgp text."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from dlgp.runtime.diagnostics import DlgpError

# A backslash escapes nothing outside quotes, so that Windows paths can be typed as they are.
_WORD = re.compile(r"""(?:"(?:[^"\\]|\\.)*"|'[^']*'|\S)+""")


class UsageError(DlgpError):
    """A command that cannot be carried out as it was typed."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


class Option(NamedTuple):
    summary: str
    value: str = ""
    """The placeholder of its value; empty for a switch."""
    choices: Sequence[str] = ()


class Arguments(NamedTuple):
    text: str
    """All but the options, as typed."""
    options: Mapping[str, str]
    """By name, dashes included. A switch has the empty value."""

    @property
    def words(self) -> list[str]:
        return [unquoted(found[0]) for found in words(self.text)]


def words(text: str) -> Iterator[re.Match[str]]:
    return _WORD.finditer(text)


def unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'" else word


def parse_arguments(text: str, known: Mapping[str, Option]) -> Arguments:
    if "\0" in text:
        raise UsageError("a command cannot hold a null character")
    options, rest, end = {}, [], 0
    stream = words(text)
    for word in stream:
        if not word[0].startswith("--"):
            continue
        rest.append(text[end : word.start()])
        name, equals, value = word[0].partition("=")
        if name not in known:
            raise UsageError(f"unknown option {name}", suggestion(name, list(known)))
        option, end = known[name], word.end()
        if option.value and not equals and (following := next(stream, None)):
            value, end = following[0], following.end()
        if bool(value) != bool(option.value):
            raise UsageError(f"{name} takes {option.value or 'no value'}")
        if option.choices:
            choose(name, value, option.choices)
        options[name] = value
    return Arguments("".join([*rest, text[end:]]).strip(), options)


def choose(name: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise UsageError(f"{name} cannot be {value}", f"choose from {', '.join(choices)}")
    return value


def suggestion(word: str, known: Sequence[str]) -> str:
    """A hint at the nearest known word, or nothing."""
    from difflib import get_close_matches

    close = [name for name in known if name.startswith(word)] or get_close_matches(word, known, 1)
    return f"did you mean {' or '.join(close[:3])}?" if close else ""
