"""Reading RDF in bulk, against the reader that takes one triple at a time."""

import gzip
import os
import random
import subprocess
import sys
from dataclasses import replace

import pytest

from dlgp.engines.duckdb import spool_loading
from dlgp.formats.rdf import scan as rdf_scan
from dlgp.formats.rdf.document import RdfDocument
from dlgp.formats.rdf.scan import TripleScan
from dlgp.formats.rdf.vocabulary import RDFS
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Spooling
from dlgp.logic.terms import XSD
from dlgp.reasoning.engine_choice import duckdb_engine
from dlgp.runtime.diagnostics import InputError, has_errors
from dlgp.runtime.limits import Budget, Limits
from tests.formats.helpers import OWL, RDF, load, write

IRIS = ["<http://e/a>", "<http://e/b>", "<http://e/é,(x)>", "<urn:isbn:1>", "<x:'>", "<http://e/\xa0>", "<HTTP://e/a#>"]
IRIS += ["<ann>", "<#me>", "<>", r"<http://e/\u00E9>", r"<http://e/\u005Cu0041>", "<urn:dlgp:name:A%20b>", "<urn:d>"]
BLANKS = ["_:a", "_:a0", "_:b1", "_:x-y_", "_:a.b", "_:é", "_:" + "ab" * 14, "_:" + "z" * 30]
TEXTS = ["", "a", "Ann", "a b", " a  b . ", "42", "1.e3", "1.", "true", "<a>", "a> <b", "_:a", "é\U0001f600", "a, (b)."]
TEXTS += [r"\t\b\n\r\f\"\\", r"\u00e9\uD7FF-", r"\\u00e9", r"\u0041", r"\u007F\u0000", r"\U0001F600", r"\'", "a\tb"]
TEXTS += ["\x7f", "#%", "\xa0\u2028\x85\ufeff", "<<", "'''", "a-b", r"\"^^x", r"x\"@en-gb", "x@base", "-0", ".5"]
TEXTS += ["1.50", "1E3", "+7", "k@en", "> _:" + "ab" * 14 + " ", r"\u00e9/\"\\\n"]
SUFFIXES = ["", "", "", "@en", "@EN", "@en-gb", "@en-GB", "@zh-hant", "@de-1996", "@x", "^^<http://e/t-t>", "^^<t>"]
SUFFIXES += [f"^^<{XSD}{name}>" for name in ("string", "integer", "decimal", "double", "boolean", "date")]
SUFFIXES += [f"^^<{RDF}PlainLiteral>", "^^<urn:dlgp:name:t>"]
VERBS = [*IRIS[:3] * 4, *[f"<{RDF}type>"] * 4, "<p>", f"<{RDFS}label>", f"<{RDF}first>"]
NODE = '_:n <urn:dlgp:atom:predicate> <http://e/p> .|_:n <urn:dlgp:atom:arity> "1"^^<' + XSD + "integer> ."
NODE += "|_:n <urn:dlgp:atom:arg1> <http://e/a> ."
AXIOMS = [f"_:a <{OWL}sameAs> <http://e/b> .", f"<http://e/a> <{RDFS}subClassOf> <http://e/b> ."]
AXIOMS += [f"<http://e/b> <{RDF}type> <{OWL}Class> .", f"<http://e/a> <{RDF}type> <{OWL}FunctionalProperty> ."]
AXIOMS += [f"<urn:isbn:1> <{RDF}type> <{OWL}NamedIndividual> .", f"_:a <{RDFS}subClassOf> <{OWL}Thing> ."]
FAULTS = ["<http://e/a> <http://e/b> .", '<x:a> <x:b> "open', "<x:a> <x:b> <x:c", '<x:a> <x:b> "\\ud800" .', "\0"]
FAULTS += ['<x:a> <x:b> "one\n<x:a> <x:b> <x:c> .\ntwo" .', "<x:a> <x:b> <x:c> . <x:a> <x:b> <x:d> ."]
FAULTS += ["<x:a> <x:b>\n<x:c> .", r"<x:a> <x:b\u003E\u0020\u0022> <x:c\u0022\u005E\u005E\u003Cx:d> ."]
FAULTS += [NODE.split("|")[0]]
FAULTS += [r"<x:a> <x:b> <x:c\u003E\u0020.\u000A\u003Cx:a\u003E\u0020\u003Cx:b\u003E\u0020\u003Cx:d> ."]
FAULTS += ['<x:a> <x:b> <x:c> . <x:a> <x:b> "one\n<x:a> <x:b> <x:c> .\ntwo" . <x:a> <x:b> <x:e> .']
FAULTS += ['<x:a> <x:b> "\x01" .', '<x:a> <x:b> "\0" .', "\ufeff\ufeff<x:a> <x:b> <x:c> ."]


def some(rng, choices):
    """One of the choices, more often an early one."""
    return choices[min(rng.randrange(len(choices)), rng.randrange(2 * len(choices)))]


def random_literal(rng):
    return f'"{rng.choice(TEXTS)}"{rng.choice(SUFFIXES)}'


def random_rdf(rng, extension, extra=()):
    nodes = IRIS[:3] * 5 + IRIS + BLANKS + ["[]", "[ <http://e/a> [] ]"] * 3 * (extension in ("ttl", "trig"))
    lines = [*NODE.split("|"), "", "  ", "# <x:a> <x:b> <x:c> .", "_:a <x:b> <<( _:b <x:b> _:c )>> .", *extra]
    lines += [f"{rng.choice(IRIS)} <{OWL}sameAs> {rng.choice([*IRIS, random_literal(rng)])} ." for _ in range(3)]
    for _ in range(150):
        terms = [rng.choice(nodes), rng.choice(VERBS), rng.choice([rng.choice(nodes), random_literal(rng)])]
        terms += rng.choice([[], [], ["<http://e/g>"], ["_:g"]]) * (extension == "nq")
        line = some(rng, [" "] * 4 + ["\t", "  ", "\xa0"]).join(terms) + some(rng, [" ."] * 4 + [".", " . # x", " . "])
        lines.append(f"<x:g> {{ {line}\n}}" if extension == "trig" and rng.random() < 0.1 else line)
    rng.shuffle(lines)
    return "".join(
        some(rng, [""] * 9 + [" "]) + line + some(rng, ["\n"] * 5 + ["\r\n", "\r", "\n\ufeff"]) for line in lines
    )


@pytest.fixture
def in_bulk(monkeypatch):
    def switch(chunk=1 << 20):
        monkeypatch.setattr(rdf_scan, "SCANNED_CHARACTERS", 0)
        monkeypatch.setattr(rdf_scan, "CHUNK_CHARACTERS", chunk)
        monkeypatch.setattr(rdf_scan, "CHUNK_QUADS", 70)
        monkeypatch.setattr("dlgp.formats.text.BLOCK_BYTES", 4096)

    return switch


def rows_of(program):
    rows = {}
    for predicate, batch in program.batches():
        rows.setdefault(predicate, []).extend(batch)
    return rows


def spooled_rows(program):
    spools = [source.spooled() for source in program.sources if isinstance(source, Spooling)]
    return sum(sum(spooled[0].sizes.values()) for spooled in spools if spooled)


def assert_engine_loads(program):
    engine = duckdb_engine(Budget(Limits()))
    try:
        expected = {predicate: set(rows) for predicate, rows in rows_of(program).items()}
        engine.load(program, None)
        assert {
            found: {row for rows in engine.rows(found) for row in rows} for found in engine.predicates()
        } == expected
        for predicate, rows in expected.items():  # a term has one key, whichever way it came
            assert len(rows) < 10 or not engine.add(predicate, rows)
    finally:
        engine.close()


@pytest.mark.parametrize("seed", range(12))
def test_rdf_data_reads_alike(seed, tmp_path, in_bulk):
    rng, extension, triples = random.Random(seed), ("nt", "ttl", "nq", "trig")[seed % 4], seed % 5 == 0
    text = random_rdf(rng, extension).rstrip("\n" * (seed % 2)).encode()
    path = write(tmp_path, *((f"f.{extension}.gz", gzip.compress(text)) if seed % 3 == 0 else (f"f.{extension}", text)))
    expected, warnings = load(path, triples=triples)
    in_bulk(rng.choice([1, 1 << 20]))
    program, diagnostics = load(path, triples=triples)
    assert not has_errors(diagnostics) and set(diagnostics) == set(warnings)
    assert spooled_rows(program) > 100 and not spooled_rows(expected)
    assert list(rows_of(program).items()) == list(rows_of(expected).items())
    assert replace(program, sources=[]) == replace(expected, sources=[])
    assert program.sources[0].count() == expected.sources[0].count()
    assert [fact.span for fact in program.facts] == [fact.span for fact in expected.facts]
    if seed < 4:
        assert_engine_loads(program)


@pytest.mark.parametrize("extension", ["nt", "ttl"])
def test_each_literal_reads_alike(extension, tmp_path, in_bulk):
    lines = [f'<x:a> <x:b> "{text}"{suffix} .\n' for text in TEXTS for suffix in SUFFIXES]
    path = write(tmp_path, f"f.{extension}", "".join(lines))
    expected = rows_of(load(path)[0])
    in_bulk()
    program = load(path)[0]
    assert rows_of(program) == expected and spooled_rows(program) == len(lines)
    assert_engine_loads(program)


@pytest.mark.parametrize("extension", ["nt", "ttl"])
@pytest.mark.parametrize("fault", FAULTS, ids=range(len(FAULTS)))
def test_faults_read_alike(fault, extension, tmp_path, in_bulk):
    path = write(tmp_path, f"f.{extension}", "<x:a> <x:b> _:c .\n" * 9 + fault + "\n<x:a> <x:b> _:d .\n")
    expected, errors = load(path)
    in_bulk()
    program, diagnostics = load(path)
    assert (rows_of(program), diagnostics) == (rows_of(expected), errors)


@pytest.mark.parametrize("extension", ["nt", "nq", "ttl"])
def test_usual_triples_never_pass_through_python(extension, tmp_path):
    values = ["<http://e/é>", "_:genid-1", '"a b"', r'"\u00e9\n"@en-gb', f'"1"^^<{XSD}integer>']
    ends = [" .", "\t.", ". # why"] + [" <x:g> ."] * (extension == "nq")
    lines = [f"_:a <{RDFS}label> {value}{end}\n" for value in values for end in ends]
    lines += [f"<urn:x:a> <{RDF}type> <x:C> .\n"] + ["[] <x:p> [] .\n"] * (extension == "ttl")
    scan = TripleScan(RdfDocument(write(tmp_path, f"f.{extension}", "".join(lines))))
    assert (list(scan.others()), scan.spool.estimate()) == ([], len(lines))


@pytest.mark.parametrize("seed", range(6))
def test_ontologies_read_alike(seed, tmp_path, in_bulk):
    rng, extension = random.Random(seed), ("nt", "ttl")[seed % 2]
    text = random_rdf(rng, extension, [AXIOMS[0], *rng.sample(AXIOMS, 3)])
    if seed % 4 == 1:  # the scan then starts in mid-file
        text = f"[] a <{OWL}AllDifferent> . [] <x:p> [] .\n" * 170 + text
    path = write(tmp_path, f"f.{extension}", text)
    expected, warnings = load(path)
    in_bulk()
    program, diagnostics = load(path)
    assert not has_errors(diagnostics) and set(diagnostics) == set(warnings)
    assert spooled_rows(program) and program.rules
    assert replace(program, sources=[], ontologies=[]) == replace(expected, sources=[], ontologies=[])
    assert {key: set(rows) for key, rows in rows_of(program).items()} == {
        key: set(rows) for key, rows in rows_of(expected).items()
    }
    if seed < 2:
        assert_engine_loads(program)


def test_a_spooled_fact_has_its_line_and_its_own_nulls(tmp_path, in_bulk, monkeypatch):
    paths = [write(tmp_path, name, "# why\n<x:a> <x:p> <x:b> .\n_:a <x:q> <x:b> .") for name in ("f.nt", "g.ttl")]
    in_bulk()
    monkeypatch.setattr(spool_loading, "GROUP_ROWS", 1)
    program, _ = load(*paths)
    assert [[fact.span.line for fact in source.statements()] for source in program.sources] == [[2, 3], [2, 3]]
    assert len(set(rows_of(program)[Predicate("<x:q>", 2)])) == 2
    assert_engine_loads(program)


def test_a_damaged_spool_is_an_error(tmp_path, in_bulk):
    in_bulk()
    program, _ = load(write(tmp_path, "f.nt", "<x:a> <x:p> <x:b> ."))
    files = program.sources[0].spooled()[0]
    files.sizes[Predicate("<x:p>", 2)] += 1
    with pytest.raises(InputError, match="1 rows were found in place of 2"):
        rows_of(program)
    os.remove(files.paths[0])
    with pytest.raises(InputError, match="temporary file"):
        rows_of(program)


def test_the_command_leaves_no_spool(tmp_path):
    (scratch := tmp_path / "it's [here]").mkdir()
    path = write(tmp_path, "f.nt", "".join(f"<http://example.org/{n}> <x:p> <x:b> .\n" for n in range(40_000)))
    command = [
        sys.executable,
        "-m",
        "dlgp",
        "query",
        path,
        write(tmp_path, "q.dlgp", "?(X) :- <x:p>(X, Y)."),
        "--count",
    ]
    done = subprocess.run(
        command, env=os.environ | {"TMPDIR": str(scratch)}, capture_output=True, text=True, check=True
    )
    assert "40000" in done.stdout.replace(",", "") and not list(scratch.iterdir())
