"""A relational store: the `Database` protocol over any kind of `Connection`."""

import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from copy import copy

from dlgp.engines.protocol import Engine
from dlgp.engines.sql.engine import SqlEngine
from dlgp.engines.sql.layout import column_names
from dlgp.formats.passwords import without_password
from dlgp.logic.formulas import EQUALITY, Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import Budget
from dlgp.stores.relational.catalog import Catalog, stored_version
from dlgp.stores.relational.connection import Connection, changed
from dlgp.stores.relational.session import StoreSession
from dlgp.stores.relational.snapshot import Snapshot
from dlgp.stores.relational.source import TableFacts
from dlgp.stores.relational.writer import RelationalWriter, writing
from dlgp.stores.urls import store_error


class RelationalStore:
    def __init__(self, url: str, connect: Callable[[], Connection], layout: str | None, *, write: bool) -> None:
        self._url = url
        self._opener = connect
        self._layout = layout
        self._writable = write
        self._open: weakref.WeakSet[Connection] = weakref.WeakSet()
        self._pinned = False
        self._fingerprints: dict[str, object] = {}
        self.release: Callable[[], object] = tuple
        """What is left to do once the connections are closed."""
        self._snapshot = Snapshot(self._connect)
        try:
            self._refresh()
        except BaseException:
            self.close()
            raise

    def program(self) -> Program:
        program = self._catalog.program()
        program.sources.append(self._facts)
        return program

    @contextmanager
    def snapshot(self) -> Iterator[bool]:
        if self._snapshot.held:
            yield False
            return
        with self._snapshot.holding():
            yield self._catch_up()

    def pinned(self) -> "RelationalStore":
        other = copy(self)
        other._pinned = True
        return other

    def load(self, parts: Iterable[tuple[Program, float]], budget: Budget) -> int:
        parts = list(parts)
        with self._writing({found for program, _ in parts for found in _mentioned(program)}, budget) as writer:
            writer.load(parts)
        return writer.added

    def engine(self, budget: Budget) -> Engine:
        self._open.add(connection := self._connection.sibling() or self._opener())
        if connection.has_temporary_tables():
            connection.budget = budget
            return SqlEngine(StoreSession(connection, self._facts))
        from dlgp.engines.duckdb.session import DuckDBSession

        connection.close()
        return SqlEngine(DuckDBSession(budget))  # which reads the tables that it needs as any other source

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        with self._writing([predicate], Budget()) as writer:
            writer.add([(predicate, list(rows))], 1.0)
        return writer.added

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        if any(self._user_matches(predicate, dict(enumerate(row))) for row in rows):
            raise store_error(self._url, f"dlgp never alters your own table for {predicate.name}")
        with self._writing([], Budget()) as writer:
            writer.remove(predicate, rows)

    def match(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterable[Row]:
        rows: list[Row] = []
        if (entry := self._facts.entries.get(predicate)) and all(map(self._connection.holds, bound.values())):
            tests = "".join(f" AND c{at + 1} = {self._connection.literal(term)}" for at, term in bound.items())
            listed = ", ".join(column_names(predicate.arity))
            rows = self._connection.query(f"SELECT {listed} FROM {entry.home} WHERE {entry.test}{tests}")
            if self._pinned and not self._facts.in_snapshot and stored_version(self._connection) != self._facts.version:
                raise changed(self._url)
        theirs = self._user_matches(predicate, bound)
        return list(dict.fromkeys([*rows, *theirs])) if theirs else rows

    def contains(self, predicate: Predicate, row: Row) -> bool:
        return any(self.match(predicate, dict(enumerate(row))))

    def predicates(self) -> Collection[Predicate]:
        return self._facts.predicates()

    def size(self, predicate: Predicate) -> int:
        if predicate in self._facts.user_tables:  # their rows may repeat, or be ours too
            return len(list(self.match(predicate, {})))
        return entry.facts if (entry := self._facts.entries.get(predicate)) else 0

    def terms(self) -> Iterable[Term]:
        return {term: None for _, rows in self._facts.batches(None, "") for row in rows for term in row}.keys()

    def bytes_on_disk(self) -> int | None:
        return self._connection.bytes_on_disk(sorted(self._catalog.own_tables() & self._catalog.tables.keys()))

    def close(self) -> None:
        for connection in list(self._open):
            connection.close()
        self.release()

    @property
    def _connection(self) -> Connection:
        return self._snapshot.anchor

    def _connect(self) -> Connection:
        self._open.add(connection := self._opener())
        return connection

    def _refresh(self) -> None:
        with self._snapshot.holding():
            self._adopt(Catalog(self._connection, self._layout), self._connection.last_commit())

    def _adopt(self, catalog: Catalog, commit: object) -> None:
        self._catalog, self._commit = catalog, commit
        self._facts = TableFacts(without_password(self._url), self._snapshot, catalog)
        self._user_rows: dict[tuple[Predicate, tuple[int, ...]], dict[Row, list[Row]]] = {}

    def _catch_up(self) -> bool:
        """Take in the state of a new snapshot. Returns whether it differs from what has been read."""
        commit, spoilt = self._connection.last_commit(), self._snapshot.spoilt
        if commit == self._commit and not spoilt:
            return False
        catalog, before, self._fingerprints = Catalog(self._connection, self._layout), self._fingerprints, {}
        if catalog.agrees_with(self._catalog) and not spoilt and self._rows_agree_with(before):
            self._commit = commit
            return False
        self._facts.outdated, self._snapshot.spoilt = True, False
        self._adopt(catalog, commit)
        return True

    def _rows_agree_with(self, before: Mapping[str, object]) -> bool:
        """Fingerprints are first taken in the call after the one that read a table, so a single run pays for none."""
        try:
            for name, table in self._facts.read.items():
                with self._snapshot.reader() as reader:
                    self._fingerprints[name] = reader.fingerprint(name, table.columns)
        except InputError:
            return False
        return self._fingerprints.items() <= before.items()

    @contextmanager
    def _writing(self, predicates: Iterable[Predicate], budget: Budget) -> Iterator[RelationalWriter]:
        if not self._writable:
            raise store_error(self._url, "the store was opened for reading only")
        with closing(self._connect()) as connection:
            connection.budget = budget
            with writing(connection, self._layout, predicates) as writer:
                yield writer
        self._facts.outdated = True
        self._refresh()

    def _user_matches(self, predicate: Predicate, bound: Mapping[int, Term]) -> list[Row]:
        """No index of the user's knows cells as terms, so a table is read once, and indexed here."""
        if predicate not in self._facts.user_tables:
            return []
        keys = tuple(sorted(bound))
        if (predicate, keys) not in self._user_rows:
            index = dict[Row, list[Row]]()
            for row in self._user_matches(predicate, {}) if keys else self._read_user_tables(predicate):
                index.setdefault(tuple([row[at] for at in keys]), []).append(row)
            self._user_rows[predicate, keys] = index
        return self._user_rows[predicate, keys].get(tuple([bound[at] for at in keys]), [])

    def _read_user_tables(self, predicate: Predicate) -> Iterable[Row]:
        with self._snapshot.reader() as reader:
            tables = self._facts.tables_of(predicate)
            return dict.fromkeys(row for table in tables for rows in table.rows(reader) for row in rows)


def _mentioned(program: Program) -> set[Predicate]:
    """Rules and queries get tables too, so that their rewritings into SQL can run."""
    conjunctions = [rule.head + rule.body for rule in program.rules]
    conjunctions += [check.body for check in program.constraints] + [query.body for query in program.queries]
    named = {atom.predicate for atoms in conjunctions for atom in atoms} | program.tops
    return program.fact_predicates() | {found for found in named - {EQUALITY} if found.name[0] != "_"}
