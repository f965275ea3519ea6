"""The outlines of extended statements."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from dlgp.logic.extended import (
    Argument,
    Assignment,
    Comparison,
    ExtendedQuery,
    ExtendedRule,
    Literals,
    Negation,
    TableAtom,
    arguments_of,
    subexpressions,
    variables_in,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.safety import normal_statement
from dlgp.logic.tables import Cell, TableRead
from dlgp.logic.terms import Term, is_variable
from dlgp.misses.outlines import Outline, answer_predicate


def extended_outline(
    written: ExtendedRule | ExtendedQuery,
    number: int,
    program: ExtendedProgram,
    reads: dict[Predicate, Sequence[TableRead]],
) -> Outline:
    """`number` is a query's place among the queries. Each atom that names its columns gets an entry in `reads`."""
    fresh = (f"V#{at}" for at in count())
    totals: list[tuple[Term, tuple[Term, ...]]] = []

    def output(argument: Argument) -> Term:
        if isinstance(argument, str):
            return argument
        totals.append((next(fresh), variables_in([argument])))
        return totals[-1][0]

    def level(literals: Literals) -> Outline:
        body = [one for one in literals if isinstance(one, Atom)]
        tests = [one for one in literals if isinstance(one, Comparison | Assignment)]
        for atom in (one for one in literals if isinstance(one, TableAtom)):
            terms = {at: next(fresh) for at, term in enumerate(atom.arguments) if not is_variable(str(term))}
            tests += [Comparison("==", name, atom.arguments[at]) for at, name in terms.items()]  # it matches by value
            predicate = Predicate(f"_{atom.table}\t{atom.columns}", len(atom.columns))
            if predicate not in reads:
                reads[predicate] = _reads(atom, written, program)
            body.append(Atom(predicate, tuple(terms.get(at, str(term)) for at, term in enumerate(atom.arguments))))
        tested = [part for one in tests for part in subexpressions(arguments_of(one)) if isinstance(part, str)]
        negations = tuple(level(one.literals) for one in literals if isinstance(one, Negation))
        return Outline(written, (), tuple(body), tuple(tests), tuple(tested), negations)

    if isinstance(written, ExtendedRule):
        rule = normal_statement(written)
        head = [Atom(atom.predicate, tuple(map(output, arguments_of(atom)))) for atom in rule.head]
        literals = rule.literals
    else:
        query = normal_statement(written)
        head = [Atom(answer_predicate(number, len(query.answer)), tuple(map(output, query.answer)))]
        literals = query.literals
    return level(literals)._replace(head=tuple(head), totals=tuple(totals))


def _reads(atom: TableAtom, written: ExtendedRule | ExtendedQuery, program: ExtendedProgram) -> list[TableRead]:
    """An `@table` is not read, since its first row may take all the work of its SELECT."""
    from dlgp.transform.table_lookup import TableLookup

    if any(view.name == atom.table for view in program.views):
        return []
    places = TableLookup(replace(program, views=[])).places(atom, written)
    return [TableRead((table,), tuple(Cell(0, at) for at in columns)) for table, columns in places]
