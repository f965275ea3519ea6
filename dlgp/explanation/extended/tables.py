"""An atom that names its columns is explained as one over the rows that are read for it. Those need a name."""

from collections.abc import Mapping, Sequence

from dlgp.logic.formulas import Predicate
from dlgp.logic.tables import Cell, TableRead
from dlgp.logic.terms import Term, iri, iri_text


def readable_names(reads: Mapping[Predicate, Sequence[TableRead]]) -> dict[Term, Term]:
    """For each internal predicate, one that dlgp can write, such as `<people(name,age)>`."""
    names: dict[Term, Term] = {}
    for predicate, found in reads.items():
        if predicate.name.startswith("_") and found:
            read = found[0]
            columns = (read.column(output).name if isinstance(output, Cell) else "iri" for output in read.outputs)
            text = f"{'+'.join(iri_text(table.name) for table in read.tables)}({','.join(columns)})"
            while iri(text) in names.values():
                text += "'"
            names[predicate.name] = iri(text)
    return names
