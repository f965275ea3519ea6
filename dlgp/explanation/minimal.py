"""Shrink a set of statements until none can be dropped, by deletion with the reasoner as the judge.

Entailment is monotone, so a statement that is needed once is needed in every smaller set, and one pass is enough.
Blocks double while they can be dropped (Marques-Silva, Janota and Belov, CAV 2013, call this progression).
"""

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from dlgp.explanation.claims import Claim, Conflict, confirm, part_of
from dlgp.explanation.clauses import GOAL, SAME, DefiniteClauses
from dlgp.explanation.facts import FactIndex, stated_atoms
from dlgp.explanation.prover import Inference, Prover
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Statement
from dlgp.logic.normal_form import violation_query
from dlgp.logic.program import FactSource, Program
from dlgp.logic.terms import is_constant, is_literal
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import PAUSE, Stop
from dlgp.syntax.places import atoms_of

MANY = 50
"""From this many statements on, a run of the reasoner for each is worth avoiding."""
EXHAUSTIVE_SHARE = 0.25
"""The part of the time that goes to avoiding it."""
FIRST_TRY = 0.3
"""The seconds that a question gets before the others have had their turn."""


class Support(NamedTuple):
    claim: Claim
    statements: list[Statement]
    stopped: Stop | None = None
    """Why some may be superfluous; None if none is."""


def minimise(support: Support, program: Program, budget: Budget, sources: Sequence[FactSource] = ()) -> Support:
    """The statements must give the claim, with the sources, which stay whole."""
    needed: set[Statement] = set()
    if len(support.statements) >= MANY and not sources:
        with suppress(LimitReached), budget.within(budget.remaining() * EXHAUSTIVE_SHARE):
            needed = in_every_proof(support, program, budget)
    candidates = [statement for statement in support.statements if statement not in needed]
    for hurried in True, False:
        support, candidates = _delete(support._replace(stopped=None), candidates, program, sources, budget, hurried)
    return support


def _delete(
    support: Support,
    candidates: list[Statement],
    program: Program,
    sources: Sequence[FactSource],
    budget: Budget,
    hurried: bool,
) -> tuple[Support, list[Statement]]:
    """One pass. Also returns the candidates that it could not decide."""
    undecided: list[Statement] = []
    size = 1
    while candidates:
        if budget.remaining() <= 0:
            return support._replace(stopped=budget.at_deadline or PAUSE), undecided + candidates
        budget.status = f"minimising: {len(candidates):,} statements to try"
        block = set(candidates[:size])
        rest = [statement for statement in support.statements if statement not in block]
        part = part_of(program, rest, support.claim)
        part.sources += sources
        claim = stopped = None
        try:
            with budget.within(FIRST_TRY if hurried else budget.remaining() / min(len(candidates), 4)):
                claim = confirm(support.claim, part, budget)
        except LimitReached as reached:
            stopped = reached.stop
        if claim:
            support, candidates, size = Support(claim, rest, support.stopped), candidates[size:], size * 2
        elif len(block) > 1:
            size = len(block) // 2
        else:
            if stopped is not None:
                support = support._replace(stopped=stopped)
                undecided.append(candidates[0])
            candidates = candidates[1:]
    return support, undecided


def in_every_proof(support: Support, program: Program, budget: Budget) -> set[Statement]:
    """Statements that are surely needed, from one exhaustive search. Raises `LimitReached` if that does not end."""
    part = part_of(program, support.statements, support.claim)
    facts = FactIndex(part, budget)
    prover = Prover(DefiniteClauses(part, facts.predicates), facts, budget, exhaustive=True)
    if isinstance(support.claim, Conflict):
        goals = _all_conflicts(prover, part, support.statements)
    else:
        prover.prove(support.claim.goal(part).atoms)
        goals = []
    stated = [Inference(atom, (), fact) for atom, fact in stated_atoms(part.facts)]
    bits = {statement: 1 << place for place, statement in enumerate(support.statements)}
    common = _dominators([*stated, *prover.inferences, *goals], bits, budget).get(GOAL, 0)
    return {statement for statement, bit in bits.items() if common & bit}


def _all_conflicts(prover: Prover, part: Program, statements: Iterable[Statement]) -> list[Inference]:
    """Each way to the goal of having no model, since a statement that one conflict needs may be idle in another."""
    found = []
    for number, constraint in enumerate(part.constraints):
        violated = Atom(Predicate(f"_violated{number}", 0), ())
        prover.prove(violation_query(constraint, part.tops).body, violated)
        found.append(Inference(GOAL, (violated,), constraint))
    is_distinct = is_constant if part.una else is_literal
    terms = {term for statement in statements for atom in atoms_of(statement) for term in atom.terms}
    for term in sorted(filter(is_distinct, terms)):
        prover.prove((Atom(EQUALITY, (term, "X")),), Atom(Predicate("_equals", 0), ()))
    for atom in prover.derivations:
        if atom.predicate == SAME and len(set(filter(is_distinct, atom.terms))) == 2:
            found.append(Inference(GOAL, (atom,), None))
    return found


def _dominators(inferences: Iterable[Inference], bits: dict[Statement, int], budget: Budget) -> dict[Hashable, int]:
    """For each conclusion, the statements that all its proofs use: a greatest fixpoint, on sets of bits."""
    pending = deque(inferences)
    users: dict[Hashable, list[Inference]] = {}
    for inference in pending:
        for premise in inference.premises:
            users.setdefault(premise, []).append(inference)
    common: dict[Hashable, int] = {}
    while pending:
        if budget.alarm:
            budget.check()
        conclusion, premises, statement = pending.popleft()
        if all(premise in common for premise in premises):
            used = bits[statement] if statement else 0
            for premise in premises:
                used |= common[premise]
            used &= common.get(conclusion, used)
            if used != common.get(conclusion):
                common[conclusion] = used
                pending += users.get(conclusion, ())
    return common
