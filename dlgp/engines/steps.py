"""The one kind of step that goes beyond conjunctive queries: join, filter, anti-join, compute and group.

A step reads and fills predicates of one engine. Each of its atoms has distinct variables and no constant.
Invariant: a step that is cut short has added only rows that it would have added in the end.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from dlgp.logic.arithmetic import Undefined
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.functions import Functions, aggregate
from dlgp.logic.records import record
from dlgp.logic.terms import Row, Term, is_variable, null

ABSENT = null("absent")
"""Stands for an aggregated term that was not asked for. It is passed over as any null is, but earns no warning."""


@record()
class JoinWith:
    """On the variables that are shared, and on pairs of one of the row's and one of the atom's that are `==`."""

    atom: Atom
    equal: tuple[tuple[Term, Term], ...] = ()


@record()
class AntiJoin:
    """All the atom's variables are bound."""

    atom: Atom


@record()
class Known:
    """Passes over the rows in which the variable is a null."""

    variable: Term


@record()
class Filter:
    """A test on the values of two constants; or, with `=`, that two terms are the same."""

    operator: str
    left: Term
    right: Term


@record()
class Compute:
    """Binds the variable to a function of constants."""

    variable: Term
    function: str
    arguments: Row


@record()
class Rename:
    """Binds the variable, maybe anew, to each term that `pairs` gives for the term, or else to the term itself."""

    variable: Term
    term: Term
    pairs: Predicate | None = None


class Total(NamedTuple):
    """`count`, `sum`, `min` or `max`, over the distinct tuples of the arguments that hold no null."""

    variable: Term
    function: str
    arguments: Row


@record()
class Group:
    """Leaves only the keys and the totals' variables. With no key there is one group, even of no rows."""

    keys: Row
    totals: tuple[Total, ...]


Operation: TypeAlias = JoinWith | AntiJoin | Known | Filter | Compute | Rename | Group


class Step(NamedTuple):
    target: Atom
    """It may have constants and repeats."""
    source: Atom | None
    """None gives one empty row."""
    operations: tuple[Operation, ...]

    def reads(self) -> Iterator[Predicate]:
        if self.source:
            yield self.source.predicate
        for operation in self.operations:
            if isinstance(operation, JoinWith | AntiJoin):
                yield operation.atom.predicate
            elif isinstance(operation, Rename) and operation.pairs:
                yield operation.pairs

    def needed_from(self, place: int) -> set[Term]:
        """The variables that the operations from this one on, or the target, may read."""
        later = (term for operation in self.operations[place:] for term in _read_by(operation))
        return set(filter(is_variable, (*later, *self.target.terms)))


def _read_by(operation: Operation) -> Iterator[Term]:
    match operation:
        case JoinWith(atom, equal):
            yield from (*atom.terms, *(own for own, _ in equal))
        case AntiJoin(atom):
            yield from atom.terms
        case Known(term) | Rename(_, term):
            yield term
        case Filter(_, left, right):
            yield from (left, right)
        case Compute(_, _, arguments):
            yield from arguments
        case Group(keys, totals):
            yield from (*keys, *(term for total in totals for term in total.arguments))


class FailedCall(Exception):
    """A function raised the exception that is this one's cause."""

    def __init__(self, function: str, arguments: Row) -> None:
        super().__init__(function, arguments)
        self.function, self.arguments = function, arguments


class Calls:
    """Applies functions in Python, and notes why matches were passed over."""

    def __init__(self, functions: Functions) -> None:
        self.functions = functions
        self.skipped = False
        """Whether a null stood where only a constant may."""
        self.undefined: tuple[str, Row] | None = None
        """The least operation that had no value, with its arguments."""

    def value(self, function: str, arguments: Row) -> Term | None:
        try:
            return self.functions[function].body(*arguments)
        except Undefined:
            self.note_undefined(function, arguments)
            return None
        except MemoryError:
            raise
        except Exception as error:
            raise FailedCall(function, arguments) from error

    def total(self, function: str, rows: Collection[Row]) -> Term | None:
        try:
            return aggregate(function, rows)
        except Undefined:
            self.note_undefined(function, _ends(rows))
            return None
        except MemoryError:
            raise
        except Exception as error:
            raise FailedCall(function, _ends(rows)) from error

    def note_undefined(self, operation: str, arguments: Row) -> None:
        self.undefined = min(self.undefined or (operation, arguments), (operation, arguments))

    def note_skipped(self) -> None:
        self.skipped = True


def _ends(rows: Collection[Row]) -> Row:
    """Terms are spelled so that these two are of different kinds, as a rule, if any two are."""
    terms = [row[0] for row in rows]
    return tuple(dict.fromkeys((min(terms), max(terms))))


class StepRunner(Protocol):
    """Runs steps on one engine."""

    def run(self, step: Step, calls: Calls, since: Mapping[Predicate, int]) -> int:
        """Returns how many rows the target gained. Of the predicates in `since`, only the newer rows are joined."""

    def drop(self, predicates: Sequence[Predicate]) -> None:
        """Remove all their facts."""
