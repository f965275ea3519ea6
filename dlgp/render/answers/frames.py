"""Answers as Python values, and as pandas and Arrow tables. Only the distinct terms are converted."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from dlgp.logic.columns import CodedRows
from dlgp.logic.python_values import to_value
from dlgp.logic.terms import XSD, XSD_STRING, Term, iri_text, is_literal, literal_parts
from dlgp.render.answers.tables import column_titles
from dlgp.results.answers import UNBOUND, QueryResult, listed_rows
from dlgp.runtime.diagnostics import DlgpError, install_hint
from dlgp.runtime.limits import collector_paused

if TYPE_CHECKING:
    import pandas

ARROW_ROWS = 1 << 16
"""The rows of a chunk, whose strings Arrow holds to 2 GB."""
_MOMENTS = (XSD + "date", XSD + "dateTime", XSD + "dateTimeStamp")
_PYTHON_VALUES: dict[str, Callable[[str], object]] = {
    XSD_STRING: str,
    XSD + "integer": int,
    XSD + "decimal": float,
    XSD + "double": float,
    XSD + "boolean": {"true": True, "1": True, "false": False, "0": False}.__getitem__,
}


@runtime_checkable
class Typed(Protocol):
    """Rows that are held as values, and so need no converting."""

    def values(self) -> list[tuple[Any, ...]]: ...

    def arrow_columns(self) -> list[Any]: ...


def answers_values(answers: QueryResult) -> list[tuple[Any, ...]]:
    rows = listed_rows(answers)
    if not (rows and answers.variables):
        return list(rows)
    if isinstance(rows, Typed):
        return rows.values()
    coded = CodedRows.of(rows, len(answers.variables))
    with collector_paused():
        values = {code: None if (term := coded.terms[code]) == UNBOUND else to_value(term) for code in set(coded.codes)}
        return list(zip(*[map(values.__getitem__, coded.codes)] * coded.arity, strict=True))


def answers_frame(answers: QueryResult) -> "pandas.DataFrame":
    try:
        import numpy
        import pandas
    except ImportError:
        raise DlgpError(f"data frames need pandas; {install_hint('pandas')}") from None
    rows = listed_rows(answers)
    if isinstance(rows, Typed) and find_spec("pyarrow"):
        frame: pandas.DataFrame = answers_arrow(answers).to_pandas()
        frame.columns = pandas.Index(list(answers.variables))
    elif rows and answers.variables:
        coded = CodedRows.of(rows, len(answers.variables))
        columns = {}
        for position in range(coded.arity):
            places, codes = pandas.factorize(numpy.frombuffer(coded.column(position), numpy.intc))
            values = pandas.DataFrame([(python_value(coded.terms[code]),) for code in codes.tolist()])[0]
            columns[position] = pandas.Series(values.array.take(places), dtype=values.dtype, copy=False)
        frame = pandas.DataFrame(columns, copy=False)
        frame.columns = pandas.Index(list(answers.variables))
    else:
        frame = pandas.DataFrame(list(rows), columns=list(answers.variables))
    if answers.confidence is not None:
        frame["confidence"] = list(answers.confidence)
    frame.attrs.update(label=answers.label, complete=answers.complete)
    return frame


def answers_arrow(answers: QueryResult) -> Any:
    try:
        import pyarrow  # type: ignore[import-untyped]
    except ImportError:
        raise DlgpError(f"Arrow tables need pyarrow; {install_hint('pandas')}") from None
    rows = listed_rows(answers)
    if isinstance(rows, Typed):
        columns = rows.arrow_columns()
    elif answers.variables:
        coded = CodedRows.of(rows, len(answers.variables))
        columns = [_arrow_column(pyarrow, coded, position) for position in range(coded.arity)]
    else:
        columns = [pyarrow.array([True] * len(rows), pyarrow.bool_())]
    if answers.confidence is not None:
        columns.append(pyarrow.array(answers.confidence, pyarrow.float64()))
    metadata = {"label": answers.label, "complete": str(answers.complete).lower()}
    return pyarrow.table(columns, names=column_titles(answers), metadata=metadata)


def python_value(term: Term) -> object:
    if term == UNBOUND:
        return None
    if not is_literal(term):
        return iri_text(term)
    if term[-1] == '"' and "\\" not in term:
        return term[1:-1]
    lexical, datatype, _ = literal_parts(term)
    if datatype in _MOMENTS and isinstance(moment := to_value(term), date):
        return moment
    try:
        return _PYTHON_VALUES[datatype](lexical)
    except (KeyError, ValueError):
        return term


def _arrow_column(pyarrow: Any, rows: CodedRows, position: int) -> Any:
    buffers = [None, pyarrow.py_buffer(rows.column(position))]
    codes = pyarrow.Array.from_buffers(pyarrow.int32(), len(rows), buffers).dictionary_encode()
    listed, kind = _of_one_type([rows.terms[code] for code in codes.dictionary.to_pylist()])
    kind = pyarrow.timestamp("us", "UTC") if kind == "instant" else kind
    values = pyarrow.array(listed, "large_string" if kind == "string" else kind)
    chunks = [values.take(codes.indices.slice(start, ARROW_ROWS)) for start in range(0, len(rows), ARROW_ROWS)]
    return pyarrow.chunked_array([chunk.cast(kind) for chunk in chunks], kind)


def _of_one_type(terms: Sequence[Term]) -> tuple[list[object], str]:
    """The values, and Arrow's name for their type. Where no type holds them all exactly, they are text."""
    values = list(map(python_value, terms))
    kinds = set(map(type, values)) - {type(None)}
    integers = [value for value in values if type(value) is int]
    if kinds == {bool}:
        return values, "bool"
    if kinds == {date}:
        return values, "date32"
    if kinds == {datetime} and len(zoned := {bool(one.tzinfo) for one in values if isinstance(one, datetime)}) == 1:
        return values, "instant" if True in zoned else "timestamp[us]"
    if kinds == {int} and min(integers) >= -(1 << 63) and max(integers) < 1 << 63:
        return values, "int64"
    if kinds in ({float}, {int, float}) and max(map(abs, integers), default=0) <= 1 << 53:
        return values, "double"
    return [
        value if isinstance(value, str | None) else term for term, value in zip(terms, values, strict=True)
    ], "string"
