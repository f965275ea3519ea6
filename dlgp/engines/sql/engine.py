"""The engine for large data: each round of the chase is one statement a predicate, and facts stay in the database."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from dlgp.engines.join_order import first_goal
from dlgp.engines.protocol import Growth, Task
from dlgp.engines.selection import Selection
from dlgp.engines.sql import selection
from dlgp.engines.sql.fact_tables import FactTables, any_row
from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.recursion import RecursiveStatement
from dlgp.engines.sql.select import Joins, Select, union
from dlgp.engines.sql.tables import Delta, Table
from dlgp.logic.connection import Key, as_key, connected_parts
from dlgp.logic.formulas import Atoms, Predicate, Query, Rule, variables
from dlgp.logic.terms import Row, Term, is_null

UNION_WIDTH = 40
"""The most selects in one statement."""
COUNTED = 50_000
"""A join of so many rows, repeated round after round, is worth a count of those that have each atom's constants."""
HASHED_PER_ROUND = 200_000
SCANS_PER_HASHING = 8
"""A recursion in one statement hashes its tables: so many rows cost as much as a round, and any as so many scans."""
ONE_BY_ONE = 40
"""Up to this many triggers fire one at a time where one's result could satisfy another. More fire together."""


class SqlEngine(FactTables):
    def derive(self, tasks: Sequence[Task], room: int | None = None) -> Growth:
        found: dict[Predicate, list[Select]] = {}
        growth: Growth = {}
        with self.scratch_tables():
            joins = self._joins(term for rule, _ in tasks for atom in rule.head + rule.body for term in atom.terms)
            for rule, since in tasks:
                for predicate, select in self._consequences(joins, rule, since):
                    found.setdefault(predicate, []).append(select)
            for predicate, selects in found.items():
                left = None if room is None else room - sum(growth.values())
                if left is not None and left < 0:
                    break
                if added := self._insert(predicate, self._union(selects), left):
                    growth[predicate] = added
        return growth

    def recurse(self, tasks: Sequence[Task], rounds: int) -> Growth | None:
        rules = [rule for rule, _ in tasks]
        atoms = [atom for rule in rules for atom in rule.head + rule.body]
        tables = {predicate: self._tables[predicate] for predicate, _ in atoms if self.size(predicate)}
        hashed = sum(table.size for table in tables.values())
        if not self.session.dialect.recursion or (rounds < SCANS_PER_HASHING and hashed > rounds * HASHED_PER_ROUND):
            return None
        with self.scratch_tables():
            joins, recursion = (
                self._joins(term for atom in atoms for term in atom.terms),
                RecursiveStatement(rules, tables),
            )
            if not (steps := recursion.steps(joins)):
                return None
            first = [found for rule, since in tasks for found in self._consequences(joins, rule, since)]
            return self._keep(recursion, recursion.sql(first, steps)) if first else {}

    def invent(self, task: Task, room: int | None = None) -> Growth:
        rule, frontier = task.rule, task.rule.frontier
        growth: Growth = {}
        with self.scratch_tables():
            joins = self._joins(term for atom in rule.head + rule.body for term in atom.terms)
            if not (selects := self._matches(joins, rule.body, frontier, task.since)):
                return growth
            for matches in self._prefixes(self._union(selects), room):
                active = self._active(joins, rule, matches._replace(sql=matches.unique, distinct=True))
                if room is None or active.size > room:
                    break
            one_by_one = 1 < active.size <= ONE_BY_ONE and len({atom.predicate for atom in rule.head}) < len(rule.head)
            for number in range(1, active.size + 1) if one_by_one else ():
                one = Delta(active, f"(SELECT * FROM {active.sql} WHERE n = {number}) a", 1)
                satisfied = self._extend(joins, one, frontier, rule.head, ())
                if not (satisfied and self._holds(satisfied)):
                    self._fire(joins, rule, one, active.size, growth)
            if active.size and not one_by_one:
                chosen = active.size if room is None else min(active.size, room + 1)
                first = Delta(active, f"(SELECT * FROM {active.sql} WHERE n <= {chosen}) a", chosen)
                self._fire(joins, rule, first, chosen, growth)
        return growth

    def equated(self, task: Task) -> Collection[Row]:
        rule, ends = task.rule, task.rule.head[0].terms
        with self.scratch_tables():
            joins = self._joins(term for atom in rule.head + rule.body for term in atom.terms)
            key = as_key(rule)
            selects = self._pairs(joins, key, ends) if key else self._matches(joins, rule.body, ends, task.since)
            if not selects:
                return ()
            return self._fetch(Select(f"SELECT * FROM ({self._union(selects).sql}) p WHERE c1 <> c2", ends, 0, False))

    def select(self, union: Sequence[Query], *, certain: bool = True, limit: int | None = None) -> list[Row]:
        with self.scratch_tables():
            answers = self._answers(union, certain)
            if answers and limit is not None and answers.terms:
                sql = answers.sql if limit == 1 else answers.unique
                answers = answers._replace(sql=f"{sql} LIMIT {limit}", distinct=True)
            return self._fetch(answers) if answers else []

    def count(self, union: Sequence[Query]) -> int:
        with self.scratch_tables():
            answers = self._answers(union, True)
            return int(self.session.query(f"SELECT count(*) FROM ({answers.unique}) a")[0][0]) if answers else 0

    def select_into(self, target: Predicate, clauses: Sequence[Selection], levels: Sequence[Term]) -> None:
        with self.scratch_tables():
            spelled = self.session.spell(levels)
            ranks = {level: spelled[level] for level in levels}
            selects = [select for clause in clauses for select in self._selected(clause, ranks)]
            if selects:
                rows = self._union(selects)
                self._insert(target, selection.best(rows, ranks) if clauses[0].weights else rows)

    def multivalued_keys(self, target: Predicate, source: Predicate) -> None:
        self._insert(
            target, selection.multivalued_keys(self._tables[source].sql, any_row(target.arity), self.size(source))
        )

    def _answers(self, queries: Sequence[Query], certain: bool) -> Select | None:
        queries = [query for query in queries if all(self.size(atom.predicate) for atom in query.body)]
        terms = (row for query in queries for row in (query.answer, *(atom.terms for atom in query.body)))
        joins = self._joins(term for row in terms for term in row)
        selects = [
            select
            for query in queries
            if not (certain and any(map(is_null, query.answer)))
            for select in self._matches(joins, query.body, query.answer, 0, certain)
        ]
        return self._union(selects) if selects else None

    def _selected(self, clause: Selection, levels: Mapping[Term, str]) -> Iterator[Select]:
        joins = self._joins([*clause.columns, *(term for atom in clause.body + clause.unless for term in atom.terms)])
        for matches in self._matches(joins, clause.body, clause.columns, 0):
            excluded = [rows for atom in clause.unless for rows in self._matches(joins, (atom,), variables([atom]), 0)]
            excluded = [self._searchable(rows, len(rows.terms)) if rows.terms else rows for rows in excluded]
            yield selection.selected(self.session.dialect, clause, matches, excluded, levels)

    def _consequences(self, joins: Joins, rule: Rule, since: int) -> Iterator[tuple[Predicate, Select]]:
        if len(rule.head) == 1 or len(rule.body) < 2:
            for predicate, terms in rule.head:
                yield from ((predicate, select) for select in self._matches(joins, rule.body, terms, since))
        elif selects := self._matches(joins, rule.body, frontier := variables(rule.head), since):
            matches = self._table(self._union(selects).unique, len(frontier))
            for predicate, terms in rule.head if matches.size else ():
                yield predicate, joins.join(matches, frontier, (), terms)

    def _keep(self, recursion: RecursiveStatement, sql: str) -> Growth:
        source = self._table(sql, 0).sql if recursion.predicates[1:] else f"({sql}) n"
        added = {found: self._append(found, recursion.rows_of(found, source)) for found in recursion.predicates}
        return {predicate: count for predicate, count in added.items() if count}

    def _matches(self, joins: Joins, body: Atoms, output: Row, since: int, certain: bool = False) -> list[Select]:
        """Selects for the matches that use a fact stamped `since` or later, and maybe others."""
        if not all(self.size(atom.predicate) for atom in body):
            return []
        if len(parts := connected_parts(body)) > 1:  # a part that gives no output is tested once, not multiplied in
            tests = [tuple(part) for part in parts if set(output).isdisjoint(variables(part))]
            if not all(self._holds(self._matches(joins, test, (), 0)[0]) for test in tests):
                return []
            if any(self._tables[atom.predicate].since(since).size for test in tests for atom in test):
                since = 0
            body = tuple(atom for part in parts if tuple(part) not in tests for atom in part)
        if not body:
            return [joins.join(Table(self.session, "(SELECT 1 AS c0) one", 0, 1), (), (), output)]
        tables = [self._tables[atom.predicate] for atom in body]
        deltas = [table.since(since) for table in tables]
        sources = [table.since(0) for table in tables]
        starts = [place for place, delta in enumerate(deltas) if delta.size]
        if any(delta.sql == table.sql for delta, table in zip(deltas, tables, strict=True)):
            deltas, starts = (
                sources,
                [first_goal([(part, atom.terms) for part, atom in zip(sources, body, strict=True)], output)],
            )
        counted = since and body[1:] and self.session.dialect.hash_joins and sum(t.size for t in tables) >= COUNTED
        selects = []
        for place in starts:
            goals = [(deltas[at] if at == place else sources[at], atom.terms) for at, atom in enumerate(body)]
            if counted:
                goals = [(part.matching(joins.constant_test(terms)), terms) for part, terms in goals]
            if not counted or all(part.size for part, _ in goals):
                seed, pattern = goals.pop(place)
                selects.append(joins.join(seed, pattern, goals, output, output if certain else ()))
            sources[place] = tables[place].before(since)  # its new facts are dealt with
        return selects

    def _extend(self, joins: Joins, seed: Table | Delta, pattern: Row, atoms: Atoms, output: Row) -> Select | None:
        if not all(self.size(atom.predicate) for atom in atoms):
            return None
        return joins.join(seed, pattern, [(self._tables[predicate], terms) for predicate, terms in atoms], output)

    def _active(self, joins: Joins, rule: Rule, triggers: Select) -> Table:
        """The triggers whose head is not satisfied, numbered from 1 in the column `n`."""
        frontier = triggers.terms
        if all(self.size(atom.predicate) for atom in rule.head):
            table = self._table(triggers.sql, len(frontier))
            satisfied = self._extend(joins, table, frontier, rule.head, frontier)
            if not (table.size and satisfied) or (not frontier and self._holds(satisfied)):
                return Table(self.session, table.sql, len(frontier))
            triggers = joins.join(table, frontier, (), frontier)
            if frontier:
                known = self._searchable(satisfied, len(frontier))
                triggers = joins.without(triggers._replace(size=float("inf")), known)
        return self._numbered(triggers)

    def _numbered(self, rows: Select) -> Table:
        return self._table(f"SELECT t.*, row_number() OVER () AS n FROM ({rows.sql}) t", len(rows.terms), ["n"])

    def _fire(self, joins: Joins, rule: Rule, triggers: Delta, highest: int, growth: Growth) -> None:
        frontier, existentials = rule.frontier, rule.existentials
        first = self.session.reserve_nulls(highest * len(existentials)) - len(existentials)
        cells = column_names(len(frontier))
        for at in range(len(existentials)):
            fresh = self.session.dialect.fresh_null.format(f"n * {len(existentials)} + {first + at}")
            cells.append(f"{fresh} AS c{len(cells) + 1}")
        matches = triggers._replace(sql=f"(SELECT {', '.join(cells)} FROM {triggers.sql}) m")
        predicates = [atom.predicate for atom in rule.head]
        with self.budget.unlimited():  # half a head would leave nulls that nothing uses
            for predicate, terms in rule.head:
                rows = joins.join(matches, frontier + existentials, (), terms)
                new = predicates.count(predicate) == 1 and not set(terms).isdisjoint(existentials)
                if added := self._append(predicate, rows.sql) if new else self._insert(predicate, rows):
                    growth[predicate] = growth.get(predicate, 0) + added

    def _pairs(self, joins: Joins, key: Key, ends: Row) -> list[Select]:
        """For a key dependency, pair each value with just one other of the same key, which is enough to merge all."""
        sides = [self._matches(joins, atoms, (*key.shared, end), 0) for atoms, end in zip(key[:2], ends, strict=True)]
        if not all(sides):
            return []
        (left,), (right,) = sides
        *shared, last = column_names(len(key.shared) + 1)
        agree = " AND ".join(f"v.{column} = w.{column}" for column in shared) or "1 = 1"
        grouped = f" GROUP BY {', '.join(shared)}" if shared else ""

        def pairs(values: Select, others: Select, listed: str) -> Select:
            if self.session.dialect.index_key:  # the same lookup always finds the same partner first
                found = self._searchable(others, len(shared))
                partner = f"(SELECT w.{last} FROM ({found.sql}) w WHERE {agree} LIMIT 1)"
                return Select(f"SELECT {listed.format(partner)} FROM ({values.sql}) v", ends, 0, False)
            partners = f"SELECT {', '.join([*shared, f'max({last}) AS {last}'])} FROM ({others.sql}) o{grouped}"
            joined = f"({values.sql}) v JOIN ({partners}) w ON {agree}"
            return Select(f"SELECT {listed.format(f'w.{last}')} FROM {joined}", ends, 0, False)

        forward = pairs(left, right, f"v.{last} AS c1, {{}} AS c2")
        return [forward] if left.sql == right.sql else [forward, pairs(right, left, f"{{}} AS c1, v.{last} AS c2")]

    def _union(self, selects: Sequence[Select]) -> Select:
        while len(selects) > UNION_WIDTH:
            groups = (union(selects[start : start + UNION_WIDTH]) for start in range(0, len(selects), UNION_WIDTH))
            selects = list(map(self._materialise, groups))
        return union(selects)
