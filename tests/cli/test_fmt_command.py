import gzip
import json
import subprocess
import sys

import pytest

UNTIDY, TIDY = b'p( a,"""x\r\ny""" ).\r\n', b'p(a, """x\r\ny""").\n'


@pytest.fixture
def fmt(tmp_path):
    def run(*arguments, stdin=b""):
        command = [sys.executable, "-c", "from dlgp.cli.main import run; run()", "fmt", *arguments]
        return subprocess.run(command, input=stdin, capture_output=True, cwd=tmp_path, check=False)

    return run


def test_a_folder_is_formatted_but_for_broken_and_foreign_files(fmt, tmp_path):
    files = {"a.dlgp": b"p( a,,).", "b.DLP": UNTIDY, "c.dlgp.gz": gzip.compress(UNTIDY), "d.csv": UNTIDY}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    result = fmt(".")
    assert result.returncode == 1
    assert b"a.dlgp:1:6: error:" in result.stderr
    assert gzip.decompress((tmp_path / "c.dlgp.gz").read_bytes()) == (tmp_path / "b.DLP").read_bytes() == TIDY
    assert fmt("d.csv").returncode == 1
    assert all((tmp_path / name).read_bytes() == files[name] for name in ("a.dlgp", "d.csv"))


def test_check_changes_nothing(fmt, tmp_path):
    (tmp_path / "untidy.dlgp").write_bytes(UNTIDY)
    (tmp_path / "tidy.dlgp").write_bytes(TIDY)
    result = fmt("--check", "--format", "json", "untidy.dlgp", "tidy.dlgp")
    assert (result.returncode, json.loads(result.stdout)["changed"]) == (1, ["untidy.dlgp"])
    assert (tmp_path / "untidy.dlgp").read_bytes() == UNTIDY
    assert fmt("--check", "tidy.dlgp").returncode == 0


def test_standard_input_is_filtered(fmt):
    result = fmt("-", stdin=UNTIDY)
    assert (result.returncode, result.stdout) == (0, TIDY)


def test_a_diff_is_one_that_patch_applies(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "p.dlgp").write_text(before := "p(a,b).\nq(a).\nr( X ):-q(X).")
    run = cli("fmt", "--diff", "p.dlgp")
    assert (run.code, path.read_text()) == (1, before)
    subprocess.run(["git", "apply", "-p0"], input=run.out.encode(), check=True)
    assert cli("fmt", "--diff", "p.dlgp")[:2] == (0, "")
