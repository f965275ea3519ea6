"""Subsumption by the reasoner: give each predicate a test tuple, and see what else holds of it.

Tuples that are tested together may interfere, through a constant, a key or a body that is not connected. What holds of
them is then only an upper bound. A predicate that is tested alone gets nulls, which suppose nothing else: no key for
named individuals binds them, and they may equal any name.
"""

from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from math import inf

from dlgp.chase.violations import InconsistentError
from dlgp.logic.connection import connected_parts
from dlgp.logic.formulas import DOMAIN, Atom, Constraint, Fact, Predicate, Query, Rule
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, iri, is_variable
from dlgp.reasoning.budgets import default_budget
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

TEST_INDIVIDUALS = "urn:dlgp:test:"
SMALLEST_BATCH = 4
"""Fewer predicates than this are tested one by one."""


@dataclass(slots=True)
class Subsumers:
    """What is known of the predicates above one."""

    certain: set[Predicate]
    possible: set[Predicate] | None = None
    """An upper bound, which also shows that the predicate is satisfiable."""
    unsatisfiable: bool = False

    @property
    def settled(self) -> bool:
        return self.unsatisfiable or (self.possible is not None and self.possible <= self.certain)


class Prober:
    def __init__(self, reasoner: Reasoner, known: dict[Predicate, Subsumers], budget: Budget) -> None:
        """The reasoner's program is consistent. `known` has predicates of one arity, and is refined in place."""
        self._reasoner, self._known, self._budget = reasoner, known, budget
        self._statements: list[Rule | Constraint] = [*reasoner.rules, *reasoner.constraints]
        self._parts = [
            (statement, {atom.predicate for atom in part} - {DOMAIN})
            for statement in self._statements
            for part in connected_parts(statement.body)
            if all(is_variable(term) for atom in part for term in atom.terms)
        ]
        self._readers: dict[Predicate, list[int]] = {}
        for index, (_, predicates) in enumerate(self._parts):
            for predicate in predicates:
                self._readers.setdefault(predicate, []).append(index)

    def settle(self) -> Stop | None:
        """Test the predicates that are not settled. Returns why some still are not."""
        budget, stopped = self._budget, None
        batches = [[predicate for predicate, known in self._known.items() if not known.settled]]
        with ExitStack() as limits:
            while batches:
                if not (batch := [one for one in batches.pop() if not self._known[one].settled]):
                    continue
                budget.status = f"classifying: {len(batch) + sum(map(len, batches)):,} left to test"
                is_last = len(batch) == 1 and not batches
                try:
                    budget.check()
                    with budget.within(inf if is_last else budget.remaining() / 2):
                        stop, again = self._test(batch)
                except LimitReached as reached:
                    return reached.stop
                if stop and not stopped:  # from here on, all the tests share one default budget
                    limits.enter_context(default_budget(budget, self._reasoner.program, chases=True, rewrites=False))
                stopped = stopped or stop
                batches += again
        return None if all(known.settled for known in self._known.values()) else stopped

    def _test(self, batch: list[Predicate]) -> tuple[Stop | None, list[list[Predicate]]]:
        """Returns why the test did not end, and the batches that must be tested in its place."""
        applicable = self._applicable(batch)
        apart = all(map(_is_local, applicable))
        program, alone = self._program(applicable if apart else None), len(batch) == 1
        candidates = self._candidates(batch, program)
        unknowns = tuple(f"X{index}" for index in range(batch[0].arity))
        if alone:
            marker = Atom(Predicate("_tested", len(unknowns)), unknowns)
            tested: dict[Row, Predicate] = {(): batch[0]}
            program.facts.append(Fact((marker, Atom(batch[0], unknowns))))
            queries = [Query((), (marker, Atom(other, unknowns))) for other in candidates]
        else:
            tested = {tuple(iri(f"{TEST_INDIVIDUALS}{n}{x}") for x in unknowns): one for n, one in enumerate(batch)}
            program.facts += [Fact((Atom(one, row),)) for row, one in tested.items()]
            queries = [Query(unknowns, (Atom(other, unknowns),)) for other in candidates]
        try:
            with ExitStack() as stack:
                engines = stack.enter_context(closing(EngineChoice())) if apart else self._reasoner.engines
                reasoner = stack.enter_context(closing(Reasoner(program, engines)))
                outcomes, doubt = reasoner.answer(queries, "auto", self._budget, count=False, keep=False)
        except InconsistentError:
            self._known[batch[0]].unsatisfiable = alone
            return None, [] if alone else _halves(batch)
        found: dict[Predicate, set[Predicate]] = {one: set() for one in batch}
        for other, outcome in zip(candidates, outcomes, strict=True):
            for row in tested.keys() & (outcome.rows or ()):
                found[tested[row]].add(other)
        stop = doubt or next(filter(None, (outcome.stopped for outcome in outcomes)), None)
        for one, above in found.items():
            known = self._known[one]
            if alone or apart:
                known.certain |= above
            if not stop:
                known.possible = above if known.possible is None else known.possible & above
        return stop, [] if alone or (apart and not stop) else [[one] for one in reversed(batch)]

    def _applicable(self, batch: Iterable[Predicate]) -> list[Rule | Constraint]:
        """The statements with a connected part of the body that may match among the terms that the tuples lead to."""
        missing = [len(predicates) for _, predicates in self._parts]
        ready = [index for index, count in enumerate(missing) if not count]
        seen: set[Predicate] = set()

        def reach(predicates: Iterable[Predicate]) -> None:
            for predicate in set(predicates) - seen:
                seen.add(predicate)
                for index in self._readers.get(predicate, ()):
                    missing[index] -= 1
                    if not missing[index]:
                        ready.append(index)

        reach(batch)
        for index in ready:  # grows as it is read
            if isinstance(statement := self._parts[index][0], Rule):
                reach(atom.predicate for atom in statement.head)
        return [self._parts[index][0] for index in sorted(ready)]

    def _program(self, statements: Sequence[Rule | Constraint] | None) -> Program:
        """A program of these statements and no facts, or a copy of the whole."""
        if statements is None:
            return replace(self._reasoner.program.copy(), queries=[])
        program = Program(una=self._reasoner.program.una)
        for statement in statements:
            program.add(statement)
        return program

    def _candidates(self, batch: Collection[Predicate], program: Program) -> list[Predicate]:
        """The predicates that may turn out to be above one of the batch."""
        known = [self._known[one] for one in batch]
        if all(one.possible is not None for one in known):
            return sorted({other for one in known for other in (one.possible or set()) - one.certain})
        concluded = program.fact_predicates().union(atom.predicate for rule in program.rules for atom in rule.head)
        return sorted(self._known.keys() & concluded)


def _is_local(statement: Rule | Constraint) -> bool:
    """Whether it holds in the disjoint union of any two of its models."""
    atoms = statement.body + (statement.head if isinstance(statement, Rule) else ())
    return len(connected_parts(statement.body)) == 1 and all(is_variable(t) for atom in atoms for t in atom.terms)


def _halves(batch: list[Predicate]) -> list[list[Predicate]]:
    if len(batch) < SMALLEST_BATCH:
        return [[one] for one in batch]
    return [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
