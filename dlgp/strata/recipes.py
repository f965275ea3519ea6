"""How a definition is computed: conjunctive queries for the reasoner, then steps on their answers.

Each connected part of a body is one query, so parts only meet in a step, where `==` can join them by value.
Where names are merged, each relation that a step reads holds all of them, and groups go by representatives.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count, permutations
from typing import NamedTuple

from dlgp.engines.steps import ABSENT, AntiJoin, Compute, Filter, Group, JoinWith, Known, Operation, Rename, Step, Total
from dlgp.logic.connection import connected_parts
from dlgp.logic.extended import (
    Aggregate,
    Assignment,
    BodyLiteral,
    Call,
    Comparison,
    Expression,
    Literals,
    Negation,
    arguments_of,
    flattened,
    is_identity,
    variables_in,
)
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Predicate, Query, substitute, variables
from dlgp.logic.normal_form import solve_equalities
from dlgp.logic.safety import bindings
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.strata.lowering import Definition, Lowering

_numbers = count(1)


def fresh_predicate(arity: int) -> Predicate:
    return Predicate(f"_rows{next(_numbers)}", arity)


class MergedNames(NamedTuple):
    """Two relations on the constants that have been merged."""

    representative: Predicate
    """Pairs of a name and its representative."""
    members: Predicate
    """Pairs of a representative and each name that it stands for, itself included."""


class Input(NamedTuple):
    """The answers to a query fill a predicate."""

    target: Atom
    """Its terms are those of the answer, and `ABSENT`."""
    query: Query
    waited: bool
    """Whether all the answers are needed first, as under `not` or an aggregate, where more can undo a result."""


class Recipe:
    def __init__(self, definition: Definition, lowering: Lowering, *, una: bool) -> None:
        self.definition = definition
        self.inputs: list[Input] = []
        self.steps: list[Step] = []
        """The last one fills the defined predicate, and the others temporary ones."""
        totals = [one for one in definition.outputs if isinstance(one, Aggregate)]
        self.waits_for_names = bool(totals) or any(
            negated or (isinstance(one, Comparison) and one.operator == "!=" and not una)
            for one, negated in flattened(definition.literals)
        )
        self.tested: dict[Input, set[Term]] = {}
        """For each input that is not negated, the variables that must be constants, or that are aggregated."""
        self._lowering = lowering
        self._variables = (f"Step#{number}" for number in count())
        self._sources: list[Atom] = []
        self.plan(None)

    def plan(self, names: MergedNames | None) -> None:
        """Make the steps, maybe anew. The inputs stay the same."""
        definition, self._names, self.steps = self.definition, names, []
        self._planned = iter(list(self._sources))
        totals = [one for one in definition.outputs if isinstance(one, Aggregate)]
        keys = tuple(one for one in definition.outputs if isinstance(one, str))
        optional = [set(variables_in([total])) for total in totals]
        chain = self._level(definition.literals, None, variables_in(keys), bool(totals), optional)
        values = self._grouped(chain, variables_in(keys), totals) if totals else {}
        output = tuple(values.get(one, one if isinstance(one, str) else "") for one in definition.outputs)
        # A chase would replace any other name, and a recursion would then find it new each round.
        output = tuple([self._canonical(chain, term) for term in output])
        self.steps.append(chain.step(Atom(definition.predicate, output)))
        atoms = {one for one in definition.literals if isinstance(one, Atom)}
        tested = chain.known.union(*optional)
        self.tested = {one: tested.intersection(one.query.answer) for one in self.inputs if atoms >= {*one.query.body}}

    def _level(
        self,
        literals: Literals,
        outer: "_Chain | None",
        wanted: Collection[Term],
        waited: bool,
        optional: Sequence[set[Term]] = (),
    ) -> "_Chain":
        """The matches of one level of a body. Each set of `optional` variables is wanted where it has constants."""
        given = set(outer.bound if outer else ())
        bound = bindings(literals, given).bound
        assigned = {one.variable for one in literals if isinstance(one, Assignment)}
        atoms = [one for one in literals if isinstance(one, Atom)]
        unifier, identities = solve_equalities(atoms, given | assigned)
        pending: list[BodyLiteral] = [one for one in literals if not isinstance(one, Atom)]
        pending += [Atom(EQUALITY, pair) for pair in identities]
        used = {*wanted, *given, *variables_in(arguments_of(Negation(tuple(pending))))}
        copies = {name: image for name, image in unifier.items() if name in used.union(*optional)}
        required = {unifier.get(name, name) for name in used}
        optional = [{unifier.get(name, name) for name in names} - required for names in optional]
        chains = [outer] if outer else []
        for part in connected_parts(substitute((atom for atom in atoms if not is_identity(atom)), unifier)):
            chain = self._input(tuple(part), required, optional, waited)
            if outer and not given.isdisjoint(chain.bound):
                self._join(outer, chain, ())
            else:
                chains.append(chain)
        chains = chains or [_Chain(None)]
        pending.sort(key=_urgency)
        while True:
            for name, image in list(copies.items()):
                for chain in [one for one in chains if image in one.bound or not is_variable(image)][:1]:
                    chain.bind(Rename(name, copies.pop(name)))
                    self._under_all_names(chain, name)
            ready = ((one, chain) for one in pending for chain in chains if _needs(one, bound) <= chain.bound.keys())
            if found := next(ready, None):
                pending.remove(found[0])
                self._apply(*found, bound)
            elif len(chains) > 1:
                self._join_two(chains, pending)
            else:
                assert not pending, "the statement is safe"
                return chains[0]

    def _input(self, atoms: Atoms, required: set[Term], optional: Sequence[set[Term]], waited: bool) -> "_Chain":
        """A chain that starts from the matches of the atoms, which the reasoner is asked for.

        A rewriting gives no answer with a null. So an optional variable that may be one is also left out of a second
        query, whose rows have `ABSENT` in its place.
        """
        columns = tuple(name for name in variables(atoms) if name in required.union(*optional))
        doubtful = self._lowering.doubtful(atoms).intersection(columns) - required
        if (source := next(self._planned, None)) is None:
            self._sources.append(source := Atom(fresh_predicate(len(columns)), columns))
            for absent in dict.fromkeys(frozenset(doubtful - names) for names in [set(), *optional]):
                target = source.substitute(dict.fromkeys(absent, ABSENT))
                self.inputs.append(Input(target, Query(variables([target]), atoms), waited))
        chain = _Chain(source, bound=dict.fromkeys(columns))
        for name in columns:
            self._under_all_names(chain, name)
        return chain

    def _join_two(self, chains: list["_Chain"], pending: list[BodyLiteral]) -> None:
        """Join two chains: two that `==` links if there are any, else two that some test needs together."""

        def links(one: _Chain, other: _Chain) -> dict[Comparison, tuple[Expression, Expression]]:
            return {
                test: (left, right)
                for test in pending
                if isinstance(test, Comparison) and test.operator == "=="
                for left, right in permutations((test.left, test.right))
                if one.bound.keys() >= set(variables_in([left])) and other.bound.keys() >= set(variables_in([right]))
            }

        def promise(pair: tuple[_Chain, ...]) -> tuple[int, bool]:
            tested = (set(variables_in(arguments_of(literal))) for literal in pending)
            return len(links(*pair)), any(all(not names.isdisjoint(one.bound) for one in pair) for names in tested)

        one, other = max(permutations(chains, 2), key=promise)
        found = links(one, other)
        pending[:] = [literal for literal in pending if literal not in found]
        equal = tuple((self._operand(one, left), self._operand(other, right)) for left, right in found.values())
        self._join(one, other, equal)
        chains.remove(other)

    def _join(self, chain: "_Chain", other: "_Chain", equal: tuple[tuple[Term, Term], ...]) -> None:
        chain.operations.append(JoinWith(self._settled(other, tuple(other.bound)), equal))
        chain.bound |= other.bound
        chain.known |= other.known

    def _settled(self, chain: "_Chain", columns: Row) -> Atom:
        if chain.source and not chain.operations and chain.source.terms == columns:
            return chain.source
        target = Atom(fresh_predicate(len(columns)), columns)
        self.steps.append(chain.step(target))
        return target

    def _apply(self, literal: BodyLiteral, chain: "_Chain", bound: set[Term]) -> None:
        match literal:
            case Assignment(variable, expression):
                chain.bind(Rename(variable, self._operand(chain, expression)))
                chain.known.add(variable)
            case Comparison("!=", left, right) if self._names:  # no two of their names may be equal
                sides = self._value(chain, left), self._value(chain, right)
                self._negate(chain, (Comparison("==", *sides),), variables_in(sides))
            case Comparison(operator, left, right):
                chain.operations.append(Filter(operator, self._operand(chain, left), self._operand(chain, right)))
            case Atom(_, (one, other)):
                chain.operations.append(Filter("=", self._canonical(chain, one), self._canonical(chain, other)))
            case Negation(literals):
                self._negate(chain, literals, tuple(sorted(_needs(literal, bound))))

    def _negate(self, chain: "_Chain", literals: Literals, shared: Row) -> None:
        chain.require_constants(shared)
        atoms = [one for one in literals if isinstance(one, Atom) and not is_identity(one)]
        if len(atoms) == len(literals) and len(connected_parts(atoms)) == 1:
            matches = self._input(tuple(atoms), set(shared), (), True)
            shared = tuple(matches.bound)
        else:  # it is tried on the rows so far
            if chain.operations:
                chain.source, chain.operations = self._settled(chain, tuple(chain.bound)), []
            outer = _Chain(self._settled(chain, shared), [], dict.fromkeys(shared), set(shared))
            matches = self._level(literals, outer, shared, True)
        chain.operations.append(AntiJoin(self._settled(matches, shared)))

    def _value(self, chain: "_Chain", expression: Expression) -> Term:
        if isinstance(expression, str):
            chain.require_constants([expression])
            return expression
        arguments = tuple([self._value(chain, argument) for argument in expression.arguments])
        chain.bind(Compute(variable := next(self._variables), expression.function, arguments))
        chain.known.add(variable)
        return variable

    def _operand(self, chain: "_Chain", expression: Expression) -> Term:
        """A term for the value under each of its names."""
        value = self._value(chain, expression)
        if not self._names:
            return value
        chain.bind(Rename(variable := next(self._variables), value))
        self._under_all_names(chain, variable)
        return variable

    def _under_all_names(self, chain: "_Chain", variable: Term) -> None:
        chain.operations += [Rename(variable, variable, pairs) for pairs in self._names or ()]

    def _canonical(self, chain: "_Chain", term: Term) -> Term:
        if not self._names:
            return term
        chain.bind(Rename(variable := next(self._variables), term, self._names.representative))
        return variable

    def _grouped(self, chain: "_Chain", keys: Row, aggregates: Sequence[Aggregate]) -> dict[object, Term]:
        """Group the rows. Returns the variable for each key and aggregate."""
        chain.require_constants(keys)
        values: dict[object, Term] = {key: self._canonical(chain, key) for key in keys}
        group, totals = tuple(values.values()), []
        after: list[Operation] = []
        for aggregate in dict.fromkeys(aggregates):
            terms = tuple(term for term in aggregate.arguments if isinstance(term, str))
            if aggregate.function not in ("min", "max"):
                terms = tuple([self._canonical(chain, term) for term in terms])
            variable = values[aggregate] = next(self._variables)
            if aggregate.function == "avg":
                total, number = next(self._variables), next(self._variables)
                totals += [Total(total, "sum", terms), Total(number, "count", terms)]
                after += [Filter("!=", number, "0"), Compute(variable, "/", (total, number))]
            else:
                totals.append(Total(variable, aggregate.function, terms))
        chain.operations += [Group(group, tuple(totals)), *after]
        return values


@dataclass(slots=True, eq=False)
class _Chain:
    """A step in the making."""

    source: Atom | None
    operations: list[Operation] = field(default_factory=list)
    bound: dict[Term, None] = field(default_factory=dict)
    known: set[Term] = field(default_factory=set)
    """The variables that are sure to be constants."""

    def bind(self, operation: Compute | Rename) -> None:
        self.operations.append(operation)
        self.bound[operation.variable] = None

    def require_constants(self, terms: Iterable[Term]) -> None:
        unsure = [term for term in terms if is_variable(term) and term not in self.known]
        self.operations += map(Known, unsure)
        self.known.update(unsure)

    def step(self, target: Atom) -> Step:
        return Step(target, self.source, tuple(self.operations))


def _needs(literal: BodyLiteral, bound: set[Term]) -> set[Term]:
    return bound.intersection(
        variables_in([literal.expression] if isinstance(literal, Assignment) else arguments_of(literal))
    )


def _urgency(literal: BodyLiteral) -> int:
    """What always has a value comes first, so that it can guard what may have none."""
    match literal:
        case Atom() | Comparison("==" | "!=", str(), str()):
            return 0
        case Comparison("==", Call("isnumeric" | "isiri" | "isliteral", (str(),))):
            return 0
        case Negation(literals) if all(isinstance(one, Atom) for one in literals):
            return 1
        case Comparison(_, str(), str()):
            return 2
    return 4 if isinstance(literal, Assignment) else 3
