"""Guarded rules as guarded Datalog plus generators, cut down to what the queries depend on.

A generator is a linear rule `trigger(X0, …, Xn) → ∃ Y0, …, Ym. head` with a single-piece head. An existential rule
becomes a Datalog rule that derives a trigger atom over the frontier of each of its pieces. Equal pieces share one.

Invariant: over the predicates that the queries depend on, the result entails what the rules entail.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dlgp.logic.formulas import DOMAIN, Atom, Atoms, Predicate, Rule, substitute, variables
from dlgp.logic.graphs import reachable
from dlgp.logic.guards import abbreviation, branch_helper, guard
from dlgp.logic.homomorphism import components
from dlgp.logic.terms import Term, is_variable
from dlgp.runtime.limits import Budget


class Normalised(NamedTuple):
    datalog: list[Rule]
    generators: dict[Predicate, Atoms]
    """The head that each trigger predicate generates."""


def inherited(position: int) -> Term:
    """The name of the term at a position of a trigger atom."""
    return f"X{position}"


def is_fresh(term: Term) -> bool:
    """Whether the term names a null that the generator invents."""
    return term[0] == "Y"


def constants(atoms: Iterable[Atom]) -> set[Term]:
    """The terms that stand for themselves."""
    return {term for atom in atoms for term in atom.terms if not is_variable(term)}


def normalise(rules: Sequence[Rule], wanted: Iterable[Predicate], budget: Budget) -> Normalised:
    """Raises ValueError if the wanted predicates depend on a rule that cannot be made guarded."""
    datalog: dict[Rule, None] = {}
    generators: dict[Predicate, Atoms] = {}
    for rule in _relevant([_with_domain(rule) for rule in rules], wanted):
        budget.check()
        if (parts := guard([rule])) is None:
            raise ValueError(f"the rule {rule.label or rule} is not guarded")
        for part in parts:
            head = tuple(_datalog_head(part, generators))
            datalog.update(dict.fromkeys(_project_early(Rule(head, part.body, rule.label, rule.span))))
    return Normalised(list(datalog), generators)


def _with_domain(rule: Rule) -> Rule:
    domain = tuple(Atom(DOMAIN, (variable,)) for variable in rule.existentials)
    return Rule(rule.head + domain, rule.body, rule.label, rule.span) if domain else rule


def _relevant(rules: Sequence[Rule], wanted: Iterable[Predicate]) -> Iterator[Rule]:
    """The rules, without the head atoms that the wanted predicates do not depend on."""
    needs: dict[Predicate, list[Predicate]] = {}
    for rule in rules:
        if rule.equates:
            raise ValueError(f"the rule {rule.label or rule} has an equality in its head")
        for atom in rule.head:
            needs.setdefault(atom.predicate, []).extend(premise.predicate for premise in rule.body)
    relevant = reachable(wanted, needs)
    for rule in rules:
        if head := tuple(atom for atom in rule.head if atom.predicate in relevant):
            yield Rule(head, rule.body, rule.label, rule.span)


def _datalog_head(rule: Rule, generators: dict[Predicate, Atoms]) -> Iterator[Atom]:
    """The head with a trigger in place of each existential piece, whose generator is recorded."""
    frontier = set(rule.frontier)
    for piece in components(rule.head, frontier):
        if existentials := [variable for variable in variables(piece) if variable not in frontier]:
            trigger = abbreviation("trigger", piece, frontier)
            names = {variable: inherited(position) for position, variable in enumerate(trigger.terms)}
            names |= {variable: f"Y{index}" for index, variable in enumerate(existentials)}
            generators[trigger.predicate] = substitute(piece, names)
            yield trigger
        else:
            yield from piece


def _project_early(rule: Rule) -> list[Rule]:
    """Test the body atoms that hold only frontier variables after the other variables are projected away.

    In `b(X) :- r(X, Y), a(Y), c(X)`, a null Y then need not know whether c holds of its parent, which saves types.
    """
    frontier = set(rule.frontier)
    late = tuple(atom for atom in rule.body if frontier.issuperset(variables([atom])))
    early = tuple(atom for atom in rule.body if atom not in late)
    if not late or not early:
        return [rule]
    helper, definition = branch_helper(early, frontier, rule)
    return [definition, Rule(rule.head, (helper, *late), rule.label, rule.span)]
