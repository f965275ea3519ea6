"""Terms as RDF allows them, and the vocabulary of atoms as nodes: what RDF files and the triple store share.

A relative or malformed IRI is percent-encoded after `urn:dlgp:name:`. Invariant: decoding a term gives it back.
"""

from functools import lru_cache
from urllib.parse import quote, unquote

from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import LANG_STRING, Term, iri, iri_text, is_constant, is_literal, literal, literal_parts

VOCABULARY = "urn:dlgp:atom:"
NAMES = "urn:dlgp:name:"
OURS = "<urn:dlgp:"
ARGUMENT = f"<{VOCABULARY}arg"

TYPE = iri("http://www.w3.org/1999/02/22-rdf-syntax-ns#type")
PREDICATE = iri(VOCABULARY + "predicate")
ARITY = iri(VOCABULARY + "arity")
MAPPED_TRIPLE = Predicate(iri(VOCABULARY + "triple"), 3)
"""The head of a mapping's rule whose predicate or class comes from a column."""


def argument(position: int) -> Term:
    """The property for a position, counted from 1."""
    return f"{ARGUMENT}{position}>"


@lru_cache(maxsize=1 << 16)
def encode_term(term: Term) -> Term:
    """A term that RDF allows: an IRI is absolute and valid. Nulls and variables stay as they are."""
    if not is_constant(term):
        return term
    if not is_literal(term):
        return iri(_absolute(iri_text(term)))
    if term[-1] != ">":
        return term
    lexical, datatype, _ = literal_parts(term)
    return literal(lexical, _wrapped(datatype) if datatype == LANG_STRING else _absolute(datatype))


def decode_term(term: Term) -> Term:
    """The inverse of `encode_term`."""
    if OURS in term and term[-1] == ">":
        if term.startswith("<" + NAMES):
            return iri(unquote(iri_text(term)[len(NAMES) :]))
        if term[0] == '"' and (parts := literal_parts(term)).datatype.startswith(NAMES):
            return literal(parts.lexical, unquote(parts.datatype[len(NAMES) :]))
    return term


def _absolute(text: str) -> str:
    if ":" not in text or text.startswith(OURS[1:]):
        return _wrapped(text)
    from pyoxigraph import NamedNode

    try:
        NamedNode(text)
    except ValueError:
        return _wrapped(text)
    return text


def _wrapped(text: str) -> str:
    return NAMES + quote(text, safe="/")
