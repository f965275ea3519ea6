"""Run a join in memory. Rows flow depth first, in chunks so small that the budget is checked many times a second."""

from collections.abc import Collection, Container, Iterator, Sequence
from typing import Any

from dlgp.engines.join_order import mirrored, order_join
from dlgp.engines.memory.relation import Relation
from dlgp.engines.memory.stages import JoinStage, build_stage
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget

BUSY_KEY = 6
"""From this many matches for a row, it pays to close a cycle by intersecting two sets."""
CHUNK_WORK = 400_000
"""The most rows that one call of a stage should visit."""


def plan_join(
    pattern: Row, goals: Sequence[tuple[Relation, Row]], output: Row, certain: Container[Term] = ()
) -> list[JoinStage]:
    stages = []
    for step in order_join(pattern, goals, output):
        if (other := mirrored(step, BUSY_KEY)) and step.expansion and other.expansion:
            stages.append(
                build_stage(pattern, [step.expansion, other.expansion], other.filters[1:], step.output, certain)
            )
        else:
            expansions = [step.expansion] if step.expansion else []
            stages.append(build_stage(pattern, expansions, step.filters, step.output, certain))
        certain = {term for term in output if term in certain and term not in step.output}
        pattern = step.output
    return stages


def run_join(stages: Sequence[JoinStage], rows: list[Row], budget: Budget) -> Iterator[Collection[Row]]:
    """The output rows, in chunks. A row may come again in a later chunk. The relations must not change meanwhile."""
    alarm, last = budget.alarm, len(stages) - 1
    seen: dict[int, set[Row]] = {}
    widths: dict[int, int] = {}
    work: list[tuple[int, Collection[Row], int]] = [(0, rows, 0)]
    while work:
        if alarm:
            budget.check()
        depth, chunk, start = work.pop()
        stage = stages[depth]
        indexes = [lookup.facts.table(lookup.access, stage.expansions > 1) for lookup in stage.lookups]
        step = CHUNK_WORK // (1 + len(indexes) // 4)
        if stage.expansions:
            if depth not in widths or (widths[depth] * len(chunk) > step and not start):
                facts, access, _ = stage.lookups[0]
                widths[depth] = facts.index(access, stage.expansions > 1).widest(len(chunk), CHUNK_WORK)
            step = step // widths[depth] + 1
        if start or len(chunk) > step:
            whole = chunk if isinstance(chunk, list) else list(chunk)
            if start + step < len(whole):
                work.append((depth, whole, start + step))
            chunk = whole[start : start + step]
        found: Any = stage.function(chunk, *indexes, *stage.constants)
        if depth == last:
            if found:
                yield found
            continue
        if stage.repeats and (work or depth in seen):
            found = found - seen.setdefault(depth, set())
            seen[depth] |= found
        if found:
            work.append((depth + 1, found, 0))
