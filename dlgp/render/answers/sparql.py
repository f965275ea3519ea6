"""Answers in SPARQL 1.1's JSON and CSV formats, and the triples of a `CONSTRUCT`."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dlgp.formats.rdf.writer import TurtleSpeller
from dlgp.logic.columns import Spelling, columns_of, in_batches, separated
from dlgp.logic.rdf_terms import encode_term
from dlgp.logic.terms import XSD_STRING, Row, Term, iri_text, is_literal, is_null, is_variable, literal_parts
from dlgp.render.answers.tables import column_titles, verdict
from dlgp.results.answers import UNBOUND, QueryResult, held_rows, listed_rows
from dlgp.sparql.terms import in_full


def sparql_json(results: Sequence[QueryResult]) -> Iterator[str]:
    """A line for each query. An `ASK` that is not settled has no `boolean`."""
    for answers in map(_as_table, results):
        if not answers.variables:
            settled = {"boolean": bool(answers.count)} if answers.count or answers.complete else {}
            yield json.dumps({"head": {}, **settled}) + "\n"
            continue
        names = _names(answers)
        yield f'{{"head": {{"vars": {json.dumps(names, ensure_ascii=False)}}}, "results": {{"bindings": ['
        keys, nodes = [json.dumps(name, ensure_ascii=False) + ": " for name in names], Spelling(_json_node)
        for place, batch in enumerate(in_batches(listed_rows(answers))):
            rows = zip(*columns_of(batch, nodes), strict=True)
            bound = (", ".join([key + node for key, node in zip(keys, row, strict=True) if node]) for row in rows)
            yield ", " * bool(place) + "{" + "}, {".join(bound) + "}"
        yield "]}}\n"


def sparql_csv(results: Sequence[QueryResult]) -> Iterator[str]:
    """A table for each query, with an empty line between tables."""
    fields = Spelling(_csv_field)
    for place, answers in enumerate(map(_as_table, results)):
        yield "\r\n" * bool(place)
        if not answers.variables:
            yield verdict(answers) + "\r\n"
            continue
        yield ",".join(_names(answers)) + "\r\n"
        yield from (separated(columns_of(batch, fields), ",", "", "\r\n") for batch in in_batches(listed_rows(answers)))


def triples_text(triples: Sequence[Row], speller: TurtleSpeller | None) -> Iterator[str]:
    """As Turtle, or with no speller as N-Triples."""
    spelling = Spelling(lambda term: speller.term(encode_term(term)) if speller else in_full(term))
    return (separated(columns_of(batch, spelling), " ", "", " .\n") for batch in in_batches(triples))


def _as_table(answers: QueryResult) -> QueryResult:
    """With its count or its confidences as a column, since the formats have no other place for them."""
    if (rows := held_rows(answers)) is None and answers.variables:
        return replace(answers, variables=("Count",), names=("count",), rows=[(str(answers.count),)], confidence=None)
    if answers.confidence is None or not answers.variables:
        return answers
    rows = [(*row, f"{value:.9f}") for row, value in zip(rows or (), answers.confidence, strict=True)]
    columns, names = (*answers.variables, "Confidence"), (*_names(answers), "confidence")
    return replace(answers, variables=columns, names=names, rows=rows, confidence=None)


def _names(answers: QueryResult) -> Sequence[str]:
    """Those of the SPARQL text. A dlgp query may repeat a variable, or have a constant for a column."""
    if answers.names and len(set(answers.names)) == len(answers.names):
        return answers.names
    variables = tuple([term if is_variable(term) else "Answer" for term in answers.variables])
    return column_titles(replace(answers, variables=variables, rows=None, confidence=None))


def _json_node(term: Term) -> str:
    if term == UNBOUND:
        return ""
    if is_null(term):
        node = {"type": "bnode", "value": term[2:]}
    elif not is_literal(term):
        node = {"type": "uri", "value": iri_text(term)}
    else:
        lexical, datatype, language = literal_parts(term)
        kind = {"xml:lang": language} if language else {} if datatype == XSD_STRING else {"datatype": datatype}
        node = {"type": "literal", "value": lexical, **kind}
    return json.dumps(node, ensure_ascii=False)


def _csv_field(term: Term) -> str:
    if term == UNBOUND:
        return ""
    text = term if is_null(term) else literal_parts(term).lexical if is_literal(term) else iri_text(term)
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text
