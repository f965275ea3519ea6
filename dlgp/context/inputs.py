"""The facts of each input file, loaded once into tables of their own, so that confidences can change at no cost."""

from collections.abc import Collection, Container, Iterable, Iterator
from dataclasses import dataclass

from dlgp.context.tables import Intermediates, Table, pattern, weight, weighted
from dlgp.context.trust import Trust, file_of
from dlgp.engines.selection import Selection
from dlgp.engines.store_protocol import StoredFacts, weighted_predicate
from dlgp.logic.formulas import Atom, Fact, Predicate
from dlgp.logic.program import Batch, FactSource, Gathered, PlainTable, Program, Scannable, fact_batches


@dataclass(frozen=True, slots=True)
class _Statements:
    """The facts that a file states one by one, as a source."""

    name: str
    facts: list[Fact]

    def predicates(self) -> Collection[Predicate]:
        return Program(self.facts).fact_predicates()

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return len(self.facts)

    def count(self) -> int:
        return len(self.facts)

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        return fact_batches(self.facts, wanted, scope)

    def statements(self) -> Iterator[Fact]:
        return iter(self.facts)


class _Apart:
    """A source whose predicates are renamed, and whose nulls have the same names however it is loaded."""

    def __init__(self, source: FactSource, number: int) -> None:
        self.name = source.name
        self.tables = {found: Predicate(f"_input{number}_{found.name}", found.arity) for found in source.predicates()}
        self._source = source
        self._scope = f"i{number}_"

    def predicates(self) -> Collection[Predicate]:
        return self.tables.values()

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return self._source.estimate(self._originals(wanted))

    def count(self) -> int:
        return self._source.count()

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        if originals := self._originals(wanted):
            for predicate, rows in self._source.batches(originals, self._scope):
                yield self.tables[predicate], rows

    def statements(self) -> Iterator[Fact]:
        for fact in self._source.statements():
            yield Fact(tuple(Atom(self.tables.get(found, found), terms) for found, terms in fact.atoms))

    def plain_table(self) -> PlainTable | None:
        table = self._source.plain_table() if isinstance(self._source, Scannable) else None
        return table._replace(predicate=self.tables[table.predicate]) if table else None

    def _originals(self, wanted: Container[Predicate] | None) -> set[Predicate]:
        return {original for original, table in self.tables.items() if wanted is None or table in wanted}


class Inputs:
    """A store's facts are read in place, from the confidence `least` up. Files that are not trusted are not read."""

    def __init__(self, program: Program, tables: Intermediates, least: float) -> None:
        self._tables = tables
        stated: dict[str, list[Fact]] = {}
        for fact in program.facts:
            stated.setdefault(file_of(fact), []).append(fact)
        files: list[FactSource] = [_Statements(name, facts) for name, facts in stated.items()]
        for source in program.sources:
            if not isinstance(source, StoredFacts):
                files += source.by_input() if isinstance(source, Gathered) else [source]
        self._files: dict[Predicate, list[_Apart]] = {}
        for number, source in enumerate(files):
            apart = _Apart(source, number)
            for predicate in apart.tables:
                self._files.setdefault(predicate, []).append(apart)
        stores = [source for source in program.sources if isinstance(source, StoredFacts)]
        self._stores = [store.weighted(least) for store in stores]
        self._stored = {predicate: store.name for store in stores for predicate in store.predicates()}
        self._loaded: set[Table] = set()

    def load(self, predicates: Iterable[Predicate], trust: Trust) -> None:
        """Load what `clauses` reads for these predicates."""
        wanted: set[Table] = set()
        files: dict[FactSource, None] = {}
        stored = []
        for predicate in sorted(predicates):
            for file in self._trusted(predicate, trust):
                self._tables.levels.add(trust.of(file.name))
                if file.tables[predicate] not in self._loaded:
                    wanted.add(file.tables[predicate])
                    files[file] = None
            if predicate in self._stored and weighted_predicate(predicate) not in self._loaded:
                stored.append(weighted_predicate(predicate))
        if wanted := wanted.union(stored):
            self._tables.engine.budget.status = "loading facts"
            self._tables.engine.load(Program(sources=[*files, *(self._stores if stored else ())]), wanted)
            self._tables.levels |= self._tables.levels_of(stored)
            self._loaded |= wanted

    def clauses(self, predicate: Predicate, trust: Trust) -> list[tuple[str, Selection]]:
        """The name of each trusted input that has the predicate, with a clause for its facts and their confidence."""
        terms = pattern(predicate.arity)
        found = [
            (file.name, Selection(terms, (Atom(file.tables[predicate], terms),), (trust.of(file.name),)))
            for file in self._trusted(predicate, trust)
        ]
        if predicate in self._stored:
            clause = Selection(terms, (weighted(weighted_predicate(predicate), terms),), (weight(),))
            found.append((self._stored[predicate], clause))
        return found

    def _trusted(self, predicate: Predicate, trust: Trust) -> list[_Apart]:
        return [file for file in self._files.get(predicate, ()) if trust.of(file.name) >= trust.least]
