"""Split long recursive bodies, so that work which every round would repeat is done once and kept.

Neither split can make a join asymptotically worse, so neither needs statistics.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from itertools import count

from dlgp.logic.components import components
from dlgp.logic.connection import connected_parts
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Rule, atom, variables
from dlgp.logic.terms import Term
from dlgp.transform.chase_input import ChaseInput

LONGEST_BODY = 12
Namer = Callable[[Iterable[Term]], Atom]


def factor_bodies(given: ChaseInput) -> ChaseInput:
    rules = given.rules
    if not (given.helpers and any(map(_is_candidate, rules))):
        return given
    numbers = count()

    def helper(terms: Iterable[Term]) -> Atom:
        return atom(f"_factor{next(numbers)}", *terms)

    result: list[Rule] = []
    for group in components(rules):
        changing = {part.predicate for index in group for part in rules[index].head}
        for rule in map(rules.__getitem__, group):
            if _is_candidate(rule) and any(part.predicate in changing for part in rule.body):
                *filters, rule = _hoist_filters(rule, changing, helper)
                result += (*filters, *_defer_passengers(rule, changing, helper))
            else:
                result.append(rule)
    return given._replace(rules=result)


def _is_candidate(rule: Rule) -> bool:
    return 2 < len(rule.body) <= LONGEST_BODY and all(part.predicate != EQUALITY for part in rule.head + rule.body)


def _hoist_filters(rule: Rule, changing: Container[Predicate], helper: Namer) -> Iterator[Rule]:
    """Join, once, each atom that the recursion does not change with the others that only test its variables."""
    body = list(rule.body)
    for wide in sorted(rule.body, key=lambda part: -len(variables([part]))):
        held = variables([wide])
        group = [part for part in body if part.predicate not in changing and set(variables([part])) <= set(held)]
        if wide in group and len(group) > 1:
            body = [part for part in body if part not in group] + [helper(held)]
            yield Rule((body[-1],), tuple(group), rule.label, rule.span)
    yield Rule(rule.head, tuple(body), rule.label, rule.span)


def _defer_passengers(rule: Rule, changing: Container[Predicate], helper: Namer) -> list[Rule]:
    """A passenger is a head variable that only one atom holds. Join without it, project, and only then fetch it.

    For `h(P, Y) :- a(P, J), b(J, Z), c(Z, Y)`, the paths from J to Y are found once for each J, not for each P.
    If the rule is linear and `a` does not change, the join from the new facts takes that order by itself.
    """
    linear = sum(part.predicate in changing for part in rule.body) == 1
    holders = Counter(variable for part in rule.body for variable in variables([part]))
    frontier = set(rule.frontier)
    for carrier in [part for part in rule.body if part.predicate in changing or not linear]:
        rest = tuple(part for part in rule.body if part != carrier)
        joined = [variable for variable in variables([carrier]) if holders[variable] > 1]
        kept = [variable for variable in variables(rest) if variable in frontier or variable in joined]
        carries = any(holders[variable] == 1 and variable in frontier for variable in variables([carrier]))
        collapses = any(holders[variable] > 1 and variable not in kept for variable in variables(rest))
        if carries and joined and collapses and len(connected_parts(rest)) == 1:
            keys, paths = helper(joined), helper(kept)
            return [
                Rule((keys,), (carrier,), rule.label, rule.span),
                Rule((paths,), (keys, *rest), rule.label, rule.span),
                Rule(rule.head, (carrier, paths), rule.label, rule.span),
            ]
    return [rule]
