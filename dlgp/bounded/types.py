"""The type of a term: its classes, and its links to the rules' constants. Terms of one type can share nulls."""

from collections.abc import Hashable, Iterable, Sequence

from dlgp.engines.protocol import Engine
from dlgp.logic.formulas import Predicate, Rule
from dlgp.logic.terms import Term, is_constant


class TermTypes:
    """Each type is a set of bits. They catch up with the engine's facts on `refresh`."""

    def __init__(self, engine: Engine, rules: Sequence[Rule]) -> None:
        self._engine = engine
        linking = [atom for rule in rules for atom in rule.head + rule.body if any(map(is_constant, atom.terms))]
        self._constants = {term for atom in linking for term in atom.terms if is_constant(term)}
        self._links = {atom.predicate for atom in linking}
        self._types: dict[Term, int] = {}
        self._bits: dict[Hashable, int] = {}
        self._changed: set[Predicate] = set()
        self._since = 0

    def of(self, term: Term) -> int:
        return self._types.get(term, 0)

    def note(self, predicates: Iterable[Predicate]) -> None:
        """Take note that the predicates have new facts."""
        self._changed.update(predicates)

    def refresh(self) -> None:
        constants = self._constants
        for predicate in self._changed:
            if predicate.name[0] == "_" or not (predicate.arity == 1 or predicate in self._links):
                continue
            for rows in self._engine.rows(predicate, self._since):
                if predicate.arity == 1:
                    self._mark(predicate, [row[0] for row in rows])
                    continue
                for row in rows:
                    if not constants.isdisjoint(row):
                        link = predicate, tuple([term if term in constants else "" for term in row])
                        self._mark(link, row)
        self._changed.clear()
        self._since = self._engine.tick()

    def _mark(self, feature: Hashable, terms: Iterable[Term]) -> None:
        bit, types = self._bits.setdefault(feature, 1 << len(self._bits)), self._types
        for term in terms:
            types[term] = types.get(term, 0) | bit
