"""`#natural(X)` depends on the SQL type of the column that X stands for, which is only known beside the table."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from dlgp.logic.extended import (
    Aggregate,
    Argument,
    BodyLiteral,
    Call,
    Comparison,
    ComputedAtom,
    Expression,
    ExtendedQuery,
    ExtendedRule,
    ExtendedStatement,
    Negation,
    all_arguments,
    arguments_of,
    make_atom,
    subexpressions,
)
from dlgp.logic.formulas import Atom
from dlgp.logic.program import TermType
from dlgp.logic.tables import ANY_NULL, NamedTable, TableColumn
from dlgp.logic.terms import LANG_STRING, XSD, Term, iri, is_variable, string
from dlgp.logic.text_functions import text_of
from dlgp.transform.value_sets import ANYTHING, ValueSet

_SQL_TYPES = {
    "double": r"real|float.*|double.*",
    "decimal": r"(numeric|decimal|dec)\b[^\[]*",
    "binary": r"bytea|[a-z]*(blob|binary)\b.*",
    "time": r"time(tz)?\b[^\[]*",
}
_NATURAL_DATATYPES = {"double": "double", "decimal": "decimal", "character": "string"}
_COLUMN_DATATYPES = {
    **dict.fromkeys(("text", "uuid"), "string"),
    **dict.fromkeys(("timestamp", "instant"), "dateTime"),
    "numeral": "decimal",
    "boolean": "boolean",
    "date": "date",
}


def calls_in(statement: ExtendedStatement) -> Iterator[str]:
    return (part.function for part in subexpressions(all_arguments(statement)) if isinstance(part, Call))


def with_sql_types(statement: ExtendedStatement, columns: Mapping[Term, TableColumn]) -> ExtendedStatement:
    """Each `#natural` gets its column's type, or goes if the cell is that literal already."""

    def typed(part: Expression, as_text: bool = False) -> Expression:
        if isinstance(part, str):
            return part
        value, *rest = part.arguments
        if part.function == "natural" and not rest and isinstance(value, str) and value in columns:
            kind = _sql_type(columns[value])
            return Call("natural", (value, string(kind))) if kind and not (as_text and kind == "decimal") else value
        takes_text = part.function in ("iri", "str", "concat", "strlang", "typed", "absolute", "blank")
        return Call(part.function, tuple(typed(one, takes_text) for one in part.arguments))

    def argument(part: Argument) -> Argument:
        return (
            Aggregate(part.function, tuple(map(typed, part.arguments))) if isinstance(part, Aggregate) else typed(part)
        )

    def atom(part: Atom | ComputedAtom) -> Atom | ComputedAtom:
        return make_atom(part.predicate, map(argument, arguments_of(part)))

    def literal(part: BodyLiteral) -> BodyLiteral:
        match part:
            case Comparison():
                return replace(part, left=typed(part.left), right=typed(part.right))
            case Negation():
                return Negation(tuple(map(literal, part.literals)))
        return atom(part) if isinstance(part, ComputedAtom) else part

    statement = replace(statement, literals=tuple(map(literal, statement.literals)))
    if isinstance(statement, ExtendedRule):
        return replace(statement, head=tuple(map(atom, statement.head)))
    if isinstance(statement, ExtendedQuery):
        return replace(statement, answer=tuple(map(argument, statement.answer)))
    return statement


def _sql_type(column: TableColumn) -> str:
    """What `mapping_functions.natural` calls it, if it has anything to do."""
    if column.width:
        return f"character({column.width})"
    if (column.type, column.kind) == ("BLOB", "other"):  # DuckDB's
        return "escaped binary"
    kinds = (kind for kind, pattern in _SQL_TYPES.items() if re.fullmatch(pattern, column.type.lower()))
    return next(kinds, "") if column.kind in ("float", "decimal", "other") and "[" not in column.type else ""


def keeping_empty_texts(table: NamedTable) -> NamedTable:
    """A file cannot tell an empty text from a missing one. In SQLite, a column with no type may hold texts."""
    if not table.host.is_store:
        return table
    columns = (one._replace(keeps_empty=one.kind in ("text", "other") or one.type == "any") for one in table.columns)
    return replace(table, columns=tuple(columns))


def texts_of(call: Call, wanted: ValueSet) -> ValueSet:
    """What the first argument must be for a wanted result, if the call keeps its text."""
    if wanted.terms is None or call.function not in ("absolute", "typed", "str", "strlang"):
        return ANYTHING
    texts = {text_of(term) for term in wanted.terms - {ANY_NULL}}
    if call.function == "absolute" and call.arguments[1:]:
        if not isinstance(base := call.arguments[1], str) or is_variable(base):
            return ANYTHING
        texts |= {text.removeprefix(text_of(base)) for text in texts}
    return ValueSet(texts=frozenset(texts))


def datatype_of(value: Call | TableColumn) -> TermType | None:
    """That of all the results of a mapping's call, or of all the cells that keep to their column's type."""
    match value:
        case TableColumn(kind="integer"):
            return TermType(iri(XSD + {16: "short", 32: "int", 64: "long"}.get(value.bits or 0, "integer")), True)
        case TableColumn():
            name = _COLUMN_DATATYPES.get(value.kind)
            return TermType(iri(XSD + name), name in ("string", "boolean", "date")) if name else None
        case Call("iri" | "absolute"):
            return TermType(None, True)
        case Call("str" | "concat"):
            return TermType(iri(XSD + "string"), True)
        case Call("strlang"):
            return TermType(iri(LANG_STRING), True)
        case Call("typed", (_, str(name))) if not is_variable(name):
            return TermType(name, name == iri(XSD + "string"))
        case Call("natural", (_, str(kind))) if name := _NATURAL_DATATYPES.get(text_of(kind).partition("(")[0]):
            return TermType(iri(XSD + name), name == "string")
    return None
