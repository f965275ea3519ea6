"""PURE: breadth-first rewriting with aggregated single-piece unifiers, keeping a minimal cover.

After König, Leclère, Mugnier and Thomazo (Semantic Web Journal, 2015). With a preorder that is not trivial, the
unifiers and homomorphisms are those of PUREc, and the cover is the pivotal one.

Pruning with single-piece unifiers alone loses rewritings, and aggregating them in all ways is exponential. So a unifier
is aggregated further only when pruning may have lost something. Map a query into the chase, and count its atoms that
rest on the last rule application that it uses. Rewriting a piece of them lowers that count, and so does passing to a
more general query, unless that folds two of its atoms onto one that is counted.

Invariant: each rewriting met is explored, or subsumed with no such fold by one that is, or aggregated further.
Queries here have no `DOMAIN` atoms, so an answer variable may be missing from the body.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, partial
from itertools import count

from dlgp.logic.formulas import Predicate, Query, substitute, variables
from dlgp.logic.terms import Term, is_variable
from dlgp.logic.unifiers import PieceUnifier, direct_rewriting, extensions, single_pieces
from dlgp.rewriting.cover import MinimalCover, too_many
from dlgp.rewriting.index import RULE_MARK, PieceRule
from dlgp.rewriting.preorder import Preorder
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop


class Pure:
    def __init__(self, preorder: Preorder) -> None:
        self.preorder = preorder
        self._steps: dict[Predicate, dict[int, PieceRule]] = {}

    def explore(self, query: Query, cover: MinimalCover, budget: Budget) -> Iterator[None]:
        """Fill the cover, pausing after each rewriting so that several searches can take turns."""
        cover.add(query)
        explored = 0
        for done in count():
            cover.enforce_limit()
            fresh, explored = range(explored, len(cover.arrivals)), len(cover.arrivals)
            if not fresh:
                return
            budget.status = f"rewriting: step {done + 1}, {len(cover):,} queries"
            admit = partial(_refuse, cover, done) if done == budget.limits.max_rounds else cover.add
            for place in fresh:
                member, evictor = cover.arrivals[place], cover.evictors.get(place)
                if evictor is None or self.preorder.folded(evictor, member, budget.check):
                    for _ in self._rewrite(member, admit, budget.check):
                        if cover.overflowing:
                            raise too_many(budget)
                        yield

    def _rewrite(
        self, query: Query, admit: Callable[[Query], Query | None], check: Callable[[], None]
    ) -> Iterator[None]:
        """Offer each direct rewriting to `admit`, which returns the query that subsumes it, if any."""
        admitted: set[Hashable] = set()
        for singles in self._unifiers(query, check):
            pending = deque((unifier, index + 1) for index, unifier in enumerate(singles))
            while pending:
                unifier, start = pending.popleft()
                rewriting = direct_rewriting(query, unifier)
                form = _up_to_renaming(rewriting) if len(singles) > 1 else None
                if form is not None and form in admitted:  # as when a path grows at each of its atoms
                    check()
                    continue
                rewriting = _unmarked(rewriting)
                if (wider := admit(rewriting)) is None:
                    admitted.add(form)
                elif start < len(singles):
                    folded = {atom.predicate for atom in self.preorder.folded(wider, rewriting, check)}
                    if any(atom.predicate in folded for other in singles[start:] for atom in other.piece):
                        pending += extensions(query, unifier, singles, start)
                yield

    def _unifiers(self, query: Query, check: Callable[[], None]) -> Iterator[list[PieceUnifier]]:
        """The single-piece ≼-unifiers with each rule."""
        steps: dict[int, PieceRule] = {}
        for predicate in dict.fromkeys(atom.predicate for atom in query.body):
            steps |= self._steps_for(predicate, check)
        for rule, existentials, frontier in steps.values():
            offers = cache(partial(self.preorder.offers, rule.head, check=check))
            yield [
                PieceUnifier(tuple([query.body[index] for index in sorted(piece)]), rule, substitution)
                for piece, substitution in single_pieces(query, offers, existentials, frontier, check)
            ]

    def _steps_for(self, predicate: Predicate, check: Callable[[], None]) -> dict[int, PieceRule]:
        """The rules whose head may provide the predicate, by identity: hashing a rule is slow."""
        if predicate not in self._steps:
            found: dict[int, PieceRule] = {}
            for lower in self.preorder.below(predicate, check):
                check()
                found.update((id(step), step) for _, step in self.preorder.index.steps(lower))
            self._steps[predicate] = found
        return self._steps[predicate]


def fresh_variables(taken: Sequence[Term]) -> Iterator[Term]:
    avoided = set(taken)
    return (name for number in count() if (name := f"V{number}") not in avoided)


def _refuse(cover: MinimalCover, rounds: int, query: Query) -> Query:
    """Stands for `cover.add` past the last round, which only tells whether the cover is complete."""
    if (wider := cover.subsumer(query)) is None:
        raise LimitReached(Stop("rounds", rounds))
    return wider


def _up_to_renaming(query: Query) -> Hashable:
    terms = [*query.answer, *[term for atom in query.body for term in atom.terms]]
    numbers = {term: number if is_variable(term) else term for number, term in enumerate(dict.fromkeys(terms))}
    return *[atom.predicate for atom in query.body], *map(numbers.__getitem__, terms)


def _unmarked(query: Query) -> Query:
    """The query, with ordinary names for the variables that a rule brought in."""
    names = variables(query.body) + query.answer
    if marked := [name for name in dict.fromkeys(names) if name[-1] == RULE_MARK]:
        renaming = dict(zip(marked, fresh_variables(names), strict=False))
        return Query(tuple([renaming.get(term, term) for term in query.answer]), substitute(query.body, renaming))
    return query
