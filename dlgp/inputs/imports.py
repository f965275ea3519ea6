"""Where an `@import` points."""

import os
import re
from dataclasses import replace

from dlgp.logic.extended import Import
from dlgp.logic.formulas import Constraint
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import InputError
from dlgp.syntax.places import Lint, Places


def imported_path(item: Import, program: Program) -> str:
    """That of a file or folder that exists. A text that is in no file imports from the current folder."""
    written, importer = item.path, item.span.file
    if local := re.match(r"file:(?://(?:localhost)?(?=/))?(?:/(?=[A-Za-z]:))?(?!//)", written):
        written = written[local.end() :]
    elif re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", written):
        raise _error(item, program, "only local files are imported", "download it, and give its path")
    folder = os.path.dirname(os.path.realpath(importer) if os.path.islink(importer) else importer)
    path = os.path.join(folder if os.path.isfile(importer) else "", written)
    if not written or "\0" in path or not os.path.exists(path):
        raise _error(
            item, program, f"there is no file or folder {path!r}", "the path is relative to the importing file"
        )
    short = os.path.normpath(path)  # which differs after a link to a folder
    path = short if os.path.realpath(short) == os.path.realpath(path) else path
    return os.path.join(os.curdir, path) if path == "-" else path


def _error(item: Import, program: Program, message: str, hint: str) -> InputError:
    found = Places(program).warning(Lint("bad-import", message, hint, Constraint((), "", item.span)))
    return InputError([replace(found, severity="error")])
