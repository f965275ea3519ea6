"""A Horn description logic in normal form, as saturation reads it. Concepts and roles are numbers.

Chains of roles are compiled away: `some` runs a role's automaton over concepts (Horrocks and Sattler, 2004).
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from dlgp.logic.graphs import reachable
from dlgp.runtime.limits import Budget

Roles: TypeAlias = frozenset[int]

TOP, BOTTOM, BEYOND = 0, 1, 2
"""`BEYOND` holds wherever a statement may apply that the terminology does not say in full."""
MAX_STATES = 200_000
"""Automata can be exponentially large. Past so many concepts in them, further chains are cut short."""
MAX_PROPERTY_STATES = 10_000
"""To classify properties, each needs an automaton. Where those are large, a chase of its one fact is faster."""


class Successor(NamedTuple):
    """Some element is reached through all of the roles, and is in the filler."""

    roles: Roles
    filler: int


class AtMostOne(NamedTuple):
    """A member of the subject reaches no two members of the filler through the role."""

    subject: int
    role: int
    filler: int


class Propagation(NamedTuple):
    """What reaches a member of the source through all of the roles is in the target."""

    roles: Roles
    source: int
    target: int


def inverse(role: int) -> int:
    return role ^ 1


def inverses(roles: Iterable[int]) -> Roles:
    return frozenset(map(inverse, roles))


class Terminology:
    """All inclusions of roles must be stated before the first call of `some`, `is_simple` or `super_roles`."""

    def __init__(self, budget: Budget, most_states: int) -> None:
        self.implied: list[list[int]] = [[], [], []]
        """For each concept, those that it is stated to be below."""
        self.conjunctions: dict[int, dict[int, int]] = defaultdict(dict)
        """For a concept and another, the concept that both together imply."""
        self.successors: dict[int, list[Successor]] = defaultdict(list)
        self.propagations: dict[int, list[Propagation]] = defaultdict(list)
        """By one of their roles."""
        self.maximums: dict[int, list[AtMostOne]] = defaultdict(list)
        """By their role."""
        self.can_fail = False
        """Whether anything implies `BOTTOM` or `BEYOND`."""
        self._budget = budget
        self._concepts: dict[Hashable, int] = {}
        self._roles: dict[Hashable, int] = {}
        self._above: dict[int, list[int]] = defaultdict(list)
        self._chains: dict[int, list[Sequence[int]]] = defaultdict(list)
        self._super_roles: dict[int, Roles] = {}
        self._composed: dict[int, list[int]] = {}
        self._unexpanded: list[tuple[int, int, int, Roles]] = []
        self._states, self._most_states = 0, most_states

    def concept(self, name: Hashable) -> int:
        if (found := self._concepts.get(name)) is None:
            found = self._concepts[name] = self.fresh()
        return found

    def fresh(self) -> int:
        self.implied.append([])
        return len(self.implied) - 1

    def role(self, name: Hashable) -> int:
        return self._roles.setdefault(name, 2 * len(self._roles))

    def include(self, part: int, whole: int) -> None:
        self.implied[part].append(whole)
        self.can_fail |= whole in (BOTTOM, BEYOND)

    def include_path(self, path: Sequence[int], role: int) -> None:
        for steps, whole in (path, role), ([inverse(step) for step in reversed(path)], inverse(role)):
            if len(steps) == 1:
                self._above[steps[0]].append(whole)
            else:
                self._chains[whole].append(steps)

    def drop_idle_chains(self, linking: Iterable[int]) -> None:
        """Keep the chains that can apply where only these roles link neighbours. Call it before `some`."""
        live: set[int] = set()
        new = set(linking)
        while new:
            live.update(*(self.super_roles(side) for role in new for side in (role, inverse(role))))
            new = {whole for whole, chains in self._chains.items() if any(map(live.issuperset, chains))} - live
        kept = ((whole, list(filter(live.issuperset, chains))) for whole, chains in self._chains.items())
        self._chains = {whole: chains for whole, chains in kept if chains}

    def super_roles(self, role: int) -> Roles:
        if role not in self._super_roles:
            self._super_roles[role] = frozenset(reachable([role], self._above))
        return self._super_roles[role]

    def is_simple(self, role: int) -> bool:
        """Whether no chain implies it, so that it only links neighbours."""
        return not self._composed_below(role)

    def is_counted(self, role: int) -> bool:
        """Whether a maximum may apply to it, from either end."""
        return any(side in self.maximums for above in self.super_roles(role) for side in (above, inverse(above)))

    def all_of(self, concepts: Iterable[int]) -> int:
        first, *others = sorted(set(concepts) - {TOP}) or [TOP]
        for other in others:
            if other not in self.conjunctions[first]:
                self.conjunctions[first][other] = self.conjunctions[other][first] = self.fresh()
            first = self.conjunctions[first][other]
        return first

    def some(self, roles: Roles, filler: int) -> int:
        """A concept for what reaches a member of the filler through all of the roles. Several must all be simple."""
        found = self._some(roles, filler, frozenset())
        while self._unexpanded:
            self._budget.check()
            self._expand(*self._unexpanded.pop())
        return found

    def _some(self, roles: Roles, filler: int, expanding: Roles) -> int:
        if (found := self._concepts.get((roles, filler))) is None:
            found, role = self.concept((roles, filler)), min(roles)
            self.propagations[role].append(Propagation(roles, filler, found))
            if not self.is_simple(role):
                self._unexpanded.append((role, filler, found, expanding))
        return found

    def _expand(self, role: int, filler: int, end: int, expanding: Roles) -> None:
        """Let each path that implies the role carry `end` back from a member of the filler."""
        if (
            role in expanding or self._states > self._most_states
        ):  # chains that are not regular have no finite automaton
            self._cut(role, filler)
            return
        same = frozenset(other for other in self.super_roles(role) if role in self.super_roles(other))
        chains = [chain for other in same for chain in self._chains.get(other, ())]
        start = filler  # so that automata share their parts, unless a loop leads back here
        if filler != TOP and any(chain[0] in same for chain in chains):
            self.include(filler, start := self.fresh())
            self.propagations[role].append(Propagation(frozenset([role]), start, end))

        def carry(source: int, path: Sequence[int], target: int) -> None:
            for step in reversed(path):
                source = self._some(frozenset([step]), source, expanding | same)
            self.include(source, target)
            self._states += len(path) + 1

        lower = [other for other in self._composed_below(role) if other not in same]
        for other in lower:
            if all(other in self.super_roles(above) for above in self.super_roles(other).intersection(lower)):
                carry(start, [other], end)
        for chain in chains:
            if start == TOP and chain[0] in same:  # its first step already reaches something
                continue
            if len(chain) == 2 and same.issuperset(chain):
                self.include(end, start)
            elif chain[0] in same:
                carry(start, chain[1:], start)
            elif chain[-1] in same:
                carry(end, chain[:-1], end)
            else:
                carry(start, chain, end)

    def _cut(self, role: int, filler: int) -> None:
        """Mark `BEYOND` wherever a chain that implies the role may end in a member of the filler."""
        last_steps: list[int] = []
        for goal in itertools.chain([role], last_steps):  # which grows as it is read
            ends = {steps[-1] for whole in self._composed_below(goal) for steps in self._chains[whole]}
            last_steps += ends.difference(last_steps)
        for step in last_steps:
            self.include(self._edge(step, filler), BEYOND)

    def _edge(self, role: int, filler: int) -> int:
        """A concept for what has a neighbour in the filler through the role."""
        if (found := self._concepts.get(key := ("edge", role, filler))) is None:
            self.propagations[role].append(Propagation(frozenset([role]), filler, found := self.concept(key)))
        return found

    def _composed_below(self, role: int) -> list[int]:
        if role not in self._composed:
            self._composed[role] = [whole for whole in self._chains if role in self.super_roles(whole)]
        return self._composed[role]
