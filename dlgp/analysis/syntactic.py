"""The classes that are a matter of each rule's own form, and the guarded ones, which also ask where nulls can go.

Sources: Calì, Gottlob and Kifer (2008); Baget, Leclère, Mugnier and Salvat (2011); Krötzsch and Rudolph (2011);
Arenas, Gottlob and Pieris (2014).
"""

from collections.abc import Callable, Collection, Container, Hashable, Sequence

from dlgp.analysis.findings import YES, Finding, Meter, no
from dlgp.analysis.positions import positions
from dlgp.analysis.spread import Flow
from dlgp.logic.formulas import Rule, variables
from dlgp.logic.terms import Term


def range_restricted(rules: Sequence[Rule], _: Meter) -> Finding:
    for index, rule in enumerate(rules):
        if invented := rule.existentials:
            return no(index, f" invents {', '.join(invented)}")
    return YES


def disconnected(rules: Sequence[Rule], _: Meter) -> Finding:
    return _frontier_at_most(rules, 0)


def frontier_one(rules: Sequence[Rule], _: Meter) -> Finding:
    return _frontier_at_most(rules, 1)


def _frontier_at_most(rules: Sequence[Rule], size: int) -> Finding:
    for index, rule in enumerate(rules):
        if len(frontier := rule.frontier) > size:
            return no("the body and the head of ", index, f" share {', '.join(frontier)}")
    return YES


def linear(rules: Sequence[Rule], _: Meter) -> Finding:
    for index, rule in enumerate(rules):
        if len(rule.body) > 1:
            return no(index, f" has {len(rule.body)} body atoms")
    return YES


def domain_restricted(rules: Sequence[Rule], _: Meter) -> Finding:
    for index, rule in enumerate(rules):
        universal = variables(rule.body)
        for atom in rule.head:
            lacking = [variable for variable in universal if variable not in atom.terms]
            if 0 < len(lacking) < len(universal):
                return no(atom, " in the head of ", index, f" has some of the body's variables, but not {lacking[0]}")
    return YES


def guarded(rules: Sequence[Rule], _: Meter) -> Finding:
    return _guarded_on(rules, lambda rule: variables(rule.body), "")


def frontier_guarded(rules: Sequence[Rule], _: Meter) -> Finding:
    return _guarded_on(rules, lambda rule: rule.frontier, ", the frontier")


def weakly_guarded(rules: Sequence[Rule], meter: Meter) -> Finding:
    affected = _affected_positions(rules, meter)
    return _guarded_on(rules, lambda rule: _within(rule, affected), ", which can all be nulls")


def weakly_frontier_guarded(rules: Sequence[Rule], meter: Meter) -> Finding:
    affected = _affected_positions(rules, meter)

    def needing(rule: Rule) -> list[Term]:
        frontier = rule.frontier
        return [variable for variable in _within(rule, affected) if variable in frontier]

    return _guarded_on(rules, needing, ", which reach the head and can all be nulls")


def warded(rules: Sequence[Rule], meter: Meter) -> Finding:
    """One body atom, the ward, has all the frontier variables that can be nulls, and joins on none that can."""
    affected = _affected_positions(rules, meter)
    for index, rule in enumerate(rules):
        harmful = _within(rule, affected) if len(rule.body) > 1 else []
        if not (dangerous := [variable for variable in harmful if variable in rule.frontier]):
            continue
        if not (wards := [atom for atom in rule.body if set(atom.terms).issuperset(dangerous)]):
            return _no_guard(index, dangerous, ", which reach the head and can all be nulls")
        joined = [name for name in harmful if sum(name in atom.terms for atom in set(rule.body)) > 1]
        if all(not set(joined).isdisjoint(ward.terms) for ward in wards):
            name = next(name for name in joined if name in wards[0].terms)
            return no(wards[0], " in ", index, f" passes nulls to the head, and joins on {name}, which can be a null")
    return YES


def jointly_frontier_guarded(rules: Sequence[Rule], meter: Meter) -> Finding:
    why = ", which reach the head and can all be nulls, even where joins are heeded"
    flow = Flow(rules, meter)
    unguarded = {index: set[Term]() for index, rule in enumerate(rules) if not _has_guard(rule, rule.frontier)}
    for source, existentials in flow.existentials.items() if unguarded else ():
        for existential in existentials:
            for index, variable in flow.spread([(source, existential)])[1]:
                if index in unguarded and variable not in unguarded[index]:
                    unguarded[index].add(variable)
                    if not _has_guard(rules[index], unguarded[index]):
                        return _no_guard(index, sorted(unguarded[index]), why)
    return YES


def _affected_positions(rules: Sequence[Rule], meter: Meter) -> set[Hashable]:
    flow = Flow(rules, meter)
    return flow.spread((index, name) for index, names in flow.existentials.items() for name in names)[0]


def _within(rule: Rule, slots: Container[Hashable]) -> list[Term]:
    """The body variables that occur at the given positions alone."""
    return [name for name, places in positions(rule.body).items() if all(place in slots for place in places)]


def _guarded_on(rules: Sequence[Rule], needing: Callable[[Rule], Collection[Term]], why: str) -> Finding:
    for index, rule in enumerate(rules):
        if len(rule.body) > 1 and not _has_guard(rule, needed := needing(rule)):
            return _no_guard(index, needed, why)
    return YES


def _has_guard(rule: Rule, needed: Collection[Term]) -> bool:
    return not needed or any(set(atom.terms).issuperset(needed) for atom in rule.body)


def _no_guard(index: int, needed: Collection[Term], why: str) -> Finding:
    return no("no body atom of ", index, f" has all of {', '.join(needed)}{why}")
