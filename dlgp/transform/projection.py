"""Drop the rules that cannot fire, and the predicates and positions that no query reads.

The chase of the result is an image of part of the original's, so it ends if the semi-oblivious chase of that does.
"""

from collections import Counter
from collections.abc import Collection, Container, Sequence

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atoms, Predicate, Query, Rule
from dlgp.logic.terms import Term, is_variable
from dlgp.transform.chase_input import ChaseInput, multiplies
from dlgp.transform.views import View, apply_views


def drop_unproductive_rules(given: ChaseInput) -> ChaseInput:
    return given._replace(rules=productive_rules(given.rules, given.stated)) if given.specialise else given


def productive_rules(rules: Sequence[Rule], stated: Collection[Predicate]) -> list[Rule]:
    """The rules whose bodies only have predicates that can get facts."""
    readers: dict[Predicate, list[int]] = {}
    missing = [0] * len(rules)
    for index, rule in enumerate(rules):
        for predicate in {atom.predicate for atom in rule.body}:
            if predicate not in stated and predicate not in (EQUALITY, DOMAIN):
                readers.setdefault(predicate, []).append(index)
                missing[index] += 1
    ready = [index for index, count in enumerate(missing) if not count]
    while ready:
        for atom in rules[ready.pop()].head:
            for index in readers.pop(atom.predicate, ()):
                missing[index] -= 1
                if not missing[index]:
                    ready.append(index)
    return [rule for rule, count in zip(rules, missing, strict=True) if not count]


def drop_unread_positions(given: ChaseInput) -> ChaseInput:
    if not given.specialise:
        return given
    views = _projections(given.rules, given.queries, given.checked())
    pruned = any(multiplies(rule) for rule in given.rules if all(atom.predicate in views for atom in rule.head))
    return apply_views(given._replace(pruned=given.pruned or pruned), views)


def _projections(
    rules: Sequence[Rule], queries: Sequence[Query], kept: Collection[Predicate]
) -> dict[Predicate, View | None]:
    """Drop the positions of derived predicates that nothing reads. None drops a whole predicate."""
    producers: dict[Predicate, list[int]] = {}
    for index, rule in enumerate(rules):
        for atom in rule.head:
            producers.setdefault(atom.predicate, []).append(index)
    needed: dict[Predicate, set[int]] = {predicate: set(range(predicate.arity)) for predicate in kept}
    pending = {index for predicate in kept for index in producers.get(predicate, ())}

    def read(body: Atoms, outputs: Container[Term]) -> None:
        terms = [term for atom in body for term in atom.terms]
        joined = {term for term, count in Counter(terms).items() if count > 1} if len(set(terms)) < len(terms) else ()
        for predicate, terms_here in body:
            used = {
                at for at, term in enumerate(terms_here) if term in outputs or term in joined or not is_variable(term)
            }
            if predicate not in needed or not used <= needed[predicate]:
                needed.setdefault(predicate, set()).update(used)
                pending.update(producers.get(predicate, ()))

    for query in queries:
        read(query.body, query.answer)
    while pending:
        rule = rules[pending.pop()]
        read(rule.body, {terms[at] for predicate, terms in rule.head for at in needed.get(predicate, ())})

    views: dict[Predicate, View | None] = {}
    for predicate in producers:
        if predicate not in needed:
            views[predicate] = None
        elif len(positions := tuple(sorted(needed[predicate]))) < predicate.arity:
            views[predicate] = View(Predicate(f"_part{predicate.arity}_{predicate.name}", len(positions)), positions)
    return views
