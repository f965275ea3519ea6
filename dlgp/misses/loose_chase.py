"""A small Skolem chase in which terms also match their respellings.

Each fact has *marks*: the liberties that were taken to derive it. One with no mark needed only exact matches.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Predicate
from dlgp.logic.graphs import strong_components
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.misses.outlines import Outline, Written
from dlgp.misses.samples import UNKNOWN, FirstRows
from dlgp.misses.spellings import is_respelling, spelling_key
from dlgp.runtime.limits import checkpoint

if TYPE_CHECKING:
    from dlgp.logic.extended import Assignment, Comparison

TOTAL = "_:total"
"""Aggregates are not computed. A null whose name starts like this stands for the result."""
STEPS = 40_000
FEWEST_STEPS = 100
"""What a statement still gets once `STEPS` are used up, so that some facts reach the queries."""


class NearMiss(NamedTuple):
    written: Written
    term: Term
    """The statement's constant, or the variable that joins."""
    wanted: Term
    found: Term
    is_surplus: bool = False
    """Whether the miss lets a row through, as it does under `not`."""


Marks: TypeAlias = frozenset[NearMiss | Literal["gap", "guess"]]
"""A gap is an empty cell that an atom names, and a guess is a test on an aggregate."""
Binding: TypeAlias = dict[Term, Term]
Match: TypeAlias = tuple[Binding, Marks]
EXACT: Marks = frozenset()


def is_real(marks: Marks) -> bool:
    """Whether the reasoner finds such a match too."""
    return all(isinstance(mark, NearMiss) and mark.is_surplus for mark in marks)


class _OutOfSteps(Exception):
    pass


class LooseChase:
    def __init__(self, samples: Mapping[Predicate, FirstRows], steps: float = STEPS) -> None:
        self._samples = samples
        self._left, self._allowed = steps, steps
        self.derived: dict[Predicate, dict[Row, Marks]] = {}
        self.is_whole = True
        """Whether it has derived all that follows from the samples."""
        self._indexes: dict[Predicate, FirstRows] = {}
        self._nulls: dict[object, int] = {}

    def run(self, outlines: Sequence[Outline]) -> None:
        producers: dict[Predicate, list[int]] = {}
        for number, outline in enumerate(outlines):
            for atom in outline.head:
                producers.setdefault(atom.predicate, []).append(number)
        needs = {
            number: {other for atom in outline.atoms() for other in producers.get(atom.predicate, ())}
            for number, outline in enumerate(outlines)
        }
        for group in strong_components(needs, needs):
            is_recursive = len(group) > 1 or group[0] in needs[group[0]]
            while sum(self._apply(outlines[number]) for number in group) and is_recursive:
                if self._left <= 0:
                    self.is_whole = False
                    break

    def matches(self, outline: Outline) -> list[Match]:
        """The matches that can be found with half of the steps that are left."""
        found: list[Match] = []
        self._allowed = max(self._left / 2, FEWEST_STEPS)
        try:
            for match in self._matches(outline, outline.body, {}, EXACT):
                found.append(match)
        except _OutOfSteps:
            self.is_whole = False
        return found

    def _apply(self, outline: Outline) -> bool:
        """Apply one statement. Returns whether a fact is new, or has lost a mark."""
        changed, heads = False, [term for atom in outline.head for term in atom.terms]
        for binding, marks in self.matches(outline):
            frontier = tuple(map(binding.get, heads))
            for name, arguments in outline.totals:
                binding[name] = self._null(TOTAL, (id(outline), name, frontier, *map(binding.get, arguments)))
            for term in heads:
                if term not in binding and is_variable(term):
                    binding[term] = self._null("_:new", (id(outline), term, frontier))
            for atom in outline.head:
                facts, row = self.derived.setdefault(atom.predicate, {}), atom.substitute(binding).terms
                if row not in facts or _cost(marks) < _cost(facts[row]):
                    facts[row], changed = marks, True
                    self._indexes.pop(atom.predicate, None)
        return changed

    def _null(self, stem: str, origin: object) -> Term:
        return f"{stem}{self._nulls.setdefault(origin, len(self._nulls))}"

    def _matches(self, outline: Outline, atoms: Atoms, binding: Binding, marks: Marks) -> Iterator[Match]:
        if not atoms:
            if match := self._checked(outline, dict(binding), marks):
                yield match
            return
        known = [[at for at, term in enumerate(one.terms) if term in binding or not is_variable(term)] for one in atoms]
        place = max(range(len(atoms)), key=lambda at: (bool(known[at]), atoms[at].predicate != EQUALITY))
        atom, rest = atoms[place], atoms[:place] + atoms[place + 1 :]
        for row, own in self._candidates(atom, binding, known[place]):
            self._left, self._allowed = self._left - 1, self._allowed - 1
            if self._allowed < 0:
                raise _OutOfSteps
            checkpoint()
            if match := _extended(outline, atom, row, binding):
                yield from self._matches(outline, rest, match[0], marks | own | match[1])

    def _candidates(self, atom: Atom, binding: Binding, known: list[int]) -> Iterator[tuple[Row, Marks]]:
        terms = {at: binding.get(atom.terms[at], atom.terms[at]) for at in known}
        if atom.predicate == EQUALITY:
            return (((term, term), EXACT) for term in list(terms.values())[:1])

        def rows(sample: FirstRows) -> Sequence[Row]:
            alike = (sample.by_key(at).get(spelling_key(term), []) for at, term in terms.items())
            return min(alike, key=len, default=sample.rows)

        derived = self.derived.get(atom.predicate, {})
        if atom.predicate not in self._indexes:
            self._indexes[atom.predicate] = FirstRows(atom.predicate.arity)
            self._indexes[atom.predicate].rows += derived
        stated = ((row, EXACT) for row in rows(self._samples[atom.predicate]))
        return chain(stated, ((row, derived[row]) for row in rows(self._indexes[atom.predicate])))

    def _checked(self, outline: Outline, binding: Binding, marks: Marks) -> Match | None:
        """The match, if it passes the tests and the negations."""
        for test in outline.tests:
            if (more := self._tested(outline, test, binding)) is None:
                return None
            marks |= more
        for negation in outline.negations:
            for _, inner in self._matches(negation, negation.body, binding, EXACT):
                if is_real(inner):
                    return None
                if misses := [mark for mark in inner if isinstance(mark, NearMiss)]:
                    marks |= {miss._replace(is_surplus=True) for miss in misses}
                elif "guess" in inner:
                    marks |= {"guess"}
        return binding, marks

    def _tested(self, outline: Outline, test: "Comparison | Assignment", binding: Binding) -> Marks | None:
        from dlgp.logic.arithmetic import TooLarge, Undefined
        from dlgp.logic.extended import Assignment, arguments_of, variables_in
        from dlgp.logic.functions import BUILT_IN, evaluate
        from dlgp.logic.mapping_functions import DataError
        from dlgp.logic.operands import compare

        names = variables_in([test.expression] if isinstance(test, Assignment) else arguments_of(test))
        nulls = [binding[name] for name in names if binding.get(name, "?")[0] == "_"]
        if not all(null.startswith(TOTAL) for null in nulls):
            return None
        if nulls:
            if isinstance(test, Assignment):
                binding[test.variable] = self._null(TOTAL, (test, *nulls))
            return frozenset({"guess"})
        try:
            if not all(name in binding for name in names):
                raise KeyError(names)
            if isinstance(test, Assignment):
                binding[test.variable] = evaluate(test.expression, binding, BUILT_IN)
                return EXACT
            left, right = (evaluate(side, binding, BUILT_IN) for side in (test.left, test.right))
            holds = compare(test.operator, left, right)
        except (Undefined, TooLarge, DataError):
            return None
        except KeyError:  # a function of the user's, which is not called once more for this
            self.is_whole = False
            return None
        if test.operator in ("==", "!=") and holds == (test.operator == "!=") and is_respelling(left, right):
            term, wanted, found = (left, left, right) if test.left == left else (str(test.right), right, left)
            return frozenset({NearMiss(outline.written, term, wanted, found, is_surplus=holds)})
        return EXACT if holds else None


def _extended(outline: Outline, atom: Atom, row: Row, binding: Binding) -> Match | None:
    """The binding, extended to map the atom to the row, and the marks that this earns."""
    binding, marks = dict(binding), EXACT
    for term, found in zip(atom.terms, row, strict=True):
        wanted = binding.setdefault(term, found) if is_variable(term) else term
        if wanted != found:
            if not is_respelling(wanted, found):
                return None
            marks |= {NearMiss(outline.written, term, wanted, found)}
        elif atom.predicate.name[0] == "_" and found.startswith(UNKNOWN):  # it names its columns
            if not any(term in one.terms for one in outline.head):
                return None
            marks |= {"gap"}
    return binding, marks


def _cost(marks: Marks) -> tuple[bool, int]:
    return not is_real(marks), len(marks)
