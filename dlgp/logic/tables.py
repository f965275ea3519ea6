"""Tables whose columns have names and types, and what can be asked of the database or file that holds one.

Invariant: a host may give more rows than a read's joins and restrictions allow, and never fewer. The statements that
the read serves make the exact test, so no answer depends on a database's collations or its rounding.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeAlias, runtime_checkable

from dlgp.logic.formulas import Predicate
from dlgp.logic.program import FactSource
from dlgp.logic.terms import Row, Term

ColumnKind: TypeAlias = Literal[
    "integer", "decimal", "float", "numeral", "boolean", "date", "timestamp", "instant", "text", "uuid", "term", "other"
]
"""A numeral is a number that is kept as text, and a term is spelt already. An instant is a timestamp with a zone.

Any other value is read as its text.
"""

ANY_NULL = "_"
"""Among the terms of a restriction, it stands for all nulls."""


class OddCell(NamedTuple):
    term: Term
    meant: str
    """What the column seems to hold."""
    is_typical: bool
    """Whether the other cells are written as this one is."""


class TableColumn(NamedTuple):
    name: str
    type: str
    """As its host calls it."""
    kind: ColumnKind = "other"
    collation: str = ""
    stored_as: str = ""
    """Its name in the host's SQL, if that is another."""
    width: int = 0
    """To which the database pads its texts with spaces, though it leaves them out of their terms."""
    minds_case: bool = False
    """Whether its database tells names apart by their case."""
    keeps_empty: bool = False
    """Whether an empty text is a value, as it is to a mapping."""
    odd_cell: OddCell | None = None
    """Why it is text, if it seems meant to have another type."""

    @property
    def bits(self) -> int | None:
        """Those of a signed integer, if its type says."""
        found = re.fullmatch(r"(?i)(smallint|int2)|(integer|int4|int)|bigint|int8", re.sub(r"\(\d+\)$", "", self.type))
        return found and (16 if found[1] else 32 if found[2] else 64)


@dataclass(frozen=True, slots=True)
class NamedTable:
    name: Term
    columns: tuple[TableColumn, ...]
    size: int | None
    """Roughly its rows, if that can be told cheaply."""
    relation: str
    """What follows FROM in the host's SQL."""
    host: "TableHost"


class Cell(NamedTuple):
    """A column of one of a read's tables, both by their places."""

    table: int
    column: int


class IriTemplate(NamedTuple):
    """`#iri(text, cells…)`."""

    text: str
    cells: tuple[Cell, ...]


class Restriction(NamedTuple):
    """All that is known of the terms that are wanted from a cell."""

    terms: frozenset[Term] | None = None
    tests: frozenset[tuple[str, Term]] = frozenset()
    """Each is an operator and its right side."""
    among: frozenset[tuple["TableRead", Cell]] = frozenset()
    """Cells of other reads, each of which has the term too."""
    is_stray: bool = False
    """Whether only a value is wanted that the column's type does not allow, as SQLite may hold."""


@dataclass(frozen=True, slots=True)
class TableRead:
    """A join of tables of one host, and the terms to make of each of its rows."""

    tables: tuple[NamedTable, ...]
    outputs: tuple[Cell | IriTemplate | None, ...]
    """None is a column that nothing looks at, for which any constant will do."""
    named: tuple[Cell, ...] = ()
    """A row counts only if each of these has a value."""
    joins: tuple[tuple[Cell, Cell], ...] = ()
    restrictions: tuple[tuple[Cell, Restriction], ...] = ()
    typed: bool = True
    """If not, it is one table read by position: cells are the terms that they spell, and empty ones are nulls."""

    @property
    def host(self) -> "TableHost":
        return self.tables[0].host

    def column(self, cell: Cell) -> TableColumn:
        return self.tables[cell.table].columns[cell.column]


class TableHost(Protocol):
    """A database, or a file or frame that DuckDB reads."""

    @property
    def is_store(self) -> bool: ...

    def joins(self, left: TableColumn, right: TableColumn) -> bool:
        """Whether it can join on two columns, and lose no pair of equal terms."""

    def joins_exactly(self, left: TableColumn, right: TableColumn) -> bool:
        """Whether that join also gives no other pair."""

    def first_rows(self, read: TableRead, most: int) -> list[Row] | None:
        """All the rows, or None if there are more than `most`."""

    def sample(self, read: TableRead, most: int) -> Sequence[Sequence[Term | None]]:
        """The first rows of a read of cells. In a typed one, None is an empty cell that is not `named`."""

    def source(self, predicate: Predicate, read: TableRead) -> FactSource: ...

    def version(self, read: TableRead) -> object:
        """A value that two calls give alike only if work that rests on the read may be kept from one to the other."""

    def printed(self, read: TableRead) -> str:
        """A select for the read's terms, as `c1` to `cN`, that runs in the host's own client."""


@runtime_checkable
class Tabular(Protocol):
    """A `FactSource` with tables whose columns can be named."""

    @property
    def name(self) -> str: ...

    def table_names(self) -> Collection[Term]: ...

    def named_table(self, name: Term) -> NamedTable | None:
        """It may read all of a file, to tell the types. Raises `InputError`."""


@runtime_checkable
class Previewed(Protocol):
    """A `Tabular` source for which `named_table` is slow, or needs a server."""

    def table_previews(self) -> Mapping[Term, Sequence[TableColumn]]:
        """The columns of the tables that a bare name reaches. A file's types may be those of its first rows."""


def columns_in(sources: Iterable[FactSource | Tabular]) -> dict[Term, Sequence[TableColumn]]:
    """By table, and at little cost."""
    found: dict[Term, Sequence[TableColumn]] = {}
    for source in sources:
        if isinstance(source, Previewed):
            found |= source.table_previews()
        elif isinstance(source, Tabular):
            found |= {name: table.columns for name in source.table_names() if (table := source.named_table(name))}
    return found


@runtime_checkable
class Narrowable(Protocol):
    """The `FactSource` of a database, whose user's tables can be read in part."""

    @property
    def sql_dialect(self) -> str:
        """That of the SQL that `dlgp rewrite` prints for it."""

    def value_test(self, operator: str, left: str, right: str, constants: dict[str, Term]) -> str:
        """SQL for a test on the SQL for two terms. `constants` has the term for each side that is a literal."""

    def has_user_tables(self) -> bool: ...

    def own_relations(self) -> Mapping[Predicate, str]:
        """What follows FROM to give the facts that dlgp keeps for each predicate."""

    def positional_reads(self, predicate: Predicate, used: Collection[int]) -> Sequence[TableRead]:
        """One for each of the user's tables of the predicate. Only the `used` positions need their terms."""

    def without_tables(self, predicates: Collection[Predicate]) -> FactSource:
        """The same facts, but for the user's tables of these predicates."""

    def view_table(self, name: Term, select: str) -> NamedTable:
        """Raises `InputError` unless the text is one statement that only reads."""
