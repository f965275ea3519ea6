"""Time dlgp beside PURE and Kiabora: `python -m benchmarks.graal PURE_JAR KIABORA_JAR AGOSUV [RULES...] [--runs N]`.

AGOSUV holds the folders `G` and `O`, each with `rules.dlgp` and `queries.dlgp`. Both tools rewrite a folder's Q2 and
print the union, and the race ends if the sizes differ. Both analysers take O's rules and each further file of RULES.
All run as whole processes, in turns, and the best time of each counts.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.processes import DLGP, Run, best_of, existing
from dlgp.inputs.reading import read_inputs
from dlgp.logic.formulas import Query
from dlgp.syntax.writer import Writer

PURE_QUERY = "Q2"


def line(task: str, ours: Run, peer: str, theirs: Run) -> str:
    cells = f"{ours.seconds:.2f} | {ours.megabytes} | {peer} | {theirs.seconds:.2f} | {theirs.megabytes}"
    return f"| {task} | {cells} | {ours.seconds / theirs.seconds:.2f} |"


def rewriting(jar: Path, folder: Path, runs: int) -> str:
    queries = read_inputs([folder / "queries.dlgp"])[0].queries
    chosen = [Query(query.answer, query.body) for query in queries if query.label == PURE_QUERY]
    if len(chosen) != 1:
        sys.exit(f"{folder}: queries.dlgp must have one query labelled {PURE_QUERY}")
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "query.dlgp")).write_text(Writer().statement(chosen[0]), "utf-8")
        peer = ["java", "-jar", str(jar), "rewrite", "rules.dlgp", "-q", str(path), "-u"]
        command = [DLGP, "rewrite", "rules.dlgp", "queries.dlgp", "--label", PURE_QUERY]
        ours, theirs = best_of(runs, folder, command, peer)
    size = sum(text.startswith(f"[{PURE_QUERY}]".encode()) for text in ours.output.splitlines())
    expected = sum(text.startswith(b"?") for text in theirs.output.splitlines())
    if size != expected:
        sys.exit(f"{folder}: we find {size} rewritings of {PURE_QUERY}, and PURE {expected}")
    return line(f"rewrite {PURE_QUERY} of {folder.name}", ours, "PURE", theirs)


def analyses(jar: Path, agosuv: Path, others: Sequence[Path], runs: int) -> Iterator[str]:
    for rules in (agosuv / "O" / "rules.dlgp", *others):
        peer = ["java", "-jar", str(jar), "-R", "-f", rules.name]
        ours, theirs = best_of(runs, rules.parent, [DLGP, "analyse", rules.name], peer)
        yield line(f"analyse {rules.parent.name}/{rules.name}", ours, "Kiabora", theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("pure_jar", "kiabora_jar", "agosuv"):
        parser.add_argument(name, type=existing)
    parser.add_argument("rules", nargs="*", type=existing)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    print("| Task | dlgp s | MB | Peer | Peer s | MB | Ratio |\n|---|--:|--:|---|--:|--:|--:|")
    for name in "GO":
        print(rewriting(args.pure_jar, args.agosuv / name, args.runs), flush=True)
    for text in analyses(args.kiabora_jar, args.agosuv, args.rules, args.runs):
        print(text, flush=True)


if __name__ == "__main__":
    main()
