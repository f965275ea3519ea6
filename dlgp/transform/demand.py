"""Which rows of the tables some queries can need: top-down evaluation, with a set of values for each variable.

It is the query-subquery method of Vieille, on sets in place of tuples. An atom is asked with what is known of its
arguments, and answers with what they can be. A table is asked in its own SQL, and if few rows come back, their keys
narrow the atoms that follow. Nulls count as Skolem terms. No rule may read `@top`.

Terms that equalities may merge stand for one another, so a set that admits one of them is widened to admit all.

Invariant: on the rows that were asked for, each predicate has the same facts within each pattern that it was asked
with as it has on the whole tables. That holds under `not` and aggregates too.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count, product
from math import prod
from typing import NamedTuple

from dlgp.logic.arithmetic import TooLarge, Undefined
from dlgp.logic.extended import (
    Aggregate,
    Argument,
    Assignment,
    Comparison,
    Expression,
    Literals,
    Negation,
    arguments_of,
    is_identity,
    subexpressions,
    variables_in,
)
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.functions import BUILT_IN, evaluate
from dlgp.logic.mapping_functions import DataError
from dlgp.logic.tables import ANY_NULL, Cell, IriTemplate, Restriction, TableRead
from dlgp.logic.terms import Row, Term, is_literal, is_variable
from dlgp.runtime.limits import Budget
from dlgp.transform.natural_values import texts_of
from dlgp.transform.table_atoms import template_of
from dlgp.transform.value_sets import ANYTHING, MOST_KEYS, Pattern, ValueSet, iris_of, is_one_to_one, just, keys_of

MOST_PATTERNS = 24
"""A predicate that is asked with more patterns than this, as in a long recursion, is wanted whole."""
MOST_ROUNDS = 16
MOST_NESTED = 2
"""How deep the semi-joins that are sent to a database may nest."""
SMALL_FILE = 10_000
"""A file or frame of no more rows is read whole, so that work on it can be kept for other queries."""
_MIRRORED = {"==": "==", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

Question = tuple[Predicate, Pattern]


class VariableValues(dict[Term, ValueSet]):
    """What each variable can be."""

    def __init__(self, merged: ValueSet, given: Mapping[Term, ValueSet] = {}) -> None:
        super().__init__(given)
        self._merged = merged

    def widened(self, values: ValueSet) -> ValueSet:
        merged = self._merged
        return values if merged.is_empty or values.meet(merged).is_empty else values.join(merged)


class Producer(NamedTuple):
    """One atom of a rule's head, with the body in normal form."""

    arguments: tuple[Argument, ...]
    literals: Literals


class Supplies(NamedTuple):
    """Where each predicate's facts come from."""

    producers: Mapping[Predicate, Sequence[Producer]]
    reads: Mapping[Predicate, Sequence[TableRead]]
    stated: Callable[[Predicate], Sequence[Row] | None]
    """Its other facts, or None if they are many or may not be looked at."""
    size: Callable[[Predicate], float]
    """The rows of the largest table that it rests on."""
    probes: bool
    """Whether the tables may be looked at."""


class Demand:
    def __init__(self, supplies: Supplies, budget: Budget, merged: ValueSet, *, outline: bool = False) -> None:
        """An `outline` asks for each predicate whole, and reads no large table: it tells what a position can hold."""
        self._supplies, self._budget = supplies, budget
        self._outline = None if outline else Demand(supplies, budget, merged, outline=True)
        self.merged = merged
        """The terms that equalities may merge. If `settle` adds to them, its other findings do not hold."""
        self._bindings = partial(VariableValues, merged)
        self._answers: dict[Predicate, dict[Pattern, Pattern | None]] = {}
        self._open: set[Question] = set()
        self._assumed: dict[Question, Pattern | None] | None = {}
        """What a recursion gets for a question that is still open. With None, it gets all that it asked for."""
        self._relied_on: set[Question] = set()
        self.asked: dict[TableRead, dict[TableRead, None]] = {}
        """For each read, the restricted forms of it that are needed."""
        self.rows: dict[TableRead, list[Row] | None] = {}
        """Those of the reads that were tried. None if they are many."""

    def settle(self, goals: Sequence[Producer], equalities: Sequence[Producer] = ()) -> None:
        """Ask in rounds, until each recursion gives no more than was assumed of it. A goal's arguments are answers."""
        if self._outline:
            self._outline.settle(())
        for rounds in count(1):
            self._answers, self.asked, self._relied_on = {}, {}, set()
            for predicate in () if self._outline else self._supplies.producers:
                self._ask(predicate, (ANYTHING,) * predicate.arity)
            for answer, literals in goals:
                known = self._bindings().widened(ValueSet(known=True))
                self._match(literals, {term: known for term in answer if isinstance(term, str)})
            for sides, literals in equalities:
                if (found := self._match(literals, {})) is not None:
                    for side in sides:
                        self.merged = self.merged.join(_values(found, side) if isinstance(side, str) else ANYTHING)
            if (assumed := self._assumed) is None:
                return
            grown = {key: _union([assumed.get(key), self._answers[key[0]][key[1]]]) for key in self._relied_on}
            if all(assumed.get(key) == found for key, found in grown.items()):
                return
            self._assumed = assumed | grown if rounds < MOST_ROUNDS else None

    def _ask(self, predicate: Predicate, wanted: Pattern) -> Pattern | None:
        """What the facts within the pattern hold, or None if there are none."""
        self._budget.check_time()
        answers, whole = self._answers.setdefault(predicate, {}), (ANYTHING,) * predicate.arity
        if wanted not in answers and (self._outline is None or len(answers) >= MOST_PATTERNS):
            wanted = whole
        if (question := (predicate, wanted)) in self._open:
            self._relied_on.add(question)
        elif wanted not in answers:
            answers[wanted] = wanted if self._assumed is None else self._assumed.get(question)
            self._open.add(question)
            found = [self._stated(predicate, wanted)]
            found += [self._read(read, wanted) for read in self._supplies.reads.get(predicate, ())]
            found += [self._derive(producer, wanted) for producer in self._supplies.producers.get(predicate, ())]
            self._open.remove(question)
            answers[wanted] = _union(found)
        return answers[wanted]

    def _stated(self, predicate: Predicate, wanted: Pattern) -> Pattern | None:
        return wanted if (rows := self._supplies.stated(predicate)) is None else _within(rows, wanted)

    def _derive(self, producer: Producer, wanted: Pattern) -> Pattern | None:
        arguments, literals = producer
        in_body, bindings = variables_in(arguments_of(Negation(literals))), self._bindings()
        aggregates = any(isinstance(one, Aggregate) for one in arguments)
        for argument, values in zip(arguments, wanted, strict=True):
            if isinstance(argument, str):
                if is_variable(argument) and argument not in in_body:
                    values = values.meet(bindings.widened(just([ANY_NULL])))
                if not _narrow(bindings, argument, values):
                    return None
        if (found := self._match(literals, bindings)) is None:
            return wanted if aggregates else None  # a count of nothing is 0
        return tuple(_values(found, one) if isinstance(one, str) else ANYTHING for one in arguments)

    def _match(self, literals: Literals, given: Mapping[Term, ValueSet]) -> VariableValues | None:
        bindings = self._bindings(given)
        atoms = [one for one in literals if isinstance(one, Atom) and not is_identity(one)]
        for predicate, terms in atoms if self._outline else ():
            assert self._outline
            if not _narrow_all(bindings, terms, self._outline._ask(predicate, (ANYTHING,) * predicate.arity)):
                return None
        while _propagate(literals, bindings):
            if not atoms:
                for one in literals:
                    if isinstance(one, Negation) and self._outline:
                        self._match(one.literals, bindings)
                return bindings
            atoms.remove(atom := min(atoms, key=lambda one: self._cost(one, bindings)))
            found = self._ask(atom.predicate, tuple(_values(bindings, term) for term in atom.terms))
            if not _narrow_all(bindings, atom.terms, found):
                break
        return None

    def _cost(self, atom: Atom, bindings: VariableValues) -> tuple[int, float]:
        sets, size = [_values(bindings, term) for term in atom.terms], self._supplies.size(atom.predicate)
        if counts := [len(keys) for one in sets if (keys := one.texts if one.terms is None else one.terms)]:
            return 0, min(counts)
        return 1 if size <= MOST_KEYS else 2 if any(one.tests or one.among for one in sets) else 3, size

    def _read(self, whole: TableRead, wanted: Pattern) -> Pattern | None:
        if (restrictions := _restrictions(whole, wanted)) is None:
            return None
        read = whole if is_small_file(whole) else replace(whole, restrictions=restrictions)
        self.asked.setdefault(whole, {})[read] = None
        if read not in self.rows and self._may_try(read):
            self.rows[read] = read.host.first_rows(read, MOST_KEYS)
        if (rows := self.rows.get(read)) is not None:
            return _within(rows, wanted)
        links = bool(restrictions) and read.host.is_store and _depth(read) < MOST_NESTED
        return tuple(
            (iris_of(one.text) if isinstance(one, IriTemplate) else ValueSet(known=read.typed))._replace(
                among=frozenset([(read, one)] if links and one else ())
            )
            for one in read.outputs
        )

    def _may_try(self, read: TableRead) -> bool:
        if self._outline is None:
            return self._supplies.probes and is_small_file(read)
        is_small = all((table.size or 0) <= MOST_KEYS for table in read.tables)
        return self._supplies.probes and (is_small or bool(read.restrictions))


def is_small_file(read: TableRead) -> bool:
    return not read.host.is_store and (read.tables[0].size or 0) <= SMALL_FILE


def _values(bindings: VariableValues, term: Term) -> ValueSet:
    return bindings.get(term, ANYTHING) if is_variable(term) else bindings.widened(just([term]))


def _narrow(bindings: VariableValues, term: Term, values: ValueSet) -> bool:
    """Returns whether a value is left."""
    left = _values(bindings, term).meet(bindings.widened(values))
    if is_variable(term):
        bindings[term] = left
    return not left.is_empty


def _narrow_all(bindings: VariableValues, terms: Iterable[Expression], pattern: Pattern | None) -> bool:
    if pattern is None:
        return False
    return all(_narrow(bindings, term, one) for term, one in zip(terms, pattern, strict=True) if isinstance(term, str))


def _union(patterns: Iterable[Pattern | None]) -> Pattern | None:
    found = None
    for pattern in patterns:
        if pattern is not None:
            found = pattern if found is None else tuple(map(ValueSet.join, found, pattern))
    return found


def _within(rows: Sequence[Row], wanted: Pattern) -> Pattern | None:
    """The columns of the rows that fit the pattern."""
    for place, values in enumerate(wanted):
        if values != ANYTHING and (kept := just(row[place] for row in rows).meet(values).terms) is not None:
            rows = [row for row in rows if (ANY_NULL if row[place][0] == "_" else row[place]) in kept]
    return tuple(map(just, zip(*rows, strict=True))) if rows else None


def _propagate(literals: Literals, bindings: VariableValues) -> bool:
    """Narrow by the identities, assignments and tests. Returns whether a match is still possible."""
    sides: list[tuple[str, Expression, Expression]] = []
    for one in literals:
        if isinstance(one, Assignment):
            sides.append(("=", one.variable, one.expression))
        elif isinstance(one, Comparison) and one.operator in _MIRRORED:
            sides += [(one.operator, one.left, one.right), (_MIRRORED[one.operator], one.right, one.left)]
        elif isinstance(one, Atom) and is_identity(one):
            sides += [("=", one.terms[0], one.terms[1]), ("=", one.terms[1], one.terms[0])]
    return all(
        _relate(bindings, sign, left, right) for sign, left, right in sides + sides[::-1] if isinstance(left, str)
    )


def _relate(bindings: VariableValues, operator: str, term: Term, other: Expression) -> bool:
    if operator == "=" and isinstance(other, str):
        return _narrow(bindings, term, _values(bindings, other))
    if operator in ("=", "==") and (template := template_of(other)):
        text, keys = template
        if not (
            _narrow_all(bindings, keys, keys_of(text, _values(bindings, term)))
            and _narrow(bindings, term, iris_of(text))
        ):
            return False
    if operator == "=" and not isinstance(other, str):
        texts = texts_of(other, _values(bindings, term))
        if not _narrow_all(bindings, other.arguments[:1], (texts,)):
            return False
    if (results := _results(other, bindings)) is None:
        return True
    if operator == "=" or (operator == "==" and not any(map(is_literal, results))):
        return _narrow(bindings, term, just(results))
    if len(results) == 1 and is_variable(term):
        return _narrow(bindings, term, ValueSet(tests=frozenset([(operator, results[0])])))
    return True


def _results(expression: Expression, bindings: VariableValues) -> list[Term] | None:
    """All its values, if they are few and each match has one. A user's function is called only on real matches."""
    if any(not isinstance(part, str) and part.function not in BUILT_IN for part in subexpressions([expression])):
        return None
    names = variables_in([expression])
    sets = [terms for name in names if (terms := _values(bindings, name).terms) and ANY_NULL not in terms]
    if len(sets) == len(names) and prod(map(len, sets)) <= MOST_KEYS:
        with suppress(Undefined, TooLarge, DataError):
            return list({evaluate(expression, dict(zip(names, row, strict=True)), BUILT_IN) for row in product(*sets)})
    return None


def _restrictions(read: TableRead, wanted: Pattern) -> tuple[tuple[Cell, Restriction], ...] | None:
    """None if no row can fit."""
    cells: list[tuple[Cell, ValueSet]] = []
    for output, values in zip(read.outputs, wanted, strict=True):
        if isinstance(output, Cell):
            cells.append((output, values))
        elif output is not None:
            if (keys := keys_of(output.text, values)) is None:
                return None
            cells += zip(output.cells, keys, strict=True)
            for other, twin in values.among if is_one_to_one(output.text) else ():
                if isinstance(twin, IriTemplate) and twin.text == output.text:
                    for cell, key in zip(output.cells, twin.cells, strict=True):
                        if read.column(cell).kind == other.column(key).kind != "float":  # 1 and "1" give one IRI
                            cells.append((cell, ValueSet(among=frozenset([(other, key)]))))
    found = []
    for cell, values in cells:
        among = frozenset(
            (other, key) for other, key in values.among if isinstance(key, Cell) and _links(read, cell, other, key)
        )
        if (restriction := Restriction(values.keys, values.tests, among)) != Restriction():
            found.append((cell, restriction))
    return tuple(found)


def _links(read: TableRead, cell: Cell, other: TableRead, key: Cell) -> bool:
    """Whether the host can keep the rows whose cell has a term of the other read's."""
    left, right = read.column(cell), other.column(key)
    if read.host is not other.host or (read.typed and other.typed):
        return read.host is other.host and read.host.joins(left, right)
    shares_nulls = not (read.typed or other.typed) and (read.tables[0].name, cell) == (other.tables[0].name, key)
    return read.host.joins_exactly(left, right) and not shares_nulls


def _depth(read: TableRead) -> int:
    return max((1 + _depth(other) for _, one in read.restrictions for other, _ in one.among), default=0)
