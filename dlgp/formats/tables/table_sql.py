"""A `TableRead` as SQL. Each kind of database states only what differs from here.

Constants are compared with a bare column, in its own type, so that its indexes serve. A restriction that cannot be
said without the risk of losing a row is left out. Values get in by `literal`, and names by `identifier`.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from datetime import timedelta
from decimal import Decimal
from typing import ClassVar

from dlgp.formats.tables.typed_cells import (
    SPELLERS,
    Speller,
    column_spelling,
    day_of,
    instant_of,
    moment_of,
    output_cells,
    text_term,
)
from dlgp.logic.operands import Date, Instant, Operand, Text, operand
from dlgp.logic.tables import ANY_NULL, Cell, IriTemplate, Restriction, TableColumn, TableRead
from dlgp.logic.terms import XSD, Term, is_literal
from dlgp.logic.text_functions import text_of

NEVER = "1 = 0"
NUMBERS = ("integer", "decimal", "float")
NUMERAL = "^[+-]?[0-9]*[.]?[0-9]+([eE][+-]?[0-9]+)?$"
UUID = "[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_RESERVED = "%\t\n\r !\"#$&'()*+,/:;<=>?@[\\]^`{|}"


class TableSql:
    dialect: ClassVar[str] = "standard"
    margin: ClassVar[float] = 1e-5
    """By how much a float may differ from the decimal that it prints as: MySQL gives a FLOAT six digits."""
    has_booleans: ClassVar[bool] = True
    drops_repeats: ClassVar[bool] = True
    """Whether DISTINCT tells all of `text`'s results apart."""

    def literal(self, text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    def identifier(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def text(self, cell: str, column: TableColumn) -> str:
        """The text of a cell, as an export to CSV would write it, in a collation that goes by code point."""
        raise NotImplementedError

    def value(self, cell: str, column: TableColumn) -> str:
        """What to select for the column's `speller`."""
        return self.text(cell, column)

    def speller(self, column: TableColumn) -> Speller:
        return SPELLERS.get(column.kind, text_term)

    def comparable(self, text: str, column: TableColumn) -> bool:
        """Whether the database can compare the column with this text, and raise no error."""
        return "\0" not in text

    def conditions_apply(self, column: TableColumn) -> bool:
        """Whether the column can be compared with any constant of its kind, and nothing overflows."""
        return True

    def starts_with(self, cell: str, column: TableColumn, mark: str) -> str:
        return f"{cell} LIKE {self.literal(mark + '%')}"

    def present(self, cell: str, column: TableColumn) -> str:
        if column.kind in ("text", "other"):
            return f"length({self.text(cell, column)}) > 0"
        return f"{cell} IS NOT NULL"

    def joins(self, left: TableColumn, right: TableColumn) -> bool:
        if {left.kind, right.kind} == {"integer", "decimal"}:
            return True
        alike = (left.kind, left.collation) == (right.kind, right.collation)
        return alike and left.kind not in ("other", "numeral") and (left.kind != "float" or left.type == right.type)

    def joins_exactly(self, left: TableColumn, right: TableColumn) -> bool:
        return left.kind == right.kind == "integer"

    def cell(self, read: TableRead, cell: Cell, alias: str = "t") -> str:
        column = read.column(cell)
        return f"{alias}{cell.table + 1}.{self.identifier(column.stored_as or column.name)}"

    def source(self, read: TableRead, alias: str = "t") -> str:
        """What follows FROM."""

        def sql(cell: Cell) -> str:
            return self.cell(read, cell, alias)

        tests = [f"{sql(left)} = {sql(right)}" for left, right in read.joins]
        for cell, restriction in read.restrictions:
            if self.conditions_apply(column := read.column(cell)):
                tests += self.conditions(sql(cell), column, restriction, typed=read.typed)
            if restriction.is_stray:
                tests.append(self.strays(sql(cell), column))
            for other, key in restriction.among:
                inner = alias + "s"
                tests.append(f"{sql(cell)} IN (SELECT {self.cell(other, key, inner)} FROM {self.source(other, inner)})")
        for cell in read.named:
            column = read.column(cell)
            tests.append(f"{sql(cell)} IS NOT NULL" if column.keeps_empty else self.present(sql(cell), column))
        tables = ", ".join(f"{table.relation} {alias}{place}" for place, table in enumerate(read.tables, 1))
        return tables + (f" WHERE {' AND '.join(tests)}" if tests else "")

    def conditions(self, cell: str, column: TableColumn, wanted: Restriction, *, typed: bool) -> Iterator[str]:
        if wanted.terms is not None:
            keys = sorted(wanted.terms - {ANY_NULL})
            if (found := self.among(cell, column, keys, typed=typed) if keys else NEVER) is not None:
                if ANY_NULL in wanted.terms and not typed:
                    found = f"({found} OR {self.empty(cell, column)})"
                yield found
        for operator, constant in sorted(wanted.tests):
            spelt = column_spelling(constant, column.kind)
            if operator == "==" and typed:
                found = self.among(cell, column, [spelt], typed=True)
            else:
                found = self.bounded(cell, column, operator.replace("==", "="), operand(spelt), typed=typed)
            if found is not None:  # the test itself must meet a null, to warn of it
                yield found if typed else f"({found} OR {self.empty(cell, column)})"

    def strays(self, cell: str, column: TableColumn) -> str:
        """A test that the cells pass whose values the column's type does not allow."""
        return f"{cell} NOT IN (0, 1)" if column.kind == "boolean" and not self.has_booleans else NEVER

    def empty(self, cell: str, column: TableColumn) -> str:
        blank = {"text": f" OR {cell} = ''", "other": f" OR {self.text(cell, column)} = ''"}
        return f"{cell} IS NULL{blank.get(column.kind, '')}"

    def among(self, cell: str, column: TableColumn, keys: Collection[Term], *, typed: bool) -> str | None:
        """A test that the cells pass whose terms are among the keys, if there is one."""
        values = list(map(operand, keys))
        match column.kind:
            case "text":
                return self.among_texts(cell, column, keys, typed=typed)
            case "other":
                return self.among_texts(self.text(cell, column), column._replace(collation=""), keys, typed=typed)
            case "boolean" if self.has_booleans:
                return listed(cell, (str(value).upper() for value in values if isinstance(value, bool)))
            case "boolean" | "integer":
                return listed(
                    cell,
                    (str(int(one)) for one in values if isinstance(one, bool | Decimal) and _is_whole(one, column)),
                )
            case "decimal" | "float":
                return self.among_numbers(cell, column, keys)
            case "uuid":
                return listed(cell, (self.literal(text) for text in map(text_of, keys) if re.fullmatch(UUID, text)))
            case "date" | "timestamp" | "instant":
                moments = [self.moment(text_of(key), column) for key in keys]
                return None if None in moments else listed(cell, filter(None, moments))
        return None

    def among_numbers(self, cell: str, column: TableColumn, keys: Collection[Term]) -> str | None:
        if any(re.fullmatch("(?i)-?(nan|inf|infinity)", text_of(key)) for key in keys):
            return None
        numbers = [Decimal(str(one)) for one in map(operand, keys) if isinstance(one, Decimal | float)]
        if not all(map(_is_short, numbers)):
            return None
        is_double = column.type.lower().startswith(("double", "float8"))
        if column.kind == "decimal" or all(is_double and one == int(one) and abs(one) < 1e15 for one in numbers):
            return listed(cell, (f"{number:f}" for number in numbers))
        return f"{cell} BETWEEN {self._beside(min(numbers), -1)} AND {self._beside(max(numbers), 1)}"

    def among_texts(self, cell: str, column: TableColumn, keys: Collection[Term], *, typed: bool) -> str | None:
        """By position a cell may spell its term in several ways, as in `ann` and `<ann>`, and with any escapes."""
        texts = {text_of(key) for key in keys if not typed or (key[0] == '"' == key[-1])}
        others = []
        if not typed:
            texts.update(f"<{text_of(key)}>" for key in keys if not is_literal(key))
            if any(map(is_literal, keys)):
                others += [self.starts_with(cell, column, mark) for mark in "\"'"]
            if not all(map(is_literal, keys)):
                escaped = f"length(replace({cell}, {self.literal(chr(92))}, '')) < length({cell})"
                others.append(f"{self.starts_with(cell, column, '<')} AND {escaped}")
        if not all(self.comparable(text, column) for text in texts):
            return None
        return either([listed(cell, map(self.literal, texts)), *others])

    def bounded(
        self, cell: str, column: TableColumn, operator: str, value: Operand | None, *, typed: bool
    ) -> str | None:
        """A test that the cells pass whose values are `=`, `<`, `<=`, `>` or `>=` the value, if there is one."""
        signs = [sign for sign in "<>" if operator[0] in (sign, "=")]
        if isinstance(value, Decimal) and column.kind in NUMBERS and _is_short(value):
            if column.kind != "float":
                whole = str(math.floor(value) if operator in (">", "<=") else math.ceil(value))
                return f"{cell} {operator} {whole if column.kind == 'integer' else f'{value:f}'}"
            return " AND ".join(f"{cell} {sign}= {self._beside(value, 1 if sign == '<' else -1)}" for sign in signs)
        if not typed:
            return None
        if isinstance(value, Date) and column.kind == "date" and not value.zone:
            return f"{cell} {operator} {self.moment(str(value.day), column)}"
        if isinstance(value, Instant) and column.kind in ("timestamp", "instant") and 1 < value.day.year < 9999:
            ends = {"<": moment_of(value) + timedelta(seconds=1), ">": moment_of(value)}
            return " AND ".join(f"{cell} {sign}= {self.moment(str(ends[sign]), column)}" for sign in signs)
        if isinstance(value, Text) and column.kind == "text" and re.fullmatch("[!-~]+( +[!-~]+)*", value.text):
            return " AND ".join(f"{self.ordered(cell, column)} {sign}= {self.literal(value.text)}" for sign in signs)
        return None

    def ordered(self, cell: str, column: TableColumn) -> str:
        """The text of a cell, in the order of its code points."""
        return self.text(cell, column)

    def moment(self, text: str, column: TableColumn) -> str | None:
        """The literal for an ISO date or instant. None for other text, which an odd cell such as `infinity` may be."""
        if column.kind == "date":
            return f"DATE '{text}'" if day_of(text) else None
        if (found := instant_of(text)) is None or len(found.fraction) > 6:
            return None
        return self.timestamp(f"{moment_of(found)}{found.fraction and '.' + found.fraction}", column)

    def timestamp(self, text: str, column: TableColumn) -> str:
        return f"TIMESTAMPTZ '{text}+00'" if column.kind == "instant" else f"TIMESTAMP '{text}'"

    def _beside(self, number: Decimal, side: int) -> str:
        return f"{float(number) + side * max(abs(float(number)) * self.margin, 1e-30):.17e}"

    def spells(self, read: TableRead) -> bool:
        """Whether `printed` gives exactly the read's terms, whatever the cells hold."""
        return all(read.column(cell).kind == "integer" for cell in output_cells(read))

    def printed(self, read: TableRead) -> str:
        """A select that needs nothing of ours to give the terms."""
        terms = [f"{self._output(read, one)} AS c{place}" for place, one in enumerate(read.outputs, 1)]
        return f"SELECT {', '.join(terms) or '1 AS c0'} FROM {self.source(read)}"

    def _output(self, read: TableRead, output: Cell | IriTemplate | None) -> str:
        if output is None:
            return "'0'"
        if isinstance(output, IriTemplate):
            first, *pieces = map(self.literal, f"<{output.text}>".split("{}"))
            keys = (self.encoded(self.cell(read, cell), read.column(cell)) for cell in output.cells)
            return self.concat(first, *(part for pair in zip(keys, pieces, strict=True) for part in pair))
        cell, column = self.cell(read, output), read.column(output)
        if read.typed:
            return self.term(cell, column)
        row = [self.text(self.cell(read, one), read.column(one)) for one in read.outputs if isinstance(one, Cell)]
        name = self.literal(f"_:{read.tables[0].name} {output.column} ")
        null = self.concat(name, *(self.quoted(f"coalesce({text}, '')") for text in row))
        text = self.text(cell, column)
        return f"CASE WHEN coalesce(length({text}), 0) = 0 THEN {null} ELSE {self.cell_term(text)} END"

    def number(self, term: str) -> str:
        """The value of a term that is a number, and else NULL."""
        raise NotImplementedError

    def characters(self, text: str) -> str:
        return f"length({text})"

    def cell_term(self, text: str) -> str:
        """The term that a text spells, or else a string."""
        raise NotImplementedError

    def lexical(self, cell: str, column: TableColumn) -> str:
        """The `#str` of a typed cell."""
        raise NotImplementedError

    def term(self, cell: str, column: TableColumn) -> str:
        text = self.lexical(cell, column)
        if column.kind in ("date", "timestamp", "instant"):
            datatype = XSD + ("date" if column.kind == "date" else "dateTime")
            return self.concat("'\"'", text, f"'\"^^<{datatype}>'")
        return text if column.kind in (*NUMBERS, "numeral", "boolean") else self.quoted(text)

    def encoded(self, cell: str, column: TableColumn) -> str:
        """What a cell puts into an IRI template."""
        marks = {"timestamp": ":", "instant": ":", "text": _RESERVED, "other": _RESERVED}.get(column.kind, "")
        return self._replaced(self.lexical(cell, column), {mark: f"%{ord(mark):02X}" for mark in marks})

    def quoted(self, text: str) -> str:
        return self.concat("'\"'", self._replaced(text, _ESCAPES), "'\"'")

    def concat(self, *parts: str) -> str:
        return f"({' || '.join(parts)})"

    def _replaced(self, text: str, replacements: dict[str, str]) -> str:
        for old, new in replacements.items():
            text = f"replace({text}, {self.literal(old)}, {self.literal(new)})"
        return text


def listed(cell: str, literals: Iterable[str]) -> str:
    found = sorted(set(literals))
    return f"{cell} IN ({', '.join(found)})" if found[1:] else f"{cell} = {found[0]}" if found else NEVER


def either(tests: Iterable[str]) -> str:
    found = [test for test in tests if test != NEVER]
    return f"({' OR '.join(found)})" if found else NEVER


def _is_whole(value: bool | Decimal, column: TableColumn) -> bool:
    if isinstance(value, bool):
        return column.kind == "boolean"
    return value.adjusted() < 39 and value == int(value)


def _is_short(number: Decimal) -> bool:
    """Whether every database takes it for an exact literal."""
    return number.is_finite() and number.adjusted() < 19 and int(number.as_tuple().exponent) >= -18
