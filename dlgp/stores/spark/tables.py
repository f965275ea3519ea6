"""Tables that change, on Spark, whose data does not: each is a view of the union of some checkpointed parts.

Invariant: a part has no lineage. Its rows stay on the executors, and neither its plan nor its size estimate survives.
Spark's own checkpoint keeps the estimate, whose digits double with each round of joins.
"""

from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

from dlgp.stores.spark.connection import SMALL_ROWS, SparkConnection
from dlgp.stores.spark.driver import SparkFailure

MOST_PARTS = 6


class _Checkpoint(NamedTuple):
    frame: Any
    """A `Dataset` in the JVM."""
    rdd: Any
    size: int


class SparkTables:
    """A change that fails or runs out of time leaves the table as it was."""

    def __init__(self, connection: SparkConnection) -> None:
        self._connection = connection
        self._session = connection.spark._jsparkSession
        self._parts: dict[str, list[_Checkpoint]] = {}

    def create(self, name: str, sql: str) -> int:
        """Make a table from a select, which may read the one that it replaces. Returns its size."""
        part = self._checkpoint(sql)
        self._publish(name, [part])
        return part.size

    def append(self, name: str, sql: str) -> int:
        """Add the rows of a select to a table, or make it from them. Returns how many they are."""
        if len(self._parts.get(name, ())) >= MOST_PARTS:
            self._compact(name)
        part = self._checkpoint(sql)
        parts = [*self._parts.get(name, ()), part]
        self._publish(name, [each for each in parts if each.size] or parts[:1], part)
        return part.size

    def size(self, name: str) -> int:
        return sum(part.size for part in self._parts.get(name, ()))

    def drop(self, name: str) -> None:
        self._publish(name, [])

    def close(self) -> None:
        with suppress(SparkFailure):
            for name in list(self._parts):
                self.drop(name)

    def _compact(self, name: str) -> None:
        """Merge the newest parts, up to one that outweighs them, so that a row is copied only a few times."""
        older = list(self._parts[name])
        newest = [older.pop(), older.pop()]
        while older and older[-1].size <= 2 * sum(part.size for part in newest):
            newest.append(older.pop())
        partitions = 1 + sum(part.size for part in newest) // (10 * SMALL_ROWS)
        merged = self._connection.run(lambda: self._cut(_union(newest).coalesce(partitions)))
        self._publish(name, [*older, merged])

    def _checkpoint(self, sql: str) -> _Checkpoint:
        return self._connection.run(lambda: self._cut(self._session.sql(sql)))

    def _cut(self, frame: Any) -> _Checkpoint:
        reliable = self._connection.spark.sparkContext.getCheckpointDir() is not None
        rdd = (frame.checkpoint(True) if reliable else frame.localCheckpoint(False)).logicalPlan().rdd()
        size = rdd.count()
        bare = self._session.internalCreateDataFrame(rdd, frame.schema(), False)
        return _Checkpoint(bare.coalesce(1) if size <= SMALL_ROWS else bare, rdd, size)

    def _publish(self, name: str, parts: list[_Checkpoint], *spare: _Checkpoint) -> None:
        def publish() -> None:
            before = self._parts.pop(name, [])
            if not parts:
                self._session.catalog().dropTempView(name)
            else:
                self._parts[name] = parts
                if list(map(id, parts)) != list(map(id, before)):
                    _union(parts).createOrReplaceTempView(name)
            for part in (*before, *spare):
                if not any(part is kept for kept in parts):
                    part.rdd.context().unpersistRDD(part.rdd.id(), False)  # `unpersist` would log a warning

        self._connection.driver.call(publish)
        self._connection.expect(self.size(name))


def _union(parts: list[_Checkpoint]) -> Any:
    return reduce(lambda left, right: left.union(right), (part.frame for part in parts))
