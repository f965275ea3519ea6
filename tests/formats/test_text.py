import codecs
import gzip
import os
import random
import stat
import threading

import pytest

from dlgp.formats.output import replacing
from dlgp.formats.text import BLOCK_BYTES, TextFile, read_text
from dlgp.runtime.diagnostics import InputError
from tests.formats.helpers import write

TEXT = 'p("café €").\nq(b).\n'


def refusal(path):
    with pytest.raises(InputError) as raised:
        read_text(path)
    return raised.value.diagnostics[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_any_unicode_encoding_gives_the_clean_text(tmp_path, encoding, line_end, pack):
    assert read_text(write(tmp_path, "f", pack(TEXT.replace("\n", line_end).encode(encoding)))) == (TEXT, [])


@pytest.mark.parametrize("lines_before", [0, BLOCK_BYTES])
def test_windows_1252_warns_at_its_first_byte(tmp_path, lines_before):
    text = "%\n" * lines_before + TEXT
    found, (warning,) = read_text(write(tmp_path, "f", text.encode("cp1252")))
    assert found == text
    assert (warning.code, warning.span.line, warning.span.column) == ("legacy-encoding", lines_before + 1, 7)


def test_mixed_encodings_are_refused(tmp_path):
    error = refusal(write(tmp_path, "f", TEXT.encode() + TEXT.encode("cp1252")))
    assert (error.code, error.span.line) == ("bad-encoding", 3)


@pytest.mark.parametrize("cut", ["\r\n", "é", "\U0001f600"])
def test_a_block_may_end_within_a_character_or_a_line_end(tmp_path, cut):
    text = "x" * (BLOCK_BYTES - 1) + cut + "y"
    assert read_text(write(tmp_path, "f", text)) == (text.replace("\r", ""), [])
    assert read_text(tmp_path / "f", keep_line_ends=True) == (text, [])


def test_joined_files_and_the_dos_end_mark(tmp_path):
    content = gzip.compress(codecs.BOM_UTF8 + b"a\n") + gzip.compress(codecs.BOM_UTF8 + b"b\n\x1a")
    assert read_text(write(tmp_path, "f", content)) == ("a\nb\n", [])


@pytest.mark.parametrize(
    ("declared", "actual"), [("ISO-8859-2", "iso8859-2"), ("ISO-8859-2", "utf-8"), ("UTF-16", "utf-8")]
)
def test_xml_declares_its_encoding(tmp_path, declared, actual):
    text = f'<?xml version="1.0" encoding="{declared}"?><a>Łódź</a>'
    assert read_text(write(tmp_path, "f", text.encode(actual))) == (text, [])


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (random.Random(1).randbytes(100_000), "not-text"),
        (random.Random(2).randbytes(300).replace(b"\0", b""), "not-text"),
        (b"PK\x03\x04abc", "not-text"),
        (gzip.compress(TEXT.encode())[:-5], "bad-archive"),
        (gzip.compress(TEXT.encode())[:-5] + b"12345", "bad-archive"),
        (gzip.compress(b" " * (1 << 20)) * 100, "too-large"),
        (b'<?xml version="1.0" encoding="zlib"?>', "bad-encoding"),
        (TEXT.encode("utf-16")[:-1], "bad-encoding"),
    ],
    ids=range(8),
)
def test_bad_bytes_are_named(tmp_path, content, code):
    assert refusal(write(tmp_path, "f", content)).code == code


def test_a_pipe_can_be_read_twice(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=("ab\n" * 50_000,)).start()
    file = TextFile(pipe)
    assert file.start().startswith("ab")
    assert "".join(file.blocks()) == "".join(file.blocks()) == "ab\n" * 50_000


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = write(tmp_path, "out", "old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), path.read_text()) == (["out"], "old")


def test_writing_follows_links_and_keeps_permissions(tmp_path):
    (target := write(tmp_path, "target", "old")).chmod(0o640)
    (link := tmp_path / "link").symlink_to(target)
    with replacing(link) as file:
        file.write("new\n")
    assert link.is_symlink()
    assert (target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == (b"new\n", 0o640)


def test_gzip_output_is_the_same_on_every_run(tmp_path):
    for name in ("a.gz", "b.GZ"):
        with replacing(tmp_path / name) as file:
            file.write(TEXT)
    assert (tmp_path / "a.gz").read_bytes() == (tmp_path / "b.GZ").read_bytes()
    assert gzip.decompress((tmp_path / "a.gz").read_bytes()).decode() == TEXT


def test_a_pipe_is_written_in_place(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    received = []
    (reader := threading.Thread(target=lambda: received.append(pipe.read_text()))).start()
    with replacing(pipe) as file:
        file.write("x")
    reader.join()
    assert received == ["x"]


@pytest.mark.parametrize("name", ["missing/out", ".", "/dev/full"])
def test_a_place_that_cannot_be_written_is_an_input_error(tmp_path, name):
    with pytest.raises(InputError, match="cannot write"), replacing(tmp_path / name) as file:
        file.write("x")
