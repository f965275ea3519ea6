"""Near misses in a large table of a database, which is too costly to sample.

The *keys* of a column are the terms that the statements would look up in it. The table is asked for the rows that hold
a key in the column's own spelling, such as the text "7" for the number 7.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from dlgp.formats.tables.cells import cell_term
from dlgp.formats.tables.typed_cells import SPELLERS, day_of, instant_of
from dlgp.logic.extended import Comparison
from dlgp.logic.formulas import Predicate
from dlgp.logic.graphs import reachable
from dlgp.logic.tables import Cell, Restriction, TableColumn, TableRead
from dlgp.logic.terms import Term, is_constant, is_variable, string
from dlgp.logic.text_functions import text_of
from dlgp.misses.outlines import Outline
from dlgp.misses.samples import FirstRows
from dlgp.misses.spellings import is_number, is_respelling

MOST_KEYS = 200


def probes(
    tables: Sequence[tuple[Predicate, TableRead]], outlines: Sequence[Outline], samples: Mapping[Predicate, FirstRows]
) -> Iterator[tuple[Predicate, TableRead]]:
    """Reads for the rows that a key would miss. There are none where keys are spelt as their columns spell them."""
    links, unsampled = _links(outlines), {predicate for predicate, _ in tables}
    for predicate, read in tables:
        for at, cell in enumerate(read.outputs):
            if not isinstance(cell, Cell):
                continue
            keys: set[Term] = set()
            for node in reachable([(predicate, at)], links):
                if isinstance(node, str):
                    keys.add(node)
                elif isinstance(holder := node[0], Predicate) and holder in samples and holder not in unsampled:
                    keys |= samples[holder].columns[int(node[1])]
            pairs = ((key, _as_cell(key, read.column(cell), read.typed)) for key in sorted(filter(is_constant, keys)))
            if others := frozenset(islice((own for key, own in pairs if is_respelling(key, own)), MOST_KEYS)):
                yield predicate, replace(read, restrictions=((cell, Restriction(others)),))


Node = Term | tuple[Predicate, int] | tuple[int, Term]
"""A constant, a place, or a variable with the number of its statement."""


def _links(outlines: Sequence[Outline]) -> dict[Node, list[Node]]:
    """For each node, those that a match may need to be the same term. A constant leads nowhere."""
    links: dict[Node, list[Node]] = {}

    def link(one: Node, other: Node) -> None:
        for start, end in ((one, other), (other, one)):
            if not isinstance(start, str):
                links.setdefault(start, []).append(end)

    for number, outline in enumerate(outlines):
        for part in outline.parts():
            for predicate, terms in part.head + part.body:
                for at, term in enumerate(terms):
                    link((predicate, at), (number, term) if is_variable(term) else term)
            for test in part.tests:
                if isinstance(test, Comparison) and test.operator in ("==", "!="):
                    sides = [side for side in (test.left, test.right) if isinstance(side, str)]
                    if len(sides) == 2 and not any(map(is_number, sides)):  # numbers compare by value
                        link(*((number, side) if is_variable(side) else side for side in sides))
    return links


def _as_cell(key: Term, column: TableColumn, typed: bool) -> Term:
    """The term of a cell with the key's text, or the key if the column can have no such cell."""
    text = text_of(key)
    if column.kind in ("integer", "decimal", "float"):
        return (SPELLERS["decimal"](text) or key) if is_number(text) and (typed or column.kind == "integer") else key
    if typed and ((column.kind == "date" and day_of(text)) or (column.kind == "timestamp" and instant_of(text))):
        return SPELLERS[column.kind](text) or key
    if column.kind in ("text", "uuid", "date") and text:
        return string(text) if typed else cell_term(text)
    return key
