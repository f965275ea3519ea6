"""What follows for an unnamed data value from the ranges that it is in, and where rules cannot say all of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dlgp.logic.formulas import EQUALITY, Atom, Constraint, Rule, Span
from dlgp.logic.terms import Term
from dlgp.owl.data_ranges import DataRange, one_of
from dlgp.owl.samples import MANY, samples

MAX_INTERSECTIONS = 2000


class _Members(NamedTuple):
    """Sets of samples, a bit for each."""

    sure: int
    possible: int


@dataclass
class UnnamedValues:
    """Those at positions that rules connect."""

    concluded: dict[DataRange, Span | None] = field(default_factory=dict)
    starts: set[frozenset[DataRange]] = field(default_factory=set)
    """For each way in which one arises, the ranges that it is in from the start."""
    tested: dict[DataRange, None] = field(default_factory=dict)
    sought: dict[Term, None] = field(default_factory=dict)
    """The literals that bodies look for."""
    are_compared: bool = False
    """Whether it matters if two of them are the same."""
    needs_cases: bool = False
    """Whether something may follow from each value that one can have, and yet not from the rules."""
    may_be_empty: bool = False
    """Whether some of the concluded ranges may have no value in common, though no constraint says so."""

    def statements(self) -> list[Rule | Constraint]:
        """It also sets `needs_cases` and `may_be_empty`."""
        literals = [one_of([term]) for term in self.sought]
        ranges = [*self.concluded, *self.tested, *literals]
        self._samples = samples(one.landmarks for one in ranges)
        self._members = {one: self._members_of(one) for one in ranges}
        self._tests = [*self.tested, *literals]
        self._visited = 0
        everything = (1 << len(self._samples)) - 1
        return list(self._intersections((), list(self.concluded), _Members(everything, everything), set()))

    def _members_of(self, data_range: DataRange) -> _Members:
        verdicts = list(enumerate(map(data_range.test, self._samples)))
        sure = sum(1 << place for place, verdict in verdicts if verdict)
        return _Members(sure, sum(1 << place for place, verdict in verdicts if verdict is not False))

    def _intersections(
        self, chosen: tuple[DataRange, ...], others: Sequence[DataRange], members: _Members, implied: set[DataRange]
    ) -> Iterator[Rule | Constraint]:
        """The statements for a value in the chosen ranges, and in any of the others too."""
        self._visited += 1
        if self._visited > MAX_INTERSECTIONS:
            self.needs_cases = self.may_be_empty = True
            return
        body = tuple(Atom(one.predicate, ("X",)) for one in chosen)
        span = self.concluded[chosen[-1]] if chosen else None
        if not members.possible:
            yield Constraint(body, span=span)
            return
        first = self._samples[members.possible.bit_length() - 1]
        if members.possible.bit_count() == 1 and first.is_single and first.term:
            yield Rule((Atom(EQUALITY, ("X", first.term)),), body, span=span)
            return
        implied = implied.union(chosen)
        within = [one for one in self.tested if one not in implied and not members.possible & ~self._members[one].sure]
        if within and chosen:
            yield Rule(tuple(Atom(one.predicate, ("X",)) for one in within), body, span=span)
            implied.update(within)
        holding = implied.union(one for one in self.concluded if not members.possible & ~self._members[one].sure)
        if any(start <= holding for start in self.starts):
            self._check_choice(members.sure, [one for one in self._tests if one not in implied])
        for place, other in enumerate(others):
            sure, possible = self._members[other]
            if members.possible & ~sure:
                narrower = _Members(members.sure & sure, members.possible & possible)
                yield from self._intersections((*chosen, other), others[place + 1 :], narrower, implied)

    def _check_choice(self, free: int, failed: list[DataRange]) -> None:
        """The rules are enough if the value can be chosen so that it passes none of the tests that they leave open."""
        self.may_be_empty |= not self._size(free)
        for one in failed:
            free &= ~self._members[one].possible
        self.needs_cases |= self._size(free) < (MANY if self.are_compared else 2)

    def _size(self, chosen: int) -> float:
        return sum(sample.size for place, sample in enumerate(self._samples) if chosen >> place & 1)
