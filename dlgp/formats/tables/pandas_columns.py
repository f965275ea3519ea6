"""The columns of a pandas frame in forms that DuckDB scans quickly. It would turn names, or a mixture, into text."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import numpy
import pandas

from dlgp.formats.file_names import FRAME
from dlgp.formats.tables.value_rows import terms_of
from dlgp.logic.python_values import to_term

Holds: TypeAlias = Literal["values", "terms", "days"]
"""Days are held as midnights, since NumPy's dates do not reach DuckDB as dates."""


def scannable_frame(frame: Any) -> tuple[Any, list[Holds]]:
    """Also what each of its columns now holds."""
    found = [_scannable(frame.iloc[:, place].array, place + 1) for place in range(frame.shape[1])]
    columns = {
        f"c{place}": pandas.Series(cells, dtype=_type(cells), copy=False) for place, (cells, _) in enumerate(found)
    }
    return pandas.DataFrame(columns, copy=False), [holds for _, holds in found]


def _type(cells: Any) -> Any:
    return object if pandas.api.types.is_object_dtype(cells.dtype) else None


def _scannable(cells: Any, column: int) -> tuple[Any, Holds]:
    kind = cells.dtype
    if isinstance(kind, pandas.CategoricalDtype):
        if set(map(type, kind.categories)) == {str}:
            return cells, "values"
        return _taken(kind.categories.astype(object).to_numpy(), cells.codes, column)
    if isinstance(kind, pandas.SparseDtype):
        return _scannable(pandas.Series(cells.to_dense()).array, column)
    if isinstance(kind, pandas.PeriodDtype | pandas.IntervalDtype) or kind.kind == "c":
        return _as_text(cells), "values"
    if kind.kind == "f" and kind.itemsize == 2:  # widened, 0.1 would print as 0.099975586
        return numpy.asarray(cells).astype(str).astype(float), "values"
    if not pandas.api.types.is_object_dtype(kind):
        return cells, "values"
    values = numpy.asarray(cells)
    gaps = pandas.isna(values)
    kinds = set(map(type, values[~gaps]))
    if kinds == {str}:
        return numpy.where(gaps, None, values), "values"  # type: ignore[call-overload]
    if len(kinds) == 1 and kinds <= {bool, int, float, Decimal, date}:  # so equal values have one term
        codes, distinct = pandas.factorize(values)
        return _taken(distinct, codes, column)
    return _as_terms(values, column), "terms"


def _taken(distinct: Any, codes: Any, column: int) -> tuple[Any, Holds]:
    """The column with these values at these places. The code -1 is a gap."""
    kinds = set(map(type, distinct))
    holds: Holds = "values"
    typed: Any
    if kinds == {bool}:
        typed = pandas.array(distinct, dtype="boolean")
    elif kinds == {int} and max(map(abs, distinct)) < 1 << 63:
        typed = pandas.array(distinct, dtype="Int64")
    elif kinds == {float} or (kinds == {Decimal} and all(Decimal(repr(float(one))) == one for one in distinct)):
        typed = pandas.array(distinct.astype(float), dtype="Float64")
    elif kinds == {date}:
        typed, holds = pandas.array(distinct.astype("datetime64[s]")), "days"
    else:
        typed, holds = _as_terms(distinct, column), "terms"
    return typed.take(codes, allow_fill=True), holds


def _as_text(cells: Any) -> Any:
    codes, distinct = pandas.factorize(cells)
    return pandas.array(list(map(str, distinct)), dtype="string").take(codes, allow_fill=True)


def _as_terms(values: Any, column: int) -> Any:
    """A value of a type that dlgp lacks, such as a list or a time, is its text, if it has one."""
    foreign = {kind for kind, value in {type(value): value for value in values}.items() if _is_only_text(value)}
    listed = [str(value) if type(value) in foreign else value for value in values]
    return pandas.array(terms_of(listed, column, FRAME), dtype="string")


def _is_only_text(value: object) -> bool:
    try:
        to_term(value)
    except TypeError:
        return str(value) != object.__repr__(value)
    except ValueError:  # `terms_of` tells the row
        pass
    return False
