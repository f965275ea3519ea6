"""SPARQL 1.1's queries. One that is conjunctive becomes a dlgp query, and any other stays a tree."""

import re
from collections.abc import Mapping

from dlgp.formats.sparql.conjunctive import conjunctive
from dlgp.formats.sparql.parser import QueryParser
from dlgp.formats.sparql.tree import Application, SparqlQuery, walk
from dlgp.logic.program import Program
from dlgp.logic.rdf_terms import NAMES, VOCABULARY
from dlgp.logic.terms import XSD
from dlgp.runtime.diagnostics import Diagnostic, InputError

_CASTS = "string boolean integer decimal float double dateTime date time duration dayTimeDuration yearMonthDuration"
_CAST_FUNCTIONS = [f"<{XSD}{name}>" for name in _CASTS.split()]


def read_sparql(
    text: str, file: str, *, prefixes: Mapping[str, str] = {}, base: str = "", triples: bool = False
) -> tuple[Program, list[Diagnostic]]:
    """With `triples`, each pattern is about a fact of `triple`. The `prefixes` need no declaration."""
    parser, program = QueryParser(text, file, prefixes, base, triples), Program(texts={file: text})
    try:
        while parser.cursor.token.kind:
            query = parser.query()
            if not (plain := conjunctive(query)):
                if parser.shared_blank:
                    raise parser.shared_blank
                _require_known_functions(query, text)
            program.add(plain or query)
    except InputError as error:
        return program, list(error.diagnostics)
    program.prefixes = {name: text for name, text in parser.terms.prefixes.items() if text not in (NAMES, VOCABULARY)}
    return program, []


def _require_known_functions(query: SparqlQuery, text: str) -> None:
    for node in walk(query.select):
        if isinstance(node, Application) and node.span and not re.fullmatch("[A-Z0-9_]+", node.function):
            if node.function not in _CAST_FUNCTIONS:
                message = f"the function {node.function} is unknown"
            elif len(node.arguments) != 1:
                message = f"a cast takes 1 argument, not {len(node.arguments)}"
            else:
                continue
            hint = "beside SPARQL's own there are the casts to XSD's " + _CASTS.replace(" ", ", ")
            line = re.split(r"\r\n?|\n", text)[node.span.line - 1]
            raise InputError([Diagnostic("error", "unknown-function", message, node.span, hint, line)])
