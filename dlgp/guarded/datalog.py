"""Semi-naive evaluation, in the engine, of Datalog rules to which more are added while it runs.

The first rules are ordered as in the chase. Those that are learnt later come last, all in one call.

Invariant: a rule that is not waiting has been applied to all its matches.
"""

from collections.abc import Collection, Sequence

from dlgp.chase.schedule import Queue, ScheduledRule, ranks_of
from dlgp.engines.protocol import Engine, Growth, Task
from dlgp.logic.formulas import Atom, Atoms, Predicate, Rule
from dlgp.logic.terms import Row
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

_UNIT: Row = ("true",)
"""The argument that a predicate without any gets here."""


class Datalog:
    def __init__(self, engine: Engine, rules: Sequence[Rule], budget: Budget) -> None:
        self._engine = engine
        self._budget = budget
        self._derived = 0
        self._queue = Queue()
        self._readers: dict[Predicate, list[ScheduledRule]] = {}
        for predicate in [one for one in engine.predicates() if not one.arity]:
            engine.add(stored(predicate), [_UNIT])
        self._filled = set(engine.predicates())
        self._grown = dict.fromkeys(sorted(self._filled))
        self._last_rank = len(rules)
        for rule, rank in zip(rules, ranks_of(rules), strict=True):
            budget.check()
            self._enter(rule, rank)

    def learn(self, rule: Rule) -> None:
        self._enter(rule, self._last_rank)

    def add(self, predicate: Predicate, rows: Collection[Row]) -> None:
        if added := self._engine.add(stored(predicate), rows if predicate.arity else [_UNIT]):
            self._record({stored(predicate): added})

    def invent(self, rule: Rule) -> None:
        """Apply an existential rule once. Its facts wake no rule."""
        self._count(self._engine.invent(Task(_padded(rule), 0), self._room()))

    def run(self) -> list[Predicate]:
        """Reach the fixed point. Gives the predicates that grew since the last run, or at first all that have facts."""
        while self._queue:
            self._budget.check()
            group = self._queue.pop()
            tasks = [Task(entry.written, entry.since) for entry in group]
            now = self._engine.tick()
            for entry in group:
                entry.since = now
            self._record(self._engine.derive(tasks, self._room()))
        grown, self._grown = self._grown, {}
        return list(grown)

    def _enter(self, rule: Rule, rank: int) -> None:
        padded = _padded(rule)
        entry = ScheduledRule(rule, padded, padded, self._queue, rank)
        for atom in padded.body:
            self._readers.setdefault(atom.predicate, []).append(entry)
        self._wake(entry)

    def _wake(self, entry: ScheduledRule) -> None:
        if not entry.waiting and all(atom.predicate in self._filled for atom in entry.written.body):
            self._queue.push(entry)

    def _record(self, growth: Growth) -> None:
        self._count(growth)
        self._filled.update(growth)
        for predicate in sorted(growth):
            self._grown[predicate] = None
            for entry in self._readers.get(predicate, ()):
                self._wake(entry)

    def _room(self) -> int | None:
        max_facts = self._budget.limits.max_facts
        return None if max_facts is None else max_facts - self._derived

    def _count(self, growth: Growth) -> None:
        self._derived += sum(growth.values())
        if (max_facts := self._budget.limits.max_facts) is not None and self._derived > max_facts:
            raise LimitReached(Stop("facts", max_facts))


def stored(predicate: Predicate) -> Predicate:
    """The predicate as the engine knows it."""
    return predicate if predicate.arity else Predicate(predicate.name, 1)


def _padded(rule: Rule) -> Rule:
    def pad(atoms: Atoms) -> Atoms:
        return tuple([atom if atom.terms else Atom(stored(atom.predicate), _UNIT) for atom in atoms])

    return Rule(pad(rule.head), pad(rule.body), rule.label, rule.span)
