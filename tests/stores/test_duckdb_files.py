"""What DuckDB would do to a path or to a user's column, if it were let."""

import os
import subprocess
import sys
import tempfile

import duckdb
import pytest

from dlgp import InputError, KnowledgeBase

ODD = ["a\\b", "a?b", "a\\b?", "it's [a]*"]


def answers(url):
    with KnowledgeBase(store=url) as kb:
        return kb.query("?(X) :- p(X).", count=True).count


@pytest.mark.parametrize("name", [*(f"{odd}.duckdb" for odd in ODD), "a\\b/s.duckdb", "it's [a]*/s.duckdb"])
def test_a_store_with_an_odd_path(tmp_path, name):
    (tmp_path / "a" / "b").mkdir(parents=True)
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    assert KnowledgeBase().add("p(a).").persist(f"duckdb:{path}") == 1
    assert KnowledgeBase().add("p(a). p(b).").persist(f"duckdb:{path}") == 1
    assert answers(f"duckdb:{path}") == 2
    assert [found for found in tmp_path.rglob("*") if found.is_file()] == [path]


def test_a_folder_with_a_question_mark_is_only_read(tmp_path):
    (folder := tmp_path / "a?b").mkdir()
    with pytest.raises(InputError, match="cannot write in a folder"):
        KnowledgeBase().add("p(a).").persist(f"duckdb:{folder}/s.duckdb")
    assert not list(folder.iterdir())
    KnowledgeBase().add("p(a).").persist(f"duckdb:{tmp_path}/s.duckdb")
    (tmp_path / "s.duckdb").rename(folder / "s.duckdb")
    assert answers(f"duckdb:{folder}/s.duckdb") == 1


@pytest.mark.parametrize("odd", ODD)
def test_a_commit_outlasts_a_crash(tmp_path, odd):
    script = (
        "import os, sys, dlgp; from dlgp.stores.relational.duckdb import DuckDBInstance\n"
        "DuckDBInstance.release = lambda self: os._exit(7)\n"
        "dlgp.KnowledgeBase().add('p(a).').persist(sys.argv[1])"
    )
    url, environment = f"duckdb:{tmp_path / odd}.duckdb", os.environ | {"TMPDIR": str(tmp_path)}
    assert subprocess.run([sys.executable, "-c", script, url], env=environment, check=False).returncode == 7
    assert answers(url) == 1


@pytest.mark.parametrize("odd", ODD)
def test_inputs_and_a_temporary_folder_with_odd_paths(tmp_path, monkeypatch, odd):
    (folder := tmp_path / odd).mkdir()
    (folder / "p.csv").write_text("".join(f"a{n}\n" for n in range(3000)))
    if not ("\\" in odd and "?" in odd):
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with KnowledgeBase(store="duckdb:").load(folder / "p.csv").add("".join(f"p({n})." for n in range(200))) as kb:
        assert kb.query("?(X) :- p(X).", count=True).count == 3200
    assert KnowledgeBase().load(folder / "p.csv").persist(f"duckdb:{tmp_path}/s.duckdb") == 3000


@pytest.mark.parametrize("collation", ["NOCASE", "NOACCENT", "NOCASE.NOACCENT"])
def test_a_collation_merges_no_cells(tmp_path, collation):
    with duckdb.connect(tmp_path / "s.duckdb") as database:
        database.execute(f"CREATE TABLE t (name VARCHAR COLLATE {collation}); CREATE VIEW v AS FROM t")
        database.execute("INSERT INTO t VALUES ('Ann'), ('ANN'), ('ann'), ('Änn')")
    with KnowledgeBase(store=f"duckdb:{tmp_path}/s.duckdb") as kb:
        assert kb.query("?(X) :- t(X).", count=True).count == 4
        assert kb.query("?(X, Y) :- t(X), v(X), t(Y), X = Y.", count=True).count == 4
        assert not list(kb.query('? :- v("aNN").'))
