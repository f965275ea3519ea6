"""Passing a knowledge base's warnings on to Python's `warnings`: each once, at the end of the call that met it."""

import sys
import warnings
from collections.abc import Iterable

from dlgp.runtime.diagnostics import Diagnostic, DlgpWarning


def warn_once(diagnostics: Iterable[Diagnostic], told: set[Diagnostic]) -> None:
    fresh = [found for found in dict.fromkeys(diagnostics) if found.severity == "warning" and found not in told]
    told.update(fresh)  # first, since a filter may turn a warning into an exception
    for found in fresh:
        warnings.warn(DlgpWarning(found), stacklevel=_callers_level())


def _callers_level() -> int:
    """That of the nearest line outside dlgp, for the function that asks."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("dlgp."):
        frame, level = frame.f_back, level + 1
    return level
