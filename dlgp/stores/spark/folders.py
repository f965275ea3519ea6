"""Folders that both we and the executors can reach: local ones, and any that Hadoop's file system API can open.

Names are relative to the folder, with `/` between their parts.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from dlgp.stores.spark.driver import SparkDriver

LOCK = "writer.lock"
PENDING = "pending.tmp"


class Locked(Exception):
    """Another writer holds the lock. The argument is a hint."""


class Folder(Protocol):
    def uri(self, name: str = "") -> str: ...

    def names(self) -> list[str]:
        """What is directly in it; nothing if it does not exist."""

    def files(self, under: str) -> dict[str, int]:
        """The files at any depth below a name, with their sizes."""

    def read(self, name: str) -> bytes: ...

    def publish(self, name: str, data: bytes) -> None:
        """Make a new file appear, whole or not at all. The caller holds the lock."""

    def move(self, source: str, target: str) -> None: ...

    def take(self, path: str, name: str) -> None:
        """Move a local file here."""

    def delete(self, name: str = "") -> None:
        """Delete a file or a folder, if it is there."""

    def lock(self) -> AbstractContextManager[None]:
        """Raises `Locked`."""


def is_uri(path: str) -> bool:
    return re.match(r"file:/|[A-Za-z][A-Za-z0-9+.-]+://", path) is not None


def local_uri(path: str) -> str:
    """Hadoop takes the path of a URI as it stands, with no percent escapes."""
    return "file:///" + Path(os.path.abspath(path)).as_posix().lstrip("/")


def open_folder(path: str, driver: SparkDriver) -> Folder:
    return HadoopFolder(path, driver) if is_uri(path) else LocalFolder(path)


class LocalFolder:
    def __init__(self, path: str) -> None:
        self._root = Path(os.path.abspath(os.path.expanduser(path)))

    def uri(self, name: str = "") -> str:
        return local_uri(str(self._root / name))

    def names(self) -> list[str]:
        return os.listdir(self._root) if self._root.exists() else []

    def files(self, under: str) -> dict[str, int]:
        paths = (path for path in (self._root / under).rglob("*") if path.is_file())
        return {path.relative_to(self._root).as_posix(): path.stat().st_size for path in paths}

    def read(self, name: str) -> bytes:
        return (self._root / name).read_bytes()

    def publish(self, name: str, data: bytes) -> None:
        (self._root / PENDING).write_bytes(data)
        self.move(PENDING, name)

    def move(self, source: str, target: str) -> None:
        with open(self._root / source, "r+b") as file:
            os.fsync(file.fileno())
        os.replace(self._root / source, self._place(target))

    def take(self, path: str, name: str) -> None:
        shutil.move(path, self._place(name))

    def delete(self, name: str = "") -> None:
        if (path := self._root / name).is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    @contextmanager
    def lock(self) -> Iterator[None]:
        """The system releases it when its holder dies."""
        with open(self._place(LOCK), "ab") as file:
            try:
                if sys.platform == "win32":
                    import msvcrt

                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                else:
                    import fcntl

                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise Locked("try again when it has finished") from None
            yield

    def _place(self, name: str) -> Path:
        (path := self._root / name).parent.mkdir(parents=True, exist_ok=True)
        return path


class HadoopFolder:
    def __init__(self, uri: str, driver: SparkDriver) -> None:
        self._call = driver.call
        self._uri = uri.rstrip("/")
        self._jvm: Any = driver.session._jvm
        hadoop = self._call(lambda: driver.session._jsparkSession.sessionState().newHadoopConf())
        self._system = self._call(lambda: self._path("").getFileSystem(hadoop))

    def uri(self, name: str = "") -> str:
        return f"{self._uri}/{name}" if name else self._uri

    def names(self) -> list[str]:
        return self._call(lambda: [status.getPath().getName() for status in self._children("")])

    def files(self, under: str) -> dict[str, int]:
        def walk(folder: str) -> Iterator[tuple[str, int]]:
            for status in self._children(folder):
                name = f"{folder}/{status.getPath().getName()}"
                yield from walk(name) if status.isDirectory() else [(name, status.getLen())]

        return self._call(lambda: dict(walk(under)))

    def read(self, name: str) -> bytes:
        def read() -> bytes:
            stream = self._system.open(self._path(name))
            try:
                return bytes(stream.readAllBytes())
            finally:
                stream.close()

        return self._call(read)

    def publish(self, name: str, data: bytes) -> None:
        def write() -> None:
            stream = self._system.create(self._path(PENDING), True)
            try:
                stream.write(data)
            finally:
                stream.close()

        self._call(write)
        self.move(PENDING, name)

    def move(self, source: str, target: str) -> None:
        def move() -> None:
            path = self._path(target)
            if not (self._system.mkdirs(path.getParent()) and self._system.rename(self._path(source), path)):
                raise OSError(0, f"{source} could not be renamed")

        self._call(move)

    def take(self, path: str, name: str) -> None:
        source = local_uri(path)
        self._call(
            lambda: self._system.moveFromLocalFile(self._jvm.org.apache.hadoop.fs.Path(source), self._path(name))
        )

    def delete(self, name: str = "") -> None:
        self._call(lambda: self._system.delete(self._path(name), True))

    @contextmanager
    def lock(self) -> Iterator[None]:
        """These file systems have no lock that dies with its holder, so a file stands for one."""
        if not self._call(lambda: self._system.createNewFile(self._path(LOCK))):
            raise Locked(f"try again when it has finished; if it was killed, delete {LOCK} from the store")
        try:
            yield
        finally:
            with suppress(Exception):
                self.delete(LOCK)

    def _path(self, name: str) -> Any:
        return self._jvm.org.apache.hadoop.fs.Path(self.uri(name))

    def _children(self, name: str) -> list[Any]:
        return list(self._system.listStatus(path)) if self._system.exists(path := self._path(name)) else []
