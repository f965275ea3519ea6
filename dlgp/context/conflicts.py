"""The facts that take part in a violation of a negative constraint or a key (definition 5, ii and iii).

The other facts of a violation are any trusted ones, valid or not. A key is broken by two different constants: a null
is an unknown value, which conflicts with nothing.
"""

from collections.abc import Iterable, Iterator, Mapping

from dlgp.context.constraints import Check
from dlgp.context.tables import Intermediates, Table, weighted
from dlgp.engines.selection import Selection
from dlgp.logic.connection import as_key
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Predicate, Rule, substitute, variables
from dlgp.logic.terms import Row, Term


def conflicts(
    tables: Intermediates,
    checks: Iterable[Check],
    trusted: Mapping[Predicate, Table],
    predicate: Predicate,
    among: Table,
) -> Table:
    """A plain table of the facts in `among`, a weighted table of the predicate, that break one of the checks."""
    search = _ConflictSearch(tables, trusted, predicate, among)
    return tables.plain(predicate.arity, [clause for check in checks for clause in search.clauses(check)])


def over(trusted: Mapping[Predicate, Table], atoms: Iterable[Atom]) -> Atoms:
    """The atoms over weighted tables, with a weight for each."""
    return tuple(weighted(trusted[found], terms, number) for number, (found, terms) in enumerate(atoms))


class _ConflictSearch:
    def __init__(
        self, tables: Intermediates, trusted: Mapping[Predicate, Table], predicate: Predicate, among: Table
    ) -> None:
        self._tables = tables
        self._trusted = trusted
        self._predicate = predicate
        self._among = among

    def clauses(self, check: Check) -> Iterator[Selection]:
        key = as_key(Rule((Atom(EQUALITY, check.ends),), check.body)) if check.ends else None
        if key is None:
            yield from (clause._replace(constants=check.ends) for clause in self._parts(check.body))
            return
        left, right = (key.left, check.ends[0]), (key.right, check.ends[1])
        symmetric = _shape(key.shared, *left) == _shape(key.shared, *right)
        for (atoms, end), other in [(left, right)] if symmetric else [(left, right), (right, left)]:
            if parts := self._parts(atoms):
                yield from self._disagreeing(parts, key.shared, end, other, symmetric)

    def _parts(self, atoms: Atoms) -> list[Selection]:
        """For each atom of the predicate, the facts that it is mapped to by some match of all the atoms."""
        body = over(self._trusted, atoms)
        return [
            Selection(atom.terms, (*body[:at], weighted(self._among, atom.terms, at), *body[at + 1 :]))
            for at, atom in enumerate(atoms)
            if atom.predicate == self._predicate
        ]

    def _disagreeing(
        self, parts: list[Selection], shared: Row, end: Term, other: tuple[Atoms, Term], symmetric: bool
    ) -> Iterator[Selection]:
        """Check a key without listing pairs: a value conflicts if its key has several others, or one that differs."""
        tables, (atoms, value) = self._tables, other
        body = over(self._trusted, atoms)
        if self._among != self._trusted[self._predicate]:
            body += (Atom(tables.plain(len(shared), [part._replace(output=shared) for part in parts]), shared),)
        values = tables.plain(len(shared) + 1, [Selection((*shared, value), body, constants=(value,))])
        several = Atom(tables.varied(values), shared)
        for part in parts:
            yield part._replace(body=(*part.body, several), constants=(end,))
            if not symmetric:
                some, same = Atom(values, (*shared, value)), Atom(values, (*shared, end))
                yield part._replace(body=(*part.body, some), unless=(same,), constants=(end,))


def _shape(shared: Row, atoms: Atoms, end: Term) -> Atoms:
    """Equal for two sides of a key that differ only in the names of their own variables."""
    own = dict.fromkeys(term for term in (end, *variables(atoms)) if term not in shared)
    return substitute(atoms, {term: f"V:{number}" for number, term in enumerate(own)})
