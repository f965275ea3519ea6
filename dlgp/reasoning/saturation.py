"""Saturate all the facts with all the rules, and offer the result as a source of facts."""

from collections.abc import Sequence
from contextlib import suppress

from dlgp.analysis.positions import weakly_acyclic
from dlgp.chase.variants import Variant
from dlgp.engines.engine_facts import EngineFacts
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Fact, Rule, atom, variables
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import default_budget
from dlgp.reasoning.materialisation import Materialisation, chase_input
from dlgp.reasoning.planning import planning
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop
from dlgp.transform.passes import transform
from dlgp.transform.relevance import read_by


def saturated(
    reasoner: Reasoner, variant: Variant, budget: Budget, *, compiled_only: bool
) -> tuple[Materialisation, Stop | None]:
    """The facts after the chase, and why the chase stopped short, if it did."""
    program = reasoner.program
    rules = reasoner.rewriter(reasoner.rules).compilable if compiled_only else reasoner.rules
    domain = DOMAIN in read_by(rules, reasoner.constraints)
    helpers = variant == "restricted" and not budget.counts_steps
    chased = transform(chase_input(program, reasoner.engines, rules, reasoner.constraints, helpers=helpers))
    facts = Materialisation(program, reasoner.engines, budget, chased, queried=None, domain=domain, variant=variant)
    try:
        endless = not _ends(rules, variant, reasoner.merges, budget)
        with default_budget(budget, program, chases=endless, rewrites=False, slowdown=reasoner.engines.slowdown):
            facts.saturate()
    except LimitReached as reached:
        return facts, reached.stop
    except BaseException:
        facts.engine.close()
        raise
    return facts, None


def _ends(rules: Sequence[Rule], variant: Variant, merges: bool, budget: Budget) -> bool:
    if variant == "oblivious":  # it is the semi-oblivious chase of rules whose frontier is their whole body
        rules = [
            Rule((*rule.head, atom(f"_match{index}", *variables(rule.body), "true")), rule.body)
            for index, rule in enumerate(rules)
        ]
    if weakly_acyclic(rules):
        return True
    from dlgp.analysis.plan import chase_ends

    with suppress(LimitReached), planning(budget):
        return bool(chase_ends(rules, merges=merges, budget=budget))
    return False


def saturated_program(facts: Materialisation) -> Program:
    """The facts of a materialisation, with the equalities between its constants."""
    program = facts.program
    equalities = [Fact((Atom(EQUALITY, pair),)) for pair in facts.chase.classes.synonyms()]
    return Program(
        facts=equalities,
        sources=[EngineFacts(facts.engine)],
        tops=set(program.tops),
        una=program.una,
        prefixes=dict(program.prefixes),
    )
