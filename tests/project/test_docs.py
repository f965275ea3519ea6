"""Every example in the README and the docs runs, page by page, in a scratch folder that holds the samples.

A `console` block holds commands and their output, a `python` block a doctest, and a `dlgp` block must parse; one that
starts with `% NAME.dlgp` is saved under that name. In expected output, `...` stands for any text or any lines.
"""

import doctest
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from dlgp.runtime.diagnostics import has_errors
from dlgp.syntax.extended_reader import read_extended

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def fits(expected, printed):
    lines = (line.rstrip() for line in expected.rstrip().splitlines())
    parts = (r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n" for line in lines)
    return re.fullmatch("".join(parts), "".join(line.rstrip() + "\n" for line in printed.rstrip().splitlines()))


def run_console(block):
    assert block.startswith("$ ")
    for command, expected in COMMAND.findall(block):
        run = subprocess.run(["bash", "-c", command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert fits(expected, run.stdout.decode()), f"$ {command}\n{run.stdout.decode()}"


def run_python(block, names, page):
    example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    failed, tried = runner.run(example, out=report.append, clear_globs=False)
    assert tried and not failed, "".join(report) or f"not a doctest:\n{block}"
    names.update(example.globs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    for language, block in BLOCK.findall(text):
        if language == "console":
            run_console(block)
        elif language == "python":
            run_python(block, names, page)
        elif language == "dlgp":
            assert not has_errors(read_extended(block, page.name)[1]), block
            if named := re.match(r"% ([\w.-]+\.dlgp)\n", block):
                Path(named[1]).write_text(block, "utf-8")
    for target in re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", BLOCK.sub("", text)):
        assert (page.parent / target).exists(), f"broken link to {target}"
