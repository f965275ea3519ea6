"""The shape of an atom or a rule: its pattern of repeated terms, with the names of its variables left out.

A large rule set has few shapes, so a test is run once for each shape, and its result is reused.
"""

from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Rule
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.logic.unifiers import unify

Shape: TypeAlias = Row
"""An atom's terms, with each variable renamed to a letter and the index of its first occurrence."""

BODY, FRONTIER, EXISTENTIAL = "B", "F", "E"


@lru_cache(maxsize=1 << 12)
def body_shape(terms: Row) -> Shape:
    return tuple([f"{BODY}{terms.index(term)}" if is_variable(term) else term for term in terms])


def head_shape(terms: Row, existentials: Container[Term]) -> Shape:
    return tuple(
        [
            f"{EXISTENTIAL if term in existentials else FRONTIER}{terms.index(term)}" if is_variable(term) else term
            for term in terms
        ]
    )


@lru_cache(maxsize=1 << 16)
def null_places(head: Shape, body: Shape) -> tuple[int, ...] | None:
    """The places at which the body atom gets new nulls from the head atom, or None if it can never match it."""
    unifier = unify(zip(head, body, strict=True))
    if unifier is None:
        return None
    images = {term: unifier.get(term, term) for term in head}
    for term, image in images.items():
        if term[0] == EXISTENTIAL and (not is_variable(image) or list(images.values()).count(image) > 1):
            return None
    return tuple([index for index, term in enumerate(head) if term[0] == EXISTENTIAL])


def signature(rules: Iterable[Rule]) -> Hashable:
    """Equal for two lists of rules only if they differ by no more than the names of their predicates."""
    numbers = {EQUALITY: 0, DOMAIN: 1}
    key: list[object] = []
    for rule in rules:
        key.append(len(rule.head))
        for predicate, terms in rule.head + rule.body:
            key.append((numbers.setdefault(predicate, len(numbers)), terms))
    return tuple(key)


def constants(atoms: Iterable[Atom]) -> list[Term]:
    return list({term: None for atom in atoms for term in atom.terms if not "A" <= term < "["})


def with_one_constant(rules: Sequence[Rule]) -> list[Rule]:
    """The rules with all their constants made one. This covers every way in which constants may turn out equal."""

    def blurred(atoms: Iterable[Atom]) -> tuple[Atom, ...]:
        return tuple(Atom(name, tuple(t if is_variable(t) else "any" for t in terms)) for name, terms in atoms)

    return [Rule(blurred(r.head), blurred(r.body)) if constants(r.head + r.body) else r for r in rules]


def without_repeats(rules: Sequence[Rule]) -> list[Rule]:
    """A body is a set of atoms, so one that is written twice is no join."""
    return [
        rule if len(body := dict.fromkeys(rule.body)) == len(rule.body) else replace(rule, body=tuple(body))
        for rule in rules
    ]


def with_explicit_domain(rules: Sequence[Rule]) -> Sequence[Rule]:
    """Equivalent rules in which `DOMAIN` is an ordinary predicate: if a body has it, each head adds its new terms."""
    if not any(atom[0] == DOMAIN for rule in rules for atom in rule.body):
        return rules
    explicit = []
    for rule in rules:
        added = tuple(Atom(DOMAIN, (term,)) for term in (*rule.existentials, *constants(rule.head)))
        explicit.append(Rule(rule.head + added, rule.body, rule.label, rule.span) if added else rule)
    return explicit
