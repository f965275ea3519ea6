"""Explain an extended program. The stratified reasoner says what holds, and the usual search finds the proofs."""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace

from dlgp.chase.violations import InconsistentError
from dlgp.explanation.claims import Answer, Claim, Conflict, bind, confirm
from dlgp.explanation.explain import explanation_budget, read_answer, rows_to_explain
from dlgp.explanation.extended.conditions import Conditions
from dlgp.explanation.extended.failure import failing_literals
from dlgp.explanation.extended.reproduction import Reproducer
from dlgp.explanation.extended.unfolding import Unfolder
from dlgp.explanation.failure import failing_part
from dlgp.explanation.findings import Findings, QueryFindings
from dlgp.explanation.justification import Justification, justify
from dlgp.logic.extended import ExtendedConstraint, ExtendedQuery, ExtendedStatement, is_identity
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query
from dlgp.logic.functions import Functions
from dlgp.logic.program import Program
from dlgp.logic.slices import needed_rules
from dlgp.logic.terms import Row
from dlgp.reasoning.planning import Strategy
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop
from dlgp.strata.reasoner import StratifiedReasoner


class ExtendedExplainer:
    def __init__(self, reasoner: StratifiedReasoner, functions: Functions, strategy: Strategy, budget: Budget) -> None:
        self.warnings: list[Diagnostic] = []
        """Those of answering the queries."""
        self._reasoner, self._program, self._functions = reasoner, reasoner.program, functions
        self._strategy, self._budget = strategy, budget
        self._conditions = Conditions()

    def explain(self, queries: Sequence[Query | ExtendedQuery], answer: Sequence[str] | None) -> Findings:
        """If the program is inconsistent, that is explained instead."""
        pure, written = self._program.pure, self._conditions.written
        asked = None if answer is None else read_answer(answer, list(map(self._conditions.plain_query, queries)), pure)
        header = Program(tops=pure.tops, una=pure.una, prefixes=pure.prefixes)
        try:
            found, unchecked = self._explain_queries(queries, asked, self._reasoner)
            return Findings(header, found, unchecked=unchecked, written=written)
        except InconsistentError as error:
            conflict = Conflict(error.violation)
        finally:
            self._reasoner.warnings = []  # the last were about a question of our own
        with explanation_budget(pure, self._budget):
            return Findings(header, conflict=self._explain_conflict(conflict), written=written)

    def _explain_queries(
        self, queries: Sequence[Query | ExtendedQuery], asked: Row | None, reasoner: StratifiedReasoner
    ) -> tuple[list[QueryFindings], Stop | None]:
        budget, plain = self._budget, list(map(self._conditions.plain_query, queries))
        with budget.within(budget.remaining() / 3):  # the conditions and the proofs need time too
            outcomes, unchecked = reasoner.answer(queries, self._strategy, budget, count=False, keep=False)
        self.warnings = list(reasoner.warnings)
        chosen = [rows_to_explain(outcome, asked, len(queries)) for outcome in outcomes]
        claims = [Answer(query, row) for query, rows in zip(plain, chosen, strict=True) for row in rows]
        answered = [query for query, rows in zip(queries, chosen, strict=True) if rows]
        found = []
        with explanation_budget(self._program.pure, budget):
            needed = needed_rules(self._program, answered)
            extended: list[ExtendedStatement] = [
                *needed.rules,
                *(query for query in answered if isinstance(query, ExtendedQuery)),
            ]
            self._conditions.work_out(extended if claims else (), reasoner, self._strategy, budget)
            justified = iter(self._justify(claims, needed, reasoner) if claims else ())
            for query, shown, outcome, rows in zip(queries, plain, outcomes, chosen, strict=True):
                if rows or outcome.stopped:
                    failure = None
                elif isinstance(query, ExtendedQuery):
                    failure = failing_literals(query, asked, outcome.rows or (), reasoner, budget)
                else:
                    failure = failing_part(query if asked is None else Query((), bind(query, asked)), reasoner, budget)
                proofs = [next(justified) for _ in rows]
                found.append(QueryFindings(shown, outcome.total, outcome.stopped, asked, proofs, failure))
        return found, unchecked

    def _explain_conflict(self, conflict: Conflict) -> Justification:
        """The conditions are worked out without what makes the conflict: the constraints, or else the equalities."""
        program, span = self._program, conflict.violation.statement.span
        clash = conflict.violation.clash
        plain = [] if clash else [check for check in program.pure.constraints if check.span == span]
        extended: list[ExtendedConstraint] = [] if clash else [one for one in program.constraints if one.span == span]
        needed = needed_rules(program, [*plain, *extended])
        statements: list[ExtendedStatement] = [*needed.rules, *extended]
        stopped = Stop("no_proof")
        consistent = _without_equalities(needed) if clash else needed
        checked = replace(needed, pure=replace(needed.pure, constraints=plain), constraints=extended)
        with closing(StratifiedReasoner(consistent, self._reasoner.engines, self._functions)) as reasoner:
            try:
                with suppress(InconsistentError):  # a clash may lie behind a violated constraint
                    self._conditions.work_out(statements, reasoner, self._strategy, self._budget)
                    if claim := confirm(conflict, self._conditions.plain_program(checked), self._budget):
                        return self._justify([claim], checked, reasoner)[0]
            except LimitReached as reached:
                stopped = reached.stop
        named = next(iter([*plain, *(self._conditions.meet(one).plain for one in extended)]), None)
        violation = conflict.violation if named is None else replace(conflict.violation, statement=named)
        return Justification(Conflict(violation), stopped=self._conditions.stopped or stopped)

    def _justify(
        self, claims: Sequence[Claim], program: ExtendedProgram, reasoner: StratifiedReasoner
    ) -> list[Justification]:
        conditions, budget = self._conditions, self._budget
        found = justify(claims, conditions.plain_program(program), budget)
        found = Unfolder(conditions, program, reasoner, self._strategy).unfold(found, budget)
        return list(map(Reproducer(conditions, self._program, self._functions, budget).completed, found))


def _without_equalities(program: ExtendedProgram) -> ExtendedProgram:
    """No equality depends on `not` or an aggregate, so what its rules find without merging names is still true."""
    pure, stated = program.pure, {id(fact) for *_, fact in program.pure.equalities()}
    facts = [
        replace(fact, atoms=tuple(atom for atom in fact.atoms if not is_identity(atom))) if id(fact) in stated else fact
        for fact in pure.facts
    ]
    rules = [replace(rule, head=tuple(atom for atom in rule.head if not is_identity(atom))) for rule in pure.rules]
    extended = [replace(rule, head=tuple(one for one in rule.head if not is_identity(one))) for rule in program.rules]
    pure = replace(pure, facts=facts, rules=[rule for rule in rules if rule.head])
    return replace(program, pure=pure, rules=[rule for rule in extended if rule.head])
