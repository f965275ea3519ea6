"""The table of rule classes, and a rule set that finds its classes on demand.

A test runs only if no subclass already holds. Under equality in a head, weak acyclicity is the only class that still
ensures anything, and its extensions are not even defined.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise, product
from typing import Literal, NamedTuple

from dlgp.analysis import skolem, spread, stickiness, syntactic
from dlgp.analysis.dependencies import DependencyGraph
from dlgp.analysis.findings import YES, Finding, Meter, OutOfSteps, Part, joined, no
from dlgp.analysis.positions import Node, positions, predicate_components, special_cycle
from dlgp.analysis.shapes import with_one_constant
from dlgp.logic.formulas import EQUALITY, Rule
from dlgp.runtime.limits import Budget

Property = Literal["fes", "fus", "bts", "decidable"]
Test = Callable[[Sequence[Rule], Meter], Finding]

BASE_STEPS = 200_000
STEPS_PER_ATOM = 20
"""What one test may spend, in steps of about half a microsecond. It is ample for any test that takes linear time."""
LARGE = 1_000
"""If a subset of this many rules fails a test, its supersets reuse that failure and skip the test."""


class RuleSet:
    """Rules in normal form, with `DOMAIN` explicit. `merges` says that constants may turn out to be equal."""

    def __init__(self, rules: Sequence[Rule], merges: bool, budget: Budget, steps: int = BASE_STEPS) -> None:
        self.rules = rules
        self.equates = EQUALITY in [atom[0] for rule in rules for atom in rule.head]
        self.merges = merges or self.equates
        self.budget = budget
        self.cleared: set[int] = set()
        """The indexes of the `recursions` that have passed a test of acyclicity, and so need no wider one."""
        self._steps = steps
        self._cycles: dict[int, list[Node]] = {}
        self._subsets: dict[tuple[int, ...], RuleSet] = {}
        self._findings: dict[str, Finding] = {}
        self._whole: RuleSet | None = None
        self._places: Sequence[int] = range(len(rules))

    def subset(self, indexes: Sequence[int]) -> "RuleSet":
        """The indexes are in ascending order."""
        if len(indexes) == len(self.rules):
            return self
        if (key := tuple(indexes)) not in self._subsets:
            part = RuleSet([self.rules[index] for index in key], self.merges, self.budget, self._steps)
            part._whole, part._places = self, key
            self._subsets[key] = part
        return self._subsets[key]

    def find(self, name: str) -> Finding:
        if name not in self._findings:
            self.budget.check()
            row = RULE_CLASSES[name]
            try:
                included = any(self.find(sub).holds for sub in row.includes)
                self._findings[name] = YES if included else self._failure_of_a_part(name) or row.test(self)
            except OutOfSteps:
                self._findings[name] = Finding(None, ("the test was too costly to finish",))
        return self._findings[name]

    def _failure_of_a_part(self, name: str) -> Finding | None:
        """A failure already found for a large subset. It holds here too, since every class is closed under subsets."""
        if len(self.rules) < LARGE or self.equates:
            return None
        for places, part in (self._whole or self)._subsets.items():
            finding = part._findings.get(name) if len(places) >= LARGE else None
            if finding and finding.holds is False and all(map(self._own.__contains__, places)):
                return finding.renumbered([self._own[place] for place in places])
        return None

    @cached_property
    def classes(self) -> dict[str, bool | None]:
        return {name: self.find(name).holds for name in RULE_CLASSES}

    @cached_property
    def names(self) -> list[str]:
        """Those of the classes that hold."""
        return [name for name, holds in self.classes.items() if holds]

    def first(self, names: Sequence[str]) -> str | None:
        """The first of the classes that the rules are in."""
        return next((name for name in names if self.find(name).holds), None)

    def meter(self) -> Meter:
        return Meter(self.budget, self._steps + STEPS_PER_ATOM * self._size)

    @cached_property
    def _size(self) -> int:
        return sum(len(rule.head) + len(rule.body) for rule in self.rules)

    @cached_property
    def graph(self) -> DependencyGraph:
        if self._whole:
            return self._whole.graph.restricted(self._own)
        return DependencyGraph(self.rules, self.merges, self.budget)

    @cached_property
    def _own(self) -> dict[int, int]:
        """The index here of each rule, by its index in `_whole`."""
        return {place: index for index, place in enumerate(self._places)}

    @cached_property
    def unifiable(self) -> Sequence[Rule]:
        """The rules for the tests that unify atoms: if constants may be equal, they are all replaced by one."""
        return with_one_constant(self.rules) if self.merges else self.rules

    def recursions(self) -> Iterator["RecursiveRules"]:
        """The groups of mutually recursive rules that are not weakly acyclic, the smallest first.

        Only they can make nulls for ever.
        """
        for number, part in enumerate(self._recursive_groups):
            if number not in self._cycles:
                self._cycles[number] = special_cycle([self.rules[index] for index in part])
            if self._cycles[number]:
                yield RecursiveRules(part, self._cycles[number])

    @cached_property
    def _recursive_groups(self) -> list[list[int]]:
        return sorted(predicate_components(self.rules), key=lambda part: (len(part), part))


class RecursiveRules(NamedTuple):
    rules: list[int]
    cycle: list[Node]
    """In the position graph of these rules alone. It starts at a special edge."""


def _plain(test: Test) -> Callable[[RuleSet], Finding]:
    return lambda rules: test(rules.rules, rules.meter())


def _acyclicity(test: Test) -> Callable[[RuleSet], Finding]:
    """A test that holds of a set exactly when it holds of each of its recursions."""

    def each_recursion(rules: RuleSet) -> Finding:
        if rules.equates:
            return Finding(None, ("it is not defined for rules with equality in a head",))
        meter = rules.meter()
        for number, recursion in enumerate(rules.recursions()):
            if number not in rules.cleared:
                finding = test([rules.unifiable[index] for index in recursion.rules], meter)
                if not finding.holds:
                    return finding.renumbered(recursion.rules)
                rules.cleared.add(number)
        return YES

    return each_recursion


def _weakly_acyclic(rules: RuleSet) -> Finding:
    if (recursion := next(rules.recursions(), None)) is None:
        return YES
    part, cycle = recursion
    carriers = _carriers([rules.rules[index] for index in part], set(pairwise(cycle)))
    steps: list[Part] = [cycle[-1]]
    for previous, node in pairwise(cycle):
        if isinstance(previous, int):
            steps += [" => ", node, " by ", previous]
        elif not isinstance(node, int):
            steps += (
                [" -> ", node, " by ", carriers[previous, node]] if (previous, node) in carriers else [" -> ", node]
            )
    return no("a cycle makes new nulls (=>): ", *steps).renumbered(part)


def _carriers(rules: Sequence[Rule], edges: set[tuple[Node, Node]]) -> dict[tuple[Node, Node], int]:
    """The first rule behind each of these ordinary edges of the position graph. An edge into `DOMAIN` may have none."""
    found: dict[tuple[Node, Node], int] = {}
    for index, rule in enumerate(rules):
        head = positions(rule.head)
        for variable, sources in positions(rule.body).items():
            for edge in edges.intersection(product(sources, head.get(variable, ()))):
                found.setdefault(edge, index)
    return found


def _acyclic_grd(rules: RuleSet) -> Finding:
    graph = rules.graph
    cyclic = [component for component in graph.components if graph.is_cyclic(component)]
    if not cyclic:
        return YES
    cycle = graph.cycle(min(cyclic, key=len)[0])
    if len(cycle) == 1:
        return no(cycle[0], " can trigger itself")
    return no("each of these can trigger the next: ", *joined([*cycle, cycle[0]]))


class RuleClass(NamedTuple):
    test: Callable[[RuleSet], Finding]
    ensures: tuple[Property, ...]
    includes: tuple[str, ...] = ()
    """Its nearest subclasses, the cheapest to test first."""


RULE_CLASSES: dict[str, RuleClass] = {
    "range-restricted": RuleClass(_plain(syntactic.range_restricted), ("fes",)),
    "disconnected": RuleClass(_plain(syntactic.disconnected), ("fes", "fus", "bts")),
    "acyclic-grd": RuleClass(_acyclic_grd, ("fes", "fus")),
    "weakly-acyclic": RuleClass(_weakly_acyclic, ("fes",), ("range-restricted", "disconnected")),
    "jointly-acyclic": RuleClass(_acyclicity(spread.jointly_acyclic), ("fes",), ("weakly-acyclic",)),
    "super-weakly-acyclic": RuleClass(_acyclicity(spread.super_weakly_acyclic), ("fes",), ("jointly-acyclic",)),
    "msa": RuleClass(_acyclicity(skolem.msa), ("fes",), ("super-weakly-acyclic",)),
    "mfa": RuleClass(_acyclicity(skolem.mfa), ("fes",), ("msa",)),
    "linear": RuleClass(_plain(syntactic.linear), ("fus", "bts")),
    "domain-restricted": RuleClass(_plain(syntactic.domain_restricted), ("fus",), ("disconnected",)),
    "sticky": RuleClass(_plain(stickiness.sticky), ("fus",)),
    "sticky-join": RuleClass(lambda s: stickiness.sticky_join(s.unifiable, s.meter()), ("fus",), ("linear", "sticky")),
    "weakly-sticky": RuleClass(_plain(stickiness.weakly_sticky), ("decidable",), ("weakly-acyclic", "sticky")),
    "guarded": RuleClass(_plain(syntactic.guarded), ("bts",), ("linear",)),
    "frontier-one": RuleClass(_plain(syntactic.frontier_one), ("bts",), ("disconnected",)),
    "frontier-guarded": RuleClass(_plain(syntactic.frontier_guarded), ("bts",), ("guarded", "frontier-one")),
    "weakly-guarded": RuleClass(_plain(syntactic.weakly_guarded), ("bts",), ("guarded", "range-restricted")),
    "warded": RuleClass(_plain(syntactic.warded), ("bts",), ("linear", "range-restricted")),
    "weakly-frontier-guarded": RuleClass(
        _plain(syntactic.weakly_frontier_guarded), ("bts",), ("frontier-guarded", "weakly-guarded", "warded")
    ),
    "jointly-frontier-guarded": RuleClass(
        _plain(syntactic.jointly_frontier_guarded), ("bts",), ("weakly-frontier-guarded",)
    ),
}
