"""Triple patterns as atoms, and the SPARQL queries that are conjunctive as dlgp queries.

Two things that our SPARQL writer adds say nothing to us, and leave a query conjunctive: `FILTER(!isBlank(?answer))`,
and a `UNION` of two encodings of the same atom.
"""

from collections.abc import Sequence

from dlgp.formats.rdf.encoding import SAME_AS, TRIPLE, BrokenAtomNode, decode
from dlgp.formats.sparql.tree import (
    Application,
    BasicPattern,
    GroupPattern,
    PatternElement,
    SparqlQuery,
    TriplePattern,
    UnionPattern,
    walk,
)
from dlgp.logic.formulas import EQUALITY, Atom, Query, variables
from dlgp.logic.rdf_terms import TYPE, decode_term
from dlgp.logic.terms import Term, is_variable
from dlgp.runtime.diagnostics import Diagnostic, InputError


def conjunctive(query: SparqlQuery) -> Query | None:
    select, answer = query.select, query.select.variables
    if query.template is not None or select.limit is not None or select.offset or select.values:
        return None
    if select.expressions != list(answer) or (patterns := _patterns(select.where, answer, query.triples)) is None:
        return None
    body = tuple(dict.fromkeys(atoms_of(patterns, query.triples)))
    if not set(answer) <= set(variables(body)):
        return None
    unselected = tuple(
        (one, query.visible[one]) for one in variables(body) if one in query.visible and one not in answer
    )
    return Query(answer, body, query.label, query.span, query.names, unselected)


def is_atomic(pattern: TriplePattern, triples: bool) -> bool:
    """Whether the pattern is about one predicate. With `triples`, that is `triple`."""
    _, verb, value, _ = pattern
    return isinstance(verb, str) and (triples or not (is_variable(verb) or (verb == TYPE and is_variable(value))))


def atoms_of(patterns: Sequence[TriplePattern], triples: bool) -> list[Atom]:
    """The atoms of patterns that are atomic. The node of an atom with many arguments takes several."""
    listed = [(subject, str(verb), value) for subject, verb, value, _ in patterns]
    if triples:
        return [Atom(TRIPLE, tuple(map(decode_term, triple))) for triple in listed]
    stated = [Atom(EQUALITY, (decode_term(s), decode_term(o))) for s, verb, o in listed if verb == SAME_AS]
    try:
        return [Atom(*found) for found in decode(triple for triple in listed if triple[1] != SAME_AS)] + stated
    except BrokenAtomNode as error:
        raise InputError([Diagnostic("error", "sparql-syntax", str(error), patterns[0].span)]) from None


def _patterns(element: PatternElement, answer: Sequence[Term], triples: bool) -> list[TriplePattern] | None:
    """None unless the element is a conjunction of atomic patterns."""
    if isinstance(element, BasicPattern):
        return element.triples if all(is_atomic(pattern, triples) for pattern in element.triples) else None
    if not isinstance(element, GroupPattern | UnionPattern):
        return None
    parts = []
    for inner in element.elements if isinstance(element, GroupPattern) else element.branches:
        if (part := _patterns(inner, answer, triples)) is None:
            return None
        parts.append(part)
    if isinstance(element, UnionPattern):
        return parts[0] if all(atoms_of(part, triples) == atoms_of(parts[0], triples) for part in parts) else None
    for condition in element.filters:
        words = [node.function if isinstance(node, Application) else node for node in walk(condition)]
        if words[:-1] != ["!", "ISBLANK"] or words[-1] not in answer:
            return None
    return [pattern for part in parts for pattern in part]
