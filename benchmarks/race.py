"""Time the counting of answers beside Nemo: `python -m benchmarks.race WORKLOAD... [--runs N] [--timeout SECONDS]`.

Both run as whole processes, in turns, and the best time of each counts. Nemo is timed for loading and reasoning only.
One more run of Nemo, not timed, counts its answers; the race ends if they differ from ours.
A run of Nemo is stopped at the timeout, which leaves only a bound on the ratio.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from benchmarks import nemo
from benchmarks.processes import DLGP, best_of, measure

INPUTS = ("rules.dlgp", "queries.dlgp", "data")
TIMEOUT = 120.0
REASON = "import sys, nmo_python as n; e = n.NemoEngine(n.load_file(sys.argv[1])); e.reason()"
COUNT = "; print([sum(not any(str(t).startswith('_:') for t in row) for row in e.result(q)) for q in sys.argv[2:]])"


def race(folder: Path, runs: int, timeout: float = TIMEOUT) -> str:
    """One line of the table."""
    lines, outputs = nemo.answering(folder)
    rules = "\n".join([*lines, *(f"@output {name} ." for name in outputs)])
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "nemo.rls")).write_text(rules, "utf-8")
        ours = [DLGP, "query", *INPUTS, "--count", "--format", "json"]
        theirs = [sys.executable, "-c", REASON, str(path)]
        try:
            pairs = [(measure(ours, folder), measure(theirs, folder, timeout)) for _ in range(runs)]
        except TimeoutError:
            (best,) = best_of(runs, folder, ours)
            cells = f"{best.seconds:.2f} | {best.megabytes} | over {timeout:g} | | under {best.seconds / timeout:.3f}"
            return f"| {folder.name}, counts not compared | {cells} |"
        counted = measure([sys.executable, "-c", REASON + COUNT, str(path), *outputs], folder)
    expected = json.loads(counted.output.splitlines()[-1])
    for run, _ in pairs:
        if (counts := [query["count"] for query in json.loads(run.output)["queries"]]) != expected:
            sys.exit(f"{folder}: we count {counts}, and Nemo {expected}")
    best, peer = (min(side) for side in zip(*pairs, strict=True))
    cells = f"{best.seconds:.2f} | {best.megabytes} | {peer.seconds:.2f} | {peer.megabytes}"
    return f"| {folder.name} | {cells} | {best.seconds / peer.seconds:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--timeout", type=float, default=TIMEOUT)
    args = parser.parse_args()
    print("| Workload | dlgp s | MB | Nemo s | MB | Ratio |\n|---|--:|--:|--:|--:|--:|")
    for folder in args.workloads:
        print(race(folder.resolve(), args.runs, args.timeout), flush=True)


if __name__ == "__main__":
    main()
