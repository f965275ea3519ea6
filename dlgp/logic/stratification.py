"""Strata, after Apt, Blair and Walker: the least level for each rule, from the graph of rules and predicates.

A rule reads a predicate either as it grows, or once it is finished: under `not`, or for an aggregate. Equality is a
predicate here. Merging names can change any relation, so `not` and aggregates wait for it, and so does `!=` unless
`@una` holds. Invariant: all that a rule waits for is derived by earlier strata alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from dlgp.logic.extended import Comparison, ComputedAtom, ExtendedRule, ExtendedStatement, aggregates_of, flattened
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Rule
from dlgp.logic.graphs import strong_components

AnyRule: TypeAlias = Rule | ExtendedRule
Wait: TypeAlias = Literal["", "not", "aggregate", "!="]
"""Why a predicate must be finished before it is read. Empty if it need not be."""
_Node: TypeAlias = int | Predicate
"""A rule, by its index, or a predicate."""


class Stratum(NamedTuple):
    """Rules that may run together. They go on reading, and so may need, the rules of the strata before."""

    rules: list[Rule]
    extended: list[ExtendedRule]


class Link(NamedTuple):
    """A rule derives one predicate from another."""

    derived: Predicate
    rule: AnyRule
    read: Predicate
    wait: Wait


class NotStratified(Exception):
    def __init__(self, cycle: Sequence[Link]) -> None:
        super().__init__(cycle)
        self.cycle = cycle
        """Each link reads what the next derives, and the last what the first derives. The first one waits."""


def reads(statement: Rule | ExtendedStatement, *, una: bool) -> Iterator[tuple[Predicate, Wait]]:
    """The predicates that a statement depends on. An atom that names its columns reads stated rows, and so none."""
    if isinstance(statement, Rule):
        yield from ((atom.predicate, "") for atom in statement.body if atom.predicate != EQUALITY)
        return
    aggregated = bool(aggregates_of(statement))
    for literal, negated in flattened(statement.literals):
        wait: Wait = "not" if negated else "aggregate" if aggregated else ""
        if isinstance(literal, Atom | ComputedAtom) and literal.predicate != EQUALITY:
            yield literal.predicate, wait
        if wait:
            yield EQUALITY, wait
        elif isinstance(literal, Comparison) and literal.operator == "!=" and not una:
            yield EQUALITY, "!="
    if aggregated:
        yield EQUALITY, "aggregate"


def stratify(program: ExtendedProgram) -> list[Stratum]:
    """The rules in as few strata as can be, none empty. Constraints and queries come after them all.

    Raises `NotStratified`.
    """
    rules: list[AnyRule] = [*program.pure.rules, *program.rules]
    edges: dict[_Node, dict[_Node, Wait]] = {}
    for index, rule in enumerate(rules):
        read = edges.setdefault(index, {})
        for predicate, wait in reads(rule, una=program.pure.una):
            read[predicate] = read.get(predicate) or wait
        for atom in rule.head:
            if atom.predicate not in program.pure.tops:  # to derive it says nothing
                edges.setdefault(atom.predicate, {})[index] = ""
    levels: dict[_Node, int] = {}
    for component in strong_components(range(len(rules)), edges):
        members, level = set(component), 0
        for node in component:
            for other, wait in edges.get(node, {}).items():
                if other not in members:
                    level = max(level, levels[other] + bool(wait and other in edges))
                elif wait:
                    raise NotStratified(_cycle(node, other, edges, rules))
        levels.update(dict.fromkeys(component, level))
    strata = [Stratum([], []) for _ in range(max(levels.values(), default=-1) + 1)]
    for index, rule in enumerate(rules):
        if isinstance(rule, Rule):
            strata[levels[index]].rules.append(rule)
        else:
            strata[levels[index]].extended.append(rule)
    return strata


def _cycle(
    waiting: _Node, awaited: _Node, edges: Mapping[_Node, Mapping[_Node, Wait]], rules: Sequence[AnyRule]
) -> list[Link]:
    """A shortest one through the given edge, by breadth-first search."""
    parents, queue = {awaited: waiting}, [awaited]
    for node in queue:
        for other in edges.get(node, ()):
            if other not in parents:
                parents[other] = node
                queue.append(other)
    path = [parents[waiting]]
    while path[-1] != waiting:
        path.append(parents[path[-1]])
    path.reverse()  # a rule, what it reads, a rule that derives that, and so on
    indexes = [node for node in path if isinstance(node, int)]
    read = [node for node in path if not isinstance(node, int)]
    return [Link(read[at - 1], rules[index], read[at], edges[index][read[at]]) for at, index in enumerate(indexes)]
