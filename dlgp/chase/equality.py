"""Equality by rewriting: the terms made equal form a class, and facts only hold each class's representative.

A literal represents its class if it can, one of known value first, then a name, then a null. So a clash always shows
between representatives.
"""

from collections.abc import Iterable, Iterator
from itertools import product

from dlgp.logic.formulas import EQUALITY, Atoms, Query, Rule, substitute
from dlgp.logic.terms import Row, Term, is_literal, is_null


class Clash(Exception):
    """Two constants that cannot be equal were about to be. The arguments are those two."""


class Classes:
    """A union-find over terms."""

    def __init__(self, una: bool = False) -> None:
        self._una = una
        self._parent: dict[Term, Term] = {}
        self._names: dict[Term, list[Term]] = {}  # only for the classes with several constants

    def __bool__(self) -> bool:
        return bool(self._parent)

    @property
    def has_synonyms(self) -> bool:
        return bool(self._names)

    def find(self, term: Term) -> Term:
        root = term
        while root in self._parent:
            root = self._parent[root]
        while term != root:
            self._parent[term], term = root, self._parent[term]
        return root

    def unite(self, pairs: Iterable[Row]) -> dict[Term, Term]:
        """Make each pair equal. Returns the representatives that gave way, each with its successor."""
        replaced = []
        for pair in pairs:
            kept, other = self.find(pair[0]), self.find(pair[1])
            if kept == other:
                continue
            if _rank(other) < _rank(kept):
                kept, other = other, kept
            if is_literal(other):
                from dlgp.logic.values import value_of

                if value_of(kept) is None and value_of(other) is not None:
                    kept, other = other, kept
            if not is_null(other):
                self._unite_names(kept, other)
            self._parent[other] = kept
            replaced.append(other)
        return {term: self.find(term) for term in replaced}

    def replacements(self) -> dict[Term, Term]:
        return {term: self.find(term) for term in list(self._parent)}

    def synonyms(self) -> Iterator[tuple[Term, Term]]:
        """Each representative with each other constant of its class."""
        return ((root, name) for root, names in sorted(self._names.items()) for name in sorted(names) if name != root)

    def expand(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Each name is an answer wherever its representative is."""
        for row in rows:
            yield from product(*[self._names.get(term) or (term,) for term in row])

    def query(self, query: Query) -> Query | None:
        """The query over representatives; None if it tests an equality that does not hold."""
        body = self._body(query.body)
        return None if body is None else Query(tuple(map(self.find, query.answer)), body, query.label, query.span)

    def rule(self, rule: Rule) -> Rule | None:
        """The rule over representatives; None while its body tests an equality that does not hold."""
        body = self._body(rule.body)
        if body is rule.body and not self._names:
            return rule
        return None if body is None else Rule(self._atoms(rule.head), body, rule.label, rule.span)

    def _atoms(self, atoms: Atoms) -> Atoms:
        if not self._names:
            return atoms
        return substitute(atoms, {term: self.find(term) for atom in atoms for term in atom.terms})

    def _body(self, atoms: Atoms) -> Atoms | None:
        atoms = self._atoms(atoms)
        if not (tests := [terms for predicate, terms in atoms if predicate == EQUALITY]):
            return atoms
        if any(left != right for left, right in tests):
            return None
        return tuple(atom for atom in atoms if atom.predicate != EQUALITY)

    def _unite_names(self, kept: Term, other: Term) -> None:
        if is_literal(other):
            from dlgp.logic.values import known_to_differ, same_value

            if known_to_differ(kept, other) or (self._una and not same_value(kept, other)):
                raise Clash(kept, other)
        elif self._una:
            raise Clash(kept, other)
        fewer, more = sorted((self._names.pop(term, [term]) for term in (kept, other)), key=len)
        more += fewer
        self._names[kept] = more


def _rank(term: Term) -> tuple[int, int, Term]:
    """Shorter nulls are older, and keeping those rewrites fewer facts in later rounds."""
    return 2 if is_null(term) else 0 if is_literal(term) else 1, len(term), term
