"""Splitting a rule set along its components: FES first, FUS last, and what is left between them.

After Leclère, Mugnier and Rocher (2013). Every class is closed under subsets, so the best split takes all the
components that depend on FES ones alone, and all those on which only FUS ones depend. No rule depends on a later part.

"FES" here always means that the semi-oblivious chase ends. That chase gives the same facts in any order, so the
restricted chase ends too, however it interleaves the components. Equality rules and all that they depend on form one
block, which must be weakly acyclic.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from dlgp.analysis.classes import RuleSet
from dlgp.analysis.findings import Finding, OutOfSteps
from dlgp.analysis.keys import non_conflicting_keys
from dlgp.analysis.shapes import signature
from dlgp.logic.formulas import Rule
from dlgp.logic.guards import guard

if TYPE_CHECKING:
    from dlgp.analysis.endless import EndlessChase

CHEAP_FES = ("range-restricted", "weakly-acyclic")
FES = (*CHEAP_FES, "jointly-acyclic", "super-weakly-acyclic", "msa", "mfa")
CHEAP_FUS = ("linear", "disconnected", "domain-restricted", "sticky")
FUS = (*CHEAP_FUS, "sticky-join")
CHEAP_BTS = ("linear", "guarded", "frontier-one", "frontier-guarded")
BTS = (*CHEAP_BTS, "weakly-guarded", "weakly-frontier-guarded", "jointly-frontier-guarded")
ACYCLIC = "acyclic-grd"


class Splitter:
    """Splits a rule set into a `first`, a `middle` and a `last` part, and finds what each part ensures.

    Each property tries the whole set's cheap tests before it builds the dependency graph.
    """

    def __init__(self, rules: RuleSet) -> None:
        self.whole = rules
        self._by_signature: dict[Hashable, RuleSet] = {}
        self._components: dict[int, RuleSet] = {}

    def _shared_subset(self, indexes: Sequence[int]) -> RuleSet:
        """These rules as a set. Sets that differ only in the names of predicates share one, so each is tested once."""
        if len(indexes) == len(self.whole.rules):
            return self.whole
        key = signature([self.whole.rules[index] for index in indexes])
        if key not in self._by_signature:
            self._by_signature[key] = self.whole.subset(indexes)
        return self._by_signature[key]

    def component(self, number: int) -> RuleSet:
        if number not in self._components:
            self._components[number] = self._shared_subset(self.whole.graph.components[number])
        return self._components[number]

    def alone(self, index: int) -> RuleSet:
        graph = self.whole.graph
        number = graph.component_of[index]
        return self.component(number) if len(graph.components[number]) == 1 else self._shared_subset([index])

    @cached_property
    def fes(self) -> str | None:
        """Why the chase of all the rules ends."""
        if found := self.whole.first(CHEAP_FES):
            return found
        names = self._first_part
        return _summary(names.values()) if len(names) == len(self.whole.graph.components) else None

    @cached_property
    def fus(self) -> str | None:
        """Why every rewriting with all the rules ends."""
        if self.whole.equates:
            return None
        if found := self.whole.first(CHEAP_FUS):
            return found
        names = self._last_part
        return _summary(names.values()) if len(names) == len(self.whole.graph.components) else None

    @cached_property
    def bts(self) -> str | None:
        """Why the chase has bounded treewidth: it is finite, or what follows its finite part is in a BTS class."""
        if found := (None if self.whole.equates else self.whole.first(CHEAP_BTS)) or self.fes:
            return found
        rest = self.whole.subset(sorted(self.middle + self.last))
        found = None if rest.equates else rest.first(BTS) or _guardable(rest)
        return f"FES, then {found}" if found and self.first else found

    @cached_property
    def decidable(self) -> str | None:
        """Why answering is decidable: chase and rewriting cover all the rules, or the middle part is in this class."""
        if found := self.fes or self.fus:
            return found
        if not self.middle:
            return "FES, then FUS"
        middle = self.middle_set
        if middle.equates:
            found = self.without_keys.decidable if self.without_keys else None
            return f"{found}, with non-conflicting keys" if found else None
        return self.guarded or middle.first((*BTS, "weakly-sticky"))

    @cached_property
    def keys(self) -> Finding:
        return non_conflicting_keys(self.whole.rules)

    @cached_property
    def without_keys(self) -> "Splitter | None":
        """The same with each key made empty, if there are keys and none conflicts.

        Such keys are applied to the facts once, which may merge constants, and can then be set aside.
        """
        if not (self.whole.equates and self.keys.holds):
            return None
        rest = [Rule((), ()) if rule.equates else rule for rule in self.whole.rules]
        return Splitter(RuleSet(rest, True, self.whole.budget))

    @cached_property
    def endless(self) -> "EndlessChase | None":
        """A fact on which no chase ends, if one can be shown."""
        from dlgp.analysis.endless import endless_chase

        try:
            return None if self.fes else endless_chase(self.whole.rules, self.whole.meter())
        except OutOfSteps:
            return None

    @cached_property
    def guarded(self) -> str | None:
        """Why the guarded method covers the middle part."""
        return _guardable(self.middle_set)

    @cached_property
    def first(self) -> list[int]:
        """The rules to chase."""
        return self._rules_of(self._first_part)

    @cached_property
    def last(self) -> list[int]:
        """The rules to rewrite with."""
        return self._rules_of(self._last_part.keys() - self._first_part.keys())

    @cached_property
    def middle(self) -> list[int]:
        return sorted(set(range(len(self.whole.rules))).difference(self.first, self.last))

    @cached_property
    def equality_block(self) -> list[int]:
        """The rules with an equality in their head, and all that they depend on."""
        return self._rules_of(self._feeding_equality)

    @cached_property
    def middle_set(self) -> RuleSet:
        return self.whole.subset(self.middle)

    def _rules_of(self, components: Iterable[int]) -> list[int]:
        return sorted(rule for number in components for rule in self.whole.graph.components[number])

    def class_of(self, number: int, names: Sequence[str]) -> str | None:
        """The first of the named classes that a component is in; `ACYCLIC` if it has no cycle."""
        graph = self.whole.graph
        return self.component(number).first(names) if graph.is_cyclic(graph.components[number]) else ACYCLIC

    @cached_property
    def _feeding_equality(self) -> set[int]:
        graph = self.whole.graph
        found = {graph.component_of[index] for index, rule in enumerate(self.whole.rules) if rule.equates}
        for number in reversed(range(len(graph.components) if found else 0)):
            if not found.isdisjoint(graph.component_successors[number]):
                found.add(number)
        return found

    @cached_property
    def _first_part(self) -> dict[int, str]:
        """The components that are FES along with all that they depend on, each with its class."""
        graph, block = self.whole.graph, self._feeding_equality
        block_class = self.whole.subset(self.equality_block).first(CHEAP_FES)
        found: dict[int, str] = {}
        blocked: set[int] = set()
        for number, successors in enumerate(graph.component_successors):
            if number not in blocked and (name := block_class if number in block else self.class_of(number, FES)):
                found[number] = name
            else:
                blocked.update(successors)
        return found

    @cached_property
    def _last_part(self) -> dict[int, str]:
        """The components that are FUS along with all that depend on them, each with its class."""
        graph = self.whole.graph
        found: dict[int, str] = {}
        for number in reversed(range(len(graph.components))):
            free = number not in self._feeding_equality and all(n in found for n in graph.component_successors[number])
            if free and (name := self.class_of(number, FUS)):
                found[number] = name
        return found


def _guardable(rules: RuleSet) -> str | None:
    return None if guard(rules.rules) is None else rules.first(("guarded",)) or "guarded once split"


def _summary(names: Iterable[str]) -> str:
    cyclic = sorted(set(names) - {ACYCLIC})
    return f"{' or '.join(cyclic)} in each component" if cyclic else ACYCLIC
