"""What evaluation has to tell the user, in terms of the statements as they were written."""

from collections.abc import Iterable
from dataclasses import replace

from dlgp.chase.violations import InconsistentError
from dlgp.engines.steps import Calls, FailedCall
from dlgp.logic.arithmetic import TooLarge
from dlgp.logic.extended import ExtendedStatement
from dlgp.logic.formulas import Constraint
from dlgp.logic.functions import AGGREGATES
from dlgp.logic.mapping_functions import DataError
from dlgp.logic.operands import Date, Instant, Text, operand
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import Diagnostic, InputError

_LONGEST_TERM = 60


class ExtendedInconsistentError(InconsistentError):
    """An extended constraint is violated, or an extended rule equates two constants that differ."""

    def __init__(self, found: InconsistentError, statement: ExtendedStatement) -> None:
        lowered = replace(found.violation.statement, label=statement.label)
        facts = tuple(fact for fact in found.violation.facts if fact.predicate.name[0] != "_")
        super().__init__(replace(found.violation, statement=lowered, facts=facts))
        self.statement = statement
        """As it was written. That of the violation only has the same label and span."""

    def __str__(self) -> str:
        from dlgp.syntax.extended_writer import ExtendedWriter
        from dlgp.syntax.writer import Writer

        writer = Writer(self.prefixes)
        lowered, written = writer.statement(self.violation.statement), ExtendedWriter(writer).statement(self.statement)
        return super().__str__().replace(lowered.removesuffix("."), written.removesuffix("."), 1)


def warnings_of(noted: Iterable[tuple[ExtendedStatement, Calls]], program: Program) -> list[Diagnostic]:
    """Each kind once for a statement, in the order of the text."""
    found: dict[tuple[str, int], Diagnostic] = {}
    for statement, calls in noted:
        if calls.skipped:
            found["skipped", id(statement)] = skip_warning(statement, program)
        if calls.undefined and ("undefined", id(statement)) not in found:
            message = f"{_operation(*calls.undefined, program)} has no value, so that match was passed over"
            hint = _undefined_hint(calls.undefined[1])
            found["undefined", id(statement)] = _located("undefined-value", message, hint, statement, program)
    return sorted(found.values(), key=lambda warning: (warning.span, warning.code))


def skip_warning(statement: ExtendedStatement, program: Program) -> Diagnostic:
    message = "a match was passed over, since it has an unknown value where a constant is needed"
    hint = "`not`, tests, functions and aggregates only see constants"
    return _located("unknown-skipped", message, hint, statement, program)


def failure(error: FailedCall, statement: ExtendedStatement, program: Program) -> InputError:
    cause, call = error.__cause__, _operation(error.function, error.arguments, program)
    where = f"[{statement.label}]" if statement.label else _text(statement, program)
    if isinstance(cause, TooLarge):
        code, message = "value-too-large", f"{cause}, at {call} in {where}"
    elif isinstance(cause, DataError):
        code, message = "data-error", f"{cause}, in {where}"
    else:
        code, message = "function-failed", f"{call} raised {type(cause).__name__}: {cause}, in {where}"
    return InputError([replace(_located(code, message, "", statement, program), severity="error")])


def _undefined_hint(operands: Row) -> str:
    kinds = {type(operand(term)) for term in operands}
    if kinds == {Date, Instant}:
        return "a date and an instant do not compare: cast one with #date or #datetime"
    if Text in kinds and kinds & {Date, Instant}:
        return 'a string is no date: write #date("2024-01-31") or #datetime("2024-01-31T12:00:00")'
    return "a test such as #isnumeric(X) or X != 0 can leave such matches out first"


def _text(statement: ExtendedStatement, program: Program) -> str:
    from dlgp.syntax.extended_writer import ExtendedWriter
    from dlgp.syntax.writer import Writer

    return ExtendedWriter(Writer(program.prefixes)).statement(statement).removesuffix(".")


def _operation(name: str, arguments: Row, program: Program) -> str:
    from dlgp.syntax.writer import Writer

    terms = list(map(Writer(program.prefixes).term, arguments))
    terms = [term if len(term) <= _LONGEST_TERM else term[:_LONGEST_TERM] + "..." for term in terms]
    if name in AGGREGATES:
        return f"#{name} over {' and '.join(terms)}"
    if name[0].isalpha():
        return f"#{name}({', '.join(terms)})"
    return f" {name} ".join(terms) if terms[1:] else f"{name}({terms[0]})"


def _located(code: str, message: str, hint: str, statement: ExtendedStatement, program: Program) -> Diagnostic:
    from dlgp.syntax.places import Lint, Places

    return Places(program).warning(Lint(code, message, hint, Constraint((), statement.label, statement.span)))
