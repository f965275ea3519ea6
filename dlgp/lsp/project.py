"""The files that belong together: those joined by `@import`, or else those of one folder."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from dlgp.api.input_summary import InputSummary
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.lsp.file import File
from dlgp.lsp.occurrences import Occurrence, Symbol
from dlgp.runtime.diagnostics import Diagnostic, has_errors
from dlgp.syntax.column_spots import ColumnSpot
from dlgp.syntax.extended_checks import extended_errors, lint_extended


@dataclass
class Project:
    """A project as one of its files sees it, at one moment."""

    file: File
    others: list[File] = field(default_factory=list)
    """Its other dlgp files, open or not."""
    inputs: dict[str, InputSummary | None] = field(default_factory=dict)
    """By path, the files that are not parsed here. None while a summary is being made."""

    @property
    def files(self) -> list[File]:
        return [self.file, *self.others]

    def places(self, symbol: Symbol) -> Iterator[tuple[File, Occurrence]]:
        """Variables and prefixes belong to their own file."""
        for file in self.files if symbol.kind in ("predicate", "constant") else [self.file]:
            yield from ((file, found) for found in file.symbols.get(symbol, ()))

    def summaries(self) -> Iterator[tuple[str, InputSummary]]:
        return ((path, summary) for path, summary in self.inputs.items() if summary)

    def columns(self, spot: ColumnSpot) -> Sequence[tuple[str, str]]:
        """The names and types of those of a table among the inputs."""
        tables = {name: found for _, summary in self.summaries() for name, found in summary.columns.items()}
        return tables.get(spot.term_among(tables, self.file.document.extended.pure.prefixes) or "", ())

    def defining_inputs(self, predicate: Predicate) -> list[tuple[str, InputSummary]]:
        return [(path, one) for path, one in self.summaries() if predicate in one.facts or predicate in one.derived]

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        """What `check` on the project says of this file.

        What is broken or not read yet may define a predicate, so while there is any, none is called undefined.
        """
        own = self.file.document
        program, defined = ExtendedProgram(Program()), set[Predicate]()
        program.extend(own.extended)
        for file in self.others:  # their facts and queries earn no warning here, and may be many
            other = file.document.extended
            defined |= file.fact_predicates
            program.extend(replace(other, pure=replace(other.pure, facts=[], queries=[]), queries=[]))
        for _, summary in self.summaries():
            defined.update(summary.facts, summary.derived)
        program.imports.clear()
        found = [
            one for one in extended_errors(program) + lint_extended(program, defined) if one.span.file == self.file.uri
        ]
        all_read = all(summary and summary.readable for summary in self.inputs.values())
        if not all_read or any(has_errors(file.document.diagnostics) for file in self.files):
            found = [one for one in found if one.code != "undefined-predicate"]
        return [*own.diagnostics, *self._missing_imports(), *found]

    def _missing_imports(self) -> Iterator[Diagnostic]:
        opened = {file.path for file in self.others}
        for path, directive in self.file.imports.items():
            if not (path in opened or os.path.exists(path)):
                hint = "the path is relative to this file"
                yield Diagnostic("error", "missing-file", f"there is no file {directive.path}", directive.span, hint)
