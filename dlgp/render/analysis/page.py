"""The analysis as one web page. The template, its style and its script are files beside this one.

Users' text reaches the page only as JSON, and the script shows it only as text.
"""

import json
from collections.abc import Hashable
from functools import partial
from importlib.resources import files
from string import Template

from dlgp.analysis.analyser import RuleAnalysis
from dlgp.analysis.classes import RuleSet
from dlgp.analysis.dependencies import dependency_unifiers
from dlgp.analysis.findings import Meter, OutOfSteps
from dlgp.render.analysis.strata import strata_notes, strata_rows
from dlgp.render.analysis.text import METHODS, class_rows, equality_notes, properties
from dlgp.render.analysis.wording import Wording, narrowest, verdict
from dlgp.render.words import place

MAX_EDGES_WITH_UNIFIERS = 5_000
UNIFIER_STEPS = 1_000


class _Pool(dict[Hashable, int]):
    """Numbers for values that many rules share, so that each is written once."""

    def number(self, value: Hashable) -> int:
        return self.setdefault(value, len(self))


def page(analysis: RuleAnalysis, wording: Wording) -> str:
    data = json.dumps(_data(analysis, wording), separators=(",", ":"))
    folder = files("dlgp.render.analysis")
    html, style, layout, script = (
        folder.joinpath(name).read_text(encoding="utf-8") for name in ("page.html", "page.css", "layout.js", "page.js")
    )
    # With no "<", the data cannot end its element.
    return Template(html).substitute(style=style, script=layout + script, data=data.replace("<", "\\u003c"))


def _data(analysis: RuleAnalysis, wording: Wording) -> dict[str, object]:
    splitter, graph, indexes = analysis.splitter, analysis.graph, range(len(analysis.rules))
    class_sets, targets = _Pool(), _Pool()
    numbered: dict[RuleSet, int] = {}

    def classes(rules: RuleSet) -> int:
        if rules not in numbered:
            numbered[rules] = class_sets.number((tuple(rules.names), tuple(narrowest(rules.classes))))
        return numbered[rules]

    few_edges = graph.edge_count <= MAX_EDGES_WITH_UNIFIERS
    return {
        "verdict": verdict(analysis),
        "properties": properties(analysis, wording),
        "table": class_rows(analysis, wording),
        "note": " ".join([*equality_notes(analysis, wording), *strata_notes(analysis)]),
        "strata": strata_rows(analysis, wording),
        "witnesses": {name: witness.rules for name, witness in analysis.witnesses.items()},
        "plan": [(METHODS[method], rules) for method, rules in analysis.plan or ()],
        "blame": analysis.blame,
        "labels": [wording.label(index) for index in indexes],
        "texts": [wording.rule(index) for index in indexes],
        "places": list(map(place, analysis.rules)),
        "heads": [wording.predicate(rule.head[-1].predicate) if rule.head else "" for rule in analysis.written],
        "ruleClasses": [classes(splitter.alone(index)) for index in indexes],
        "ruleTargets": [targets.number(tuple(graph.successors[index])) for index in indexes],
        "components": graph.components,
        "componentClasses": [classes(splitter.component(number)) for number in range(len(graph.components))],
        "classSets": list(class_sets),
        "targets": list(targets),
        "unifiers": {
            f"{source} {target}": _some_unifiers(analysis.exact.splitter.whole, source, target, wording)
            for source, target in (analysis.edges if few_edges else ())
        },
    }


def _some_unifiers(rules: RuleSet, source: int, target: int, wording: Wording) -> str:
    texts = []
    first, second = rules.rules[source], rules.rules[target]
    check = partial(Meter(rules.budget, UNIFIER_STEPS).spend, len(first.head) + len(second.body))
    try:
        for unifier in dependency_unifiers(first, second, check):
            texts.append(wording.unifier(unifier.substitution))
    except OutOfSteps:
        texts.append("(--unifiers lists them all)")
    return " ".join(texts) or "through equality"
