"""The input facts, read and indexed as a proof search asks for them, and traced back to their statements."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from dlgp.engines.store_protocol import StoredFacts
from dlgp.formats.grouping import statements_of
from dlgp.logic.connection import connected_parts
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Fact, Predicate, Span, substitute, variables
from dlgp.logic.homomorphism import Target, homomorphism
from dlgp.logic.normal_form import solve_equalities
from dlgp.logic.program import Program, source_scope
from dlgp.logic.terms import Row, is_null, null
from dlgp.runtime.limits import Budget

FREE = ""
"""Stands in a pattern for a position whose term is not known."""

Origin = Fact | int
"""The statement of a fact, or else the index of its source, since finding a line there is slow."""


class FactIndex:
    def __init__(self, program: Program, budget: Budget) -> None:
        self._budget = budget
        self._sources = program.sources
        self._origins: dict[Predicate, dict[Row, Origin]] = {}
        self._columns: dict[tuple[Predicate, int], dict[str, list[Row]]] = {}
        self._unread: dict[Predicate, list[int]] = {}
        self._read: set[int] = set()
        for index, source in enumerate(program.sources):
            for predicate in source.predicates():
                self._unread.setdefault(predicate, []).append(index)
        for (predicate, row), fact in stated_atoms(program.facts):
            self._origins.setdefault(predicate, {}).setdefault(row, fact)
        self.predicates = {*self._origins, *self._unread}

    def origin(self, atom: Atom) -> Origin | None:
        return self._rows(atom.predicate).get(atom.terms)

    def matching(self, predicate: Predicate, pattern: Row) -> list[Row]:
        """A new list of the rows that agree with the pattern."""
        rows = self._rows(predicate)
        known = [position for position, term in enumerate(pattern) if term != FREE]
        if not rows or not known:
            return list(rows)
        if len(known) == len(pattern):
            return [pattern] if pattern in rows else []
        fewest = min((self._column(predicate, position).get(pattern[position], ()) for position in known), key=len)
        return [row for row in fewest if all(row[position] == pattern[position] for position in known)]

    def statements(self, groups: Sequence[Collection[Atom]]) -> list[list[Fact]]:
        """For each group of input atoms, statements that entail it. A source is gone through once, if it matters."""
        found: list[list[Fact]] = [[] for _ in groups]
        sought: dict[int, dict[Atoms, list[list[Fact]]]] = {}
        for group, facts in zip(groups, found, strict=True):
            for part in connected_parts(list(group), is_null):
                origin = self.origin(part[0])
                if isinstance(origin, int):
                    sought.setdefault(origin, {}).setdefault(_with_variables(part), []).append(facts)
                elif origin:
                    facts.append(origin)
        for index, parts in sought.items():
            for atoms, fact in self._locate(index, parts):
                for facts in parts[atoms]:
                    facts.append(fact)
        return found

    def _locate(self, index: int, parts: Iterable[Atoms]) -> Iterator[tuple[Atoms, Fact]]:
        ground = {part[0]: None for part in parts if not variables(part)}
        others = [part for part in parts if variables(part)]
        self._budget.status = f"finding lines in {self._sources[index].name}"
        source, wanted = self._sources[index], {atom.predicate for part in (ground, *others) for atom in part}
        stored = isinstance(source, StoredFacts)
        for fact in statements_of(source.batches(wanted, ""), Span(source.name, 1)) if stored else source.statements():
            for atom in fact.atoms:
                if atom in ground:
                    del ground[atom]
                    yield (atom,), fact
            if others and variables(fact.atoms):
                target = Target(fact.atoms)
                for part in [part for part in others if homomorphism(part, target) is not None]:
                    others.remove(part)
                    yield part, fact
            if not ground and not others:
                return
            if self._budget.alarm:
                self._budget.check()
        yield from ((part, Fact(part)) for part in [*((atom,) for atom in ground), *others])

    def _rows(self, predicate: Predicate) -> dict[Row, Origin]:
        if predicate in self._unread:
            for index in self._unread[predicate]:
                if index not in self._read:
                    stored = isinstance(source := self._sources[index], StoredFacts)  # a file is read in one pass
                    for found, rows in source.batches({predicate} if stored else None, source_scope(index)):
                        self._add(found, rows, index)
                    if not stored:
                        self._read.add(index)
            del self._unread[predicate]
        return self._origins.get(predicate, {})

    def _add(self, predicate: Predicate, rows: list[Row], index: int) -> None:
        self._budget.check()
        origins = self._origins.setdefault(predicate, {})
        origins.update(dict.fromkeys([row for row in rows if row not in origins], index))

    def _column(self, predicate: Predicate, position: int) -> dict[str, list[Row]]:
        if (column := self._columns.get((predicate, position))) is None:
            self._budget.check()
            column = self._columns[predicate, position] = {}
            for row in self._rows(predicate):
                column.setdefault(row[position], []).append(row)
        return column


def stated_atoms(facts: Iterable[Fact]) -> Iterator[tuple[Atom, Fact]]:
    """The atoms of the statements, with nulls for variables. The equalities that remain join two constants."""
    for index, fact in enumerate(facts):
        unifier, pairs = solve_equalities(fact.atoms)
        atoms = substitute([atom for atom in fact.atoms if atom.predicate != EQUALITY], unifier)
        for atom in substitute(atoms, {name: null(f"f{index}_{name}") for name in variables(atoms)}):
            yield atom, fact
        for pair in pairs:
            yield Atom(EQUALITY, pair), fact


def _with_variables(atoms: Sequence[Atom]) -> Atoms:
    nulls = dict.fromkeys(term for atom in atoms for term in atom.terms if is_null(term))
    return substitute(atoms, {name: f"N{number}" for number, name in enumerate(nulls, 1)})
