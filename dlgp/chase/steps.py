"""The chase one breadth-first round at a time, as section 4 of the Graal paper tells it (Example 5), for watching.

A round first records every trigger, as a fact of an internal predicate, and only then applies them. So each rule
sees only the facts from before the round. A trigger whose head already holds adds nothing: the restricted test.
Invariant: between rounds, the facts hold representatives only and violate no constraint.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from dlgp.chase.equality import Clash, Classes
from dlgp.chase.variants import executable_rules
from dlgp.chase.violations import InconsistentError, Violation, some_match
from dlgp.engines.protocol import Engine, Task
from dlgp.logic.formulas import DOMAIN, Atom, Atoms, Rule, Statement, atom
from dlgp.logic.normal_form import domain_rules, normal_rule, violation_query
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, is_constant, null


class Effect(NamedTuple):
    """What one rule did in a round."""

    position: int
    """Among the program's rules, from 0."""
    rule: Rule
    added: list[Atom]
    merged: list[tuple[Term, Term]]
    """Each term that gave way, with the one that it was made equal to."""


class Round(NamedTuple):
    number: int
    effects: list[Effect]
    """Empty once the facts are saturated."""


class Stepper:
    """It is of no further use once a method has raised an exception."""

    def __init__(self, program: Program, engine: Engine) -> None:
        self.engine = engine
        self._program = program
        self.classes = Classes(program.una)
        rules = [normal_rule(rule, program.tops) for rule in program.rules]
        self._parts = [
            (index, part)
            for index, rule in enumerate(rules)
            if rule.head
            for part in executable_rules(rule, "restricted", index)
        ]
        self._checks = [(check, violation_query(check, program.tops)) for check in program.constraints]
        self._has_domain = any(one.predicate == DOMAIN for rule in rules for one in rule.body)
        self._rounds = 0
        self._since = 0
        engine.load(program, None)
        if self._has_domain:
            self._seed_domain()
        for left, right, fact in program.equalities():
            self._unite(fact, [(left, right)])
        self._restore_invariant()

    def step(self) -> Round:
        """Run a round. Raises `InconsistentError` if it leads to a violation."""
        engine = self.engine
        # A merge of constants changes the rules themselves, so old facts may match anew.
        since = 0 if self.classes.has_synonyms else self._since
        now = self._since = engine.tick()
        finders, firings, equalities = [], [], []
        for number, (index, written) in enumerate(self._parts):
            engine.budget.check()
            if (rule := self.classes.rule(written)) is None:
                continue
            if rule.equates:
                equalities.append((index, engine.equated(Task(rule, since))))
            else:
                trigger = atom(f"_trigger{number}", *rule.frontier or ["true"])
                finders.append(Task(Rule((trigger,), rule.body), since))
                firings.append((index, Rule(rule.head, (trigger,))))
        found = engine.derive(finders)

        effects = {index: Effect(index, self._program.rules[index], [], []) for index, _ in self._parts}
        for index, rule in sorted(firings, key=lambda firing: bool(firing[1].existentials)):
            if rule.body[0].predicate in found:
                effects[index].added.extend(self._fire(Task(rule, now)))
        for index, pairs in equalities:
            effects[index].merged.extend(self._unite(effects[index].rule, pairs))
        self._restore_invariant()
        done = [effect for effect in effects.values() if effect.added or effect.merged]
        self._rounds += bool(done)
        return Round(self._rounds, done)

    def _fire(self, task: Task) -> Iterable[Atom]:
        engine = self.engine
        engine.budget.check()
        now = engine.tick()
        growth = engine.invent(task) if task.rule.existentials else engine.derive([task])
        for predicate in dict.fromkeys(one.predicate for one in task.rule.head):
            if predicate in growth:
                yield from sorted(Atom(predicate, row) for rows in engine.rows(predicate, now) for row in rows)

    def _unite(self, cause: Statement, pairs: Collection[Row]) -> list[tuple[Term, Term]]:
        try:
            return list(self.classes.unite(sorted(pairs)).items())
        except Clash as clash:
            raise InconsistentError(Violation(cause, (), clash.args)) from None

    def _restore_invariant(self) -> None:
        engine = self.engine
        if self.classes:
            engine.merge(self.classes.replacements())
        if self._has_domain:
            stated = (predicate for predicate in engine.predicates() if predicate.name[0] != "_")
            engine.derive([Task(rule, self._since) for rule in domain_rules(stated)])
            if not engine.size(DOMAIN):
                engine.add(DOMAIN, [(null("anything"),)])
        for constraint, written in self._checks:
            if (query := self.classes.query(written)) and (facts := some_match(engine, query.body)) is not None:
                raise InconsistentError(Violation(constraint, facts))

    def _seed_domain(self) -> None:
        program = self._program
        named: list[Atoms] = [rule.head + rule.body for rule in program.rules]
        named += [check.body for check in program.constraints] + [fact.atoms for fact in program.facts]
        self.engine.add(
            DOMAIN, {(term,) for atoms in named for one in atoms for term in one.terms if is_constant(term)}
        )
