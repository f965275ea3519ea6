"""What binds each variable of an extended statement, the safety check, and the normal form that rests on both.

A variable is bound by a positive atom, then by `=` with a bound term, then by `=` with an expression of bound
variables. Invariant: which literal binds what does not depend on the order of the literals.

In the normal form, the arguments of atoms and aggregates are plain terms, and no comparison has the operator `=`. The
literals of each level come in an order in which they can run: atoms; identities and assignments; tests; negations.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple, TypeVar

from dlgp.logic.extended import (
    Aggregate,
    Argument,
    Assignment,
    BodyLiteral,
    Call,
    Comparison,
    ComputedAtom,
    ExtendedQuery,
    ExtendedRule,
    ExtendedStatement,
    Literals,
    Negation,
    TableAtom,
    all_arguments,
    arguments_of,
    is_identity,
    make_atom,
    outputs_of,
    variables_in,
)
from dlgp.logic.formulas import Atom
from dlgp.logic.terms import Term, is_variable

Kind = TypeVar("Kind", bound=ExtendedStatement)


class Bindings(NamedTuple):
    bound: set[Term]
    """Those of the enclosing levels too."""
    binders: dict[int, BodyLiteral]
    """The identities and assignments that bind, by their index among the literals, in an order in which they can."""


def bindings(literals: Literals, outer: Collection[Term] = ()) -> Bindings:
    """What one level of a body binds, when the levels around it have bound `outer`."""
    bound = set(outer)
    candidates: list[tuple[str, int, Term, set[Term], BodyLiteral]] = []
    for index, literal in enumerate(literals):
        sides = arguments_of(literal)
        if is_identity(literal) or isinstance(literal, Assignment) or _is_open(literal):
            for target, source in (sides, sides[::-1]):
                if isinstance(target, str) and is_variable(target):
                    binder = Assignment(target, source) if isinstance(source, Call) else literal
                    rank = repr(source) if isinstance(source, Call) else ""  # identities first, then by their text
                    candidates.append((rank, index, target, set(variables_in([source])), binder))
        elif isinstance(literal, Atom | ComputedAtom | TableAtom):
            bound.update(variables_in(side for side in sides if isinstance(side, str)))
    candidates.sort(key=lambda candidate: candidate[:2])
    binders = {}
    while ready := next((one for one in candidates if one[2] not in bound and one[3] <= bound), None):
        _, index, target, _, binder = ready
        binders[index] = binder
        bound.add(target)
    return Bindings(bound, binders)


def _is_open(literal: BodyLiteral) -> bool:
    """Whether it is an `=` that may yet prove an assignment or a test."""
    return isinstance(literal, Comparison) and literal.operator == "="


def unsafe_variables(statement: ExtendedStatement) -> list[Term]:
    """Those that need a value, and that nothing binds. A plain variable of a head needs none: it is existential."""
    outputs = outputs_of(statement)
    needed = [one for one in outputs if not isinstance(one, str) or isinstance(statement, ExtendedQuery)]
    bound = bindings(statement.literals).bound
    unsafe = [*_unsafe(statement.literals, (), variables_in(outputs))]
    return list(dict.fromkeys(unsafe + [name for name in variables_in(needed) if name not in bound]))


def _unsafe(literals: Literals, outer: Collection[Term], outputs: Collection[Term] = ()) -> Iterator[Term]:
    bound = bindings(literals, outer).bound
    used = [variables_in(arguments_of(literal)) for literal in literals]
    uses = Counter([*outputs, *(name for names in used for name in names)])
    for literal, names in zip(literals, used, strict=True):
        if isinstance(literal, Negation):
            yield from (name for name in names if name not in bound and uses[name] > 1)
            yield from _unsafe(literal.literals, bound)
        else:
            yield from (name for name in names if name not in bound)


def normal_statement(statement: Kind) -> Kind:
    """An equivalent statement in normal form, for a safe one. An expression in a body's atom matches by `==`."""
    fresh = _fresh_variables(statement)
    lifted: list[BodyLiteral] = []

    def output(argument: Argument) -> Argument:
        if isinstance(argument, Aggregate):
            return Aggregate(argument.function, tuple([_lift(part, fresh, lifted) for part in argument.arguments]))
        return _lift(argument, fresh, lifted)

    if isinstance(statement, ExtendedRule):
        head = tuple([make_atom(atom.predicate, map(output, arguments_of(atom))) for atom in statement.head])
        statement = replace(statement, head=head)
    elif isinstance(statement, ExtendedQuery):
        statement = replace(statement, answer=tuple(map(output, statement.answer)))
    return replace(statement, literals=_normal_literals((*statement.literals, *lifted), (), fresh))


def _fresh_variables(statement: ExtendedStatement) -> Iterator[Term]:
    taken = set(variables_in(all_arguments(statement)))
    return (name for number in count(1) if (name := f"Value{number}") not in taken)


def _lift(argument: Argument, fresh: Iterator[Term], lifted: list[BodyLiteral]) -> Term:
    if isinstance(argument, str):
        return argument
    assert isinstance(argument, Call), "an aggregate stands only in a head or an answer"
    lifted.append(Comparison("=", variable := next(fresh), argument))
    return variable


def _normal_literals(literals: Literals, outer: Collection[Term], fresh: Iterator[Term]) -> Literals:
    atoms: list[BodyLiteral] = []
    others: list[BodyLiteral] = []
    for literal in literals:
        if isinstance(literal, ComputedAtom):
            atoms.append(Atom(literal.predicate, tuple([_lift(one, fresh, others) for one in literal.arguments])))
        elif isinstance(literal, TableAtom):
            atoms.append(replace(literal, arguments=tuple([_lift(one, fresh, others) for one in literal.arguments])))
        else:
            (atoms if isinstance(literal, Atom) and not is_identity(literal) else others).append(literal)
    bound, binders = bindings((*others, *atoms), outer)
    identities: list[BodyLiteral] = []
    tests: list[BodyLiteral] = []
    negations: list[BodyLiteral] = []
    for literal in (one for index, one in enumerate(others) if index not in binders):
        if isinstance(literal, Negation):
            negations.append(Negation(_normal_literals(literal.literals, bound, fresh)))
        elif isinstance(literal, Assignment):
            tests.append(Comparison("==", literal.variable, literal.expression))
        elif isinstance(literal, Comparison):
            tests.append(replace(literal, operator="==") if _is_open(literal) else literal)
        else:
            identities.append(literal)
    return (*atoms, *binders.values(), *identities, *tests, *negations)
