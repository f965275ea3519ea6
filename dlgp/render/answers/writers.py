"""Answers in each format of text, as pieces that end to end make the whole. Each piece holds a batch of rows."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from dlgp.logic.columns import Facts, Spelling, columns_of, in_batches, separated, woven
from dlgp.logic.formulas import Fact, Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, iri, is_null, null, string
from dlgp.render.answers.exactness import exactness_json
from dlgp.render.answers.tables import answers_text, spelled_batches, summary, verdict
from dlgp.render.stops import sentence
from dlgp.results.answers import MADE_BLANK, UNBOUND, OpenRows, QueryResult, held_rows, listed_rows
from dlgp.runtime.diagnostics import DlgpError
from dlgp.syntax.writer import Writer


def answer_pieces(results: Sequence[QueryResult], to: str, count: bool) -> Iterator[str]:
    """`count` says that the answers were only counted. JSON is the list of each query's `answers_json`."""
    if to in ("csv", "tsv"):
        return _delimited(results, count, "," if to == "csv" else "\t")
    if to in ("turtle", "ntriples"):
        return _rdf(results, to)
    if to in ("sparql-json", "sparql-csv"):
        from dlgp.render.answers.sparql import sparql_csv, sparql_json

        return sparql_json(results) if to == "sparql-json" else sparql_csv(results)
    return {"text": _text, "json": _json, "dlgp": _dlgp}[to](results)


def _text(results: Sequence[QueryResult]) -> Iterator[str]:
    for place, answers in enumerate(results):
        if place and held_rows(answers) is not None:
            yield "\n"
        yield from answers_text(answers)


def _delimited(results: Sequence[QueryResult], count: bool, delimiter: str) -> Iterator[str]:
    """One table for each query, under its variables, with an empty line between tables."""
    from dlgp.formats.tables.cell_columns import field_spelling

    fields = field_spelling("answers" if delimiter == "," else "tsv")
    if count:
        yield f"query{delimiter}count\n"
        yield from (f"{fields[string(found.label)]}{delimiter}{found.count}\n" for found in results)
        return
    for place, answers in enumerate(results):
        if place:
            yield "\n"
        confidence = None if answers.confidence is None else list(map(decimal, answers.confidence))
        if not answers.variables:
            yield delimiter.join([verdict(answers), *(confidence or ())]) + "\n"
            continue
        header = [term if term[0].isupper() else fields[term] for term in answers.variables]
        yield delimiter.join(header + ["confidence"] * (confidence is not None)) + "\n"
        cells = _with_blank_nodes(fields) if isinstance(held_rows(answers), OpenRows) else fields
        for columns in spelled_batches(listed_rows(answers), [cells] * len(header), confidence):
            yield separated(columns, delimiter)


def _with_blank_nodes(fields: Spelling) -> Spelling:
    return Spelling(lambda term: term if is_null(term) and term != UNBOUND else fields[term])


def decimal(confidence: float) -> str:
    return f"{confidence:.9f}".rstrip("0").removesuffix(".")


def answers_json(answers: QueryResult) -> dict[str, Any]:
    found: dict[str, Any] = {"label": answers.label, "variables": list(answers.variables)}
    if (rows := held_rows(answers)) is not None:
        found["answers"] = list(map(list, rows.with_none if isinstance(rows, OpenRows) else rows))
    if answers.confidence is not None:
        found["confidence"] = list(answers.confidence)
    if answers.rejected is not None:
        from dlgp.render.answers.rejections import rejection_json

        found["rejected"] = list(map(rejection_json, answers.rejected))
    found |= {"count": answers.count, "complete": answers.complete, "strategy": answers.strategy}
    found |= exactness_json(answers.left_out)
    if answers.at_most is not None:
        found["at_most"] = answers.at_most
    if answers.open is not None:
        found["open"] = list(map(list, answers.open))
    if answers.unknown:
        gaps = [list(row) for row in OpenRows(answers.unknown.rows).with_none]
        found["unknown"] = {"rows": gaps, "complete": answers.unknown.is_all}
    return found if answers.complete else found | {"reason": sentence(answers.stopped)}


def _json(results: Sequence[QueryResult]) -> Iterator[str]:
    from dlgp.render.json_text import object_pieces

    yield "["
    for place, answers in enumerate(results):
        if place:
            yield ", "
        if (rows := held_rows(answers)) and answers.variables:
            yield from object_pieces(answers_json(replace(answers, rows=())) | {"answers": _json_rows(rows)})
        else:
            yield from object_pieces(answers_json(answers))
    yield "]"


def _json_rows(rows: Sequence[Row]) -> Iterator[str]:
    from json.encoder import encode_basestring

    strings = Spelling(encode_basestring)
    if isinstance(rows, OpenRows):
        strings = Spelling(lambda term: "null" if term == UNBOUND else encode_basestring(term))
    for place, batch in enumerate(in_batches(rows)):
        text = separated(columns_of(batch, strings), ", ", ", [", "]")
        yield text if place else "[" + text.removeprefix(", ")
    yield "]"


def _dlgp(results: Sequence[QueryResult]) -> Iterator[str]:
    """Each answer as a fact, whose predicate is the query's label."""
    writer = Writer(prefixes := _prefixes(results))
    yield from (line + "\n" for line in writer.header(Program(prefixes=prefixes)))
    for answers in results:
        yield _remark("%", answers)
        if answers.is_graph or isinstance(held_rows(answers), OpenRows):
            yield from (writer.statement(fact) + "\n" for fact in _linked_facts(answers))
            continue
        predicate, rows = _as_facts(answers)
        confidence = [f"{value:.9g}" for value in answers.confidence] if answers.confidence else None
        around = [writer.term(predicate.name) + "(", *[", "] * (predicate.arity - 1)]
        around += [").  % confidence ", "\n"] if confidence else [").\n"]
        for columns in spelled_batches(rows, [writer.spelling] * predicate.arity, confidence):
            yield woven(columns, around)


def _rdf(results: Sequence[QueryResult], to: str) -> Iterator[str]:
    """The same facts, as Turtle or N-Triples. The triples of a `CONSTRUCT` are written as they are."""
    from dlgp.formats.rdf.writer import TurtleSpeller, ntriples_text, turtle_text
    from dlgp.render.answers.sparql import triples_text

    yield from (_remark("#", answers) for answers in results)
    facts = (_as_facts(answers) for answers in results if not answers.is_graph)
    tables: Iterable[Facts] = ((name, batch) for name, rows in facts for batch in in_batches(rows))
    yield from turtle_text(tables, _prefixes(results)) if to == "turtle" else ntriples_text(tables)
    speller = TurtleSpeller(_prefixes(results)) if to == "turtle" else None
    for answers in results:
        if answers.is_graph:
            yield from triples_text(_own_nulls(answers), speller)


def _prefixes(results: Sequence[QueryResult]) -> dict[str, str]:
    return dict(results[0].prefixes) if results else {}


def _remark(sign: str, answers: QueryResult) -> str:
    return f"{sign} [{' '.join(answers.label.split())}] {summary(answers)}\n"


def _as_facts(answers: QueryResult) -> Facts:
    rows = _own_nulls(answers)
    predicate = Predicate(iri(answers.label), len(answers.variables) or 1)
    return predicate, rows if answers.variables else [("true",)] * len(rows)


def _own_nulls(answers: QueryResult) -> Sequence[Row]:
    """The rows, with a new null for each gap, and with none that another query has made too."""
    if not isinstance(rows := held_rows(answers) or (), OpenRows):
        return rows
    stem, gaps = answers.label.encode().hex(), itertools.count()

    def named(term: Term) -> Term:
        if term == UNBOUND:
            return null(f"gap{next(gaps)}_{stem}")
        return f"{term}_{stem}" if term.startswith(MADE_BLANK) else term

    return [tuple(map(named, row)) for row in rows]


def _linked_facts(answers: QueryResult) -> Iterator[Fact]:
    """Rows that share a blank node make one statement. Triples become the facts that reading them would give."""
    from dlgp.formats.grouping import statements_of
    from dlgp.formats.rdf.encoding import decode

    predicate, rows = _as_facts(answers)
    if not answers.is_graph:
        return statements_of([(predicate, list(rows))])
    try:
        atoms = list(decode((subject, verb, value) for subject, verb, value in rows))
    except ValueError as error:
        raise DlgpError(f"these triples cannot be written as dlgp: {error}") from None
    return statements_of((name, [row]) for name, row in atoms)
