"""`spark:[PATH]`: a folder of Parquet tables that Spark reads and writes.

Invariant: every change is made under the writer's lock, and becomes part of the store with one new manifest.
"""

import weakref
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

from pyspark.sql import SparkSession

from dlgp.engines.engine_facts import EngineFacts
from dlgp.engines.protocol import Engine
from dlgp.engines.store_protocol import confidence_term, note_equalities, stored_equalities
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import Budget
from dlgp.stores.spark.address import SparkAddress, parse_address
from dlgp.stores.spark.connection import SparkConnection, quoted
from dlgp.stores.spark.driver import SparkDriver, SparkFailure
from dlgp.stores.spark.engine import SparkEngine, SparkSqlSession
from dlgp.stores.spark.facts import ParquetFacts
from dlgp.stores.spark.folders import Folder, LocalFolder, Locked, is_uri, open_folder
from dlgp.stores.spark.manifest import STORED_NULL, TABLES, Manifest, generations, read_manifest
from dlgp.stores.spark.scratch import Scratch
from dlgp.stores.spark.staging import Piece, Stager
from dlgp.stores.spark.writing import INCOMING, SparkWriter


def open_store(url: str, write: bool, spark: SparkSession | None = None) -> "SparkStore":
    """`spark` is a session to work in. Without it we take the one that is running, or start one."""
    address = parse_address(url)
    if address.path and not is_uri(address.path):  # a wrong path is reported before the JVM takes seconds to start
        _current(LocalFolder(address.path), address, write)
    with _reporting(address):
        driver = SparkDriver.acquire(address, spark)
    try:
        return SparkStore(address, driver, write)
    except BaseException:
        driver.release()
        raise


class SparkStore:
    slowdown = 6
    """Even a trivial statement is a job here."""

    def __init__(self, address: SparkAddress, driver: SparkDriver, write: bool) -> None:
        self._address = address
        self._driver = driver
        self._writable = write or not address.path
        self._scratch = Scratch(address, driver)
        with _reporting(address):
            self._folder = open_folder(address.path or self._scratch.folder.uri("store"), driver)
        self._reader = self._connect(Budget())
        self._retired: set[str] = set()
        """Files that our own changes have superseded. Our engines may read them until we close."""
        self._adopt(_current(self._folder, address, self._writable))
        self._release = weakref.finalize(self, _release, driver, self._scratch, self._folder, self._retired)

    def program(self) -> Program:
        manifest = self._manifest
        return Program(
            facts=stored_equalities(manifest.equalities, str(self._address)),
            sources=[self._facts],
            tops=set(manifest.tops),
            una=manifest.una,
            prefixes=dict(manifest.prefixes),
            base=manifest.base,
        )

    def load(self, parts: Iterable[tuple[Program, float]], budget: Budget) -> int:
        self._require_writable()
        return self.keep(parts, budget)

    def keep(self, parts: Iterable[tuple[Program, float]], budget: Budget) -> int:
        with self._changing(budget) as (stager, writer):
            manifest = self._manifest
            incoming: dict[Predicate, list[tuple[str, Term]]] = {}
            for number, (program, confidence) in enumerate(parts):
                scope = f"{STORED_NULL[2:]}{manifest.generation}_{number}_"
                for predicate, sql, _ in self._pieces(stager, program, scope):
                    incoming.setdefault(predicate, []).append((sql, confidence_term(confidence)))
                manifest = _with_header(manifest, program, confidence)
            new = writer.add(incoming)
            self._commit(replace(manifest, tables=writer.tables))
        return new

    def lowest_confidence(self) -> float:
        return self._manifest.lowest_confidence()

    def engine(self, budget: Budget) -> Engine:
        return SparkEngine(SparkSqlSession(self, self._connect(budget), self._scratch))

    def trunk(self, budget: Budget) -> Engine:
        from dlgp.stores.spark.values import SparkBranch

        return SparkBranch(SparkSqlSession(self, self._connect(budget), self._scratch), is_trunk=True)

    def bytes_on_disk(self) -> int:
        return sum(self._manifest.files().values()) + len(self._manifest.encode())

    def close(self) -> None:
        self._release()

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        self._require_writable()
        with self._changing(Budget()) as (stager, writer):
            pieces = stager.batches([(predicate, rows)])
            new = writer.add({piece.predicate: [(piece.sql, confidence_term(1))] for piece in pieces})
            self._commit(replace(self._manifest, tables=writer.tables))
        return new

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        self._require_writable()
        with self._changing(Budget()) as (stager, writer):
            for piece in stager.batches([(predicate, rows)]):
                writer.remove(predicate, piece.sql)
            self._commit(replace(self._manifest, tables=writer.tables))

    def match(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterator[Row]:
        if predicate in self._manifest.tables:
            tests = " AND ".join(f"c{position + 1} = {quoted(term)}" for position, term in bound.items())
            for rows in self._reader.stream(f"{self._facts.select(predicate)} WHERE {tests or 'true'}"):
                yield from rows

    def contains(self, predicate: Predicate, row: Row) -> bool:
        return bool(list(self.match(predicate, dict(enumerate(row)))))

    def predicates(self) -> Collection[Predicate]:
        return sorted(self._manifest.tables)

    def terms(self) -> Iterator[Term]:
        tables = map(self._facts.select, self.predicates())
        cells = " UNION ALL ".join(f"SELECT explode(array(*)) AS term FROM ({table}) t" for table in tables)
        for rows in self._reader.stream(f"SELECT DISTINCT term FROM ({cells}) c") if cells else ():
            yield from (term for (term,) in rows)

    def _connect(self, budget: Budget) -> SparkConnection:
        return SparkConnection(self._driver, self._address.settings, budget)

    def _adopt(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._facts = ParquetFacts(str(self._address), self._reader, self._folder, manifest)

    def _require_writable(self) -> None:
        if not self._writable:
            raise self._address.error("store", "this store was opened for reading only")

    def _pieces(self, stager: Stager, program: Program, scope: str) -> Iterator[Piece]:
        """What one of our own engines has derived goes from the executors straight to the files."""
        others = []
        for source in program.sources:
            engine = source._engine if isinstance(source, EngineFacts) else None
            if isinstance(engine, SparkEngine) and engine.session.store is self:
                yield from (Piece(p, engine.export(p, scope, stager.connection)) for p in source.predicates())
            else:
                others.append(source)
        yield from stager.program(replace(program, sources=others), None, scope)

    @contextmanager
    def _changing(self, budget: Budget) -> Iterator[tuple[Stager, SparkWriter]]:
        with _reporting(self._address), self._folder.lock():
            self._adopt(_current(self._folder, self._address, True))
            if not any(True for _ in generations(self._folder)):  # marks the folder as ours before it holds data
                self._folder.publish(self._manifest.name, self._manifest.encode())
            self._sweep()
            connection = self._connect(budget)
            stager = Stager(connection, self._scratch)
            try:
                with closing(SparkWriter(connection, self._folder, self._manifest.tables)) as writer:
                    yield stager, writer
            finally:
                stager.clear()
                with suppress(OSError, DlgpError):
                    self._sweep()

    def _commit(self, manifest: Manifest) -> None:
        if manifest != self._manifest:
            manifest = replace(manifest, generation=manifest.generation + 1)
            self._folder.publish(manifest.name, manifest.encode())
            self._retired |= self._manifest.files().keys() - manifest.files().keys()
            self._adopt(manifest)

    def _sweep(self) -> None:
        """Delete what a failed or killed change left behind. One old manifest stays, for a reader that is opening."""
        folder, manifest = self._folder, _current(self._folder, self._address, True)
        stale = [Manifest(old).name for old in generations(folder) if old < manifest.generation - 1]
        for name in (INCOMING, *stale, *(folder.files(TABLES).keys() - manifest.files().keys() - self._retired)):
            folder.delete(name)


def _current(folder: Folder, address: SparkAddress, write: bool) -> Manifest:
    with _reporting(address):
        manifest = read_manifest(folder, address)
    if manifest is None and not write:
        raise address.error("store", "there is no store here", "create it with dlgp load")
    return manifest or Manifest()


def _with_header(manifest: Manifest, program: Program, confidence: float) -> Manifest:
    """Add what a program states besides its rows."""
    equalities = dict(manifest.equalities)
    note_equalities(equalities, program, confidence)
    return replace(
        manifest,
        equalities=equalities,
        tops=manifest.tops | program.tops,
        una=manifest.una or program.una,
        prefixes={**program.prefixes, **manifest.prefixes},
        base=manifest.base or program.base,
    )


@contextmanager
def _reporting(address: SparkAddress) -> Iterator[None]:
    try:
        yield
    except Locked as locked:
        raise address.error("store", "another writer holds the lock on this store", str(locked)) from None
    except OSError as error:
        raise address.error("store", f"cannot use this store: {(error.strerror or str(error)).lower()}") from None
    except SparkFailure as error:
        raise address.error("store", str(error)) from None


def _release(driver: SparkDriver, scratch: Scratch, folder: Folder, retired: Collection[str]) -> None:
    try:
        with suppress(OSError, DlgpError):
            for name in retired:
                folder.delete(name)
        scratch.delete()
    finally:
        driver.release()
