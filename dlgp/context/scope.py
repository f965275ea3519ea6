"""What some queries need of a program, and which of them the facts alone answer."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atoms, Predicate, Query, Rule
from dlgp.logic.normal_form import normal_query, normal_rules, violation_query
from dlgp.logic.program import Program
from dlgp.transform.relevance import Relevance, predicates_of


class RelevantPart(NamedTuple):
    program: Program
    """Rules and constraints, with no facts."""
    predicates: set[Predicate]
    """Those whose facts they read."""


class Rules:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._rules = normal_rules(program.rules, program.tops)
        self._relevance = Relevance(self._rules)
        self.equate = any(rule.equates for rule in self._rules)
        self.derived = predicates_of(rule.head for rule in self._rules) | {DOMAIN}
        """The predicates that may have more than their stated facts."""

    def stated_part(self, query: Query) -> Atoms:
        """The atoms of a query in normal form that only stated facts can match."""
        return () if self.equate else tuple(atom for atom in query.body if atom.predicate not in self.derived)

    def behind(self, queries: Iterable[Query]) -> Sequence[Rule]:
        """The rules that queries in normal form depend on."""
        return self._relevance.rules(query.body for query in queries)

    def scope(self, queries: Sequence[Query]) -> RelevantPart:
        """All that the queries, and consistency, depend on."""
        program = self._program
        bodies = [normal_query(query, program.tops).body for query in queries]
        bodies += [violation_query(constraint, program.tops).body for constraint in program.constraints]
        rules = self._relevance.with_folding_rules(self._relevance.rules(bodies))
        predicates = predicates_of([*bodies, *(rule.head + rule.body for rule in rules)])
        if DOMAIN in predicates:
            rules, predicates = tuple(self._rules), program.fact_predicates()
        part = Program(rules=list(rules), constraints=program.constraints, tops=program.tops, una=program.una)
        return RelevantPart(part, (predicates - {EQUALITY}) & program.fact_predicates())
