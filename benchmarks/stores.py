"""ALASKA's table for every store and layout: `python -m benchmarks.stores WORKLOAD [OPTION of dlgp bench...]`.

It runs one `dlgp bench` on WORKLOAD's rules.dlgp, queries.dlgp and data/. The servers are the tests' own, on loopback.
"""

import argparse
import json
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.processes import DLGP, measure
from dlgp.formats.passwords import without_password
from dlgp.render.comparison.text import duration, size

STORES = {
    "memory": "memory:",
    "DuckDB": "duckdb:{path}",
    "DuckDB, single": "duckdb:{path}?layout=single",
    "SQLite": "sqlite:{path}",
    "SQLite, single": "sqlite:{path}?layout=single",
    "PostgreSQL": "{postgresql}",
    "PostgreSQL, single": "{postgresql}?layout=single",
    "MariaDB": "{mysql}",
    "MariaDB, single": "{mysql}?layout=single",
    "Oxigraph": "oxigraph:{path}",
    "Ladybug, edges": "ladybug:{path}",
    "Ladybug, atoms": "ladybug:{path}?layout=atoms",
}


def all_queries(result: dict[str, Any]) -> str:
    unfinished = sum(not query["complete"] for query in result["queries"])
    return duration(result["query_seconds"]) + f" ({unfinished} unfinished)" * bool(unfinished)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", type=Path)
    args, options = parser.parse_known_args()
    inputs = [str(args.workload.resolve() / name) for name in ("rules.dlgp", "queries.dlgp", "data")]
    with tempfile.TemporaryDirectory() as folder:
        urls = {name: import_module("tests.servers").new_url(url, folder) for name, url in STORES.items()}
        stores = [f"--store={url}" for url in urls.values()]
        run = measure([DLGP, "bench", *inputs, *stores, *options, "--format", "json"], Path(folder))
    results = json.loads(run.output)["results"]
    evaluators = dict.fromkeys(result["evaluator"] for result in results)
    print(f"| Store | Load | On disk | {' | '.join(evaluators)} |\n{'|---' * (3 + len(evaluators))}|")
    for name, url in urls.items():
        trials = [result for result in results if result["store"] == without_password(url)]
        cells = [name, duration(trials[0]["load_seconds"]), size(trials[0]["bytes_on_disk"]), *map(all_queries, trials)]
        print(f"| {' | '.join(cells)} |")
    counts = {query["label"]: query["count"] for result in results for query in result["queries"] if query["complete"]}
    print(f"\nThe answers agree: {json.dumps(counts)}")


if __name__ == "__main__":
    main()
