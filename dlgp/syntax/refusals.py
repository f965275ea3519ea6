"""The error of a call that takes plain statements only."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from dlgp.logic.extended import ExtendedStatement, Negation, TableAtom, TableView, aggregates_of, flattened
from dlgp.logic.formulas import Constraint
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.places import Lint, Places

SHOWN = 5


def refusals(call: str, items: Iterable[ExtendedStatement | TableView], program: Program) -> list[Diagnostic]:
    """An error at each of the first few items. `program` has the texts to quote."""
    places, errors = Places(program), []
    for item in islice(items, SHOWN):
        message = f"{call} does not support {_form(item)}"
        lint = Lint("not-supported", message, "it takes only atoms of plain terms", Constraint((), "", item.span))
        errors.append(replace(places.warning(lint), severity="error"))
    return errors


def _form(item: ExtendedStatement | TableView) -> str:
    if isinstance(item, TableView):
        return "@table"
    if any(isinstance(literal, Negation) for literal in item.literals):
        return "negation"
    if aggregates_of(item):
        return "aggregates"
    if any(isinstance(literal, TableAtom) for literal, _ in flattened(item.literals)):
        return "atoms that name their columns"
    return "tests or computed values"
