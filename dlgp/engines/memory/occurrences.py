"""The facts in which each term occurs, so that a merge visits only those that it changes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from dlgp.engines.memory.relation import Relation
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Row, Term


class Occurrences:
    def __init__(self, relations: Mapping[Predicate, Relation]) -> None:
        self._relations = relations
        self._facts: defaultdict[Term, list[tuple[Predicate, Row]]] = defaultdict(list)
        self._arrived: list[tuple[Predicate, Collection[Row]]] = [
            (predicate, relation.tail(0)) for predicate, relation in relations.items()
        ]

    def note(self, predicate: Predicate, rows: Collection[Row]) -> None:
        """Take note of new facts. They are indexed at the next merge, if there is one."""
        self._arrived.append((predicate, rows))

    def pop(self, terms: Iterable[Term]) -> dict[Predicate, set[Row]]:
        """The facts that hold one of the terms, which the caller is about to remove."""
        facts = self._facts
        while self._arrived:
            predicate, rows = self._arrived.pop()
            for row in rows:
                fact = predicate, row
                for term in row:
                    facts[term].append(fact)
        found: dict[Predicate, set[Row]] = {}
        for term in terms:
            for predicate, row in facts.pop(term, ()):
                if row in self._relations[predicate].members:
                    found.setdefault(predicate, set()).add(row)
        return found
