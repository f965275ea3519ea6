"""From concepts to rules, for the ER profile (Baget et al., 2015) and for all else that is a Horn clause.

An axiom says that a concept holds of a term wherever one of some bodies does. Negative disjuncts and universal
restrictions move into the bodies, and what is left becomes the head. A helper predicate stands for a concept only where
it applies to an existential variable and is no conjunction of atoms, or where copying it would multiply the rules.

Invariant: every rule follows from the axiom, and whatever the rules do not say has its reason in `losses`. If it
can change an answer, it is among the `residues`.
"""

from collections.abc import Callable, Sequence
from itertools import combinations, count
from typing import NamedTuple, TypeAlias

from dlgp.formats.rdf.vocabulary import OWL
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Predicate, atom
from dlgp.logic.terms import Term, iri
from dlgp.owl.concepts import BOTTOM, MAX_SUCCESSORS, Concept, Constructor, Role, disjunction
from dlgp.owl.model import DIFFERENT, HELPERS, THING, digest

Bodies: TypeAlias = Sequence[Atoms]
"""Alternatives. With none, nothing follows."""

ALWAYS: Bodies = ((),)
MAX_BODIES = 16

DISJUNCTION = "rules cannot conclude a disjunction"
NEGATION = "rules cannot test for a complement, a universal restriction or a maximum"
COUNTING = "rules cannot count distinct successors beyond one"
MANY_SUCCESSORS = f"a minimum above {MAX_SUCCESSORS} is lowered to that"
ALL_VALUES = "rules cannot range over all data values"

_TOP_OBJECT, _TOP_DATA = iri(OWL + "topObjectProperty"), iri(OWL + "topDataProperty")
_BOTTOMS = iri(OWL + "bottomObjectProperty"), iri(OWL + "bottomDataProperty")
SPECIAL_PROPERTIES = frozenset((_TOP_OBJECT, _TOP_DATA, *_BOTTOMS))


class Residue(NamedTuple):
    """A concept that holds wherever a body does, though no rule says so."""

    bodies: Bodies
    term: Term
    """Empty if the concept only tells which predicates would get facts."""
    concept: Concept


class Clausifier:
    """Collects the rules of one axiom, each as a head (None for a constraint) and a body."""

    def __init__(self, fingerprint: Callable[[], str]) -> None:
        self.rules: list[tuple[Atoms | None, Atoms]] = []
        self.losses: dict[str, None] = {}
        self.residues: list[Residue] = []
        self.invented: set[Term] = set()
        """The properties that were given an unnamed value."""
        self._fingerprint = fingerprint
        self._numbers = count()
        self._defined: set[Term] = set()

    def scratch(self) -> "Clausifier":
        """Another for the same document, whose rules are not wanted."""
        return Clausifier(self._fingerprint)

    def variable(self) -> Term:
        return f"V{next(self._numbers)}"

    def helper(self, kind: str, meaning: str) -> Term:
        """A name made from what it means, so that two ontologies share a helper only if they mean the same by it."""
        return iri(f"{HELPERS}{kind}_{self._hash(meaning)}")

    def conclude(self, head: Sequence[Atom] | None, bodies: Bodies) -> None:
        if head is None or head:
            self.rules += [(None if head is None else tuple(head), body) for body in bodies]

    def entail(self, bodies: Bodies, term: Term, concept: Concept) -> None:
        """State that the concept holds of the term wherever a body does."""
        if bodies:
            self.conclude(self.head(concept, term, bodies), bodies)

    def head(self, concept: Concept, term: Term, bodies: Bodies | None) -> list[Atom] | None:
        """Atoms that put the term in the concept, or None if it is empty. `bodies` is None for an unnamed term."""
        form = concept.form
        if concept is BOTTOM:
            return None
        if form is Constructor.AND:
            atoms = []
            for part in concept.parts:
                if (more := self.head(part, term, bodies)) is None:
                    return None
                atoms += more
            return atoms
        if form is Constructor.AT_LEAST:
            return self._successors(concept, term)
        if form is Constructor.SELF:
            return self.link(concept.role, term, term)
        if form in (Constructor.CLASS, Constructor.NOMINAL):
            return [_test(concept, term)]
        if bodies is None:
            return self._by_helper(concept, term)
        self._constrain(bodies, term, concept)
        return []

    def violations(self, concept: Concept, term: Term) -> Bodies:
        """Bodies that show the term to be outside the concept. They are all of the ways if it is `negative`."""
        form = concept.form
        if form is Constructor.NOT:
            atomic = concept.parts[0]
            return self.linked(atomic.role, term, term) if atomic.form is Constructor.SELF else [(_test(atomic, term),)]
        if form is Constructor.AND:
            return [body for part in concept.parts for body in self.violations(part, term)]
        if form is Constructor.OR:
            bodies = ALWAYS
            for part in concept.parts:
                bodies = self.join(bodies, self.violations(part, term), term)
            return bodies
        if form is Constructor.ALL_BUT and concept.count == 0:
            successor = self.variable()
            edges = self.linked(concept.role, term, successor)
            return self.join(edges, self.violations(concept.parts[0], successor), successor)
        self.losses[COUNTING if form is Constructor.ALL_BUT else NEGATION] = None
        return []

    def join(self, left: Bodies, right: Bodies, term: Term) -> Bodies:
        """The conjunction of two disjunctions, where `right` shares no variable with the rest but `term`."""
        if len(left) > 1 and len(right) > 1 and len(left) * len(right) > MAX_BODIES:
            named = atom(self.helper("union", repr((term, right))), term)
            self.conclude([named], right)
            right = [(named,)]
        return [first + second for first in left for second in right]

    def link(self, via: Role, source: Term, target: Term) -> list[Atom] | None:
        """A head that relates two terms."""
        if via.name in SPECIAL_PROPERTIES:
            return None if via.name in _BOTTOMS else []
        return [Atom(Predicate(via.name, 2), (target, source) if via.inverse else (source, target))]

    def linked(self, via: Role, source: Term, target: Term) -> Bodies:
        """The bodies that say that two terms are related."""
        if via.name == _TOP_OBJECT:
            return [(Atom(THING, (source,)), Atom(THING, (target,)))]
        if via.name == _TOP_DATA:
            self.losses[ALL_VALUES] = None
            self.residues.append(Residue(ALWAYS, "", BOTTOM))
        atoms = self.link(via, source, target)
        return [tuple(atoms)] if atoms else []

    def _constrain(self, bodies: Bodies, term: Term, concept: Concept) -> None:
        """Entail a complement, a union, a universal restriction or a maximum."""
        if concept.form is Constructor.NOT:
            self.conclude(None, self.join(bodies, self.violations(concept, term), term))
        elif concept.form is Constructor.OR:
            self._clause(bodies, term, concept.parts)
        elif concept.count == 0:
            successor = self.variable()
            self.entail(
                self.join(bodies, self.linked(concept.role, term, successor), term), successor, concept.parts[0]
            )
        elif concept.count == 1:
            if not concept.parts[0].negative:
                self.residues.append(Residue(bodies, term, concept))
            first, second = self.variable(), self.variable()
            for successor in first, second:
                bodies = self.join(bodies, self.linked(concept.role, term, successor), term)
                bodies = self.join(bodies, self.violations(concept.parts[0], successor), successor)
            self.conclude([Atom(EQUALITY, (first, second))], bodies)
        else:
            self.losses[COUNTING] = None
            self.residues.append(Residue(bodies, term, concept))

    def _clause(self, bodies: Bodies, term: Term, disjuncts: Sequence[Concept]) -> None:
        """The last disjunct that bodies cannot refute is the conclusion."""
        positive = [part for part in disjuncts if not part.negative]
        conclusion = positive[-1] if positive else BOTTOM
        if len(positive) > 1:
            self.losses[DISJUNCTION] = None
        for part in disjuncts:
            if part.negative and bodies:
                bodies = self.join(bodies, self.violations(part, term), term)
        if len(positive) > 1 and bodies:
            self.residues.append(Residue(bodies, term, disjunction(positive)))
        for part in positive[:-1]:
            if bodies:
                bodies = self.join(bodies, self.violations(part, term), term)
        self.entail(bodies, term, conclusion)

    def _successors(self, concept: Concept, term: Term) -> list[Atom] | None:
        if concept.count > MAX_SUCCESSORS:
            self.losses[MANY_SUCCESSORS] = None
        filler = concept.parts[0]
        successors = [self.variable() for _ in range(min(concept.count, MAX_SUCCESSORS))]
        shared = len(successors) > 1 and _has_successors(filler)
        if filler.form is not Constructor.NOMINAL:
            self.invented.add(concept.name)
        atoms = []
        for successor in successors:
            edge = self.link(concept.role, term, successor)
            inside = self._by_helper(filler, successor) if shared else self.head(filler, successor, None)
            if edge is None or inside is None:
                return None
            atoms += edge + inside
        return atoms + [Atom(DIFFERENT, pair) for pair in combinations(successors, 2)]

    def _by_helper(self, concept: Concept, term: Term) -> list[Atom]:
        name = self.helper("class", self.digest(concept))
        if name not in self._defined:
            known, member = len(self.rules) + len(self.residues), self.variable()
            self.entail([(atom(name, member),)], member, concept)
            if len(self.rules) + len(self.residues) == known:
                return []
            self._defined.add(name)
        return [atom(name, term)]

    def digest(self, concept: Concept) -> str:
        if not concept.digest:
            parts = [self.digest(part) for part in concept.parts]
            concept.digest = self._hash(repr((concept.form.name, *concept.role, concept.count, parts)))
        return concept.digest

    def _hash(self, text: str) -> str:
        if "'_:" in text:  # an anonymous individual means something in its own document only
            text += self._fingerprint()
        return digest(text)


def _test(atomic: Concept, term: Term) -> Atom:
    if atomic.form is Constructor.NOMINAL:
        return Atom(EQUALITY, (term, atomic.name))
    return Atom(Predicate(atomic.name, 1), (term,))


def _has_successors(concept: Concept) -> bool:
    parts = concept.parts if concept.form is Constructor.AND else (concept,)
    return any(part.form is Constructor.AT_LEAST for part in parts)
