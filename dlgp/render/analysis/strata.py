"""What the formats of an analysis say of strata. Plain rules make just one, which only JSON mentions."""

from collections.abc import Iterator
from typing import Any

from dlgp.analysis.analyser import RuleAnalysis, StratumSummary
from dlgp.logic.formulas import EQUALITY, Predicate
from dlgp.render.analysis.wording import Wording
from dlgp.render.markup import dot_label

CONDITION_NOTE = "A rule's tests, negations and aggregates count as one more atom of its body, which holds no null."
GROWTH_NOTE = "A value computed in a recursion counts as a null. It may equal any other, so no class ensures anything."
MAX_AWAITED = 6


def strata_notes(analysis: RuleAnalysis) -> list[str]:
    if not analysis.is_extended:
        return []
    return [GROWTH_NOTE if analysis.values_grow else CONDITION_NOTE]


def strata_rows(analysis: RuleAnalysis, wording: Wording) -> list[tuple[tuple[int, ...], str]]:
    """The rules of each stratum, and a remark on it."""
    if not analysis.is_extended:
        return []
    return [(stratum.rules, _remark(stratum, wording)) for stratum in analysis.strata]


def strata_json(analysis: RuleAnalysis, wording: Wording) -> list[dict[str, Any]]:
    return [
        {"rules": list(rules), "waits_for": [_name(one, wording) for one in awaited], "ends": ends}
        for rules, awaited, ends in analysis.strata
    ]


def stratum_labels(analysis: RuleAnalysis) -> dict[int, str]:
    strata = analysis.strata if analysis.is_extended else []
    return {rule: f", stratum {number}" for number, stratum in enumerate(strata, 1) for rule in stratum.rules}


def waiting_edges(analysis: RuleAnalysis) -> Iterator[str]:
    """For Graphviz: a dashed arrow from each rule to those that wait for it to finish."""
    writers: dict[Predicate, list[int]] = {}
    for index, rule in enumerate(analysis.written):
        for atom in rule.head:
            writers.setdefault(atom.predicate, []).append(index)
    edges = ((source, target, wait) for target, read, wait in analysis.waits for source in writers[read])
    for source, target, wait in dict.fromkeys(edges):
        yield f"  {source} -> {target} [style=dashed, label={dot_label(wait)}];"


def _remark(stratum: StratumSummary, wording: Wording) -> str:
    names = [_name(one, wording) for one in stratum.waits_for]
    more = f" and {len(names) - MAX_AWAITED:,} more" * (len(names) > MAX_AWAITED)
    waits = f"; waits for {', '.join(names[:MAX_AWAITED])}{more}" if names else ""
    return ("sure to end" if stratum.ends else "may not end") + waits


def _name(predicate: Predicate, wording: Wording) -> str:
    return "equality" if predicate == EQUALITY else f"{wording.predicate(predicate)}/{predicate.arity}"
