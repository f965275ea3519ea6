"""The Horn consequences of a union on the right: what its members have in common, and the one that is not ruled out."""

from dataclasses import dataclass, field
from functools import cache

from dlgp.logic.formulas import Atom, Atoms, Predicate, atom, substitute, variables
from dlgp.logic.terms import Term, is_null
from dlgp.owl.concepts import Concept, Constructor, at_least, disjunction
from dlgp.owl.descriptions import SUBJECT, Describer, Description
from dlgp.owl.horn import Bodies, Clausifier, Residue
from dlgp.owl.model import words_of

MAX_MEMBERS = 16
"""Ruling out costs an atom for each pair of members."""


@dataclass(eq=False)
class OpenUnion:
    """A `Residue` that is a union. Its rules go to the `clauses` of its axiom."""

    residue: Residue
    clauses: Clausifier
    members: dict[Concept, Description] = field(default_factory=dict)
    """Those that can have an individual, each with what is known of it."""
    common: set[Atom] = field(default_factory=set)
    choices: frozenset[Predicate] | None = None
    """The classes that choosing a member can add to, if each that would break a disjointness is ruled out."""

    def conclude_common(self, known: Describer) -> None:
        """It may be called again, when more is known."""
        bodies, term, concept = self.residue
        described = ((member, self._described(member, known)) for member in concept.parts)
        self.members = {member: found for member, found in described if found}
        about_subject = [set(filter(_is_about_subject, found.atoms)) for found in self.members.values()]
        common = set.intersection(*about_subject) if about_subject else set()
        new, self.common = common - self.common, common | self.common
        for body in bodies if new else ():
            implied = known.superclasses(one.predicate for one in body if one.terms == (term,))
            head: list[Atom] = []
            for one in sorted(new, key=lambda one: (-len(known.superclasses([one.predicate])), one)):
                if one.predicate not in implied:
                    head.append(one)
                    implied |= known.superclasses([one.predicate]) if len(one.terms) == 1 else set()
            self.clauses.conclude(substitute(head, {SUBJECT: term}), [body])

    def settled(self) -> Concept | None:
        """A concept with no union at its top that means the same, given the other axioms."""
        if len(self.members) < 2:
            return disjunction(self.members)
        return next((member for member in self.members if _class_atom(member) in self.common), None)

    def conclude_remaining(self, known: Describer, defined: set[tuple[Term, Atoms]]) -> None:
        """`defined` has the helpers' rules so far, which all the unions of a member share."""
        bodies, term, _ = self.residue
        clauses, members = self.clauses, list(self.members)
        if all(member.form is Constructor.AT_LEAST and member.role == members[0].role for member in members):
            clauses.entail(bodies, term, at_least(1, members[0].role, disjunction(one.parts[0] for one in members)))
        named = [one for member in members if (one := _class_atom(member))]
        # Where a member already holds, there is nothing to conclude.
        reasons = {
            member: [body for body in found.exclusions if set(body).isdisjoint(named)]
            for member, found in self.members.items()
        }
        unrefuted = [member for member in members if not reasons[member]]
        if len(unrefuted) < 2 and len(members) > MAX_MEMBERS:
            return
        ruled_out = cache(lambda member: self._ruled_out(member, reasons[member], term, defined))
        for kept in () if len(unrefuted) > 1 else unrefuted or members:
            if not _invents_outsider(kept):
                where = bodies
                for other in members:
                    if other is not kept:
                        where = clauses.join(where, ruled_out(other), term)
                clauses.entail(where, term, kept)
        if len(named) == len(members):
            classes = known.superclasses(one.predicate for one in named)
            self.choices = frozenset(classes - {one.predicate for one in self.common})

    def _described(self, member: Concept, known: Describer) -> Description | None:
        if (atoms := self.clauses.scratch().head(member, SUBJECT, None)) is None:
            return None
        description = known.description(tuple(atoms))
        return None if () in description.exclusions else description

    def _ruled_out(self, member: Concept, reasons: list[Atoms], term: Term, defined: set[tuple[Term, Atoms]]) -> Bodies:
        clauses = self.clauses

        def about(subject: Term) -> Bodies:
            fresh = ({name: clauses.variable() for name in variables(body)} for body in reasons)
            return [substitute(body, names | {SUBJECT: subject}) for body, names in zip(reasons, fresh, strict=True)]

        if len(reasons) == 1:
            return about(term)
        kind = f"not_{words_of(member.name)}" if member.form in (Constructor.CLASS, Constructor.NOMINAL) else "not"
        name, subject = clauses.helper(kind, clauses.digest(member)), clauses.variable()
        reasons = [body for body in reasons if (name, body) not in defined]
        defined.update((name, body) for body in reasons)
        clauses.conclude([atom(name, subject)], about(subject))
        return [(atom(name, term),)]


def _class_atom(member: Concept) -> Atom | None:
    return atom(member.name, SUBJECT) if member.form is Constructor.CLASS else None


def _is_about_subject(one: Atom) -> bool:
    return set(filter(is_null, one.terms)) == {SUBJECT}


def _invents_outsider(member: Concept) -> bool:
    """As `only` on the left would. Such a successor answers next to nothing, and can make the chase endless."""
    return member.form is Constructor.AT_LEAST and member.parts[0].negative and bool(member.parts[0].parts)
