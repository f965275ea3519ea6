"""Matching literals by value, as OWL does, with rules that compare spellings.

Where a value that a body compares has several spellings, the atom is moved to a helper that holds of all of them. One
atom of each variable stays, so answers are spelled as the data is. With one spelling for each value, nothing changes.
"""

import re
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Predicate, Query, Rule, Span
from dlgp.logic.terms import Row, Term, iri, iri_text, is_literal, is_variable
from dlgp.logic.values import value_of
from dlgp.owl.datatypes import PLAIN_SPELLING, identity
from dlgp.owl.members import Position
from dlgp.owl.model import CONSTANT, HELPERS
from dlgp.owl.value_flow import ValueFlow

SAME_VALUE = Predicate(iri(HELPERS + "sameValue"), 2)
"""Two spellings of one value."""
_BY_VALUE = HELPERS + "byValue:"
_NAMES = "[<_].*"

Testing = TypeVar("Testing", Rule, Constraint, Query)


def as_written(statement: Testing) -> Testing:
    """Undoes `Spellings.matching`."""
    body = tuple(
        Atom(Predicate(iri(iri_text(name).removeprefix(_BY_VALUE)), arity), terms)
        if name.startswith(_BY_VALUE, 1)
        else Atom(Predicate(name, arity), terms)
        for (name, arity), terms in statement.body
    )
    return statement if body == statement.body else replace(statement, body=body)


def comparisons(body: Atoms, valued: Container[Term], tests: Container[Predicate]) -> dict[Term, list[int]]:
    """The literals and the variables that are compared as data values, each with the places of the atoms to move."""
    found: dict[Term, list[int]] = {}
    for place, (predicate, terms) in enumerate(body):
        if len(terms) != 2 or predicate == EQUALITY:
            continue
        if is_literal(term := terms[1]):
            is_data = predicate.name in valued or ":" in predicate.name  # RDF needs no declarations
        else:
            is_data = is_variable(term) and (predicate.name in valued or Atom(CONSTANT, (term,)) in body)
        if is_data:
            found.setdefault(term, []).append(place)
    for term, places in list(found.items()):
        others = (one for place, one in enumerate(body) if place not in places and term in one.terms)
        if is_variable(term) and all(one.predicate in tests or one.predicate == CONSTANT for one in others):
            del places[0]
    return {term: places for term, places in found.items() if places}


class Spellings:
    def __init__(self, flow: ValueFlow, valued: Container[Term], tests: Container[Predicate]) -> None:
        self._flow, self._valued, self._tests = flow, valued, tests
        self.pairs: dict[Row, None] = {}
        """The facts of `SAME_VALUE`."""
        self._moved: dict[Predicate, Predicate] = {}
        self._known: dict[Hashable, bool] = {}

    def matching(self, statement: Testing) -> Testing:
        """The statement, with a body that matches by value."""
        body = list(statement.body)
        for term, places in comparisons(statement.body, self._valued, self._tests).items():
            if is_literal(term):
                positions = [(statement.body[place].predicate, 1) for place in places]
            else:
                positions = self._flow.holders(term, statement.body)
            key = frozenset(positions), term if is_literal(term) else None
            if key not in self._known:
                self._known[key] = self._note_spellings(positions, [term] if is_literal(term) else [])
            for place in places if self._known[key] else ():
                predicate, terms = statement.body[place]
                self._moved[predicate] = Predicate(iri(_BY_VALUE + iri_text(predicate.name)), 2)
                body[place] = Atom(self._moved[predicate], terms)
        return statement if tuple(body) == statement.body else replace(statement, body=tuple(body))

    def rules(self, span: Span) -> Iterable[Rule]:
        for predicate, helper in sorted(self._moved.items()):
            stated = Atom(predicate, ("X", "Y"))
            yield Rule((Atom(helper, ("X", "Y")),), (stated,), span=span)
            yield Rule((Atom(helper, ("X", "Z")),), (stated, Atom(SAME_VALUE, ("Y", "Z"))), span=span)

    def prefixes(self, known: Mapping[str, str]) -> dict[str, str]:
        """With these, the helper of `ex:age` is written `byValue-ex:age`."""
        names = [iri_text(predicate.name) for predicate in self._moved]
        used = {prefix: space for prefix, space in known.items() if any(name.startswith(space) for name in names)}
        return {f"byValue-{prefix}".rstrip("-"): _BY_VALUE + space for prefix, space in used.items()}

    def _note_spellings(self, positions: list[Position], sought: list[Term]) -> bool:
        """Whether a value there has several; with `sought`, only that one counts."""
        origins = self._flow.with_merged(positions)
        terms = self._flow.terms(origins, PLAIN_SPELLING, lambda datatype: datatype.is_plain)
        if not sought or not re.fullmatch(PLAIN_SPELLING, sought[0]):
            terms = self._flow.terms(origins, _NAMES, lambda datatype: not datatype.name) if terms or sought else terms
        if self._flow.computed(origins):  # a computed value has the one spelling of the extended language
            from dlgp.logic.operands import operand, spelling

            terms |= {spelling(known) for term in (*terms, *sought) if (known := operand(term)) is not None}
        groups: dict[Hashable, list[Term]] = defaultdict(list)
        for term in sorted(terms.union(sought)):
            if is_literal(term) and (value := value_of(term)):
                groups[identity(value)].append(term)
        several = [group for group in groups.values() if len(group) > 1 and set(sought) <= set(group)]
        pairs = ((one, other) for group in several for one in group for other in sought or group if one != other)
        self.pairs |= dict.fromkeys(pairs)
        return bool(several)
