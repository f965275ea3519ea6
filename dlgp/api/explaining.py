"""Explaining answers, their absence, and inconsistency."""

from collections.abc import Sequence

from dlgp.api.classifying import named_class
from dlgp.api.explanation import Explanation
from dlgp.api.outputs import hide_password
from dlgp.api.queries import chosen, plain_queries
from dlgp.api.state import State, choose, require_pure
from dlgp.explanation.explain import explain as findings_of
from dlgp.explanation.subsumption import explain_subsumption
from dlgp.logic.formulas import Constraint, Predicate, Query, atom
from dlgp.logic.terms import Term
from dlgp.owl.model import NOTHING
from dlgp.owl.schema import HIERARCHIES, SUBCLASS, SUBPROPERTY
from dlgp.reasoning.planning import STRATEGIES, Strategy
from dlgp.runtime.limits import Limits


def explain(
    state: State,
    text: str | None,
    label: str | None,
    answer: Sequence[str] | None,
    strategy: Strategy,
    limits: Limits | None,
) -> Explanation:
    answer = answer and list(map(hide_password, answer))
    choose("strategy", strategy, STRATEGIES)
    with state.reading(limits):
        if text is None and label is None:
            require_pure("explain", state.stated)
            query = None
        else:
            (query,) = plain_queries("explain", chosen(state, text, label, one=True))
        asked = [query] if query else state.program.queries
        if len(asked) == 1 and answer is None and (compared := _compared(state, asked[0])):
            return _explain_subsumption(state, *compared, limits)
        with state.run(limits) as (reasoner, budget):
            found = findings_of(reasoner.program, state.engines, query, budget, answer=answer, strategy=strategy)
    return Explanation(found)


def explain_class(state: State, name: str, below: str | None, limits: Limits | None) -> Explanation:
    state.require_no_errors()
    state.require_plain("explain")
    with state.reading(limits):
        whole = NOTHING.name if below is None else named_class(state, below)
        return _explain_subsumption(state, named_class(state, name), whole, 1, limits)


def _compared(state: State, query: Query) -> tuple[Term, Term, int] | None:
    """The two classes or properties, and their arity, if the query only asks whether one is below the other."""
    if not state.program.ontologies or query.answer or len(query.body) != 1:
        return None
    predicate, terms = query.body[0]
    if predicate not in (SUBCLASS, SUBPROPERTY) or predicate in state.program.fact_predicates():
        return None
    names = state.schema().names(HIERARCHIES[predicate]) | ({NOTHING.name} if predicate == SUBCLASS else set())
    return (terms[0], terms[1], HIERARCHIES[predicate]) if names.issuperset(terms) else None


def _explain_subsumption(state: State, part: Term, whole: Term, arity: int, limits: Limits | None) -> Explanation:
    with state.run(limits, ()) as (_, budget):
        program = state.schema().program
        if part == NOTHING.name:
            program = program.copy()
            program.constraints.append(Constraint((atom(part, "X"),), "owl:Nothing"))
        above = None if whole == NOTHING.name else Predicate(whole, arity)
        return Explanation(explain_subsumption(program, state.engines, Predicate(part, arity), above, budget))
