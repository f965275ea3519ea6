"""The warning `csv-header` is only true of a table that something reads by position."""

from collections.abc import Iterable

from dlgp.api.state import State
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, ForeignQuery
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import Diagnostic


def note_reads(state: State, asked: ExtendedProgram) -> None:
    """Remember how the queries read tables."""
    if any(found.code == "csv-header" for part in state.parts for found in part.diagnostics):
        queries = ExtendedProgram().with_queries(asked.all_queries())
        state.read_by_position |= _read_by_position(queries)
        state.names_columns |= _names_columns(queries)
        state.reads_all_tables |= any(isinstance(query, ForeignQuery) for query in asked.pure.queries)


def without_false_alarms(state: State, found: Iterable[Diagnostic], *, is_early: bool) -> tuple[Diagnostic, ...]:
    """Once columns are named anywhere, or if they still may be, only a table that is read by position is warned of."""
    found = tuple(found)
    if state.reads_all_tables or all(one.code != "csv-header" for one in found):
        return found
    if not (is_early or state.names_columns or _names_columns(state.stated)):
        return found
    names = state.read_by_position | _read_by_position(state.stated)
    program = state.program
    files = {source.name for source in program.sources if any(one.name in names for one in source.predicates())}
    files.update(fact.span.file for fact in program.facts if fact.span and fact.atoms[0].predicate.name in names)
    return tuple(one for one in found if one.code != "csv-header" or one.span.file in files)


def _read_by_position(program: ExtendedProgram) -> set[Term]:
    from dlgp.logic.extended import ComputedAtom, flattened

    pure = program.pure
    bodies = [one.body for one in pure.rules] + [one.body for one in pure.constraints]
    names = {atom.predicate.name for body in bodies + [one.body for one in pure.queries] for atom in body}
    literals = (one for statement in program.statements() for one, _ in flattened(statement.literals))
    return names.union(one.predicate.name for one in literals if isinstance(one, Atom | ComputedAtom))


def _names_columns(program: ExtendedProgram) -> bool:
    if program.is_pure:
        return False
    from dlgp.transform.table_atoms import named_tables

    return bool(named_tables(program.statements()))
