"""Atoms as triples, and back.

`p(a)` is `a rdf:type p`, `p(a, b)` is `a p b`, and `a = b` is `a owl:sameAs b`. Any other atom is a node with its
predicate, its arity and an edge for each position, as in ALASKA (Paiva Lima da Silva et al., section 5.1), though the
edges point at the terms so that those can be literals:

    [] dlgp:predicate p ; dlgp:arity 3 ; dlgp:arg1 a ; dlgp:arg2 b ; dlgp:arg3 c .

So is an atom whose first term is a literal, or whose triple RDF or OWL would give another meaning.
Invariant: decoding the triples of atoms gives those atoms.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from dlgp.formats.rdf.vocabulary import OWL, RDF, is_schema_triple
from dlgp.logic.formulas import EQUALITY, Predicate
from dlgp.logic.rdf_terms import ARGUMENT, ARITY, OURS, PREDICATE, TYPE, VOCABULARY, argument, decode_term, encode_term
from dlgp.logic.terms import Row, Term, iri, iri_text, is_constant, is_literal

SAME_AS = iri(OWL + "sameAs")
TRIPLE = Predicate("triple", 3)
"""The one predicate of RDF that is read as plain triples."""

_EQUAL = iri(VOCABULARY + "equal")


@lru_cache(maxsize=1 << 12)
def is_direct(predicate: Predicate) -> bool:
    """Whether the predicate's atoms are single triples, those that start with a literal aside."""
    name = iri_text(predicate.name)
    if predicate.arity == 1:
        return not is_schema_triple(RDF + "type", name)
    return predicate.arity == 2 and predicate.name != TYPE and not is_schema_triple(name, None)


def direct_triple(predicate: Predicate, row: Row) -> tuple[Term, Term, Term] | None:
    """The single triple for an atom, if it has one."""
    if predicate == EQUALITY and is_literal(row[0]):
        row = row[::-1]
    if not is_direct(predicate) or is_literal(row[0]):
        return None
    if predicate.arity == 1:
        return encode_term(row[0]), TYPE, encode_term(predicate.name)
    return encode_term(row[0]), SAME_AS if predicate == EQUALITY else encode_term(predicate.name), encode_term(row[1])


def node_edges(predicate: Predicate, row: Row) -> list[tuple[Term, Term]]:
    """The properties and values of the node for an atom."""
    name = _EQUAL if predicate == EQUALITY else encode_term(predicate.name)
    arguments = [(argument(position), encode_term(term)) for position, term in enumerate(row, 1)]
    return [(PREDICATE, name), (ARITY, str(len(row))), *arguments]


class BrokenAtomNode(ValueError):
    """The node of an atom lacks an edge, or has one twice."""


def decode(triples: Iterable[tuple[Term, Term, Term]]) -> Iterator[tuple[Predicate, Row]]:
    """The atoms of triples in any order. An equality has constants on both sides. Raises BrokenAtomNode."""
    unary: dict[Term, Predicate] = {}
    binary: dict[Term, Predicate] = {}
    nodes: dict[Term, dict[Term, Term]] = {}
    for subject, verb, value in triples:
        if OURS in subject:
            subject = decode_term(subject)
        if verb == TYPE and is_constant(value) and not is_literal(value):
            yield unary.get(value) or unary.setdefault(value, Predicate(decode_term(value), 1)), (subject,)
        elif predicate := binary.get(verb):
            yield predicate, (subject, decode_term(value) if OURS in value else value)
        elif verb in (PREDICATE, ARITY) or verb.startswith(ARGUMENT):
            edges = nodes.setdefault(subject, {})
            if edges.setdefault(verb, value) != value:
                raise BrokenAtomNode(f"the node of an atom has two values for {verb}")
            if edges.get(ARITY) == str(len(edges) - 2):
                yield _atom(nodes.pop(subject))
        elif verb == SAME_AS and is_constant(subject) and is_constant(value):
            yield EQUALITY, (subject, decode_term(value))
        else:
            predicate = Predicate(decode_term(verb), 2)
            if verb != SAME_AS:
                binary[verb] = predicate
            yield predicate, (subject, decode_term(value))
    if nodes:
        raise BrokenAtomNode("the node of an atom lacks its predicate, its arity or an argument")


def _atom(edges: dict[Term, Term]) -> tuple[Predicate, Row]:
    name = edges.get(PREDICATE, "")
    row = tuple(decode_term(edges.get(argument(position), "")) for position in range(1, len(edges) - 1))
    if not (row and all(row) and re.match("[a-z<]", name) and not is_literal(name)):
        raise BrokenAtomNode("the node of an atom lacks its predicate or an argument")
    if name == _EQUAL and len(row) == 2 and all(map(is_constant, row)):
        return EQUALITY, row
    return Predicate(decode_term(name), len(row)), row
