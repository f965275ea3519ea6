"""Which rules are recursive together, going by their predicates."""

from collections.abc import Iterable, Sequence

from dlgp.logic.formulas import Predicate, Rule
from dlgp.logic.graphs import strong_components


def components(rules: Sequence[Rule]) -> list[list[int]]:
    """The strong components of the rules, by index, each after those that it depends on.

    A rule depends on those whose head has a predicate of its body. Predicates are nodes too, so the graph stays linear.
    """
    needs: dict[int | Predicate, list[int | Predicate]] = {}
    for index, rule in enumerate(rules):
        needs[index] = [atom.predicate for atom in rule.body]
        for atom in rule.head:
            needs.setdefault(atom.predicate, []).append(index)
    nodes: Iterable[int | Predicate] = range(len(rules))
    found = (sorted(node for node in group if isinstance(node, int)) for group in strong_components(nodes, needs))
    return [group for group in found if group]


def recursive_predicates(rules: Sequence[Rule]) -> dict[Predicate, int]:
    """The predicates that depend on themselves. Those that depend on each other have the same number."""
    found = {}
    for number, group in enumerate(components(rules)):
        read = {atom.predicate for index in group for atom in rules[index].body}
        found.update({atom.predicate: number for i in group for atom in rules[i].head if atom.predicate in read})
    return found
