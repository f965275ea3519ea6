"""Proofs use a plain statement in place of each extended one. This shows the statement that the user wrote."""

from collections.abc import Mapping
from dataclasses import replace

from dlgp.explanation.findings import Findings
from dlgp.logic.columns import Spelling
from dlgp.logic.formulas import Atom, Statement
from dlgp.logic.terms import Term
from dlgp.render.labels import text_writer
from dlgp.syntax.extended_writer import ExtendedWriter, column_name
from dlgp.syntax.writer import Writer


class AsWritten(Writer):
    def __init__(
        self, findings: Findings, prefixes: Mapping[str, str], labels: Mapping[Term, str] = {}, *, runs: bool = False
    ) -> None:
        """With `runs`, the rows of tables are plain facts, which can be read back."""
        super().__init__(prefixes)
        usual, tables = text_writer(prefixes, labels).spelling, findings.tables
        self.spelling = Spelling(lambda term: usual[tables[term].predicate if term in tables else term])
        self._written, self._tables = findings.written, {} if runs else tables

    def atom(self, atom: Atom) -> str:
        if (table := self._tables.get(atom.predicate.name)) is None:
            return super().atom(atom)
        cells = (
            f"{column_name(title)} = {'_' if place is None else self.term(atom.terms[place])}"
            for title, place in table.columns
        )
        return f"{self.term(table.name)}({', '.join(cells)})"

    def statement(self, statement: Statement) -> str:
        if (written := self._written.get(statement)) is None:
            return super().statement(statement)
        return ExtendedWriter(self).statement(replace(written, label=statement.label))
