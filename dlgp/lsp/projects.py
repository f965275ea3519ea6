"""Finding a file's project, from the open files and the disk.

Invariant: typing never waits for a large file. Such a file is summarised by another process, and until that is done
the project goes without it. What was read from the disk is kept until the file's size or time changes.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pygls.uris import from_fs_path

from dlgp.api import input_summary
from dlgp.api.formatting import read_dlgp
from dlgp.api.input_summary import InputSummary, format_by_name, inputs_in
from dlgp.lsp.file import File
from dlgp.lsp.project import Project
from dlgp.runtime.diagnostics import InputError

SMALL = 100_000
"""The bytes up to which a file is read at once."""
PARSED = 500_000
"""The bytes of a project's closed dlgp files that are parsed. Any more are only summarised."""
_UNREADABLE = InputSummary({}, frozenset(), frozenset(), readable=False)


class _Stamp(NamedTuple):
    size: int
    modified: int


class Projects:
    def __init__(self, on_summary: Callable[[], object]) -> None:
        """`on_summary` is called from another thread, when a large file has been read."""
        self.open: dict[str, File] = {}
        """By URI."""
        self.roots: list[str] = []
        """The editor's folders. A file's importers are looked for in the folders above it, as far as these."""
        self._on_summary = on_summary
        self._closed: dict[str, tuple[_Stamp, File | None]] = {}
        self._summaries: dict[str, tuple[_Stamp, InputSummary | None]] = {}
        self._one_at_a_time = threading.Lock()

    def of(self, file: File) -> Project:
        project = Project(file)
        if file.path is None:
            return project
        opened, room = self._open_by_path(), PARSED
        for path in self._paths(file):
            if path == file.path:
                continue
            if path in opened:
                project.others.append(opened[path])
            elif stamp := _stamp(path):
                if stamp.size <= min(SMALL, room) and (closed := self.closed(path, file.encoding)):
                    project.others.append(closed)
                    room -= stamp.size
                else:
                    project.inputs[path] = self._summary(path, stamp, in_place=room >= SMALL)
        return project

    def closed(self, path: str, encoding: str) -> File | None:
        """A dlgp file as the disk has it; None for any other, or one that an editor could not write back."""
        if not path.lower().endswith((".dlgp", ".dlp")) or not (stamp := _stamp(path)):
            return None
        if path not in self._closed or self._closed[path][0] != stamp:
            try:
                self._closed[path] = stamp, File(from_fs_path(path) or path, read_dlgp(path)[0], encoding)
            except InputError:
                self._closed[path] = stamp, None
        return self._closed[path][1]

    def _open_by_path(self) -> dict[str, File]:
        return {file.path: file for file in self.open.values() if file.path}

    def _paths(self, file: File) -> list[str]:
        """Those that imports link to the file, either way. With no link, its folder's, and all linked to those."""
        assert file.path
        opened = self._open_by_path()

        def imported_by(path: str) -> list[str]:
            stamp = _stamp(path)
            source = opened.get(path) or (self.closed(path, file.encoding) if stamp and stamp.size <= SMALL else None)
            return [found for target in source.imports for found in _files_of(target)] if source else []

        candidates = [*opened, *(path for folder in self._folders_above(file.path) for path in inputs_in(folder))]
        importers: dict[str, list[str]] = {}
        for path in dict.fromkeys(candidates):
            for target in imported_by(path):
                importers.setdefault(target, []).append(path)
        reached, folder = [file.path], os.path.dirname(file.path)
        if not (imported_by(file.path) or file.path in importers):
            reached = list(
                {*reached, *inputs_in(folder), *(path for path in opened if os.path.dirname(path) == folder)}
            )
        for path in reached:
            reached += [new for new in {*imported_by(path), *importers.get(path, ())} if new not in reached]
        return sorted(reached)

    def _folders_above(self, path: str) -> Iterator[str]:
        """Its own, its parent, and any others inside a root."""
        folder = os.path.dirname(path)
        yield folder
        yield (folder := os.path.dirname(folder))
        while any(folder.startswith(os.path.join(root, "")) for root in self.roots) and folder != os.path.dirname(
            folder
        ):
            yield (folder := os.path.dirname(folder))

    def _summary(self, path: str, stamp: _Stamp, *, in_place: bool) -> InputSummary | None:
        if path not in self._summaries or self._summaries[path][0] != stamp:
            # Only the start of a CSV file is read, whatever its size. An archive may be far larger than it looks.
            small = stamp.size <= SMALL and format_by_name(os.path.splitext(path)[0]) is None
            if path.lower().endswith(".csv") or (small and in_place):
                self._summaries[path] = stamp, input_summary.summarise(path)
            else:
                self._summaries[path] = stamp, None
                threading.Thread(target=self._summarise_apart, args=(path, stamp), daemon=True).start()
        return self._summaries[path][1]

    def _summarise_apart(self, path: str, stamp: _Stamp) -> None:
        with self._one_at_a_time:
            command = [sys.executable, "-P", "-m", input_summary.__name__, path]
            run = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if self._summaries[path][0] == stamp:
            self._summaries[path] = stamp, _UNREADABLE if run.returncode else input_summary.from_json(run.stdout)
            self._on_summary()


def _stamp(path: str) -> _Stamp | None:
    """None for what is not there, and for a pipe or a device, which reading could wait on for ever."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return _Stamp(status.st_size, status.st_mtime_ns) if os.path.isfile(path) or _is_table(path) else None


def _is_table(path: str) -> bool:
    return os.path.isdir(path) and format_by_name(path) == "parquet"


def _files_of(path: str) -> Iterable[str]:
    return inputs_in(path) if os.path.isdir(path) and not _is_table(path) else [path]
