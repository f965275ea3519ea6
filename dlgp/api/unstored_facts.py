"""The facts that a saturation adds to a store.

Invariant: a store's own nulls keep their names, and all others get new ones.
"""

import os
import pickle
import tempfile
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import replace

from dlgp.api.storing import Part
from dlgp.engines.store_protocol import Resident, StoredEquality, StoredFacts
from dlgp.formats.grouping import statements_of
from dlgp.logic.connection import connected_parts
from dlgp.logic.formulas import Atom, Fact, Predicate
from dlgp.logic.homomorphism import Target, homomorphism
from dlgp.logic.program import Batch, Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget

_NEW = "N"
"""Before the name of a null that the store does not hold, which also makes it a variable."""


class Spool:
    """Facts in a temporary file, so that their reader can be closed before a store is opened for writing."""

    name = "<saturation>"

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="dlgp-")  # noqa: SIM115
        self._batches: list[tuple[Predicate, int, int]] = []

    def close(self) -> None:
        self._file.close()

    def write(self, predicate: Predicate, rows: list[Row]) -> None:
        if rows:
            self._batches.append((predicate, self._file.seek(0, os.SEEK_END), len(rows)))
            pickle.dump(rows, self._file)

    def predicates(self) -> Collection[Predicate]:
        return {predicate for predicate, _, _ in self._batches}

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return sum(size for predicate, _, size in self._batches if wanted is None or predicate in wanted)

    def count(self) -> int:
        return self.estimate()

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        for predicate, offset, _ in self._batches:
            if wanted is None or predicate in wanted:
                self._file.seek(offset)
                rows = pickle.load(self._file)
                yield predicate, [tuple([f"_:{scope}{t[3:]}" if t[0] == _NEW else t for t in row]) for row in rows]

    def statements(self) -> Iterator[Fact]:
        return statements_of(self.batches(None, ""))


def news(
    saturated: Program, stored: Program, weighted: Sequence[Part], keeper: Resident | None, spool: Spool, budget: Budget
) -> Part:
    """What to store, with the lowest confidence that it may rest on. A `keeper` finds the new facts by itself."""
    levels = [confidence for _, confidence in weighted]
    levels += [float(fact.confidence) for fact in stored.facts if isinstance(fact, StoredEquality)]
    if keeper:
        return saturated, min([keeper.lowest_confidence(), *levels])
    lowest = _spool_news(saturated, stored, spool, budget)
    return replace(saturated, sources=[spool]), min([lowest, *levels])


def _spool_news(saturated: Program, stored: Program, spool: Spool, budget: Budget) -> float:
    """Spool the facts of a saturation that the store does not imply. Returns the lowest confidence in the store."""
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
                spool.write(predicate, fresh)
    for predicate, rows in _unimplied(open_atoms, stored, budget).items():
        spool.write(predicate, rows)
    return lowest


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
