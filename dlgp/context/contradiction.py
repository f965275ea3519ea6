"""Queries that contradict the context, found without the data (the paper's footnote 4).

Every valid match of a query extends to the supports that positive constraints demand. So if the chase of its body by
those constraints breaks a negative constraint or a key, no match is valid.
"""

from collections.abc import Sequence
from itertools import count

from dlgp.context.constraints import Check
from dlgp.logic.formulas import Atom, Atoms, substitute, variables
from dlgp.logic.homomorphism import Target, homomorphism, homomorphisms
from dlgp.logic.terms import is_constant, null
from dlgp.runtime.limits import Budget

MOST_SUPPORTS = 200
"""The chase need not end. A contradiction that lies deeper is found in the data, as the lack of valid facts."""


def contradiction(body: Atoms, checks: Sequence[Check], budget: Budget) -> Check | None:
    """A constraint that every match of the body breaks."""
    facts = Target(_demanded(substitute(body, {name: null(name) for name in variables(body)}), checks))
    for check in checks:
        if check.ends:
            for match in homomorphisms(check.body, facts, check=budget.check):
                if len(set(filter(is_constant, (match.get(end, end) for end in check.ends)))) == 2:
                    return check
        elif not check.head and homomorphism(check.body, facts, check=budget.check) is not None:
            return check
    return None


def _demanded(frozen: Atoms, checks: Sequence[Check]) -> list[Atom]:
    facts, numbers = list(frozen), count()
    fired: set[tuple[Check, Atom]] = set()
    for fact in facts:  # grows as it is read
        for check in checks:
            if check.head and check.body[0].predicate == fact.predicate and len(fired) < MOST_SUPPORTS:
                match = homomorphism(check.body, [fact])
                if match is not None and (trigger := (check, check.head[0].substitute(match))) not in fired:
                    fired.add(trigger)
                    unknown = {name: null(f"support {next(numbers)}") for name in variables(trigger[1:])}
                    facts.append(trigger[1].substitute(unknown))
    return facts
