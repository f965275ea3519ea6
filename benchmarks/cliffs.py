"""Ordinary programs that a poor plan makes slow: `python -m benchmarks.cliffs [--scale FACTOR] [WORD...]`.

Each runs under `auto` and under each forced option. The words choose the programs whose names hold them.
"""

import argparse
import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.processes import DLGP, Run, measure

Tables = Mapping[str, Sequence[tuple[str, ...]]]
ENGINES = ("--store memory:", "--store duckdb:")
PATIENCE = 3
"""A forced option is stopped once it has taken this many times as long as `auto`."""
STEPS = {
    "transitive": "anc(X, Z) :- anc(X, Y), anc(Y, Z).",
    "left-linear": "anc(X, Z) :- anc(X, Y), edge(Y, Z).",
    "right-linear": "anc(X, Z) :- edge(X, Y), anc(Y, Z).",
}


class Cliff(NamedTuple):
    name: str
    text: str
    tables: Tables
    answers: int
    forced: Sequence[str] = ENGINES


def closures(edges: int) -> Iterator[Cliff]:
    tables: Tables = {"edge": [(f"n{n}", f"n{n + 1}") for n in range(edges)], "root": [("n0",)]}
    queries = {
        "all pairs": ("?(X, Y) :- anc(X, Y).", edges * (edges + 1) // 2),
        "from a constant": ("?(Y) :- anc(n0, Y).", edges),
        "to a constant": (f"?(X) :- anc(X, n{edges}).", edges),
        "from a small table": ("?(Y) :- root(X), anc(X, Y).", edges),
    }
    for shape, step in STEPS.items():
        for asked, (query, answers) in queries.items():
            yield Cliff(f"{shape} closure, {asked}", f"anc(X, Y) :- edge(X, Y). {step} {query}", tables, answers)


def colleagues(rows: int) -> Iterator[Cliff]:
    text = "colleague(X, Y) :- works(X, D), works(Y, D). ?(X) :- colleague(X, Y), boss(Y)."
    works = [(f"p{n}", f"d{n % 4}") for n in range(rows)]
    for name, bosses in (("one boss", 1), ("many bosses", rows // 4)):
        tables: Tables = {"works": works, "boss": [(f"p{4 * n}",) for n in range(bosses)]}
        yield Cliff(f"colleagues, {name}", text, tables, len(works[::4]), (*ENGINES, "--strategy rewrite"))


def merged_lists(links: int) -> Cliff:
    text = "Y = Z :- next(X, Y), next(X, Z). a0 = b0. ?(X) :- next(X, Y)."
    tables = {"next": [(f"{side}{n}", f"{side}{n + 1}") for side in "ab" for n in range(links)]}
    return Cliff(f"merged lists, {links:,} links", text, tables, 2 * links)


def same_generation(nodes: int) -> Cliff:
    text = "sg(X, Y) :- up(X, P), up(Y, P). sg(X, Y) :- up(X, P), sg(P, Q), up(Y, Q). ?(X, Y) :- sg(X, Y)."
    pairs, left, width = 0, nodes - 1, 3
    while left > 0:
        pairs, left, width = pairs + min(left, width) ** 2, left - width, 3 * width
    return Cliff("same generation", text, {"up": [(f"n{n}", f"n{(n - 1) // 3}") for n in range(1, nodes)]}, pairs)


def cliffs(scale: float) -> Iterator[Cliff]:
    yield from closures(int(1_200 * scale))
    yield from colleagues(int(12_000 * scale))
    yield from (merged_lists(int(links * scale)) for links in (4_000, 16_000))
    yield same_generation(int(3_000 * scale))


def write(cliff: Cliff, folder: Path) -> None:
    (folder / "rules.dlgp").write_text(cliff.text, encoding="utf-8")
    (folder / "data").mkdir()
    for name, rows in cliff.tables.items():
        (folder / "data" / f"{name}.csv").write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")


def run(cliff: Cliff, folder: Path, option: str, timeout: float) -> Run | None:
    """None if it takes too long. A wrong count ends the benchmark."""
    command = [DLGP, "query", "rules.dlgp", "data", "--count", "--format", "json", *option.split()]
    try:
        result = measure(command, folder, timeout)
    except TimeoutError:
        return None
    if (count := json.loads(result.output)["queries"][0]["count"]) != cliff.answers:
        raise SystemExit(f"{cliff.name} {option}: {count} answers, expected {cliff.answers}")
    return result


def row(cliff: Cliff, timeout: float) -> str:
    with tempfile.TemporaryDirectory() as name:
        write(cliff, folder := Path(name))
        if (auto := run(cliff, folder, "", timeout)) is None:
            return f"over {timeout:g} | | | |"
        runs = {option: run(cliff, folder, option, PATIENCE * auto.seconds) for option in cliff.forced}
    cells = f"{auto.seconds:.2f} | {auto.megabytes}"
    if not (ended := [(forced.seconds, option) for option, forced in runs.items() if forced]):
        return f"{cells} | | over {PATIENCE * auto.seconds:.2f} |"
    seconds, option = min(ended)
    return f"{cells} | `{option}` | {seconds:.2f} | {auto.seconds / seconds:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--timeout", type=float, default=60.0, help="seconds for each run of auto")
    arguments = parser.parse_args()
    print("| Program | `auto` s | MB | Best forced option | s | Ratio |\n|---|--:|--:|---|--:|--:|")
    for cliff in cliffs(arguments.scale):
        if all(word in cliff.name for word in arguments.words):
            print(f"| {cliff.name} | {row(cliff, arguments.timeout)} |", flush=True)


if __name__ == "__main__":
    main()
