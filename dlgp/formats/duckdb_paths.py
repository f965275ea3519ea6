"""Naming files and columns to DuckDB, which takes a file's name for a pattern or for a URL."""

import os
import re


def file_pattern(path: str) -> str | None:
    """The pattern for just this file. There is none for a wildcard beside a backslash, where DuckDB splits patterns."""
    path = os.path.abspath(path)
    pattern = re.sub(r"[*?[]", r"[\g<0>]", path)
    is_split = pattern != path and "\\" in path and os.sep != "\\"
    return None if is_split or re.search("[\ud800-\udfff]", path) else pattern


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
