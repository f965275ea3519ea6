import bz2
import gzip
import lzma
import random

import pytest

from dlgp import InputError, KnowledgeBase
from dlgp.formats import text
from dlgp.formats.text import read_text

PACKERS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lambda data: lzma.compress(data, preset=1)}
pytestmark = pytest.mark.parametrize("suffix", PACKERS)


@pytest.mark.parametrize("block", [16, 1000, 1 << 16])
def test_several_members(tmp_path, monkeypatch, suffix, block):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    parts = [random.Random(1).randbytes(30_000).hex(), "", "a" * (1 << 16), "b" * 200_000]
    (path := tmp_path / "f").write_bytes(b"".join(PACKERS[suffix](part.encode()) + b"\0" * 4 for part in parts))
    assert read_text(path)[0] == "".join(parts)


def test_damage_and_bombs(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(text, "FREE_EXPANSION_BYTES", 1 << 20)
    good = PACKERS[suffix](b"p(a).\n" * 100)
    bad = {
        "cut short": good[:-5],
        "damaged": good + b"something else",
        "expands": PACKERS[suffix](b"a" * 2_000_000),
    }
    for message, data in bad.items():
        (path := tmp_path / "f").write_bytes(data)
        with pytest.raises(InputError, match=message):
            read_text(path)


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_a_folder_of_archives(tmp_path, suffix, store):
    files = {"p.csv": b"a\nb\n", "d.dlgp": b"p(c).", "t.nt": b"<urn:a> <urn:b> <urn:c> .\n"}
    for name, data in files.items():
        (tmp_path / f"{name}.{suffix.upper()}").write_bytes(PACKERS[suffix](data))
    with KnowledgeBase(store=store).load(tmp_path) as kb:
        assert len(kb.saturate()) == 4
