"""What data ranges and the values of literals add to a program. It depends on the literals of all the inputs.

The rules stay pure. A range that a body tests gets a fact for each literal that can reach it. A range that a head
concludes is checked by reading the values once, and gives a constraint only if one is outside it.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dlgp.logic.formulas import Atom, Constraint, Predicate, Query, Rule, Span, variables
from dlgp.logic.normal_form import normal_query
from dlgp.logic.program import Program
from dlgp.logic.terms import XSD, Row, Term, iri, is_literal, is_variable
from dlgp.owl.data_ranges import DataRange
from dlgp.owl.datatypes import is_built_in, sample_of, usual_spellings
from dlgp.owl.domain import backgrounds_of
from dlgp.owl.gaps import Gap, concluding
from dlgp.owl.horn import ALWAYS
from dlgp.owl.literals import SAME_VALUE, Spellings, as_written
from dlgp.owl.members import BY_VALUE, Derived, Members, Position, positions_of
from dlgp.owl.model import DIFFERENT, HELPERS, STANDARD_PREFIXES, THING, show
from dlgp.owl.unnamed_values import UnnamedValues
from dlgp.owl.value_flow import ValueFlow
from dlgp.runtime.diagnostics import Diagnostic

CASES = "rules cannot go through the values that an unnamed one may have"


class LateTest(NamedTuple):
    """A fact to conclude for each value that extended rules put at a position, if a range gives it the verdict."""

    position: Position
    data_range: DataRange
    verdict: bool
    conclusion: Predicate


class Valued(NamedTuple):
    program: Program
    queries: Sequence[Query]
    """Those given, as they must be asked."""
    gaps: Sequence[Gap] = ()
    outline: object = None
    """Equal for two results only if their computed facts are."""
    late_tests: Sequence[LateTest] = ()


class _Site(NamedTuple):
    """Where a rule puts a value that may be unnamed in a range."""

    data_range: DataRange
    positions: list[Position]
    span: Span | None


def with_values(program: Program, queries: Sequence[Query] = (), computed: Collection[Predicate] = ()) -> Valued:
    """The program is the same object if nothing is added. Extended rules conclude the `computed` predicates.

    Reading the facts may raise InputError.
    """
    backgrounds = backgrounds_of(program)
    asks_literal = any(is_literal(term) for query in queries for one in query.body for term in one.terms)
    if not any(each.ranges or each.data_properties or each.has_keys or asks_literal for each in backgrounds):
        return Valued(program, queries)
    return _DataValues(program, list(map(as_written, queries)), computed).result()


class _DataValues:
    def __init__(self, stated: Program, queries: list[Query], computed: Collection[Predicate]) -> None:
        backgrounds = backgrounds_of(stated)
        self.stated, self.program, self.queries, self.background = stated, stated.copy(), queries, backgrounds[0]
        self.ranges = {one.predicate: one for background in backgrounds for one in background.ranges}
        self.valued = {name for background in backgrounds for name in background.data_properties}
        self.background.scans.keep_only(stated.sources)
        self.flow = ValueFlow(stated, self.ranges, self.background.scans, computed)
        self.late_tests: list[LateTest] = []
        checks = [Query((), each.body) for each in stated.constraints]
        # The outline of an extended statement has atoms of equality with any number of terms.
        plain = [replace(query, body=tuple(filter(_is_well_formed, query.body))) for query in queries]
        asked = [normal_query(query, stated.tops - {THING}) for query in (*checks, *stated.queries, *plain)]
        self.testing: list[Rule | Query] = [*self.flow.rules, *asked]
        self.facts: dict[Predicate, dict[Row, None]] = {}
        self.gaps: list[Gap] = []
        self.stated_unknown: set[Position] = set()
        """Where facts give a range a blank node, or a literal that it cannot tell."""

    def result(self) -> Valued:
        program, name = self.program, self.background.name
        self._reason_on_unnamed([site for rule in self.flow.rules for site in self._check_ranges(rule)])
        tested = self._add_members()
        spellings = Spellings(self.flow, self.valued, {*self.ranges, *self.facts})
        program.rules = [*map(spellings.matching, program.rules)]
        program.constraints = [*map(spellings.matching, program.constraints)]
        program.queries = [*map(spellings.matching, program.queries)]
        queries = [*map(spellings.matching, self.queries)]
        program.rules += spellings.rules(Span(name, 1))
        if spellings.pairs:
            self.facts[SAME_VALUE] = spellings.pairs
        for predicate, rows in self.facts.items():
            # They are true whatever the inputs say, so they rest on none of them.
            source = Derived("", predicate, partial(iter, [sorted(rows)]), len(rows), label=BY_VALUE)
            program.sources.append(replace(source, name=name, parts=partial(iter, [source])))
        if program == self.stated:
            return Valued(self.stated, queries, self.gaps)
        for prefix, namespace in ({"aux": HELPERS, "xsd": XSD} | spellings.prefixes(program.prefixes)).items():
            if namespace not in program.prefixes.values():
                program.prefixes.setdefault(prefix, namespace)
        return Valued(program, queries, self.gaps, (self.facts, tested, program.constraints), self.late_tests)

    def _check_ranges(self, rule: Rule) -> Iterator[_Site]:
        for predicate, (term, *_) in rule.head:
            if data_range := self.ranges.get(predicate):
                is_invented = term in rule.existentials
                positions = self.flow.holders(term, rule.head if is_invented else rule.body)
                if self._check_range(rule, data_range, term, positions):
                    yield _Site(data_range, positions, rule.span)

    def _check_range(self, rule: Rule, data_range: DataRange, term: Term, positions: list[Position]) -> bool:
        """Refuse the literals that are outside. Returns whether there may be a value that is not known."""
        usual = usual_spellings(data_range.predicate.name)
        is_open, late = term in rule.existentials, list[Position]()
        if not is_variable(term):
            terms = {term}
        elif is_open:
            terms = set()
        else:
            origins = self.flow.origins(positions)
            terms, is_open = self.flow.terms(origins, usual, data_range.includes), origins.is_invented
            late = self.flow.computed(origins)
        verdicts = {one: self._verdict(data_range, one, rule.span) for one in sorted(terms)}
        if is_variable(term) and None in verdicts.values():
            is_open = True
            self.stated_unknown.update(positions)
        if is_open and (merged := self.flow.merged(positions)):
            others = self.flow.terms(merged, usual, data_range.includes) - terms
            verdicts |= {one: data_range.contains(one) for one in others}
            late += self.flow.computed(merged)
        if (outside := [(one,) for one, verdict in verdicts.items() if verdict is False]) or late:
            test = Atom(Predicate(iri(f"{HELPERS}outside_{data_range.title}"), 1), (term,))
            self.facts.setdefault(test.predicate, {}).update(dict.fromkeys(outside))
            self.late_tests += [LateTest(at, data_range, False, test.predicate) for at in late]
            body = (Atom(data_range.predicate, (term,)),) if term in rule.existentials else rule.body
            self._add(Constraint((*body, test), span=rule.span))
        return is_open

    def _verdict(self, data_range: DataRange, term: Term, span: Span | None) -> bool | None:
        sample, warnings = sample_of(term), self.background.warnings
        if sample.value is None and sample.datatype and is_built_in(sample.datatype):
            span = span or Span(self.background.name, 1)
            if not any(known.code == "ill-typed-literal" and known.span == span for known in warnings):
                shown = show(term, STANDARD_PREFIXES)
                message = f"the datatype of {shown} does not allow its text, so it is not checked against this range"
                warnings.append(Diagnostic("warning", "ill-typed-literal", message, span, "correct the literal"))
        return data_range.test(sample)

    def _add(self, statement: Rule | Constraint) -> None:
        if statement not in (self.program.rules if isinstance(statement, Rule) else self.program.constraints):
            self.program.add(statement)

    def _reason_on_unnamed(self, sites: list[_Site]) -> None:
        inventions = [
            (rule, (one.predicate, 1))
            for rule in self.flow.rules
            for one in rule.head
            if one.predicate.name in self.valued and len(one.terms) == 2 and one.terms[1] in rule.existentials
        ]
        done: set[Position] = set()
        for position in [*(site.positions[0] for site in sites), *(at for _, at in inventions)]:
            if position not in done:
                done |= (group := self.flow.group([position]))
                values = UnnamedValues({site.data_range: site.span for site in sites if site.positions[0] in group})
                inventors = [rule for rule, at in inventions if at in group]
                values.starts = {self._start(rule, at) for rule, at in inventions if at in group}
                if not self.stated_unknown.isdisjoint(group):
                    values.starts.add(frozenset())
                readers = [each for each in self.testing if self._note_tests(each, group, values)]
                differs = any(one.predicate == DIFFERENT for rule in inventors for one in rule.head)
                values.are_compared |= differs
                for statement in values.statements():
                    self._add(statement)
                    if isinstance(statement, Rule) and statement.equates:
                        self.flow.forced.add(statement.head[0].terms[1])
                if values.needs_cases and (inventors or readers):
                    self.gaps.append(self._gap(values, group, inventors, None if differs else readers))

    def _start(self, rule: Rule, position: Position) -> frozenset[DataRange]:
        """The ranges that the rule gives to each value that it invents there."""
        invented = [one.terms[1] for one in rule.head if one.predicate == position[0]]
        held = [{at[0] for at in positions_of(term, rule.head)} for term in invented if term in rule.existentials]
        return frozenset(self.ranges[predicate] for predicate in set.intersection(*held) if predicate in self.ranges)

    def _note_tests(self, statement: Rule | Query, group: set[Position], values: UnnamedValues) -> bool:
        """Returns whether its body asks which value is at one of the positions."""
        body, found = statement.body, False
        for predicate, terms in body:
            for index, term in enumerate(terms):
                if is_literal(term) and (predicate, index) in group:
                    values.sought[term], found = None, True
        for variable in variables(body):
            if not group.isdisjoint(holders := self.flow.holders(variable, body)):
                tests = [
                    self.ranges[predicate] for predicate, _ in positions_of(variable, body) if predicate in self.ranges
                ]
                values.tested |= dict.fromkeys(tests)
                values.are_compared |= len(holders) > 1
                found = found or bool(tests) or len(holders) > 1
        return found

    def _gap(
        self, values: UnnamedValues, group: set[Position], inventors: list[Rule], readers: list[Rule | Query] | None
    ) -> Gap:
        names = sorted(predicate.name for predicate, _ in group if predicate.name in self.valued)
        text = ", ".join(show(name, self.stated.prefixes | STANDARD_PREFIXES) for name in names)
        span = next((rule.span for rule in inventors if rule.span), Span(self.background.name, 1))
        message = f"{CASES}, so this is left out in part: the unnamed values of {text}"
        heads = [one.predicate for each in readers or () if isinstance(each, Rule) for one in each.head]
        is_check = values.may_be_empty or any(isinstance(each, Query) for each in readers or ())
        concept = concluding([] if is_check else heads)
        warning = Diagnostic("warning", "untranslated-axiom", message, span)
        return Gap(warning, [rule.body for rule in inventors] or ALWAYS, concept)

    def _add_members(self) -> dict[Predicate, set[Position]]:
        """Returns the positions whose literals each range is asked about."""
        tested: dict[Predicate, set[Position]] = {}
        written: dict[Predicate, set[Term]] = {}
        for statement in self.testing:
            for predicate, (term, *_) in statement.body:
                if predicate in self.ranges:
                    holders = self.flow.holders(term, statement.body) if is_variable(term) else []
                    tested.setdefault(predicate, set()).update(holders)
                    written.setdefault(predicate, set()).update(filter(is_literal, [term]))
        for predicate, positions in tested.items():
            origins = self.flow.with_merged(positions)
            late = self.flow.computed(origins)
            self.late_tests += [LateTest(at, self.ranges[predicate], True, predicate) for at in late]
            mentioned = {"": sorted(origins.literals | written[predicate])}
            chosen = partial(_is_member, self.ranges[predicate])
            members = Members(self.stated, mentioned, predicate, chosen, origins.positions)
            self.program.sources.append(replace(members.source(self.background.name), label=BY_VALUE))
        return tested


def _is_well_formed(one: Atom) -> bool:
    return len(one.terms) == one.predicate.arity


def _is_member(data_range: DataRange, term: Term) -> bool:
    return is_literal(term) and bool(data_range.contains(term))
