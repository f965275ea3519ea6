"""Rewriting queries with one set of rules, which is compiled once, and only as far as the queries reach.

Every result is sound. It is complete unless it says why not: a limit, or a rule that makes terms equal.
"""

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property
from itertools import count, islice
from math import prod
from typing import NamedTuple

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Predicate, Query, Rule, variables
from dlgp.logic.homomorphism import unlimited
from dlgp.logic.normal_form import normal_query
from dlgp.logic.terms import is_variable
from dlgp.rewriting.cover import MinimalCover, too_many
from dlgp.rewriting.index import RuleIndex, without_domain
from dlgp.rewriting.preorder import Preorder, shape, specialisations
from dlgp.rewriting.pure import Pure
from dlgp.rewriting.unfolding import OVERTIME_SECONDS, Factor, multiply, parts, unfold
from dlgp.runtime.limits import Budget, LimitReached, resident_bytes
from dlgp.runtime.stops import Stop

LARGEST_PRODUCT = 1000
"""The pivotal covers of a query's parts are kept apart for as long as possible if their product is larger."""

UNION_MEMORY = 1 << 30
"""What a plain union may take unless the user bounds it otherwise. It is finite, but may have billions of queries."""

_TURNS_OF_THE_PARTS = 8
_part_numbers = count(1)
"""Shared by all rewriters, since the parts that several of them name may be kept in one engine."""


class Cover(NamedTuple):
    queries: tuple[Query, ...]
    """In normal form. They may hold `DOMAIN` atoms, but no equality."""
    stopped: Stop | None
    """None if the cover is complete, else why it is not."""


class Rewriter:
    def __init__(self, rules: Sequence[Rule], tops: Collection[Predicate] = ()) -> None:
        self._index = RuleIndex(rules, tops)
        self._tops = frozenset(tops)
        self._preorder = Preorder(self._index)
        self._pure = Pure(self._preorder)

    @cached_property
    def compilable(self) -> list[Rule]:
        """The compilable rules, each with one head atom."""
        return self._index.all_compiled()

    def closure(self, check: Callable[[], None] = unlimited) -> list[Rule]:
        """The compilable rules, then those inferred from them. None is a tautology or an instance of another."""
        stated: dict[tuple[Predicate, Predicate, object], Rule] = {}
        for rule in self.compilable:
            (head,), (body,) = rule.head, rule.body
            stated.setdefault((head.predicate, body.predicate, shape(head.terms, body.terms)), rule)
        kept, inferred = set(), []
        for upper in dict.fromkeys(key[0] for key in stated):
            for lower, shapes in specialisations(upper, self._index, check).items():
                for found in shapes[lower == upper :]:
                    if (upper, lower, found) in stated:
                        kept.add((upper, lower, found))
                    else:
                        inferred.append(Rule((Atom(upper, found.head),), (Atom(lower, found.body),)))
        return [rule for key, rule in stated.items() if key in kept] + inferred

    def compiled_for(self, queries: Iterable[Query]) -> list[Rule]:
        """The compilable rules that the queries depend on."""
        uppers = dict.fromkeys(atom.predicate for query in queries for atom in query.body)
        reached = dict.fromkeys(lower for upper in uppers for lower in self._preorder.known_below(upper))
        return [rule for predicate in reached for _, rule in self._index.compiled(predicate)]

    def pivotal(self, query: Query, budget: Budget) -> Cover:
        """The minimal union that has the query's certain answers on facts closed under the compilable rules."""
        if (plain := _plain(query, self._tops)) is None:
            return _finished(query, (), None, self._index, budget)
        factors, stopped = self._factors(plain, budget)
        return _finished(query, *self._product(plain, factors, stopped, budget, self._preorder), self._index, budget)

    def factored(self, query: Query, budget: Budget) -> tuple[Cover, list[Rule]]:
        """The pivotal cover and no rules, unless it is a large product of the covers of the query's parts.

        It is then one query, on a new internal predicate for each part, and the rules define those by pivotal queries.
        """
        if (plain := _plain(query, self._tops)) is None:
            return _finished(query, (), None, self._index, budget), []
        factors, stopped = self._factors(plain, budget)
        if not _is_large(factors):
            product = self._product(plain, factors, stopped, budget, self._preorder)
            return _finished(query, *product, self._index, budget), []
        body, rules = [], []
        for part, union in factors:
            link = Predicate(f"_part{next(_part_numbers)}", len(part.answer) or 1)
            body.append(Atom(link, part.answer or ("true",)))
            rules += [Rule((Atom(link, one.answer or ("true",)),), _ranged(one, query).body) for one in union]
        return _finished(query, [Query(plain.answer, tuple(body))], stopped, self._index, budget), rules

    def ucq(self, query: Query, budget: Budget) -> Cover:
        """The minimal union that has the query's certain answers on the facts alone."""
        with _modest(budget):
            return self._ucq(query, budget)

    def _ucq(self, query: Query, budget: Budget) -> Cover:
        if (plain := _plain(query, self._tops)) is None:
            return _finished(query, (), None, self._index, budget)
        factors, stopped = self._factors(plain, budget)
        if len(factors) > 1 and not _is_large(factors):
            # The parts may imply each other, which is far cheaper to find before unfolding.
            product, stopped = self._product(plain, factors, stopped, budget, self._preorder)
            factors = [Factor(plain, product)]
        unfolded = []
        # A search that ran out of time still gets a moment to unfold what it found.
        late = bool(stopped) and budget.remaining() <= 0
        for part, union in factors:
            with budget.within(OVERTIME_SECONDS, stopped, overtime=True) if late else nullcontext():
                queries, cut = self._unfolded(union, budget)
            unfolded.append(Factor(part, queries))
            stopped = stopped or cut
        return _finished(query, *self._product(plain, unfolded, stopped, budget, None), self._index, budget)

    def views(
        self, pivotal: Sequence[Query], stored: Container[Predicate] | None = None
    ) -> tuple[list[Query], list[Rule]]:
        """Queries that evaluate the pivotal ones by ≼-homomorphism on raw facts, and the rules that they need.

        An atom with specialisations is replaced by one of an internal predicate, which is their union. Only `stored`
        predicates are read (all, for None), and a query with an atom that none of them provides is left out.
        """
        definitions: dict[Predicate, list[Rule]] = {}
        replacements: dict[Predicate, Predicate | None] = {DOMAIN: DOMAIN}
        for upper in dict.fromkeys(atom.predicate for query in pivotal for atom in query.body):
            if upper != DOMAIN:
                view = Predicate(f"_view:{upper.name}", upper.arity)
                rules = [
                    Rule((Atom(view, found.head),), (Atom(lower, found.body),))
                    for lower, shapes in self._preorder.known_below(upper).items()
                    if stored is None or lower in stored
                    for found in shapes
                ]
                itself = len(rules) == 1 and rules[0].body[0].predicate == upper
                replacements[upper] = upper if itself else view if rules else None
                definitions[view] = rules
        queries = []
        for query in pivotal:
            body = [Atom(found, terms) for predicate, terms in query.body if (found := replacements[predicate])]
            if len(body) == len(query.body):
                queries.append(Query(query.answer, tuple(body), query.label, query.span))
        used = dict.fromkeys(atom.predicate for query in queries for atom in query.body)
        return queries, [rule for view in used for rule in definitions.get(view, ())]

    def factored_views(
        self, pivotal: Sequence[Query], part_rules: Sequence[Rule], stored: Container[Predicate] | None = None
    ) -> tuple[list[Query], list[Rule]]:
        """`views`, for what `factored` returns. Each rule comes after those that it depends on."""
        if not part_rules:
            return self.views(pivotal, stored)
        heads = {rule.head[0].predicate.name: rule.head[0].predicate for rule in part_rules}
        tagged = [Query(rule.head[0].terms, rule.body, rule.head[0].predicate.name) for rule in part_rules]
        queries, rules = self.views(tagged, stored)
        if len({query.label for query in queries}) < len(heads):
            return [], []
        return list(pivotal), rules + [Rule((Atom(heads[q.label], q.answer),), q.body) for q in queries]

    def _factors(self, query: Query, budget: Budget) -> tuple[list[Factor], Stop | None]:
        """Pivotal covers of the query's parts, or of the whole as its only part; and why they are incomplete.

        The parts are far quicker, but one of them may have no finite cover when the whole has. So both take turns.
        """
        whole = MinimalCover(budget, self._preorder)
        try:
            whole.add(query)
            (core,) = whole
            split = [(part, MinimalCover(budget, self._preorder)) for part in parts(core)]
            apart: Iterator[int] | None = None
            if len(split) > 1:
                apart = (1 for part, cover in split for _ in self._pure.explore(part, cover, budget))
            for _ in self._pure.explore(core, whole, budget):
                if apart is not None:
                    try:
                        if sum(islice(apart, _TURNS_OF_THE_PARTS)) < _TURNS_OF_THE_PARTS:
                            return [Factor(part, list(cover)) for part, cover in split], None
                    except LimitReached:
                        apart = None
        except LimitReached as reached:
            self._preorder.abandoned.update(atom.predicate for atom in query.body)
            return [Factor(query, list(whole) or [query])], reached.stop
        return [Factor(query, list(whole))], None

    def _unfolded(self, pivotal: Sequence[Query], budget: Budget) -> tuple[list[Query], Stop | None]:
        cover = MinimalCover(budget)
        for done, query in enumerate(pivotal):
            budget.status = f"unfolding: {len(cover):,} queries"
            try:
                unfold(query, self._preorder, cover, budget)
            except LimitReached as reached:
                begun = () if query in cover else (query,)
                return [*cover, *begun, *pivotal[done + 1 :]], reached.stop
        return list(cover), None

    def _product(
        self, query: Query, factors: list[Factor], stopped: Stop | None, budget: Budget, preorder: Preorder | None
    ) -> tuple[Sequence[Query], Stop | None]:
        if len(factors) == 1:
            return factors[0].union, stopped
        cover = MinimalCover(budget, preorder)
        try:
            multiply(query, factors, cover, budget, preorder)
        except LimitReached as reached:
            stopped = stopped or reached.stop
        return list(cover) or [query], stopped


@contextmanager
def _modest(budget: Budget) -> Iterator[None]:
    cap = budget.memory_cap
    if budget.limits.memory_limit is None and budget.limits.max_rewritings is None:
        modest = resident_bytes() + UNION_MEMORY
        budget.memory_cap = min(cap or modest, modest)
    try:
        yield
    finally:
        budget.memory_cap = cap


def _is_large(factors: Sequence[Factor]) -> bool:
    sizes = [len(factor.union) for factor in factors]
    return prod(sizes) > max(LARGEST_PRODUCT, sum(sizes))


def _plain(query: Query, tops: Collection[Predicate]) -> Query | None:
    """The query with no equality and no `@top`, or None if it needs two constants to be equal."""
    normal = normal_query(query, tops)
    body = without_domain(normal.body)
    return None if body is None else Query(normal.answer, tuple(dict.fromkeys(body)))


def _ranged(query: Query, original: Query) -> Query:
    """The query in normal form again, under the original's label."""
    bound = variables(query.body)
    free = [Atom(DOMAIN, (term,)) for term in dict.fromkeys(query.answer) if term not in bound and is_variable(term)]
    return Query(query.answer, (*query.body, *free) if free else query.body, original.label, original.span)


def _finished(
    original: Query, queries: Sequence[Query], stopped: Stop | None, index: RuleIndex, budget: Budget
) -> Cover:
    if (limit := budget.limits.max_rewritings) is not None and len(queries) > limit:
        queries, stopped = queries[:limit], stopped or too_many(budget).stop
    if stopped and stopped.cause == "memory":
        stopped = stopped.within("building_union")
    if equating := index.steps(EQUALITY):
        rule = equating[0][1].rule
        stopped = Stop("equality_rule", about=(rule.label or "",), span=rule.span)
    return Cover(tuple([_ranged(query, original) for query in queries]), stopped)
