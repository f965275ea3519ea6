"""What is to be explained: that a tuple answers a query, or that the inputs have no model."""

from collections.abc import Iterable
from typing import NamedTuple

from dlgp.chase.violations import InconsistentError, Violation
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Predicate, Query, Statement, substitute
from dlgp.logic.homomorphism import homomorphism
from dlgp.logic.normal_form import normal_query, violation_query
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, is_constant, is_variable
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached


class ProofGoal(NamedTuple):
    atoms: Atoms
    """In normal form."""
    written: Atoms
    statements: tuple[Statement, ...] = ()
    """What makes a conflict of it: the constraint."""


class Answer(NamedTuple):
    query: Query
    row: Row

    def goal(self, program: Program) -> ProofGoal:
        return ProofGoal(bind(normal_query(self.query, program.tops), self.row), bind(self.query, self.row))


class Conflict(NamedTuple):
    violation: Violation

    def goal(self, program: Program) -> ProofGoal:
        violated, facts, clash = self.violation.statement, self.violation.facts, self.violation.clash
        if clash:
            return ProofGoal((Atom(EQUALITY, clash),), ())
        assert isinstance(violated, Constraint)
        body = violation_query(violated, program.tops).body
        written = next(
            (found for found in program.constraints if violation_query(found, program.tops).body == body), violated
        )
        # The constants of the match that the reasoner found spare the search from looking for one.
        named = {term: value for term, value in (homomorphism(body, facts) or {}).items() if is_constant(value)}
        return ProofGoal(substitute(body, named), substitute(written.body, named), (written,))


Claim = Answer | Conflict


def bind(query: Query, row: Row) -> Atoms:
    """The conjunction which says that the row is an answer."""
    binding: dict[Term, Term] = {}
    tests = []
    for term, value in zip(query.answer, row, strict=True):
        if (bound := binding.setdefault(term, value) if is_variable(term) else term) != value:
            tests.append(Atom(EQUALITY, (bound, value)))
    return substitute([*query.body, *tests], binding)


def part_of(program: Program, statements: Iterable[Statement], claim: Claim) -> Program:
    """The statements under the program's header, with the claim's query."""
    part = Program(tops=program.tops, una=program.una, queries=[claim.query] if isinstance(claim, Answer) else [])
    for statement in statements:
        part.add(statement)
    return part


def confirm(claim: Claim, program: Program, budget: Budget) -> Claim | None:
    """Ask the reasoner. Returns the claim as it holds of this program, or None; raises `LimitReached` if undecided."""
    if isinstance(claim, Answer) and not _within_reach(claim.query, program):
        return None
    engines = EngineChoice()
    reasoner = Reasoner(program, engines)
    try:
        outcomes, stopped = reasoner.answer(program.queries, "auto", budget, count=False, keep=False)
    except InconsistentError as error:
        if isinstance(claim, Answer):
            raise
        return Conflict(error.violation)
    finally:
        reasoner.close()
        engines.close()
    if isinstance(claim, Answer):
        if claim.row in (outcomes[0].rows or ()):
            return claim
        stopped = outcomes[0].stopped
    if stopped:
        raise LimitReached(stopped)
    return None


def _within_reach(query: Query, program: Program) -> bool:
    """Whether each predicate of the query can get facts. If not, even an endless chase need not be waited for."""
    missing = [{atom.predicate for atom in rule.body} for rule in program.rules]
    readers: dict[Predicate, list[int]] = {}
    for index, predicates in enumerate(missing):
        for predicate in predicates:
            readers.setdefault(predicate, []).append(index)
    reached = [EQUALITY, *program.tops, *program.fact_predicates()]
    reached += [atom.predicate for rule in program.rules if not rule.body for atom in rule.head]
    for predicate in reached:  # grows as it is read
        for index in readers.pop(predicate, ()):
            missing[index].remove(predicate)
            if not missing[index]:
                reached += [atom.predicate for atom in program.rules[index].head]
    return {atom.predicate for atom in query.body}.issubset(reached)
