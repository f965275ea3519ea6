"""The chase (Graal paper, section 4): semi-naive, breadth first, and ordered by the components of the rules.

Datalog rules and equalities are saturated before each existential rule is tried, so that the restricted chase ends as
often as it can. A round of existential rules visits each of them once, which keeps an endless chase fair.

Invariant: a rule that is not waiting is satisfied. So a chase that was stopped, or given more facts, can resume.
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import pairwise

from dlgp.chase.equality import Clash, Classes
from dlgp.chase.schedule import Queue, RuleCost, ScheduledRule, dependents, linear_loops, ranks_of
from dlgp.chase.variants import Variant, executable_rules
from dlgp.chase.violations import InconsistentError, Violation, some_match
from dlgp.engines.protocol import Engine, Growth, Recursive, Task
from dlgp.logic.components import components
from dlgp.logic.formulas import Atom, Atoms, Constraint, Fact, Predicate, Rule, Statement, substitute
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, is_constant, is_variable
from dlgp.runtime.limits import LimitReached
from dlgp.runtime.stops import Stop

VIOLATED = Predicate("_violated", 1)
SMALL_ROUND = 10_000
SINGLE_ROUNDS = 2
"""The rounds after which a recursion is offered to the engine whole. It is offered again each time they double."""


class Chase:
    """The chase of an engine's facts. Rules and constraints come in normal form."""

    def __init__(
        self,
        engine: Engine,
        rules: Sequence[Rule],
        constraints: Sequence[Constraint] = (),
        *,
        variant: Variant = "restricted",
        una: bool = False,
    ) -> None:
        self.engine = engine
        self.classes = Classes(una)
        self.derived = 0
        """How many facts it has added."""
        self.visible = 0
        """How many of them have a predicate of the user's."""
        self.rounds = 0
        """How many rounds it has run, of all kinds."""
        self.tasks = 0
        """How many times it has applied a rule."""
        self._round_starts: deque[int] = deque(maxlen=3)
        """`derived`, at the start of each of the last few rounds of existential rules."""
        self.merging = 0.0
        """The seconds of this thread that have gone into replacing terms."""
        self.moves = 0
        """How many times it has changed engine, and so clock."""
        self.supervisor: Callable[[], None] | None = None
        """Called before each round. It may stop the chase with an exception."""
        self.damage: Stop | None = None
        """The limit that stopped a merge halfway, if one did. The facts are then sound, but some are lost."""
        self.costs: dict[Statement, RuleCost] | None = None
        """Set it to an empty dictionary to profile the chase, which then applies its rules one at a time."""
        self._variant = variant
        self._datalog, self._equalities, self._existential = Queue(), Queue(), Queue()
        self._entries: list[ScheduledRule] = []
        self._readers: dict[Predicate, list[ScheduledRule]] = {}
        self._checks: list[ScheduledRule] = []
        self._postponed: list[ScheduledRule] = []
        self._parked: dict[Predicate, list[ScheduledRule]] = {}
        """The rules that wait, in no queue, for the first fact of a predicate. Most rules of an ontology stay here."""
        # Progress is kept here, so that pausing changes neither the order of the rules nor what a limit allows.
        self._budget = engine.budget
        self._derived_before = 0
        self._depth = 0
        self._visited = -1
        self._datalog_rounds: Counter[int] = Counter()
        self._offered: Counter[int] = Counter()
        for number, rule in enumerate(rules):
            for part in executable_rules(rule, variant, number):
                self._enter(rule, part)
        for constraint in constraints:
            self._checks.append(self._enter(constraint, Rule((Atom(VIOLATED, ("true",)),), constraint.body)))
        self._rank()
        self._dependents: dict[ScheduledRule, dict[Predicate, list[ScheduledRule]]] | None = None
        self._merges = any(entry.queue is self._equalities for entry in self._entries)

    @property
    def joins(self) -> int:
        """About how many joins it takes to apply each rule once."""
        return sum(max(1, len(entry.written.body) - 1) for entry in self._entries)

    def diverges(self, stated: int) -> bool:
        """A guess that it will not end: its existential rounds are not getting smaller, or far outgrow the facts."""
        marks = [*self._round_starts, self.derived]
        sizes = [after - before for before, after in pairwise(marks)]
        if sizes and sizes[-1] > stated + marks[-2] + SMALL_ROUND:
            return True
        return any(earlier <= later for earlier, later in pairwise(sizes))

    @property
    def in_loop(self) -> bool:
        """Whether it was paused in a recursion that a `Recursive` engine could finish at once."""
        paused = (entry for entry in self._postponed if self._datalog_rounds[entry.rank] >= SINGLE_ROUNDS)
        return any(entry in loop for entry in paused for loop in self._loops_at(entry.rank))

    def run(self) -> None:
        """Saturate. Raises `LimitReached` if the engine's budget runs out, and `InconsistentError` on a violation."""
        if self.damage:
            raise LimitReached(self.damage)
        self._resume()
        max_rounds = self.engine.budget.limits.max_rounds
        self._close()
        while self._existential or self._visited >= 0:
            if max_rounds is not None and self._depth >= max_rounds:
                break
            if self._visited < 0:
                self._round_starts.append(self.derived)
            self._existential_round()
            self._depth += 1
            if self._variant == "core":
                self._reduce()
        if self._existential or self._postponed:
            raise LimitReached(Stop("rounds", max_rounds or 0))
        if self._variant == "core" and not self._depth:
            self._reduce()

    def move_to(self, engine: Engine) -> None:
        """Go on in another engine, which must be empty and name its nulls differently."""
        from dlgp.engines.engine_facts import EngineFacts

        engine.load(Program(sources=[EngineFacts(self.engine, verbatim=True)]), None)
        now = engine.tick()
        behind = set(self._postponed)
        for entry in self._entries:
            entry.since = 0 if entry.waiting or entry in behind else now
        self.engine.close()
        self.engine = engine
        self.moves += 1
        self._offered.clear()

    def wake(self, predicates: Iterable[Predicate]) -> None:
        """Take note that the predicates have new facts."""
        for predicate in predicates:
            self._unpark(predicate)
            for entry in self._readers.get(predicate, ()):
                if not entry.waiting:
                    entry.queue.push(entry)

    def absorb(self, predicates: Iterable[Predicate]) -> None:
        """Take note of facts added from outside, which may hold terms that have been replaced."""
        self.wake(predicates)
        if self.classes:
            self._rewrite_facts(self.classes.replacements())

    def equate(self, equalities: Iterable[tuple[Term, Term, Fact]]) -> None:
        """Apply the equalities that facts state."""
        replaced: list[Term] = []
        for left, right, fact in equalities:
            try:
                replaced += self.classes.unite([(left, right)])
            except Clash as clash:
                raise InconsistentError(Violation(fact, (), clash.args)) from None
        self._replace({term: self.classes.find(term) for term in replaced})

    def _enter(self, source: Statement, rule: Rule) -> ScheduledRule:
        queue = self._equalities if rule.equates else self._existential if rule.existentials else self._datalog
        entry = ScheduledRule(source, rule, self.classes.rule(rule), queue)
        self._entries.append(entry)
        for predicate in {atom.predicate for atom in rule.body}:
            self._readers.setdefault(predicate, []).append(entry)
        return entry

    def _rank(self) -> None:
        datalog = [entry for entry in self._entries if entry.queue is self._datalog]
        for entry, rank in zip(datalog, ranks_of([entry.written for entry in datalog]), strict=True):
            entry.rank = rank
        for rank, entry in enumerate(entry for entry in self._entries if entry.queue is self._equalities):
            entry.rank = rank
        if any(entry.queue is self._existential for entry in self._entries):
            order = (index for group in components([entry.written for entry in self._entries]) for index in group)
            for rank, index in enumerate(order):
                if self._entries[index].queue is self._existential:
                    self._entries[index].rank = rank
        self._postponed = list(self._entries)

    def _resume(self) -> None:
        if self._budget is not self.engine.budget:  # a later run, whose limits count from here
            self._budget, self._derived_before, self._depth, self._visited = self.engine.budget, self.derived, 0, -1
            self._datalog_rounds.clear()
            self._offered.clear()
        while self._postponed:
            self._offer(self._postponed.pop())

    def _offer(self, entry: ScheduledRule) -> None:
        if not (entry.waiting or self._parks(entry)):
            entry.queue.push(entry)

    def _parks(self, entry: ScheduledRule) -> bool:
        """Set the rule aside if it reads a predicate that has no facts. Returns whether it does."""
        size = self.engine.size
        for predicate, _ in entry.rule.body if entry.rule else ():
            if not size(predicate):
                entry.waiting = True
                self._parked.setdefault(predicate, []).append(entry)
                return True
        return False

    def _unpark(self, predicate: Predicate) -> None:
        for entry in self._parked.pop(predicate, ()):
            entry.waiting = False
            self._offer(entry)

    def _close(self) -> None:
        """Saturate the Datalog rules and the equalities."""
        max_rounds = self.engine.budget.limits.max_rounds
        rounds = self._datalog_rounds
        while self._datalog or self._equalities:
            if not self._datalog:
                self._apply(self._equalities.pop())
                continue
            rank = self._datalog.first_rank
            if max_rounds is not None and rounds[rank] >= max_rounds:
                self._postponed += self._datalog.pop()
            else:
                if rounds[rank] >= max(SINGLE_ROUNDS, 2 * self._offered[rank]):
                    self._recurse(rank)
                    self._offered[rank] = rounds[rank]
                self._apply(self._datalog.pop())
                rounds[rank] += 1
        rounds.clear()
        self._offered.clear()

    @cached_property
    def _loops(self) -> dict[int, list[list[ScheduledRule]]]:
        return linear_loops([entry for entry in self._entries if entry.queue is self._datalog])

    def _loops_at(self, rank: int) -> list[list[ScheduledRule]]:
        """There are none under a limit on rounds or facts, which only single rounds can keep to."""
        loops = [] if self.engine.budget.counts_steps else self._loops.get(rank, [])
        return [loop for loop in loops if self.costs is None or len(loop) == 1]

    def _recurse(self, rank: int) -> None:
        """Let the engine finish the linear recursions of the rank, if it can. Their next round has nothing to do."""
        engine = self.engine
        if not isinstance(engine, Recursive):
            return
        for loop in self._loops_at(rank):
            if not (any(entry.waiting for entry in loop) and all(entry.rule for entry in loop)):
                continue
            tasks = [Task(entry.rule, entry.since) for entry in loop if entry.rule]
            engine.tick()
            try:
                with self._measuring(loop[0]):
                    growth = engine.recurse(tasks, self._datalog_rounds[rank])
                    self._count(growth or {})
            except BaseException as stop:
                self.wake({atom.predicate for entry in loop for atom in entry.written.head})
                if not isinstance(stop, LimitReached):
                    raise
                engine.budget.check_time()
                self._loops[rank].remove(loop)  # it ran out of memory, where single rounds can spill to disk
                continue
            if growth is not None:
                now = engine.tick()
                for entry in loop:
                    entry.since = now
                self.wake(growth)

    def _existential_round(self) -> None:
        """Visit the waiting rules in order. One that is woken behind the current rank waits for the next round."""
        next_round = []
        try:
            while self._existential:
                if (rank := self._existential.first_rank) <= self._visited:
                    next_round += self._existential.pop()
                else:
                    self._apply(self._existential.pop())
                    self._visited = rank
                    self._close()
            self._visited = -1
        finally:
            for entry in next_round:
                self._existential.push(entry)

    @contextmanager
    def _measuring(self, entry: ScheduledRule) -> Iterator[None]:
        start, derived = time.perf_counter(), self.derived
        try:
            yield
        finally:
            if self.costs is not None:
                cost = self.costs.setdefault(entry.source, RuleCost())
                cost.seconds += time.perf_counter() - start
                cost.facts += self.derived - derived

    def _apply(self, group: list[ScheduledRule]) -> None:
        if self.costs is None:
            self._apply_together(group)
            return
        for done, entry in enumerate(group):
            try:
                with self._measuring(entry):
                    self._apply_together([entry])
            except BaseException:
                self._postponed += group[done + 1 :]
                raise

    def _apply_together(self, group: list[ScheduledRule]) -> None:
        engine, queue = self.engine, group[0].queue
        tasks = [Task(entry.rule, entry.since) for entry in group if entry.rule]
        if not tasks:
            return
        max_facts = engine.budget.limits.max_facts
        room = None if max_facts is None else max(0, max_facts + self._derived_before - self.derived)
        self.rounds += 1
        self.tasks += len(tasks)
        now = engine.tick()
        growth: Growth = {}
        pairs: Iterable[Row] = ()
        try:
            engine.budget.check_time()
            if self.supervisor:
                self.supervisor()
            if engine.budget.progress:
                engine.budget.status = f"chase: {self.visible:,} facts derived"
            if queue is self._equalities:
                pairs = engine.equated(tasks[0])
            else:
                growth = engine.derive(tasks, room) if queue is self._datalog else engine.invent(tasks[0], room)
            self._count(growth)
            if self._checks and engine.size(VIOLATED):  # not `growth`: a round that was cut short may have found it
                raise InconsistentError(self._violation())
            if room is not None and sum(growth.values()) > room:
                raise LimitReached(Stop("facts", max_facts or 0))
        except BaseException:
            # Part of the work may have been done, so the readers of its heads must look again too.
            self.wake({atom.predicate for entry in group for atom in entry.written.head})
            self._postponed += group
            raise
        for entry in group:
            entry.since = now
        self._wake_dependents(group, growth)
        if pairs:
            self._merge(group[0], sorted(pairs))

    def _count(self, growth: Growth) -> None:
        for predicate, added in growth.items():
            self.derived += added
            if predicate.name[0] != "_":
                self.visible += added

    def _wake_dependents(self, group: list[ScheduledRule], growth: Growth) -> None:
        """Wake the readers of what has grown. In a long chase, skip those that no rule of the group can set off."""
        if self._dependents is None and self.tasks > 100 + 10 * len(self._entries) and not self._merges:
            self._dependents = dependents(self._entries, self.engine.budget)
        if not self._dependents or self._merges:
            self.wake(growth)
            return
        for predicate in growth:
            self._unpark(predicate)
        for entry in group:
            for predicate in growth.keys() & self._dependents[entry].keys():
                for reader in self._dependents[entry][predicate]:
                    reader.queue.push(reader)

    def _merge(self, entry: ScheduledRule, pairs: list[Row]) -> None:
        try:
            replacements = self.classes.unite(pairs)
        except Clash as clash:
            culprits = [pair for pair in pairs if self.classes.find(pair[0]) in clash.args]
            with self.engine.budget.unlimited():  # the rule will not be applied to these matches again
                facts = self._clashing_facts(entry, culprits)
            raise InconsistentError(Violation(entry.source, facts, clash.args)) from None
        self._replace(replacements)

    def _replace(self, replacements: dict[Term, Term]) -> None:
        if not replacements:
            return
        self._rewrite_facts(replacements)
        self._merges = True
        if any(map(is_constant, replacements)):
            for entry in self._with_constants:
                if (rule := self.classes.rule(entry.written)) != entry.rule:
                    entry.rule, entry.since = rule, 0
                    entry.queue.push(entry)

    @cached_property
    def _with_constants(self) -> list[ScheduledRule]:
        def terms(rule: Rule) -> Iterator[Term]:
            return (term for atom in rule.head + rule.body for term in atom.terms)

        return [entry for entry in self._entries if not all(map(is_variable, terms(entry.written)))]

    def _rewrite_facts(self, replacements: dict[Term, Term]) -> None:
        start = time.thread_time()
        try:
            with self.engine.budget.unlimited():  # half a merge would leave facts that no query can find
                self.wake(self.engine.merge(replacements))
            self.merging += time.thread_time() - start
        except LimitReached as reached:  # a database ran out of memory
            self.damage = reached.stop
            raise

    def _reduce(self) -> None:
        from dlgp.chase.core import reduce_to_core

        reduce_to_core(self.engine)

    def _violation(self) -> Violation:
        with self.engine.budget.unlimited():  # what is proved is reported, however late
            for entry in self._checks:
                if entry.rule and (facts := some_match(self.engine, entry.rule.body)) is not None:
                    return Violation(entry.source, facts)
        raise AssertionError("a violation has a match")

    def _clashing_facts(self, entry: ScheduledRule, pairs: list[Row]) -> Atoms:
        """The matches behind the first few of the pairs."""
        assert entry.rule
        facts: dict[Atom, None] = {}
        for pair in pairs[:4]:
            binding = {end: term for end, term in zip(entry.rule.head[0].terms, pair, strict=True) if is_variable(end)}
            facts.update(dict.fromkeys(some_match(self.engine, substitute(entry.rule.body, binding)) or ()))
        return tuple(facts)
