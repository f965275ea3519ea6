"""The order in which definitions are computed. It refines the strata: each waits only for what it reads."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from dlgp.logic.formulas import EQUALITY, Predicate, Rule
from dlgp.logic.graphs import reachable, strong_components
from dlgp.strata.lowering import TOP, Definition


class Layer(NamedTuple):
    """Definitions that read only earlier layers or, if it is recursive, each other too."""

    definitions: list[Definition]
    recursive: bool


class Dependencies:
    def __init__(self, rules: Sequence[Rule], definitions: Mapping[Predicate, Definition]) -> None:
        """The rules are in normal form. More definitions may come later."""
        self._definitions = definitions
        self._edges: dict[Predicate, set[Predicate]] = {}
        for rule in rules:
            for atom in rule.head:
                if atom.predicate != TOP:  # as in `Relevance`, it makes no rule matter
                    self._edges.setdefault(atom.predicate, set()).update(one.predicate for one in rule.body)

    def below(self, predicates: Iterable[Predicate]) -> set[Predicate]:
        """The predicates, and all that they depend on. Everything depends on equality."""
        for predicate in self._definitions.keys() - self._edges.keys():
            self._edges[predicate] = self._definitions[predicate].reads()
        return reachable([EQUALITY, *predicates], self._edges)

    def above(self, predicates: Iterable[Predicate]) -> set[Predicate]:
        """The predicates, and all that depend on them."""
        self.below(())
        readers: dict[Predicate, list[Predicate]] = {}
        for reader, read in self._edges.items():
            for predicate in read:
                readers.setdefault(predicate, []).append(reader)
        return reachable(predicates, readers)

    def layers(self, predicates: Iterable[Predicate]) -> list[Layer]:
        """The layers that the predicates need, in order. Non-recursive definitions of one depth share a layer."""
        depths: dict[Predicate, int] = {}
        layers: dict[tuple[int, int], Layer] = {}
        edges = {predicate: sorted(self._edges.get(predicate, ())) for predicate in sorted(self.below(predicates))}
        for number, members in enumerate(strong_components(edges, edges), 1):
            own = [self._definitions[member] for member in members if member in self._definitions]
            read = (depths.get(other, 0) for member in members for other in edges[member])
            depth = max(read, default=0) + bool(own)
            depths.update(dict.fromkeys(members, depth))
            if own:
                recursive = len(members) > 1
                layers.setdefault((depth, number * recursive), Layer([], recursive)).definitions.extend(own)
        return [layers[key] for key in sorted(layers)]

    def forget(self, predicates: Iterable[Predicate]) -> None:
        for predicate in predicates:
            self._edges.pop(predicate, None)
