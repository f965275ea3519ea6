"""A program that may hold extended statements. Their types are imported on first use, since most programs have none."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeVar

from dlgp.logic.formulas import Query
from dlgp.logic.program import Program

if TYPE_CHECKING:
    from dlgp.logic.extended import (
        ExtendedConstraint,
        ExtendedQuery,
        ExtendedRule,
        ExtendedStatement,
        Import,
        TableView,
    )
    from dlgp.logic.formulas import Constraint, Rule

_Clause = TypeVar("_Clause", bound="Rule | Constraint | ExtendedStatement")


@dataclass(slots=True)
class ExtendedProgram:
    """All that a set of inputs states. `pure` alone means the same only if `is_pure`."""

    pure: Program = field(default_factory=Program)
    """The facts, the header and the plain statements."""
    rules: "list[ExtendedRule]" = field(default_factory=list)
    constraints: "list[ExtendedConstraint]" = field(default_factory=list)
    queries: "list[tuple[int, ExtendedQuery]]" = field(default_factory=list)
    """Each with the number of plain queries that come before it."""
    imports: "list[Import]" = field(default_factory=list)
    """Those that have not been read yet."""
    views: "list[TableView]" = field(default_factory=list)

    @property
    def is_pure(self) -> bool:
        return self.has_pure_theory and not self.queries

    @property
    def has_pure_theory(self) -> bool:
        """Whether all but the queries is pure."""
        return not (self.rules or self.constraints or self.imports or self.views)

    def statements(self) -> "list[ExtendedStatement]":
        return [*self.rules, *self.constraints, *(query for _, query in self.queries)]

    def all_rules(self) -> "list[Rule | ExtendedRule]":
        """Those of both kinds, in the order of the inputs."""
        rules: list[Rule | ExtendedRule] = [*self.pure.rules, *self.rules]
        return self._by_place(rules) if self.rules else rules

    def all_constraints(self) -> "list[Constraint | ExtendedConstraint]":
        constraints: list[Constraint | ExtendedConstraint] = [*self.pure.constraints, *self.constraints]
        return self._by_place(constraints) if self.constraints else constraints

    def all_queries(self) -> "list[Query | ExtendedQuery]":
        """Those of both kinds, in the order of the inputs."""
        merged: list[Query | ExtendedQuery] = [*self.pure.queries]
        for place, query in reversed(self.queries):
            merged.insert(place, query)
        return merged

    def with_queries(self, queries: "list[Query | ExtendedQuery]") -> "ExtendedProgram":
        """The same, with these in place of its own."""
        program = replace(self, pure=replace(self.pure, queries=[]), queries=[])
        for query in queries:
            if isinstance(query, Query):
                program.pure.queries.append(query)
            else:
                program.add(query)
        return program

    def add(self, item: "ExtendedStatement | Import | TableView") -> None:
        from dlgp.logic.extended import ExtendedConstraint, ExtendedQuery, ExtendedRule, Import

        if isinstance(item, ExtendedRule):
            self.rules.append(item)
        elif isinstance(item, ExtendedConstraint):
            self.constraints.append(item)
        elif isinstance(item, ExtendedQuery):
            self.queries.append((len(self.pure.queries), item))
        elif isinstance(item, Import):
            self.imports.append(item)
        else:
            self.views.append(item)

    def extend(self, other: "ExtendedProgram") -> None:
        self.queries += [(len(self.pure.queries) + place, query) for place, query in other.queries]
        self.pure.extend(other.pure)
        self.rules += other.rules
        self.constraints += other.constraints
        self.imports += other.imports
        self.views += other.views

    def copy(self) -> "ExtendedProgram":
        copy = ExtendedProgram()
        copy.extend(self)
        return copy

    def _by_place(self, clauses: list[_Clause]) -> list[_Clause]:
        files = dict.fromkeys([*self.pure.texts, *(one.span.file for one in clauses if one.span)])
        ranks = {file: rank for rank, file in enumerate(files)}
        return sorted(clauses, key=lambda one: (ranks[one.span.file], *one.span[1:]) if one.span else (len(ranks),))
