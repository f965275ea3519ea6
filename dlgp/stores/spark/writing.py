"""Changing a store's tables. New facts go into new files. A partition that loses a fact is written anew.

Predicates of one arity go through Spark together, told apart by the column `t`, since each job has a fixed cost.
Nothing here is visible until the caller publishes a manifest with the resulting tables.
"""

import uuid
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from dlgp.engines.sql.layout import column_names, table_name
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Term
from dlgp.stores.spark.connection import SparkConnection
from dlgp.stores.spark.facts import table_view
from dlgp.stores.spark.folders import Folder
from dlgp.stores.spark.manifest import TABLES, Partition, Table
from dlgp.stores.spark.tables import SparkTables

INCOMING = "incoming"
SELECTS_PER_JOB = 40
MOST_SMALL_FILES = 8
SMALL_BYTES = 16 << 20

Key = tuple[Predicate, Term]
"""A partition's predicate and confidence."""


class SparkWriter:
    def __init__(self, connection: SparkConnection, folder: Folder, tables: Mapping[Predicate, Table]) -> None:
        self.tables = {predicate: dict(table) for predicate, table in tables.items()}
        self._connection = connection
        self._folder = folder
        self._checkpoints = SparkTables(connection)
        self._changes = connection.name()

    def add(self, incoming: Mapping[Predicate, Sequence[tuple[str, Term]]]) -> int:
        """Add selects, each with a confidence. A fact keeps its highest. Returns how many facts were new."""
        new = 0
        for group in _groups({predicate: len(selects) for predicate, selects in incoming.items()}):
            self._connection.budget.status = f"loading {group[0].name}: {new:,} new facts so far"
            key = _key(group[0])
            rows = " UNION ALL ".join(
                f"SELECT '{table_name(predicate)}' AS t, *, '{confidence}' AS confidence FROM ({sql}) p"
                for predicate in group
                for sql, confidence in incoming[predicate]
            )
            best = f"SELECT {key}, max(confidence) AS confidence FROM ({rows}) r GROUP BY {key}"
            if stored := self._stored([(found, c) for found in group for c in self.tables.get(found, ())]):
                changes = (
                    f"SELECT {key}, n.confidence, s.confidence AS former FROM ({best}) n"
                    f" LEFT JOIN ({stored}) s USING ({key}) WHERE s.confidence IS NULL OR s.confidence < n.confidence"
                )
            else:
                changes = f"SELECT *, string(NULL) AS former FROM ({best}) n"
            new += self._apply(group, changes)
        return new

    def remove(self, predicate: Predicate, sql: str) -> None:
        if stored := self._stored([(predicate, confidence) for confidence in self.tables.get(predicate, ())]):
            listed = f"{_key(predicate)}, string(NULL) AS confidence, s.confidence AS former"
            columns = ", ".join(column_names(predicate.arity))
            self._apply([predicate], f"SELECT {listed} FROM ({stored}) s SEMI JOIN ({sql}) r USING ({columns})")

    def close(self) -> None:
        self._checkpoints.close()

    def _apply(self, group: Sequence[Predicate], changes: str) -> int:
        """Move each fact from its `former` confidence to its new `confidence`; either may be NULL."""
        if not self._checkpoints.create(self._changes, changes):
            return 0
        predicates = {table_name(predicate): predicate for predicate in group}
        gains: Counter[Key] = Counter()
        losses: Counter[Key] = Counter()
        for name, confidence, former, count in self._connection.query(
            f"SELECT t, confidence, former, count(*) FROM {self._changes} GROUP BY t, confidence, former"
        ):
            if confidence:
                gains[predicates[name], confidence] += count
            if former:
                losses[predicates[name], former] += count
        rewritten = sorted({*losses, *filter(self._is_scattered, gains)})
        key = _key(group[0])
        rows = f"SELECT {key}, confidence FROM {self._changes} WHERE confidence IS NOT NULL"
        if stored := self._stored(rewritten):
            rows += f" UNION ALL SELECT s.* FROM ({stored}) s ANTI JOIN {self._changes} USING ({key})"
        files = self._write(rows, key)
        for predicate, confidence in {*gains, *losses}:
            table, at = self.tables.setdefault(predicate, {}), (predicate, confidence)
            old = table.pop(confidence, Partition(0, {}))
            if size := old.rows + gains[at] - losses[at]:
                kept = {} if at in rewritten else old.files
                table[confidence] = Partition(size, {**kept, **files[table_name(predicate), confidence]})
        self.tables = {predicate: table for predicate, table in self.tables.items() if table}
        return gains.total() - losses.total()

    def _write(self, rows: str, key: str) -> dict[tuple[str, Term], dict[str, int]]:
        """The new files, by table and confidence. Sorted rows compress better, and let readers skip row groups."""
        hint = "COALESCE(1)" if self._connection.is_small else "REBALANCE(t, confidence)"
        sql = f"SELECT /*+ {hint} */ * FROM ({rows}) w SORT BY t, confidence, {key}"
        incoming = f"{INCOMING}/{uuid.uuid4().hex}"  # the tasks of a cancelled load may still be writing elsewhere
        spark, target = self._connection.spark, self._folder.uri(incoming)
        self._connection.run(lambda: spark.sql(sql).write.parquet(target, partitionBy=["t", "confidence"]))
        files: dict[tuple[str, Term], dict[str, int]] = {}
        for name, size in sorted(self._folder.files(incoming).items()):
            if name.endswith(".parquet"):
                table, confidence, file = name.split("/")[2:]
                table = table.removeprefix("t=")
                self._folder.move(name, moved := f"{TABLES}/{table}/{confidence}/{file}")
                files.setdefault((table, confidence.removeprefix("confidence=")), {})[moved] = size
        return files

    def _stored(self, partitions: Sequence[Key]) -> str:
        """A select of the stored rows of these partitions, or "" if there are none."""
        chosen: dict[Predicate, dict[Term, Partition]] = {}
        for predicate, confidence in partitions:
            chosen.setdefault(predicate, {})[confidence] = self.tables[predicate][confidence]
        return " UNION ALL ".join(
            f"SELECT '{table_name(found)}' AS t, * FROM {table_view(self._connection, self._folder, found, table)}"
            for found, table in chosen.items()
        )

    def _is_scattered(self, key: Key) -> bool:
        """Whether many small loads have left the partition in files that are best merged."""
        sizes = self.tables.get(key[0], {}).get(key[1], Partition(0, {})).files.values()
        return len(sizes) >= MOST_SMALL_FILES and sum(sizes) < SMALL_BYTES * len(sizes) // MOST_SMALL_FILES


def _key(predicate: Predicate) -> str:
    return ", ".join(["t", *column_names(predicate.arity)])


def _groups(widths: Mapping[Predicate, int]) -> Iterator[list[Predicate]]:
    group: list[Predicate] = []
    for predicate in sorted(widths, key=lambda found: (found.arity, found.name)):
        if group and (predicate.arity != group[0].arity or sum(map(widths.__getitem__, group)) >= SELECTS_PER_JOB):
            yield group
            group = []
        group.append(predicate)
    if group:
        yield group
