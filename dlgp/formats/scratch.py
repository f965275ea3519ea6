"""Temporary folders that last as long as their owners."""

import weakref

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
