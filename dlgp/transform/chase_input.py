"""What each transformation takes and gives."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from dlgp.logic.formulas import EQUALITY, Constraint, Predicate, Query, Rule
from dlgp.transform.relevance import read_by


class ChaseInput(NamedTuple):
    """Rules to chase, and what is known of the facts and of the use that the result is put to. All in normal form."""

    rules: Sequence[Rule]
    constraints: Sequence[Constraint] = ()
    queries: Sequence[Query] = ()
    stated: Collection[Predicate] = ()
    """The predicates that have facts before the chase."""
    size: Callable[[Predicate], int] = lambda _: 0
    """About how many facts a predicate has before the chase."""
    specialise: bool = False
    """Whether only the queries and the constraints will read the result. The semi-oblivious chase must then end."""
    helpers: bool = True
    """Whether rules may be reshaped around helper predicates, which would count against limits on rounds and facts."""
    cheap_rounds: bool = True
    """Whether more rounds are a fair price for fewer matches. On a database server they are not."""
    on_load: Sequence[Rule] = ()
    """Rules to apply to stated facts as they arrive, and to no others."""
    pruned: bool = False
    """Whether a rule that multiplies facts has been dropped or restricted, so that the chase may be far smaller."""

    def checked(self) -> set[Predicate]:
        """What constraints and equalities read. It is left whole, so that a violation names the user's own facts."""
        return {EQUALITY} | read_by(self.constraints, (rule for rule in self.rules if rule.equates))


def multiplies(rule: Rule) -> bool:
    """Whether the rule can derive more facts than any one atom of its body has: no atom holds its whole frontier."""
    return len(rule.body) > 1 and not any(map(set(rule.frontier).issubset, (atom.terms for atom in rule.body)))
