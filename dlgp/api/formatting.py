"""Finding and reading the files that `dlgp fmt` formats."""

import os

from dlgp.formats.file_names import format_by_name
from dlgp.formats.text import STDIN as STDIN
from dlgp.formats.text import display_name as display_name
from dlgp.formats.text import read_text, unreadable
from dlgp.runtime.diagnostics import Diagnostic, input_error


def read_dlgp(path: str) -> tuple[str, list[Diagnostic]]:
    if format_by_name(path) not in ("dlgp", "txt", None) and os.path.exists(path):
        raise input_error("unknown-format", "fmt formats dlgp files only", path, "dlgp convert translates others")
    return read_text(path, keep_line_ends=True)  # those inside a string are part of it


def dlgp_files(path: str) -> list[str]:
    if path == STDIN or not os.path.isdir(path):
        return [path]
    try:
        names = [
            name for name in sorted(os.listdir(path)) if not name.startswith(".") and format_by_name(name) == "dlgp"
        ]
    except OSError as error:
        raise unreadable(path, error) from None
    return [file for name in names if os.path.isfile(file := os.path.join(path, name))]
