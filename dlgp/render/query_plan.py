"""The plan of a run, with its costs if it was profiled, as text and as JSON."""

from collections.abc import Iterator, Mapping
from typing import Any

from dlgp.chase.schedule import RuleCost
from dlgp.logic.formulas import Statement
from dlgp.reasoning.query_plan import MethodPlan, RunPlan
from dlgp.syntax.writer import Writer

_HEADINGS = {
    "on_load": "applied to the stated facts",
    "chase": "chased",
    "guarded": "for the guarded method",
    "rewrite": "for rewriting",
}


def plan_json(plan: RunPlan) -> dict[str, Any]:
    writer = Writer(plan.prefixes)
    jobs = [
        {"queries": list(job.labels), "methods": [_method_json(method, writer) for method in job.methods]}
        for job in plan.jobs
    ]
    return {"jobs": jobs} | ({} if plan.seconds is None else {"seconds": round(plan.seconds, 6)})


def plan_lines(plan: RunPlan) -> Iterator[str]:
    for number, job in enumerate(plan_json(plan)["jobs"]):
        yield from [""] * bool(number)
        yield f"Plan for {', '.join(job['queries']) or 'the constraints'}"
        for place, method in enumerate(job["methods"]):
            rival = "rival, if that is slow" if job["methods"][0]["sure_to_end"] else "rival, in turns"
            role = rival if place else "method"
            yield f"  {role}: {method['strategy']}, {'' if method['sure_to_end'] else 'not '}sure to end"
            yield from (f"    {line}" for line in _method_lines(method))
    if plan.seconds is not None:
        yield f"In all, with planning and the evaluation of the queries: {plan.seconds:.3f} s"


def _method_lines(method: Mapping[str, Any]) -> Iterator[str]:
    moves = method.get("engine_changes")
    yield f"engine: {method['engine']}" + (f" at first; changes of engine: {moves}" if moves else "")
    yield f"passes: {', '.join(method['passes']) or 'none'}"
    if "seconds" in method:
        yield f"time: {method['seconds']:.3f} s, {'complete' if method['complete'] else 'unfinished'}"
    for step, heading in _HEADINGS.items():
        if rules := [rule for rule in method["rules"] if rule["step"] == step]:
            yield f"rules {heading}:"
            for rule in rules:
                cost = f"{rule['seconds']:8.3f} s {rule['facts']:>11,} new  " if "facts" in rule else ""
                yield f"  {cost}{rule['rule']}"
    if method["queries"]:
        yield "queries:"
        yield from (f"  {query}" for query in method["queries"])


def _method_json(plan: MethodPlan, writer: Writer) -> dict[str, Any]:
    method, chased, cost = plan.method, plan.chased, plan.cost
    applied: list[Statement] = [*chased.rules, *chased.constraints]
    if cost:  # the chase adds rules of its own for `@top`
        applied = list(dict.fromkeys([*applied, *cost.rules]))
    rules = []
    for step, statements in zip(_HEADINGS, (chased.on_load, applied, method.guarded, method.rewrite), strict=True):
        for statement in statements:
            rule: dict[str, Any] = {"step": step, "rule": writer.statement(statement)}
            if cost and step == "chase":
                spent = cost.rules.get(statement, RuleCost())
                rule |= {"seconds": round(spent.seconds, 6), "facts": spent.facts}
            rules.append(rule)
    found = {
        "strategy": method.strategy,
        "sure_to_end": method.proved,
        "engine": plan.engine,
        "passes": list(plan.passes),
        "rules": rules,
        "queries": [writer.statement(query) for query in plan.queries],
    }
    if cost:
        found |= {"seconds": round(cost.seconds, 6), "complete": cost.complete, "engine_changes": cost.moves}
    return found
