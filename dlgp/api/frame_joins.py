"""Queries that only join data frames, answered on their typed columns: spelling terms would cost ten times as much.

Rules with no recursion and no existential variable become common table expressions. Anything else, and any column
whose values might compare otherwise than their terms do, is left to the reasoner. A gap is NULL here. By
position it is a null, which would match itself, so two columns that may hold the same gaps are not joined here either.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple

from dlgp.api.extended import columns_of, require_sound
from dlgp.api.state import State
from dlgp.engines.duckdb.connection import fetch_all
from dlgp.formats.duckdb_library import duckdb
from dlgp.formats.duckdb_paths import quoted
from dlgp.formats.tables.frames import FrameSource, KeptTable, frame_cursor
from dlgp.formats.tables.typed_cells import column_spelling
from dlgp.logic.arithmetic import TooLarge, Undefined
from dlgp.logic.extended import Comparison, ExtendedQuery, ExtendedRule, TableAtom, variables_in
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Query, Rule
from dlgp.logic.functions import BUILT_IN, evaluate
from dlgp.logic.mapping_functions import DataError
from dlgp.logic.python_values import to_term, to_value
from dlgp.logic.terms import Term, is_variable
from dlgp.reasoning.outcomes import Outcome
from dlgp.results.typed_rows import INSTANT, PLAIN_TYPES, TypedRows, sort_key
from dlgp.runtime.limits import LimitReached, Limits

LEAST_ROWS = 10_000
"""On smaller frames the reasoner is as fast, and keeps its work."""
MOST_ATOMS = 40

_PLAIN_FORMS = {
    "U?(TINY|SMALL|HUGE)INT|U?INTEGER|UBIGINT": ("BIGINT", "TRY_CAST({0} AS BIGINT)", "true"),
    "FLOAT": ("DOUBLE", "{0}::VARCHAR::DOUBLE", "true"),
    "DECIMAL.*": ("DOUBLE", "{0}::VARCHAR::DOUBLE", "length(trim(replace({0}::VARCHAR, '.', ''), '-0')) <= 15"),
    "TIMESTAMP_M?S": ("TIMESTAMP", "{0}::TIMESTAMP", "true"),
    "TIMESTAMP_NS": ("TIMESTAMP", "{0}::TIMESTAMP", "epoch_ns({0}) % 1000 = 0"),
    "TIMESTAMPTZ_NS": (INSTANT, "{0}::TIMESTAMPTZ", "epoch_ns({0}) % 1000 = 0"),
}
"""For other types than the plain ones: one of those, the cast to it, and the test that a value keeps its term."""


class _LeftToReasoner(Exception):
    pass


class _TypedCell(NamedTuple):
    sql: str
    type: str
    gaps: frozenset[tuple[str, str]] = frozenset()
    """The table and the column of each null that it may hold."""


def join_frames(
    state: State, program: ExtendedProgram, limits: Limits | None, *, count: bool
) -> tuple[list[Query], list[Outcome]] | None:
    """The label and columns of each query of the program, and its answers. None if the reasoner must give them."""
    pure, queries = program.pure, program.all_queries()
    if pure.constraints or program.constraints or pure.tops or pure.ontologies or program.views:
        return None
    heads = [atom for rule in program.rules for atom in rule.head]
    if (
        not queries
        or any(pure.equalities())
        or any(rule.equates for rule in pure.rules)
        or EQUALITY in (h.predicate for h in heads)
    ):
        return None
    if program.rules:
        require_sound(state, program.with_queries([]))
    with state.running(limits) as budget, frame_cursor() as cursor:
        run = partial(fetch_all, cursor, budget=budget)
        try:
            joins = [_FrameSql(program, cache(run)) for _ in queries]
            selects = list(map(_FrameSql.query, joins, queries))
            budget.status = "joining frames"
            outcomes = [_outcome(cursor, run, select, types, count) for select, types in selects]
            _warn_of_nulls(state, [statement for join in joins for statement in join.skipping()])
        except (_LeftToReasoner, duckdb.OutOfMemoryException):  # the reasoner can spill to disk
            return None
        except LimitReached as reached:
            outcomes = [Outcome(None if count else [], 0, "chase", reached.stop)] * len(queries)
    return [Query(columns_of(query), (), query.label) for query in queries], outcomes


def _warn_of_nulls(state: State, statements: Sequence[ExtendedRule | ExtendedQuery]) -> None:
    if statements:
        from dlgp.strata.findings import skip_warning

        state.warnings += [skip_warning(statement, state.program) for statement in statements]


def _outcome(
    cursor: duckdb.DuckDBPyConnection, run: Callable[[str], list[Any]], select: str, types: list[str], count: bool
) -> Outcome:
    if count:
        return Outcome(None, run(f"SELECT count(*) FROM ({select})")[0][0], "chase", None)
    keys, rows = [sort_key(f"c{place}", kind) for place, kind in enumerate(types)], f"({select}) a"
    if types[0] == "VARCHAR":  # texts that start alike sort slowly, so those that repeat are sorted once each
        unsorted = KeptTable(cursor, select, run)
        rows = f"{unsorted.sql} a"
        if run(f"SELECT approx_count_distinct(c0) FROM {rows}")[0][0] * 3 < unsorted.size:
            ranks = f"SELECT c0, row_number() OVER (ORDER BY {keys[0]}) AS rank FROM (SELECT DISTINCT c0 FROM {rows})"
            keys[0], rows = "rank", f"{rows} JOIN ({ranks}) USING (c0)"
    table = KeptTable(cursor, f"SELECT a.* FROM {rows} ORDER BY {', '.join(keys)}", run)
    return Outcome(TypedRows(table) if table.size else [], table.size, "chase", None)


class _FrameSql:
    """Each select has the columns `c0` to `cN`, and comes with their types."""

    def __init__(self, program: ExtendedProgram, run: Callable[[str], list[Any]]) -> None:
        self._program, self._run = program, run
        self._definitions: list[str] = []
        self._derived: dict[Predicate, tuple[str, list[_TypedCell]] | None] = {}
        self._skipped: list[tuple[ExtendedRule | ExtendedQuery, str]] = []
        """Each statement whose tests may meet a null, with a select for those matches."""
        self._atoms = self._rows = 0

    def query(self, query: Query | ExtendedQuery) -> tuple[str, list[str]]:
        select, cells = self._select(query.answer, query)
        _require(self._rows >= LEAST_ROWS)
        return self._whole(select), [cell.type for cell in cells]

    def skipping(self) -> list[ExtendedRule | ExtendedQuery]:
        """The statements that pass over a match for a null."""
        return [statement for statement, select in self._skipped if self._run(self._whole(select))]

    def _whole(self, select: str) -> str:
        return f"WITH {', '.join(self._definitions)} {select}" if self._definitions else select

    def _select(
        self, outputs: Sequence[object], statement: Rule | Query | ExtendedRule | ExtendedQuery
    ) -> tuple[str, list[_TypedCell]]:
        literals = statement.body if isinstance(statement, Rule | Query) else statement.literals
        answer = outputs if isinstance(statement, Query | ExtendedQuery) else ()
        tables: list[str] = []
        tests = ["true"]
        bound: dict[object, _TypedCell] = {}
        for atom in (literal for literal in literals if not isinstance(literal, Comparison)):
            self._atoms += 1
            _require(self._atoms <= MOST_ATOMS)
            alias = f"t{self._atoms}"
            others = [*outputs, *(term for literal in literals for term in _arguments(literal))]
            table, cells = self._table(atom, alias, [others.count(t) > 1 or not _is_free(t) for t in _arguments(atom)])
            tables.append(f"{table} {alias}")
            for term, cell in cells:
                if isinstance(atom, TableAtom):
                    tests.append(f"{cell.sql} <> ''" if cell.type == "VARCHAR" else f"{cell.sql} IS NOT NULL")
                    cell = cell._replace(gaps=frozenset())
                    term = term if _is_free(term) else _by_value(term, cell.type)
                if not _is_free(term):
                    tests.append(f"{cell.sql} = {_constant(term, cell.type)}")
                elif (first := bound.setdefault(term, cell)) != cell:
                    _require(_compare_alike(first, cell) and (term in answer or first.gaps.isdisjoint(cell.gaps)))
                    tests.append(f"{first.sql} = {cell.sql}")
                    bound[term] = first._replace(gaps=frozenset())
        comparisons = [literal for literal in literals if isinstance(literal, Comparison)]
        matches = f"FROM {', '.join(tables)} WHERE {' AND '.join(tests)}"
        tests = [_test(one, bound) for one in comparisons]
        _require(bool(outputs) and all(term in bound for term in outputs))
        tested = [bound[term] for one in comparisons for term in _arguments(one) if term in bound]
        if nulls := " OR ".join(f"{cell.sql} IS NULL" for cell in tested if cell.gaps):
            assert not isinstance(statement, Rule | Query)
            self._skipped.append((statement, f"SELECT 1 {matches} AND ({nulls}) LIMIT 1"))
        tests += [f"{bound[term].sql} IS NOT NULL" for term in answer if bound[term].gaps]
        listed = ", ".join(f"{bound[term].sql} AS c{place}" for place, term in enumerate(outputs))
        return f"SELECT DISTINCT {listed} {' AND '.join([matches, *tests])}", [bound[term] for term in outputs]

    def _table(self, atom: object, alias: str, used: list[bool]) -> tuple[str, list[tuple[object, _TypedCell]]]:
        """What can follow FROM, and each argument that is `used` with its cell."""
        if isinstance(atom, TableAtom):
            frames = self._frames(lambda predicate: predicate.name == atom.table)
            _require(len(frames) == 1)
            cells = [self._cell(frames[0], _column(frames[0], title), alias) for title in atom.columns]
            return frames[0].table.sql, list(zip(atom.arguments, cells, strict=True))
        if not isinstance(atom, Atom):
            raise _LeftToReasoner
        frames, rules = self._frames(atom.predicate.__eq__), self._rules(atom.predicate)
        if len(frames) == 1 and not rules:
            named = zip(atom.terms, frames[0].table.types, used, strict=True)
            return frames[0].table.sql, [(term, self._cell(frames[0], name, alias)) for term, name, use in named if use]
        if atom.predicate not in self._derived:
            self._derived[atom.predicate] = None
            self._derived[atom.predicate] = self._define(frames, rules)
        if (derived := self._derived[atom.predicate]) is None:  # a recursion
            raise _LeftToReasoner
        cells = [cell._replace(sql=f"{alias}.c{place}") for place, cell in enumerate(derived[1])]
        return derived[0], list(zip(atom.terms, cells, strict=True))

    def _define(
        self, frames: list[FrameSource], rules: list[tuple[Sequence[object], Rule | ExtendedRule]]
    ) -> tuple[str, list[_TypedCell]]:
        selects = [self._select(head, rule) for head, rule in rules]
        for frame in frames:
            cells = [self._cell(frame, column, "f") for column in frame.table.types]
            listed = ", ".join(f"{cell.sql} AS c{place}" for place, cell in enumerate(cells))
            selects.append((f"SELECT {listed} FROM {frame.table.sql} f", cells))
        columns = list(zip(*(cells for _, cells in selects), strict=True))
        _require(0 < len(selects) <= MOST_ATOMS and all(len({one.type for one in cells}) == 1 for cells in columns))
        name = f"derived_{len(self._definitions)}"
        self._definitions.append(f"{name} AS ({' UNION '.join(select for select, _ in selects)})")
        return name, [cells[0]._replace(gaps=frozenset().union(*(one.gaps for one in cells))) for cells in columns]

    def _frames(self, is_wanted: Callable[[Predicate], bool]) -> list[FrameSource]:
        """They must hold all the stated facts of the predicates."""
        pure = self._program.pure
        sources = [source for source in pure.sources if any(map(is_wanted, source.predicates()))]
        frames = [source for source in sources if isinstance(source, FrameSource)]
        _require(sources == frames and not any(is_wanted(atom.predicate) for fact in pure.facts for atom in fact.atoms))
        self._rows += sum(frame.table.size for frame in frames)
        return frames

    def _rules(self, predicate: Predicate) -> list[tuple[Sequence[object], Rule | ExtendedRule]]:
        """The terms of each head atom of the predicate, with its rule."""
        rules = self._program.all_rules()
        return [(_arguments(atom), rule) for rule in rules for atom in rule.head if atom.predicate == predicate]

    def _cell(self, frame: FrameSource, column: str, alias: str) -> _TypedCell:
        own, table = frame.table.types[column], frame.table.sql
        forms = (form for pattern, form in _PLAIN_FORMS.items() if re.fullmatch(pattern, own))
        kind, cast, is_exact = next(forms, (own, "{0}", "true"))
        _require(kind in PLAIN_TYPES)
        value = cast.format(column)
        fits = f"{is_exact.format(column)} AND {value} IS NOT NULL AND {PLAIN_TYPES[kind].format(value)}"
        ((has_gaps, all_fit),) = self._run(
            f"SELECT count({column}) < count(*), bool_and({column} IS NULL OR ({fits})) FROM {table}"
        )
        _require(all_fit is not False)
        return _TypedCell(cast.format(f"{alias}.{column}"), kind, frozenset([(table, column)] * has_gaps))


def _column(frame: FrameSource, title: str) -> str:
    """The reasoner reports a title that no column has, or that several have."""
    columns = list(zip(frame.titles, frame.table.types, strict=True))
    found = [own for name, own in columns if name == title]
    found = found or [own for name, own in columns if name.casefold() == title.casefold()]
    _require(len(found) == 1)
    return found[0]


def _compare_alike(left: _TypedCell, right: _TypedCell) -> bool:
    """One gap turns pandas' integers into floats, which below 2 ** 53 compare with integers exactly."""
    return left.type == right.type or {left.type, right.type} == {"BIGINT", "DOUBLE"}


def _require(condition: bool) -> None:
    if not condition:
        raise _LeftToReasoner


def _is_free(term: object) -> bool:
    return isinstance(term, str) and is_variable(term)


def _arguments(literal: object) -> Sequence[object]:
    match literal:
        case Atom():
            return literal.terms
        case TableAtom():
            return literal.arguments
        case Comparison():
            return literal.left, literal.right
    raise _LeftToReasoner


def _test(test: Comparison, bound: dict[object, _TypedCell]) -> str:
    _require(test.operator != "=" and (test.left in bound or test.right in bound))
    column = bound.get(test.left) or bound[test.right]

    def side(term: object) -> str:
        if term in bound:
            _require(_compare_alike(column, bound[term]))
            return bound[term].sql
        value = _by_value(term, column.type)
        is_fraction = column.type == "BIGINT" and re.fullmatch(r"-?[0-9]{1,15}\.[0-9]+", value)
        return _constant(value, "DOUBLE" if is_fraction else column.type)

    return f"{side(test.left)} {test.operator} {side(test.right)}"


def _by_value(expression: Any, kind: str) -> Term:
    """The value of an expression with no variable, as a column of the type would spell it."""
    _require(not variables_in([expression]))
    try:
        return column_spelling(evaluate(expression, {}, BUILT_IN), "instant" if kind == INSTANT else "timestamp")
    except (KeyError, Undefined, TooLarge, DataError):  # a function of the user's, or something to warn of
        raise _LeftToReasoner from None


def _constant(term: object, kind: str) -> str:
    """A constant that has its one spelling, and that the type holds exactly."""
    if not isinstance(term, Term) or is_variable(term):
        raise _LeftToReasoner
    value = to_value(term)
    if kind == "DOUBLE" and type(value) in (int, Decimal):
        _require(len(term) < 300 and to_term(float(term)) == term)
    elif kind == "BIGINT":
        _require(len(term) < 19 and type(value) is int and str(value) == term)
    elif kind in ("TIMESTAMP", INSTANT):
        zone = timedelta(0) if kind == INSTANT else None
        _require(isinstance(value, datetime) and value.utcoffset() == zone and to_term(value) == term)
    else:
        _require((kind, type(value)) in (("VARCHAR", str), ("BOOLEAN", bool), ("DATE", date)))
        _require(to_term(value) == term and "\0" not in str(value))
    return f"{quoted(str(value))}::{kind}"
