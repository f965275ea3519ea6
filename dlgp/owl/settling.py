"""The former interface of `OwlSemantics`."""

from collections.abc import Iterable

from dlgp.logic.formulas import Atom, Query
from dlgp.logic.program import Program
from dlgp.owl.semantics import OwlSemantics


class Settling(OwlSemantics):
    def expect(self, queries: Iterable[Query]) -> None:
        self.apply(Program(), queries)

    def name(self, atoms: Iterable[Atom]) -> None:
        self.apply(Program(), reads=atoms)

    settled = OwlSemantics.apply
