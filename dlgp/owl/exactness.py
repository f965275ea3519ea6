"""Whether the rules of a program's ontologies give all that the ontologies do, for what a query reads."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from dlgp.logic.decomposition import predicates
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Constraint, Predicate, Rule, Span
from dlgp.logic.program import Program
from dlgp.owl.domain import backgrounds_of
from dlgp.owl.gaps import Gap, Locality
from dlgp.owl.lints import STATED_DIFFERENCE, may_imply_difference
from dlgp.owl.model import DIFFERENT
from dlgp.owl.schema import HIERARCHIES
from dlgp.runtime.diagnostics import Diagnostic


def dependencies(program: Program, extended: ExtendedProgram) -> Program:
    """The program, with plain statements that conclude and read what the extended ones do, whatever their tests say."""
    from dlgp.syntax.extended_checks import outlined

    outline = outlined(ExtendedProgram(rules=extended.rules, constraints=extended.constraints))
    result = program.copy()
    for rule in outline.rules:
        result.rules += [replace(rule, body=body) for body in ((), *((one,) for one in rule.body))]
    result.constraints += [replace(check, body=(one,)) for check in outline.constraints for one in check.body]
    return result


class Exactness:
    def __init__(self, program: Program, further: Sequence[Gap]) -> None:
        self._program, self._further = program, further
        self._backgrounds = backgrounds_of(program)
        self._tests: dict[tuple[frozenset[Predicate], bool], Locality] = {}

    def left_out(self, reads: Collection[Predicate], assumed: Collection[Predicate]) -> tuple[Diagnostic, ...]:
        program, reads, assumed = self._program, set(reads), set(assumed)
        has_gaps = self._further or any(each.gaps.gaps for each in self._backgrounds)
        if not has_gaps and DIFFERENT not in reads | self._in_bodies:
            return ()
        if arities := {HIERARCHIES[one] for one in HIERARCHIES.keys() & (reads | self._in_bodies)}:
            compared = {one for one in self._vocabulary() if one.arity in arities}
            reads, assumed = reads | compared, assumed | compared
        key = frozenset(assumed), DIFFERENT in reads | self._in_bodies
        if key not in self._tests:
            gaps = [self._inferred_difference()] if key[1] and may_imply_difference(program, self._backgrounds) else []
            ranges = {one.predicate for each in self._backgrounds for one in each.ranges}
            translations = [each.gaps for each in self._backgrounds]
            self._tests[key] = Locality(program, translations, [*self._further, *gaps], assumed, ranges)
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
