"""Whether two statements differ only in the names of variables, the order of atoms and the sides of equalities."""

from collections import Counter, defaultdict

from dlgp.logic.formulas import EQUALITY, Fact, Query, Rule, Statement
from dlgp.logic.terms import Row, Term, is_variable

_Kind = tuple[object, ...]
"""What no renaming changes of an atom: its part of the statement, its predicate, its constants and its repeats."""


def alike(one: Statement, other: Statement) -> bool:
    if type(one) is not type(other):
        return False
    wanted, offered = _rows(one), _rows(other)
    if Counter(kind for kind, _ in wanted) != Counter(kind for kind, _ in offered):
        return False
    by_kind: dict[_Kind, list[Row]] = defaultdict(list)
    for kind, row in reversed(offered):  # so that the order as written is tried first
        by_kind[kind].append(row)
    pending: list[tuple[int, dict[Term, Term]]] = [(0, {})]
    while pending:
        done, renaming = pending.pop()
        if done == len(wanted):
            return True
        kind, row = wanted[done]
        for image in by_kind[kind]:
            pairs = dict(zip(row, image, strict=True))
            if all(renaming.get(term, name) == name for term, name in pairs.items()):
                extended = renaming | pairs
                if len(set(extended.values())) == len(extended):
                    pending.append((done + 1, extended))
    return False


def _rows(statement: Statement) -> list[tuple[_Kind, Row]]:
    """The variables of the answer and of each atom, an equality being read both ways."""
    parts = [statement.atoms if isinstance(statement, Fact) else statement.body]
    parts += [statement.head] if isinstance(statement, Rule) else []
    found: list[tuple[object, Row]] = [("answer", statement.answer)] if isinstance(statement, Query) else []
    for number, atoms in enumerate(parts):
        for predicate, terms in atoms:
            found += [((number, predicate), row) for row in (terms, terms[::-1])[: 1 + (predicate == EQUALITY)]]
    return [
        ((name, *(row.index(term) if is_variable(term) else term for term in row)), tuple(filter(is_variable, row)))
        for name, row in dict.fromkeys(found)
    ]
