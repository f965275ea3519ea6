"""Literals as RDF and OWL write them."""

from dlgp.formats.rdf.vocabulary import RDF
from dlgp.logic.terms import LANG_STRING, XSD_STRING, Term, literal


def owl_literal(lexical: str, datatype: str = "", language: str = "") -> Term:
    """A literal of RDF or OWL, where `rdf:PlainLiteral` and an empty language are other ways to write a string."""
    if datatype == LANG_STRING:
        datatype = ""
    elif datatype == RDF + "PlainLiteral":
        if not language:
            from dlgp.logic.values import plain_parts

            lexical, language = plain_parts(lexical)
        datatype = ""
    return literal(lexical, datatype or XSD_STRING, language)
