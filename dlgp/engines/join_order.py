"""The order of a join, for the memory and SQL engines: greedy, from live cardinalities.

Each step takes the atom that multiplies the rows least. An atom that binds nothing of use is a filter, applied as
early as it can be, and a variable is projected away as soon as nothing needs it.
"""

from collections import Counter
from collections.abc import Callable, Container, Sequence
from itertools import islice
from math import isqrt
from operator import itemgetter
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from dlgp.logic.terms import Term, is_variable

CANDIDATES = 16
"""How many atoms are weighed for each step, which keeps planning linear for huge bodies."""


class Measured(Protocol):
    def fan_out(self, keys: tuple[int, ...]) -> float:
        """About how many rows agree with a random row on these positions."""


Facts = TypeVar("Facts", bound=Measured)


class Access(NamedTuple):
    """How a join reads an atom: which positions it knows, which it wants, and which pairs must agree."""

    keys: tuple[int, ...]
    values: tuple[int, ...]
    equal: tuple[tuple[int, int], ...]


class Lookup(NamedTuple, Generic[Facts]):
    facts: Facts
    access: Access
    terms: tuple[Term, ...]


class JoinStep(NamedTuple, Generic[Facts]):
    """Extend the rows through at most one atom, filter them through others, and keep the `output` terms."""

    expansion: Lookup[Facts] | None
    filters: Sequence[Lookup[Facts]]
    output: tuple[Term, ...]

    @property
    def lookups(self) -> list[Lookup[Facts]]:
        return [self.expansion, *self.filters] if self.expansion else list(self.filters)


def first_goal(goals: Sequence[tuple[Facts, tuple[Term, ...]]], output: Sequence[Term]) -> int:
    """The atom to scan first: one with few rows that match its constants, and few variables to carry along."""
    if len(goals) == 1:
        return 0
    uses = Counter(term for _, terms in goals for term in set(terms))
    uses.update(output)

    def cost(place: int) -> float:
        return _fan_out(goals[place], ()) * (1 + sum(is_variable(term) and uses[term] > 1 for term in goals[place][1]))

    return min(range(len(goals)), key=cost)


def order_join(
    pattern: Sequence[Term], goals: Sequence[tuple[Facts, tuple[Term, ...]]], output: tuple[Term, ...]
) -> list[JoinStep[Facts]]:
    """The steps that join rows of `pattern` with the goals, which are atoms with their predicates resolved."""
    if not goals:
        return [JoinStep(None, (), output)]
    pending = dict(enumerate(goals))
    users: dict[Term, list[int]] = {}
    for place, (_, terms) in pending.items():
        for variable in dict.fromkeys(filter(is_variable, terms)):
            users.setdefault(variable, []).append(place)
    uses = Counter({variable: len(places) + (variable in output) for variable, places in users.items()})
    uses.update(set(output) - users.keys())
    bound: dict[Term, None] = {}
    near: dict[int, None] = {}

    def take(place: int) -> Lookup[Facts]:
        facts, terms = pending.pop(place)
        near.pop(place, None)
        uses.subtract(set(terms))
        return Lookup(facts, _access(terms, bound, uses), terms)

    def bind(terms: Sequence[Term]) -> list[Lookup[Facts]]:
        """Note new variables, and take the atoms that have become filters."""
        fresh = [term for term in terms if is_variable(term) and term not in bound]
        bound.update(dict.fromkeys(fresh))
        touched = {place: None for variable in fresh for place in users.get(variable, ()) if place in pending}
        near.update(touched)
        return [take(place) for place in touched if all(map(is_known, pending[place][1]))]

    def is_known(term: Term) -> bool:
        return term in bound or not is_variable(term) or uses[term] == 1

    steps: list[JoinStep[Facts]] = []
    expansion, filters = None, bind(pattern)
    while pending:
        live = tuple([variable for variable in bound if uses[variable] > 0])
        if steps or expansion or filters or len(live) < len(bound):
            steps.append(JoinStep(expansion, filters, live))
            bound = dict.fromkeys(live)
        choices = list(islice(near or pending, CANDIDATES))
        lookup = take(min(choices, key=lambda place: _fan_out(pending[place], bound)) if choices[1:] else choices[0])
        if lookup.access.values:
            expansion, filters = lookup, bind([lookup.terms[position] for position in lookup.access.values])
        else:
            expansion, filters = None, [lookup]
    return [*steps, JoinStep(expansion, filters, output)]


def mirrored(step: JoinStep[Facts], least_fan_out: float) -> JoinStep[Facts] | None:
    """The step with its expansion and one filter swapped, if it closes a cycle and some keys have many matches.

    Taking, for each row, the side with fewer matches keeps a triangle through a hub from costing quadratic time, as
    in a worst-case optimal join. The former expansion comes first among the filters.
    """
    if step.expansion is None or not step.filters:
        return None
    facts, (keys, values, equal), terms = step.expansion
    fresh = [terms[position] for position in values]
    for other in step.filters:
        known = tuple(position for position in other.access.keys if other.terms[position] not in fresh)
        found = [position for position in other.access.keys if other.terms[position] in fresh]
        if (
            len(found) == len(fresh)
            and set(fresh) <= set(other.terms)
            and _joins(other, known)
            and _joins(step.expansion, keys)
        ):
            if facts.fan_out(keys) < least_fan_out:
                return None
            rival = other._replace(access=Access(known, tuple(map(other.terms.index, fresh)), other.access.equal))
            former = Lookup(facts, Access(tuple(sorted(keys + values)), (), equal), terms)
            return JoinStep(rival, [former, *(lookup for lookup in step.filters if lookup is not other)], step.output)
    return None


def sample_size(size: int) -> int:
    """The size of a sample that is likely to hold some keys twice, even if each key has just two rows."""
    return max(200, 4 * isqrt(size))


def sampled_fan_out(sample: Sequence[Sequence[Any]], size: int, keys: tuple[int, ...]) -> float:
    """`Measured.fan_out`, from the collisions in a random sample. Unlike a count of distinct keys, it sees skew."""
    if len(sample) < 2:
        return 1
    collisions = sum(count * (count - 1) for count in Counter(map(getter(keys), sample)).values())
    return 1 + (size - 1) * collisions / (len(sample) * (len(sample) - 1))


def getter(positions: tuple[int, ...]) -> Callable[[Sequence[Any]], Any]:
    """Picks a bare term for one position, and a tuple for any other number."""
    return itemgetter(*positions) if positions else lambda _: ()


def _joins(lookup: Lookup[Facts], positions: tuple[int, ...]) -> bool:
    return any(is_variable(lookup.terms[position]) for position in positions)


def _fan_out(goal: tuple[Measured, tuple[Term, ...]], bound: Container[Term]) -> float:
    facts, terms = goal
    return facts.fan_out(tuple([at for at, term in enumerate(terms) if term in bound or not is_variable(term)]))


def _access(terms: Sequence[Term], bound: Container[Term], uses: Counter[Term]) -> Access:
    keys, equal = [], []
    first: dict[Term, int] = {}
    for position, term in enumerate(terms):
        if term in bound or not is_variable(term):
            keys.append(position)
        elif first.setdefault(term, position) != position:
            equal.append((first[term], position))
    return Access(tuple(keys), tuple([at for term, at in first.items() if uses[term] > 0]), tuple(equal))
