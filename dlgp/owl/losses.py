"""Making up for what the rules of each axiom do not say, once all the others are known."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from dlgp.logic.formulas import Atoms, Constraint, Fact, Predicate, Rule
from dlgp.logic.terms import Term
from dlgp.owl.concepts import Constructor
from dlgp.owl.descriptions import Describer
from dlgp.owl.horn import Clausifier, Residue
from dlgp.owl.unions import OpenUnion
from dlgp.runtime.limits import checkpoint

MAX_PASSES = 8
"""What one union gives can tell more about the members of another."""

Add: TypeAlias = Callable[[Atoms | None, Atoms], Fact | Rule | Constraint | None]
"""Adds the clause of a head and a body to the translation, and returns its statement."""


@dataclass(eq=False)
class Loss:
    """An axiom whose rules say less than it does."""

    clauses: Clausifier
    add: Add
    residues: dict[int, tuple[Residue, frozenset[Predicate] | None]] = field(default_factory=dict)
    """What stays unsaid, by its place among those of `clauses`, each with its `OpenUnion.choices`."""


class Recovery:
    def __init__(self, statements: Iterable[Rule | Constraint]) -> None:
        self._statements = list(statements)
        self._needed = set(self._statements)
        self._known: Describer | None = None
        self._unions: dict[OpenUnion, tuple[Loss, int]] = {}
        self._added: set[Rule | Constraint] = set()
        self._helpers: set[tuple[Term, Atoms]] = set()

    def run(self, losses: Iterable[Loss]) -> set[Rule | Constraint]:
        """Add the consequences of unions, and fill in the losses. Returns what only follows from those."""
        for loss in losses:
            self._open(loss, 0, is_needed=True)
        if self._unions:
            self._known = known = Describer(self._statements)
            for _ in range(MAX_PASSES):
                before = len(self._added), len(self._unions)
                for union in list(self._unions):
                    self._generalise(union, known)
                if before == (len(self._added), len(self._unions)):
                    break
            for union in list(self._unions):
                self._rule_out(union, known)
            for union in [union for union in self._unions if not union.members]:  # those that ruling out gave
                self._generalise(union, known)
        return self._added - self._needed

    def _open(self, loss: Loss, start: int, *, is_needed: bool) -> None:
        for place, residue in enumerate(loss.clauses.residues[start:], start):
            if is_needed:
                loss.residues[place] = residue, None
            if residue.term and residue.concept.form is Constructor.OR:
                self._unions[OpenUnion(residue, loss.clauses)] = loss, place

    def _generalise(self, union: OpenUnion, known: Describer) -> None:
        loss, place = self._unions[union]
        self._state(loss, lambda: union.conclude_common(known), is_needed=False)
        if (concept := union.settled()) is not None:
            del self._unions[union]
            is_needed = loss.residues.pop(place, None) is not None
            bodies, term, _ = union.residue
            self._state(loss, lambda: loss.clauses.entail(bodies, term, concept), is_needed=is_needed)

    def _rule_out(self, union: OpenUnion, known: Describer) -> None:
        loss, place = self._unions[union]
        if union.members:
            self._state(loss, lambda: union.conclude_remaining(known, self._helpers), is_needed=False)
            if place in loss.residues:
                loss.residues[place] = union.residue, union.choices

    def _state(self, loss: Loss, conclude: Callable[[], None], *, is_needed: bool) -> None:
        checkpoint()
        rules, residues = len(loss.clauses.rules), len(loss.clauses.residues)
        conclude()
        for head, body in loss.clauses.rules[rules:]:
            if isinstance(statement := loss.add(head, body), Rule | Constraint):
                if self._known and statement not in self._added and statement not in self._needed:
                    self._known.add(statement)
                self._added.add(statement)
                if is_needed:
                    self._needed.add(statement)
        self._open(loss, residues, is_needed=is_needed)
