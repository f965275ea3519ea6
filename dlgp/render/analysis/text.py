"""The analysis as text: the verdict, the table of classes, then the components and the rules that were named."""

from collections.abc import Iterator, Sequence

from dlgp.analysis.analyser import RuleAnalysis
from dlgp.analysis.classes import RULE_CLASSES
from dlgp.render.analysis.strata import strata_notes, strata_rows
from dlgp.render.analysis.wording import ANSWERS, PROPERTIES, Wording, narrowest, verdict
from dlgp.render.painter import Painter
from dlgp.render.words import place, plural

MAX_NAMES = 8
MAX_COMPONENTS = 10
MAX_RULES = 30
EQUALITY_NOTE = "A head has an equality, so weak acyclicity is the only class that ensures anything."
KEYS_NOTE = "The equalities are non-conflicting keys: once the facts satisfy them, they add no answer."
METHODS = {"chase": "chase", "guarded": "guarded method", "rewrite": "rewrite"}


def report_lines(analysis: RuleAnalysis, wording: Wording, painter: Painter, *, unifiers: bool) -> list[str]:
    sections = []
    if analysis.rules:
        sections = [
            _table(properties(analysis, wording)),
            _table([["class", "holds", "ensures", "why not"], *class_rows(analysis, wording)]),
            [*equality_notes(analysis, wording), *strata_notes(analysis)],
            _strata(analysis, wording),
            _plan(analysis, wording),
            _components(analysis, wording),
            list(_rules(analysis, wording)),
            list(_edges(analysis, wording)) if unifiers else [],
        ]
    return [painter.paint(verdict(analysis), "bold"), *(line for lines in sections if lines for line in ["", *lines])]


def properties(analysis: RuleAnalysis, wording: Wording) -> list[tuple[str, str, str]]:
    """Each abstract property's title, whether it holds, and why."""
    obstacles = {name: wording.sentence(finding.reason) for name, finding in analysis.obstacles.items()}
    return [
        (title, ANSWERS[analysis.holds(name)], obstacles.get(name) or _proof(analysis, name))
        for name, title in PROPERTIES.items()
    ]


def _proof(analysis: RuleAnalysis, name: str) -> str:
    return getattr(analysis.splitter, name) or (analysis.split.reason if analysis.split else "")


def class_rows(analysis: RuleAnalysis, wording: Wording) -> list[list[str]]:
    """Each class's name, whether it holds, what it ensures, and its witness."""
    rows, whole = [], analysis.splitter.whole
    for name, holds in whole.classes.items():
        in_force = not whole.equates or name in ("range-restricted", "disconnected", "weakly-acyclic")
        in_force = in_force and not analysis.values_grow
        ensures = [PROPERTIES[ensured] for ensured in RULE_CLASSES[name].ensures if in_force]
        witness = "" if holds else wording.sentence(analysis.witnesses[name].reason)
        rows.append([name, ANSWERS[holds], " ".join(ensures[:1] if whole.equates else ensures), witness])
    return rows


def equality_notes(analysis: RuleAnalysis, wording: Wording) -> list[str]:
    if (conflict := analysis.key_conflict) is not None:
        why = wording.sentence(conflict.reason)
        return [EQUALITY_NOTE, f"The equalities cannot be set aside as non-conflicting keys: {why}."]
    return [KEYS_NOTE] if analysis.non_conflicting_keys else []


def _strata(analysis: RuleAnalysis, wording: Wording) -> list[str]:
    numbered = enumerate(strata_rows(analysis, wording), 1)
    rows = [[f"  {number}.", _names(rules, wording), remark] for number, (rules, remark) in numbered]
    return ["Strata", *_table(rows)] if rows else []


def _plan(analysis: RuleAnalysis, wording: Wording) -> list[str]:
    if analysis.plan is not None:
        rows = [[f"  {n}.", METHODS[s.method], _names(s.rules, wording)] for n, s in enumerate(analysis.plan, 1)]
        return ["Plan", *_table(rows)]
    if analysis.values_grow:
        return [f"To blame: {_names(analysis.blame, wording)}. The analyser does not read tests that bound a value."]
    if analysis.blame:
        return [f"To blame: {_names(analysis.blame, wording)}. Even with no other rule, they pass no test."]
    return []


def _components(analysis: RuleAnalysis, wording: Wording) -> list[str]:
    splitter, graph = analysis.splitter, analysis.graph
    cyclic = [number for number, rules in enumerate(graph.components) if graph.is_cyclic(rules)]
    shown = sorted(sorted(cyclic, key=lambda number: -len(graph.components[number]))[:MAX_COMPONENTS])
    counts = map(plural, (len(analysis.rules), graph.edge_count, len(graph.components)), ("rule", "edge", "component"))
    title = f"Dependencies: {', '.join(counts)}, {len(cyclic):,} with a cycle"
    rows = [
        ["  " + _names(graph.components[n], wording), ", ".join(narrowest(splitter.component(n).classes)) or "no class"]
        for n in shown
    ]
    return [title + (f" (the {len(shown)} largest follow)" if len(shown) < len(cyclic) else ""), *_table(rows)]


def _rules(analysis: RuleAnalysis, wording: Wording) -> Iterator[str]:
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
        where = place(analysis.rules[index])
        yield f"  {where and where + ': '}[{wording.name(index)}] {wording.rule(index)}"
        yield f"      {', '.join(narrowest(analysis.splitter.alone(index).classes)) or 'no class'}"


def _edges(analysis: RuleAnalysis, wording: Wording) -> Iterator[str]:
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
