"""Where the gap between OWL's literals and dlgp's can show: OWL compares values, and a join compares spellings."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator

from dlgp.formats.rdf.vocabulary import OWL, RDF
from dlgp.logic.formulas import Constraint, Predicate, Rule
from dlgp.logic.program import Program
from dlgp.logic.terms import LANG_STRING, XSD, XSD_STRING, Term, is_literal, literal_parts

_ONE_SPELLING = {XSD_STRING, LANG_STRING, XSD + "anyURI"}


def loose_comparisons(program: Program, data_properties: Container[Term]) -> Iterator[Rule | Constraint]:
    """The statements that compare data values, of which one in the program has other spellings."""
    values = None
    statements: list[Rule | Constraint] = [*program.rules, *program.constraints]
    for statement in statements:
        if not (joined := joined_properties(statement, data_properties)):
            continue
        values = values or Values(program)
        stated = [term for one in statement.body for term in one.terms if is_literal(term)]
        if any(map(_has_other_spellings, stated)) or any(map(values.is_loose, joined)):
            yield statement


def joined_properties(statement: Rule | Constraint, data_properties: Container[Term]) -> set[Predicate]:
    """The properties whose values the statement matches with something."""
    valued = [one for one in statement.body if len(one.terms) == 2 and one.predicate.name in data_properties]
    if not valued:
        return set()
    uses = Counter(one.terms[1] for one in valued)
    return {one.predicate for one in valued if uses[one.terms[1]] > 1 or is_literal(one.terms[1])}


class Values:
    """What kinds of literal reach each property, from its facts and through the rules."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._loose: dict[Predicate, bool] = {}
        self._feeders: dict[Predicate, set[Predicate]] = {}
        self._stated: dict[Predicate, list[Term]] = {}
        for rule in program.rules:
            for predicate, terms in rule.head:
                self._stated.setdefault(predicate, []).append(terms[-1])
                feeders = self._feeders.setdefault(predicate, set())
                feeders.update(one.predicate for one in rule.body if one.terms[1:] == terms[-1:])
        for fact in program.facts:
            for predicate, terms in fact.atoms:
                self._stated.setdefault(predicate, []).append(terms[-1])

    def is_loose(self, predicate: Predicate) -> bool:
        """Whether a join may miss a value."""
        if predicate not in self._loose:
            self._loose[predicate] = any(map(_has_other_spellings, self._values(predicate)))
        return self._loose[predicate]

    def _values(self, predicate: Predicate) -> Iterable[Term]:
        reached, stack = {predicate}, [predicate]
        while stack:
            new = self._feeders.get(stack.pop(), set()) - reached
            reached |= new
            stack += new
        for one in reached:
            yield from self._stated.get(one, ())
        for source in self._program.sources:
            for _, rows in source.batches(reached, ""):
                yield from (row[-1] for row in rows)


def _has_other_spellings(term: Term) -> bool:
    """False for the usual spelling of a string, an integer or a truth value, and for what OWL gives no value."""
    if not is_literal(term) or term[-1] == '"' or re.fullmatch(r"0|-?[1-9][0-9]*|true|false", term):
        return False
    lexical, datatype, _ = literal_parts(term)
    if datatype in (XSD + "date", XSD + "gYear"):
        return lexical.endswith("Z") or ":" in lexical  # only a time zone can be written in two ways
    return datatype not in _ONE_SPELLING and datatype.startswith((XSD, OWL, RDF))
