"""The little that differs between graph stores: how one is opened, written and queried."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple, Protocol, TypeAlias

from dlgp.logic.formulas import Atom, Atoms, Predicate
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.runtime.limits import Budget

WeightedFact: TypeAlias = tuple[Predicate, Row, float]


class Backend(Protocol):
    """One open database. A failure is an OSError or a RuntimeError."""

    layout: str
    """Set before any fact is read or written."""

    def read_catalogue(self) -> str | None:
        """None if dlgp did not make this database."""

    def write_catalogue(self, text: str) -> None: ...

    def insert(self, facts: Sequence[WeightedFact], budget: Budget) -> None:
        """The facts are distinct, and not stored yet."""

    def delete(self, predicate: Predicate, rows: Sequence[Row]) -> None: ...

    def match(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterable[Row]: ...

    def weigh(self, predicate: Predicate, bound: Mapping[int, Term]) -> Iterator[tuple[Row, float]]:
        """`match`, with the confidence of each row."""

    def join(self, atoms: Atoms, output: Row, limit: int | None, facts: int, budget: Budget) -> set[Row] | None:
        """As the native evaluator's `Join`, with the atoms in the order to join them.

        It gives up when the work is out of proportion to `facts`, the number that the atoms range over.
        """

    def close(self) -> None:
        """Leaves all that was written in the database's own file or folder."""


class GraphDriver(NamedTuple):
    open: Callable[[Path, bool], Backend]
    """Opens a path, to write or only to read. A writer creates what is missing."""
    copy: Callable[[Path, Path], object]
    layouts: tuple[str, ...]
    """The first is the default."""


def atom_key(predicate: Predicate, row: Row) -> str:
    """The name of an atom's node."""
    return blake2b("\t".join((predicate.name, *row)).encode(), digest_size=16).hexdigest()


def in_join_order(atoms: Atoms, sizes: Mapping[Predicate, int]) -> Atoms:
    """Each atom is the one linked to those before it that should multiply the matches least."""
    rest, ordered = list(atoms), list[Atom]()
    bound: set[Term] = set()

    def fan_out(atom: Atom) -> tuple[bool, float]:
        free = sum(is_variable(term) and term not in bound for term in atom.terms)
        return bound.isdisjoint(atom.terms), sizes[atom.predicate] ** ((free / len(atom.terms)) ** 2)

    while rest:
        ordered.append(min(rest, key=fan_out))
        rest.remove(ordered[-1])
        bound.update(filter(is_variable, ordered[-1].terms))
    return tuple(ordered)
