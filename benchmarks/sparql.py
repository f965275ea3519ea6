"""Time SPARQL queries beside their plain patterns: `python -m benchmarks.sparql LUBM_FOLDER [--runs N]`.

The folder holds `rules.dlgp` and `data/`. Each query has a filter and an aggregate; its plain pattern is the
conjunctive query with the same triples. Both run as whole processes that write CSV, in turns, and the best time of each
counts. The counts of the groups must add up to the rows of the plain pattern that pass the filter.
"""

import argparse
import csv
import sys
from pathlib import Path

from benchmarks.processes import DLGP, best_of, existing

PREFIX = "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#> "
PATTERNS = {
    "students by course": "?x a ub:Student ; ub:takesCourse ?key",
    "people by department": "?x a ub:Person ; ub:memberOf ?key ; ub:emailAddress ?mail",
    "students by teacher": "?x a ub:Student ; ub:takesCourse ?course . ?key ub:teacherOf ?course",
}
KEPT = "Graduate"


def race(folder: Path, name: str, runs: int) -> str:
    """One line of the table."""
    command, pattern = [DLGP, "query", "rules.dlgp", "data", "--format", "sparql-csv", "-q"], PATTERNS[name]
    plain = f"{PREFIX}SELECT * {{ {pattern} }}"
    grouped = f'SELECT ?key (COUNT(*) AS ?n) {{ {pattern} FILTER(CONTAINS(STR(?x), "{KEPT}")) }} GROUP BY ?key'
    timed = best_of(runs, folder, [*command, plain], [*command, PREFIX + grouped])
    rows, groups = (list(csv.DictReader(run.output.decode().splitlines())) for run in timed)
    if sum(int(group["n"]) for group in groups) != sum(KEPT in row["x"] for row in rows):
        sys.exit(f"{name}: the groups do not add up to the rows")
    cells = " | ".join(f"{run.seconds:.2f}" for run in timed)
    return f"| {name} | {len(rows):,} | {len(groups):,} | {cells} | {timed[1].seconds / timed[0].seconds:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=existing)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    print("| Query | Rows | Groups | Plain pattern s | Filter and aggregate s | Ratio |\n|---|--:|--:|--:|--:|--:|")
    for name in PATTERNS:
        print(race(args.folder, name, args.runs), flush=True)


if __name__ == "__main__":
    main()
