"""Cut input into entries: a command, which is one line, or dlgp text that runs on until its dot, or a SPARQL query."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dlgp.formats.sparql.detection import is_sparql, is_whole_sparql
from dlgp.syntax.lexer import is_complete

# A bare word is no command where an atom or an equality starts with it, as in `exit (door).`
_COMMAND = re.compile(r"\s*(?:(\.[A-Za-z][\w-]*|\.\?)(?=\s|[.;]?\s*$)|(help|quit|exit)(?=[.;]?\s*$|\s+\.?[a-z]+\s*$))")
_HABITUAL_END = re.compile(r"(?<=\w)[.;]$")
"""A command needs no dot, but fingers that are used to statements will type one."""
_MODIFIER = re.compile(
    r"\s*(?:(?:GROUP|ORDER)\s+BY\b|(?:LIMIT|OFFSET)\s+\d|(?:HAVING|VALUES|WHERE|ASC|DESC)\b|\?\w|[({])", re.IGNORECASE
)
"""The start of a line that goes on with a SPARQL query whose pattern is closed."""


_QUESTION = re.compile(r"(?s)\s*[^?]*\)\s*\?\s*")


class Entry(NamedTuple):
    line: int
    text: str


def split_command(text: str) -> tuple[str, str] | None:
    """The name, with its dot, and the rest; None if the text is no command."""
    if found := _COMMAND.match(text):
        return found[1] or f".{found[2]}", _HABITUAL_END.sub("", text.rstrip())[found.end() :].strip()
    return None


def is_question(text: str) -> bool:
    """Whether atoms end in a question mark, as other Datalog shells write a query."""
    return (
        bool(_QUESTION.fullmatch(text)) and ":-" not in text and "%" not in text and not is_complete(text.rstrip()[:-1])
    )


def entries(lines: Iterable[str], *, eager: bool) -> Iterator[Entry]:
    """With `eager`, text is cut at each line that ends a statement. Otherwise only commands cut it."""
    pending: list[str] = []
    first = 1
    for number, line in enumerate(lines, 1):
        if split_command(line) and _gives_way("\n".join(pending), line):
            if pending:
                yield Entry(first, "\n".join(pending))
                pending = []
            yield Entry(number, line)
            continue
        if pending and _parts_languages(pending, line):
            yield Entry(first, "\n".join(pending))
            pending = []
        if pending or line.strip():
            first = first if pending else number
            pending.append(line)
            if eager and _may_end(pending) and _is_whole_dlgp(text := "\n".join(pending)):
                yield Entry(first, text)
                pending = []
    if pending:
        yield Entry(first, "\n".join(pending))


def is_ready(text: str) -> bool:
    """Whether Enter should run the text, rather than continue it."""
    lines = text.split("\n")
    last = [entry.text for entry in entries(lines, eager=False)][-1:]
    if last and is_sparql(last[0]):  # after several lines, a further one may hold ORDER BY
        is_ended = is_sparql(lines[-1]) or lines[-1].rstrip()[-1:] in ("", ".", ";")
        return is_ended and is_whole_sparql(last[0])
    return not last or split_command(last[0]) is not None or _is_whole_dlgp(last[0])


def _is_whole_dlgp(text: str) -> bool:
    return not is_sparql(text) and (is_complete(text) or is_question(text))


def _parts_languages(pending: list[str], line: str) -> bool:
    """Whether the line comes after a SPARQL query, or starts one after dlgp."""
    may_be_sparql = pending[0].lstrip().startswith("#") or is_sparql(pending[0])
    if may_be_sparql and is_sparql(text := "\n".join(pending)):
        return not _MODIFIER.match(line) and is_whole_sparql(text)
    return (is_sparql(line) or line.startswith("# [")) and is_complete("\n".join(pending))


def _gives_way(pending: str, line: str) -> bool:
    """A dotted command ends even an unfinished statement, unless that is in a long string. A bare word does not."""
    if is_sparql(pending):
        return line.lstrip().startswith(".") or is_whole_sparql(pending)
    return is_complete(pending + "\n." if line.lstrip().startswith(".") else pending)


def _may_end(pending: list[str]) -> bool:
    """A cheap test, without which a statement of thousands of lines would be scanned once for each."""
    last = pending[-1].rstrip()
    return last.endswith((".", "?")) or "%" in last or any("@" in line for line in pending[-3:])
