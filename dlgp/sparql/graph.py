"""Tables of matches as an RDF graph, where each table has its own properties; and the patterns that read them back.

A row is one triple where RDF allows that. Any other is a node, with an edge for each column.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from dlgp.logic.columns import Spelling, columns_of, distinct_terms, in_batches, woven
from dlgp.logic.rdf_terms import NAMES
from dlgp.logic.terms import Row, Term, is_literal, is_null
from dlgp.runtime.limits import checkpoint
from dlgp.sparql.functions import is_out_of_range
from dlgp.sparql.matching import MatchTable
from dlgp.sparql.terms import in_full, normal_spellings


class MatchGraph:
    """`constants` are the query's. With `flat`, all is in the default graph, where paths look for their ends."""

    def __init__(self, tables: Mapping[MatchTable, Sequence[Row]], constants: Iterable[Term], *, flat: bool) -> None:
        self.tables = tables
        self._numbers = {table: number for number, table in enumerate(tables)}
        columns = {
            table: [set(distinct_terms(rows, at)) for at in range(len(table.variables))]
            for table, rows in tables.items()
        }
        self.terms = set(constants).union(*chain.from_iterable(columns.values()))
        self.literals = set(filter(is_literal, self.terms))
        self.out_of_range = set(filter(is_out_of_range, self.literals))
        self.verbatim = self.out_of_range.union(normal_spellings(self.literals))
        self.spelled = {term: in_full(term, term in self.verbatim) for term in self.terms}
        self.relative = {term for term, text in self.spelled.items() if text.startswith(NAMES, 1) and text[0] == "<"}
        self.has_blank_nodes = any(map(is_null, self.terms))
        self.terms_of: dict[Term, list[set[Term]]] = {}
        """The columns that each variable is in."""
        for table, found in columns.items():
            for variable, terms in zip(table.variables, found, strict=True):
                self.terms_of.setdefault(variable, []).append(terms)
        self._direct = {table for table, found in columns.items() if self._fits_a_triple(found, flat)}

    def text(self) -> str:
        """As N-Quads."""
        spelling, pieces = Spelling(lambda term: self.spelled.get(term, "")), []  # coded rows list other terms too
        for table, rows in self.tables.items():
            name, width, done = self._name(table), len(table.variables), 0
            for batch in in_batches(rows):
                checkpoint()
                columns = columns_of(batch, spelling)
                if table not in self._direct:
                    nodes = [f"{name[:-1]}r{number}>" for number in range(done, done + len(batch))]
                    pieces += [
                        woven([nodes, cells], ["", f" {name[:-1]}c{at}> ", " .\n"]) for at, cells in enumerate(columns)
                    ]
                elif width:
                    around = self._triple(name, ["\0"] * width, f"{{}} {name}") + " .\n"
                    pieces.append(woven(columns, around.split("\0")))
                else:
                    pieces.append(f"{name} {name} {name} .\n")
                done += len(batch)
        return "".join(pieces)

    def pattern(self, table: MatchTable) -> str:
        name, variables = self._name(table), ["?" + variable for variable in table.variables]
        if table in self._direct:
            return self._triple(name, variables, f"GRAPH {name} {{{{ {{}} }}}}") + " ."
        return " ".join(
            f"?_row{self._numbers[table]} {name[:-1]}c{at}> {variable} ." for at, variable in enumerate(variables)
        )

    def step(self, table: MatchTable) -> str:
        """The property path from the first column of a table to its second."""
        name = self._name(table)
        return name if table in self._direct else f"(^{name[:-1]}c0>/{name[:-1]}c1>)"

    def _name(self, table: MatchTable) -> str:
        return f"<dlgp:{self._numbers[table]}>"

    def _triple(self, name: str, cells: Sequence[str], in_graph: str) -> str:
        """Three cells are a triple in the table's own graph. Fewer share theirs with the table's name."""
        if len(cells) == 3:
            return in_graph.format(" ".join(cells))
        return f"{cells[0] if cells[1:] else name} {name} {cells[-1] if cells else name}"

    def _fits_a_triple(self, columns: Sequence[set[Term]], flat: bool) -> bool:
        if len(columns) == 3:
            return not flat and self.literals.isdisjoint(columns[0] | columns[1]) and not any(map(is_null, columns[1]))
        return len(columns) < 2 or (len(columns) == 2 and self.literals.isdisjoint(columns[0]))
