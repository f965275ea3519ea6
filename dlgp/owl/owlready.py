"""The bridge to owlready2, through its triples: its class layer loses axioms, and loading can run code and download.

Only those who hand us its objects need the library.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache
from importlib import import_module
from itertools import chain, product
from typing import Any

from dlgp.formats.rdf.literals import owl_literal
from dlgp.formats.rdf.vocabulary import RDF
from dlgp.logic.formulas import EQUALITY, Span
from dlgp.logic.program import Batch, Program
from dlgp.logic.terms import XSD, Term, iri, iri_text, is_constant, is_literal, literal_parts, null
from dlgp.owl.catalogs import same_iri
from dlgp.owl.domain import note_missing
from dlgp.owl.graph import Triple, reserved_name
from dlgp.owl.graph_axioms import read_triples
from dlgp.owl.model import HELPERS, Ontology, Signature
from dlgp.owl.translation import translate
from dlgp.runtime.diagnostics import Diagnostic, InputError

INFERENCES = "http://inferrences/"
"""The ontology, so spelled, in which owlready2's own reasoners put what they infer about a world."""


def read_owlready(source: Any) -> tuple[Program, list[Diagnostic]]:
    """Translate an `Ontology` with the imports that are loaded, or a whole `World`."""
    world, parts = _scope(source)
    name = "<owlready2 world>" if source is world else source.base_iri
    ontology = Ontology(name, cache(lambda: _fingerprint(_triples(world, parts))))
    if source is not world:
        ontology.prefixes[""] = source.base_iri
    try:
        read_triples(_triples(world, parts), ontology)
        program, warnings = translate([ontology])
    except InputError as error:
        return Program(), list(error.diagnostics)
    present = [part.base_iri for part in parts if part.loaded or len(part.graph) > 1]
    aliases = [alias for alias, part in world.ontologies.items() if part.base_iri in present]
    for imported in ontology.imports:
        if not any(same_iri(imported, known) for known in aliases):
            message = f"the import <{imported}> is not loaded, so its axioms are missing"
            warnings.append(Diagnostic("warning", "missing-import", message, Span(name, 1), "load it into this world"))
    note_missing(program, warnings)
    return program, warnings


def write_back(target: Any, batches: Iterable[Batch]) -> int:
    """Assert the class and property facts about named individuals that are missing. Returns how many those were.

    If batches of equalities come first, what holds of one name is asserted of its synonyms too.
    """
    world, parts = _scope(target)
    known = set(_triples(world, parts))
    ontology = world.get_ontology(INFERENCES) if target is world else target
    added = 0
    for subject, verb, value in _assertions(batches):
        if (subject, verb, value) not in known:
            known.add((subject, verb, value))
            added += _add(world, ontology, subject, verb, value)
    return added


def _scope(source: Any) -> tuple[Any, list[Any]]:
    """The world, and those of its ontologies that count."""
    if isinstance(getattr(source, "ontologies", None), dict):
        return source, list(dict.fromkeys(source.ontologies.values()))
    if not callable(getattr(source, "indirectly_imported_ontologies", None)):
        raise TypeError(f"expected a path, or an owlready2 Ontology or World, not {type(source).__name__}")
    return source.world, list(source.indirectly_imported_ontologies())


def _triples(world: Any, parts: list[Any]) -> Iterator[Triple]:
    @cache
    def resource(number: int) -> Term:
        return null(f"b{-number}") if number < 0 else iri(world._unabbreviate(number))

    for part in parts:
        for subject, verb, value, datatype in part.graph._iter_triples():
            term = resource(value) if datatype is None else _literal(world, value, datatype)
            yield resource(subject), resource(verb), term


def _literal(world: Any, value: object, datatype: int | str) -> Term:
    """The store keeps numbers as numbers, and gives a language or the number of a datatype."""
    if isinstance(datatype, str) and datatype.startswith("@"):
        return owl_literal(str(value), language=datatype[1:])
    name = world._unabbreviate(datatype) if datatype else ""
    if name == XSD + "boolean":
        value = "true" if str(value).lower() in ("true", "1") else "false"
    elif isinstance(value, float):
        spelled = {"inf": "INF", "-inf": "-INF", "nan": "NaN"}.get(repr(value))
        value = spelled or (format(Decimal(repr(value)), "f") if name == XSD + "decimal" else repr(value))
    return owl_literal(str(value), "" if name == RDF + "PlainLiteral" else name)


def _assertions(batches: Iterable[Batch]) -> Iterator[Triple]:
    rdf_type, signature = iri(RDF + "type"), Signature()
    synonyms: dict[Term, list[Term]] = {}
    for (name, arity), rows in batches:
        if name == EQUALITY.name:
            for left, right in rows:
                _join(synonyms, left, right)
            continue
        is_ours = reserved_name(name) or name.startswith(HELPERS, 1) or signature.is_datatype(name)
        if arity in (1, 2) and is_constant(name) and not is_ours:
            for row in chain.from_iterable(product(*(synonyms.get(term, [term]) for term in one)) for one in rows):
                if all(map(is_constant, row)) and not is_literal(row[0]):
                    yield (row[0], rdf_type, name) if arity == 1 else (row[0], name, row[1])


def _join(synonyms: dict[Term, list[Term]], left: Term, right: Term) -> None:
    smaller, larger = sorted((synonyms.setdefault(term, [term]) for term in (left, right)), key=len)
    if smaller is not larger:
        larger += smaller
        synonyms.update(dict.fromkeys(smaller, larger))


def _add(world: Any, ontology: Any, subject: Term, verb: Term, value: Term) -> bool:
    source, via = world._abbreviate(iri_text(subject)), world._abbreviate(iri_text(verb))
    if is_literal(value):
        stored = _stored(world, value)
        if ontology.graph._has_data_triple_spod(source, via, *stored):
            return False
        ontology.graph._add_data_triple_raw_spod(source, via, *stored)
    else:
        target = world._abbreviate(iri_text(value))
        if ontology.graph._has_obj_triple_spo(source, via, target):
            return False
        ontology.graph._add_obj_triple_raw_spo(source, via, target)
    _refresh(world, source, via, None if is_literal(value) else target)
    return True


def _stored(world: Any, term: Term) -> tuple[object, int | str]:
    lexical, datatype, language = literal_parts(term)
    if language:
        return lexical, "@" + language
    name = datatype.removeprefix(XSD).lower()
    try:
        if name.endswith(("integer", "long", "int", "short", "byte")) and abs(int(lexical)) < 1 << 63:
            return int(lexical), world._abbreviate(datatype)
        if name in ("decimal", "double", "float") and lexical != "NaN":
            return float(lexical), world._abbreviate(datatype)
    except ValueError:
        pass
    return lexical, world._abbreviate(datatype)


def _refresh(world: Any, source: int, via: int, target: int | None) -> None:
    """Bring up to date the Python objects that owlready2 has already made, since they cache their values."""
    if world._unabbreviate(via) == RDF + "type":
        individual = world._entities.get(source)
        if individual is not None and not isinstance(individual, type) and (found := world._get_by_storid(target)):
            with import_module("owlready2").LOADING:  # the triple is there already
                if found not in individual.is_a:
                    individual.is_a.append(found)
    elif (relation := world._entities.get(via)) is not None:
        for end, name in (source, relation), (target, getattr(relation, "_inverse_property", None)):
            if name and (entity := world._entities.get(end)) is not None and not isinstance(entity, type):
                entity.__dict__.pop(name.python_name, None)


def _fingerprint(triples: Iterable[Triple]) -> str:
    from hashlib import sha256

    digest = sha256()
    for triple in triples:
        digest.update("\t".join(triple).encode("utf-8", "surrogatepass"))
    return digest.hexdigest()
