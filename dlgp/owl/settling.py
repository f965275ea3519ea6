"""Keeps what ontologies imply about the other inputs up to date, as the program grows and new queries are asked."""

from collections.abc import Iterable

from dlgp.logic.formulas import Atom, Query
from dlgp.logic.program import Program
from dlgp.logic.terms import is_variable


class Settling:
    def __init__(self) -> None:
        self._queries: list[Query] = []
        self._named: dict[Query, None] = {}
        self._stated: Program | None = None
        self._settled = Program()
        self._outline: object = None
        self._stale = False

    def expect(self, queries: Iterable[Query]) -> None:
        """A query may name annotations or individuals that nothing else does.

        Its predicates are remembered, so that reasoning is kept. Its constants are not: they would be later answers.
        """
        queries = list(queries)
        self.name(atom for query in queries for atom in query.body)
        self._stale |= queries != self._queries
        self._queries = queries

    def name(self, atoms: Iterable[Atom]) -> None:
        """Remember that something outside the program reads the predicates of these atoms."""
        known = len(self._named)
        for predicate, _ in atoms:
            self._named.setdefault(Query((), (Atom(predicate, tuple(f"X{n}" for n in range(predicate.arity))),)))
        self._stale |= len(self._named) > known

    def settled(self, program: Program) -> Program:
        """The same object for as long as nothing has changed, so that reasoning on it can be kept."""
        if not any(hasattr(source, "annotations") for source in program.sources):
            return program
        if self._stale or program is not self._stated:
            from dlgp.owl.domain import settle
            from dlgp.owl.lints import add_lints

            add_lints(program, self._queries)
            settled = settle(program, [*self._named, *self._queries])
            terms = {term for query in self._queries for atom in query.body for term in atom.terms}
            terms.update(term for query in self._queries for term in query.answer)
            constants = {term for term in terms if not is_variable(term)} if settled is not program else None
            outline = settled.rules, settled.tops, [set(source.predicates()) for source in settled.sources], constants
            if program is not self._stated or outline != self._outline:
                self._settled = settled
            self._stated, self._outline, self._stale = program, outline, False
        return self._settled
