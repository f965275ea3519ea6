"""An ontology's assertions as a fact source. Past a size they move to a temporary file, so memory stays bounded."""

from collections.abc import Callable, Collection, Container, Iterable, Iterator
from copy import copy
from math import inf
from typing import TYPE_CHECKING

from dlgp.formats.grouping import statements_at
from dlgp.formats.scratch import SpillFile
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import Atom, Fact, Predicate
from dlgp.logic.program import Batch, FactSource, TermFiles
from dlgp.logic.terms import Row, Term, is_null

if TYPE_CHECKING:
    from dlgp.formats.spool import Spool

ROWS_IN_MEMORY = 200_000


class Assertions(BaseSource):
    count = BaseSource.count_linked

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: Callable[[], dict[Atom, int]] = dict
        """Finds where the assertions are, for a syntax that can tell."""
        self.local_names: Collection[Term] = ()
        """The document's names such as `<#me>`, which no base resolves."""
        self.spool: Spool | None = None
        """Those that a large RDF file gave in bulk."""
        self.place: Callable[[], int] = int
        """Where the row that is being added stands among those of the spool."""
        self._places: dict[Predicate, int] = {}
        self._rows: dict[Predicate, dict[Row, None]] = {}
        self._chunks: dict[Predicate, list[tuple[int, int]]] = {}
        """The offset and the length of each list of rows in the file."""
        self._held = 0
        self._file = SpillFile[list[Row]](name)

    def add(self, predicate: Predicate, row: Row) -> None:
        try:
            self._rows[predicate][row] = None
        except KeyError:
            self._rows[predicate], self._places[predicate] = {row: None}, self.place()
        self._held += 1
        if self._held >= ROWS_IN_MEMORY:
            self._spill()

    def move(self, predicates: Collection[Predicate], subjects: Collection[Term] | None, target: "Assertions") -> None:
        """Hand over to another source the predicates' rows that are about the subjects; for None, all of them."""
        if self.spool and (spooled := self.spool.sizes.keys() & predicates):
            if subjects is not None:
                spooled &= self.spool.about(subjects)
            for predicate, rows in self.spool.batches(spooled, ""):
                for row in rows:
                    self.add(predicate, row)
            for predicate in spooled:
                del self.spool.sizes[predicate]
        for predicate in filter(self._rows.__contains__, predicates):
            if subjects is None or any(row[0] in subjects for rows in self._rows_of(predicate) for row in rows):
                for rows in self._read(self._chunks.pop(predicate, []), self._rows.pop(predicate)):
                    for row in rows:
                        (target if subjects is None or row[0] in subjects else self).add(predicate, row)

    def sample(self, predicate: Predicate) -> Row | None:
        """Some row of the predicate: its first, unless there are very many."""
        if (
            self.spool
            and predicate in self.spool.sizes
            and self.spool.first_lines[predicate] < self._places.get(predicate, inf)
        ):
            return self.spool.first_row(predicate)
        if held := self._rows.get(predicate):
            return next(iter(held))
        return next(self._rows_of(predicate))[0] if predicate in self._chunks else None

    def predicates(self) -> Collection[Predicate]:
        return list(dict.fromkeys([*(self.spool.predicates() if self.spool else ()), *self._rows]))

    def spooled(self) -> tuple[TermFiles, FactSource] | None:
        if not self.spool:
            return None
        others = copy(self)
        others.spool = None
        return self.spool.files(), others

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return (self.spool.estimate(wanted) if self.spool else 0) + sum(
            len(rows) + sum(length for _, length in self._chunks.get(predicate, ()))
            for predicate, rows in self._rows.items()
            if wanted is None or predicate in wanted
        )

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        start = "_:" + scope
        if self.spool:
            yield from self.spool.batches(wanted, scope, distinct=True)
        for predicate in list(self._rows):
            if wanted is None or predicate in wanted:
                for rows in self._rows_of(predicate):
                    for index, row in enumerate(rows):
                        if row[0][0] == "_" or row[-1][0] == "_" or len(row) > 2:
                            rows[index] = tuple(start + term[2:] if is_null(term) else term for term in row)
                    yield predicate, rows

    def statements(self) -> Iterator[Fact]:
        return statements_at(self.batches(None, ""), self.name, self.lines())

    def _rows_of(self, predicate: Predicate) -> Iterator[list[Row]]:
        return self._read(self._chunks.get(predicate, []), self._rows[predicate])

    def _read(self, chunks: list[tuple[int, int]], held: Iterable[Row]) -> Iterator[list[Row]]:
        yield from (self._file.get(offset) for offset, _ in chunks)
        if rows := list(held):
            yield rows

    def _spill(self) -> None:
        for predicate, rows in self._rows.items():
            if rows:
                self._chunks.setdefault(predicate, []).append((self._file.put(list(rows)), len(rows)))
                rows.clear()
        self._held = 0
