"""A program over the user's tables, as one over sources that read only the columns and rows that some queries need."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import count
from typing import NamedTuple, TypeVar

from dlgp.formats.sources import BaseSource
from dlgp.logic.extended import (
    Argument,
    ComputedAtom,
    ExtendedConstraint,
    ExtendedQuery,
    ExtendedRule,
    Literals,
    Negation,
    arguments_of,
    flattened,
    subexpressions,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Constraint, Predicate, Query, Rule, variables
from dlgp.logic.graphs import reachable
from dlgp.logic.program import FactSource, fact_batches
from dlgp.logic.safety import normal_statement
from dlgp.logic.tables import Cell, Narrowable, TableRead, Tabular
from dlgp.logic.terms import Row, is_variable
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.syntax.bulk import TextFacts
from dlgp.transform.demand import Demand, Producer, Supplies, is_small_file
from dlgp.transform.mapped_facts import MappedFacts
from dlgp.transform.table_atoms import Clause, TableLowering, names_columns, normal_clause
from dlgp.transform.table_lookup import TableLookup
from dlgp.transform.value_sets import ANYTHING, MOST_KEYS, ValueSet, just

MOST_MERGING_ROUNDS = 4

Reads = dict[Predicate, list[TableRead]]
_Plain = TypeVar("_Plain", Rule, Constraint, Query)


class ReadPlan(NamedTuple):
    program: ExtendedProgram
    """It names no column, has no view, and holds no query."""
    queries: list[Query | ExtendedQuery]
    reads: Reads
    """All that is read of the user's tables, if there are queries."""
    version: object
    """Two plans for one program that have the same give the same facts."""
    is_as_stated: bool
    """Whether the program that it was made from would do as well."""
    warnings: list[Diagnostic]


def plan_reads(
    program: ExtendedProgram,
    queries: Sequence[Query | ExtendedQuery] | None,
    budget: Budget,
    *,
    narrow: bool,
    apart: bool = False,
    readable: Collection[FactSource] | None = None,
    texts: Mapping[str, str] = {},
) -> ReadPlan:
    """With `narrow`, the plan serves these queries and the constraints alone. With `apart`, a read is of one atom.

    The facts of the `readable` sources, and the tables, may give keys. With None, the plan holds for any data.
    `texts` has those of the queries, for errors to quote.
    """
    plan = partial(_plan_reads, program, queries, budget, narrow=narrow, apart=apart, readable=readable, texts=texts)
    merges = _may_merge(program)
    if merges and narrow and readable is not None:
        with suppress(_MergesCells):
            return plan(merges=False)
    return plan(merges=merges)


class _MergesCells(Exception):
    """An equality may merge a literal, so a database cannot join on cells, nor make IRIs of them."""


def _plan_reads(
    stated_program: ExtendedProgram,
    queries: Sequence[Query | ExtendedQuery] | None,
    budget: Budget,
    *,
    narrow: bool,
    apart: bool,
    readable: Collection[FactSource] | None,
    texts: Mapping[str, str],
    merges: bool,
) -> ReadPlan:
    """`merges` tells whether equalities may merge literals."""
    program = stated_program
    if narrow and queries is not None:
        if readable is not None and program.pure.tops and not program.rules:
            program, queries = _without_idle_tops(program, queries)
        program = _with_mapping_rules(program, queries, merges=merges, for_any_data=readable is None)
    lookup = TableLookup(program, texts)
    written: list[Clause] = [*program.pure.rules, *program.pure.constraints, *program.rules, *program.constraints]
    relevant = [*(queries or ()), *(filter(_is_check, written) if narrow else written)]
    reads_top = not program.pure.tops.isdisjoint(_Graph(written).below(relevant))
    lowering = TableLowering(lookup.places, joins=not (merges or apart), templates=not (merges or reads_top or apart))
    clauses, asked = ([_lowered(one, lowering) for one in part] for part in (written, queries or ()))
    reads: Reads = {predicate: list(found) for found, predicate in lowering.predicates.items()}
    goals = [*asked, *(one for one in clauses if _is_check(one))]
    graph = _Graph(clauses)
    needed = graph.below(goals if narrow else [*clauses, *asked])
    narrow = narrow and needed.isdisjoint(program.pure.tops)
    used = graph.used_positions(needed, asked, goals[len(asked) :]) if narrow else {}
    sources = list(program.pure.sources)
    hidden = {found for source in sources for found in source.predicates() if found.name in lookup.views}
    positional = _positional_reads(sources, lookup, needed, hidden, used)
    whole = {found: own for found, own in reads.items() if found in needed} | positional
    rows: Mapping[TableRead, list[Row] | None] = {}
    reads = whole
    if narrow and (readable is not None or not merges) and not needed.isdisjoint(whole):
        others = [one.without_tables({*positional, *hidden}) if isinstance(one, Narrowable) else one for one in sources]
        is_readable = [any(one is source for one in readable or ()) for source in sources]
        stated = _Stated(program, list(zip(others, is_readable, strict=True)), reads_facts=readable is not None)
        supplies = Supplies(
            graph.producers(needed), whole, stated.rows, cache(graph.sizes(whole)), readable is not None
        )
        equal = just(term for left, right, _ in program.pure.equalities() for term in (left, right))
        reads, rows, merged = _demanded(supplies, goals, equal, budget)
        if (
            merged.may_hold_literal
            and not merges
            and (lowering.predicates or program.rules is not stated_program.rules)
        ):
            raise _MergesCells
    elif narrow and not merges and lowering.predicates and _may_merge(program):
        raise _MergesCells
    # A table of the store that is read whole stays a part of it, as the engines know it.
    kept = {found for found in positional if found.name not in lookup.views and _is_whole(reads[found], whole[found])}
    taken = positional.keys() - kept | hidden
    idle: list[int] = []
    if narrow and (
        lowering.predicates or not all(isinstance(one, Rule | Constraint | Query) for one in clauses + asked)
    ):
        # Work that is to be kept would load these tables too, for queries that may never come.
        taken |= {found for one in sources if isinstance(one, Narrowable) for found in one.predicates()} - needed
        by_position = needed.union(*map(_read_by, clauses))
        idle = [at for at, one in enumerate(sources) if _is_idle(one, by_position)]
        # Each source keeps its place, after which its nulls are named.
        sources = [TextFacts(one.name) if at in idle else one for at, one in enumerate(sources)]
    sources = [one.without_tables(taken) if taken and isinstance(one, Narrowable) else one for one in sources]
    planned = [(found, read) for found, own in reads.items() if found not in kept for read in own]
    for found, read in planned:
        source, known = read.host.source(found, read), rows.get(read)
        sources.append(source if known is None else _KnownRows(source.name, found, known))
    version = (
        taken,
        idle,
        program.rules,
        [set(one.predicates()) for one in sources if isinstance(one, MappedFacts)],
        list(lowering.predicates),
        [(found, read, read.host.version(read)) for found, read in planned],
    )
    result = ExtendedProgram(replace(program.pure, sources=sources, rules=[], constraints=[], queries=[]))
    for one in clauses:
        if isinstance(one, Rule | Constraint | Query):
            result.pure.add(one)
        else:
            result.add(one)
    return ReadPlan(
        result,
        [one for one in asked if isinstance(one, Query | ExtendedQuery)],
        reads,
        version,
        program is stated_program and not (taken or lowering.predicates or lookup.views),
        lookup.warnings,
    )


def _may_merge(program: ExtendedProgram) -> bool:
    return any(program.pure.equalities()) or any(map(_equates, program.all_rules()))


def _without_idle_tops(
    program: ExtendedProgram, queries: Sequence[Query | ExtendedQuery]
) -> tuple[ExtendedProgram, list[Query | ExtendedQuery]]:
    """Where no value is computed, `@top` holds of whatever another atom of the body gives."""
    pure = program.pure

    def trimmed(one: _Plain) -> _Plain:
        given = variables(atom for atom in one.body if atom.predicate not in (EQUALITY, *pure.tops))
        body = tuple(atom for atom in one.body if atom.predicate not in pure.tops or atom.terms[0] not in given)
        return one if body == one.body else replace(one, body=body)

    rules, checks = list(map(trimmed, pure.rules)), list(map(trimmed, pure.constraints))
    if rules != pure.rules or checks != pure.constraints:
        program = replace(program, pure=replace(pure, rules=rules, constraints=checks))
    return program, [trimmed(query) if isinstance(query, Query) else query for query in queries]


def _with_mapping_rules(
    program: ExtendedProgram, queries: Sequence[Clause], *, merges: bool, for_any_data: bool
) -> ExtendedProgram:
    """The rules of a mapping in place of its facts, unless merged literals or `@top` need all of those."""
    if not any(isinstance(source, MappedFacts) for source in program.pure.sources):
        return program
    written: list[Clause] = [*program.all_rules(), *program.all_constraints()]
    needed = _Graph(written).below([*queries, *filter(_is_check, written)])
    reads_top = not program.pure.tops.isdisjoint(needed)
    if (merges or reads_top) and not for_any_data:
        return program
    rules, sources = list(program.rules), list(program.pure.sources)
    for place, source in enumerate(program.pure.sources):
        if isinstance(source, MappedFacts):
            own, sources[place] = source.as_rules(
                source.predicates() if reads_top else needed, all_of_them=for_any_data
            )
            rules += own
            sources = [source.originals.get(id(one), one) for one in sources]
    return replace(program, pure=replace(program.pure, sources=sources), rules=rules)


def _lowered(clause: Clause, lowering: TableLowering) -> Clause:
    return (
        clause
        if isinstance(clause, Rule | Constraint | Query) or not names_columns(clause)
        else lowering.lowered(clause)
    )


def _positional_reads(
    sources: Iterable[FactSource],
    lookup: TableLookup,
    needed: Collection[Predicate],
    hidden: Collection[Predicate],
    used: Mapping[Predicate, set[int]],
) -> Reads:
    found: Reads = {}
    for source in sources:
        if isinstance(source, Narrowable):
            for predicate in sorted(needed):
                places = used.get(predicate, range(predicate.arity))
                if predicate not in hidden and (reads := source.positional_reads(predicate, places)):
                    found.setdefault(predicate, []).extend(reads)
    for name, view in lookup.views.items():
        if (predicate := Predicate(name, len(view.columns))) in needed:
            cells = tuple(Cell(0, place) for place in range(predicate.arity))
            found[predicate] = [TableRead((view,), cells, typed=False)]
    return found


def _demanded(
    supplies: Supplies, goals: Sequence[Clause], merged: ValueSet, budget: Budget
) -> tuple[Reads, Mapping[TableRead, list[Row] | None], ValueSet]:
    """The reads that the goals need, the rows of those that have been run, and the terms that may be merged.

    Those start as `merged`. Each round may find more, since a merge lets more bodies match.
    """
    normal = list(map(normal_clause, goals))
    asked = [Producer(tuple(_outputs(goal)), _literals(goal)) for goal in normal if not _equates(goal)]
    equalities = [
        Producer(arguments_of(atom), _literals(goal))
        for goal in normal
        if isinstance(goal, Rule | ExtendedRule)
        for atom in goal.head
        if atom.predicate == EQUALITY
    ]
    rows: dict[TableRead, list[Row] | None] = {}
    try:
        for rounds in count(1):
            demand = Demand(supplies, budget, merged)
            demand.rows = rows
            demand.settle(asked, equalities)
            if demand.merged == merged:
                break
            merged = demand.merged if rounds < MOST_MERGING_ROUNDS else ANYTHING
    except (RecursionError, LimitReached):  # a chain of hundreds of rules; or a limit, which the run will report
        return {found: list(reads) for found, reads in supplies.reads.items()}, {}, ANYTHING if equalities else merged

    def forms(whole: TableRead) -> Iterable[TableRead]:
        asked = demand.asked.get(whole, {})
        return [whole] if is_small_file(whole) or whole in asked else asked

    return (
        {found: [one for whole in reads for one in forms(whole)] for found, reads in supplies.reads.items()},
        rows,
        merged,
    )


def _is_idle(source: FactSource, read: set[Predicate]) -> bool:
    """Whether it is a file or a frame that nothing reads by position."""
    return isinstance(source, Tabular) and not isinstance(source, Narrowable) and read.isdisjoint(source.predicates())


def _is_whole(reads: list[TableRead], whole: list[TableRead]) -> bool:
    return reads == whole and not any(None in read.outputs for read in reads)


class _Graph:
    """Which predicates the rules derive from which."""

    def __init__(self, clauses: Iterable[Clause]) -> None:
        self._rules = [one for one in clauses if isinstance(one, Rule | ExtendedRule)]
        self._edges: dict[Predicate, set[Predicate]] = {}
        for rule in self._rules:
            for atom in rule.head:
                self._edges.setdefault(atom.predicate, set()).update(_read_by(rule))

    def below(self, clauses: Iterable[Clause]) -> set[Predicate]:
        return reachable([found for clause in clauses for found in _read_by(clause)], self._edges) - {EQUALITY}

    def producers(self, needed: Collection[Predicate]) -> dict[Predicate, list[Producer]]:
        found: dict[Predicate, list[Producer]] = {}
        for rule in self._deriving(needed):
            normal = rule if isinstance(rule, Rule) else normal_statement(rule)
            for atom in normal.head:
                found.setdefault(atom.predicate, []).append(Producer(arguments_of(atom), _literals(normal)))
        return found

    def used_positions(
        self, needed: Collection[Predicate], queries: Iterable[Clause], checks: Sequence[Clause]
    ) -> dict[Predicate, set[int]]:
        """A violation shows its facts, so the predicates below the checks are left out: all their positions count."""
        used: dict[Predicate, set[int]] = {found: set() for found in set(needed) - self.below(checks)}
        for clause in map(normal_clause, (*self._deriving(needed), *queries)):
            arguments = (*_outputs(clause), *arguments_of(Negation(_literals(clause))))
            uses = Counter(subexpressions(arguments))
            for atom, _ in flattened(_literals(clause)):
                if isinstance(atom, Atom) and atom.predicate in used:
                    places = (at for at, term in enumerate(atom.terms) if uses[term] > 1 or not is_variable(term))
                    used[atom.predicate].update(places)
        return used

    def sizes(self, reads: Reads) -> Callable[[Predicate], float]:
        def size(predicate: Predicate) -> float:
            below = (read for found in reachable([predicate], self._edges) for read in reads.get(found, ()))
            return max(
                (MOST_KEYS + 1 if one.size is None else one.size for read in below for one in read.tables), default=0
            )

        return size

    def _deriving(self, needed: Collection[Predicate]) -> list[Rule | ExtendedRule]:
        return [rule for rule in self._rules if any(atom.predicate in needed for atom in rule.head)]


class _Stated:
    """The facts that are in no table of the user's, where they are few."""

    def __init__(
        self, program: ExtendedProgram, sources: Iterable[tuple[FactSource, bool]], *, reads_facts: bool
    ) -> None:
        """Each source comes with whether it may be read."""
        facts = fact_batches(program.pure.facts, None, "")
        self._rows: dict[Predicate, list[Row] | None] = {found: rows if reads_facts else None for found, rows in facts}
        self._unread: dict[Predicate, list[FactSource]] = {}
        for source, is_readable in sources:
            for predicate in source.predicates():
                self._unread.setdefault(predicate, []).append(source)
                if not is_readable:
                    self._rows[predicate] = None
            if isinstance(source, Narrowable) and not is_readable:  # a table that is empty now may be filled
                self._rows.update(dict.fromkeys(source.own_relations()))

    def rows(self, predicate: Predicate) -> list[Row] | None:
        rows = self._rows.setdefault(predicate, [])
        for source in self._unread.pop(predicate, ()):
            if rows is None or len(rows) + source.estimate({predicate}) > MOST_KEYS:
                self._rows[predicate] = None
                break
            rows += (row for _, batch in source.batches({predicate}, "") for row in batch)
        return self._rows[predicate]


class _KnownRows(BaseSource):
    def __init__(self, name: str, predicate: Predicate, rows: list[Row]) -> None:
        self.name, self._predicate, self._rows = name, predicate, rows

    def predicates(self) -> Collection[Predicate]:
        return (self._predicate,)

    def size(self, predicate: Predicate) -> int:
        return len(self._rows)

    def rows(self, predicate: Predicate, scope: str) -> Iterator[list[Row]]:
        yield list(self._rows)


def _literals(clause: Clause) -> Literals:
    return clause.body if isinstance(clause, Rule | Constraint | Query) else clause.literals


def _outputs(clause: Clause) -> Sequence[Argument]:
    if isinstance(clause, Rule | ExtendedRule):
        return [argument for atom in clause.head for argument in arguments_of(atom)]
    return clause.answer if isinstance(clause, Query | ExtendedQuery) else ()


def _read_by(clause: Clause) -> set[Predicate]:
    return {one.predicate for one, _ in flattened(_literals(clause)) if isinstance(one, Atom | ComputedAtom)}


def _equates(clause: Clause) -> bool:
    return isinstance(clause, Rule | ExtendedRule) and any(atom.predicate == EQUALITY for atom in clause.head)


def _is_check(clause: Clause) -> bool:
    """Whether every query depends on it."""
    return isinstance(clause, Constraint | ExtendedConstraint) or _equates(clause)
