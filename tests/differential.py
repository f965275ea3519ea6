"""Ways to put a program to the reasoner, and the check of what comes back against `tests.reference`.

Each scenario takes a `Trial`, a store URL and a seeded `random.Random`, and returns whether its results were complete.
"""

import tempfile
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from dlgp import InconsistentError, KnowledgeBase, Limits
from dlgp.logic.formulas import EQUALITY
from dlgp.logic.program import Program
from dlgp.syntax.writer import Writer
from tests import reference

BOUNDED = Limits(max_rounds=12, max_facts=3000, max_rewritings=200, timeout=20)


class Trial(NamedTuple):
    program: Program
    expected: list
    """The answers to each query in the reference's chase."""
    consistent: bool
    finished: bool
    """If the reference's chase did not end, its answers are only some of them, and it may have missed a violation."""


def solve(program, size=150):
    """The queries get a chase each only where their constants can matter: where a variable ranges over all terms."""
    bodies = [part.body for part in (*program.rules, *program.queries)]
    if program.tops or any(atom.predicate == EQUALITY for body in bodies for atom in body):
        models = [reference.chase(program, query=query, size=size) for query in program.queries]
    else:
        models = [reference.chase(program, size=size)] * len(program.queries)
    expected = [reference.answers(query, model.atoms) for query, model in zip(program.queries, models, strict=True)]
    return Trial(program, expected, all(m.consistent for m in models), all(m.finished for m in models))


def text_of(program):
    return "\n".join(Writer().program(program))


def agree(trial, ask):
    """Complete answers are exactly the expected ones, and incomplete ones a part. Returns whether all were complete."""
    text = text_of(trial.program)
    try:
        results = ask()
    except InconsistentError:
        assert not (trial.consistent and trial.finished), f"an inconsistency was invented\n{text}"
        return True
    if results is None:
        return False
    if not trial.consistent:
        assert not any(answers.complete for answers in results), f"an inconsistency was missed\n{text}"
        return False
    for answers, rows in zip(results, trial.expected, strict=True):
        found = set(answers)
        assert found <= rows or not trial.finished, f"{answers.label} has the wrong answers {found - rows}\n{text}"
        assert found >= rows or not answers.complete, f"{answers.label} lacks {rows - found}\n{text}"
        assert answers.count == len(found), f"{answers.label} is miscounted\n{text}"
    return all(answers.complete for answers in results)


def at_once(trial, store, rng, *, strategy="auto", limits=BOUNDED):
    with KnowledgeBase(store=store).add(text_of(trial.program)) as kb:
        return agree(trial, lambda: kb.query_all(strategy=strategy, limits=limits))


def piecemeal(trial, store, rng, *, strategy="auto", limits=BOUNDED):
    """Add the facts in a few parts, with queries in between, which limits may cut short."""
    program = trial.program
    cuts = sorted(rng.randint(0, len(program.facts)) for _ in range(3))

    def ask():
        for start, end in zip(cuts, [*cuts[1:], None], strict=True):
            for _ in range(rng.randint(1, 3)):
                tight = rng.choice(({}, {"timeout": rng.random()}, {"max_facts": rng.randrange(9)}, {"max_rounds": 1}))
                label = f"q{rng.randint(1, len(program.queries))}"
                kb.query(label=label, strategy=rng.choice(("auto", strategy)), limits=replace(limits, **tight))
            kb.add(text_of(Program(facts=program.facts[start:end])))
        return [kb.query(label=f"q{at + 1}", strategy=strategy, limits=limits) for at in range(len(program.queries))]

    with KnowledgeBase(store=store).add(text_of(replace(program, facts=program.facts[: cuts[0]]))) as kb:
        return agree(trial, ask)


def through_saturation(trial, store, rng, *, variant="restricted", limits=BOUNDED):
    """A saved saturation answers with no rules."""
    program = trial.program
    # A variable that no fact binds ranges over the constants of the rules too, which are not saved.
    bound = [not any(a.predicate in {EQUALITY, *program.tops} for a in query.body) for query in program.queries]
    queries = [query for query, kept in zip(program.queries, bound, strict=True) if kept]
    expected = [rows for rows, kept in zip(trial.expected, bound, strict=True) if kept]

    def ask():
        with KnowledgeBase(store=store).add(text_of(program)) as kb, tempfile.TemporaryDirectory() as folder:
            saturation = kb.saturate(chase=variant, limits=limits)
            if not saturation.complete:
                return None
            assert trial.consistent, f"an inconsistency was missed\n{text_of(program)}"
            saturation.save(saved := Path(folder, "facts.dlgp"))
            return KnowledgeBase().load(saved).add(text_of(Program(queries=queries))).query_all()

    return agree(trial._replace(expected=expected), ask)


class Clock:
    """Time that passes only when this thread looks at it, so that a timeout strikes at the same place on every run."""

    def __init__(self, step):
        self._step, self._now, self._owner = step, 0.0, threading.get_ident()

    def monotonic(self):
        if threading.get_ident() != self._owner:
            return 0.0
        self._now += self._step
        return self._now


TINY_SIZES = {
    "dlgp.syntax.reader.BULK_SIZE": 0,
    "dlgp.engines.memory.joins.CHUNK_WORK": 8,
    "dlgp.engines.memory.engine.BATCH": 3,
    "dlgp.engines.memory.engine.SCANNED_MERGES": 0,
    "dlgp.engines.engine_facts.BATCH": 5,
    "dlgp.engines.duckdb.dictionary.FEW": 3,
    "dlgp.engines.duckdb.loading.FEW": 30,
    "dlgp.engines.sql.engine.UNION_WIDTH": 3,
    "dlgp.engines.sql.engine.ONE_BY_ONE": 2,
    "dlgp.engines.sql.select.BRIDGED_KEY": 0,
    "dlgp.engines.sql.select.SPARSE": 0.5,
    "dlgp.engines.sql.select.SPREAD": 1,
    "dlgp.engines.sql.select.LEAST_SPREAD": 0,
    "dlgp.engines.sql.reduction.LEAST_PRODUCT": 0,
    "dlgp.engines.sql.reduction.GAIN": 0.1,
    "dlgp.engines.sql.engine.COUNTED": 0,
    "dlgp.chase.chase.SINGLE_ROUNDS": 0,
    "dlgp.engines.sql.tables.SMALL": 2,
}
RESTLESS = {
    "dlgp.reasoning.migration.PATIENCE": 0.02,
    "dlgp.reasoning.migration.STATEMENT": -1,
    "dlgp.reasoning.migration.LOOP_STEP": -1,
    "dlgp.reasoning.migration.WINDOW": 2,
    "dlgp.reasoning.migration.MOVES_PER_SECOND": 1e15,
}


@contextmanager
def stressed(*, step=None, tiny=False, restless=False):
    """With a `Clock` of that step, with the sizes of chunks made tiny, or with a chase that keeps changing engine."""
    settings = (TINY_SIZES if tiny else {}) | (RESTLESS if restless else {})
    if step:
        settings |= {"dlgp.runtime.limits.time": Clock(step), "dlgp.reasoning.race.HEAD_START": 0.2}
    with ExitStack() as stack:
        for name, value in settings.items():
            stack.enter_context(patch(name, value))
        yield
