"""An extended statement as a plain one, with one more atom, its condition, in place of all that is no atom.

    adult(P) :- age(P, A), A >= 18.        adult(P) :- age(P, A), _condition1(A).
    size(G, #count(X)) :- in(X, G).        size(G, Total1) :- _condition2(G, Total1).

Invariant: if each condition has the answers of its query for facts, the plain statements mean the same. Those facts
hold only constants, so the theory of existential rules applies to what is left.
"""

from itertools import count
from typing import NamedTuple

from dlgp.logic.extended import (
    Argument,
    ExtendedQuery,
    ExtendedRule,
    ExtendedStatement,
    Literals,
    Negation,
    aggregates_of,
    all_arguments,
    arguments_of,
    outputs_of,
    variables_in,
)
from dlgp.logic.formulas import CONDITION, Atom, Atoms, Constraint, Predicate, Query, Rule
from dlgp.logic.safety import bindings, normal_statement
from dlgp.logic.terms import Term


class Conditioned(NamedTuple):
    written: ExtendedStatement
    plain: Rule | Constraint | Query
    condition: Atom
    query: ExtendedQuery
    """Its answers are the facts of the condition."""

    @property
    def atoms(self) -> Atoms:
        """The positive atoms of the body, which `plain` lacks if there is an aggregate."""
        return tuple([literal for literal in self.query.literals if isinstance(literal, Atom)])

    @property
    def others(self) -> Literals:
        """The rest of the body, in normal form."""
        return tuple([literal for literal in self.query.literals if not isinstance(literal, Atom)])


def conditioned(written: ExtendedStatement, number: int) -> Conditioned:
    """`number` sets its condition apart from those of the other statements."""
    normal = normal_statement(written)
    bound = bindings(normal.literals).bound
    names: dict[Argument, Term] = {}
    if aggregates_of(written):
        # The outputs stay as written: in the normal form, a key such as `1 + 1` would make an empty group vanish.
        taken = set(variables_in([*all_arguments(written), *all_arguments(normal)]))
        fresh = (name for at in count(1) if (name := f"Total{at}") not in taken)
        for output in dict.fromkeys(outputs_of(written)):
            if not isinstance(output, str) or output in bound:
                names[output] = output if isinstance(output, str) else next(fresh)
        source, atoms = written, []
        literals = normal_statement(ExtendedQuery((), written.literals)).literals
    else:
        source, literals = normal, normal.literals
        atoms = [literal for literal in literals if isinstance(literal, Atom)]
        tested = variables_in(arguments_of(Negation(tuple(one for one in literals if not isinstance(one, Atom)))))
        names = {name: name for name in tested if name in bound}

    def terms(arguments: tuple[Argument, ...]) -> tuple[Term, ...]:
        return tuple([one if isinstance(one, str) else names[one] for one in arguments])

    condition = Atom(Predicate(f"{CONDITION}{number}", len(names)), tuple(names.values()))
    body, label, span = (*atoms, condition), written.label, written.span
    plain: Rule | Constraint | Query = Constraint(body, label, span)
    if isinstance(source, ExtendedRule):
        plain = Rule(tuple([Atom(one.predicate, terms(arguments_of(one))) for one in source.head]), body, label, span)
    elif isinstance(source, ExtendedQuery):
        plain = Query(terms(source.answer), body, label, span)
    return Conditioned(written, plain, condition, ExtendedQuery(tuple(names), literals, label, span))
