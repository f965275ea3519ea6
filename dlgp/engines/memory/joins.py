"""Run a join in memory. Rows flow depth first, in chunks so small that the budget is checked many times a second."""

from collections.abc import Collection, Container, Iterator, Sequence
from functools import lru_cache
from typing import Any

from dlgp.engines.join_order import Lookup, mirrored, order_join
from dlgp.engines.memory.relation import Relation
from dlgp.engines.memory.stages import JoinStage, build_stage
from dlgp.logic.terms import Row, Term
from dlgp.runtime.limits import Budget

BUSY_KEY = 6
"""From this many matches for a row, it pays to close a cycle by intersecting two sets."""
CHUNK_WORK = 400_000
"""The most rows that one call of a stage should visit."""
SHORT, FEW_ROWS = 2, 127
"""With so many goals, of so many rows each, any order of a join takes less time than choosing one does."""


def plan_join(pattern: Row, goals: Sequence[tuple[Relation, Row]], output: Row, certain: Row = ()) -> list[JoinStage]:
    if len(goals) > SHORT or (len(goals) > 1 and any(len(facts.rows) > FEW_ROWS for facts, _ in goals)):
        return _stages(pattern, goals, output, certain)
    stand_ins, stages = _stages_of_shape(pattern, tuple([terms for _, terms in goals]), output, certain)
    actual = {stand_in: facts for stand_in, (facts, _) in zip(stand_ins, goals, strict=True)}
    return [
        stage._replace(lookups=tuple([Lookup(actual[facts], access, terms) for facts, access, terms in stage.lookups]))
        for stage in stages
    ]


@lru_cache(maxsize=1024)
def _stages_of_shape(
    pattern: Row, goals: tuple[Row, ...], output: Row, certain: Row
) -> tuple[list[Relation], list[JoinStage]]:
    """A plan over empty relations. The thousands of rules of an ontology have only a few shapes."""
    stand_ins = [Relation(len(terms)) for terms in goals]
    return stand_ins, _stages(pattern, list(zip(stand_ins, goals, strict=True)), output, certain)


def _stages(
    pattern: Row, goals: Sequence[tuple[Relation, Row]], output: Row, certain: Container[Term]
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
