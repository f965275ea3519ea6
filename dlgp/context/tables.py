"""Intermediate results, as internal predicates of an engine. Each is filled once and never changed.

A *weighted* table holds facts, each followed by its confidence. Unless said otherwise, it holds each fact once.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import count
from typing import TypeAlias

from dlgp.context.trust import CERTAIN
from dlgp.engines.protocol import Engine
from dlgp.engines.selection import Selection, selector
from dlgp.logic.formulas import Atom, Predicate, Query
from dlgp.logic.terms import Row, Term

Table: TypeAlias = Predicate


def pattern(arity: int, stem: str = "X") -> Row:
    """Variables that no user can write."""
    return tuple(f"{stem}:{position}" for position in range(arity))


def weight(number: int = 0) -> Term:
    return f"W:{number}"


def weighted(table: Table, terms: Row, number: int = 0) -> Atom:
    """An atom of a weighted table, whose confidence is `weight(number)`."""
    return Atom(table, (*terms, weight(number)))


def whole(table: Table, *unless: Table) -> Selection:
    """The facts of a weighted table that are in none of some plain tables."""
    terms = pattern(table.arity - 1)
    return Selection(terms, (weighted(table, terms),), (weight(),), tuple(Atom(other, terms) for other in unless))


class Intermediates:
    def __init__(self, engine: Engine, slowdown: float) -> None:
        self.engine = engine
        self.slowdown = slowdown
        """How many times slower than usual the engine's store is on a small job."""
        self.levels = {CERTAIN}
        """The confidences that weighted tables may hold."""
        self._selector = selector(engine)
        self._numbers = count()
        self._made: dict[Table, None] = {}

    def new(self, arity: int, rows: Collection[Row] = ()) -> Table:
        table = Predicate(f"_context{next(self._numbers)}", arity)
        self._made[table] = None
        if rows:
            self.engine.add(table, rows)
        return table

    def plain(self, arity: int, clauses: Iterable[Selection]) -> Table:
        """The outputs of the clauses."""
        return self._fill(arity, [clause._replace(weights=()) for clause in clauses])

    def best(self, arity: int, clauses: Iterable[Selection]) -> Table:
        """A weighted table of the outputs, which have that arity."""
        return self._fill(arity + 1, clauses)

    def varied(self, source: Table) -> Table:
        table = self.new(source.arity - 1)
        if self.size(source):
            self._selector.multivalued_keys(table, source)
        return table

    def size(self, table: Table) -> int:
        return self.engine.size(table)

    def rows(self, table: Table) -> list[Row]:
        return [row for rows in self.engine.rows(table) for row in rows]

    def select(self, output: Row, body: Sequence[Atom]) -> list[Row]:
        """The values that the matches of the atoms give to the output terms, nulls included."""
        return self.engine.select([Query(output, tuple(body))], certain=False)

    def levels_of(self, tables: Iterable[Table]) -> set[Term]:
        """The confidences that occur in weighted tables."""
        union = [Query((weight(),), whole(table).body) for table in tables if self.size(table)]
        return {level for (level,) in self.engine.select(union)} if union else set()

    def drop(self, *tables: Table) -> None:
        for table in tables:
            del self._made[table]
            self._selector.drop(table)

    def sweep(self, held: Collection[Table]) -> None:
        """Drop all the tables made so far, but for those held."""
        self.drop(*[table for table in self._made if table not in held])

    def _fill(self, arity: int, clauses: Iterable[Selection]) -> Table:
        self.engine.budget.check_time()
        table = self.new(arity)
        useful = [
            clause._replace(unless=tuple(atom for atom in clause.unless if self.size(atom.predicate)))
            for clause in clauses
            if all(self.size(atom.predicate) for atom in clause.body)
        ]
        if useful:
            self._selector.select_into(table, useful, sorted(self.levels))
        return table
