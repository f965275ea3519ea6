"""History that lasts, in a private file of the user's state folder. Nothing that holds a password is written."""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from prompt_toolkit.history import FileHistory, History, InMemoryHistory

_PASSWORD = re.compile(r"://[^\s/:]*:.*@|(?:password|passwd|pwd)\s*=", re.IGNORECASE)


def history_path() -> Path:
    folder = os.environ.get("XDG_STATE_HOME", "")
    if not os.path.isabs(folder):
        folder = os.environ.get("LOCALAPPDATA", "") if sys.platform == "win32" else ""
    return Path(folder or os.path.expanduser("~/.local/state"), "dlgp", "history")


def open_history() -> tuple[History, str]:
    """The history, and why it will not last, if it will not."""
    path = history_path()
    try:
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        _make_private(path)
    except OSError as error:
        return InMemoryHistory(), f"The history will not be kept: {path}: {error.strerror}"
    return _PrivateHistory(path), ""


class _PrivateHistory(FileHistory):
    def load_history_strings(self) -> Iterable[str]:
        with suppress(OSError):
            return super().load_history_strings()
        return ()

    def store_string(self, string: str) -> None:
        if not _PASSWORD.search(string):
            with suppress(OSError, UnicodeError):  # a full disk must not end the shell
                _make_private(Path(os.fsdecode(self.filename)))
                super().store_string(string)


def _make_private(path: Path) -> None:
    os.close(os.open(path, os.O_CREAT | os.O_WRONLY | os.O_APPEND, 0o600))
    if path.is_file():  # it may be a link to the null device
        path.chmod(0o600)
