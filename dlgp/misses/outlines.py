"""An outline is a query or a rule in one form, whether it is plain or extended."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, Rule
from dlgp.logic.graphs import reachable
from dlgp.logic.terms import Term, is_variable

if TYPE_CHECKING:
    from dlgp.logic.extended import Assignment, Comparison, ExtendedQuery, ExtendedRule

Written: TypeAlias = "Rule | Query | ExtendedRule | ExtendedQuery"
Place: TypeAlias = tuple[Predicate, int]


class Outline(NamedTuple):
    """A query has the head `answer_predicate`, and an atom that names its columns has a predicate of its own."""

    written: Written
    head: Atoms
    body: Atoms
    tests: "tuple[Comparison | Assignment, ...]" = ()
    tested: tuple[Term, ...] = ()
    """The variables and constants of the tests."""
    negations: "tuple[Outline, ...]" = ()
    totals: tuple[tuple[Term, tuple[Term, ...]], ...] = ()
    """The variable that stands for each aggregate, with its arguments."""

    def parts(self) -> "Iterator[Outline]":
        """Itself, and the negations at any depth."""
        yield self
        for negation in self.negations:
            yield from negation.parts()

    def atoms(self) -> list[Atom]:
        """Those of the body, negated or not."""
        return [atom for part in self.parts() for atom in part.body]


def answer_predicate(number: int, arity: int) -> Predicate:
    return Predicate(f"_answer{number}", arity)


def watched_places(outlines: Sequence[Outline], queries: int) -> tuple[set[Place], set[Place]]:
    """The places whose terms are compared with others, and those whose terms reach an answer."""
    sources: dict[Place, list[Place]] = {}
    compared: set[Place] = set()
    for outline in outlines:
        places: dict[Term, list[Place]] = {}
        for predicate, terms in outline.atoms():
            for at, term in enumerate(terms):
                places.setdefault(term, []).append((predicate, at))
        tested = {term for part in outline.parts() for term in part.tested}
        for term, found in places.items():
            if len(found) > 1 or term in tested or not is_variable(term):
                compared.update(found)
        for predicate, terms in outline.head:
            for at, term in enumerate(terms):
                if term in places:
                    sources.setdefault((predicate, at), []).extend(places[term])
    answers = [(one.head[0].predicate, at) for one in outlines[:queries] for at in range(len(one.head[0].terms))]
    return reachable(compared, sources), reachable(answers, sources)


def constants_of(outlines: Sequence[Outline]) -> set[Term]:
    parts = [part for outline in outlines for part in outline.parts()]
    terms = {term for part in parts for atom in part.head + part.body for term in atom.terms}
    return {term for term in terms.union(*(part.tested for part in parts)) if not is_variable(term)}
