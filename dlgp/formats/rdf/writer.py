"""Facts as Turtle or N-Triples, in the encoding of `rdf_encoding`. They stream, a batch of rows at a time."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from dlgp.formats.rdf.encoding import direct_triple, node_edges
from dlgp.logic.columns import Column, Facts, Spelling, columns_of, program_tables, separated, woven
from dlgp.logic.formulas import EQUALITY, Predicate
from dlgp.logic.program import Program
from dlgp.logic.rdf_terms import NAMES, TYPE, VOCABULARY, encode_term
from dlgp.logic.terms import Row, Term, iri, is_literal, is_null, literal_parts
from dlgp.syntax.writer import Writer


class TurtleSpeller:
    """Encoded terms as Turtle and SPARQL write them."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        usable = {name: text for name, text in prefixes.items() if encode_term(iri(text)) == iri(text)}
        for text, names in ((NAMES, ("", "name")), (VOCABULARY, ("dlgp", "atom"))):
            if free := [name for name in names if name not in usable]:
                usable[free[0]] = text
        self.prefixes = {name: text for name, text in usable.items() if re.fullmatch(r"(?a)(?:[A-Za-z][\w-]*)?", name)}
        self._writer = Writer(self.prefixes)

    def term(self, term: Term) -> str:
        return _blank_node(term) if is_null(term) else self._writer.term(term)

    def triple(self, subject: Term, verb: Term, value: Term) -> str:
        return f"{self.term(subject)} {'a' if verb == TYPE else self.term(verb)} {self.term(value)} ."

    def node(self, edges: list[tuple[Term, Term]]) -> str:
        return "[] " + " ; ".join(f"{self.term(verb)} {self.term(value)}" for verb, value in edges) + " ."


def rdf_tables(program: Program) -> Iterator[Facts]:
    """All the facts, equalities included."""
    yield from program_tables(program)
    for left, right, _ in program.equalities():
        yield EQUALITY, [(right, left) if is_literal(left) and not is_literal(right) else (left, right)]


def turtle_text(tables: Iterable[Facts], prefixes: Mapping[str, str]) -> Iterator[str]:
    """In pieces of whole lines."""
    speller = TurtleSpeller(prefixes)
    yield "".join(f"@prefix {name}: <{text}> .\n" for name, text in speller.prefixes.items()) + "\n"
    for predicate, row, columns in _alike(tables, speller.term):
        if triple := direct_triple(predicate, row):
            yield _triples(columns, "a" if triple[1] == TYPE else speller.term(triple[1]), speller.term(triple[2]))
            continue
        edges = node_edges(predicate, row)
        head, verbs = speller.node(edges[:2]).removesuffix(" ."), [f" ; {speller.term(v)} " for v, _ in edges[2:]]
        yield woven(columns, [head + verbs[0], *verbs[1:], " .\n"]) if columns else head + " .\n"


def ntriples_text(tables: Iterable[Facts]) -> Iterator[str]:
    """In pieces of whole lines."""
    nodes = 0
    for predicate, row, columns in _alike(tables, _in_full):
        if triple := direct_triple(predicate, row):
            yield _triples(columns, triple[1], _in_full(triple[2]))
            continue
        size = len(columns[0]) if columns else 1
        names = [f"_:a{node}" for node in range(nodes + 1, nodes + size + 1)]
        nodes += size
        edges = node_edges(predicate, row)
        cells: list[Column] = [names, names]
        around = ["", *(f" {verb} {_in_full(value)} .\n" for verb, value in edges[:2])]
        for (verb, _), column in zip(edges[2:], columns, strict=True):
            cells += [names, column]
            around += [f" {verb} ", " .\n"]
        yield woven(cells, around)


def _alike(tables: Iterable[Facts], spell: Callable[[Term], str]) -> Iterator[tuple[Predicate, Row, list[Column]]]:
    """Runs of rows that take one form in RDF: the predicate, the first row, and the texts of the encoded terms."""
    spelling = Spelling(lambda term: spell(encode_term(term)))
    literals = Spelling(lambda term: "literal" if is_literal(term) else "")
    for predicate, rows in tables:
        if not predicate.arity:
            yield from ((predicate, row, []) for row in rows)
            continue
        columns, start = columns_of(rows, spelling), 0
        for _, run in groupby(literals.column(rows, 0)):
            end = start + len(list(run))
            yield predicate, rows[start], [column[start:end] for column in columns]
            start = end


def _triples(columns: Sequence[Column], verb: str, only_value: str) -> str:
    return separated(columns, f" {verb} ", "", " .\n" if columns[1:] else f" {verb} {only_value} .\n")


def _in_full(term: Term) -> str:
    if is_null(term):
        return _blank_node(term)
    return f'"{term}"^^<{literal_parts(term).datatype}>' if term[0] != '"' and is_literal(term) else term


def _blank_node(null: Term) -> str:
    name = null[2:]
    return f"_:n{name}" if re.fullmatch(r"(?a)\w+", name) else f"_:x{name.encode().hex()}"
