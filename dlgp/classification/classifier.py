"""Classify predicates: one is below another if, in every model of the program, all its tuples are the other's.

Consequence-based reasoning settles each one that only leads to tree-shaped rules. The reasoner tests the rest.
"""

from collections.abc import Collection
from contextlib import closing
from itertools import chain

from dlgp.classification.consequences import Consequences
from dlgp.classification.probing import Prober, Subsumers
from dlgp.classification.rolling_up import roll_up
from dlgp.classification.taxonomy import Taxonomy
from dlgp.classification.terminology import BEYOND, BOTTOM, Successor, Terminology
from dlgp.logic.formulas import Predicate
from dlgp.logic.graphs import reachable
from dlgp.logic.program import Program
from dlgp.logic.terms import is_literal
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

_MARK = Predicate("_mark", 1)


def classify(program: Program, predicates: Collection[Predicate], engines: EngineChoice, budget: Budget) -> Taxonomy:
    """The predicates have one arity. Raises `InconsistentError` if the program has no model."""
    tops = program.tops.intersection(predicates)
    known = {predicate: Subsumers({predicate, *tops}) for predicate in sorted(predicates)}
    with closing(Reasoner(program, engines)) as reasoner:
        budget.status = "classifying"
        stopped = _derive(reasoner, known, budget)
        with budget.within(budget.remaining() / 2):
            doubt = _check_consistency(reasoner, budget)
        if all(found.settled for found in known.values()):
            return _taxonomy(known, doubt)
        untested = Prober(reasoner, known, budget).settle()
    return _taxonomy(known, doubt or (untested and (stopped or untested)))


def _derive(reasoner: Reasoner, known: dict[Predicate, Subsumers], budget: Budget) -> Stop | None:
    """It always ends, but some rules take it exponential time. The reasoner may then do better, so it gets half."""
    try:
        with budget.within(budget.remaining() / 2):
            terms = roll_up(reasoner.rules, reasoner.constraints, known, budget)
            concepts = {predicate: _concepts(predicate, terms) for predicate in known}
            shown = {concept: predicate for predicate, (_, concept) in concepts.items()}
            consequences = Consequences(terms, budget)
            for predicate, (concept, _) in concepts.items():
                label, found = consequences.of(concept), known[predicate]
                found.certain.update(map(shown.__getitem__, shown.keys() & label))
                found.unsatisfiable = BOTTOM in label
                if BEYOND not in label:
                    found.possible = found.certain
    except LimitReached as reached:
        return reached.stop
    return None


def _concepts(predicate: Predicate, terms: Terminology) -> tuple[int, int]:
    """One concept that supposes the predicate to hold, and one that shows it to.

    A property holds of an element and a marked neighbour. No rule mentions the mark, so no other element has it.
    """
    if predicate.arity == 1:
        return (concept := terms.concept(predicate)), concept
    roles, mark = frozenset([terms.role(predicate)]), terms.concept(_MARK)
    terms.successors[supposed := terms.fresh()].append(Successor(roles, mark))
    return supposed, terms.some(roles, mark)


def _check_consistency(reasoner: Reasoner, budget: Budget) -> Stop | None:
    if reasoner.constraints or _may_clash(reasoner):
        try:
            return reasoner.answer([], "auto", budget, count=True, keep=False)[1]
        except LimitReached as reached:
            return reached.stop
    return None


def _may_clash(reasoner: Reasoner) -> bool:
    """If no two constants must differ, one element that is in every relation is a model."""
    program = reasoner.program
    if not (reasoner.merges or any(rule.equates for rule in reasoner.rules)):
        return False
    rows = chain(
        (atom.terms for rule in reasoner.rules for atom in rule.head + rule.body),
        (atom.terms for fact in program.facts for atom in fact.atoms),
        (row for source in program.sources for _, rows in source.batches(None, "") for row in rows),
    )
    return program.una or any(map(is_literal, chain.from_iterable(rows)))


def _taxonomy(known: dict[Predicate, Subsumers], stopped: Stop | None) -> Taxonomy:
    if undecided := [predicate for predicate, found in known.items() if not found.settled]:
        links = {predicate: found.certain for predicate, found in known.items()}
        for predicate in undecided:
            found = known[predicate]
            found.certain = reachable([predicate], links)
            found.unsatisfiable = any(known[other].unsatisfiable for other in found.certain)
    return Taxonomy(
        {one.name: {other.name for other in found.certain} for one, found in known.items() if not found.unsatisfiable},
        {one.name for one, found in known.items() if found.unsatisfiable},
        {one.name for one in undecided if not known[one].settled},
        stopped,
    )
