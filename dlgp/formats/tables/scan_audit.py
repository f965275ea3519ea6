"""The proof that a database's scan of a table has lost nothing: each byte of the file is accounted for.

A scan reports how much it read. For a file of bare cells and line feeds, that adds up to the file's size, and nothing
is read again. Any other file takes one quick pass, which counts its quotes and line ends and checks where they stand.
"""

import os
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from itertools import chain

from dlgp.formats.text import TextFile
from dlgp.logic.program import PlainTable
from dlgp.runtime.limits import checkpoint


def cells_add_up(table: PlainTable, rows: int, cell_bytes: int) -> bool:
    """Whether the facts of the file are so many rows, whose cells hold so many bytes and no quote or line end."""
    read = cell_bytes + rows * (table.predicate.arity - 1)
    return _adds_up(table, rows, read, table.skip, b'\r\n"' if table.quoting else b"\r\n")


def lines_add_up(table: PlainTable, lines: int, line_bytes: int) -> bool:
    """Whether the whole file is so many lines, which hold so many bytes without their ends."""
    return _adds_up(table, lines, line_bytes, 0, b"\r\n")


def _adds_up(table: PlainTable, lines: int, read: int, skip: int, dropped: bytes) -> bool:
    """`read` counts the bytes below the first `skip` lines, but for those that are among `dropped`."""
    try:
        size = -1 if table.gzipped else os.path.getsize(table.path)
    except OSError:
        return False
    if not skip and size == read + lines:
        return True
    chunks = TextFile(table.path).content()
    above, start = _below(chunks, skip)
    if size - above == read + lines:
        return True
    delimiter = table.delimiter.encode() if b'"' in dropped else b""
    ordinary = bytes(set(range(256)) - set(dropped + delimiter))
    # With all else taken out, a field has no quote or a pair, and no line end stands between a pair.
    is_paired = re.compile(rb'[^"]*+(?:"[^"\r\n]*+"[^"]++)*+').fullmatch
    held = b""
    for chunk in chain((start,), chunks):
        checkpoint()
        marks = chunk.translate(None, ordinary)
        read -= len(chunk) - len(marks) + (marks.count(delimiter) if delimiter else 0)
        whole, end, held = (held + marks).rpartition(b"\n")
        if not is_paired(whole + end):
            return False
    return read == 0 and is_paired(held + b"\n") is not None


def _below(chunks: Iterator[bytes], skip: int) -> tuple[int, bytes]:
    """The size of the byte-order mark and the first lines, and what was taken from the chunks beyond those."""
    start = b""
    for chunk in chunks:
        start += chunk
        # A CR that ends the chunk may be half of a line end.
        if found := re.match(rb"(?:%b)?+(?:[^\r\n]*+(?:\r?\n|\r(?!\Z))){%d}" % (BOM_UTF8, skip), start):
            return found.end(), start[found.end() :]
    return len(start), b""
