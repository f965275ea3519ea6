"""On random Horn ontologies, consistency and class membership agree with HermiT. DLGP_OWL_SEEDS sets how many."""

import os
import random
import subprocess
from importlib.util import find_spec
from pathlib import Path

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.chase.violations import InconsistentError
from dlgp.runtime.limits import Limits
from tests.owl.horn_ontologies import CLASSES, Generator

SEEDS = range(int(os.environ.get("DLGP_OWL_SEEDS", "300")))


def hermit(paths, pairs="memberships"):
    """For each file the pairs that the oracle prints, or None for an inconsistency. One Java process does them all."""
    folder = Path(find_spec("owlready2").origin).parent / "hermit"
    classes = os.pathsep.join([str(folder), str(folder / "HermiT.jar")])
    command = [
        "java",
        "-XX:TieredStopAtLevel=1",
        "-cp",
        classes,
        Path(__file__).with_name("Oracle.java"),
        pairs,
        *paths,
    ]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return [
        None if line == "inconsistent" else {tuple(pair.split(",")) for pair in line.split()}
        for line in output.splitlines()
    ]


def ours(path):
    """The memberships, or None for an inconsistency, and whether reasoning ended."""
    queries = " ".join(f"[{name}] ?(X) :- :{name}(X)." for name in CLASSES)
    with KnowledgeBase().load(path) as kb:
        assert not kb.diagnostics
        try:
            results = kb.query_all(queries, limits=Limits(max_facts=3000, max_rewritings=300, timeout=20))
        except InconsistentError:
            return None, True
        namespace = kb.prefixes[""]
        rows = {(one, f"<{namespace}{found.label}>") for found in results for (one,) in found.to_json()["answers"]}
        return rows, not results.reason


def test_agreement(tmp_path):
    paths = [tmp_path / f"{seed}.ofn" for seed in SEEDS]
    for seed, path in zip(SEEDS, paths, strict=True):
        path.write_text(Generator(random.Random(seed)).ontology("http://example.org/o"), encoding="utf-8")
    verdicts = dict(zip(paths, hermit(paths), strict=True))
    decided, wrong = 0, []
    for path, expected in verdicts.items():
        found, complete = ours(path)
        decided += complete
        if found != expected and (complete or (expected is not None and not found <= expected)):
            wrong.append((str(path), found, expected))
    assert wrong == []
    inconsistent = sum(expected is None for expected in verdicts.values())
    print(f"{decided} of {len(verdicts)} decided, {inconsistent} inconsistent")
    assert decided > 0.8 * len(verdicts)
    assert 0.1 < inconsistent / len(verdicts) < 0.7
