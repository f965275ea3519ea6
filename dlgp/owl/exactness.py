"""Whether the rules of a program's ontologies give all that the ontologies do, for what a query reads."""

from collections.abc import Collection
from functools import cached_property

from dlgp.logic.decomposition import predicates
from dlgp.logic.formulas import Constraint, Predicate, Rule, Span
from dlgp.logic.program import Program
from dlgp.owl.domain import backgrounds_of
from dlgp.owl.gaps import Gap, Locality
from dlgp.owl.lints import STATED_DIFFERENCE, may_imply_difference
from dlgp.owl.model import DIFFERENT
from dlgp.owl.schema import HIERARCHIES
from dlgp.runtime.diagnostics import Diagnostic


class Exactness:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._backgrounds = backgrounds_of(program)
        self._tests: dict[tuple[frozenset[Predicate], bool], Locality] = {}

    def left_out(self, reads: Collection[Predicate], assumed: Collection[Predicate]) -> tuple[Diagnostic, ...]:
        program, reads, assumed = self._program, set(reads), set(assumed)
        if not any(each.gaps.gaps for each in self._backgrounds) and DIFFERENT not in reads | self._in_bodies:
            return ()
        if arities := {HIERARCHIES[one] for one in HIERARCHIES.keys() & (reads | self._in_bodies)}:
            compared = {one for one in self._vocabulary() if one.arity in arities}
            reads, assumed = reads | compared, assumed | compared
        key = frozenset(assumed), DIFFERENT in reads | self._in_bodies
        if key not in self._tests:
            gaps = [self._inferred_difference()] if key[1] and may_imply_difference(program, self._backgrounds) else []
            self._tests[key] = Locality(program, [each.gaps for each in self._backgrounds], gaps, assumed)
        return self._tests[key].bearing_on(reads)

    @cached_property
    def _in_bodies(self) -> set[Predicate]:
        """What the rules and constraints of the other inputs read."""
        translated = {file for background in self._backgrounds for file in background.files}
        testing: list[Rule | Constraint] = [*self._program.rules, *self._program.constraints]
        others = (each for each in testing if not each.span or each.span.file not in translated)
        return {one.predicate for each in others for one in each.body}

    def _vocabulary(self) -> set[Predicate]:
        found = set(predicates(self._program)) - {DIFFERENT}
        for background in self._backgrounds:
            found |= {Predicate(name, 1) for name in background.signature.classes}
            found |= {Predicate(name, 2) for name in background.signature.properties()}
        return found

    def _inferred_difference(self) -> Gap:
        warning = Diagnostic("warning", "stated-difference", STATED_DIFFERENCE, Span(self._backgrounds[0].name, 1))
        return Gap(warning)
