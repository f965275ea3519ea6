"""One change to a relational store, inside one transaction.

Rows are buffered, without repeats. The first flush of a predicate that has no facts goes straight into its table, whose
indexes are built afterwards; all else is staged in a temporary table, and merged by one anti-join.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, count

from dlgp.engines.sql.layout import column_names, table_name
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Batch, Program, fact_batches, source_scope
from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import DlgpError
from dlgp.stores.relational.catalog import ATOMS, FORMAT, META, PREDICATES, Catalog, CatalogEntry, number
from dlgp.stores.relational.connection import Connection

BUFFER_BYTES = 96 << 20
ROW_BYTES = 150


@contextmanager
def writing(
    connection: Connection, layout: str | None, predicates: Iterable[Predicate]
) -> Iterator["RelationalWriter"]:
    """A writer with tables for the predicates. Its work is committed if the block ends well, and else undone."""
    with connection.writing():
        writer = RelationalWriter(connection, Catalog(connection, layout))
        try:
            writer.define(predicates)
            connection.begin()
            yield writer
            writer.finish()
        except BaseException:
            if not connection.undoes_definitions:
                with suppress(DlgpError), connection.budget.unlimited():
                    writer.undo()
            raise


class RelationalWriter:
    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self.added = 0
        self._connection = connection
        self._catalog = catalog
        self._known = len(catalog.entries)
        self._created: list[str] = []
        self._changed: dict[Predicate, CatalogEntry] = {}
        self._staged: dict[Predicate, str] = {}
        self._numbers = count()
        self._version = int(catalog.version) + 1
        self._width = len(catalog.tables[ATOMS].columns) - 2 if ATOMS in catalog.tables else 0

    def define(self, predicates: Iterable[Predicate]) -> None:
        """Make the missing tables. Each is entered in the catalog first, so that it never passes for the user's."""
        connection, catalog = self._connection, self._catalog
        text, entries = connection.dialect.term_type, catalog.entries
        self._create(META, f"kind {text}, name {text}, value {text}")
        sizes = "facts BIGINT, lowest DOUBLE PRECISION"
        self._create(PREDICATES, f"id INTEGER, name {text}, arity INTEGER, home {text}, {sizes}")
        if not catalog.settings:
            settings = {"format": str(FORMAT), "layout": catalog.layout, "loads": "0"}
            self._note([("setting", name, value) for name, value in settings.items()])
        taken = {name.lower() for name in catalog.tables}
        wanted = sorted(set(predicates))
        fresh = [predicate for predicate in wanted if predicate not in entries]
        for id, predicate in enumerate(fresh, len(entries) + 1):
            home = ATOMS if catalog.layout == "single" else table_name(predicate)
            entries[predicate] = CatalogEntry(id, predicate, f"dlgp_p{id}" if home in taken and home != ATOMS else home)
        self._record([entries[predicate] for predicate in fresh])
        confidence = "confidence DOUBLE PRECISION NOT NULL DEFAULT 1"
        if catalog.layout == "single":
            width = max([2, *(predicate.arity for predicate in wanted)])
            self._create(ATOMS, f"predicate INTEGER NOT NULL, {confidence}")
            for column in column_names(width)[self._width :]:
                connection.change(f"ALTER TABLE {ATOMS} ADD COLUMN {column} {text}")
            self._width = max(self._width, width)
        for entry in (entries[predicate] for predicate in wanted):
            if entry.home != ATOMS:
                columns = "".join(f"{column} {text} NOT NULL, " for column in column_names(entry.predicate.arity))
                self._create(entry.home, columns + confidence)
        connection.allow_changes(catalog.own_tables())
        if not connection.undoes_definitions:  # an index made later would commit the rows
            self._index(entries[predicate] for predicate in wanted)

    def load(self, parts: Sequence[tuple[Program, float]]) -> None:
        for place, (program, confidence) in enumerate(parts):
            self._note(self._catalog.new_notes(program, confidence))
            self.add(self._unscanned(program, f"k{self._version}_{place}", confidence), confidence)

    def add(self, batches: Iterable[Batch], confidence: float) -> None:
        budget = self._connection.budget
        buffers: dict[Predicate, dict[Row, None]] = {}
        weights: dict[Predicate, int] = {}
        read = weight = 0
        for predicate, rows in batches:
            budget.check_time()
            budget.status = f"loading: {(read := read + len(rows)):,} facts read, {self.added:,} stored"
            if not rows:
                continue
            entry, lengths = self._catalog.entries[predicate], list(map(len, chain.from_iterable(rows)))
            self._connection.admit(entry.home, self._arity(entry), max(lengths))
            buffers.setdefault(predicate, {}).update(dict.fromkeys(rows))
            size = sum(lengths) + ROW_BYTES * len(rows)
            weights[predicate], weight = weights.get(predicate, 0) + size, weight + size
            if weight > BUFFER_BYTES:  # the current predicate may be about to end, so it goes last
                for chosen in sorted(buffers, key=predicate.__eq__):
                    if chosen != predicate or weight > BUFFER_BYTES // 2:
                        self._flush(chosen, list(buffers.pop(chosen)), confidence)
                        weight -= weights.pop(chosen)
        for predicate, buffer in buffers.items():
            self._flush(predicate, list(buffer), confidence)
        while self._staged:
            predicate, staged = self._staged.popitem()
            budget.status = f"loading: merging the facts of {predicate.name}"
            self._merge(self._catalog.entries[predicate], staged, confidence)
            self._drop(staged)

    def remove(self, predicate: Predicate, rows: Iterable[Row]) -> None:
        if entry := self._catalog.entries.get(predicate):
            for row in rows:
                cells = zip(column_names(predicate.arity), map(self._connection.literal, row), strict=True)
                tests = "".join(f" AND {column} = {cell}" for column, cell in cells)
                entry.facts -= self._connection.change(f"DELETE FROM {entry.home} WHERE {entry.test}{tests}")
            self._changed[predicate] = entry

    def finish(self) -> None:
        loads = "kind = 'setting' AND name = 'loads'"
        self._connection.change(f"UPDATE {META} SET value = '{self._version}' WHERE {loads}")
        if changed := list(self._changed.values()):
            self._connection.budget.status = "loading: indexing"
            ids = ", ".join(str(entry.id) for entry in changed)
            self._connection.change(f"DELETE FROM {PREDICATES} WHERE id IN ({ids})")
            self._record(changed)
            if self._connection.undoes_definitions:
                self._index(changed)

    def undo(self) -> None:
        """Take back `define`, where a rollback does not."""
        self._connection.change("ROLLBACK")
        for table in reversed(self._created):
            self._connection.change(f"DROP TABLE {table}")
        if PREDICATES not in self._created:
            self._connection.change(f"DELETE FROM {PREDICATES} WHERE id > {self._known}")

    def _unscanned(self, program: Program, scope: str, confidence: float) -> Iterator[Batch]:
        """`Program.batches`, but for the sources that the database reads by itself, which are merged on the way."""
        yield from fact_batches(program.facts, None, scope)
        for index, source in enumerate(program.sources):
            if (sql := self._connection.scan(source)) is None:
                yield from source.batches(None, source_scope(index, scope))
            else:
                (predicate,) = source.predicates()
                self._connection.budget.status = f"loading {source.name}: {self.added:,} facts stored"
                self._merge(self._catalog.entries[predicate], f"({sql}) scanned", confidence)

    def _flush(self, predicate: Predicate, rows: list[Row], confidence: float) -> None:
        connection, entry, columns = self._connection, self._catalog.entries[predicate], column_names(predicate.arity)
        if not entry.facts:
            connection.insert(entry.home, columns, rows, self._fixed(entry, confidence))
            self._count(entry, len(rows), confidence)
            return
        if predicate not in self._staged:
            name = self._staged[predicate] = f"dlgp_l{next(self._numbers)}"
            declared = ", ".join(f"{column} {connection.dialect.term_type}" for column in columns)
            connection.create(name, declared, temporary=True)
        connection.insert(self._staged[predicate], columns, rows, {})

    def _merge(self, entry: CatalogEntry, staged: str, confidence: float) -> None:
        connection, columns = self._connection, column_names(entry.predicate.arity)
        listed, fixed = ", ".join(columns), self._fixed(entry, confidence)
        rows = f"(SELECT DISTINCT {listed} FROM {staged}) s"
        if entry.facts:
            if connection.undoes_definitions:
                self._index([entry])
            if entry.lowest < confidence:
                lower = f"{entry.test} AND confidence < {number(confidence)}"
                connection.raise_confidence(entry.home, columns, staged, lower, number(confidence))
            agree = " AND ".join(f"t.{column} = s.{column}" for column in columns)
            rows += f" WHERE NOT EXISTS (SELECT 1 FROM {entry.home} t WHERE {entry.test} AND {agree})"
        targets, values = ", ".join([listed, *fixed]), ", ".join([listed, *fixed.values()])
        added = connection.change(f"INSERT INTO {entry.home} ({targets}) SELECT {values} FROM {rows}")
        self._count(entry, added, confidence)

    def _count(self, entry: CatalogEntry, added: int, confidence: float) -> None:
        if added:
            self.added += added
            entry.facts += added
            entry.lowest = min(entry.lowest, confidence)
            self._changed[entry.predicate] = entry

    def _fixed(self, entry: CatalogEntry, confidence: float) -> dict[str, str]:
        return {"confidence": number(confidence)} | ({"predicate": str(entry.id)} if entry.home == ATOMS else {})

    def _arity(self, entry: CatalogEntry) -> int:
        return self._width if entry.home == ATOMS else entry.predicate.arity

    def _index(self, entries: Iterable[CatalogEntry]) -> None:
        for home, entry in {entry.home: entry for entry in entries}.items():
            size = sum(each.facts for each in self._catalog.entries.values()) if home == ATOMS else entry.facts
            self._connection.index(home, self._arity(entry), size, shared=home == ATOMS)

    def _create(self, table: str, columns: str) -> None:
        if table not in self._catalog.tables:
            self._connection.create(table, columns)
            self._created.append(table)

    def _drop(self, staged: str) -> None:
        self._connection.change(f"DROP {'' if self._connection.undoes_definitions else 'TEMPORARY '}TABLE {staged}")

    def _note(self, notes: Sequence[Row]) -> None:
        if notes:
            self._connection.insert(META, ("kind", "name", "value"), notes, {})

    def _record(self, entries: Sequence[CatalogEntry]) -> None:
        if entries:
            columns = ("id", "name", "arity", "home", "facts", "lowest")
            self._connection.insert(PREDICATES, columns, [entry.row for entry in entries], {})
