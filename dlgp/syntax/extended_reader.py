"""dlgp text to an extended program. `reader.read`, whose callers take pure programs only, refuses the extensions."""

from collections.abc import Collection, Mapping

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors
from dlgp.syntax.builder import Builder
from dlgp.syntax.reader import read_into


def read_extended(
    text: str, file: str, *, prefixes: Mapping[str, str] | None = None, base: str = "", given: Collection[str] = ()
) -> tuple[ExtendedProgram, list[Diagnostic]]:
    """The good statements of a text, and its diagnostics. `extended_checks` finds the errors of a whole program."""
    builder = Builder(text, file, prefixes, base)
    builder.given = given
    builder.extended = program = ExtendedProgram(builder.program)
    diagnostics = read_into(builder)[1]
    return program, diagnostics


def read_leniently(
    text: str, file: str, prefixes: Mapping[str, str] | None = None, base: str = "", given: Collection[str] = ()
) -> ExtendedProgram:
    """For a short text that a call is given: the last dot is optional. Raises `InputError`."""
    program, diagnostics = read_extended(text, file, prefixes=prefixes, base=base, given=given)
    if has_errors(diagnostics):
        program, again = read_extended(text + "\n.", file, prefixes=prefixes, base=base, given=given)
        if has_errors(again):
            raise InputError(diagnostics)
    return program
