"""Warnings that come up while facts are read, which may be long after their file was opened."""

from dlgp.logic.program import Program, Warns, sources_that_are
from dlgp.runtime.diagnostics import Diagnostic


def source_warnings(program: Program) -> list[Diagnostic]:
    """All that the lazy sources have warned of so far, of which `read_inputs` gave those known on opening."""
    warners: list[Warns] = sources_that_are(Warns, program.sources)
    warners += program.ontologies
    return [warning for each in warners for warning in each.warnings]
