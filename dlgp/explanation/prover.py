"""A goal-directed proof search: tabled resolution (Tamaki and Sato, ICLP 1986) on the Skolemised rules.

Each pattern that is called gets a table of answers, which its callers read one at a time, in turns. So the search
touches only the facts and nulls that the goal leads to, and finds shallow proofs first. New nulls are rationed.

Invariant: every waiting call and every waiting null gets its turn, so an entailed goal is proved in finite time even
where the chase has no end. An atom keeps its first inference, whose premises are older, so proofs have no cycle.
"""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import log2
from typing import NamedTuple

from dlgp.explanation.clauses import GOAL, DefiniteClause, DefiniteClauses, Subgoal
from dlgp.explanation.facts import FREE, FactIndex
from dlgp.logic.formulas import Atom, Atoms, Predicate, Statement
from dlgp.logic.terms import Row, Term, is_variable, null
from dlgp.runtime.limits import Budget

TURNS_PER_NULL = 200
"""How many answers are read, while there are any, before a null may be made."""
DEPTH_COST = 0.25


@dataclass(slots=True, eq=False)
class AnswerTable:
    answers: list[Row]
    ground: bool
    derived: set[Row] = field(default_factory=set)
    waiting: list["Reader"] = field(default_factory=list)
    inventions: int = 0


class Item(NamedTuple):
    """A clause whose first `done` calls are proved."""

    table: AnswerTable
    clause: DefiniteClause
    plan: list[Subgoal]
    done: int
    binding: dict[Term, Term]
    previous: "Item | None" = None
    row: Row = ()
    """The answer to the last of those calls."""

    @property
    def key(self) -> Hashable:
        return self.table, self.clause, self.done, *self.binding.values()


Reader = tuple[Item, AnswerTable, int]
"""An item, the table of its next call, and how many answers it has read."""


class Inference(NamedTuple):
    conclusion: Hashable
    premises: tuple[Hashable, ...]
    statement: Statement | None


class Skolem(NamedTuple):
    rule: int
    variable: Term
    frontier: Row
    cost: float


class Prover:
    """One search. If `exhaustive`, it goes on past the first proof, and logs every inference."""

    def __init__(self, clauses: DefiniteClauses, facts: FactIndex, budget: Budget, *, exhaustive: bool = False) -> None:
        self.facts = facts
        self.derivations: dict[Atom, Item] = {}
        self.skolems: dict[Term, Skolem] = {}
        self.inferences: list[Inference] = []
        self._clauses, self._budget, self._exhaustive = clauses, budget, exhaustive
        self._tables: dict[tuple[Predicate, Row, bool], AnswerTable] = {}
        self._seen: set[Hashable] = set()
        self._new: deque[Item] = deque()
        self._readers: deque[Reader] = deque()
        self._nulls: dict[tuple[int, Row], dict[Term, Term]] = {}
        self._oldest: deque[tuple[float, int, Item]] = deque()
        self._cheapest: list[tuple[float, int, Item]] = []
        self._inventions = 0

    def prove(self, goal: Atoms, head: Atom = GOAL) -> bool:
        """Whether the conjunction, in normal form, is entailed. Raises `LimitReached` if the budget runs out."""
        self._start(AnswerTable([], ground=True), DefiniteClause(head, goal), ())
        turns, alarm = 0, self._budget.alarm
        while self._exhaustive or head not in self.derivations:
            if alarm:
                self._budget.check()
            turns += 1
            busy = self._new or self._readers
            if self._oldest and not (busy and turns % TURNS_PER_NULL):
                self._invent()
            elif not busy:
                break
            if self._new:
                self._advance(self._new.popleft())
            if self._readers:
                self._read(*self._readers.popleft())
        return head in self.derivations

    def _is_answered(self, table: AnswerTable) -> bool:
        return table.ground and bool(table.answers) and not self._exhaustive

    def _table(self, predicate: Predicate, pattern: Row, single: bool) -> AnswerTable:
        if (table := self._tables.get((predicate, pattern, single))) is None:
            table = AnswerTable(self.facts.matching(predicate, pattern), FREE not in pattern)
            self._tables[predicate, pattern, single] = table
            if table.ground and Atom(predicate, pattern) in self.derivations:
                table.answers.append(pattern)
            if not self._is_answered(table):
                for clause in self._clauses.of(predicate):
                    if not (single and clause.is_transitivity):
                        self._start(table, clause, pattern)
        return table

    def _start(self, table: AnswerTable, clause: DefiniteClause, pattern: Row) -> None:
        """Unify the head with the pattern. Only the null that a rule made can stand for its existential variable."""
        pairs: list[tuple[Term, Term]] = []
        for term, value in zip(clause.head.terms, pattern, strict=True):
            if value == FREE:
                continue
            if term in clause.existentials:
                skolem = self.skolems.get(value)
                if skolem is None or (skolem.rule, skolem.variable) != (clause.rule, term):
                    return
                pairs += zip(clause.frontier, skolem.frontier, strict=True)
            elif is_variable(term):
                pairs.append((term, value))
            elif term != value:
                return
        binding = dict(pairs)
        if all(binding[term] == value for term, value in pairs):
            item = Item(table, clause, self._clauses.plan(clause, frozenset(binding)), 0, binding)
            self._new.append(item)
            if self._exhaustive:
                self.inferences.append(Inference(item.key, (), None))

    def _advance(self, item: Item) -> None:
        if self._is_answered(item.table):
            return
        if item.done == len(item.plan):
            self._conclude(item)
            return
        call = item.plan[item.done]
        predicate, terms = call.atom
        pattern = tuple([item.binding.get(term, FREE) if is_variable(term) else term for term in terms])
        self._schedule((item, self._table(predicate, pattern, call.single), 0))

    def _schedule(self, reader: Reader) -> None:
        _, table, read = reader
        (self._readers if read < len(table.answers) else table.waiting).append(reader)

    def _read(self, item: Item, table: AnswerTable, read: int) -> None:
        if self._is_answered(item.table):
            return
        call, row, binding = item.plan[item.done], table.answers[read], item.binding.copy()
        if all(binding.setdefault(term, value) == value for term, value in zip(call.atom.terms, row, strict=True)):
            binding = {variable: binding[variable] for variable in call.kept}
            following = Item(item.table, item.clause, item.plan, item.done + 1, binding, item, row)
            key = following.key
            if self._exhaustive:
                self.inferences.append(Inference(key, (item.key, Atom(call.atom.predicate, row)), None))
            if key not in self._seen:
                self._seen.add(key)
                self._advance(following)
            if not self._exhaustive and item.binding.keys() >= binding.keys():
                return  # the call binds nothing that is needed, so one answer is as good as another
        self._schedule((item, table, read + 1))

    def _conclude(self, item: Item) -> None:
        table, clause, binding = item.table, item.clause, item.binding
        if clause.existentials:
            frontier = tuple([binding[variable] for variable in clause.frontier])
            if (nulls := self._nulls.get((clause.rule, frontier))) is None:
                self._ask_for_nulls(item, frontier)
                return
            binding = binding | nulls
        atom = clause.head.substitute(binding)
        if self._exhaustive:
            self.inferences.append(Inference(atom, (item.key,), clause.statement))
        if atom.terms not in table.derived and self.facts.origin(atom) is None:
            self.derivations.setdefault(atom, item)
            table.derived.add(atom.terms)
            table.answers.append(atom.terms)
            self._readers += table.waiting
            table.waiting.clear()

    def _ask_for_nulls(self, item: Item, frontier: Row) -> None:
        """Nulls cost more the more a table asks for, so a call that knows what it wants outruns one that enumerates."""
        item.table.inventions += 1
        self._inventions += 1
        inherited = max((self.skolems[term].cost for term in frontier if term in self.skolems), default=0.0)
        request = inherited + DEPTH_COST + log2(item.table.inventions), self._inventions, item
        self._oldest.append(request)
        heappush(self._cheapest, request)

    def _invent(self) -> None:
        """Grant the oldest request, which is fair, and the cheapest, which goes deep."""
        for cost, _, item in self._oldest.popleft(), heappop(self._cheapest):
            clause = item.clause
            frontier = tuple([item.binding[variable] for variable in clause.frontier])
            if (clause.rule, frontier) not in self._nulls:
                nulls = self._nulls[clause.rule, frontier] = {}
                for variable in clause.existentials:
                    nulls[variable] = null(f"k{len(self.skolems)}")
                    self.skolems[nulls[variable]] = Skolem(clause.rule, variable, frontier, cost)
            self._conclude(item)
