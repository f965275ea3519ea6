"""Why a body has no match: its first literal that fails, the rules that could have derived that, and so on down.

Each step is asked of the reasoner, so nothing is said to fail unless it certainly has no match.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from dlgp.logic.extended import (
    BodyLiteral,
    Comparison,
    ComputedAtom,
    ExtendedQuery,
    ExtendedRule,
    Literals,
    Negation,
    arguments_of,
    is_identity,
    substituted,
    variables_in,
)
from dlgp.logic.formulas import Atom, Predicate, Query, Rule
from dlgp.logic.safety import unsafe_variables
from dlgp.logic.terms import Row, Term, is_literal, is_variable, literal_parts, local_name
from dlgp.logic.unifiers import unify
from dlgp.runtime.limits import LimitReached
from dlgp.syntax.spelling import nearest

DEPTH = 3
MAX_RULES = 5
MAX_VALUES = 20_000
"""So many constants of a position are searched for a near miss."""

Ask = Callable[[Query | ExtendedQuery], Sequence[Row]]
"""All the answers to a query. It raises `LimitReached` if they cannot be had."""


class FailedLiteral(NamedTuple):
    """A literal with no match, with the values of one match of the literals before it."""

    literal: BodyLiteral
    others: int = 0
    """For how many other values it fails too."""
    joins: bool = False
    """Whether it does have matches, of which none fits the literals before it."""
    defined: bool = True
    """Whether some fact or rule has its predicate."""
    meant: Predicate | Atom | None = None
    """A predicate or a fact that is spelt nearly the same."""
    rules: Sequence["FailedRule"] = ()
    unlisted: int = 0
    """How many more rules could have derived it."""


class FailedRule(NamedTuple):
    rule: Rule | ExtendedRule
    gap: FailedLiteral | None
    """None if the body has a match, but the head gets a null or another value."""


def why_not(
    literals: Literals, rules: Sequence[Rule | ExtendedRule], stated: Collection[Predicate], ask: Ask
) -> FailedLiteral | None:
    """None if the literals have a match, or there was no time to tell."""
    with suppress(LimitReached):
        return _GapSearch(rules, stated, ask).first_gap(literals, ())
    return None


class _GapSearch:
    def __init__(self, rules: Sequence[Rule | ExtendedRule], stated: Collection[Predicate], ask: Ask) -> None:
        self._ask = ask
        self._heads: dict[Predicate, list[tuple[Rule | ExtendedRule, Atom | ComputedAtom]]] = {}
        for rule in rules:
            for head in rule.head:
                self._heads.setdefault(head.predicate, []).append((rule, head))
        self._defined = {*stated, *self._heads}

    def first_gap(self, literals: Literals, above: tuple[Atom, ...]) -> FailedLiteral | None:
        """`above` are the atoms whose absence this is to explain."""
        ordered = _in_order(literals)
        failing = next((at for at in range(len(ordered)) if not self._answers((), ordered[: at + 1])), None)
        if failing is None:
            return None
        before, literal = ordered[:failing], ordered[failing]
        known = set(variables_in(arguments_of(Negation(tuple(one for one in before if not isinstance(one, Negation))))))
        shared = tuple(name for name in variables_in(arguments_of(literal)) if name in known)
        values = self._answers(shared, before) if shared else ()
        if values:
            (literal,) = substituted(
                ExtendedQuery((), (literal,)), dict(zip(shared, min(values), strict=True))
            ).literals
        gap = FailedLiteral(literal, max(len(values) - 1, 0))
        if isinstance(literal, Atom) and not is_identity(literal):
            with suppress(LimitReached):
                return self._below(gap, literal, above)
        return gap

    def _below(self, gap: FailedLiteral, atom: Atom, above: tuple[Atom, ...]) -> FailedLiteral:
        if self._answers((), (atom,)):
            return gap._replace(joins=True)
        if atom.predicate not in self._defined:
            return gap._replace(defined=False, meant=self._near_predicate(atom.predicate))
        gap = gap._replace(meant=self._near_fact(atom))
        if _pattern(atom) in above:
            return gap
        candidates = list(self._bodies(atom))
        rules = []
        for rule, body in candidates[:MAX_RULES] if len(above) < DEPTH else ():
            rules.append(FailedRule(rule, self.first_gap(body, (*above, _pattern(atom)))))
        return gap._replace(rules=rules, unlisted=len(candidates) - len(rules))

    def _bodies(self, atom: Atom) -> Iterator[tuple[Rule | ExtendedRule, Literals]]:
        """Each rule whose head fits the atom, with the atom's constants in its body."""
        for rule, head in self._heads.get(atom.predicate, ()):
            pairs = zip(arguments_of(head), atom.terms, strict=True)
            equations = [(own, term + "'" * is_variable(term)) for own, term in pairs if isinstance(own, str)]
            if (unifier := unify(equations)) is not None:
                body = ExtendedQuery((), rule.body if isinstance(rule, Rule) else rule.literals)
                fixed = {name: term for name, term in unifier.items() if not term.endswith("'")}
                yield rule, substituted(body, fixed).literals

    def _near_predicate(self, predicate: Predicate) -> Predicate | None:
        known = sorted(
            (one for one in self._defined if one.name[0] not in "_="),
            key=lambda one: (one.arity != predicate.arity, one),
        )
        spelling = _nearest(predicate.name, [one.name for one in known])
        return next((one for one in known if one.name == spelling), None)

    def _near_fact(self, atom: Atom) -> Atom | None:
        for at, term in enumerate(atom.terms):
            if not is_variable(term):
                free = Atom(atom.predicate, (*atom.terms[:at], "Near'", *atom.terms[at + 1 :]))
                values = sorted(row[0] for row in islice(self._answers(("Near'",), (free,)), MAX_VALUES))
                if meant := _nearest(term, values):
                    return free.substitute({"Near'": meant})
        return None

    def _answers(self, answer: Row, literals: Literals) -> Sequence[Row]:
        atoms = tuple(literal for literal in literals if isinstance(literal, Atom))
        return self._ask(Query(answer, atoms) if len(atoms) == len(literals) else ExtendedQuery(answer, literals))


def _in_order(literals: Literals) -> Literals:
    """Atoms as they are written, then each test once its variables are bound, then the negations."""
    tests = [one for one in literals if isinstance(one, Comparison | ComputedAtom) or is_identity(one)]
    negations = [one for one in literals if isinstance(one, Negation)]
    ordered = [one for one in literals if one not in tests and one not in negations]
    while tests:
        ready = next((one for one in tests if not unsafe_variables(ExtendedQuery((), (*ordered, one)))), tests[0])
        tests.remove(ready)
        ordered.append(ready)
    return (*ordered, *negations)


def _pattern(atom: Atom) -> Atom:
    return Atom(atom.predicate, tuple("X" if is_variable(term) else term for term in atom.terms))


def _nearest(term: Term, known: Sequence[Term]) -> Term | None:
    """The same text as another kind of term or in another namespace, or else a close spelling."""
    by_text = {_text(one): one for one in reversed(known)}
    close = _text(term) if _text(term) in by_text else nearest(_text(term), reversed(by_text))
    # `n1234` is no misspelling of `n1235`.
    differs_in_digits = close and close != _text(term) and _letters(close) == _letters(_text(term))
    return None if close is None or differs_in_digits else by_text[close]


def _text(term: Term) -> str:
    return literal_parts(term).lexical if is_literal(term) else local_name(term)


def _letters(text: str) -> str:
    return "".join(character for character in text if not character.isdigit())
