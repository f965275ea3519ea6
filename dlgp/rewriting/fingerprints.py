"""Cheap tests that rule out a homomorphism between two queries.

Invariant: if one query maps into another, answer to answer, the bits of its fingerprint are among the other's.
"""

from itertools import combinations

from dlgp.logic.formulas import Atom, Query
from dlgp.logic.terms import Term, is_variable

_JOIN_BITS = 1021
_LEVEL_BITS = 8191
_EVERYTHING = -1


def joins(query: Query) -> int:
    """A bit set of the query's joins: the pairs of positions, in its atoms or its answer, that hold the same term."""
    places: dict[Term, set[int]] = {}
    for predicate, terms in (*query.body, (None, query.answer)):
        for position, term in enumerate(terms):
            if term not in places:
                places[term] = set() if is_variable(term) else {hash(term)}
            places[term].add(hash((predicate, position)))
    bits = 0
    for shared in places.values():
        for first, second in combinations(shared, 2):
            bits |= 1 << first * second % _JOIN_BITS
    return bits


def levels(query: Query) -> int:
    """A bit for each predicate, constant and answer term that is linked to the first answer term, at its level.

    That term has level 0, and each term of an atom is one level above the term before it. This tells apart the long
    paths that recursive rules make, which all have the same joins. If some term gets two levels, nothing is ruled out.
    """
    if not query.answer:
        return _EVERYTHING
    occurrences: dict[Term, list[tuple[Atom, int]]] = {}
    for atom in query.body:
        for position, term in enumerate(atom.terms):
            occurrences.setdefault(term, []).append((atom, position))
    level, pending = {query.answer[0]: 0}, [query.answer[0]]
    marks: set[tuple[object, int]] = set()
    for reached in pending:
        for (predicate, terms), position in occurrences.get(reached, ()):
            marks.add((predicate, first := level[reached] - position))
            for height, term in enumerate(terms, first):
                if term not in level:
                    level[term] = height
                    pending.append(term)
                elif level[term] != height:
                    return _EVERYTHING
    marks.update((term, height) for term, height in level.items() if not is_variable(term))
    marks.update((place, level[term]) for place, term in enumerate(query.answer) if term in level)
    return sum({1 << (hash((mark,)) + height) % _LEVEL_BITS for mark, height in marks})
