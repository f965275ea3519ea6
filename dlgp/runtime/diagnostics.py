"""Diagnostics are data. The command line, the shell and the language server only render them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from dlgp.logic.formulas import Span
from dlgp.logic.records import record

Severity = Literal["error", "warning"]


class Fix(NamedTuple):
    """An edit that does what a hint says."""

    span: Span
    text: str


@record()
class Diagnostic:
    """An error or a warning about a place in an input."""

    severity: Severity
    code: str
    message: str
    span: Span
    hint: str = ""
    excerpt: str = ""
    """The source line that the span starts on."""
    fix: Fix | None = None

    def __str__(self) -> str:
        place = f"{self.span.file}:{self.span.line}:{self.span.column}"
        return f"{place}: {self.severity}: {self.message}"


class DlgpError(Exception):
    """The base of the errors that dlgp raises on purpose. Its text is fit to show a user."""


class InputError(DlgpError):
    """Bad input, or a file or store that cannot be used. It carries all the diagnostics found."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        errors = [found for found in self.diagnostics if found.severity == "error"]
        return "\n".join(map(str, errors or self.diagnostics))


class DlgpWarning(UserWarning):
    """A `diagnostic` that is no error, as it goes through Python's `warnings`."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic
        super().__init__(diagnostic)

    def __str__(self) -> str:
        found = self.diagnostic
        hint = f" ({found.hint})" if found.hint else ""
        return f"{found.span.file}:{found.span.line}:{found.span.column}: {found.message}{hint} [{found.code}]"


def input_error(code: str, message: str, file: str, hint: str = "") -> InputError:
    """An error about a file or a store as a whole."""
    return InputError([Diagnostic("error", code, message, Span(file, 1), hint)])


def install_hint(extra: str) -> str:
    """How to get an optional library. dlgp is installed from a clone, so no index knows its extras."""
    return f'in your clone of dlgp, run: pip install ".[{extra}]"'


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(found.severity == "error" for found in diagnostics)
