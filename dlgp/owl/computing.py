"""Where ontologies meet extended rules: SWRL rules that compute, and ranges on the values that any rule computes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from dlgp.logic.extended import Call, Comparison, ExtendedConstraint, ExtendedQuery, ExtendedRule, ExtendedStatement
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Query
from dlgp.logic.functions import Function
from dlgp.logic.terms import Term, is_literal
from dlgp.owl.data_values import LateTest
from dlgp.owl.semantics import TESTING, OwlSemantics

Extended = TypeVar("Extended", ExtendedRule, ExtendedConstraint, ExtendedQuery)


def plain_atoms(statement: ExtendedStatement) -> Atoms:
    return tuple(one for one in statement.literals if isinstance(one, Atom) and one.predicate != EQUALITY)


def by_value(statement: Extended, ontologies: OwlSemantics) -> Extended:
    """With its `plain_atoms` as `ontologies` has them match, which must have been given them as a query."""
    atoms = plain_atoms(statement)
    changed = dict(zip(atoms, ontologies.matching(Query((), atoms)).body, strict=True))
    if all(old == new for old, new in changed.items()):
        return statement
    literals = tuple(changed.get(one, one) if isinstance(one, Atom) else one for one in statement.literals)
    return replace(statement, literals=literals)


def testing_rules(tests: Iterable[LateTest]) -> Iterator[tuple[ExtendedRule, Function]]:
    """The values that extended rules conclude are not known beforehand, so a function tests them as they come."""
    for number, test in enumerate(tests):
        (predicate, index), name = test.position, f"range {number}"
        terms = tuple(f"X{place}" for place in range(predicate.arity))

        def body(term: Term, test: LateTest = test) -> Term:
            return "true" if is_literal(term) and test.data_range.contains(term) is test.verdict else "false"

        literals = Atom(predicate, terms), Comparison("==", Call(name, (terms[index],)), "true")
        yield (
            ExtendedRule((Atom(test.conclusion, (terms[index],)),), literals, span=TESTING),
            Function(name, 1, 1, body),
        )
