"""Rows as statements. Invariant: atoms that share a null, directly or through others, are in one statement."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import attrgetter

from dlgp.logic.formulas import Atom, Fact, Span
from dlgp.logic.linked_rows import LinkedRows
from dlgp.logic.program import Batch


def statements_of(batches: Iterable[Batch], span: Span | None = None) -> Iterator[Fact]:
    return located_statements((Atom(predicate, row), span) for predicate, rows in batches for row in rows)


def located_statements(atoms: Iterable[tuple[Atom, Span | None]]) -> Iterator[Fact]:
    """Ground atoms come as they are met. The others are held until the end."""
    held: dict[Atom, Span | None] = {}
    for atom, span in atoms:
        if any(term[0] == "_" for term in atom.terms):
            held.setdefault(atom, span)
        else:
            yield Fact((atom,), span=span)
    listed, linked = list(held), LinkedRows()
    for predicate, run in groupby(listed, attrgetter("predicate")):
        linked.add(predicate, [atom.terms for atom in run])
    for places in linked.groups():
        group = [listed[place] for place in places]
        shared = dict.fromkeys(term for atom in group for term in atom.terms if term[0] == "_")
        names = {term: f"X{index}" for index, term in enumerate(shared, 1)}
        first_span = min(map(held.__getitem__, group), key=lambda span: span.line if span else 0)
        yield Fact(tuple(atom.substitute(names) for atom in group), span=first_span)


def statements_at(batches: Iterable[Batch], file: str, lines: Mapping[Atom, int]) -> Iterator[Fact]:
    """An atom whose line is not known gets the first."""
    atoms = (Atom(predicate, row) for predicate, rows in batches for row in rows)
    return located_statements((atom, Span(file, lines.get(atom, 1))) for atom in atoms)
