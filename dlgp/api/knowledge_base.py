"""The public API: load, check, analyse, query, saturate and rewrite. The front ends call nothing else."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, TextIO, TypeVar

from dlgp.chase.variants import VARIANTS, Variant
from dlgp.chase.violations import InconsistentError
from dlgp.formats.source_warnings import source_warnings
from dlgp.inputs.reading import ReadOptions, read_inputs
from dlgp.logic.columns import in_order
from dlgp.logic.formulas import Query, Rule
from dlgp.logic.program import Program
from dlgp.owl.settling import Settling
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engines import Engines
from dlgp.reasoning.planning import STRATEGIES, Strategy
from dlgp.reasoning.reasoner import Reasoner
from dlgp.results.answers import Answers, AnswerSets, Report
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, InputError, has_errors
from dlgp.runtime.limits import Budget, Limits, collector_paused
from dlgp.syntax.queries import Labels, select_queries

if TYPE_CHECKING:
    from dlgp.analysis.analyser import Analysis
    from dlgp.api.saturation import Saturation
    from dlgp.context.cache import ContextCache
    from dlgp.context.settings import Context
    from dlgp.engines.store_protocol import Store
    from dlgp.explanation.explain import Explanation
    from dlgp.rewriting.targets import Rewriting

Item = TypeVar("Item")


class KnowledgeBase:
    """Facts, rules, constraints and queries, and the reasoning over them.

    `store` is a URL such as `sqlite:facts.db`, or a store of your own, whose facts it starts with; by default the
    engine is chosen by size. Only `persist` changes a store. `progress` is called from another thread, about ten
    times a second, with a line on what a long call is doing. `spark` is a `SparkSession` for a `spark:` store to use.
    """

    def __init__(
        self,
        *,
        store: "str | Store | None" = None,
        evaluator: str = "native",
        progress: Callable[[str], None] | None = None,
        spark: Any = None,
    ) -> None:
        self._engines = Engines(store, evaluator) if spark is None else _spark_engines(store, evaluator, spark)
        self._progress = progress
        self._stored = self._engines.program()
        self._program = self._stored.copy()
        self._weighted: list[tuple[Program, float]] = []
        self._diagnostics: list[Diagnostic] = []
        self._reasoning: Reasoner | None = None
        self._analysis: Analysis | None = None
        self._settling = Settling()
        self._inputs: list[str] = []
        self._validating: ContextCache | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release connections and temporary files."""
        if self._reasoning:
            self._reasoning.close()
        if self._validating:
            self._validating.close()
        self._engines.close()

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """What reading the inputs has warned of so far."""
        return tuple(dict.fromkeys([*self._diagnostics, *source_warnings(self._program)]))

    @property
    def prefixes(self) -> dict[str, str]:
        return dict(self._program.prefixes)

    def load(
        self,
        *inputs: Any,
        header: bool = False,
        strings: bool = False,
        triples: bool = False,
        quoting: str = "auto",
        partial: bool = False,
        confidence: float = 1.0,
        limits: Limits | None = None,
    ) -> Self:
        """Read files, folders, `-`, or owlready2 objects. An `InputError` leaves the knowledge base as it was.

        With `partial`, the good statements are kept and the errors go to `check`; nothing can then be inferred.
        `confidence`, from 0 to 1, is that of their facts. Past the `limits`, nothing is loaded and it raises.
        """
        if not 0 <= confidence <= 1:
            raise ValueError(f"confidence must be from 0 to 1, not {confidence}")
        paths = [found for found in inputs if isinstance(found, str | os.PathLike)]
        with running(limits, self._progress) as budget, budget.at_checkpoints():
            budget.status = "reading"
            options = ReadOptions(header=header, strings=strings, triples=triples, quoting=quoting)
            program, diagnostics = read_inputs(paths, options)
            for ontology in (found for found in inputs if not isinstance(found, str | os.PathLike)):
                from dlgp.owl.owlready import read_owlready

                more, warnings = read_owlready(ontology)
                program.extend(more)
                diagnostics += warnings
            self._absorb(program, diagnostics, partial)
        self._inputs += [os.fspath(path) for path in paths]
        if confidence < 1:
            self._weighted.append((program, confidence))
        return self

    def add(self, text: str) -> Self:
        """Read dlgp text, which may use the prefixes declared so far."""
        from dlgp.syntax.reader import read

        with collector_paused():
            self._absorb(*read(text, "<text>", prefixes=self._program.prefixes, base=self._program.base))
        return self

    def check(self) -> Report:
        """Read every fact, and look for likely mistakes."""
        from dlgp.syntax.lints import lint

        errors: list[Diagnostic] = []
        with self._reading(), running(None, self._progress) as budget:
            program = self._program
            facts = len(program.facts)
            for source in program.sources:
                budget.status = f"reading {source.name}"
                try:
                    facts += source.count()
                except InputError as error:
                    errors += error.diagnostics
            implied = self._settling.settled(program).fact_predicates() - program.fact_predicates()
            found = (*self.diagnostics, *errors, *lint(program, implied))
        counts = {"facts": facts, "rules": len(program.rules)}
        counts |= {"constraints": len(program.constraints), "queries": len(program.queries)}
        return Report(diagnostics=tuple(dict.fromkeys(found)), counts=counts)

    def analyse(self, *, limits: Limits | None = None) -> "Analysis":
        """The dependencies between the rules, their classes, and whether reasoning is sure to end.

        Each result is found when it is first read, which raises `DlgpError` once a timeout has passed.
        """
        from dlgp.analysis.analyser import analyse

        if limits and limits.timeout is not None:
            return analyse(self._settling.settled(self._program), Budget(limits))
        if self._analysis is None:
            self._analysis = analyse(self._settling.settled(self._program), Budget())
        return self._analysis

    def query(
        self,
        text: str | None = None,
        *,
        label: str | None = None,
        strategy: Strategy = "auto",
        limits: Limits | None = None,
        count: bool = False,
        context: "Context | None" = None,
        rejected: bool = False,
    ) -> Answers:
        """Answer one query: `text`, the one labelled `label`, or the only one loaded. Later calls reuse the work.

        Under a `context` the answers come from valid facts, and `rejected` lists those that it drops.
        """
        with self._reading(limits):
            queries = [_only(self._queries(text, label))]
            return self._answer(queries, strategy, limits, count, context, rejected, keep=True)[0]

    def query_all(
        self,
        text: str | None = None,
        *,
        label: Labels = None,
        strategy: Strategy = "auto",
        limits: Limits | None = None,
        count: bool = False,
        context: "Context | None" = None,
        rejected: bool = False,
    ) -> AnswerSets:
        """Answer the queries in `text`, those with the labels, or all those loaded, doing only what they need."""
        with self._reading(limits):
            return self._answer(self._queries(text, label), strategy, limits, count, context, rejected, keep=False)

    def saturate(
        self, *, chase: Variant = "restricted", compiled_only: bool = False, limits: Limits | None = None
    ) -> "Saturation":
        """Run the chase on all the rules, or only on the compilable ones."""
        from dlgp.api.saturation import Saturation
        from dlgp.reasoning.saturation import saturate

        _choose("chase", chase, VARIANTS)
        self._settling.expect(())
        with self._run(limits) as (reasoner, budget):
            return Saturation(*saturate(reasoner, chase, budget, compiled_only=compiled_only))

    def rewrite(
        self, text: str | None = None, *, label: str | None = None, to: str = "ucq", limits: Limits | None = None
    ) -> "Rewriting":
        """Rewrite one query, chosen as for `query`."""
        return self._rewrite([_only(self._queries(text, label))], to, limits)[0]

    def rewrite_all(
        self, text: str | None = None, *, label: Labels = None, to: str = "ucq", limits: Limits | None = None
    ) -> "list[Rewriting]":
        """Rewrite several queries, chosen as for `query_all`."""
        return self._rewrite(self._queries(text, label), to, limits)

    def explain(
        self,
        text: str | None = None,
        *,
        label: str | None = None,
        answer: Sequence[str] | None = None,
        strategy: Strategy = "auto",
        limits: Limits | None = None,
    ) -> "Explanation":
        """Why a query has its answers (or the one given), or none. With no query, why the inputs are inconsistent."""
        from dlgp.explanation.explain import explain

        _choose("strategy", strategy, STRATEGIES)
        with self._reading(limits):
            query = None if text is None and label is None else _only(self._queries(text, label))
            with self._run(limits) as (reasoner, budget):
                return explain(reasoner.program, self._engines, query, budget, answer=answer, strategy=strategy)

    def compile(self, *, limits: Limits | None = None) -> list[Rule]:
        """The closure of the compilable rules. It raises `DlgpError` once a timeout has passed."""
        with self._run(limits) as (reasoner, budget):
            return reasoner.rewriter(reasoner.rules).closure(budget.check)

    def decompose(self, to: str) -> list[Rule]:
        """The rules, with heads split into `pieces` or made `atomic`."""
        from dlgp.logic.decomposition import decompose

        _choose("to", to, ("pieces", "atomic"))
        return decompose(self._settling.settled(self._program), to)

    def save(
        self,
        out: "str | os.PathLike[str] | TextIO",
        to: str | None = None,
        *,
        rules: Sequence[Rule] | None = None,
        strict: bool = False,
    ) -> list[Diagnostic]:
        """Write the statements to a path or an open file, in the format `to` or that of the extension.

        `rules`, such as those of `decompose`, take the place of its own. Returns warnings about what the format cannot
        hold; with `strict`, an `InputError` carries them instead. A failed write leaves an old file whole.
        """
        from dlgp.api.outputs import require_path
        from dlgp.api.storing import undumped
        from dlgp.formats.export import save

        require_path(out)
        with self._reading(), running(None, self._progress) as budget:
            budget.status = "writing"
            self._settling.expect(())
            program = self._settling.settled(self._program)
            if (warnings := undumped(self._stored)) and strict:
                raise InputError(warnings)
            written = program if rules is None else replace(program, rules=list(rules))
            return warnings + save(written, out, to, strict=strict)

    def persist(
        self, store: str | None = None, *, saturation: "Saturation | None" = None, sources: Mapping[Any, float] = {}
    ) -> int:
        """Add the facts that were read, or those of a saturation, to a store. Returns how many were new.

        It is all or nothing. A knowledge base that has a store writes to that one, which closes the saturation; one
        that has none takes a URL, where a store is made if there is none. `sources` is as for a `Context`.
        """
        from dlgp.api import storing
        from dlgp.api.unstored_facts import Spool, news
        from dlgp.engines.store_protocol import RESIDENT_FACTS, Resident

        if has_errors(self._diagnostics):
            raise InputError(self._diagnostics)
        if store is not None and self._engines.store is not None:
            raise DlgpError("a knowledge base that has a store can only persist to that one")
        read = storing.without(self._program, [self._stored])
        weighted = self._weigh(read, sources)
        resident = database if isinstance(database := self._engines.database, Resident) else None
        with running(None, self._progress) as budget, closing(Spool()) as spool:
            if saturation is None:
                self._diagnostics += storing.unstored(read)
                parts = storing.split_by_confidence(read, weighted)
            else:
                keeper = resident if len(saturation) >= RESIDENT_FACTS else None
                parts = [news(saturation._program, self._stored, weighted, keeper, spool, budget)]
            if store is not None:
                return storing.persist(self._engines, store, parts, budget)
            for reader in (self._reasoning, self._validating, None if resident else saturation):
                if reader is not None:
                    reader.close()
            self._reasoning = None
            try:
                if resident and isinstance(self._engines.store, str):
                    storing.require_lasting(self._engines.store)
                added = (
                    resident.keep(parts, budget) if resident else storing.persist(self._engines, None, parts, budget)
                )
                if saturation is None or not weighted:
                    # The store has the facts now. A source with none stays: an ontology's background travels as one.
                    empty = [source for source in read.sources if not source.predicates()]
                    read, self._weighted = replace(read, facts=[], sources=empty), []
            finally:
                self._stored = self._engines.program()
                self._program = self._stored.copy()
                self._program.extend(read)
        return added

    def _weigh(self, read: Program, sources: Mapping[Any, float]) -> list[tuple[Program, float]]:
        if not sources:
            return self._weighted
        from dlgp.context.settings import Context
        from dlgp.context.trust import Loaded, Trust, weighted_parts

        loaded, named = Loaded(self._inputs, read, self._weighted), Context(sources=sources).sources
        if has_errors(faults := loaded.faults(named)):
            raise InputError(faults)
        self._diagnostics += faults
        return weighted_parts(read, Trust(loaded, named, 0))

    def _absorb(self, addition: Program, diagnostics: list[Diagnostic], partial: bool = False) -> None:
        if has_errors(diagnostics) and not partial:
            raise InputError(diagnostics)
        program = self._program.copy()
        program.extend(addition)
        reasoner, self._reasoning = self._reasoning, None
        try:
            if reasoner and reasoner.program is self._program and reasoner.extend(program, addition):
                self._reasoning = reasoner
        finally:
            if reasoner and not self._reasoning:
                reasoner.close()
        if not self._reasoning:
            self._analysis = None
        self._program = program
        self._diagnostics += diagnostics

    def _queries(self, text: str | None, label: Labels) -> list[Query]:
        from dlgp.syntax.lints import lint_queries

        queries, program = select_queries(self._program, text, label)
        self._settling.expect(queries)
        program = replace(self._settling.settled(self._program), texts=program.texts)
        self._diagnostics += lint_queries(program, queries)
        if self._stored.sources:
            from dlgp.api.storing import require_readable

            require_readable(self._stored, program, queries)
        return queries

    @contextmanager
    def _reading(self, limits: Limits | None = None) -> Iterator[None]:
        """Let a block see one state of the store, the latest. Work that rests on an earlier one is dropped."""
        if self._engines.database is None:
            yield
            return
        from dlgp.api import storing

        with storing.snapshot(self._engines, limits) as outdated:
            if outdated:
                for reader in (self._reasoning, self._validating):
                    if reader is not None:
                        reader.close()
                self._reasoning = self._validating = None
                read = storing.without(self._program, [self._stored])
                self._stored = self._engines.program()
                self._program = self._stored.copy()
                self._program.extend(read)
            yield

    @contextmanager
    def _run(self, limits: Limits | None) -> Iterator[tuple[Reasoner, Budget]]:
        if has_errors(self._diagnostics):
            raise InputError(self._diagnostics)
        with self._reading(limits), running(limits, self._progress) as budget:
            program = self._settling.settled(self._program)
            if self._reasoning and self._reasoning.program is not program:
                self._reasoning.close()
                self._reasoning = None
            self._reasoning = self._reasoning or Reasoner(program, self._engines)
            try:
                yield self._reasoning, budget
            except InconsistentError as error:
                error.prefixes, error.violation = self.prefixes, error.violation.as_written(program)
                if span := error.violation.statement.span:
                    lines = re.split(r"\r\n?|\n", self._program.texts.get(span.file, ""), maxsplit=span.line)
                    error.excerpt = "".join(lines[span.line - 1 : span.line])
                raise

    def _answer(
        self,
        queries: Sequence[Query],
        strategy: Strategy,
        limits: Limits | None,
        count: bool,
        context: "Context | None" = None,
        rejected: bool = False,
        *,
        keep: bool,
    ) -> AnswerSets:
        _choose("strategy", strategy, STRATEGIES)
        if context:
            self._settling.name(atom for rule in context._program.rules for atom in rule.body + rule.head)
            self._settling.name(atom for check in context._program.constraints for atom in check.body)
        with self._run(limits) as (reasoner, budget):
            if context or rejected or self._weighted:
                from dlgp.context.answering import Run

                run = Run(self._workspace(reasoner.program), context, queries, strategy, budget, self._diagnostics)
                return run.answer(count=count, rejected=rejected)
            outcomes, doubt = reasoner.answer(queries, strategy, budget, count=count, keep=keep)
            answers = [
                Answers(
                    label=query.label,
                    variables=query.answer,
                    count=total,
                    strategy=used,
                    reason=stopped,
                    rows=None if rows is None else in_order(rows),
                    prefixes=self._program.prefixes,
                )
                for query, (rows, total, used, stopped) in zip(queries, outcomes, strict=True)
            ]
        return AnswerSets(answers, doubt)

    def _workspace(self, settled: Program) -> "ContextCache":
        from dlgp.context.cache import ContextCache
        from dlgp.context.trust import Loaded

        if self._validating and self._validating.program is not settled:
            self._validating.close()
            self._validating = None
        if self._validating is None:
            self._validating = ContextCache(settled, self._engines, Loaded(self._inputs, self._program, self._weighted))
        return self._validating

    def _rewrite(self, queries: Sequence[Query], to: str, limits: Limits | None) -> "list[Rewriting]":
        from dlgp.reasoning.rewritings import rewrite_all

        with self._run(limits) as (reasoner, budget):
            return rewrite_all(reasoner, queries, to, budget)


def load(
    *inputs: Any,
    store: "str | Store | None" = None,
    header: bool = False,
    strings: bool = False,
    triples: bool = False,
    quoting: str = "auto",
) -> KnowledgeBase:
    """A new knowledge base that holds the inputs."""
    return KnowledgeBase(store=store).load(*inputs, header=header, strings=strings, triples=triples, quoting=quoting)


def _spark_engines(store: object, evaluator: str, session: Any) -> Engines:
    if not (isinstance(store, str) and store.startswith("spark:")):
        raise ValueError('a Spark session needs store="spark:" or "spark:PATH"')
    from dlgp.stores.spark.store import open_store

    engines = Engines(None, evaluator)
    engines.store, engines.database = store, open_store(store, False, session)
    return engines


def _only(queries: Sequence[Item]) -> Item:
    if len(queries) != 1:
        raise DlgpError(f"expected one query, and there are {len(queries)}: give its text or label, or ask for all")
    return queries[0]


def _choose(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
