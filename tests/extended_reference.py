"""The slow, obvious reasoner of `reference`, taught negation, tests, computed values and aggregates.

It works on statements as they are written, with strata of its own making, so it checks the normal form and
`stratify` too. It shares the values of functions with the product: those have tests of their own.
"""

from itertools import count, product
from typing import NamedTuple

from dlgp.logic.arithmetic import Undefined
from dlgp.logic.extended import (
    Aggregate,
    Assignment,
    Call,
    Comparison,
    ComputedAtom,
    ExtendedQuery,
    ExtendedRule,
    Negation,
    aggregates_of,
    all_arguments,
    arguments_of,
    flattened,
    outputs_of,
    subexpressions,
    variables_in,
)
from dlgp.logic.formulas import EQUALITY, Atom, Query, Rule, variables
from dlgp.logic.functions import BUILT_IN, aggregate, evaluate
from dlgp.logic.operands import compare
from dlgp.logic.program import Program
from dlgp.logic.terms import is_constant, is_null, is_variable
from tests.reference import close, consistent, holds, matches


class Outcome(NamedTuple):
    answers: list
    """A set of rows for each query. They are all there are only if the chase finished."""
    finished: bool
    consistent: bool
    warnings: set
    """Pairs of a code and a statement."""


class Cyclic(Exception):
    """The rules have no strata."""


def reason(program, *, rounds=8, size=400, functions=BUILT_IN, strata=None):
    """The restricted chase of each stratum in turn. `strata`, as lists of rules, may replace the reference's own."""
    pure = program.pure
    strata = naive_strata(program) if strata is None else strata
    world = _World(program, functions)
    finished = all(world.saturate(list(map(_extended, rules)), rounds, size) for rules in strata)
    queries = list(map(_extended, program.all_queries()))
    answers = [world.answers(query) if finished or is_monotone(query) else set() for query in queries]
    checked = [one for one in program.constraints if finished or is_monotone(one)]
    violated = any(list(world.solutions(one.literals, {}, one)) for one in checked)
    agrees = consistent(Program(constraints=pure.constraints, una=pure.una), world.atoms)
    return Outcome(answers, finished, agrees and not violated, world.warnings)


def is_monotone(statement):
    """Whether more facts, and more equalities, can only give it more matches."""
    return not _waits(statement) and not _has_unequal(statement)


def _waits(statement):
    return bool(aggregates_of(statement)) or any(negated for _, negated in flattened(statement.literals))


def _has_unequal(statement):
    return any(isinstance(one, Comparison) and one.operator == "!=" for one, _ in flattened(statement.literals))


def naive_strata(program):
    """Raise the level of each rule until nothing changes. One that passes the number of rules is in a cycle."""
    rules = list(map(_extended, [*program.pure.rules, *program.rules]))
    levels, changed = [0] * len(rules), True
    while changed:
        changed = False
        for (at, rule), (other, source) in product(enumerate(rules), repeat=2):
            derived = {atom.predicate for atom in source.head} - program.pure.tops
            steps = [
                int(negated or bool(aggregates_of(rule)))
                for literal, negated in flattened(rule.literals)
                if isinstance(literal, Atom | ComputedAtom) and literal.predicate in derived
            ]
            if EQUALITY in derived:
                steps.append(int(_waits(rule) or (_has_unequal(rule) and not program.pure.una)))
            if steps and levels[at] < levels[other] + max(steps):
                levels[at], changed = levels[other] + max(steps), True
                if levels[at] > len(rules):
                    raise Cyclic
    return [[rule for rule, own in zip(rules, levels, strict=True) if own == level] for level in sorted(set(levels))]


def _extended(statement):
    if isinstance(statement, Rule):
        return ExtendedRule(statement.head, statement.body)
    return ExtendedQuery(statement.answer, statement.body) if isinstance(statement, Query) else statement


class _Unknown(Exception):
    """A null stands where only a constant may."""


class _World:
    def __init__(self, program, functions):
        pure = program.pure
        self.functions, self.tops, self.warnings = functions, pure.tops, set()
        self.nulls = (f"_:r{n}" for n in count())
        atoms = {Atom(predicate, row) for predicate, rows in pure.batches() for row in rows}
        atoms |= {Atom(EQUALITY, (left, right)) for left, right, _ in pure.equalities()}
        clauses = [*map(_extended, [*pure.rules, *pure.queries]), *program.statements()]
        written = [part for one in clauses for part in subexpressions(all_arguments(one)) if isinstance(part, str)]
        written += [
            term for atom in [*atoms, *(a for one in pure.constraints for a in one.body)] for term in atom.terms
        ]
        self.named = set(filter(is_constant, written))
        self.settle(atoms | {Atom(EQUALITY, (term, term)) for term in [*self.named, next(self.nulls)]})

    def settle(self, atoms):
        """Close the atoms under equality and `@top`, which holds no value that was only computed."""
        terms = {term for atom in atoms for term in atom.terms if is_null(term) or term in self.named}
        self.atoms = close(atoms | {Atom(top, (term,)) for top in self.tops for term in terms}, ())
        self.names = {}
        for left, right in (atom.terms for atom in self.atoms if atom.predicate == EQUALITY):
            if is_constant(right):
                self.names.setdefault(left, set()).add(right)

    def same(self, term):
        return self.names.get(term, {term})

    def saturate(self, rules, rounds, size):
        for _ in range(rounds):
            before, atoms = self.atoms, set(self.atoms)
            for rule in rules:
                for row in sorted(self.outputs(rule)):
                    terms = iter(row)
                    head = [Atom(atom.predicate, tuple(next(terms) for _ in arguments_of(atom))) for atom in rule.head]
                    if len(atoms) <= size and not holds(head, atoms):
                        fresh = {variable: next(self.nulls) for variable in variables(head)}
                        atoms |= {atom.substitute(fresh) for atom in head}
            if len(atoms) > size:
                return False
            self.settle(atoms)
            if self.atoms == before:
                return True
        return False

    def answers(self, query):
        rows = {row for row in self.outputs(query) if all(map(is_constant, row))}
        return {same for row in rows for same in product(*map(self.same, row))}

    def outputs(self, statement):
        """The values of the head's arguments, or of the answer terms. An existential variable stays as it is."""
        outputs = outputs_of(statement)
        found = list(self.solutions(statement.literals, {}, statement))
        if aggregates_of(statement):
            return self.grouped(statement, found)
        rows = (self.attempt(statement, self.row, outputs, binding) for binding in found)
        return {row for row in rows if row is not None}

    def grouped(self, statement, found):
        outputs, wanted = outputs_of(statement), aggregates_of(statement)
        keys = [one for one in outputs if not isinstance(one, Aggregate)]
        bound = set(variables_in(arguments_of(Negation(statement.literals))))
        groups = {}
        if not bound.intersection(variables_in(keys)):
            found_key = self.attempt(statement, self.row, keys, {})
            groups = {} if found_key is None else {found_key: {one: set() for one in wanted}}
        for binding in found:
            parts = [keys, *(one.arguments for one in wanted)]
            rows = [self.attempt(statement, self.row, part, binding) for part in parts]
            if None in rows or not self.attempt(statement, self.known, rows[0]):
                continue
            for key in product(*map(self.same, rows[0])):  # merged names have one group
                group = groups.setdefault(key, {one: set() for one in wanted})
                for one, row in zip(wanted, rows[1:], strict=True):
                    if self.attempt(statement, self.known, row):
                        is_order = one.function in ("min", "max")
                        group[one].add(row if is_order else tuple(min(self.same(term)) for term in row))
        rows = set()
        for key, group in groups.items():
            values = {one: self.attempt(statement, aggregate, one.function, group[one]) for one in wanted}
            values |= dict(zip(keys, key, strict=True))
            rows.add(tuple(values[one] for one in outputs))
        return {row for row in rows if None not in row}

    def attempt(self, statement, action, *arguments):
        """None, with a warning, where the match is passed over. A null that has a name matches under that name."""
        try:
            return action(*arguments)
        except Undefined:
            self.warnings.add(("undefined-value", statement))
        except _Unknown as unknown:
            if not any(term in self.names for term in unknown.args):
                self.warnings.add(("unknown-skipped", statement))
        return None

    def known(self, terms):
        if nulls := list(filter(is_null, terms)):
            raise _Unknown(*nulls)
        return True

    def value(self, expression, binding):
        self.known([binding[name] for name in variables_in([expression])])
        return evaluate(expression, binding, self.functions)

    def row(self, arguments, binding):
        return tuple(binding.get(one, one) if isinstance(one, str) else self.value(one, binding) for one in arguments)

    def solutions(self, literals, outer, statement):
        """Each binding that extends `outer` and makes the literals true."""
        atoms, rest = [], []
        for literal in literals:
            if isinstance(literal, ComputedAtom):
                cells = [one if isinstance(one, str) else f"Cell{next(self.nulls)}" for one in literal.arguments]
                atoms.append(Atom(literal.predicate, tuple(cells)))
                pairs = zip(cells, literal.arguments, strict=True)
                rest += [Comparison("==", cell, one) for cell, one in pairs if cell != one]
            elif isinstance(literal, Assignment):
                rest.append(Comparison("=", literal.variable, literal.expression))
            else:
                assert isinstance(literal, Atom | Comparison | Negation), "the reference has no tables"
                (atoms if isinstance(literal, Atom) and literal.predicate != EQUALITY else rest).append(literal)
        for binding in matches(atoms, self.atoms, outer):
            yield from self.completed(rest, binding, statement)

    def completed(self, rest, binding, statement):
        """Bind by `=` for as long as something can be bound, and then test all that is left."""
        ready = [
            (isinstance(source, Call) * repr(source), at, target, source)
            for at, literal in enumerate(rest)
            if isinstance(literal, Atom) or (isinstance(literal, Comparison) and literal.operator == "=")
            for target, source in (arguments_of(literal), arguments_of(literal)[::-1])
            if isinstance(target, str) and is_variable(target) and target not in binding
            if set(variables_in([source])) <= set(binding)
        ]
        if ready:
            _, at, target, source = min(ready, key=lambda one: one[:2])
            for value in self.attempt(statement, self.row, [source], binding) or ():
                for name in self.same(value):
                    yield from self.completed(rest[:at] + rest[at + 1 :], binding | {target: name}, statement)
        elif loose := [one for one in rest if isinstance(one, Atom) and not set(variables([one])) <= set(binding)]:
            for wider in matches(loose, self.atoms, binding):  # only in a plain statement, where it ranges over all
                yield from self.completed(rest, wider, statement)
        elif all(self.attempt(statement, self.is_true, literal, binding, statement) for literal in rest):
            yield binding

    def is_true(self, literal, binding, statement):
        if isinstance(literal, Atom):
            left, right = literal.substitute(binding).terms
            return left == right or Atom(EQUALITY, (left, right)) in self.atoms
        if isinstance(literal, Negation):
            self.known([binding[name] for name in variables_in(arguments_of(literal)) if name in binding])
            return not list(self.solutions(literal.literals, binding, statement))
        pairs = product(self.same(self.value(literal.left, binding)), self.same(self.value(literal.right, binding)))
        if literal.operator in ("=", "==", "!="):
            return any(compare("==", *pair) for pair in pairs) == (literal.operator != "!=")
        # A pair of names that has no order must not hide another for which the test holds.
        return any(self.attempt(statement, compare, literal.operator, *pair) for pair in sorted(pairs))
