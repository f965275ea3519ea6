"""The plain data of a large RDF file goes to a spool in bulk; its other triples are read one by one, as always.

N-Triples and N-Quads are scanned as they are written. Oxigraph turns the other syntaxes into N-Quads, beside the scan.
Invariant: a triple is spooled only if it is one atom whatever else the file holds, so no reserved name is in it.
"""

import re
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple, TypeVar

import pyoxigraph as ox

from dlgp.formats.duckdb_paths import quoted
from dlgp.formats.rdf.document import LINE_SYNTAXES, RdfDocument, Terms, Triple
from dlgp.formats.rdf.encoding import TRIPLE
from dlgp.formats.rdf.line_scan import (
    ESCAPE,
    IN_IRI,
    IN_STRING,
    LANGUAGE,
    THREADS,
    ChunkScan,
    line_scanner,
    literal_term,
)
from dlgp.formats.rdf.vocabulary import ANNOTATION_PROPERTIES, OWL, RDF, RDFS, SWRL, is_schema_triple
from dlgp.formats.spool import Spool
from dlgp.logic.rdf_terms import TYPE
from dlgp.logic.terms import XSD, iri
from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import checkpoint

SCANNED_CHARACTERS = 1 << 20
"""A smaller file is read in less time than DuckDB takes to start."""
AXIOM_FACTOR = 8
"""A scan hands every axiom back to the parser. So lines that start with axioms must be so many times longer."""
MANY_OWL_NAMES = 100
MOST_AXIOMS = 0.25
"""In the other syntaxes, the scan starts at the first quads of which at most this share are parts of axioms."""
CHUNK_CHARACTERS = 8 << 20
CHUNK_QUADS = 60_000
CACHED_QUADS = 500
LONGEST_LINE = 4 << 20

_START = "(?:(?:[A-Za-tv-z]|u[A-Za-qs-z])[A-Za-z0-9+.-]*:|urn:(?:[A-Za-ce-z]|d[A-Za-km-z]))"
"""Of an absolute IRI that is not one of ours, which start with `urn:dlgp:`."""
_ANONYMOUS = re.compile(rb"_:(?:(?<![^\n]_:)|(?<=> _:))([0-9a-f]{24,32})(?= )")
_BRACKET_IN_STRING = re.compile(rb'"[^">\n]*+>[^"\n]*+"')
"""Oxigraph writes an IRI with no escapes, so such a string could also be pieces of malformed IRIs."""

Result = TypeVar("Result")


class Unscannable(Exception):
    """The lines of the file do not stand alone, so all of it is for the parser."""


class _Chunk(NamedTuple):
    text: bytes
    size: int
    quads: list[ox.Quad | None] | None = None
    """What the lines were written from. Keeping a quad takes time, so those that their lines give back are None."""


class TripleScan:
    def __init__(self, document: RdfDocument, *, triples: bool = False) -> None:
        self.spool = Spool(document.name)
        self.line = 0
        """The place of the latest of the `others`, among the rows of the spool."""
        self._document = document
        self._terms = Terms(document)
        self._as_triples = triples
        self._select = _select(document.syntax, triples)

    def others(self) -> Generator[Triple, None, None]:
        """Fill the spool, and yield the triples that it does not take. Raises InputError and Unscannable."""
        pending: deque[tuple[_Chunk, int, Future[ChunkScan | None]]] = deque()
        line = 1
        if self._document.syntax in LINE_SYNTAXES:
            chunks = self._written()
        else:
            parsed = self._document.quads()
            while (quads := list(islice(parsed, CACHED_QUADS))) and not self._as_triples and _has_many_axioms(quads):
                for place, triple in self._terms.triples(quads):
                    self.line = line + place
                    yield triple
                line += len(quads)
            if not quads:
                return
            chunks = self._serialised(chain(quads, parsed))
        with line_scanner(self.spool) as scanner:
            for chunk in chunks:
                pending.append((chunk, line, scanner.submit(chunk.text, line, chunk.size, self._select)))
                line += chunk.size
                while pending and (len(pending) > THREADS or pending[0][2].done()):
                    yield from self._finish(*pending.popleft())
            while pending:
                yield from self._finish(*pending.popleft())

    def _written(self) -> Iterator[_Chunk]:
        held: list[bytes] = []
        size = 0
        for block in self._document.file.blocks():
            if size >= CHUNK_CHARACTERS and (end := block.find("\n") + 1):
                text = b"".join([*held, block[:end].encode()])
                yield _Chunk(text, text.count(b"\n"))
                held, size, block = [], 0, block[end:]
            held.append(block.encode())
            if (size := size + len(block)) > CHUNK_CHARACTERS + LONGEST_LINE:
                raise Unscannable
        if size:
            text = b"".join([*held, b"\n"])
            yield _Chunk(text, text.count(b"\n"))

    def _serialised(self, parsed: Iterator[ox.Quad]) -> Iterator[_Chunk]:
        has_graphs = self._document.syntax in ("trig", "jsonld")
        texts: list[bytes] = []
        kept: list[ox.Quad | None] = []
        while quads := list(islice(parsed, min(CACHED_QUADS, CHUNK_QUADS))):
            text = ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b""
            if is_anonymous := b"_" in text and b"_:" in text and _ANONYMOUS.search(text):
                self._terms.name_blank_nodes(quads)
                text = _ANONYMOUS.sub(self._named, text)
            is_doubtful = is_anonymous or has_graphs or b"\\" in text or _BRACKET_IN_STRING.search(text)
            texts.append(text)
            kept += quads if is_doubtful else [None] * len(quads)
            if len(kept) >= CHUNK_QUADS:
                yield _Chunk(b"".join(texts), len(kept), kept)
                texts, kept = [], []
        if kept:
            yield _Chunk(b"".join(texts), len(kept), kept)

    def _named(self, label: re.Match[bytes]) -> bytes:
        """The question mark tells a name of ours from one of the file's."""
        number = self._terms.anonymous.get(label[1].decode())
        return label[0] if number is None else b"_:?a%d" % number

    def _finish(self, chunk: _Chunk, first_line: int, future: "Future[ChunkScan | None]") -> Iterator[Triple]:
        checkpoint()
        if scan := future.result():
            self.spool.keep(scan.part)
            if scan.is_flagged:
                self._document.warn_of_graphs()
        lines = scan.others if scan else list(enumerate(chunk.text.decode().split("\n")[:-1], first_line))
        if chunk.quads is not None:
            if not scan and len(lines) != chunk.size:
                raise Unscannable
            again = _read_back([text for line, text in lines if chunk.quads[line - first_line] is None])
            quads = [next(again) if (kept := chunk.quads[line - first_line]) is None else kept for line, _ in lines]
        else:
            lines = [(line, text) for line, text in lines if text.lstrip(" \t")[:1] not in ("", "#")]
            quads = list(self._document.quads_in("".join(text + "\n" for _, text in lines))) if lines else []
            if len(quads) != len(lines):  # the parser allows at most one on a line, so one spans several
                raise Unscannable
        for place, triple in self._terms.triples(quads):
            self.line = lines[place][0]
            yield triple


def _has_many_axioms(quads: list[ox.Quad]) -> bool:
    sample = quads[::11]
    axioms = sum(
        is_schema_triple(quad.predicate.value, quad.object.value if type(quad.object) is ox.NamedNode else None)
        for quad in sample
    )
    return axioms > MOST_AXIOMS * len(sample)


def _read_back(lines: list[str]) -> Iterator[ox.Quad]:
    """The triples that Oxigraph wrote these lines from."""
    text = "".join(line + "\n" for line in lines).encode()
    with suppress(SyntaxError):
        quads = list(ox.parse(text, ox.RdfFormat.N_TRIPLES, lenient=True))
        if ox.serialize(quads, format=ox.RdfFormat.N_QUADS) == text:
            return iter(quads)
    raise Unscannable


def in_bulk(document: RdfDocument, read: Callable[[TripleScan | None], Result], *, triples: bool = False) -> Result:
    """Read with a scan if the file is large. If that fails, reading with none finds the first error and its place."""
    with suppress(InputError, Unscannable):
        if document.is_longer_than(SCANNED_CHARACTERS) and (triples or _may_be_mostly_data(document)):
            return read(TripleScan(document, triples=triples))
    return read(None)


def _may_be_mostly_data(document: RdfDocument) -> bool:
    if document.syntax not in LINE_SYNTAXES:
        return True
    start = document.file.start()
    owl_names = start.count("owl#") + start.count("owl:")
    return owl_names < MANY_OWL_NAMES or document.is_longer_than(AXIOM_FACTOR * SCANNED_CHARACTERS)


def _select(syntax: str, as_triples: bool) -> str:
    is_written = syntax in LINE_SYNTAXES
    name = f"<{_START}{IN_IRI}*>"
    label = "_:[A-Za-z0-9_][A-Za-z0-9_-]*" if is_written else r"_:(?:[A-Za-z0-9_][A-Za-z0-9_-]{0,22}|\?a[0-9]+)"
    node = f"(?:{name}|{label})"
    value = f'(?:{node}|"(?:{IN_STRING}|{ESCAPE})*"(?:{LANGUAGE}|\\^\\^{name})?)'
    has_graph = "false" if syntax == "ntriples" else _matches(f"{node} {name} {value} {node} [.]")
    spaced = rf"[ \t]*({node})[ \t]+({name})[ \t]+({value})[ \t]*[.][ \t]*(?:#.*)?"
    shapes = f"""
        SELECT line, text, CASE
            WHEN {_matches(f"{node} {name} {value} [.]")} THEN 'triple'
            WHEN {has_graph} THEN 'quad'
            WHEN {_matches(spaced)} THEN 'spaced' END AS shape
        FROM lines"""
    triples = rf"""
        SELECT line, text, shape, CASE shape
            WHEN 'triple' THEN text
            WHEN 'quad' THEN text[:-length(split_part(text, ' ', -2)) - 3] || '.'
            WHEN 'spaced' THEN regexp_replace(text, {quoted(f"^{spaced}$")}, '\1 \2 \3 .') END AS triple
        FROM ({shapes})"""
    words = f"SELECT *, string_split(triple, ' ') AS words FROM ({triples})"
    whole_value = "if(len(words) = 4, words[3], triple[length(words[1]) + length(words[2]) + 3:-3])"
    written = f"SELECT line, text, shape, words[1] AS s, words[2] AS p, {whole_value} AS o FROM ({words})"
    # Oxigraph writes an IRI with no escapes, so a malformed one could pass for the start of a string.
    is_odd = "false" if is_written else "contains(o, '> ')"
    is_odd += f" OR contains(o, '^^<{RDF}')"  # such as `rdf:PlainLiteral`, which is a string
    if as_triples:
        predicate, arity = quoted(TRIPLE.name), "3"
    else:
        annotations = ", ".join(quoted(iri(each)) for each in sorted(ANNOTATION_PROPERTIES))
        predicate = f"""CASE
            WHEN p = '{TYPE}' THEN if(starts_with(o, '<') AND NOT {_is_reserved("o")}, o, NULL)
            WHEN NOT {_is_reserved("p")} THEN p
            WHEN p IN ({annotations}) THEN p END"""
        arity = f"if(p = '{TYPE}', 1, 2)"
    atoms = f"SELECT *, if(o IS NULL OR {is_odd}, NULL, {predicate}) AS predicate, {arity} AS arity FROM ({written})"
    last = f"""if(starts_with(o, '"'), {literal_term("o")}, {_node_term("o")})"""
    rest = f"p || chr(9) || {last}" if as_triples else last
    return f"""
        SELECT line, predicate, arity, if(predicate IS NULL, text, {_node_term("s")}) AS first,
            if(predicate IS NULL OR arity = 1, NULL, {rest}) AS rest, shape = 'quad' AS flag
        FROM ({atoms})"""


def _matches(pattern: str) -> str:
    return f"regexp_full_match(text, {quoted(pattern)})"


def _is_reserved(term: str) -> str:
    tests = " OR ".join(f"starts_with({term}, '<{namespace}')" for namespace in (RDF, RDFS, OWL, SWRL, XSD))
    return f"if(starts_with({term}, '<http://www.w3.org/'), {tests}, false)"


def _node_term(written: str) -> str:
    """As `Terms` names a blank node."""
    return f"""CASE
        WHEN starts_with({written}, '<') THEN {written}
        WHEN starts_with({written}, '_:?') THEN '_:' || {written}[4:]
        WHEN regexp_full_match({written}, '_:[A-Za-z0-9]+') THEN '_:b' || {written}[3:]
        ELSE '_:x' || lower(hex({written}[3:])) END"""
