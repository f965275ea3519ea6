"""Warnings that come up while facts are read, which may be long after their file was opened."""

from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic


def source_warnings(program: Program) -> list[Diagnostic]:
    """All that the lazy sources have warned of so far, of which `read_inputs` gave those known on opening."""
    return [warning for source in program.sources for warning in getattr(source, "warnings", ())]
