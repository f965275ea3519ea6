"""Consequence-based reasoning for Horn-SHIQ (Kazakov, 2009): what holds of any member of a concept.

A node stands for every element of the chase that starts with the same concepts. All classes share the nodes, and there
are finitely many, even where the chase is endless.

Invariant: a node's label follows from the concepts that it started with. Once no edge is pending, unravelling a node
without `BOTTOM` gives a tree model of the terminology, whose root is in exactly the concepts of the label.
"""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from dlgp.classification.terminology import BEYOND, BOTTOM, TOP, AtMostOne, Roles, Terminology, inverses
from dlgp.runtime.limits import Budget


class _EdgeType(NamedTuple):
    """What the roles of an edge do. Up is from the child to the parent."""

    roles: Roles
    up: dict[int, list[int]]
    down: dict[int, list[int]]
    parent_maximums: list[AtMostOne]
    child_maximums: list[AtMostOne]


@dataclass(slots=True, eq=False)
class _Context:
    """A node. The literature calls it a context."""

    label: set[int] = field(default_factory=set)
    edges: list["_Edge"] = field(default_factory=list)
    incoming: dict["_Edge", None] = field(default_factory=dict)
    only: dict[AtMostOne, "_Edge"] = field(default_factory=dict)
    """The one edge that each maximum allows."""


@dataclass(slots=True, eq=False)
class _Edge:
    parent: _Context
    type: _EdgeType
    core: frozenset[int]
    """The concepts that the child must start with."""
    child: _Context | None = None
    merged_into: "_Edge | None" = None

    def survivor(self) -> "_Edge":
        while self.merged_into:
            self = self.merged_into
        return self


class Consequences:
    def __init__(self, terms: Terminology, budget: Budget) -> None:
        self._terms, self._budget = terms, budget
        self._nodes: dict[frozenset[int], _Context] = {}
        self._types: dict[Roles, _EdgeType] = {}
        self._pending: dict[_Edge, None] = {}
        self._outward = {c for group in terms.maximums.values() for one in group for c in (one.subject, one.filler)}
        """The concepts that matter to a node's own edges."""
        self._successors: dict[int, list[tuple[_EdgeType, frozenset[int]]]] = {}
        for subject, successors in terms.successors.items():
            typed = [(self._type(roles), frozenset([filler])) for roles, filler in successors]
            if kept := [one for one in typed if self._matters(one[0])]:
                self._successors[subject] = kept

    def of(self, concept: int) -> Set[int]:
        """The concepts that this one is below."""
        node = self._node(frozenset([concept]))
        alarm, pending = self._budget.alarm, self._pending
        while pending:
            if alarm:
                self._budget.check()
            self._visit(pending.popitem()[0])
        return node.label

    def _matters(self, edge: _EdgeType) -> bool:
        """Whether the parent can learn anything from such an edge."""
        return self._terms.can_fail or len(edge.up) > 2 or bool(edge.parent_maximums or edge.child_maximums)

    def _type(self, roles: Roles) -> _EdgeType:
        if (found := self._types.get(roles)) is None:
            forward = frozenset[int]().union(*map(self._terms.super_roles, roles))
            backward = inverses(forward)
            up = {BOTTOM: [BOTTOM], BEYOND: [BEYOND]} | self._carried(forward)
            maximums = [
                [m for role in side for m in self._terms.maximums.get(role, ())] for side in (forward, backward)
            ]
            found = self._types[roles] = _EdgeType(roles, up, self._carried(backward), *maximums)
            self._outward.update(found.down)
        return found

    def _carried(self, roles: Roles) -> dict[int, list[int]]:
        carried: dict[int, list[int]] = {}
        for role in roles:
            for needed, source, target in self._terms.propagations.get(role, ()):
                if needed <= roles:
                    carried.setdefault(source, []).append(target)
        return carried

    def _node(self, core: frozenset[int]) -> _Context:
        if (node := self._nodes.get(core)) is None:
            node = self._nodes[core] = _Context()
            self._add(node, [TOP, *core])
        return node

    def _add(self, node: _Context, agenda: list[int]) -> None:
        label, implied, conjunctions = node.label, self._terms.implied, self._terms.conjunctions
        new = []
        for concept in agenda:  # grows as it is read
            if concept not in label:
                label.add(concept)
                new.append(concept)
                agenda += implied[concept]
                if partners := conjunctions.get(concept):
                    agenda += [partners[other] for other in partners.keys() & label]
        if new:
            self._wake(node.incoming)
            if not self._outward.isdisjoint(new):
                self._wake(node.edges)
            for concept in self._successors.keys() & new:
                node.edges += (edges := [_Edge(node, *successor) for successor in self._successors[concept]])
                self._wake(edges)

    def _wake(self, edges: Iterable[_Edge]) -> None:
        self._pending.update(dict.fromkeys(edges))

    def _visit(self, edge: _Edge) -> None:
        parent, (_, up, down, parent_maximums, child_maximums) = edge.parent, edge.type
        if edge.merged_into or BOTTOM in parent.label:
            return
        if down:
            self._grow(edge, edge.type.roles, [one for source in down.keys() & parent.label for one in down[source]])
        child = edge.child
        if child is None or not edge.core <= child.label:
            if child:
                del child.incoming[edge]
            child = edge.child = self._node(edge.core)
            child.incoming[edge] = None
        if carried := up.keys() & child.label:
            self._add(parent, [one for source in carried for one in up[source]])
        for maximum in child_maximums:  # the child's only such neighbour may be the parent itself
            if maximum in child.only and maximum.filler in parent.label:
                back = child.only[maximum].survivor()
                self._grow(edge, edge.type.roles | inverses(back.type.roles), ())
                self._add(parent, list(back.core))
        for maximum in parent_maximums:
            if maximum.subject in parent.label and maximum.filler in child.label:
                if maximum not in parent.only:
                    parent.only[maximum] = edge
                    self._wake(parent.incoming)
                elif (other := parent.only[maximum].survivor()) is not edge:
                    edge.merged_into = other
                    del child.incoming[edge]
                    self._grow(other, other.type.roles | edge.type.roles, edge.core)
                    return

    def _grow(self, edge: _Edge, roles: Roles, concepts: Iterable[int]) -> None:
        core = edge.core.union(concepts)
        if len(core) > len(edge.core) or roles != edge.type.roles:
            edge.core, edge.type = core, self._type(roles)
            self._pending[edge] = None
            if edge.parent.only:
                self._wake(edge.parent.incoming)
