"""A Ladybug database: one file, with the tables that `cypher` describes.

Facts go in as CSV files, and a query's constants as escaped strings. Parameters are not used: Ladybug keeps the plan
of a statement that has them, and running such a plan again has crashed it or given stale rows.
"""

import csv
import glob
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

import ladybug

from dlgp.engines.generic.source import BATCH
from dlgp.logic.formulas import Atoms, Predicate
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget
from dlgp.stores.graph.backend import GraphDriver, WeightedFact, atom_key
from dlgp.stores.graph.database import GraphDatabase
from dlgp.stores.ladybug import cypher

BUFFER_POOL = 1 << 30
LARGEST = 1 << 38
"""The address space that a database reserves, which bounds its size."""
CATALOGUE_PIECE = 100_000
_CSV = "(header = false, auto_detect = false, delim = ',', quote = '\"', escape = '\"')"
_SCHEMA = (
    "NODE TABLE Catalogue (piece INT64 PRIMARY KEY, text STRING)",
    "NODE TABLE Term (name STRING PRIMARY KEY)",
    "NODE TABLE Atom (id STRING PRIMARY KEY, predicate STRING, arity INT64, confidence DOUBLE)",
    "REL TABLE Argument (FROM Term TO Atom, position INT64)",
    "REL TABLE Edge (FROM Term TO Term, predicate STRING, confidence DOUBLE)",
)


def open_store(url: str, write: bool) -> GraphDatabase:
    return GraphDatabase(url, write, GraphDriver(Ladybug, shutil.copy, cypher.LAYOUTS))


class Ladybug:
    def __init__(self, path: Path, write: bool) -> None:
        if path.is_dir():
            raise OSError("a Ladybug database is a file, and this is a folder")
        self.layout = ""
        is_new, space = not path.exists(), _address_space()
        self._database = ladybug.Database(
            path, read_only=not write, buffer_pool_size=min(BUFFER_POOL, space // 2), max_db_size=space
        )
        self._connection = ladybug.Connection(self._database)
        for table in _SCHEMA if is_new else ():
            self._run(f"CREATE {table}")

    def read_catalogue(self) -> str | None:
        if ("Catalogue",) not in self._rows("CALL show_tables() RETURN name"):
            return None
        return "".join(text for _, text in sorted(self._rows("MATCH (c:Catalogue) RETURN c.piece, c.text")))

    def write_catalogue(self, text: str) -> None:
        self._run("DROP TABLE Catalogue")
        self._run(f"CREATE {_SCHEMA[0]}")
        self._copy("Catalogue", [(at, text[at : at + CATALOGUE_PIECE]) for at in range(0, len(text), CATALOGUE_PIECE)])
        self._run("CHECKPOINT")

    def insert(self, facts: Sequence[WeightedFact], budget: Budget) -> None:
        edges, atoms, arguments = [], [], []
        for predicate, row, confidence in facts:
            if cypher.is_edge(predicate, self.layout):
                edges.append((*row, predicate.name, confidence))
            else:
                key = atom_key(predicate, row)
                atoms.append((key, *predicate, confidence))
                arguments += [(term, key, position) for position, term in enumerate(row, 1)]
        if terms := {(term,): None for _, row, _ in facts for term in row}:
            with _csv_file(terms) as file:
                self._run(
                    f"COPY Term FROM (LOAD WITH HEADERS (term STRING) FROM {file} WITH term "
                    "WHERE NOT EXISTS { MATCH (t:Term) WHERE t.name = term } RETURN term)"
                )
        for table, rows in (("Edge", edges), ("Atom", atoms), ("Argument", arguments)):
            budget.check()
            self._copy(table, rows)

    def delete(self, predicate: Predicate, rows: Sequence[Row]) -> None:
        if cypher.is_edge(predicate, self.layout):
            with _csv_file(rows) as file:
                self._run(
                    f"LOAD WITH HEADERS (one STRING, two STRING) FROM {file} "
                    f"MATCH (s:Term)-[e:{cypher.atom_edge(predicate)}]->(t:Term) "
                    "WHERE s.name = one AND t.name = two DELETE e"
                )
        else:
            with _csv_file((atom_key(predicate, row),) for row in rows) as file:
                self._run(f"LOAD WITH HEADERS (one STRING) FROM {file} MATCH (a:Atom) WHERE a.id = one DETACH DELETE a")

    def match(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterable[Row]:
        return (row for row, _ in self.weigh(predicate, bound))

    def weigh(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterator[tuple[Row, float]]:
        if cypher.is_edge(predicate, self.layout):
            return self._edges(predicate, bound)
        return self._atoms(predicate, bound)

    def join(self, atoms: Atoms, output: Row, limit: int | None, facts: int, budget: Budget) -> set[Row] | None:
        clauses, nodes = cypher.match(atoms, output, self.layout)
        result = f"DISTINCT {', '.join(f'{nodes[term]}.name' for term in output)}" if output else "true"
        text = " ".join([*clauses, f"RETURN {result}", "" if limit is None else f"LIMIT {limit}"])
        if (matches := self._attempt(text, 1 + 1e-5 * facts, budget)) is None:
            return None
        found: set[Row] = set()
        while rows := matches.get_n(BATCH):
            found.update(map(tuple, rows) if output else [()])
            budget.check()
        return found

    def close(self) -> None:
        self._connection.close()
        self._database.close()

    def _edges(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterator[tuple[Row, float]]:
        one, two = (f" {{name: {cypher.quoted(bound[at])}}}" if at in bound else "" for at in (0, 1))
        path = f"(s:Term{one})-[e:{cypher.atom_edge(predicate)}]->(t:Term{two})"
        return ((row[:2], row[2]) for row in self._rows(f"MATCH {path} RETURN s.name, t.name, e.confidence"))

    def _atoms(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterator[tuple[Row, float]]:
        node = f"(a:{cypher.atom_node(predicate)})"
        if len(bound) == predicate.arity:
            row = tuple([bound[position] for position in range(predicate.arity)])
            lookup = f"MATCH (a:Atom {{id: '{atom_key(predicate, row)}'}}) RETURN a.confidence"
            yield from ((row, confidence) for (confidence,) in self._rows(lookup))
            return
        start = f"MATCH (t:Term)-[e:Argument]->{node}"
        for position, term in list(bound.items())[:1]:
            anchor = f"(:Term {{name: {cypher.quoted(term)}}})-[:Argument {{position: {position + 1}}}]->{node}"
            start = f"MATCH {anchor}<-[e:Argument]-(t:Term)"  # in two clauses, it would scan every edge
        order = " ORDER BY offset(id(a)), e.position" if predicate.arity > 1 else ""
        arguments = self._rows(f"{start} RETURN t.name, a.confidence{order}")
        for group in zip(*[arguments] * predicate.arity, strict=True):
            row, confidences = zip(*group, strict=True)
            if not bound or all(row[position] == term for position, term in bound.items()):
                yield row, confidences[0]

    def _attempt(self, text: str, seconds: float, budget: Budget) -> Any:
        """A query's result, or None if it takes too much time or memory. This thread stays free to stop it."""
        deadline = monotonic() + seconds
        with ThreadPoolExecutor(1) as pool:
            query = pool.submit(self._run, text)
            try:
                while not wait([query], 0.1).done and monotonic() < deadline:
                    budget.check()
            finally:
                while not query.done():
                    self._connection.interrupt()
                    wait([query], 0.01)
        return None if isinstance(query.exception(), RuntimeError) else query.result()

    def _copy(self, table: str, rows: Sequence[Sequence[object]]) -> None:
        if rows:
            with _csv_file(rows) as file:
                self._run(f"COPY {table} FROM {file}")

    def _rows(self, text: str) -> Iterator[tuple[Any, ...]]:
        result = self._run(text)
        while rows := result.get_n(BATCH):
            yield from map(tuple, rows)

    def _run(self, text: str) -> Any:
        return self._connection.execute(text)


@contextmanager
def _csv_file(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """A temporary file, as COPY and LOAD name it: by a pattern."""
    with TemporaryDirectory(prefix="dlgp-") as folder:
        path = Path(folder, "rows.csv")
        with open(path, "w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
        yield f"{cypher.quoted(glob.escape(path.as_posix()))} {_CSV}"


def _address_space() -> int:
    """A power of two that fits well within the process's limit."""
    try:
        import resource
    except ImportError:
        return LARGEST
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return LARGEST if limit == resource.RLIM_INFINITY else min(LARGEST, 1 << limit.bit_length() - 4)
