"""Time whole jobs beside Nemo: `python -m benchmarks.jobs WORKLOAD... [--saturate] [--runs N]`.

Both read the same files and write CSV: the answers to the queries or, with `--saturate`, the saturated facts.
Both run as whole processes, in turns, and the best time of each counts. They must write equally many rows that
hold no null. Of a saturation, Nemo writes only the predicates that rules derive, and we write all.
"""

import argparse
import csv
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from benchmarks import nemo
from benchmarks.processes import DLGP, best_of, existing

WRITE = """
import sys, nmo_python
program, folder, *predicates = sys.argv[1:]
(engine := nmo_python.NemoEngine(nmo_python.load_file(program))).reason()
for name in predicates:
    engine.write_result(name, nmo_python.NemoOutputManager(folder, overwrite=True))
"""


def race(folder: Path, runs: int, *, saturate: bool = False) -> str:
    """One line of the table."""
    lines, results = (nemo.saturating if saturate else nemo.answering)(folder)
    with tempfile.TemporaryDirectory() as name:
        program, our_output, their_output = (Path(name, part) for part in ("job.rls", "dlgp", "nemo"))
        program.write_text("\n".join([*lines, *(f"@export {result} :- csv{{}} ." for result in results)]), "utf-8")
        job = ["saturate", "-o", str(our_output)] if saturate else ["query", "queries.dlgp"]
        ours, theirs = best_of(
            runs,
            folder,
            [DLGP, *job, "rules.dlgp", "data", "--format", "csv"],
            [sys.executable, "-c", WRITE, str(program), str(their_output), *results],
        )
        expected = _rows_in(their_output, results)
        # Each table of answers has a header.
        rows = _rows_in(our_output, results) if saturate else _rows(ours.output.decode().splitlines()) - len(results)
    if rows != expected:
        sys.exit(f"{folder}: we write {rows} rows, and Nemo {expected}")
    cells = f"{rows:,} | {ours.seconds:.2f} | {ours.megabytes} | {theirs.seconds:.2f} | {theirs.megabytes}"
    return f"| {folder.name} | {cells} | {ours.seconds / theirs.seconds:.2f} |"


def _rows_in(folder: Path, predicates: list[str]) -> int:
    total = 0
    for table in filter(Path.exists, (folder / f"{name}.csv" for name in predicates)):
        with table.open(encoding="utf-8", newline="") as lines:
            total += _rows(lines)
    return total


def _rows(lines: Iterable[str]) -> int:
    """We write a null as an empty cell, and Nemo as `_:1`."""
    return sum(1 for row in csv.reader(lines) if row and not any(cell[:2] in ("", "_:") for cell in row))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="+", type=existing)
    parser.add_argument("--saturate", action="store_true")
    parser.add_argument("--runs", type=int, default=2)
    args = parser.parse_args()
    print("| Workload | Rows | dlgp s | MB | Nemo s | MB | Ratio |\n|---|--:|--:|--:|--:|--:|--:|")
    for folder in args.workloads:
        print(race(folder, args.runs, saturate=args.saturate), flush=True)


if __name__ == "__main__":
    main()
