"""An answer that a context drops, with the reasons."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dlgp.logic.formulas import Atom, Constraint, Rule
from dlgp.logic.terms import Row

Kind = Literal["violation", "no-witness", "invalid-witness"]


class Sourced(NamedTuple):
    fact: Atom
    sources: Mapping[str, float]


class Breach(NamedTuple):
    """Why a fact, the first of `facts`, is not valid."""

    kind: Kind
    constraint: Rule | Constraint
    facts: tuple[Sourced, ...]


@dataclass(frozen=True, slots=True)
class RejectedAnswer:
    """A tuple that the trusted facts would give as an answer, if the context allowed it."""

    answer: Row
    confidence: float | None = None
    """Set if the answer is valid, and dropped only because this is below the threshold."""
    _breaches: tuple[Breach, ...] = field(default=(), repr=False)
    _prefixes: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)


def grounds(rejected: RejectedAnswer) -> tuple[tuple[Breach, ...], Mapping[str, str]]:
    """The breaches and the prefixes to write them with, which the public `Rejection` does not show."""
    return rejected._breaches, rejected._prefixes
