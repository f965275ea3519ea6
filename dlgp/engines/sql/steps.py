"""Steps as SQL, a set at a time.

Values never travel with the rows. A test joins them with the ranks of the distinct terms, and a function is applied
to its distinct arguments and joined back. What the database cannot do exactly with those is done in Python.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from dlgp.engines.memory.steps import MemoryStepRunner
from dlgp.engines.sql.engine import SqlEngine
from dlgp.engines.sql.layout import column_names, listed
from dlgp.engines.sql.values import UNORDERED, SqlValues
from dlgp.engines.steps import ABSENT, AntiJoin, Calls, Compute, Filter, Group, JoinWith, Known, Rename, Step, Total
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.terms import Row, Term, is_variable

FEW_ROWS = 500
"""A round of a recursion that reads no more rows is faster in Python than the statements of a step are."""
_SIGNS = {"==": "=", "!=": "<>", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


class _Frame(NamedTuple):
    """The rows so far, which may repeat."""

    text: str
    """What can follow FROM: a table and its joins."""
    tests: tuple[str, ...]
    cells: Mapping[Term, str]
    origins: Mapping[Term, str]
    """For each variable, a cheap select of a column `id` that holds all its values, and maybe others."""
    key: frozenset[Term] | None
    """Variables on which no two rows agree, if some are known."""

    def is_distinct(self, terms: Iterable[Term]) -> bool:
        return self.key is not None and self.key.issubset(terms)

    def select(self, cells: str, *tests: str) -> str:
        where = " AND ".join((*self.tests, *tests))
        return f"SELECT {cells} FROM {self.text}" + (f" WHERE {where}" if where else "")

    def joined(self, text: str, *tests: str) -> "_Frame":
        return self._replace(text=f"{self.text} {text}", tests=(*self.tests, *tests))

    def binding(self, variable: Term, cell: str, origin: str) -> "_Frame":
        return self._replace(cells={**self.cells, variable: cell}, origins={**self.origins, variable: origin})


class SqlStepRunner:
    def __init__(self, engine: SqlEngine, values: SqlValues, *, is_local: bool = False) -> None:
        """`is_local` tells that rows pass to Python cheaply."""
        self._is_local = is_local
        self._engine = engine
        self._values = values
        self._aliases = (f"t{number}" for number in count())

    def run(self, step: Step, calls: Calls, since: Mapping[Predicate, int]) -> int:
        sizes = {predicate: self._engine.recent(predicate, since.get(predicate, 0)) for predicate in step.reads()}
        groups = any(isinstance(operation, Group) for operation in step.operations)
        if step.source and not sizes[step.source.predicate] and not groups:
            return 0
        if since and self._is_local and sum(sizes.values()) <= FEW_ROWS:
            return MemoryStepRunner(self._engine).run(step, calls, since)
        with self._engine.scratch_tables():
            source = step.source or Atom(Predicate("", 0), ())
            table = self._table(source.predicate, since) if step.source else "(SELECT 1 AS c0)"
            frame = self._frame(table, source.terms)
            for place, operation in enumerate(step.operations):
                match operation:
                    case Known(variable):
                        frame = self._known(frame, variable, calls)
                    case Filter():
                        frame = self._filter(frame, operation, calls)
                    case Compute():
                        frame = self._compute(self._settled(frame, step.needed_from(place)), operation, calls)
                    case AntiJoin(atom):
                        frame = self._anti_join(frame, atom)
                    case JoinWith(atom):
                        frame = self._join(frame, operation, self._table(atom.predicate, since))
                    case Rename():
                        frame = self._rename(frame, operation)
                    case Group():
                        frame = self._group(self._settled(frame, step.needed_from(place)), operation, calls)
            rows = frame.select(listed(self._cells(frame, step.target.terms)))
            return self._engine.store(step.target.predicate, rows, frame.is_distinct(step.target.terms))

    def drop(self, predicates: Sequence[Predicate]) -> None:
        for predicate in predicates:
            self._engine.drop(predicate)

    def _table(self, predicate: Predicate, since: Mapping[Predicate, int]) -> str:
        return f"({self._engine.selection(predicate, since.get(predicate, 0))})"

    def _frame(self, table: str, terms: Row) -> _Frame:
        alias, columns = next(self._aliases), dict(zip(terms, column_names(len(terms)), strict=True))
        origins = {term: f"SELECT {column} AS id FROM {table} o" for term, column in columns.items()}
        cells = {term: f"{alias}.{column}" for term, column in columns.items()}
        return _Frame(f"{table} {alias}", (), cells, origins, frozenset(terms))

    def _cells(self, frame: _Frame, terms: Row) -> list[str]:
        spelled = self._engine.session.spell([term for term in terms if not is_variable(term)])
        return [frame.cells[term] if is_variable(term) else spelled[term] for term in terms]

    def _origin(self, frame: _Frame, term: Term) -> str:
        return frame.origins.get(term) or f"SELECT {self._cells(frame, (term,))[0]} AS id"

    def _settled(self, frame: _Frame, needed: Collection[Term]) -> _Frame:
        """The same rows, cheap to read again."""
        if not frame.tests and " JOIN " not in frame.text:
            return frame
        terms = tuple(term for term in frame.cells if term in needed)
        table = self._engine.scratch(frame.select(listed(self._cells(frame, terms))))
        return self._frame(table.sql, terms)._replace(key=frame.key if frame.is_distinct(terms) else None)

    def _holds(self, select: str) -> bool:
        return bool(self._engine.session.query(f"{select} LIMIT 1"))

    def _is_constant(self, cell: str) -> str:
        return f"({self._engine.session.dialect.is_constant.format(cell)})"

    def _known(self, frame: _Frame, variable: Term, calls: Calls) -> _Frame:
        if not self._holds(f"SELECT 1 FROM ({frame.origins[variable]}) k WHERE NOT {self._is_constant('id')}"):
            return frame
        test = self._is_constant(frame.cells[variable])
        calls.skipped = calls.skipped or self._holds(frame.select("1", f"NOT {test}"))
        return frame._replace(tests=(*frame.tests, test))

    def _filter(self, frame: _Frame, test: Filter, calls: Calls) -> _Frame:
        left, right = self._cells(frame, (test.left, test.right))
        if test.operator == "=":
            return frame._replace(tests=(*frame.tests, f"{left} = {right}"))
        ranks = self._values.ranks([self._origin(frame, test.left), self._origin(frame, test.right)])
        a, b, sign = next(self._aliases), next(self._aliases), _SIGNS[test.operator]
        frame = frame.joined(f"JOIN {ranks} {a} ON {a}.id = {left} JOIN {ranks} {b} ON {b}.id = {right}")
        alike, compared = f"{a}.kind = {b}.kind", f"{a}.place {sign} {b}.place"
        if test.operator in ("==", "!="):
            holds = f"{alike} AND {compared}" if test.operator == "==" else f"(NOT {alike} OR {compared})"
            return frame._replace(tests=(*frame.tests, holds))
        ordered, session = f"({alike} AND {a}.kind <> {UNORDERED})", self._engine.session
        least, most = session.query(f"SELECT min(kind), max(kind) FROM {ranks}")[0]
        if not calls.undefined and (least != most or least == UNORDERED):
            for pair in session.decode(session.query(frame.select(f"{a}.id, {b}.id", f"NOT {ordered}") + " LIMIT 1")):
                calls.note_undefined(test.operator, tuple(pair))
        return frame._replace(tests=(*frame.tests, ordered, compared))

    def _compute(self, frame: _Frame, compute: Compute, calls: Calls) -> _Frame:
        cells, alias = self._cells(frame, compute.arguments), next(self._aliases)
        arguments = self._engine.scratch(frame.select("DISTINCT " + listed(cells)))
        results = self._values.applied(compute.function, arguments.sql, len(cells), calls)
        result = f"c{len(cells) + 1}"
        frame = frame.joined(f"JOIN {results} {alias} ON {_agree(cells, alias)}")
        return frame.binding(compute.variable, f"{alias}.{result}", f"SELECT {result} AS id FROM {results} o")

    def _anti_join(self, frame: _Frame, atom: Atom) -> _Frame:
        if not self._engine.size(atom.predicate):
            return frame
        if not atom.terms:
            return frame._replace(tests=(*frame.tests, "1 = 0"))
        alias, table = next(self._aliases), self._table(atom.predicate, {})
        return frame.joined(f"ANTI JOIN {table} {alias} ON {_agree(self._cells(frame, atom.terms), alias)}")

    def _join(self, frame: _Frame, join: JoinWith, table: str) -> _Frame:
        terms = join.atom.terms
        other, alias = self._frame(table, terms), next(self._aliases)
        cells = self._cells(other, terms)
        agree = [f"{frame.cells[term]} = {alias}.c{at}" for at, term in enumerate(terms, 1) if term in frame.cells]
        for own, theirs in join.equal:
            ranks = self._values.ranks([frame.origins[own], other.origins[theirs]])
            a, b = next(self._aliases), next(self._aliases)
            frame = frame.joined(f"JOIN {ranks} {a} ON {a}.id = {frame.cells[own]}")
            other = other.joined(f"JOIN {ranks} {b} ON {b}.id = {other.cells[theirs]}")
            for column in ("kind", "place"):
                cells.append(f"{b}.{column}")
                agree.append(f"{a}.{column} = {alias}.c{len(cells)}")
        frame = frame.joined(f"JOIN ({other.select(listed(cells))}) {alias} ON {' AND '.join(agree) or '1 = 1'}")
        for at, term in enumerate(terms, 1):
            if term not in frame.cells:
                frame = frame.binding(term, f"{alias}.c{at}", other.origins[term])
        return frame._replace(key=None if frame.key is None else frame.key.union(terms))

    def _rename(self, frame: _Frame, rename: Rename) -> _Frame:
        (cell,), origin = self._cells(frame, (rename.term,)), self._origin(frame, rename.term)
        if rename.pairs is None:
            return frame.binding(rename.variable, cell, origin)
        alias, pairs = next(self._aliases), self._table(rename.pairs, {})
        frame = frame.joined(f"LEFT JOIN {pairs} {alias} ON {alias}.c1 = {cell}")
        origin += f" UNION ALL SELECT c2 AS id FROM {pairs} o"
        return frame.binding(rename.variable, f"coalesce({alias}.c2, {cell})", origin)._replace(key=None)

    def _group(self, frame: _Frame, group: Group, calls: Calls) -> _Frame:
        keys = self._cells(frame, group.keys)
        table = self._engine.scratch(frame.select("DISTINCT " + listed(keys)) if keys else "SELECT 1 AS c0").sql
        groups = self._frame(table, group.keys)
        keys, result = self._cells(groups, group.keys), f"c{len(keys) + 1}"
        for total in group.totals:
            totals, alias = self._totals(frame, group.keys, total, calls), next(self._aliases)
            cell, origin = f"{alias}.{result}", f"SELECT {result} AS id FROM {totals} o"
            zero, absent = self._cells(frame, ("0", ABSENT))
            if total.function in ("count", "sum"):
                cell, origin = f"coalesce({cell}, {zero})", f"{origin} UNION ALL SELECT {zero} AS id"
            groups = groups.joined(f"LEFT JOIN {totals} {alias} ON {_agree(keys, alias)}", f"{cell} <> {absent}")
            groups = groups.binding(total.variable, cell, origin)
        return groups

    def _totals(self, frame: _Frame, keys: Row, total: Total, calls: Calls) -> str:
        """Each group that has a tuple, with its total, or with `ABSENT` if that has no value."""
        width, session = len(keys), self._engine.session
        cells = self._cells(frame, keys + total.arguments)
        absent = session.spell([ABSENT])[ABSENT]
        known = [self._is_constant(cell) for cell in cells[width:]]
        unknown = " OR ".join(f"NOT {test} AND {c} <> {absent}" for test, c in zip(known, cells[width:], strict=True))
        calls.skipped = calls.skipped or self._holds(frame.select("1", f"({unknown})"))
        distinct = "" if frame.is_distinct(keys + total.arguments) else "DISTINCT "
        tuples = f"({frame.select(distinct + listed(cells), *known)})"
        origin = self._origin(frame, total.arguments[0])
        done, declined = self._values.totals(total.function, tuples, width, origin, calls)
        members: dict[Row, list[Row]] = defaultdict(list)
        if declined:
            agree = _agree([f"t.{column}" for column in column_names(width)], "d")
            columns = ", ".join(f"t.{column}" for column in column_names(width + 1))
            for row in self._values.fetched(f"SELECT {columns} FROM {tuples} t SEMI JOIN {declined} d ON {agree}"):
                members[row[:width]].append(row[width:])
        found = []
        for key, rows in members.items():
            if session.budget.alarm:
                session.budget.check()
            found.append((*key, calls.total(total.function, rows) or ABSENT))
        return self._values.with_rows(done, found, width + 1)


def _agree(cells: Iterable[str], alias: str) -> str:
    return " AND ".join(f"{cell} = {alias}.c{at}" for at, cell in enumerate(cells, 1)) or "1 = 1"
