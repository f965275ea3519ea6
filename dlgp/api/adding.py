"""Adding facts that are Python values or data frames."""

from contextlib import suppress
from typing import Any

from dlgp.api.parts import ProgramPart
from dlgp.api.state import State
from dlgp.api.statements import read_predicate
from dlgp.formats.tables.value_rows import Editable, ValueRows, is_frame, term_columns
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import FactSource, Program
from dlgp.logic.python_values import Name
from dlgp.logic.terms import Term, iri


def add_facts(state: State, predicate: str | Name | Predicate, rows: Any) -> None:
    if source := source_of(state, predicate, rows):
        state.add(ProgramPart(ExtendedProgram(Program(sources=[source])), names=(source.name,)))


def source_of(state: State, predicate: str | Name | Predicate, rows: Any) -> FactSource | None:
    """None if there are no rows, and so no arity."""
    name = _name(predicate, state.program)
    source: FactSource
    if is_frame(rows):
        from dlgp.formats.tables.frames import frame_source

        source = frame_source(name, rows)
    elif columns := term_columns(rows):
        source = ValueRows(name, columns)
        for model in state.program.sources:
            if isinstance(model, Editable) and Predicate(name, len(columns)) in model.predicates():
                source = model.of_terms(columns)
                break
    else:
        return None
    if isinstance(predicate, Predicate) and predicate not in source.predicates():
        raise ValueError(f"the rows do not have the {predicate.arity} values of {name}/{predicate.arity}")
    return source


def _name(predicate: str | Name | Predicate, program: Program) -> Term:
    """A `str` is read as in a query. If it cannot be, it is the name itself, as that of a file is: `Sales 2024`."""
    if isinstance(predicate, Predicate):
        return read_predicate(predicate.name)
    if not isinstance(predicate, str | Name) or not str(predicate):
        raise TypeError(f"a predicate is named by a str or a dlgp.Name, not by {predicate!r}")
    if isinstance(predicate, Name):
        return iri(predicate.text)
    with suppress(ValueError):
        return read_predicate(predicate, program.prefixes, program.base)
    if ":" in predicate and "://" not in predicate:
        raise ValueError(f"{predicate} has no prefix that is declared; for an IRI, use dlgp.Name")
    return read_predicate(iri(predicate), base=program.base)
