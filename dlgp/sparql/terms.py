"""Terms on their way into Oxigraph and back. Invariant: each comes back as it went in.

Oxigraph stores a typed literal by its value, so `01`, `1` and `"1"^^xsd:int` would become one term. Those that it
would change go in under a datatype of ours, and expressions ask for their values. Relative IRIs are as in exported RDF.
"""

import re
from collections.abc import Iterable

from dlgp.logic.rdf_terms import decode_term, encode_term
from dlgp.logic.terms import XSD, Term, is_literal, is_null, literal, literal_parts, string, unescape

VERBATIM = "urn:dlgp:verbatim:"
"""It goes before the datatype of a literal that must keep its spelling."""
_SMALL_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def in_full(term: Term, verbatim: bool = False) -> str:
    """As N-Triples and SPARQL write it."""
    if is_null(term):
        return term
    if not is_literal(term):
        return encode_term(term)
    if term[-1] == '"':
        return term
    lexical, datatype, language = literal_parts(encode_term(term))
    return (
        f"{string(lexical)}@{language.lower()}" if language else f"{string(lexical)}^^<{VERBATIM * verbatim}{datatype}>"
    )


def from_oxigraph(text: str) -> Term:
    """The term for a cell of SPARQL's TSV, or for N-Triples."""
    if text[0] == "<":
        return decode_term(text)
    if text[0] != '"':
        return text
    quoted, _, suffix = text.rpartition('"')
    lexical = unescape(quoted[1:])
    if suffix.startswith("^^"):
        return decode_term(literal(lexical, suffix[3:-1].removeprefix(VERBATIM)))
    return literal(lexical, language=suffix[1:])


def normal_spellings(terms: Iterable[Term]) -> dict[Term, Term]:
    """The literals that Oxigraph would spell in another way, each with that spelling. Oxigraph itself is asked."""
    typed = [term for term in terms if _may_change(term)]
    if not typed:
        return {}
    from pyoxigraph import RdfFormat, Store

    store = Store()
    lines = (f"<n:{place}> <n:> {in_full(term)} .\n" for place, term in enumerate(typed))
    store.load("".join(lines), RdfFormat.N_TRIPLES, lenient=True)
    pairs = ((typed[int(str(quad.subject)[3:-1])], from_oxigraph(str(quad.object))) for quad in store)
    return {term: normal for term, normal in pairs if term != normal}


def _may_change(term: Term) -> bool:
    if term[0] == '"':
        return term[-1] == ">" and f'"^^<{XSD}' in term
    return term < "<" and not _SMALL_INTEGER.fullmatch(term)
