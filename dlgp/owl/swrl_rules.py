"""Sorting the rules with SWRL's built-ins into those that stay pure, those that compute, and those that are lost."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeAlias

from dlgp.logic.extended import Comparison, ExtendedConstraint, ExtendedRule, Literals
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Constraint, Fact, Predicate, Rule
from dlgp.logic.program import Program
from dlgp.logic.stratification import NotStratified, stratify
from dlgp.owl.axioms import BUILT_IN
from dlgp.owl.built_ins import as_ranges, as_tests, compiled
from dlgp.owl.data_ranges import DataRange
from dlgp.owl.domain import Computing
from dlgp.owl.gaps import Gap, concluding
from dlgp.owl.model import BUILT_INS
from dlgp.runtime.diagnostics import Diagnostic

PLAIN_ONLY = "this call takes no rule that computes a value or compares two"

Translated: TypeAlias = Fact | Rule | Constraint


class BuiltInRules:
    """New ranges are added to `ranges`. `warning` says that a statement's axiom is left out, for a reason."""

    def __init__(
        self, ranges: dict[Predicate, DataRange], warning: Callable[[Rule | Constraint, str], Diagnostic]
    ) -> None:
        self._ranges, self._warning = ranges, warning
        self._computing: dict[Rule | Constraint, Computing] = {}
        self.lost: dict[Rule | Constraint, Gap] = {}

    @property
    def computing(self) -> list[Computing]:
        return list(self._computing.values())

    def plain(self, statements: Iterable[Translated]) -> list[tuple[Translated, Translated]]:
        """Those that are pure in the end, each with what it becomes."""
        sorted_out = ((each, each if isinstance(each, Fact) else self._sort(each)) for each in statements)
        pairs = [(old, new) for old, new in sorted_out if new]
        pure = Program(rules=[new for _, new in pairs if isinstance(new, Rule)])
        rules = [each.statement for each in self.computing if isinstance(each.statement, ExtendedRule)]
        try:
            stratify(ExtendedProgram(pure, rules))
        except NotStratified:  # an equality may come of `!=`, and undo it
            for statement, each in list(self._computing.items()):
                if any(isinstance(one, Comparison) and one.operator == "!=" for one in each.statement.literals):
                    del self._computing[statement]
                    self.lost[statement] = self._gap(statement, BUILT_IN)
        return pairs

    def _sort(self, statement: Rule | Constraint) -> Rule | Constraint | None:
        if not any(one.predicate.name.startswith(BUILT_INS) for one in statement.body):
            return statement
        head = statement.head if isinstance(statement, Rule) else ()
        if (body := compiled(statement.body, self._ranges)) is None:
            self.lost[statement] = self._gap(statement, BUILT_IN)
        elif (ranges := as_ranges(body, head)) is not None:
            self._ranges.update((one.predicate, one) for one in ranges.values())
            tests = (Atom(one.predicate, (term,)) for term, one in ranges.items())
            return replace(statement, body=(*body.atoms, *tests))
        else:
            literals: Literals = (*body.atoms, *as_tests(body.steps))
            span = statement.span
            extended = ExtendedRule(head, literals, span=span) if head else ExtendedConstraint(literals, span=span)
            outline = replace(statement, body=body.atoms)
            self._computing[statement] = Computing(extended, outline, self._gap(statement, PLAIN_ONLY))
        return None

    def _gap(self, statement: Rule | Constraint, reason: str) -> Gap:
        body = tuple(one for one in statement.body if not one.predicate.name.startswith(BUILT_INS))
        heads = [one.predicate for one in statement.head] if isinstance(statement, Rule) else []
        return Gap(self._warning(statement, reason), [body], concluding(heads))
