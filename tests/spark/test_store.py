"""What is special to the Spark store. The suite that all stores pass is in test_conformance.py."""

import json
import random
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from dlgp.engines.store_protocol import Database, StoredFacts, confidence_term, weighted_predicate
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import Budget
from dlgp.stores.spark import writing
from dlgp.stores.spark.manifest import FORMAT
from dlgp.stores.spark.store import open_store
from dlgp.syntax.reader import read

pytestmark = pytest.mark.usefixtures("spark")

FIXTURES = Path(__file__).parent / "formats"
P, Q = Predicate("p", 1), Predicate("<http://e.org/Q>", 2)


@pytest.fixture(params=["", "file://"], ids=["local", "hadoop"])
def url(request, tmp_path):
    """A `file:` URI goes through Hadoop's API, as a cluster's paths do."""
    return f"spark:{request.param}{tmp_path}/my [store]=${{x}}%20"


def program(text):
    return read(text, "<text>")[0]


def load(url, *parts):
    with closing(open_store(url, True)) as store:
        return store.load([(program(text), confidence) for text, confidence in parts], Budget())


def weighted(store, least=0):
    (source,) = store.program().sources
    return sorted((found, row) for found, rows in source.weighted(least).batches(None, "") for row in rows)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and "lock" not in path.name}


def test_loads_keep_the_highest_confidence(url, tmp_path):
    rng, best = random.Random(3), {}
    for _ in range(3):
        parts, before = [], len(best)
        for confidence in rng.sample([0, 0.25, 0.7, 1], 2):
            facts = [(P, (f"a{rng.randrange(8)}",)) for _ in range(3)] + [(Q, (f"a{rng.randrange(4)}", "42"))]
            parts.append(("".join(f"{found.name}({', '.join(row)})." for found, row in facts), confidence))
            best |= {fact: max(best.get(fact, 0), confidence) for fact in facts}
        assert load(url, *parts) == len(best) - before
    files = snapshot(tmp_path)
    assert load(url, *parts) == 0
    assert snapshot(tmp_path) == files
    with closing(open_store(url, False)) as store:
        assert isinstance(store, Database) and isinstance(store.program().sources[0], StoredFacts)
        for least in (0, 0.7):
            assert weighted(store, least) == sorted(
                (weighted_predicate(found), (*row, confidence_term(confidence)))
                for (found, row), confidence in best.items()
                if confidence >= least
            )
        assert store.program().sources[0].count() == len(best)
        newest = max(tmp_path.glob("*/manifest-*.json"))
        assert store.bytes_on_disk() == sum(path.stat().st_size for path in [newest, *tmp_path.rglob("*.parquet")])


def test_a_threshold_opens_no_file_below_it(tmp_path):
    load(f"spark:{tmp_path}", ("p(a).", 0.3), ("p(b).", 0.8))
    shutil.rmtree(tmp_path / "tables" / "p_1" / "confidence=0.300000000")
    with closing(open_store(f"spark:{tmp_path}", False)) as store:
        assert weighted(store, 0.8) == [(weighted_predicate(P), ("b", "0.800000000"))]
        with pytest.raises(Exception, match="does not exist"):
            weighted(store, 0.3)


def test_many_small_loads_are_merged(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "MOST_SMALL_FILES", 2)
    with closing(open_store(f"spark:{tmp_path}", True)) as store:
        for number in range(3):
            store.add(P, [(f"a{number}",)])
        assert sorted(store.match(P, {})) == [("a0",), ("a1",), ("a2",)]
    assert len(list(tmp_path.rglob("*.parquet"))) == 1


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()], ids=repr)
def test_a_load_that_fails_at_its_last_step_changes_nothing(url, tmp_path, monkeypatch, failure):
    def fail(*_):
        raise failure

    load(url, ("p(a).", 0.5))
    before = snapshot(tmp_path)
    with closing(open_store(url, True)) as store:
        monkeypatch.setattr(store._folder, "publish", fail)
        with pytest.raises((InputError, KeyboardInterrupt)):
            store.load([(program("p(a). p(b)."), 1)], Budget())
        assert weighted(store) == [(weighted_predicate(P), ("a", "0.500000000"))]
    assert snapshot(tmp_path) == before


def test_what_a_killed_load_leaves_is_ignored_and_then_swept(tmp_path):
    load(f"spark:{tmp_path}/other", ("p(b).", 1))
    load(url := f"spark:{tmp_path}/store", ("p(a).", 1))
    for folder in ("tables", "incoming"):
        shutil.copytree(tmp_path / "other" / "tables", tmp_path / "store" / folder, dirs_exist_ok=True)
    (tmp_path / "store" / "pending.tmp").write_text('{"format": 1, "parti')
    with closing(open_store(url, False)) as store:
        assert list(store.match(P, {})) == [("a",)]
    assert load(url, ("p(b).", 1)) == 1
    assert len(list((tmp_path / "store").rglob("*.parquet"))) == 2


def test_a_second_writer_is_refused_and_then_sees_the_first_one_s_facts(url):
    def parts():
        with pytest.raises(InputError, match="another writer"):
            second.add(P, [("b",)])
        yield program("p(a)."), 1

    with closing(open_store(url, True)) as first, closing(open_store(url, True)) as second:
        first.load(parts(), Budget())
        assert second.add(P, [("a",), ("b",)]) == 1


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_every_format_opens(version, tmp_path):
    shutil.copytree(FIXTURES / str(version), tmp_path / "store")
    with closing(open_store(f"spark:{tmp_path}/store", True)) as store:
        assert weighted(store) == [
            (weighted_predicate(Q), ("_:k0_0_f0_X", '"é"@fr', "0.700000000")),
            (weighted_predicate(P), ("_:k0_0_f0_X", "0.700000000")),
            (weighted_predicate(P), ("ann", "1.000000000")),
        ]
        header = store.program()
        assert [pair[:2] for pair in header.equalities()] == [("ann", "anne")]
        assert (header.tops, header.prefixes) == ({Predicate("thing", 1)}, {"e": "http://e.org/"})
        assert store.load([(program("p(ann). p(X)."), 1)], Budget()) == 1


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"manifest-1.json": json.dumps({"format": FORMAT + 1})}, "newer"),
        ({"manifest-1.json": "{"}, "damaged"),
        ({"thesis.tex": ""}, "not a Spark store"),
    ],
)
def test_other_folders_are_refused(tmp_path, files, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        open_store(f"spark:{tmp_path}", True)


def test_a_reader_creates_nothing(url, tmp_path):
    with pytest.raises(InputError, match="no store here"):
        open_store(url, False)
    assert not list(tmp_path.iterdir())


def test_rows_beyond_one_statement_are_spooled_through_the_scratch_folder(tmp_path):
    rows = [(f'"${{a}} \\\\ \' {number}"', "<" + "😀" * 40 + ">") for number in range(1500)]
    with closing(open_store(f"spark:?scratch=file://{tmp_path}", True)) as store:
        assert store.add(Q, rows) == len(rows)
        store.remove(Q, rows[1:])
        assert list(store.match(Q, {0: rows[0][0]})) == rows[:1]
        assert sorted(store.terms()) == sorted(rows[0])
        assert store.load([(Program(), 1)], Budget()) == 0
    assert not list(tmp_path.iterdir())
