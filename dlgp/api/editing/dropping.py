"""Take statements out of a part. Facts in bulk are not copied: their source gets a filter."""

from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from dlgp.api.editing.files import shown_path
from dlgp.api.parts import ProgramPart
from dlgp.formats.tables.columns_only import ColumnsOnly
from dlgp.formats.tables.value_rows import Editable
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Fact, Predicate, Statement
from dlgp.logic.program import Batch, FactSource
from dlgp.logic.tables import NamedTable, TableColumn, Tabular
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.runtime.diagnostics import input_error

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedStatement

AnyStatement: TypeAlias = "Statement | ExtendedStatement"


@dataclass(frozen=True)
class DropTarget:
    """What to drop."""

    picks: Callable[[AnyStatement], bool]
    """Tells the statements that go whole."""
    patterns: Atoms = ()
    """The atoms of facts that fit one of these go too."""
    rows: Mapping[Predicate, Callable[[Row], bool]] = field(default_factory=dict)
    """So do those whose terms pass the test of their predicate."""

    def takes(self, predicate: Predicate, row: Row) -> bool:
        if predicate in self.rows and self.rows[predicate](row):
            return True
        return any(fits(pattern, predicate, row) for pattern in self.patterns)

    def predicates(self) -> set[Predicate]:
        """Those whose atoms it may take."""
        return {pattern.predicate for pattern in self.patterns}.union(self.rows)


def fits(pattern: Atom, predicate: Predicate, row: Row) -> bool:
    """Whether the row is an instance of the pattern, whose variables stand for any term. An equality has no order."""
    if pattern.predicate != predicate:
        return False
    return _is_instance(row, pattern.terms) or (predicate == EQUALITY and _is_instance(row[::-1], pattern.terms))


def _is_instance(row: Row, pattern: Row) -> bool:
    binding: dict[Term, Term] = {}
    for wanted, term in zip(pattern, row, strict=True):
        if (binding.setdefault(wanted, term) if is_variable(wanted) else wanted) != term:
            return False
    return True


def without(part: ProgramPart, target: DropTarget) -> ProgramPart:
    """The part itself if it holds nothing of the target."""
    old = part.program
    facts = [None if target.picks(fact) else _rest_of(fact, target) for fact in old.facts]
    cut = {fact.span.file for fact, rest in zip(old.facts, facts, strict=True) if rest is not fact and fact.span}
    program = replace(
        old,
        facts=[fact for fact in facts if fact],
        sources=[_filtered(source, target, cut) for source in old.sources],
        rules=[rule for rule in old.rules if not target.picks(rule)],
        constraints=[check for check in old.constraints if not target.picks(check)],
    )
    stated = replace(
        part.stated.with_queries([query for query in part.stated.all_queries() if not target.picks(query)]),
        rules=[rule for rule in part.stated.rules if not target.picks(rule)],
        constraints=[check for check in part.stated.constraints if not target.picks(check)],
    )
    stated.pure = program = replace(program, queries=stated.pure.queries)
    if stated == part.stated:
        return part
    changed = (new for new, source in zip(program.sources, old.sources, strict=True) if new is not source)
    dropped = sum(source.dropped for source in changed if isinstance(source, _Filtered))
    # A target may know its statements by identity, which reading them again does not keep.
    statements: list[AnyStatement] = [*old.facts, *old.rules, *old.constraints, *old.queries, *part.stated.statements()]
    gone = {(one, one.span) for one in statements if target.picks(one)}
    again = partial(without, target=replace(target, picks=lambda one: (one, one.span) in gone))
    return replace(part, stated=stated, bulk=max(part.bulk - dropped, 0), edits=(*part.edits, again))


def _rest_of(fact: Fact, target: DropTarget) -> Fact | None:
    atoms = tuple(one for one in fact.atoms if not target.takes(*one))
    return fact if len(atoms) == len(fact.atoms) else replace(fact, atoms=atoms) if atoms else None


def _filtered(source: FactSource, target: DropTarget, cut: Collection[str]) -> FactSource:
    """`cut` has the files that some statement of a fact is taken from, as they are shown."""
    if isinstance(source, ColumnsOnly) and shown_path(source.name) in cut:
        return _Filtered(source, target, 0, ())
    touched = target.predicates().intersection(source.predicates())
    if touched and isinstance(source, Editable):
        return source.without(partial(target.takes, touched.pop()))
    dropped, emptied = 0, set(touched)
    for predicate, rows in source.batches(touched, "") if touched else ():
        kept = len(_kept(target, predicate, rows))
        dropped += len(rows) - kept
        if kept:
            emptied.discard(predicate)
    return _Filtered(source, target, dropped, emptied) if dropped else source


def _kept(target: DropTarget, predicate: Predicate, rows: list[Row]) -> list[Row]:
    return [row for row in rows if not target.takes(predicate, row)] if predicate in target.predicates() else rows


@dataclass(eq=False)
class _Filtered:
    """A `FactSource` less the rows that a target takes."""

    source: FactSource
    target: DropTarget
    dropped: int
    emptied: Collection[Predicate] = field(repr=False)

    @property
    def name(self) -> str:
        return self.source.name

    def predicates(self) -> Collection[Predicate]:
        return [predicate for predicate in self.source.predicates() if predicate not in self.emptied]

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return self.source.estimate({one for one in self.predicates() if wanted is None or one in wanted})

    def count(self) -> int:
        return max(self.source.count() - self.dropped, 0)

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        for predicate, rows in self.source.batches(wanted, scope):
            if kept := _kept(self.target, predicate, rows):
                yield predicate, kept

    def table_names(self) -> Collection[Term]:
        return self.source.table_names() if isinstance(self.source, Tabular) else ()

    def table_previews(self) -> Mapping[Term, Sequence[TableColumn]]:
        return {}

    def named_table(self, name: Term) -> NamedTable | None:
        """Such a table is read from the file, and so would still have the rows."""
        if name not in self.table_names():
            return None
        message = f"the columns of {name} cannot be named, since rows of it were removed"
        raise input_error("not-supported", message, self.name, "read it by position, or filter it with a rule")

    def statements(self) -> Iterator[Fact]:
        return filter(None, (_rest_of(fact, self.target) for fact in self.source.statements()))
