"""Piece-unifiers, after König, Leclère, Mugnier and Thomazo (Semantic Web Journal, 2015).

Invariant: a class of terms that holds an existential variable holds no other term of the rule, no constant, no answer
variable and no variable that occurs outside the piece. Answer variables may still merge with each other or a constant.
"""

from collections import deque
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, Rule, substitute, variables
from dlgp.logic.homomorphism import unlimited
from dlgp.logic.terms import Row, Term, is_variable

Equations: TypeAlias = tuple[tuple[Term, Term], ...]
Offers: TypeAlias = Callable[[Predicate], Sequence[tuple[Row, Equations]]]
"""The atoms of a predicate that a head provides: their terms, each with what must be equal for it to be provided."""


class PieceUnifier(NamedTuple):
    piece: Atoms
    """The atoms of the query that are unified with the head."""
    rule: Rule
    """The rule, renamed apart from the query. For an aggregated unifier, the conjunction of one copy for each piece."""
    substitution: dict[Term, Term]
    """Idempotent, on the variables of both."""

    @property
    def head(self) -> Atoms:
        """The atoms of the rule's head that the piece is unified with."""
        image = substitute(self.piece, self.substitution)
        return tuple([atom for atom in self.rule.head if atom.substitute(self.substitution) in image])

    @property
    def partition(self) -> list[set[Term]]:
        """The terms of the piece and of `head`, in classes of those that are made equal."""
        classes: dict[Term, set[Term]] = {}
        for atom in self.piece + self.head:
            for term in atom.terms:
                classes.setdefault(self.substitution.get(term, term), set()).add(term)
        return list(classes.values())


def unify(equations: Iterable[tuple[Term, Term]], start: Mapping[Term, Term] | None = None) -> dict[Term, Term] | None:
    """The most general unifier that extends `start`, or None. Of two variables, the left one stays."""
    parent = dict(start or ())
    for left, right in equations:
        while left in parent:
            left = parent[left]
        while right in parent:
            right = parent[right]
        if left != right:
            if "A" <= right < "[":
                parent[right] = left
            elif "A" <= left < "[":
                parent[left] = right
            else:
                return None
    for term, root in parent.items():
        while root in parent:
            root = parent[term] = parent[root]
    return parent


def rename_apart(rule: Rule, taken: Container[Term]) -> Rule:
    """The rule, with none of the taken variables."""
    own = variables(rule.body + rule.head)
    renaming: dict[Term, Term] = {}
    number = 0
    for variable in own:
        if variable in taken:
            while (fresh := f"V{number}") in taken or fresh in own:
                number += 1
            renaming[variable] = fresh
            number += 1
    if not renaming:
        return rule
    return Rule(substitute(rule.head, renaming), substitute(rule.body, renaming), rule.label, rule.span)


def head_offers(head: Atoms) -> Offers:
    """The default: a query atom may unify with each head atom of its predicate, with no extra equalities."""
    return lambda predicate: [(atom.terms, ()) for atom in head if atom.predicate == predicate]


def single_pieces(
    query: Query,
    offers: Offers,
    existentials: Collection[Term],
    head_terms: Collection[Term],
    check: Callable[[], None] = unlimited,
) -> Iterator[tuple[frozenset[int], dict[Term, Term]]]:
    """Each piece (as indexes into the query's body) with its unifier, for a head that shares no variable with it.

    A piece grows from its first atom, by taking in the atoms that hold a variable unified with an existential one.
    """
    body = query.body
    for first, seed in enumerate(body):
        if not offers(seed.predicate):
            continue
        pending: list[tuple[frozenset[int], int, dict[Term, Term]]] = [(frozenset(), first, {})]
        while pending:
            check()
            piece, index, partial = pending.pop()
            piece |= {index}
            for terms, conditions in offers(body[index].predicate):
                unifier = unify((*zip(body[index].terms, terms, strict=True), *conditions), partial)
                if unifier is None:
                    continue
                glued = {unifier.get(variable, variable) for variable in existentials}
                if len(glued) < len(existentials) or not all(map(is_variable, glued)):
                    continue
                if any(unifier.get(t, t) in glued for t in (*query.answer, *head_terms) if t not in existentials):
                    continue
                missing = _first_glued(body, piece, unifier, glued) if glued else None
                if missing is None:
                    yield piece, unifier
                elif missing > first:
                    pending.append((piece, missing, unifier))


def piece_unifiers(query: Query, rule: Rule, check: Callable[[], None] = unlimited) -> Iterator[PieceUnifier]:
    """The most general single-piece unifiers of the query with the rule. Equality is an ordinary predicate here."""
    rule = rename_apart(rule, {*query.answer, *variables(query.body)})
    for piece, unifier in single_pieces(query, head_offers(rule.head), rule.existentials, rule.frontier, check):
        yield PieceUnifier(tuple([query.body[index] for index in sorted(piece)]), rule, unifier)


def aggregated_unifiers(query: Query, rule: Rule, check: Callable[[], None] = unlimited) -> Iterator[PieceUnifier]:
    """The single-piece unifiers, and each compatible set of them with disjoint pieces, taken as one unifier."""
    singles = list(piece_unifiers(query, rule, check))
    pending = deque((unifier, index + 1) for index, unifier in enumerate(singles))
    while pending:
        unifier, start = pending.popleft()
        yield unifier
        check()
        pending += extensions(query, unifier, singles, start)


def extensions(
    query: Query, unifier: PieceUnifier, singles: Sequence[PieceUnifier], start: int
) -> Iterator[tuple[PieceUnifier, int]]:
    """The unifier aggregated with each compatible one of `singles[start:]`, and the index that follows that one."""
    piece, rule, substitution = unifier
    taken = {*query.answer, *variables(query.body + rule.body + rule.head)}
    for following, other in enumerate(singles[start:], start + 1):
        if set(piece).isdisjoint(other.piece):
            copy = rename_apart(other.rule, taken)
            own, renamed = (variables(one.body + one.head) for one in (other.rule, copy))
            names = dict(zip(own, renamed, strict=True))
            equations = [(names.get(root, root), names.get(term, term)) for term, root in other.substitution.items()]
            if (joined := unify(equations, substitution)) is not None:
                both = Rule(rule.head + copy.head, rule.body + copy.body, rule.label, rule.span)
                yield PieceUnifier(piece + other.piece, both, joined), following


def direct_rewriting(query: Query, unifier: PieceUnifier) -> Query:
    """The query with the rule's body in place of the piece."""
    piece, rule, substitution = unifier
    place = query.body.index(piece[0])
    atoms = [atom for atom in query.body[:place] if atom not in piece]
    atoms += rule.body
    atoms += [atom for atom in query.body[place + 1 :] if atom not in piece]
    answer = tuple([substitution.get(term, term) for term in query.answer])
    moved = substitution.keys()
    body = {atom if moved.isdisjoint(atom.terms) else atom.substitute(substitution): None for atom in atoms}
    return Query(answer, tuple(body), query.label, query.span)


def _first_glued(
    body: Sequence[Atom], piece: Container[int], unifier: Mapping[Term, Term], glued: set[Term]
) -> int | None:
    for index, atom in enumerate(body):
        if index not in piece:
            for term in atom.terms:
                if unifier.get(term, term) in glued:
                    return index
    return None
