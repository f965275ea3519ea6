"""Keys that do not conflict with the rules, after Calì, Gottlob and Lukasiewicz (2012), for heads of several atoms.

A key here is any functional dependency. If the facts satisfy such keys, the restricted chase never breaks one, so they
add no answer. For each atom that a rule adds either has a new null in its key, or is only added where no fact has
that key yet.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from dlgp.analysis.findings import YES, Finding, no
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Predicate, Rule, variables


class Dependency(NamedTuple):
    predicate: Predicate
    key: tuple[int, ...]
    """The places whose values determine others."""


def as_dependency(rule: Rule) -> Dependency | None:
    """The functional dependency that a normal rule states, if that is all it states."""
    if len(rule.body) != 2:
        return None
    (predicate, left), (other, right) = rule.body
    if predicate != other or predicate == EQUALITY:
        return None
    key = tuple(place for place in range(predicate.arity) if left[place] == right[place])
    if len(variables(rule.body)) != 2 * predicate.arity - len(key):
        return None
    columns = [set(pair) for pair in zip(left, right, strict=True)]
    only_equates = all(atom.predicate == EQUALITY and set(atom.terms) in columns for atom in rule.head)
    return Dependency(predicate, key) if only_equates else None


def non_conflicting_keys(rules: Sequence[Rule]) -> Finding:
    """Whether each equality in a head is a key, and no rule conflicts with it. The rules are in normal form."""
    keys: dict[Predicate, list[tuple[int, Dependency]]] = {}
    for index, rule in enumerate(rules):
        if rule.equates:
            if (dependency := as_dependency(rule)) is None:
                return no(index, " has an equality in its head, and is not a key")
            keys.setdefault(dependency.predicate, []).append((index, dependency))
    for index, rule in enumerate(rules):
        for atom in rule.head:
            for owner, dependency in keys.get(atom.predicate, ()):
                if why := _conflict(rule, atom, dependency.key):
                    return no(atom, " in the head of ", index, " can break the key ", owner, f": {why}")
    return YES


def _conflict(rule: Rule, atom: Atom, key: tuple[int, ...]) -> str:
    invented = set(rule.existentials)
    others = [other for other in rule.head if other != atom and other.predicate != DOMAIN]
    if any(atom.terms[place] in invented for place in key):
        for twin in (other for other in others if other.predicate == atom.predicate):
            pairs = ({atom.terms[place], twin.terms[place]} for place in key)
            if not any(len(pair) == 2 and pair & invented for pair in pairs):
                return "another atom of that head can have the same key"
        return ""
    rest = [term for place, term in enumerate(atom.terms) if place not in key]
    if not invented.issuperset(rest):
        return "it invents no part of the key, and not all of the rest"
    repeated = any(first == second for first, second in combinations(rest, 2))
    if repeated or any(not set(rest).isdisjoint(other.terms) for other in others):
        return "the head says more of the value that it invents"
    return ""
