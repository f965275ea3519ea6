"""The public result of `rewrite`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from dlgp.logic.formulas import Query
from dlgp.render.rewritings import document, rewriting_json
from dlgp.render.stops import sentence
from dlgp.rewriting.targets import RewrittenQuery
from dlgp.runtime.stops import Stop


@dataclass(frozen=True)
class Rewriting:
    """The rewriting of one query. Its text is only built when it is asked for."""

    label: str
    to: str
    """The form of `text`."""
    queries: tuple[Query, ...] = field(repr=False)
    """The conjunctive queries that `text` holds: pivotal ones for `pivotal`, `datalog` and `sql`."""
    reason: str
    """Why it may miss answers; empty if it is complete."""
    _found: RewrittenQuery = field(repr=False, compare=False)

    @property
    def count(self) -> int:
        return len(self.queries)

    @property
    def stopped(self) -> Stop | None:
        """`reason` as a value; None if the result is complete."""
        return self._found.stopped

    @property
    def complete(self) -> bool:
        return not self.stopped

    @cached_property
    def text(self) -> str:
        return document([self._found])

    def __str__(self) -> str:
        return self.text

    def sql(self, dialect: str = "standard", *, schema: bool = False) -> str:
        """`text` for `to="sql"`, in a dialect. With `schema`, missing tables are created first."""
        if self.to != "sql":
            raise ValueError(f'only a rewriting made with to="sql" has SQL, and this one is {self.to}')
        return document([self._found], dialect=dialect, schema=schema)

    def to_json(self, count_only: bool = False) -> dict[str, object]:
        return rewriting_json(self._found, count_only)


def public_rewritings(found: Iterable[RewrittenQuery]) -> list[Rewriting]:
    return [Rewriting(one.query.label, one.to, one.queries, sentence(one.stopped), one) for one in found]


def plain_rewritings(rewritings: Iterable[Rewriting]) -> list[RewrittenQuery]:
    """The values that `dlgp.render.rewritings` takes."""
    return [rewriting._found for rewriting in rewritings]
