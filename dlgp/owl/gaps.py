"""Which of the axioms that are left out can bear on a query.

The test is that of locality (Cuenca Grau et al., 2008). It takes the universal model of the rules, and tries to make
it a model of the whole ontology without changing what the query reads:

- A predicate that no fact and no axiom can give a member stays empty.
- One that the query, a constraint or an equality depends on is *frozen*.
- Every other is made true of everything, which breaks no rule.

An axiom that holds after this cannot bear on the query, and cannot make the ontology inconsistent. Three kinds have a
second chance:

- A union of named classes: each individual can join a member that is not ruled out, if nothing but inclusions and
  disjointness reads the classes that grow.
- A definition `A ≡ C`: in the end `A` can take all the members of `C`, if only the definition itself has frozen `A`.
- A list of individuals holds already, if its class can get no other.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atoms, Constraint, Predicate, Rule, Statement
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, is_variable
from dlgp.owl.concepts import BOTTOM, Concept, Constructor, conjunction, nominal
from dlgp.owl.descriptions import is_disjointness, is_inclusion
from dlgp.owl.horn import ALWAYS, SPECIAL_PROPERTIES, Bodies
from dlgp.owl.model import CONSTANT, NAMED, THING
from dlgp.runtime.diagnostics import Diagnostic


@dataclass(frozen=True, eq=False)
class Gap:
    """What an axiom says and its rules do not: that a concept holds wherever one of the bodies does."""

    warning: Diagnostic
    bodies: Bodies = ALWAYS
    concept: Concept = BOTTOM
    """`BOTTOM` also stands for anything that no predicate can make true by growing."""
    choices: frozenset[Predicate] | None = None
    """As in `OpenUnion`."""
    term: Term = ""
    """What the concept holds of, if that is known."""
    defines: Predicate | None = None
    """The class that it gives members, if it is part of that class's definition."""

    def predicates(self, *, concluded: bool) -> set[Predicate]:
        """Those of the concept that it can give members, or else those that it tests."""
        found, seen, stack = set(), set(), [self.concept]
        while stack:
            if (concept := stack.pop()) not in seen:
                seen.add(concept)
                if concept.form is Constructor.NOT:
                    predicate, is_concluded = _predicate(concept.parts[0]), False
                else:
                    predicate, is_concluded = _predicate(concept), concept.form is not Constructor.ALL_BUT
                    stack += concept.parts
                if predicate and is_concluded == concluded:
                    found.add(predicate)
        return found


@dataclass
class Gaps:
    """Those of ontologies that were translated together."""

    gaps: list[Gap] = field(default_factory=list)
    derived: set[Rule | Constraint] = field(default_factory=set)
    """The statements that follow from a gap, and so hold in any model that closes it."""
    hierarchy: set[Rule | Constraint] = field(default_factory=set)
    """The inclusions and the disjointness that `Gap.choices` allows for."""
    definitions: dict[Statement, Predicate] = field(default_factory=dict)
    """The statements that follow from the definition of a class, each with that class."""


def concluding(predicates: Collection[Predicate]) -> Concept:
    """Stands for a head with these predicates. With none, it is that of a constraint."""
    parts = (
        Concept(Constructor.CLASS if arity == 1 else Constructor.SELF, name=name)
        if arity < 3 and name != EQUALITY.name
        else nominal("")
        for name, arity in predicates
    )
    return conjunction(parts) if predicates else BOTTOM


def _predicate(concept: Concept) -> Predicate | None:
    if concept.form is Constructor.CLASS:
        return Predicate(concept.name, 1)
    has_role = concept.form in (Constructor.SELF, Constructor.AT_LEAST, Constructor.ALL_BUT)
    return Predicate(concept.name, 2) if has_role else None


class _Dependence(NamedTuple):
    """That something frozen depends on a predicate."""

    predicate: Predicate
    is_read: bool = True
    """Whether it is more than an inclusion or a disjointness."""
    is_own: bool = False
    """Whether it is the predicate's own definition."""


class _Frozen(NamedTuple):
    predicates: set[Predicate]
    pinned: set[Predicate]
    """Those that more than their own definitions depend on."""
    read: set[Predicate]
    """Those that more than inclusions and disjointness depend on."""
    unsatisfied: set[Gap]


class Locality:
    """The test, for one program. `assumed` are further predicates with facts, and `fixed` those that cannot grow."""

    def __init__(
        self,
        program: Program,
        translations: Sequence[Gaps],
        further: Sequence[Gap] = (),
        assumed: Collection[Predicate] = (),
        fixed: Collection[Predicate] = (),
    ) -> None:
        self._universal = {THING, NAMED, CONSTANT, EQUALITY, DOMAIN, *program.tops}
        self._fixed = fixed
        gaps = [*(gap for each in translations for gap in each.gaps), *further]
        self._live = self._reachable(program, gaps, assumed)
        self._gaps = [gap for gap in gaps if any(map(self._can_match, gap.bodies))]
        derived = set[Rule | Constraint]().union(*(each.derived for each in translations))
        hierarchy = translations[0].hierarchy if len(translations) == 1 else set()
        self._definitions = {statement: name for each in translations for statement, name in each.definitions.items()}
        self._sources: dict[Predicate, list[_Dependence]] = defaultdict(list)
        """What each predicate is derived from, but for the `_defining`."""
        self._defining: dict[Predicate, list[_Dependence]] = defaultdict(list)
        """What a class is derived from by its definition."""
        self._checked: list[_Dependence] = []
        self._disjoint: list[Atoms] = []
        statements: list[Rule | Constraint] = [*program.rules, *program.constraints] if self._gaps else []
        for statement in statements:
            if self._can_match(statement.body) and statement not in derived:
                self._index(statement, is_read=statement not in hierarchy)
        self._rivals = self._clashing_unions()
        self._met = _met_lists(program, self._gaps, set(assumed))
        self._base = _Frozen(set(), set(), set(), set())
        self._freeze(self._base, list(self._checked))

    def bearing_on(self, reads: Iterable[Predicate]) -> tuple[Diagnostic, ...]:
        """The warnings of the axioms that can change the facts of these predicates, or make a conflict."""
        if not self._gaps:
            return ()
        base = self._base
        frozen = _Frozen(set(base.predicates), set(base.pinned), set(base.read), set(base.unsatisfied))
        self._freeze(frozen, list(map(_Dependence, reads)))
        blamed = (
            gap
            for gap in self._gaps
            if gap in frozen.unsatisfied
            and gap not in self._met
            and (gap.choices is None or gap.choices & frozen.read or gap.choices in self._rivals)
        )
        return tuple(dict.fromkeys(gap.warning for gap in blamed))

    def _freeze(self, frozen: _Frozen, pending: list[_Dependence]) -> None:
        """Add the predicates, with all that they depend on through rules and through the gaps that stay open."""
        predicates, pinned, read, unsatisfied = frozen
        while True:
            while pending:
                predicate, is_read, is_own = pending.pop()
                if is_read:
                    read.add(predicate)
                if predicate not in predicates and predicate not in self._universal:
                    predicates.add(predicate)
                    pending += self._sources.get(predicate, ())
                if not is_own and predicate not in pinned:
                    pinned.add(predicate)
                    pending += self._defining.get(predicate, ())
            for gap in self._gaps:
                is_open = gap not in unsatisfied and (gap.defines is None or gap.defines in pinned)
                if is_open and not self._holds(gap.concept, predicates, {}):
                    unsatisfied.add(gap)
                    tested = {one.predicate for body in gap.bodies for one in body} | gap.predicates(concluded=False)
                    pending += map(_Dependence, tested)
            if not pending:
                return

    def _reachable(self, program: Program, gaps: list[Gap], assumed: Iterable[Predicate]) -> set[Predicate]:
        """The predicates that can get a fact."""
        steps = [(rule.body, {one.predicate for one in rule.head}) for rule in program.rules] if gaps else []
        steps += [(body, gap.predicates(concluded=True)) for gap in gaps for body in gap.bodies]
        pending = [*self._universal, *self._fixed, *assumed, *program.fact_predicates()]
        waiting: dict[Predicate, list[tuple[set[Predicate], set[Predicate]]]] = defaultdict(list)
        for body, concluded in steps:
            missing = {one.predicate for one in body} or {THING}
            for predicate in missing:
                waiting[predicate].append((missing, concluded))
        live = set()
        while pending:
            live.add(predicate := pending.pop())
            for missing, concluded in waiting.pop(predicate, ()):
                missing.remove(predicate)
                pending += () if missing else concluded
        return live

    def _can_match(self, body: Atoms) -> bool:
        return all(one.predicate in self._live for one in body)

    def _index(self, statement: Rule | Constraint, *, is_read: bool) -> None:
        defined = self._definitions.get(statement)
        body = [_Dependence(one.predicate, is_read, one.predicate == defined) for one in statement.body]
        if isinstance(statement, Constraint):
            self._checked += body
            if not is_read:
                self._disjoint.append(statement.body)
            return
        for predicate, terms in statement.head:
            if predicate == EQUALITY or (predicate in self._fixed and terms[0] not in statement.existentials):
                self._checked += body
            else:
                (self._defining if predicate == defined else self._sources)[predicate] += body

    def _clashing_unions(self) -> set[frozenset[Predicate]]:
        """The choices that may break a disjointness together with those of another union."""
        unions: dict[Predicate, set[frozenset[str]]] = defaultdict(set)
        for gap in self._gaps:
            for predicate in gap.choices or ():
                unions[predicate].add(frozenset(member.name for member in gap.concept.parts))
        clashing = set()
        for left, right in self._disjoint:
            one, other = unions.get(left.predicate), unions.get(right.predicate)
            if one and other and len(one | other) > 1:
                clashing |= {left.predicate, right.predicate}
        return {gap.choices for gap in self._gaps if gap.choices and gap.choices & clashing}

    def _holds(self, concept: Concept, frozen: set[Predicate], known: dict[Concept, bool]) -> bool:
        """Whether it is true of every individual."""
        if concept not in known:
            known[concept] = self._test(concept, frozen, known)
        return known[concept]

    def _test(self, concept: Concept, frozen: set[Predicate], known: dict[Concept, bool]) -> bool:
        parts = (self._holds(part, frozen, known) for part in concept.parts)
        if concept.form in (Constructor.AND, Constructor.OR):
            return all(parts) if concept.form is Constructor.AND else any(parts)
        predicate = _predicate(concept.parts[0] if concept.form is Constructor.NOT else concept)
        if predicate is None or predicate in self._fixed or predicate.name in SPECIAL_PROPERTIES:
            return False
        if concept.form is Constructor.NOT:
            return predicate not in self._live
        if concept.form is Constructor.ALL_BUT:
            return predicate not in self._live or all(parts)
        if concept.form is Constructor.AT_LEAST:
            filler = concept.parts[0]
            if concept.count > 1 or not (filler.form is Constructor.NOMINAL or all(parts)):
                return False
        return predicate not in frozen and predicate not in self._universal


def _met_lists(program: Program, gaps: Iterable[Gap], assumed: set[Predicate]) -> set[Gap]:
    """Those that put a class within a list of individuals, where no fact and no rule gives it any other."""
    lists: dict[Gap, Predicate] = {}
    for gap in gaps:
        forms = {gap.concept.form, *(one.form for one in gap.concept.parts)}
        if forms == {Constructor.OR, Constructor.NOMINAL} and len(gap.bodies) == 1:
            atoms = gap.bodies[0]
            tested = [one.predicate for one in atoms if one.predicate != THING]
            if len(tested) == 1 and {one.terms for one in atoms} == {(gap.term,)} and is_variable(gap.term):
                lists[gap] = tested[0]
    listed = set(lists.values()) - assumed - {NAMED, *program.tops}
    members: dict[Predicate, set[Term]] = {predicate: set() for predicate in listed}
    for rule in program.rules if listed else ():
        for predicate, terms in rule.head:
            if predicate in listed:
                members[predicate].add(terms[0])  # a variable is in no list
    for predicate, rows in program.batches(listed) if listed else ():
        members[predicate].update(term for (term,) in rows)
    return {
        gap
        for gap, predicate in lists.items()
        if predicate in listed and members[predicate] <= {one.name for one in gap.concept.parts}
    }


def hierarchy_of(statements: Iterable[Rule | Constraint]) -> Iterator[Rule | Constraint]:
    return (each for each in statements if (is_inclusion(each) if isinstance(each, Rule) else is_disjointness(each)))
