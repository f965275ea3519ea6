"""Saturating a knowledge base, and its result."""

import os
import weakref
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, TextIO

from dlgp.api.state import State, choose, require_pure
from dlgp.chase.variants import VARIANTS as VARIANTS
from dlgp.chase.variants import Variant
from dlgp.engines.engine_facts import EngineFacts
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom
from dlgp.logic.program import Program
from dlgp.reasoning.materialisation import Materialisation
from dlgp.reasoning.saturation import certain_facts, saturated, saturated_program
from dlgp.render.stops import sentence
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Budget, Limits, collector_paused
from dlgp.runtime.stops import Stop


class Saturation:
    """The asserted and derived facts. Iterating gives atoms, in which a null is a term that starts with `_:`."""

    def __init__(self, facts: Materialisation, stopped: Stop | None, close: Callable[[], None] | None = None) -> None:
        """`close` releases the facts, where that takes more than closing their engine."""
        self.stopped = stopped
        """Why facts may be missing; None if the chase ended."""
        self.derived = facts.chase.visible
        """How many facts the chase added, those that equalities or the core later removed included."""
        facts.engine.budget = Budget()
        self._facts = EngineFacts(facts.engine)
        self._program = saturated_program(facts)
        self.close = weakref.finalize(self, close or facts.engine.close)

    @property
    def reason(self) -> str:
        """The same as a sentence; empty if the chase ended."""
        return sentence(self.stopped)

    @property
    def complete(self) -> bool:
        return self.stopped is None

    def __len__(self) -> int:
        return self._facts.count() + len(self._program.facts)

    def __iter__(self) -> Iterator[Atom]:
        for fact in self._program.facts:
            yield from fact.atoms
        for predicate, rows in self._facts.batches(None, ""):
            for row in rows:
                yield Atom(predicate, row)

    def __repr__(self) -> str:
        return f"<Saturation: {len(self):,} facts, {self.reason or 'complete'}>"

    def save(self, out: "str | os.PathLike[str] | TextIO", to: str | None = None) -> list[Diagnostic]:
        """Write the facts, as `KnowledgeBase.save` does."""
        from dlgp.api.outputs import require_path
        from dlgp.formats.export import save

        require_path(out)
        with collector_paused():
            return save(self._program, out, to)

    def write_to(self, ontology: Any) -> int:
        """Add the class and property assertions to an owlready2 `Ontology` or `World`. Returns how many were new."""
        from dlgp.owl.owlready import write_back

        synonyms = [fact.atoms[0].terms for fact in self._program.facts]
        return write_back(ontology, chain([(EQUALITY, synonyms)], self._program.batches()))


def saturate(
    state: State,
    limits: Limits | None,
    chase: Variant = "restricted",
    compiled_only: bool = False,
    certain: bool = False,
) -> Saturation:
    choose("chase", chase, VARIANTS)
    state.reads_all_tables = True
    if certain and (compiled_only or chase != "restricted"):
        raise ValueError("certain does not go with chase or compiled_only")
    if compiled_only:
        checks = ExtendedProgram(state.program, constraints=state.stated.constraints)
        require_pure("saturation with the compilable rules alone", checks)
    if state.stated.has_pure_theory or compiled_only:  # an extended rule is never compilable
        with state.run(limits, (), plain_part=True) as (reasoner, budget):
            if certain:
                return Saturation(*certain_facts(reasoner, budget))
            return Saturation(*saturated(reasoner, chase, budget, compiled_only=compiled_only))
    from dlgp.api.extended import stratified

    with stratified(state, limits, (), own=True) as (strata, budget):
        facts, stopped = strata.saturate(chase, budget, certain=certain)

    def close() -> None:
        facts.engine.close()
        strata.close()

    return Saturation(facts, stopped, close)


def program_of(saturation: Saturation) -> Program:
    """Its facts. This is no method, since it is not public."""
    return saturation._program
