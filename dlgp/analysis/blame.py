"""What stands in the way of FES, FUS, BTS or decidability.

The rules to blame are found by delta debugging: delete half of the rules, then a quarter, and so on, for as long as no
test shows the rest to be decidable. Unless the allowance runs out, none of the rules kept can be deleted.
"""

from collections.abc import Iterator, Sequence

from dlgp.analysis.classes import RULE_CLASSES, RuleSet
from dlgp.analysis.dependencies import MERGING
from dlgp.analysis.findings import Finding, no
from dlgp.analysis.paths import reverse, search_tree
from dlgp.analysis.splitting import FES, FUS, Splitter
from dlgp.logic.graphs import reachable

ALLOWANCE = 40_000
"""How many rules may be analysed in all, counting each trial as `TRIAL_COST` more."""
TRIAL_COST = 100
TRIAL_STEPS = 20_000
FEEDING_ROUNDS = 5


def blame(splitter: Splitter, merges: bool) -> list[int]:
    """The rules to blame; none if the set is decidable. `merges` says that facts state equalities."""
    if splitter.decidable:
        return []
    whole, left = splitter.whole, ALLOWANCE

    def undecided(indexes: Sequence[int]) -> bool:
        nonlocal left
        left -= len(indexes) + TRIAL_COST
        rules = RuleSet([whole.rules[index] for index in indexes], merges, whole.budget, TRIAL_STEPS)
        return not Splitter(rules).decidable

    kept = next(filter(undecided, _suspects(splitter)), list(range(len(whole.rules))))
    size = max(len(kept) // 2, 1)
    while size and left > 0:
        start = 0
        while start < len(kept) and left > 0:
            trial = kept[:start] + kept[start + size :]
            if undecided(trial):
                kept = trial
            else:
                start += size
        size //= 2
    return kept


def _suspects(splitter: Splitter) -> Iterator[list[int]]:
    """Ever larger sets to start from: the rules that the witnesses name, then those that connect them too.

    The last is the whole middle part.
    """
    middle, rules = splitter.middle_set, splitter.middle_set.rules
    suspects = {index for name in RULE_CLASSES for index in middle.find(name).rules}
    suspects.update([index for index, rule in enumerate(rules) if rule.equates][:1])
    # A rule does harm only if endless nulls reach it and it leads back to them: else it is chased, or rewritten with.
    endless = middle.find("mfa").rules or middle.find("weakly-acyclic").rules
    forth, back = (search_tree(endless, arcs) for arcs in (middle.graph.arcs, reverse(middle.graph.arcs)))
    nearest_writer = {atom[0]: index for index in reversed(forth) if index != MERGING for atom in rules[index].head}
    for _ in range(FEEDING_ROUNDS):
        yield sorted(splitter.middle[index] for index in suspects)
        read = {atom.predicate for index in suspects for atom in rules[index].body}
        suspects.update(nearest_writer[predicate] for predicate in read & nearest_writer.keys())
        suspects = (reachable(suspects, forth) | reachable(suspects, back)) - {MERGING}
    yield splitter.middle


def _against_fes(splitter: Splitter) -> Finding:
    return _against_chasing_equality(splitter) or _against_component(splitter, FES, "weakly-acyclic")


def _against_fus(splitter: Splitter) -> Finding:
    for index, rule in enumerate(splitter.whole.rules):
        if rule.equates:
            return no(index, " has an equality in its head")
    return _against_component(splitter, FUS, "sticky")


def _against_bts(splitter: Splitter) -> Finding:
    rest = sorted(splitter.middle + splitter.last)
    return _against_chasing_equality(splitter) or _finding(splitter, rest, "weakly-frontier-guarded")


def _against_chasing_equality(splitter: Splitter) -> Finding | None:
    finding = _finding(splitter, splitter.equality_block, "weakly-acyclic")
    return None if finding.holds else no(*finding.reason, ", among the rules that an equality depends on")


def _against_component(splitter: Splitter, classes: Sequence[str], reported: str) -> Finding:
    """Take the first component that is in none of the classes, and give its witness against `reported`."""
    components = splitter.whole.graph.components
    number = next(number for number in range(len(components)) if not splitter.class_of(number, classes))
    return _finding(splitter, components[number], reported)


def _finding(splitter: Splitter, indexes: Sequence[int], name: str) -> Finding:
    return splitter.whole.subset(indexes).find(name).renumbered(indexes)


OBSTACLES = {"fes": _against_fes, "fus": _against_fus, "bts": _against_bts}
"""Each may be asked only about a property that is unknown."""
