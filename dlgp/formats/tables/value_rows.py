"""Facts from tuples of Python values."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from itertools import count
from typing import Protocol, runtime_checkable

from dlgp.formats.file_names import ROWS
from dlgp.formats.sources import BaseSource
from dlgp.logic.columns import in_batches
from dlgp.logic.formulas import Predicate, Span
from dlgp.logic.program import FactSource
from dlgp.logic.python_values import to_term
from dlgp.logic.terms import Row, Term, null
from dlgp.runtime.diagnostics import Diagnostic, InputError


@runtime_checkable
class ArrowStream(Protocol):
    """Arrow's PyCapsule interface, which the tables of all three libraries have."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


@runtime_checkable
class Editable(Protocol):
    """A source of one predicate whose columns keep their names as facts come and go. It never changes itself."""

    def of_terms(self, columns: Sequence[Sequence[Term | None]]) -> FactSource: ...

    def without(self, goes: Callable[[Row], bool]) -> FactSource:
        """Itself, if no row goes."""


class ValueRows(BaseSource):
    """The facts of one predicate, from columns of terms in which None is a fresh null."""

    name = ROWS

    def __init__(self, name: Term, columns: Sequence[Sequence[Term | None]]) -> None:
        self._predicate = Predicate(name, len(columns))
        self._columns = columns

    def predicates(self) -> Collection[Predicate]:
        return (self._predicate,)

    def size(self, predicate: Predicate) -> int:
        return len(self._columns[0])

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        nulls = (null(f"{scope}{number}") for number in count())
        columns = [[term or next(nulls) for term in column] for column in self._columns]
        return map(list, in_batches(list(zip(*columns, strict=True))))

    def first_facts(self, predicate: Predicate, most: int, scope: str) -> list[Row]:
        first = ValueRows(predicate.name, [column[:most] for column in self._columns])
        return [row for rows in first.rows(predicate, scope) for row in rows]


def is_frame(rows: object) -> bool:
    pandas = sys.modules.get("pandas")
    return isinstance(rows, ArrowStream) or bool(pandas and isinstance(rows, pandas.DataFrame))


def term_columns(rows: Iterable[Iterable[object]]) -> list[list[Term | None]]:
    """The terms of rows of one length, column by column. Raises `InputError`, with the number of the row."""
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise TypeError(f"expected tuples, or a pandas, Polars or Arrow table, not {type(rows).__name__}")
    listed = [row if type(row) is tuple else _as_tuple(row, number) for number, row in enumerate(rows, 1)]
    for number, row in enumerate(listed, 1):
        if not row or len(row) != len(listed[0]):
            lengths = f"has the length {len(row)}, and the first has {len(listed[0])}" if row else "is empty"
            raise _bad_row(number, f"row {number} {lengths}")
    width = len(listed[0]) if listed else 0
    return [terms_of([row[place] for row in listed], place + 1) for place in range(width)]


def terms_of(values: Sequence[object], column: int, file: str = ROWS) -> list[Term | None]:
    """Those of a column, given by its number."""
    terms: list[Term | None] = []
    known: dict[object, Term | None] = {}
    try:
        for value in values:
            if type(value) is str or type(value) is int:  # other types have equal values with different terms
                terms.append(known.get(value) or known.setdefault(value, to_term(value)))
            else:
                terms.append(to_term(value))
    except (TypeError, ValueError) as error:
        raise _bad_row(len(terms) + 1, f"row {len(terms) + 1}, column {column}: {error}", column, file) from None
    return terms


def _as_tuple(row: object, number: int) -> tuple[object, ...]:
    if isinstance(row, str | bytes | Mapping | Set) or not isinstance(row, Iterable):
        raise _bad_row(number, f"row {number} must be a tuple, not {type(row).__name__}; one value is written (value,)")
    return tuple(row)


def _bad_row(number: int, message: str, column: int = 1, file: str = ROWS) -> InputError:
    return InputError([Diagnostic("error", "bad-row", message, Span(file, number, column))])
