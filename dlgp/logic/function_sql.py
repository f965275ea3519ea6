"""DuckDB's SQL for the functions whose speed matters.

A number is a `DECIMAL(27, 9)`, and a text holds nothing that needs an escape. Where the SQL gives NULL, or an argument
is not of that form, the function's Python body decides. So SQL may decline, but must never differ.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple


class Sql(NamedTuple):
    takes: Literal["number", "text"]
    gives: Literal["number", "text", "boolean"]
    expression: Callable[..., str]
    """Of the columns that hold the arguments."""


def _numeric(template: str) -> Sql:
    return Sql("number", "number", template.format)


def _quotient(left: str, right: str) -> str:
    """In whole units of the eighteenth place, rounded half to even."""
    dividend = f"((abs({left}) * 1000000000)::HUGEINT * 1000000000000000000::HUGEINT)"
    divisor = f"((abs({right}) * 1000000000)::HUGEINT)"
    whole = f"({dividend} // {divisor})"
    rounded = f"({whole} + (2 * ({dividend} % {divisor}) + {whole} % 2 > {divisor})::INTEGER)"
    signed = f"({rounded} * sign({left}) * sign({right}))::DECIMAL(38, 0)"
    return f"CASE WHEN {right} <> 0 AND abs({left}) < 10000000000 THEN {signed} * 0.000000000000000001 END"


def _ascii(function: str) -> Sql:
    return Sql("text", "text", lambda text: f"CASE WHEN strlen({text}) = length({text}) THEN {function}({text}) END")


def _joined(*texts: str) -> str:
    joined = " || ".join(texts)
    return f"CASE WHEN strlen({joined}) < 100000 THEN {joined} END"


SQL: Mapping[str, Sql] = {
    "+": _numeric("{} + {}"),
    "-": Sql("number", "number", lambda *sides: " - ".join(sides if sides[1:] else ("0", *sides))),
    "*": _numeric("CASE WHEN abs({0}::DOUBLE * {1}::DOUBLE) < 1e19 THEN {0} * {1} END"),
    "/": Sql("number", "number", _quotient),
    "abs": _numeric("abs({})"),
    "round": _numeric("floor({} + 0.5)"),
    "ceil": _numeric("ceil({})"),
    "floor": _numeric("floor({})"),
    "mod": _numeric("{} % nullif({}, 0)"),
    "div": _numeric("({} * 1000000000)::HUGEINT // nullif(({} * 1000000000)::HUGEINT, 0)"),
    "least": Sql("number", "number", lambda *numbers: f"least({', '.join(numbers)})"),
    "greatest": Sql("number", "number", lambda *numbers: f"greatest({', '.join(numbers)})"),
    "str": Sql("text", "text", "{}".format),
    "strlen": Sql("text", "number", "length({})".format),
    "lcase": _ascii("lower"),
    "ucase": _ascii("upper"),
    "concat": Sql("text", "text", _joined),
    "contains": Sql("text", "boolean", "contains({}, {})".format),
    "strstarts": Sql("text", "boolean", "starts_with({}, {})".format),
    "strends": Sql("text", "boolean", "ends_with({}, {})".format),
}
