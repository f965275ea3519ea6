"""The normal form that all reasoning starts from: `@top` and most equalities are compiled away.

In a normal body, an equality joins two different constants (only reasoning can tell whether they are equal), and a
`DOMAIN` atom holds a variable of the head or answer that no other atom binds. In a normal head, there is no `@top`
atom, and an equality joins two different terms, neither of them existential.
"""

from collections.abc import Collection, Container, Iterable

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms, Constraint, Predicate, Query, Rule, substitute, variables
from dlgp.logic.terms import Term, is_variable


def solve_equalities(
    atoms: Iterable[Atom], fixed: Container[Term] = ()
) -> tuple[dict[Term, Term], list[tuple[Term, Term]]]:
    """Unify the sides of each equality. Returns the unifier, and the pairs of constants or fixed variables left."""
    parent: dict[Term, Term] = {}

    def find(term: Term) -> Term:
        while term in parent:
            term = parent[term]
        return term

    left_over = []
    for predicate, terms in atoms:
        if predicate == EQUALITY and (left := find(terms[0])) != (right := find(terms[1])):
            if is_variable(right) and right not in fixed:
                parent[right] = left
            elif is_variable(left) and left not in fixed:
                parent[left] = right
            else:
                left_over.append((left, right))
    return {term: find(term) for term in parent}, left_over


def normal_rules(rules: Iterable[Rule], tops: Collection[Predicate] = ()) -> list[Rule]:
    """The rules in normal form, without those that say nothing."""
    return [normal for rule in rules if (normal := normal_rule(rule, tops)).head]


def normal_rule(rule: Rule, tops: Collection[Predicate] = ()) -> Rule:
    """An equivalent rule in normal form. Its head is empty if it says nothing."""
    if _is_plain(rule.head, tops) and _is_plain(rule.body, tops):
        return rule
    unifier, tests = solve_equalities(rule.body)
    universal = {unifier.get(variable, variable) for variable in variables(rule.body)}
    head = substitute(rule.head, unifier)
    head_unifier, merges = solve_equalities(head, fixed=universal)
    head = substitute(_ordinary(head, tops), head_unifier) + _equalities(merges)
    needed = [variable for variable in variables(head) if variable in universal]
    return Rule(head, _normal_body(substitute(rule.body, unifier), tests, needed, tops), rule.label, rule.span)


def normal_query(query: Query, tops: Collection[Predicate] = ()) -> Query:
    if _is_plain(query.body, tops):
        return query
    unifier, tests = solve_equalities(query.body)
    answer = tuple(unifier.get(term, term) for term in query.answer)
    body = _normal_body(substitute(query.body, unifier), tests, filter(is_variable, answer), tops)
    return Query(answer, body, query.label, query.span)


def violation_query(constraint: Constraint, tops: Collection[Predicate] = ()) -> Query:
    """The Boolean query, in normal form, that holds exactly when the constraint is violated."""
    return normal_query(Query((), constraint.body, constraint.label, constraint.span), tops)


def domain_rules(predicates: Iterable[Predicate]) -> list[Rule]:
    """The rules that put every term of the predicates' facts into `DOMAIN`."""
    rules = []
    for predicate in sorted(set(predicates) - {DOMAIN, EQUALITY}):
        terms = tuple(f"X{index}" for index in range(predicate.arity))
        rules.append(Rule(tuple(Atom(DOMAIN, (term,)) for term in terms), (Atom(predicate, terms),), "@top"))
    return rules


def _is_plain(atoms: Atoms, tops: Collection[Predicate]) -> bool:
    for predicate, _ in atoms:  # noqa: SIM110 (a generator would double the cost on large rule sets)
        if predicate in (EQUALITY, DOMAIN) or predicate in tops:
            return False
    return True


def _ordinary(atoms: Atoms, tops: Collection[Predicate]) -> Atoms:
    return tuple(atom for atom in atoms if _is_plain((atom,), tops))


def _equalities(pairs: Iterable[tuple[Term, Term]]) -> Atoms:
    return tuple(dict.fromkeys(Atom(EQUALITY, pair) for pair in pairs))


def _normal_body(
    atoms: Atoms, tests: list[tuple[Term, Term]], needed: Iterable[Term], tops: Collection[Predicate]
) -> Atoms:
    body = _ordinary(atoms, tops)
    bound = set(variables(body))
    ranging = tuple(Atom(DOMAIN, (variable,)) for variable in dict.fromkeys(needed) if variable not in bound)
    return body + ranging + _equalities(tests)
