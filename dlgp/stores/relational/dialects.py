"""How PostgreSQL, MySQL and SQLite type the user's columns, and say a `TableRead`."""

import re
from collections.abc import Callable, Collection
from datetime import timedelta
from decimal import Decimal

from dlgp.formats.tables.cells import OWN_SPELLING, QUOTED_SPELLING
from dlgp.formats.tables.table_sql import NEVER, NUMERAL, TableSql, either, listed
from dlgp.formats.tables.typed_cells import SPELLERS, Speller, number_term, text_term
from dlgp.logic.operands import Date, Instant, Operand, operand
from dlgp.logic.tables import ColumnKind, TableColumn, TableRead
from dlgp.logic.terms import XSD, Term
from dlgp.logic.text_functions import text_of

UNKNOWN_COLLATION = "unknown"
"""That of a text in a `@table` on MySQL."""
_SPELT = f"{OWN_SPELLING}|{QUOTED_SPELLING}"
_POSTGRESQL_KINDS: dict[ColumnKind, tuple[int, ...]] = {
    "integer": (20, 21, 23),
    "decimal": (1700,),
    "float": (700, 701),
    "boolean": (16,),
    "date": (1082,),
    "timestamp": (1114,),
    "instant": (1184,),
    "text": (25, 1042, 1043),
    "uuid": (2950,),
}
"""By the fixed numbers of the built-in types."""
_MYSQL_KINDS: dict[ColumnKind, str] = {
    "boolean": r"tinyint\(1\)",
    "integer": r"(tiny|small|medium|big)?int\b.*|bit\b.*",
    "decimal": "decimal.*",
    "float": "(float|double).*",
    "date": "date",
    "timestamp": "(datetime|timestamp).*",
    "text": r"((var)?char|(tiny|medium|long)?text)\b.*",
    "uuid": "uuid",
}
_MYSQL_BYTES = r"[a-z]*(binary|blob|geometry|point|linestring|polygon|collection|vector)\b.*"
_SQLITE_KINDS: dict[ColumnKind, str] = {
    "boolean": "BOOL",
    "timestamp": "DATETIME|TIMESTAMP",
    "date": "^DATE$",
    "integer": "INT",
    "text": "CHAR|CLOB|TEXT",
}


def postgresql_column(name: str, type: str, number: int, collation: str = "") -> TableColumn:
    kind = next((kind for kind, numbers in _POSTGRESQL_KINDS.items() if number in numbers), None)
    width = re.fullmatch(r"(?:bp)?char(?:acter)?\(([0-9]+)\)", type)
    return TableColumn(name, type, kind or "other", collation, width=int(width[1]) if width else 0, minds_case=True)


def mysql_column(name: str, type: str, collation: str | None) -> TableColumn:
    kind = next((kind for kind, pattern in _MYSQL_KINDS.items() if re.fullmatch(pattern, type)), None)
    return TableColumn(name, type, kind or "other", collation or "")


def sqlite_column(name: str, type: str) -> TableColumn:
    """Any column may hold any value. Its kind only tells which of them are dates or Booleans."""
    kind = next((kind for kind, pattern in _SQLITE_KINDS.items() if re.search(pattern, type.upper())), None)
    return TableColumn(name, type or "any", kind or "float")


class PostgreSQLSql(TableSql):
    def __init__(self, holds: Callable[[str], bool]) -> None:
        self._holds = holds

    def text(self, cell: str, column: TableColumn) -> str:
        return f'(CAST({cell} AS TEXT) COLLATE "C")'

    def comparable(self, text: str, column: TableColumn) -> bool:
        return super().comparable(text, column) and self._holds(text)

    def present(self, cell: str, column: TableColumn) -> str:
        return f"{cell} <> 'NaN'" if column.kind in ("decimal", "float") else super().present(cell, column)

    def number(self, term: str) -> str:
        return f"CAST(substring({term} FROM '({NUMERAL})') AS NUMERIC)"

    def cell_term(self, text: str) -> str:
        return f"CASE WHEN {text} ~ {self.literal(f'^({_SPELT})$')} THEN {text} ELSE {self.quoted(text)} END"

    def lexical(self, cell: str, column: TableColumn) -> str:
        match column.kind:
            case "decimal" | "float":
                return self.text(f"trim_scale(CAST(CAST({cell} AS TEXT) AS NUMERIC))", column)
            case "date" | "timestamp":  # JSON has ISO's form, whatever the client's settings
                return self.text(f"to_json({cell}) #>> '{{}}'", column)
            case "instant":
                return self.text(f"(to_json({cell} AT TIME ZONE 'UTC') #>> '{{}}') || 'Z'", column)
        return self.text(cell, column)


class MySQLSql(TableSql):
    dialect = "mysql"
    has_booleans = False
    drops_repeats = False  # its collations ignore trailing spaces

    def literal(self, text: str) -> str:
        """It means the same whatever the client's mode and character set."""
        is_plain = text.isascii() and text.isprintable() and "\\" not in text
        return super().literal(text) if is_plain else f"_utf8mb4 X'{text.encode().hex()}'"

    def identifier(self, name: str) -> str:
        return "`" + name.replace("`", "``") + "`"

    def text(self, cell: str, column: TableColumn) -> str:
        if re.fullmatch(_MYSQL_BYTES, column.type):
            cell = self.concat(self.literal("\\x"), f"lower(hex({cell}))")
        elif column.kind in ("boolean", "integer", "decimal"):
            cell += " + 0"  # or bits would be bytes, and ZEROFILL would make 1 another term, 0001
        return f"CONVERT({cell} USING utf8mb4) COLLATE utf8mb4_bin"

    def comparable(self, text: str, column: TableColumn) -> bool:
        return text.isascii() or not column.collation or column.collation.startswith("utf8mb4")

    def empty(self, cell: str, column: TableColumn) -> str:
        return f"{cell} IS NULL OR length({cell}) = 0" if column.kind == "other" else super().empty(cell, column)

    def joins(self, left: TableColumn, right: TableColumn) -> bool:
        return super().joins(left, right) and UNKNOWN_COLLATION not in (left.collation, right.collation)

    def ordered(self, cell: str, column: TableColumn) -> str:
        return f"CAST({self.text(cell, column)} AS BINARY)"

    def concat(self, *parts: str) -> str:
        return f"concat({', '.join(parts)})"

    def number(self, term: str) -> str:
        return f"CASE WHEN {term} REGEXP '{NUMERAL}' THEN CAST({term} AS DECIMAL(65, 30)) END"

    def characters(self, text: str) -> str:
        return f"char_length({text})"

    def cell_term(self, text: str) -> str:
        spelt = self.literal(rf"\A({_SPELT})\z")
        return f"CASE WHEN {text} REGEXP {spelt} THEN {text} ELSE {self.quoted(text)} END"

    def lexical(self, cell: str, column: TableColumn) -> str:
        text = self.text(cell, column)
        if column.kind == "boolean":
            return f"CASE {cell} WHEN 0 THEN 'false' WHEN 1 THEN 'true' ELSE {text} END"
        if column.kind == "float":
            text = self.text(f"CAST({text} AS DECIMAL(65, 30))", column)
        if column.kind == "timestamp":
            text = f"replace({text}, ' ', 'T')"
        if column.kind in ("decimal", "float", "timestamp"):
            return f"if(locate('.', {text}), trim(TRAILING '.' FROM trim(TRAILING '0' FROM {text})), {text})"
        return text


class SQLiteSql(TableSql):
    margin = 1e-12  # it reads the last digits of a literal inexactly

    def text(self, cell: str, column: TableColumn) -> str:
        blob = f"'\\x' || lower(hex({cell}))"
        return f"(CASE typeof({cell}) WHEN 'blob' THEN {blob} ELSE CAST({cell} AS TEXT) END COLLATE BINARY)"

    def value(self, cell: str, column: TableColumn) -> str:
        return f"{cell} COLLATE BINARY"

    def speller(self, column: TableColumn) -> Speller:
        of_text = SPELLERS[column.kind] if column.kind in ("date", "timestamp") else text_term

        def spell(value: object) -> Term | None:
            if isinstance(value, str | bytes):
                return of_text(value if isinstance(value, str) else "\\x" + value.hex())
            if column.kind == "boolean" and value in (0, 1):
                return "true" if value else "false"
            return str(value) if isinstance(value, int) else number_term(repr(value))

        return spell

    def spells(self, read: TableRead) -> bool:
        return False

    def present(self, cell: str, column: TableColumn) -> str:
        return f"+{cell} <> '' COLLATE BINARY"  # the + keeps an index from being chosen for this

    def empty(self, cell: str, column: TableColumn) -> str:
        return f"{cell} IS NULL OR {cell} = ''"

    def strays(self, cell: str, column: TableColumn) -> str:
        match column.kind:
            case "text":
                return NEVER
            case "integer":
                most = (1 << (column.bits or 64) - 1) - 1
                return f"(typeof({cell}) <> 'integer' OR {cell} NOT BETWEEN -{most} AND {most})"
            case "boolean":
                return f"{cell} NOT IN (0, 1)"
            case "date" | "timestamp":
                return f"({self._is_moment(cell, column)}) IS NOT 1"
        return f"{cell} NOT BETWEEN -1e308 AND 1e308"  # a text is above any number

    def starts_with(self, cell: str, column: TableColumn, mark: str) -> str:
        return f"{cell} >= {self.literal(mark)} AND {cell} < {self.literal(chr(ord(mark) + 1))}"

    def joins(self, left: TableColumn, right: TableColumn) -> bool:
        return "timestamp" not in (left.kind, right.kind)

    def joins_exactly(self, left: TableColumn, right: TableColumn) -> bool:
        return False

    def among(self, cell: str, column: TableColumn, keys: Collection[Term], *, typed: bool) -> str | None:
        values = list(map(operand, keys))
        if any(map(_is_odd, keys)):
            return None
        numbers = [Decimal(str(+one)) for one in values if isinstance(one, bool | Decimal | float)]
        whole = {one for one in numbers if one.is_finite() and abs(one) < 1e15 and one == int(one)}
        rest = [key for key in keys if isinstance(one := operand(key), Decimal | float) and one not in whole]
        tests = [
            listed(cell, (str(int(one)) for one in whole)),
            self.among_numbers(cell, column._replace(kind="float", type=""), rest) if rest else NEVER,
            self.among_texts(cell, column, keys, typed=typed),
        ]
        if typed:
            tests.append(listed(cell, (f"'{one.day}'" for one in values if isinstance(one, Date))))
            if instants := sorted((one for one in values if isinstance(one, Instant)), key=lambda one: one.day):
                sides = (">", instants[0]), ("<", instants[-1])
                ends = [self.bounded(cell, column, sign, value, typed=True) for sign, value in sides]
                tests.append(None if None in ends else " AND ".join(map(str, ends)))
        return None if None in tests else either(filter(None, tests))

    def bounded(
        self, cell: str, column: TableColumn, operator: str, value: Operand | None, *, typed: bool
    ) -> str | None:
        if isinstance(value, Decimal):
            found = super().bounded(cell, column._replace(kind="float"), operator, value, typed=typed)
            return found if typed or found is None else f"({found} OR {cell} >= '')"  # a text may spell a number
        if typed and isinstance(value, Instant) and 1 < value.day.year < 9999:  # the text may have any zone
            ends = {"<": value.day + timedelta(2), ">": value.day - timedelta(1)}
            return " AND ".join(f"{cell} {sign}= '{day}'" for sign, day in ends.items() if operator[0] in (sign, "="))
        return super().bounded(cell, column, operator, value, typed=typed) if typed else None

    def moment(self, text: str, column: TableColumn) -> str | None:
        return self.literal(text)

    def number(self, term: str) -> str:
        return f"CASE WHEN {term} GLOB '[0-9+.-]*' THEN CAST({term} AS NUMERIC) END"

    def cell_term(self, text: str) -> str:
        name = f"{text} GLOB '[a-z]*' AND {text} NOT GLOB '*[^A-Za-z0-9_]*'"
        unsigned = f"substr({text}, 1 + ({text} GLOB '[+-]*'))"
        plain = f"{unsigned} NOT GLOB '*[^0-9.]*' AND {text} NOT GLOB '*.*.*'"
        number = f"{text} GLOB '*[0-9]' AND ({plain} OR json_valid({text}))"
        iri = f"""{text} GLOB '<*:*>' AND {text} NOT GLOB '?*[ <>"{{}}|^`\\]*?'"""
        quoted = f"""{text} GLOB '"*"' AND {text} NOT GLOB '?*["\\]*?'"""
        return f"CASE WHEN {name} OR {number} OR {iri} OR {quoted} THEN {text} ELSE {self.quoted(text)} END"

    def lexical(self, cell: str, column: TableColumn) -> str:
        cases = [f"{cell} IS {flag} THEN '{word}'" for flag, word in enumerate(("false", "true"))]
        cases = cases if column.kind == "boolean" else []
        if column.kind == "timestamp":
            moment = f"rtrim(rtrim(strftime('%Y-%m-%dT%H:%M:%f', {cell}), '0'), '.')"
            cases.append(f"{self._is_moment(cell, column)} THEN {moment}")
        cases.append(f"typeof({cell}) <> 'real' THEN {self.text(cell, column)}")
        cases.append(f"{cell} = CAST({cell} AS INTEGER) THEN CAST(CAST({cell} AS INTEGER) AS TEXT)")
        short = (f"printf('%!.{digits}g', {cell})" for digits in (15, 16))
        cases += [f"{digits} + 0 = {cell} THEN {digits}" for digits in short]
        return f"CASE WHEN {' WHEN '.join(cases)} ELSE printf('%!.17g', {cell}) END"

    def term(self, cell: str, column: TableColumn) -> str:
        text, moment = self.lexical(cell, column), ""
        if column.kind in ("date", "timestamp"):
            datatype = XSD + ("date" if column.kind == "date" else "dateTime")
            moment = f"""WHEN {self._is_moment(cell, column)} THEN '"' || {text} || '"^^<{datatype}>' """
        other = self.quoted(self.text(cell, column))
        return f"CASE WHEN typeof({cell}) IN ('integer', 'real') THEN {text} {moment}ELSE {other} END"

    def encoded(self, cell: str, column: TableColumn) -> str:
        """Its parser cannot nest a `replace` for each reserved character."""
        first = "substr(rest, 1, 1)"
        kept = "rest GLOB '[A-Za-z0-9._~-]*' OR unicode(rest) >= 160"
        step = f"SELECT substr(rest, 2), done || CASE WHEN {kept} THEN {first} ELSE '%' || hex({first}) END"
        steps = f"SELECT {self.lexical(cell, column)}, '' UNION ALL {step} FROM e WHERE rest <> ''"
        slowly = f"(WITH RECURSIVE e(rest, done) AS ({steps}) SELECT done FROM e WHERE rest = '')"
        if column.kind == "boolean":
            return slowly
        return f"CASE typeof({cell}) WHEN 'integer' THEN {cell} ELSE {slowly} END"

    def _is_moment(self, cell: str, column: TableColumn) -> str:
        if column.kind == "date":
            return f"date({cell}, '+0 days') = {cell}"
        return f"{cell} GLOB '????-??-??[T ]??:??*' AND datetime({cell}) IS NOT NULL"


def _is_odd(key: Term) -> bool:
    """Whether it may be the term of a blob or of an infinite number."""
    return re.fullmatch(r"\\x[0-9a-f]*|(?i:-?inf)", text_of(key)) is not None
