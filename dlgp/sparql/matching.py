"""The conjunctive queries that give a SPARQL query its matches.

A basic pattern is cut into tables, whose join is its solutions. Each holds the matches of one atom, its guard, that
also satisfy the atoms with no other variable. So no table is larger than one predicate's facts, and since every
variable is an answer variable, none matches an invented null.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from dlgp.formats.rdf.encoding import SAME_AS, TRIPLE
from dlgp.formats.sparql.conjunctive import atoms_of, is_atomic
from dlgp.formats.sparql.tree import (
    BasicPattern,
    Binding,
    Exists,
    GroupPattern,
    PathOperation,
    Projection,
    PropertyPath,
    SetFunction,
    SidePattern,
    SparqlExpression,
    SparqlQuery,
    TriplePattern,
    UnionPattern,
    in_scope,
    operands,
)
from dlgp.logic.formulas import EQUALITY, Atom, Query, Span, substitute, variables
from dlgp.logic.rdf_terms import TYPE, decode_term
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.sparql.class_patterns import class_patterns
from dlgp.sparql.vocabulary import GraphVocabulary

_START, _VERB, _END = "PathStart", "PathProperty", "PathEnd"


class Match(NamedTuple):
    """A query, and the row of a table that each of its answers makes."""

    query: Query
    row: Row
    unequal: tuple[tuple[Term, Term], ...] = ()
    """Pairs of terms that must differ."""

    def rows(self, answers: Sequence[Row]) -> Sequence[Row]:
        found = self.query.answer
        if self.row == found and not self.unequal:
            return answers
        fixed = tuple([term for term in (*self.row, *sum(self.unequal, ())) if term not in found])
        place = (found + fixed).index
        rows = [answer + fixed for answer in answers]
        for left, right in (map(place, pair) for pair in self.unequal):
            rows = [row for row in rows if row[left] != row[right]]
        columns = [map(itemgetter(place(term)), rows) for term in self.row]
        return list(zip(*columns, strict=True)) if columns else [()] * len(rows)


@dataclass(eq=False)
class MatchTable:
    variables: tuple[Term, ...]
    matches: list[Match]


class Repetition(NamedTuple):
    """A pattern whose path has `*`, `+` or `?`."""

    pattern: TriplePattern
    edges: Mapping[PropertyPath, MatchTable]
    """The pairs of each single step."""
    nodes: MatchTable | None
    """All the terms of the graph, if the path may be empty and nothing else binds one of its ends."""


PatternStep: TypeAlias = MatchTable | Repetition


class Matching:
    """`vocabulary` is what a variable for a class or a property ranges over."""

    def __init__(self, query: SparqlQuery, vocabulary: GraphVocabulary) -> None:
        self.steps: dict[BasicPattern, list[PatternStep]] = {}
        self.tables: list[MatchTable] = []
        self.named: list[Query] = []
        """The queries about predicates that the text names."""
        self.open_patterns: list[TriplePattern] = []
        """Those that may match any property."""
        self._as_triples, self._vocabulary = query.triples, vocabulary
        self._visible = query.visible
        self._select(query.select)

    def queries(self) -> list[Query]:
        return list(dict.fromkeys(match.query for table in self.tables for match in table.matches))

    def rows(self, answers: Mapping[Query, Sequence[Row]]) -> dict[MatchTable, Sequence[Row]]:
        """The distinct rows of each table."""
        found: dict[MatchTable, Sequence[Row]] = {}
        for table in self.tables:
            parts = [match.rows(answers[match.query]) for match in table.matches]
            is_plain = len(parts) == 1 and table.matches[0].row == table.matches[0].query.answer
            found[table] = parts[0] if is_plain else list(dict.fromkeys(row for part in parts for row in part))
        return found

    def _select(self, select: Projection) -> None:
        self._group(select.where, set())
        for expression in select.expressions:
            self._tests(expression, set())

    def _group(self, group: GroupPattern, outer: set[Term]) -> None:
        """Solutions are only kept if they bind the `outer` variables to terms that are in a table."""
        before: set[Term] = set()
        joined = outer.union(*map(_anchors, group.elements))
        for element in group.elements:
            match element:
                case BasicPattern():
                    self.steps[element] = list(self._steps(element.triples, joined))
                case GroupPattern():
                    self._group(element, joined)
                case UnionPattern():
                    for branch in element.branches:
                        self._group(branch, joined)
                case SidePattern():
                    self._group(element.group, before)
                case Projection():
                    self._select(element)
                case Binding():
                    self._tests(element.expression, before)
            before |= _anchors(element)
        for condition in group.filters:
            self._tests(condition, before)

    def _tests(self, expression: SparqlExpression, bound: set[Term]) -> None:
        for part in operands(expression):
            if isinstance(part, Exists):
                self._group(part.group, bound)
            elif isinstance(part, SetFunction) and part.arguments:
                self._tests(part.arguments[0], bound)

    def _steps(self, patterns: Sequence[TriplePattern], anchors: set[Term]) -> Iterator[PatternStep]:
        if self._vocabulary.has_ontology and not self._as_triples:
            expressions, patterns = class_patterns(patterns, self._visible)
            for (subject, _, _, span), bodies in expressions:
                row: Row = (subject,) if is_variable(subject) else ()
                self.named += (queries := [Query(row, body, span=span) for body in bodies])
                yield self._table(row, [Match(query, row) for query in queries])
        atomic = [pattern for pattern in patterns if is_atomic(pattern, self._as_triples)]
        atoms = list(dict.fromkeys(atoms_of(atomic, self._as_triples)))
        guards: list[set[Term]] = []
        for atom in sorted(atoms, key=lambda one: -len(variables([one]))):
            answer = variables([atom])
            if not any(guard.issuperset(answer) for guard in guards):
                guards.append(set(answer))
                self.named.append(query := Query(answer, _guarded(atoms, answer), span=atomic[0].span))
                yield self._table(answer, [Match(query, answer)])
        for pattern in patterns:
            subject, verb, value, span = pattern
            if isinstance(verb, PathOperation) and verb.operator != "!":
                yield self._repetition(pattern, anchors)
            elif not is_atomic(pattern, self._as_triples):
                row = tuple(dict.fromkeys(in_scope(BasicPattern([pattern]))))
                ends = {subject, value} - {verb} if verb != TYPE else {subject} - {value}
                tests = [atom for atom in _guarded(atoms, ends) if atom.predicate != EQUALITY]
                yield self._table(row, list(self._open_matches(subject, verb, value, span, row, tests)))

    def _repetition(self, pattern: TriplePattern, anchors: set[Term]) -> Repetition:
        subject, path, value, span = pattern
        edges, pair = {}, (_START, _END)
        for step in dict.fromkeys(_single_steps(path)):
            if is_atomic(edge := TriplePattern(_START, step, _END, span), self._as_triples):
                self.named.append(query := Query(pair, tuple(atoms_of([edge], self._as_triples)), span=span))
                edges[step] = self._table(pair, [Match(query, pair)])
            else:
                edges[step] = self._table(pair, list(self._open_matches(*edge, pair)))
        if not may_be_empty(path) or any(not is_variable(end) or end in anchors for end in (subject, value)):
            return Repetition(pattern, edges, None)
        matches = [match for end in pair for match in self._open_matches(_START, _VERB, _END, span, (end,))]
        return Repetition(pattern, edges, self._table((subject,), matches))

    def _open_matches(
        self, subject: Term, verb: PropertyPath, value: Term, span: Span, row: Row, tests: Sequence[Atom] = ()
    ) -> Iterator[Match]:
        """Those of a pattern with a variable for a class or a property, or with a list of excluded properties."""
        excluded = [] if isinstance(verb, str) else [decode_term(str(name)) for name in verb.parts]
        if not isinstance(verb, str):
            verb = next(name for name in (_VERB, _VERB + "1", _VERB + "2") if name not in (subject, value))
        subject, verb, value = map(decode_term, (subject, verb, value))
        if self._as_triples:
            body = (Atom(TRIPLE, (subject, verb, value)), *tests)
            yield Match(Query(variables(body), body, span=span), row, tuple([(verb, name) for name in excluded]))
            return
        if verb != TYPE:
            self.open_patterns.append(TriplePattern(subject, verb, value, span))
        for predicate in self._vocabulary.between(subject, value):
            name = SAME_AS if predicate == EQUALITY else predicate.name
            wanted = [(verb, TYPE), (value, name)] if predicate.arity == 1 else [(verb, name)]
            chosen = {term: constant for term, constant in wanted if is_variable(term)}
            if wanted[0][1] in excluded or any(chosen.get(term, term) != constant for term, constant in wanted):
                continue
            body = substitute([Atom(predicate, (subject, value)[: predicate.arity]), *tests], chosen)
            unequal = ((body[0].terms[0], body[0].terms[1]),) if predicate == EQUALITY else ()
            yield Match(Query(variables(body), body), tuple([chosen.get(term, term) for term in row]), unequal)

    def _table(self, columns: tuple[Term, ...], matches: list[Match]) -> MatchTable:
        self.tables.append(table := MatchTable(columns, matches))
        return table


def may_be_empty(path: PropertyPath) -> bool:
    if isinstance(path, str) or path.operator == "!":
        return False
    return path.operator in "*?" or (all if path.operator == "/" else any)(map(may_be_empty, path.parts))


def _single_steps(path: PropertyPath) -> Iterator[PropertyPath]:
    if isinstance(path, str) or path.operator == "!":
        yield path
    else:
        for part in path.parts:
            yield from _single_steps(part)


def _guarded(atoms: Sequence[Atom], guard: Collection[Term]) -> tuple[Atom, ...]:
    return tuple([atom for atom in atoms if all(variable in guard for variable in variables([atom]))])


def _anchors(element: object) -> set[Term]:
    """Variables that each of its solutions binds to a term of some table."""
    if not isinstance(element, BasicPattern):
        return set()
    solid = [pattern for pattern in element.triples if not may_be_empty(pattern.verb)]
    return {end for pattern in solid for end in (pattern.subject, pattern.value) if is_variable(end)}
