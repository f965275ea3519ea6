"""The state of reading one text: the program so far, the header in force, and the errors.

The fast path and the parser both feed it, so a directive means the same whichever of them read it.
"""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.positions import Locator
from dlgp.syntax.scope import Scope, Unreadable

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedStatement, Import, TableView
    from dlgp.logic.extended_program import ExtendedProgram

MAX_ERRORS = 100


class Builder:
    def __init__(self, text: str, file: str, prefixes: Mapping[str, str] | None = None, base: str = "") -> None:
        self.locator = Locator(text, file)
        self.scope = Scope(prefixes, base)
        self.program = Program()
        self.extended: ExtendedProgram | None = None
        """Set by a caller that can take more than the program, which is then its pure part."""
        self.given: Collection[Term] = ()
        """The variables that the caller will give a value, so that no atom need bind them."""
        self.errors: list[Diagnostic] = []
        self.warnings: dict[str, Diagnostic] = {}
        """By message: a slip that fills a file is reported once."""
        self.open_tops: list[tuple[str, int]] = []
        """The `@top` names of the current header, with their offsets. A later line may declare their prefix or base."""

    @property
    def flooded(self) -> bool:
        return len(self.errors) > MAX_ERRORS

    def directive(self, keyword: str, arguments: list[str], offset: int) -> None:
        """Obey a well-formed directive, whose last argument is at the offset. May raise `BadCodePoint`."""
        if keyword == "@prefix":
            prefix = arguments[0][:-1]
            self.program.prefixes.setdefault(prefix, self.scope.set_prefix(prefix, arguments[1]))
        elif keyword == "@base":
            base = self.scope.set_base(arguments[0])
            self.program.base = self.program.base or base
        elif keyword == "@top":
            self.open_tops.append((arguments[0], offset))
        elif keyword == "@una":
            self.program.una = True

    def add_extension(self, item: "ExtendedStatement | Import | TableView", start: int, end: int) -> None:
        if self.extended is not None:
            self.extended.add(item)
        else:
            message = "negation, tests, computed values, named columns, @import and @table are not supported here"
            self.error("not-supported", message, start, end, "use only atoms of plain terms")

    def close_header(self) -> dict[int, Term]:
        """Resolve the open `@top` names, and return them by offset."""
        names = {}
        for written, offset in self.open_tops:
            try:
                names[offset] = self.scope.names[written]
            except Unreadable as problem:
                self.unreadable(problem, offset, offset + len(written))
        self.program.tops.update(Predicate(name, 1) for name in names.values())
        self.open_tops.clear()
        return names

    def error(self, code: str, message: str, start: int, end: int, hint: str = "", fix: str | None = None) -> None:
        if len(self.errors) == MAX_ERRORS:
            code, message = "too-many-errors", f"more than {MAX_ERRORS} errors; the rest of the file was not read"
            hint, fix = "mend those above, or check that this file is dlgp", None
        if not self.flooded:
            self.errors.append(self.locator.diagnostic("error", code, message, start, end, hint, fix))

    def warning(self, code: str, message: str, start: int, end: int, hint: str, fix: str | None = None) -> None:
        if message not in self.warnings and len(self.warnings) < MAX_ERRORS:
            self.warnings[message] = self.locator.diagnostic("warning", code, message, start, end, hint, fix)

    def unreadable(self, problem: Unreadable, start: int, end: int) -> None:
        """Report a well-formed term that has no meaning."""
        from dlgp.syntax.mistakes import explain_term

        self.error(*explain_term(problem, self.scope.prefixes, start, end))

    def diagnostics(self) -> list[Diagnostic]:
        found = [*self.errors, *self.warnings.values()]
        return sorted(found, key=lambda one: (one.code == "too-many-errors", one.span))
