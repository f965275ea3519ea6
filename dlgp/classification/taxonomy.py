"""A preorder as a graph: groups of equivalent names, each linked to the groups directly above it."""

from collections.abc import Iterator, Mapping, Set
from itertools import product
from typing import NamedTuple, TypeAlias

from dlgp.logic.terms import Term
from dlgp.runtime.stops import Stop

Group: TypeAlias = tuple[Term, ...]


class Taxonomy(NamedTuple):
    above: Mapping[Term, Set[Term]]
    """For each name that is not known to be unsatisfiable, all that it is below, itself included."""
    unsatisfiable: Set[Term] = frozenset()
    undecided: Set[Term] = frozenset()
    """The names that may be below more, or be unsatisfiable."""
    stopped: Stop | None = None

    def pairs(self) -> Iterator[tuple[Term, Term]]:
        """Each name with each that it is below. An unsatisfiable one is below all."""
        for name, above in self.above.items():
            yield from ((name, other) for other in above)
        for name in self.unsatisfiable:
            yield from ((name, other) for other in (*self.above, *self.unsatisfiable))

    def equivalences(self) -> Iterator[tuple[Term, Term]]:
        """The pairs that are in `pairs` both ways round."""
        for name, above in self.above.items():
            yield from ((name, other) for other in above if name in self.above[other])
        yield from product(self.unsatisfiable, repeat=2)

    def reduction(self) -> dict[Group, list[Group]]:
        """The transitive reduction, with everything sorted."""
        above = self.above
        groups: dict[Term, Group] = {}
        for name in sorted(above):
            if name not in groups:
                group = tuple(sorted(other for other in above[name] if name in above[other]))
                groups.update(dict.fromkeys(group, group))
        depth = {name: -len(found) for name, found in above.items()}
        parents: dict[Group, list[Group]] = {}
        for group in dict.fromkeys(groups.values()):
            direct, covered = [], set(group)
            for other in sorted(above[group[0]], key=depth.__getitem__):  # each comes before those above it
                if other not in covered:
                    direct.append(groups[other])
                    covered |= above[other]
            parents[group] = sorted(direct)
        return parents
