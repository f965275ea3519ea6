"""The facts of a SQL engine: a table for each predicate, and scratch tables. `engine.py` applies rules to them.

A stored table is read in place, and copied to a temporary one when the run first changes its predicate.
Every statement that is not a select is in `_declare`, `_write`, `_delete`, `_table` or `_drop`, or concerns an index.
"""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from dlgp.engines.sql.layout import column_list, column_names
from dlgp.engines.sql.select import Joins, Select
from dlgp.engines.sql.session import InPlace, Session
from dlgp.engines.sql.tables import Table
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.runtime.limits import Budget


class FactTables:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._tables: dict[Predicate, Table] = {}
        self._scratch: list[str] = []
        self._names = 0
        self._clock = 0

    @property
    def budget(self) -> Budget:
        return self.session.budget

    @budget.setter
    def budget(self, budget: Budget) -> None:
        self.session.budget = budget

    def load(self, program: Program, wanted: Container[Predicate] | None, scope: str = "") -> None:
        for predicate, rows in self.session.stage_program(program, wanted, scope):
            if isinstance(rows, InPlace) and predicate not in self._tables:
                table = self._tables[predicate] = Table(self.session, rows.sql, predicate.arity)
                table.borrowed = True
                table.grow(rows.size, self._clock)
            else:
                sql = rows if isinstance(rows, str) else f"SELECT {column_list(predicate.arity)} FROM {rows.sql}"
                self._insert(predicate, Select(sql, any_row(predicate.arity), float("inf"), False))

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        staged = self.session.stage(rows, predicate.arity)
        return sum(self._insert(predicate, Select(sql, any_row(predicate.arity), len(rows), False)) for sql in staged)

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        if not self.size(predicate):
            return
        table = self._own(predicate)
        agree = " AND ".join(f"r.{column} = {table.sql}.{column}" for column in column_names(table.arity)) or "1 = 1"
        with self.scratch_tables():
            for sql in self.session.stage(rows, predicate.arity):
                stale = self._searchable(Select(sql, any_row(table.arity), len(rows), False), table.arity)
                self._delete(table, f"EXISTS (SELECT 1 FROM ({stale.sql}) r WHERE {agree})")

    def predicates(self) -> Collection[Predicate]:
        return [predicate for predicate, table in self._tables.items() if table.size]

    def size(self, predicate: Predicate) -> int:
        return self._tables[predicate].size if predicate in self._tables else 0

    def rows(self, predicate: Predicate, since: int = 0) -> Iterator[list[Row]]:
        if predicate in self._tables and (part := self._tables[predicate].since(since)).size:
            pattern = any_row(predicate.arity)
            if rows := self._fetch(self._joins(()).join(part, pattern, (), pattern)):
                yield rows

    def tick(self) -> int:
        self._clock += 1
        return self._clock

    def merge(self, replacements: Mapping[Term, Term]) -> Collection[Predicate]:
        changed = []
        with self.scratch_tables():
            for sql in self.session.stage(list(replacements.items()), 2):
                mapping = self._table(sql, 2)
                mapping.prepare((0,))
                changed += [found for found in self.predicates() if found.arity and self._replace(found, mapping.sql)]
        return changed

    def drop(self, predicate: Predicate) -> None:
        if (table := self._tables.pop(predicate, None)) and not table.borrowed:
            self._drop(table.sql)

    def recent(self, predicate: Predicate, since: int) -> int:
        """How many facts are stamped `since` or later, at most."""
        return self._tables[predicate].since(since).size if self.size(predicate) else 0

    def selection(self, predicate: Predicate, since: int = 0) -> str:
        """A select of the predicate's facts."""
        if not self.size(predicate) or not (part := self._tables[predicate].since(since)).size:
            return self.nothing(predicate.arity)
        return f"SELECT {column_list(predicate.arity)} FROM {part.sql}"

    def nothing(self, arity: int) -> str:
        """A select of no rows."""
        cells = (f"CAST(NULL AS {self.session.dialect.term_type}) AS {name}" for name in column_names(arity) or ["c0"])
        return f"SELECT {', '.join(cells)} WHERE 1 = 0"

    def store(self, predicate: Predicate, sql: str, distinct: bool = False) -> int:
        """Add the rows of a select. Returns how many were new."""
        return self._insert(predicate, Select(sql, any_row(predicate.arity), float("inf"), distinct))

    def scratch(self, sql: str) -> Table:
        """A table with the rows of a select, which lasts to the end of `scratch_tables`. It can have no index."""
        return self._table(sql, 0)

    @contextmanager
    def scratch_tables(self) -> Iterator[None]:
        """Scratch tables that an exception leaves behind go with the next call, or with the session."""
        yield
        with self.budget.unlimited():
            while self._scratch:
                self._drop(self._scratch.pop())

    def close(self) -> None:
        self.session.close()

    def _joins(self, terms: Iterable[Term]) -> Joins:
        constants = self.session.spell({term for term in terms if not is_variable(term)})
        return Joins(self.session.dialect, constants, self._materialise)

    def _replace(self, predicate: Predicate, mapping: str) -> bool:
        table, columns = self._tables[predicate], column_names(predicate.arity)
        stale = " OR ".join(f"{column} IN (SELECT c1 FROM {mapping})" for column in columns)
        listed = ", ".join(f"coalesce(m{column}.c2, s.{column}) AS {column}" for column in columns)
        lookups = " ".join(f"LEFT JOIN {mapping} m{column} ON m{column}.c1 = s.{column}" for column in columns)
        images = self._table(f"SELECT {listed} FROM (SELECT * FROM {table.sql} WHERE {stale}) s {lookups}", table.arity)
        if images.size:
            self._delete(self._own(predicate), stale)
            self._insert(predicate, Select(f"SELECT * FROM {images.sql}", any_row(table.arity), images.size, False))
        return bool(images.size)

    def _insert(self, predicate: Predicate, rows: Select, room: int | None = None) -> int:
        """Add the rows that are new, or more than `room` of them."""
        if not predicate.arity and self.size(predicate):
            return 0
        added = 0
        for part in self._prefixes(rows, room):
            fresh = part._replace(sql=part.unique, distinct=True)
            if table := self._tables.get(predicate) if self.size(predicate) else None:
                table.prepare(tuple(range(table.arity)))
                known = Select(f"SELECT * FROM {table.sql}", rows.terms, table.size, True)
                fresh = self._joins(()).without(fresh._replace(size=fresh.size / 8), known)
            if room is None:
                return self._append(predicate, fresh.sql)
            added += self._append(predicate, f"SELECT * FROM ({fresh.sql}) f LIMIT {room + 1 - added}")
            if added > room or (added and not predicate.arity):
                break
        return added

    def _prefixes(self, rows: Select, room: int | None) -> Iterator[Select]:
        """The rows. Under a limit on facts, growing `LIMIT`s come first, so that a huge join need not be finished."""
        length = 0 if room is None else 4 * room + 100_000
        while length:
            prefix = self._table(f"{rows.sql} LIMIT {length}", len(rows.terms))
            yield Select(f"SELECT * FROM {prefix.sql}", rows.terms, prefix.size, False)
            if prefix.size < length:
                return
            length *= 8
        yield rows

    def _append(self, predicate: Predicate, sql: str) -> int:
        if predicate in self._tables and self._tables[predicate].borrowed:
            if not (fresh := self._table(sql, predicate.arity)).size:  # nothing new, so no need of a copy
                return 0
            sql = f"SELECT * FROM {fresh.sql}"
        table = self._own(predicate)
        added = self._write(table.sql, table.arity, f"({sql}) a", self._clock)
        table.grow(added, self._clock)
        return added

    def _own(self, predicate: Predicate) -> Table:
        """The predicate's table, made if it is missing, and copied if it belongs to the store."""
        table = self._tables.get(predicate)
        if table is None:
            name = self._declare(predicate.arity, ["stamp"])
            table = self._tables[predicate] = Table(self.session, name, predicate.arity)
        elif table.borrowed:
            name = self._declare(predicate.arity, ["stamp"])
            self._write(name, table.arity, table.sql, table.first_stamp)
            table.sql, table.borrowed = name, False
        return table

    def _declare(self, arity: int, numbers: Sequence[str]) -> str:
        name, dialect = self._name(), self.session.dialect
        columns = [f"{column} {dialect.term_type}" for column in column_names(arity)]
        self.session.change(f"{dialect.create} {name} ({', '.join(columns + [f'{n} INTEGER' for n in numbers])})")
        return name

    def _write(self, name: str, arity: int, source: str, stamp: int) -> int:
        listed = ", ".join([*column_names(arity), str(stamp)])
        return self.session.change(f"INSERT INTO {name} SELECT {listed} FROM {source}")

    def _delete(self, table: Table, test: str) -> None:
        table.size -= self.session.change(f"DELETE FROM {table.sql} WHERE {test}")

    def _holds(self, rows: Select) -> bool:
        return bool(self.session.query(f"{rows.sql} LIMIT 1"))

    def _fetch(self, rows: Select) -> list[Row]:
        found = self.session.query(rows.unique)
        return self.session.decode(found) if rows.terms else [()] * len(found)

    def _materialise(self, rows: Select) -> Select:
        table = self._table(rows.unique, len(rows.terms))
        return Select(f"SELECT * FROM {table.sql}", rows.terms, table.size, True)

    def _searchable(self, rows: Select, keys: int) -> Select:
        """The same rows, fit for many lookups by their first `keys` columns."""
        if not self.session.dialect.index_key:
            return rows
        table = self._table(rows.sql, len(rows.terms))
        table.prepare(tuple(range(keys)))
        return rows._replace(sql=f"SELECT * FROM {table.sql}", size=table.size)

    def _table(self, sql: str, arity: int, numbers: Sequence[str] = ()) -> Table:
        """A scratch table with the rows of a select, which may have further columns of numbers."""
        if self.session.dialect.index_key:  # types guessed from a select might not suit an index
            self._scratch.append(name := self._declare(arity, numbers or ["c0"] * (not arity)))
            listed = ", ".join([*column_names(arity), *numbers]) or "1"
            size = self.session.change(f"INSERT INTO {name} SELECT {listed} FROM ({sql}) s")
        else:
            size = self.session.change(f"{self.session.dialect.create} {(name := self._name())} AS {sql}")
            self._scratch.append(name)
        table = Table(self.session, name, arity, size)
        table.analyse()
        return table

    def _drop(self, name: str) -> None:
        self.session.change(f"DROP TABLE {name}")

    def _name(self) -> str:
        self._names += 1
        return f"dlgp_t{self._names}"


def any_row(arity: int) -> Row:
    """A pattern of distinct variables."""
    return tuple(f"X{position}" for position in range(arity))
