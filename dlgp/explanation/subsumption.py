"""Why one predicate is below another, or can hold of nothing: suppose that it holds, and prove what follows."""

from contextlib import closing

from dlgp.chase.violations import InconsistentError
from dlgp.classification.classifier import classify
from dlgp.explanation.claims import Answer, Claim, Conflict
from dlgp.explanation.explain import explain, explanation_budget
from dlgp.explanation.findings import SUPPOSED, Findings, SubsumptionFindings
from dlgp.explanation.justification import justify
from dlgp.logic.decomposition import unused_names
from dlgp.logic.formulas import Atom, Fact, Predicate, Query, atom
from dlgp.logic.program import Program
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop


def explain_subsumption(
    program: Program, engines: EngineChoice, part: Predicate, whole: Predicate | None, budget: Budget
) -> Findings:
    """With no `whole`, why `part` is unsatisfiable. If the program is inconsistent, the findings say why instead."""
    try:
        with budget.within(budget.remaining() / 2):
            taxonomy = classify(program, {part, whole or part}, engines, budget)
    except InconsistentError:
        return explain(program, engines, Query((), ()), budget)
    header = Program(tops=program.tops, una=program.una, prefixes=program.prefixes)
    is_empty = part.name in taxonomy.unsatisfiable
    if not (is_empty or (whole and whole.name in taxonomy.above[part.name])):
        return Findings(header, subsumption=SubsumptionFindings(part, whole, None, taxonomy.stopped))
    supposing = program.copy()
    *marker, member = _supposition(part, program)
    supposing.facts.append(Fact((*marker, member), SUPPOSED))
    with explanation_budget(supposing, budget):
        if whole and not is_empty:
            claim: Claim = Answer(Query((), (*marker, Atom(whole, member.terms))), ())
        else:
            claim = _conflict(supposing, engines, budget)
        justification = justify([claim], supposing, budget)[0]
    return Findings(header, subsumption=SubsumptionFindings(part, whole, justification, justification.stopped))


def _supposition(part: Predicate, program: Program) -> list[Atom]:
    """A new name reads best. Under `@una` it would differ from all others, so a class of its own marks out a null."""
    if program.una:
        unknowns = ("X", "Y")[: part.arity]
        return [atom(next(unused_names(program, SUPPOSED)), *unknowns), Atom(part, unknowns)]
    return [Atom(part, tuple(_unused_constants(program, ("x", "y")[: part.arity])))]


def _unused_constants(program: Program, stems: tuple[str, ...]) -> list[str]:
    atoms = [one for rule in program.rules for one in rule.head + rule.body]
    atoms += [one for check in program.constraints for one in check.body]
    atoms += [one for fact in program.facts for one in fact.atoms]
    taken = {term for one in atoms for term in one.terms}
    taken.update(term for _, rows in program.batches() for row in rows for term in row if term.startswith(stems))
    names = []
    for name in stems:
        while name in taken:
            name += "_"
        names.append(name)
    return names


def _conflict(program: Program, engines: EngineChoice, budget: Budget) -> Conflict:
    """The program is known to have no model."""
    with closing(Reasoner(program, engines)) as reasoner:
        try:
            stopped = reasoner.answer([], "auto", budget, count=True, keep=False)[1]
        except InconsistentError as error:
            return Conflict(error.violation)
    raise LimitReached(stopped or Stop("no_proof"))
