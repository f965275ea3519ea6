"""Lets the ordinary reasoner work on valid facts where they are, in the engine that validated them."""

from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

from dlgp.context.tables import Intermediates, Table, pattern, weight
from dlgp.engines.protocol import Engine, Growth, Task
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Predicate, Query, Rule
from dlgp.logic.program import Batch, Program
from dlgp.logic.terms import Row, Term
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.limits import Budget


@dataclass(frozen=True, slots=True, eq=False)
class Cut(BaseSource):
    """The facts of some weighted tables that have one of these confidences, as a source."""

    tables: Intermediates
    facts: Mapping[Predicate, Table]
    levels: Sequence[Term]
    name: str = "the valid facts"

    def predicates(self) -> Collection[Predicate]:
        return [predicate for predicate, table in self.facts.items() if self.tables.size(table)]

    def size(self, predicate: Predicate) -> int:
        return self.tables.size(self.facts[predicate])

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        for rule in self.rules(wanted):
            yield rule.head[0].predicate, self.tables.select(rule.head[0].terms, rule.body)

    def rules(self, wanted: Container[Predicate] | None) -> Iterator[Rule]:
        """The rules that copy the facts out of the tables."""
        chosen = self.levels[0] if len(self.levels) == 1 else weight()
        among = (
            () if chosen != weight() else (Atom(self.tables.new(1, [(level,) for level in self.levels]), (chosen,)),)
        )
        for predicate in self.among(wanted):
            terms = pattern(predicate.arity)
            yield Rule((Atom(predicate, terms),), (Atom(self.facts[predicate], (*terms, chosen)), *among))


class Partitions(EngineChoice):
    """Opens each engine as a partition of the one that holds the tables."""

    def __init__(self, tables: Intermediates) -> None:
        super().__init__()
        self._tables = tables

    @property
    def automatic(self) -> bool:
        return False

    @property
    def slowdown(self) -> float:
        return self._tables.slowdown

    def open(self, budget: Budget, program: Program, wanted: Collection[Predicate], rules: int) -> Engine:
        return EngineView(self._tables)


class EngineView:
    """An engine whose predicates are tables of another. It loads only `Cut` sources."""

    def __init__(self, tables: Intermediates) -> None:
        self._tables = tables
        self._engine = tables.engine
        self._inner: dict[Predicate, Table] = {EQUALITY: EQUALITY}
        self._outer: dict[Table, Predicate] = {}
        self._rules: dict[Rule, Rule] = {}

    @property
    def budget(self) -> Budget:
        return self._engine.budget

    @budget.setter
    def budget(self, budget: Budget) -> None:
        """A partition lives within one run, whose budget the engine has already."""

    def load(self, program: Program, wanted: Container[Predicate] | None, scope: str = "") -> None:
        rules = [rule for source in program.sources if isinstance(source, Cut) for rule in source.rules(wanted)]
        self._engine.derive([Task(Rule(self._atoms(rule.head), rule.body), 0) for rule in rules])

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        return self._engine.add(self._table(predicate), rows)

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        self._engine.remove(self._table(predicate), rows)

    def predicates(self) -> Collection[Predicate]:
        return [predicate for table, predicate in self._outer.items() if self._engine.size(table)]

    def size(self, predicate: Predicate) -> int:
        return self._engine.size(self._table(predicate))

    def rows(self, predicate: Predicate, since: int = 0) -> Iterator[list[Row]]:
        return self._engine.rows(self._table(predicate), since)

    def tick(self) -> int:
        return self._engine.tick()

    def derive(self, tasks: Sequence[Task], room: int | None = None) -> Growth:
        return self._growth(self._engine.derive(list(map(self._task, tasks)), room))

    def invent(self, task: Task, room: int | None = None) -> Growth:
        return self._growth(self._engine.invent(self._task(task), room))

    def equated(self, task: Task) -> Collection[Row]:
        return self._engine.equated(self._task(task))

    def merge(self, replacements: Mapping[Term, Term]) -> Collection[Predicate]:
        """The engine's own `merge` would reach the other partitions."""
        changed = []
        replaced = self._tables.new(1, [(term,) for term in replacements])
        for predicate in self.predicates():
            table, terms = self._inner[predicate], pattern(predicate.arity)
            union = [Query(terms, (Atom(table, terms), Atom(replaced, (term,)))) for term in terms]
            if union and (stale := self._engine.select(union, certain=False)):
                self._engine.remove(table, stale)
                self._engine.add(table, [tuple(map(replacements.get, row, row)) for row in stale])
                changed.append(predicate)
        self._tables.drop(replaced)
        return changed

    def select(self, union: Sequence[Query], *, certain: bool = True, limit: int | None = None) -> list[Row]:
        return self._engine.select(self._union(union), certain=certain, limit=limit)

    def count(self, union: Sequence[Query]) -> int:
        return self._engine.count(self._union(union))

    def close(self) -> None:
        with self.budget.unlimited():
            while self._outer:
                self._tables.drop(self._outer.popitem()[0])

    def _table(self, predicate: Predicate) -> Table:
        if predicate not in self._inner:
            table = self._inner[predicate] = self._tables.new(predicate.arity)
            self._outer[table] = predicate
        return self._inner[predicate]

    def _atoms(self, atoms: Atoms) -> Atoms:
        return tuple([Atom(self._table(predicate), terms) for predicate, terms in atoms])

    def _task(self, task: Task) -> Task:
        rule = task.rule
        if (image := self._rules.get(rule)) is None:
            image = self._rules[rule] = Rule(self._atoms(rule.head), self._atoms(rule.body), rule.label, rule.span)
        return task._replace(rule=image)

    def _union(self, union: Sequence[Query]) -> list[Query]:
        return [Query(query.answer, self._atoms(query.body)) for query in union]

    def _growth(self, growth: Growth) -> Growth:
        return {self._outer[table]: added for table, added in growth.items()}
