"""Replace predicates by others, throughout the rules and the queries."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, Rule
from dlgp.logic.terms import Term
from dlgp.transform.chase_input import ChaseInput


class View(NamedTuple):
    """What stands in for a predicate: another one, over some of its positions."""

    predicate: Predicate
    positions: tuple[int, ...]

    def of(self, terms: Sequence[Term]) -> Atom:
        return Atom(self.predicate, tuple([terms[position] for position in self.positions]))


def apply_views(given: ChaseInput, views: Mapping[Predicate, View | None]) -> ChaseInput:
    """Put each view in the place of its predicate, whose stated facts are copied into it. None drops a predicate."""
    if not views:
        return given

    def replaced(atoms: Atoms) -> Atoms:
        images: dict[Atom, None] = {}
        for atom in atoms:
            if atom.predicate not in views:
                images[atom] = None
            elif view := views[atom.predicate]:
                images[view.of(atom.terms)] = None
        return tuple(images)

    result = []
    for predicate, view in views.items():
        if view and predicate in given.stated:
            terms = tuple(f"X{position}" for position in range(predicate.arity))
            result.append(Rule((view.of(terms),), (Atom(predicate, terms),)))
    for rule in given.rules:
        if rule.equates:  # it is named if it clashes, and reads only predicates that are kept
            head = replaced(rule.head)
            result.append(rule if head == rule.head else Rule(head, rule.body, rule.label, rule.span))
            continue
        body = replaced(rule.body)
        if head := tuple([atom for atom in replaced(rule.head) if atom not in body]):
            result.append(Rule(head, body, rule.label, rule.span))
    queries = [Query(query.answer, replaced(query.body)) for query in given.queries]
    return given._replace(rules=list(dict.fromkeys(result)), queries=queries)
