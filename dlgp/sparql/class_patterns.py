"""Class expressions in patterns, such as `?x a [ owl:onProperty :p ; owl:someValuesFrom :C ]`.

An expression that a rule's body could test becomes a union of conjunctive queries. Its inner variables are existential,
so they match invented individuals too. Any other expression stays a list of patterns about axioms.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from itertools import chain, count, product
from math import prod
from typing import NamedTuple

from dlgp.formats.rdf.vocabulary import OWL, RDF
from dlgp.formats.sparql.tree import TriplePattern
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, atom
from dlgp.logic.rdf_terms import TYPE, decode_term
from dlgp.logic.terms import XSD, Term, iri, is_literal, is_variable, literal_parts
from dlgp.owl.model import LITERAL, MAX_DEPTH, THING

MAX_BODIES = 256
_NIL, _KINDS = iri(RDF + "nil"), (iri(OWL + "Class"), iri(OWL + "Restriction"))


class ClassPattern(NamedTuple):
    pattern: TriplePattern
    bodies: list[Atoms]
    """Its subject is in the class where one of them holds."""


class _Untestable(Exception):
    """The patterns are no class expression that a body can test."""


def class_patterns(
    patterns: Sequence[TriplePattern], visible: Container[Term]
) -> tuple[list[ClassPattern], list[TriplePattern]]:
    """Also returns the other patterns. `visible` are the variables that are no blank nodes."""
    found, rest = [], list(patterns)
    for pattern in patterns:
        if pattern.verb == TYPE and is_variable(pattern.value) and pattern in rest:
            reader = _ClassReader(rest, visible)
            try:
                bodies = reader.bodies(pattern.value, decode_term(pattern.subject), 0)
            except _Untestable:
                continue
            others = [one for one in rest if one is not pattern and one.subject not in reader.nodes]
            if pattern.subject not in reader.nodes and reader.nodes.isdisjoint(one.value for one in others):
                rest = others
                found.append(ClassPattern(pattern, bodies))
    return found, rest


class _ClassReader:
    def __init__(self, patterns: Iterable[TriplePattern], visible: Container[Term]) -> None:
        self.nodes: set[Term] = set()
        """The blank nodes that were read."""
        self._visible, self._numbers = visible, count()
        self._about: dict[Term, list[TriplePattern]] = defaultdict(list)
        for pattern in patterns:
            self._about[pattern.subject].append(pattern)

    def bodies(self, expression: Term, subject: Term, depth: int) -> list[Atoms]:
        if not is_variable(expression):
            if is_literal(expression) or expression.startswith(XSD, 1):
                raise _Untestable
            is_any = depth and expression in (THING.name, LITERAL)
            return [() if is_any else (atom(decode_term(expression), subject),)]
        if depth > MAX_DEPTH:
            raise _Untestable
        match self._parts(expression):
            case {"intersectionOf": members, **others} if not others:
                parts = [self.bodies(one, subject, depth) for one in self._list(members)]
                if not parts or prod(map(len, parts)) > MAX_BODIES:
                    raise _Untestable
                return [tuple(chain.from_iterable(each)) for each in product(*parts)]
            case {"unionOf": members, **others} if not others:
                return [body for one in self._list(members) for body in self.bodies(one, subject, depth)]
            case {"oneOf": members, **others} if not others:
                return [(Atom(EQUALITY, (subject, _constant(one))),) for one in self._list(members)]
            case {"onProperty": via, "hasValue": value, **others} if not others:
                return [(self._edge(via, subject, _constant(value)),)]
            case {"onProperty": via, **others}:
                edge = self._edge(via, subject, successor := f"Some{next(self._numbers)}_{expression}")
                return [(edge, *body) for body in self.bodies(_filler(others), successor, depth + 1)]
        raise _Untestable

    def _edge(self, via: Term, source: Term, target: Term) -> Atom:
        if is_variable(via):
            parts = self._parts(via)
            if list(parts) != ["inverseOf"]:
                raise _Untestable
            via, source, target = parts["inverseOf"], target, source
        return atom(_constant(via), source, target)

    def _list(self, cell: Term) -> list[Term]:
        members = []
        while cell != _NIL:
            if sorted(parts := self._parts(cell)) != ["first", "rest"]:
                raise _Untestable
            members.append(parts["first"])
            cell = parts["rest"]
        return members

    def _parts(self, node: Term) -> dict[str, Term]:
        """By the local names of their properties. A node is read once, so no cycle is followed."""
        if not is_variable(node) or node in self._visible or node in self.nodes:
            raise _Untestable
        self.nodes.add(node)
        parts: dict[str, Term] = {}
        for _, verb, value, _ in self._about[node]:
            if verb != TYPE or value not in _KINDS:
                is_reserved = isinstance(verb, str) and verb.startswith((OWL, RDF), 1)
                if not is_reserved or parts.setdefault(str(verb)[:-1].rpartition("#")[2], value) != value:
                    raise _Untestable
        return parts


def _filler(parts: dict[str, Term]) -> Term:
    """Of a restriction that asks for one successor."""
    if list(parts) == ["someValuesFrom"]:
        return parts["someValuesFrom"]
    for names in ["minCardinality"], ["minQualifiedCardinality", "onClass"]:
        if sorted(parts) == names and is_literal(least := parts[names[0]]) and literal_parts(least).lexical == "1":
            return parts.get("onClass", THING.name)
    raise _Untestable


def _constant(term: Term) -> Term:
    if is_variable(term):
        raise _Untestable
    return decode_term(term)
