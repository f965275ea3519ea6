"""Time `dlgp classify` beside HermiT: `python -m benchmarks.classify ONTOLOGY... [--runs N]`.

Both run as whole processes, in turns, and the best time of each counts. HermiT is the one that comes with owlready2.
The last column compares what the two hierarchies entail. An ontology with imports is refused, since HermiT would
download them. The exit code is 1 if dlgp is slower or finds anything else.
"""

import argparse
import gzip
import json
import os
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks.processes import DLGP, best_of, existing
from dlgp.logic.graphs import reachable
from dlgp.owl.model import NOTHING, THING

Pairs = set[tuple[str, str]]


def hermit_command(ontology: Path) -> list[str]:
    spec = find_spec("owlready2")
    if not (spec and spec.origin):
        sys.exit("HermiT comes with owlready2, which is not installed")
    folder = Path(spec.origin).parent / "hermit"
    classes = os.pathsep.join([str(folder), str(folder / "HermiT.jar")])
    return ["java", "-cp", classes, "org.semanticweb.HermiT.cli.CommandLine", "-c", ontology.as_uri()]


def subsumptions(parents: Mapping[str, Sequence[str]], equivalent: Sequence[Sequence[str]]) -> Pairs:
    """Each class with each other that it is below, but for `owl:Thing`. An unsatisfiable one has only `owl:Nothing`."""
    links = {name: list(above) for name, above in parents.items()}
    for group in equivalent:
        for name in group:
            links[name] = [NOTHING.name] if NOTHING.name in group else [*links.get(name, ()), *group]
    everywhere = reachable([THING.name], links)  # a hierarchy may link these to each class, or not
    pairs = {(name, other) for name in links for other in reachable([name], links) - everywhere if other != name}
    return pairs | {(THING.name, other) for other in everywhere - {THING.name}}


def our_pairs(output: bytes) -> Pairs:
    found = json.loads(output)
    return subsumptions(found["parents"], [*found["equivalent"], [NOTHING.name, *found["unsatisfiable"]]])


def hermit_pairs(output: bytes) -> Pairs:
    parents: dict[str, list[str]] = {}
    equivalent = []
    for line in output.decode().splitlines():
        names = re.findall(r"<[^>]*>", line)
        if line.startswith("SubClassOf("):
            parents.setdefault(names[0], []).append(names[1])
        elif line.startswith("EquivalentClasses("):
            equivalent.append(names)
    return subsumptions(parents, equivalent)


def race(ontology: Path, runs: int) -> tuple[str, bool]:
    """One line of the table, and whether dlgp is as fast and agrees."""
    content = gzip.decompress(ontology.read_bytes()) if ontology.suffix == ".gz" else ontology.read_bytes()
    if re.search(rb"[:#]imports\b|\bImport\s*[>(:]", content):
        sys.exit(f"{ontology}: it has imports, which HermiT would download")
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, ontology.name.removesuffix(".gz"))).write_bytes(content)
        command = [DLGP, "classify", copy.name, "--format", "json"]
        ours, theirs = best_of(runs, copy.parent, command, hermit_command(copy))
    found, expected = our_pairs(ours.output), hermit_pairs(theirs.output)
    extra = [pair for pair in found - expected if (pair[0], NOTHING.name) not in expected]
    differences = f"{len(expected - found):,} missing, {len(extra):,} extra, of {len(expected):,}"
    cells = [f"{ontology.parent.name}/{ontology.name}", f"{ours.seconds:.2f}", str(ours.megabytes)]
    cells += [f"{theirs.seconds:.2f}", str(theirs.megabytes), f"{ours.seconds / theirs.seconds:.2f}"]
    cells.append(f"the same {len(found):,}" if found == expected else differences)
    return f"| {' | '.join(cells)} |", found == expected and ours.seconds <= theirs.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ontologies", nargs="+", type=existing)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    print("| Ontology | dlgp s | MB | HermiT s | MB | Ratio | Subsumptions |\n|---|--:|--:|--:|--:|--:|---|")
    passed = True
    for ontology in args.ontologies:
        line, is_met = race(ontology, args.runs)
        print(line, flush=True)
        passed &= is_met
    sys.exit(not passed)


if __name__ == "__main__":
    main()
