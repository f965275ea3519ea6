"""Unfold the conditions in a proof: into the tests that held, what was absent, and what was aggregated.

The tuples of an aggregate get proofs of their own, which may rest on further aggregates. So groups are proved level
by level, and each level shares one search of the facts.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple, TypeAlias

from dlgp.explanation.claims import Answer
from dlgp.explanation.extended.conditions import Conditions
from dlgp.explanation.justification import Justification, in_input_order, justify
from dlgp.explanation.proof import Kind, Proof, ProofStep
from dlgp.logic.extended import (
    Aggregate,
    Assignment,
    Comparison,
    ExtendedConstraint,
    ExtendedQuery,
    Negation,
    TableAtom,
    aggregates_of,
    substituted,
    variables_in,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Statement, is_condition
from dlgp.logic.operands import compare
from dlgp.logic.terms import Row, Term, is_null, null
from dlgp.reasoning.planning import Strategy
from dlgp.runtime.limits import Budget
from dlgp.strata.reasoner import StratifiedReasoner

TUPLES_SHOWN = 10
"""Of one aggregate."""
TUPLES_PROVED = 200
"""In one explanation. Those that are not shown serve to find the statements behind the total."""
_KINDS: dict[type, Kind] = {Comparison: "test", Assignment: "computed", Negation: "absent", TableAtom: "row"}

_Group: TypeAlias = tuple[Atom, Aggregate]
"""A fact of a condition, and one of the aggregates that it gives the value of."""


class _Tuples(NamedTuple):
    rows: list[Row]
    proofs: list[Justification]
    """Of the first of the rows."""


class Unfolder:
    def __init__(
        self, conditions: Conditions, program: ExtendedProgram, reasoner: StratifiedReasoner, strategy: Strategy
    ) -> None:
        self._conditions, self._program, self._reasoner, self._strategy = conditions, program, reasoner, strategy
        self._tuples: dict[_Group, _Tuples] = {}

    def unfold(self, justifications: Sequence[Justification], budget: Budget) -> list[Justification]:
        level, left = justifications, TUPLES_PROVED
        while groups := [*dict.fromkeys(g for one in level for g in self._groups(one) if g not in self._tuples)]:
            level = self._prove_tuples(groups, left, budget)
            left -= len(level)
        return list(map(self._unfolded, justifications))

    def _groups(self, justification: Justification) -> Iterator[_Group]:
        for step in justification.proof.steps if justification.proof else ():
            if step.kind == "fact" and is_condition(step.atom.predicate):
                written = self._conditions.of[step.atom.predicate].written
                yield from ((step.atom, aggregate) for aggregate in aggregates_of(written))

    def _prove_tuples(self, groups: Sequence[_Group], most: int, budget: Budget) -> list[Justification]:
        conditions, queries = self._conditions, list(map(self._tuples_query, groups))
        tuples = list(map(self._in_order, groups, conditions.ask(queries, self._reasoner, self._strategy, budget)))
        shares = [TUPLES_SHOWN * (at * TUPLES_SHOWN < most) for at in range(len(groups))]
        if sum(map(len, tuples)) <= most:
            shares = list(map(len, tuples))
        proved = [query for query, share in zip(queries, shares, strict=True) if share]
        conditions.work_out(proved, self._reasoner, self._strategy, budget)
        claims = [
            [Answer(conditions.plain_query(query), row) for row in rows[:share]]
            for query, rows, share in zip(queries, tuples, shares, strict=True)
        ]
        found = justify([one for some in claims for one in some], conditions.plain_program(self._program), budget)
        proofs = iter(found)
        for group, rows, some in zip(groups, tuples, claims, strict=True):
            self._tuples[group] = _Tuples(rows, [next(proofs) for _ in some])
        return found

    def _in_order(self, group: _Group, rows: list[Row]) -> list[Row]:
        """The least or the greatest comes first, if that is what the aggregate gives."""
        fact, aggregate = group
        if aggregate.function not in ("min", "max"):
            return sorted(rows)
        value = fact.terms[self._conditions.of[fact.predicate].query.answer.index(aggregate)]
        return sorted(rows, key=lambda row: (not compare("==", row[0], value), row))

    def _tuples_query(self, group: _Group) -> ExtendedQuery:
        fact, aggregate = group
        found = self._conditions.of[fact.predicate]
        keys = [
            Atom(EQUALITY, (key, value)) if isinstance(key, str) else Comparison("==", key, value)
            for key, value in zip(found.query.answer, fact.terms, strict=True)
            if not isinstance(key, Aggregate) and variables_in([key])
        ]
        return ExtendedQuery(aggregate.arguments, (*found.written.literals, *keys), "", found.written.span)

    def _unfolded(self, justification: Justification) -> Justification:
        parts = [justification]
        seen: set[_Group] = set()
        for part in parts:  # grows as it is read
            for group in self._groups(part):
                parts += [] if group in seen else self._tuples[group].proofs
                seen.add(group)
        stated = [one for part in parts for one in part.statements if not _is_of_a_condition(one)]
        steps: list[ProofStep] = []
        proof = justification.proof and Proof(steps, self._copy(justification.proof, steps, count(1), {}))
        stopped = next((part.stopped for part in parts if part.stopped), None)
        if stopped and stopped.cause == "no_proof":  # the facts that it needed were not found in time
            stopped = self._conditions.stopped or stopped
        return justification._replace(statements=in_input_order(stated), proof=proof, stopped=stopped)

    def _copy(
        self, proof: Proof, steps: list[ProofStep], numbers: Iterator[int], drawn: dict[_Group, int]
    ) -> tuple[int, ...]:
        """Add the steps of the proof, with nulls of their own. Returns the places of its roots."""
        names: dict[Term, Term] = {}
        places: list[tuple[int, ...]] = []
        for step in proof.steps:
            premises = tuple([place for premise in step.premises for place in places[premise]])
            if is_condition(step.atom.predicate):  # if it has premises, they put equals for equals
                places.append(premises if step.premises else tuple(self._condition(step.atom, steps, numbers, drawn)))
                continue
            for term in step.atom.terms:
                if is_null(term) and term not in names:
                    names[term] = null(f"n{next(numbers)}")
            invents = tuple(map(names.__getitem__, step.invents))
            steps.append(step._replace(atom=step.atom.substitute(names), premises=premises, invents=invents))
            places.append((len(steps) - 1,))
        return tuple([place for root in proof.roots for place in places[root]])

    def _condition(
        self, fact: Atom, steps: list[ProofStep], numbers: Iterator[int], drawn: dict[_Group, int]
    ) -> Iterator[int]:
        found = self._conditions.of[fact.predicate]
        if not aggregates_of(found.written):
            binding = dict(zip(found.condition.terms, fact.terms, strict=True))
            instances = substituted(ExtendedConstraint(found.others), binding).literals
            for literal, instance in zip(found.others, instances, strict=True):
                steps.append(ProofStep(fact, _KINDS[type(literal)], literal=instance))
                yield len(steps) - 1
        for aggregate, value in zip(found.query.answer, fact.terms, strict=True):
            if not isinstance(aggregate, Aggregate):
                continue
            if (fact, aggregate) not in drawn:
                rows, proofs = self._tuples[fact, aggregate]
                shown = []
                for at, row in enumerate(rows[:TUPLES_SHOWN]):
                    proof = proofs[at].proof if at < len(proofs) else None
                    premises = self._copy(proof, steps, numbers, drawn) if proof else ()
                    shown.append(len(steps))
                    steps.append(ProofStep(Atom(Predicate("", len(row)), row), "tuple", premises))
                drawn[fact, aggregate] = len(steps)
                total = Atom(Predicate("", 1), (value,))
                steps.append(ProofStep(total, "aggregate", tuple(shown), aggregate=aggregate, tuples=len(rows)))
            yield drawn[fact, aggregate]


def _is_of_a_condition(statement: Statement) -> bool:
    return isinstance(statement, Fact) and is_condition(statement.atoms[0].predicate)
