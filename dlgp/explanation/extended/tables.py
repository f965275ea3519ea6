"""An atom that names its columns is explained as one over the rows that are read for it. This leads back to it."""

import re
from collections.abc import Mapping, Sequence

from dlgp.explanation.findings import TableShown
from dlgp.logic.formulas import Predicate
from dlgp.logic.tables import Cell, TableRead
from dlgp.logic.terms import Term, iri, iri_text


def tables_shown(reads: Mapping[Predicate, Sequence[TableRead]]) -> dict[Term, TableShown]:
    """By the name of each internal predicate. Each read is of the cells of one table."""
    shown: dict[Term, TableShown] = {}
    for predicate, found in reads.items():
        if predicate.name.startswith("_") and found:
            read, table = found[0], found[0].tables[0].name
            columns = [
                (read.column(cell).name, read.outputs.index(cell) if cell in read.outputs else None)
                for cell in read.named
            ]
            titles = (read.column(cell).name for cell in read.outputs if isinstance(cell, Cell))
            text = f"{iri_text(table)}({','.join(re.sub(r'[^A-Za-z0-9]+', '_', title) for title in titles)})"
            while any(iri(text) == other.predicate for other in shown.values()):
                text += "'"
            shown[predicate.name] = TableShown(table, columns, iri(text))
    return shown
