"""Differential fuzzing of the reasoner: `python -m tests.fuzz --minutes 10 --store memory: --store sqlite:`.

A seed fixes a program, and the scenarios, strategies, limits and stresses that it meets. A failure is shrunk and
printed; `--seed N --seeds 1` with the same stores runs it again. It needs Unix timers. With `--extended` the
programs have negation, tests, computed values and aggregates, and a store may be a template for
`tests.servers.new_url`, such as `sqlite:{path}` or `{postgresql}`, which then holds the facts.
"""

import argparse
import random
import signal
import sys
import threading
import time
import traceback
import warnings
from collections import Counter
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

from dlgp import DlgpWarning, Limits
from dlgp.chase.variants import VARIANTS
from dlgp.logic.formulas import variables
from dlgp.logic.terms import is_variable
from dlgp.reasoning.planning import STRATEGIES
from dlgp.stores.urls import open_store
from tests import differential, extended_differential
from tests.rich_programs import rich_program
from tests.stores.conftest import RELATIONAL

AUTOMATIC = "auto"
"""Stands for no `--store`, under which the chase may change engine."""
EVERY_STORE = [
    *(f"{kind}{layout}" for kind in RELATIONAL.values() for layout in ("", "?layout=single")),
    *("oxigraph:{path}", "ladybug:{path}", "ladybug:{path}?layout=atoms"),
]
REFERENCE_SECONDS, RUN_SECONDS, SHRINK_SECONDS = 1, 20, 40
WALL_FACTOR = 10
"""A server's work is not our CPU time, so the wall clock stops a run too, this many times later."""


class TooSlow(BaseException):
    pass


class Run(NamedTuple):
    scenario: str
    store: str
    options: dict
    stress: dict
    seed: int


@contextmanager
def cpu_limit(seconds):
    def stop(*_):
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        raise TooSlow

    signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    wall = threading.Timer(WALL_FACTOR * seconds, signal.pthread_kill, (threading.get_ident(), signal.SIGVTALRM))
    wall.start()
    try:
        yield
    except KeyboardInterrupt:  # what DuckDB makes of any exception from a signal's handler
        if signal.getitimer(signal.ITIMER_VIRTUAL)[0]:
            raise
        raise TooSlow from None
    finally:
        wall.cancel()
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def solved(program):
    try:
        with cpu_limit(REFERENCE_SECONDS):
            return differential.solve(program, size=120 + 4 * len(program.facts))
    except TooSlow:
        return None


def random_run(rng, stores):
    store = rng.choice(stores)
    scenario = rng.choice(("at_once", "at_once", "piecemeal", "piecemeal", "through_saturation"))
    if scenario == "through_saturation":
        options = {"variant": rng.choice(VARIANTS)}
    else:
        options = {"strategy": rng.choice(("auto", "auto", *STRATEGIES))}
    stress = {"step": rng.choice((0.002, 0.01, 0.03)), "tiny": rng.random() < 0.5}
    stress["restless"] = store == AUTOMATIC and rng.random() < 0.5
    # A limit on rounds or facts turns factoring off.
    options["limits"] = rng.choice((Limits(timeout=3), Limits(timeout=3), replace(differential.BOUNDED, timeout=5)))
    return Run(scenario, store, options, stress, rng.getrandbits(32))


def outcome(trial, run):
    """`complete`, `incomplete` or `slow`, or else the exception that shows a fault."""
    scenario, store = getattr(differential, run.scenario), None if run.store == AUTOMATIC else run.store
    try:
        with cpu_limit(RUN_SECONDS if trial.finished else 2), differential.stressed(**run.stress):
            return "complete" if scenario(trial, store, random.Random(run.seed), **run.options) else "incomplete"
    except TooSlow:  # on the false clock, a limit does not bound the real time
        return "slow"
    except Exception as error:
        return error


def smaller(program):
    """The program with a run of statements, or one atom, left out."""
    for kind in ("queries", "constraints", "rules", "facts"):
        statements = getattr(program, kind)
        size = len(statements)
        while size:
            for start in range(0, len(statements), size):
                if (rest := statements[:start] + statements[start + size :]) or kind != "queries":
                    yield replace(program, **{kind: rest})
            size //= 2
    for kind, side in (("rules", "head"), ("rules", "body"), ("queries", "body"), ("constraints", "body")):
        statements = getattr(program, kind)
        for place, statement in enumerate(statements):
            atoms = getattr(statement, side)
            for rest in (atoms[:at] + atoms[at + 1 :] for at in range(len(atoms))):
                if rest and set(filter(is_variable, getattr(statement, "answer", ()))) <= set(variables(rest)):
                    shorter = replace(statement, **{side: rest})
                    yield replace(program, **{kind: [*statements[:place], shorter, *statements[place + 1 :]]})


def shrink(program, run, error):
    deadline = time.monotonic() + SHRINK_SECONDS
    while True:
        for candidate in smaller(program):
            if time.monotonic() > deadline:
                return program, error
            if (trial := solved(candidate)) and type(found := outcome(trial, run)) is type(error):
                program, error = candidate, found
                break
        else:
            return program, error


def fuzz(seed, stores, runs=4):
    """The outcome of each run of the seed, where a fault is printed and counts as `failed`."""
    rng = random.Random(seed)
    if (trial := solved(rich_program(rng))) is None:
        yield "skipped"
        return
    for run in [random_run(rng, stores) for _ in range(runs)]:
        if isinstance(found := outcome(trial, run), str):
            yield found
            continue
        program, error = shrink(trial.program, run, found)
        text = differential.text_of(program)
        trace = "".join(traceback.format_exception(error, limit=-5)).replace(text, "")
        print(f"FAILED seed {seed}: {run}\n{trace.rstrip()}\n{text}\n", flush=True)
        yield "failed"
        return


def fuzz_extended(seed, stores, runs=4):
    """As `fuzz`. A program is a list of lines here, and shrinks by leaving them out."""
    rng = random.Random(seed)
    lines = extended_differential.random_lines(rng)

    def attempt(kept, *run):
        try:
            with cpu_limit(RUN_SECONDS), differential.stressed(tiny=seed % 2, restless=seed % 3 == 0):
                return extended_differential.compare(kept, *run)
        except TooSlow:
            return "slow"
        except Exception as error:
            return error

    for _ in range(runs):
        store, strategy = rng.choice(stores), rng.choice(("auto", "auto", *STRATEGIES))
        run = None if store == AUTOMATIC else store, strategy, rng.choice(extended_differential.SCENARIOS), rng.random()
        if isinstance(error := attempt(lines, *run), str):
            yield error
            continue
        deadline = time.monotonic() + SHRINK_SECONDS
        for place in reversed(range(len(lines))):
            fewer = lines[:place] + lines[place + 1 :]
            if time.monotonic() < deadline and type(found := attempt(fewer, *run)) is type(error):
                lines, error = fewer, found
        trace = "".join(traceback.format_exception(error, limit=-5))
        print(f"FAILED seed {seed}: {run}\n{trace.rstrip()}", *lines, "", sep="\n", flush=True)
        yield "failed"
        return


def _spark_session():
    """Or else each run would start a JVM of its own."""
    return closing(open_store("spark:?master=local[2]&spark.driver.extraJavaOptions=-XX:TieredStopAtLevel=1"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--store", action="append", help=f"a temporary store's URL, or {AUTOMATIC} (repeatable)")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, help="how many at most")
    parser.add_argument("--runs", type=int, default=4, help="how many for each program")
    parser.add_argument("--extended", action="store_true", help="draw programs of the extended language")
    parser.add_argument("--every-store", action="store_true", help="with --extended: also on servers that it starts")
    args = parser.parse_args()
    warnings.simplefilter("ignore", DlgpWarning)
    stores = args.store or ["memory:"] * 6 + ["duckdb:", AUTOMATIC] + EVERY_STORE * args.every_store
    deadline, tally = time.monotonic() + 60 * args.minutes, Counter()
    with _spark_session() if any(store.startswith("spark:") for store in stores) else nullcontext():
        for seed in islice(count(args.seed), args.seeds):
            tally.update((fuzz_extended if args.extended else fuzz)(seed, stores, args.runs))
            if time.monotonic() > deadline:
                break
    print(f"seeds {args.seed} to {seed}: {dict(sorted(tally.items()))}")
    return int("failed" in tally)


if __name__ == "__main__":
    sys.exit(main())
