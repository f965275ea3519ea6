"""Taking facts and statements away from a knowledge base."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from dlgp.api.adding import source_of
from dlgp.api.editing.dropping import AnyStatement, DropTarget, without
from dlgp.api.parts import ProgramPart
from dlgp.api.state import State
from dlgp.logic.extended import ExtendedStatement, all_arguments, substituted, variables_in
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Predicate, Span, Statement, variables
from dlgp.logic.isomorphism import alike
from dlgp.logic.python_values import Name, to_term, to_value
from dlgp.logic.terms import Row, Term, is_constant
from dlgp.runtime.diagnostics import Diagnostic, DlgpError
from dlgp.syntax.extended_reader import read_leniently


def remove_facts(state: State, predicate: str | Name | Predicate, rows: Any) -> None:
    if (source := source_of(state, predicate, rows)) and source.estimate():
        (found,) = source.predicates()
        keys = {_key(row) for _, batch in source.batches(None, "") for row in batch}
        target = DropTarget(lambda _: False, rows={found: lambda row: _key(row) in keys})
        message = f"no stated fact of {found.name}/{found.arity} is among these rows"
        hint = 'a str is a string: the name ann is dlgp.Name("ann")'
        _remove(state, target, Diagnostic("warning", "nothing-removed", message, Span(source.name, 1), hint))


def remove(state: State, text: str) -> None:
    """A ground atom goes from wherever it is stated. Anything else goes whole, whatever the names of its variables."""
    given = read_leniently(text, "<text>", state.program.prefixes, state.program.base)
    pure, extended = given.pure, set(map(_renamed, given.statements()))
    if pure.tops or pure.una or given.imports or given.views:
        raise DlgpError("only statements can be removed, and not @top, @una, @import or @table")
    wholes: list[Statement] = [*pure.rules, *pure.constraints, *pure.queries]
    ground: dict[Predicate, set[Row]] = {}
    for fact in (*pure.facts, *(fact for source in pure.sources for fact in source.statements())):
        if variables(fact.atoms):
            wholes.append(fact)
            continue
        for predicate, row in fact.atoms:
            ground.setdefault(predicate, set()).update({row, row[::-1]} if predicate == EQUALITY else {row})

    def picks(statement: AnyStatement) -> bool:
        if isinstance(statement, Statement):
            return any(alike(whole, statement) for whole in wholes)
        return _renamed(statement) in extended

    if wholes or ground or extended:
        target = DropTarget(picks, rows={predicate: rows.__contains__ for predicate, rows in ground.items()})
        first, hint = text.strip().partition("\n")[0], "what the rules derive cannot be removed"
        miss = Diagnostic("warning", "nothing-removed", "none of this is stated", Span("<text>", 1), hint, first)
        _remove(state, target, miss)


def _remove(state: State, target: DropTarget, miss: Diagnostic) -> None:
    with state.reading():
        if without(stored := ProgramPart(ExtendedProgram(state.stored)), target) is not stored:
            raise DlgpError("the store holds some of these facts, and only `persist` changes a store")
        if (parts := [without(part, target) for part in state.parts]) == state.parts:
            state.warnings.append(miss)
        else:
            state.replace(parts)


def _renamed(statement: ExtendedStatement) -> ExtendedStatement:
    """With its variables numbered as they appear."""
    names = dict.fromkeys(variables_in(all_arguments(statement)))
    return substituted(statement, {name: f"V{number}" for number, name in enumerate(names)})


def _key(row: Row) -> Row:
    return tuple(map(_value_key, row))


def _value_key(term: Term) -> Term:
    """One for the terms that `values()` gives as equal, such as `1` and `1.0`, and one for all nulls."""
    if not is_constant(term):
        return "_"
    if term[-1] == '"' or term[0] >= "<" or (term.isdecimal() and term[0] != "0"):
        return term
    if isinstance(value := to_value(term), datetime) and value.tzinfo:
        with suppress(OverflowError):
            value = value.astimezone(UTC)
    with suppress(ValueError):  # too many digits
        return to_term(value) or term
    return term
