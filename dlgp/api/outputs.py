"""What may be named as an output."""

import os
import re

from dlgp.stores.urls import store_error

_is_url = re.compile(r"(?i)[a-z][\w+.-]+(?::\w+)?://|(?:postgres(?:ql)?|mysql|mariadb)(?:\+\w+)?:").match


def require_path(out: object) -> None:
    """Refuse a URL, before any message about a file can show its password."""
    if isinstance(out, str | os.PathLike) and _is_url(name := os.fspath(out)):
        hint = "name a file or a folder; to put facts in a store, use dlgp load or dlgp saturate with --store URL"
        raise store_error(name, "this is a URL, and only files can be written", hint, code="unwritable-file")
