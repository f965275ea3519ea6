"""The SQL engine on a temporary DuckDB database, which also sorts and decodes its results."""

from collections.abc import Iterator, Sequence

from dlgp.engines.duckdb.session import DuckDBSession
from dlgp.engines.duckdb.sorting import Unsorted, sorted_rows
from dlgp.engines.sql.engine import SqlEngine
from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.tables import Table
from dlgp.logic.columns import Facts
from dlgp.logic.formulas import Predicate, Query
from dlgp.logic.terms import Row

FEW_ROWS = 2_000
"""Python sorts fewer rows in less time than the statements take."""
GROUP_CELLS = 8_000_000
GROUP_COLUMNS = 300
"""Tables are sorted together, which decodes a term once for all of them, up to so many cells and columns."""


class DuckDBEngine(SqlEngine):
    session: DuckDBSession

    def sorted_answers(self, union: Sequence[Query], synonyms: Sequence[Row] = ()) -> Sequence[Row]:
        with self.scratch_tables():
            if not (answers := self._answers(union, True)):
                return []
            if not answers.terms:
                return self._fetch(answers)
            table = self._table(answers.unique, len(answers.terms))
            if synonyms and table.size:
                table = self._under_all_names(table, synonyms)
            if table.size < FEW_ROWS:
                return sorted(self._decoded(table)) if table.size else []
            unsorted = Unsorted(table.sql, table.arity, table.size)
            return sorted_rows(self.session, [unsorted], self.session.null_prefix)[0]

    def sorted_facts(self, predicates: Sequence[Predicate]) -> Iterator[Facts]:
        for group in self._groups(predicates):
            wide = [predicate for predicate in group if predicate.arity]
            tables = [Unsorted(self._tables[found].since(0).sql, found.arity, self.size(found)) for found in wide]
            rows = iter(sorted_rows(self.session, tables, self.session.null_prefix) if tables else ())
            for predicate in group:
                yield predicate, next(rows) if predicate.arity else [()]

    def _decoded(self, table: Table) -> list[Row]:
        return self.session.decode(self.session.query(f"FROM {table.sql}"))

    def _groups(self, predicates: Sequence[Predicate]) -> Iterator[list[Predicate]]:
        group: list[Predicate] = []
        cells = 0
        for predicate in predicates:
            more = self.size(predicate) * predicate.arity
            if group and (cells + more > GROUP_CELLS or sum(found.arity for found in group) >= GROUP_COLUMNS):
                yield group
                group, cells = [], 0
            group.append(predicate)
            cells += more
        yield group

    def _under_all_names(self, table: Table, synonyms: Sequence[Row]) -> Table:
        if table.size * table.arity < len(synonyms):  # sending them all would take longer than the answers do
            terms = set().union(*self._decoded(table))
            if not (synonyms := [pair for pair in synonyms if pair[0] in terms]):
                return table
        pairs = [*synonyms, *{(representative, representative) for representative, _ in synonyms}]
        names = " UNION ALL ".join(f"FROM {self._table(sql, 2).sql}" for sql in self.session.stage(pairs, 2))
        columns = column_names(table.arity)
        listed = ", ".join(f"coalesce(n{column}.c2, t.{column}) AS {column}" for column in columns)
        joins = " ".join(f"LEFT JOIN ({names}) n{column} ON n{column}.c1 = t.{column}" for column in columns)
        return self._table(f"SELECT DISTINCT {listed} FROM {table.sql} t {joins}", table.arity)
