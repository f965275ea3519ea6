"""The names that people gave to classes, properties and individuals."""

from collections.abc import Iterator

from dlgp.formats.rdf.vocabulary import RDFS
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Batch, Program
from dlgp.logic.terms import Term, iri, is_constant, is_literal, literal_parts

LABELS = Predicate(iri(RDFS + "label"), 2), Predicate(iri("http://www.w3.org/2004/02/skos/core#prefLabel"), 2)


def labels_of(program: Program, language: str) -> dict[Term, str]:
    """A label for each name that has one: in the language, else in a variant of it, else in none, else in any."""
    wanted = language.lower()
    best: dict[Term, tuple[int, int, str, str]] = {}
    for predicate, rows in _label_batches(program):
        for name, value in rows:
            if is_constant(name) and is_literal(value) and (parts := literal_parts(value)).lexical.strip():
                tag = parts.language.lower()
                fits = [tag == wanted, tag.partition("-")[0] == wanted.partition("-")[0], not tag, True]
                rank = fits.index(True), LABELS.index(predicate), tag, parts.lexical
                best[name] = min(best.get(name, rank), rank)
    return {name: rank[-1] for name, rank in best.items()}


def _label_batches(program: Program) -> Iterator[Batch]:
    yield from program.batches(LABELS)
    if program.ontologies:
        from dlgp.owl.domain import backgrounds_of

        for background in backgrounds_of(program):
            for annotations in background.annotations:
                yield from annotations.batches(LABELS, "")
