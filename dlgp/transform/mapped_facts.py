"""The rules of an R2RML mapping as a source of facts, which is read when they are wanted.

So the rest of the program sees what it would see of an RDF file: its IRIs are in `@top` and bound by keys, and no
equality reaches into the tables. Where a query allows it, `table_reads` uses the rules instead, to read fewer rows.
"""

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from operator import itemgetter

from dlgp.formats.grouping import located_statements
from dlgp.formats.r2rml.reader import same_as_rule
from dlgp.formats.rdf.encoding import SAME_AS
from dlgp.formats.sources import BaseSource
from dlgp.logic.arithmetic import TooLarge, Undefined
from dlgp.logic.extended import (
    Argument,
    Assignment,
    Call,
    Comparison,
    ExtendedQuery,
    ExtendedRule,
    Negation,
    TableAtom,
    aggregates_of,
    arguments_of,
    make_atom,
    outputs_of,
    subexpressions,
    variables_in,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Query, Rule, Span
from dlgp.logic.functions import BUILT_IN, Function, Functions, evaluate
from dlgp.logic.mapping_functions import DataError
from dlgp.logic.program import Batch, FactSource, TermType
from dlgp.logic.rdf_terms import MAPPED_TRIPLE, TYPE
from dlgp.logic.tables import Cell, Narrowable, Restriction, TableRead, Tabular
from dlgp.logic.terms import Row, Term, iri_text, is_constant, is_literal, is_variable, null
from dlgp.logic.text_functions import text_of
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.runtime.limits import checkpoint
from dlgp.syntax.bulk import TextFacts
from dlgp.syntax.extended_checks import outlined
from dlgp.transform.natural_values import calls_in, datatype_of
from dlgp.transform.table_atoms import TableLowering, named_tables
from dlgp.transform.table_lookup import TableLookup

_OF_MAPPINGS = {"natural", "blank", "iri", "absolute", "typed", "str", "strlang", "concat"}

Columns = dict[Term, Sequence[Term]]
"""Matches, as the terms of each variable."""


def is_mapping_rule(rule: ExtendedRule) -> bool:
    """Whether it makes RDF terms of the rows of tables, and does nothing else."""
    calls, body = set(calls_in(rule)), arguments_of(Negation(rule.literals))
    return (
        not calls.isdisjoint(("natural", "blank"))
        and calls <= _OF_MAPPINGS
        and all(isinstance(one, TableAtom) for one in rule.literals)
        and all(isinstance(one, str) for one in body)
        and len(rule.head) == 1
        and rule.head[0].predicate != EQUALITY
        and set(variables_in(outputs_of(rule))) <= set(body)
        and not aggregates_of(rule)
        and not any(map(_is_blank, subexpressions(part for one in outputs_of(rule) for part in _operands(one))))
    )


class MappedProgram:
    """A program with the facts of its mapping in place of those rules.

    The tables give no facts of their own, which would be in `@top`, unless a statement or a query names them.
    """

    def __init__(self, stated: ExtendedProgram) -> None:
        self.stated = self.program = stated
        self._facts = _facts_of(stated)
        self._hidden: set[Predicate] | None = None
        if self._facts:
            taken = set(filter(is_mapping_rule, stated.rules))
            self._rest = replace(stated, rules=[rule for rule in stated.rules if rule not in taken])
            self._named = _names_in(self._rest.with_queries([]))
            self._files = {name.casefold() for name in map(iri_text, named_tables(taken))}
            self.prepare([])

    def is_current(self) -> bool:
        return self._facts is None or self._facts.is_current()

    def prepare(self, queries: Sequence[Query | ExtendedQuery]) -> None:
        """`program` stays the same object if it can, so that work on it is kept."""
        if self._facts is None:
            return
        named, pure = self._named | _names_in(ExtendedProgram().with_queries([*queries])), self.stated.pure
        hidden = [{one for one in self._tables_in(source) if one.name not in named} for source in pure.sources]
        if (everything := set[Predicate]().union(*hidden)) == self._hidden:
            return
        sources = list(map(_without, pure.sources, hidden))
        facts = self._facts.with_originals(dict(zip(map(id, sources), pure.sources, strict=True)))
        rules = pure.rules
        if Predicate(SAME_AS, 2) in facts.predicates() and same_as_rule(None) not in rules:
            rules = [*rules, same_as_rule(facts.first_span(Predicate(SAME_AS, 2)))]
        self._hidden = everything
        self.program = replace(self._rest, pure=replace(pure, sources=[*sources, facts], rules=rules))

    def _tables_in(self, source: FactSource) -> list[Predicate]:
        if isinstance(source, Narrowable):
            return [one for one in source.predicates() if source.positional_reads(one, ())]
        is_mapped = isinstance(source, Tabular) and any(
            iri_text(name).casefold() in self._files for name in source.table_names()
        )
        return list(source.predicates()) if is_mapped else []


def _facts_of(program: ExtendedProgram) -> "MappedFacts | None":
    """None if it has no mapping, or lacks a table or a column: the calls that read them say so."""
    if not (rules := list(filter(is_mapping_rule, program.rules))):
        return None
    try:
        lowering = TableLowering(TableLookup(program).places, joins=True, templates=True)
        for rule in rules:
            lowering.lowered(rule)
    except InputError:
        return None
    return MappedFacts(rules, lowering)


def _names_in(program: ExtendedProgram) -> set[Term]:
    outline = outlined(program)
    parts = [one.head + one.body for one in outline.rules] + [one.body for one in outline.constraints]
    parts += [one.body for one in outline.queries]
    return {atom.predicate.name for atoms in parts for atom in atoms} | named_tables(program.statements())


def _without(source: FactSource, tables: Collection[Predicate]) -> FactSource:
    if not tables:
        return source
    return source.without_tables(tables) if isinstance(source, Narrowable) else TextFacts(source.name)


class MappedFacts(BaseSource):
    """Where a predicate or a class comes from a column, that column is read at once, to know the predicates."""

    def __init__(self, rules: Sequence[ExtendedRule], lowering: TableLowering) -> None:
        self.name = _span(rules[0]).file
        self._lowering = lowering
        self.originals: Mapping[int, FactSource] = {}
        """By the `id` of each source that lacks its tables, the one that has them, as the rules need."""
        self._versions: dict[TableRead, object] = {}
        self._terms: dict[tuple[ExtendedRule, Term], set[Term]] = {}
        self._rules: dict[Predicate, list[ExtendedRule]] = {}
        for rule in rules:
            for predicate in self._predicates_of(rule):
                self._rules.setdefault(predicate, []).append(rule)

    def with_originals(self, originals: Mapping[int, FactSource]) -> "MappedFacts":
        other = copy(self)
        other.originals = originals
        return other

    def is_current(self) -> bool:
        """Whether what has been read of it may be kept."""
        return all(read.host.version(read) == version for read, version in self._versions.items())

    def as_rules(self, needed: Container[Predicate], *, all_of_them: bool) -> tuple[list[ExtendedRule], "MappedFacts"]:
        """Rules for the needed predicates, and a source of the facts that no rule can give: those with blank nodes."""
        rules, rest = [], copy(self)
        rest._rules = {}
        for predicate in self.among(needed):
            for rule in self._rules[predicate]:
                if "blank" in calls_in(rule) and not all_of_them:
                    rest._rules.setdefault(predicate, []).append(rule)
                else:
                    rules.append(_for_predicate(rule, predicate))
        return rules, rest

    def part_with_nulls(self) -> "MappedFacts":
        return self.as_rules(self._rules, all_of_them=False)[1]

    def predicates(self) -> Collection[Predicate]:
        return self._rules.keys()

    def size(self, predicate: Predicate) -> int:
        reads = (read for rule in self._rules[predicate] for _, own in self._lowered(rule)[1] for read in own)
        return sum(table.size or 1 for read in reads for table in read.tables)

    def terms_at(self, predicate: Predicate, index: int, is_dull: Callable[[TermType], bool]) -> Iterator[Term]:
        for rule in self._rules[predicate]:
            if rule.head[0].predicate == MAPPED_TRIPLE:
                batches = _decoded(row for rows in self._rows(rule, "") for row in rows)
                yield from (row[index] for row in batches.get(predicate, ()))
                continue
            rule = replace(rule, head=(make_atom(Predicate("_values", 1), [outputs_of(rule)[index]]),))
            datatype, cell = self._datatype(rule)
            if not (datatype and is_dull(datatype)):
                cell = ""
            elif not cell:
                continue
            if (rule, cell) not in self._terms:
                self._terms[rule, cell] = {term for rows in self._rows(rule, "", stray=cell) for (term,) in rows}
            yield from self._terms[rule, cell]

    def _datatype(self, rule: ExtendedRule) -> tuple[TermType | None, Term]:
        """That of the one term of its head, and the variable of the cell whose type that rests on, if there is one."""
        lowered, atoms = self._lowered(rule)
        (term,) = map(str, arguments_of(lowered.head[0]))
        literals = () if isinstance(lowered, Rule) else lowered.literals
        call = next((one.expression for one in literals if isinstance(one, Assignment) and one.variable == term), None)
        if call and call.function != "natural":
            return datatype_of(call), ""
        term = str(call.arguments[0]) if call else term
        outputs = [(read, read.outputs[terms.index(term)]) for terms, reads in atoms if term in terms for read in reads]
        if len(outputs) != 1 or not is_variable(term):
            return None, ""
        ((read, output),) = outputs
        return (
            (datatype_of(call or read.column(output)), term) if isinstance(output, Cell) else (TermType(None, True), "")
        )

    def first_span(self, predicate: Predicate) -> Span:
        return _span(self._rules[predicate][0])

    def count(self) -> int:
        return self.count_linked()

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        return (batch for batch, _ in self._located(wanted, scope))

    def statements(self) -> Iterator[Fact]:
        found = self._located(None, "")
        return located_statements((Atom(predicate, row), span) for (predicate, rows), span in found for row in rows)

    def _located(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[tuple[Batch, Span]]:
        for rule in dict.fromkeys(rule for predicate in self.among(wanted) for rule in self._rules[predicate]):
            for rows in self._rows(rule, scope):
                found = _decoded(rows) if (own := rule.head[0].predicate) == MAPPED_TRIPLE else {own: rows}
                yield from ((batch, _span(rule)) for batch in found.items() if wanted is None or batch[0] in wanted)

    def _predicates_of(self, rule: ExtendedRule) -> list[Predicate]:
        if rule.head[0].predicate != MAPPED_TRIPLE:
            return [rule.head[0].predicate]

        def values(*arguments: Argument) -> set[Row]:
            head = make_atom(Predicate("_values", len(arguments)), arguments)
            return {row for rows in self._rows(replace(rule, head=(head,)), "") for row in rows}

        _, verb, value = outputs_of(rule)
        if verb != TYPE and (TYPE,) not in (verbs := values(verb)):
            return sorted(Predicate(name, 2) for (name,) in verbs)
        return sorted(_decoded(("", *pair) for pair in values(verb, value)))

    def _lowered(self, rule: ExtendedRule) -> tuple[Rule | ExtendedRule, list[tuple[Row, Sequence[TableRead]]]]:
        """The rule in normal form, and the terms and the reads of each atom of its body."""
        lowered = self._lowering.lowered(rule)
        assert isinstance(lowered, Rule | ExtendedRule)
        body = lowered.body if isinstance(lowered, Rule) else lowered.literals
        reads = {predicate: own for own, predicate in self._lowering.predicates.items()}
        return lowered, [(one.terms, reads[one.predicate]) for one in body if isinstance(one, Atom) and one[0] in reads]

    def _rows(self, rule: ExtendedRule, scope: str, stray: Term = "") -> Iterator[list[Row]]:
        """With `stray`, only those in which that variable has a value that its column's type does not allow."""
        lowered, ((terms, reads), *others) = self._lowered(rule)
        if stray in terms:
            reads = [_strays_of(read, terms.index(stray)) for read in reads]
        joined = [(own, [row for rows in self._read(theirs) for row in rows]) for own, theirs in others]
        functions = {**BUILT_IN, "blank": Function("blank", 1, 1, partial(_blank_node, scope))}
        for rows in self._read(reads):
            checkpoint()
            if not (rows := _matches([(terms, rows), *joined])):
                continue
            names = [*terms, *(term for own, _ in joined for term in own)]
            columns: Columns = dict(zip(names, zip(*rows, strict=True), strict=True))
            for one in () if isinstance(lowered, Rule) else lowered.literals:
                if isinstance(one, Assignment):
                    try:
                        columns[one.variable] = _computed(one.expression, columns, len(rows), functions)
                    except (DataError, TooLarge, Undefined) as error:
                        raise _data_error(error, rule) from None
            outputs = (columns.get(str(term)) or [str(term)] * len(rows) for term in arguments_of(lowered.head[0]))
            yield list(zip(*outputs, strict=True))

    def _read(self, reads: Iterable[TableRead]) -> Iterator[list[Row]]:
        for read in reads:
            self._versions.setdefault(read, read.host.version(read))
            source = read.host.source(Predicate("_table", len(read.outputs)), read)
            yield from (rows for _, rows in source.batches(None, ""))


def _strays_of(read: TableRead, place: int) -> TableRead:
    cell = read.outputs[place]
    assert isinstance(cell, Cell)
    return replace(read, restrictions=((cell, Restriction(is_stray=True)),))


def _matches(atoms: Sequence[tuple[Row, list[Row]]]) -> list[Row]:
    """A row of each atom, side by side, wherever they agree with the constants and with each other."""
    (names, rows), *others = atoms
    for terms, own in others:
        shared = [term for term in terms if term in names]
        left, right = (itemgetter(slice(0), *map(side.index, shared)) for side in (names, terms))
        index: dict[object, list[Row]] = {}
        for row in own:
            index.setdefault(right(row), []).append(row)
        names, rows = names + terms, [row + other for row in rows for other in index.get(left(row), ())]
    for place, term in enumerate(names):
        if not is_variable(term):
            rows = [row for row in rows if row[place] == term]
        elif (first := names.index(term)) < place:
            rows = [row for row in rows if row[place] == row[first]]
    return rows


def _computed(call: Call, columns: Columns, size: int, functions: Functions) -> list[Term]:
    names = variables_in([call])
    keys = list(zip(*(columns[name] for name in names), strict=True)) or [()] * size
    values = {key: evaluate(call, dict(zip(names, key, strict=True)), functions) for key in dict.fromkeys(keys)}
    return list(map(values.__getitem__, keys))


def _decoded(triples: Iterable[Row]) -> dict[Predicate, list[Row]]:
    found: dict[Predicate, list[Row]] = {}
    for subject, verb, value in triples:
        is_class = verb == TYPE and is_constant(value) and not is_literal(value)
        name, row = (value, (subject,)) if is_class else (verb, (subject, value))
        found.setdefault(Predicate(name, len(row)), []).append(row)
    return found


def _for_predicate(rule: ExtendedRule, predicate: Predicate) -> ExtendedRule:
    if rule.head[0].predicate != MAPPED_TRIPLE:
        return rule
    subject, verb, value = (one for one in outputs_of(rule) if isinstance(one, str | Call))
    is_class = predicate.arity == 1
    sides = [(verb, TYPE), (value, predicate.name)] if is_class else [(verb, predicate.name)]
    tests = [Comparison("==", left, right) for left, right in sides if left != right]
    if predicate == Predicate(TYPE, 2):
        tests.append(Comparison("==", Call("isliteral", (value,)), "true"))
    head = make_atom(predicate, [subject] if is_class else [subject, value])
    return replace(rule, head=(head,), literals=(*rule.literals, *tests))


def _blank_node(scope: str, label: Term) -> Term:
    return null(f"{scope}x{text_of(label).encode().hex()}")


def _is_blank(argument: Argument) -> bool:
    return isinstance(argument, Call) and argument.function == "blank"


def _operands(argument: Argument) -> Sequence[Argument]:
    return () if isinstance(argument, str) else argument.arguments


def _span(rule: ExtendedRule) -> Span:
    return rule.span or Span("<input>", 1)


def _data_error(error: Exception, rule: ExtendedRule) -> InputError:
    message = (str(error) or "an operation has no value") + f", in [{rule.label}]" * bool(rule.label)
    return InputError([Diagnostic("error", "data-error", message, _span(rule))])
