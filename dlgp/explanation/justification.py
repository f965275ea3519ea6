"""From claims to minimal sets of statements, each with a proof that uses just those.

A first proof, on all the input, narrows it to a few statements; the reasoner drops what is still superfluous; and the
proof that is shown comes from the rest. If the first search is too slow, the reasoner narrows the rules for it.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from dlgp.explanation.claims import Claim, part_of
from dlgp.explanation.clauses import DefiniteClauses
from dlgp.explanation.facts import FactIndex
from dlgp.explanation.minimal import Support, minimise
from dlgp.explanation.proof import Proof, extract_proof, used_inputs
from dlgp.explanation.prover import Prover
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Constraint, Fact, Query, Rule, Statement
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import stated_facts
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

PATIENCE = 2.0
"""The seconds that the first search gets on a small input."""
PATIENCE_PER_FACT = 1e-5
OVERTIME = 1.0
"""The seconds for proving again what has been proved, once the budget is spent."""
_ORDER = Fact, Rule, Constraint, Query


class Justification(NamedTuple):
    claim: Claim
    statements: Sequence[Statement] = ()
    proof: Proof | None = None
    minimal: bool = False
    stopped: Stop | None = None
    """Why there is no proof, or why some statements may be superfluous."""
    whole: ExtendedProgram | None = None
    """An input that gives the claim, if `not` or an aggregate makes it need more than the statements."""


class _Draft(NamedTuple):
    claim: Claim
    atoms: Sequence[Atom] = ()
    """Input atoms whose statements are not known yet."""
    statements: Sequence[Statement] = ()
    stopped: Stop | None = None


def justify(claims: Sequence[Claim], program: Program, budget: Budget) -> list[Justification]:
    facts = FactIndex(program, budget)
    drafts = []
    for done, claim in enumerate(claims):
        try:
            with budget.within(budget.remaining() * 0.8 / min(len(claims) - done, 2)):
                drafts.append(_draft(claim, program, facts, budget))
        except LimitReached as reached:
            drafts.append(_Draft(claim, stopped=reached.stop))
    try:
        located = facts.statements([draft.atoms for draft in drafts])
    except LimitReached as reached:
        return [Justification(claim, stopped=reached.stop) for claim in claims]
    found = []
    for done, (draft, stated) in enumerate(zip(drafts, located, strict=True)):
        if draft.stopped:
            found.append(Justification(draft.claim, stopped=draft.stopped))
            continue
        statements = in_input_order([*stated, *draft.statements])
        with budget.within(budget.remaining() / (len(drafts) - done)):
            support = minimise(Support(draft.claim, statements), program, budget)
        found.append(_finish(support, program, budget))
    return found


def _draft(claim: Claim, program: Program, facts: FactIndex, budget: Budget) -> _Draft:
    def search(claim: Claim, statements: Sequence[Statement]) -> _Draft:
        part = part_of(program, statements, claim)
        prover = _prove(claim, part, facts, budget)
        atoms, used = used_inputs(prover)
        return _Draft(claim, atoms, [*used, *claim.goal(part).statements])

    statements: list[Statement] = [*program.facts, *program.rules, *program.constraints]
    patience = min(PATIENCE + PATIENCE_PER_FACT * stated_facts(program), budget.remaining() / 2)
    with suppress(LimitReached), budget.within(patience):
        return search(claim, statements)
    with budget.within(budget.remaining() / 2):
        narrowed = minimise(Support(claim, list(dict.fromkeys(statements))[::-1]), program, budget, program.sources)
    if not program.sources and not narrowed.stopped:
        return _Draft(narrowed.claim, (), narrowed.statements)
    return search(narrowed.claim, narrowed.statements[::-1])


def _finish(support: Support, program: Program, budget: Budget) -> Justification:
    claim, statements, stopped = support
    part = part_of(program, statements, claim)
    try:
        with budget.within(max(budget.remaining(), OVERTIME), budget.at_deadline, overtime=True):
            prover = _prove(claim, part, FactIndex(part, budget), budget)
    except LimitReached as reached:
        return Justification(claim, statements, None, not stopped, reached.stop)
    proof = extract_proof(prover, claim.goal(part).written, program.tops)
    return Justification(claim, statements, proof, not stopped, stopped)


def _prove(claim: Claim, part: Program, facts: FactIndex, budget: Budget) -> Prover:
    budget.status = "searching for a proof"
    budget.check()
    prover = Prover(DefiniteClauses(part, facts.predicates), facts, budget)
    if not prover.prove(claim.goal(part).atoms):
        raise LimitReached(Stop("no_proof"))
    return prover


def in_input_order(statements: Iterable[Statement]) -> list[Statement]:
    """Each once: facts, then rules, then constraints."""
    return sorted(dict.fromkeys(statements), key=_place)


def _place(statement: Statement) -> tuple[int, tuple[object, ...]]:
    return [isinstance(statement, kind) for kind in _ORDER].index(True), statement.span or ()
