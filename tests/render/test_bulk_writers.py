"""Rows that an engine sorts and that are written in batches give the bytes of the plain writers."""

import copy
import dataclasses
import io
import json
import pickle
import random
import sys

import pandas
import pyarrow
import pytest

import dlgp
from dlgp.api.answers import Answers
from dlgp.engines.duckdb import engine as duckdb_engine
from dlgp.formats.export import save
from dlgp.logic import columns, linked_rows
from dlgp.logic.columns import CodedRows
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import XSD, iri, literal, string
from dlgp.render.answers import frames, tables
from dlgp.render.answers.writers import answer_pieces
from dlgp.results.answers import held_rows
from dlgp.syntax.writer import Writer
from tests.render import plain

PREFIXES = {"ex": "http://example.org/", "xsd": XSD}
PIECES = [
    *"aAZz019 ,;|\"'\\<>=+-@%{_:.#\t\n\0\x7fe\xa0\xe9\u0301\u2028\u65e5\uff1d\U0001f600",
    "true",
    "_:",
    "%s",
    "Ann",
]
NUMBERS = ["0", "7", "-7", "+7", "007", "1.5", ".5", "1.e3", "1E-3", "true", "false", str(2**63), str(2**53 + 1)]
STORES = ["memory:", "duckdb:", "sqlite:"]


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(columns, "BATCH_ROWS", 7)
    monkeypatch.setattr(tables, "BATCH_ROWS", 7)
    monkeypatch.setattr(linked_rows, "CACHED_ROWS", 3)
    monkeypatch.setattr(columns, "SPELLED_TERMS", 2)
    monkeypatch.setattr(frames, "ARROW_ROWS", 5)
    monkeypatch.setattr(duckdb_engine, "FEW_ROWS", 2)
    monkeypatch.setattr(duckdb_engine, "GROUP_CELLS", 60)


def constant(rng):
    text = "".join(rng.choices(PIECES, k=rng.randrange(4)))
    return rng.choice(
        [
            string(text),
            string("A" + text),
            string(rng.choice(NUMBERS) + text[:1]),
            iri("a" + text),
            iri("http://example.org/" + text),
            literal(text, language="en"),
            literal(text, XSD + rng.choice(["date", "integer"])),
            rng.choice(NUMBERS),
        ]
    )


def random_rows(rng, arity, most=40):
    pool = [constant(rng) for _ in range(25)]
    return sorted({tuple(rng.choices(pool, k=arity)) for _ in range(rng.randrange(most))})


def knowledge_base(store, atoms, rules=""):
    header = "".join(f"@prefix {name}: <{namespace}>\n" for name, namespace in PREFIXES.items())
    return dlgp.KnowledgeBase(store=store).add(header + "".join(Writer().atom(a) + ".\n" for a in atoms) + rules)


def written(answers, to):
    return "".join(answer_pieces([answers], to, False))


@pytest.mark.parametrize("seed", range(30))
def test_answers_in_each_format(seed):
    rng = random.Random(seed)
    arity = rng.randint(1, 3)
    rows = random_rows(rng, arity)
    confidence = [rng.choice([1.0, 0.5, 1 / 3, 1e-7]) for _ in rows] if seed % 3 == 0 else None
    fields = {"label": "q", "variables": ("X", "Long", "X")[:arity], "count": len(rows), "strategy": "chase"}
    listed = Answers(**fields, rows=rows, confidence=confidence, prefixes=PREFIXES if seed % 2 else {})
    frame = pandas.DataFrame([tuple(map(frames.python_value, row)) for row in rows], columns=list(listed.variables))
    for answers in (listed, dataclasses.replace(listed, rows=CodedRows.of(rows, arity))):
        assert written(answers, "text") == plain.answers_text(listed)
        assert written(answers, "csv") == plain.answers_csv(listed)
        assert written(answers, "dlgp") == plain.answers_dlgp(listed)
        assert written(answers, "json") == json.dumps([listed.to_json()], ensure_ascii=False)
        pandas.testing.assert_frame_equal(answers.to_pandas().iloc[:, :arity], frame)
        assert answers.to_arrow().equals(listed.to_arrow())


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("seed", range(4))
def test_engines_give_the_rows_in_order(seed, store):
    rows = random_rows(random.Random(seed), 2, most=300)
    with knowledge_base(store, [Atom(Predicate("p", 2), row) for row in rows], "p(X, N) :- p(X, Y).") as kb:
        answers = kb.query("?(X, Y, k) :- p(X, Y).")
    assert isinstance(held_rows(answers), CodedRows) == (store == "duckdb:")
    assert list(answers) == [(*row, "k") for row in rows]


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("seed", range(4))
def test_saturations_in_each_format(seed, store, tmp_path):
    rng = random.Random(seed)
    names = {"a": 1, "b": 2, "<B>": 2, "<http://example.org/c%25s>": 3, f"<{'long' * 60}:>": 2}
    stated = [Atom(Predicate(name, n), row) for name, n in names.items() for row in random_rows(rng, n, most=20)]
    rules = "own(X, N) :- a(X). b(Y, N), g(N, M), d(M, M) :- <B>(X, Y). e(N) :- b(X, X). f(N, X, M) :- own(X, Y)."
    with knowledge_base(store, stated, rules) as kb:
        saturation = kb.saturate()
        engine = saturation._facts._engine
        rows = ((found, batch) for found in engine.predicates() if found.name[0] != "_" for batch in engine.rows(found))
        atoms = sorted(Atom(found, row) for found, batch in rows for row in batch)
        assert list(saturation) == atoms
        scoped = [atom.substitute({null: "_:s0_" + null[2:] for null in plain.nulls([atom])}) for atom in atoms]
        expected = {
            "dlgp": plain.facts_dlgp(atoms, PREFIXES),
            "turtle": plain.facts_turtle(scoped, PREFIXES),
            "ntriples": plain.facts_ntriples(scoped),
        }
        for to, text in expected.items():
            saturation.save(out := io.StringIO(), to)
            assert out.getvalue() == text
        for to in ("csv", "tsv"):
            saturation.save(tmp_path / to, to)
            files = {file.name: file.read_bytes().decode() for file in (tmp_path / to).iterdir()}
            assert files == plain.facts_folder(atoms, PREFIXES, to)


@pytest.mark.parametrize("pair", [("a", "b"), ("1", "b"), ("a", "1"), ("1", "1.0")])
def test_equalities_in_rdf(pair):
    atoms = [Atom(EQUALITY, pair)]
    save(Program(facts=[Fact(tuple(atoms))]), out := io.StringIO(), "ntriples")
    assert out.getvalue() == plain.facts_ntriples(atoms)


@pytest.mark.parametrize("store", STORES)
def test_merged_names_are_all_answers(store):
    with dlgp.KnowledgeBase(store=store).add("p(a, b). p(b, z). p(m, m). a = c. c = d. z = 1.") as kb:
        rows = list(kb.query("?(X, Y) :- p(X, Y)."))
        assert kb.query("?(X) :- p(X, b).").rows == [("a",), ("c",), ("d",)]
        assert kb.query("?(X) :- p(X, X).").rows == [("m",)]
    assert rows == [("a", "b"), ("b", "1"), ("b", "z"), ("c", "b"), ("d", "b"), ("m", "m")]


def test_a_saturation_with_merged_terms():
    text = "f(a, b). f(a, c). g(c). g(b). h(c, c). f(X, N) :- g(X). f(b, k). Y = Z :- f(X, Y), f(X, Z)."
    with dlgp.KnowledgeBase(store="duckdb:").add(text) as kb:
        kb.saturate().save(out := io.StringIO())
    assert out.getvalue() == "@facts\nb = c.\nf(a, b).\nf(b, k).\ng(b).\nh(b, b).\n"


def test_rows_stay_in_order_when_several_threads_write_them(monkeypatch):
    monkeypatch.setattr(columns, "BATCH_ROWS", 5000)
    numbers = sorted(map(str, range(650)))
    with dlgp.KnowledgeBase(store="duckdb:").add("".join(f"n({n})." for n in numbers)) as kb:
        assert kb.query("?(X, Y, X) :- n(X), n(Y).").rows == [(x, y, x) for x in numbers for y in numbers]


def test_an_incomplete_run_gives_its_rows_in_order():
    chain = "".join(f"e(n{n}, n{n + 1}). " for n in range(600)) + "t(X, Y) :- e(X, Y). t(X, Z) :- t(X, Y), e(Y, Z)."
    found = []
    for store in ("memory:", "duckdb:"):
        with dlgp.KnowledgeBase(store=store).add(chain) as kb:
            found.append(kb.query("?(X, Y) :- t(X, Y).", strategy="chase", limits=dlgp.Limits(max_rounds=3)))
    assert not found[1].complete and len(found[1]) > 1000
    assert isinstance(held_rows(found[1]), CodedRows)
    assert found[0] == found[1]


def test_answers_outlive_their_knowledge_base_and_hold_a_real_list():
    with dlgp.KnowledgeBase(store="duckdb:").add("p(b). p(a). p(c).") as kb:
        first, second, third = (kb.query("?(X) :- p(X).") for _ in range(3))
        assert len(kb.add("p(d). a = e.").query("?(X) :- p(X).")) == 5
    assert type(first.rows) is list and first.rows is first.rows
    assert first.rows == [("a",), ("b",), ("c",)] == dataclasses.asdict(third)["rows"]
    assert pickle.loads(pickle.dumps(second)) == first == copy.deepcopy(second)
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.rows = []


@pytest.mark.parametrize(
    ("terms", "kind", "values"),
    [
        (["-1", "2"], "int64", [-1, 2]),
        (["1", "2.5"], "double", [1.0, 2.5]),
        (["false", "true"], "bool", [False, True]),
        (['"A\\n"', '"x"@en', "<http://e/a>", "b"], "string", ["A\n", '"x"@en', "http://e/a", "b"]),
        (["1", "a", "true"], "string", ["1", "a", "true"]),
        (["1", str(2**63)], "string", ["1", str(2**63)]),
        (["1.5", str(2**53 + 1)], "string", ["1.5", str(2**53 + 1)]),
        ([], "string", []),
    ],
)
def test_arrow_types(terms, kind, values):
    table = dlgp.KnowledgeBase().add("".join(f"p({term}). " for term in terms)).query("?(X, X) :- p(X).").to_arrow()
    table.validate(full=True)
    assert table.to_pydict() == {"X": values, "X_2": values}
    assert table.schema.types == [pyarrow.type_for_alias(kind)] * 2
    assert table.schema.metadata == {b"label": b"q1", b"complete": b"true"}


def test_arrow_is_optional(monkeypatch):
    answers = dlgp.KnowledgeBase().add("p(1).").query("?(X) :- p(X).")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(dlgp.DlgpError, match=r'need pyarrow; .* pip install "\.\[pandas\]"'):
        answers.to_arrow()


def test_written_facts_earn_no_warning_about_variables(tmp_path):
    dlgp.KnowledgeBase().add("teaches(Paul, N1), knows(Paul, X). p(Y).").save(tmp_path / "out.dlgp")
    assert (tmp_path / "out.dlgp").read_text() == "@facts\nteaches(N2, N1), knows(N2, X).\np(Y).\n"
    assert not dlgp.load(tmp_path / "out.dlgp").check().diagnostics
