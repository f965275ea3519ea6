"""From the matches of a query's patterns to its rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from math import prod
from typing import NamedTuple

from dlgp.formats.sparql.tree import (
    Application,
    BasicPattern,
    Binding,
    InlineData,
    Projection,
    QueryNode,
    SparqlQuery,
    UnionPattern,
    in_scope,
    walk,
)
from dlgp.logic.columns import Spelling, in_order
from dlgp.logic.formulas import Span
from dlgp.logic.rdf_terms import decode_term
from dlgp.logic.terms import XSD, Row, Term, is_literal, is_null, is_variable
from dlgp.results.answers import MADE_BLANK, UNBOUND, OpenRows
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.runtime.limits import Budget
from dlgp.runtime.stops import Stop
from dlgp.sparql.graph import MatchGraph
from dlgp.sparql.matching import Matching, MatchTable, Repetition
from dlgp.sparql.oxigraph import OxigraphFailure, OxigraphJob, run_apart, run_here
from dlgp.sparql.terms import from_oxigraph, in_full
from dlgp.sparql.translation import Translation, constants_of

QUICK_STEPS, QUICK_CHARACTERS, QUICK_NODES = 200_000, 20_000, 60
"""A query within all of these is over at once, and is not worth a process."""
_WHOLE_DECIMAL = re.compile(rf'"(-?[0-9]+)"\^\^<{XSD}decimal>')


class Evaluated(NamedTuple):
    rows: Sequence[Row]
    stopped: Stop | None
    warnings: list[Diagnostic]


def evaluate(
    query: SparqlQuery, matching: Matching, tables: Mapping[MatchTable, Sequence[Row]], budget: Budget
) -> Evaluated:
    """The rows are in the query's order, or sorted if it has none. Those of a `CONSTRUCT` are triples."""
    repetitions = [step for steps in matching.steps.values() for step in steps if isinstance(step, Repetition)]
    nodes, span = list(walk(query.select)), query.span or Span("dlgp", 1)
    graph = MatchGraph(tables, constants_of(query), flat=bool(repetitions))
    job = OxigraphJob(Translation(query, matching, graph).text(), graph.text(), graph.has_blank_nodes, query.base)
    sizes = [*map(len, tables.values()), *(len(graph.terms) ** 2 for _ in repetitions)]
    sizes += [len(node[-1]) for node in nodes if isinstance(node, InlineData | UnionPattern)]
    is_short = len(job.query) < QUICK_CHARACTERS and len(nodes) < QUICK_NODES
    try:
        solutions = (
            run_here(job) if is_short and prod(size + 1 for size in sizes) < QUICK_STEPS else run_apart(job, budget)
        )
    except OxigraphFailure as failure:
        message = f"Oxigraph could not evaluate this query: {failure}"
        raise InputError([Diagnostic("error", "sparql-failed", message, span)]) from None
    rows = _decoded(solutions.tsv, query.select, graph)
    if query.template is not None:
        rows = in_order(list(dict.fromkeys(_triples(query, rows))))
    elif not any(map(_gives_order, nodes)):
        rows = in_order(rows)
    if any(map(is_null, set(chain.from_iterable(rows)))):
        rows = OpenRows(rows)
    warnings = [warning for node in nodes if isinstance(node, Application) for warning in _pattern_warnings(node)]
    warnings += () if query.graph else _unbound_warnings(query, span)  # the tree lacks what GRAPH holds
    if number := solutions.out_of_range:
        message = f"{number[:60]} has too many digits to compare or add, so rows may be missing or wrong"
        hint = "SPARQL has 64-bit integers and 18 decimal places here; a dlgp query has more"
        warnings.append(Diagnostic("warning", "number-out-of-range", message, span, hint))
    return Evaluated(rows, solutions.stopped, warnings)


def _gives_order(node: QueryNode) -> bool:
    return bool(node.rows if isinstance(node, InlineData) else isinstance(node, Projection) and node.order)


def _decoded(tsv: bytes, select: Projection, graph: MatchGraph) -> Sequence[Row]:
    header, *lines = tsv.decode().split("\n")[:-1] or [""]
    if not (select.columns and lines):
        return [()] * len(lines)
    made: dict[Term, Term] = {}

    def term(cell: str) -> Term:
        if not cell:
            return UNBOUND
        if (found := from_oxigraph(cell)) in graph.terms:
            return found
        if is_null(found):
            return made.setdefault(found, f"{MADE_BLANK}{len(made) + 1}")
        return f"{whole[1]}.0" if (whole := _WHOLE_DECIMAL.fullmatch(found)) else found

    titles, cells, spelling = header.split("\t"), "\t".join(lines).split("\t"), Spelling(term)
    columns = [map(spelling.__getitem__, cells[titles.index("?" + name) :: len(titles)]) for name in select.variables]
    rows = list(zip(*columns, strict=True))
    return list(dict.fromkeys(rows)) if select.distinct else rows  # a computed 1.0 may have met a stated one


def _triples(query: SparqlQuery, rows: Sequence[Row]) -> Iterator[Row]:
    """The template for each row, less the triples that have a gap or no property."""
    template = [tuple(map(decode_term, triple)) for triple in query.template or ()]
    blanks = list(dict.fromkeys(term for triple in template for term in triple if is_null(term)))
    for number, row in enumerate(rows):
        values = dict(zip(query.select.variables, row, strict=True))
        values |= {name: f"{MADE_BLANK}_{place}" for place, name in enumerate(blanks, number * len(blanks) + 1)}
        for triple in template:
            subject, verb, value = (values.get(term, UNBOUND if is_variable(term) else term) for term in triple)
            if UNBOUND not in (subject, value) and not (is_literal(subject) or is_literal(verb) or is_null(verb)):
                yield subject, verb, value


def _unbound_warnings(query: SparqlQuery, span: Span) -> Iterator[Diagnostic]:
    """SPARQL allows a variable that nothing binds, but it is nearly always a slip."""
    nodes, bound = list(walk(query.select)), set[Term]()
    for node in nodes:
        if isinstance(node, Projection):
            bound.update(name for name, expression in node.columns + node.keys if name != expression)
        elif isinstance(node, BasicPattern | Binding | InlineData):
            bound.update(in_scope(node))
    for variable, name in query.visible.items():
        if variable not in bound:
            yield Diagnostic("warning", "unbound-variable", f"nothing binds ?{name}", span, "check its spelling")


def _pattern_warnings(call: Application) -> Iterator[Diagnostic]:
    """A regular expression that Oxigraph cannot read is an error for each row, which SPARQL passes over in silence."""
    if call.function not in ("REGEX", "REPLACE") or not call.span:
        return
    given = [call.arguments[1], *call.arguments[2 if call.function == "REGEX" else 3 :]]
    texts = [in_full(part) for part in given if isinstance(part, str) and is_literal(part)]
    if len(texts) == len(given):
        probe = f'SELECT ?x {{ BIND(REGEX("", {", ".join(texts)}) AS ?x) FILTER(BOUND(?x)) }}'
        if run_here(OxigraphJob(probe, "", False, "")).tsv.count(b"\n") < 2:
            message = f"this regular expression cannot be read, so {call.function} fails on every row"
            yield Diagnostic("warning", "bad-regex", message, call.span, "there are no back-references or look-arounds")
