"""The analysis of rules of which some are extended: their strata, and whether reasoning is sure to end.

It ends if finitely many values are computed (`growth`), and a plan ends on the plain rules that are left when each
rule's tests, negations and aggregates are one atom of constants (`logic/conditions.py`).
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from dlgp.analysis.analyser import RuleAnalysis, StratumSummary
from dlgp.analysis.findings import Finding, no
from dlgp.analysis.plan import Split, find_split
from dlgp.analysis.splitting import Splitter
from dlgp.logic.conditions import conditioned
from dlgp.logic.extended import ExtendedRule, TableAtom, flattened
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Predicate, Rule
from dlgp.logic.program import Program
from dlgp.logic.stratification import AnyRule, Wait, reads, stratify
from dlgp.runtime.limits import Budget
from dlgp.strata.growth import Growth, growing_values


class StratifiedAnalysis(RuleAnalysis):
    """`written` has the rules in the order of the inputs, and `rules` the plain one that stands for each."""

    is_extended = True

    def __init__(self, program: ExtendedProgram, budget: Budget) -> None:
        written = tuple(program.all_rules())
        self.growths = growing_values(written)
        self._extended = replace(program, pure=program.pure.copy(), rules=list(program.rules))
        self._exact = replace(program.pure, rules=[_plain(rule, index) for index, rule in enumerate(written)])
        rules = list(self._exact.rules)
        for index in {growth.rule for growth in self.growths}:
            rules[index] = _inventing(rules[index], [growth for growth in self.growths if growth.rule == index])
        super().__init__(replace(program.pure, rules=rules), budget)
        self.written, self.values_grow = written, bool(self.growths)

    @cached_property
    def splitter(self) -> Splitter:
        """The classes take a computed value for a null. The dependency graph must not: it can equal a constant."""
        splitter = RuleAnalysis(self.program, self._budget).splitter
        splitter.endless = None  # the proof of an endless chase would assume that no condition ever holds
        if self.growths:
            splitter.whole.graph = self.exact.graph
        return splitter

    @cached_property
    def split(self) -> Split | None:
        return None if self.growths else find_split(self.splitter) or self._split_as_run()

    def _split_as_run(self) -> Split | None:
        """A plan for the lowered rules. A definition passes on no null, so each side of it can have its own method."""
        from dlgp.strata.lowering import Lowering

        program = self._extended
        if any(isinstance(one, TableAtom) for rule in program.rules for one, _ in flattened(rule.literals)):
            return None
        lowered = Lowering(replace(program, constraints=[])).rules
        by_rule = dict(zip(map(id, [*program.pure.rules, *program.rules]), lowered, strict=True))
        rules = [by_rule[id(rule)] for rule in self.written]
        return RuleAnalysis(replace(program.pure, rules=rules), self._budget).split

    def holds(self, name: str) -> bool | None:
        return None if self.growths else super().holds(name)

    @cached_property
    def obstacles(self) -> dict[str, Finding]:
        if not self.growths:
            return super().obstacles
        rule, _, _, source, target = self.growths[0]
        finding = no("a cycle computes new values (=>): ", source, " => ", target, " by ", rule)
        return dict.fromkeys(("fes", "fus", "bts", "decidable"), finding)

    @cached_property
    def blame(self) -> tuple[int, ...]:
        if self.growths:
            return tuple(dict.fromkeys(growth.rule for growth in self.growths))
        return () if self.split else super().blame

    def unifiers(self, source: int, target: int) -> list[dict[str, str]]:
        return self.exact.unifiers(source, target) if self.growths else super().unifiers(source, target)

    @cached_property
    def waits(self) -> list[tuple[int, Predicate, Wait]]:
        derived = {atom.predicate for rule in self.written for atom in rule.head} - self.program.tops
        found: dict[tuple[int, Predicate], Wait] = {}
        for index, rule in enumerate(self.written):
            for predicate, wait in reads(rule, una=self.program.una):
                if wait and predicate in derived:
                    found.setdefault((index, predicate), wait)
        return [(index, predicate, wait) for (index, predicate), wait in found.items()]

    @cached_property
    def strata(self) -> list[StratumSummary]:
        levels = {id(rule): at for at, one in enumerate(stratify(self._extended)) for rule in (*one[0], *one[1])}
        members: list[list[int]] = [[] for _ in range(max(levels.values()) + 1)]
        awaited: list[set[Predicate]] = [set() for _ in members]
        for index, rule in enumerate(self.written):
            members[levels[id(rule)]].append(index)
        for index, predicate, _ in self.waits:
            awaited[levels[id(self.written[index])]].add(predicate)

        def is_doubtful(last: int) -> bool:
            rules = [rule for rule in self.written if levels[id(rule)] <= last]
            pure = replace(self._extended.pure, rules=[rule for rule in rules if isinstance(rule, Rule)])
            extended = [rule for rule in rules if isinstance(rule, ExtendedRule)]
            return StratifiedAnalysis(ExtendedProgram(pure, extended), self._budget).split is None

        ending = len(members) if self.split else bisect_left(range(len(members) - 1), True, key=is_doubtful)
        return [
            StratumSummary(tuple(rules), tuple(sorted(awaited[at])), at < ending or None)
            for at, rules in enumerate(members)
        ]

    @cached_property
    def exact(self) -> RuleAnalysis:
        return RuleAnalysis(self._exact, self._budget) if self.growths else self


def classes_of_rule(rule: ExtendedRule, tops: set[Predicate]) -> list[str]:
    """The names of the classes of one rule, taken alone. It need not have strata."""
    return StratifiedAnalysis(ExtendedProgram(Program(tops=tops), [rule]), Budget()).splitter.whole.names


def _plain(rule: AnyRule, index: int) -> Rule:
    if isinstance(rule, Rule):
        return rule
    found = conditioned(rule, index)
    assert isinstance(found.plain, Rule)
    return replace(found.plain, body=(*found.atoms, found.condition))


def _inventing(rule: Rule, growths: Sequence[Growth]) -> Rule:
    """The growing variables become existential, and their operands join the frontier."""
    *atoms, condition = rule.body
    grown = {growth.variable for growth in growths}
    body = [atom for atom in atoms if atom.predicate != EQUALITY or grown.isdisjoint(atom.terms)]
    return replace(rule, head=(*rule.head, condition), body=tuple(body))
