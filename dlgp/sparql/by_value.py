"""Over an ontology, a variable joins literals by value. Oxigraph joins terms, so the matches are respelled to agree.

The first pattern that binds a variable keeps its spelling. A later one gets a row for each spelling that the first has
of its value. `VALUES` and subqueries come before the patterns of their group, wherever they stand.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

from dlgp.formats.sparql.tree import (
    BasicPattern,
    Binding,
    Exists,
    GroupPattern,
    InlineData,
    PatternElement,
    Projection,
    SetFunction,
    SidePattern,
    SparqlExpression,
    SparqlQuery,
    UnionPattern,
    operands,
)
from dlgp.logic.columns import distinct_terms
from dlgp.logic.formulas import Span
from dlgp.logic.rdf_terms import decode_term
from dlgp.logic.terms import Row, Term, is_literal
from dlgp.logic.values import value_of
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.sparql.matching import Matching, MatchTable

Bound: TypeAlias = dict[Term, set[Term]]
"""The literals that each variable may stand for so far."""


def joining_by_value(
    query: SparqlQuery, matching: Matching, tables: Mapping[MatchTable, Sequence[Row]]
) -> tuple[dict[MatchTable, Sequence[Row]], list[Diagnostic]]:
    """The tables, and a warning if `VALUES` or a subquery, which cannot be respelled, may miss a row."""
    respelling = _Respelling(matching, dict(tables))
    respelling.select(query.select)
    warnings = [
        Diagnostic(
            "warning",
            "joined-by-spelling",
            f"{one} and {other} have one value, but `VALUES` and subqueries join by spelling, so rows may be wrong",
            query.span or Span("dlgp", 1),
            "give the two sides different variables, and compare those in a FILTER with =",
        )
        for one, other in respelling.unjoined[:1]
    ]
    return respelling.tables, warnings


class _Respelling:
    """Each method returns what is bound after its part of the query."""

    def __init__(self, matching: Matching, tables: dict[MatchTable, Sequence[Row]]) -> None:
        self._steps, self.tables = matching.steps, tables
        self.unjoined: list[tuple[Term, Term]] = []

    def select(self, select: Projection) -> Bound:
        bound = self._element(select.where, _listed(select.values) if select.values else {})
        self._tests(select.expressions, bound)
        return {name: found for name, source in select.columns if (found := _chosen(source, bound))}

    def _element(self, element: PatternElement, bound: Bound) -> Bound:
        match element:
            case BasicPattern():
                for step in self._steps[element]:
                    bound = self._table(step, bound) if isinstance(step, MatchTable) else bound
            case GroupPattern():
                for inner in sorted(element.elements, key=_is_first, reverse=True):
                    bound = self._element(inner, bound)
                self._tests(element.filters, bound)
            case UnionPattern():
                branches = [self._element(branch, bound) for branch in element.branches]
                always = set(branches[0]).intersection(*branches)
                return {name: set[Term]().union(*(branch[name] for branch in branches)) for name in always}
            case SidePattern():
                self._element(element.group, bound)
            case Binding(name, expression):
                self._tests([expression], bound)
                return bound | {name: found} if (found := _chosen(expression, bound)) else bound
            case InlineData():
                return self._fixed(_listed(element), bound)
            case Projection():
                return self._fixed(self.select(element), bound)
        return bound

    def _fixed(self, given: Bound, bound: Bound) -> Bound:
        for name in sorted(given.keys() & bound.keys()):
            spellings = sorted(_spellings(given[name], bound[name]).items())
            self.unjoined += ((term, other) for term, others in spellings for other in others if other != term)
        return given | bound

    def _tests(self, expressions: Iterable[SparqlExpression], bound: Bound) -> None:
        for part in (part for expression in expressions for part in operands(expression)):
            if isinstance(part, Exists):
                self._element(part.group, bound)
            elif isinstance(part, SetFunction):
                self._tests(part.arguments, bound)

    def _table(self, table: MatchTable, bound: Bound) -> Bound:
        bound = dict(bound)
        for at, name in enumerate(table.variables):
            rows = self.tables[table]
            if name not in bound:
                bound[name] = set(filter(is_literal, distinct_terms(rows, at)))
            elif bound[name] and (others := _spellings(set(filter(is_literal, distinct_terms(rows, at))), bound[name])):
                spelled = ((*row[:at], term, *row[at + 1 :]) for row in rows for term in others.get(row[at], [row[at]]))
                self.tables[table] = list(dict.fromkeys(spelled))
        return bound


def _is_first(element: PatternElement) -> bool:
    if isinstance(element, GroupPattern) and len(element.elements) == 1:
        return _is_first(element.elements[0])
    return isinstance(element, InlineData | Projection)


def _chosen(expression: SparqlExpression, bound: Bound) -> set[Term]:
    """The literals that it may give, if it computes none of its own."""
    if isinstance(expression, SetFunction) and expression.function in ("MIN", "MAX", "SAMPLE"):
        expression = expression.arguments[0]
    if not isinstance(expression, str):
        return set()
    return {decode_term(expression)} if is_literal(expression) else bound.get(expression, set())


def _listed(data: InlineData) -> Bound:
    columns = {name: [row[at] for row in data.rows] for at, name in enumerate(data.variables)}
    return {
        name: {decode_term(cell) for cell in cells if cell and is_literal(cell)}
        for name, cells in columns.items()
        if all(cells)
    }


def _spellings(terms: Collection[Term], wanted: Collection[Term]) -> dict[Term, list[Term]]:
    """For each term whose value is among the wanted in another spelling, all those that it has there."""
    from dlgp.owl.datatypes import PLAIN_SPELLING, identity

    if all(map(re.compile(PLAIN_SPELLING).fullmatch, (*terms, *wanted))):
        return {}
    groups: dict[Hashable, list[Term]] = defaultdict(list)
    for term in sorted(wanted):
        if value := value_of(term):
            groups[identity(value)].append(term)
    found = ((term, groups.get(identity(value))) for term in terms if (value := value_of(term)))
    return {term: group for term, group in found if group and group != [term]}
