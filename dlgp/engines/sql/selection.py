"""Selections as SQL. A session may encode terms in any order, so confidences are compared by their ranks."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from dlgp.engines.selection import Selection
from dlgp.engines.sql.layout import column_names, listed
from dlgp.engines.sql.select import Select
from dlgp.engines.sql.session import Dialect
from dlgp.logic.terms import Row, Term


def selected(
    dialect: Dialect, clause: Selection, matches: Select, excluded: Sequence[Select], levels: Mapping[Term, str]
) -> Select:
    """The outputs of the matches that pass the clause's tests, each followed by the rank of its weight, if it has one.

    `excluded` are the matches of the `unless` atoms. `levels` spells the confidences, in rising order.
    """
    cells = {term: f"l.c{place}" for place, term in enumerate(matches.terms, 1)}
    tests = [dialect.is_constant.format(cells[term]) for term in clause.constants]
    tests += [f"{cells[one]} <> {cells[other]}" for one, other in combinations(clause.constants, 2)]
    text = f"({matches.sql}) l"
    for number, rows in enumerate(excluded):
        agree = " AND ".join(f"{cells[term]} = r{number}.c{at}" for at, term in enumerate(rows.terms, 1)) or "1 = 1"
        if dialect.hash_joins and rows.terms:
            text += f" ANTI JOIN ({rows.sql}) r{number} ON {agree}"
        else:
            tests.append(f"NOT EXISTS (SELECT 1 FROM ({rows.sql}) r{number} WHERE {agree})")
    text += " WHERE " + " AND ".join(tests) if tests else ""
    outputs = [cells[term] for term in clause.output]
    ranks = {level: str(rank) for rank, level in enumerate(levels)}
    to_rank = {levels[level]: rank for level, rank in ranks.items()}
    weights = [ranks.get(term) or _case(cells[term], to_rank) for term in clause.weights]
    sql = _select([*outputs, *weights], text)
    if len(weights) > 1:
        columns = column_names(len(outputs) + len(weights))
        sql = _select([*columns[: len(outputs)], _least(columns[len(outputs) :])], f"({sql}) w")
    terms = clause.output + clause.weights[:1]
    return Select(sql, terms, matches.size, False)


def best(ranked: Select, levels: Mapping[Term, str]) -> Select:
    """Each output of `selected` once, with the confidence of its highest rank."""
    *outputs, rank = column_names(len(ranked.terms))
    grouped = f" GROUP BY {', '.join(outputs)}" if outputs else ""
    highest = _select([*outputs, f"max({rank})"], f"({ranked.sql}) g{grouped}")
    level = _case(rank, {str(number): spelled for number, spelled in enumerate(levels.values())})
    sql = _select([*outputs, level], f"({highest}) b" + ("" if outputs else f" WHERE {rank} IS NOT NULL"))
    return Select(sql, ranked.terms, ranked.size, True)


def multivalued_keys(table: str, pattern: Row, size: int) -> Select:
    """The keys, in the columns of `pattern`, that have more than one value: `HAVING count(*) > 1`."""
    columns = column_names(len(pattern))
    grouped = f" GROUP BY {', '.join(columns)}" if columns else ""
    counted = f"SELECT {', '.join([*columns, 'count(*) AS n'])} FROM {table}{grouped}"
    return Select(_select(columns, f"({counted}) g WHERE n > 1"), pattern, size, True)


def _select(cells: Sequence[str], rest: str) -> str:
    return f"SELECT {listed(cells)} FROM {rest}"


def _case(cell: str, images: Mapping[str, str]) -> str:
    return f"CASE {cell} {' '.join(f'WHEN {value} THEN {image}' for value, image in images.items())} END"


def _least(cells: Sequence[str]) -> str:
    """Databases disagree on the name of this function."""
    branches = (
        f"WHEN {' AND '.join(f'{cell} <= {other}' for other in cells[place + 1 :])} THEN {cell}"
        for place, cell in enumerate(cells[:-1])
    )
    return f"CASE {' '.join(branches)} ELSE {cells[-1]} END"
