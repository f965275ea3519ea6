"""Facts that ontologies imply, computed only when they are read. Most put the constants of all inputs in a class."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TypeAlias

from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate
from dlgp.logic.program import FactSource, Program
from dlgp.logic.terms import Row, Term, is_constant

Position: TypeAlias = tuple[Predicate, int]
Columns: TypeAlias = Callable[[], Iterable[Iterable[Term]]]

ENTAILED, BY_VALUE = "entailed", "by value"


def positions_of(variable: Term, atoms: Iterable[Atom]) -> list[Position]:
    return [(one.predicate, index) for one in atoms for index, term in enumerate(one.terms) if term == variable]


@dataclass(eq=False)
class Derived(BaseSource):
    """Ground facts of one predicate."""

    name: str
    predicate: Predicate
    compute: Callable[[], Iterable[list[Row]]]
    expected: int
    parts: Callable[[], Iterable[FactSource]] | None = None
    label: str = ""
    """`ENTAILED` or `BY_VALUE`, if the facts stand on no line."""

    def statements(self) -> Iterator[Fact]:
        if not self.label:
            return super().statements()
        return (Fact((Atom(self.predicate, row),), self.label) for rows in self.compute() for row in rows)

    def by_input(self) -> Iterable[FactSource]:
        return self.parts() if self.parts else (self,)

    def predicates(self) -> Collection[Predicate]:
        return (self.predicate,)

    def size(self, predicate: Predicate) -> int:
        return self.expected

    def rows(self, predicate: Predicate, scope: str) -> Iterable[list[Row]]:
        return self.compute()


@dataclass
class Members:
    """A class of the chosen constants, among those `mentioned` and those that facts have at the `positions`."""

    program: Program
    mentioned: Mapping[str, Sequence[Term]]
    """Terms that are in no fact, by the input that they rest on."""
    predicate: Predicate
    chosen: Callable[[Term], bool]
    positions: Collection[Position] | None = None
    """None stands for all."""

    def source(self, name: str) -> Derived:
        size = sum(len(terms) for file, terms in self.mentioned.items() if file) + len(self.program.facts)
        size += sum(source.estimate(self._holders()) for source in self.program.sources)
        return replace(self._derived(name, self._everything, size), parts=self._by_input)

    def _by_input(self) -> Iterator[FactSource]:
        for name, terms in self._written().items():
            yield self._derived(name, partial(iter, [terms]), len(terms))
        for source in self.program.sources:
            yield self._derived(source.name, partial(self._bulk, source), source.estimate(self._holders()))

    def _derived(self, name: str, columns: Columns, size: int) -> Derived:
        return Derived(name, self.predicate, partial(self._rows, columns), size)

    def _rows(self, columns: Columns) -> Iterator[list[Row]]:
        seen: set[Term] = set()
        for terms in columns():
            new = [term for term in dict.fromkeys(terms) if term not in seen]
            seen.update(new)
            yield [(term,) for term in new if is_constant(term) and self.chosen(term)]

    def _everything(self) -> Iterator[Iterable[Term]]:
        yield from self._written().values()
        for source in self.program.sources:
            yield from self._bulk(source)

    def _written(self) -> dict[str, list[Term]]:
        found = {name: list(terms) for name, terms in self.mentioned.items()}
        for fact in self.program.facts:
            terms = found.setdefault(fact.span.file if fact.span else "", [])
            terms += [term for one in fact.atoms for term in self._terms(one.predicate, [one.terms])]
        return found

    def _bulk(self, source: FactSource) -> Iterator[Iterator[Term]]:
        return (self._terms(*batch) for batch in source.batches(self._holders(), ""))

    def _holders(self) -> set[Predicate] | None:
        return None if self.positions is None else {holder for holder, _ in self.positions}

    def _terms(self, holder: Predicate, rows: Iterable[Row]) -> Iterator[Term]:
        if self.positions is None or holder == EQUALITY:
            return chain.from_iterable(rows)
        indexes = [index for index in range(holder.arity) if (holder, index) in self.positions]
        return (row[index] for row in rows for index in indexes)
