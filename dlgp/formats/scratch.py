"""Temporary folders and files that last as long as their owners."""

import marshal
import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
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
    """Values that wait on disk, so that memory stays bounded. `name` is the input that an error is blamed on.

    `marshal` is the fastest `codec` for rows; values of our own classes need `pickle`.
    """

    def __init__(self, name: str, codec: ModuleType = marshal) -> None:
        self._name, self._codec = name, codec
        self._file: IO[bytes] | None = None

    def put(self, value: Value) -> int:
        """Returns the offset to `get` it from."""
        import tempfile

        with keeping_facts(self._name):
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="dlgp-")  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, os.SEEK_END)
            data = self._codec.dumps(value)
            self._file.writelines((len(data).to_bytes(8), data))
            self._file.flush()
        return offset

    def get(self, offset: int) -> Value:
        assert self._file is not None
        self._file.seek(offset)
        value: Value = self._codec.loads(self._file.read(int.from_bytes(self._file.read(8))))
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
