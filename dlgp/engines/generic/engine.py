"""An engine for any store. It reads the store in place, and keeps what a run derives, merges or removes in memory.

Every step of the chase is a conjunction to evaluate, in which the new facts or the triggers are one more table.
"""

from collections.abc import Collection, Container, Iterator, Mapping, Sequence

from dlgp.engines.generic.backtracking import backtrack
from dlgp.engines.generic.conjunction import evaluate
from dlgp.engines.generic.source import BATCH, StoreSource, chunks
from dlgp.engines.generic.table import Evaluator, IndexedRows, Overlay, Problem, TableGoal
from dlgp.engines.memory.stages import projection
from dlgp.engines.protocol import Growth, Task
from dlgp.engines.store_protocol import Live, Store, StoredFacts
from dlgp.logic.connection import Key, as_key
from dlgp.logic.formulas import Atoms, Predicate, Query, Rule, variables
from dlgp.logic.program import Program, fact_batches, source_scope
from dlgp.logic.terms import Row, Term, is_null, null
from dlgp.runtime.diagnostics import DlgpError, install_hint
from dlgp.runtime.limits import Budget


class GenericEngine:
    """`evaluator` is `backtrack`, `csp`, `native` (which for a bare store is `backtrack`), or a function."""

    def __init__(self, store: Store | None, evaluator: str | Evaluator, budget: Budget) -> None:
        self.budget = budget
        self._store = store.pinned() if isinstance(store, Live) else store
        self._evaluator = evaluator_named(evaluator) if isinstance(evaluator, str) else evaluator
        self._tables: dict[Predicate, Overlay] = {}
        self._clock = 0
        self._nulls = 0
        self._null_prefix = "" if store is None else "g"

    def load(self, program: Program, wanted: Container[Predicate] | None, scope: str = "") -> None:
        batches = [fact_batches(program.facts, wanted, scope)]
        for index, source in enumerate(program.sources):
            if self._store is not None and self._is_own(source):
                for predicate in source.predicates():
                    if wanted is None or predicate in wanted:
                        self._table(predicate).attach(self._store, self._clock)
            else:
                batches.append(source.batches(wanted, source_scope(index, scope)))
        for group in batches:
            for predicate, rows in group:
                self.add(predicate, rows)
                self.budget.check()

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        return self._table(predicate).add(rows, self._clock)

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        self._table(predicate).remove(set(rows))

    def predicates(self) -> Collection[Predicate]:
        return [predicate for predicate, table in self._tables.items() if len(table)]

    def size(self, predicate: Predicate) -> int:
        return len(self._table(predicate))

    def rows(self, predicate: Predicate, since: int = 0) -> Iterator[list[Row]]:
        return chunks(self._table(predicate).recent(since))

    def tick(self) -> int:
        self._clock += 1
        return self._clock

    def derive(self, tasks: Sequence[Task], room: int | None = None) -> Growth:
        found: dict[Predicate, set[Row]] = {}
        for rule, since in tasks:
            frontier = variables(rule.head)
            # With one atom in the head, each match is another fact, so this many hold more than `room` new ones.
            limit = None if room is None or rule.head[1:] else max(room, 0) + 1 + self.size(rule.head[0].predicate)
            matches = self._matches(rule.body, frontier, since, limit)
            for predicate, terms in rule.head if matches else ():
                if fresh := self._table(predicate).missing(projection(frontier, terms)(matches)):
                    found.setdefault(predicate, set()).update(fresh)
            if room is not None and sum(map(len, found.values())) > room:
                break
        with self.budget.unlimited():
            return {predicate: self.add(predicate, rows) for predicate, rows in found.items()}

    def invent(self, task: Task, room: int | None = None) -> Growth:
        rule, frontier = task.rule, task.rule.frontier
        triggers = self._matches(rule.body, frontier, task.since)
        triggers -= self._extend(frontier, triggers, rule.head, frontier)
        # Only through a predicate that the head repeats can one trigger's result satisfy another trigger.
        one_by_one = len({atom.predicate for atom in rule.head}) < len(rule.head)
        step = 1 if one_by_one else BATCH if room is None else min(BATCH, max(room, 0) + 1)
        growth: Growth = {}
        for batch in chunks(sorted(triggers), step):  # sorted, so that nulls get the same names on every run
            self.budget.check()
            if not (one_by_one and self._satisfied(rule, batch[0])):
                with self.budget.unlimited():  # half a head would never be completed
                    self._fire(rule, batch, growth)
            if room is not None and sum(growth.values()) > room:
                break
        return growth

    def equated(self, task: Task) -> Collection[Row]:
        rule, since = task
        ends = rule.head[0].terms
        key = as_key(rule)
        pairs = self._equated_by_key(key, ends, since) if key else self._matches(rule.body, ends, since)
        return {pair for pair in pairs if pair[0] != pair[1]}

    def merge(self, replacements: Mapping[Term, Term]) -> Collection[Predicate]:
        untouched, replace = replacements.keys().isdisjoint, replacements.get
        changed = []
        for predicate, table in self._tables.items():
            if stale := {row for row in table.match({}) if not untouched(row)}:
                table.remove(stale)
                table.add([tuple(map(replace, row, row)) for row in stale], self._clock)
                changed.append(predicate)
        return changed

    def select(self, union: Sequence[Query], *, certain: bool = True, limit: int | None = None) -> list[Row]:
        found: set[Row] = set()
        for query in union:
            if not (certain and any(map(is_null, query.answer))):
                found |= self._solve(Problem(self._goals(query.body), query.answer, certain, limit))
                if (found and not query.answer) or (limit is not None and len(found) >= limit):
                    break
        return list(found)[:limit]

    def count(self, union: Sequence[Query]) -> int:
        return len(self.select(union))

    def close(self) -> None:
        """The store belongs to the caller."""

    def _is_own(self, source: object) -> bool:
        """A run has one store, so the plain facts of a database are this store's."""
        if isinstance(source, StoreSource):
            return source.store is self._store
        return isinstance(source, StoredFacts) and all(found.name[0] != "_" for found in source.predicates())

    def _table(self, predicate: Predicate) -> Overlay:
        if predicate not in self._tables:
            self._tables[predicate] = Overlay(predicate, lambda: self.budget)
        return self._tables[predicate]

    def _goals(self, atoms: Atoms) -> list[TableGoal]:
        return [TableGoal(self._table(predicate), terms) for predicate, terms in atoms]

    def _solve(self, problem: Problem) -> set[Row]:
        self.budget.check()
        return evaluate(problem, self._evaluator, self.budget)

    def _matches(self, body: Atoms, output: Row, since: int, limit: int | None = None) -> set[Row]:
        """The images of `output` under the matches that use a fact stamped `since` or later, and maybe others."""
        goals = self._goals(body)
        if not since or any(self._table(atom.predicate).is_new(since) for atom in body):
            return self._solve(Problem(goals, output, limit=limit))
        found: set[Row] = set()
        for place, (predicate, terms) in enumerate(body):
            if recent := IndexedRows(self._table(predicate).recent(since)):
                found |= self._solve(
                    Problem([TableGoal(recent, terms), *goals[:place], *goals[place + 1 :]], output, limit=limit)
                )
        return found

    def _extend(self, pattern: Row, rows: Collection[Row], atoms: Atoms, output: Row) -> set[Row]:
        return self._solve(Problem([TableGoal(IndexedRows(rows), pattern), *self._goals(atoms)], output))

    def _satisfied(self, rule: Rule, trigger: Row) -> bool:
        """Whether a trigger's head already holds. It always backtracks: the test is too small for a solver."""
        goals = [TableGoal(IndexedRows([trigger]), rule.frontier), *self._goals(rule.head)]
        return bool(evaluate(Problem(goals, ()), backtrack, self.budget))

    def _fire(self, rule: Rule, triggers: list[Row], growth: Growth) -> None:
        width, first = len(rule.existentials), self._nulls
        self._nulls += width * len(triggers)
        nulls = chunks((null(f"{self._null_prefix}{number}") for number in range(first, self._nulls)), width)
        matches = [(*trigger, *fresh) for trigger, fresh in zip(triggers, nulls, strict=True)]
        for predicate, terms in rule.head:
            if added := self.add(predicate, projection(rule.frontier + rule.existentials, terms)(matches)):
                growth[predicate] = growth.get(predicate, 0) + added

    def _equated_by_key(self, key: Key, ends: Row, since: int) -> set[Row]:
        sides = (key.left, (*key.shared, ends[0])), (key.right, (*key.shared, ends[1]))
        if since:
            touched = self._matches(key.left, key.shared, since) | self._matches(key.right, key.shared, since)
            left, right = (self._extend(key.shared, touched, atoms, output) for atoms, output in sides)
        else:
            left, right = (self._matches(atoms, output, 0) for atoms, output in sides)
        on_left, on_right = ({row[:-1]: row[-1] for row in rows} for rows in (left, right))
        pairs: set[Row] = {(row[-1], on_right[row[:-1]]) for row in left if row[:-1] in on_right}
        return pairs | {(on_left[row[:-1]], row[-1]) for row in right if row[:-1] in on_left}


def evaluator_named(name: str) -> Evaluator:
    if name in ("native", "backtrack"):
        return backtrack
    if name != "csp":
        raise ValueError(f"evaluator must be one of native, backtrack, csp, not {name!r}")
    try:
        from dlgp.engines.generic.csp import solve
    except ImportError:
        raise DlgpError(f"the csp evaluator needs OR-Tools; {install_hint('csp')}") from None
    return solve
