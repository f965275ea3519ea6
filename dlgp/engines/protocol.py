"""The engine: it holds the facts of one run, applies rules to them for the chase, and evaluates queries.

Facts are stamped with the engine's clock as they arrive. A rule that was last applied at time `since` only needs the
matches that use a fact stamped `since` or later, which is all that semi-naive evaluation asks for.

Rules and queries come in normal form, with no equality in their bodies. `DOMAIN` is an ordinary predicate here.
Any method may raise `LimitReached`; the facts are then sound, and still fit to be queried.
"""

from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from dlgp.logic.columns import Facts
from dlgp.logic.formulas import Predicate, Query, Rule
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget

Growth = dict[Predicate, int]
"""How many facts each predicate gained. Those that gained none are absent."""


class Task(NamedTuple):
    rule: Rule
    since: int
    """0 asks for all the matches of the body."""


class Engine(Protocol):
    budget: Budget
    """That of the run under way."""

    def load(self, program: Program, wanted: Container[Predicate] | None, scope: str = "") -> None:
        """Add the program's facts of the wanted predicates, as `Program.batches` gives them."""

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        """Add rows of constants and nulls. Returns how many were new."""

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None: ...

    def predicates(self) -> Collection[Predicate]:
        """Those that have facts."""

    def size(self, predicate: Predicate) -> int: ...

    def rows(self, predicate: Predicate, since: int = 0) -> Iterator[list[Row]]:
        """The predicate's facts, in batches."""

    def tick(self) -> int:
        """Advance the clock. Facts that arrive from now on are stamped with the time returned."""

    def derive(self, tasks: Sequence[Task], room: int | None = None) -> Growth:
        """Apply Datalog rules for one breadth-first round. It may stop once it has added more than `room` facts."""

    def invent(self, task: Task, room: int | None = None) -> Growth:
        """Apply an existential rule, with fresh nulls, wherever the facts do not satisfy its head yet."""

    def equated(self, task: Task) -> Collection[Row]:
        """The pairs of terms that an equality rule merges. Those that follow by transitivity may be omitted."""

    def merge(self, replacements: Mapping[Term, Term]) -> Collection[Predicate]:
        """Replace terms in all facts, which stamps those facts anew. Returns the predicates that changed."""

    def select(self, union: Sequence[Query], *, certain: bool = True, limit: int | None = None) -> list[Row]:
        """The distinct answers to a union of queries. Unless `certain`, rows that hold nulls count too."""

    def count(self, union: Sequence[Query]) -> int:
        """How many certain answers the union has."""

    def close(self) -> None: ...


@runtime_checkable
class Recursive(Protocol):
    """An engine that can run all the rounds of a linear recursion at once."""

    def recurse(self, tasks: Sequence[Task], rounds: int) -> Growth | None:
        """Saturate under mutually recursive, linear Datalog rules. `rounds` is how many they have had so far.

        None if single rounds are the better way, for now.
        """


@runtime_checkable
class Sorting(Protocol):
    """An engine that sorts and decodes many rows faster than Python does. The rows outlive it."""

    def sorted_answers(self, union: Sequence[Query], synonyms: Sequence[Row] = ()) -> Sequence[Row]:
        """The certain answers. `synonyms` pairs representatives with other names, which are answers where those are."""

    def sorted_facts(self, predicates: Sequence[Predicate]) -> Iterator[Facts]:
        """All the facts of each of the predicates, which have some."""
