"""Answers from weighted facts alone: each has the best, over its matches, of the minimum or the mean over the match."""

from collections.abc import Mapping, Sequence

from dlgp.context.conflicts import over
from dlgp.context.tables import Intermediates, Table, pattern, weight, weighted
from dlgp.context.trust import CERTAIN
from dlgp.engines.selection import Selection
from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, variables
from dlgp.logic.terms import Row, Term

WIDEST = 4
"""The most confidences that one join carries. It cannot merge the partial matches that differ only in those."""
DIGITS = 9

Graded = dict[Row, float]


def best_matches(tables: Intermediates, output: Row, atoms: Sequence[Atom]) -> Table:
    """A weighted table of the images of the output. The atoms are over weighted tables, and lack their weights."""
    while len(atoms) > WIDEST:
        first, rest = _first_join(tables, atoms)
        later = {*output, *variables(rest)}
        live = tuple(term for term in variables(first) if term in later)
        atoms = [Atom(_join(tables, live, first), live), *rest]
    return _join(tables, output, atoms)


def by_minimum(tables: Intermediates, query: Query, facts: Mapping[Predicate, Table]) -> Graded:
    table = best_matches(tables, query.answer, [Atom(facts[predicate], terms) for predicate, terms in query.body])
    answer = pattern(len(query.answer))
    rows = tables.engine.select([Query((*answer, weight()), (weighted(table, answer),))])
    values = {level: float(level) for level in tables.levels}
    return {row[:-1]: values[row[-1]] for row in rows}


def by_mean(tables: Intermediates, query: Query, facts: Mapping[Predicate, Table]) -> Graded:
    """Each atom of the query counts once. Sums are exact, so that a mean cannot miss the threshold by rounding."""
    body, width = tuple(dict.fromkeys(query.body)), len(query.answer)
    if not body:
        return {query.answer: 1.0}
    units = {level: int(level.replace(".", "")) for level in tables.levels}
    best: dict[Row, int] = {}
    budget = tables.engine.budget
    for row in tables.engine.select([Query((*query.answer, *map(weight, range(len(body)))), over(facts, body))]):
        if (total := sum(map(units.__getitem__, row[width:]))) > best.get(answer := row[:width], -1):
            best[answer] = total
        if budget.alarm:
            budget.check()
    return {answer: total // len(body) / 10**DIGITS for answer, total in best.items()}


def _join(tables: Intermediates, output: Row, atoms: Sequence[Atom]) -> Table:
    body = tuple(weighted(table, terms, number) for number, (table, terms) in enumerate(atoms))
    return tables.best(len(output), [Selection(output, body, tuple(map(weight, range(len(body)))) or (CERTAIN,))])


def _first_join(tables: Intermediates, atoms: Sequence[Atom]) -> tuple[Atoms, list[Atom]]:
    """A few atoms that are likely to have few matches together, and the others."""
    rest = list(atoms)
    chosen: list[Atom] = []
    bound: set[Term] = set()

    def cost(atom: Atom) -> tuple[bool, int, int]:
        free = len(set(variables([atom])) - bound)
        return free == len(atom.terms), free if bound else 0, tables.size(atom.predicate)

    while len(chosen) < WIDEST:
        chosen.append(rest.pop(rest.index(min(rest, key=cost))))
        bound.update(variables(chosen))
    return tuple(chosen), rest
