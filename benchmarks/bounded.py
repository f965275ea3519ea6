"""Time all class memberships beside HermiT: `python -m benchmarks.bounded ONTOLOGY[=DATA]... [--gist ONTOLOGY]`.

Each input is RDF. An ontology with no DATA gets an individual in each of five of its classes. Both reasoners get the
same N-Triples, without `owl:imports`, and run as whole processes, in turns; the best time of each counts. HermiT also
classifies, as it must before it lists the types. `--gist` adds runs on 10,000 and 100,000 generated individuals.
The exit code is 1 if dlgp is incomplete, is slower, finds what HermiT does not, or scales worse than twelve to one.
"""

import argparse
import gzip
import json
import random
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import pyoxigraph

from benchmarks.classify import hermit_command, hermit_pairs
from benchmarks.processes import DLGP, Run, existing, measure

TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
OWL = "http://www.w3.org/2002/07/owl#"
GIST = "https://w3id.org/semanticarts/ns/ontology/gist/"
INDIVIDUALS = 5
SIZES = 10_000, 100_000
MOST_GROWTH = 12
QUERY = [DLGP, "query", "all.nt", "classes.dlgp", "--format", "json"]
Triple = tuple[str, str, str]


def triples(path: Path) -> list[Triple]:
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    is_xml = re.match(rb"\s*<(\?xml|!|rdf:RDF)", content)
    content = re.sub(rb"(<!ENTITY\s+\S+\s+)'([^']*)'", rb'\1"\2"', content)  # the parser takes only double quotes
    content = re.sub(rb'rdf:ID="(?=\d)', b'rdf:about="#', content)  # nor does it take an ID that starts with a digit
    syntax = pyoxigraph.RdfFormat.RDF_XML if is_xml else pyoxigraph.RdfFormat.TURTLE
    quads = pyoxigraph.parse(content, syntax, base_iri=path.as_uri(), lenient=True)
    found = ((str(quad.subject), str(quad.predicate), str(quad.object)) for quad in quads)
    return [triple for triple in found if triple[1] != f"<{OWL}imports>"]


def classes_of(ontology: Sequence[Triple]) -> list[str]:
    declared = {name for name, *rest in ontology if rest == [TYPE, f"<{OWL}Class>"] and name[0] == "<"}
    return sorted(declared - {f"<{OWL}Thing>", f"<{OWL}Nothing>"})


def few_individuals(ontology: Sequence[Triple]) -> list[Triple]:
    chosen = random.Random(0).sample(classes_of(ontology), INDIVIDUALS)
    return [(f"<http://example.org/x{number}>", TYPE, name) for number, name in enumerate(chosen)]


def gist_individuals(classes: Sequence[str], size: int) -> Iterator[Triple]:
    """In each ten: a person, their parent, an organisation, a contract, an identifier, and five of any class."""
    rng, groups = random.Random(1), size // 10
    for group in range(groups):
        person, parent, firm, contract, key = (f"<http://example.org/{kind}{group}>" for kind in "pboci")
        for individual, name in (person, "Person"), (firm, "Organization"), (contract, "Contract"), (key, "ID"):
            yield individual, TYPE, f"<{GIST}{name}>"
        yield person, f"<{GIST}isMemberOf>", f"<http://example.org/o{rng.randrange(groups)}>"
        yield person, f"<{GIST}hasBiologicalParent>", parent
        yield person, f"<{GIST}isIdentifiedBy>", key
        yield key, f"<{GIST}uniqueText>", f'"{group}"'
        yield from ((contract, f"<{GIST}hasParty>", party) for party in (person, firm))
        yield from ((f"<http://example.org/x{group}_{number}>", TYPE, rng.choice(classes)) for number in range(5))


def write_inputs(folder: Path, ontology: Sequence[Triple], data: Sequence[Triple]) -> list[str]:
    """Returns the classes, in the order of their queries."""
    classes = classes_of(ontology)
    (folder / "all.nt").write_text("".join(" ".join(triple) + " .\n" for triple in [*ontology, *data]), "utf-8")
    (folder / "classes.dlgp").write_text("".join(f"?(X) :- {name}(X).\n" for name in classes), "utf-8")
    return classes


def hermit(folder: Path, timeout: float) -> Run | None:
    *start, ontology = hermit_command(folder / "all.nt")
    with suppress(TimeoutError):
        return measure([*start, "-I", "--ignoreUnsupportedDatatypes", ontology], folder, timeout)
    return None


def race(path: Path, data: Path | None, runs: int, timeout: float) -> tuple[str, bool]:
    """One line of the table, and whether dlgp meets the mark. It misses memberships that need a disjunction."""
    ontology = triples(path)
    with tempfile.TemporaryDirectory() as name:
        classes = write_inputs(folder := Path(name), ontology, triples(data) if data else few_individuals(ontology))
        turns = [(measure(QUERY, folder), hermit(folder, timeout))]
        turns += [(measure(QUERY, folder), turns[0][1] and hermit(folder, timeout)) for _ in range(runs - 1)]
    ours, theirs = min(run for run, _ in turns), min((run for _, run in turns if run), default=None)
    queries = json.loads(ours.output)["queries"]
    found = {(row[0], name) for name, query in zip(classes, queries, strict=True) for row in query["answers"]}
    cells = [f"{path.parent.name}/{path.name}", f"{len(classes):,}", ", ".join({one["strategy"] for one in queries})]
    cells += [f"{len(found):,}", f"{ours.seconds:.2f}"]
    if theirs is None:
        return f"| {' | '.join(cells)} | over {timeout:g} | not compared |", ours.seconds <= timeout
    types = re.findall(r"^Type\( (<[^>]*>) (<[^>]*>) \)", theirs.output.decode(), re.MULTILINE)
    above: dict[str, list[str]] = {}
    for name, parent in hermit_pairs(theirs.output):
        above.setdefault(name, []).append(parent)
    asked = set(classes)
    expected = {(one, name) for one, direct in types for name in asked.intersection([direct, *above.get(direct, ())])}
    verdict = "the same" if found == expected else f"{len(expected - found):,} missing, {len(found - expected):,} extra"
    cells += [f"{theirs.seconds:.2f}", verdict]
    return f"| {' | '.join(cells)} |", found <= expected and ours.seconds <= theirs.seconds


def scale(path: Path, runs: int) -> bool:
    ontology, seconds = triples(path), []
    print("\n| Individuals | Memberships | dlgp s | MB |\n|--:|--:|--:|--:|")
    for size in SIZES:
        with tempfile.TemporaryDirectory() as name:
            write_inputs(Path(name), ontology, list(gist_individuals(classes_of(ontology), size)))
            best = min(measure([*QUERY, "--count"], Path(name)) for _ in range(runs))
        total = sum(query["count"] for query in json.loads(best.output)["queries"])
        print(f"| {size:,} | {total:,} | {best.seconds:.2f} | {best.megabytes} |", flush=True)
        seconds.append(best.seconds)
    return seconds[1] <= MOST_GROWTH * seconds[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", type=lambda text: list(map(existing, text.split("=", 1))))
    parser.add_argument("--gist", type=existing)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--timeout", type=float, default=120, help="for HermiT, in seconds")
    args = parser.parse_args()
    passed = True
    if args.inputs:
        print("| Ontology | Classes | Strategy | Memberships | dlgp s | HermiT s | Beside HermiT's |")
        print("|---|--:|---|--:|--:|--:|---|")
    for ontology, *data in args.inputs:
        line, is_met = race(ontology, data[0] if data else None, args.runs, args.timeout)
        print(line, flush=True)
        passed &= is_met
    if args.gist:
        passed &= scale(args.gist, args.runs)
    sys.exit(not passed)


if __name__ == "__main__":
    main()
