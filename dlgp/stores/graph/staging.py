"""All-or-nothing changes, for databases whose transactions cannot hold a large load: change a copy, then swap it in.

The copy is made in the folder PATH.loading, under a lock that ends with its process. A file is swapped by one rename.
A folder takes two, and if the writer dies between them, the old store is found in PATH.loading/old.
A mount point cannot be renamed, so its copy is made inside it. Renamed to PATH/.loading/ready, the copy is the store
until the folder's own files have been replaced by links to its files.
Invariant: no store is written where a reader may have it open.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_INSIDE = ".loading"
FOREIGN = (_INSIDE, "lost+found")
"""What a store's folder may hold that is no part of the store."""


class Busy(OSError):
    """Another writer holds the lock."""


def current(path: Path) -> Path | None:
    """Where the store is, if there is one. An empty file or folder is none."""
    for place in (path / _INSIDE / "ready", path, _workshop(path) / "old", path):  # a swap may end between two
        with suppress(FileNotFoundError, NotADirectoryError):
            if _contents(place) if place.is_dir() else place.stat().st_size:
                return place
    return None


@contextmanager
def staging(path: Path) -> Iterator[Path]:
    """Lock the store, and give a free path. What is there when the block ends well, if anything, replaces the store."""
    workshop = _workshop(path)
    new, old = workshop / "new", workshop / "old"
    with _locked(workshop):
        _tidy(path)
        try:
            yield new
            if new.exists():
                _flush(new)
                if workshop.parent == path:
                    if not new.is_dir():
                        raise OSError("this is a mount point, and the store is a file: name one inside it")
                    new.rename(workshop / "ready")
                else:
                    if path.exists() and (new.is_dir() or path.is_dir()):
                        path.rename(old)
                    os.replace(new, path)
        finally:
            _tidy(path)


def bytes_in(path: Path) -> int:
    return sum(file.stat().st_size for file in _files(path))


def link_or_copy(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy(source, target)


def _workshop(path: Path) -> Path:
    return path / _INSIDE if _is_mount_point(path) else path.with_name(path.name + ".loading")


def _is_mount_point(path: Path) -> bool:
    if not path.is_dir():
        return False
    with suppress(OSError), open("/proc/self/mountinfo", "rb") as mounts:  # it alone shows binds within one device
        spelled = re.sub(rb"[ \t\n\\]", lambda found: b"\\%03o" % ord(found[0]), os.fsencode(path))
        return any(line.split(b" ")[4] == spelled for line in mounts)
    return os.path.ismount(path)


def _contents(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if entry.name not in FOREIGN]


def _tidy(path: Path) -> None:
    """Undo an unfinished swap, or finish that of a mount point, and remove what a writer left."""
    workshop, ready = _workshop(path), path / _INSIDE / "ready"
    if (workshop / "old").exists() and current(path) != path:
        os.replace(workshop / "old", path)
    if ready.exists():
        _remove(_contents(path))
        for file in ready.iterdir():
            link_or_copy(file, path / file.name)
            _flush(path / file.name)
        ready.rename(workshop / "new-spent")
    _remove([*workshop.glob("new*"), *workshop.glob("old")])


def _remove(entries: list[Path]) -> None:
    for entry in entries:
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink()


@contextmanager
def _locked(workshop: Path) -> Iterator[None]:
    name = workshop / "lock"
    workshop.mkdir(exist_ok=True)
    with open(name, "ab") as lock:
        try:
            _lock(lock.fileno())
            held = os.path.samestat(os.fstat(lock.fileno()), name.stat())  # its last holder may just have removed it
        except (BlockingIOError, PermissionError, FileNotFoundError):
            held = False
        if not held:
            raise Busy
        try:
            yield
        finally:
            if sys.platform == "win32":
                lock.close()
            with suppress(OSError):
                name.unlink()
                workshop.rmdir()


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _files(path: Path) -> list[Path]:
    return [file for file in path.rglob("*") if file.is_file()] if path.is_dir() else [path]


def _flush(path: Path) -> None:
    for file in _files(path):
        with open(file, "ab") as stream:
            os.fsync(stream.fileno())
