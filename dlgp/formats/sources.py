"""What most kinds of `FactSource` have in common."""

from collections.abc import Collection, Container, Iterable, Iterator

from dlgp.formats.grouping import statements_of
from dlgp.logic.formulas import Fact, Predicate, Span
from dlgp.logic.program import Batch
from dlgp.logic.terms import Row


class BaseSource:
    """A subclass gives `predicates`, `size`, and `rows`; or `batches`, if it reads several predicates in one pass."""

    name: str

    def predicates(self) -> Collection[Predicate]:
        raise NotImplementedError

    def size(self, predicate: Predicate) -> int:
        """Roughly how many facts one of its predicates has."""
        raise NotImplementedError

    def rows(self, predicate: Predicate, scope: str) -> Iterable[list[Row]]:
        raise NotImplementedError

    def among(self, wanted: Container[Predicate] | None) -> list[Predicate]:
        return [predicate for predicate in self.predicates() if wanted is None or predicate in wanted]

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return sum(map(self.size, self.among(wanted)))

    def count(self) -> int:
        return sum(len(rows) for _, rows in self.batches(None, ""))

    def count_linked(self) -> int:
        """`count`, for a source whose facts may share a null, and are then one statement."""
        return sum(1 for _ in statements_of(self.batches(None, "")))

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        for predicate in self.among(wanted):
            yield from ((predicate, rows) for rows in self.rows(predicate, scope) if rows)

    def statements(self) -> Iterator[Fact]:
        return statements_of(self.batches(None, ""), Span(self.name, 1))
