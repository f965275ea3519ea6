"""Saturate all the facts with all the rules, and offer the result as a source of facts."""

from collections.abc import Sequence
from contextlib import suppress

from dlgp.analysis.positions import weakly_acyclic
from dlgp.chase.variants import Variant
from dlgp.engines.engine_facts import EngineFacts
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Fact, Query, Rule, atom, variables
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import default_budget
from dlgp.reasoning.materialisation import Materialisation, chase_input
from dlgp.reasoning.planning import planning
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop
from dlgp.transform.passes import transform
from dlgp.transform.relevance import predicates_of, read_by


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
    endless = False
    try:
        endless = not _ends(rules, variant, reasoner.merges, budget)
        with default_budget(budget, program, chases=endless, rewrites=False, slowdown=reasoner.engines.slowdown):
            facts.saturate()
    except LimitReached as reached:
        return facts, reached.stop.within("saturating") if endless and reached.stop.is_time else reached.stop
    except BaseException:
        facts.engine.close()
        raise
    return facts, None


def certain_facts(reasoner: Reasoner, budget: Budget) -> tuple[Materialisation, Stop | None]:
    """The entailed facts that hold no null, and why some may be missing. Any method may find them."""
    program = reasoner.program
    found = program.fact_predicates() | predicates_of(rule.head for rule in reasoner.rules)
    predicates = sorted(one for one in found - program.tops - {EQUALITY} if one.name[0] != "_")
    if reasoner.planner.may_equate:
        predicates.append(EQUALITY)
    patterns = [Atom(one, tuple(f"X{place}" for place in range(one.arity))) for one in predicates]
    queries = [Query(pattern.terms, (pattern,)) for pattern in patterns]
    outcomes, unchecked = reasoner.answer(queries, "auto", budget, count=False, keep=False)
    rows = {predicate: outcome.rows or () for predicate, outcome in zip(predicates, outcomes, strict=True)}
    header = Program(tops=program.tops, una=program.una, prefixes=program.prefixes)
    nothing = chase_input(header, reasoner.engines, (), (), helpers=False)
    facts = Materialisation(header, reasoner.engines, budget, nothing, queried=())
    classes = facts.chase.classes
    classes.unite(sorted(pair for pair in rows.pop(EQUALITY, ()) if pair[0] < pair[1]))
    with budget.unlimited():
        for predicate, answers in rows.items():
            named = {tuple(map(classes.find, row)) for row in answers} if classes.has_synonyms else list(answers)
            facts.chase.visible += facts.engine.add(predicate, named) if named else 0
    stated = len(program.facts) + sum(source.estimate(rows) for source in program.sources)
    facts.chase.visible = max(0, facts.chase.visible - stated)
    stopped = next((outcome.stopped for outcome in outcomes if outcome.stopped), unchecked)
    return facts, stopped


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
