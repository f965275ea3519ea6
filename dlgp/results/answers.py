"""What the API returns. Each result says whether it is complete, and if not, why."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dlgp.logic.columns import CodedRows
from dlgp.logic.terms import Row, Term
from dlgp.render.stops import sentence
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, has_errors
from dlgp.runtime.limits import collector_paused
from dlgp.runtime.stops import Stop

if TYPE_CHECKING:
    import pandas

    from dlgp.context.rejection import Rejection


@dataclass(frozen=True, slots=True, kw_only=True)
class Answers:
    """The certain answers to one query, sorted. Each is a tuple of terms in dlgp's spelling.

    A Boolean query has the one answer `()` if it is true, so the truth value of its `Answers` is its own.
    """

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
    rejected: "Sequence[Rejection] | None" = field(default=None, repr=False)
    """The answers that the context drops, if they were asked for and the run was complete."""
    prefixes: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def reason(self) -> str:
        """`stopped` in words; empty if the result is complete."""
        return sentence(self.stopped)

    @property
    def complete(self) -> bool:
        return not self.stopped

    def __iter__(self) -> Iterator[Row]:
        return iter(listed_rows(self))

    def __len__(self) -> int:
        return self.count

    def __str__(self) -> str:
        from dlgp.results.tables import answers_text

        return "".join(answers_text(self)).removesuffix("\n")

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {"label": self.label, "variables": list(self.variables)}
        if (rows := held_rows(self)) is not None:
            found["answers"] = list(map(list, rows))
        if self.confidence is not None:
            found["confidence"] = list(self.confidence)
        if self.rejected is not None:
            found["rejected"] = [rejection.to_json() for rejection in self.rejected]
        found |= {"count": self.count, "complete": self.complete, "strategy": self.strategy}
        return found if self.complete else found | {"reason": self.reason}

    def to_pandas(self) -> "pandas.DataFrame":
        """A data frame with a column for each answer term. Strings, numbers and Booleans become Python's own."""
        from dlgp.results.frames import answers_frame

        return answers_frame(self)

    def to_arrow(self) -> Any:
        """The same as a `pyarrow.Table`. A column whose values fit no one type holds them as text."""
        from dlgp.results.frames import answers_arrow

        return answers_arrow(self)

    def _repr_html_(self) -> str:
        from dlgp.results.tables import answers_html

        return answers_html(self)


_init = Answers.__init__  # until the API passes `stopped`
Answers.__init__ = lambda self, reason=None, **given: _init(self, **{"stopped": reason, **given})  # type: ignore
_ROWS_SLOT = vars(Answers)["rows"]


def held_rows(answers: Answers) -> Sequence[Row] | None:
    """The rows as the engine gave them, which may be `CodedRows`. Writers take these."""
    rows: Sequence[Row] | None = _ROWS_SLOT.__get__(answers)
    return rows


def listed_rows(answers: Answers) -> Sequence[Row]:
    """The same, for a caller that cannot do without."""
    if (rows := held_rows(answers)) is None:
        raise DlgpError("these answers were only counted")
    return rows


def column_titles(answers: Answers) -> list[str]:
    """Names for the columns, for the formats that need them to differ by more than case."""
    titles: dict[str, str] = {}
    for term in [*(answers.variables or ["answer"]), *["confidence"] * (answers.confidence is not None)]:
        title, number = term, 1
        while title.lower() in titles:
            title = f"{term}_{(number := number + 1)}"
        titles[title.lower()] = title
    return list(titles.values())


def _rows_as_list(answers: Answers) -> Sequence[Row] | None:
    if isinstance(rows := held_rows(answers), CodedRows):
        with collector_paused():
            _ROWS_SLOT.__set__(answers, rows := list(rows))
    return rows


# Programs get a real list from `rows`, but its tuples are only made once one asks.
Answers.rows = property(_rows_as_list, _ROWS_SLOT.__set__)  # type: ignore[assignment, misc]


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


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """What `check` finds."""

    diagnostics: tuple[Diagnostic, ...]
    counts: Mapping[str, int]
    """The numbers of `facts`, `rules`, `constraints` and `queries`, as statements."""

    @property
    def ok(self) -> bool:
        """Whether there is no error. There may be warnings."""
        return not has_errors(self.diagnostics)
