import os
import subprocess
import sys

import duckdb
import pytest

from dlgp import InputError, KnowledgeBase


def copy(select, path, options=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    duckdb.connect().execute(f"COPY ({select}) TO '{path}' (FORMAT parquet{options})")


def facts(*paths):
    kb = KnowledgeBase().load(*paths)
    assert not kb.diagnostics
    return sorted((p.name, *("_" if term[0] == "_" else term for term in terms)) for p, terms in kb.saturate())


def test_parts_are_one_predicate(tmp_path):
    folder = tmp_path / "people.parquet"
    copy("SELECT 'ann' AS name, 1 AS age", folder / "part-00000-ab.snappy.parquet")
    copy("SELECT 2 AS age, 'bob' AS name", folder / "part-00001-ab.snappy.parquet")
    for note in ("_SUCCESS", ".part-00000-ab.snappy.parquet.crc"):
        (folder / note).touch()
    expected = [("people", "ann", "1"), ("people", "bob", "2")]
    assert facts(folder) == facts(f"{folder}/") == facts(tmp_path) == facts(tmp_path, folder) == expected
    copy("SELECT 'cy' AS name", folder / "part-00002.parquet")
    with pytest.raises(InputError, match=r"part-00002.parquet.*has the columns name, but the first has name, age"):
        facts(folder)


def test_partitions_are_columns(tmp_path):
    rows = "FROM (VALUES ('ann', 2026, 'a/b c'), ('bob', NULL, 'it''s')) t(name, year, place)"
    copy(rows, folder := tmp_path / "x=1" / "p.parquet", ", PARTITION_BY (year, place)")
    assert facts(folder) == [("p", "ann", "2026", '"a/b c"'), ("p", "bob", "_", '"it\'s"')]


def test_a_delta_table_is_refused(tmp_path):
    copy("SELECT 1", tmp_path / "p.parquet" / "part-0.parquet")
    (tmp_path / "p.parquet" / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta table"):
        facts(tmp_path)


def test_a_folder_that_we_wrote_keeps_its_predicates(tmp_path):
    (folder := tmp_path / "all.parquet").mkdir()
    KnowledgeBase().add("p(a). q(b).").save(folder, "parquet")
    assert facts(folder) == [("p", "a"), ("q", "b")]


@pytest.mark.parametrize("odd", ["a\\b", "a\\b?", "[a]*"])
def test_an_odd_path(tmp_path, odd):
    copy("SELECT 1", tmp_path / "plain" / "p.parquet")
    assert facts((tmp_path / "plain").rename(tmp_path / odd)) == [("p", "1")]


def test_an_instant_does_not_depend_on_the_place(tmp_path):
    copy("SELECT TIMESTAMPTZ '2026-01-31 13:00:00+01' AS t", tmp_path / "p.parquet")
    environment = os.environ | {"TZ": "Asia/Bangkok", "LC_ALL": "th_TH.UTF-8"}
    command = [sys.executable, "-m", "dlgp", "convert", tmp_path]
    assert b'p("2026-01-31 12:00:00+00").' in subprocess.check_output(command, env=environment)
