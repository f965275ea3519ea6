"""Datalog over weighted facts: each derived fact gets the confidence of its best derivation.

This is semi-naive evaluation in the (max, min) semiring. A fact is new in a round if its confidence has risen.
"""

from collections.abc import Mapping, Sequence

from dlgp.chase.equality import Classes
from dlgp.context.matches import best_matches
from dlgp.context.tables import Intermediates, Table, whole
from dlgp.logic.formulas import DOMAIN, Atom, Predicate, Rule
from dlgp.logic.graphs import strong_components
from dlgp.runtime.limits import LimitReached
from dlgp.runtime.stops import Stop


def is_datalog(rules: Sequence[Rule]) -> bool:
    return not any(
        rule.existentials or rule.equates or any(atom.predicate == DOMAIN for atom in rule.body) for rule in rules
    )


def is_recursive(rules: Sequence[Rule]) -> bool:
    graph = _premises(rules)
    return any(len(found) > 1 or found[0] in graph.get(found[0], ()) for found in strong_components(graph, graph))


def closure(tables: Intermediates, rules: Sequence[Rule], stated: Mapping[Predicate, Table]) -> dict[Predicate, Table]:
    """`stated` has a weighted table for each predicate of the rules, which are Datalog in normal form."""
    producers: dict[Predicate, list[Rule]] = {}
    for rule in filter(None, map(Classes().rule, rules)):
        for atom in rule.head:
            producers.setdefault(atom.predicate, []).append(Rule((atom,), rule.body))
    facts, graph, limits = dict(stated), _premises(rules), tables.engine.budget.limits
    for component in strong_components(graph, graph):
        delta: dict[Predicate, Table] | None = None
        rounds = 0
        while delta is None or delta:
            if limits.max_rounds is not None and (rounds := rounds + 1) > limits.max_rounds + 1:
                raise LimitReached(Stop("rounds", limits.max_rounds))
            known, risen = dict(facts), {}
            for predicate in component:
                if found := [
                    one for rule in producers.get(predicate, ()) for one in _apply(tables, rule, known, delta)
                ]:
                    facts[predicate] = tables.best(predicate.arity, map(whole, [known[predicate], *found]))
                    risen[predicate] = _risen(tables, known[predicate], facts[predicate])
                    tables.drop(*found)
            tables.drop(*(delta or {}).values(), *(known[old] for old in risen if known[old] != stated[old]))
            delta = {predicate: table for predicate, table in risen.items() if tables.size(table)}
            derived = sum(tables.size(facts[found]) - tables.size(stated[found]) for found in producers)
            if limits.max_facts is not None and derived > limits.max_facts:
                raise LimitReached(Stop("facts", limits.max_facts))
    return facts


def _apply(
    tables: Intermediates, rule: Rule, facts: Mapping[Predicate, Table], delta: Mapping[Predicate, Table] | None
) -> list[Table]:
    """What the rule concludes from the matches that use a fact of the last round's `delta`, or from all for None."""
    body = [Atom(facts[predicate], terms) for predicate, terms in rule.body]
    bodies = [body]
    if delta is not None:
        starts = [(at, Atom(delta[found], terms)) for at, (found, terms) in enumerate(rule.body) if found in delta]
        bodies = [[*body[:at], start, *body[at + 1 :]] for at, start in starts]
    return [best_matches(tables, rule.head[0].terms, atoms) for atoms in bodies]


def _risen(tables: Intermediates, before: Table, after: Table) -> Table:
    clause = whole(after)
    return tables.best(after.arity - 1, [clause._replace(unless=(Atom(before, clause.body[0].terms),))])


def _premises(rules: Sequence[Rule]) -> dict[Predicate, list[Predicate]]:
    graph: dict[Predicate, list[Predicate]] = {}
    for rule in rules:
        for atom in rule.head:
            graph.setdefault(atom.predicate, []).extend(premise.predicate for premise in rule.body)
    return graph
