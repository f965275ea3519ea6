"""Atoms that name their columns, as ordinary atoms over internal predicates whose facts are `TableRead`s.

    ex:placed(#iri("http://e.org/{}", C), D) :- orders(customer = C, day = D, note = _).
    ex:placed(Value1, D) :- _table1(D, Value1).

A read also takes in the `#iri` templates over its columns, and the atoms that its database can join to it. So most
mappings become plain rules, which every method can use.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from dlgp.formats.tables.typed_cells import column_spelling
from dlgp.logic.arithmetic import Undefined
from dlgp.logic.extended import (
    Assignment,
    BodyLiteral,
    Call,
    Expression,
    ExtendedConstraint,
    ExtendedQuery,
    ExtendedRule,
    ExtendedStatement,
    Literals,
    Negation,
    TableAtom,
    all_arguments,
    flattened,
    subexpressions,
)
from dlgp.logic.formulas import Atom, Constraint, Predicate, Query, Rule
from dlgp.logic.safety import normal_statement
from dlgp.logic.tables import Cell, IriTemplate, NamedTable, TableRead
from dlgp.logic.terms import Term, is_variable
from dlgp.logic.text_functions import filled_iri, text_of
from dlgp.transform.natural_values import calls_in, with_sql_types

MOST_JOINED = 6
"""A longer join is left to the engine, which drops repeats and columns along the way."""

Clause: TypeAlias = Rule | Constraint | Query | ExtendedStatement
Places: TypeAlias = Sequence[tuple[NamedTable, Sequence[int]]]
"""The tables of an atom's name, each with the place of each column that the atom names."""


def names_columns(statement: Clause) -> bool:
    if isinstance(statement, Rule | Constraint | Query):
        return False
    return any(isinstance(literal, TableAtom) for literal, _ in flattened(statement.literals))


def named_tables(statements: Iterable[ExtendedStatement]) -> set[Term]:
    """The tables whose columns they name."""
    literals = (literal for statement in statements for literal, _ in flattened(statement.literals))
    return {literal.table for literal in literals if isinstance(literal, TableAtom)}


def normal_clause(clause: Clause) -> Clause:
    return clause if isinstance(clause, Rule | Constraint | Query) else normal_statement(clause)


def template_of(expression: Expression) -> tuple[str, tuple[Expression, ...]] | None:
    """The text and the keys of a call of `#iri` that always gives an absolute IRI."""
    if not (isinstance(expression, Call) and expression.function == "iri" and expression.arguments[1:]):
        return None
    text, *keys = expression.arguments
    if not isinstance(text, str) or is_variable(text) or ":" not in text_of(text):
        return None
    try:
        filled_iri(text, *("0" for _ in keys))
    except Undefined:
        return None
    return text_of(text), tuple(keys)


class TableLowering:
    def __init__(self, find: Callable[[TableAtom, ExtendedStatement], Places], *, joins: bool, templates: bool) -> None:
        """`joins` and `templates` say what a read may take in."""
        self._find, self._joins, self._templates = find, joins, templates
        self.predicates: dict[tuple[TableRead, ...], Predicate] = {}
        """The facts of each are the union of its reads."""

    def lowered(self, written: ExtendedStatement) -> Clause:
        statement = normal_statement(self._with_sql_types(written))
        uses = Counter(part for part in subexpressions(all_arguments(statement)) if isinstance(part, str))
        return _plain_if_possible(replace(statement, literals=self._level(statement.literals, uses, written)))

    def _with_sql_types(self, written: ExtendedStatement) -> ExtendedStatement:
        if "natural" not in calls_in(written):
            return written
        columns = {
            str(term): table.columns[place]
            for atom, _ in flattened(written.literals)
            if isinstance(atom, TableAtom)
            for table, places in self._find(atom, written)[:1]
            for term, place in zip(atom.arguments, places, strict=True)
        }
        return with_sql_types(written, columns)

    def _level(self, literals: Literals, uses: Counter[Term], written: ExtendedStatement) -> Literals:
        others: list[BodyLiteral] = [
            Negation(self._level(one.literals, uses, written)) if isinstance(one, Negation) else one
            for one in literals
            if not isinstance(one, TableAtom)
        ]
        atoms = [(one, self._find(one, written)) for one in literals if isinstance(one, TableAtom)]
        return (*[self._atom(group, others, uses) for group in self._groups(atoms)], *others)

    def _groups(self, atoms: list[tuple[TableAtom, Places]]) -> Iterator[list[tuple[TableAtom, Places]]]:
        while atoms:
            group = [atoms.pop(0)]
            for member in group:  # it grows meanwhile
                for other in [other for other in atoms if self._joins and _can_join(member, other)]:
                    if len(group) < MOST_JOINED:
                        atoms.remove(other)
                        group.append(other)
            yield group

    def _atom(self, group: list[tuple[TableAtom, Places]], others: list[BodyLiteral], uses: Counter[Term]) -> Atom:
        """One atom for the group. The `#iri` assignments that its read computes are removed from `others`."""
        own = Counter(str(term) for atom, _ in group for term in atom.arguments)
        templates: dict[Term, tuple[str, tuple[Expression, ...]]] = {}
        for one in list(others) if self._templates else ():
            if not (isinstance(one, Assignment) and (found := template_of(one.expression))):
                continue
            if all(isinstance(key, str) and is_variable(key) and key in own for key in found[1]):
                others.remove(one)
                templates[one.variable] = found
        inside = own + Counter(str(key) for _, keys in templates.values() for key in keys)
        shared = {term for term in own if uses[term] > inside[term]}
        variants = [[places[0] for _, places in group]] if group[1:] else [[place] for place in group[0][1]]
        built = [_read([atom for atom, _ in group], variant, shared, templates) for variant in variants]
        terms, reads = built[0][0], tuple(read for _, read in built)
        predicate = self.predicates.setdefault(reads, Predicate(f"_table{len(self.predicates) + 1}", len(terms)))
        return Atom(predicate, terms)


def _read(
    atoms: Sequence[TableAtom],
    places: Places,
    shared: set[Term],
    templates: dict[Term, tuple[str, tuple[Expression, ...]]],
) -> tuple[tuple[Term, ...], TableRead]:
    """The read, and the term for each of its outputs. A constant or a join stays there too, for the exact test."""
    read = TableRead(tuple(table for table, _ in places), ())
    cells: dict[Term, list[Cell]] = {}
    for number, (atom, (_, columns)) in enumerate(zip(atoms, places, strict=True)):
        for term, at in zip(atom.arguments, columns, strict=True):
            cells.setdefault(str(term), []).append(Cell(number, at))
    outputs: list[tuple[Term, Cell | IriTemplate]] = []
    joins = []
    for term, found in cells.items():
        if not is_variable(term):
            outputs += [(column_spelling(term, read.column(cell).kind), cell) for cell in found]
            continue
        tested = [found[0]]
        for place, cell in enumerate(found[1:], 1):
            column = read.column(cell)
            partners = [one for one in found[:place] if one.table != cell.table]
            partner = next((one for one in partners if read.host.joins(read.column(one), column)), None)
            if partner:
                joins.append((partner, cell))
            if not (partner and read.host.joins_exactly(read.column(partner), column)):
                tested.append(cell)
        if term in shared or tested[1:]:
            outputs += [(term, cell) for cell in tested]
    outputs += [
        (name, IriTemplate(text, tuple(cells[str(key)][0] for key in keys))) for name, (text, keys) in templates.items()
    ]
    named = tuple(sorted({cell for found in cells.values() for cell in found}))
    read = replace(read, outputs=tuple(output for _, output in outputs), named=named, joins=tuple(joins))
    return tuple(term for term, _ in outputs), read


def _can_join(left: tuple[TableAtom, Places], right: tuple[TableAtom, Places]) -> bool:
    (one, ((table, columns), *more)), (other, ((partner, places), *others)) = left, right
    if more or others or table.host is not partner.host:
        return False
    return any(
        term == twin and is_variable(str(term)) and table.host.joins(table.columns[at], partner.columns[place])
        for term, at in zip(one.arguments, columns, strict=True)
        for twin, place in zip(other.arguments, places, strict=True)
    )


def _plain_if_possible(statement: ExtendedStatement) -> Clause:
    body = tuple(one for one in statement.literals if isinstance(one, Atom))
    if len(body) < len(statement.literals):
        return statement
    match statement:
        case ExtendedConstraint():
            return Constraint(body, statement.label, statement.span)
        case ExtendedRule() if all(isinstance(atom, Atom) for atom in statement.head):
            head = tuple(atom for atom in statement.head if isinstance(atom, Atom))
            return Rule(head, body, statement.label, statement.span)
        case ExtendedQuery() if all(isinstance(term, str) for term in statement.answer):
            return Query(tuple(map(str, statement.answer)), body, statement.label, statement.span)
    return statement
