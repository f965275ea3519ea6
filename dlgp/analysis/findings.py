"""What a test for a rule class returns, and the meter that keeps the costly tests short."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from dlgp.logic.formulas import Atom, Predicate
from dlgp.runtime.limits import Budget

STEPS_PER_CHECK = 5_000

Part: TypeAlias = str | int | Atom | tuple[Predicate, int]
"""A piece of a sentence: words, the index of a rule, an atom or a position. The report spells the last three."""


class Finding(NamedTuple):
    """Yes, no or (with None) unknown. The last two come with a sentence that says why."""

    holds: bool | None
    reason: tuple[Part, ...] = ()

    @property
    def rules(self) -> list[int]:
        """Those that the reason names."""
        return list(dict.fromkeys(part for part in self.reason if isinstance(part, int)))

    def renumbered(self, numbers: Sequence[int]) -> "Finding":
        return Finding(self.holds, tuple(numbers[part] if isinstance(part, int) else part for part in self.reason))


YES = Finding(True)


def no(*reason: Part) -> Finding:
    return Finding(False, reason)


def joined(parts: Sequence[Part], separator: str = ", ") -> list[Part]:
    return [piece for part in parts for piece in (separator, part)][1:]


class OutOfSteps(Exception):
    """A test used up its steps, so its answer is unknown."""


class Meter:
    """An allowance counted in steps, not seconds, so that a verdict is the same on every machine."""

    def __init__(self, budget: Budget, steps: int) -> None:
        self._budget = budget
        self._steps = self._checked_at = steps

    def spend(self, steps: int = 1) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise OutOfSteps
        if self._checked_at - self._steps > STEPS_PER_CHECK:  # an analysis is read lazily, with no watchdog
            self._checked_at = self._steps
            self._budget.check()
