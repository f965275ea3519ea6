"""Rules as a top-down search uses them: one clause for each head atom, and an order for each way of calling it.

Equality is handled by singularisation (Marnette, PODS 2009): no term is ever replaced, and each join goes through
`SAME`, the reflexive, symmetric and transitive closure of the equalities that are stated or derived. A caller tries
each equal of the terms that it passes, so their first use in a body is no join, which keeps a large class linear.
"""

from collections.abc import Collection, Container, Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import NamedTuple

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms, Predicate, Query, Rule, Statement
from dlgp.logic.normal_form import domain_rules, normal_rule
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, is_constant, is_variable, null
from dlgp.logic.transitivity import is_transitivity
from dlgp.syntax.places import atoms_of

SAME = Predicate("_same", 2)
"""It is only ever called with its first term known."""
GOAL = Atom(Predicate("_goal", 0), ())


class Subgoal(NamedTuple):
    atom: Atom
    place: int
    """The atom of the body that this call helps to prove."""
    kept: tuple[Term, ...] = ()
    """The variables that are known after it and still needed."""
    single: bool = False
    """Whether answers that end in a step of transitivity may be left out."""


@dataclass(slots=True, eq=False)
class DefiniteClause:
    head: Atom
    body: Atoms
    statement: Statement | None = None
    """None for an axiom."""
    frontier: tuple[Term, ...] = ()
    existentials: tuple[Term, ...] = ()
    rule: int = 0
    """The clauses of one rule share this number, and so their nulls."""
    plans: dict[frozenset[Term], list[Subgoal]] = field(default_factory=dict)

    @property
    def is_transitivity(self) -> bool:
        return len(self.frontier) == 2 and not self.existentials and is_transitivity(self.head, self.body)


class DefiniteClauses:
    def __init__(self, program: Program, stated: Collection[Predicate]) -> None:
        """`stated` are the predicates that have facts."""
        self._by_head: dict[Predicate, list[DefiniteClause]] = {}
        self._rules = 0
        for rule in program.rules:
            self._add(normal_rule(rule, program.tops), rule)
        self._equates = EQUALITY in stated or EQUALITY in self._by_head
        self._program, self._stated = program, stated
        self._add(Rule((Atom(SAME, ("X", "X")),), ()), None, frontier=("X",))
        for link in ("Y", "Z"), ("Z", "Y"):
            self._add(Rule((Atom(SAME, ("X", "Z")),), (Atom(SAME, ("X", "Y")), Atom(EQUALITY, link))), None)

    def of(self, predicate: Predicate) -> list[DefiniteClause]:
        if predicate == DOMAIN and DOMAIN not in self._by_head:
            self._add_domain()
        return self._by_head.get(predicate, [])

    def plan(self, clause: DefiniteClause, known: frozenset[Term]) -> list[Subgoal]:
        """The calls that prove the body, once the head has bound the known variables."""
        if known not in clause.plans:
            if clause.head.predicate == SAME:
                calls = [Subgoal(atom, place) for place, atom in enumerate(clause.body)]
            else:
                # A null fixes its frontier, and `DOMAIN` is called on one term: neither has its equals tried.
                passed = set() if clause.existentials or clause.head.predicate == DOMAIN else set(known)
                calls = list(self._calls(clause.body, set(known), passed))
            if clause.is_transitivity:  # a path grows by one link at a time, or every pair on it would be proved
                calls = [call._replace(single=call.place != calls[0].place and call.atom[0] != SAME) for call in calls]
            clause.plans[known] = _with_kept(calls, known, clause.frontier)
        return clause.plans[known]

    def _add(self, rule: Rule, statement: Statement | None, frontier: tuple[Term, ...] = ()) -> None:
        self._rules += 1
        frontier, existentials = (frontier, ()) if frontier else (rule.frontier, rule.existentials)
        for head in rule.head:
            clause = DefiniteClause(head, rule.body, statement, frontier, existentials, self._rules)
            self._by_head.setdefault(head.predicate, []).append(clause)

    def _add_domain(self) -> None:
        """The domain holds the terms of all atoms and the constants of all statements, and is never empty."""
        program = self._program
        predicates = [found for found in (*self._stated, *self._by_head) if found != SAME]
        statements: list[Statement] = [*program.queries, *program.facts, *program.rules, *program.constraints]
        for statement in statements:
            for constant in _constants(statement):
                self._add(Rule((Atom(DOMAIN, (constant,)),), ()), None if isinstance(statement, Query) else statement)
        self._add(Rule((Atom(DOMAIN, (null("anything"),)),), ()), None)
        for rule in domain_rules(predicates):
            self._add(rule, None)

    def _calls(self, body: Atoms, known: set[Term], passed: set[Term]) -> Iterator[Subgoal]:
        """Atoms in the order of how much is known of them. The first use of a `passed` variable takes it as it is."""

        def cost(place: int) -> tuple[bool, bool, bool, bool, int]:
            predicate, terms = body[place]
            free = sum(is_variable(term) and term not in known for term in terms)
            return free > 0, predicate == DOMAIN, free == len(terms), predicate in self._by_head, free

        users: dict[Term, list[int]] = {}
        for place, atom in enumerate(body):
            for term in filter(is_variable, atom.terms):
                users.setdefault(term, []).append(place)
        queue, done = sorted((cost(place), place) for place in range(len(body))), set()
        while queue:
            if (place := heappop(queue)[1]) in done:
                continue
            done.add(place)
            atom = body[place]
            if atom.predicate == EQUALITY:
                yield Subgoal(Atom(SAME, atom.terms), place)
            elif self._equates and atom.predicate != DOMAIN:
                yield from (Subgoal(part, place) for part in _singular(atom, place, known, passed))
            else:
                yield Subgoal(atom, place)
            known.update(atom.terms)
            passed.difference_update(atom.terms)
            for other in {other for term in atom.terms for other in users.pop(term, ())} - done:
                heappush(queue, (cost(other), other))  # a cost only falls


def _singular(atom: Atom, place: int, known: Container[Term], passed: Container[Term]) -> list[Atom]:
    """The atom with a variable of its own for each term that it shares, and the `SAME` atoms that tie them."""
    before, after = [], []
    terms: list[Term] = []
    for position, term in enumerate(atom.terms):
        own = f"S{place}.{position}"
        if term in passed and term not in terms:
            own = term
        elif term in known or not is_variable(term):
            before.append(Atom(SAME, (term, own)))
        elif term in terms:
            after.append(Atom(SAME, (term, own)))
        else:
            own = term
        terms.append(own)
    return [*before, Atom(atom.predicate, tuple(terms)), *after]


def _with_kept(calls: list[Subgoal], known: Collection[Term], frontier: Collection[Term]) -> list[Subgoal]:
    last_use = {term: at for at, call in enumerate(calls) for term in call.atom.terms}
    last_use |= dict.fromkeys(frontier, len(calls))
    kept, planned = tuple(sorted(known)), []
    for at, call in enumerate(calls):
        bound = dict.fromkeys([*kept, *filter(is_variable, call.atom.terms)])
        kept = tuple([variable for variable in bound if last_use[variable] > at])
        planned.append(call._replace(kept=kept))
    return planned


def _constants(statement: Statement) -> list[Term]:
    answer = statement.answer if isinstance(statement, Query) else ()
    terms = [*answer, *(term for atom in atoms_of(statement) for term in atom.terms)]
    return list(filter(is_constant, dict.fromkeys(terms)))
