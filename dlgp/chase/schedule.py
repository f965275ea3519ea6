"""The order in which the chase visits rules, and which of them have new facts to look at."""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from dlgp.logic.components import components
from dlgp.logic.connection import connected_parts
from dlgp.logic.formulas import Predicate, Rule, Statement
from dlgp.runtime.limits import Budget, LimitReached

MOST_UNIFIED_RULES = 1_000
LARGEST_LOOP = 40
"""The most head atoms in a component that is run at once, which tries each of them in every round."""


@dataclass(slots=True, eq=False)
class ScheduledRule:
    """A rule as the chase runs it."""

    source: Statement
    written: Rule
    rule: Rule | None
    """`written` over the representatives of its constants; None while an equality in its body fails."""
    queue: "Queue"
    rank: int = 0
    since: int = 0
    waiting: bool = False


@dataclass(slots=True)
class RuleCost:
    """What applying a rule has taken and given. A fact counts for the rule that derived it first."""

    seconds: float = 0.0
    facts: int = 0


class Queue:
    """The rules that are waiting, grouped by rank, lowest first."""

    def __init__(self) -> None:
        self._ranks: list[int] = []
        self._groups: dict[int, list[ScheduledRule]] = {}

    def __bool__(self) -> bool:
        return bool(self._ranks)

    @property
    def first_rank(self) -> int:
        return self._ranks[0]

    def push(self, entry: ScheduledRule) -> None:
        if not entry.waiting:
            entry.waiting = True
            if entry.rank not in self._groups:
                self._groups[entry.rank] = []
                heappush(self._ranks, entry.rank)
            self._groups[entry.rank].append(entry)

    def pop(self) -> list[ScheduledRule]:
        group = self._groups.pop(heappop(self._ranks))
        for entry in group:
            entry.waiting = False
        return group


def ranks_of(rules: Sequence[Rule]) -> list[int]:
    """A rank for each rule, higher than that of the other components it depends on.

    Components that do not depend on each other share a rank, so an engine gets many rules in one call.
    """
    ranks = [0] * len(rules)
    ready: dict[Predicate, int] = {}
    for group in components(rules):
        rank = max((ready.get(atom.predicate, 0) for index in group for atom in rules[index].body), default=0)
        for index in group:
            ranks[index] = rank
            for atom in rules[index].head:
                ready[atom.predicate] = max(ready.get(atom.predicate, 0), rank + 1)
    return ranks


def linear_loops(entries: Sequence[ScheduledRule]) -> dict[int, list[list[ScheduledRule]]]:
    """By rank, the recursive components of Datalog rules in which each body is connected and has one recursive atom."""
    loops: dict[int, list[list[ScheduledRule]]] = {}
    for group in components([entry.written for entry in entries]):
        rules = [entries[index].written for index in group]
        changing = {atom.predicate for rule in rules for atom in rule.head}
        if (
            sum(len(rule.head) for rule in rules) <= LARGEST_LOOP
            and all(sum(atom.predicate in changing for atom in rule.body) == 1 for rule in rules)
            and all(len(connected_parts(rule.body)) == 1 for rule in rules)
            and all(predicate.arity for predicate in changing)
        ):
            loops.setdefault(entries[group[0]].rank, []).append([entries[index] for index in group])
    return loops


def dependents(
    entries: Sequence[ScheduledRule], budget: Budget
) -> dict[ScheduledRule, dict[Predicate, list[ScheduledRule]]]:
    """For each rule and predicate of its head, the rules that it can set off, by piece-unifiers (paper, section 4).

    The graph costs more than a short chase does. It is empty if the rules are too many, or time runs out.
    """
    if len(entries) > MOST_UNIFIED_RULES or any(entry.rule is not entry.written for entry in entries):
        return {}
    from dlgp.analysis.dependencies import DependencyGraph

    try:
        arcs = DependencyGraph([entry.written for entry in entries], False, budget).arcs
    except LimitReached:
        return {}
    found: dict[ScheduledRule, dict[Predicate, list[ScheduledRule]]] = {entry: {} for entry in entries}
    for source, targets in arcs.items():
        for target in targets:
            for predicate in {atom.predicate for atom in entries[target].written.body}:
                found[entries[source]].setdefault(predicate, []).append(entries[target])
    return found
