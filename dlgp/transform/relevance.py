"""Which rules a set of queries can depend on."""

from collections.abc import Callable, Iterable, Sequence

from dlgp.logic.formulas import EQUALITY, Atoms, Constraint, Predicate, Query, Rule


class Relevance:
    """Rules, indexed by the predicates of their heads.

    Equalities matter to every query. `DOMAIN` does not make every rule matter: making all the other predicates true of
    everything turns a model of the relevant rules into one of all the rules.
    """

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._rules = rules
        self._producers: dict[Predicate, list[int]] = {}
        for index, rule in enumerate(rules):
            for atom in rule.head:
                self._producers.setdefault(atom.predicate, []).append(index)

    def rules(self, bodies: Iterable[Atoms]) -> tuple[Rule, ...]:
        return self._closure({EQUALITY} | predicates_of(bodies), _any_rule)

    def rules_beside(self, bodies: Iterable[Atoms], equalities: Sequence[Rule]) -> tuple[Rule, ...]:
        """The same, as if only these equality rules mattered: see `dlgp.transform.merging`."""
        found = {*map(id, equalities), *map(id, self._closure(predicates_of(bodies) | read_by(equalities), _any_rule))}
        return tuple([rule for rule in self._rules if id(rule) in found])

    def with_folding_rules(self, rules: Sequence[Rule]) -> tuple[Rule, ...]:
        """Add the Datalog rules that may satisfy the heads. No answer needs them, but they can end the chase."""
        known = set(rules)
        heads = predicates_of(rule.head for rule in rules if rule.existentials)
        return (*rules, *(rule for rule in self._closure(heads, lambda r: not r.existentials) if rule not in known))

    def _closure(self, seen: set[Predicate], admits: Callable[[Rule], bool]) -> tuple[Rule, ...]:
        pending, found = list(seen), set()
        while pending:
            for index in self._producers.get(pending.pop(), ()):
                if index not in found and admits(self._rules[index]):
                    found.add(index)
                    for atom in self._rules[index].body:
                        if atom.predicate not in seen:
                            seen.add(atom.predicate)
                            pending.append(atom.predicate)
        return tuple([self._rules[index] for index in sorted(found)])


def _any_rule(_: Rule) -> bool:
    return True


def read_by(*groups: Iterable[Rule | Constraint | Query]) -> set[Predicate]:
    """The predicates of the statements' bodies."""
    return predicates_of(statement.body for group in groups for statement in group)


def predicates_of(conjunctions: Iterable[Atoms]) -> set[Predicate]:
    return {atom.predicate for atoms in conjunctions for atom in atoms}
