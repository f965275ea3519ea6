"""Which equality rules can merge a term that some bodies see, and whether any can clash.

A merge only rewrites the facts that hold a merged term. Until a term is merged, it moves only from the body of a rule
to its head. So an equality can merge a term only if, for one of its sides, the term can reach all the positions that
this variable has in the body.

Invariant: the result holds for the facts of one program. More facts can make an equality matter.
"""

from collections.abc import Callable, Sequence, Set
from functools import cached_property
from itertools import chain

from dlgp.analysis.positions import DOMAIN_POSITION, Position, positions
from dlgp.logic.formulas import DOMAIN, EQUALITY, Predicate, Query, Rule
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, is_constant, is_literal, is_variable
from dlgp.runtime.limits import Budget
from dlgp.transform.relevance import Relevance, read_by

MOST_FACTS = 1_000_000
"""With more facts to read, any stated term is taken to be in any place."""


class Merging:
    def __init__(self, relevance: Relevance, program: Program, budget: Budget) -> None:
        """The rules of `relevance` are the program's, in normal form."""
        self._relevance, self._program, self._budget = relevance, program, budget
        self._rules = relevance.rules(())
        """The equality rules, and all that they depend on."""
        self._equalities = [rule for rule in self._rules if rule.equates]
        self._stated = program.fact_predicates()
        self._compared = read_by(self._rules) & self._stated
        self._synonyms = {term for left, right, _ in program.equalities() for term in (left, right)}
        self._columns: dict[Predicate, list[set[Term]]] = {}

    def rules(self, queries: Sequence[Query]) -> tuple[Rule, ...]:
        """The rules that give the queries all their answers, if no equality clashes."""
        bearing: list[Rule] = []
        while True:
            rules = self._relevance.rules_beside([query.body for query in queries], bearing)
            read = read_by(rules, queries)
            if DOMAIN in read:
                return self._relevance.rules(query.body for query in queries)
            kept = set(map(id, rules))
            others = [rule for rule in self._equalities if id(rule) not in kept]
            if not (others and (found := self._bearing(others, rules, queries, read))):
                return rules
            bearing += found

    def may_clash(self) -> bool:
        """Only literals clash, or under `@una` any constants."""
        is_rigid = is_constant if self._program.una else is_literal

        def may_be_rigid(term: Term) -> bool:
            return is_rigid(term) or term in self._synonyms

        return bool(self._touching(self._equalities, set(), self._compared, lambda: may_be_rigid))

    def _bearing(
        self, equalities: Sequence[Rule], rules: Sequence[Rule], queries: Sequence[Query], read: Set[Predicate]
    ) -> list[Rule]:
        """The equalities that can merge a term which the queries or the rules name, or read from a predicate."""
        start = {(predicate, place) for predicate in read for place in range(predicate.arity)}
        for rule in rules:
            seen = {term for atom in rule.head if atom.predicate in read or rule.equates for term in atom.terms}
            head = positions(rule.head)
            start.update(place for null in seen.intersection(rule.existentials) for place in head.get(null, ()))
        if found := self._equating(equalities, start, lambda _: False):  # no fact needs to be read for these
            return found

        def seen_terms() -> Callable[[Term], bool]:
            atoms = chain(*(rule.head + rule.body for rule in rules), *(query.body for query in queries))
            named = [*(atom.terms for atom in atoms), *(query.answer for query in queries)]
            held = (column for predicate in read & self._stated for column in self._columns[predicate])
            return self._synonyms.union(*named, *held).__contains__

        return self._touching(equalities, start, self._compared | (read & self._stated), seen_terms)

    def _touching(
        self,
        equalities: Sequence[Rule],
        start: Set[Position],
        needed: Set[Predicate],
        chosen: Callable[[], Callable[[Term], bool]],
    ) -> list[Rule]:
        """The equalities that can merge a term from the positions `start`, or a stated term that passes a test.

        `chosen()` gives that test, once the facts of the `needed` predicates have been read.
        """
        stated = {(predicate, place) for predicate in self._compared for place in range(predicate.arity)}
        at_most = self._equating(equalities, start | stated, lambda _: True)
        if not at_most or sum(source.estimate(needed) for source in self._program.sources) > MOST_FACTS:
            return at_most
        self._read(needed)
        is_chosen = chosen()
        held = {
            (predicate, place) for predicate, place in stated if any(map(is_chosen, self._columns[predicate][place]))
        }
        return self._equating(equalities, start | held, is_chosen)

    def _equating(
        self, equalities: Sequence[Rule], start: Set[Position], is_chosen: Callable[[Term], bool]
    ) -> list[Rule]:
        """Those with a side that can be a term from `start`, or a chosen constant of a rule."""
        reached = {DOMAIN_POSITION, *start}
        for rule in self._rules:
            for predicate, terms in rule.head:
                reached.update(
                    (predicate, at) for at, term in enumerate(terms) if is_constant(term) and is_chosen(term)
                )
        pending = list(reached)
        while pending:
            for sources, targets in self._moves.get(pending.pop(), ()):
                if reached.issuperset(sources):
                    pending += set(targets) - reached
                    reached.update(targets)

        def touches(rule: Rule) -> bool:
            body = positions(rule.body)
            sides = (term for atom in rule.head if atom.predicate == EQUALITY for term in atom.terms)
            return any(reached.issuperset(body.get(one, ())) if is_variable(one) else is_chosen(one) for one in sides)

        return list(filter(touches, equalities))

    @cached_property
    def _moves(self) -> dict[Position, list[tuple[list[Position], list[Position]]]]:
        """By position in a body: for each frontier variable there, all its positions in that body and in the head."""
        moves: dict[Position, list[tuple[list[Position], list[Position]]]] = {}
        for rule in self._rules:
            body, head = positions(rule.body), positions(rule.head)
            for variable in body.keys() & head.keys():
                for place in body[variable]:
                    moves.setdefault(place, []).append((body[variable], head[variable]))
        return moves

    def _read(self, predicates: Set[Predicate]) -> None:
        columns = {one: [set[Term]() for _ in range(one.arity)] for one in predicates - self._columns.keys()}
        for predicate, rows in self._program.batches(columns) if columns else ():
            for column, terms in zip(columns[predicate], zip(*rows, strict=True), strict=False):
                column.update(terms)
            self._budget.check()
        self._columns |= columns
