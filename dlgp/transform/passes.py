"""The transformations, in the one order in which they are applied. Each returns its input if it has nothing to do."""

from collections.abc import Callable

from dlgp.transform.chase_input import ChaseInput
from dlgp.transform.factoring import factor_bodies
from dlgp.transform.inlining import inline_aliases, inline_funnels, separate_stated_facts, unfold_joins
from dlgp.transform.linearising import linearise, reverse_recursions
from dlgp.transform.magic_sets import magic_sets
from dlgp.transform.projection import drop_unproductive_rules, drop_unread_positions

PASSES: tuple[Callable[[ChaseInput], ChaseInput], ...] = (
    drop_unproductive_rules,
    drop_unread_positions,
    inline_funnels,
    inline_aliases,
    unfold_joins,
    separate_stated_facts,
    # These two recognise a recursion by its shape, which the guards of magic sets would hide.
    linearise,
    reverse_recursions,
    magic_sets,
    # It comes last, so that it can split off the guards too.
    factor_bodies,
)


def transform(given: ChaseInput) -> ChaseInput:
    """Rules whose chase gives the queries the same answers, and unless `specialise`, the user's predicates too."""
    for step in PASSES:
        given = step(given)
    return given


def traced(given: ChaseInput) -> tuple[ChaseInput, list[str]]:
    """`transform`, with the names of the passes that changed a rule or a query."""
    names = []
    for step in PASSES:
        before, given = given, step(given)
        if _content(before) != _content(given):
            names.append(step.__name__)
    return given, names


def _content(given: ChaseInput) -> object:
    return set(given.rules), set(given.on_load), [(query.answer, query.body) for query in given.queries]
