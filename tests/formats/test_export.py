import csv
import io
import json
import os
import random
import subprocess
import sys

import duckdb
import pyoxigraph as ox
import pytest

from dlgp.formats.export import export, format_of
from dlgp.runtime.diagnostics import InputError
from tests.formats.helpers import awkward_facts, exported, load, parse, problems, shape, statements, write

TARGETS = {"turtle": "f.ttl", "ntriples": "f.nt.gz", "ruleml": "f.ruleml", "csv": "f", "tsv": "f", "parquet": "f"}


def save(program, to, out):
    return [found.code for found in export(program, to, str(out), io.StringIO())]


def convert(folder, *arguments):
    command = [sys.executable, "-c", "from dlgp.cli.main import run; run()", "convert", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("to", TARGETS)
@pytest.mark.parametrize("seed", range(20))
def test_facts_read_back_whole(tmp_path, to, seed):
    program = awkward_facts(random.Random(seed))
    save(program, to, tmp_path / TARGETS[to])
    again, diagnostics = load(tmp_path / TARGETS[to])
    assert {found.code for found in diagnostics} <= {"csv-header", "csv-empty-column", "csv-title"}
    assert shape(again) == shape(program)


@pytest.mark.parametrize("seed", range(20))
def test_rdf_is_strictly_valid_and_reads_back_in_any_order(tmp_path, seed):
    rng = random.Random(seed)
    program = awkward_facts(rng)
    lines = exported(program, "ntriples").split("\n")
    assert len(list(ox.parse("\n".join(lines), ox.RdfFormat.N_TRIPLES))) == len(lines) - 1
    assert len(list(ox.parse(exported(program, "turtle"), ox.RdfFormat.TURTLE))) == len(lines) - 1
    rng.shuffle(lines)
    assert shape(load(write(tmp_path, "f.nt", "\n".join(lines)))[0]) == shape(program)


def test_what_a_format_cannot_hold_earns_a_warning(tmp_path):
    program = parse("p(a). q(X) :- p(X).")
    for to, name in (("turtle", "f.ttl"), ("sparql", "f.rq"), ("csv", "p.csv"), ("parquet", "p.parquet")):
        assert save(program, to, tmp_path / name) == ["not-written"]
    assert save(parse("p(a)."), "csv", tmp_path / "other.csv") == ["renamed-predicate"]


def test_a_folder_keeps_the_rest_as_dlgp(tmp_path):
    program = parse('p(a, X). p(b, Y), q(Y). p("=1+1", "@x"). q(X) :- p(X, X).')
    assert save(program, "csv", tmp_path) == ["kept-as-dlgp"]
    assert list(csv.reader(io.StringIO((tmp_path / "p.csv").read_text()))) == [['"=1+1"', '"@x"'], ["a", ""]]
    assert statements(tmp_path / "rest.dlgp") == ["p(b, X1), q(X1).", "q(X) :- p(X, X)."]
    assert save(parse("p(c, d)."), "csv", tmp_path) == ["older-files"]


@pytest.mark.parametrize("text", ["p(a). q(a).", "p(a, X), p(b, X)."])
def test_one_table_refuses_what_needs_a_folder(tmp_path, text):
    with pytest.raises(InputError, match="a table"):
        save(parse(text), "csv", tmp_path / "p.csv")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(("to", "name"), [("csv", "out"), ("turtle", "out.ttl")])
def test_a_bad_row_far_down_leaves_no_output(tmp_path, to, name):
    program, _ = load(write(tmp_path, "p.csv", "a,b\n" * 60_000 + "c\n"))
    with pytest.raises(InputError, match="1 cell"):
        save(program, to, tmp_path / name)
    assert os.listdir(tmp_path) == ["p.csv"]


def test_typed_parquet_columns(tmp_path):
    (folder := tmp_path / "it's [x=1]").mkdir()
    duckdb.sql("SELECT 1, 2.5::DOUBLE, true, 'ann', 'Ann', '', NULL").write_parquet(str(folder / "p.parquet"))
    assert statements(folder) == ['p(1, 2.5, true, ann, "Ann", "", N1).']
    save(parse("n(1, 007)."), "parquet", tmp_path / "n.parquet")
    assert duckdb.read_parquet(str(tmp_path / "n.parquet")).fetchall() == [(1, "007")]
    assert problems(write(tmp_path, "q.parquet", "a,b")) == [("bad-parquet", 1)]


def test_the_name_of_an_output_tells_its_format():
    assert [format_of(name) for name in ("a.TTL.gz", "a.rq", "tables/", "a.what")] == ["turtle", "sparql", "csv", None]


def test_the_command(tmp_path):
    write(tmp_path, "in.dlgp", "p(a, 1).\nq(X) :- p(X, Y).\n")
    done = convert(tmp_path, "in.dlgp", "-o", "out.ttl")
    assert (done.returncode, done.stdout) == (0, "")
    assert "left out: 1 rule" in done.stderr
    assert convert(tmp_path, "out.ttl").stdout == "@facts\np(a, 1).\n"
    assert json.loads(convert(tmp_path, "out.ttl", "--to", "csv", "--format", "json").stdout)["text"] == "a,1\n"
    assert convert(tmp_path, "in.dlgp", "--to", "nt", "--strict").returncode == 1
    assert convert(tmp_path, "in.dlgp", "-o", "out.owl").returncode == 1
    assert convert(tmp_path, "in.dlgp", "--to", "nothing").returncode == 2


@pytest.mark.parametrize("name", ["out.ttl", "p.csv", "other.csv", "tables/"])
def test_strict_leaves_the_old_output(tmp_path, cli, name):
    source = write(tmp_path, "in.dlgp", "p(a)." if name == "other.csv" else "p(a). q(X) :- p(X).")
    (tmp_path / "tables").mkdir()
    old = write(tmp_path, "tables/older.csv" if name == "tables/" else name, "old")
    before = set(tmp_path.rglob("*"))
    done = cli("convert", source, "-o", f"{tmp_path}/{name}", "--strict")
    assert (done.code, old.read_text(), set(tmp_path.rglob("*"))) == (1, "old", before)
    assert "warning" in done.err and "--strict" in done.err


def test_old_and_new_tables_are_never_mixed(tmp_path, monkeypatch):
    def interrupted(*paths):
        monkeypatch.undo()
        os.replace(*paths)
        raise KeyboardInterrupt

    save(parse("p(a). q(a)."), "csv", tmp_path)
    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(parse("p(b). q(b)."), "csv", tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"p.csv": "b\n", "q.csv": "b\n"}


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_leaves_the_old_output(tmp_path, name):
    write(tmp_path, "in.dlgp", "p(a).")
    write(tmp_path, "out.dlgp", "old")
    script = (
        "import os, signal; from dlgp.cli.main import run;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); signal.signal(signal.SIGHUP, signal.SIG_DFL);"
        f"os.fsync = lambda _: signal.raise_signal(signal.{name}); run()"
    )
    command = [sys.executable, "-c", script, "convert", "in.dlgp", "-o", "out.dlgp"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "interrupted\n")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"in.dlgp": "p(a).", "out.dlgp": "old"}
