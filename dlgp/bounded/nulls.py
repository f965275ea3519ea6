"""Which terms stand for a rule's existential variables: fresh nulls down to some depth, and below it reused ones.

Any choice of nulls leads to a model, so nothing here bears on soundness. It decides how tight the bounds are.
Invariant: only finitely many nulls are made, since fresh ones have a bounded depth and the keys for reuse are finite.
"""

from collections.abc import Callable, Container, Hashable, Iterator, Sequence, Set
from functools import partial
from itertools import count
from typing import NamedTuple

from dlgp.logic.formulas import Predicate, Rule
from dlgp.logic.graphs import reachable
from dlgp.logic.terms import Row, Term, null


class Reach(NamedTuple):
    """The depth down to which nulls are fresh. The terms of the input have depth 0."""

    depth: int
    focus: Set[Term] = frozenset()
    extra: int = 0
    """How much deeper they go below the terms of the focus."""


class Folding(NamedTuple):
    """Two triggers of a rule, beyond the reach, share their nulls if they agree on all that is asked for here."""

    period: int = 1
    """Their depths agree modulo this, so a chain closes into a cycle that is no shorter."""
    typed: bool = False
    """Their terms have the same classes, and the same links to the rules' constants."""
    private: Container[Predicate] = ()
    """If the head has one of these, their terms descend from the same fresh nulls or terms of the input."""
    history: int = 0
    """Their terms were made by the same rules, over so many generations."""


def foldings(rules: Sequence[Rule], *, large: bool) -> Iterator[tuple[int, Folding]]:
    """Ever finer ways to fold a chase, each with the depth at which it starts."""
    keyed = _read_by_equalities(rules)
    if not large:  # among many individuals, some two are likely to be merged by a null that they share
        yield 0, Folding()
        yield 0, Folding(typed=True)
    if large or keyed:
        yield 0, Folding(typed=True, private=keyed)
    yield 1, Folding()
    yield 1, Folding(typed=True)
    everything = {atom.predicate for rule in rules for atom in rule.head}
    for level in count(2):
        yield level, Folding(period=level // 2)
        yield level // 2 - 1, Folding(period=level, typed=True, private=everything, history=level // 2)
        yield level, Folding(period=level + 1, typed=True, history=level // 3)


def _read_by_equalities(rules: Sequence[Rule]) -> set[Predicate]:
    """The relations in the bodies of equalities, and those that are copied into them."""
    sources: dict[Predicate, list[Predicate]] = {}
    for rule in rules:
        if len(rule.body) == 1 and rule.body[0].predicate.arity > 1:
            for atom in rule.head:
                sources.setdefault(atom.predicate, []).append(rule.body[0].predicate)
    read = (atom.predicate for rule in rules if rule.equates for atom in rule.body if atom.predicate.arity > 1)
    return reachable(read, sources)


class _Ancestry(NamedTuple):
    depth: int
    root: Term
    """The term of the input that it descends from."""
    anchor: Term
    """Itself, unless it is reused: then its nearest ancestor that is not."""
    makers: tuple[int, ...] = ()
    """The rules that made it and its last few ancestors."""


class NullSupply:
    """Gives nulls to triggers. With no folding, one beyond the reach gets none, which leaves a prefix of the chase."""

    def __init__(self, reach: Reach, folding: Folding | None) -> None:
        self.reach = reach
        self.folding = folding
        self._origins: dict[Term, _Ancestry] = {}
        self._shared: dict[Hashable, Row] = {}

    def chooser(self, rule: Rule, number: int, type_of: Callable[[Term], Hashable]) -> Callable[[Row], Row | None]:
        """What gives the nulls for each trigger of a rule. Reused ones may have been merged since they were made."""
        private = self.folding is not None and any(atom.predicate in self.folding.private for atom in rule.head)
        return partial(self._choose, number, len(rule.existentials), private, type_of)

    def _choose(
        self, rule: int, number: int, private: bool, type_of: Callable[[Term], Hashable], trigger: Row
    ) -> Row | None:
        reach, folding = self.reach, self.folding
        origins = [self._origins.get(term) or _Ancestry(0, term, term) for term in trigger]
        parent = max(origins, default=_Ancestry(-1, "", ""))  # a rule with no frontier fires only once
        makers = (rule, *parent.makers)[: folding.history] if folding else ()
        if parent.depth < reach.depth + reach.extra * (parent.root in reach.focus):
            return self._fresh(number, _Ancestry(max(parent.depth, 0) + 1, parent.root, "", makers))
        if folding is None:
            return None
        phase = parent.depth % folding.period
        key = (
            rule,
            phase,
            folding.typed and tuple(map(type_of, trigger)),
            private and tuple([origin.anchor for origin in origins]),
            folding.history and tuple([origin.makers for origin in origins]),
        )
        if key not in self._shared:
            depth = folding.period * (reach.depth + reach.extra) + phase + 1  # beyond the reach, and in the next phase
            self._shared[key] = self._fresh(number, _Ancestry(depth, parent.root, parent.anchor, makers))
        return self._shared[key]

    def _fresh(self, number: int, origin: _Ancestry) -> Row:
        depth, root, anchor, makers = origin
        first = len(self._origins)
        nulls = tuple([null(f"supplied{index}") for index in range(first, first + number)])
        for term in nulls:
            self._origins[term] = _Ancestry(depth, root, anchor or term, makers)
        return nulls
