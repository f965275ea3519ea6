"""The public results of queries. Each result says whether it is complete, and if not, why."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, Self

from dlgp.logic.columns import CodedRows
from dlgp.logic.terms import Row
from dlgp.render.stops import sentence
from dlgp.results.answers import ROWS_SLOT, OpenRows, QueryResult, held_rows, listed_rows
from dlgp.runtime.limits import collector_paused
from dlgp.runtime.stops import Stop

if TYPE_CHECKING:
    import pandas

    from dlgp.api.rejection import Rejection
    from dlgp.results.rejection import RejectedAnswer


class Answers(QueryResult):
    """The certain answers to one query, sorted. Each is a tuple of terms in dlgp's spelling.

    A Boolean query has the one answer `()` if it is true, so the truth value of its `Answers` is its own.
    SPARQL's rows keep their order, and have None for a variable that is unbound.
    """

    __slots__ = ()
    rejected: "Sequence[Rejection] | None"

    @property
    def reason(self) -> str:
        """`stopped` in words; empty if the result is complete."""
        return sentence(self.stopped)

    def __repr__(self) -> str:
        shown = ("label", "variables", "count", "strategy", "reason")
        return f"Answers({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __iter__(self) -> Iterator[Row]:
        rows = listed_rows(self)
        return iter(rows.with_none if isinstance(rows, OpenRows) else rows)

    def __len__(self) -> int:
        return self.count

    def __str__(self) -> str:
        from dlgp.render.answers.exactness import exactness_lines
        from dlgp.render.answers.tables import answers_text, unknown_lines

        table = "".join(answers_text(self)).removesuffix("\n")
        return "\n".join([table, *unknown_lines(self, "unknown.rows"), *exactness_lines([self])])

    def with_labels(self, labels: Mapping[str, str]) -> Self:
        """The same answers, whose text shows these labels in place of names. See `KnowledgeBase.labels`."""
        return replace(self, labels=labels)

    def to_json(self) -> dict[str, Any]:
        from dlgp.render.answers.writers import answers_json

        return answers_json(self)

    def values(self) -> list[tuple[Any, ...]]:
        """The rows as Python values: a string is a `str`, a name or an IRI a `Name`, a date a `date`, and so on."""
        from dlgp.render.answers.frames import answers_values

        return answers_values(self)

    def to_pandas(self) -> "pandas.DataFrame":
        """A data frame with a column for each answer term. Text, numbers, Booleans and dates become Python's own."""
        from dlgp.render.answers.frames import answers_frame

        return answers_frame(self)

    def to_arrow(self) -> Any:
        """The same as a `pyarrow.Table`. A column whose values fit no one type holds them as text."""
        from dlgp.render.answers.frames import answers_arrow

        return answers_arrow(self)

    def _repr_html_(self) -> str:
        from dlgp.render.answers.tables import answers_html

        return answers_html(self)


def _rows_as_list(answers: Answers) -> Sequence[Row] | None:
    if isinstance(rows := held_rows(answers), CodedRows):
        with collector_paused():
            ROWS_SLOT.__set__(answers, rows := list(rows))
    return rows.with_none if isinstance(rows, OpenRows) else rows


# Programs get a real list from `rows`, but its tuples are only made once one asks.
setattr(Answers, "rows", property(_rows_as_list, ROWS_SLOT.__set__))  # noqa: B010 (mypy sees a frozen field)


class AnswerSets(tuple[Answers, ...]):
    """The answers to several queries, in order."""

    stopped: Stop | None
    """Why some may be incomplete, or why consistency is not established; None if all is settled."""

    def __new__(cls, answers: Sequence[Answers], stopped: Stop | None = None) -> "AnswerSets":
        self = super().__new__(cls, answers)
        self.stopped = next((found.stopped for found in answers if found.stopped), stopped)
        return self

    @property
    def reason(self) -> str:
        """`stopped` in words; empty if the result is complete."""
        return sentence(self.stopped)

    @property
    def complete(self) -> bool:
        return not self.stopped

    def _repr_html_(self) -> str:
        from dlgp.render.markup import elements

        return "".join(answers._repr_html_() for answers in self) + elements("p", filter(None, [self.reason]))


def answer_sets(results: Sequence[QueryResult], stopped: Stop | None) -> AnswerSets:
    """The public form of plain results. `stopped` is why consistency is not established."""
    from dlgp.api.rejection import Rejection

    answers = []
    for result in results:
        rejected = result.rejected and [Rejection(**_fields(one)) for one in result.rejected]
        answers.append(Answers(**_fields(result, rejected=rejected)))
    return AnswerSets(answers, stopped)


def _fields(value: "QueryResult | RejectedAnswer", **changes: object) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)} | changes
