"""Compressed files: gzip, bzip2 and xz. One is read by what its first bytes say, and written by what its name says."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO, cast

from dlgp.runtime.diagnostics import input_error

if TYPE_CHECKING:
    from bz2 import BZ2Decompressor
    from lzma import LZMADecompressor

SUFFIXES = (".gz", ".bz2", ".xz")

_PIECE_BYTES = 1 << 16
_XZ_MEMORY = 256 << 20
"""An xz archive says how much memory to take. The strongest preset takes 65 MB."""


def archive_kind(start: bytes) -> str:
    """`gzip`, `bzip2`, `xz`, or nothing for a file that is no archive."""
    if start.startswith(b"\x1f\x8b"):
        return "gzip"
    if start.startswith(b"BZh") and re.match(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", start):
        return "bzip2"
    return "xz" if start.startswith(b"\xfd7zXZ") else ""


def unpacked(kind: str, chunks: Iterator[bytes], name: str) -> Iterator[tuple[bytes, int]]:
    """The pieces of an archive, which may have several members, each with how much of it was read by then."""
    member, damage = _member(kind)
    read = 0
    for chunk in chunks:
        read += len(chunk)
        while True:
            if member.eof:
                if not (chunk := chunk.lstrip(b"\0")):
                    break
                member, _ = _member(kind)
            try:
                data = member.decompress(chunk, _PIECE_BYTES)
            except damage:
                raise input_error("bad-archive", f"the {kind} archive is damaged", name) from None
            if data:
                yield data, read
            chunk = member.unused_data if member.eof else b""
            if not member.eof and member.needs_input:
                break
    if not member.eof:
        raise input_error("bad-archive", f"the {kind} archive is cut short", name, "copy or download it again")


def packing(name: str, file: BinaryIO) -> BinaryIO:
    """What compresses into the file, as its name asks, which ends in one of `SUFFIXES`. The file is left open."""
    if name.lower().endswith(".bz2"):
        import bz2

        return cast(BinaryIO, bz2.BZ2File(file, "wb"))
    if name.lower().endswith(".xz"):
        import lzma

        return cast(BinaryIO, lzma.LZMAFile(file, "wb"))
    import gzip

    return cast(BinaryIO, gzip.GzipFile("", "wb", 6, file, mtime=0))


class _GzipMember:
    """zlib's decompressor, made to keep the input that it has not used yet, as the other two do."""

    def __init__(self) -> None:
        import zlib

        self._stream = zlib.decompressobj(wbits=31)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        stream = self._stream
        found = stream.decompress(stream.unconsumed_tail + data, max_length)
        self.eof, self.needs_input, self.unused_data = stream.eof, len(found) < max_length, stream.unused_data
        return found


def _member(kind: str) -> "tuple[_GzipMember | BZ2Decompressor | LZMADecompressor, type[Exception]]":
    """A decompressor, and what it raises for damaged data."""
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    if kind == "xz":
        import lzma

        return lzma.LZMADecompressor(lzma.FORMAT_XZ, _XZ_MEMORY), lzma.LZMAError
    import zlib

    return _GzipMember(), zlib.error
