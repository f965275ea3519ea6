"""The roots of the chase forest: the trigger facts in the engine, and the types that they have.

Most roots of a trigger have its *plain* type: their terms differ, none is a constant of the rules or queries, and none
of the atoms asked for holds. The exports of that type follow from any root, so they become one Datalog rule, and those
roots never leave the engine. It reports the *special* ones, which are read, grouped by what was reported, and typed.

Invariant: after `saturate`, the engine is closed under the Datalog rules and holds the exports of each root's type, and
no atom that this type asks for holds of the root. It has the facts that types derive, and none that a clause waits for.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, islice

from dlgp.engines.protocol import Engine
from dlgp.guarded.datalog import Datalog, stored
from dlgp.guarded.normalisation import Normalised, inherited
from dlgp.guarded.types import Type, Types, pattern
from dlgp.guarded.watches import Watches
from dlgp.logic.formulas import Atom, Predicate, Rule
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.runtime.limits import Budget


@dataclass(eq=False, slots=True)
class Family:
    """The roots of one trigger predicate."""

    plain: Type
    exported: int = 0
    """How many of the plain type's exports have their rule."""
    watched: dict[int, int] = field(default_factory=dict)
    """The bit that stands for each atom that is watched."""
    reported: dict[Row, int] = field(default_factory=dict)
    """For each special root, the bits of the watched atoms that hold."""
    types: dict[Row, Type] = field(default_factory=dict)
    """For each special root, its type."""

    def special_roots(self) -> dict[Type, list[Row]]:
        groups: dict[Type, list[Row]] = {}
        for row, found in self.types.items():
            groups.setdefault(found, []).append(row)
        return groups


def instances(atom: Atom, roots: Iterable[Row]) -> list[Row]:
    """The rows that an atom over inherited terms stands for at each of the roots."""
    columns = [(int(term[1:]) if is_variable(term) else None, term) for term in atom.terms]
    return [tuple([term if position is None else root[position] for position, term in columns]) for root in roots]


class Roots:
    def __init__(self, engine: Engine, rules: Normalised, constants: Collection[Term], budget: Budget) -> None:
        self.types = Types(rules, budget)
        self.datalog = Datalog(engine, rules.datalog, budget)
        self.families: list[Family] = []
        self._budget = budget
        self._constants = constants
        self._unreached = {stored(trigger): trigger for trigger in rules.generators}
        self._watches: Watches[tuple[Family, int]] = Watches(engine, self.datalog)
        self._fact_watches: Watches[Predicate] = Watches(engine, self.datalog)
        self._awaited = 0
        self._is_constant = Predicate(f"_constant_{self._watches.scope}", 1)
        if constants and rules.generators:
            self.datalog.add(self._is_constant, [(constant,) for constant in sorted(constants)])

    def saturate(self) -> None:
        while (grown := self.datalog.run()) or self._resume():
            for predicate in grown:
                self._budget.status = f"guarded rules: {len(self.types):,} types"
                if predicate in self._unreached:
                    self._reach(self._unreached.pop(predicate))
                elif predicate in self._watches:
                    self._retype(self._read_reports(predicate))
                elif predicate in self._fact_watches:
                    self.types.learn(Atom(*report) for report in self._fact_watches.read(predicate))
            self._watches.flush()
            self._share_facts()

    def _resume(self) -> bool:
        """Bring all the roots up to date, if new facts add to the types."""
        if not self.types.resume():
            return False
        for family in self.families:
            self.types.type_of(family.plain.trigger)
            self._follow_plain(family)
        self._retype({family: dict.fromkeys(family.reported) for family in self.families})
        return True

    def _share_facts(self) -> None:
        """Give the engine the facts that types have derived, and have it report those that they may wait for."""
        rows: dict[Predicate, list[Row]] = {}
        while self.types.derived:
            predicate, terms = self.types.derived.pop()
            rows.setdefault(predicate, []).append(terms)
        for predicate, group in rows.items():
            self.datalog.add(predicate, group)
        for predicate in islice(self.types.awaited, self._awaited, None):
            names = tuple(map(inherited, range(predicate.arity)))
            ground = (Atom(self._is_constant, (name,)) for name in names)
            self._fact_watches.watch(predicate, Atom(predicate, names), *ground)
        self._awaited = len(self.types.awaited)

    def _reach(self, predicate: Predicate) -> None:
        names = tuple(map(inherited, range(predicate.arity)))
        trigger = Atom(predicate, names)
        family = Family(self.types.type_of(trigger))
        self.families.append(family)
        for left, right in combinations(names, 2):
            self._budget.check()
            self._watches.watch((family, 0), trigger.substitute({right: left}))
        for name in names if self._constants else ():
            self._watches.watch((family, 0), trigger, Atom(self._is_constant, (name,)))
        self._follow_plain(family)

    def _follow_plain(self, family: Family) -> None:
        if exports := tuple(self.types.clauses.atoms[atom] for atom in family.plain.exports[family.exported :]):
            self.datalog.learn(Rule(exports, (family.plain.trigger,)))
            family.exported += len(exports)
        self._watch_asks(family, family.plain)

    def _watch_asks(self, family: Family, asker: Type) -> None:
        for atom in asker.asks:
            if atom not in family.watched:
                family.watched[atom] = bit = 1 << len(family.watched)
                self._watches.ask((family, bit), family.plain.trigger, self.types.clauses.atoms[atom])

    def _read_reports(self, reports: Predicate) -> dict[Family, dict[Row, None]]:
        """Take in the new reports. Returns the roots that they concern."""
        changed: dict[Family, dict[Row, None]] = {}
        for (family, bit), root in self._watches.read(reports):
            family.reported[root] = family.reported.get(root, 0) | bit
            changed.setdefault(family, {})[root] = None
        return changed

    def _retype(self, changed: dict[Family, dict[Row, None]]) -> None:
        facts: dict[Predicate, list[Row]] = {}
        for family, roots in changed.items():
            common = set(family.plain.exports)
            for found, group in self._group_by_type(family, roots):
                self._watch_asks(family, found)
                family.types.update(dict.fromkeys(group, found))
                for atom in (self.types.clauses.atoms[atom] for atom in found.exports if atom not in common):
                    self._budget.check()
                    facts.setdefault(atom.predicate, []).extend(instances(atom, group))
        for predicate, rows in facts.items():
            self.datalog.add(predicate, rows)

    def _group_by_type(self, family: Family, roots: Iterable[Row]) -> Iterator[tuple[Type, list[Row]]]:
        groups: dict[tuple[Row, int], list[Row]] = {}
        alarm = self._budget.alarm
        for root in roots:
            if alarm:
                self._budget.check()
            groups.setdefault((pattern(root, self._constants), family.reported[root]), []).append(root)
        for (names, bits), group in groups.items():
            self._budget.check()
            known = {atom for atom, bit in family.watched.items() if bit & bits}
            yield self.types.type_of(Atom(family.plain.trigger.predicate, names), known), group
