"""The layout of facts in a relational database: a table for each predicate, with text columns `c1` to `cN`.

A cell holds a term in its canonical spelling, so a null starts with `_:`. The names of tables and columns are
lower-case ASCII, at most 63 bytes long and never a keyword, so no database needs them quoted.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Protocol

from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import iri_text

_LONGEST_STEM = 36
_HASH_DIGITS = 16


def table_name(predicate: Predicate) -> str:
    """`person_1` for `person/1`. Any but a short lower-case name gets its last word and a hash: `person_1_x5f…`.

    The first kind ends in `_` and digits and the second never does, so only a collision of hashes can confuse two.
    """
    name, arity = predicate
    if re.fullmatch(r"[a-z][a-z0-9_]*", name) and len(name) <= _LONGEST_STEM and not _is_reserved(name):
        return f"{name}_{arity}"
    from hashlib import sha256

    last = re.split(r"[/#:]", iri_text(name).rstrip("/#:"))[-1]
    stem = "_".join(re.findall(r"[a-z0-9]+", last.encode("ascii", "replace").decode().lower()))
    if not stem[:1].isalpha() or _is_reserved(stem):
        stem = "p_" + stem
    digest = sha256(name.encode("utf-8", "surrogatepass")).hexdigest()[:_HASH_DIGITS]
    return f"{stem[:_LONGEST_STEM].rstrip('_')}_{arity}_x{digest}"


def column_names(arity: int) -> list[str]:
    return [f"c{position}" for position in range(1, arity + 1)]


def column_list(arity: int) -> str:
    """What a select of all the columns lists. SQL has no select of none."""
    return ", ".join(column_names(arity)) or "1 AS c0"


def listed(cells: Iterable[str]) -> str:
    """The same for a select of other cells, which it names as the columns."""
    return ", ".join(f"{cell} AS c{place}" for place, cell in enumerate(cells, 1)) or "1 AS c0"


def create_table(predicate: Predicate, text_type: str = "TEXT") -> str:
    """The statement that makes the predicate's table if it is missing. The type must compare exactly, case included."""
    columns = ", ".join(f"{column} {text_type} NOT NULL" for column in column_names(predicate.arity))
    return f"CREATE TABLE IF NOT EXISTS {table_name(predicate)} ({columns})"


def _is_reserved(stem: str) -> bool:
    """SQLite keeps the names that start with `sqlite_` for itself."""
    return f"{stem}_".startswith("sqlite_")


class Source(Protocol):
    """Distinct rows in the columns `c1` to `cN`."""

    @property
    def sql(self) -> str:
        """What can follow FROM."""

    @property
    def size(self) -> int: ...

    def fan_out(self, keys: tuple[int, ...]) -> float: ...

    def sampled(self, position: int, /) -> Sequence[object]:
        """A random sample of a column, if one is at hand."""

    def prepare(self, keys: tuple[int, ...], /) -> None:
        """Get ready for lookups by these positions."""
