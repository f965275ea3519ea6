"""Statements that are more than conjunctions: negation, tests, computed values, aggregates and named columns.

Invariant: nothing here has a `body` or is a `Program`, so a pass that assumes positive conjunctions cannot be given
one by accident. A statement that needs none of these forms is always a plain `Rule`, `Constraint` or `Query`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import field, replace
from typing import NamedTuple, TypeAlias

from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Span, Substitution
from dlgp.logic.records import record
from dlgp.logic.terms import Term, is_variable


@record()
class Call:
    """A function, named without its `#`, or an operator, named by its sign. With one argument, `-` negates."""

    function: str
    arguments: tuple["Expression", ...]


Expression: TypeAlias = Term | Call


@record()
class Aggregate:
    """It ranges over the distinct tuples of its arguments, and uses the first."""

    function: str
    arguments: tuple[Expression, ...]


Argument: TypeAlias = Expression | Aggregate


@record()
class ComputedAtom:
    """An atom with an argument that is no plain term."""

    predicate: Predicate
    arguments: tuple[Argument, ...]


@record()
class TableAtom:
    """An atom that names its columns: `table(column = TERM, ...)`. Each column has one argument."""

    table: Term
    columns: tuple[str, ...]
    arguments: tuple[Expression, ...]


@record()
class Comparison:
    """A test with `==`, `!=`, `<`, `<=`, `>` or `>=`. A function that stands alone is compared with `true`.

    As written, the operator may also be `=` beside a call. The normal form makes that an `Assignment` or `==`.
    """

    operator: str
    left: Expression
    right: Expression


@record()
class Assignment:
    """Binds a variable that nothing else binds. Only the normal form has these."""

    variable: Term
    expression: Call


@record()
class Negation:
    literals: tuple["BodyLiteral", ...]


BodyLiteral: TypeAlias = Atom | ComputedAtom | TableAtom | Comparison | Assignment | Negation
Literals: TypeAlias = tuple[BodyLiteral, ...]


@record()
class ExtendedRule:
    """A fact with a computed argument is a rule with no literals."""

    head: tuple[Atom | ComputedAtom, ...]
    literals: Literals
    label: str = field(default="", compare=False)
    span: Span | None = field(default=None, compare=False, repr=False)


@record()
class ExtendedConstraint:
    literals: Literals
    label: str = field(default="", compare=False)
    span: Span | None = field(default=None, compare=False, repr=False)


@record()
class ExtendedQuery:
    answer: tuple[Argument, ...]
    literals: Literals
    label: str = field(default="", compare=False)
    span: Span | None = field(default=None, compare=False, repr=False)


ExtendedStatement: TypeAlias = ExtendedRule | ExtendedConstraint | ExtendedQuery


class Import(NamedTuple):
    """`@import`. The path is relative to the file of the span."""

    path: str
    span: Span


class TableView(NamedTuple):
    """`@table`: a name for the result of a `SELECT` on the store."""

    name: Term
    select: str
    span: Span


def make_atom(predicate: Predicate, arguments: Iterable[Argument]) -> Atom | ComputedAtom:
    """A plain atom, if the arguments allow it."""
    listed = tuple(arguments)
    terms = tuple([argument for argument in listed if isinstance(argument, str)])
    return Atom(predicate, terms) if len(terms) == len(listed) else ComputedAtom(predicate, listed)


def is_identity(literal: BodyLiteral) -> bool:
    return isinstance(literal, Atom) and literal.predicate == EQUALITY


def arguments_of(literal: BodyLiteral) -> tuple[Argument, ...]:
    """In the order of the text. Those of a negation are those of all its literals."""
    match literal:
        case Atom():
            return literal.terms
        case Comparison():
            return literal.left, literal.right
        case Assignment():
            return literal.variable, literal.expression
        case Negation():
            return tuple([argument for inner in literal.literals for argument in arguments_of(inner)])
    return literal.arguments


def outputs_of(statement: ExtendedStatement) -> tuple[Argument, ...]:
    """The arguments of the head, or the answer terms."""
    if isinstance(statement, ExtendedRule):
        return tuple([argument for atom in statement.head for argument in arguments_of(atom)])
    return statement.answer if isinstance(statement, ExtendedQuery) else ()


def aggregates_of(statement: ExtendedStatement) -> list[Aggregate]:
    return [argument for argument in outputs_of(statement) if isinstance(argument, Aggregate)]


def subexpressions(arguments: Iterable[Argument]) -> Iterator[Argument]:
    """The arguments and all that they hold, in the order of the text."""
    for argument in arguments:
        yield argument
        if not isinstance(argument, str):
            yield from subexpressions(argument.arguments)


def variables_in(arguments: Iterable[Argument]) -> tuple[Term, ...]:
    """Each once, in order of appearance."""
    return tuple({part: None for part in subexpressions(arguments) if isinstance(part, str) and is_variable(part)})


def all_arguments(statement: ExtendedStatement) -> tuple[Argument, ...]:
    return outputs_of(statement) + arguments_of(Negation(statement.literals))


def flattened(literals: Literals, negated: bool = False) -> Iterator[tuple[BodyLiteral, bool]]:
    """The literals that are no negation, at any depth, each with whether it is under one."""
    for literal in literals:
        if isinstance(literal, Negation):
            yield from flattened(literal.literals, True)
        else:
            yield literal, negated


def substituted(statement: ExtendedStatement, substitution: Substitution) -> ExtendedStatement:
    """The image of a statement, local variables included. An assigned variable that gets a value is tested."""

    def expression(part: Expression) -> Expression:
        return substitution.get(part, part) if isinstance(part, str) else call(part)

    def call(part: Call) -> Call:
        return Call(part.function, tuple(map(expression, part.arguments)))

    def argument(part: Argument) -> Argument:
        if isinstance(part, Aggregate):
            return Aggregate(part.function, tuple(map(expression, part.arguments)))
        return expression(part)

    def atom(part: Atom | ComputedAtom) -> Atom | ComputedAtom:
        return make_atom(part.predicate, map(argument, arguments_of(part)))

    def literal(part: BodyLiteral) -> BodyLiteral:
        match part:
            case TableAtom():
                return replace(part, arguments=tuple(map(expression, part.arguments)))
            case Comparison():
                return Comparison(part.operator, expression(part.left), expression(part.right))
            case Assignment():
                return Comparison("=", expression(part.variable), call(part.expression))
            case Negation():
                return Negation(tuple(map(literal, part.literals)))
        return atom(part)

    literals = tuple(map(literal, statement.literals))
    if isinstance(statement, ExtendedRule):
        return replace(statement, head=tuple(map(atom, statement.head)), literals=literals)
    if isinstance(statement, ExtendedQuery):
        return replace(statement, answer=tuple(map(argument, statement.answer)), literals=literals)
    return replace(statement, literals=literals)


def renumbered(statement: ExtendedStatement) -> ExtendedStatement:
    """It is equal for statements that differ only in the names of their variables."""
    names = variables_in(all_arguments(statement))
    return substituted(statement, {name: f"V{number}" for number, name in enumerate(names)})
