"""Tests on values, as SQL over the text of terms. A literal in an unusual spelling only equals itself."""

from decimal import Decimal

from dlgp.formats.tables.table_sql import NEVER, TableSql, either
from dlgp.formats.tables.typed_cells import column_spelling
from dlgp.logic.operands import Date, Instant, Text, operand
from dlgp.logic.tables import TableColumn
from dlgp.logic.terms import XSD, Term, is_literal
from dlgp.logic.text_functions import text_of

_TEXT = TableColumn("", "", "text")


def value_test(sql: TableSql, operator: str, left: str, right: str, constants: dict[str, Term]) -> str:
    """It is never NULL. Each side is the SQL for a term, and `constants` has the term for each that is a literal."""
    one, other = (
        _constant_keys(sql, constants[side]) if side in constants else _keys(sql, side) for side in (left, right)
    )
    kinds = [kind for kind in one if kind in other]
    if operator in ("==", "!="):
        tests = [
            f"{left} = {right}",
            *(f"{one[kind]} = {other[kind]}" for kind in kinds if kind in ("number", "instant")),
        ]
    else:
        tests = [f"{one[kind]} {operator} {other[kind]}" for kind in kinds if kind != "text"]
        if "text" in kinds:  # a name comes before the equal string
            quoted = [f"""CASE WHEN {side} LIKE '"%' THEN 1 ELSE 0 END""" for side in (left, right)]
            tie = f"{one['text']} = {other['text']} AND {quoted[0]} {operator} {quoted[1]}"
            tests += [f"{one['text']} {operator[0]} {other['text']}", tie]
    return f"{'NOT ' * (operator == '!=')}coalesce({either(tests)}, {NEVER})"


def _keys(sql: TableSql, term: str) -> dict[str, str]:
    """For each kind of value, what orders the terms of that kind. It is NULL for the others."""

    def inner(suffix: str = '"') -> str:
        return f"substr({term}, 2, {sql.characters(term)} - {len(suffix) + 1})"

    def moment(datatype: str) -> str:
        suffix = f'"^^<{XSD}{datatype}>'
        return sql.ordered(f"CASE WHEN {term} LIKE '%{suffix}' THEN replace({inner(suffix)}, 'Z', '') END", _TEXT)

    is_boolean = f"{term} IN ('true', 'false')"
    is_name = f"{sql.ordered(f'substr({term}, 1, 1)', _TEXT)} BETWEEN 'a' AND 'z' AND NOT {is_boolean}"
    text = f"""CASE WHEN {term} LIKE '"%"' OR {term} LIKE '<%' THEN {inner()} WHEN {is_name} THEN {term} END"""
    return {
        "number": sql.number(term),
        "text": sql.ordered(text, _TEXT),
        "date": moment("date"),
        "instant": moment("dateTime"),
        "boolean": sql.ordered(f"CASE WHEN {is_boolean} THEN {term} END", _TEXT),
    }


def _constant_keys(sql: TableSql, term: Term) -> dict[str, str]:
    match value := operand(term):
        case bool():
            return {"boolean": sql.literal(str(value).lower())}
        case Decimal() | float() if Decimal(str(value)).is_finite():
            return {"number": column_spelling(term, "decimal")}
        case Date():
            return {"date": sql.literal(str(value.day))}
        case Instant():
            return {"instant": sql.literal(text_of(column_spelling(term, "timestamp")))}
    is_text = not is_literal(term) or (isinstance(value, Text) and term[-1] == '"')
    return {"text": sql.literal(term[1:-1] if term[0] in '"<' else term)} if is_text else {}
