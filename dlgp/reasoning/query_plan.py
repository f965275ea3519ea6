"""What would run for some queries, and what a run cost, as values. `dlgp.render.query_plan` has the words."""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dlgp.chase.schedule import RuleCost
from dlgp.logic.formulas import Query, Statement
from dlgp.logic.normal_form import normal_query
from dlgp.reasoning.attempt import Attempt
from dlgp.reasoning.kept_work import method_input
from dlgp.reasoning.materialisation import wanted_predicates
from dlgp.reasoning.outcomes import Outcome
from dlgp.reasoning.planning import Job, Method, Strategy
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget
from dlgp.runtime.stops import Stop
from dlgp.transform.chase_input import ChaseInput
from dlgp.transform.passes import traced
from dlgp.transform.relevance import read_by


class MethodCost(NamedTuple):
    seconds: float
    """With the loading of facts, and without the evaluation of the queries."""
    complete: bool
    moves: int
    """How many times the chase changed engine."""
    rules: Mapping[Statement, RuleCost]
    """Of each rule and constraint that the chase applied."""


class MethodPlan(NamedTuple):
    method: Method
    engine: str
    passes: Sequence[str]
    """Those that changed something, in order."""
    chased: ChaseInput
    """What they leave."""
    queries: Sequence[Query]
    """As they are evaluated or rewritten, under the user's labels."""
    cost: MethodCost | None = None


class JobPlan(NamedTuple):
    labels: Sequence[str]
    """Of its queries. A job with none only checks the constraints."""
    methods: Sequence[MethodPlan]
    """The first method, then its rivals."""


class RunPlan(NamedTuple):
    jobs: Sequence[JobPlan]
    prefixes: Mapping[str, str]
    seconds: float | None = None
    """Those of the whole run, if it was profiled."""


def plan(reasoner: Reasoner, queries: Sequence[Query], strategy: Strategy, budget: Budget) -> RunPlan:
    """What answering the queries would run, with no work kept from earlier ones. It loads no fact into an engine."""
    planner, jobs = reasoner.planner, []
    normal = [normal_query(query, reasoner.program.tops) for query in queries]
    for job in planner.jobs(normal, strategy, budget, whole=False, ended=(), facts=reasoner.program):
        methods = list(job.methods)
        if strategy == "auto" and methods[0].proved and planner.has_existentials:
            methods += filter(None, [planner.rival(methods[0], budget)])
            methods += planner.unproved_rivals(methods)
        plans = [_method_plan(reasoner, job, method, queries, budget) for method in methods]
        jobs.append(JobPlan([queries[index].label for index in job.queries], plans))
    return RunPlan(jobs, reasoner.program.prefixes)


def profile(
    reasoner: Reasoner, queries: Sequence[Query], strategy: Strategy, budget: Budget, *, count: bool
) -> tuple[list[Outcome], Stop | None, RunPlan]:
    """As `Reasoner.answer`, from no kept work. The plan holds the methods that did run, with their costs."""
    started: dict[tuple[int, ...], tuple[Job, list[Attempt]]] = {}

    def measure(job: Job, attempt: Attempt) -> None:
        attempt.chase.costs = {}
        started.setdefault(tuple(job.queries), (job, []))[1].append(attempt)

    fresh = Reasoner(reasoner.program, reasoner.engines, measure)
    start = time.perf_counter()
    try:
        outcomes, unchecked = fresh.answer(queries, strategy, budget, count=count, keep=False)
        seconds = time.perf_counter() - start
    finally:
        fresh.close()
    jobs = []
    for indexes, (job, attempts) in sorted(started.items()):
        plans = []
        for attempt in attempts:
            chase = attempt.chase
            cost = MethodCost(attempt.seconds, attempt.complete, chase.moves, chase.costs or {})
            plans.append(_method_plan(fresh, job, attempt.method, queries, budget)._replace(cost=cost))
        jobs.append(JobPlan([queries[index].label for index in indexes], plans))
    return outcomes, unchecked, RunPlan(jobs, reasoner.program.prefixes, seconds)


def _method_plan(reasoner: Reasoner, job: Job, method: Method, queries: Sequence[Query], budget: Budget) -> MethodPlan:
    program, engines = reasoner.program, reasoner.engines
    normal = [normal_query(queries[index], program.tops) for index in job.queries]
    given, domain = method_input(program, engines, method, job, normal, budget, False)
    chased, passes = traced(given)
    evaluated = [
        Query(query.answer, query.body, queries[index].label)
        for index, query in zip(job.queries, chased.queries if chased.specialise else normal, strict=True)
    ]
    wanted = wanted_predicates(program, chased, None if domain else read_by(method.guarded, method.rewrite, evaluated))
    return MethodPlan(method, engines.name(program, wanted, len(chased.rules)), passes, chased, evaluated)
