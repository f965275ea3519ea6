"""A program: everything that a set of inputs states."""

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias, TypeVar, cast, runtime_checkable

from dlgp.logic.formulas import (
    EQUALITY,
    Constraint,
    Fact,
    Predicate,
    Query,
    Rule,
    Span,
    Statement,
    substitute,
    variables,
)
from dlgp.logic.normal_form import solve_equalities
from dlgp.logic.terms import Row, Term, null

if TYPE_CHECKING:
    from dlgp.runtime.diagnostics import Diagnostic

Batch: TypeAlias = tuple[Predicate, list[Row]]
_Able = TypeVar("_Able")


class FactSource(Protocol):
    """Facts in bulk, which never become one object each. A source can be read any number of times.

    It holds no equality. Reading it may raise `InputError`, since a large file is only opened when it is needed.
    """

    @property
    def name(self) -> str:
        """The input that it came from, as the user named it."""

    def predicates(self) -> Collection[Predicate]: ...

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        """Roughly how many facts the wanted predicates have (all of them for None), found cheaply."""

    def count(self) -> int:
        """The exact number of statements. This reads, and so checks, all of the source."""

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        """The rows of the wanted predicates, maybe with repeats. Each null's name starts with `_:` and `scope`."""

    def statements(self) -> Iterator[Fact]:
        """The same facts one by one, with their lines; those that share a null are one statement. This is slow."""


@runtime_checkable
class Sampled(Protocol):
    """A `FactSource` that can give a few facts at little cost, however many it has."""

    def first_facts(self, predicate: Predicate, most: int, scope: str) -> list[Row]:
        """The first rows of one of its predicates, as `batches` gives them. Fewer than `most` are all of them."""


class TermType(NamedTuple):
    """That of some terms."""

    name: Term | None
    """None if they are IRIs."""
    is_plain: bool
    """Whether each value among them is sure to have its usual spelling."""


@runtime_checkable
class KnowsDatatypes(Protocol):
    """A `FactSource` that can tell, of most terms, their datatype without reading them."""

    def terms_at(self, predicate: Predicate, index: int, is_dull: Callable[[TermType], bool]) -> Iterable[Term]:
        """Those at a position. It may leave out any whose datatype `is_dull`."""


class PlainTable(NamedTuple):
    """A UTF-8 file of delimited cells, maybe gzipped, that a database may scan by itself."""

    path: str
    predicate: Predicate
    delimiter: str
    skip: int
    """Lines before the first fact."""
    strings: bool
    """Whether every cell is a string."""
    gzipped: bool
    quoting: bool = True
    """Whether quotes enclose cells. If not, a cell that holds one is irregular."""


@runtime_checkable
class Scannable(Protocol):
    """A `FactSource` whose file a database may read by itself."""

    def plain_table(self) -> PlainTable | None:
        """The file, if its start looks regular. A scan that meets anything irregular must fall back on `batches`."""


class TermFiles(NamedTuple):
    """Parquet files with a row for each fact: its `line`, `predicate`, `arity`, `first` term, and the `rest`.

    Tabs separate the terms of `rest`. Nulls have no scope yet.
    """

    paths: Sequence[str]
    sizes: Mapping[Predicate, int]
    """The rows of each predicate, repeats included. Those of any other predicate are no facts."""
    has_nulls: bool
    is_whole: bool = True
    """Whether the files hold no other predicate."""


@runtime_checkable
class Spooling(Protocol):
    """A `FactSource` that keeps facts in a `dlgp.formats.spool.Spool`."""

    def spooled(self) -> tuple[TermFiles, FactSource] | None:
        """The facts that a database may read by itself, and a source of the others."""


@runtime_checkable
class Gathered(Protocol):
    """A `FactSource` that is drawn from several inputs, which may not be equally trusted."""

    def by_input(self) -> Iterable[FactSource]:
        """The same facts, each under the name of every input that it rests on; the name is empty for the rules."""


@runtime_checkable
class KnowsItsNulls(Protocol):
    """A `FactSource` that need not be read to tell which of its facts can hold a null."""

    def part_with_nulls(self) -> FactSource: ...


@runtime_checkable
class Warns(Protocol):
    """A `FactSource` that may find more to warn of as it is read."""

    @property
    def warnings(self) -> "Sequence[Diagnostic]": ...


@runtime_checkable
class Locating(Protocol):
    """A `FactSource` that knows where each predicate first occurs."""

    def first_span(self, predicate: Predicate) -> Span: ...


class OntologyMetadata(Protocol):
    """What ontologies say beyond their statements. Only `dlgp.owl` looks further into it."""

    @property
    def name(self) -> str:
        """The first of the files, which the individuals that they declare are credited to."""

    @property
    def files(self) -> Collection[str]: ...

    @property
    def warnings(self) -> "Sequence[Diagnostic]":
        """Those about the other inputs and the queries, so far."""

    def left_undefined(self) -> Collection[Predicate]:
        """The predicates that an axiom defines, though it was left out."""

    def annotation_properties(self) -> Iterator[tuple[str, set[Term]]]:
        """For each file, the properties of the annotations that become facts only when a query asks for them."""


@dataclass(slots=True)
class Program:
    """Facts are split between `facts` and `sources`, as suits the reader; together they are the fact base."""

    facts: list[Fact] = field(default_factory=list)
    sources: list[FactSource] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    queries: list[Query] = field(default_factory=list)
    tops: set[Predicate] = field(default_factory=set)
    una: bool = False
    prefixes: dict[str, str] = field(default_factory=dict)
    """Prefix (with no colon) to IRI, for output and for queries typed later. The first declaration wins."""
    base: str = ""
    """The first `@base` declared, for the same uses."""
    texts: dict[str, str] = field(default_factory=dict)
    """File name to text, for the files whose statements diagnostics may have to quote."""
    ontologies: list[OntologyMetadata] = field(default_factory=list)

    def add(self, statement: Statement) -> None:
        if isinstance(statement, Fact):
            self.facts.append(statement)
        elif isinstance(statement, Rule):
            self.rules.append(statement)
        elif isinstance(statement, Constraint):
            self.constraints.append(statement)
        else:
            self.queries.append(statement)

    def extend(self, other: "Program") -> None:
        self.facts += other.facts
        self.sources += other.sources
        self.ontologies += other.ontologies
        self.rules += other.rules
        self.constraints += other.constraints
        self.queries += other.queries
        self.tops |= other.tops
        self.una |= other.una
        self.base = self.base or other.base
        self.texts.update(other.texts)
        for prefix, namespace in other.prefixes.items():
            self.prefixes.setdefault(prefix, namespace)

    def copy(self) -> "Program":
        copy = Program()
        copy.extend(self)
        return copy

    def fact_predicates(self) -> set[Predicate]:
        found = {atom.predicate for fact in self.facts for atom in fact.atoms} - {EQUALITY}
        return found.union(*(source.predicates() for source in self.sources))

    def batches(self, wanted: Container[Predicate] | None = None, scope: str = "") -> Iterator[Batch]:
        """The whole fact base as rows, but for its equalities. The same null gets the same name on each call."""
        yield from fact_batches(self.facts, wanted, scope)
        for index, source in enumerate(self.sources):
            yield from source.batches(wanted, source_scope(index, scope))

    def equalities(self) -> Iterator[tuple[Term, Term, Fact]]:
        """The pairs of constants that facts state to be equal, each with its statement."""
        for fact in self.facts:
            if any(atom.predicate == EQUALITY for atom in fact.atoms):
                for left, right in solve_equalities(fact.atoms)[1]:
                    yield left, right, fact


def sources_that_are(protocol: Callable[..., _Able], sources: Sequence[FactSource]) -> list[_Able]:
    """Each class is tested once: a test of a protocol is slow, and a folder may have thousands of files."""
    one_of_each = {type(source): source for source in sources}
    able = {kind for kind, source in one_of_each.items() if isinstance(source, cast(type, protocol))}
    return [cast(_Able, source) for source in sources if type(source) in able]


def source_scope(index: int, scope: str = "") -> str:
    """What sets the nulls of a program's source apart from those of the others."""
    return f"{scope}s{index}_"


def fact_batches(facts: Iterable[Fact], wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
    """Group statements into rows, with nulls for their variables."""
    rows: dict[Predicate, list[Row]] = {}
    for index, fact in enumerate(facts):
        atoms = fact.atoms
        if variables(atoms):
            atoms = substitute(atoms, solve_equalities(atoms)[0])
            atoms = substitute(atoms, {name: null(f"{scope}f{index}_{name}") for name in variables(atoms)})
        for predicate, terms in atoms:
            if predicate != EQUALITY and (wanted is None or predicate in wanted):
                rows.setdefault(predicate, []).append(terms)
    yield from rows.items()
