"""The tables of the SQL engine, with what the planner needs to know of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dlgp.engines.join_order import sample_size, sampled_fan_out
from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.session import Session

SMALL = 30
"""A table of no more rows needs neither indexes nor statistics."""
LARGE = 2_000
"""From this size on, recent rows are found by an index."""
ALWAYS = range(1 << 31)


class Table:
    """Distinct rows in the columns `c1` to `cN`. A predicate's table also has `stamp`, unless it is borrowed."""

    def __init__(self, session: Session, name: str, arity: int, size: int = 0) -> None:
        self.sql = name
        self.arity = arity
        self.size = size
        self.borrowed = False
        """Whether it is a stored table, which must be copied before it is changed."""
        self._session = session
        self._indexes: list[list[str]] = []
        self._analysed_at = 0
        self._arrivals: list[tuple[int, int]] = []
        self._sample: list[tuple[Any, ...]] = []
        self._sampled_at = 0
        self._fan_outs: dict[tuple[int, ...], float] = {}
        self._counts: dict[str, tuple[int, dict[int, int]]] = {}

    def grow(self, count: int, stamp: int) -> None:
        if count:
            self.size += count
            self._arrivals.append((stamp, count))
            self.analyse()

    @property
    def first_stamp(self) -> int:
        return self._arrivals[0][0]

    def analyse(self) -> None:
        statement = self._session.dialect.analyse
        if statement and not self.borrowed and self.size > max(SMALL, 2 * self._analysed_at):
            with self._session.budget.unlimited():  # the rows are in, so the caller must learn of them
                self._session.change(statement.format(self.sql))
            self._analysed_at = self.size

    def prepare(self, keys: tuple[int, ...]) -> None:
        if keys and self.size > SMALL:
            self._index([f"c{position + 1}" for position in keys])

    def since(self, stamp: int) -> "Delta":
        count = 0
        for arrived, added in reversed(self._arrivals):
            if arrived < stamp:
                if count and self.size > max(LARGE, 20 * count):
                    self._index(["stamp"])
                newer = f"(SELECT * FROM {self.sql} WHERE stamp >= {stamp}) d"
                return Delta(self, newer, min(count, self.size), ALWAYS[stamp:])
            count += added
        return Delta(self, self.sql, self.size)

    def before(self, stamp: int) -> "Delta":
        """The older rows. Its size may be an overestimate, since rows may have been removed."""
        if not self._arrivals or self._arrivals[-1][0] < stamp:
            return Delta(self, self.sql, self.size)
        older = min(self.size, sum(added for arrived, added in self._arrivals if arrived < stamp))
        return Delta(self, f"(SELECT * FROM {self.sql} WHERE stamp < {stamp}) o", older, ALWAYS[:stamp])

    def count(self, test: str, stamps: range) -> int:
        """At most how many rows with those stamps pass the test. Each row is tested once, and may be gone since."""
        done, counts = self._counts.get(test, (0, {}))
        if done < len(self._arrivals):
            first = self._arrivals[done][0]
            if self.borrowed:
                counts[first] = self._session.query(f"SELECT count(*) FROM {self.sql} WHERE {test}")[0][0]
            else:
                recent = f"{self.sql} WHERE stamp >= {first} AND {test}"
                counts.update(self._session.query(f"SELECT stamp, count(*) FROM {recent} GROUP BY stamp"))
            self._counts[test] = len(self._arrivals), counts
        return sum(count for stamp, count in counts.items() if stamp in stamps)

    def fan_out(self, keys: tuple[int, ...]) -> float:
        if not keys or len(keys) == self.arity or self.size < 2:
            return 1 if keys else self.size
        if self.size > 2 * self._sampled_at:
            columns = ", ".join(column_names(self.arity))
            chosen = self._session.dialect.sample.format(1 + self.size // sample_size(self.size), columns=columns)
            self._sample = self._session.query(f"SELECT {columns} FROM {self.sql} WHERE {chosen}")
            self._sampled_at, self._fan_outs = self.size, {}
        if keys not in self._fan_outs:
            self._fan_outs[keys] = sampled_fan_out(self._sample, self._sampled_at, keys)
        return self._fan_outs[keys]

    def is_key(self, keys: tuple[int, ...]) -> bool:
        """Whether no two rows agree on these positions. The sample decides most cases, and a count the others."""
        if self.fan_out(keys) > 1:
            return False
        columns = ", ".join(f"c{position + 1}" for position in keys) or "1"
        distinct = self._session.query(f"SELECT count(*) FROM (SELECT DISTINCT {columns} FROM {self.sql}) k")[0][0]
        return bool(distinct == self.size)

    def sampled(self, position: int) -> Sequence[object]:
        return [row[position] for row in self._sample]

    def _index(self, columns: list[str]) -> None:
        key = self._session.dialect.index_key
        if key and not self.borrowed and all(index[: len(columns)] != columns for index in self._indexes):
            self._session.change(f"CREATE INDEX {self.sql}_i{len(self._indexes)} ON {self.sql} ({key(columns)})")
            self._indexes.append(columns)


class Delta(NamedTuple):
    """The rows of a table that arrived in some span of time."""

    table: Table
    sql: str
    size: int
    stamps: range = ALWAYS

    def matching(self, test: str) -> "Delta":
        """The same rows, but with the number that pass the test as their size, for the planner."""
        return self._replace(size=min(self.size, self.table.count(test, self.stamps))) if test else self

    def fan_out(self, keys: tuple[int, ...]) -> float:
        return min(self.size, self.table.fan_out(keys)) if keys else self.size

    def sampled(self, position: int) -> Sequence[object]:
        return self.table.sampled(position) if self.size == self.table.size else ()

    def prepare(self, keys: tuple[int, ...]) -> None:
        self.table.prepare(keys)
