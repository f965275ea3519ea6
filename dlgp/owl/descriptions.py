"""What the rules of an ontology say of any member of a class, found on one test individual.

The search is cut short, so it finds only true things, but not all of them. It does find all that follows by inclusions
and disjointness between named classes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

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


class Describer:
    def __init__(self, statements: Iterable[Rule | Constraint]) -> None:
        self._parents: dict[Predicate, list[Predicate]] = defaultdict(list)
        self._rules: dict[Predicate, list[Rule]] = defaultdict(list)
        """Each under the rarest predicate of its body."""
        self._constraints: dict[Predicate, list[Constraint]] = defaultdict(list)
        statements = list(statements)
        self._uses = Counter(one.predicate for each in statements for one in each.body)
        for statement in statements:
            self.add(statement)

    def add(self, statement: Rule | Constraint) -> None:
        predicates = dict.fromkeys(one.predicate for one in statement.body)
        if isinstance(statement, Constraint):
            for predicate in predicates:
                self._constraints[predicate].append(statement)
        elif is_inclusion(statement):
            self._parents[statement.body[0].predicate] += [one.predicate for one in statement.head]
        else:
            self._rules[min(predicates, key=self._uses.__getitem__)].append(statement)

    def superclasses(self, classes: Iterable[Predicate]) -> set[Predicate]:
        """The classes, and those that they are stated to be within."""
        return reachable(classes, self._parents)

    def description(self, atoms: Iterable[Atom]) -> list[Atom]:
        """What follows from atoms about `SUBJECT`. Only it is given further unnamed successors."""
        found: dict[Atom, None] = {}
        numbers = count()

        def add(new: Iterable[Atom]) -> None:
            for one in new:
                if one.predicate != EQUALITY and one not in found:
                    above = sorted(self.superclasses([one.predicate]))
                    found.update(dict.fromkeys(Atom(predicate, one.terms) for predicate in above))

        def named(new: Atoms) -> Atoms:
            return substitute(new, {name: null(str(next(numbers))) for name in variables(new)})

        add(named(tuple(atoms)))
        for _ in range(MAX_ROUNDS):
            known, target = len(found), Target(found)
            for rule in [rule for predicate in target.rows for rule in self._rules.get(predicate, ())]:
                if all(one.predicate in target.rows for one in rule.body):
                    for match in homomorphisms(rule.body, target):
                        if len(found) > MAX_ATOMS:
                            return list(found)
                        head = substitute(rule.head, match)
                        may_invent = all(match[name] == SUBJECT for name in rule.frontier)
                        if not rule.existentials or (may_invent and homomorphism(head, target) is None):
                            add(named(head))
            if len(found) == known:
                break
        return list(found)

    def exclusions(self, description: list[Atom]) -> list[Atoms]:
        """Bodies under which the description cannot be true of `SUBJECT`. An empty one says that it never is."""
        target = Target(description)
        constraints = dict.fromkeys(each for predicate in target.rows for each in self._constraints.get(predicate, ()))
        return list(dict.fromkeys(body for each in constraints for body in _remainders(each.body, target)))


def _remainders(body: Atoms, target: Target) -> Iterator[Atoms]:
    """For each term of a constraint that may be the subject, the atoms that the target does not supply."""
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
