"""Tree witnesses: the parts of a query that match among the nulls below a node (Kikot, Kontchakov and Zakharyaschev).

They are found bottom up on the graph of types, as a chart parser finds phrases. A *part* is a set of query atoms, with
the images of the variables that the rest of the query or the answer still needs. A part starts as one atom of a node or
as a witness of a child. While it maps a variable to a fresh null of the node, it must take in the other atoms of that
variable, which can match nowhere else. When no such variable is left, it is a witness of the node.

Invariant: a part matches in the tree below each node of its type. There are finitely many parts, so cycles among the
types do no harm, and a witness is found however deep it lies.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from dlgp.guarded.clauses import HornClauses, match
from dlgp.guarded.normalisation import is_fresh
from dlgp.guarded.types import ChildType, Type
from dlgp.logic.formulas import Atom, Atoms, Predicate, Rule, substitute, variables
from dlgp.logic.guards import abbreviation
from dlgp.logic.terms import Term
from dlgp.runtime.limits import Budget


class QueryPart(NamedTuple):
    atoms: int
    """One bit for each atom of the query."""
    images: frozenset[tuple[Term, Term]]


def maximal(witnesses: Iterable[QueryPart], budget: Budget) -> list[QueryPart]:
    """Drop each tree witness of a root that lies within a larger one which demands no more of the rest of the query.

    A match that uses such a witness can use the larger one instead, and then has more atoms in the trees or the same
    atoms in fewer witnesses. So some match uses only maximal witnesses.
    """
    kept: list[QueryPart] = []
    for part in sorted(witnesses, key=lambda part: -part.atoms.bit_count()):
        budget.check()
        if not any(part.atoms | larger.atoms == larger.atoms and larger.images <= part.images for larger in kept):
            kept.append(part)
    return kept


@dataclass(slots=True)
class _Chart:
    """The parts of one type, with indexes by the bit of a query atom."""

    seen: set[QueryPart] = field(default_factory=set)
    offering: dict[int, list[QueryPart]] = field(default_factory=dict)
    needing: dict[int, list[QueryPart]] = field(default_factory=dict)
    witnesses: list[QueryPart] = field(default_factory=list)


class Forest:
    """The types that the roots lead to, indexed by their own atoms of the wanted predicates."""

    def __init__(
        self, roots: Iterable[Type], clauses: HornClauses, wanted: Collection[Predicate], budget: Budget
    ) -> None:
        pending = list(dict.fromkeys(roots))
        self.links: dict[Type, dict[ChildType, list[Type]]] = {root: {} for root in pending}
        """For each type, the links that lead to it, with their parents in the forest."""
        self.holders: dict[Predicate, dict[Atom, list[Type]]] = {}
        useful = {number for number in clauses.implied if clauses.atoms[number].predicate in wanted}
        while pending:
            budget.check()
            node = pending.pop()
            for atom in (clauses.atoms[number] for number in useful & node.atoms):
                self.holders.setdefault(atom.predicate, {}).setdefault(atom, []).append(node)
            for link in node.children.values():
                if link.child not in self.links:
                    self.links[link.child] = {}
                    pending.append(link.child)
                self.links[link.child].setdefault(link, []).append(node)


class TreeWitnesses:
    """The tree witnesses of one query, whose answer variables never map to nulls."""

    def __init__(self, forest: Forest, body: Atoms, answer: Collection[Term], budget: Budget) -> None:
        self._forest = forest
        self._body = body
        self._answer = answer
        self._budget = budget
        self._occurrences = dict.fromkeys(variables(body), 0)
        self._never_fresh = set(answer)
        for index, atom in enumerate(body):
            for variable in variables([atom]):
                self._occurrences[variable] |= 1 << index
                if atom.predicate not in forest.holders:
                    self._never_fresh.add(variable)
        self._charts: dict[Type, _Chart] = {}
        self._offered: dict[QueryPart, set[Type]] = {}
        self._starts: list[tuple[Type, QueryPart]] = []
        self._agenda: list[tuple[Type, QueryPart]] = []

    def find(self) -> dict[Type, list[QueryPart]]:
        for index, pattern in enumerate(self._body):
            for atom, holders in self._forest.holders.get(pattern.predicate, {}).items():
                if (images := match(pattern, atom)) is not None and (part := self._part(1 << index, images)):
                    self._offer(part, holders)
        while self._starts or self._agenda:
            self._budget.check()
            if self._agenda:
                self._advance(*self._agenda.pop())
            else:
                self._start(*self._starts.pop())
        return {node: chart.witnesses for node, chart in self._charts.items() if chart.witnesses}

    def rule(self, witness: QueryPart) -> Rule:
        """The rule that copies the tree witness. Its body is one atom over the inherited terms that it needs."""
        images = dict(witness.images)
        names = {variable: f"Y{index}" for index, variable in enumerate(self._occurrences)} | images
        head = substitute((atom for index, atom in enumerate(self._body) if witness.atoms >> index & 1), names)
        return Rule(head, (abbreviation("witness", head, images.values()),))

    def _part(self, atoms: int, images: dict[Term, Term]) -> QueryPart | None:
        kept = []
        for variable, image in images.items():
            if variable in self._never_fresh and is_fresh(image):
                return None
            if self._occurrences[variable] & ~atoms or variable in self._answer:
                kept.append((variable, image))
        return QueryPart(atoms, frozenset(kept))

    def _offer(self, part: QueryPart, nodes: list[Type]) -> None:
        offered = self._offered.setdefault(part, set())
        if not offered.issuperset(nodes):
            self._starts += [(node, part) for node in nodes if node not in offered]
            offered.update(nodes)

    def _start(self, node: Type, part: QueryPart) -> None:
        """Take in an atom of the node or a tree witness of a child. Only these extend other parts."""
        chart = self._charts.get(node) or self._charts.setdefault(node, _Chart())
        self._agenda.append((node, part))
        rest = part.atoms
        while bit := rest & -rest:
            rest ^= bit
            chart.offering.setdefault(bit, []).append(part)
            for other in chart.needing.get(bit, ()):
                self._join(node, other, part)

    def _advance(self, node: Type, part: QueryPart) -> None:
        chart = self._charts[node]
        if part in chart.seen:
            return
        chart.seen.add(part)
        missing = 0
        for variable, image in part.images:
            if is_fresh(image):
                missing |= self._occurrences[variable] & ~part.atoms
        if bit := missing & -missing:
            chart.needing.setdefault(bit, []).append(part)
            for other in chart.offering.get(bit, ()):
                self._join(node, part, other)
            return
        chart.witnesses.append(part)
        for link, parents in self._forest.links[node].items():
            images = {variable: link.renaming.get(image, image) for variable, image in part.images}
            if lifted := self._part(part.atoms, images):
                self._offer(lifted, parents)

    def _join(self, node: Type, left: QueryPart, right: QueryPart) -> None:
        if not left.atoms & right.atoms:
            pairs = left.images | right.images
            if len(images := dict(pairs)) == len(pairs) and (part := self._part(left.atoms | right.atoms, images)):
                self._agenda.append((node, part))
