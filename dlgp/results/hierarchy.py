"""The hierarchy of the classes, as a value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dlgp.logic.terms import Term
from dlgp.runtime.stops import Stop


@dataclass(frozen=True, slots=True, kw_only=True)
class ClassHierarchy:
    parents: Mapping[Term, Sequence[Term]] = field(repr=False)
    """For each class that can have members, its direct superclasses. `owl:Thing` is left out."""
    equivalent: Sequence[Sequence[Term]] = field(repr=False)
    """The groups of several classes that have the same members. One that holds `owl:Thing` holds of everything."""
    unsatisfiable: Sequence[Term] = field(repr=False)
    """The classes that can have no member."""
    undecided: Sequence[Term] = field(default=(), repr=False)
    """After a limit was reached: the classes that may have more superclasses, or be unsatisfiable."""
    exact: bool = True
    """Whether no axiom that was left out can bear on it."""
    stopped: Stop | None = None
    prefixes: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def complete(self) -> bool:
        return not self.stopped
