"""Warnings about predicates: those that nothing defines, and names with two arities.

A predicate is defined by a fact, a rule's head, `@top`, a store, or an axiom that was left out. Rules are often checked
without their data, and an ontology always names more than its data uses, so an undefined predicate is reported only
where that is surprising.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import chain, filterfalse

from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Query, Span, Statement
from dlgp.logic.program import Locating, Program
from dlgp.logic.terms import Term, iri_text
from dlgp.syntax.places import Lint, atoms_of
from dlgp.syntax.spelling import MAX_EDITS, is_slip, nearest
from dlgp.syntax.writer import Writer

_NO_DIGITS = str.maketrans("", "", "0123456789")
_FEW = 10
"""With more undefined predicates in bodies than this, the rules are taken for an ontology."""
_MAX_COMPARISONS = 50_000
"""Beyond this many pairs of names, the rules were generated, and are not searched for slips."""


class Vocabulary:
    def __init__(self, program: Program, stored: Collection[Predicate]) -> None:
        self._program = program
        self._data = program.fact_predicates().union(stored)
        heads = {atom[0] for rule in program.rules for atom in rule.head}
        self._defined = self._data | heads | program.tops | {EQUALITY}
        self._defined.update(*(ontology.left_undefined() for ontology in program.ontologies))

    def undefined_in_queries(self, queries: Iterable[Query], *, clashes: bool) -> Iterator[Lint]:
        """With `clashes`, a name known under another arity is reported here as well."""
        for query in queries:
            for index, predicate in _first_uses(query, self._defined):
                if not self._data and (predicate in self._used or not self._known):
                    continue
                if self._arities[predicate.name] == (predicate in self._known):
                    yield self._undefined(query, index, self._nearest(predicate))
                elif clashes:
                    yield self._clash(query, index, self._other_arity(predicate))

    def undefined_in_bodies(self) -> Iterator[Lint]:
        suspects = [predicate for predicate in self._used if predicate not in self._defined]
        suspects = [predicate for predicate in suspects if self._arities[predicate.name] == 1]
        report_all = bool(self._data) and len(suspects) <= _FEW
        if not report_all:
            suspects = [predicate for predicate in suspects if self._used[predicate] == 1]
            if len(suspects) * len(self._known) > _MAX_COMPARISONS:
                return
        meanings = {predicate: self._nearest(predicate) for predicate in suspects}
        if not report_all:
            meanings = {one: meant for one, meant in meanings.items() if meant and self._is_slip(one, meant)}
        ontologies = {file for ontology in self._program.ontologies for file in ontology.files}
        for statement, index in self._find(meanings, chain(self._program.rules, self._program.constraints)):
            meant = meanings[predicate := atoms_of(statement)[index].predicate]
            in_ontology = statement.span and statement.span.file in ontologies
            if not in_ontology or (meant and self._is_slip(predicate, meant)):
                yield self._undefined(statement, index, meant)

    def arity_clashes(self) -> Iterator[Lint]:
        """Each arity of a name but its main one: that of the data, or else the commonest."""
        program = self._program
        everything = self._known.union(atom.predicate for query in program.queries for atom in query.body)
        names = Counter([predicate[0] for predicate in everything])
        if len(names) == len(everything):
            return
        clashing = {predicate for predicate in everything if names[predicate.name] > 1}
        statements: list[Statement] = [*program.facts, *program.rules, *program.constraints, *program.queries]
        uses = Counter(atom[0] for statement in statements for atom in atoms_of(statement) if atom[0] in clashing)
        uses.update({predicate: 1 for predicate in sorted(clashing) if predicate not in uses})
        main: dict[Term, Predicate] = {}
        for predicate in sorted(uses, key=lambda one: (one not in self._data, -uses[one])):
            main.setdefault(predicate.name, predicate)
        odd = clashing - set(main.values())
        for statement, index in self._find(odd, chain(statements, self._bulk_examples(odd))):
            yield self._clash(statement, index, main[atoms_of(statement)[index].predicate.name])

    @cached_property
    def _used(self) -> Counter[Predicate]:
        """How often each predicate occurs in the bodies of rules and constraints."""
        bodies = [rule.body for rule in self._program.rules] + [each.body for each in self._program.constraints]
        return Counter([atom[0] for body in bodies for atom in body])

    @cached_property
    def _known(self) -> set[Predicate]:
        return self._defined.union(self._used) - {EQUALITY}

    @cached_property
    def _arities(self) -> Counter[Term]:
        """How many arities each known name has."""
        return Counter([predicate[0] for predicate in self._known])

    @cached_property
    def _by_local_name(self) -> dict[str, list[Predicate]]:
        groups: dict[str, list[Predicate]] = {}
        for predicate in sorted(self._known, key=lambda one: (one not in self._defined, one)):
            groups.setdefault(_local_name(predicate), []).append(predicate)
        return groups

    @cached_property
    def _local_names(self) -> defaultdict[int, set[str]]:
        """By arity."""
        names = defaultdict(set)
        for name, group in self._by_local_name.items():
            for predicate in group:
                names[predicate.arity].add(name)
        return names

    @cached_property
    def _writer(self) -> Writer:
        return Writer(self._program.prefixes)

    def _other_arity(self, predicate: Predicate) -> Predicate:
        others = [other for other in self._known if other.name == predicate.name and other != predicate]
        return min(others, key=lambda other: (other not in self._defined, other))

    def _nearest(self, predicate: Predicate) -> Predicate | None:
        """The same local name in another namespace, or else a close one; of the same arity if there is any."""
        groups, local = self._by_local_name, _local_name(predicate)
        names = [name for name in groups if abs(len(name) - len(local)) <= MAX_EDITS]
        if local != local.translate(_NO_DIGITS):  # `course1` is no misspelling of `course2`
            names = [name for name in names if name.translate(_NO_DIGITS) != local.translate(_NO_DIGITS)]
        fits = self._local_names[predicate.arity].__contains__
        others = [other for other in groups.get(local, ()) if other != predicate]
        if not others:
            meant = nearest(local, filter(fits, names)) or nearest(local, filterfalse(fits, names))
            others = groups.get(meant or "", [])
        return min(others, key=lambda other: other.arity != predicate.arity, default=None)

    def _is_slip(self, predicate: Predicate, meant: Predicate) -> bool:
        established = meant in self._defined or self._used[meant] > 1
        return established and meant.arity == predicate.arity and is_slip(_local_name(predicate), _local_name(meant))

    def _find(self, wanted: Iterable[Predicate], statements: Iterable[Statement]) -> Iterator[tuple[Statement, int]]:
        """The first occurrence of each wanted predicate."""
        left = set(wanted)
        for statement in statements:
            if not left:
                return
            for index, (predicate, _) in enumerate(atoms_of(statement)):
                if predicate in left:
                    left.remove(predicate)
                    yield statement, index

    def _bulk_examples(self, wanted: set[Predicate]) -> Iterator[Fact]:
        """A stand-in for the facts of each wanted predicate of a source, which may be too large to read."""
        for source in self._program.sources:
            for predicate in sorted(wanted.intersection(source.predicates())):
                span = source.first_span(predicate) if isinstance(source, Locating) else Span(source.name, 1)
                yield Fact((Atom(predicate, ()),), "", span)

    def _undefined(self, statement: Statement, index: int, meant: Predicate | None) -> Lint:
        predicate = atoms_of(statement)[index].predicate
        message = f"no fact or rule defines {self._writer.term(predicate.name)}"
        hint = "so this never matches; is an input missing?"
        if meant:
            hint = f"did you mean {self._writer.term(meant.name)}?"
            if meant.arity != predicate.arity:
                hint += f" It has {_arguments(meant)}"
        return Lint("undefined-predicate", message, hint, statement, index, fix=meant.name if meant else None)

    def _clash(self, statement: Statement, index: int, other: Predicate) -> Lint:
        predicate = atoms_of(statement)[index].predicate
        message = f"{self._writer.term(other.name)} has {_arguments(predicate)} here, but {other.arity} elsewhere"
        hint = f"these are two unrelated predicates; give it {_arguments(other)}, or another name"
        return Lint("arity-clash", message, hint, statement, index)


def _first_uses(query: Query, defined: set[Predicate]) -> Iterator[tuple[int, Predicate]]:
    """Each predicate of the query that is not defined, once."""
    seen = set()
    for index, (predicate, _) in enumerate(query.body):
        if predicate not in defined and predicate not in seen:
            seen.add(predicate)
            yield index, predicate


def _local_name(predicate: Predicate) -> str:
    text = iri_text(predicate.name)
    return text[max(text.rfind("#"), text.rfind("/"), text.rfind(":")) + 1 :] or text


def _arguments(predicate: Predicate) -> str:
    return "1 argument" if predicate.arity == 1 else f"{predicate.arity} arguments"
