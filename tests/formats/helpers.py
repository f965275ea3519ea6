"""Reading inputs as plain values, and random programs with awkward terms."""

import io
from collections import Counter

from dlgp.formats.export import export
from dlgp.inputs.reading import ReadOptions, read_inputs
from dlgp.logic.formulas import Atom, Fact, Predicate, variables
from dlgp.logic.program import Program
from dlgp.logic.terms import XSD, iri, literal, string
from dlgp.runtime.diagnostics import InputError
from dlgp.syntax.reader import read
from dlgp.syntax.writer import Writer

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
OWL = "http://www.w3.org/2002/07/owl#"

NAMES = [
    iri(text) for text in ("a", "Ann", "true", "a b", "é/../x%41", "", "http://e/a", "http://e/a b", "urn:dlgp:name:a")
]
STRINGS = [
    "",
    "a",
    "Ann",
    " x ",
    "=1+1",
    "-x",
    "@x",
    "42",
    "a,b",
    "a;b",
    'say "hi"',
    "'q'",
    "two\r\nlines",
    "<a>",
    "_:b",
]
STRINGS += ["\\u0041", "\ttab", "é\U0001f600", "sep=;", "%PDF-1", "]]>&", "A title here", "\xa0", "X"]
LITERALS = [*map(string, STRINGS), "42", "-1", "007", "1.50", "1e3", "true", literal("chat@x", language="fr-CA")]
LITERALS += [literal("2026-01-31", XSD + "date"), literal("x", "relative"), literal("one", XSD + "integer")]
PREDICATES = [Predicate(iri(name), arity) for name in ("p", "P", "http://e/p", "con", "a/b") for arity in (1, 2, 3)]
PREDICATES += [Predicate(iri(RDF + "type"), 2), Predicate(iri(OWL + "sameAs"), 2), Predicate(iri(OWL + "Class"), 1)]
PREDICATES += [Predicate(iri("urn:dlgp:atom:arity"), 2)]


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(*paths, **options):
    """The program, and its diagnostics once all of its facts have been read."""
    program, diagnostics = read_inputs(paths, ReadOptions(**options))
    for source in program.sources:
        try:
            source.count()
        except InputError as error:
            diagnostics += error.diagnostics
    return program, diagnostics


def problems(*paths, **options):
    return [(found.code, found.span.line) for found in load(*paths, **options)[1]]


def statements(*paths, warns=(), **options):
    """What the inputs state, as lines of dlgp with no prefix."""
    program, diagnostics = load(*paths, **options)
    assert [found.code for found in diagnostics] == list(warns)
    return [line for line in Writer().program(program) if not line.startswith("@")]


def parse(text):
    program, diagnostics = read(text, "test.dlgp")
    assert not diagnostics
    return program


def exported(program, to):
    export(program, to, None, stream := io.StringIO())
    return stream.getvalue()


def awkward_facts(rng):
    def some_atom(extra):
        predicate = rng.choice(PREDICATES)
        return Atom(predicate, tuple(rng.choice(rng.choice([NAMES, LITERALS, *extra])) for _ in range(predicate.arity)))

    facts = [Fact((some_atom([]),)) for _ in range(rng.randint(1, 15))]
    facts += [Fact(tuple(some_atom([["X", "Y"]]) for _ in range(rng.randint(1, 3)))) for _ in range(3)]
    facts.append(parse(rng.choice(["a = b.", '"x" = a.', "1 = 2.", "p(X), X = a."])).facts[0])
    return Program(facts=facts, prefixes={"e": "http://e/"})


def shape(program):
    """The facts, with each null replaced by the places where it occurs, which renaming leaves unchanged."""
    atoms = {Atom(predicate, row) for predicate, rows in program.batches() for row in rows}
    assert not variables(atoms)
    places = {}
    for predicate, row in atoms:
        for index, term in enumerate(row):
            if term[0] == "_":
                places.setdefault(term, []).append((predicate, index, [cell for cell in row if cell[0] != "_"]))
    rows = Counter((predicate, *(repr(sorted(places.get(term, [term]))) for term in row)) for predicate, row in atoms)
    return rows, {frozenset(pair) for *pair, _ in program.equalities()}
