"""Which of the axioms that were left out of an ontology can bear on a result."""

from collections.abc import Collection, Sequence

from dlgp.api.state import State
from dlgp.logic.formulas import Atom, Predicate, Query
from dlgp.runtime.diagnostics import Diagnostic


def left_out(state: State, reads: Collection[Predicate], assumed: Collection[Predicate] = ()) -> tuple[Diagnostic, ...]:
    """Their warnings, for a result that reads these predicates. `assumed` are those that the caller gives facts."""
    return state.ontologies.left_out(state.mapped().pure, reads, assumed)


def left_out_of(state: State, query: Query, context: Sequence[Atom] = ()) -> tuple[Diagnostic, ...] | None:
    """The same for a query, under the rules and constraints that have the atoms of `context`. None with no ontology."""
    if not state.program.ontologies:
        return None
    checked = {one.predicate for one in context}
    return left_out(state, checked.union(one.predicate for one in query.body), checked)
