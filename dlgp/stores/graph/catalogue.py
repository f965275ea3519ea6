"""All that a graph store keeps beside its facts, as one JSON text."""

import json
from collections import Counter
from dataclasses import dataclass, field

from dlgp.engines.store_protocol import confidence_term, note_equalities
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Term

VERSION = 1


class NewerFormat(ValueError):
    """The store was written by a later dlgp, in the format that is its argument."""


@dataclass(slots=True)
class Catalogue:
    layout: str
    loads: int = 0
    """How many programs have been loaded, which sets the nulls of the next one apart."""
    sizes: Counter[Predicate] = field(default_factory=Counter)
    header: Program = field(default_factory=Program)
    """`@top`, `@una` and the prefixes."""
    equalities: dict[tuple[Term, Term], Term] = field(default_factory=dict)
    """Each with its confidence."""

    def note(self, program: Program, confidence: float) -> None:
        note_equalities(self.equalities, program, confidence)
        self.header.extend(Program(tops=program.tops, una=program.una, prefixes=program.prefixes))

    def text(self) -> str:
        return json.dumps(
            {
                "version": VERSION,
                "layout": self.layout,
                "loads": self.loads,
                "sizes": [[*predicate, size] for predicate, size in sorted(self.sizes.items()) if size],
                "equalities": [[*pair, confidence] for pair, confidence in self.equalities.items()],
                "tops": sorted(self.header.tops),
                "una": self.header.una,
                "prefixes": self.header.prefixes,
            }
        )


def read_catalogue(text: str) -> Catalogue:
    """Raises ValueError if it is damaged or too new."""
    try:
        fields = json.loads(text)
        if fields["version"] > VERSION:
            raise NewerFormat(fields["version"])
        header = Program(
            tops={Predicate(*top) for top in fields["tops"]},
            una=fields["una"],
            prefixes=fields["prefixes"],
        )
        sizes = Counter({Predicate(name, arity): size for name, arity, size in fields["sizes"]})
        equalities = {
            (left, right): given[0] if given else confidence_term(1) for left, right, *given in fields["equalities"]
        }
        return Catalogue(fields["layout"], fields["loads"], sizes, header, equalities)
    except (KeyError, TypeError, json.JSONDecodeError):
        raise ValueError("the store's catalogue is damaged") from None
