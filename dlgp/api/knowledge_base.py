"""The public API. Each method is thin: its work is a function of the `State`, in a module that is imported on use."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, Self, TextIO, TypeVar, cast

from dlgp.api import loading
from dlgp.api.warning import warn_once
from dlgp.inputs.reading import ReadOptions
from dlgp.logic.formulas import Predicate, Query, Rule
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Limits

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from dlgp.api.analysis import Analysis
    from dlgp.api.answers import Answers, AnswerSets
    from dlgp.api.checking import Report
    from dlgp.api.explanation import Explanation
    from dlgp.api.hierarchy import Hierarchy
    from dlgp.api.listing import StatedFacts
    from dlgp.api.planning import QueryPlan
    from dlgp.api.rewriting import Rewriting
    from dlgp.api.saturation import Saturation
    from dlgp.api.statements import Statements, WrittenRule
    from dlgp.chase.variants import Variant
    from dlgp.context.settings import Context
    from dlgp.engines.store_protocol import Store
    from dlgp.logic.extended import ExtendedRule
    from dlgp.logic.python_values import Name
    from dlgp.reasoning.planning import Strategy
    from dlgp.syntax.queries import Labels


_Method = TypeVar("_Method", bound=Callable[..., Any])


def _warns(method: _Method) -> _Method:
    """Pass on the warnings that the call meets, even if it fails, so that no later call is blamed for them."""

    @wraps(method)
    def call(self: "KnowledgeBase", *args: Any, **options: Any) -> Any:
        try:
            return method(self, *args, **options)
        finally:
            warn_once(loading.diagnostics_of(self._state, is_early=True), self._told)

    return cast(_Method, call)


class KnowledgeBase:
    """Facts, rules, constraints and queries, and the reasoning over them.

    `store` is a URL such as `sqlite:facts.db`, an open DuckDB connection, or a store of your own, whose facts it starts
    with; by default the engine is chosen by size. Only `persist` changes a store. `progress` is called from another
    thread, about ten times a second, with a line on what a long call is doing. `spark` is a `SparkSession` for a
    `spark:` store to use.
    """

    def __init__(
        self,
        *,
        store: "str | Store | DuckDBPyConnection | None" = None,
        evaluator: str = "native",
        progress: Callable[[str], None] | None = None,
        spark: Any = None,
    ) -> None:
        self._state = loading.open_state(store, evaluator, spark, progress)
        self._told: set[Diagnostic] = set()
        warn_once(self.diagnostics, self._told)

    def __repr__(self) -> str:
        from dlgp.api.listing import summary

        return f"<KnowledgeBase: {summary(self._state)}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release connections and temporary files."""
        self._state.close()

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """What reading the inputs has warned of so far."""
        return loading.diagnostics_of(self._state)

    @property
    def prefixes(self) -> dict[str, str]:
        return dict(self._state.program.prefixes)

    @property
    def facts(self) -> "StatedFacts":
        """The atoms that are stated or stored, to iterate or count. `saturate` gives those that are derived too."""
        from dlgp.api.listing import StatedFacts

        return StatedFacts(self._state)

    @property
    def rules(self) -> "tuple[Rule | WrittenRule, ...]":
        """The plain ones come first. One of the extended language has only a `label` and a text."""
        from dlgp.api.listing import rules

        return rules(self._state)

    @property
    def predicates(self) -> tuple[Predicate, ...]:
        """Those of the facts, rules, constraints and queries, sorted."""
        from dlgp.api.listing import predicates

        return predicates(self._state)

    @_warns
    def load(
        self,
        *inputs: Any,
        header: bool = False,
        strings: bool = False,
        triples: bool = False,
        quoting: str = "auto",
        null: str | Sequence[str] = (),
        partial: bool = False,
        confidence: float = 1.0,
        limits: Limits | None = None,
    ) -> Self:
        """Read files, folders, `-`, or owlready2 objects. An `InputError` leaves the knowledge base as it was.

        `null` gives the cells of CSV and TSV files, such as `NA`, that count as empty.
        With `partial`, the good statements are kept and the errors go to `check`; nothing can then be inferred.
        `confidence`, from 0 to 1, is that of their facts. Past the `limits`, nothing is loaded and it raises.
        """
        options = ReadOptions(header=header, strings=strings, triples=triples, quoting=quoting, null=null)
        loading.load(self._state, inputs, options, partial=partial, confidence=confidence, limits=limits)
        return self

    @_warns
    def add(self, text: "Statements") -> Self:
        """Read dlgp text, which may use the prefixes declared so far; or take the toolkit's atoms and statements."""
        loading.add_text(self._state, _text(text) or "")
        return self

    @_warns
    def add_facts(self, predicate: "str | Name | Predicate", rows: Any) -> Self:
        """Add tuples of Python values, or a copy of a pandas, Polars or Arrow table, whose columns can be named."""
        from dlgp.api.adding import add_facts

        add_facts(self._state, predicate, rows)
        return self

    @_warns
    def remove_facts(self, predicate: "str | Name | Predicate", rows: Any) -> Self:
        """Take away the stated facts that have these values. `None` matches a null."""
        from dlgp.api.removing import remove_facts

        remove_facts(self._state, predicate, rows)
        return self

    @_warns
    def remove(self, text: "Statements") -> Self:
        """Take away facts, rules, constraints or queries, whatever their labels and the names of their variables."""
        from dlgp.api.removing import remove

        remove(self._state, _text(text) or "")
        return self

    def define(self, name: str, function: Callable[..., object]) -> Self:
        """Make `#name(...)` call the function, on Python values. A result of None is no value.

        It must give the same result for the same arguments, since results are kept.
        """
        from dlgp.api.functions import define

        define(self._state, name, function)
        return self

    def check(self) -> "Report":
        """Read every fact, and look for likely mistakes."""
        from dlgp.api.checking import check

        report = check(self._state)
        self._told.update(self.diagnostics)  # the report tells them
        return report

    @_warns
    def analyse(self, *, limits: Limits | None = None) -> "Analysis":
        """The dependencies between the rules, their classes, and whether reasoning is sure to end.

        Each result is found when it is first read, which raises `DlgpError` once a timeout has passed.
        """
        from dlgp.api.analysing import analyse

        return analyse(self._state, limits)

    @_warns
    def query(
        self,
        text: str | Query | None = None,
        *,
        label: str | None = None,
        strategy: "Strategy" = "auto",
        limits: Limits | None = None,
        count: bool = False,
        context: "Context | None" = None,
        rejected: bool = False,
        parameters: Mapping[str, object] | None = None,
        unknown: bool = False,
    ) -> "Answers":
        """Answer one query: `text`, the one labelled `label`, or the only one loaded. Later calls reuse the work.

        `parameters` gives Python values to variables, by name.
        With `unknown`, all the facts are searched for the rows that an empty cell keeps out, and not only a sample.
        Under a `context` the answers come from valid facts, and `rejected` lists those that it drops.
        """
        from dlgp.api.answering import answer

        return answer(
            self._state,
            _text(text),
            label,
            strategy,
            limits,
            count,
            context,
            rejected,
            one=True,
            parameters=parameters,
            unknown=unknown,
        )[0]

    @_warns
    def query_all(
        self,
        text: str | Query | None = None,
        *,
        label: "Labels" = None,
        strategy: "Strategy" = "auto",
        limits: Limits | None = None,
        count: bool = False,
        context: "Context | None" = None,
        rejected: bool = False,
        parameters: Mapping[str, object] | None = None,
        unknown: bool = False,
    ) -> "AnswerSets":
        """Answer the queries in `text`, those with the labels, or all those loaded, doing only what they need."""
        from dlgp.api.answering import answer

        return answer(
            self._state,
            _text(text),
            label,
            strategy,
            limits,
            count,
            context,
            rejected,
            keep=False,
            parameters=parameters,
            unknown=unknown,
        )

    @_warns
    def plan(
        self,
        text: str | Query | None = None,
        *,
        label: "Labels" = None,
        strategy: "Strategy" = "auto",
        limits: Limits | None = None,
        profile: bool = False,
        count: bool = False,
    ) -> "QueryPlan":
        """What `query_all` would run. With `profile` it is run, and the plan has the answers and each rule's cost."""
        from dlgp.api.planning import plan

        return plan(self._state, _text(text), label, strategy, limits, profile=profile, count=count)

    @_warns
    def saturate(
        self,
        *,
        chase: "Variant" = "restricted",
        compiled_only: bool = False,
        certain: bool = False,
        limits: Limits | None = None,
    ) -> "Saturation":
        """Run the chase on all the rules, or only on the compilable ones. `certain` gives the facts with no null."""
        from dlgp.api.saturation import saturate

        return saturate(self._state, limits, chase, compiled_only, certain)

    @_warns
    def rewrite(
        self,
        text: str | Query | None = None,
        *,
        label: str | None = None,
        to: str = "ucq",
        limits: Limits | None = None,
    ) -> "Rewriting":
        """Rewrite one query, chosen as for `query`."""
        from dlgp.api.rewriting_queries import rewrite

        return rewrite(self._state, _text(text), label, to, limits, one=True)[0]

    @_warns
    def rewrite_all(
        self, text: str | Query | None = None, *, label: "Labels" = None, to: str = "ucq", limits: Limits | None = None
    ) -> "list[Rewriting]":
        """Rewrite several queries, chosen as for `query_all`."""
        from dlgp.api.rewriting_queries import rewrite

        return rewrite(self._state, _text(text), label, to, limits)

    @_warns
    def explain(
        self,
        text: str | Query | None = None,
        *,
        label: str | None = None,
        answer: Sequence[str] | None = None,
        strategy: "Strategy" = "auto",
        limits: Limits | None = None,
    ) -> "Explanation":
        """Why a query has its answers (or the one given), or none. With no query, why the inputs are inconsistent."""
        from dlgp.api.explaining import explain

        return explain(self._state, _text(text), label, answer, strategy, limits)

    @_warns
    def classify(self, *, limits: Limits | None = None) -> "Hierarchy":
        """The hierarchy of the classes, which are the unary predicates, and those that can have no member."""
        from dlgp.api.classifying import classify

        return classify(self._state, limits)

    @_warns
    def explain_class(self, name: str, *, below: str | None = None, limits: Limits | None = None) -> "Explanation":
        """Why a class is `below` another; without one, why it is unsatisfiable."""
        from dlgp.api.explaining import explain_class

        return explain_class(self._state, name, below, limits)

    def labels(self, language: str = "en") -> dict[str, str]:
        """For each name that has one, its `rdfs:label` or `skos:prefLabel`, in the language if there is a choice."""
        from dlgp.api.classifying import labels

        return labels(self._state, language)

    @_warns
    def compile(self, *, limits: Limits | None = None) -> list[Rule]:
        """The closure of the compilable rules. It raises `DlgpError` once a timeout has passed."""
        from dlgp.api.rules import compiled

        return compiled(self._state, limits)

    @_warns
    def decompose(self, to: str) -> "list[Rule | ExtendedRule]":
        """The rules, with heads split into `pieces` or made `atomic`."""
        from dlgp.api.rules import decomposed

        return decomposed(self._state, to)

    def save(
        self,
        out: "str | os.PathLike[str] | TextIO",
        to: str | None = None,
        *,
        rules: "Sequence[Rule | ExtendedRule] | None" = None,
        strict: bool = False,
    ) -> list[Diagnostic]:
        """Write the statements to a path or an open file, in the format `to` or that of the extension.

        `rules`, such as those of `decompose`, take the place of its own. Returns warnings about what the format cannot
        hold; with `strict`, an `InputError` carries them instead. A failed write leaves an old file whole.
        """
        from dlgp.api.saving import save

        warnings = save(self._state, out, to, rules, strict)
        warn_once([*self.diagnostics, *warnings], self._told)
        return warnings

    @_warns
    def persist(
        self, store: str | None = None, *, saturation: "Saturation | None" = None, sources: Mapping[Any, float] = {}
    ) -> int:
        """Add the facts that were read, or those of a saturation, to a store. Returns how many were new.

        It is all or nothing. A knowledge base that has a store writes to that one, which closes the saturation; one
        that has none takes a URL, where a store is made if there is none. `sources` is as for a `Context`.
        """
        from dlgp.api.persisting import persist

        return persist(self._state, store, saturation, sources)


def load(
    *inputs: Any,
    store: "str | Store | DuckDBPyConnection | None" = None,
    evaluator: str = "native",
    progress: Callable[[str], None] | None = None,
    spark: Any = None,
    header: bool = False,
    strings: bool = False,
    triples: bool = False,
    quoting: str = "auto",
    null: str | Sequence[str] = (),
    partial: bool = False,
    confidence: float = 1.0,
    limits: Limits | None = None,
) -> KnowledgeBase:
    """A new knowledge base that holds the inputs. It takes what `KnowledgeBase` and its `load` take."""
    kb = KnowledgeBase(store=store, evaluator=evaluator, progress=progress, spark=spark)
    options: dict[str, Any] = {"header": header, "strings": strings, "triples": triples, "quoting": quoting}
    try:
        return kb.load(*inputs, **options, null=null, partial=partial, confidence=confidence, limits=limits)
    except BaseException:
        kb.close()
        raise


def _text(given: "Statements | None") -> str | None:
    if given is None or isinstance(given, str):
        return given
    from dlgp.api.statements import as_text

    return as_text(given)
