"""The facts that a saturation adds to a store.

Invariant: a store's own nulls keep their names, and all others get new ones.
"""

from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import replace

from dlgp.api.storing import Part
from dlgp.engines.store_protocol import Resident, StoredEquality, StoredFacts
from dlgp.formats.scratch import SpillFile
from dlgp.formats.sources import BaseSource
from dlgp.logic.connection import connected_parts
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.homomorphism import Target, homomorphism
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget

_NEW = "N"
"""Before the name of a null that the store does not hold, which also makes it a variable."""


class _NewFacts(BaseSource):
    """Facts in a temporary file, so that their reader can be closed before a store is opened for writing."""

    name = "<saturation>"

    def __init__(self) -> None:
        self._file = SpillFile[list[Row]](self.name)
        self._batches: dict[Predicate, list[tuple[int, int]]] = {}

    def write(self, predicate: Predicate, rows: list[Row]) -> None:
        if rows:
            self._batches.setdefault(predicate, []).append((self._file.put(rows), len(rows)))

    def predicates(self) -> Collection[Predicate]:
        return self._batches.keys()

    def size(self, predicate: Predicate) -> int:
        return sum(length for _, length in self._batches[predicate])

    def count(self) -> int:
        return self.estimate()

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        for offset, _ in self._batches[predicate]:
            yield [tuple([f"_:{scope}{t[3:]}" if t[0] == _NEW else t for t in row]) for row in self._file.get(offset)]


def unstored_facts(
    saturated: Program, stored: Program, weighted: Sequence[Part], keeper: Resident | None, budget: Budget
) -> Part:
    """What to store, with the lowest confidence that it may rest on. A `keeper` finds the new facts by itself."""
    levels = [confidence for _, confidence in weighted]
    levels += [float(fact.confidence) for fact in stored.facts if isinstance(fact, StoredEquality)]
    if keeper:
        return saturated, min([keeper.lowest_confidence(), *levels])
    new, lowest = _unimplied_facts(saturated, stored, budget)
    return replace(saturated, sources=[new]), min([lowest, *levels])


def _unimplied_facts(saturated: Program, stored: Program, budget: Budget) -> tuple[_NewFacts, float]:
    """The facts of a saturation that the store does not imply, and the lowest confidence in the store."""
    new = _NewFacts()
    lowest, nulls = _survey(stored)
    open_atoms: list[Atom] = []
    for predicate in sorted(saturated.fact_predicates()):
        budget.status = f"finding the new facts of {predicate.name}"
        known = {row for _, rows in stored.batches({predicate}) for row in rows}
        for source in saturated.sources:
            for _, rows in source.batches({predicate}, ""):
                fresh = [_marked(row, nulls) for row in rows if row not in known]
                if nulls:  # an earlier run may have stored these under other names
                    open_atoms += [Atom(predicate, row) for row in fresh if any(map(_is_new, row))]
                    fresh = [row for row in fresh if not any(map(_is_new, row))]
                new.write(predicate, fresh)
    for predicate, rows in _unimplied(open_atoms, stored, budget).items():
        new.write(predicate, rows)
    return new, lowest


def _unimplied(atoms: Sequence[Atom], stored: Program, budget: Budget) -> dict[Predicate, list[Row]]:
    """The atoms of the blocks, linked by new nulls, that do not map into the store."""
    wanted = {atom.predicate for atom in atoms}
    target = Target(Atom(predicate, row) for predicate, rows in stored.batches(wanted) for row in rows)
    kept: dict[Predicate, list[Row]] = {}
    for block in connected_parts(atoms, _is_new):
        if homomorphism(block, target, check=budget.check_time) is None:
            for predicate, row in block:
                kept.setdefault(predicate, []).append(row)
    return kept


def _survey(stored: Program) -> tuple[float, set[Term]]:
    """The lowest confidence in a store, and its nulls."""
    lowest, nulls = 1.0, set[Term]()
    for source in stored.sources:
        weighted = source.weighted(0) if isinstance(source, StoredFacts) else None
        for _, rows in (weighted or source).batches(None, ""):
            nulls.update(term for row in rows for term in row if term[0] == "_")
            if weighted:
                lowest = min([lowest, *map(float, {row[-1] for row in rows})])
    return lowest, nulls


def _marked(row: Iterable[Term], kept: Container[Term]) -> Row:
    return tuple([_NEW + term if term[0] == "_" and term not in kept else term for term in row])


def _is_new(term: Term) -> bool:
    return term[0] == _NEW
