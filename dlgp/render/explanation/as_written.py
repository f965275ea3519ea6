"""Proofs use a plain statement in place of each extended one. This shows the statement that the user wrote."""

from collections.abc import Mapping
from dataclasses import replace

from dlgp.explanation.findings import Findings
from dlgp.logic.columns import Spelling
from dlgp.logic.formulas import Statement
from dlgp.logic.terms import Term
from dlgp.render.labels import text_writer
from dlgp.syntax.extended_writer import ExtendedWriter
from dlgp.syntax.writer import Writer


class AsWritten(Writer):
    def __init__(self, findings: Findings, prefixes: Mapping[str, str], labels: Mapping[Term, str] = {}) -> None:
        super().__init__(prefixes)
        usual, names = text_writer(prefixes, labels).spelling, findings.names
        self.spelling = Spelling(lambda term: usual[names.get(term, term)])
        self._written = findings.written

    def statement(self, statement: Statement) -> str:
        if (written := self._written.get(statement)) is None:
            return super().statement(statement)
        return ExtendedWriter(self).statement(replace(written, label=statement.label))
