"""The calls that take plain statements only can still serve a query that depends on no extended one."""

from collections.abc import Sequence
from dataclasses import replace

from dlgp.api.queries import require_conjunctive
from dlgp.api.state import State
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Constraint, Query
from dlgp.runtime.diagnostics import InputError


def plain_queries(
    state: State, call: str, asked: ExtendedProgram, reads: Sequence[Atom] = (), *, checks: bool = True
) -> list[Query]:
    """The queries of `asked`. Refuses the extended statements that bear on them, on `reads` or on the constraints.

    Without `checks`, the call does not look at constraints.
    """
    require_conjunctive(call, asked.pure)
    if asked.is_pure:
        return asked.pure.queries
    from dlgp.api.extended import full_stated
    from dlgp.logic.extended import ExtendedStatement, TableView
    from dlgp.logic.rdf_terms import MAPPED_TRIPLE
    from dlgp.logic.slices import needed_predicates
    from dlgp.syntax.refusals import refusals

    program = full_stated(state, asked.all_queries())
    readers: list[Query | Constraint] = [Query((), tuple(reads)), *asked.pure.queries]
    needed = needed_predicates(program, [*readers, *(program.pure.constraints if checks else ())])
    needed = {*needed, MAPPED_TRIPLE}  # it may stand for any predicate
    if asked.pure.ontologies:
        from dlgp.owl.domain import without_computing

        asked = without_computing(asked)
    items: list[ExtendedStatement | TableView] = [query for _, query in asked.queries]
    items += asked.constraints if checks else []
    items += [rule for rule in asked.rules if any(atom.predicate in needed for atom in rule.head)]
    items += [view for view in asked.views if any(view.name == predicate.name for predicate in needed)]
    if items:
        hint = "it takes plain queries that depend on no such statement"
        raise InputError(replace(error, hint=hint) for error in refusals(call, items, asked.pure))
    return asked.pure.queries
