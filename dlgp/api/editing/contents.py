"""What the parts hold, in brief: how many statements, and which names."""

from collections.abc import Iterable
from itertools import islice

from dlgp.api.editing.dropping import AnyStatement
from dlgp.api.parts import ProgramPart
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Predicate, Query, Rule, Statement
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, is_constant
from dlgp.render.words import Sizes
from dlgp.runtime.diagnostics import InputError

SAMPLED_ROWS = 60_000
"""How many rows of a part's bulk facts are searched for constants to complete."""


def sizes_of(parts: Iterable[ProgramPart]) -> Sizes:
    each = (
        (len(part.program.facts) + part.bulk, len(one.all_rules()), len(one.all_constraints()), len(one.all_queries()))
        for part in parts
        for one in [part.stated]
    )
    return Sizes(*map(sum, zip(*each, strict=True)))


def outline_of(stated: ExtendedProgram) -> Program:
    """A plain program with the same predicates and terms in each statement. It does not mean the same."""
    if stated.is_pure:
        return stated.pure
    from dlgp.syntax.extended_checks import outlined

    return outlined(stated)


def atoms_in(statement: AnyStatement) -> Atoms:
    from dlgp.syntax.places import atoms_of

    if isinstance(statement, Statement):
        return atoms_of(statement)
    from dlgp.syntax.extended_checks import statement_outline

    return atoms_of(statement_outline(statement))


def all_atoms(program: Program) -> list[Atom]:
    clauses: list[Rule | Constraint | Query] = [*program.rules, *program.constraints, *program.queries]
    atoms = [one for fact in program.facts for one in fact.atoms]
    atoms += [one for rule in program.rules for one in rule.head]
    return atoms + [one for each in clauses for one in each.body]


def predicates_in(program: Program) -> set[Predicate]:
    return ({one.predicate for one in all_atoms(program)} | program.fact_predicates() | program.tops) - {EQUALITY}


def vocabulary(stated: ExtendedProgram) -> tuple[set[Predicate], set[Term]]:
    """The predicates, and the constants of all but the later rows of large tables."""
    program = outline_of(stated)
    terms = {term for one in all_atoms(program) for term in one.terms}
    for source in program.sources:
        rows = (row for _, batch in source.batches(None, "") for row in batch)
        try:
            terms.update(term for row in islice(rows, SAMPLED_ROWS // len(program.sources) + 1) for term in row)
        except InputError:  # the file has changed, which the next query will report
            continue
    return predicates_in(program), set(filter(is_constant, terms))
