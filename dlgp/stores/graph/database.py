"""A `Database` over a graph backend: opening, the catalogue, and loading.

Invariant: the open backend is read-only. A change is made to a copy, which then takes the store's place.
"""

import sqlite3
from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from dlgp.engines.generic.engine import GenericEngine
from dlgp.engines.generic.native import Native
from dlgp.engines.generic.source import chunks, store_program
from dlgp.engines.generic.table import ROWS_PER_PROBE
from dlgp.engines.protocol import Engine
from dlgp.engines.store_protocol import stored_equalities
from dlgp.logic.formulas import Atoms, Predicate
from dlgp.logic.program import Batch, Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget
from dlgp.stores.graph.backend import Backend, GraphDriver, in_join_order
from dlgp.stores.graph.catalogue import VERSION, Catalogue, NewerFormat, read_catalogue
from dlgp.stores.graph.incoming import IncomingFacts
from dlgp.stores.graph.staging import Busy, bytes_in, current, staging
from dlgp.stores.urls import newer_format, split_url, store_error

WRITTEN_AT_ONCE = 100_000
MOST_TERMS = 60
"""The databases plan by recursion, which cannot be interrupted, so a conjunction with more arguments is not sent."""


class GraphDatabase:
    def __init__(self, url: str, write: bool, driver: GraphDriver) -> None:
        path, options = split_url(url, ["layout"] if driver.layouts[1:] else [])
        self._url, self._driver, self._writable = url, driver, write or not path
        self._layout = options.get("layout")
        if self._layout not in (None, *driver.layouts):
            raise store_error(url, "there is no such layout", f"the layouts are: {', '.join(driver.layouts)}")
        self._backend: Backend | None = None
        self._catalogue = Catalogue(self._layout or driver.layouts[0])
        with self._reporting("opened"):
            self._folder = None if path else TemporaryDirectory(prefix="dlgp-", ignore_cleanup_errors=True)
            self._path = Path(self._folder.name, "store") if self._folder else Path(path).resolve()
            self._reopen()
        if self._backend is None and not self._writable:
            raise store_error(url, "there is no such store", "`dlgp load` makes one", code="missing-store")

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        return self.add_batches([(predicate, list(rows))], Budget())

    def add_batches(self, batches: Iterable[Batch], budget: Budget) -> int:
        """Add rows, whose nulls keep their names."""
        with self._changing() as (target, catalogue), closing(IncomingFacts()) as incoming:
            incoming.add(batches, 1.0, budget)
            return self._write(incoming, target, catalogue, budget)

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        with self._changing() as (target, catalogue):
            if stored := [row for row in set(rows) if self.contains(predicate, row)]:
                with self._copy(target, catalogue) as backend:
                    backend.delete(predicate, stored)
                    catalogue.sizes[predicate] -= len(stored)

    def match(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterator[Row]:
        if self._backend and self.size(predicate):
            with self._reporting("read"):
                yield from self._backend.match(predicate, bound)

    def confidences(self, predicate: Predicate) -> Iterator[tuple[Row, float]]:
        if self._backend and self.size(predicate):
            with self._reporting("read"):
                yield from self._backend.weigh(predicate, {})

    def contains(self, predicate: Predicate, row: Row) -> bool:
        return bool(list(self.match(predicate, dict(enumerate(row)))))

    def predicates(self) -> Collection[Predicate]:
        return list(self._catalogue.sizes)

    def size(self, predicate: Predicate) -> int:
        return self._catalogue.sizes[predicate]

    def terms(self) -> Iterable[Term]:
        return {term: None for predicate in self.predicates() for row in self.match(predicate, {}) for term in row}

    def program(self) -> Program:
        program = store_program(self, self._url)
        program.extend(self._catalogue.header)
        program.facts += stored_equalities(self._catalogue.equalities, self._url)
        return program

    def load(self, parts: Iterable[tuple[Program, float]], budget: Budget) -> int:
        with self._changing() as (target, catalogue), closing(IncomingFacts()) as incoming:
            for program, confidence in parts:
                catalogue.loads += 1
                incoming.add(program.batches(None, f"k{catalogue.loads}_"), round(confidence, 9), budget)
                catalogue.note(program, confidence)
            return self._write(incoming, target, catalogue, budget)

    def engine(self, budget: Budget) -> Engine:
        if self._folder and not self.predicates():
            return _ScratchEngine(GraphDatabase(self._url, True, self._driver), budget)
        return GenericEngine(self, Native(self.join), budget)

    def bytes_on_disk(self) -> int | None:
        place = current(self._path)
        return bytes_in(place) if place else 0

    def close(self) -> None:
        self._release()
        if self._folder:
            self._folder.cleanup()

    def join(self, atoms: Atoms, output: Row, limit: int | None, budget: Budget) -> set[Row] | None:
        assert self._backend
        if sum(len(atom.terms) for atom in atoms) > MOST_TERMS:
            return None
        facts = sum(self.size(atom.predicate) for atom in atoms)
        with self._reporting("read"):
            return self._backend.join(in_join_order(atoms, self._catalogue.sizes), output, limit, facts, budget)

    def _write(self, incoming: IncomingFacts, target: Path, catalogue: Catalogue, budget: Budget) -> int:
        for predicate, size in incoming.sizes().items():
            budget.status = "comparing with the stored facts"
            for stored in chunks(self._overlap(incoming, predicate, size)):
                incoming.subtract(predicate, stored)
                budget.check()
        sizes = incoming.sizes()
        if self._backend and not sizes and replace(catalogue, loads=self._catalogue.loads) == self._catalogue:
            return 0
        with self._copy(target, catalogue) as backend:
            for predicate, size in sizes.items():
                catalogue.sizes[predicate] += size
                for weaker in chunks(incoming.rows(predicate, stored=True)):
                    backend.delete(predicate, weaker)
                    catalogue.sizes[predicate] -= len(weaker)
                    budget.check()
            for done, facts in enumerate(chunks(incoming.facts(), WRITTEN_AT_ONCE)):
                budget.status = f"storing: {done * WRITTEN_AT_ONCE:,} of {sum(sizes.values()):,} facts"
                backend.insert(facts, budget)
                budget.check()
        return catalogue.sizes.total() - self._catalogue.sizes.total()

    def _overlap(self, incoming: IncomingFacts, predicate: Predicate, size: int) -> Iterable[tuple[Row, float]]:
        """The stored facts that are also incoming, and maybe other stored facts."""
        if self._backend is None or size * ROWS_PER_PROBE > self.size(predicate):
            return self.confidences(predicate)
        rows = list(incoming.rows(predicate, stored=False))
        return (fact for row in rows for fact in self._backend.weigh(predicate, dict(enumerate(row))))

    @contextmanager
    def _changing(self) -> Iterator[tuple[Path, Catalogue]]:
        """Lock the store, and give the path for its copy and a catalogue to change."""
        if not self._writable:
            raise store_error(self._url, "the store is open for reading only")
        with self._reporting("written"):
            try:
                with staging(self._path) as target:
                    self._reopen()  # another writer may have come and gone
                    yield target, read_catalogue(self._catalogue.text())
                    self._release()  # Windows cannot rename what is open
            finally:
                if self._backend is None:
                    self._reopen()

    @contextmanager
    def _copy(self, target: Path, catalogue: Catalogue) -> Iterator[Backend]:
        if self._backend:
            self._driver.copy(self._path, target)
        with closing(self._driver.open(target, True)) as backend:
            backend.layout = catalogue.layout
            yield backend
            backend.write_catalogue(catalogue.text())

    def _reopen(self) -> None:
        self._release()
        if (place := current(self._path)) is None:
            return
        backend = self._driver.open(place, False)
        try:
            self._catalogue = self._read_catalogue(backend)
        except BaseException:
            backend.close()
            raise
        backend.layout = self._catalogue.layout
        self._backend = backend

    def _read_catalogue(self, backend: Backend) -> Catalogue:
        if (text := backend.read_catalogue()) is None:
            raise store_error(self._url, "dlgp did not make this database", "name a path that is free")
        try:
            catalogue = read_catalogue(text)
        except NewerFormat as error:
            raise newer_format(self._url, str(error), VERSION) from None
        except ValueError as error:
            raise store_error(self._url, str(error)) from None
        if self._layout not in (None, catalogue.layout):
            raise store_error(self._url, f"the store has the layout {catalogue.layout}", "leave the option out")
        return catalogue

    def _release(self) -> None:
        backend, self._backend = self._backend, None
        if backend:
            backend.close()

    @contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        try:
            yield
        except Busy:
            message = "the store is locked by another writer"
            raise store_error(self._url, message, "try again when it ends", code="store-locked") from None
        except (OSError, RuntimeError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
            raise store_error(self._url, f"the store cannot be {action}: {cause}") from None


class _ScratchEngine(GenericEngine):
    """The engine of an empty temporary store. The first facts that it loads go into a database of its own."""

    def __init__(self, scratch: GraphDatabase, budget: Budget) -> None:
        super().__init__(scratch, Native(scratch.join), budget)
        self._scratch = scratch

    def load(self, program: Program, wanted: Container[Predicate] | None, scope: str = "") -> None:
        if not self._scratch.predicates():
            self._scratch.add_batches(program.batches(wanted, scope), self.budget)
            program = self._scratch.program()
        super().load(program, wanted, scope)

    def close(self) -> None:
        self._scratch.close()
