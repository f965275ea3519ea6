"""The facts of a store as a source. Spark reads them in place, and opens no partition below the least confidence."""

from collections.abc import Collection, Iterator, Mapping

from dlgp.engines.sql.layout import column_names
from dlgp.engines.store_protocol import weighted_predicate
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Row
from dlgp.stores.spark.connection import SparkConnection
from dlgp.stores.spark.folders import Folder
from dlgp.stores.spark.manifest import Manifest, Table, table_folder


class ParquetFacts(BaseSource):
    """It stays as the store was when the manifest was read."""

    def __init__(
        self, name: str, connection: SparkConnection, folder: Folder, manifest: Manifest, least: float | None = None
    ) -> None:
        self.name = name
        self.driver = connection.driver
        self._connection = connection
        self._folder = folder
        self._manifest = manifest
        self._views: dict[Predicate, str] = {}
        self._tables: Mapping[Predicate, Table] = manifest.trusted(least or 0)
        self._stored = {found if least is None else weighted_predicate(found): found for found in self._tables}

    def weighted(self, least: float) -> "ParquetFacts":
        return ParquetFacts(self.name, self._connection, self._folder, self._manifest, least)

    def lowest_confidence(self) -> float:
        return self._manifest.lowest_confidence()

    def predicates(self) -> Collection[Predicate]:
        return sorted(self._stored)

    def size(self, predicate: Predicate) -> int:
        return sum(part.rows for part in self._tables[self._stored[predicate]].values())

    def count(self) -> int:
        return self.estimate()

    def select(self, predicate: Predicate, connection: SparkConnection | None = None) -> str:
        """The predicate's rows, which are distinct, for the store's own connection or another."""
        stored = self._stored[predicate]
        if connection is None and predicate in self._views:
            return self._views[predicate]
        view = table_view(connection or self._connection, self._folder, stored, self._tables[stored])
        columns = column_names(stored.arity) + [f"confidence AS c{predicate.arity}"] * (predicate != stored)
        sql = f"SELECT {', '.join(columns)} FROM {view}"
        return sql if connection else self._views.setdefault(predicate, sql)

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        return self._connection.stream(f"{self.select(predicate)} ORDER BY {', '.join(column_names(predicate.arity))}")


def table_view(connection: SparkConnection, folder: Folder, predicate: Predicate, partitions: Table) -> str:
    """A view of some partitions of a table, with the columns `c1` to `cN` and `confidence`."""
    connection.expect(sum(part.rows for part in partitions.values()))
    files = [folder.uri(name) for part in partitions.values() for name in part.files]
    columns = [*column_names(predicate.arity), "confidence"]
    return connection.parquet(folder.uri(table_folder(predicate)), files, columns)
