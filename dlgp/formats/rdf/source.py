"""RDF data as a source of facts, in bounded memory.

One pass on opening checks the file and keeps its rows: a small file's in memory, and a large one's in a spool.
The file is read again only for the lines of its facts.
"""

from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import islice

from dlgp.formats.grouping import located_statements, statements_at
from dlgp.formats.rdf.document import RdfDocument, Triple
from dlgp.formats.rdf.encoding import SAME_AS, TRIPLE, BrokenAtomNode, decode
from dlgp.formats.rdf.scan import TripleScan, in_bulk
from dlgp.formats.rdf.vocabulary import is_schema_triple
from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Span
from dlgp.logic.program import Batch, FactSource, Program, TermFiles
from dlgp.logic.rdf_terms import NAMES, TYPE, VOCABULARY, decode_term
from dlgp.logic.terms import Row, Term, iri_text, is_constant, is_null
from dlgp.runtime.diagnostics import InputError, input_error
from dlgp.syntax.bulk import TextFacts

KEPT_ROWS = 300_000
BATCH_ROWS = 50_000
LOCATED_EQUALITIES = 10_000
"""How many triples are read a second time on opening, for the lines of equalities."""


class _IsOntology(Exception):
    pass


def read_data(document: RdfDocument, *, triples: bool = False) -> Program | None:
    """The facts of a document, or None if it holds axioms. With `triples`, nothing counts as an axiom."""
    try:
        return in_bulk(document, partial(RdfSource, document, triples=triples), triples=triples).program()
    except _IsOntology:
        return None


def fact_lines(document: RdfDocument, *, triples: bool = False, limit: int = KEPT_ROWS) -> dict[Atom, int]:
    """The lines of a document's first atoms. It is read again, and may by now have changed or gone."""
    lines: dict[Atom, int] = {}
    parsed, line = document.numbered()
    with suppress(InputError, BrokenAtomNode):
        for predicate, row in islice(_atoms(parsed, triples), limit):
            lines.setdefault(Atom(predicate, row), line())
    return lines


def _atoms(triples: Iterable[Triple], as_triples: bool) -> Iterator[tuple[Predicate, Row]]:
    return ((TRIPLE, tuple(map(decode_term, triple))) for triple in triples) if as_triples else decode(triples)


def _refusing_axioms(triples: Iterable[Triple]) -> Iterator[Triple]:
    harmless: set[Term] = set()
    classes: set[Term] = set()
    for triple in triples:
        subject, verb, value = triple
        is_known = verb in harmless or (verb == TYPE and (value in classes or value[0] != "<"))
        if not (is_known or (verb == SAME_AS and is_constant(subject) and is_constant(value))):
            if is_schema_triple(iri_text(verb), iri_text(value) if verb == TYPE else None):
                raise _IsOntology
            (classes if verb == TYPE else harmless).add(value if verb == TYPE else verb)
        yield triple


class RdfSource(BaseSource):
    """Raises InputError if the document is not valid. A large one that could not be scanned is parsed at each use."""

    def __init__(self, document: RdfDocument, scan: TripleScan | None, *, triples: bool = False) -> None:
        self.name = document.name
        self._document = document
        self._as_triples = triples
        self._spool = scan.spool if scan else None
        self._sizes: Counter[Predicate] = Counter()
        self._equalities: list[Row] = []
        self._kept: list[Batch] | None = []
        self._lines: dict[Atom, int] = {}
        if scan:
            self._spool_all(scan)
        else:
            self._keep_if_small()

    def _spool_all(self, scan: TripleScan) -> None:
        with closing(scan.others()) as others, self._decoding(others) as atoms:
            for predicate, row in atoms:
                if predicate == EQUALITY:
                    self._equalities.append(row)
                else:
                    scan.spool.add(predicate, row, scan.line)
        scan.spool.flush()
        self._sizes.update({predicate: scan.spool.sizes[predicate] for predicate in scan.spool.predicates()})
        self._kept = None

    def _keep_if_small(self) -> None:
        size = 0
        for predicate, rows in self._parse():
            if predicate == EQUALITY:
                self._equalities += rows
                continue
            self._sizes[predicate] += len(rows)
            if (size := size + len(rows)) > KEPT_ROWS:
                self._kept = None
            elif self._kept is not None:
                self._kept.append((predicate, rows))

    def program(self) -> Program:
        """This source, with the document's prefixes and the equalities that it states."""
        lines = fact_lines(self._document, limit=LOCATED_EQUALITIES) if self._equalities else {}
        atoms = [Atom(EQUALITY, pair) for pair in self._equalities]
        equalities = [Fact((atom,), span=Span(self.name, lines.get(atom, 1))) for atom in atoms]
        prefixes = {name: text for name, text in self._document.prefixes.items() if text not in (NAMES, VOCABULARY)}
        return Program(facts=equalities, sources=[self], prefixes=prefixes)

    def predicates(self) -> Collection[Predicate]:
        return self._sizes.keys()

    def size(self, predicate: Predicate) -> int:
        return self._sizes[predicate]

    def count(self) -> int:
        return self._spool.count() if self._spool else self.count_linked()

    def spooled(self) -> tuple[TermFiles, FactSource] | None:
        return (self._spool.files(), TextFacts(self.name)) if self._spool else None

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        if self._spool:
            yield from self._spool.batches(wanted, scope)
        elif self.estimate(wanted):
            for predicate, rows in self._parse() if self._kept is None else self._kept:
                if predicate != EQUALITY and (wanted is None or predicate in wanted):
                    yield predicate, _scoped(rows, scope)

    def statements(self) -> Iterator[Fact]:
        if self.estimate() <= KEPT_ROWS:
            self._lines = self._lines or fact_lines(self._document, triples=self._as_triples)
            yield from statements_at(self.batches(None, ""), self.name, self._lines)
            return
        triples, line = self._document.numbered()
        with self._decoding(triples) as atoms:
            located = ((Atom(*atom), Span(self.name, line())) for atom in atoms if atom[0] != EQUALITY)
            yield from located_statements(located)

    def _parse(self) -> Iterator[Batch]:
        with self._decoding(self._document.triples()) as atoms:
            while True:
                groups: dict[Predicate, list[Row]] = {}
                for predicate, row in islice(atoms, BATCH_ROWS):
                    groups.setdefault(predicate, []).append(row)
                if not groups:
                    return
                yield from groups.items()

    @contextmanager
    def _decoding(self, triples: Iterable[Triple]) -> Iterator[Iterator[tuple[Predicate, Row]]]:
        try:
            yield _atoms(triples if self._as_triples else _refusing_axioms(triples), self._as_triples)
        except BrokenAtomNode as error:
            raise input_error("broken-atom-node", str(error), self.name, "--triples reads it as it is") from None


def _scoped(rows: list[Row], scope: str) -> list[Row]:
    if not any(term[0] == "_" for row in rows for term in row):
        return list(rows)
    return [tuple([f"_:{scope}{term[2:]}" if is_null(term) else term for term in row]) for row in rows]
