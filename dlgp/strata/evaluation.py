"""Compute definitions, layer by layer.

Invariant: a defined predicate holds only true facts. So one whose recipe waits for an incomplete input stays empty.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from dlgp.chase.equality import Classes
from dlgp.engines.memory.engine import MemoryEngine
from dlgp.engines.protocol import Engine
from dlgp.engines.stepping import runner_for
from dlgp.engines.steps import Calls, FailedCall, StepRunner
from dlgp.logic.formulas import DOMAIN, Atom, Predicate, Query, Rule, variables
from dlgp.logic.functions import Functions
from dlgp.logic.normal_form import normal_query, normal_rules
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.reasoning.budgets import default_budget
from dlgp.reasoning.engine_choice import CACHED, memory_engine
from dlgp.reasoning.materialisation import Materialisation, chase_input
from dlgp.reasoning.migration import ROOM, TINY, WINDOW, cell_count
from dlgp.reasoning.outcomes import Outcome
from dlgp.reasoning.planning import Strategy
from dlgp.reasoning.shortfalls import PartialSource
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop
from dlgp.strata.base import Base
from dlgp.strata.demand import Demanded
from dlgp.strata.findings import failure
from dlgp.strata.layers import Dependencies, Layer
from dlgp.strata.lowering import Definition, Lowering
from dlgp.strata.recipes import Input, MergedNames, Recipe, fresh_predicate
from dlgp.strata.shelf import Shelved
from dlgp.transform.passes import transform
from dlgp.transform.relevance import predicates_of, read_by

SHARE = 1 / 3
"""Of the time left, what one round of a recursion may spend on rules that are not sure to end."""
OVERTIME = 0.5
"""The least seconds for keeping what a recursion had reached when it was stopped."""


@dataclass(slots=True)
class Result:
    """How a definition was computed."""

    calls: Calls
    stopped: Stop | None = None
    """Why it may lack facts."""
    strategies: frozenset[str] = frozenset()
    demand: Demanded = field(default_factory=dict)
    """It has only the facts with these values."""


class Occasion(NamedTuple):
    """What all the layers of one call of the reasoner share."""

    base: Base
    lowering: Lowering
    dependencies: Dependencies
    functions: Functions
    results: dict[Predicate, Result]
    strategy: Strategy
    budget: Budget
    keep: bool

    def stopped(self, predicates: Iterable[Predicate]) -> Stop | None:
        """Why a definition or a source that the predicates rest on is incomplete, if one is."""
        stops = {predicate: result.stopped for predicate, result in self.results.items() if result.stopped}
        for source in self.base.shelf.program.sources:
            if isinstance(source, PartialSource) and (missing := source.shortfall()):
                stops.update(dict.fromkeys(source.predicates(), missing))
        below = self.dependencies.below(predicates) if stops else set()
        return next((stop for predicate, stop in stops.items() if predicate in below), None)


class Evaluation:
    """Computes the definitions of one layer, and puts their facts on the shelf."""

    def __init__(self, context: Occasion, layer: Layer) -> None:
        self._context, self._layer = context, layer
        self._base, self._shelf, self._budget = context.base, context.base.shelf, context.budget
        self._results = {one.predicate: Result(Calls(context.functions)) for one in layer.definitions}
        self._synonyms: set[Row] = set()
        self._names: MergedNames | None = None
        self._temporary: set[Predicate] = set()
        self._recipes: list[Recipe] = []
        self._stopped: dict[Input, Stop | None] = {}
        self._strategies: dict[Input, str] = {}
        self._names_stopped: Stop | None = None

    def run(self) -> None:
        context, stopped = self._context, None
        try:
            self._budget.check_time()
            self._recipes = list(map(self._recipe, self._layer.definitions))
            if self._layer.recursive:
                self._recurse()
            else:
                self._ask([one for recipe in self._recipes for one in recipe.inputs])
                self._advance(self._shelf.engine, self._shelf.runner, 0)
            self._look_for_unseen_nulls()
        except LimitReached as reached:
            stopped = reached.stop
        if self._layer.recursive:
            stopped = stopped or next(filter(None, self._stopped.values()), self._names_stopped)
        for recipe in self._recipes:
            result = self._results[recipe.definition.predicate]
            result.stopped = next(filter(None, map(self._stopped.get, recipe.inputs)), self._names_stopped)
            result.strategies = frozenset(filter(None, map(self._strategies.get, recipe.inputs)))
        for result in self._results.values():
            result.stopped = stopped or result.stopped
        with self._budget.unlimited():
            self._shelf.runner.drop(sorted(self._temporary))
            self._base.publish(self._results.keys())
        context.results.update(self._results)

    def _recipe(self, definition: Definition) -> Recipe:
        recipe = Recipe(definition, self._context.lowering, una=self._shelf.program.una)
        self._temporary.update(one.target.predicate for one in recipe.inputs)
        self._temporary.update(step.target.predicate for step in recipe.steps[:-1])
        return recipe

    def _ask(self, inputs: Sequence[Input]) -> None:
        """Put the answers on the shelf. A query with no body finds which names are merged."""
        context = self._context

        def sink(index: int, workspace: Materialisation, union: Sequence[Query]) -> None:
            if index == len(inputs):
                self._synonyms.update(workspace.chase.classes.synonyms())
            else:
                workspace.require(read_by(union))
                self._shelf.take(inputs[index].target, workspace.engine, union)

        queries = [one.query for one in inputs] + [Query(("true",), ())] * context.lowering.merges
        outcomes = self._base.ask(queries, context.strategy, sink, keep=context.keep) if queries else []
        for one, outcome in zip(inputs, outcomes, strict=False):
            if outcome.rows:
                self._shelf.take_rows(one.target, outcome.rows)
            self._stopped[one] = outcome.stopped or context.stopped(predicates_of([one.query.body]))
            self._strategies[one] = outcome.strategy
        if context.lowering.merges:
            names = self._names_by_bounds() if outcomes[-1].strategy == "bounded" else outcomes[-1]
            self._names_stopped = names.stopped or context.stopped(())

    def _names_by_bounds(self) -> Outcome:
        """The bounded method ends once the queries are settled, so it has to be asked for the pairs of names."""
        query = Query(("X", "X"), (Atom(DOMAIN, ("X",)),))
        reasoner = self._base.reasoner(checks=False)
        (outcome,), _ = reasoner.answer([query], self._context.strategy, self._budget, count=False, keep=False)
        self._synonyms.update(pair for pair in outcome.rows or () if pair[0] < pair[1])
        return outcome

    def _advance(self, engine: Engine, runner: StepRunner, since: int) -> set[Predicate]:
        """Run the recipes on the inputs that are stamped `since` or later. Returns the predicates that grew."""
        grown = set()
        if self._synonyms and (not since or not self._names or engine.size(self._names.members) != self._pairs):
            self._learn_names(engine)
            since = 0
        for recipe in self._recipes:
            waited = any(self._stopped[one] for one in recipe.inputs if one.waited)
            if waited or (recipe.waits_for_names and self._names_stopped):
                continue
            growing = dict.fromkeys(one.target.predicate for one in recipe.inputs if not one.waited)
            for newer in [{predicate: since} for predicate in growing] if since else [{}]:
                if self._follow(recipe, runner, newer):
                    grown.add(recipe.definition.predicate)
        return grown

    @property
    def _pairs(self) -> int:
        return len(self._synonyms) + len({representative for representative, _ in self._synonyms})

    def _learn_names(self, engine: Engine) -> None:
        """Plan again, over the same inputs, with relations for the names that have been merged."""
        classes = Classes()
        classes.unite(sorted(self._synonyms))
        self._synonyms = set(classes.synonyms())
        pairs = [*self._synonyms, *{(representative, representative) for representative, _ in self._synonyms}]
        self._names = names = MergedNames(fresh_predicate(2), fresh_predicate(2))
        self._temporary.update(names)
        engine.add(names.representative, [(name, representative) for representative, name in pairs])
        engine.add(names.members, pairs)
        for recipe in self._recipes:
            recipe.plan(names)
            self._temporary.update(step.target.predicate for step in recipe.steps[:-1])

    def _follow(self, recipe: Recipe, runner: StepRunner, since: Mapping[Predicate, int]) -> int:
        definition = recipe.definition
        self._budget.status = "applying tests, negations and aggregates"
        try:
            added = [runner.run(step, self._results[definition.predicate].calls, since) for step in recipe.steps]
        except FailedCall as error:
            raise failure(error, definition.statement, self._shelf.program) from error.__cause__
        runner.drop([step.target.predicate for step in recipe.steps[:-1]])
        return added[-1]

    def _recurse(self) -> None:
        if self._context.lowering.merges:  # a plan leaves out the equalities that read a predicate which is not there
            self._base.publish(self._results.keys())
        context, reasoner = self._context, self._base.reasoner(checks=False)
        inputs = [one for recipe in self._recipes for one in recipe.inputs]
        growing = [one for one in inputs if not one.waited]
        if any(recipe.waits_for_names for recipe in self._recipes):
            self._ask([one for one in inputs if one.waited])
        queries = [normal_query(one.query, reasoner.program.tops) for one in growing]
        jobs = reasoner.planner.jobs(queries, context.strategy, self._budget, whole=False, ended=())
        proved = all(job.methods[0].proved for job in jobs)
        endless = not proved or any(id(one.statement) in context.lowering.growing for one in self._layer.definitions)
        method = jobs[0].methods[0]
        chases = len(jobs) == 1 and proved and not (method.guarded or method.rewrite)
        with default_budget(
            self._budget, reasoner.program, chases=endless, rewrites=False, slowdown=self._shelf.engines.slowdown
        ):
            if chases:
                self._in_one_chase(method.chase, growing, reasoner.program)
            else:
                self._by_asking_again(growing, 1 if proved else SHARE)

    def _in_one_chase(self, rules: Sequence[Rule], inputs: Sequence[Input], program: Program) -> None:
        """The chase and the steps take turns in one engine, each on what the other has added."""
        context, engines = self._context, self._shelf.engines
        rules = [*rules, *normal_rules([Rule((one.target,), one.query.body) for one in inputs], program.tops)]
        waited = {one.target.predicate for recipe in self._recipes for one in recipe.inputs if one.waited}
        program = program.copy()
        program.sources.append(Shelved(self._shelf, waited))
        chased = transform(chase_input(program, engines, rules, (), helpers=not self._budget.counts_steps))
        workspace = Materialisation(
            program, engines, self._budget, chased, queried=waited, domain=DOMAIN in read_by(rules)
        )
        for one in inputs:
            self._stopped[one], self._strategies[one] = context.stopped(predicates_of([one.query.body])), "chase"
        try:
            with self._keeping(workspace):
                self._alternate(workspace)
        finally:
            workspace.engine.close()

    def _alternate(self, workspace: Materialisation) -> None:
        chase, since, engine, derived = workspace.chase, 0, None, 0
        window = max(1, int(WINDOW / self._shelf.engines.slowdown**2))  # Spark takes seconds for each round
        for done in self._rounds():
            workspace.saturate()
            if done % window == window - 1:
                if chase.derived - derived < window * TINY:  # a user who names a store may lack memory
                    _move_to_memory(workspace, ROOM if self._shelf.engines.automatic else CACHED)
                derived = chase.derived
            if engine is not chase.engine:
                engine, runner, since = chase.engine, runner_for(chase.engine), 0
            if chase.classes.has_synonyms:
                self._synonyms.update(chase.classes.synonyms())
            now = engine.tick()
            if not (grown := self._advance(engine, runner, since)):
                return
            since = now
            chase.absorb(grown)

    @contextmanager
    def _keeping(self, workspace: Materialisation) -> Iterator[None]:
        """Put the defined facts on the shelf, even if the recursion is stopped."""

        def keep() -> None:
            for predicate in self._results:
                atom = Atom(predicate, tuple(f"X{place}" for place in range(predicate.arity)))
                union, classes = [Query(atom.terms, (atom,))], workspace.chase.classes
                self._shelf.take(atom, workspace.engine, union)
                if classes.has_synonyms:  # later chases start from the unmerged names, and must merge them again
                    rows = workspace.engine.select(union, certain=False)
                    self._shelf.engine.add(predicate, list(classes.expand(rows)))

        try:
            yield
        except LimitReached:
            seconds = max(OVERTIME * self._shelf.engines.slowdown, self._budget.remaining())
            with suppress(LimitReached), self._budget.within(seconds, self._budget.at_deadline, overtime=True):
                keep()
            raise
        keep()

    def _by_asking_again(self, inputs: Sequence[Input], share: float) -> None:
        """Repeat the queries and the steps until nothing is new. Any method serves, as only constants pass."""
        budget, engine, since = self._budget, self._shelf.engine, 0
        for _ in self._rounds():
            with budget.within(budget.remaining() * share):
                self._ask(inputs)
            now = engine.tick()
            if grown := self._advance(engine, self._shelf.runner, since):
                self._base.publish(grown)
            elif share < 1 and any(self._stopped[one] for one in inputs):
                share = 1
            else:
                return
            since, most = now, budget.limits.max_facts
            if most is not None and sum(map(engine.size, self._results)) > most:
                raise LimitReached(Stop("facts", most))

    def _rounds(self) -> Iterator[int]:
        most = self._budget.limits.max_rounds
        for done in count():
            if most is not None and done > most:
                raise LimitReached(Stop("rounds", most))
            self._budget.check()
            yield done

    def _look_for_unseen_nulls(self) -> None:
        """Find out whether a test passed over a null, for the warning, after a method that shows no nulls.

        One was if a body has fewer answers once its tested variables are answer variables, and so must be constants.
        """
        probes: list[tuple[Calls, Input, Input]] = []
        for recipe in self._recipes:
            calls = self._results[recipe.definition.predicate].calls
            for one in recipe.inputs:
                if self._strategies.get(one, "chase") != "chase" and not (calls.skipped or self._stopped[one]):
                    body, doubtful = one.query.body, self._context.lowering.doubtful(one.query.body)
                    if tested := tuple(sorted(doubtful.intersection(recipe.tested.get(one, ())))):
                        sure = tuple(name for name in variables(body) if name not in doubtful)
                        probes.append((calls, self._probe(sure, body), self._probe(sure + tested, body)))
        if probes:
            with suppress(LimitReached):
                self._ask([one for _, *pair in probes for one in pair])
                engine = self._shelf.engine
                for calls, fewer, more in probes:
                    projected = Query(fewer.target.terms, (more.target,))
                    calls.skipped |= engine.count([projected]) < engine.count(
                        [Query(projected.answer, (fewer.target,))]
                    )
            for _, *pair in probes:
                for one in pair:
                    self._stopped.pop(one, None)

    def _probe(self, answer: Row, body: Collection[Atom]) -> Input:
        self._temporary.add(predicate := fresh_predicate(len(answer)))
        return Input(Atom(predicate, answer), Query(answer, tuple(body)), False)


def _move_to_memory(workspace: Materialisation, room: int) -> None:
    """Small rounds cost a database far more than they cost Python."""
    engine, chase = workspace.engine, workspace.chase
    if not isinstance(engine, MemoryEngine) and cell_count(engine) < room:
        chase.move_to(memory_engine(engine.budget, f"m{chase.moves}_"))
