import tempfile

import pytest

from dlgp.formats.scratch import SpillFile
from dlgp.runtime.diagnostics import InputError


def test_reading_between_writes_overwrites_nothing():
    file = SpillFile("a.dlgp")
    offsets = {}
    for number in range(5):
        offsets[file.put([("a", str(number))] * number)] = [("a", str(number))] * number
        assert file.get(0) == []
    assert {offset: file.get(offset) for offset in offsets} == offsets and len(offsets) == 5


def test_a_folder_that_cannot_be_written_is_a_located_error(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(InputError) as caught:
        SpillFile("a.dlgp").put([])
    assert [(one.code, one.span.file) for one in caught.value.diagnostics] == [("unwritable-file", "a.dlgp")]
