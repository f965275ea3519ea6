"""Keeps what ontologies imply up to date, as a program grows and new queries are asked."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import is_variable
from dlgp.runtime.diagnostics import Diagnostic

if TYPE_CHECKING:
    from dlgp.owl.data_values import LateTest
    from dlgp.owl.exactness import Exactness
    from dlgp.owl.schema import SchemaSource

TESTING = Span("<data range>", 1)
"""Of the rules that test computed values. Other rules deal with the nulls that they pass over, so they do not warn."""


class OwlSemantics:
    def __init__(self, schema: "SchemaSource | None" = None) -> None:
        self._schema = schema
        self._queries: list[Query] = []
        self._read: dict[Predicate, None] = {}
        self._stated: Program | None = None
        self._extended: ExtendedProgram | None = None
        self._result = Program()
        self._outline: object = None
        self._stale = False
        self._bodies: dict[Atoms, Atoms] = {}
        self._exactness: Exactness | None = None
        self.late_tests: Sequence[LateTest] = ()

    def apply(
        self,
        program: Program,
        queries: Iterable[Query] | None = None,
        reads: Iterable[Atom] = (),
        extended: ExtendedProgram | None = None,
    ) -> Program:
        """The program with what its ontologies imply, for the queries (by default, those last given).

        `reads` are other atoms that will be matched, such as those of a context's rules. The result is the same object
        for as long as nothing changes, so that reasoning on it can be kept. To that end the predicates of earlier calls
        are remembered. Their constants are not, since they would show among later answers. `extended` has the extended
        statements that go with the program, if the caller evaluates them.
        """
        queries, known = self._queries if queries is None else list(queries), len(self._read)
        atoms = [atom for query in queries for atom in query.body]
        self._read |= dict.fromkeys(atom.predicate for atom in (*atoms, *reads))
        extended = None if extended is None or extended.has_pure_theory else extended
        self._stale |= queries != self._queries or len(self._read) > known or extended is not self._extended
        self._queries, self._extended = queries, extended
        if not program.ontologies:
            return program
        if self._stale or program is not self._stated:
            result, computed = self._implied(program)
            terms = set[str]().union(*(atom.terms for atom in atoms), *(query.answer for query in queries))
            constants = {term for term in terms if not is_variable(term)} if result is not program else None
            held = [set(source.predicates()) for source in result.sources]
            outline = result.rules, result.tops, held, constants, computed
            if program is not self._stated or outline != self._outline:
                self._result = result
            self._stated, self._outline, self._stale = program, outline, False
        return self._result

    def matching(self, query: Query) -> Query:
        """One of the queries last given, as it must be asked for its literals to match by value."""
        body = self._bodies.get(query.body, query.body)
        return query if body == query.body else replace(query, body=body)

    def left_out(
        self, program: Program, reads: Collection[Predicate], assumed: Collection[Predicate] = ()
    ) -> tuple[Diagnostic, ...]:
        """The warnings of the axioms that can bear on the predicates, if those `assumed` get further facts."""
        if self._stale or program is not self._stated:  # it walks all the queries, and this is asked for each
            self.apply(program, extended=self._extended if program is self._stated else None)
        return self._exactness.left_out(reads, assumed) if program.ontologies and self._exactness else ()

    def _implied(self, program: Program) -> tuple[Program, object]:
        """Also returns what tells its computed facts from others."""
        from dlgp.owl.data_values import with_values
        from dlgp.owl.domain import abridged, backgrounds_of, with_implied
        from dlgp.owl.exactness import Exactness, dependencies
        from dlgp.owl.lints import add_lints
        from dlgp.owl.literals import as_written

        add_lints(program, self._queries)
        extended, aside = self._extended, []
        for background in () if extended else backgrounds_of(program):
            aside += [each.gap for each in background.computing]
            background.warnings += [gap.warning for gap in aside if gap.warning not in background.warnings]
        asked = [*map(_any_fact, self._read), *self._queries]
        computed = {one.predicate for rule in extended.rules for one in rule.head} if extended else set()
        valued = with_values(with_implied(program, list(map(as_written, asked)), self._schema), asked, computed)
        whole = dependencies(valued.program, extended) if extended else valued.program
        self._exactness, self.late_tests = Exactness(whole, [*valued.gaps, *aside]), valued.late_tests
        self._bodies = {query.body: other.body for query, other in zip(asked, valued.queries, strict=True)}
        return abridged(valued.program, asked), valued.outline


def _any_fact(predicate: Predicate) -> Query:
    return Query((), (Atom(predicate, tuple(f"X{n}" for n in range(predicate.arity))),))
