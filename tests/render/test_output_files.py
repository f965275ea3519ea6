"""`query -o`, and what every command refuses as an output."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet
import pytest

import dlgp
from dlgp.render.answers import saving

PEOPLE = 'age(ann, 41). age("=Bob", 7). age("Cy, Jr", 9). [ages] ?(Who, Age) :- age(Who, Age). [any] ? :- age(X, Y).'
ROWS = [('"=Bob"', "7"), ('"Cy, Jr"', "9"), ("ann", "41")]
AGES = ("query", "in.dlgp", "--label", "ages")


@pytest.fixture(autouse=True)
def people(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.dlgp").write_text(PEOPLE)


@pytest.mark.parametrize(
    ("name", "to"),
    [("o.txt", "text"), ("o", "text"), ("o.JSON", "json"), ("o.csv", "csv"), ("o.tsv", "tsv"), ("o.dlgp", "dlgp")],
)
@pytest.mark.parametrize("more", [[], ["--count"]])
def test_a_file_gets_what_standard_output_would(cli, name, to, more):
    assert cli("query", "in.dlgp", "-o", name, *more) == (0, "", "")
    assert cli("query", "in.dlgp", "-o", name + ".gz", *more).code == 0
    printed = cli("query", "in.dlgp", "--format", to, *more).out
    assert Path(name).read_text() == printed == gzip.decompress(Path(name + ".gz").read_bytes()).decode()


@pytest.mark.parametrize("name", ["ages.dlgp", "ages.ttl", "ages.nt", "ages.parquet"])
def test_answers_read_back_as_facts(cli, name):
    assert cli(*AGES, "-o", name) == (0, "", "")
    assert dlgp.load(name).query("?(X, Y) :- ages(X, Y).").rows == ROWS


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        (["--label", "ages"], {"Who": ["=Bob", "Cy, Jr", "ann"], "Age": [7, 9, 41]}),
        (["--label", "any"], {"answer": ["true"]}),
        (["--count"], {"query": ['"ages"', '"any"'], "count": [3, 1]}),
        (["-q", "?(X, X) :- age(X, X)."], {"X": [], "X_2": []}),
        (["-q", "?(X) :- age(X, 41).", "--source", "in.dlgp=0.5"], {"X": ["ann"], "confidence": [0.5]}),
    ],
)
def test_parquet_columns(cli, arguments, columns):
    assert cli("query", "in.dlgp", *arguments, "-o", "o.parquet").code == 0
    assert pyarrow.parquet.read_table("o.parquet").to_pydict() == columns


def test_a_folder_gets_a_file_for_each_query(cli):
    Path("more.dlgp").write_text("[Any] ? :- age(X, X).")
    assert cli("query", "in.dlgp", "more.dlgp", "-o", "out/") == (0, "", "")
    assert {file.name: file.read_text() for file in Path("out").iterdir()} == {
        "ages.csv": 'Who,Age\n"""=Bob""",7\n"Cy, Jr",9\nann,41\n',
        "any.csv": "true\n",
        "Any_2.csv": "false\n",
    }


def test_the_format_overrules_the_extension_but_json_only_reports(cli):
    assert cli(*AGES, "-o", "o.csv", "--format", "text").code == 0
    assert Path("o.csv").read_text().startswith("[ages] 3 answers")
    (reported,) = cli(*AGES, "-o", "o.csv", "--format", "json").json["queries"]
    assert reported["count"] == 3 and "answers" not in reported
    assert Path("o.csv").read_text().startswith("Who,Age\n")


def test_a_json_file_says_that_it_is_incomplete(cli):
    Path("in.dlgp").write_text("s(a, b). s(Y, Z) :- s(X, Y). ?(X) :- s(X, Y).")
    code, _, err = cli("query", "in.dlgp", "--strategy", "chase", "--max-rounds", "2", "-o", "o.json")
    assert (code, json.loads(Path("o.json").read_text())["status"]) == (3, "incomplete")
    assert err.startswith("incomplete: ")


@pytest.mark.parametrize(
    ("name", "message"),
    [("o.xlsx", "cannot be written as .xlsx"), ("o.parquet", "one query"), ("no/o.csv", "create its folder")],
)
def test_outputs_that_are_refused(cli, name, message):
    code, out, err = cli("query", "in.dlgp", "-o", name)
    assert (code, out) == (1, "") and message in err
    assert [file.name for file in Path().iterdir()] == ["in.dlgp"]


@pytest.mark.parametrize("out", ["ages.csv", "./"])
def test_a_failed_write_leaves_the_old_file(cli, monkeypatch, out):
    def pieces(*_):
        yield "half"
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(saving, "answer_pieces", pieces)
    Path("ages.csv").write_text("old")
    code, _, err = cli(*AGES, "-o", out)
    assert code == 1 and "no space" in err and ".dlgp-" not in err
    assert {file.name: file.read_text() for file in Path().iterdir()} == {"in.dlgp": PEOPLE, "ages.csv": "old"}


@pytest.mark.parametrize("command", ["query", "saturate", "convert"])
@pytest.mark.parametrize("url", ["postgresql://ann:hunter2@db/facts", "mysql:ann:hunter2@db/x.csv"])
@pytest.mark.parametrize("to", ["text", "json"])
def test_a_url_is_refused_without_its_password(cli, command, url, to):
    code, out, err = cli(command, "in.dlgp", "-o", url, "--format", to)
    assert code == 1 and "this is a URL" in out + err and "hunter2" not in out + err


def test_a_reader_that_has_had_enough_ends_the_command_quietly():
    Path("in.dlgp").write_text("".join(f"n({n})." for n in range(400)) + "?(X, Y) :- n(X), n(Y).")
    command = ["dlgp", "query", "in.dlgp", "--store", "duckdb:", "--format", "json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(1) == b"{"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_data_frames_need_no_pyarrow():
    program = """if True:
        import sys
        sys.modules["pyarrow"] = None
        import dlgp
        kb = dlgp.KnowledgeBase(store="duckdb:").add("".join(f"n({n}). m(a{n})." for n in range(50)))
        frame = kb.query("?(X, Y) :- n(X), m(Y).").to_pandas()
        print(frame["X"].sum(), frame["Y"].iloc[-1])"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "61250 a9\n"
