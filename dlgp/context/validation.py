"""The paper's algorithm 1. Each constraint is either folded into the query, or checked by subsidiary queries.

Folding completes each atom of the query with the supports and negations that its constraints ask for. The completed
atom is a view over the whole predicate, which later queries share. The other constraints wait for the query's matches:
only the facts in those, and their possible supports, are asked about. A batch of questions is one table, so it takes
a few joins however many there are, and the verdicts are cached.

Invariant: a view holds every valid fact, at its confidence or higher. A verdict is final.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

from dlgp.context.conflicts import conflicts, over
from dlgp.context.constraints import Check
from dlgp.context.settings import Validate
from dlgp.context.support import ROUNDS, support_graph, supported
from dlgp.context.tables import Table, weight, weighted, whole
from dlgp.context.trusted import Trusted
from dlgp.engines.selection import Selection
from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, variables
from dlgp.logic.graphs import reachable, strong_components

SELECTIVE = 100
"""Subsidiary queries pay when a constraint reads this many times more facts than the query's rarest atom matches."""

Facts = dict[Predicate, Table]


class Validator:
    def __init__(self, trusted: Trusted, checks: Sequence[Check]) -> None:
        self.trusted = trusted
        self.checks = checks
        self._tables = trusted.tables
        self._graph = support_graph(checks)
        self._triggered: dict[Predicate, list[Check]] = {}
        for check in checks:
            for predicate in dict.fromkeys(atom.predicate for atom in check.body):
                self._triggered.setdefault(predicate, []).append(check)
        self._views: dict[tuple[Predicate, frozenset[Check]], Table] = {}
        self._asked: Facts = {}
        """Plain tables of the facts that have a verdict."""
        self._valid: Facts = {}

    @property
    def held(self) -> Collection[Table]:
        return [*self._views.values(), *self._asked.values(), *self._valid.values()]

    def triggered_by(self, predicate: Predicate) -> Sequence[Check]:
        return self._triggered.get(predicate, ())

    def reads(self, predicates: Iterable[Predicate]) -> set[Predicate]:
        """The predicates on whose facts the validity of these depends."""
        return set(predicates).union(*(check.predicates for check in self._relevant(predicates)))

    def for_query(self, body: Atoms, method: Validate) -> Facts:
        """For each predicate of the body, valid facts, among them all those that its valid matches use."""
        predicates = {atom.predicate for atom in body}
        self.trusted.require(self.reads(predicates))
        deferred = self._choose(body, method)
        views = self._fold(predicates, deferred)
        undecided = self._undecided(views, deferred)
        matches = over(views, body)
        questions = {
            predicate: [
                Selection(atom.terms, matches, (weight(at),))
                for at, atom in enumerate(body)
                if atom.predicate == predicate
            ]
            for predicate in predicates & undecided
        }
        return self._ask(questions, views, deferred)

    def for_rules(self, predicates: Collection[Predicate], method: Validate) -> Facts:
        """All the valid facts of the predicates, since rules may use any of them."""
        self.trusted.require(self.reads(predicates))
        deferred = set(self._relevant(predicates) if method == "subqueries" else ())
        views = self._fold(predicates, deferred)
        undecided = self._undecided(views, deferred)
        return self._ask({found: [whole(views[found])] for found in predicates if found in undecided}, views, deferred)

    def _relevant(self, predicates: Iterable[Predicate]) -> list[Check]:
        reached = sorted(reachable(predicates, self._graph))
        return list(dict.fromkeys(check for predicate in reached for check in self.triggered_by(predicate)))

    def _choose(self, body: Atoms, method: Validate) -> set[Check]:
        """The constraints left to subsidiary queries."""
        checks = self._relevant(atom.predicate for atom in body)
        if method != "auto" or not checks:
            return set(checks if method == "subqueries" else ())
        engine, facts = self._tables.engine, self.trusted.images
        matched = min(
            engine.size(atom.predicate)
            if len(variables([atom])) == len(atom.terms)
            else engine.count([Query(variables([atom]), (atom,))])
            for atom in over(facts, body)
        )
        return {
            check
            for check in checks
            if sum(engine.size(facts[found]) for found in check.predicates) > SELECTIVE * matched
        }

    def _fold(self, predicates: Iterable[Predicate], deferred: Collection[Check]) -> Facts:
        """The view of each predicate, and of those of its supports, under the constraints that are not deferred."""
        self._tables.engine.budget.status = "applying the context"
        views: Facts = {}
        for component in strong_components(sorted(predicates), self._graph):
            folded = [check for check in self._relevant(component) if check not in deferred]
            key = frozenset(folded)
            if any((predicate, key) not in self._views for predicate in component):
                facts = {found: self._unopposed(found, self.trusted.images[found], key) for found in component}
                for predicate, table in supported(self._tables, folded, facts, views).items():
                    self._views[predicate, key] = table
            views |= {predicate: self._views[predicate, key] for predicate in component}
        return views

    def _undecided(self, predicates: Iterable[Predicate], deferred: Collection[Check]) -> set[Predicate]:
        """The predicates whose view may hold invalid facts, since a constraint that bears on them is deferred."""
        return {found for found in predicates if any(check in deferred for check in self._relevant([found]))}

    def _ask(self, questions: Mapping[Predicate, list[Selection]], views: Facts, deferred: Collection[Check]) -> Facts:
        """Reach a verdict on the facts in question. Returns the views, with verdicts in place of the undecided ones."""
        tables, undecided = self._tables, self._undecided(views, deferred)
        tables.engine.budget.status = "checking candidates against the context"
        for predicate in undecided - self._asked.keys():
            self._asked[predicate], self._valid[predicate] = (
                tables.new(predicate.arity),
                tables.new(predicate.arity + 1),
            )
        batch = self._batch(questions, views, undecided)
        unopposed = {predicate: self._unopposed(predicate, facts, deferred) for predicate, facts in batch.items()}
        open_checks = [
            check
            for check in self.checks
            if check in deferred or any(atom.predicate in undecided for atom in check.head)
        ]
        decided = views | {predicate: self._valid[predicate] for predicate in undecided}
        for predicate, valid in supported(tables, open_checks, unopposed, decided).items():
            self._valid[predicate] = self._union(self._valid[predicate], valid)
            new = whole(batch[predicate])
            old = Selection(new.output, (Atom(self._asked[predicate], new.output),))
            self._asked[predicate] = tables.plain(predicate.arity, [new, old])
        return views | {predicate: self._valid[predicate] for predicate in undecided}

    def _batch(self, questions: Mapping[Predicate, list[Selection]], views: Facts, undecided: set[Predicate]) -> Facts:
        """The facts in question and all their possible supports, but for those that have a verdict."""
        pending = {predicate: list(clauses) for predicate, clauses in questions.items()}
        batch: Facts = {}
        for component in reversed(strong_components(sorted(questions), self._graph)):
            rounds = 0
            while due := [predicate for predicate in component if predicate in pending]:
                if (rounds := rounds + 1) == ROUNDS:  # a long chain of supports is quicker checked whole
                    pending |= {predicate: [whole(views[predicate])] for predicate in component}
                for predicate in due:
                    fresh = self._fresh(predicate, pending.pop(predicate), batch.get(predicate))
                    if self._tables.size(fresh):
                        batch[predicate] = self._union(batch[predicate], fresh) if predicate in batch else fresh
                        for check in self.triggered_by(predicate):
                            for found, terms in check.head:
                                if found in undecided:
                                    body = weighted(views[found], terms), weighted(fresh, check.body[0].terms, 1)
                                    pending.setdefault(found, []).append(Selection(terms, body, (weight(),)))
        return batch

    def _fresh(self, predicate: Predicate, clauses: list[Selection], waiting: Table | None) -> Table:
        known = [self._asked[predicate]]
        if waiting:
            known.append(self._tables.plain(predicate.arity, [whole(waiting)]))
        fresh = [clause._replace(unless=tuple(Atom(table, clause.output) for table in known)) for clause in clauses]
        return self._tables.best(predicate.arity, fresh)

    def _unopposed(self, predicate: Predicate, facts: Table, among: Collection[Check]) -> Table:
        """The facts that break none of these negative constraints and keys."""
        checks = [check for check in self.triggered_by(predicate) if not check.head and check in among]
        broken = conflicts(self._tables, checks, self.trusted.images, predicate, facts)
        return self._tables.best(predicate.arity, [whole(facts, broken)]) if self._tables.size(broken) else facts

    def _union(self, one: Table, other: Table) -> Table:
        if not (self._tables.size(one) and self._tables.size(other)):
            return one if self._tables.size(one) else other
        return self._tables.best(one.arity - 1, [whole(one), whole(other)])
