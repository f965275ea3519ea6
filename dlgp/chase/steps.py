"""The chase one breadth-first round at a time, as section 4 of the Graal paper tells it (Example 5), for watching.

A round first records every trigger, as a fact of an internal predicate, and only then applies them. So each rule
sees only the facts from before the round. The variant tells which triggers add nothing, as in `variants`.
Invariant: between rounds, the facts hold representatives only and violate no constraint.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from dlgp.chase.core import reduce_to_core
from dlgp.chase.equality import Clash, Classes
from dlgp.chase.variants import Variant, executable_rules
from dlgp.chase.violations import InconsistentError, Violation, some_match
from dlgp.engines.protocol import Engine, Task
from dlgp.logic.formulas import DOMAIN, Atom, Atoms, Rule, Statement, Substitution, atom, substitute, variables
from dlgp.logic.homomorphism import Target, homomorphisms
from dlgp.logic.normal_form import domain_rules, normal_rule, violation_query
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, is_constant, is_null, is_variable, null


class Effect(NamedTuple):
    """What one rule did in a round."""

    position: int
    """Among the program's rules, from 0."""
    rule: Rule
    added: list[Atom]
    merged: list[tuple[Term, Term]]
    """Each term that gave way, with the one that it was made equal to."""
    matches: dict[object, Substitution]
    """For each of those atoms and pairs, the match of the body that gave it."""


class Round(NamedTuple):
    number: int
    effects: list[Effect]
    """Empty once the facts are saturated."""
    folded: list[Atom]
    """The facts that the core chase then took away."""


class Stepper:
    """It is of no further use once a method has raised an exception."""

    def __init__(self, program: Program, engine: Engine, variant: Variant = "restricted") -> None:
        self.engine, self.variant = engine, variant
        self.births: dict[Term, Atoms] = {}
        """For each null, the facts that it was invented with."""
        self._program = program
        self.classes = Classes(program.una)
        rules = [normal_rule(rule, program.tops) for rule in program.rules]
        self._parts = [
            (index, part)
            for index, rule in enumerate(rules)
            if rule.head
            for part in executable_rules(rule, variant, index)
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
                pairs = engine.equated(Task(rule, since))
                equalities.append((index, pairs, {pair: self._match_equating(rule, pair) for pair in pairs}))
            else:
                trigger = atom(f"_trigger{number}", *variables(rule.body) or ["true"])
                finders.append(Task(Rule((trigger,), rule.body), since))
                firings.append((index, Rule(rule.head, (trigger,))))
        found = engine.derive(finders)

        effects = {index: Effect(index, self._program.rules[index], [], [], {}) for index, _ in self._parts}
        for index, rule in sorted(firings, key=lambda firing: bool(firing[1].existentials)):
            if rule.body[0].predicate in found:
                self._attribute(effects[index], rule, list(self._fire(Task(rule, now))), now)
        for index, pairs, matches in equalities:
            effects[index].merged.extend(self._unite(effects[index].rule, pairs))
            effects[index].matches.update((key, match) for pair, match in matches.items() for key in (pair, pair[::-1]))
        self._restore_invariant()
        done = [effect for effect in effects.values() if effect.added or effect.merged]
        self._rounds += bool(done)
        return Round(self._rounds, done, self._fold() if self.variant == "core" else [])

    def _fire(self, task: Task) -> Iterable[Atom]:
        engine = self.engine
        engine.budget.check()
        now = engine.tick()
        growth = engine.invent(task) if task.rule.existentials else engine.derive([task])
        for predicate in dict.fromkeys(one.predicate for one in task.rule.head):
            if predicate in growth and predicate.name[0] != "_":
                yield from sorted(Atom(predicate, row) for rows in engine.rows(predicate, now) for row in rows)

    def _attribute(self, effect: Effect, firing: Rule, added: list[Atom], since: int) -> None:
        """Add the atoms to the effect, each with a trigger whose head it fills. Engines do not tell which that was."""
        trigger, left, target = firing.body[0], dict.fromkeys(added), Target(added)
        head = [one for one in firing.head if one.predicate.name[0] != "_"]
        for row in sorted(row for rows in self.engine.rows(trigger.predicate, since) for row in rows):
            self.engine.budget.check()
            match = {name: term for name, term in zip(trigger.terms, row, strict=True) if is_variable(name)}
            images = homomorphisms(head, target, match) if firing.existentials else [match]
            image = next((one for one in images if not left.keys().isdisjoint(substitute(head, one))), None)
            for one in substitute(head, image) if image is not None else ():
                if one in left:
                    del left[one]
                    effect.added.append(one)
                    effect.matches[one] = match
            if image and firing.existentials:
                self.births.update((image[name], substitute(head, image)) for name in firing.existentials)
        effect.added.extend(left)

    def _match_equating(self, rule: Rule, pair: Row) -> Substitution:
        ends = {end: term for end, term in zip(rule.head[0].terms, pair, strict=True) if is_variable(end)}
        facts = some_match(self.engine, substitute(rule.body, ends))
        return next(homomorphisms(rule.body, facts, ends), {}) if facts else {}

    def _fold(self) -> list[Atom]:
        def with_nulls() -> set[Atom]:
            own = [predicate for predicate in self.engine.predicates() if predicate.name[0] != "_"]
            return {Atom(p, row) for p in own for rows in self.engine.rows(p) for row in rows if any(map(is_null, row))}

        before = with_nulls()
        # The recorded triggers would hold their nulls in place.
        for predicate in [one for one in self.engine.predicates() if one.name.startswith("_trigger")]:
            self.engine.remove(predicate, [row for rows in self.engine.rows(predicate) for row in rows])
        reduce_to_core(self.engine)
        return sorted(before - with_nulls())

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
