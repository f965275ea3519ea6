"""A minimal cover, kept as queries arrive.

Invariant: no member subsumes another, each is a core, and every query ever added is subsumed by a member. A query can
only subsume one that has all of its predicates (or specialisations of them), so two indexes spare most tests: a trie
of the members' sets of predicates finds the more general ones, and a list for each predicate the more specific ones.
Fingerprints then rule out most of the pairs that are left.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from dlgp.logic.formulas import Predicate, Query
from dlgp.logic.homomorphism import core, subsumes
from dlgp.rewriting.fingerprints import joins, levels
from dlgp.rewriting.preorder import Preorder
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

_SLACK = 1000
_BATCH = 256
_JOINS_UP_TO_ATOMS = 64
_LEVELS_FROM_ATOMS = 10


class _Node(NamedTuple):
    children: dict[Predicate, "_Node"]
    members: list[int]


class _Member:
    __slots__ = ("_joins", "_levels", "predicates", "query")

    def __init__(self, query: Query) -> None:
        self.query = query
        self.predicates = tuple(sorted({atom.predicate for atom in query.body}))
        self._joins = self._levels = 0

    def may_subsume(self, other: "_Member") -> bool:
        size = max(len(self.query.body), len(other.query.body))
        if size >= _LEVELS_FROM_ATOMS:
            self._levels = self._levels or levels(self.query)
            other._levels = other._levels or levels(other.query)
            if self._levels & other._levels != self._levels:
                return False
        if size > _JOINS_UP_TO_ATOMS:
            return True
        self._joins = self._joins or joins(self.query)
        other._joins = other._joins or joins(other.query)
        return self._joins & other._joins == self._joins


class MinimalCover:
    """Subsumption is by ≼-homomorphism if there is a preorder, else by plain homomorphism."""

    def __init__(self, budget: Budget, preorder: Preorder | None = None) -> None:
        self.arrivals: list[Query] = []
        """Every query that has been a member, in order."""
        self.evictors: dict[int, Query] = {}
        """For those that no longer are, by their place in `arrivals`, the query that subsumed them."""
        self._budget, self._preorder = budget, preorder
        self._entries: dict[int, _Member] = {}
        self._unindexed: deque[Query] = deque()
        self._root = _Node({}, [])
        self._holders: dict[Predicate, set[int]] = {}
        limit = budget.limits.max_rewritings
        self._room = float("inf") if limit is None else 2 * limit + _SLACK

    def __len__(self) -> int:
        return len(self._entries) + len(self._unindexed)

    def __iter__(self) -> Iterator[Query]:
        return chain((entry.query for entry in self._entries.values()), self._unindexed)

    @property
    def overflowing(self) -> bool:
        """Whether to give up at once. A cover may pass the limit for a while, since a newcomer can evict many."""
        return len(self._entries) + len(self._unindexed) > self._room

    def enforce_limit(self) -> None:
        if (limit := self._budget.limits.max_rewritings) is not None and len(self) > limit:
            raise too_many(self._budget)

    def subsumer(self, query: Query) -> Query | None:
        """A member that subsumes the query."""
        return self._wider(_Member(query))

    def extend(self, queries: Iterable[Query]) -> bool:
        """Add queries until the cover overflows. Returns whether it took them all."""
        for query in queries:
            self.add(query)
            if self.overflowing:
                return False
            if not len(self.arrivals) % 1024:
                self._budget.status = f"unfolding: {len(self):,} queries"
        return True

    def adopt(self, queries: Iterator[Query]) -> bool:
        """`extend`, for cores of which none subsumes another. An empty cover takes them with no test and no index."""
        if self:
            return self.extend(queries)
        while batch := list(islice(queries, _BATCH)):
            self._budget.check()
            self._unindexed += batch
            self._budget.status = f"unfolding: {len(self):,} queries"
            if self.overflowing:
                return False
        return True

    def add(self, query: Query) -> Query | None:
        """Add the query's core, or else return a member that subsumes it. `LimitReached` changes nothing."""
        check = self._budget.check
        check()
        if wider := self._wider(entry := _Member(query)):
            return wider
        if self._preorder and len(query.body) > 1:
            entry = _Member(self._preorder.core(query, check))
        elif len(entry.predicates) < len(query.body):
            entry = _Member(Query(query.answer, core(query.body, query.answer, check)))
        for key in [key for key in self._candidates_below(entry) if self._subsumes(entry, self._entries[key])]:
            gone = self._entries.pop(key)
            self.evictors[key] = entry.query
            self._node(gone).members.remove(key)
            for predicate in gone.predicates:
                self._holders[predicate].remove(key)
        self._enter(entry)
        return None

    def _enter(self, entry: _Member) -> None:
        key = len(self.arrivals)
        self.arrivals.append(entry.query)
        self._entries[key] = entry
        self._node(entry).members.append(key)
        for predicate in entry.predicates:
            self._holders.setdefault(predicate, set()).add(key)

    def _subsumes(self, general: _Member, specific: _Member) -> bool:
        check = self._budget.check
        if self._preorder and self._preorder.relates(general.predicates, specific.predicates, check):
            check()
            return self._preorder.subsumes(general.query, specific.query, check)
        if not general.may_subsume(specific):
            return False
        check()
        return subsumes(general.query, specific.query, check)

    def _wider(self, entry: _Member) -> Query | None:
        while self._unindexed:
            self._budget.check()
            self._enter(_Member(self._unindexed.popleft()))
        predicates = set(entry.predicates)
        if self._preorder:
            predicates.update(*[self._preorder.above.get(lower, ()) for lower in entry.predicates])
        pending = [self._root]
        while pending:
            children, members = pending.pop()
            for key in reversed(members):  # a repeat is most often of a recent one
                if self._subsumes(self._entries[key], entry):
                    return self._entries[key].query
            if children:
                pending += map(children.__getitem__, children.keys() & predicates)
        return None

    def _candidates_below(self, entry: _Member) -> Iterable[int]:
        """The members that have each of the entry's predicates, or a specialisation of it."""
        groups: list[set[int]] = []
        for predicate in entry.predicates:
            if self._preorder:
                lower = self._preorder.below(predicate, self._budget.check).keys() & self._holders.keys()
                holders = [self._holders[one] for one in lower]
                groups.append(holders[0] if len(holders) == 1 else set().union(*holders))
            elif predicate in self._holders:
                groups.append(self._holders[predicate])
            else:
                return ()
        return set.intersection(*sorted(groups, key=len)) if groups else self._entries

    def _node(self, entry: _Member) -> _Node:
        node = self._root
        for predicate in entry.predicates:
            if (child := node.children.get(predicate)) is None:
                child = node.children[predicate] = _Node({}, [])
            node = child
        return node


def too_many(budget: Budget) -> LimitReached:
    limit = budget.limits.max_rewritings
    return LimitReached(Stop("rewritings", limit or 0))
