"""Load the same facts into each store, and time the same queries under each evaluator (ALASKA, sections 6 and 7).

A query's time includes its reasoning, and no query reuses the facts that another derived or read.
Invariant: a store that already holds something is only read.
"""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from time import perf_counter

from dlgp.comparison.results import Loading, StoreComparison, Timing, Trial
from dlgp.comparison.shares import Instalment, instalments
from dlgp.engines.generic.engine import evaluator_named
from dlgp.engines.generic.memory_store import MemoryStore
from dlgp.engines.generic.source import store_program
from dlgp.engines.store_protocol import Database, Store
from dlgp.formats.passwords import without_password
from dlgp.logic.formulas import Query, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engine_choice import EVALUATORS, EngineChoice
from dlgp.reasoning.planning import Strategy
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, InputError
from dlgp.runtime.limits import Limits
from dlgp.stores.urls import is_temporary, open_store, store_error

WARM_UP = 0.5
"""The most seconds for an untimed first run, which pays for imports."""
_Stages = Generator[tuple[Loading, Store, Program], None, None]
"""After each instalment of the facts: what loading has cost so far, the store, and what it holds."""


class Bench:
    def __init__(
        self,
        program: Program,
        queries: Sequence[Query],
        strategy: Strategy,
        timeout: float,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self._program, self._queries, self._strategy, self._progress = program, queries, strategy, progress
        self._comparison = StoreComparison([query.label for query in queries], timeout)
        self._answer_sets: dict[frozenset[Row], frozenset[Row]] = {}

    def compare(self, urls: Sequence[str], evaluators: Sequence[str] = ()) -> StoreComparison:
        """With no evaluators given, use all that are installed. A store that fails is reported, and the rest go on."""
        for source in self._program.sources:
            source.count()  # bad input must fail before any store is written
        return self._measure(urls, evaluators, [Instalment(self._program, 0)], scale=False)[0]

    def scale(self, urls: Sequence[str], evaluators: Sequence[str] = ()) -> list[StoreComparison]:
        """A comparison for each of some growing shares of the facts. The last has them all, and the diagnostics."""
        return self._measure(urls, evaluators, instalments(self._program), scale=True)

    def _measure(
        self, urls: Sequence[str], evaluators: Sequence[str], parts: Sequence[Instalment], *, scale: bool
    ) -> list[StoreComparison]:
        evaluators = [name for name in dict.fromkeys(evaluators or EVALUATORS) if self._has(name, bool(evaluators))]
        whole, programs = self._comparison, [part.program for part in parts]
        shares = [*(StoreComparison(whole.labels, whole.timeout, facts=part.facts) for part in parts[:-1]), whole]
        whole.facts = parts[-1].facts
        for url in dict.fromkeys(urls):
            try:
                if scale and url != "memory:" and not is_temporary(url) and _holds_something(url):
                    raise store_error(url, "this store holds facts already, so it cannot grow from none", "empty it")
                stages = self._in_memory(programs) if url == "memory:" else self._in_database(url, programs)
                with closing(stages):
                    for share, (loading, store, facts) in zip(shares, stages, strict=True):
                        share.loadings.append(loading)
                        for evaluator in evaluators:
                            chosen = url if (url, evaluator) == ("memory:", "native") else store
                            timings = self._trial(
                                f"{loading.store} {evaluator}", facts, EngineChoice(chosen, evaluator)
                            )
                            share.trials.append(Trial(loading, evaluator, timings))
            except InputError as error:
                whole.diagnostics += error.diagnostics
        return shares

    def _has(self, evaluator: str, required: bool) -> bool:
        try:
            evaluator_named(evaluator)
        except DlgpError as error:
            if required:
                raise
            self._comparison.diagnostics.append(Diagnostic("warning", "missing-extra", str(error), Span("dlgp", 1)))
            return False
        return True

    def _in_memory(self, parts: Sequence[Program]) -> _Stages:
        store, seconds = MemoryStore(), 0.0
        for number, part in enumerate(parts):
            start = perf_counter()
            for predicate, rows in part.batches(None, f"k{number}_"):
                store.add(predicate, rows)
            facts = store_program(store)
            facts.facts = [*dict.fromkeys(fact for _, _, fact in parts[0].equalities())]
            yield Loading("memory:", seconds := seconds + perf_counter() - start, None), store, facts

    def _in_database(self, url: str, parts: Sequence[Program]) -> _Stages:
        name, seconds = without_password(url), 0.0
        if is_temporary(url):
            with closing(open_store(url, write=True)) as database:
                for part in parts:
                    seconds += self._load(database, part, name)
                    yield Loading(name, seconds, database.bytes_on_disk()), database, database.program()
            return
        if held := _holds_something(url):
            message = "the store already holds facts, so it is queried as it is, without those of the inputs"
            self._comparison.diagnostics.append(Diagnostic("warning", "not-loaded", message, Span(name, 1)))
        for part in parts:
            if not held:
                with closing(open_store(url, write=True)) as writer:
                    if part is parts[0] and not _is_empty(writer):
                        raise store_error(url, "this store was written to while it was being compared", "try again")
                    seconds += self._load(writer, part, name)
            with closing(open_store(url)) as database:
                yield Loading(name, None if held else seconds, database.bytes_on_disk()), database, database.program()

    def _load(self, database: Database, part: Program, name: str) -> float:
        with running(None, self._reporter(name)) as budget:
            start = perf_counter()
            database.load([(part, 1.0)], budget)
            return perf_counter() - start

    def _trial(self, name: str, facts: Program, engines: EngineChoice) -> list[Timing]:
        program = replace(self._program, facts=[], sources=[]).copy()
        program.extend(facts)
        timeout = self._comparison.timeout
        with closing(Reasoner(program, engines)) as reasoner:
            self._time(reasoner, self._queries[0], min(timeout, WARM_UP), name)
            return [self._time(reasoner, query, timeout, name) for query in self._queries]

    def _time(self, reasoner: Reasoner, query: Query, timeout: float, name: str) -> Timing:
        with running(Limits(timeout=timeout), self._reporter(f"{name}, {query.label}")) as budget:
            start = perf_counter()
            (outcome,), _ = reasoner.answer([query], self._strategy, budget, count=False, keep=False)
            seconds = perf_counter() - start
        answers = frozenset(outcome.rows or ())
        return Timing(seconds, self._answer_sets.setdefault(answers, answers), outcome.stopped)

    def _reporter(self, name: str) -> Callable[[str], None] | None:
        progress = self._progress
        return None if progress is None else lambda status: progress(f"{name}: {status}")


def _holds_something(url: str) -> bool:
    """Asked of a reader, which changes nothing. Why one cannot be opened, if it matters, is for the writer to say."""
    try:
        database = open_store(url)
    except InputError:
        return False
    with closing(database):
        return not _is_empty(database)


def _is_empty(database: Database) -> bool:
    return not database.predicates() and not database.program().facts
