"""Explaining answers, their absence, and inconsistency."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from dlgp.api.classifying import named_class
from dlgp.api.exactness import left_out
from dlgp.api.explanation import Explanation
from dlgp.api.outputs import hide_password
from dlgp.api.queries import chosen, require_conjunctive
from dlgp.api.state import State, choose
from dlgp.explanation.explain import explain as findings_of
from dlgp.explanation.findings import Findings
from dlgp.explanation.subsumption import explain_subsumption
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Constraint, Predicate, Query, atom
from dlgp.logic.terms import Term
from dlgp.owl.model import NOTHING
from dlgp.owl.schema import HIERARCHIES, SUBCLASS, SUBPROPERTY
from dlgp.owl.semantics import TESTING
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
        named = text is not None or label is not None
        stated = chosen(state, text, label, one=True) if named else state.stated
        require_conjunctive("explain", stated.pure)
        if not stated.is_pure:
            return _explain_extended(state, stated if named else chosen(state, None, None), answer, strategy, limits)
        asked = stated.pure.queries
        if len(asked) == 1 and answer is None and (compared := _compared(state, asked[0])):
            return _explain_subsumption(state, *compared, limits)
        query = asked[0] if named else None
        with state.run(limits) as (reasoner, budget):
            found = findings_of(reasoner.program, state.engines, query, budget, answer=answer, strategy=strategy)
        return _explanation(state, found, [one.query for one in found.queries if not one.justifications])


def _explanation(state: State, found: Findings, doubtful: Sequence[Query]) -> Explanation:
    """An axiom that was left out cannot undo a proof, but it can any other verdict. `doubtful` are their queries."""
    if not state.program.ontologies:
        return Explanation(found)
    if not doubtful and any(found.justifications()):
        return Explanation(found._replace(left_out=()))
    reads = {one.predicate for query in doubtful for one in query.body}
    return Explanation(found._replace(left_out=left_out(state, reads, reads if found.subsumption else ())))


def _explain_extended(
    state: State, asked: ExtendedProgram, answer: Sequence[str] | None, strategy: Strategy, limits: Limits | None
) -> Explanation:
    from dlgp.api.extended import functions_of, shown_queries, stratified
    from dlgp.explanation.extended.explain import ExtendedExplainer
    from dlgp.transform.table_atoms import named_tables

    queries = asked.all_queries()
    if asked.views or named_tables(asked.statements()):
        return _explain_on_tables(state, asked, answer, strategy, limits)
    with stratified(state, limits, queries, own=True) as (reasoner, budget), closing(reasoner):
        explainer = ExtendedExplainer(reasoner, functions_of(state), strategy, budget)
        found = explainer.explain(queries, answer)
    state.warnings += [warning for warning in explainer.warnings if warning.span != TESTING]
    return _explanation(state, found, [] if found.conflict else shown_queries(asked))


def _explain_on_tables(
    state: State, asked: ExtendedProgram, answer: Sequence[str] | None, strategy: Strategy, limits: Limits | None
) -> Explanation:
    """All the rows are read, since a part of a query may match some that the whole does not."""
    from dlgp.api.extended import full_stated, functions_of, require_sound, shown_queries
    from dlgp.explanation.extended.explain import ExtendedExplainer
    from dlgp.explanation.extended.tables import tables_shown
    from dlgp.strata.reasoner import StratifiedReasoner
    from dlgp.transform.table_reads import plan_reads

    with state.running(limits) as budget:
        program = full_stated(state, asked.all_queries())
        with state.locating(program.pure):
            state.prepare_schema(program.pure, budget)
        require_sound(state, replace(program.with_queries([]), views=[]))
        plan = plan_reads(program, asked.all_queries(), budget, narrow=False, apart=True, texts=asked.pure.texts)
        with closing(StratifiedReasoner(plan.program, state.engines, functions_of(state))) as reasoner:
            explainer = ExtendedExplainer(reasoner, functions_of(state), strategy, budget)
            found = explainer.explain(plan.queries, answer)
    state.warnings += plan.warnings + explainer.warnings
    found = found._replace(tables=tables_shown(plan.reads))
    return _explanation(state, found, [] if found.conflict else shown_queries(asked))


def explain_class(state: State, name: str, below: str | None, limits: Limits | None) -> Explanation:
    state.require_no_errors()
    state.require_plain("the explanation of a class")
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
        found = explain_subsumption(program, state.engines, Predicate(part, arity), above, budget)
    compared = Query((), tuple(atom(name, *"XY"[:arity]) for name in (part, whole) if name != NOTHING.name))
    return _explanation(state, found, [] if any(found.justifications()) else [compared])
