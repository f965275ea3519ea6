"""Term maps as expressions over the columns of a row (R2RML, section 7)."""

import re

from dlgp.formats.r2rml.graph import RR, Arc, MappingGraph
from dlgp.formats.r2rml.logical_tables import RowPattern
from dlgp.logic.arithmetic import Undefined
from dlgp.logic.extended import Call, Expression
from dlgp.logic.functions import BUILT_IN, evaluate
from dlgp.logic.mapping_functions import SCHEME, DataError
from dlgp.logic.terms import XSD_STRING, Term, iri, iri_text, is_literal, is_null, string
from dlgp.logic.text_functions import filled_iri

_TERM_TYPES = {
    "subject": ("IRI", "BlankNode"),
    "predicate": ("IRI",),
    "object": ("IRI", "BlankNode", "Literal"),
    "graph": ("IRI",),
}
_LANGUAGE = r"(?:[A-Za-z]{2,3}|[xXiI](?=-))(?:-[A-Za-z0-9]{1,8})*"
"""BCP 47 allows longer first subtags, but has registered none."""
_PLAIN = r"(?:[^\\{}]|\\[\\{}])"


def term_expression(graph: MappingGraph, owner: Arc, row: RowPattern) -> Expression:
    """`owner` leads to a term map, or is a shortcut such as `rr:predicate`."""
    role = owner.name.removesuffix("Map")
    source = owner if role == owner.name else graph.one(owner, f"{role} map", "constant", "column", "template")
    if source.name not in ("column", "template"):
        return _constant(graph, owner, source, role)
    kind = _term_type(graph, owner.value, role, source)
    pieces, columns = _template(graph, source) if source.name == "template" else (["", ""], [graph.text(source)])
    if "" in columns:
        raise graph.error(source, "the name of a column is empty")
    values = [Call("natural", (row.variable(column),)) for column in columns]
    if source.name == "column":
        value: Expression = values[0]
    elif kind == "IRI":
        return _iri_template(graph, source, pieces, values)
    else:
        parts: list[Expression] = [string(pieces[0])]
        for one, piece in zip(values, pieces[1:], strict=True):
            parts += one, string(piece)
        kept = tuple(part for part in parts if part != '""') or ('""',)
        value = Call("concat" if kept[1:] else "str", kept)
    if kind == "IRI":
        return _absolute(graph, value)
    return Call("blank", (value,)) if kind == "BlankNode" else _literal(graph, owner.value, value)


def named(graph: MappingGraph, arc: Arc) -> Term:
    if is_literal(arc.value) or is_null(arc.value):
        raise graph.error(arc, f"the value of rr:{arc.name} must be an IRI here")
    return arc.value


def _constant(graph: MappingGraph, owner: Arc, source: Arc, role: str) -> Term:
    if role != "object" or not is_literal(source.value):
        return named(graph, source)
    try:  # R2RML gives a constant no language or datatype but its own; mappings that state one mean it
        return evaluate(_literal(graph, owner.value, source.value), {}, BUILT_IN)
    except DataError as error:
        raise graph.error(source, str(error)) from None


def _term_type(graph: MappingGraph, node: Term, role: str, source: Arc) -> str:
    marks = graph.all(node, "language", "datatype")
    kind = "Literal" if role == "object" and (marks or source.name == "column") else "IRI"
    if stated := graph.optional(node, "termType"):
        allowed = {iri(RR + name): name for name in _TERM_TYPES[role]}
        if not (kind := allowed.get(stated.value, "")):
            listed = " or ".join(f"rr:{name}" for name in allowed.values())
            raise graph.error(stated, f"the term type of this {role} map must be {listed}")
    if marks and kind != "Literal":
        raise graph.error(marks[0], f"only a literal can have an rr:{marks[0].name}")
    return kind


def _literal(graph: MappingGraph, node: Term, value: Expression) -> Expression:
    if (mark := graph.optional(node, "language", "datatype")) is None:
        return value
    if mark.name == "datatype":
        is_string = iri_text(named(graph, mark)) == XSD_STRING
        return Call("str", (value,)) if is_string else Call("typed", (value, mark.value))
    if not re.fullmatch(_LANGUAGE, tag := graph.text(mark)):
        raise graph.error(mark, f"{tag!r} is not a language tag", 'tags look like "en" and "pt-BR"')
    return Call("strlang", (value, string(tag)))


def _template(graph: MappingGraph, source: Arc) -> tuple[list[str], list[str]]:
    """The texts around the columns, and the columns."""
    text = graph.text(source)
    if not re.fullmatch(rf"(?:{_PLAIN}|\{{{_PLAIN}*+\}})*+", text):
        hint = r"braces enclose a column; write any other brace as \\{ or \\}, and a backslash as \\\\"
        raise graph.error(source, "this template has a stray brace or backslash", hint)
    parts = [""]
    for token in re.findall(r"(?s)\\?.", text):
        if token in ("{", "}"):
            parts.append("")
        else:
            parts[-1] += token[-1]
    return parts[::2], parts[1::2]


def _iri_template(graph: MappingGraph, source: Arc, pieces: list[str], values: list[Call]) -> Expression:
    """Values are percent-encoded, so the text alone nearly always tells whether the IRI is relative."""
    try:
        filled_iri(string("0".join(pieces)))
    except Undefined:
        hint = "for a text, add rr:termType rr:Literal; in an IRI, write a space as %20"
        raise graph.error(source, "this template has a character that no IRI may hold", hint) from None
    text = "{}".join(pieces)
    if not re.match(SCHEME, text):
        if re.match(SCHEME, "a".join(pieces)):
            return _absolute(graph, Call("iri", (string(text), *values)))
        if not graph.document.base:
            message = "a template gives relative IRIs, and they stay relative, since the mapping has no base"
            graph.warn("no-base", source.line, message, "add a line such as @base <http://example.org/> .")
        text = graph.document.base + text
    return Call("iri", (string(text), *values)) if values else iri(text)


def _absolute(graph: MappingGraph, value: Expression) -> Call:
    return Call("absolute", (value, string(base)) if (base := graph.document.base) else (value,))
