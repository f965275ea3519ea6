"""Run extended programs on the strata."""

from contextlib import closing, contextmanager
from typing import NamedTuple

from dlgp.logic.functions import BUILT_IN
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.strata.reasoner import StratifiedReasoner
from dlgp.syntax.extended_reader import read_extended


class Found(NamedTuple):
    rows: list
    stopped: list
    doubt: str
    warnings: list
    strategies: list


def parsed(text):
    program, diagnostics = read_extended(text, "test.dlgp")
    assert not [found for found in diagnostics if found.severity == "error"], diagnostics
    return program


@contextmanager
def opened(program, store="memory:", functions=BUILT_IN):
    with closing(EngineChoice(store)) as engines, closing(StratifiedReasoner(program, engines, functions)) as reasoner:
        yield reasoner


def asked(reasoner, queries, strategy="auto", *, keep=False, limits=None):
    with running(limits, None) as budget:
        outcomes, doubt = reasoner.answer(queries, strategy, budget, count=False, keep=keep)
    rows, stopped = [set(outcome.rows) for outcome in outcomes], [outcome.stopped for outcome in outcomes]
    return Found(rows, stopped, doubt, reasoner.warnings, [outcome.strategy for outcome in outcomes])


def answers(program, store="memory:", strategy="auto", *, functions=BUILT_IN, **options):
    program = parsed(program) if isinstance(program, str) else program
    with opened(program, store, functions) as reasoner:
        return asked(reasoner, program.all_queries(), strategy, **options)
