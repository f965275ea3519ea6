"""A small job's time is mostly that of its imports, so they are held here, with no clock."""

import subprocess
import sys

import pytest

PROGRAM = "p(a, b). q(X, Z) :- p(X, Y). r(X) :- q(X, Y). ?(X) :- r(X)."
NEVER = (
    "lark duckdb networkx decimal datetime json html shutil tempfile dlgp.api.editing dlgp.context dlgp.stores "
    "dlgp.strata dlgp.logic.extended dlgp.logic.values dlgp.formats.tables dlgp.results.rejection dlgp.syntax.bulk"
)


@pytest.mark.parametrize(
    ("command", "needed", "unneeded", "most"),
    [
        ("query", "dlgp.chase.chase", "dlgp.analysis.analyser dlgp.rewriting dlgp.misses.loose_chase", 130),
        ("check", "dlgp.analysis.analyser", "dlgp.chase.chase dlgp.transform dlgp.misses dlgp.api.answering", 95),
    ],
)
def test_a_small_job_imports_only_what_it_needs(tmp_path, command, needed, unneeded, most):
    (tmp_path / "kb.dlgp").write_text(PROGRAM)
    # With the clock stopped, a busy machine cannot make the chase look long, which would start the analyser.
    code = "import sys, time; time.monotonic = time.perf_counter = time.thread_time = lambda: 0.0\n"
    code += f"from dlgp.cli.main import main; assert main([{command!r}, 'kb.dlgp']) == 0; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = set(run.stdout.splitlines()[-1].split())
    assert needed in loaded
    assert not loaded & {*NEVER.split(), *unneeded.split()}
    assert sum(name.startswith("dlgp.") for name in loaded) <= most
