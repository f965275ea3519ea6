"""Terms as dense integers: constants are positive, nulls negative. No id comes from a hash, so none can collide.

The table `terms` keeps each term under its key, which is how a plain CSV cell spells it: `Ann` for `"Ann"`. So the
cells of a regular file are keys as they stand, and never pass through Python.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from dlgp.engines.duckdb.connection import TemporaryConnection
from dlgp.formats.duckdb_paths import quoted
from dlgp.logic.terms import Row, Term

REGULAR_KEY = (
    r"""[^\x00-\x20\x7f"'\\<_\x{a0}\x{202f}]([^\x00-\x1f\x7f"\\]*[^\x00-\x20\x7f"\\\x{a0}\x{202f}])?"""
    r"""|<[^\x00-\x20<>"{}|^`\\\x7f:]*:[^\x00-\x20<>"{}|^`\\\x7f]*>"""
    r"""|<[^\x00-\x20\x7f"\\]* [^\x00-\x1f\x7f"\\]*[^\x00-\x20\x7f"\\\x{a0}\x{202f}]"""
)
"""The cells that are the keys of their own terms, in DuckDB's syntax for regular expressions."""
FEW = 500
REMEMBERED = 500_000
"""So many decoded terms are kept, since each look-up scans the table, and the same terms are often fetched again."""

BARE = r"[a-z][A-Za-z0-9_]*|[+-]?(?:(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[0-9]+\.[eE][+-]?[0-9]+)"
"""The keys that are names or numbers, for Python and for DuckDB."""

IS_IRI = "(starts_with(key, '<') AND NOT contains(key, ' '))"
"""No IRI holds a space, so a text such as `<b>so what</b>` is its own key too."""

_is_bare = re.compile(BARE).fullmatch


def key_of(term: Term) -> str:
    if term[0] == '"' == term[-1] and "\\" not in term and (text := term[1:-1]) and term_of(text) != text:
        return text
    return term


def key_sql(term: str) -> str:
    """As `key_of`, for a column."""
    stays_quoted = quoted(rf'"(?:{BARE}|_.*|<[^ ]*|.*\\.*)?"')
    is_plain = f"""if(ends_with({term}, '"'), NOT regexp_full_match({term}, {stays_quoted}), false)"""
    return f"if({is_plain}, {term}[2:-2], {term})"


def term_of(key: str) -> Term:
    return key if key[0] in '"_' or (key[0] == "<" and " " not in key) or _is_bare(key) else f'"{key}"'


class Dictionary:
    def __init__(self, connection: TemporaryConnection, null_prefix: str) -> None:
        self.invented = "_:" + null_prefix
        """Nulls that the chase invents are not in the table; their name is this and their number."""
        self._connection = connection
        self._spelled: dict[Term, str] = {}
        self._decoded: dict[int, Term] = {}
        self._next = 1
        self._empty = True
        connection.change("CREATE TABLE terms (id INTEGER, key VARCHAR, bits INTEGER)")

    def reserve(self, count: int) -> int:
        self._next += count
        return self._next - count

    def learn(self, keys: str) -> str:
        """Give an id to each new `key` of a select. Returns a table of all its keys, with their `id` and `bits`."""
        change = self._connection.change
        number = f"(if(starts_with(k.key, '_'), -1, 1) * (row_number() OVER () + {self._next - 1}))::INTEGER"
        if self._empty:
            self._empty = False
            self.reserve(change(f"INSERT INTO terms SELECT {number}, key, bits FROM ({keys}) k"))
            return "terms"
        known = f"terms RIGHT JOIN ({keys}) k ON terms.key = k.key"  # streams the dictionary, which may be huge
        first = self.reserve(
            change(f"CREATE OR REPLACE TABLE learnt AS SELECT coalesce(id, {number}) AS id, k.* FROM {known}")
        )
        change(f"INSERT INTO terms SELECT * FROM learnt WHERE abs(id) >= {first}")
        return "learnt"

    def spell(self, terms: Collection[Term]) -> Mapping[Term, str]:
        missing = {}
        for term in terms:
            if term not in self._spelled:
                if (number := self._invented_id(term)) is None:
                    missing[key_of(term)] = term
                else:
                    self._spelled[term] = f"({number})"
        if missing:
            for number, key in self._connection.query(
                f"SELECT id, key FROM terms {_among('key', map(quoted, missing))}"
            ):
                self._spelled[missing.pop(key)] = f"({number})"
        if missing:
            first = self.reserve(len(missing))
            numbers = {key: -number if key[0] == "_" else number for number, key in enumerate(sorted(missing), first)}
            values = ", ".join(f"({number}, {quoted(key)})" for key, number in numbers.items())
            self._connection.change(f"INSERT INTO terms (id, key) VALUES {values}")
            self._spelled |= {missing[key]: f"({number})" for key, number in numbers.items()}
            self._empty = False
        return self._spelled

    def decode(self, rows: list[tuple[Any, ...]]) -> list[Row]:
        if not rows:
            return []
        columns = list(zip(*rows, strict=True))
        terms = self._decoded
        if ids := set().union(*columns).difference(terms):
            found = self._connection.query(f"SELECT id, key FROM terms {_among('id', map(str, ids))}")
            terms |= {number: term_of(key) for number, key in found}
            terms |= {number: f"{self.invented}{-number}" for number in ids.difference(terms)}
            if len(terms) > REMEMBERED:
                self._decoded = {}
        return list(zip(*(map(terms.__getitem__, column) for column in columns), strict=True))

    def _invented_id(self, term: Term) -> int | None:
        digits = term.removeprefix(self.invented)
        return -int(digits) if digits != term and digits.isdecimal() else None


def _among(column: str, values: Iterable[str]) -> str:
    """A test against many values. A long list parses slowly, so numbers then travel as one string."""
    listed = list(values)
    if len(listed) <= FEW or column != "id":
        return f"WHERE {column} IN ({', '.join(listed)})"
    return f"SEMI JOIN (SELECT unnest(string_split('{','.join(listed)}', ','))::INTEGER AS id) USING (id)"
