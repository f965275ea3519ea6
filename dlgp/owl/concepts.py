"""Class expressions and data ranges in negation normal form.

Every constructor here is monotone in its parts, so putting `TOP` for a part only weakens an axiom. That is how what
rules cannot say is left out soundly. Shared subexpressions stay shared.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Term
from dlgp.owl.data_ranges import DataRange, DataRanges
from dlgp.owl.model import LITERAL, NOTHING, THING, Expression, Node, Signature, node

MAX_SUCCESSORS = 16
"""Distinct successors cost an atom a pair."""


class Role(NamedTuple):
    name: Term
    inverse: bool = False


class Constructor(Enum):
    CLASS = auto()
    NOMINAL = auto()
    SELF = auto()
    NOT = auto()
    """Of one of the three above."""
    AND = auto()
    OR = auto()
    AT_LEAST = auto()
    """At least `count` successors are in the part."""
    ALL_BUT = auto()
    """All successors but `count` at most are in the part: `only` for 0, and `max` over the part's complement."""


@dataclass(slots=True, eq=False)
class Concept:
    form: Constructor
    parts: tuple["Concept", ...] = ()
    name: Term = ""
    """The class, the individual or the property."""
    inverse: bool = False
    count: int = 0
    negative: bool = False
    """Whether its complement is a union of conjunctive queries, and so can stand in rule bodies."""
    digest: str = ""
    """Set when a helper predicate needs a name."""

    @property
    def role(self) -> Role:
        return Role(self.name, self.inverse)


TOP = Concept(Constructor.AND, negative=True)
BOTTOM = Concept(Constructor.OR, negative=True)


def role(expression: Expression) -> Role:
    inverse = False
    while isinstance(expression, Node):
        expression, inverse = expression.args[0], not inverse
    return Role(expression, inverse)


def conjunction(parts: Iterable[Concept]) -> Concept:
    return _junction(Constructor.AND, parts, BOTTOM)


def disjunction(parts: Iterable[Concept]) -> Concept:
    return _junction(Constructor.OR, parts, TOP)


def nominal(individual: Term, positive: bool = True) -> Concept:
    return _signed(Concept(Constructor.NOMINAL, name=individual), positive)


def at_least(count: int, via: Role, part: Concept) -> Concept:
    if count == 0 or part is BOTTOM:
        return BOTTOM if count else TOP
    return Concept(Constructor.AT_LEAST, (part,), *via, count)


def all_but(count: int, via: Role, part: Concept) -> Concept:
    return (
        TOP
        if part is TOP
        else Concept(Constructor.ALL_BUT, (part,), *via, count, negative=count == 0 and part.negative)
    )


def _signed(atomic: Concept, positive: bool) -> Concept:
    return atomic if positive else Concept(Constructor.NOT, (atomic,), negative=True)


def _junction(form: Constructor, parts: Iterable[Concept], absorbing: Concept) -> Concept:
    flat: dict[Concept, None] = {}
    for part in parts:
        if part is absorbing:
            return absorbing
        flat.update(dict.fromkeys(part.parts if part.form is form else (part,)))
    if len(flat) < 2:
        return next(iter(flat), BOTTOM if absorbing is TOP else TOP)
    return Concept(form, tuple(flat), negative=all(part.negative for part in flat))


class Normaliser:
    """Brings expressions to normal form, and notes the data ranges that it meets."""

    def __init__(self, signature: Signature, definitions: Mapping[Term, Expression]) -> None:
        self.signature = signature
        self.ranges: dict[Predicate, DataRange] = {}
        self.met_unknown_datatype = self.met_unknown_facet = False
        self._ranges = DataRanges(definitions)
        self._names: dict[tuple[Term, bool], Concept] = {}
        self._predicates: dict[Term, Predicate | None] = {}
        self._nodes: dict[tuple[int, bool], tuple[Node, Concept]] = {}

    def start_axiom(self) -> None:
        self.met_unknown_datatype = self.met_unknown_facet = False
        self._nodes.clear()

    def plain_class(self, name: Term) -> Predicate | None:
        """The predicate of a class that has no meaning of its own, unlike `owl:Thing` or a datatype."""
        if name not in self._predicates:
            concept = self.concept(name)
            plain = concept.form is Constructor.CLASS and not self.signature.is_datatype(name)
            self._predicates[name] = Predicate(name, 1) if plain else None
        return self._predicates[name]

    def concept(self, expression: Expression, positive: bool = True) -> Concept:
        """The expression, or else its complement."""
        if isinstance(expression, str):
            return self._names.get((expression, positive)) or self._named(expression, positive)
        key = id(expression), positive
        if key not in self._nodes:
            self._nodes[key] = expression, self._built(expression, positive)
        return self._nodes[key][1]

    def _named(self, name: Term, positive: bool) -> Concept:
        if name in (THING.name, LITERAL, NOTHING.name):
            return TOP if positive == (name != NOTHING.name) else BOTTOM
        if self.signature.is_datatype(name):
            return self._data_range(name, positive)
        self.signature.classes.add(name)
        self._names[name, positive] = _signed(Concept(Constructor.CLASS, name=name), positive)
        return self._names[name, positive]

    def _data_range(self, expression: Expression, positive: bool) -> Concept:
        found = self._ranges[expression]
        self.met_unknown_datatype |= bool(found.landmarks.unknown)
        self.met_unknown_facet |= found.has_unknown_facet
        most, is_everything = found.bounds
        if is_everything or not most:
            return TOP if positive == is_everything else BOTTOM
        self.ranges[found.predicate] = found
        return _signed(Concept(Constructor.CLASS, name=found.predicate.name), positive)

    def _built(self, expression: Node, positive: bool) -> Concept:
        kind, args = expression
        every, some = (conjunction, disjunction) if positive else (disjunction, conjunction)
        if self.signature.is_data_range(expression):
            return self._data_range(expression, positive)
        match kind.removeprefix("Object").removeprefix("Data"):
            case "IntersectionOf":
                return every([self.concept(part, positive) for part in args])
            case "UnionOf":
                return some([self.concept(part, positive) for part in args])
            case "ComplementOf":
                return self.concept(args[0], not positive)
            case "OneOf":
                return some([nominal(str(individual), positive) for individual in args])
            case "HasSelf":
                return _signed(Concept(Constructor.SELF, (), *role(args[0])), positive)
            case "HasValue":
                value = nominal(str(args[1]), positive)
                return at_least(1, role(args[0]), value) if positive else all_but(0, role(args[0]), value)
            case "SomeValuesFrom" | "AllValuesFrom" if len(args) > 2:
                self.met_unknown_facet = True
                return TOP
            case "SomeValuesFrom":
                return self._minimum(1, args[0], args[1], positive)
            case "AllValuesFrom" if not positive and self.signature.is_data_range(args[1]):
                return self._minimum(1, args[0], node("DataComplementOf", args[1]), True)
            case "AllValuesFrom":
                part = self.concept(args[1], positive)
                return all_but(0, role(args[0]), part) if positive else at_least(1, role(args[0]), part)
        count, filler = int(str(args[0])), args[2] if len(args) > 2 else THING.name
        bounds = []
        if "Max" not in kind:
            bounds.append(self._minimum(count, args[1], filler, positive))
        if "Min" not in kind:
            bounds.append(self._minimum(count + 1, args[1], filler, not positive))
        return every(bounds)

    def _minimum(self, count: int, via: Expression, filler: Expression, positive: bool) -> Concept:
        if count == 0:
            return TOP if positive else BOTTOM
        if self.signature.is_data_range(filler) and self._ranges[filler].bounds[0] < count:
            return BOTTOM if positive else TOP
        if isinstance(filler, Node) and filler.kind == "DataOneOf" and len(filler.args) == count == 1:
            return self.concept(node("DataHasValue", via, filler.args[0]), positive)
        part = self.concept(filler, positive)
        return at_least(count, role(via), part) if positive else all_but(count - 1, role(via), part)
