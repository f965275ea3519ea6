"""An analysis as JSON, and its dependency graph in Graphviz's language."""

from typing import Any

from dlgp.analysis.analyser import RuleAnalysis
from dlgp.render.analysis.strata import strata_json, stratum_labels, waiting_edges
from dlgp.render.analysis.wording import PROPERTIES, Wording, narrowest, verdict
from dlgp.render.markup import dot_label
from dlgp.render.words import place

GOLDEN_TURN = 0.381966
"""The step between hues that keeps neighbours far apart, however many there are."""


def as_json(analysis: RuleAnalysis, wording: Wording, *, unifiers: bool) -> dict[str, Any]:
    splitter, graph, plan, indexes = analysis.splitter, analysis.graph, analysis.plan, range(len(analysis.rules))
    witnesses = analysis.obstacles | analysis.witnesses
    if analysis.key_conflict is not None:
        witnesses["non_conflicting_keys"] = analysis.key_conflict
    result: dict[str, Any] = {
        "verdict": verdict(analysis),
        **{name: analysis.holds(name) for name in PROPERTIES},
        "non_conflicting_keys": analysis.non_conflicting_keys,
        "classes": dict(splitter.whole.classes),
        "witnesses": {name: {"text": wording.sentence(w.reason), "rules": w.rules} for name, w in witnesses.items()},
        "blame": list(analysis.blame),
        "plan": None if plan is None else [{"method": method, "rules": list(rules)} for method, rules in plan],
        "strata": strata_json(analysis, wording),
        "rules": [wording.label(index) for index in indexes],
        "places": list(map(place, analysis.rules)),
        "rule_classes": [splitter.alone(index).names for index in indexes],
        "edges": [[source, target] for source, targets in graph.successors.items() for target in targets],
        "components": [
            {"rules": list(rules), "classes": splitter.component(number).classes}
            for number, rules in enumerate(graph.components)
        ],
    }
    if unifiers:
        result["unifiers"] = [analysis.unifiers(*edge) for edge in analysis.edges]
    return result


def drawing(analysis: RuleAnalysis, wording: Wording, *, unifiers: bool) -> str:
    """Each component that has a cycle is a coloured cluster. A dashed arrow leads to a rule that waits."""
    graph, strata = analysis.graph, stratum_labels(analysis)

    def node(rule: int) -> str:
        return f"  {rule} [label={dot_label(wording.located(rule) + strata.get(rule, ''), wording.rule(rule))}];"

    lines = ["digraph dependencies {", "  rankdir=LR;", '  node [shape=box, style="rounded,filled", fillcolor=white];']
    for number, rules in enumerate(graph.components):
        nodes = list(map(node, rules))
        if graph.is_cyclic(rules):
            title = dot_label(*narrowest(analysis.splitter.component(number).classes) or ["no class"])
            style = f'    label={title}; style=filled; fillcolor="{number * GOLDEN_TURN % 1:.3f} 0.25 1";'
            nodes = [f"  subgraph cluster_{number} {{", style, *("  " + line for line in nodes), "  }"]
        lines += nodes
    for source, targets in graph.successors.items():
        for target in targets:
            label = dot_label(*map(wording.unifier, analysis.unifiers(source, target))) if unifiers else ""
            lines.append(f"  {source} -> {target} [label={label}];" if label else f"  {source} -> {target};")
    return "\n".join([*lines, *waiting_edges(analysis), "}", ""])
