"""Graph stores in awkward places."""

import errno
import os
import tempfile
from pathlib import Path

import pytest

from dlgp import InputError, KnowledgeBase
from dlgp.stores.graph import staging
from tests.stores.test_failures import contents


@pytest.mark.parametrize("name", ["a[1]", "a*?", "a'\\b"])
def test_ladybug_takes_the_temporary_folder_for_no_pattern(name, tmp_path, monkeypatch):
    (folder := tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert KnowledgeBase().add("p(a, b).").persist(url := f"ladybug:{folder / 'store'}") == 1
    assert contents(url) == [("p", ("a", "b"))]


@pytest.fixture
def mount(tmp_path, monkeypatch):
    """Mounting takes privileges, so this makes a folder behave as a mount point: it cannot be renamed or replaced."""

    def mounted(folder):
        def refusing(move):
            def guarded(source, target):
                if folder in (Path(source), Path(target)):
                    raise OSError(errno.EBUSY, "Device or resource busy")
                move(source, target)

            return guarded

        (folder / "lost+found").mkdir(parents=True)
        monkeypatch.setattr(staging, "_is_mount_point", folder.__eq__)
        for name in ("rename", "replace"):
            monkeypatch.setattr(os, name, refusing(getattr(os, name)))

    return mounted


def test_mount_points_are_recognised(tmp_path):
    assert staging._is_mount_point(Path("/")) and not staging._is_mount_point(tmp_path)


@pytest.mark.parametrize("existing", [False, True])
def test_an_oxigraph_folder_may_be_a_mount_point(mount, existing, tmp_path):
    url = f"oxigraph:{tmp_path / 'store'}"
    if existing:
        KnowledgeBase().add("p(a).").persist(url)
    mount(tmp_path / "store")
    assert [KnowledgeBase().add(text).persist(url) for text in ("p(a).", "p(b).")] == [not existing, 1]
    assert contents(url) == [("p", ("a",)), ("p", ("b",))]
    assert os.listdir(tmp_path) == ["store"] and {"CURRENT", "lost+found"} < set(os.listdir(tmp_path / "store"))


def test_a_mount_point_is_whole_after_a_swap_that_was_cut_short(mount, tmp_path, monkeypatch):
    url = f"oxigraph:{tmp_path / 'store'}"
    mount(tmp_path / "store")
    KnowledgeBase().add("p(a).").persist(url)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as broken, pytest.raises(KeyboardInterrupt):
        broken.setattr(staging, "link_or_copy", interrupt)
        KnowledgeBase().add("p(b).").persist(url)
    assert len(contents(url)) == 2
    assert KnowledgeBase().add("p(c).").persist(url) == 1 and len(contents(url)) == 3


def test_a_ladybug_file_cannot_replace_a_mount_point(mount, tmp_path):
    mount(tmp_path / "store")
    with pytest.raises(InputError, match="name one inside it"):
        KnowledgeBase().add("p(a).").persist(f"ladybug:{tmp_path / 'store'}")
