import gzip
import io

import pytest

import dlgp
from dlgp.cli.main import expand_wildcards
from tests.formats.helpers import problems, statements, write


def test_a_folder_gives_its_own_files_in_order(tmp_path):
    write(tmp_path, "b.DLP.GZ", gzip.compress(b"p(b)."))
    write(tmp_path, "a.dlgp", "p(a).")
    for name in (".hidden.dlgp", "~$lock.csv", "README.md", "notes.txt"):
        write(tmp_path, name, "Not data.")
    write(tmp_path, "catalog-v001.xml", "<catalog/>")
    (tmp_path / "more.csv").mkdir()
    assert statements(tmp_path, tmp_path / "a.dlgp", f"{tmp_path}/./a.dlgp") == ["p(a).", "p(b)."]


def test_data_that_is_passed_over_earns_a_warning(tmp_path):
    assert problems(tmp_path) == [("empty-folder", 1)]
    write(tmp_path, "p.csv", "a\n")
    for name in ("q.xlsx", "r.txt", "s.dlgp.txt"):
        write(tmp_path, name, "a\tb\n")
    assert problems(tmp_path) == [("skipped-file", 1)] * 3


def test_every_bad_input_is_reported(tmp_path):
    inputs = [tmp_path / "none.dlgp", write(tmp_path, "a.docx", "x"), write(tmp_path, "b.txt", "x"), "nul\0.csv"]
    assert [code for code, _ in problems(*inputs)] == [
        "missing-file",
        "unknown-format",
        "unknown-format",
        "missing-file",
    ]


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO('p("é").'.encode("utf-16"))))
    assert statements("-", "-") == ['p("é").']


def test_a_file_name_may_spell_any_predicate(tmp_path):
    for name in ("Person.csv", "http%3A%2F%2Fe%2Fp.tsv"):
        write(tmp_path, name, "a\n")
    assert statements(tmp_path) == ["<Person>(a).", "<http://e/p>(a)."]


def test_wildcards_for_windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.csv", "a[1].csv", "a1.csv"):
        write(tmp_path, name, "")
    assert expand_wildcards(["*.csv", "a[1].csv", "*.ttl", "-"]) == [
        "a1.csv",
        "a[1].csv",
        "b.csv",
        "a[1].csv",
        "*.ttl",
        "-",
    ]


@pytest.mark.parametrize("name", ["f.owl", "f.csv", "f.dlgp"])
@pytest.mark.parametrize(
    "content", ["\n<!DOCTYPE html>\n<html>", "version https://git-lfs.github.com/spec/v1\nsize 1\n"]
)
def test_a_failed_download_is_named(tmp_path, name, content):
    assert problems(write(tmp_path, name, content)) == [("not-data", 1)]


@pytest.mark.parametrize("content", ["", "\ufeff \r\n\n"])
@pytest.mark.parametrize("name", ["p.csv", "p.tsv", "d.ttl", "d.nt", "d.nq", "d.rdf", "d.owl", "d.jsonld", "d.dlgp"])
def test_an_empty_file_earns_a_warning(tmp_path, cli, name, content):
    (path := tmp_path / name).write_text(content, "utf-8")
    for done in (cli("check", path), cli("query", path, "-q", "? :- p(a).")):
        assert (done.code, done.err.count("this file is empty")) == (0, 1)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann:hunter2@localhost/facts",
        "mysql://ann:hunter2@localhost/p.csv",
        "postgresql://localhost/facts?password=hunter2",
        "https://ann:hunter2@example.org/d.ttl",
        "ann:hunter2@localhost/facts",
        "host=localhost password=hunter2",
        "postgresql://ann:hunter2@localhost/" + "x" * 5000,
    ],
    ids=range(7),
)
def test_a_url_as_an_input_shows_no_password(cli, url):
    with pytest.raises(dlgp.InputError, match="no such file") as raised:
        dlgp.load(url)
    assert "hunter2" not in str(raised.value) + repr(raised.value.diagnostics)
    for arguments in (["check", url], ["query", url, "--format", "json"], ["shell", url], ["fmt", url]):
        done = cli(*arguments)
        assert done.code
        assert "hunter2" not in done.out + done.err


def test_json_is_read_only_if_it_is_json_ld(tmp_path):
    (tmp_path / "d.json").write_text('[{"@id": "urn:a", "urn:p": 1}]')
    (tmp_path / "package.json").write_text('{"name": "@id"}')
    kb = dlgp.load(tmp_path)
    assert (len(kb.saturate()), [found.code for found in kb.diagnostics]) == (1, ["skipped-file"])
    with pytest.raises(dlgp.InputError, match="not JSON-LD"):
        dlgp.load(tmp_path / "package.json")
