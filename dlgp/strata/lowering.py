"""Extended statements as pure ones, over internal predicates that `Definition`s fill.

    kept(O, P * Q) :- sale(O, P, Q), not refund(O).     kept(O, V) :- _defined1(O, V).
    adult(X, Y) :- child(X, Y), age(X, A), A >= 18.     adult(X, Y) :- child(X, Y), _defined2(X, A).

Invariant: a defined predicate holds no invented null. Where a head needs one, the rule keeps its atoms, and the
predicate only holds the constants that pass the tests.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from dlgp.analysis.positions import Node, position_graph, weakly_acyclic
from dlgp.logic.extended import (
    Aggregate,
    Argument,
    Assignment,
    BodyLiteral,
    Call,
    Comparison,
    ExtendedConstraint,
    ExtendedQuery,
    ExtendedRule,
    ExtendedStatement,
    Literals,
    Negation,
    TableAtom,
    aggregates_of,
    all_arguments,
    arguments_of,
    flattened,
    is_identity,
    make_atom,
    outputs_of,
    subexpressions,
    variables_in,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms, Constraint, Predicate, Query, Rule, Span, variables
from dlgp.logic.functions import BUILT_IN
from dlgp.logic.graphs import reachable, strong_components
from dlgp.logic.normal_form import normal_query, normal_rules
from dlgp.logic.program import Program
from dlgp.logic.safety import bindings, normal_statement
from dlgp.logic.terms import Row, Term, is_constant, is_variable
from dlgp.runtime.diagnostics import Diagnostic, InputError

TOP = Predicate("_top", 1)
"""Stands for `@top` in a program that computes values: the reasoner's `@top` would hold them, and must not."""


@dataclass(frozen=True, slots=True, eq=False)
class Definition:
    """The facts of an internal predicate: the outputs, under each match of literals in normal form."""

    predicate: Predicate
    outputs: tuple[Argument, ...]
    literals: Literals
    statement: ExtendedStatement
    """As the user wrote it."""

    def reads(self) -> set[Predicate]:
        return {EQUALITY, *(one.predicate for one, _ in flattened(self.literals) if isinstance(one, Atom))}


class Lowering:
    def __init__(self, program: ExtendedProgram) -> None:
        pure = program.pure
        self.definitions: dict[Predicate, Definition] = {}
        self.written: dict[str, ExtendedStatement] = {}
        """Each extended statement, by the label of the pure one that stands for it."""
        self.has_own_top = bool(pure.tops) and any(map(_makes_values, program.rules))
        self._stated, self._tops = program.all_rules(), pure.tops
        self._numbers = count(1)
        outlines = normal_rules([*pure.rules, *map(_outline, program.rules)], pure.tops)
        self.merges = any(rule.equates for rule in outlines) or any(pure.equalities())
        self._derived = {atom.predicate for rule in outlines for atom in rule.head}
        self._invents = any(rule.existentials for rule in outlines)
        self.may_be_endless = self._invents and not weakly_acyclic(outlines)
        self._affected: set[Node] = set()
        if self._invents:
            graph = position_graph(outlines)
            origins: list[Node] = [(DOMAIN, 0), *(node for node in graph if isinstance(node, int))]
            if self.may_be_endless:  # the bounded method gives no match with a stated null either
                origins += _open_positions(pure)
            self._affected.update(reachable(origins, graph))
        self._components = _components(outlines)
        self.rules = [self._pure_rule(rule) for rule in pure.rules] + [self._rule(rule, rule) for rule in program.rules]
        self.constraints = [replace(check, body=self._atoms(check.body)) for check in pure.constraints]
        self.constraints += map(self._constraint, program.constraints)

    def query(self, query: Query | ExtendedQuery) -> Query:
        if isinstance(query, Query):
            return replace(query, body=self._atoms(query.body))
        head = make_atom(Predicate("_answer", len(query.answer)), query.answer)
        (answer,), body = self._clause(ExtendedRule((head,), query.literals), query)
        return Query(answer.terms, body, query.label, query.span)

    @cached_property
    def growing(self) -> set[int]:
        """The `id`s of the rules that may compute new values for ever."""
        from dlgp.strata.growth import growing_values

        return {id(self._stated[growth.rule]) for growth in growing_values(self._stated)}

    def allows(self, facts: Program) -> bool:
        """Whether this lowering stays valid if the program gains these facts."""
        return not self.may_be_endless or self._affected.issuperset(_open_positions(facts))

    def doubtful(self, atoms: Atoms) -> set[Term]:
        """The variables that a match of the atoms may map to a null that some method does not show."""
        if not self._invents:
            return set()
        if self.merges:  # an invented null may come to stand for a stated one
            return set(variables(atoms))
        body = normal_query(Query(variables(atoms), atoms), self._tops)
        safe = {
            term
            for predicate, terms in body.body
            for place, term in enumerate(terms)
            if (predicate, place) not in self._affected and predicate != TOP
        }
        return {name for name, image in zip(variables(atoms), body.answer, strict=True) if image not in safe}

    def _atoms(self, atoms: Iterable[Atom]) -> Atoms:
        if not self.has_own_top:
            return tuple(atoms)
        kept = (atom for atom in atoms if atom.predicate not in self._tops or is_variable(atom.terms[0]))
        return tuple([Atom(TOP, atom.terms) if atom.predicate in self._tops else atom for atom in kept])

    def _literals(self, literals: Literals) -> Literals:
        found: list[BodyLiteral] = []
        for literal in literals:
            if isinstance(literal, Negation):
                found.append(Negation(self._literals(literal.literals)))
            else:
                found += self._atoms([literal]) if isinstance(literal, Atom) else [literal]
        return tuple(found)

    def _pure_rule(self, rule: Rule) -> Rule:
        if not self.has_own_top:
            return rule
        invented = tuple(Atom(TOP, (variable,)) for variable in rule.existentials)
        return replace(rule, head=rule.head + invented, body=self._atoms(rule.body))

    def _rule(self, rule: ExtendedRule, written: ExtendedStatement) -> Rule:
        return self._pure_rule(Rule(*self._clause(rule, written), self._label(written), written.span))

    def _constraint(self, constraint: ExtendedConstraint) -> Constraint:
        body = self._clause(ExtendedRule((), constraint.literals), constraint)[1]
        return Constraint(body, self._label(constraint), constraint.span)

    def _label(self, written: ExtendedStatement) -> str:
        label = f"_written{next(self._numbers)}"
        self.written[label] = written
        return label

    def _clause(self, rule: ExtendedRule, written: ExtendedStatement) -> tuple[Atoms, Atoms]:
        """A pure head and body."""
        if any(isinstance(literal, TableAtom) for literal, _ in flattened(rule.literals)):
            message = "an atom that names its columns cannot be evaluated yet"
            raise InputError([Diagnostic("error", "not-supported", message, written.span or Span("<input>", 1))])
        if aggregates_of(rule):
            return self._aggregation(rule, written)
        rule = normal_statement(rule)
        head = tuple(atom for atom in rule.head if isinstance(atom, Atom))
        # A violation is reported with the user's own facts, so what can cause one keeps its atoms.
        checks = isinstance(written, ExtendedConstraint) or any(map(is_identity, head))
        literals = self._sieved(self._literals(rule.literals), head, written, checks)
        atoms = tuple(literal for literal in literals if isinstance(literal, Atom))
        if len(atoms) == len(literals):
            return head, atoms
        bound = bindings(literals).bound
        frontier = tuple(name for name in variables(head) if name in bound)
        if isinstance(written, ExtendedQuery) or not (checks or self.doubtful(atoms).intersection(frontier)):
            return head, (self._define(frontier, literals, written),)
        tested = variables_in(arguments_of(Negation(tuple(one for one in literals if not isinstance(one, Atom)))))
        return head, (*atoms, self._define(tuple(name for name in tested if name in bound), literals, written))

    def _aggregation(self, rule: ExtendedRule, written: ExtendedStatement) -> tuple[Atoms, Atoms]:
        """The keys that hold no variable are computed afterwards, so that they do not make an empty group vanish."""
        (atom,), bound = rule.head, bindings(rule.literals).bound
        arguments = arguments_of(atom)
        inner = [one for one in arguments if isinstance(one, Aggregate) or bound.intersection(variables_in([one]))]
        grouping = make_atom(Predicate("_group", len(inner)), inner)
        normal = normal_statement(ExtendedRule((grouping,), rule.literals))
        literals = self._sieved(self._literals(normal.literals), (), written, False)
        taken = set(variables_in(arguments))
        fresh = (name for number in count(1) if (name := f"Total{number}") not in taken)
        names = tuple(next(fresh) for _ in inner)
        groups = self._define(outputs_of(normal), literals, written, names)
        head = make_atom(atom.predicate, (names[inner.index(one)] if one in inner else one for one in arguments))
        return self._clause(ExtendedRule((head,), (groups,)), written)

    def _sieved(self, literals: Literals, head: Atoms, written: ExtendedStatement, keep_atoms: bool) -> Literals:
        """Apply to an atom, before any join, the tests and negations that need no other.

        That also takes them out of a recursion, which is then pure. It is not done to a derived predicate if the body
        has constants to push into it, nor with a user's function, which may only be called on whole matches.
        """
        atoms = [one for one in literals if isinstance(one, Atom) and not is_identity(one)]
        if len(atoms) < 2:
            return literals
        bound, rest = bindings(literals).bound, list(literals)
        selective = any(is_constant(term) for one in literals if isinstance(one, Atom) for term in one.terms)
        recursive = {self._components.get(atom.predicate) for atom in head} - {None}
        for atom in dict.fromkeys(atoms):
            derived = atom.predicate in self._derived and selective
            if derived or self._components.get(atom.predicate) in recursive or atom.predicate in self._tops:
                continue
            own, doubtful = variables([atom]), self.doubtful((atom,))
            needs = {one: bound.intersection(variables_in(arguments_of(one))) for one in rest if self._is_early(one)}
            tests = tuple(one for one, names in needs.items() if names and names <= set(own) - doubtful)
            if tests:
                stays = keep_atoms or bool(doubtful)
                outputs = tuple(name for name in own if not stays or any(name in needs[one] for one in tests))
                sieve = self._define(outputs, (atom, *tests), written)
                rest = [sieve, *(one for one in rest if one not in tests and (stays or one != atom))]
        return tuple(rest)

    def _is_early(self, literal: BodyLiteral) -> bool:
        calls = {part.function for part in subexpressions(arguments_of(literal)) if isinstance(part, Call)}
        return isinstance(literal, Comparison | Negation) and calls <= (set() if self.merges else BUILT_IN.keys())

    def _define(
        self, outputs: tuple[Argument, ...], literals: Literals, written: ExtendedStatement, names: Row | None = None
    ) -> Atom:
        predicate = Predicate(f"_defined{next(self._numbers)}", len(outputs))
        self.definitions[predicate] = Definition(predicate, outputs, literals, written)
        return Atom(predicate, variables_in(outputs) if names is None else names)


def written_constants(program: ExtendedProgram) -> set[Term]:
    """Those of the rules, the constraints and the stated equalities."""
    found = {term for left, right, _ in program.pure.equalities() for term in (left, right)}
    return found.union(*map(constants_in, program.all_rules()), *map(constants_in, program.all_constraints()))


def constants_in(statement: Rule | Constraint | Query | ExtendedStatement) -> set[Term]:
    parts: list[Argument]
    if isinstance(statement, Rule | Constraint | Query):
        atoms = statement.head + statement.body if isinstance(statement, Rule) else statement.body
        parts = [term for atom in atoms for term in atom.terms]
        parts += statement.answer if isinstance(statement, Query) else ()
    else:
        parts = list(subexpressions(all_arguments(statement)))
    return {part for part in parts if isinstance(part, str) and is_constant(part)}


def _open_positions(program: Program) -> Iterator[Node]:
    """The positions where a stated fact may have a null. All those of a source count, to spare reading it."""
    for predicate, terms in (atom for fact in program.facts for atom in fact.atoms):
        yield from ((predicate, place) for place, term in enumerate(terms) if not is_constant(term))
    for predicate in (predicate for source in program.sources for predicate in source.predicates()):
        yield from ((predicate, place) for place in range(predicate.arity))


def _makes_values(rule: ExtendedRule) -> bool:
    return bool(aggregates_of(rule)) or any(isinstance(one, Assignment) for one in normal_statement(rule).literals)


def _outline(rule: ExtendedRule) -> Rule:
    """A pure rule that derives the same predicates from the same atoms, and puts nulls in the same positions."""
    rule = normal_statement(rule)
    atoms = [literal for literal in rule.literals if isinstance(literal, Atom)]
    computed = [literal.variable for literal in rule.literals if isinstance(literal, Assignment)]
    atoms += [Atom(Predicate("_computed", 1), (variable,)) for variable in computed]
    head = (
        Atom(atom.predicate, tuple(one if isinstance(one, str) else "0" for one in arguments_of(atom)))
        for atom in rule.head
    )
    return Rule(tuple(head), tuple(atoms))


def _components(rules: Iterable[Rule]) -> dict[Predicate, int]:
    edges: dict[Predicate, set[Predicate]] = {}
    for rule in rules:
        for atom in rule.head:
            edges.setdefault(atom.predicate, set()).update(one.predicate for one in rule.body)
    return {member: number for number, members in enumerate(strong_components(edges, edges)) for member in members}
