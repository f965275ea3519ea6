"""The constraints of a context (the paper's definition 1), and how they are read from a file."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from dlgp.chase.equality import Classes
from dlgp.inputs.reading import read_inputs
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atoms, Constraint, Predicate, Rule, Span, Statement
from dlgp.logic.normal_form import normal_rule, violation_query
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors

ALLOWED = (
    "a context holds rules with one body atom and one head atom (`q(X, Y) :- p(X).`), "
    "negative constraints (`! :- p(X), q(X).`) and keys (`Y = Z :- p(X, Y), p(X, Z).`)"
)


class Check(NamedTuple):
    """A constraint in normal form: positive if it has a head, a key if it has `ends`, and else negative."""

    statement: Rule | Constraint
    """As the user wrote it."""
    body: Atoms
    head: Atoms = ()
    ends: Row = ()

    @property
    def frontier(self) -> Row:
        return Rule(self.head, self.body).frontier

    @property
    def predicates(self) -> set[Predicate]:
        return {atom.predicate for atom in self.body + self.head}


def read_context(path: str) -> tuple[Program, list[Diagnostic]]:
    """The file's program and its warnings. Raises `InputError` for each statement that is no constraint."""
    program, diagnostics = read_inputs([path])
    in_bulk = [fact for source in program.sources for fact in [next(source.statements(), None)] if fact]
    faults: list[tuple[Statement, str]] = [(fact, "a context cannot hold facts") for fact in program.facts + in_bulk]
    faults += [(query, "a context cannot hold queries") for query in program.queries]
    faults += [(rule, fault) for rule in program.rules if (fault := _fault(rule))]
    diagnostics += sorted((_error(program, path, *fault) for fault in faults), key=lambda found: found.span)
    if has_errors(diagnostics):
        raise InputError(diagnostics)
    return program, diagnostics


def normal_checks(context: Program, tops: Collection[Predicate], classes: Classes) -> list[Check]:
    """The constraints over the representatives of equal names, without those that nothing can break."""
    checks = []
    for check in _checks(context, {*tops, *context.tops}):
        if any(atom.predicate == DOMAIN for atom in check.body) or not _ordinary(check.body):
            message = "this constraint is not set off by any fact, as its body only has equalities or @top"
            raise InputError([_error(context, "dlgp", check.statement, message)])
        if image := classes.rule(Rule(check.head, check.body)):
            ends = tuple(map(classes.find, check.ends))
            if len(set(ends)) == len(ends):
                checks.append(Check(check.statement, image.body, image.head, ends))
    return list(dict.fromkeys(checks))


def _checks(context: Program, tops: Collection[Predicate]) -> Iterator[Check]:
    for constraint in context.constraints:
        yield Check(constraint, violation_query(constraint, tops).body)
    for rule in context.rules:
        normal = normal_rule(rule, tops)
        if rule.equates:
            yield from (Check(rule, normal.body, ends=atom.terms) for atom in normal.head)
        elif normal.head:
            yield Check(rule, normal.body, normal.head)


def _fault(rule: Rule) -> str:
    if not rule.equates:
        if len(rule.head) != 1:
            return f"a positive constraint has one head atom, and this rule has {len(rule.head)}"
        if len(rule.body) != 1:
            return f"a positive constraint has one body atom, and this rule has {len(rule.body)}"
    elif _ordinary(rule.head):
        return "a key has only equalities in its head"
    elif rule.existentials:
        return f"the variable {rule.existentials[0]} of this key is not in its body"
    return "" if _ordinary(rule.body) else "the body of a constraint needs an atom"


def _ordinary(atoms: Atoms) -> bool:
    return any(atom.predicate != EQUALITY for atom in atoms)


def _error(context: Program, path: str, statement: Statement, message: str) -> Diagnostic:
    span = statement.span or Span(path, 1)
    excerpt = "".join(context.texts.get(span.file, "").split("\n", span.line)[span.line - 1 : span.line])
    return Diagnostic("error", "bad-context", message, span, ALLOWED, excerpt)
