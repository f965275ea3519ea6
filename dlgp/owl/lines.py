"""Lines for the axioms of an RDF file. The parser tells none, so each gets the line where its subject is described."""

import re
from collections.abc import Callable
from itertools import islice

from dlgp.formats.text import BLOCK_BYTES, TextFile
from dlgp.logic.terms import Term

MAX_SCANNED = 4 << 20
"""Bytes. Nobody reads a larger file by eye, and the scan would slow it down."""

_XML_SUBJECT = r"""\n([ \t]*)<[^\s>]+\s+rdf:(?:about|ID)=["']([^"']*)"""
_TURTLE_SUBJECT = r"\n( ?)(<[^>\s]*|[\w.-]*:[^\s;,]+)"


def subject_lines(file: TextFile, syntax: str) -> Callable[[Term], int]:
    """Subjects are matched by the last segment of their names. One that is missing or ambiguous gets line 1."""
    pattern = re.compile(_XML_SUBJECT if syntax == "rdfxml" else _TURTLE_SUBJECT)
    found: dict[str, tuple[int, int, str]] = {}
    blocks = file.blocks() if syntax != "jsonld" else ()
    text = "\n" + "".join(islice(blocks, MAX_SCANNED // BLOCK_BYTES))
    line, counted = 0, 0
    seen = set()
    for subject in pattern.finditer(text):
        if subject[0] not in seen:
            seen.add(subject[0])
            line += text.count("\n", counted, subject.start() + 1)
            counted = subject.start() + 1
            _note(found, subject[2], len(subject[1]), line)
    return lambda term: found.get(_segment(term.removesuffix(">")), (0, 1, ""))[1]


def _note(found: dict[str, tuple[int, int, str]], name: str, indent: int, line: int) -> None:
    """The first of the outermost mentions wins."""
    known = found.setdefault(segment := _segment(name), (indent, line, name))
    if known[2].lstrip("#") != name.lstrip("#"):
        found[segment] = (-1, 1, "")
    elif indent < known[0]:
        found[segment] = (indent, line, name)


def _segment(name: str) -> str:
    return name[max(map(name.rfind, "#/:;<")) + 1 :]
