"""`dlgp load`, and the ways that rows take into a relational store."""

import random
import tempfile
from contextlib import closing

import pytest

from dlgp import KnowledgeBase
from dlgp.inputs.reading import ReadOptions, read_inputs
from dlgp.stores.relational import writer
from dlgp.stores.urls import open_store
from tests.servers import new_url, run_sql


def rows(program):
    return [(predicate, row) for predicate, batch in program.batches() for row in batch]


def stored(url):
    with closing(open_store(url)) as store:
        return rows(store.program())


@pytest.mark.parametrize("layout", ["tables", "single"])
def test_a_load_larger_than_the_buffer(url, layout, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "BUFFER_BYTES", 20_000)
    rng, url = random.Random(0), f"{url}?layout={layout}"
    for number in range(6):
        facts = (f"{rng.choice('pq')}({rng.randrange(80)}, {rng.randrange(20)}).\n" for _ in range(9_000))
        (tmp_path / f"{number}.dlgp").write_text("".join(facts))
    paths = sorted(tmp_path.glob("*.dlgp"))
    expected = set(rows(read_inputs(paths)[0]))
    assert [KnowledgeBase().load(*paths).persist(url) for _ in range(2)] == [len(expected), 0]
    long = '"' + "".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=20_000)) + '"'
    assert KnowledgeBase().add(f"p({long}, 1). wide(1, 2, {long}).").persist(url) == 2  # into tables with indexes
    assert len(found := stored(url)) == len(expected) + 2 and set(found) > expected


@pytest.mark.parametrize("strings", [False, True])
@pytest.mark.parametrize("last", ["ann", "<ann>", " ann ", "'x'", '"a ""b"""', "a\\b", "1.", "<a:b>", "é", "_:n"])
def test_duckdb_scans_a_file_as_python_reads_it(last, strings, tmp_path):
    lines = [f"Name {n},{n}.5\nname{n},-{n}e3\n" for n in range(1_500)]
    (path := tmp_path / "p.csv").write_text("".join(lines) + f"{last},{last}\n", "utf-8")
    KnowledgeBase().load(path, strings=strings).persist(url := f"duckdb:{tmp_path / 'store'}")
    assert sorted(stored(url)) == sorted(rows(read_inputs([path], ReadOptions(strings=strings))[0]))


def test_sources_have_their_confidence(cli, tmp_path):
    for name, text in {"a": "p(a). p(b).", "b": "p(b). p(c).", "rules": "q(X) :- p(X)."}.items():
        (tmp_path / f"{name}.dlgp").write_text(text)
    url, weak = f"sqlite:{tmp_path / 'store'}", tmp_path / "b.dlgp"
    run = cli("load", tmp_path / "a.dlgp", weak, "--source", f"{weak}=0.25", "--store", url, "--format", "json")
    assert run.json == {"status": "complete", "diagnostics": [], "added": 3}
    assert cli("saturate", tmp_path / "rules.dlgp", "--store", url).code == 0
    with closing(open_store(url)) as store:
        trusted = store.program().sources[0].weighted(0.5).batches(None, "")
        assert sorted(row[0] for _, batch in trusted for row in batch) == ["a", "b"]
    assert cli("load", "--source", f"{weak}=1.5", "--store", url).code == 2


def test_saturate_makes_a_store_only_for_consistent_inputs(cli, tmp_path):
    (path := tmp_path / "kb.dlgp").write_text("p(a). q(X) :- p(X). ! :- q(a).")
    assert cli("saturate", path, "--store", url := f"sqlite:{tmp_path / 'store'}").code == 4
    assert not (tmp_path / "store").exists()
    path.write_text("p(a). q(X) :- p(X).")
    assert cli("saturate", path, "--store", url).err == "added 2 facts to the store\n"


@pytest.mark.parametrize("url", ["memory:", "duckdb:", "sqlite:", "sqlite::memory:", "facts.db"])
def test_loading_needs_a_store_that_lasts(url, cli, tmp_path):
    (path := tmp_path / "kb.dlgp").write_text("p(a).")
    assert cli("load", path, "--store", url).code == 1


@pytest.mark.parametrize("url", ["sqlite:", "sqlite:?layout=single", "duckdb:?layout=single"])
def test_a_temporary_store_leaves_nothing(url, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with KnowledgeBase(store=url).add("p(a). q(X, Y) :- p(X).") as kb:
        assert list(kb.query("?(X) :- q(X, Y).")) == [("a",)]
    assert not list(tmp_path.iterdir())


def test_a_load_under_another_search_path_stays_with_the_store():
    KnowledgeBase().add("p(a).").persist(url := new_url("{postgresql}", ""))
    run_sql(url, "CREATE SCHEMA mine")
    KnowledgeBase().add("q(b).").persist(f"{url}?options=-csearch_path%3Dmine,public")
    assert [row for _, row in stored(url)] == [("a",), ("b",)]


def test_saturate_makes_a_store_in_an_empty_folder(cli, tmp_path):
    (path := tmp_path / "kb.dlgp").write_text("p(a). q(X) :- p(X).")
    (tmp_path / "store").mkdir()
    assert cli("saturate", path, "--store", f"oxigraph:{tmp_path / 'store'}").err == "added 2 facts to the store\n"


def test_the_annotations_that_stay_out_are_named(cli, tmp_path):
    url, path = f"sqlite:{tmp_path / 'store'}", tmp_path / "pets.ttl"
    text = "@prefix : <http://e/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> ."
    path.write_text(text := f'{text} :Cat rdfs:subClassOf :Pet . :tom a :Cat ; rdfs:label "Tom" .')
    assert "some annotations" not in cli("load", path, "--store", url).err
    path.write_text(f'{text} :Cat rdfs:comment "purrs" .')
    assert "some annotations of this ontology are not stored: rdfs:comment\n" in cli("load", path, "--store", url).err
