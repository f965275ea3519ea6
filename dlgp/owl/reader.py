"""From ontology files, in any syntax and with their imports, to one program."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING

from dlgp.formats.rdf.references import LocalNames
from dlgp.formats.sniffing import xml_root
from dlgp.formats.text import TextFile, whole
from dlgp.logic.formulas import Span
from dlgp.logic.program import Program
from dlgp.owl.domain import note_missing
from dlgp.owl.imports import ImportClosure
from dlgp.owl.model import Ontology
from dlgp.owl.translation import translate
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.runtime.limits import collector_paused

if TYPE_CHECKING:
    from dlgp.owl.tokens import Tokens

_COMMENTS = r"(?:\s++|#[^\n]*+)*+"
_FUNCTIONAL = _COMMENTS + r"[A-Z][A-Za-z]+\s*\("
_MANCHESTER = _COMMENTS + r"(?:Prefix|Ontology|Class|(?:Object|Data|Annotation)Property|Individual|Datatype):(?:\s|<|$)"


def read_ontologies(paths: Sequence[str], names: LocalNames | None = None) -> tuple[Program, list[Diagnostic]]:
    """Translate the ontologies and all that they import. Bad input gives error diagnostics, never an exception."""
    with collector_paused():
        closure = ImportClosure(paths, read_ontology)
        try:
            program, warnings = translate(closure.ontologies) if closure.ontologies else (Program(), [])
        except InputError as error:
            return Program(), [*closure.diagnostics, *error.diagnostics]
    note_missing(program, closure.diagnostics)
    names = names or LocalNames()
    for ontology in closure.ontologies:
        warnings += names.note(ontology.file, ontology.assertions.local_names)
    return program, closure.diagnostics + warnings


def read_ontology(path: str) -> Ontology:
    """One file, whose content tells its syntax. Raises InputError."""
    file = TextFile(path)
    ontology = _empty_ontology(file)
    start = file.start()
    if xml_root(start) == "Ontology" and not re.search(r"<(?:\w+:)?Ontology\s[^>]*rdf:about", start):
        from dlgp.owl.owl_xml import read_owl_xml

        read_owl_xml(file, ontology)
    elif re.match(_FUNCTIONAL, start):
        from dlgp.owl.functional import read_functional

        return _read_text(file, read_functional)
    elif re.match(_MANCHESTER, start):
        from dlgp.owl.manchester import read_manchester

        return _read_text(file, read_manchester)
    else:
        return _read_rdf(file)
    return ontology


def _read_rdf(file: TextFile) -> Ontology:
    from dlgp.formats.rdf.document import RdfDocument
    from dlgp.formats.rdf.scan import TripleScan, in_bulk
    from dlgp.formats.rdf.source import fact_lines
    from dlgp.owl.graph_axioms import read_triples
    from dlgp.owl.lines import subject_lines

    document = RdfDocument(file.path)
    line_of = subject_lines(file, document.syntax)

    def read(scan: TripleScan | None) -> Ontology:
        ontology = _empty_ontology(file)
        if scan:
            ontology.assertions.spool, ontology.assertions.place = scan.spool, lambda: scan.line
        read_triples(scan.others() if scan else document.triples(), ontology, line_of)
        return ontology

    ontology = in_bulk(document, read)
    ontology.prefixes, ontology.warnings = document.prefixes, document.warnings
    ontology.assertions.lines = cache(lambda: fact_lines(document))
    ontology.assertions.local_names = document.local_names
    if document.syntax == "rdfxml":
        ontology.warnings += _missing_base(ontology)
    return ontology


def _empty_ontology(file: TextFile) -> Ontology:
    return Ontology(file.name, cache(lambda: _fingerprint(file)), warnings=file.warnings)


def _read_text(file: TextFile, read: "Callable[[Tokens], None]") -> Ontology:
    """The OWL API writes names such as `obo:po#part_of`. The standard sees a comment there, so that is tried next."""
    from dlgp.owl.tokens import Tokens

    text = whole(file.blocks(), file.name)
    tokens = Tokens(text, _empty_ontology(file), hash_in_names=True)
    try:
        read(tokens)
    except InputError as error:
        if not tokens.hashed_name:
            raise
        try:
            read(tokens := Tokens(text, _empty_ontology(file), hash_in_names=False))
        except InputError:
            raise error from None
    tokens.warn_of_hashed_name()
    return tokens.document.ontology


def _missing_base(ontology: Ontology) -> list[Diagnostic]:
    """On the web, `rdf:ID="A"` and the element `<A>` are one name by the file's address, which a copy lacks."""
    namespace = ontology.prefixes.get("", "")
    relative = [name for name in ontology.signature.entities() if name.startswith("<#")]
    if not (relative and namespace.endswith("#")):
        return []
    name = min(relative)
    message = f"the file has no base, so {name} stays relative, and is not <{namespace}{name[2:]}"
    hint = f'if they are one name, add xml:base="{namespace[:-1]}" to the root element'
    return [Diagnostic("warning", "missing-base", message, Span(ontology.file, 1), hint)]


def _fingerprint(file: TextFile) -> str:
    from hashlib import sha256

    digest = sha256()
    for block in file.blocks():
        digest.update(block.encode())
    return digest.hexdigest()
