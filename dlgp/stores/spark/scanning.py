"""Regular CSV files, read by the executors: RFC 4180's quoting and the cell rule, as Spark SQL.

Invariant: a file that `SparkScan.passes` gives the rows that Python's reader gives. What takes more than a regular
expression (a cell over several lines, a literal with escapes, another encoding) fails the check, and is left to Python.
"""

import gzip
import os
import re
from hashlib import sha256
from itertools import islice
from typing import NamedTuple

from dlgp.engines.sql.layout import column_names
from dlgp.formats.tables.scan_audit import lines_add_up
from dlgp.logic.program import PlainTable
from dlgp.stores.spark.connection import SparkConnection, quoted
from dlgp.stores.spark.folders import local_uri

_PADDING = " \t\xa0\u202f"
_UNUSUAL = r"[\x00-\x08\x0a-\x1f\x7f\ufeff]"
_NAME = "[a-z][A-Za-z0-9_]*+"
_NUMBER = r"[+-]?+(?:[0-9]++(?:\.[0-9]++|\.(?=[eE]))?+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+"
_IRI = r'<[^\x00-\x20<>"{}|^`\\\x7f]*+>'
_LITERAL = r'"[^\x00-\x1f"\\\x7f]*+"(?:@[a-z]{2,3}+)?+'


class SparkScan(NamedTuple):
    rows: str
    """A select of the facts."""
    check: str
    """A select of whether every line is regular, of the number of lines, and of their bytes."""
    table: PlainTable

    def passes(self, regular: bool | None, lines: int, size: int | None) -> bool:
        """Given the row of `check`. A cluster may be set to skip what it cannot read, or hold another file."""
        return bool(regular) and lines_add_up(self.table, lines, size or 0)


def scan(connection: SparkConnection, table: PlainTable, scope: str) -> SparkScan | None:
    """None for a file that Spark would not open as it is. An empty cell gives a null named after its place."""
    name = os.path.basename(table.path)
    hidden = name.startswith(("_", ".")) or ":" in name
    if hidden or table.gzipped != name.endswith(".gz") or (titles := _titles(table)) is None:
        return None
    columns, delimiter = column_names(table.predicate.arity), re.escape(table.delimiter)
    padding = f"[{_PADDING.replace(table.delimiter, '')}]*+"
    field = f'\\G({padding}"(?:[^"]++|"")*+"{padding}|[^"{delimiter}]*+){delimiter}'
    empty = '(?:"")?+' if table.quoting else ""
    blank = f"(?:{padding}{empty}{padding}{delimiter})*+"
    view, line = connection.text(local_uri(table.path)), f"concat(value, {quoted(table.delimiter)})"
    # Spark does not number lines, so titles are known by their text. The check makes sure that no fact has it.
    is_title = f"value IN ({', '.join(map(quoted, titles))})" if titles else "false"
    # The place is the same when a task is retried, since a task reads its part of the file in order.
    fields = (
        f"SELECT value, {is_title} AS title, {_matches(line, blank)} AS blank, monotonically_increasing_id() AS place,"
        f" regexp_extract_all({line}, {quoted(field)}, 1) AS fields FROM {view}"
    )
    # Two files may be loaded one after the other under the same scope, so the names also tell the file.
    null = quoted(f"_:{scope}{sha256(ascii((name, table.predicate)).encode()).hexdigest()[:12]}_")
    cells = ", ".join(f"{_cell(f'get(fields, {at})')} AS {column}" for at, column in enumerate(columns))
    terms = [
        f"if({column} = '', concat({null}, place, '{column}'), {term_sql(column, table.strings)})" for column in columns
    ]
    listed = ", ".join(f"{term} AS {column}" for term, column in zip(terms, columns, strict=True))
    regular = (
        f"is_valid_utf8(value) AND NOT value RLIKE {quoted(_UNUSUAL)} AND size(fields) = {len(columns)}"
        f" AND concat_ws({quoted(table.delimiter)}, fields) = value"
        + "".join(f" AND {term} IS NOT NULL" for term in terms)
    )
    if not table.quoting:
        regular = f"""{regular} AND NOT contains(value, '"')"""
    split = f"(SELECT *, {cells} FROM ({fields}) f) s"
    return SparkScan(
        f"SELECT {listed} FROM {split} WHERE NOT (title OR blank)",
        f"SELECT count_if(title) = {len(titles)} AND bool_and(title OR blank OR {regular}) AS regular,"
        f" count(*) AS lines, sum(octet_length(value)) AS size FROM {split}",
        table,
    )


def term_sql(cell: str, strings: bool) -> str:
    """The cell rule, for a cell with no control character but tabs. It is NULL where only dlgp's parser can tell."""
    text = cell
    for character, escape in (("\\", "\\\\"), ('"', '\\"'), ("\t", "\\t")):
        text = f"replace({text}, {quoted(character)}, {quoted(escape)})"
    string = f"""concat('"', {text}, '"')"""
    if strings:
        return string
    cases = {
        f"<(?!true>|false>){_NAME}>": f"substr({cell}, 2, length({cell}) - 2)",
        f"{_NAME}|{_NUMBER}|{_IRI}|{_LITERAL}": cell,
        """(?s)<.*>|["'].*""": "NULL",
    }
    tests = " ".join(f"WHEN {_matches(cell, pattern)} THEN {result}" for pattern, result in cases.items())
    return f"CASE WHEN ascii({cell}) BETWEEN 65 AND 90 THEN {string} {tests} ELSE {string} END"


def _cell(field: str) -> str:
    cell = f"btrim({field}, {quoted(_PADDING)})"
    return f"""if(contains({field}, '"'), replace(substr({cell}, 2, length({cell}) - 2), '""', '"'), {cell})"""


def _matches(text: str, pattern: str) -> str:
    whole = rf"\A(?:{pattern})\z"
    return f"{text} RLIKE {quoted(whole)}"


def _titles(table: PlainTable) -> list[str] | None:
    """The lines above the first fact, but for empty ones."""
    try:
        with (gzip.open if table.gzipped else open)(table.path, "rt", encoding="utf-8-sig") as file:
            return [text for line in islice(file, table.skip) if (text := line.removesuffix("\n"))]
    except (OSError, EOFError, UnicodeError):
        return None
