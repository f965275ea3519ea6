"""Spark SQL in a session of our own, so that our views and settings never reach the user's.

A job on a few rows costs far more to plan, compile and shuffle than to run. So as long as all the data that the
connection has met is small, it runs each statement as one interpreted task.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count, islice
from typing import Any, TypeVar

from pyspark.sql import DataFrame, DataFrameReader, SparkSession

from dlgp.runtime.limits import Budget
from dlgp.stores.spark.driver import SparkDriver

Result = TypeVar("Result")

SMALL_ROWS = 20_000
BATCH_ROWS = 50_000
PARTITIONS_PER_CORE = 2

_REQUIRED = {
    # What `quoted` and the patterns rely on: users' text stays text.
    "spark.sql.variable.substitute": "false",
    "spark.sql.parser.escapedStringLiterals": "false",
    # A file that cannot be read is an error, never fewer facts.
    "spark.sql.files.ignoreMissingFiles": "false",
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.crossJoin.enabled": "true",
    # Neither pays for its time on our plans.
    "spark.sql.constraintPropagation.enabled": "false",
    "spark.sql.ui.explainMode": "simple",
}
_WHILE_SMALL = {
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.defaultSizeInBytes": "1",
    "spark.sql.maxSinglePartitionBytes": str(1 << 62),
    "spark.sql.shuffle.partitions": "1",
}


class SparkConnection:
    def __init__(self, driver: SparkDriver, settings: Mapping[str, str], budget: Budget) -> None:
        self.driver = driver
        self.budget = budget
        self.is_small = True
        self._names = count(1)
        self._usual: dict[str, str | None] = {}
        self.spark = driver.call(lambda: self._open(settings))

    def run(self, work: Callable[[], Result]) -> Result:
        return self.driver.call(work, self.budget)

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        return list(map(tuple, self.run(lambda: self.spark.sql(sql).collect())))

    def stream(self, sql: str) -> Iterator[list[tuple[Any, ...]]]:
        """The rows in batches, with one partition at a time on the driver."""
        if self.is_small:
            yield from filter(None, [self.query(sql)])
            return
        rows = self.run(lambda: self.spark.sql(sql).toLocalIterator())
        while batch := self.run(lambda: list(map(tuple, islice(rows, BATCH_ROWS)))):
            yield batch

    def expect(self, rows: int) -> None:
        """Take note of data of this size."""
        if self.is_small and rows > SMALL_ROWS:
            self.is_small = False
            self.driver.call(lambda: self._configure(self.spark, self._usual))

    def text(self, uri: str) -> str:
        """A view of a file's lines, in the column `value`."""
        return self.view(lambda: self._reader().text(uri))

    def parquet(self, base: str, uris: Sequence[str], columns: Sequence[str]) -> str:
        """A view of exactly these files. Folders between `base` and them give the last columns."""
        schema = ", ".join(f"{column} STRING" for column in columns)
        return self.view(lambda: self._reader().schema(schema).option("basePath", base).parquet(*uris))

    def borrow(self, other: "SparkConnection", sql: str) -> str:
        """A view of the rows that a select gives in another connection."""

        def borrowed() -> DataFrame:
            frame = other.spark._jsparkSession.sql(sql)
            rows = frame.queryExecution().toRdd()
            return DataFrame(self.spark._jsparkSession.internalCreateDataFrame(rows, frame.schema(), False), self.spark)

        return self.view(borrowed)

    def view(self, make: Callable[[], DataFrame]) -> str:
        name = self.name()
        self.run(lambda: make().createOrReplaceTempView(name))
        return name

    def name(self) -> str:
        return f"dlgp_v{next(self._names)}"

    def _reader(self) -> DataFrameReader:
        return self.spark.read.option("__globPaths__", "false")  # a path with `*` or `[` is a path

    def _open(self, settings: Mapping[str, str]) -> SparkSession:
        parent = self.driver.session
        spark = parent.newSession()
        inherited = parent.conf.getAll | dict(settings)
        if self.driver.is_local:
            partitions = PARTITIONS_PER_CORE * parent.sparkContext.defaultParallelism
            inherited.setdefault("spark.sql.shuffle.partitions", str(partitions))
        present = spark.conf.getAll
        for name, value in inherited.items():
            if present.get(name) != value and (not name.startswith("spark.") or spark.conf.isModifiable(name)):
                spark.conf.set(name, value)
        self._usual = {name: inherited.get(name) for name in _WHILE_SMALL}
        self._configure(spark, _REQUIRED | _WHILE_SMALL)
        return spark

    @staticmethod
    def _configure(spark: SparkSession, settings: Mapping[str, str | None]) -> None:
        for name, value in settings.items():
            if value is None:
                spark.conf.unset(name)
            elif spark.conf.get(name) != value:  # setting a deprecated name logs a warning
                spark.conf.set(name, value)


def quoted(text: str) -> str:
    """A string in Spark SQL, where a backslash escapes."""
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"
