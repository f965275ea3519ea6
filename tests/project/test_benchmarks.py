"""The benchmark's workloads, made small, get the same numbers of answers from Nemo as from us."""

import pytest

from benchmarks import jobs
from benchmarks.generate import SHAPES, generate
from benchmarks.race import race


@pytest.mark.parametrize("name", SHAPES)
def test_nemo_agrees(name, tmp_path):
    assert race(generate(name, tmp_path / name, scale=0.02), runs=1).startswith(f"| {name} |")


def test_a_wrong_count_ends_the_race(tmp_path):
    folder = generate("long-chain", tmp_path, scale=0.001)
    (folder / "nemo.rls").write_text("q(a) .\n@output q .")
    with pytest.raises(SystemExit, match=r"we count \[21\], and Nemo \[1\]"):
        race(folder, runs=1)


def test_a_peer_that_is_stopped_gives_only_a_bound(tmp_path):
    folder = generate("long-chain", tmp_path / "chain", scale=0.001)
    (folder / "nemo.rls").write_text("n(0) .\nn(?X + 1) :- n(?X) .\n@output n .")  # it never ends
    line = race(folder, runs=1, timeout=0.5)
    assert line.startswith("| chain, counts not compared |") and "| over 0.5 | | under " in line


@pytest.mark.parametrize("saturate", [False, True])
@pytest.mark.parametrize("name", ["closure", "mutual"])
def test_nemo_writes_as_many_rows(name, saturate, tmp_path):
    assert jobs.race(generate(name, tmp_path / name, scale=0.01), runs=1, saturate=saturate).startswith(f"| {name} |")


def test_a_missing_row_ends_a_whole_job(tmp_path):
    folder = generate("long-chain", tmp_path, scale=0.001)
    (folder / "nemo.rls").write_text("q(a) .\n@output q .")
    with pytest.raises(SystemExit, match="we write 21 rows, and Nemo 1"):
        jobs.race(folder, runs=1)
