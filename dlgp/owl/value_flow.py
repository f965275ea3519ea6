"""Where the data values at a position can come from, and reading them without holding a large file's rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse
from operator import itemgetter

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Predicate, Rule, variables
from dlgp.logic.graphs import reachable
from dlgp.logic.normal_form import normal_rules
from dlgp.logic.program import FactSource, KnowsDatatypes, Program, Spooling, TermType
from dlgp.logic.terms import Term, is_literal, is_variable
from dlgp.owl.members import Position, positions_of
from dlgp.owl.model import DIFFERENT, THING
from dlgp.runtime.limits import checkpoint

ANYWHERE: Position = (DOMAIN, 0)


@dataclass
class Origins:
    positions: set[Position]
    """Where facts may state them."""
    literals: set[Term] = field(default_factory=set)
    """Those that rules conclude."""
    is_invented: bool = False


class Scans:
    """The distinct terms in columns of fact sources, each read once."""

    def __init__(self) -> None:
        self._found: dict[int, tuple[FactSource, dict[tuple[Position, str], set[Term]]]] = {}

    def keep_only(self, sources: Iterable[FactSource]) -> None:
        self._found = {id(source): self._found[id(source)] for source in sources if id(source) in self._found}

    def terms(self, source: FactSource, positions: Collection[Position], ignored: str) -> Iterator[Term]:
        """Those that do not match the pattern."""
        known = self._found.setdefault(id(source), (source, {}))[1]
        if new := [position for position in positions if (position, ignored) not in known]:
            known |= {(position, ignored): terms for position, terms in _scan(source, new, ignored).items()}
        return (term for position in positions for term in known[position, ignored])


def _scan(source: FactSource, positions: list[Position], ignored: str) -> dict[Position, set[Term]]:
    found: dict[Position, set[Term]] = {position: set() for position in positions}
    if isinstance(source, Spooling) and (spooled := source.spooled()):
        from dlgp.formats.spool import distinct_terms

        files, source = spooled
        for position in positions:
            if position[0] in files.sizes:
                found[position].update(distinct_terms(source.name, files, *position, ignored))
    matches = re.compile(ignored).fullmatch
    for predicate, rows in source.batches({predicate for predicate, _ in positions}, ""):
        checkpoint()
        for index in range(predicate.arity):
            if (predicate, index) in found:
                found[predicate, index].update(term for term in set(map(itemgetter(index), rows)) if not matches(term))
    return found


class ValueFlow:
    """`tests` are the predicates that pick among values, and bring in none. Extended rules conclude the `computed`."""

    def __init__(
        self, program: Program, tests: Container[Predicate], scans: Scans, computed: Collection[Predicate]
    ) -> None:
        self._computed = computed
        self._program, self._tests, self._scans = program, tests, scans
        self.rules = normal_rules(program.rules, program.tops - {THING})
        self.forced: set[Term] = set()
        """The literals that are the only value left for an unnamed one."""
        self._stated: dict[Position, set[Term]] = defaultdict(set)
        for fact in program.facts:
            if any(is_variable(term) or one.predicate in tests for one in fact.atoms for term in one.terms):
                self.rules.append(Rule(fact.atoms, (), span=fact.span))
                continue
            for predicate, terms in fact.atoms:
                for index, term in enumerate(terms):
                    self._stated[predicate, index].add(term)
        self._producers: dict[Predicate, list[tuple[Atom, Rule]]] = defaultdict(list)
        for rule in self.rules:
            for one in rule.head:
                self._producers[one.predicate].append((one, rule))

    def holders(self, variable: Term, atoms: Iterable[Atom]) -> list[Position]:
        """The positions that give a variable its values."""
        found = [at for at in positions_of(variable, atoms) if at[0] not in self._tests and at[0] != EQUALITY]
        return [at for at in found if at[0] != DIFFERENT] or found or [ANYWHERE]

    def origins(self, positions: Iterable[Position]) -> Origins:
        found = Origins(set(positions))
        pending = list(found.positions)
        while pending:
            predicate, index = pending.pop()
            if predicate == DOMAIN:
                everything = self._program.fact_predicates() | self._producers.keys() | set(self._computed)
                new = {(one, place) for one in everything for place in range(one.arity)}
            else:
                new = set()
            for head, rule in self._producers.get(predicate, ()) if predicate != THING else ():
                if not is_variable(term := head.terms[index]):
                    found.literals.update(filter(is_literal, [term]))
                elif term in rule.existentials:
                    found.is_invented = True
                else:
                    new.update(self.holders(term, rule.body))
            pending += new - found.positions
            found.positions |= new
        return found

    def computed(self, origins: Origins) -> list[Position]:
        return sorted(position for position in origins.positions if position[0] in self._computed)

    def merged(self, positions: Collection[Position]) -> Origins | None:
        """Those of the values that an equality may put in place of an unnamed one at the positions."""
        stated = [term for index in (0, 1) for term in self._stated.get((EQUALITY, index), ())]
        equalities = self._producers.get(EQUALITY, ())
        group = self.group(positions) if equalities else set()
        found = self.origins(
            at
            for head, rule in equalities
            for variable in variables((head,))
            for at in self.holders(variable, rule.body)
            if at in group
        )
        found.literals.update(filter(is_literal, stated + [term for head, _ in equalities for term in head.terms]))
        found.literals |= self.forced
        return found if found.positions or found.literals else None

    def with_merged(self, positions: Collection[Position]) -> Origins:
        found = self.origins(positions)
        if merged := self.merged(positions):
            found.positions |= merged.positions
            found.literals |= merged.literals
        return found

    def group(self, positions: Iterable[Position]) -> set[Position]:
        """The positions that rules connect with these, in either direction."""
        return reachable(positions, self._neighbours)

    def terms(self, origins: Origins, ignored: str, is_dull: Callable[[TermType], bool]) -> set[Term]:
        """What is stated or concluded there, but for the terms that match the pattern, and maybe the dull ones."""
        written = origins.literals.union(*(self._stated.get(position, ()) for position in origins.positions))
        found = {term for term in written if not re.fullmatch(ignored, term)}
        for source in self._program.sources:
            held = set(source.predicates())
            positions = [position for position in origins.positions if position[0] in held]
            if positions and isinstance(source, KnowsDatatypes):
                terms = (term for position in positions for term in source.terms_at(*position, is_dull))
                found.update(filterfalse(re.compile(ignored).fullmatch, terms))
            elif positions:
                found.update(self._scans.terms(source, positions, ignored))
        return found

    @cached_property
    def _neighbours(self) -> dict[Position, list[Position]]:
        found: dict[Position, list[Position]] = defaultdict(list)
        for rule in self.rules:
            atoms = rule.body + rule.head
            equated = [one.terms for one in rule.head if one.predicate == EQUALITY]
            for terms in [*((variable,) for variable in variables(atoms)), *equated]:
                held = [at for term in filter(is_variable, terms) for at in self.holders(term, atoms)]
                first, *others = [at for at in held if at[0] not in (THING, DIFFERENT)] or [ANYWHERE]
                for other in others:
                    found[first].append(other)
                    found[other].append(first)
        return found
