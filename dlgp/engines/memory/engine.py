"""The engine for small data and for many rules: it pays a fraction of a microsecond a tuple, and little else."""

from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence, Set
from functools import lru_cache
from itertools import filterfalse
from operator import add, itemgetter

from dlgp.engines.join_order import first_goal
from dlgp.engines.memory.joins import FEW_ROWS, SHORT, plan_join, run_join
from dlgp.engines.memory.occurrences import Occurrences
from dlgp.engines.memory.relation import Relation
from dlgp.engines.memory.stages import JoinStage, projection
from dlgp.engines.protocol import Growth, Task
from dlgp.logic.connection import Key, as_key, connected_parts
from dlgp.logic.formulas import Atoms, Predicate, Query, Rule, variables
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, is_null, is_variable
from dlgp.runtime.limits import Budget

BATCH = 50_000
SCANNED_MERGES = 6
"""So many merges scan all the facts, which costs about as much as an index of where each term occurs."""
_projection = lru_cache(maxsize=4096)(projection)


class MemoryEngine:
    def __init__(self, budget: Budget | None = None, null_prefix: str = "") -> None:
        self.budget = budget or Budget()
        self._null_prefix = "_:" + null_prefix
        self._relations: dict[Predicate, Relation] = {}
        self._plans: dict[object, tuple[int, list[JoinStage]]] = {}
        self._clock = 0
        self._nulls = 0
        self._merges = 0
        self._occurrences: Occurrences | None = None

    def load(self, program: Program, wanted: Container[Predicate] | None, scope: str = "") -> None:
        for predicate, rows in program.batches(wanted, scope):
            self.add(predicate, rows)
            self.budget.check()

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        members = self._relation(predicate).members
        return self._append(predicate, set(rows) - members if members else set(rows))

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        self._relation(predicate).remove(set(rows))

    def predicates(self) -> Collection[Predicate]:
        return [predicate for predicate, relation in self._relations.items() if relation.members]

    def size(self, predicate: Predicate) -> int:
        return len(self._relation(predicate).members)

    def rows(self, predicate: Predicate, since: int = 0) -> Iterator[list[Row]]:
        relation = self._relation(predicate)
        if rows := relation.tail(relation.offset(since)):
            yield rows

    def tick(self) -> int:
        self._clock += 1
        return self._clock

    def derive(self, tasks: Sequence[Task], room: int | None = None) -> Growth:
        found: dict[Predicate, set[Row]] = {}
        total = 0
        for predicate, rows in self._consequences(tasks):
            fresh = (rows if isinstance(rows, set) else set(rows)) - self._relation(predicate).members
            if fresh:
                gathered = found.setdefault(predicate, set())
                total -= len(gathered)
                gathered |= fresh
                total += len(gathered)
                if room is not None and total > room:
                    break
        return {predicate: self._append(predicate, rows) for predicate, rows in found.items()}

    def invent(self, task: Task, room: int | None = None) -> Growth:
        rule = task.rule
        frontier = rule.frontier
        triggers = _gather(self._matches(rule.body, frontier, task.since))
        if not triggers:
            return {}
        triggers -= _gather(self._extend(frontier, list(triggers), rule.head, frontier))
        # Only through a predicate that the head repeats can one trigger's result satisfy another trigger.
        one_by_one = len({atom.predicate for atom in rule.head}) < len(rule.head)
        step = 1 if one_by_one else BATCH if room is None else min(BATCH, room + 1)
        active = sorted(triggers)  # so that nulls get the same names on every run
        growth: Growth = {}
        for start in range(0, len(active), step):
            batch = active[start : start + step]
            if not (one_by_one and any(self._extend(frontier, batch, rule.head, ()))):
                self._fire(rule, frontier, batch, growth)
            if room is not None and sum(growth.values()) > room:
                break
            if self.budget.alarm:
                self.budget.check()
        return growth

    def equated(self, task: Task) -> Collection[Row]:
        rule, since = task
        if key := as_key(rule):
            return self._equated_by_key(key, rule.head[0].terms, since)
        return {
            pair
            for pairs in self._matches(rule.body, rule.head[0].terms, since)
            for pair in pairs
            if pair[0] != pair[1]
        }

    def merge(self, replacements: Mapping[Term, Term]) -> Collection[Predicate]:
        replace, changed = replacements.get, self._holding(replacements.keys())
        for predicate, stale in changed.items():
            self._relations[predicate].retire(stale, replacements.keys())
            self.add(predicate, [tuple(map(replace, row, row)) for row in stale])
        return sorted(changed)

    def select(self, union: Sequence[Query], *, certain: bool = True, limit: int | None = None) -> list[Row]:
        return list(self._answers(union, certain, limit))[:limit]

    def count(self, union: Sequence[Query]) -> int:
        if len(union) == 1 and set(union[0].answer) == set(variables(union[0].body)):
            return sum(map(len, self._matches(union[0].body, union[0].answer, 0, True)))  # no match can repeat
        return len(self._answers(union, True, None))

    def close(self) -> None:
        """Nothing to release: freeing millions of tuples is left to the collector, or to the end of the process."""

    def _relation(self, predicate: Predicate) -> Relation:
        relation = self._relations.get(predicate)
        if relation is None:
            relation = self._relations[predicate] = Relation(predicate.arity)
        return relation

    def _append(self, predicate: Predicate, fresh: Collection[Row]) -> int:
        if self._occurrences and fresh:
            self._occurrences.note(predicate, fresh)
        return self._relations[predicate].append(fresh, self._clock)

    def _holding(self, terms: Set[Term]) -> dict[Predicate, set[Row]]:
        self._merges += 1
        if self._merges > SCANNED_MERGES:
            self._occurrences = self._occurrences or Occurrences(self._relations)
            return self._occurrences.pop(terms)
        untouched = set(terms).isdisjoint
        found = ((one, set(filterfalse(untouched, facts.tail(0)))) for one, facts in self._relations.items())
        return {predicate: rows for predicate, rows in found if rows}

    def _answers(self, union: Sequence[Query], certain: bool, limit: int | None) -> set[Row]:
        found: set[Row] = set()
        for query in union:
            if certain and any(map(is_null, query.answer)):
                continue
            for rows in self._matches(query.body, query.answer, 0, certain):
                found.update(rows)
                if not query.answer or (limit is not None and len(found) >= limit):
                    return found
        return found

    def _consequences(self, tasks: Sequence[Task]) -> Iterator[tuple[Predicate, Collection[Row]]]:
        for rule, since in tasks:
            if len(rule.head) == 1:
                predicate, terms = rule.head[0]
                for rows in self._matches(rule.body, terms, since):
                    yield predicate, rows
            else:
                frontier = variables(rule.head)
                for rows in self._matches(rule.body, frontier, since):
                    for predicate, terms in rule.head:
                        yield predicate, _projection(frontier, terms)(rows)

    def _fire(self, rule: Rule, frontier: tuple[Term, ...], triggers: list[Row], growth: Growth) -> None:
        existentials = rule.existentials
        first = self._nulls
        self._nulls += len(triggers) * len(existentials)
        prefix = self._null_prefix
        nulls = iter([f"{prefix}{number}" for number in range(first, self._nulls)])
        matches = list(map(add, triggers, zip(*[nulls] * len(existentials), strict=True)))
        for predicate, terms in rule.head:
            rows = _projection(frontier + existentials, terms)(matches)
            if added := self.add(predicate, rows):
                growth[predicate] = growth.get(predicate, 0) + added

    def _equated_by_key(self, key: Key, ends: tuple[Term, ...], since: int) -> set[Row]:
        sides = (key.left, (*key.shared, ends[0])), (key.right, (*key.shared, ends[1]))
        if since:
            touched = list(set().union(*(_gather(self._matches(atoms, key.shared, since)) for atoms, _ in sides)))
            left, right = (_gather(self._extend(key.shared, touched, atoms, output)) for atoms, output in sides)
        else:
            left, right = (_gather(self._matches(atoms, output, 0)) for atoms, output in sides)
        group: Callable[[Row], object] = itemgetter(*range(len(key.shared))) if key.shared else len
        last = itemgetter(-1)
        partner = dict(zip(map(group, right), map(last, right), strict=True)).get
        pairs: set[Row] = {(row[-1], other) for row in left if (other := partner(group(row), row[-1])) != row[-1]}
        if left != right:
            partner = dict(zip(map(group, left), map(last, left), strict=True)).get
            pairs |= {(other, row[-1]) for row in right if (other := partner(group(row), row[-1])) != row[-1]}
        return pairs

    def _matches(
        self, body: Atoms, output: tuple[Term, ...], since: int, certain: bool = False
    ) -> Iterator[Collection[Row]]:
        """The images of `output` under the matches that use a fact stamped `since` or later, and maybe others."""
        relations = [self._relation(atom.predicate) for atom in body]
        if not all(relation.members for relation in relations):
            return
        if not body:
            yield [output]
            return
        if len(body) == len(output) == 1 and body[0].terms == output and is_variable(output[0]) and not certain:
            yield relations[0].tail(relations[0].offset(since))  # a subclass, the commonest rule of an ontology
            return
        offsets = [relation.offset(since) for relation in relations] if since else [0]
        if 0 in offsets:
            starts = [(self._first(body, relations, output), 0)] if len(body) > 1 else [(0, 0)]
        else:
            starts = [(place, offset) for place, offset in enumerate(offsets) if offset < len(relations[place].rows)]
        for place, offset in starts:
            rest = body[:place] + body[place + 1 :]
            for rows in self._extend(body[place].terms, relations[place].tail(offset), rest, output, certain):
                yield rows
                if not any(map(is_variable, output)):
                    return

    def _first(self, body: Atoms, relations: Sequence[Relation], output: Row) -> int:
        return first_goal([(relation, atom.terms) for relation, atom in zip(relations, body, strict=True)], output)

    def _extend(
        self, pattern: tuple[Term, ...], rows: list[Row], atoms: Atoms, output: tuple[Term, ...], certain: bool = False
    ) -> Iterator[Collection[Row]]:
        """Join rows of `pattern` with the atoms. A plan is kept until the relations have grown."""
        magnitude, least = 0, FEW_ROWS if len(atoms) <= SHORT else 0
        for atom in atoms:
            if not (size := len(self._relation(atom.predicate).rows)):
                return iter(())
            magnitude += (size | least).bit_length() >> 1
        key = pattern, atoms, output, certain
        planned_at, stages = self._plans.get(key, (-1, []))
        if planned_at != magnitude:
            if (atoms_left := self._without_conditions(atoms, {*pattern, *output})) is None:
                return iter(())
            goals = [(self._relations[predicate], terms) for predicate, terms in atoms_left]
            stages = plan_join(pattern, goals, output, output if certain else ())
            if len(atoms_left) == len(atoms):
                self._plans[key] = magnitude, stages
        return run_join(stages, rows, self.budget)

    def _without_conditions(self, atoms: Atoms, anchors: set[Term]) -> Atoms | None:
        """Test, once, each part that shares no variable with the rest. None if one of them has no match."""
        if len(atoms) < 2:
            return atoms
        kept: Atoms = ()
        for part in connected_parts(atoms):
            if not anchors.isdisjoint(variables(part)):
                kept += tuple(part)
            elif not any(self._matches(tuple(part), (), 0)):
                return None
        return kept


def _gather(chunks: Iterator[Collection[Row]]) -> set[Row]:
    rows: set[Row] = set()
    for chunk in chunks:
        rows.update(chunk)
    return rows
