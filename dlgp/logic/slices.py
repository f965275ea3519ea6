"""The part of an extended program that some statements depend on."""

from collections.abc import Iterable
from dataclasses import replace

from dlgp.logic.extended import ExtendedStatement
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import DOMAIN, EQUALITY, Constraint, Predicate, Query, Rule, variables
from dlgp.logic.graphs import reachable
from dlgp.logic.stratification import AnyRule, reads


def read_predicates(statement: Rule | Constraint | Query | ExtendedStatement) -> set[Predicate]:
    if isinstance(statement, Rule | Constraint | Query):
        bound = variables(atom for atom in statement.body if atom.predicate != EQUALITY)
        ranges = len(bound) < len(variables(statement.body))  # as in `X = Y`, over all terms
        return {atom.predicate for atom in statement.body} | ({DOMAIN} if ranges else set())
    return {predicate for predicate, _ in reads(statement, una=True)}


def needed_predicates(
    program: ExtendedProgram, statements: Iterable[Constraint | Query | ExtendedStatement]
) -> set[Predicate]:
    """All that the statements read, however indirectly. Everything depends on equality, and `@top` on everything."""
    rules: list[AnyRule] = [*program.pure.rules, *program.rules]
    edges: dict[Predicate, set[Predicate]] = {}
    for rule in rules:
        read = read_predicates(rule)
        for atom in rule.head:
            edges.setdefault(atom.predicate, set()).update(read)
    everything = set(edges)
    edges |= dict.fromkeys([DOMAIN, *program.pure.tops], everything)
    return reachable([EQUALITY, *(one for statement in statements for one in read_predicates(statement))], edges)


def needed_rules(
    program: ExtendedProgram, statements: Iterable[Constraint | Query | ExtendedStatement]
) -> ExtendedProgram:
    """The facts, and the rules that the statements depend on. It has no constraint and no query."""
    needed = needed_predicates(program, statements)

    def is_needed(rule: AnyRule) -> bool:
        return any(atom.predicate in needed for atom in rule.head)

    pure = replace(program.pure, rules=list(filter(is_needed, program.pure.rules)), constraints=[], queries=[])
    return replace(program, pure=pure, rules=list(filter(is_needed, program.rules)), constraints=[], queries=[])
