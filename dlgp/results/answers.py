"""The answers to one query, with why there may be more."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from dlgp.logic.records import record
from dlgp.logic.terms import Row, Term
from dlgp.runtime.diagnostics import Diagnostic, DlgpError
from dlgp.runtime.stops import Stop

if TYPE_CHECKING:
    from dlgp.results.rejection import RejectedAnswer

UNBOUND: Term = "_:"
"""In the place of a variable that SPARQL leaves without a value. Like a null, it names nothing."""
MADE_BLANK = "_:new"
"""How the blank nodes start that a query makes. The data's own are `_:n1`, `_:n2`, and so on."""


class OpenRows(list[Row]):
    """Rows that may hold blank nodes and `UNBOUND`, which only SPARQL's do."""

    @cached_property
    def with_none(self) -> list[Any]:
        """As programs get them."""
        return [tuple([None if term == UNBOUND else term for term in row]) for row in self]


class UnknownRows(NamedTuple):
    """Rows that are no answers only because a cell of a table is empty. `UNBOUND` stands in its place."""

    rows: Sequence[Row]
    is_all: bool
    """False if only a sample of the facts was searched."""


@record(kw_only=True)
class QueryResult:
    """What the public `Answers` and the renderers read."""

    label: str
    variables: tuple[Term, ...]
    count: int
    strategy: str
    stopped: Stop | None = None
    """Why there may be more answers; None if there are none."""
    rows: Sequence[Row] | None = field(default=None, repr=False)
    """None if only the count was asked for."""
    confidence: Sequence[float] | None = field(default=None, repr=False)
    """That of each row, under a context or with sources that have one."""
    rejected: "Sequence[RejectedAnswer] | None" = field(default=None, repr=False)
    """The answers that the context drops, if they were asked for and the run was complete."""
    at_most: int | None = field(default=None, repr=False)
    """How many answers an incomplete result can have in all, if a finite model has told."""
    open: Sequence[Row] | None = field(default=None, repr=False)
    """The tuples that make up the difference: each may be an answer, and no others can."""
    unknown: UnknownRows | None = field(default=None, repr=False, compare=False)
    left_out: Sequence[Diagnostic] | None = field(default=None, repr=False)
    """The warnings of the axioms that were left out and can bear on the query. None if there is no ontology."""
    prefixes: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    labels: Mapping[Term, str] = field(default_factory=dict, repr=False, compare=False)
    """What its table shows in place of names."""
    names: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """Those that the variables have in SPARQL, if the query was written in it."""
    is_graph: bool = field(default=False, repr=False)
    """Whether the rows are the triples of a `CONSTRUCT` or a `DESCRIBE`."""

    @property
    def complete(self) -> bool:
        return not self.stopped

    @property
    def exact(self) -> bool:
        """Whether no axiom that was left out of an ontology can bear on the query."""
        return not self.left_out


ROWS_SLOT = vars(QueryResult)["rows"]


def held_rows(answers: QueryResult) -> Sequence[Row] | None:
    """The rows as the engine gave them, which may be `CodedRows`. The public `Answers.rows` would make a list."""
    rows: Sequence[Row] | None = ROWS_SLOT.__get__(answers)
    return rows


def listed_rows(answers: QueryResult) -> Sequence[Row]:
    """The same, for a caller that cannot do without."""
    if (rows := held_rows(answers)) is None:
        raise DlgpError("these answers were only counted")
    return rows
