"""The values of terms in a database: their order, functions of them, and totals.

The database handles plain numbers and plain texts. Any other term goes to Python, once however often it occurs.
A "table" here is whatever can follow FROM, and an "origin" is a select of terms in a column `id`.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from dlgp.engines.sql.engine import SqlEngine
from dlgp.engines.sql.layout import column_names, listed
from dlgp.engines.steps import Calls
from dlgp.logic.function_sql import Sql
from dlgp.logic.operands import comparison_key
from dlgp.logic.terms import Row

UNORDERED, NUMBER, TEXT = 0, 1, 2
_KINDS = {"": UNORDERED, "number": NUMBER, "text": TEXT, "boolean": 3, "date": 4, "dateTime": 5}
PLAIN_NUMBER = r"-?[0-9]{1,18}([.][0-9]{1,9})?"
"""Those that a `DECIMAL(27, 9)` holds exactly, and whose sum 38 digits hold."""
PAGE = 100_000
"""The rows that are decoded between two looks at the budget."""


class SqlValues(ABC):
    def __init__(self, engine: SqlEngine) -> None:
        self._engine = engine

    @abstractmethod
    def _readings(self, ids: str) -> str:
        """A select of each `id` of a table, with its `number` and its `text`, or NULL where it is not plain."""

    @abstractmethod
    def _ranked(self, ids: str) -> str:
        """A select of each `id` of a table, with its `kind` and `place`, or NULL where Python must find them."""

    @abstractmethod
    def _integers(self, rows: Sequence[tuple[Any, int, int]]) -> str:
        """A select of these values of `id`, `kind` and `place`."""

    @abstractmethod
    def _term(self, value: str, kind: str) -> str:
        """What `_interned` takes for the value of an expression, of a kind that `Sql.gives` names."""

    @abstractmethod
    def _interned(self, table: str, width: int) -> str:
        """A select of the rows whose `result` is not NULL: their first columns, and then the term for that."""

    @abstractmethod
    def _sql(self, function: str, calls: Calls) -> Sql | None:
        """The function's SQL, if this database has it."""

    def ranks(self, origins: Sequence[str]) -> str:
        """A table of constants, by `id`. Two are `==` if `kind` and `place` agree; `place` orders a kind."""
        session = self._engine.session
        ranked = self._engine.scratch(self._ranked(self._distinct(origins))).sql
        if not (keys := self._keys(f"SELECT id FROM {ranked} WHERE kind IS NULL")):
            return ranked
        kinds = ", ".join(str(_KINDS[kind]) for kind in keys)  # places are only comparable if one hand gave them all
        for kind, members in self._keys(f"SELECT id FROM {ranked} WHERE kind IN ({kinds})").items():
            keys[kind] += members
        rows = []
        for kind, members in keys.items():
            values = {value for _, value in members}
            places = {value: place for place, value in enumerate(sorted(values) if kind else values)}
            rows += [(cell, _KINDS[kind], places[value]) for cell, value in members]
            session.budget.check_time()
        kept = f"SELECT id, kind, place FROM {ranked} WHERE kind NOT IN ({kinds})"
        return self._engine.scratch(f"{kept} UNION ALL {self._integers(rows)}").sql

    def applied(self, function: str, arguments: str, width: int, calls: Calls) -> str:
        """A table of those of the distinct rows of arguments that have a value, each followed by it."""
        columns, done, budget = column_names(width), None, self._engine.budget
        rest = f"SELECT {listed(columns)} FROM {arguments} a"
        if width and (sql := self._sql(function, calls)):
            ids = self._distinct([f"SELECT {column} AS id FROM {arguments} a" for column in columns])
            read = self._engine.scratch(f"SELECT id, {sql.takes} FROM ({self._readings(ids)}) r").sql
            operands = [f"r{column}.{sql.takes}" for column in columns]
            plain = " AND ".join(f"{operand} IS NOT NULL" for operand in operands)
            joins = " ".join(f"JOIN {read} r{column} ON r{column}.id = a.{column}" for column in columns)
            value = f"CASE WHEN {plain} THEN {sql.expression(*operands)} END"
            valued = f"(SELECT a.*, {value} AS value FROM {arguments} a {joins}) v"
            table = self._engine.scratch(
                f"SELECT {listed(columns)}, {self._term('value', sql.gives)} AS result FROM {valued}"
            )
            done = self._engine.scratch(self._interned(table.sql, width))
            if done.size == table.size:
                return done.sql
            rest = f"SELECT {listed(columns)} FROM {table.sql} WHERE result IS NULL"
        found = []
        for row in self.fetched(rest) if width else [()] * len(self._engine.session.query(rest)):
            if budget.alarm:
                budget.check()
            if (result := calls.value(function, row)) is not None:
                found.append((*row, result))
        return self.with_rows(done.sql if done else None, found, width + 1)

    def totals(self, function: str, tuples: str, width: int, origin: str, calls: Calls) -> tuple[str, str | None]:
        """Tables of the groups of tuples: those with a total, each followed by it, and those left to Python, if any.

        The first `width` columns are the group, and the next one is what is aggregated.
        """
        keys, first = column_names(width), f"c{width + 1}"
        by = f" GROUP BY {', '.join(keys)}" if keys else " HAVING count(*) > 0"
        if function in ("min", "max"):
            return self._extremes(function, tuples, keys, origin, calls)
        value, source = "count(*)", f"{tuples} t"
        if function == "sum":
            numbers = f"(SELECT id, number FROM ({self._readings(self._distinct([origin]))}) r)"
            value = "CASE WHEN count(number) = count(*) THEN sum(number) END"
            source += f" JOIN {numbers} n ON n.id = t.{first}"
        valued = f"(SELECT {listed(keys)}, {value} AS value FROM {source}{by}) v"
        table = self._engine.scratch(f"SELECT {listed(keys)}, {self._term('value', 'number')} AS result FROM {valued}")
        done = self._engine.scratch(self._interned(table.sql, width))
        return done.sql, f"(SELECT * FROM {table.sql} WHERE result IS NULL)" if done.size < table.size else None

    def fetched(self, select: str) -> Iterator[Row]:
        session = self._engine.session
        rows = session.query(select)
        for start in range(0, len(rows), PAGE):
            yield from map(tuple, session.decode(rows[start : start + PAGE]))

    def with_rows(self, table: str | None, rows: Sequence[Row], arity: int) -> str:
        tables = [table] if table else []
        if rows:
            tables += [self._engine.scratch(sql).sql for sql in self._engine.session.stage(rows, arity)]
        selects = [f"SELECT {listed(column_names(arity))} FROM {one} w" for one in tables]
        return f"({' UNION ALL '.join(selects) or self._engine.nothing(arity)})"

    def _extremes(
        self, function: str, tuples: str, keys: list[str], origin: str, calls: Calls
    ) -> tuple[str, str | None]:
        """A group of several kinds, or with two spellings of its extreme, is left to Python."""
        first, ranks = f"c{len(keys) + 1}", self.ranks([origin])
        ranked = f"(SELECT t.*, r.kind, r.place FROM {tuples} t JOIN {ranks} r ON r.id = t.{first})"
        window = f"OVER (PARTITION BY {', '.join(keys)})" if keys else "OVER ()"
        marked = f"(SELECT *, {function}(place) {window} AS best FROM {ranked} k) m"
        winner = f"CASE WHEN place = best THEN {first} END"
        clear = f"min(kind) = max(kind) AND min(kind) <> {UNORDERED} AND min({winner}) = max({winner})"
        by = f" GROUP BY {', '.join(keys)}" if keys else " HAVING count(*) > 0"
        chosen = f"CASE WHEN {clear} THEN min({winner}) END"
        table = self._engine.scratch(f"SELECT {listed(keys)}, {chosen} AS winner FROM {marked}{by}").sql
        winners = self._engine.scratch(f"SELECT DISTINCT winner AS c1 FROM {table} WHERE winner IS NOT NULL").sql
        spelled = self.applied("least", winners, 1, calls)  # which gives the one spelling
        cells = listed([*(f"g.{key}" for key in keys), "s.c2"])
        done = f"(SELECT {cells} FROM {table} g JOIN {spelled} s ON s.c1 = g.winner)"
        declined = f"SELECT * FROM {table} WHERE winner IS NULL"
        return done, f"({declined})" if self._engine.session.query(f"{declined} LIMIT 1") else None

    def _distinct(self, origins: Sequence[str]) -> str:
        constant = self._engine.session.dialect.is_constant.format("id")
        return f"(SELECT DISTINCT id FROM ({' UNION ALL '.join(dict.fromkeys(origins))}) u WHERE {constant})"

    def _keys(self, select: str) -> dict[str, list[tuple[Any, Any]]]:
        """For each kind, the cells of a select, each with what it is compared by."""
        session, keys = self._engine.session, defaultdict(list)
        rows = session.query(select)
        for start in range(0, len(rows), PAGE):
            page = rows[start : start + PAGE]
            for (cell,), (term,) in zip(page, session.decode(page), strict=True):
                if session.budget.alarm:
                    session.budget.check()
                kind, value = comparison_key(term)
                keys[kind].append((cell, value))
        return keys


def number_spelling(text: str) -> str:
    """The one spelling of an exact number, from a database's text for it."""
    return f"CASE WHEN contains({text}, '.') THEN regexp_replace({text}, '[.]?0*$', '') ELSE {text} END"
