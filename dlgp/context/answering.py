"""Answer queries under a context: refuse those that contradict it, validate the facts, and grade the answers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from dlgp.chase.violations import InconsistentError
from dlgp.context.cache import ContextCache
from dlgp.context.conflicts import over
from dlgp.context.constraints import normal_checks
from dlgp.context.contradiction import contradiction
from dlgp.context.derivations import closure, is_datalog, is_recursive
from dlgp.context.levels import Grading, Theory, entailed, graded
from dlgp.context.lints import among_inputs, unstated
from dlgp.context.matches import by_mean, by_minimum
from dlgp.context.settings import Context
from dlgp.context.trust import Trust
from dlgp.context.trusted import Equalities
from dlgp.context.validation import Facts, Validator
from dlgp.engines.store_protocol import confidence_term
from dlgp.logic.formulas import EQUALITY, Query, Rule, Span
from dlgp.logic.normal_form import normal_query
from dlgp.logic.terms import Row
from dlgp.reasoning.planning import Strategy
from dlgp.results.answers import QueryResult
from dlgp.results.rejection import RejectedAnswer
from dlgp.runtime.diagnostics import Diagnostic, InputError, Severity, has_errors
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop
from dlgp.syntax.writer import Writer
from dlgp.transform.relevance import predicates_of

REFUSED = "refused"
"""The strategy of a query that contradicts the context."""


class Run:
    """One call. It adds its warnings to `diagnostics`."""

    def __init__(
        self,
        cache: ContextCache,
        context: Context | None,
        queries: Sequence[Query],
        strategy: Strategy,
        budget: Budget,
        diagnostics: list[Diagnostic],
    ) -> None:
        program, context = cache.program, context or Context()
        faults = cache.loaded.faults(context.sources)
        if has_errors(faults):
            raise InputError(faults)
        self._cache, self._context, self._strategy, self._budget = cache, context, strategy, budget
        self._diagnostics = diagnostics
        self._queries = queries
        self._threshold = float(confidence_term(context.min_confidence))
        self._trust = Trust(cache.loaded, context.sources, 0 if context.keep_sources else context.min_confidence)
        self._equalities = Equalities(program, self._trust)
        classes = self._equalities.classes
        self._checks = normal_checks(context._program, program.tops, classes)
        self._normal = [normal_query(query, program.tops) for query in queries]
        self._merges = cache.rules.equate or bool(self._equalities.by_level)
        warnings = []
        if self._checks:
            warnings += among_inputs(context._program, program)
            warnings += unstated(context._program, self._checks, program, cache.rules.derived)
        diagnostics += [found for found in (*context._warnings, *warnings, *faults) if found not in diagnostics]

    def results(self, *, count: bool, rejected: bool) -> tuple[list[QueryResult], Stop | None]:
        """The result of each query, and why consistency is not established, if it is not.

        `count` leaves the rows out, and `rejected` lists the answers that the context drops.
        """
        gradings: dict[int, Grading] = {}
        rejections: dict[int, list[RejectedAnswer]] = {}
        everything = range(len(self._queries))
        ungraded = count and not rejected and not (self._context.keep_sources and self._threshold)
        try:
            gradings |= {at: Grading(REFUSED) for at in everything if self._refuses(at)}
            derived = [at for at in everything if at not in gradings and self._is_derived(at)]
            datalog = [at for at in derived if self._suits_closure(at, ungraded)]
            others = [at for at in derived if at not in datalog]
            if others and self._context.combine == "avg":
                raise InputError([self._no_mean(self._queries[others[0]])])
            for at in everything:  # what is sure to end goes first, since the rest may use up the time
                if at not in gradings and at not in derived:
                    gradings[at] = self._match(self._normal[at], None, ungraded)
            closed = self._closure([self._normal[at] for at in datalog]) if datalog else None
            for at in datalog:
                gradings[at] = self._match(self._normal[at], closed, ungraded)
            unchecked = self._entail(others, gradings, ungraded)
        except LimitReached as reached:
            self._cache.close()
            unchecked, rejected = reached.stop, False
        except BaseException:
            self._cache.close()
            raise
        for at in everything:
            grading = gradings.setdefault(at, Grading(self._plain_strategy))
            grading.stopped = grading.stopped or unchecked
            if rejected and not grading.stopped:  # else a missing answer may only be late
                rejections[at] = self._rejections(at, grading)
        return [self._result(at, gradings[at], count, rejections.get(at)) for at in everything], unchecked

    @cached_property
    def _validator(self) -> Validator:
        wanted = self._cache.rules.scope(self._queries).predicates.union(*(c.predicates for c in self._checks))
        return self._cache.validator(self._checks, self._trust, self._equalities.classes, wanted, self._budget)

    @property
    def _plain_strategy(self) -> str:
        return "chase" if self._strategy in ("auto", "combined") else self._strategy

    def _is_derived(self, at: int) -> bool:
        return self._merges or self._cache.rules.stated_part(self._normal[at]) != self._normal[at].body

    def _suits_closure(self, at: int, ungraded: bool) -> bool:
        """Whether to derive facts with their confidence. A mean needs that, and with no recursion it takes one pass."""
        query = self._normal[at]
        rules = self._cache.rules.behind([query])
        if self._merges or not is_datalog([*rules, Rule((), query.body)]):
            return False
        free = self._strategy == "auto" and not self._budget.counts_steps
        return self._context.combine == "avg" or (free and not ungraded and not is_recursive(rules))

    def _closure(self, queries: Sequence[Query]) -> Facts:
        rules = self._cache.rules.behind(queries)
        predicates = predicates_of([*(query.body for query in queries), *(rule.head + rule.body for rule in rules)])
        valid = self._validator.for_rules(predicates - {EQUALITY}, self._context.validate)
        self._budget.status = "deriving facts with their confidence"
        return closure(self._validator.trusted.tables, rules, valid)

    def _refuses(self, at: int) -> bool:
        stated = self._equalities.classes.query(Query((), self._cache.rules.stated_part(self._normal[at])))
        if not stated or not (check := contradiction(stated.body, self._checks, self._budget)):
            return False
        query, span = self._queries[at], check.statement.span
        written = Writer(self._context._program.prefixes).statement(check.statement)
        hint = f"each of its matches would break {written}" + (f" ({span.file}:{span.line})" if span else "")
        message = f"the query {query.label} contradicts the context, so it has no answer"
        self._diagnostics.append(self._diagnostic("warning", "contradicts-context", message, query, hint))
        return True

    def _entail(self, derived: Sequence[int], gradings: dict[int, Grading], ungraded: bool) -> Stop | None:
        """Answer the queries that need the reasoner. Returns why consistency is not established, if it is not."""
        if not (derived or self._merges or self._cache.program.constraints):
            return None
        queries = [self._queries[at] for at in derived]
        program, predicates = self._cache.rules.scope(queries)
        trusted, valid = self._validator.trusted, self._validator.for_rules(predicates, self._context.validate)
        facts = {predicate: trusted.behind(predicate, valid[predicate]) for predicate in sorted(predicates)}
        theory = Theory(program, trusted.tables, facts, self._equalities.by_level)
        if ungraded or not queries:
            outcomes, unchecked = entailed(theory, queries, self._strategy, self._budget, count=True)
            found = [Grading(outcome.strategy, {}, outcome.stopped, outcome.total) for outcome in outcomes]
        else:
            found, unchecked = graded(theory, queries, self._strategy, self._budget)
        gradings.update(zip(derived, found, strict=True))
        return unchecked

    def _match(self, normal: Query, closed: Facts | None, ungraded: bool) -> Grading:
        """Match the query with the valid facts, or with their closure if that is given."""
        strategy = self._plain_strategy if closed is None else "chase"
        if (query := self._equalities.classes.query(normal)) is None:
            return Grading(strategy)
        tables = self._validator.trusted.tables
        valid = self._validator.for_query(query.body, self._context.validate) if closed is None else closed
        self._budget.status = f"evaluating query {normal.label}"
        if ungraded:
            total = tables.engine.count([Query(query.answer, over(valid, query.body))])
            return Grading(strategy, total=total)
        combine = by_mean if self._context.combine == "avg" else by_minimum
        return Grading(strategy, combine(tables, query, valid))

    def _rejections(self, at: int, grading: Grading) -> list[RejectedAnswer]:
        prefixes = {**self._context._program.prefixes, **self._cache.program.prefixes}
        found = [RejectedAnswer(row, value) for row, value in grading.answers.items() if value < self._threshold]
        try:
            if self._checks:
                self._budget.status = "explaining the rejected answers"
                found += self._invalid(at, grading)
        except BaseException as error:
            self._cache.close()
            self.__dict__.pop("_validator", None)
            if not isinstance(error, LimitReached):
                raise
            grading.stopped = error.stop.within("listing_rejections")
        return [replace(one, _prefixes=prefixes) for one in sorted(found, key=lambda one: one.answer)]

    def _invalid(self, at: int, grading: Grading) -> list[RejectedAnswer]:
        """The answers that the trusted facts give, and the valid ones do not."""
        from dlgp.context.blame import breaches, matched_facts, proving_facts

        validator, asked = self._validator, self._queries[at]
        trusted = validator.trusted
        if self._is_derived(at):
            program, predicates = self._cache.rules.scope([asked])
            trusted.require(validator.reads(predicates))
            facts = {predicate: trusted.stated[predicate] for predicate in sorted(predicates)}
            theory = Theory(replace(program, constraints=[]), trusted.tables, facts, self._equalities.by_level)
            theory, rows = self._unfiltered(theory, asked, grading)
            suspects = proving_facts(theory, asked, sorted(set(rows) - grading.answers.keys()), self._budget)
        elif query := trusted.classes.query(self._normal[at]):
            trusted.require(validator.reads({atom.predicate for atom in query.body}))
            rows = trusted.tables.engine.select([Query(query.answer, over(trusted.stated, query.body))])
            suspects = matched_facts(validator, query, set(rows) - grading.answers.keys())
        else:
            return []
        return [RejectedAnswer(row, None, reasons) for row, reasons in breaches(validator, suspects).items()]

    def _unfiltered(self, theory: Theory, query: Query, grading: Grading) -> tuple[Theory, list[Row]]:
        """Invalid facts may make equality rules clash. Those rules are then left out."""
        try:
            (outcome,), _ = entailed(theory, [query], self._strategy, self._budget)
        except InconsistentError:
            rules = [rule for rule in theory.program.rules if not rule.equates]
            theory = replace(theory, program=replace(theory.program, rules=rules))
            (outcome,), _ = entailed(theory, [query], self._strategy, self._budget)
        if outcome.stopped:
            grading.stopped = outcome.stopped.within("listing_rejections")
        return theory, list(outcome.rows or ())

    def _result(self, at: int, grading: Grading, count: bool, rejected: list[RejectedAnswer] | None) -> QueryResult:
        answers = grading.answers
        rows = sorted([row for row, value in answers.items() if value >= self._threshold])
        return QueryResult(
            label=self._queries[at].label,
            variables=self._queries[at].answer,
            count=len(rows) if grading.total is None else grading.total,
            strategy=grading.strategy,
            stopped=grading.stopped,
            rows=None if count else rows,
            confidence=None if count else list(map(answers.__getitem__, rows)),
            rejected=rejected,
            prefixes=self._cache.program.prefixes,
        )

    def _no_mean(self, query: Query) -> Diagnostic:
        why = "equalities" if self._merges else "existential rules or @top"
        message = f"cannot take a mean for {query.label}, since its matches depend on {why}"
        hint = "combine by min, which gives a derived answer the confidence of its best derivation"
        return self._diagnostic("error", "no-mean", message, query, hint)

    def _diagnostic(self, severity: Severity, code: str, message: str, query: Query, hint: str) -> Diagnostic:
        span = query.span or Span("<query>", 1)
        lines = self._cache.program.texts.get(span.file, "").split("\n", span.line)
        return Diagnostic(severity, code, message, span, hint, "".join(lines[span.line - 1 : span.line]))
