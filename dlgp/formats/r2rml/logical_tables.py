"""Logical tables as atoms that name their columns (R2RML, section 5)."""

import re
from hashlib import sha256
from itertools import count
from typing import NamedTuple

from dlgp.formats.file_names import predicate_name
from dlgp.formats.r2rml.graph import Arc, MappingGraph
from dlgp.logic.extended import TableAtom, TableView
from dlgp.logic.terms import Term

_DELIMITED = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`'
_IDENTIFIER = rf"{_DELIMITED}|[^\W\d][\w$]*"


class LogicalTable(NamedTuple):
    name: Term
    select: str
    """Its effective SQL query."""
    is_view: bool
    line: int


def logical_table(graph: MappingGraph, owner: Arc) -> LogicalTable:
    arc = graph.one(owner, "logical table", "tableName", "sqlQuery")
    text = graph.text(arc).strip()
    if arc.name == "sqlQuery":
        return _view(text.removesuffix(";").rstrip(), arc.line)
    if not re.fullmatch(rf"(?:{_IDENTIFIER})(?:\.(?:{_IDENTIFIER})){{0,2}}", text):
        hint = r'put a name with spaces or signs in quotes, as in "\"Order Lines\"", and a query in rr:sqlQuery'
        raise graph.error(arc, f"{text!r} is not the name of a table in SQL", hint)
    parts, select = re.findall(_IDENTIFIER, text), f"SELECT * FROM {text}"
    if parts[2:]:  # only the database knows its catalogues
        return _view(select, arc.line)
    name = ".".join(_undelimited(part) or part.lower() for part in parts)
    return LogicalTable(predicate_name(name.replace("%", "%25")), select, False, arc.line)


def _view(select: str, line: int) -> LogicalTable:
    """It is named after its text, so that it hides no table, nor a view of another mapping."""
    return LogicalTable(f"query_{sha256(select.encode()).hexdigest()[:8]}", select, True, line)


def _undelimited(identifier: str) -> str | None:
    mark = identifier[:1]
    return identifier[1:-1].replace(mark * 2, mark) if re.fullmatch(_DELIMITED, identifier) else None


class RowPattern:
    """A row of a logical table in the body of one rule: a variable for each column that is used."""

    def __init__(self, table: LogicalTable, taken: set[Term]) -> None:
        """`taken` has the variables of the whole rule."""
        self._table, self._taken = table, taken
        self._cells: list[tuple[str, Term]] = []

    def variable(self, identifier: str) -> Term:
        column = self._column(identifier)
        if found := next((term for name, term in self._cells if name == column), None):
            return found
        words = re.findall("[A-Za-z0-9]+", column)
        stem = "".join(word.capitalize() if word.isupper() else word[0].upper() + word[1:] for word in words)
        stem = stem if stem[:1].isalpha() else "Column" + stem
        fresh = next(name for number in count(1) if (name := stem + str(number) * (number > 1)) not in self._taken)
        self._taken.add(fresh)
        self.join(identifier, fresh)
        return fresh

    def join(self, identifier: str, variable: Term) -> None:
        if (cell := (self._column(identifier), variable)) not in self._cells:
            self._cells.append(cell)

    def atom(self, graph: MappingGraph, views: dict[Term, TableView]) -> TableAtom:
        """Any view that it reads is added to `views`."""
        table, cells = self._table, self._cells
        if not cells:  # constants hold if there is a row, and an atom must name a column
            table = _view(f"SELECT 1 AS present FROM (\n{table.select}\n) t LIMIT 1", table.line)
            cells = [("present", "1")]
        if table.is_view:
            views.setdefault(table.name, TableView(table.name, table.select, graph.span(table.line)))
        return TableAtom(table.name, *zip(*cells, strict=True))

    def _column(self, identifier: str) -> str:
        """The case of a regular identifier means nothing, but a query's columns are commonly named so as they are."""
        return _undelimited(identifier) or (identifier if self._table.is_view else identifier.lower())
