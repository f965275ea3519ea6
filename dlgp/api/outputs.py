"""What a front end needs for its output: files that are written whole, and URLs that show no password."""

import os
import re
from collections.abc import Iterable

from dlgp.formats.passwords import without_password as without_password
from dlgp.formats.scratch import remove_scratch_folders as remove_scratch_folders

_URL = r"(?i)[a-z][\w+.-]+(?::\w+)?://|(?:postgres(?:ql)?|mysql|mariadb)(?:\+\w+)?:"


def hide_password(text: str) -> str:
    """For dlgp text, which an error may quote. Only a bare URL is changed, and that is never valid dlgp."""
    return without_password(text) if re.match(r"\s*[\w+.:-]+://", text) else text


def require_path(out: object) -> None:
    """Refuse a URL, before any message about a file can show its password."""
    if isinstance(out, str | os.PathLike) and re.match(_URL, name := os.fspath(out)):
        from dlgp.stores.urls import store_error

        hint = "name a file or a folder; to put facts in a store, use dlgp load or dlgp saturate with --store URL"
        raise store_error(name, "this is a URL, and only files can be written", hint, code="unwritable-file")


def write_text(path: str, pieces: Iterable[str]) -> None:
    """A failure leaves an old file whole."""
    from dlgp.formats.output import replacing

    with replacing(path) as file:
        file.writelines(pieces)
