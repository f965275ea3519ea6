"""The one place where bytes become text: archives, byte-order marks, UTF-16, XML declarations and Windows-1252.

Invariant: what comes out has no byte-order mark and, unless asked otherwise, only line feeds for line ends.
"""

import codecs
import io
import os
import re
import sys
from collections.abc import Generator, Iterable, Iterator
from itertools import chain, islice, tee
from typing import BinaryIO, TypeAlias

from dlgp.formats.archives import archive_kind, unpacked
from dlgp.formats.passwords import without_password
from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic, InputError, input_error
from dlgp.runtime.limits import checkpoint

Path: TypeAlias = str | os.PathLike[str]

STDIN = "-"
BLOCK_BYTES = 1 << 16
MAX_TEXT_CHARACTERS = 1 << 30
"""For a file that is read whole. Streamed files have no limit."""
MAX_EXPANSION = 250
"""How many times its own size an archive may hold, once past `FREE_EXPANSION_BYTES`."""
FREE_EXPANSION_BYTES = 32 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_KINDS = {
    b"PK\x03\x04": ("a zip archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    b"\xd0\xcf\x11\xe0": ("an Office document", "save it as CSV or plain text"),
    b"%PDF-": ("a PDF document", ""),
    b"{\\rtf": ("an RTF document", "save it as plain text"),
    b"PAR1\x15": ("a Parquet file", "give it the extension .parquet"),
    b"\x28\xb5\x2f\xfd": ("a Zstandard archive", "unpack it, or pack it with gzip"),
}
_DOWNLOADS = {
    rb"(?i)\s*(?:<!doctype\s+html\b|<html\s+[\w:]+=|<html>\s*<(?:head|body)\b)": (
        "a web page",
        "download the raw file, not the page that shows it",
    ),
    rb"version https://git-lfs\.": ("a Git LFS pointer", "fetch the file itself with git lfs pull"),
}
"""What a download leaves in place of the file."""
_TRIPLE_START = rb"""[ -~\s]{0,2000}?(?:<[!-;=?-~]+>[ \t]*){2}["']"""
"""RDF allows any control character in a string."""
_BINARY_STARTS = tuple(_BINARY_KINDS)
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_SAVE_AS_UTF8 = "save the file as UTF-8"


def display_name(path: Path) -> str:
    """What diagnostics call the file."""
    name = os.fspath(path)
    return "<stdin>" if name == STDIN else name


def read_text(path: Path, *, keep_line_ends: bool = False) -> tuple[str, list[Diagnostic]]:
    """All of a file, or of standard input for `-`, and the warnings about its encoding. Raises InputError."""
    file = TextFile(path)
    return whole(file.blocks(keep_line_ends=keep_line_ends), file.name), file.warnings


def whole(blocks: Iterable[str], name: str) -> str:
    """Join the blocks of a file, within the limit for that."""
    kept, size = [], 0
    for block in blocks:
        kept.append(block)
        if (size := size + len(block)) > MAX_TEXT_CHARACTERS:
            message = f"the file holds more than {MAX_TEXT_CHARACTERS >> 20:,} MB of text, the limit for its format"
            raise input_error("too-large", message, name, "keep bulk facts in CSV or N-Triples files")
    return "".join(kept)


class TextFile:
    """A file read as a stream of text, any number of times. Each warning about it is added to `warnings` once."""

    __slots__ = ("_pipe", "archive", "encoding", "name", "path", "warnings")

    def __init__(self, path: Path) -> None:
        self.path = os.fspath(path)
        self.name = display_name(self.path)
        self.warnings: list[Diagnostic] = []
        self.encoding = "utf-8"
        """As far as the file has been read."""
        self.archive = ""
        """The kind of archive that the file is, if any, once it has been read."""
        self._pipe: Iterator[bytes] | None = None

    def blocks(self, *, keep_line_ends: bool = False) -> Generator[str, None, None]:
        """The text in pieces, none of them empty, that may end anywhere. Raises InputError."""
        held, starts_line = "", False
        for text in self._decoded():
            checkpoint()
            text, held = held + text, ""
            if "\ufeff" in text:  # files joined with `cat` keep their marks
                text = text.replace("\n\ufeff", "\n").removeprefix("\ufeff" * starts_line)
            if text[-1:] in ("\r", "\x1a"):  # half of a line end, or what DOS ends a file with
                text, held = text[:-1], text[-1]
            if "\r" in text and not keep_line_ends:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            if text:
                starts_line = text[-1] == "\n"
                yield text
        if held == "\r":
            yield held if keep_line_ends else "\n"

    def start(self) -> str:
        """The first block of the text."""
        return next(self.blocks(), "")

    def check_archive(self) -> None:
        """Unpack the file, if it is an archive, only to raise InputError for a damaged or explosive one."""
        for _ in self.content() if self.archive else ():
            checkpoint()

    def error(self, code: str, message: str, line: int, column: int = 1, hint: str = "") -> InputError:
        """An error that quotes its line."""
        excerpt = self._line(line)
        span = Span(self.name, line, column)
        return InputError([Diagnostic("error", code, message, span, typography_hint(excerpt) or hint, excerpt)])

    def _line(self, number: int) -> str:
        found = ""
        try:
            for block in self.blocks():
                if number > 1 and (ends := block.count("\n")) < number - 1:
                    number -= ends
                    continue
                found, end, _ = (found + block.split("\n", number - 1)[-1]).partition("\n")
                number = 1
                if end or len(found) > BLOCK_BYTES:
                    break
        except InputError:
            return ""
        return found

    def _decoded(self) -> Iterator[str]:
        chunks = self.content()
        start = next(chunks, b"")
        self.encoding = self._encoding_of(start)
        if self.encoding == "utf-8":
            start = start.removeprefix(codecs.BOM_UTF8)
        chunks = chain((start,), chunks)
        if self.encoding != "utf-8":
            yield from self._decode(chunks, 1)
            return
        for count, chunk in enumerate(chunks):
            if not chunk.isascii():
                line = 1 + sum(earlier.count(b"\n") for earlier in islice(self.content(), count))
                yield from self._beyond_ascii(chain((chunk,), chunks), line)
                return
            yield chunk.decode("ascii")

    def _beyond_ascii(self, chunks: Iterator[bytes], line: int) -> Iterator[str]:
        """The first bytes beyond ASCII decide between UTF-8 and Windows-1252."""
        start = next(chunks) + next(chunks, b"")
        try:
            codecs.utf_8_decode(start, "strict", len(start) < BLOCK_BYTES)
        except UnicodeDecodeError as error:
            if _is_binary(start):
                raise self._not_text() from None
            if start.decode("utf-8", "ignore").isascii():
                self.encoding = "cp1252"
                message = "the file is not UTF-8, so it was read as Windows-1252"
                span = self._span(start[: error.start], line)
                warning = Diagnostic("warning", "legacy-encoding", message, span, _SAVE_AS_UTF8)
                if warning not in self.warnings:
                    self.warnings.append(warning)
        return self._decode(chain((start,), chunks), line)

    def _decode(self, chunks: Iterator[bytes], line: int) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for chunk in chunks:
                text = decoder.decode(chunk)
                line += text.count("\n")
                yield text
            yield decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            message = f"the byte 0x{error.object[error.start]:02X} is not valid in {self.encoding.upper()}"
            hint = "the file is damaged or mixes encodings; " + _SAVE_AS_UTF8
            span = self._span(error.object[: error.start], line)
            raise InputError([Diagnostic("error", "bad-encoding", message, span, hint)]) from None

    def _span(self, before: bytes, line: int) -> Span:
        text = before.decode(self.encoding, "replace")
        return Span(self.name, line + text.count("\n"), len(text) - text.rfind("\n"))

    def _encoding_of(self, start: bytes) -> str:
        if start.startswith(_BINARY_STARTS):
            kind, hint = next(about for magic, about in _BINARY_KINDS.items() if start.startswith(magic))
            raise input_error("not-text", f"this is {kind}, not a text file", self.name, hint)
        if start[:100].lstrip()[:2].lower() in (b"<!", b"<h", b"ve"):
            for pattern, (kind, hint) in _DOWNLOADS.items():
                if re.match(pattern, start):
                    raise input_error("not-data", f"this is {kind}", self.name, hint)
        if start[:1] in b"\xff\xfe\0":
            for mark, encoding in _MARKS:
                if start.startswith(mark):
                    return encoding
        if b"\0" in start:
            even, odd = start[:2000:2], start[1:2000:2]
            for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
                if high.count(0) * 2 > len(high) and not _is_binary(low):
                    return encoding
            if _is_binary(start) and not re.match(_TRIPLE_START, start):
                raise self._not_text()
        return self._declared_encoding(start) if start.startswith(b"<?xml") else "utf-8"

    def _declared_encoding(self, start: bytes) -> str:
        declared = re.match(rb"<\?xml[^>]*?encoding\s*=\s*[\"']([\w.:-]+)", start)
        name = declared[1].decode() if declared else "utf-8"
        try:
            b"<".decode(name, "ignore")  # refuses codecs that are not for text
            encoding = codecs.lookup(name).name
        except (LookupError, UnicodeError):
            raise input_error("bad-encoding", f"the encoding {name} is unknown", self.name, _SAVE_AS_UTF8) from None
        # An editor that saves a file anew leaves its declaration as it was. Text is hardly ever UTF-8 by chance.
        readable = start.decode("utf-8", "replace")[:-1]
        if encoding.startswith(("utf", "ascii")) or not (readable.isascii() or "\ufffd" in readable):
            return "utf-8"
        return "cp1252" if encoding == "iso8859-1" else encoding

    def _not_text(self) -> InputError:
        return input_error("not-text", "this is binary data, not a text file", self.name)

    def content(self) -> Iterator[bytes]:
        """The bytes in pieces, unpacked if the file is an archive. Raises InputError."""
        chunks = self._stored()
        try:
            start = next(chunks, b"")
            self.archive = archive_kind(start)
            if self.archive:
                yield from self._unpacked(chain((start,), chunks))
            else:
                yield start
                yield from chunks
        except OSError as error:
            raise unreadable(self.name, error) from None

    def _unpacked(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        size = 0
        for data, packed in unpacked(self.archive, chunks, self.name):
            if (size := size + len(data)) > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
                message = f"the archive expands to more than {MAX_EXPANSION} times its size"
                raise input_error("too-large", message, self.name, "if that is intended, unpack it first")
            yield data

    def _stored(self) -> Iterator[bytes]:
        if self._pipe is None and self.path == STDIN:
            self._pipe = _chunks(_standard_input())
        elif self._pipe is None:
            with open(self.path, "rb", buffering=0) as file:
                if file.seekable():
                    yield from _chunks(file)
                    return
                self._pipe = _drained(open(os.dup(file.fileno()), "rb"))  # noqa: SIM115 (it closes the file)
        self._pipe, replay = tee(self._pipe)  # a pipe can be read only once, so what it gave is kept
        yield from replay


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    while chunk := file.read(BLOCK_BYTES):
        yield chunk


def _drained(file: BinaryIO) -> Iterator[bytes]:
    with file:
        yield from _chunks(file)


def _standard_input() -> BinaryIO:
    if sys.stdin is None:
        raise OSError(0, "it is closed")
    return getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())


def typography_hint(line: str) -> str:
    """What to do about the characters that word processors put in, if the line has any."""
    if re.search("[\u2018\u2019\u201c-\u201e]", line):
        return 'this line has typographic quotes; write straight ones (")'
    return "this line has a no-break space; write an ordinary one" if "\xa0" in line else ""


def unreadable(name: str, error: OSError) -> InputError:
    if re.match(r"[A-Za-z][\w+.-]+:/|(?:jdbc|postgres|mysql|mariadb)\w*:", name):
        hint = "an input is a file or a folder: download a document first, and open a database as the store"
        return input_error("missing-file", "there is no such file", without_password(name), hint)
    if isinstance(error, FileNotFoundError):
        name = without_password(name) if re.search("[=@]", name) and not re.match(r"[A-Za-z]:[\\/]", name) else name
        return input_error("missing-file", "there is no such file", name)
    return input_error("unreadable-file", f"cannot read the file: {(error.strerror or str(error)).lower()}", name)


def _is_binary(data: bytes) -> bool:
    """Text may hold a stray control character, but not many."""
    return len(data) - len(data.translate(None, _CONTROLS)) > max(1, len(data) // 50)
