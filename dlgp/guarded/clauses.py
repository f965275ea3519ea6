"""Guarded Datalog as propositional Horn clauses over the atoms of one node of the chase forest.

Every node calls the terms that it inherits X0, X1, … and its fresh nulls Y0, Y1, …, so all nodes share one finite stock
of atoms, which are numbered. An atom is *own* if it holds a fresh null. Matching a guard binds a whole rule, so the
rules are instantiated once for each own atom that some node derives, however many nodes do.

Invariant: once `instantiate(atom)` has returned, every instance whose guard is that atom is in the indexes.
"""

from collections.abc import Iterable
from typing import NamedTuple

from dlgp.guarded.normalisation import is_fresh
from dlgp.logic.formulas import Atom, Predicate, Rule, Substitution
from dlgp.logic.guards import guard_of
from dlgp.logic.terms import Term, is_variable


class HornClause(NamedTuple):
    head: tuple[int, ...]
    own: tuple[int, ...]
    """The body atoms that hold a fresh null."""
    inherited: tuple[int, ...]
    """Those that hold an inherited term and no fresh null, which only an ancestor can tell the truth of."""
    ground: tuple[int, ...]
    """Those that hold only constants, and so are true everywhere or nowhere."""


def match(pattern: Atom, atom: Atom) -> dict[Term, Term] | None:
    """The binding of the pattern's variables that gives the atom, which has the same predicate."""
    binding: dict[Term, Term] = {}
    for term, value in zip(pattern.terms, atom.terms, strict=True):
        if (binding.setdefault(term, value) if is_variable(term) else term) != value:
            return None
    return binding


class HornClauses:
    def __init__(self, rules: Iterable[Rule]) -> None:
        self.atoms: list[Atom] = []
        self.is_own: list[bool] = []
        self.is_ground: list[bool] = []
        self.implied: dict[int, list[int]] = {}
        """For each instantiated atom, the heads of the clauses whose body is that atom alone."""
        self.partners: list[dict[int, list[HornClause]]] = []
        """The other clauses, under each own body atom and then under a second one, or the same if there is none."""
        self._numbers: dict[Atom, int] = {}
        self._guarded_by: dict[Predicate, list[tuple[Atom, Rule]]] = {}
        for rule in rules:
            if guard := guard_of(rule.body):
                self._guarded_by.setdefault(guard.predicate, []).append((guard, rule))

    def number(self, atom: Atom) -> int:
        if (number := self._numbers.get(atom)) is None:
            number = self._numbers[atom] = len(self.atoms)
            self.atoms.append(atom)
            self.is_own.append(any(map(is_fresh, atom.terms)))
            self.is_ground.append(not any(map(is_variable, atom.terms)))
            self.partners.append({})
        return number

    def numbers(self, atoms: Iterable[Atom], substitution: Substitution) -> tuple[int, ...]:
        return tuple({self.number(atom.substitute(substitution)): None for atom in atoms})

    def instantiate(self, guard: int) -> None:
        atom = self.atoms[guard]
        self.implied[guard] = []
        for pattern, rule in self._guarded_by.get(atom.predicate, ()):
            if (binding := match(pattern, atom)) is None:
                continue
            head, body = self.numbers(rule.head, binding), self.numbers(rule.body, binding)
            if len(body) == 1:
                self.implied[guard] += head
                continue
            sides = [number for number in body if self.is_own[number] and number != guard]
            ground = tuple([number for number in body if self.is_ground[number]])
            inherited = tuple([number for number in body if not self.is_own[number] and number not in ground])
            clause = HornClause(head, (guard, *sides), inherited, ground)
            self.partners[guard].setdefault(sides[0] if sides else guard, []).append(clause)
            for side in sides:
                self.partners[side].setdefault(guard, []).append(clause)
