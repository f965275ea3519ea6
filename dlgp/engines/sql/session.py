"""What the SQL engine needs of a database: a dialect, and a session that runs statements and carries terms."""

from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget


@dataclass(frozen=True, slots=True, kw_only=True)
class Dialect:
    term_type: str
    is_constant: str
    """A test on the column `{}`."""
    fresh_null: str
    """The null whose number is the expression `{}`."""
    sample: str
    """A test that about one row in `{}` passes. It may use the list `{columns}`."""
    hash_joins: bool = False
    """Whether joins run as they are written, hashing their right side. Otherwise the database uses its indexes."""
    recursion: bool = False
    """Whether a recursive common table expression may name itself many times, and beats a statement a round."""
    morsel: int = 0
    """The rows that one thread scans at a time, where a smaller table leaves the others idle."""
    create: str = "CREATE TEMPORARY TABLE"
    join: str = "JOIN"
    """The join that keeps its sides in order, where the database would not choose well."""
    steps: int = 12
    """Longer joins are cut at a temporary table, which keeps within the limits on joins and nesting."""
    index_key: Callable[[Sequence[str]], str] | None = None
    """The key of an index on these columns, for a database that joins by indexes alone."""
    analyse: str = ""
    """What to run when the table `{}` has grown, for a database that plans by statistics."""


class InPlace(NamedTuple):
    """Distinct rows that the database holds, indexed, in the columns `c1` to `cN`. They are only read."""

    sql: str
    """What can follow FROM."""
    size: int


class Session(Protocol):
    dialect: Dialect
    budget: Budget

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        """Raises `LimitReached` within a second of the budget's end, having changed nothing."""

    def change(self, sql: str) -> int:
        """Like `query`, for a statement that creates, fills, empties or drops a table. Returns the rows affected."""

    def spell(self, terms: Collection[Term]) -> Mapping[Term, str]:
        """An SQL expression for each of the terms, and maybe for others."""

    def decode(self, rows: list[tuple[Any, ...]]) -> list[Row]: ...

    def reserve_nulls(self, count: int) -> int:
        """The first of `count` numbers that no null has yet."""

    def stage(self, rows: Collection[Row], arity: int) -> Iterator[str]:
        """Selects that together give the rows. Each is valid until the next is asked for."""

    def stage_program(
        self, program: Program, wanted: Container[Predicate] | None, scope: str
    ) -> Iterator[tuple[Predicate, str | InPlace]]:
        """Likewise for the facts of a program."""

    def close(self) -> None: ...
