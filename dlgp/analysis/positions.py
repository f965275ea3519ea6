"""The position graph and weak acyclicity, after Fagin, Kolaitis, Miller and Popa (2005).

The special edges of a rule all pass through one extra node, the rule's index, which keeps the graph linear in the size
of the rules. Every position has an edge to `DOMAIN`. An equality has no positions, since it makes no new term.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from dlgp.analysis.paths import shortest_cycle
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Predicate, Rule
from dlgp.logic.graphs import reachable, strong_components
from dlgp.logic.terms import Term

Position: TypeAlias = tuple[Predicate, int]
Node: TypeAlias = Position | int

DOMAIN_POSITION: Position = (DOMAIN, 0)


def positions(atoms: Iterable[Atom]) -> dict[Term, list[Position]]:
    """Where each variable occurs, once for each occurrence."""
    found: dict[Term, list[Position]] = {}
    for predicate, terms in atoms:
        if predicate != EQUALITY:
            for index, term in enumerate(terms):
                if "A" <= term < "[":
                    found.setdefault(term, []).append((predicate, index))
    return found


def position_graph(rules: Sequence[Rule]) -> dict[Node, list[Node]]:
    """The successors of each node. A path position -> rule index -> position is a special edge."""
    graph: dict[Node, list[Node]] = {}
    for index, rule in enumerate(rules):
        body, head = positions(rule.body), positions(rule.head)
        invented: list[Node] = [position for name in head if name not in body for position in head[name]]
        if invented:
            graph[index] = invented
        for variable in rule.frontier:
            for position in body[variable]:
                successors = graph.setdefault(position, [])
                successors += head.get(variable, ())
                if invented:
                    successors.append(index)
    if DOMAIN_POSITION in graph:
        for node in dict.fromkeys(node for successors in graph.values() for node in successors):
            if not isinstance(node, int):
                graph.setdefault(node, []).append(DOMAIN_POSITION)
    return graph


def rules_on_cycles(graph: dict[Node, list[Node]]) -> list[int]:
    """The rules with a special edge that lies on a cycle."""
    cyclic = (part for part in strong_components([n for n in graph if isinstance(n, int)], graph) if len(part) > 1)
    return sorted(node for part in cyclic for node in part if isinstance(node, int))


def special_cycle(rules: Sequence[Rule]) -> list[Node]:
    """A short cycle that starts at the index of a rule, and so has a special edge; empty if there is none."""
    graph = position_graph(rules) if any(rule.existentials for rule in rules) else {}
    cyclic = rules_on_cycles(graph)
    return shortest_cycle(cyclic[0], graph) if cyclic else []


def infinite_rank(graph: dict[Node, list[Node]]) -> set[Position]:
    """The positions that a cycle through a special edge reaches."""
    starts: list[Node] = [*rules_on_cycles(graph)]
    return {node for node in reachable(starts, graph) if not isinstance(node, int)}


def predicate_components(rules: Sequence[Rule]) -> list[list[int]]:
    """The groups of mutually recursive rules, going by predicates. No other rule lies on a cycle of any kind."""
    graph: dict[Predicate | int, list[Predicate | int]] = {}
    for index, rule in enumerate(rules):
        graph[index] = [atom[0] for atom in rule.head]
        for atom in rule.body:
            graph.setdefault(atom[0], []).append(index)
    if DOMAIN in graph:
        for index in range(len(rules)):
            graph[index].append(DOMAIN)
    cyclic = (part for part in strong_components(range(len(rules)), graph) if len(part) > 1)
    return [sorted(node for node in part if isinstance(node, int)) for part in cyclic]


def weakly_acyclic(rules: Sequence[Rule]) -> bool:
    """Whether no position has infinite rank. The rules are in normal form."""
    recursive = [rules[index] for part in predicate_components(rules) for index in part]
    return not any(rule.existentials for rule in recursive) or not rules_on_cycles(position_graph(recursive))


def position_edges(rules: Sequence[Rule]) -> Iterator[tuple[Position, Position, bool]]:
    """The edges as they are usually drawn, each with whether it is special. One may come more than once."""
    graph = position_graph(rules)
    for source, successors in graph.items():
        if not isinstance(source, int):
            for node in successors:
                for target in graph[node] if isinstance(node, int) else (node,):
                    if not isinstance(target, int):
                        yield source, target, isinstance(node, int)
