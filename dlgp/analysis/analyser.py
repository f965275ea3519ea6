"""The analysis of a program's rules, as values. Each is computed when it is first asked for."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from dlgp.analysis.blame import OBSTACLES, blame
from dlgp.analysis.classes import RULE_CLASSES
from dlgp.analysis.dependencies import DependencyGraph, dependency_unifiers
from dlgp.analysis.findings import Finding, joined, no
from dlgp.analysis.plan import Split, find_split, splitter_of
from dlgp.analysis.splitting import Splitter
from dlgp.logic.formulas import Predicate, Rule
from dlgp.logic.normal_form import normal_rule
from dlgp.logic.program import Program
from dlgp.runtime.limits import Budget

if TYPE_CHECKING:
    from dlgp.logic.stratification import AnyRule, Wait


class Stage(NamedTuple):
    method: Literal["chase", "guarded", "rewrite"]
    rules: tuple[int, ...]


class StratumSummary(NamedTuple):
    rules: tuple[int, ...]
    waits_for: tuple[Predicate, ...]
    """The derived predicates that must be finished first."""
    ends: bool | None
    """True if reasoning on it, and on the strata before it, is sure to end; None if that is unknown."""


class RuleAnalysis:
    """What the public `Analysis` and the renderers read. A rule is known by its index in `rules`."""

    is_extended = False
    """Whether some rule is, in which case this is a `dlgp.strata.analyser.StratifiedAnalysis`."""
    values_grow = False
    """Whether a recursion computes new values."""

    def __init__(self, program: Program, budget: Budget) -> None:
        self.rules: tuple[Rule, ...] = tuple(program.rules)
        self.written: tuple[AnyRule, ...] = self.rules
        self.program = program.copy()
        self._budget = budget

    @cached_property
    def splitter(self) -> Splitter:
        return splitter_of([_normal(rule, self.program.tops) for rule in self.rules], self._merges, self._budget)

    @cached_property
    def split(self) -> Split | None:
        return find_split(self.splitter)

    @property
    def graph(self) -> DependencyGraph:
        return self.splitter.whole.graph

    def holds(self, name: str) -> bool | None:
        """True if `fes`, `fus`, `bts` or `decidable` is proved, and None if it is not. `fes` can also be refuted."""
        if (name == "decidable" and self.split) or getattr(self.splitter, name):
            return True
        return False if name == "fes" and self.splitter.endless else None

    @property
    def non_conflicting_keys(self) -> bool | None:
        return self.splitter.keys.holds if self.splitter.whole.equates else None

    @property
    def key_conflict(self) -> Finding | None:
        return self.splitter.keys if self.non_conflicting_keys is False else None

    @cached_property
    def witnesses(self) -> dict[str, Finding]:
        findings = {name: self.splitter.whole.find(name) for name in RULE_CLASSES}
        return {name: finding for name, finding in findings.items() if not finding.holds}

    @cached_property
    def obstacles(self) -> dict[str, Finding]:
        found = {name: find(self.splitter) for name, find in OBSTACLES.items() if not self.holds(name)}
        if endless := self.splitter.endless:
            found["fes"] = endless.finding
        if not self.holds("decidable"):
            found["decidable"] = no("no decidable class has ", *joined(self.blame))
        return found

    @cached_property
    def blame(self) -> tuple[int, ...]:
        return tuple(blame(self.splitter, self._merges))

    @cached_property
    def plan(self) -> tuple[Stage, ...] | None:
        if self.split is None:
            return None
        chase, guarded, rewrite = map(tuple, (self.split.chase, self.split.guarded, self.split.rewrite))
        stages = (Stage("chase", chase), Stage("guarded", guarded), Stage("rewrite", rewrite))
        return tuple(stage for stage in stages if stage.rules)

    @cached_property
    def edges(self) -> list[tuple[int, int]]:
        return [(source, target) for source, targets in self.graph.successors.items() for target in targets]

    @cached_property
    def strata(self) -> list[StratumSummary]:
        rules = tuple(range(len(self.rules)))
        return [StratumSummary(rules, (), self.split is not None or None)] if rules else []

    @cached_property
    def waits(self) -> "list[tuple[int, Predicate, Wait]]":
        """Each rule with a derived predicate that it waits for, and why."""
        return []

    @cached_property
    def exact(self) -> "RuleAnalysis":
        """The one that the edges come from, in which no computed value counts as a null."""
        return self

    def unifiers(self, source: int, target: int) -> list[dict[str, str]]:
        rules = self.splitter.whole.rules
        return [found.substitution for found in dependency_unifiers(rules[source], rules[target], self._budget.check)]

    @cached_property
    def _merges(self) -> bool:
        return any(self.program.equalities())


def rule_classes(rule: Rule, tops: Collection[Predicate] = ()) -> list[str]:
    """The names of the classes of one rule, taken alone."""
    return splitter_of([_normal(rule, tops)], False, Budget()).whole.names


def _normal(rule: Rule, tops: Collection[Predicate]) -> Rule:
    """A rule that says nothing keeps its index, but loses its body."""
    normal = normal_rule(rule, tops)
    return normal if normal.head else Rule((), ())
