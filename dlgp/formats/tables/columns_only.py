"""A table whose facts by position are held elsewhere, and whose columns can still be named."""

from collections.abc import Collection, Mapping, Sequence

from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import Predicate
from dlgp.logic.tables import NamedTable, TableColumn, Tabular, columns_in
from dlgp.logic.terms import Term


class ColumnsOnly(BaseSource):
    def __init__(self, source: Tabular) -> None:
        self.name, self._source = source.name, source

    def predicates(self) -> Collection[Predicate]:
        return ()

    def table_names(self) -> Collection[Term]:
        return self._source.table_names()

    def named_table(self, name: Term) -> NamedTable | None:
        return self._source.named_table(name)

    def table_previews(self) -> Mapping[Term, Sequence[TableColumn]]:
        return columns_in([self._source])
