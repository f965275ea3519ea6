"""Preparing the text of an RDF file for its parser: refusing what would crash it, and mending what it would refuse."""

import re
from collections.abc import Iterator
from itertools import accumulate

from dlgp.formats.text import TextFile
from dlgp.runtime.diagnostics import InputError, input_error

MAX_DEPTH = 100
"""Of JSON values and of triple terms, on which the parser recurses."""
MAX_OPENED = 5000
"""Of Turtle's brackets, which cost the parser only memory."""
SKIPPED_LINE = "\0"
"""Stands for a line end in an XML comment that was taken out. XML cannot hold it."""
_FEW_OPENED = 50
_MAX_HELD = 16 << 20

_NOT_BRACKETS = bytes(set(range(256)) - set(b"()[]"))
_XML_SECTION = r"(?s)<(?:!--.*?-->|!\[CDATA\[(?P<data>.*?)\]\]>|\?.*?\?>|(?P<open>(?:![-\[]|\?).*|!?\Z))"
_JSON_STRING = r'"(?:[^"\\]++|\\.)*+"'
_TURTLE_TOKEN = (
    r'''(?s)"""(?:[^"\\]++|\\.|"(?!""))*+"""|\'\'\'(?:[^'\\]++|\\.|'(?!''))*+\'\'\'|(?P<open>"""|\'\'\').*'''
    r"""|"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+'|<<|>>|<[^<>\n]*+>|\#[^\r\n]*+|\\.|[\xa0\u202f]|\r\n?"""
)


def prepared(file: TextFile, syntax: str, *, keep_lines: bool = False) -> Iterator[str]:
    """With `keep_lines`, XML may hold `SKIPPED_LINE`, which is for counting and not for the parser."""
    if syntax == "rdfxml":
        from dlgp.formats.rdf.rdf_xml import mended

        blocks = mended(lambda: _xml(file), file)
        return blocks if keep_lines else (block.replace(SKIPPED_LINE, "") for block in blocks)
    return _json(file) if syntax == "jsonld" else _turtle(file)


def _xml(file: TextFile) -> Iterator[str]:
    """The parser fails on text that comes in several pieces, so comments go and CDATA becomes plain text."""
    from dlgp.formats.xml_safety import safe_blocks

    held = ""

    def mend(section: re.Match[str]) -> str:
        nonlocal held
        if section["open"] is not None:
            held = section[0]
        elif section["data"] is None:
            return SKIPPED_LINE * section[0].count("\n")
        return (section["data"] or "").replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    for block in safe_blocks(file):
        text, held = held + block, ""
        yield re.sub(_XML_SECTION, mend, text)
        if len(held) > _MAX_HELD:
            raise input_error("too-large", f"a comment or CDATA section is over {_MAX_HELD >> 20} MB", file.name)


def _json(file: TextFile) -> Iterator[str]:
    depth, held = 0, ""
    for block in file.blocks():
        outside, quote, rest = re.sub(_JSON_STRING + r'|(".*)', r"\1", held + block, flags=re.S).partition('"')
        held = quote + "\\" * ((len(rest) - len(rest.rstrip("\\"))) % 2)
        steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[\[\]{}]", outside))
        depths = list(accumulate(steps, initial=depth))
        if max(depths) > MAX_DEPTH:
            raise _too_deep(file, MAX_DEPTH)
        depth = depths[-1]
        yield block


def _turtle(file: TextFile) -> Iterator[str]:
    """Only blocks with something of note are scanned. Each starts a line, outside any string."""
    depth, opened, held, unfinished, due = 0, 0, "", "", 0

    def mend(token: re.Match[str]) -> str:
        nonlocal depth, unfinished
        if token["open"]:
            unfinished = token[0]
            return ""
        depth += {"<<": 1, ">>": -1}.get(token[0], 0)
        if depth > MAX_DEPTH:
            raise _too_deep(file, MAX_DEPTH)
        if token[0].isspace():
            return "\n" if token[0][0] == "\r" else " "
        return token[0].replace("\r", "\\r")

    def scanned(text: str) -> str:
        nonlocal opened
        brackets = _brackets(text)
        if len(brackets) > MAX_OPENED or _surplus(brackets) > _FEW_OPENED:
            steps = (1 if bracket in b"([" else -1 for bracket in _brackets(re.sub(_TURTLE_TOKEN, "", text)))
            depths = list(accumulate(steps, initial=opened))
            if max(depths) > MAX_OPENED:
                raise _too_deep(file, MAX_OPENED)
            opened = depths[-1]
        else:  # some may be in strings, so they only count in the file's favour
            opened = max(0, opened + min(0, _surplus(brackets)))
        is_of_note = any(mark in text for mark in ('"""', "'''", "<<", ">>", "\xa0", "\u202f", "\r"))
        return re.sub(_TURTLE_TOKEN, mend, text) if is_of_note else text

    for block in _with_inner_returns(file):
        held += block
        if ("\n" in block and len(held) > due) or len(held) > _MAX_HELD:
            end = held.rfind("\n") + 1 if "\n" in block else held.rfind(" .") + 1 or len(held)
            yield scanned(held[:end])
            held, unfinished = unfinished + held[end:], ""
            due = 2 * len(held)  # or a long string would be scanned anew for each of its blocks
            if len(held) > _MAX_HELD:
                raise input_error("too-large", f"a string is longer than {_MAX_HELD >> 20} MB or not closed", file.name)
    yield scanned(held) + unfinished


def _with_inner_returns(file: TextFile) -> Iterator[str]:
    """A long string may hold a carriage return. Those are kept that are not the file's own way to end a line."""
    line, end, _ = next(file.blocks(keep_line_ends=True), "").partition("\n")
    blocks = file.blocks(keep_line_ends=bool(end))
    return (block.replace("\r\n", "\n") for block in blocks) if line.endswith("\r") else blocks


def _brackets(text: str) -> bytes:
    return text.encode().translate(None, _NOT_BRACKETS)


def _surplus(brackets: bytes) -> int:
    return 2 * (brackets.count(b"(") + brackets.count(b"[")) - len(brackets)


def _too_deep(file: TextFile, limit: int) -> InputError:
    return input_error("too-deep", f"brackets are nested more than {limit:,} deep", file.name)
