"""The analysis as text: the verdict, the table of classes, then the components and the rules that were named."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dlgp.analysis.classes import RULE_CLASSES
from dlgp.analysis.splitting import Strata
from dlgp.analysis.wording import ANSWERS, PROPERTIES, Wording, narrowest, plural

if TYPE_CHECKING:
    from dlgp.analysis.analyser import Analysis

MAX_NAMES = 8
MAX_COMPONENTS = 10
MAX_RULES = 30
EQUALITY_NOTE = "A head has an equality, so weak acyclicity is the only class that ensures anything."
METHODS = {"chase": "chase", "guarded": "guarded method", "rewrite": "rewrite"}


def report(analysis: "Analysis", strata: Strata, wording: Wording, *, unifiers: bool) -> str:
    sections = [[analysis.verdict]]
    if analysis.rules:
        sections += [
            _table(properties(analysis, strata)),
            _table([["class", "holds", "ensures", "why not"], *class_rows(analysis, strata)]),
            [EQUALITY_NOTE] if strata.whole.equates else [],
            _plan(analysis, wording),
            _components(analysis, strata, wording),
            list(_rules(analysis, wording)),
            list(_edges(analysis, wording)) if unifiers else [],
        ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def properties(analysis: "Analysis", strata: Strata) -> list[tuple[str, str, str]]:
    """Each abstract property's title, whether it holds, and why."""
    return [
        (title, ANSWERS[getattr(analysis, name)], getattr(strata, name) or analysis.obstacles[name].text)
        for name, title in PROPERTIES.items()
    ]


def class_rows(analysis: "Analysis", strata: Strata) -> list[list[str]]:
    """Each class's name, whether it holds, what it ensures, and its witness."""
    rows = []
    for name, holds in analysis.classes.items():
        in_force = not strata.whole.equates or name in ("range-restricted", "disconnected", "weakly-acyclic")
        ensures = [PROPERTIES[ensured] for ensured in RULE_CLASSES[name].ensures if in_force]
        witness = "" if holds else analysis.witnesses[name].text
        rows.append([name, ANSWERS[holds], " ".join(ensures[:1] if strata.whole.equates else ensures), witness])
    return rows


def _plan(analysis: "Analysis", wording: Wording) -> list[str]:
    if analysis.plan is not None:
        rows = [[f"  {n}.", METHODS[s.method], _names(s.rules, wording)] for n, s in enumerate(analysis.plan, 1)]
        return ["Plan", *_table(rows)]
    if analysis.blame:
        return [f"To blame: {_names(analysis.blame, wording)}. Even with no other rule, they pass no test."]
    return []


def _components(analysis: "Analysis", strata: Strata, wording: Wording) -> list[str]:
    graph = strata.whole.graph
    cyclic = [number for number, rules in enumerate(graph.components) if graph.is_cyclic(rules)]
    shown = sorted(sorted(cyclic, key=lambda number: -len(graph.components[number]))[:MAX_COMPONENTS])
    counts = map(plural, (len(analysis.rules), graph.edge_count, len(graph.components)), ("rule", "edge", "component"))
    title = f"Dependencies: {', '.join(counts)}, {len(cyclic):,} with a cycle"
    rows = [
        ["  " + _names(graph.components[n], wording), ", ".join(narrowest(strata.component(n).classes)) or "no class"]
        for n in shown
    ]
    return [title + (f" (the {len(shown)} largest follow)" if len(shown) < len(cyclic) else ""), *_table(rows)]


def _rules(analysis: "Analysis", wording: Wording) -> Iterator[str]:
    """All the rules if they are few, or else those that the report names first."""
    indexes: Sequence[int] = range(len(analysis.rules))
    if len(indexes) <= MAX_RULES:
        yield "Rules, each with its own narrowest classes"
    else:
        witnesses = [*analysis.obstacles.values(), *analysis.witnesses.values()]
        named = dict.fromkeys([*analysis.blame, *(rule for witness in witnesses for rule in witness.rules)])
        indexes = sorted(list(named)[:MAX_RULES])
        yield "Some of the rules named above (the json and html formats have all the rules)"
    for index in indexes:
        place = wording.place(index)
        yield f"  {place and place + ': '}[{wording.name(index)}] {wording.rule(index)}"
        yield f"      {', '.join(narrowest(analysis.classes_of(index))) or 'no class'}"


def _edges(analysis: "Analysis", wording: Wording) -> Iterator[str]:
    yield "Edges, with their unifiers"
    for source, target in analysis.edges:
        unifiers = " ".join(map(wording.unifier, analysis.unifiers(source, target))) or "through equality"
        yield f"  {wording.name(source)} -> {wording.name(target)}  {unifiers}"


def _names(rules: Sequence[int], wording: Wording) -> str:
    names = ", ".join(map(wording.name, rules[:MAX_NAMES]))
    return names if len(rules) <= MAX_NAMES else f"{names} and {len(rules) - MAX_NAMES:,} more"


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
