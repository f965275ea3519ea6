"""Temporary folders and files that last as long as their owners."""

import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Generic, TypeVar

from dlgp.runtime.diagnostics import InputError, input_error

Value = TypeVar("Value")

_removals: "weakref.WeakKeyDictionary[object, weakref.finalize[..., object]]" = weakref.WeakKeyDictionary()


def scratch_folder(owner: object) -> str:
    import shutil
    import tempfile

    folder = tempfile.mkdtemp(prefix="dlgp-")
    _removals[owner] = weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    return folder


def remove_scratch_folders() -> None:
    """For a process that ends without the interpreter's clean-up."""
    for remove in list(_removals.values()):
        remove()


class SpillFile(Generic[Value]):
    """Values that wait on disk, so that memory stays bounded. `name` is the input that an error is blamed on."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._file: IO[bytes] | None = None

    def put(self, value: Value) -> int:
        """Returns the offset to `get` it from."""
        import pickle
        import tempfile

        with keeping_facts(self._name):
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="dlgp-")  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, os.SEEK_END)
            pickle.dump(value, self._file)
            self._file.flush()
        return offset

    def get(self, offset: int) -> Value:
        import pickle

        assert self._file is not None
        self._file.seek(offset)
        value: Value = pickle.load(self._file)
        return value


@contextmanager
def keeping_facts(name: str) -> Iterator[None]:
    """Report a failure to write a temporary file as an error in the input `name`."""
    try:
        yield
    except OSError as error:
        raise not_kept(name, error.strerror or str(error)) from None


def not_kept(name: str, reason: str) -> InputError:
    message = f"cannot keep the facts in a temporary file: {reason}"
    return input_error("unwritable-file", message, name, "set TMPDIR to a folder with room")
