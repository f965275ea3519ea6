"""An engine in front of another, which picks the nulls of existential rules itself and counts the work done.

The chase over it is still the restricted one: a trigger whose head holds is left alone. That test needs a negation, so
the reuse of nulls cannot be a change to the rules. The joins stay in the engine behind; only triggers come to Python.
"""

from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from math import inf

from dlgp.bounded.nulls import NullSupply, Reach
from dlgp.bounded.types import TermTypes
from dlgp.chase.chase import Chase
from dlgp.engines.protocol import Engine, Growth, Task
from dlgp.engines.selection import selector
from dlgp.logic.formulas import Predicate, Query, Rule, atom
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget

TASK_WORK = 5
"""Work is counted in facts added. Applying a rule counts as so many, whatever it finds."""


class TurnOver(Exception):
    """The work that was allowed is done. The chase can resume."""


class ReusingEngine:
    chase: Chase
    """The one that runs on this engine. It is set before that chase runs."""

    def __init__(self, inner: Engine, supply: NullSupply, rules: Sequence[Rule]) -> None:
        self.work = 0
        self.allowance = inf
        """The work at which `TurnOver` is raised."""
        self.deferred: set[Rule] = set()
        """The rules with a trigger that was beyond the reach, and got no nulls."""
        self.has_equated = False
        """Whether a rule has made two terms equal."""
        self._inner = inner
        self._drop = selector(inner).drop
        self._supply = supply
        self._types = TermTypes(inner, rules)
        self._numbers: dict[Rule, int] = {}
        self._revisit: set[Rule] = set()

    @property
    def budget(self) -> Budget:
        return self._inner.budget

    @budget.setter
    def budget(self, budget: Budget) -> None:
        self._inner.budget = budget

    def deepen(self, reach: Reach) -> None:
        """Let the deferred triggers be tried again, with another reach."""
        self._supply.reach = reach
        self.chase.wake({part.predicate for rule in self.deferred for part in rule.body})
        self._revisit |= self.deferred
        self.deferred.clear()

    def derive(self, tasks: Sequence[Task], room: int | None = None) -> Growth:
        left = self._start(len(tasks))
        if left == inf or not any(_may_explode(task.rule) for task in tasks):  # a limit costs SQL more statements
            return self._grown(self._inner.derive(tasks, room))
        room = int(left if room is None else min(left, room))
        growth = self._grown(self._inner.derive(tasks, room))
        if sum(growth.values()) > left:  # the round may have been cut short
            raise TurnOver
        return growth

    def invent(self, task: Task, room: int | None = None) -> Growth:
        left = self._start(1)
        rule, supply = task.rule, self._supply
        number = self._numbers.setdefault(rule, len(self._numbers))
        triggers = self._active(rule, number, 0 if rule in self._revisit else task.since)
        if triggers and supply.folding and supply.folding.typed:
            self._types.refresh()
        choose = supply.chooser(rule, number, self._types.of)
        find, alarm = self.chase.classes.find, self.budget.alarm
        matches: list[Row] = []
        for trigger in triggers:
            if (nulls := choose(trigger)) is None:
                self.deferred.add(rule)
                continue
            matches.append((*trigger, *map(find, nulls)))  # facts must hold representatives only
            if len(matches) > left or (room is not None and len(matches) > room):
                growth = self._fire(rule, matches)
                if room is not None and sum(growth.values()) > room:
                    return growth
                raise TurnOver
            if alarm:
                self.budget.check()
        growth = self._fire(rule, matches)
        self._revisit.discard(rule)
        return growth

    def _active(self, rule: Rule, number: int, since: int) -> list[Row]:
        """The images of the frontier for which the head does not hold, in an order that is the same on every run."""
        inner, frontier = self._inner, rule.frontier
        found = atom(f"_pending{number}", *frontier or ["true"])
        inner.derive([Task(Rule((found,), rule.body), since)])
        rows = [row for batch in inner.rows(found.predicate) for row in batch]
        if not rows:
            return []
        satisfied = inner.select([Query(found.terms, (found, *rule.head))], certain=False)
        self._drop(found.predicate)
        self.work += len(rows) // 2
        return [row[: len(frontier)] for row in sorted(set(rows).difference(satisfied))]

    def _fire(self, rule: Rule, matches: list[Row]) -> Growth:
        if not matches:
            return {}
        places = {variable: place for place, variable in enumerate(rule.frontier + rule.existentials)}
        growth: Growth = {}
        with self.budget.unlimited():  # half a head would leave nulls that nothing uses
            for predicate, terms in rule.head:
                columns = [[row[places[t]] for row in matches] if t in places else [t] * len(matches) for t in terms]
                if added := self._inner.add(predicate, list(zip(*columns, strict=True))):
                    growth[predicate] = growth.get(predicate, 0) + added
        # The chase only wakes the rules that fresh nulls could set off, and a reused one can set off others.
        self.chase.wake(growth)
        return self._grown(growth)

    def _start(self, tasks: int) -> float:
        """Count the start of so many tasks. Returns the work that they may do."""
        if (left := self.allowance - self.work) <= 0:
            raise TurnOver
        self.work += TASK_WORK * tasks
        return left

    def _grown(self, growth: Growth) -> Growth:
        self.work += sum(growth.values())
        self._types.note(growth)
        return growth

    def load(self, program: Program, wanted: Container[Predicate] | None, scope: str = "") -> None:
        self._inner.load(program, wanted, scope)
        self._types.note(self.predicates())

    def merge(self, replacements: Mapping[Term, Term]) -> Collection[Predicate]:
        changed = self._inner.merge(replacements)
        self.work += len(replacements)
        self._types.note(changed)
        return changed

    def equated(self, task: Task) -> Collection[Row]:
        self._start(1)
        pairs = self._inner.equated(task)
        self.has_equated |= bool(pairs)
        return pairs

    def add(self, predicate: Predicate, rows: Collection[Row]) -> int:
        return self._inner.add(predicate, rows)

    def remove(self, predicate: Predicate, rows: Collection[Row]) -> None:
        self._inner.remove(predicate, rows)

    def predicates(self) -> Collection[Predicate]:
        return self._inner.predicates()

    def size(self, predicate: Predicate) -> int:
        return self._inner.size(predicate)

    def rows(self, predicate: Predicate, since: int = 0) -> Iterator[list[Row]]:
        return self._inner.rows(predicate, since)

    def tick(self) -> int:
        return self._inner.tick()

    def select(self, union: Sequence[Query], *, certain: bool = True, limit: int | None = None) -> list[Row]:
        return self._inner.select(union, certain=certain, limit=limit)

    def count(self, union: Sequence[Query]) -> int:
        return self._inner.count(union)

    def close(self) -> None:
        self._inner.close()


def _may_explode(rule: Rule) -> bool:
    """Whether one round can add more facts than there are terms, or facts of the body."""
    return len(rule.body) > 1 and any(part.predicate.arity > 1 for part in rule.head)
