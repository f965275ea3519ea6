"""Whether a recursion can compute new values for ever, after the finite domains of Calimeri, Cozza, Ianni and Leone.

Suppose that every value computed in a recursion is endless, and follow those values through its positions. A variable
that also occurs in a position that none of them reaches takes finitely many values, and so does whatever is computed
from such variables alone. Strike those out, and start again. Tests are not read: `X < 10` proves nothing here.

Only constants are operands, so this is independent of whether nulls are made for ever.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dlgp.analysis.positions import Position, positions
from dlgp.logic.extended import Assignment, ExtendedRule, TableAtom, aggregates_of, variables_in
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Rule, substitute
from dlgp.logic.graphs import strong_components
from dlgp.logic.normal_form import solve_equalities
from dlgp.logic.safety import normal_statement
from dlgp.logic.stratification import AnyRule
from dlgp.logic.terms import Term


class Growth(NamedTuple):
    """A rule computes a value from one that its own recursion computed."""

    rule: int
    variable: Term
    """Of the head, in the rule's normal form."""
    operand: Term
    source: Position
    target: Position


class _Flow(NamedTuple):
    """Where one rule takes its values from, and where it puts them."""

    rule: int
    body: dict[Term, list[Position]]
    head: dict[Term, list[Position]]
    operands: dict[Term, list[Term]]
    """For each computed variable, those of the atoms that it is computed from."""


def growing_values(rules: Sequence[AnyRule]) -> list[Growth]:
    """Empty if the rules compute finitely many values on any facts. They must have strata."""
    found: list[Growth] = []
    for members in _recursions(rules):
        flows = [_flow(index, rules[index]) for index in members]
        suspects = {(flow.rule, name) for flow in flows for name in flow.operands if name in flow.head}
        growths: list[Growth] = []
        while suspects:
            growths = [one for one in _growths(flows, _reached(flows, suspects)) if one[:2] in suspects]
            if (left := {one[:2] for one in growths}) == suspects:
                break
            suspects = left
        found += growths
    return sorted(found)


def _recursions(rules: Sequence[AnyRule]) -> list[list[int]]:
    graph: dict[Predicate | int, list[Predicate | int]] = {}
    for index, rule in enumerate(rules):
        if isinstance(rule, Rule) or not aggregates_of(rule):
            graph[index] = [atom.predicate for atom in rule.head]
            for predicate in {EQUALITY, *(atom.predicate for atom in _parts(rule)[1])}:
                graph.setdefault(predicate, []).append(index)
    cyclic = (part for part in strong_components(range(len(rules)), graph) if len(part) > 1)
    groups = ([node for node in part if isinstance(node, int)] for part in cyclic)
    return [group for group in groups if any(isinstance(rules[index], ExtendedRule) for index in group)]


def _parts(rule: AnyRule) -> tuple[list[Atom], list[Atom], list[Assignment]]:
    if isinstance(rule, Rule):
        return list(rule.head), list(rule.body), []
    rule = normal_statement(rule)
    body = [one for one in rule.literals if isinstance(one, Atom)]
    for table in (one for one in rule.literals if isinstance(one, TableAtom)):
        body.append(Atom(Predicate("_table", 0), variables_in(table.arguments)))
    head = [one for one in rule.head if isinstance(one, Atom)]
    return head, body, [one for one in rule.literals if isinstance(one, Assignment)]


def _flow(index: int, rule: AnyRule) -> _Flow:
    head, body, assignments = _parts(rule)
    same = solve_equalities(body)[0]
    sources = positions(substitute(body, same))
    operands: dict[Term, list[Term]] = {}
    for assignment in assignments:  # each comes after those that it reads
        read = [same.get(name, name) for name in variables_in([assignment.expression])]
        if (name := same.get(assignment.variable, assignment.variable)) not in sources:
            operands[name] = list(dict.fromkeys(root for one in read for root in operands.get(one, [one])))
    targets: dict[Term, list[Position]] = {}
    for atom in head:
        for place, term in enumerate(atom.terms):
            targets.setdefault(same.get(term, term), []).append((atom.predicate, place))
    return _Flow(index, sources, targets, operands)


def _reached(flows: Sequence[_Flow], suspects: set[tuple[int, Term]]) -> set[Position]:
    """The positions that the suspected values can get to. One that is equated can get to any."""
    pending = [
        at for flow in flows for name in flow.operands if (flow.rule, name) in suspects for at in flow.head[name]
    ]
    readers: dict[Position, list[tuple[_Flow, Term]]] = {}
    for flow in flows:
        for name, sources in flow.body.items():
            for position in sources:
                readers.setdefault(position, []).append((flow, name))
    reached: set[Position] = set()
    for position in pending:  # grows as it is read
        if position[0] == EQUALITY:
            return set(readers)
        if position not in reached:
            reached.add(position)
            for flow, name in readers.get(position, ()):
                if reached.issuperset(flow.body[name]):
                    pending += flow.head.get(name, ())
    return reached


def _growths(flows: Sequence[_Flow], reached: set[Position]) -> Iterator[Growth]:
    for flow in flows:
        for name, operands in flow.operands.items():
            endless = [one for one in operands if one in flow.body and reached.issuperset(flow.body[one])]
            if endless and name in flow.head:
                yield Growth(flow.rule, name, endless[0], flow.body[endless[0]][0], flow.head[name][0])
