"""Finding the rules that queries depend on, and outlining both."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Query, Rule
from dlgp.misses.outlines import Outline, Written, answer_predicate

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedQuery, ExtendedRule
    from dlgp.logic.tables import TableRead

MOST_OUTLINES = 500
"""The most rules that are looked at. Those nearest to the queries come first."""


class Outliner:
    def __init__(self, program: ExtendedProgram) -> None:
        self._program = program
        self.reads: dict[Predicate, Sequence[TableRead]] = {}
        """What gives the rows for each atom that names its columns."""
        self._producers: dict[Predicate, list[Rule | ExtendedRule]] = {}
        rules: list[Rule | ExtendedRule] = [*program.pure.rules, *program.rules]
        for rule in rules:
            for atom in rule.head:
                self._producers.setdefault(atom.predicate, []).append(rule)

    @property
    def equates(self) -> bool:
        return EQUALITY in self._producers

    def outlines(self, queries: "Sequence[Query | ExtendedQuery]") -> tuple[list[Outline], bool]:
        """The outlines of the queries, then of the rules that they depend on; and whether those are all there."""
        found = [self._outline(query, number) for number, query in enumerate(queries)]
        predicates, rules = {EQUALITY}, set[int]()
        for outline in found:  # it grows meanwhile
            for predicate, _ in outline.atoms():
                for rule in () if predicate in predicates else self._producers.get(predicate, ()):
                    if len(rules) >= MOST_OUTLINES:
                        return found, False
                    if id(rule) not in rules:
                        rules.add(id(rule))
                        found.append(self._outline(rule, 0))
                predicates.add(predicate)
        return found, True

    def _outline(self, written: Written, number: int) -> Outline:
        if isinstance(written, Rule):
            return Outline(written, written.head, written.body)
        if isinstance(written, Query):
            return Outline(
                written, (Atom(answer_predicate(number, len(written.answer)), written.answer),), written.body
            )
        from dlgp.misses.extended import extended_outline

        return extended_outline(written, number, self._program, self.reads)
