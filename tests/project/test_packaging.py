"""The installed product works outside the checkout, and holds all of its files."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ROOMS = {"dlgp": "dlgp", "repl": "dlgp/repl", "samples": "dlgp/samples", "grammar": "dlgp/grammar"}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for room in ROOMS:
        shutil.copytree(ROOT / room, copy / room, ignore=shutil.ignore_patterns("__pycache__", "vscode"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built from a git URL."""
    git = ["git", "-C", source, "-c", "user.name=tests", "-c", "user.email=tests@example.org"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-q", "-m", "Snapshot"]):
        subprocess.run([*git, *step], check=True)
    folder = tmp_path_factory.mktemp("wheel")
    pip = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, f"git+{source.as_uri()}"]
    subprocess.run(pip, check=True)
    return zipfile.ZipFile(next(folder.glob("*.whl")))


def test_the_wheel_holds_every_file_and_only_the_package(source, wheel):
    expected = {
        f"{installed}/{path.relative_to(source / room).as_posix()}"
        for room, installed in ROOMS.items()
        for path in (source / room).rglob("*")
        if path.is_file()
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_it_runs_outside_the_checkout(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    script = "import dlgp.cli.main as m; assert 'site' in m.__file__; m.run()"
    run = subprocess.run(
        [sys.executable, "-c", script],
        input=".load family\n?(X) :- ancestor(X, bob).\np(a b).\n",
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert "ann" in run.stdout
    assert "error" in run.stderr
    assert "Traceback" not in run.stderr
