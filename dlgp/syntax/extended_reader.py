"""dlgp text to an extended program. `reader.read`, whose callers take pure programs only, refuses the extensions."""

from collections.abc import Mapping

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.builder import Builder
from dlgp.syntax.reader import read_into


def read_extended(
    text: str, file: str, *, prefixes: Mapping[str, str] | None = None, base: str = ""
) -> tuple[ExtendedProgram, list[Diagnostic]]:
    """The good statements of a text, and its diagnostics. `extended_checks` finds the errors of a whole program."""
    builder = Builder(text, file, prefixes, base)
    builder.extended = program = ExtendedProgram(builder.program)
    diagnostics = read_into(builder)[1]
    return program, diagnostics
