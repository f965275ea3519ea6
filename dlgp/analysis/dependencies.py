"""The graph of rule dependencies, after Baget, Leclère, Mugnier and Salvat (2011).

A rule depends on another if its body has a piece-unifier with the other's head that is atom-erasing and productive.
Both conditions only get harder as a unifier gets more specific, so single-piece unifiers are enough. Rules are indexed
by the predicates and shapes of their atoms, which settles nearly all pairs in bulk; only the rest are unified.

Invariant: if applying a rule can make a satisfied rule unsatisfied, there is an edge. So a rule that equates terms has
an edge to each rule with a join or a constant in its body. `DOMAIN` must be explicit (see `shapes`).
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property, partial

from dlgp.analysis.findings import Meter, OutOfSteps
from dlgp.analysis.paths import shortest_cycle
from dlgp.analysis.shapes import Shape, body_shape, head_shape, null_places, signature, with_one_constant
from dlgp.logic.formulas import EQUALITY, Predicate, Query, Rule, substitute, variables
from dlgp.logic.graphs import strong_components
from dlgp.logic.unifiers import PieceUnifier, piece_unifiers
from dlgp.runtime.limits import Budget

Joins = tuple[int, ...]
"""The places of a body atom whose terms occur in another atom of that body."""

MERGING = -1
"""A node between the rules that equate terms and those that react to it, which saves an edge for each such pair."""
UNIFICATION_STEPS = 200_000
"""The search for a piece-unifier can be exponential. Past this, the rule is taken to depend on the other."""


def dependency_unifiers(source: Rule, target: Rule, check: Callable[[], None]) -> Iterator[PieceUnifier]:
    """The atom-erasing and productive single-piece unifiers of the target's body with the source's head."""
    for unifier in piece_unifiers(Query((), target.body), _apart(source, target), check):
        image = unifier.substitution
        before, body = set(substitute(unifier.rule.body, image)), substitute(target.body, image)
        if not before.issuperset(body):
            known = before.union(body, substitute(unifier.rule.head, image))
            for atom in substitute(target.head, image):
                if atom not in known and (atom.predicate != EQUALITY or atom.terms[0] != atom.terms[1]):
                    yield unifier
                    break


def _apart(source: Rule, target: Rule) -> Rule:
    """The source with primes on the variables that the target has too."""
    taken = variables(target.body + target.head)
    primed = {variable: variable + "'" for variable in taken}
    return Rule(substitute(source.head, primed), substitute(source.body, primed))


def reacts_to_merging(rule: Rule) -> bool:
    """Whether making two terms equal can give the body a new match."""
    return sum(len(atom.terms) for atom in rule.body) > len(variables(rule.body))


class DependencyGraph:
    """Rules are known by their indexes. With `merges`, any two constants may turn out to be equal."""

    def __init__(self, rules: Sequence[Rule], merges: bool, budget: Budget) -> None:
        index = _Index(rules, merges, budget)
        self._size = len(rules)
        self.arcs: dict[int, list[int]] = {}
        """The same paths as `successors`, in less room: those that equality explains go through `MERGING`."""
        for source, rule in enumerate(rules):
            budget.check()
            self.arcs[source] = [MERGING] * rule.equates + sorted(index.dependents(source))
        if any(MERGING in targets[:1] for targets in self.arcs.values()):
            self.arcs[MERGING] = [number for number, rule in enumerate(rules) if reacts_to_merging(rule)]

    def restricted(self, numbers: Mapping[int, int]) -> "DependencyGraph":
        """The graph of some of the rules, given each one's new index. Their order must stay the same."""
        part = DependencyGraph((), False, Budget())
        part._size, kept = len(numbers), {**numbers, MERGING: MERGING}
        for source, number in kept.items():
            part.arcs[number] = [kept[target] for target in self.arcs.get(source, ()) if target in kept]
        return part

    @cached_property
    def successors(self) -> dict[int, list[int]]:
        return {source: self._expanded(self.arcs[source]) for source in range(self._size)}

    @cached_property
    def edge_count(self) -> int:
        count = 0
        for source in range(self._size):
            targets = self.arcs[source]
            merging = MERGING in targets[:1]
            count += len(self._reacting) + len(set(targets[1:]) - self._reacting) if merging else len(targets)
        return count

    @cached_property
    def components(self) -> list[list[int]]:
        """The strongly connected components, each before those that depend on it."""
        found = strong_components(reversed(range(self._size)), self.arcs)
        return [sorted(set(component) - {MERGING}) for component in reversed(found) if component != [MERGING]]

    @cached_property
    def component_of(self) -> list[int]:
        numbers = [0] * self._size
        for number, component in enumerate(self.components):
            for rule in component:
                numbers[rule] = number
        return numbers

    @cached_property
    def component_successors(self) -> list[list[int]]:
        """The graph of the components, without loops."""
        number_of = self.component_of.__getitem__
        graph = []
        for number, component in enumerate(self.components):
            targets = self._expanded(sorted({target for rule in component for target in self.arcs[rule]}))
            graph.append(sorted(set(map(number_of, targets)) - {number}))
        return graph

    def is_cyclic(self, component: Sequence[int]) -> bool:
        rule, targets = component[0], self.arcs[component[0]]
        return len(component) > 1 or rule in targets or (MERGING in targets[:1] and rule in self._reacting)

    def cycle(self, start: int) -> list[int]:
        """The rules of a short cycle through one of them."""
        return [rule for rule in shortest_cycle(start, self.arcs) if rule != MERGING]

    @cached_property
    def _reacting(self) -> set[int]:
        return set(self.arcs[MERGING])

    def _expanded(self, targets: list[int]) -> list[int]:
        return sorted(self._reacting.union(targets[1:])) if MERGING in targets[:1] else targets


class _Index:
    def __init__(self, rules: Sequence[Rule], merges: bool, budget: Budget) -> None:
        self._rules = with_one_constant(rules) if merges else rules
        self._budget = budget
        # Two constants that were made one may still differ, so no atom with one can be said to be there already.
        self._blurred = {index for index, rule in enumerate(rules) if self._rules[index] is not rule}
        self._by_shape: dict[Predicate, dict[tuple[Shape, Joins], set[int]]] = defaultdict(lambda: defaultdict(set))
        self._readers: dict[Predicate, set[int]] = defaultdict(set)
        self._datalog_writers: dict[Predicate, set[int]] = defaultdict(set)
        self._repeating: set[int] = set()  # a predicate occurs twice in the body
        self._self_supporting: set[int] = set()  # Datalog, and the body has a predicate of the head
        self._unified: dict[Hashable, bool] = {}
        self._existentials = [rule.existentials for rule in self._rules]
        for index, rule in enumerate(self._rules):
            budget.check()
            self._add(index, rule)

    def _add(self, index: int, rule: Rule) -> None:
        body = rule.body
        atoms_with: dict[str, int] = defaultdict(int)
        if len(body) > 1:
            for atom in body:
                for term in set(atom.terms):
                    atoms_with[term] += 1
        for predicate, terms in body:
            joins = tuple([place for place, term in enumerate(terms) if atoms_with[term] > 1]) if atoms_with else ()
            self._by_shape[predicate][body_shape(terms), joins].add(index)
            if index in self._readers[predicate]:
                self._repeating.add(index)
            self._readers[predicate].add(index)
        if not self._existentials[index]:
            for predicate, _ in rule.head:
                self._datalog_writers[predicate].add(index)
                if predicate == EQUALITY or index in self._readers[predicate]:
                    self._self_supporting.add(index)

    def dependents(self, source: int) -> set[int]:
        rule = self._rules[source]
        found, begun = self._matching(source)
        doubtful = (begun - found) | self._maybe_redundant(rule, found)
        found -= doubtful
        found.update(target for target in doubtful if self._depends(source, target))
        return found

    def _matching(self, source: int) -> tuple[set[int], set[int]]:
        """The rules with a body atom that is a piece by itself, and those with one that may be part of a piece."""
        head = self._rules[source].head
        existentials, written = set(self._existentials[source]), {atom[0] for atom in head}
        whole: set[int] = set()
        begun: set[int] = set()
        for predicate, terms in head:
            if predicate not in self._by_shape or predicate == EQUALITY:
                continue
            shape = head_shape(terms, existentials)
            for (wanted, joins), rules in self._by_shape[predicate].items():
                places = null_places(shape, wanted)
                if places is None:
                    continue
                if not joins or set(joins).isdisjoint(places):
                    whole |= rules
                    continue
                # The piece needs a second body atom, which the same head must provide.
                begun |= rules & self._repeating
                for other in written - {predicate}:
                    begun |= rules & self._readers[other]
        return whole, begun

    def _maybe_redundant(self, source: Rule, targets: set[int]) -> set[int]:
        """The targets whose predicates allow a unifier to erase no atom, or to produce none."""
        doubtful = targets & self._self_supporting
        if targets:
            for predicate, _ in source.body:
                doubtful |= targets & self._readers[predicate]
            for predicate, _ in source.body + source.head:
                doubtful |= targets & self._datalog_writers[predicate]
        return doubtful

    def _depends(self, source: int, target: int) -> bool:
        first, second = self._rules[source], self._rules[target]
        blurred = source in self._blurred or target in self._blurred
        key = signature((first, second)), blurred
        if key not in self._unified:
            check = partial(Meter(self._budget, UNIFICATION_STEPS).spend, len(first.head) + len(second.body))
            try:
                if blurred:
                    self._unified[key] = any(piece_unifiers(Query((), second.body), first, check))
                else:
                    self._unified[key] = any(dependency_unifiers(first, second, check))
            except OutOfSteps:
                self._unified[key] = True
        return self._unified[key]
