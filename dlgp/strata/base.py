"""The pure program under the strata, with its reasoner, whose facts grow as definitions are computed."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Query
from dlgp.logic.program import Program
from dlgp.logic.terms import Term
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.outcomes import Outcome, Sink
from dlgp.reasoning.planning import Strategy
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget
from dlgp.strata.lowering import TOP, Lowering, written_constants
from dlgp.strata.recipes import fresh_predicate
from dlgp.strata.shelf import Shelf, Shelved

WRITTEN = Predicate("_written", 1)
"""Keeps in `@top` the constants that only a definition names."""


class Base:
    def __init__(
        self,
        program: ExtendedProgram,
        lowering: Lowering,
        engines: EngineChoice,
        budget: Budget,
        wanted: set[Predicate],
        guests: Collection[Term],
        recursive: int,
    ) -> None:
        """`guests` are the constants of queries, which `@top` holds beside those of the program."""
        pure = program.pure
        self.shelf = Shelf(pure, engines, budget, wanted, recursive)
        self._lowering = lowering
        self._constants = sorted(written_constants(program).union(guests)) if pure.tops else []
        if lowering.has_own_top:
            self.shelf.top = self._constants
        self._shown = self.shelf.stated | ({TOP} if lowering.has_own_top else set())
        self._reasoners: dict[bool, Reasoner] = {}
        self._tables: dict[frozenset[Term], Predicate] = {}

    def reasoner(self, *, checks: bool) -> Reasoner:
        """Without `checks` it has no constraints, so that one which cannot be settled leaves no stratum incomplete."""
        checks = checks and bool(self._lowering.constraints)
        if checks not in self._reasoners:
            self._reasoners[checks] = Reasoner(self._program(checks), self.shelf.engines)
        return self._reasoners[checks]

    def ask(self, queries: Sequence[Query], strategy: Strategy, sink: Sink, *, keep: bool) -> list[Outcome]:
        budget = self.shelf.engine.budget
        if strategy == "bounded" and not self._lowering.may_be_endless:  # it would hide the stated nulls
            strategy = "chase"
        return self.reasoner(checks=False).answer(queries, strategy, budget, count=False, keep=keep, sink=sink)[0]

    def publish(self, predicates: Collection[Predicate]) -> None:
        """Let the rules see what the shelf has gained."""
        self._shown = self._shown.union(predicates)
        budget, addition = self.shelf.engine.budget, Program(sources=[Shelved(self.shelf, predicates)])
        try:
            for checks, reasoner in list(self._reasoners.items()):
                if not reasoner.extend(self._program(checks), addition):
                    self._reasoners.pop(checks).close()
        except BaseException:
            self.withdraw(())
            raise
        finally:
            self.shelf.engine.budget = budget  # its branches share it, and were given another

    def table_of(self, values: frozenset[Term]) -> Predicate:
        """A predicate that holds just these constants."""
        if values not in self._tables:
            predicate = fresh_predicate(1)
            with self.shelf.engine.budget.unlimited():
                self.shelf.engine.add(predicate, [(value,) for value in values])
                self.publish([predicate])
            self._tables[values] = predicate
        return self._tables[values]

    def withdraw(self, predicates: Collection[Predicate]) -> None:
        """Empty some predicates. No chase can take a fact back, so the reasoners and their chases are dropped too."""
        self._shown = self._shown.difference(predicates)
        while self._reasoners:
            self._reasoners.popitem()[1].close()
        with self.shelf.engine.budget.unlimited():
            self.shelf.runner.drop(list(predicates))

    def close(self) -> None:
        """Closing the shelf's engine first spares the engines that branch from it their own clean-up."""
        self.shelf.engine.close()
        self._reasoners.clear()

    @cached_property
    def _facts(self) -> list[Fact]:
        """The facts that do not come from the shelf: the stated equalities, and those of `WRITTEN`."""
        facts = [replace(fact, atoms=(Atom(EQUALITY, (a, b)),)) for a, b, fact in self.shelf.program.equalities()]
        return facts + [Fact((Atom(WRITTEN, (constant,)),)) for constant in self._constants]

    def _program(self, checks: bool) -> Program:
        constraints = self._lowering.constraints if checks else []
        sources = [Shelved(self.shelf, self._shown)]
        rules = self._lowering.rules
        return replace(
            self.shelf.program, facts=self._facts, sources=[*sources], rules=rules, constraints=constraints, queries=[]
        )
