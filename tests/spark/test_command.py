"""The `dlgp` process, with a JVM of its own. These run first, before the other tests start theirs."""

import os
import shutil
import subprocess
import sys

import pytest

from dlgp import InputError, KnowledgeBase


def run(folder, *arguments, **variables):
    (temporary := folder / "temporary files").mkdir(exist_ok=True)
    environment = {name: value for name, value in os.environ.items() if name != "JAVA_HOME" or not variables}
    environment |= {"TMPDIR": str(temporary), **variables}
    command = [shutil.which("dlgp"), *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert not list(temporary.iterdir())
    temporary.rmdir()
    return done


def test_a_run_prints_only_its_results_and_leaves_nothing(tmp_path):
    (tmp_path / "a.dlgp").write_text("p(a). ?(X) :- p(X).")
    done = run(tmp_path, "query", "a.dlgp", "--store", "spark:", "--format", "csv")
    assert (done.returncode, done.stdout.split()[-1], done.stderr) == (0, "a", "")
    assert os.listdir(tmp_path) == ["a.dlgp"]


@pytest.mark.parametrize("variable", ["PATH", "JAVA_HOME"])
def test_a_missing_java_is_named(tmp_path, variable):
    done = run(tmp_path, "query", "-q", "?(X) :- p(X).", "--store", "spark:", **{variable: str(tmp_path)})
    assert done.returncode == 1
    assert "Spark needs Java" in done.stderr and "Traceback" not in done.stderr


def test_a_missing_pyspark_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspark.sql", None)
    monkeypatch.delitem(sys.modules, "dlgp.stores.spark.store")
    with pytest.raises(InputError, match="needs the library pyspark"):
        KnowledgeBase(store="spark:")


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("spark:?mastre=local", "unknown option 'mastre'"),
        ("spark:?master=", "needs a value"),
        ("spark://localhost:7077", "names a master"),
        ("spark:missing?spark.hadoop.fs.s3a.secret.key=hunter2", "no store here"),
    ],
)
def test_bad_urls(cli, url, message):
    done = cli("query", "-q", "?(X) :- p(X).", "--store", url)
    assert done.code == 1 and message in done.err and "hunter2" not in done.err
