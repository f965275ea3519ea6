"""Rules by the predicates of their heads. A rule is normalised and split into pieces only when a query reaches it.

Bodies lose their `DOMAIN` atoms, which are true of every term. A rule that tests two constants for equality is left
out: the test is false unless something merges constants, and then no rewriting is called complete.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from dlgp.logic.decomposition import pieces
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atoms, Predicate, Rule, substitute, variables
from dlgp.logic.normal_form import normal_rule
from dlgp.logic.terms import Term, is_variable

RULE_MARK = "'"
"""Ends the name of each variable of a `PieceRule`, which therefore shares none with any query."""


class PieceRule(NamedTuple):
    """A single-piece rule that queries are rewritten with."""

    rule: Rule
    existentials: tuple[Term, ...]
    frontier: tuple[Term, ...]


def is_compilable(rule: Rule) -> bool:
    """Whether a single-piece rule in normal form has one body atom, no existential variable and no constant."""
    if len(rule.body) != 1 or len(rule.head) != 1:
        return False
    (head,), (body,) = rule.head, rule.body
    plain = head.predicate != EQUALITY and body.predicate not in (EQUALITY, DOMAIN)
    return plain and all(map(is_variable, body.terms)) and set(head.terms).issubset(body.terms)


def without_domain(body: Atoms) -> Atoms | None:
    """A normal body without its `DOMAIN` atoms, or None if it tests constants for equality."""
    if any(atom.predicate == EQUALITY for atom in body):
        return None
    return tuple([atom for atom in body if atom.predicate != DOMAIN])


class RuleIndex:
    """With `compiling` off, the compilable rules are steps like the others."""

    def __init__(self, rules: Sequence[Rule], tops: Collection[Predicate] = (), *, compiling: bool = True) -> None:
        self._rules, self._tops, self._compiling = tuple(rules), frozenset(tops), compiling
        self._unread: dict[Predicate, list[int]] = {}
        self._read: set[int] = set()
        self._compiled: dict[Predicate, list[tuple[int, Rule]]] = {}
        self._steps: dict[Predicate, list[tuple[int, PieceRule]]] = {}
        for number, rule in enumerate(self._rules):
            for atom in rule.head:
                self._unread.setdefault(atom.predicate, []).append(number)

    def compiled(self, predicate: Predicate) -> Sequence[tuple[int, Rule]]:
        """The compilable rules that conclude the predicate, each after the number of the rule that it is a piece of."""
        if predicate in self._unread:
            self._reach(predicate)
        return self._compiled.get(predicate, ())

    def steps(self, predicate: Predicate) -> Sequence[tuple[int, PieceRule]]:
        """The other rules with the predicate in their head, numbered likewise."""
        if predicate in self._unread:
            self._reach(predicate)
        return self._steps.get(predicate, ())

    def all_compiled(self) -> list[Rule]:
        for predicate in list(self._unread):
            self._reach(predicate)
        numbered = [entry for entries in self._compiled.values() for entry in entries]
        return [rule for _, rule in sorted(numbered, key=lambda entry: (entry[0], entry[1].head))]

    def _reach(self, predicate: Predicate) -> None:
        for number in self._unread[predicate]:
            if number not in self._read:
                for piece in pieces(normal_rule(self._rules[number], self._tops)):
                    self._file(number, piece)
                self._read.add(number)
        del self._unread[predicate]
        # Which rules were read first depends on earlier queries; the output must not.
        for entries in (self._compiled.get(predicate, ()), self._steps.get(predicate, ())):
            if isinstance(entries, list):
                entries.sort(key=lambda entry: entry[0])

    def _file(self, number: int, rule: Rule) -> None:
        if self._compiling and is_compilable(rule):
            self._compiled.setdefault(rule.head[0].predicate, []).append((number, rule))
        elif (body := without_domain(rule.body)) is not None:
            marked = {variable: variable + RULE_MARK for variable in variables(rule.body + rule.head)}
            step = PieceRule(
                Rule(substitute(rule.head, marked), substitute(body, marked), rule.label, rule.span),
                tuple([marked[variable] for variable in rule.existentials]),
                tuple([marked[variable] for variable in rule.frontier]),
            )
            for predicate in dict.fromkeys(atom.predicate for atom in rule.head):
                self._steps.setdefault(predicate, []).append((number, step))
