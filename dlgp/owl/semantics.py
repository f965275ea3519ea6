"""Keeps `dlgp.owl.domain.with_implied` up to date as a program grows and new queries are asked."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from dlgp.logic.formulas import Atom, Predicate, Query
from dlgp.logic.program import Program
from dlgp.logic.terms import is_variable
from dlgp.owl.schema import SchemaSource
from dlgp.runtime.diagnostics import Diagnostic

if TYPE_CHECKING:
    from dlgp.owl.exactness import Exactness


class OwlSemantics:
    def __init__(self, schema: SchemaSource | None = None) -> None:
        self._schema = schema
        self._queries: list[Query] = []
        self._read: dict[Predicate, None] = {}
        self._stated: Program | None = None
        self._result = Program()
        self._outline: object = None
        self._stale = False
        self._exactness: Exactness | None = None

    def apply(self, program: Program, queries: Iterable[Query] | None = None, reads: Iterable[Atom] = ()) -> Program:
        """The program with what its ontologies imply, for the queries (by default, those last given).

        `reads` are other atoms that will be matched, such as those of a context's rules. The result is the same object
        for as long as nothing changes, so that reasoning on it can be kept. To that end the predicates of earlier calls
        are remembered. Their constants are not, since they would show among later answers.
        """
        queries, known = self._queries if queries is None else list(queries), len(self._read)
        atoms = [atom for query in queries for atom in query.body]
        self._read |= dict.fromkeys(atom.predicate for atom in (*atoms, *reads))
        self._stale |= queries != self._queries or len(self._read) > known
        self._queries = queries
        if not program.ontologies:
            return program
        if self._stale or program is not self._stated:
            from dlgp.owl.domain import abridged, with_implied
            from dlgp.owl.exactness import Exactness
            from dlgp.owl.lints import add_lints

            add_lints(program, queries)
            asked = [*map(_any_fact, self._read), *queries]
            whole = with_implied(program, asked, self._schema)
            result, self._exactness = abridged(whole, asked), Exactness(whole)
            terms = set[str]().union(*(atom.terms for atom in atoms), *(query.answer for query in queries))
            constants = {term for term in terms if not is_variable(term)} if result is not program else None
            outline = result.rules, result.tops, [set(source.predicates()) for source in result.sources], constants
            if program is not self._stated or outline != self._outline:
                self._result = result
            self._stated, self._outline, self._stale = program, outline, False
        return self._result

    def left_out(
        self, program: Program, reads: Collection[Predicate], assumed: Collection[Predicate] = ()
    ) -> tuple[Diagnostic, ...]:
        """The warnings of the axioms that can bear on the predicates, if those `assumed` get further facts."""
        self.apply(program)
        return self._exactness.left_out(reads, assumed) if program.ontologies and self._exactness else ()


def _any_fact(predicate: Predicate) -> Query:
    return Query((), (Atom(predicate, tuple(f"X{n}" for n in range(predicate.arity))),))
