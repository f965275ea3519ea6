"""Datalog rules by which the engine reports the trigger facts that meet some condition, and the reading of reports.

An ontology may ask thousands of questions, such as whether a class holds of the roots of a trigger, and a rule for each
would be slow. So the questions are data. The triggers are copied to one table for each arity, the predicates that are
asked about to another, and one rule for each shape of question joins the three.

Invariant: once the questions are flushed and the rules are closed, each fact that meets a condition has its report.
"""

from collections.abc import Container, Iterator
from typing import Generic, TypeVar

from dlgp.engines.protocol import Engine
from dlgp.guarded.datalog import Datalog
from dlgp.guarded.normalisation import inherited
from dlgp.logic.formulas import Atom, Predicate, Rule, atom
from dlgp.logic.terms import Row, Term

Tag = TypeVar("Tag")


class Watches(Container[Predicate], Generic[Tag]):
    """As a container, it holds the predicates of the reports."""

    def __init__(self, engine: Engine, datalog: Datalog) -> None:
        self.scope = engine.tick()
        """Sets the names of predicates apart from those of an earlier run on the engine."""
        self._engine = engine
        self._datalog = datalog
        self._tags: list[Tag] = []
        self._copied: dict[Predicate, Term] = {}
        self._tables: dict[tuple[Row, Row], Predicate] = {}
        self._questions: dict[Predicate, list[Row]] = {}
        self._read_until: dict[Predicate, int] = {}

    def __contains__(self, predicate: object) -> bool:
        return predicate in self._read_until

    def watch(self, tag: Tag, trigger: Atom, *conditions: Atom) -> None:
        """Report the matches of the trigger that meet the conditions, by a rule of their own."""
        self._datalog.learn(Rule((self._report(self._number(tag), trigger),), (trigger, *conditions)))

    def ask(self, tag: Tag, trigger: Atom, condition: Atom) -> None:
        """As `watch`, but by a shared rule. For one condition, and a trigger whose terms are distinct variables."""
        if (table := self._tables.get((trigger.terms, condition.terms))) is None:
            question = atom(f"_question_{self.scope}_{len(self._tables)}", "Trigger", "Condition", "Tag")
            table = self._tables[trigger.terms, condition.terms] = question.predicate
            body = (self._copy("roots", "Trigger", trigger), self._copy("asked", "Condition", condition), question)
            self._datalog.learn(Rule((self._report("Tag", trigger),), body))
        row = (self._copied_as("roots", trigger), self._copied_as("asked", condition), self._number(tag))
        self._questions.setdefault(table, []).append(row)

    def flush(self) -> None:
        while self._questions:
            self._datalog.add(*self._questions.popitem())

    def read(self, reports: Predicate) -> Iterator[tuple[Tag, Row]]:
        """The new reports."""
        since, budget = self._read_until[reports], self._engine.budget
        self._read_until[reports] = self._engine.tick()
        for batch in self._engine.rows(reports, since):
            for report in batch:
                if budget.alarm:
                    budget.check()
                yield self._tags[int(report[0])], report[1:]

    def _number(self, tag: Tag) -> Term:
        self._tags.append(tag)
        return str(len(self._tags) - 1)

    def _report(self, number: Term, trigger: Atom) -> Atom:
        report = self._copy("report", number, trigger)
        self._read_until.setdefault(report.predicate, 0)
        return report

    def _copy(self, table: str, number: Term, original: Atom) -> Atom:
        return atom(f"_{table}_{self.scope}_{len(original.terms)}", number, *original.terms)

    def _copied_as(self, table: str, original: Atom) -> Term:
        """The number under which the predicate's facts are copied. No condition is a trigger, so it has one table."""
        predicate = original.predicate
        if predicate not in self._copied:
            number = self._copied[predicate] = str(len(self._copied))
            general = Atom(predicate, tuple(map(inherited, range(predicate.arity))))
            self._datalog.learn(Rule((self._copy(table, number, general),), (general,)))
        return self._copied[predicate]
