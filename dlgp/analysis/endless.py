"""A proof that on some facts no chase ends, not even the core chase.

A cycle of linear rules draws ever longer paths, from each term to a null made for it. If every rule that can fire keeps
the links of those paths pointing from older terms to newer ones, the chase holds no cycle of such links. A finite model
must hold one, so no finite model is universal.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple, TypeAlias

from dlgp.analysis.findings import Finding, Meter, Part, no
from dlgp.analysis.paths import shortest_cycle, some_cycle
from dlgp.analysis.positions import Position, positions
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Predicate, Rule, variables
from dlgp.logic.graphs import reachable, strong_components
from dlgp.logic.terms import Term

Link: TypeAlias = tuple[Predicate, int, int]
"""From one place of a predicate to another."""


class _Move(NamedTuple):
    """A rule takes a term at one position to a term at another: itself, or a null that the links lead to."""

    rule: int
    source: Position
    target: Position
    links: tuple[Link, ...]


class EndlessChase(NamedTuple):
    fact: Atom
    """No chase of this one fact ends."""
    finding: Finding


def endless_chase(rules: Sequence[Rule], meter: Meter) -> EndlessChase | None:
    """None proves nothing. The rules are in normal form, with `DOMAIN` explicit."""
    graph: dict[Position | _Move, list[Position | _Move]] = {}
    for index, rule in enumerate(rules):
        for step in _steps(index, rule):
            graph.setdefault(step.source, []).append(step)
            graph[step] = [step.target]
    cyclic = (node for part in strong_components(graph, graph) if len(part) > 1 for node in part)
    for start in sorted(node for node in cyclic if isinstance(node, _Move) and node.links):
        meter.spend(len(graph))
        cycle = [node for node in shortest_cycle(start, graph) if isinstance(node, _Move)]
        predicate = start.source[0]
        fact = Atom(predicate, tuple(f"c{place + 1}" for place in range(predicate.arity)))
        links = {link for step in cycle for link in step.links}
        if _stay_ordered(links, _fired(rules, predicate, meter), meter) and not _has_cycle([fact], links):
            path: list[Part] = [start.source]
            for step in cycle:
                path += [" => " if step.links else " -> ", step.target, " by ", step.rule]
            return EndlessChase(fact, no("no chase of ", fact, " ends: a cycle makes new nulls (=>) for ever: ", *path))
    return None


def _steps(index: int, rule: Rule) -> Iterator[_Move]:
    """Only a rule that fires on every fact of its one body predicate has any."""
    if len(rule.body) != 1 or len(variables(rule.body)) != rule.body[0].predicate.arity:
        return
    invented, sources, targets = rule.existentials, positions(rule.body), positions(rule.head)
    for variable in rule.frontier:
        paths: dict[Term, tuple[Link, ...]] = {variable: ()}
        pending = deque(paths)
        while pending:
            term = pending.popleft()
            yield from (_Move(index, sources[variable][0], target, paths[term]) for target in targets.get(term, ()))
            for link, old, new in _pairs(rule.head) if invented else ():
                if old == term and new in invented and new not in paths:
                    paths[new] = (*paths[term], link)
                    pending.append(new)


def _fired(rules: Sequence[Rule], start: Predicate, meter: Meter) -> list[Rule]:
    """The rules that may fire in the chase of one fact of the predicate."""
    known, count = {start, DOMAIN, EQUALITY}, 0
    fired: list[Rule] = []
    while len(known) > count:
        meter.spend(len(rules))
        count, fired = len(known), []
        for rule in rules:
            if all(atom.predicate in known for atom in rule.body):
                fired.append(rule)
                known.update(atom.predicate for atom in rule.head)
    return fired


def _stay_ordered(links: set[Link], rules: Sequence[Rule], meter: Meter) -> bool:
    """Whether each link in a head ends at a new null, or follows links in the body. It adds the links that it needs."""
    count = 0
    while len(links) > count:
        count = len(links)
        for rule in rules:
            meter.spend(len(rule.head) + len(rule.body))
            if rule.equates or _has_cycle(rule.head, links):
                return False
            for old, new in [(old, new) for link, old, new in _pairs(rule.head) if link in links]:
                arrows = _arrows(rule.body, links)
                if new in rule.existentials or new in reachable(arrows.get(old, ()), arrows):
                    continue
                copied = next((link for link, *ends in _pairs(rule.body) if ends == [old, new]), None)
                if copied is None:
                    return False
                links.add(copied)
    return True


def _pairs(atoms: Iterable[Atom]) -> Iterator[tuple[Link, Term, Term]]:
    for predicate, terms in atoms:
        for first, second in permutations(range(predicate.arity), 2) if predicate != EQUALITY else ():
            yield (predicate, first, second), terms[first], terms[second]


def _arrows(atoms: Iterable[Atom], links: set[Link]) -> dict[Term, list[Term]]:
    arrows: dict[Term, list[Term]] = {}
    for link, old, new in _pairs(atoms):
        if link in links:
            arrows.setdefault(old, []).append(new)
    return arrows


def _has_cycle(atoms: Iterable[Atom], links: set[Link]) -> bool:
    arrows = _arrows(atoms, links)
    return bool(some_cycle(arrows, lambda term: arrows.get(term, ())))
