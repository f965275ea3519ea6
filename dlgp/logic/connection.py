"""How the atoms of a body hang together through their variables."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from dlgp.logic.formulas import Atom, Atoms, Rule, variables
from dlgp.logic.terms import Term, is_variable


def connected_parts(atoms: Sequence[Atom], links: Callable[[Term], bool] = is_variable) -> list[list[Atom]]:
    """The atoms, grouped by the linking terms that they share. Each atom follows one that it is linked to."""
    holders: dict[Term, list[Atom]] = {}
    for atom in atoms:
        for term in filter(links, atom.terms):
            holders.setdefault(term, []).append(atom)
    parts, placed = [], set()
    for start in atoms:
        if start not in placed:
            placed.add(start)
            part = [start]
            for atom in part:  # grows as it is read
                for term in atom.terms:
                    for other in holders.pop(term, ()):
                        if other not in placed:
                            placed.add(other)
                            part.append(other)
            parts.append(part)
    return parts


class Key(NamedTuple):
    """The body of `x = y :- left, right`, where only `left` holds x and only `right` holds y.

    For each value of the shared variables that both sides match, all the x and y are equal. So equating each of them
    with a single one of them is enough, which takes linear time where the join is quadratic.
    """

    left: Atoms
    right: Atoms
    shared: tuple[Term, ...]


def as_key(rule: Rule) -> Key | None:
    """Split the body of a rule whose head is one equality, unless an atom holds both of its sides."""
    ends = rule.head[0].terms
    if not all(map(is_variable, ends)) or any(set(ends) <= set(atom.terms) for atom in rule.body):
        return None
    sides: tuple[list[Atom], list[Atom]] = ([], [])
    rest = list(rule.body)
    pending = deque(enumerate(ends))
    while pending and rest:
        side, variable = pending.popleft()
        reached = [atom for atom in rest if variable in atom.terms]
        rest = [atom for atom in rest if variable not in atom.terms]
        sides[side].extend(reached)
        pending.extend((side, other) for other in variables(reached))
    left, right = (*sides[0], *rest), tuple(sides[1])
    return Key(left, right, tuple(sorted(set(variables(left)) & set(variables(right)))))
