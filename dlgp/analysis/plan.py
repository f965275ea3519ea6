"""The plan: which rules to chase, which to give to the guarded method and which to rewrite with, so that all three end.

Rules come in normal form. `merges` says that facts state equalities, so that two constants may turn out to be equal.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from dlgp.analysis.positions import weakly_acyclic
from dlgp.logic.formulas import Rule
from dlgp.runtime.limits import Budget

if TYPE_CHECKING:
    from dlgp.analysis.splitting import Splitter

MANY_RULES = 5_000
"""With more linear rules than this, choose rewriting at once: their dependency graph would be slow to build."""


class Plan(NamedTuple):
    """Run the parts in this order: no rule depends on a later part. Only `chase` may have equality in its heads."""

    chase: tuple[Rule, ...] = ()
    guarded: tuple[Rule, ...] = ()
    rewrite: tuple[Rule, ...] = ()


class Split(NamedTuple):
    """A plan as indexes of rules, and what proves that it ends."""

    reason: str
    chase: Sequence[int] = ()
    guarded: Sequence[int] = ()
    rewrite: Sequence[int] = ()


def chase_ends(rules: Sequence[Rule], *, merges: bool = False, budget: Budget) -> str | None:
    """A class that proves that the semi-oblivious chase ends."""
    if weakly_acyclic(rules):
        return "weakly-acyclic" if any(rule.existentials for rule in rules) else "range-restricted"
    return splitter_of(rules, merges, budget).fes


def rewriting_ends(rules: Sequence[Rule], *, merges: bool = False, budget: Budget) -> str | None:
    """A class that proves that every query has a finite rewriting."""
    if all(len(rule.body) <= 1 and not rule.equates for rule in rules):
        return "linear"
    return splitter_of(rules, merges, budget).fus


def find_plan(rules: Sequence[Rule], *, merges: bool = False, budget: Budget) -> Plan | None:
    """The chase alone if it ends, else rewriting alone, else the two, else the guarded method between them."""
    if weakly_acyclic(rules):
        return Plan(chase=tuple(rules))
    split = find_split(splitter_of(rules, merges, budget))
    if split is None:
        return None
    return Plan(*(tuple(rules[index] for index in part) for part in (split.chase, split.guarded, split.rewrite)))


def splitter_of(rules: Sequence[Rule], merges: bool, budget: Budget) -> "Splitter":
    # Most runs are settled by weak acyclicity, and never load the other tests.
    from dlgp.analysis.classes import RuleSet
    from dlgp.analysis.shapes import with_explicit_domain, without_repeats
    from dlgp.analysis.splitting import Splitter

    return Splitter(RuleSet(with_explicit_domain(without_repeats(rules)), merges, budget))


def find_split(splitter: "Splitter") -> Split | None:
    whole = splitter.whole
    everything = range(len(whole.rules))
    skip_graph = len(everything) > MANY_RULES and not whole.equates and whole.find("linear").holds
    if reason := whole.first(("range-restricted", "weakly-acyclic")) if skip_graph else splitter.fes:
        return Split(reason, chase=everything)
    if splitter.fus:
        return Split(splitter.fus, rewrite=everything)
    if not splitter.middle:
        return Split("FES, then FUS", chase=splitter.first, rewrite=splitter.last)
    if splitter.guarded:
        return Split(splitter.guarded, splitter.first, splitter.middle, splitter.last)
    if splitter.without_keys is None or (split := find_split(splitter.without_keys)) is None:
        return None
    keys = {index for index in everything if whole.rules[index].equates}  # they join the chase, which comes first
    guarded, rewrite = ([index for index in part if index not in keys] for part in (split.guarded, split.rewrite))
    return Split(f"{split.reason}, with non-conflicting keys", sorted(keys.union(split.chase)), guarded, rewrite)
