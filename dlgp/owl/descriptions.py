"""What the rules of an ontology say of any member of a class, found on one test individual.

The search is cut short, so it finds only true things, but not all of them. It does find all that follows by inclusions
and disjointness between named classes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import NamedTuple

from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Predicate, Rule, substitute, variables
from dlgp.logic.graphs import reachable
from dlgp.logic.homomorphism import Target, homomorphism, homomorphisms
from dlgp.logic.terms import Term, is_null, is_variable, null
from dlgp.owl.model import THING

SUBJECT = null("subject")
"""The test individual."""
MAX_ATOMS = 200
MAX_ROUNDS = 4


def is_inclusion(rule: Rule) -> bool:
    """Whether it only says that a named class is within others."""
    if len(rule.body) != 1 or len(terms := rule.body[0].terms) != 1 or rule.body[0].predicate == THING:
        return False
    return is_variable(terms[0]) and all(one.terms == terms for one in rule.head)


def is_disjointness(constraint: Constraint) -> bool:
    body = constraint.body
    return len(body) == 2 and len(terms := body[0].terms) == 1 and body[1].terms == terms and is_variable(terms[0])


class Description(NamedTuple):
    """What follows from some atoms about `SUBJECT`."""

    atoms: list[Atom]
    exclusions: list[Atoms]
    """Bodies under which they cannot be true of it. An empty one says that they never are."""


class Describer:
    def __init__(self, statements: Iterable[Rule | Constraint]) -> None:
        self._parents: dict[Predicate, list[Predicate]] = defaultdict(list)
        self._rules: dict[Predicate, list[tuple[Rule, set[Predicate]]]] = defaultdict(list)
        """Each with the predicates of its body, under the rarest of them."""
        self._constraints: dict[Predicate, list[Constraint]] = defaultdict(list)
        self._kept: dict[Atoms, tuple[Description, set[Predicate]]] = {}
        """Each with its predicates. It is dropped when a statement comes that may apply to it."""
        statements = list(statements)
        self._uses = Counter(one.predicate for each in statements for one in each.body)
        for statement in statements:
            self.add(statement)

    def add(self, statement: Rule | Constraint) -> None:
        predicates = dict.fromkeys(one.predicate for one in statement.body)
        tested = set(predicates)
        applies = tested.intersection if isinstance(statement, Constraint) else tested.issubset
        self._kept = {atoms: kept for atoms, kept in self._kept.items() if not applies(kept[1])}
        if isinstance(statement, Constraint):
            for predicate in predicates:
                self._constraints[predicate].append(statement)
        elif is_inclusion(statement):
            self._parents[statement.body[0].predicate] += [one.predicate for one in statement.head]
        else:
            self._rules[min(predicates, key=self._uses.__getitem__)].append((statement, tested))

    def superclasses(self, classes: Iterable[Predicate]) -> set[Predicate]:
        """The classes, and those that they are stated to be within."""
        return reachable(classes, self._parents)

    def description(self, atoms: Atoms) -> Description:
        if atoms not in self._kept:
            target = Target(found := self._consequences(atoms))
            checks = dict.fromkeys(each for predicate in target.rows for each in self._constraints.get(predicate, ()))
            exclusions = dict.fromkeys(body for each in checks for body in _remainders(each, target))
            self._kept[atoms] = Description(found, list(exclusions)), set(target.rows)
        return self._kept[atoms][0]

    def _consequences(self, atoms: Atoms) -> list[Atom]:
        """Only `SUBJECT` is given further unnamed successors."""
        found: dict[Atom, None] = {}
        numbers, known = count(), 0

        def add(new: Iterable[Atom]) -> None:
            for one in new:
                if one.predicate != EQUALITY and one not in found:
                    above = sorted(self.superclasses([one.predicate]))
                    found.update(dict.fromkeys(Atom(predicate, one.terms) for predicate in above))

        def named(new: Atoms) -> Atoms:
            return substitute(new, {name: null(str(next(numbers))) for name in variables(new)})

        add(named(atoms))
        for _ in range(MAX_ROUNDS):
            if not (grown := {one.predicate for one in islice(found, known, None)}):
                break
            known, target = len(found), Target(found)
            present = set(target.rows)
            for rule, tested in [each for predicate in target.rows for each in self._rules.get(predicate, ())]:
                if tested <= present and not tested.isdisjoint(grown):
                    for match in homomorphisms(rule.body, target):
                        if len(found) > MAX_ATOMS:
                            return list(found)
                        if not rule.existentials:
                            add(substitute(rule.head, match))
                        elif all(match[name] == SUBJECT for name in rule.frontier):
                            head = substitute(rule.head, match)
                            if homomorphism(head, target) is None:
                                add(named(head))
        return list(found)


def _remainders(constraint: Constraint, target: Target) -> Iterator[Atoms]:
    """For each term of a constraint that may be the subject, the atoms that the target does not supply."""
    body = constraint.body
    if is_disjointness(constraint):  # nearly all are, and they need no search
        missing = [predicate for predicate, _ in body if (SUBJECT,) not in target.rows.get(predicate, ())]
        if len(missing) < 2:
            yield tuple(Atom(predicate, (SUBJECT,)) for predicate in missing)
        return
    for term in dict.fromkeys(term for one in body if one.predicate in target.rows for term in one.terms):
        atoms = tuple(
            Atom(predicate, tuple(SUBJECT if each == term else each for each in terms)) for predicate, terms in body
        )
        supplied = [part for part in _branches(atoms) if homomorphism(part, target) is not None]
        if any(is_null(each) for part in supplied for one in part for each in one.terms):
            rest = tuple(one for one in atoms if not any(one in part for part in supplied))
            yield rest if is_variable(term) else (*rest, Atom(EQUALITY, (SUBJECT, term)))


def _branches(atoms: Atoms) -> list[list[Atom]]:
    """The smallest groups that share no variable."""
    groups: list[tuple[set[Term], list[Atom]]] = []
    for one in atoms:
        names, members = set(variables((one,))), [one]
        for group in [group for group in groups if group[0] & names]:
            groups.remove(group)
            names, members = names | group[0], group[1] + members
        groups.append((names, members))
    return [members for _, members in groups]
