"""Backtracking, ALASKA's generic evaluator, with forward checking and a dynamic variable order.

The next variable is the one with the fewest candidates for each neighbour (dom/deg). Once it has a value, the rest of
the query falls into parts that share no variable. Each part is solved on its own, and remembered by the values on its
border (AND/OR search with caching). A part with no answer variable stops at its first match, so matches that differ
only in other variables are never enumerated.

Invariant: each candidate of a variable fits every goal that links it to assigned variables, or to no other variable.
Sets of variables are bit masks. Calls are generators on a stack of our own, as a body may have thousands of atoms.
"""

from collections.abc import Callable, Collection, Generator, Iterator, Sequence, Set
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice, product
from math import inf, prod
from operator import or_
from typing import Any, NamedTuple

from dlgp.engines.generic.source import BATCH, chunks
from dlgp.engines.generic.table import Problem, TableGoal, Values, access_to
from dlgp.engines.join_order import getter
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.runtime.limits import Budget

REMEMBERED_ROWS = 1_000_000
_TRUE: set[Row] = {()}


@dataclass(slots=True, eq=False)
class _Component:
    """Unassigned variables that are connected to each other."""

    members: int
    border: tuple[int, ...]
    """Their assigned neighbours."""
    key: Callable[[Sequence[Term]], Any]
    ready: tuple[int, ...]
    """The members that have candidates."""
    degrees: tuple[int, ...]
    answer: tuple[int, ...]
    steps: dict[int, "_Step"] = field(default_factory=dict)


class _Step(NamedTuple):
    """What follows the choice of a variable of a part."""

    checks: list[tuple[Values, Callable[[Sequence[Term]], Any], int]]
    met: list[int]
    """The variables that get candidates for the first time."""
    parts: list[_Component]
    arrange: Callable[[Row], Row] | None
    """From the variable's value, if it is wanted, and the answers of the parts, to the answer of the whole."""


def backtrack(problem: Problem, budget: Budget) -> set[Row]:
    return _Search(problem, budget).run()


def cross(factors: Sequence[Collection[Row]], budget: Budget, limit: float = inf) -> list[Row]:
    """The concatenations of a row from each factor, or at least `limit` of them."""
    if len(factors) == 1:
        return list(factors[0])
    if len(factors) == 2 and prod(map(len, factors)) < BATCH:
        return [left + right for left in factors[0] for right in factors[1]]
    rows: list[Row] = []
    for chunk in chunks(islice(product(*factors), None if limit == inf else int(limit))):
        rows += [sum(choice, ()) for choice in chunk]
        budget.check()
    return rows


class _Search:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._limit = inf if problem.limit is None else problem.limit
        terms = dict.fromkeys([*problem.output, *(term for goal in problem.goals for term in goal.terms)])
        self._terms = sorted(terms, key=lambda term: not is_variable(term))
        self._slots = {term: slot for slot, term in enumerate(self._terms)}
        self._values = list(self._terms)
        self._size = sum(map(is_variable, terms))
        self._wanted = (1 << len(problem.output)) - 1
        self._neighbours = [0] * self._size
        self._links: list[list[TableGoal]] = [[] for _ in range(self._size)]
        self._filters: list[list[Callable[[Set[Term]], Set[Term]]]] = [[] for _ in range(self._size)]
        for goal in problem.goals:
            slots = self._variables(goal)
            for slot in slots:
                self._neighbours[slot] |= sum(1 << other for other in slots if other != slot)
                if len(slots) > 1:
                    self._links[slot].append(goal)
                else:
                    self._filters[slot].append(goal.table.candidate_filter(goal.terms))
        for slot in _bits(self._wanted * problem.certain):
            self._filters[slot].append(lambda candidates: {term for term in candidates if term[0] != "_"})
        self._candidates: list[Any] = [None] * self._size
        self._seeded = 0
        self._parts: dict[int, _Component] = {}
        self._memo: dict[tuple[_Component, Any], set[Row]] = {}
        self._remembered = 0

    def run(self) -> set[Row]:
        self._seed()
        whole = self._part((1 << self._size) - 1, ())
        if self._size == 1:
            return self._leaf(whole)
        stack = [self._solve(whole)]
        result: Any = None
        while stack:
            try:
                stack.append(self._solve(stack[-1].send(result)))
                result = None
            except StopIteration as done:
                stack.pop()
                result = done.value
        return set(result)

    def _seed(self) -> None:
        """Find first candidates in the goals that have constants, and in the smallest one unless those leave fewer."""
        goals = self._problem.goals
        for goal in goals:
            if not all(map(is_variable, goal.terms)):
                self._seed_from(goal)
        smallest = min(goals, key=lambda goal: len(goal.table))
        if all(len(self._candidates[slot]) > len(smallest.table) for slot in _bits(self._seeded)):
            self._seed_from(smallest)
        for slot in _bits(self._seeded):
            for keep in self._filters[slot]:
                self._candidates[slot] = keep(self._candidates[slot])

    def _seed_from(self, goal: TableGoal) -> None:
        for slot in self._variables(goal):
            access = access_to(goal.terms, self._terms[slot], ())
            found = goal.table.values(access)(getter(access.keys)(goal.terms)) or set()
            self._candidates[slot] = found if self._candidates[slot] is None else found & self._candidates[slot]
            self._seeded |= 1 << slot

    def _solve(self, part: _Component) -> Generator[_Component, set[Row], set[Row]]:
        """The answers of a part with two or more variables. It yields the smaller parts whose answers it needs."""
        candidates, values, memo, budget = self._candidates, self._values, self._memo, self._budget
        slot = min(
            [(len(candidates[one]) / degree, one) for one, degree in zip(part.ready, part.degrees, strict=True)]
        )[1]
        checks, met, parts, arrange = part.steps.get(slot) or self._plan(part, slot)
        saved = [(other, candidates[other]) for _, _, other in checks]
        wanted = self._wanted >> slot & 1
        found: set[Row] = set()
        for value in candidates[slot]:
            if budget.alarm:
                budget.check()
            values[slot] = value
            if self._check_forward(checks, met):
                factors: list[Collection[Row]] = [[(value,)]] if wanted else []
                for smaller in parts:
                    if not smaller.members & smaller.members - 1:
                        rows = self._leaf(smaller)
                    elif (key := (smaller, smaller.key(values))) in memo:
                        rows = memo[key]
                    else:
                        rows = yield smaller
                        self._remember(key, rows)
                    if not rows:
                        break
                    if smaller.answer:
                        factors.append(rows)
                else:
                    answers = cross(factors, budget, self._limit) if factors else _TRUE
                    found.update(map(arrange, answers) if arrange else answers)
            for other, before in saved:
                candidates[other] = before
            if found and (not part.answer or len(found) >= self._limit):
                break
        return found

    def _check_forward(self, checks: list[tuple[Values, Callable[[Sequence[Term]], Any], int]], met: list[int]) -> bool:
        candidates, values = self._candidates, self._values
        for look_up, key, other in checks:
            fit = look_up(key(values))
            if fit and (before := candidates[other]) is not None:
                fit = fit & before
            if not fit:
                return False
            candidates[other] = fit
        for other in met:
            for keep in self._filters[other]:
                if not (fit := keep(candidates[other])):
                    return False
                candidates[other] = fit
        return True

    def _leaf(self, part: _Component) -> set[Row]:
        """With no unassigned neighbour, each candidate of a variable is a match."""
        candidates = self._candidates[part.ready[0]]
        return set(zip(candidates)) if part.answer or not candidates else _TRUE

    def _remember(self, key: tuple[_Component, Any], rows: set[Row]) -> None:
        self._remembered += 1 + len(rows)
        if self._remembered > REMEMBERED_ROWS:
            self._memo.clear()
            self._remembered = 0
        self._memo[key] = rows

    def _plan(self, part: _Component, slot: int) -> _Step:
        rest = part.members & ~(1 << slot)
        checks = []
        for goal in self._links[slot]:
            slots = self._variables(goal)
            known = {self._terms[one] for one in slots if not rest >> one & 1}
            for other in slots:
                if rest >> other & 1:
                    access = access_to(goal.terms, self._terms[other], known)
                    key = getter(tuple([self._slots[goal.terms[position]] for position in access.keys]))
                    checks.append((goal.table.values(access), key, other))
        near = self._neighbours[slot] & rest
        met = [other for other in _bits(near) if other not in part.ready and self._filters[other]]
        parts = [self._part(members, (*part.border, slot)) for members in self._split(rest, near)]
        parts.sort(key=lambda smaller: (bool(smaller.answer), smaller.members.bit_count()))
        order = [slot] * (self._wanted >> slot & 1) + [one for smaller in parts for one in smaller.answer]
        places = {one: place for place, one in enumerate(order)}
        arrange = None if tuple(order) == part.answer else getter(tuple([places[one] for one in part.answer]))
        part.steps[slot] = _Step(checks, met, parts, arrange)
        return part.steps[slot]

    def _split(self, members: int, near: int) -> Iterator[int]:
        """The connected parts of the members. Each holds one of `near`, so the last needs no search."""
        while near & near - 1:
            reached = fresh = near & -near
            while fresh and near & ~reached:
                fresh = reduce(or_, [self._neighbours[slot] for slot in _bits(fresh)]) & members & ~reached
                reached |= fresh
            if not near & ~reached:
                break
            yield reached
            members, near = members & ~reached, near & ~reached
        yield members

    def _part(self, members: int, assigned: tuple[int, ...]) -> _Component:
        if members not in self._parts:
            border = tuple([slot for slot in assigned if self._neighbours[slot] & members])
            ready = tuple(_bits(reduce(or_, [self._neighbours[slot] for slot in border], self._seeded) & members))
            degrees = tuple([(self._neighbours[slot] & members).bit_count() for slot in ready])
            answer = tuple(_bits(members & self._wanted))
            self._parts[members] = _Component(members, border, getter(border), ready, degrees, answer)
        return self._parts[members]

    def _variables(self, goal: TableGoal) -> list[int]:
        return [self._slots[term] for term in dict.fromkeys(goal.terms) if is_variable(term)]


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1
