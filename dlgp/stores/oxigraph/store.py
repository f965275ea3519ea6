"""An Oxigraph store: a RocksDB folder, whose default graph holds the facts."""

import shutil
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyoxigraph import Literal, NamedNode, Quad, RdfFormat, Store, parse

from dlgp.logic.formulas import Atom, Atoms, Predicate, variables
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget
from dlgp.stores.graph.backend import GraphDriver, WeightedFact
from dlgp.stores.graph.database import GraphDatabase
from dlgp.stores.graph.staging import FOREIGN, link_or_copy
from dlgp.stores.oxigraph import sparql
from dlgp.stores.oxigraph.encoding import decode

BULK = 5_000
"""The facts from which the bulk loader, which makes new files each time, is worth it."""
_CATALOGUE = NamedNode("urn:dlgp:catalogue")
_PROCEED = NamedNode("urn:dlgp:proceed")


def open_store(url: str, write: bool) -> GraphDatabase:
    return GraphDatabase(url, write, GraphDriver(Oxigraph, _copy, ("triples",)))


class Oxigraph:
    def __init__(self, path: Path, write: bool) -> None:
        if not write and not (path / "CURRENT").is_file():
            raise OSError("this is not the folder of an Oxigraph store")
        self.layout = ""
        self._store = Store(path) if write else Store.read_only(str(path))
        self._in_nodes: dict[Predicate, bool] = {}

    def read_catalogue(self) -> str | None:
        texts = (quad.object for quad in self._store.quads_for_pattern(None, None, None, _CATALOGUE))
        return next((text.value for text in texts if isinstance(text, Literal)), None)

    def write_catalogue(self, text: str) -> None:
        self._store.clear_graph(_CATALOGUE)
        self._store.add(Quad(_CATALOGUE, _CATALOGUE, Literal(text), _CATALOGUE))
        self._store.flush()

    def insert(self, facts: Sequence[WeightedFact], budget: Budget) -> None:
        lines = []
        for predicate, row, confidence in facts:
            triples = sparql.triples(predicate, row)
            lines += triples
            if confidence != 1:
                lines.append(f"{triples[0]} <{sparql.CONFIDENCE}{confidence:.9f}>")
            if budget.alarm:
                budget.check()
        load = self._store.bulk_load if len(facts) >= BULK else self._store.load
        load(" .\n".join([*lines, ""]), RdfFormat.N_QUADS)

    def delete(self, predicate: Predicate, rows: Sequence[Row]) -> None:
        text = "".join(f"{triple} .\n" for row in rows for triple in sparql.triples(predicate, row))
        for triple in parse(text, RdfFormat.N_TRIPLES):
            for quad in list(self._store.quads_for_pattern(triple.subject, triple.predicate, triple.object)):
                self._store.remove(quad)

    def match(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterable[Row]:
        return (row for row, _ in self._scan(predicate, bound, weigh=False))

    def weigh(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterator[tuple[Row, float]]:
        for row, solution in self._scan(predicate, bound, weigh=True):
            graph = solution["graph"]
            yield row, 1.0 if graph is None else float(graph.value.removeprefix(sparql.CONFIDENCE))

    def join(self, atoms: Atoms, output: Row, limit: int | None, facts: int, budget: Budget) -> set[Row] | None:
        query = sparql.select(atoms, output, self._has_nodes, test=f"{_PROCEED}()")
        found: set[Row] = set()
        stops: list[BaseException | None] = []
        allowance = 10_000 + 2 * facts

        def proceed() -> Generator[Literal, None, None]:
            """A query cannot be interrupted, but it ends at once when this, its filter, starts to fail.

            It is a generator because Oxigraph drops exceptions, and only so can Ctrl-C never come outside the `try`.
            """
            true, steps = Literal(True), 0
            try:
                while steps < allowance + len(atoms) * len(found):
                    steps += 1
                    if budget.alarm:
                        budget.check()
                    yield true
                stops.append(None)
            except BaseException as stop:
                stops.append(stop)

        filter_ = proceed()
        next(filter_, None)
        for solution in self._query(query, custom_functions={_PROCEED: filter_.__next__}):
            found.add(tuple(map(decode, map(str, solution))) if output else ())
            if stops or (limit is not None and len(found) >= limit):
                break
            if budget.alarm:
                budget.check()
        if stops and stops[0]:
            raise stops[0]
        return None if stops else found

    def close(self) -> None:
        self._store = Store()  # the files close with the last reference

    def _scan(self, predicate: Predicate, bound: Mapping[int, Term], *, weigh: bool) -> Iterator[tuple[Row, Any]]:
        atom = Atom(predicate, tuple([bound.get(at) or f"X{at}" for at in range(predicate.arity)]))
        free = variables([atom])
        for solution in self._query(sparql.select([atom], free, self._has_nodes, weigh=weigh)):
            values = map(decode, map(str, solution))
            if len(free) == predicate.arity > 0 and not weigh:
                yield tuple(values), solution
            else:
                yield tuple([bound.get(position) or next(values) for position in range(predicate.arity)]), solution

    def _has_nodes(self, predicate: Predicate) -> bool:
        if predicate not in self._in_nodes:
            self._in_nodes[predicate] = bool(self._query(sparql.has_nodes(predicate)))
        return self._in_nodes[predicate]

    def _query(self, text: str, **options: Any) -> Any:
        return self._store.query(text, **options)


def _copy(source: Path, target: Path) -> None:
    ignored = shutil.ignore_patterns("LOG", "LOG.old.*", *FOREIGN)
    shutil.copytree(source, target, copy_function=_copy_file, ignore=ignored)


def _copy_file(source: str, target: str) -> None:
    """RocksDB never changes a table file, so the copy can share it."""
    (link_or_copy if source.endswith(".sst") else shutil.copy)(source, target)
