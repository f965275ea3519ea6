"""A data frame in, through a join, and out: `python -m benchmarks.frames [--rows N] [--runs N]`.

Orders are joined with a tenth as many customers, by dlgp and by DuckDB's own Python API, in one process. Each time is
the best of the runs, from pandas frames to a pandas frame. dlgp's answers are distinct and sorted; DuckDB is timed both
with that work and without it.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import duckdb
import numpy
import pandas

import dlgp

JOIN = "id, name, amount FROM orders JOIN customers USING (customer)"
RULE = "bought(O, N, A) :- orders(O, C, A), customers(C, N)."
WAYS = {
    "by position": ("", "?(O, N, A) :- orders(O, C, A), customers(C, N)."),
    "by name": ("", "?(O, N, A) :- orders(id = O, customer = C, amount = A), customers(customer = C, name = N)."),
    "text first": ("", "?(N, O, A) :- orders(O, C, A), customers(C, N)."),
    "through a rule": (RULE, "?(O, N, A) :- bought(O, N, A)."),
}

Frames = dict[str, pandas.DataFrame]


def make_frames(rows: int) -> Frames:
    random, keys = numpy.random.default_rng(0), rows // 10
    orders = {"id": random.permutation(rows), "customer": random.integers(0, keys, rows)}
    return {
        "orders": pandas.DataFrame(orders | {"amount": random.integers(1, 100_000, rows) / 100}),
        "customers": pandas.DataFrame({"customer": range(keys), "name": [f"Customer {key}" for key in range(keys)]}),
    }


def with_duckdb(frames: Frames, select: str) -> pandas.DataFrame:
    with duckdb.connect() as connection:
        for name, frame in frames.items():
            connection.register(name, frame)
        return connection.execute(select).df()


def with_dlgp(frames: Frames, rules: str, query: str) -> pandas.DataFrame:
    with dlgp.KnowledgeBase() as kb:
        for name, frame in frames.items():
            kb.add_facts(name, frame)
        return kb.add(rules).query(query).to_pandas()


def best(run: Callable[[], pandas.DataFrame], runs: int) -> tuple[float, pandas.DataFrame]:
    """Also the result, in an order of its own."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    return min(times), result.rename(columns={"O": "id", "N": "name", "A": "amount"}).sort_values(
        "id", ignore_index=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    frames = make_frames(args.rows)
    plain, expected = best(partial(with_duckdb, frames, f"SELECT {JOIN}"), args.runs)
    ways = {"DuckDB, distinct and sorted": partial(with_duckdb, frames, f"SELECT DISTINCT {JOIN} ORDER BY ALL")}
    ways |= {f"dlgp, {name}": partial(with_dlgp, frames, *texts) for name, texts in WAYS.items()}
    print(f"{'DuckDB':30}{plain:7.2f} s")
    for name, run in ways.items():
        seconds, result = best(run, args.runs)
        pandas.testing.assert_frame_equal(result, expected, check_exact=True, check_like=True)
        print(f"{name:30}{seconds:7.2f} s{seconds / plain:6.1f} times", flush=True)


if __name__ == "__main__":
    main()
