"""What Oxigraph and Ladybug must both do: keep terms, answer natively, and load all or nothing."""

import hashlib
import random
import subprocess
import sys
from contextlib import closing
from itertools import combinations, product

import pytest

from dlgp import InputError, KnowledgeBase, Limits
from dlgp.engines.generic import native
from dlgp.logic.formulas import Fact, Predicate, Query, atom
from dlgp.logic.program import Program
from dlgp.logic.rdf_terms import TYPE
from dlgp.logic.terms import XSD, iri, literal, string
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.stores.urls import open_store
from dlgp.syntax.reader import read
from tests.engines.test_generic import EDGE, assert_answers, contents, fill, random_atoms, random_conjunctive_query

URLS = {
    "oxigraph": "oxigraph:{}",
    "ladybug-edges": "ladybug:{}?layout=edges",
    "ladybug-atoms": "ladybug:{}?layout=atoms",
}
AWKWARD = [
    *[
        "ann",
        "<Ann>",
        "42",
        '"42"',
        "042",
        "+42",
        "-0",
        "4.20",
        "4.2e1",
        "true",
        '"true"',
        '""',
        "9" * 30,
        "_:n",
        "_:é x",
    ],
    *map(iri, ["http://example.org/a b", "urn:dlgp:null:_:n", "urn:dlgp:name:ann", "http://e.org/é", "x" * 70_000]),
    *map(
        string, ["it's \\' \"", "\\u0041", "a\tb\r\n\0", "😀\u2028\x85\ufffe", " a ", "a,b;c", "} LOAD FROM rows $x //"]
    ),
    *[literal("a", language=tag) for tag in ("en", "en-us", "zh-hant", "muchtoolongatag")],
    *[literal("1", XSD + name) for name in ("int", "boolean", "float")],
    *[literal("2026-01-31T00:00:00.0Z", XSD + "dateTime"), literal("x", "urn:dlgp:term"), literal("x", "relative")],
]


@pytest.fixture(params=URLS)
def url(request, tmp_path):
    (tmp_path / "it's [a] *").mkdir()
    return URLS[request.param].format(tmp_path / "it's [a] *" / "store")


def program_of(text):
    return read(text, "<text>")[0]


def load(url, *parts):
    with closing(open_store(url, write=True)) as store:
        return store.load([(program_of(text), confidence) for text, confidence in parts], Budget())


def facts_at(url):
    with closing(open_store(url)) as store:
        return contents(store)


def snapshot(folder):
    return {path: path.is_file() and hashlib.sha1(path.read_bytes()).digest() for path in folder.rglob("*")}


def store_atoms(store, atoms):
    return store.load([(Program(facts=[Fact((found,)) for found in atoms]), 1.0)], Budget())


def engine_of(store, budget=None):
    engine = store.engine(budget or Budget())
    engine.load(store.program(), None)
    return engine


def test_every_term_reopens_unchanged(url):
    pairs = list(zip(AWKWARD, [*AWKWARD[1:], AWKWARD[0]], strict=True))
    atoms = {atom(name, *row) for pair in pairs for name, row in [("p", pair[:1]), ("p", pair), ("<P's>", pair * 2)]}
    atoms |= {atom(TYPE, "b", "p"), atom("_flag"), atom("wide", *AWKWARD)}
    with closing(open_store(url, write=True)) as store:
        assert store_atoms(store, atoms) == len(atoms)
    with closing(open_store(url)) as store:
        assert contents(store) == atoms
        assert sorted(store.terms()) == sorted([*AWKWARD, "b", "p"])
        engine = engine_of(store)
        for one, other in pairs:
            assert list(store.match(Predicate("p", 2), {1: other})) == [(one, other)]
            assert store.contains(Predicate("<P's>", 4), (one, other) * 2)
            assert not store.contains(Predicate("<P's>", 4), (one, other, other, one))
            query = Query(("X",), (atom("p", one, "X"), atom("p", "X")))
            assert engine.select([query], certain=False) == [(other,)]


def test_random_queries_natively_and_with_derived_facts(url):
    rng = random.Random(url[:4])
    atoms = random_atoms(rng, 90)
    with closing(open_store(url, write=True)) as store:
        store_atoms(store, atoms)
        engine = engine_of(store)
        for _ in range(40):
            assert_answers(engine, random_conjunctive_query(rng), atoms)
        derived = {atom("s", "f", "a"), atom("s", "a", "f"), atom("q", "f")}
        fill(engine, derived)
        for _ in range(30):
            assert_answers(engine, random_conjunctive_query(rng), atoms | derived)


@pytest.mark.parametrize("template", URLS.values())
def test_a_temporary_store_joins_in_its_own_language(template, monkeypatch):
    monkeypatch.delattr(native, "backtrack")
    with KnowledgeBase(store=template.format("")).add("r(a, b). r(b, c). t(c, d, 1). t(c, X, 2).") as kb:
        assert list(kb.query("?(X, W) :- r(X, Y), r(Y, Z), t(Z, W, N).")) == [("a", "d")]


def test_hard_queries_are_handed_over_or_stopped(url):
    with closing(open_store(url, write=True)) as store:
        store_atoms(store, [atom("r", f"n{a}", f"n{b}") for a, b in product(range(18), repeat=2) if a != b])
        path = tuple(atom("r", f"X{step}", f"X{step + 1}") for step in range(8))
        assert engine_of(store).count([Query(("X0", "X8"), path)]) == 18 * 18
        pigeons = tuple(atom("r", f"X{one}", f"X{other}") for one, other in combinations(range(19), 2))
        for query in (Query((), pigeons), Query(tuple(f"X{step}" for step in range(9)), path)):
            with Budget(Limits(timeout=0.3)) as budget, pytest.raises(LimitReached):
                engine_of(store, budget).select([query])


def test_loading_twice_adds_only_nulls(url):
    text = "@prefix ex: <http://e.org/> @top thing @una p(a). r(a, 1). t(a, b, c). r(X, X). a = b."
    assert [load(url, (text, 1.0)), load(url, (text, 1.0), (text, 1.0)), load(url, ("p(a).", 1.0))] == [4, 2, 0]
    with closing(open_store(url)) as store:
        assert len(set(store.match(EDGE, {}))) == store.size(EDGE) == 4
        program = store.program()
    assert [pair[:2] for pair in program.equalities()] == [pair[:2] for pair in program_of(text).equalities()]
    assert (program.tops, program.una, program.prefixes) == ({Predicate("thing", 1)}, True, {"ex": "http://e.org/"})


def test_a_fact_keeps_its_highest_confidence(url):
    def facts(name):
        return f"p({name}). r({name}, z). r(1, {name}). t({name}, y, z). "

    assert load(url, (facts("a") + facts("b") + facts("c"), 0.5), (facts("a"), 0.7), (facts("d"), 1.0)) == 16
    assert load(url, (facts("a") + facts("b") + facts("d"), 0.6), (facts("e"), 0.1), (facts("c"), 1.0)) == 4
    with closing(open_store(url)) as store:
        rows = [row for _, rows in store.program().sources[0].weighted(0.6).batches(None, "") for row in rows]
    found = sorted((row[row[0] == "1"], float(row[-1])) for row in rows)
    assert found == sorted([("a", 0.7), ("b", 0.6), ("c", 1.0), ("d", 1.0)] * 4)


def test_adding_and_removing_rows(url):
    with closing(open_store(url, write=True)) as store:
        store_atoms(store, [atom("r", "a", f"n{number}") for number in range(1000)])
        assert store.add(EDGE, [("a", "n1"), ("b", "a"), ("1", "a")]) == 2
        assert store.add(Predicate("p", 1), [("a",)]) == 1
        store.remove(EDGE, [("a", "n1"), ("1", "a"), ("no", "no")])
        store.remove(Predicate("p", 1), [("a",)])
        assert store.predicates() == [EDGE]
        assert len(contents(store)) == store.size(EDGE) == 1000
        assert not store.contains(EDGE, ("a", "n1"))


def test_a_query_changes_nothing(url, tmp_path, cli):
    before = snapshot(tmp_path)
    run = cli("query", "--store", url, "-q", "?(X) :- p(X).")
    assert (run.code, snapshot(tmp_path)) == (1, before) and "no such store" in run.err
    load(url, ("p(a). r(a, b). r(a, c).", 1.0))
    before = snapshot(tmp_path)
    with KnowledgeBase(store=url).add("r(X, Y), p(Y) :- q(X). q(d). Y = Z :- r(X, Y), r(X, Z). p(Y) :- r(X, Y).") as kb:
        assert list(kb.query("?(X) :- p(X).", strategy="chase")) == [("a",), ("b",), ("c",)]
        assert snapshot(tmp_path) == before
    assert snapshot(tmp_path) == before


def test_a_bad_last_line_changes_nothing(url, tmp_path, cli):
    load(url, ("p(a).", 1.0))
    (tmp_path / "r.csv").write_text("".join(f"a{number},b\n" for number in range(30_000)) + 'a,b,"c\n')
    before = snapshot(tmp_path)
    assert cli("load", tmp_path / "r.csv", "--store", url).code == 1
    assert snapshot(tmp_path) == before


LOADER = """
import os, sys
from dlgp.cli.main import main
from dlgp.stores.graph.database import GraphDatabase
{}
sys.exit(main(["load", sys.argv[1], "--store", sys.argv[2]]))
"""
FAULTS = {
    "killed while writing": (
        "from dlgp.stores.graph.catalogue import Catalogue\ntext = Catalogue.text\n"
        "Catalogue.text = lambda self: os._exit(9) if self.sizes.total() > 1 else text(self)"
    ),
    "killed while swapping": "os.replace = lambda *_: os._exit(9)",
    "no space": "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failed_load_leaves_the_store_as_it_was(url, tmp_path, fault):
    load(url, ("p(a).", 1.0))
    (tmp_path / "r.csv").write_text("".join(f"a{number},b\n" for number in range(6000)))
    command = [sys.executable, "-c", LOADER.format(FAULTS[fault]), tmp_path / "r.csv", url]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, "cannot be written" in run.stderr) == ((1, True) if fault == "no space" else (9, False))
    assert facts_at(url) == {atom("p", "a")}
    assert load(url, ("p(b).", 1.0)) == 1
    assert facts_at(url) == {atom("p", "a"), atom("p", "b")}
    assert not list(tmp_path.rglob("*.loading"))


def test_a_second_writer_is_refused_and_a_reader_is_not(url):
    def parts():
        with pytest.raises(InputError, match="another writer"):
            load(url, ("p(c).", 1.0))
        assert facts_at(url) == {atom("p", "a")}
        yield program_of("p(b)."), 1.0

    load(url, ("p(a).", 1.0))
    with closing(open_store(url)) as reader, closing(open_store(url, write=True)) as writer:
        assert writer.load(parts(), Budget()) == 1
        assert contents(reader) == {atom("p", "a")}
        with pytest.raises(InputError, match="reading only"):
            reader.add(EDGE, [("a", "b")])
    assert facts_at(url) == {atom("p", "a"), atom("p", "b")}


@pytest.mark.parametrize("scheme", ["oxigraph", "ladybug"])
def test_what_is_not_a_store_is_left_alone(scheme, tmp_path):
    (tmp_path / "notes.txt").write_text("mine\n" * 5000)
    before = snapshot(tmp_path)
    for path in (tmp_path, tmp_path / "notes.txt", tmp_path / "no" / "such"):
        with pytest.raises(InputError, match="the store cannot be"):
            load(f"{scheme}:{path}", ("p(a).", 1.0))
    assert snapshot(tmp_path) == before
