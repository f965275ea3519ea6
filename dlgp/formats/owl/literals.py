"""Where the gap between OWL's literals and dlgp's can show: OWL compares values, and a join compares spellings."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator

from dlgp.formats.owl.vocabulary import OWL, RDF
from dlgp.logic.formulas import EQUALITY, Atom, Constraint, Predicate, Rule
from dlgp.logic.program import Program
from dlgp.logic.terms import LANG_STRING, XSD, XSD_STRING, Term, is_literal, literal, literal_parts

_ONE_SPELLING = {XSD_STRING, LANG_STRING, XSD + "anyURI", XSD + "date", XSD + "gYear"}
_INEXACT_IN_EQUALITY = {OWL + "rational", RDF + "XMLLiteral"}
_INEXACT_IN_EQUALITY |= {XSD + name for name in ("float", "hexBinary", "base64Binary", "dateTimeStamp")}


def owl_literal(lexical: str, datatype: str = "", language: str = "") -> Term:
    """A literal of RDF or OWL, where `rdf:PlainLiteral` and an empty language are other ways to write a string."""
    if datatype == LANG_STRING:
        datatype = ""
    elif datatype == RDF + "PlainLiteral":
        if not language and (tagged := re.fullmatch(r"(.*)@([A-Za-z]{2,3}(?:-[A-Za-z0-9]+)*|)", lexical, re.DOTALL)):
            lexical, language = tagged.groups()
        datatype = ""
    return literal(lexical, datatype or XSD_STRING, language)


def loose_comparisons(program: Program, data_properties: Container[Term]) -> Iterator[Rule | Constraint]:
    """The statements that compare data values, of which one in the program has other spellings."""
    values = None
    statements: list[Rule | Constraint] = [*program.rules, *program.constraints]
    for statement in statements:
        joined, equated = _compared(statement, data_properties)
        if not joined and not equated:
            continue
        values = values or Values(program)
        stated = [term for one in statement.body for term in one.terms if is_literal(term)]
        if (
            any(map(_has_other_spellings, stated))
            or any(values.kinds(one.predicate)[0] for one in joined)
            or any(values.kinds(one.predicate)[1] for one in equated)
        ):
            yield statement


def joined_properties(statement: Rule | Constraint, data_properties: Container[Term]) -> set[Predicate]:
    """The properties whose values the statement matches with something."""
    return {one.predicate for one in _compared(statement, data_properties)[0]}


def _compared(statement: Rule | Constraint, data_properties: Container[Term]) -> tuple[list[Atom], list[Atom]]:
    """The body atoms whose values are matched with something, and those whose values are made equal."""
    valued = [one for one in statement.body if len(one.terms) == 2 and one.predicate.name in data_properties]
    if not valued:
        return [], []
    uses = Counter(one.terms[1] for one in valued)
    head = statement.head if isinstance(statement, Rule) else ()
    equated = {term for one in head if one.predicate == EQUALITY for term in one.terms}
    return (
        [one for one in valued if uses[one.terms[1]] > 1 or is_literal(one.terms[1])],
        [one for one in valued if one.terms[1] in equated],
    )


class Values:
    """What kinds of literal reach each property, from its facts and through the rules."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._kinds: dict[Predicate, tuple[bool, bool]] = {}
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

    def kinds(self, predicate: Predicate) -> tuple[bool, bool]:
        """Whether a join may miss a value, and whether equality may misjudge one."""
        if predicate not in self._kinds:
            loose = {literal_parts(term).datatype for term in self._values(predicate) if _has_other_spellings(term)}
            self._kinds[predicate] = bool(loose), not loose.isdisjoint(_INEXACT_IN_EQUALITY)
        return self._kinds[predicate]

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
    datatype = literal_parts(term).datatype
    return datatype not in _ONE_SPELLING and datatype.startswith((XSD, OWL, RDF))
