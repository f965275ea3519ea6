"""The operators, the built-in functions and the aggregates, as tables, and the value of an expression.

A body takes constants and gives a constant. It raises `Undefined` if there is none, and `TooLarge` past a limit.
"""

import math
from collections.abc import Callable, Collection, Mapping
from datetime import timedelta
from decimal import Decimal
from functools import partial
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from dlgp.logic import arithmetic, mapping_functions, text_functions
from dlgp.logic.arithmetic import Number, Undefined, in_doubles, to_whole
from dlgp.logic.extended import Expression
from dlgp.logic.formulas import Substitution
from dlgp.logic.function_sql import SQL, Sql
from dlgp.logic.operands import Date, Instant, Operand, Text, extreme, number_of, operand, spelling
from dlgp.logic.terms import XSD, Row, Term, is_literal, literal, literal_parts
from dlgp.logic.text_functions import text_of


class Function(NamedTuple):
    name: str
    fewest: int
    most: int | None
    """Arguments; None for any number."""
    body: Callable[..., Term]
    summary: str = ""
    sql: Sql | None = None

    def takes(self, arguments: int) -> bool:
        return self.fewest <= arguments and (self.most is None or arguments <= self.most)


Functions: TypeAlias = Mapping[str, Function]
"""By name. A user's are further rows beside those of `BUILT_IN`."""


def evaluate(expression: Expression, binding: Substitution, functions: Functions) -> Term:
    """Each variable of the expression must be bound to a constant."""
    if isinstance(expression, str):
        return binding.get(expression, expression)
    arguments = [evaluate(argument, binding, functions) for argument in expression.arguments]
    return functions[expression.function].body(*arguments)


def _on_numbers(operation: Callable[..., Number]) -> Callable[..., Number]:
    return lambda *terms: operation(*map(number_of, terms))


def _on_texts(test: Callable[[str, str], bool]) -> Callable[[Term, Term], bool]:
    return lambda term, other: test(text_of(term), text_of(other))


def _later(start: Date, days: Number) -> Date:
    if isinstance(days, float) or not arithmetic.is_whole(days):
        raise Undefined
    try:
        return Date(start.day + timedelta(int(arithmetic.checked(days))), start.zone)
    except OverflowError:
        raise arithmetic.TooLarge("a date is outside the years 1 to 9999") from None


def _plus(left: Term, right: Term) -> Operand:
    for start, days in (left, right), (right, left):
        if isinstance(value := operand(start), Date):
            return _later(value, number_of(days))
    return arithmetic.add(number_of(left), number_of(right))


def _minus(left: Term, right: Term | None = None) -> Operand:
    if right is None:
        return arithmetic.negate(number_of(left))
    if not isinstance(start := operand(left), Date):
        return arithmetic.subtract(number_of(left), number_of(right))
    if isinstance(other := operand(right), Date):
        return Decimal((start.day - other.day).days)
    return _later(start, arithmetic.negate(number_of(right)))


def _of_literal(part: str, term: Term) -> Text:
    if not is_literal(term):
        raise Undefined
    return Text(getattr(literal_parts(term), part), is_name=part == "datatype")


def _of_day(part: str, term: Term) -> Decimal:
    if not isinstance(value := operand(term), Date | Instant):
        raise Undefined
    return Decimal(getattr(value.day, part))


def _instant(term: Term) -> Instant:
    if not isinstance(value := operand(term), Instant):
        raise Undefined
    return value


def _seconds(term: Term) -> Decimal:
    return Decimal(f"{_instant(term).second % 60}.{_instant(term).fraction}")


def _cast(term: Term, *datatypes: str) -> Operand | None:
    """The value of a constant, where a text is read as the first of the datatypes that allows it."""
    if not isinstance(value := operand(term), Text):
        return value
    if len(value.text) > 4 * arithmetic.MAX_DIGITS and value.text.strip(" \t\r\n+-").isdecimal():  # slow to read
        raise arithmetic.TooLarge(f"a text has more than {arithmetic.MAX_DIGITS:,} digits")
    readings = (operand(literal(value.text.strip(" \t\r\n"), XSD + datatype)) for datatype in datatypes)
    return next((reading for reading in readings if reading is not None), None)


def _exact(term: Term, datatype: str = "decimal") -> Decimal:
    match value := _cast(term, datatype):
        case bool() | Decimal():
            return Decimal(value)
        case float() if math.isfinite(value):
            return Decimal(repr(value))
    raise Undefined


def _double(term: Term) -> float:
    if not isinstance(value := _cast(term, "double"), bool | Decimal | float):
        raise Undefined
    return value if isinstance(value, float) else in_doubles(float, Decimal(value))


def _boolean(term: Term) -> bool:
    if not isinstance(value := _cast(term, "boolean"), bool | Decimal | float):
        raise Undefined
    return bool(value) and not (isinstance(value, float) and math.isnan(value))


def _date(term: Term) -> Date:
    if not isinstance(value := _cast(term, "date", "dateTime"), Date | Instant):
        raise Undefined
    return Date(value.day, value.zone)


def _datetime(term: Term) -> Instant:
    if not isinstance(value := _cast(term, "dateTime", "date"), Date | Instant):
        raise Undefined
    return value if isinstance(value, Instant) else Instant(value.day, 0, zone=value.zone)


def _row(name: str, fewest: int, most: int | None, body: Callable[..., Operand], summary: str = "") -> Function:
    return Function(name, fewest, most, lambda *terms: spelling(body(*terms)), summary)


_ROWS = (
    _row("+", 2, 2, _plus),
    _row("-", 1, 2, _minus),
    _row("*", 2, 2, _on_numbers(arithmetic.multiply)),
    _row("/", 2, 2, _on_numbers(arithmetic.divide)),
    _row("**", 2, 2, _on_numbers(arithmetic.power)),
    _row("str", 1, 1, lambda term: Text(text_of(term)), "the text of a constant"),
    _row("strlen", 1, 1, lambda term: Decimal(len(text_of(term))), "the number of characters"),
    _row("substr", 2, 3, text_functions.substring, "the text from a place, counted from 1, maybe of a given length"),
    _row("lcase", 1, 1, partial(text_functions.recased, str.lower), "the text in small letters"),
    _row("ucase", 1, 1, partial(text_functions.recased, str.upper), "the text in capitals"),
    _row("concat", 1, None, text_functions.concatenation, "the texts, one after another"),
    _row("contains", 2, 2, _on_texts(str.__contains__), "whether the first text holds the second"),
    _row("strstarts", 2, 2, _on_texts(str.startswith), "whether the first text starts with the second"),
    _row("strends", 2, 2, _on_texts(str.endswith), "whether the first text ends with the second"),
    _row("strbefore", 2, 2, text_functions.before, "the first text, up to the second"),
    _row("strafter", 2, 2, text_functions.after, "the first text, after the second"),
    _row("replace", 3, 4, text_functions.replaced, "a text, with each match of a pattern replaced; flags may follow"),
    _row("regex", 2, 3, text_functions.matches_pattern, "whether a text matches a pattern; flags may follow"),
    _row("iri", 1, None, text_functions.filled_iri, "the IRI of a text, with a further argument for each {}"),
    _row("lang", 1, 1, partial(_of_literal, "language"), "the language of a literal, or an empty text"),
    _row("strlang", 2, 2, text_functions.in_language, "a text with a language"),
    _row("datatype", 1, 1, partial(_of_literal, "datatype"), "the datatype of a literal"),
    _row("isiri", 1, 1, lambda term: not is_literal(term), "whether it is a name or an IRI"),
    _row("isliteral", 1, 1, is_literal, "whether it is a literal"),
    _row("isnumeric", 1, 1, lambda term: isinstance(operand(term), Decimal | float), "whether it is a number"),
    _row("abs", 1, 1, _on_numbers(arithmetic.absolute), "the number without its sign"),
    _row("round", 1, 1, _on_numbers(partial(to_whole, arithmetic.half_up)), "the nearest whole number; a half goes up"),
    _row("ceil", 1, 1, _on_numbers(partial(to_whole, math.ceil)), "the number, rounded up"),
    _row("floor", 1, 1, _on_numbers(partial(to_whole, math.floor)), "the number, rounded down"),
    _row("sqrt", 1, 1, _on_numbers(partial(in_doubles, math.sqrt)), "the square root, as a double"),
    _row("ln", 1, 1, _on_numbers(partial(in_doubles, math.log)), "the natural logarithm, as a double"),
    _row("exp", 1, 1, _on_numbers(partial(in_doubles, math.exp)), "e to this power, as a double"),
    _row("sin", 1, 1, _on_numbers(partial(in_doubles, math.sin)), "the sine of an angle in radians, as a double"),
    _row("cos", 1, 1, _on_numbers(partial(in_doubles, math.cos)), "the cosine of an angle in radians, as a double"),
    _row("div", 2, 2, _on_numbers(arithmetic.divide_whole), "the quotient, rounded toward zero"),
    _row("mod", 2, 2, _on_numbers(arithmetic.modulo), "the remainder, with the sign of the first number"),
    Function("least", 1, None, lambda *terms: extreme(min, terms), "the least of its arguments"),
    Function("greatest", 1, None, lambda *terms: extreme(max, terms), "the greatest of its arguments"),
    _row("year", 1, 1, partial(_of_day, "year"), "the year of a date or an instant"),
    _row("month", 1, 1, partial(_of_day, "month"), "the month of a date or an instant, from 1"),
    _row("day", 1, 1, partial(_of_day, "day"), "the day of the month of a date or an instant"),
    _row("hours", 1, 1, lambda term: Decimal(_instant(term).second // 3600), "the hour of an instant"),
    _row("minutes", 1, 1, lambda term: Decimal(_instant(term).second // 60 % 60), "the minute of an instant"),
    _row("seconds", 1, 1, _seconds, "the seconds of an instant"),
    _row("integer", 1, 1, lambda term: to_whole(math.trunc, _exact(term, "integer")), "as an integer, toward zero"),
    _row("decimal", 1, 1, _exact, "as an exact number"),
    _row("double", 1, 1, _double, "as a double"),
    _row("boolean", 1, 1, _boolean, "as true or false"),
    _row("date", 1, 1, _date, "as a date"),
    _row("datetime", 1, 1, _datetime, "as an instant"),
    Function("natural", 1, 2, mapping_functions.natural, "the RDF literal that R2RML makes of a column's value"),
    Function("typed", 2, 2, mapping_functions.typed, "a text with a datatype; an error if that does not allow it"),
    Function("absolute", 1, 2, mapping_functions.absolute, "a text as an IRI, put after a base if it is relative"),
    Function("blank", 1, 1, mapping_functions.misplaced_blank, "in a mapping, the blank node that a text stands for"),
)
BUILT_IN: Functions = MappingProxyType({row.name: row._replace(sql=SQL.get(row.name)) for row in _ROWS})


class Aggregation(NamedTuple):
    body: Callable[[list[Term]], Term]
    """It gets the first term of each distinct tuple."""
    summary: str


def _sum(terms: list[Term]) -> Term:
    if all(map(str.isdecimal, terms)) and max(map(len, terms), default=0) < 100:  # many times faster
        return str(sum(map(int, terms)))
    return spelling(arithmetic.total(map(number_of, terms)))


def _average(terms: list[Term]) -> Term:
    return spelling(arithmetic.divide(arithmetic.total(map(number_of, terms)), Decimal(len(terms))))


AGGREGATES: Mapping[str, Aggregation] = {
    "count": Aggregation(lambda terms: str(len(terms)), "the number of distinct tuples of its arguments"),
    "sum": Aggregation(_sum, "adds the first argument, once for each distinct tuple of them all"),
    "min": Aggregation(partial(extreme, min), "the least value in the group"),
    "max": Aggregation(partial(extreme, max), "the greatest value in the group"),
    "avg": Aggregation(_average, "the mean of the first argument, over the distinct tuples of them all"),
}


def aggregate(function: str, rows: Collection[Row]) -> Term | None:
    """Of a group's distinct tuples of constants. None where an empty group gives no row, which earns no warning."""
    if not rows and function not in ("count", "sum"):
        return None
    return AGGREGATES[function].body([row[0] for row in rows])


def summaries() -> dict[str, str]:
    """What a user can write after `#`, each with its `#` and a description."""
    rows: dict[str, Function | Aggregation] = {**BUILT_IN, **AGGREGATES}
    return {f"#{name}": row.summary for name, row in rows.items() if name.isalpha()}
