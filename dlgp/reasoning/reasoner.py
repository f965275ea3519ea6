"""Answer queries: plan, let each job's methods race, then evaluate what they reached."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from dlgp.logic.formulas import Constraint, Query, Rule
from dlgp.logic.normal_form import normal_query, normal_rules, violation_query
from dlgp.logic.program import Program
from dlgp.reasoning.attempt import Attempt
from dlgp.reasoning.budgets import default_budget, modest_memory
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.kept_work import Goals, KeptWork
from dlgp.reasoning.materialisation import Materialisation
from dlgp.reasoning.outcomes import JobResult, Outcome, Sink, evaluate
from dlgp.reasoning.planning import Job, Planner, Strategy, idle_equalities
from dlgp.reasoning.race import Race
from dlgp.reasoning.shortfalls import with_shortfalls
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

if TYPE_CHECKING:
    from dlgp.rewriting.rewriter import Rewriter


class Reasoner:
    """It keeps its work between calls, so that a later query does not saturate again."""

    def __init__(
        self, program: Program, engines: EngineChoice, on_attempt: Callable[[Job, Attempt], None] | None = None
    ) -> None:
        """`on_attempt` is shown each attempt before it starts."""
        self.engines = engines
        self.rules = normal_rules(program.rules, program.tops)
        self.constraints = [
            Constraint(violation_query(check, program.tops).body, check.label, check.span)
            for check in program.constraints
        ]
        self.merges = any(program.equalities())
        self._idle = idle_equalities(self.rules, program.fact_predicates)
        self.planner = Planner(self.rules, self.constraints, self.merges, self._idle)
        self._work = KeptWork(program, engines, self.rules, on_attempt)
        self._race = Race(self._work, self.planner)

    @property
    def program(self) -> Program:
        return self._work.program

    def answer(
        self,
        queries: Sequence[Query],
        strategy: Strategy,
        budget: Budget,
        *,
        count: bool,
        keep: bool,
        sink: Sink | None = None,
    ) -> tuple[list[Outcome], Stop | None]:
        """An outcome for each query, and why consistency is not established, if it is not.

        Without `keep`, the work is specialised to these queries and is of no use to later ones. With it, that only
        happens where the whole chase proves too large.
        """
        self._work.release()
        keep = keep or bool(self._work)
        normal = [normal_query(query, self.program.tops) for query in queries]
        asked, checks = list(zip(queries, normal, strict=True)), bool(self.constraints)
        ended, modelled = self._work.ended_chases(checks=checks), self._work.bounded_rules(checks=checks)
        settled: list[JobResult] = []

        def opening(job: Job) -> bool:
            with modest_memory(budget, self.program):
                if attempts := self._race.open(job, asked, budget, keep=keep):
                    settled.append(JobResult(job, attempts, budget.at_deadline))
            return bool(settled)

        with self._running():
            facts = None if sink else self.program  # a sink may look for all the merged names in any workspace
            jobs = self.planner.jobs(
                normal, strategy, budget, whole=keep, ended=ended, opening=opening, modelled=modelled, facts=facts
            )
            results = settled or self._run(jobs, asked, budget, keep, strategy == "auto")
            return with_shortfalls(self.program, queries, *evaluate(results, budget, count=count, sink=sink))

    def chase_all(self, budget: Budget) -> tuple[Materialisation, Stop | None]:
        """Chase all the rules, for later queries to start from. Also returns why the chase stopped short."""
        self._work.release()
        with self._running():
            results = self._run([self.planner.whole_chase(budget)], [], budget, True, False)
            stopped = with_shortfalls(self.program, [], *evaluate(results, budget, count=True))[1]
        facts = self._work.latest()
        try:
            facts.require(self.program.fact_predicates())
        except LimitReached as reached:
            stopped = stopped or reached.stop
        return facts, stopped

    def extend(self, program: Program, addition: Program) -> bool:
        """Take in facts, if that is all that `addition` holds and kept work can resume. Returns whether it could."""
        if addition.rules or addition.constraints or any(addition.equalities()):
            return False
        if (program.tops, program.una) != (self.program.tops, self.program.una):
            return False
        if self._idle and idle_equalities(self.rules, program.fact_predicates) != self._idle:
            return False
        self._work.extend(program, addition)
        return True

    def rewriter(self, rules: Sequence[Rule]) -> "Rewriter":
        return self._work.rewriter(rules)

    def close(self) -> None:
        self._work.close()

    @contextmanager
    def _running(self) -> Iterator[None]:
        """After an exception, no kept work can be trusted."""
        try:
            yield
        except BaseException:
            self.close()
            raise
        finally:
            self._race.forget_opening()

    def _run(self, jobs: list[Job], asked: Goals, budget: Budget, keep: bool, rivals: bool) -> list[JobResult]:
        """The jobs that are sure to end go first."""
        results = {}
        for proved in (True, False):
            chosen = {at: job for at, job in enumerate(jobs) if job.methods[0].proved == proved}
            with nullcontext() if proved else self._limited(list(chosen.values()), budget):
                for done, (at, job) in enumerate(chosen.items()):
                    goals = [asked[index] for index in job.queries]
                    with budget.within(budget.remaining() / (1 if proved else len(chosen) - done)):
                        attempts = self._race.run(job, goals, budget, keep=keep, rivals=rivals)
                        results[at] = JobResult(job, attempts, budget.at_deadline)
        return [results[at] for at in range(len(jobs))]

    def _limited(self, jobs: Sequence[Job], budget: Budget) -> AbstractContextManager[None]:
        methods = [method for job in jobs for method in job.methods]
        chases, rewrites = any(method.chase for method in methods), any(method.rewrite for method in methods)
        models, slowdown = any(method.strategy == "bounded" for method in methods), self.engines.slowdown
        in_store = self.engines.store not in (None, "memory:")
        return default_budget(
            budget, self.program, chases=chases, rewrites=rewrites, slowdown=slowdown, models=models, in_store=in_store
        )
