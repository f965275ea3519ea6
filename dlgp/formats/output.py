"""Writing files safely. Invariant: a write that fails leaves the old file whole, and no other file behind."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, TextIO

from dlgp.formats.archives import SUFFIXES, packing
from dlgp.formats.text import Path
from dlgp.runtime.diagnostics import InputError, input_error

_DESCRIPTORS = {"/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A UTF-8 text file that takes the place of `path` if the block succeeds. A name such as `x.gz` compresses."""
    name = os.fspath(path)
    with replacing_bytes(name) as file, ExitStack() as stack:
        if name.lower().endswith(SUFFIXES):
            file = stack.enter_context(packing(name, file))
        yield stack.enter_context(io.TextIOWrapper(file, encoding="utf-8", newline=""))


@contextmanager
def replacing_bytes(path: Path) -> Iterator[BinaryIO]:
    """The same for bytes, never compressed. Devices and pipes are written in place."""
    name = os.fspath(path)
    try:
        if name in _DESCRIPTORS:  # opening it anew would truncate a file that the shell appends to
            with open(_DESCRIPTORS[name], "wb", closefd=False) as file:
                yield file
        elif os.path.exists(name) and not os.path.isfile(name):
            with open(name, "wb") as file:
                yield file
        else:
            with _swapping(os.path.realpath(name)) as file:
                yield file
    except BrokenPipeError:
        raise  # the reader has had enough, which front ends do not report
    except OSError as error:
        raise unwritable(name, error) from None


def unwritable(name: str, error: OSError) -> InputError:
    hint = "create its folder first" if isinstance(error, FileNotFoundError) else ""
    return input_error("unwritable-file", f"cannot write here: {(error.strerror or str(error)).lower()}", name, hint)


def scratch_name(folder: str) -> str:
    """A fresh name in the folder. It is hidden, so that reading the folder meanwhile passes over it."""
    return os.path.join(folder, f".dlgp-{os.urandom(6).hex()}.tmp")


@contextmanager
def _swapping(target: str) -> Iterator[BinaryIO]:
    mode = stat.S_IMODE(os.stat(target).st_mode) if os.path.exists(target) else None
    if mode is not None and not os.access(target, os.W_OK):
        raise PermissionError(0, "the file is read-only")
    scratch = scratch_name(os.path.dirname(target))
    try:
        with open(scratch, "xb") as owner:
            if mode is not None:
                os.chmod(scratch, mode)
            with open(owner.fileno(), "wb", closefd=False) as file:  # the block may close this one
                yield file
            os.fsync(owner.fileno())
        os.replace(scratch, target)
    finally:
        with suppress(OSError):
            os.remove(scratch)
