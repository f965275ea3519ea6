"""Bound the certain answers from both sides, and tighten the bounds until they meet.

What holds in a prefix of the chase is certain. What fails in some model is not, and a model proves consistency.
Neither needs a class of rules. The prefix and the models take turns, which are measured in work and not in seconds.

Invariant: only the prefixes prove answers and violations. A folded chase, which reuses nulls, is a model once it has
ended with no violation. Even then it only rules answers out.
"""

from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

from dlgp.analysis.keys import non_conflicting_keys
from dlgp.bounded.nulls import Reach, foldings
from dlgp.bounded.structure import Opener, Structure
from dlgp.chase.violations import InconsistentError
from dlgp.logic.formulas import DOMAIN, Predicate, Query, Rule
from dlgp.logic.normal_form import normal_query
from dlgp.logic.terms import Row, Term, is_constant
from dlgp.runtime.limits import Budget, LimitReached

FIRST_TURN = 2_000
TURN_PER_FACT = 20
TURN_PER_RULE = 100
"""The work of a first turn grows with the input, so that a chase of ordinary size ends within it."""
CLOSURE_GROWTH = 10
"""Past so much work for each fact and rule, an unfinished prefix may be held up by a huge closure."""
LARGE = 2_000
"""From so many facts, the bounds are refined first around the open answers."""
KEPT_MODELS = 2
IDLE_SHARE = 4
"""While a deeper prefix proves no new answer, the models do so many times more work than it."""
LOCAL_SHARE = 8
"""While the closure of the facts is unfinished, the chase without closures does so many times more work."""


class Bound(NamedTuple):
    """What is known of one query."""

    certain: Set[Row]
    open: Set[Row] | None
    """The only other tuples that can be answers. None until a model has told."""

    @property
    def complete(self) -> bool:
        return self.open is not None and not self.open


@dataclass(slots=True)
class _Gap:
    """The two bounds of one query, as they are being narrowed."""

    query: Query
    """In normal form."""
    certain: set[Row] = field(default_factory=set)
    open: set[Row] | None = None

    @property
    def closed(self) -> bool:
        return self.open is not None and not self.open


class Bounds:
    """It can be stopped by the budget and advanced again, with the same queries or with others."""

    def __init__(
        self, opener: Opener, rules: Sequence[Rule], tops: Collection[Predicate], size: int, budget: Budget
    ) -> None:
        """The rules are in normal form, and include all that the queries depend on. `size` is the number of facts."""
        self.consistent = False
        """Whether a model has been found."""
        self.models: list[Structure] = []
        """The latest ones."""
        self._opener, self._rules, self._tops, self._size = opener, rules, tops, size
        self._first_turn = FIRST_TURN + TURN_PER_FACT * size + TURN_PER_RULE * len(rules)
        self._usual_closure = FIRST_TURN + CLOSURE_GROWTH * (size + len(rules))
        self.prefix = Structure(opener, rules, Reach(0), budget)
        self._local: Structure | None = None
        self._unfinished: list[Structure] = []
        self._foldings = foldings(rules, large=size >= LARGE)
        self._model_work = 0
        self._cut_short: tuple[Structure, float] | None = None
        """The turn that the budget stopped, with the work at which it ends."""
        self._fruitful_depth = 0  # the depth of the prefix when it last proved an open answer
        self._first_depth = 0  # the depth of the first folding that gave a model
        self._gaps: dict[Query, _Gap] = {}
        self._constants: set[Term] = set()
        self._violation: InconsistentError | None = None

    @property
    def damaged(self) -> bool:
        """Whether a limit has left one of its chases unable to resume."""
        return any(structure.facts.chase.damage for structure in self._structures())

    @property
    def work(self) -> int:
        """About how many facts all its chases have added."""
        return self.prefix.engine.work + self._model_work + (self._local.engine.work if self._local else 0)

    def advance(self, queries: Sequence[Query], budget: Budget, work: float = inf) -> bool:
        """Go on until consistency and all the queries are settled (True), or `work` more has been done (False).

        Raises `LimitReached` if the budget runs out, and `InconsistentError` if there is no model.
        """
        if self._violation:
            raise self._violation
        for structure in self._structures():
            structure.engine.budget = budget
        self._admit(queries)
        end = self.work + work
        while True:
            for model in self.models:
                self._bound_above(model, queries)
            for query in self._unsettled(queries) if self.consistent else ():
                self.bound(query)
            if self.consistent and not self._unsettled(queries):
                return True
            if self.work >= end:
                return False
            budget.check()
            try:
                self._take_turn(queries, budget, end - self.work)
            except InconsistentError as error:
                self._violation = error
                raise

    def bound(self, query: Query) -> Bound:
        """For a query that `advance` was given. It may have to be evaluated on the prefix, under that call's budget."""
        gap = self._gaps[query]
        if not gap.closed and query not in self.prefix.consulted:
            gap.certain.update(self.prefix.answers(gap.query, query))
            if gap.open and not gap.open.isdisjoint(gap.certain):
                gap.open -= gap.certain
                self._fruitful_depth = self.prefix.depth
            self.prefix.consulted.add(query)
        if self.prefix.is_model or (self.consistent and () in gap.certain):
            gap.open = set()
        return self.known(query)

    def known(self, query: Query) -> Bound:
        """The bound as it was last evaluated. Its sets change as the work goes on."""
        gap = self._gaps[query]
        return Bound(gap.certain, gap.open)

    def is_settled(self, query: Query) -> bool:
        return self.consistent and query in self._gaps and self._gaps[query].closed

    def close(self) -> None:
        for structure in self._structures():
            structure.engine.close()

    def _structures(self) -> list[Structure]:
        return [self.prefix, *filter(None, [self._local]), *self._unfinished, *self.models]

    def _unsettled(self, queries: Sequence[Query]) -> list[Query]:
        return [query for query in queries if not self._gaps[query].closed]

    def _admit(self, queries: Sequence[Query]) -> None:
        for query in queries:
            if query not in self._gaps:
                normal = normal_query(query, self._tops)
                if not self.prefix.facts.domain and any(atom.predicate == DOMAIN for atom in normal.body):
                    raise ValueError("the query ranges over all terms, which these bounds do not list")
                self._gaps[query] = _Gap(normal)
        terms = {term for query in queries for atom in query.body for term in atom.terms}
        constants = set(filter(is_constant, terms.union(*(query.answer for query in queries))))
        if self.prefix.facts.domain and not constants <= self._constants:  # the rules apply to these terms too
            self._constants |= constants
            self._unfinished += self.models
            self.models, self.consistent = [], False
            for structure in self._structures():
                structure.ended = False

    def _bound_above(self, model: Structure, queries: Sequence[Query]) -> None:
        for query in self._unsettled(queries):
            if query not in model.consulted and not self.bound(query).complete:
                gap = self._gaps[query]
                most = 2 * len(gap.certain) + self._first_turn + self.work
                if (rows := model.few_answers(gap.query, query, most)) is not None:
                    gap.open = set(rows) - gap.certain if gap.open is None else gap.open.intersection(rows)
                model.consulted.add(query)

    def _take_turn(self, queries: Sequence[Query], budget: Budget, most: float) -> None:
        """The side that has done least goes next, but a pause does not end a turn."""
        if self._cut_short:
            structure, end = self._cut_short
            run = self._run_model if structure.folding else self._run
            run(structure, min(most, end - structure.engine.work))
            return
        prefix = self.prefix
        held_up = prefix.engine.work >= self._usual_closure and not (prefix.ended or self.consistent)
        if held_up and self._local is None and len(self._local_rules) < len(self._rules):
            self._local = Structure(self._opener, self._local_rules, Reach(0), budget)
        local, at_start = self._local, not (prefix.ended or prefix.depth)
        share = LOCAL_SHARE if at_start else 1
        lead = IDLE_SHARE if self.consistent and prefix.depth > self._fruitful_depth else 1
        if local and not (self.consistent or local.is_model) and local.engine.work < share * prefix.engine.work:
            budget.status = "looking for a violation"
            self._extend(local, queries, most)
        elif lead * prefix.engine.work > self._model_work and not at_start:  # every model holds that first closure
            budget.status = "looking for a finite model"
            self._fold(queries, budget, most)
        else:
            budget.status = "deepening the chase"
            usual = self._usual_closure - prefix.engine.work
            turn = usual if at_start and usual > 0 else self._turn(prefix) / lead
            self._extend(prefix, queries, min(most, turn))

    def _extend(self, prefix: Structure, queries: Sequence[Query], most: float) -> None:
        if prefix.ended:
            prefix.deepen(self._reach(prefix.depth + 1 + prefix.depth // 4, 0, queries))
        self._run(prefix, most)

    def _run(self, structure: Structure, most: float) -> None:
        work, self._cut_short = min(most, self._turn(structure)), None
        end = structure.engine.work + work
        try:
            structure.run(list(self._gaps), work)
        except LimitReached:
            self._cut_short = structure, end
            raise
        self.consistent |= self.prefix.is_model

    def _turn(self, structure: Structure) -> int:
        return max(self._first_turn, structure.engine.work)

    @cached_property
    def _local_rules(self) -> list[Rule]:
        """The rules less those like transitivity, whose closure can be huge. Their chase may find a clash sooner."""
        return [rule for rule in self._rules if not _closes_paths(rule)]

    def _fold(self, queries: Sequence[Query], budget: Budget, most: float) -> None:
        patience = self._first_turn << len(self._unfinished)  # a finer folding can be the smaller one
        if all(model.engine.work >= patience for model in self._unfinished):
            depth, folding = next(self._foldings)
            reach = self._reach(depth, self._first_depth, queries)
            self._unfinished.append(Structure(self._opener, self._model_rules(), reach, budget, folding))
            self._model_work += self._size + len(self._rules)
        self._run_model(min(self._unfinished, key=lambda found: found.engine.work), most)

    def _run_model(self, model: Structure, most: float) -> None:
        before = model.engine.work
        try:
            self._run(model, most)
        except InconsistentError:  # it may be due to the folding alone
            self._unfinished.remove(model)
            model.engine.close()
        finally:
            self._model_work += model.engine.work - before
        if model.is_model:
            self._unfinished.remove(model)
            self._first_depth = self._first_depth if self.consistent else model.depth
            self.consistent = True
            self.models.append(model)
            if len(self.models) > KEPT_MODELS:
                self.models.pop(0).engine.close()

    def _model_rules(self) -> Sequence[Rule]:
        """Keys that the chase can never break are left out: some have only infinite models, or loose finite ones."""
        if self.prefix.ended and not self.prefix.engine.has_equated and non_conflicting_keys(self._rules).holds:
            return [rule for rule in self._rules if not rule.equates]
        return self._rules

    def _reach(self, depth: int, least: int, queries: Sequence[Query]) -> Reach:
        """On large data, the full depth is only for the open answers and their neighbours. The rest follows later."""
        gaps = [self._gaps[query].open for query in self._unsettled(queries)]
        if self._size < LARGE or not gaps or not all(gap and () not in gap for gap in gaps):
            return Reach(depth)
        everywhere = min(depth, max(least, depth // 3))
        focus = self.prefix.around({term for gap in gaps for row in gap or () for term in row})
        return Reach(everywhere, focus, depth - everywhere)


def _closes_paths(rule: Rule) -> bool:
    """Whether it is recursive and links terms that no fact links yet, as transitivity does."""
    if rule.existentials or {atom.predicate for atom in rule.head}.isdisjoint(atom.predicate for atom in rule.body):
        return False
    return not any(set(atom.terms).issuperset(rule.frontier) for atom in rule.body)
