"""One chase that the bounds rest on: a prefix of the true chase, or one that is folded into a finite model."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from math import inf
from typing import Protocol, TypeAlias

from dlgp.bounded.engine import ReusingEngine, TurnOver
from dlgp.bounded.nulls import Folding, NullSupply, Reach
from dlgp.chase.chase import Chase
from dlgp.engines.protocol import Engine
from dlgp.logic.formulas import Predicate, Query, Rule
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget


class ChasedFacts(Protocol):
    """The input's facts in an engine, with the chase of some rules and of all the constraints over them."""

    chase: Chase
    domain: bool
    """Whether `DOMAIN` holds every term."""

    def load(self) -> None: ...

    def require(self, predicates: Iterable[Predicate]) -> None: ...

    def saturate(self, queries: Sequence[Query] = ()) -> None: ...

    def rows(self, union: Sequence[Query], asked: Query) -> list[Row]: ...


Opener: TypeAlias = Callable[[Sequence[Rule], Callable[[Engine], Engine], Budget], ChasedFacts]
"""Sets up a chase of the rules on a new engine, which the given function wraps. It must not move to another engine."""


class Structure:
    engine: ReusingEngine

    def __init__(
        self, opener: Opener, rules: Sequence[Rule], reach: Reach, budget: Budget, folding: Folding | None = None
    ) -> None:
        def in_front_of(inner: Engine) -> Engine:
            self.engine = ReusingEngine(inner, NullSupply(reach, folding), rules)
            return self.engine

        self.rules, self.folding = rules, folding
        self.facts = opener(rules, in_front_of, budget)
        self.engine.chase = self.facts.chase
        self.depth = reach.depth + reach.extra
        self.ended = False
        """Whether every trigger is satisfied or deferred."""
        self.consulted: set[Query] = set()
        """The queries that have been evaluated since its last turn."""

    @property
    def is_model(self) -> bool:
        return self.ended and not self.engine.deferred

    def run(self, queries: Sequence[Query], work: float) -> None:
        """Chase for a turn, with the queries' constants in the domain. Raises `InconsistentError` on a violation."""
        self.ended = False
        self.consulted.clear()
        with self.engine.budget.unpaused():  # a pause would lose all that was loaded
            self.facts.load()
        self.engine.allowance = self.engine.work + work
        try:
            self.facts.saturate(queries)
            self.ended = True
        except TurnOver:
            pass
        finally:
            self.engine.allowance = inf

    def deepen(self, reach: Reach) -> None:
        self.depth, self.ended = reach.depth + reach.extra, False
        self.engine.deepen(reach)

    def answers(self, query: Query, asked: Query) -> list[Row]:
        """The tuples of constants that answer a query in normal form."""
        return self.facts.rows(self._union(query), asked)

    def few_answers(self, query: Query, asked: Query, most: int) -> list[Row] | None:
        """The same, or None if there are too many: a shared null, or merged names, can join everything."""
        self.facts.require(atom.predicate for atom in query.body)
        classes = self.facts.chase.classes
        rows = self.engine.select(self._union(query), limit=most + 1)
        if next(islice(classes.expand(rows) if classes.has_synonyms else rows, most, None), None) is not None:
            return None
        return self.answers(query, asked) if classes.has_synonyms or self.facts.domain else rows

    def around(self, terms: set[Term]) -> set[Term]:
        """The terms, and those that share a fact with one, each also under the name that represents it."""
        engine = self.engine
        centre = terms | set(map(self.facts.chase.classes.find, terms))
        linking = [found for found in engine.predicates() if found.arity > 1 and found.name[0] != "_"]
        batches = (rows for predicate in linking for rows in engine.rows(predicate))
        return centre.union(*(row for rows in batches for row in rows if not centre.isdisjoint(row)))

    def _union(self, query: Query) -> list[Query]:
        image = self.facts.chase.classes.query(query)
        return [image] if image else []
