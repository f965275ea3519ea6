"""Finding the tables and the columns that atoms name."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import SequenceMatcher

from dlgp.logic.extended import (
    Argument,
    Comparison,
    ExtendedStatement,
    TableAtom,
    TableView,
    all_arguments,
    flattened,
    subexpressions,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Span
from dlgp.logic.tables import NamedTable, Narrowable, OddCell, Tabular
from dlgp.logic.terms import Term, iri_text
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.syntax.spelling import nearest
from dlgp.syntax.writer import Writer
from dlgp.transform.natural_values import calls_in, keeping_empty_texts

_LISTED_COLUMNS = 12


class TableLookup:
    def __init__(self, program: ExtendedProgram, texts: Mapping[str, str] = {}) -> None:
        self._program, self._texts = program.pure, {**program.pure.texts, **texts}
        self._sources = [source for source in program.pure.sources if isinstance(source, Tabular)]
        self._tables: dict[Term, list[NamedTable]] = {}
        self.views: dict[Term, NamedTable] = {}
        """Each hides any other table of its name."""
        self.warnings: list[Diagnostic] = []
        selects: dict[Term, str] = {}
        for view in program.views:
            if selects.setdefault(view.name, view.select) != view.select:
                raise self._error("bad-table", f"there is another @table called {view.name}", "", view.span)
            self.views[view.name] = self._view(view)

    def names(self) -> list[Term]:
        return list(dict.fromkeys([*self.views, *(name for one in self._sources for name in one.table_names())]))

    def tables(self, name: Term) -> list[NamedTable]:
        if name in self.views:
            return [self.views[name]]
        if name not in self._tables:
            self._tables[name] = [table for source in self._sources if (table := source.named_table(name))]
        return self._tables[name]

    def places(self, atom: TableAtom, statement: ExtendedStatement) -> list[tuple[NamedTable, list[int]]]:
        """Raises `InputError` for a table or a column that is not there."""
        tables = self.tables(atom.table)
        if "natural" in calls_in(statement):
            tables = list(map(keeping_empty_texts, tables or self._in_any_case(atom.table)))
            for table in () if atom.table in self.views else tables:
                self._require_case(table, atom, statement.span)
        if not tables:
            raise self._unknown_table(atom.table, statement.span)
        found = [(table, [self._place(table, name, statement.span) for name in atom.columns]) for table in tables]
        for table, places in found:
            for name, place, argument in zip(atom.columns, places, atom.arguments, strict=True):
                odd = table.columns[place].odd_cell
                if odd and (not odd.is_typical or argument in _operands(statement)):
                    self._warn_of_text(name, odd, statement.span)
        return found

    def _warn_of_text(self, name: str, odd: OddCell, span: Span | None) -> None:
        message = f"the column {name} is read as text, since it has the cell {odd.term} among its {odd.meant}"
        hint = f"if that means no value, pass --null {odd.term}; or else mend the cell"
        if odd.is_typical:
            message = f"the column {name} is read as text, since its {odd.meant} are written as in {odd.term}"
            hint = "only forms such as 1234.5, 2024-01-31 and 2024-01-31 12:00:00 compare by value"
        if all(one.message != message for one in self.warnings):
            (found,) = self._error("text-column", message, hint, span, name).diagnostics
            self.warnings.append(replace(found, severity="warning"))

    def _in_any_case(self, name: Term) -> list[NamedTable]:
        """A mapping names tables as SQL does: whatever their case."""
        found = [one for one in self.names() if iri_text(one).casefold() == iri_text(name).casefold()]
        return self.tables(found[0]) if len(found) == 1 else []

    def _require_case(self, table: NamedTable, atom: TableAtom, span: Span | None) -> None:
        """In a mapping a name with no quotes stands for small letters, or for capitals as in the standard."""
        for name in atom.columns:
            column = table.columns[self._place(table, name, span)]
            if column.minds_case and column.name not in (name, name.upper()):
                message = f"{iri_text(table.name)} has no column {name}, since this database minds the case of names"
                raise self._error("unknown-column", message, rf"in R2RML, write \"{column.name}\"", span)

    def _view(self, view: TableView) -> NamedTable:
        for source in self._program.sources:
            if isinstance(source, Narrowable):
                try:
                    return source.view_table(view.name, view.select)
                except InputError as error:
                    found = error.diagnostics[0]
                    if found.code in ("store-locked", "store-changed", "store-unreachable"):
                        raise
                    message = f"@table {view.name} cannot be read: {found.message}"
                    raise self._error("bad-table", message, found.hint, view.span) from None
        hint = "give a DuckDB, SQLite, PostgreSQL or MySQL database with --store"
        raise self._error("bad-table", f"@table {view.name} has no database to run on", hint, view.span)

    def _place(self, table: NamedTable, name: str, span: Span | None) -> int:
        names = [column.name for column in table.columns]
        found = [place for place, one in enumerate(names) if one == name]
        found = found or [place for place, one in enumerate(names) if one.casefold() == name.casefold()]
        if len(found) == 1:
            return found[0]
        shown = Writer(self._program.prefixes).term(table.name)
        if found:
            message = f"{shown} has several columns that {name} could mean: {', '.join(names[at] for at in found)}"
            raise self._error("unknown-column", message, "give them different names, or match the case", span, name)
        near = max(names, key=lambda one: SequenceMatcher(None, name.casefold(), one.casefold()).ratio())
        listed = ", ".join(names[:_LISTED_COLUMNS]) + ", …" * (len(names) > _LISTED_COLUMNS)
        message = f"{shown} has no column {name}; the nearest is {near}"
        raise self._error("unknown-column", message, f"its columns are {listed}", span, name)

    def _unknown_table(self, name: Term, span: Span | None) -> InputError:
        write, known = Writer(self._program.prefixes).term, {iri_text(one): one for one in self.names()}
        text = iri_text(name)
        near = next((one for one in known if one.endswith(f".{text}")), None) or nearest(text, known)
        if near:
            hint = f"did you mean {write(known[near])}?"
        elif any(predicate.name == name for predicate in self._program.fact_predicates()):
            hint = "its facts have no column names, so give their arguments by position"
        else:
            hint = "give its CSV, TSV or Parquet file, or its database with --store"
        return self._error("unknown-table", f"there is no table {write(name)}", hint, span, write(name))

    def _error(self, code: str, message: str, hint: str, span: Span | None, word: str = "") -> InputError:
        """At the word, if the statement's text has it."""
        span = span or Span("<input>", 1)
        lines = self._texts.get(span.file, "").split("\n")
        for found in _occurrences(word, lines, span) if word else ():
            span = found
            break
        excerpt = "".join(lines[span.line - 1 : span.line]).rstrip("\r")
        return InputError([Diagnostic("error", code, message, span, hint, excerpt)])


def table_errors(program: ExtendedProgram) -> list[Diagnostic]:
    """For `check`, which may be given the rules alone: a table that is not there is then no error."""
    has_store = any(isinstance(source, Narrowable) for source in program.pure.sources)
    errors: list[Diagnostic] = []
    try:
        lookup = TableLookup(program if has_store else replace(program, views=[]))
    except InputError as error:
        return list(error.diagnostics)
    unchecked = {view.name for view in program.views} - lookup.views.keys()
    for statement in program.statements():
        for atom, _ in flattened(statement.literals):
            try:
                if isinstance(atom, TableAtom) and atom.table not in unchecked:
                    lookup.places(atom, statement)
            except InputError as error:
                is_missing = error.diagnostics[0].code == "unknown-table"
                errors += (replace(one, severity="warning") if is_missing else one for one in error.diagnostics)
    return errors + lookup.warnings


def _operands(statement: ExtendedStatement) -> set[Argument]:
    """What it puts in order. On a text, any other operation for numbers or dates is warned of as having no value."""
    tests = (one for one, _ in flattened(statement.literals) if isinstance(one, Comparison) and one.operator[0] in "<>")
    calls = (one for one in subexpressions(all_arguments(statement)) if not isinstance(one, str))
    by_value = (one for one in calls if one.function in ("min", "max", "least", "greatest"))
    return {*(side for one in tests for side in (one.left, one.right)), *(one.arguments[0] for one in by_value)}


def _occurrences(word: str, lines: list[str], span: Span) -> Iterator[Span]:
    pattern = re.compile(rf'(?<!\w)"?{re.escape(word)}"?(?=\s*[=(])')
    for number in range(span.line, min(span.end_line or span.line, len(lines)) + 1):
        for found in pattern.finditer(lines[number - 1], span.column - 1 if number == span.line else 0):
            yield Span(span.file, number, found.start() + 1, number, found.end() + 1)
