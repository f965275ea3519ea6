"""The user's own tables and views, read by the cell rule.

A NULL or empty cell is a null, named by a hash of its table, row and column. So it is the same null in every run, and
only rows that are alike throughout share nulls, which changes no answer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from hashlib import blake2b
from typing import NamedTuple

from dlgp.engines.sql.layout import column_names
from dlgp.formats.tables.cells import cell_term
from dlgp.logic.tables import TableColumn
from dlgp.logic.terms import Row, null
from dlgp.runtime.diagnostics import InputError
from dlgp.stores.relational.connection import Connection


class UserTable(NamedTuple):
    name: str
    columns: Sequence[TableColumn]
    estimate: int
    source: str = ""
    """What follows FROM, if not just its name."""
    unused: frozenset[int] = frozenset()
    """The positions that nothing looks at. They are not read, and hold 0."""

    def rows(
        self, connection: Connection, *, irregular_only: bool = False, limit: int | None = None
    ) -> Iterator[list[Row]]:
        """All the rows, or those that `regular_rows` leaves out."""
        columns = column_names(len(self.columns))
        irregular = " OR ".join(f"({connection.cell_term(column)}) IS NULL" for column in columns)
        sql = f"SELECT * FROM {self._texts(connection)}" + (f" WHERE {irregular}" if irregular_only else "")
        if limit is not None:
            sql = f"SELECT * FROM ({sql} LIMIT {limit}) few"
        try:
            for batch in connection.stream(sql):
                yield [tuple(map(cell_term, cells)) if all(cells) else self._with_nulls(cells) for cells in batch]
        except InputError as error:  # the database may not say which of many tables it was
            place = f" (in the table or view {self.name})"
            raise InputError(replace(found, message=found.message + place) for found in error.diagnostics) from None

    def regular_rows(self, connection: Connection) -> str:
        """A select for the rows whose cells the database can turn into terms by itself."""
        columns = column_names(len(self.columns))
        terms = ", ".join(f"{connection.cell_term(column)} AS {column}" for column in columns)
        regular = " AND ".join(f"{column} IS NOT NULL" for column in columns)
        return f"SELECT * FROM (SELECT {terms} FROM {self._texts(connection)}) terms WHERE {regular}"

    def _texts(self, connection: Connection) -> str:
        cells = ("'0'" if at in self.unused else connection.cell_text(one) for at, one in enumerate(self.columns))
        texts = ", ".join(f"{cell} AS c{at}" for at, cell in enumerate(cells, 1))
        return f"(SELECT {texts} FROM {self.source or connection.identifier(self.name)}) texts"

    def _with_nulls(self, cells: Sequence[str | None]) -> Row:
        row = blake2b(ascii((self.name, *cells)).encode(), digest_size=16).hexdigest()
        return tuple([cell_term(cell) if cell else null(f"t{row}_{at}") for at, cell in enumerate(cells)])
