"""The trusted facts: those at or above the threshold, each with the highest confidence that an input gives it.

Names that trusted facts state to be equal are one thing to the constraints, so checks read each fact's *image*, in
which every name is replaced by the representative of its class.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress

from dlgp.chase.equality import Clash, Classes
from dlgp.context.inputs import Inputs
from dlgp.context.tables import Intermediates, Table, pattern, weight, weighted, whole
from dlgp.context.trust import Trust, file_of
from dlgp.engines.selection import Selection
from dlgp.engines.store_protocol import StoredEquality
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Term


class Equalities:
    """The trusted equalities between constants."""

    def __init__(self, program: Program, trust: Trust) -> None:
        self.classes = Classes()
        self.by_level: dict[Term, list[Fact]] = {}
        for left, right, fact in program.equalities():
            level = fact.confidence if isinstance(fact, StoredEquality) else trust.of(file_of(fact))
            if level >= trust.least:
                self.by_level.setdefault(level, []).append(
                    Fact((Atom(EQUALITY, (left, right)),), fact.label, fact.span)
                )
                with suppress(Clash):  # the reasoner reports it
                    self.classes.unite([(left, right)])


class Trusted:
    def __init__(self, tables: Intermediates, inputs: Inputs, trust: Trust, classes: Classes) -> None:
        self.tables = tables
        self.inputs = inputs
        self.trust = trust
        self.classes = classes
        self.stated: dict[Predicate, Table] = {}
        self.images: dict[Predicate, Table] = {}
        self._links: dict[Predicate, Table] = {}
        """Tables that pair each stated fact with its image."""

    @property
    def held(self) -> Collection[Table]:
        return [*self.stated.values(), *self.images.values(), *self._links.values()]

    def require(self, predicates: Iterable[Predicate]) -> None:
        missing = sorted(set(predicates) - self.images.keys())
        self.inputs.load(missing, self.trust)
        for predicate in missing:
            clauses = [clause for _, clause in self.inputs.clauses(predicate, self.trust)]
            self.stated[predicate] = self.images[predicate] = self.tables.best(predicate.arity, clauses)
        if self.classes and missing:
            names = self.tables.new(2, sorted(self.classes.replacements().items()))
            for predicate in missing:
                self._represent(predicate, names)

    def behind(self, predicate: Predicate, images: Table) -> Table:
        """The stated facts whose images are in a weighted table, each no more confident than its image."""
        if not self.classes:
            return images
        terms, image = pattern(predicate.arity), pattern(predicate.arity, "R")
        body = weighted(self._links[predicate], terms + image), weighted(images, image, 1)
        return self.tables.best(predicate.arity, [Selection(terms, body, (weight(), weight(1)))])

    def _represent(self, predicate: Predicate, names: Table) -> None:
        tables, arity = self.tables, predicate.arity
        terms, image = pattern(arity), pattern(arity, "R")
        replaced = tables.plain(1, [Selection(("X",), (Atom(names, ("X", "Y")),))])
        links = tables.best(2 * arity, [whole(self.stated[predicate])._replace(output=terms + terms)])
        for term in image:
            link = Selection(terms + image, (weighted(links, terms + image),), (weight(),))
            renamed = link._replace(
                output=tuple("Y" if other == term else other for other in link.output),
                body=(*link.body, Atom(names, (term, "Y"))),
            )
            links = tables.best(2 * arity, [renamed, link._replace(unless=(Atom(replaced, (term,)),))])
        self._links[predicate] = links
        self.images[predicate] = tables.best(arity, [Selection(image, (weighted(links, terms + image),), (weight(),))])
