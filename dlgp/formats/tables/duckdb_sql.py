"""DuckDB's SQL for typed tables: those of its files, and the CSV files, Parquet files and frames that it reads."""

import re

from dlgp.formats.tables.cells import OWN_SPELLING, QUOTED_SPELLING
from dlgp.formats.tables.table_sql import TableSql
from dlgp.logic.tables import ColumnKind, IriTemplate, TableColumn, TableRead
from dlgp.logic.terms import XSD, string

_KINDS: dict[str, ColumnKind] = {
    "U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER": "integer",
    r"DECIMAL\([0-9, ]*\)": "decimal",
    "FLOAT|DOUBLE": "float",
    "BOOLEAN": "boolean",
    "DATE": "date",
    "TIMESTAMP(_N?M?S)?": "timestamp",
    "TIMESTAMP WITH TIME ZONE|TIMESTAMPTZ(_NS)?": "instant",
    "VARCHAR": "text",
    "UUID": "uuid",
    r"STRUCT\(dlgp_term VARCHAR\)": "term",
}
_CONTROLS = [chr(code) for code in (*range(32), 127)]


def duckdb_column(name: str, type: str) -> TableColumn:
    kind = next((kind for pattern, kind in _KINDS.items() if re.fullmatch(pattern, type)), None)
    return TableColumn(name, type, kind or "other")


def term_sql(expression: str, type: str) -> str:
    """The term for a typed value, or NULL for NULL and NaN. The session's time zone must be UTC."""
    return DuckDBSql().term(expression, duckdb_column("", type))


class DuckDBSql(TableSql):
    def text(self, cell: str, column: TableColumn) -> str:
        return f'(CAST({cell} AS TEXT) COLLATE "binary")'  # a cast keeps a collation such as NOCASE

    def present(self, cell: str, column: TableColumn) -> str:
        if column.kind == "term":
            return f"""({cell}).dlgp_term <> '""'"""
        return f"NOT isnan({cell})" if column.kind == "float" else super().present(cell, column)

    def joins(self, left: TableColumn, right: TableColumn) -> bool:
        """A cast from one decimal type to another may overflow."""
        return super().joins(left, right) and ("decimal" not in (left.kind, right.kind) or left.type == right.type)

    def conditions_apply(self, column: TableColumn) -> bool:
        wide = re.fullmatch(r"DECIMAL\(([0-9]+), ?([0-9]+)\)", column.type)
        return not wide or (int(wide[1]) - int(wide[2]) <= 20 and int(wide[2]) <= 18)

    def spells(self, read: TableRead) -> bool:
        """Only the common characters are percent-encoded in SQL."""
        templates = [one for one in read.outputs if isinstance(one, IriTemplate)]
        return all(read.column(cell).kind in ("integer", "uuid") for one in templates for cell in one.cells)

    def number(self, term: str) -> str:
        return f"TRY_CAST({term} AS DECIMAL(38, 18))"

    def cell_term(self, text: str) -> str:
        spelt = self.literal(f"{OWN_SPELLING}|{QUOTED_SPELLING}")
        return f"if(regexp_full_match({text}, {spelt}), {text}, {self.quoted(text)})"

    def lexical(self, cell: str, column: TableColumn) -> str:
        text = self.text(cell, column)
        match column.kind:
            case "decimal":
                return _number(text)
            case "float":
                return f"CASE WHEN isfinite({cell}) THEN {_number(text)} WHEN isinf({cell}) THEN upper({text}) END"
            case "numeral":
                return _number(f"lower({text})")
            case "timestamp" | "instant":
                zoned = f"replace({text}, '+00', 'Z')" if column.kind == "instant" else text
                return f"if({_on_calendar(cell)}, replace({zoned}, ' ', 'T'), {text})"
        return text

    def term(self, cell: str, column: TableColumn) -> str:
        if column.kind == "term":
            return f"({cell}).dlgp_term"
        term = super().term(cell, column)
        if column.kind == "float":
            return f"""if(isinf({cell}), '"' || {term} || '"^^<{XSD}double>', {term})"""
        if column.kind in ("date", "timestamp", "instant"):
            return f"""if({_on_calendar(cell)}, {term}, '"' || {self.text(cell, column)} || '"')"""
        return term

    def quoted(self, text: str) -> str:
        escaped = rf"""replace(replace({text}, '\', '\\'), '"', '\"')"""
        for control in _CONTROLS:
            escaped = f"replace({escaped}, chr({ord(control)}), '{string(control)[1:-1]}')"
        return rf"""('"' || if(regexp_matches({text}, '[\x00-\x1f\x7f"\\]'), {escaped}, {text}) || '"')"""


def _on_calendar(cell: str) -> str:
    return f"coalesce(year({cell}) BETWEEN 1 AND 9999, false)"


def _trimmed(digits: str) -> str:
    return f"if(contains({digits}, '.'), rtrim(rtrim({digits}, '0'), '.'), {digits})"


def _number(text: str) -> str:
    """The one spelling of a numeral, which may have an exponent."""
    mantissa = f"ltrim(split_part({text}, 'e', 1), '-')"
    digits = f"replace({mantissa}, '.', '')"
    point = f"(length(split_part({mantissa}, '.', 1)) + coalesce(TRY_CAST(split_part({text}, 'e', 2) AS INTEGER), 0))"
    padded = f"(repeat('0', greatest(1 - {point}, 0)) || {digits} || repeat('0', greatest({point}, 0)))"
    split = f"left({padded}, greatest({point}, 1)) || '.' || substr({padded}, greatest({point}, 1) + 1)"
    size = f"regexp_replace(rtrim(rtrim({split}, '0'), '.'), '^0+([0-9])', '\\1')"
    moved = f"regexp_replace(if(starts_with({text}, '-'), '-', '') || {size}, '^-0$', '0')"
    is_plain = f"NOT contains({text}, 'e') AND NOT starts_with({text}, '.') AND NOT starts_with({text}, '-0')"
    return f"if({is_plain} AND NOT starts_with({text}, '-.'), {_trimmed(text)}, {moved})"
