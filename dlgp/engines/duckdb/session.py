"""The SQL engine's session on a temporary DuckDB database."""

from collections.abc import Collection, Container, Iterator, Mapping
from typing import Any

from dlgp.engines.duckdb.connection import ROW_GROUP, TemporaryConnection
from dlgp.engines.duckdb.dictionary import Dictionary
from dlgp.engines.duckdb.loading import Loader
from dlgp.engines.duckdb.spool_loading import SpoolLoader
from dlgp.engines.sql.session import Dialect, InPlace
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget


class DuckDBSession(TemporaryConnection):
    dialect = Dialect(
        term_type="INTEGER",
        is_constant="{} > 0",
        fresh_null="(-({}))::INTEGER",
        sample="hash(rowid) % {} = 0",
        hash_joins=True,
        recursion=True,
        morsel=ROW_GROUP,
        create="CREATE TABLE",
    )

    def __init__(self, budget: Budget, null_prefix: str = "d") -> None:
        super().__init__(budget)
        self._dictionary = Dictionary(self, null_prefix)
        self.null_prefix = self._dictionary.invented
        """With its number, the name of a null that the chase invents."""
        self._loader = Loader(self, self._dictionary)
        self._spools = SpoolLoader(self, self._dictionary, self._loader)

    def spell(self, terms: Collection[Term]) -> Mapping[Term, str]:
        return self._dictionary.spell(terms)

    def decode(self, rows: list[tuple[Any, ...]]) -> list[Row]:
        return self._dictionary.decode(rows)

    def learn(self, keys: str) -> str:
        return self._dictionary.learn(keys)

    def reserve_nulls(self, count: int) -> int:
        return self._dictionary.reserve(count)

    def stage(self, rows: Collection[Row], arity: int) -> Iterator[str]:
        return (sql for _, sql in self._loader.batches([(Predicate("_staged", arity), rows)]))

    def stage_program(
        self, program: Program, wanted: Container[Predicate] | None, scope: str
    ) -> Iterator[tuple[Predicate, str | InPlace]]:
        return self._spools.program(program, wanted, scope)
