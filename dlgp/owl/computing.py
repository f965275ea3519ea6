"""Where ontologies meet extended rules: SWRL rules that compute, and ranges on the values that any rule computes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeGuard, TypeVar

from dlgp.logic.extended import (
    BodyLiteral,
    Call,
    Comparison,
    ExtendedConstraint,
    ExtendedQuery,
    ExtendedRule,
    Literals,
    Negation,
)
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Query
from dlgp.logic.functions import Function
from dlgp.logic.terms import Term, is_literal
from dlgp.owl.data_values import LateTest
from dlgp.owl.semantics import TESTING, OwlSemantics

Extended = TypeVar("Extended", ExtendedRule, ExtendedConstraint, ExtendedQuery)


def scopes(literals: Literals, outer: Atoms = ()) -> Iterator[Query]:
    """The atoms that must match together: those of a body, and those of each negation after all that are around it."""
    atoms = outer + tuple(filter(_is_plain, literals))
    yield Query((), atoms)
    for one in literals:
        if isinstance(one, Negation):
            yield from scopes(one.literals, atoms)


def by_value(statement: Extended, ontologies: OwlSemantics) -> Extended:
    """With its atoms as `ontologies` has them match, which must have been given its `scopes`."""

    def matching(literals: Literals, outer: Atoms) -> Literals:
        atoms = outer + tuple(filter(_is_plain, literals))
        moved = iter(ontologies.matching(Query((), atoms)).body[len(outer) :])
        inner = (Negation(matching(one.literals, atoms)) if isinstance(one, Negation) else one for one in literals)
        return tuple(next(moved) if _is_plain(one) else one for one in inner)

    literals = matching(statement.literals, ())
    return statement if literals == statement.literals else replace(statement, literals=literals)


def _is_plain(literal: BodyLiteral) -> TypeGuard[Atom]:
    return isinstance(literal, Atom) and literal.predicate != EQUALITY


def testing_rules(tests: Iterable[LateTest]) -> Iterator[tuple[ExtendedRule, Function]]:
    """The values that extended rules conclude are not known beforehand, so a function tests them as they come."""
    for test in tests:
        (predicate, index), name = test.position, f"is {'in' if test.verdict else 'outside'} {test.data_range.title}"
        terms = tuple(f"X{place}" for place in range(predicate.arity))

        def body(term: Term, test: LateTest = test) -> Term:
            return "true" if is_literal(term) and test.data_range.contains(term) is test.verdict else "false"

        literals = Atom(predicate, terms), Comparison("==", Call(name, (terms[index],)), "true")
        yield (
            ExtendedRule((Atom(test.conclusion, (terms[index],)),), literals, span=TESTING),
            Function(name, 1, 1, body),
        )
