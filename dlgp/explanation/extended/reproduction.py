"""An input that gives the claim by itself.

With `not` and aggregates, fewer statements can give more, so the statements of a proof may not do. The reasoner is
asked, and where they do not, all that the claim depends on is shrunk by deletion, or kept whole if it is large.
"""

from collections.abc import Iterable, Sequence

from dlgp.chase.violations import InconsistentError
from dlgp.explanation.claims import Answer, Claim
from dlgp.explanation.extended.conditions import Conditions
from dlgp.explanation.justification import Justification, in_input_order
from dlgp.logic.extended import ExtendedQuery, ExtendedStatement
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import DOMAIN, Constraint, Fact, Query, Statement
from dlgp.logic.functions import Functions
from dlgp.logic.program import Program
from dlgp.logic.slices import needed_predicates, needed_rules
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.strata.reasoner import StratifiedReasoner

MAX_SHRUNK = 500
"""More statements than this are kept whole."""
MAX_TESTED = 40
"""More statements than this are not tested for one that could be dropped."""


class Reproducer:
    def __init__(self, conditions: Conditions, program: ExtendedProgram, functions: Functions, budget: Budget) -> None:
        self._conditions, self._program, self._functions, self._budget = conditions, program, functions, budget

    def completed(self, justification: Justification) -> Justification:
        """With statements, or else a `whole` input, that are known to give the claim."""
        claim, statements = justification.claim, list(justification.statements)
        if not statements and not justification.proof:
            return justification
        goals: list[Statement] = [claim.query] if isinstance(claim, Answer) else []
        goals += [one for one in statements if isinstance(one, Constraint)]
        whole = self._whole(goals)
        try:
            if not self._gives(claim, statements):
                pure = whole.pure
                if len(pure.facts) + len(pure.rules) + sum(source.estimate() for source in pure.sources) > MAX_SHRUNK:
                    return justification._replace(minimal=False, whole=whole)
                statements = self._shrunk(claim, statements, whole)
            fewer = (statements[:at] + statements[at + 1 :] for at in range(len(statements)))
            minimal = len(statements) <= MAX_TESTED and not any(self._gives(claim, part) for part in fewer)
        except LimitReached as reached:
            return justification._replace(minimal=False, stopped=justification.stopped or reached.stop, whole=whole)
        return justification._replace(statements=statements, minimal=minimal)

    def _whole(self, goals: Sequence[Statement]) -> ExtendedProgram:
        """The goals, with all that they depend on."""
        written = [self._conditions.written.get(goal, goal) for goal in goals]
        readers = [one for one in written if isinstance(one, Constraint | Query | ExtendedStatement)]
        whole, needed = needed_rules(self._program, readers), needed_predicates(self._program, readers)
        pure = whole.pure
        if needed.isdisjoint([DOMAIN, *pure.tops]):
            pure.facts = [fact for fact in pure.facts if any(atom.predicate in needed for atom in fact.atoms)]
            pure.sources = [source for source in pure.sources if not needed.isdisjoint(source.predicates())]
        self._add(goals, whole)
        return whole

    def _shrunk(self, claim: Claim, kept: list[Statement], whole: ExtendedProgram) -> list[Statement]:
        """Blocks double while they can be dropped."""
        facts: list[Fact] = [*whole.pure.facts, *(one for source in whole.pure.sources for one in source.statements())]
        others = [*facts, *whole.pure.rules, *(self._conditions.meet(rule).plain for rule in whole.rules)]
        candidates, size = [one for one in dict.fromkeys(others) if one not in kept], len(others)
        while candidates:
            if self._gives(claim, kept + candidates[size:]):
                candidates, size = candidates[size:], size * 2
            elif size > 1:
                size = min(size, len(candidates)) // 2 or 1
            else:
                kept = [*kept, candidates.pop(0)]
        return in_input_order(kept)

    def _gives(self, claim: Claim, statements: Iterable[Statement]) -> bool:
        pure = self._program.pure
        part = ExtendedProgram(Program(tops=pure.tops, una=pure.una, prefixes=pure.prefixes, texts=pure.texts))
        self._add([*statements, *([claim.query] if isinstance(claim, Answer) else [])], part)
        queries: list[Query | ExtendedQuery] = part.all_queries()
        engines = EngineChoice()
        reasoner = StratifiedReasoner(part, engines, self._functions)
        try:
            outcomes, stopped = reasoner.answer(queries, "auto", self._budget, count=False, keep=False)
        except InconsistentError:
            return not isinstance(claim, Answer)
        finally:
            reasoner.close()
            engines.close()
        if isinstance(claim, Answer) and claim.row in (outcomes[0].rows or ()):
            return True
        if stopped := next((outcome.stopped for outcome in outcomes), stopped):
            raise LimitReached(stopped)
        return False

    def _add(self, statements: Iterable[Statement], program: ExtendedProgram) -> None:
        for statement in statements:
            if written := self._conditions.written.get(statement):
                program.add(written)
            else:
                program.pure.add(statement)
